"""Car side impact (Jain and Deb 2014): ten constraints, and a function that takes whole batches.

kneeray run examples/car_side_impact.py:problem
"""

import numpy as np

import kneeray as kr

LIMITS = {
    "abdomen_load": 1.0,
    "upper_chest": 0.32,
    "middle_chest": 0.32,
    "lower_chest": 0.32,
    "upper_rib": 32.0,
    "middle_rib": 32.0,
    "lower_rib": 32.0,
    "pubic_force": 4.0,
    "pillar_velocity": 9.9,
    "door_velocity": 15.7,
}


def side_impact(designs):
    x1, x2, x3, x4, x5, x6, x7 = designs.T
    weight = 1.98 + 4.9 * x1 + 6.67 * x2 + 6.98 * x3 + 4.01 * x4 + 1.78 * x5 + 1e-5 * x6 + 2.73 * x7
    force = 4.72 - 0.5 * x4 - 0.19 * x2 * x3
    pillar = 10.58 - 0.674 * x1 * x2 - 0.67275 * x2
    door = 16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6
    responses = [
        1.16 - 0.3717 * x2 * x4 - 0.0092928 * x3,
        0.261 - 0.0159 * x1 * x2 - 0.06486 * x1 - 0.019 * x2 * x7 + 0.0144 * x3 * x5
        + 0.0154464 * x6,
        0.214 + 0.00817 * x5 - 0.0587118 * x1 + 0.03099 * x2 * x6 - 0.018 * x2 * x7
        + 0.030408 * x3 - 0.00364 * x5 * x6 - 0.018 * x2**2,
        0.74 - 0.61 * x2 - 0.031296 * x3 - 0.031872 * x7 + 0.227 * x2**2,
        28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7,
        35.31728 + 2.95 * x3 - 5.057 * x1 * x2 - 3.795 * x2 - 3.4431 * x7,
        46.36 - 9.9 * x2 - 4.4505 * x1,
        force,
        pillar,
        door,
    ]  # fmt: skip
    # As shares of their limits, so that violations in different units add up fairly.
    excess = np.column_stack(responses) / list(LIMITS.values()) - 1
    return np.column_stack([weight, force, (pillar + door) / 2, excess])


problem = kr.Problem(
    side_impact,
    bounds=[(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), *[(0.4, 1.2)] * 2],
    objectives=["weight", "force", "velocity"],
    constraints=list(LIMITS),
    vectorized=True,
    name="car side impact",
)
