"""Small specs, and reading a sweep's folder as another program would."""

import pyarrow as pa
from pyarrow import feather
from support import ROOT

STORED = ROOT / "tests/fixtures/sweep-format-1"


def small(seeds=2, run=None, grid=None, **sections):
    settings = {"problem": "dtlz2", "islands": "knea", "pop_size": 8, "generations": 3}
    spec = {"seeds": seeds, "run": settings | (run or {}), "grid": grid or {}}
    return {"indicators": ["hv"], "scoring": {"front_points": 100}, **spec, **sections}


def runs_of(folder):
    return feather.read_table(folder / "runs.arrow").to_pylist()


def fronts_of(folder):
    """Every stored row, in an order that does not depend on when its run ended."""
    packs = [feather.read_table(pack) for pack in sorted(folder.glob("fronts/*.arrow"))]
    return pa.concat_tables(packs).sort_by("run_id")


def assert_same_sweep(a, b):
    def timeless(folder):
        return [run | {"seconds": 0, "pack": 0} for run in runs_of(folder)]

    assert timeless(a) == timeless(b)
    assert fronts_of(a).equals(fronts_of(b))
    assert len(fronts_of(a)) == sum(run["points"] or 0 for run in runs_of(a)) > 0
