"""Vehicle crashworthiness (Liao et al. 2008): five panel thicknesses in mm, three objectives.

kneeray run examples/crashworthiness.py:problem --evaluations 30000
"""

import kneeray as kr


def crash(design):
    x1, x2, x3, x4, x5 = (design[f"t{i}"] for i in range(1, 6))
    mass = (
        1640.2823 + 2.3573285 * x1 + 2.3220035 * x2 + 4.5688768 * x3 + 7.7213633 * x4
        + 4.4559504 * x5
    )  # fmt: skip
    deceleration = (
        6.5856 + 1.15 * x1 - 1.0427 * x2 + 0.9738 * x3 + 0.8364 * x4 - 0.3695 * x1 * x4
        + 0.0861 * x1 * x5 + 0.3628 * x2 * x4 - 0.1106 * x1**2 - 0.3437 * x3**2 + 0.1764 * x4**2
    )  # fmt: skip
    intrusion = (
        -0.0551 + 0.0181 * x1 + 0.1024 * x2 + 0.0421 * x3 - 0.0073 * x1 * x2 + 0.024 * x2 * x3
        - 0.0118 * x2 * x4 - 0.0204 * x3 * x4 - 0.008 * x3 * x5 - 0.0241 * x2**2 + 0.0109 * x4**2
    )  # fmt: skip
    return {"mass": mass, "deceleration": deceleration, "intrusion": intrusion}


problem = kr.Problem(
    crash,
    variables={f"t{i}": (1.0, 3.0) for i in range(1, 6)},
    objectives={"mass": "min", "deceleration": "min", "intrusion": "min"},
    name="crashworthiness",
)
