"""A small run whose names and labels would break a careless page or spreadsheet."""

import kneeray as kr

MASS = '</script><img src=x onerror="window.hacked=1">'
STIFFNESS = "=stiff $a^$ <b>ü</b>"
LABELS = ["=1+1", "<i>ti</i>", "mean"]


def _beam(design):
    if design["wall"] > 2.8:
        raise ValueError(f"<u>mesh</u> failed at {design['wall']}")
    mass = design["wall"] * design["plies"]
    return [mass, mass**0.3 + 0.01 * LABELS.index(design["@alloy"]), design["wall"] - 2.7]


def awkward_run(out=None):
    problem = kr.Problem(
        _beam,
        variables={"wall": (1.0, 3.0), "plies": kr.Integer(1, 12), "@alloy": kr.Choice(LABELS)},
        objectives={MASS: "min", STIFFNESS: "max"},
        constraints=["stress"],
        name="<h1>beam</h1>",
    )
    settings = {"pop_size": 16, "generations": 6, "migrate_every": 2, "migrants": 2}
    settings["log_evaluations"] = out is not None
    return kr.optimize(problem, islands=["nsga2"] * 2, seed=1, local=True, out=out, **settings)
