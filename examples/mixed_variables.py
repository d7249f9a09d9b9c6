"""A bundle of cantilever tubes: real, log-scaled, integer and categorical variables.

python examples/mixed_variables.py
"""

import math

import kneeray as kr

LENGTH, LOAD = 1.0, 2000.0  # m, N
# Young's modulus in Pa, density in kg/m³, strength in Pa, and an illustrative price per kg.
ALLOYS = {
    "steel": (210e9, 7850, 350e6, 1.0),
    "aluminium": (70e9, 2700, 240e6, 3.5),
    "titanium": (114e9, 4430, 830e6, 30.0),
}


def bundle(design):
    modulus, density, strength, price = ALLOYS[design["alloy"]]
    outer, tubes = design["radius"], design["tubes"]
    inner = outer - design["wall"]
    inertia = tubes * math.pi / 4 * (outer**4 - inner**4)
    mass = tubes * math.pi * (outer**2 - inner**2) * LENGTH * density
    return {
        "mass": mass,
        "cost": mass * price + 2.0 * tubes,
        "stiffness": 3 * modulus * inertia / LENGTH**3,
        "stress": LOAD * LENGTH * outer / inertia / strength - 1,
    }


problem = kr.Problem(
    bundle,
    variables={
        "radius": (0.01, 0.04),
        "wall": kr.Real(0.0005, 0.01, log=True),
        "tubes": kr.Integer(1, 6),
        "alloy": kr.Choice(list(ALLOYS)),
    },
    objectives={"mass": "min", "cost": "min", "stiffness": "max"},
    constraints=["stress"],
    name="tube bundle",
)

if __name__ == "__main__":
    result = kr.optimize(problem, generations=50, seed=1, local=True)
    print(result.knees(count=3))
