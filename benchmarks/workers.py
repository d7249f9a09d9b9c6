"""How well workers are used, and what breeding ahead costs and gains.

    python benchmarks/workers.py [cores] [busy] [ahead]

It needs two cores, with nothing else running on them.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean, median

import numpy as np
from tables import show, show_heading

import kneeray as kr

ROUNDS, GENERATIONS = 3, 2000
WORKERS, MEAN_PAUSE = 16, 0.25
ISLANDS = "import kneeray as kr; kr.optimize('wfg4', n_obj=8, pop_size=200, seed=1, **{})"


def working_seconds(runs):
    """The longest of some runs that start together, without start-up."""
    with tempfile.TemporaryDirectory() as scratch:
        folders = [str(Path(scratch, str(n))) for n in range(len(runs))]
        calls = [
            run | {"generations": GENERATIONS, "out": out}
            for run, out in zip(runs, folders, strict=True)
        ]
        processes = [subprocess.Popen([sys.executable, "-c", ISLANDS.format(c)]) for c in calls]
        if any(process.wait() for process in processes):
            sys.exit("a run failed")
        times = [json.loads(Path(out, "run.json").read_text())["seconds"] for out in folders]
    return max(each["elapsed"] - each["start_up"] for each in times)


def cores():
    show_heading("Four KnEA islands on two cores", "Unconnected, s", "Two workers, s", "Share")
    shares = []
    for number in range(1, ROUNDS + 1):
        apart = working_seconds([{"islands": "2xknea", "local": True}] * 2)
        together = working_seconds([{"islands": "4xknea", "workers": 2}])
        shares.append(apart / together)
        show(f"Round {number}", apart, together, shares[-1])
    show("Median", "", "", median(shares))


def uneven_model(sigma=0.0, log=None):
    """DTLZ2 with three objectives, after a log-normal pause."""

    def model(x):
        if log:
            began = time.time()
            time.sleep(MEAN_PAUSE * random.lognormvariate(-(sigma**2) / 2, sigma))
            with open(log, "a") as file:  # noqa: PTH123
                file.write(f"{began} {time.time()} {os.getpid()}\n")
        a, b = x[:2] * np.pi / 2
        radius = 1 + ((x[2:] - 0.5) ** 2).sum()
        return radius * np.cos(a) * np.cos(b), radius * np.cos(a) * np.sin(b), radius * np.sin(a)

    return kr.Problem(model, [(0, 1)] * 12, objectives=3)


def busy_share(sigma, **settings):
    """From when all workers have started to the end of the last evaluation."""
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "calls")
        result = kr.optimize(uneven_model(sigma, log), **settings, workers=WORKERS)
        began, ended, pids = np.loadtxt(log).T
    start = max(began[pids == pid].min() for pid in set(pids))
    working = np.maximum(ended - np.maximum(began, start), 0).sum()
    return working / (WORKERS * (ended.max() - start)), result


def busy():
    show_heading("16 workers", "σ", "Busy", "Same bits as in-process")
    common = {"evaluations": 3000, "seed": 1, "surrogate": False}
    for label, sigma, settings in (
        ("The default", 0.5, {}),
        ("`in_flight=32`", 0.5, {"in_flight": 32}),
        ("`in_flight=16, asynchronous=True`", 1.0, {"in_flight": 16, "asynchronous": True}),
    ):
        # One straggler at the end of a run costs several points at σ = 1.
        runs = [busy_share(sigma, **common, **settings) for _ in range(ROUNDS if sigma == 1 else 1)]
        here = kr.optimize(uneven_model(), **common, **settings, local=True)
        same = all(result.front.equals(here.front) for _, result in runs)
        show(label, sigma, ", ".join(f"{share:.1%}" for share, _ in runs), "yes" if same else "no")


def ahead():
    """Hypervolume is measured. A cluster with a worker for every two designs in flight is busy
    (see `busy`), so time falls in proportion."""
    budgets = (3000, 12_000)
    show_heading("`in_flight`", *(f"HV after {n:,} evaluations" for n in budgets))
    for in_flight in (None, 32, 128, 512, 2048):
        volumes = []
        for budget in budgets:
            settings = {"evaluations": budget, "in_flight": in_flight, "local": True}
            settings["surrogate"] = False
            runs = (kr.optimize(uneven_model(), **settings, seed=seed) for seed in range(5))
            volumes.append(fmean(kr.indicators.hv(run.F / 1.1, np.ones(3)) for run in runs))
        show(f"{in_flight:,}" if in_flight else "By generations", *volumes)


def main():
    studies = {study.__name__: study for study in (cores, busy, ahead)}
    if not set(sys.argv[1:]) <= set(studies):
        sys.exit(__doc__)
    for name in sys.argv[1:] or studies:
        studies[name]()


if __name__ == "__main__":
    main()
