"""Storm drainage (Ray, Tai and Seow 2001): five costs, 10^5 apart in scale, and seven limits.

kneeray run examples/storm_drainage.py:problem
"""

import numpy as np

import kneeray as kr

LIMITS = [1.08, 1.0986, 45948.98, 16696.71, 10705.04, 2136.54, 604.48]


def drainage(designs):
    storage, treatment, overflow = designs["storage"], designs["treatment"], designs["overflow"]
    q = 1 / (storage * treatment)
    costs = [
        106780.37 * (treatment + overflow) + 61704.67,
        3000 * storage,
        305700 * 2289 * treatment / (0.06 * 2289) ** 0.65,
        572250 * np.exp(2.74 - 39.75 * treatment + 9.9 * overflow),
        25 * (1.39 * q + 4940 * overflow - 80),
    ]
    loads = [
        0.00139 * q + 4.94 * overflow,
        0.000306 * q + 1.082 * overflow,
        12.307 * q + 49408.24 * overflow,
        2.098 * q + 8046.33 * overflow,
        2.138 * q + 7883.39 * overflow,
        0.417 / q + 1721.26 * overflow,
        0.164 * q + 631.13 * overflow,
    ]
    return np.column_stack([*costs, np.column_stack(loads) / LIMITS - 1])


problem = kr.Problem(
    drainage,
    variables={"storage": (0.01, 0.45), "treatment": (0.01, 0.1), "overflow": (0.01, 0.1)},
    objectives=["network_cost", "storage_cost", "treatment_cost", "flood_damage", "flood_loss"],
    constraints=len(LIMITS),
    vectorized=True,
    name="storm drainage",
)
