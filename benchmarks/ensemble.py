"""Whether the default ensemble beats its members.

    kneeray sweep benchmarks/ensemble.toml --out FOLDER
    python benchmarks/ensemble.py FOLDER    # that sweep's tables
    python benchmarks/ensemble.py knees     # its knees on PMOP, against LBD's
    python benchmarks/ensemble.py pymoo     # the constrained examples, against pymoo's NSGA-II

The exit status is 1 if a target is missed.
"""

import itertools
import runpy
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
from knees import diagonal
from pyarrow import feather
from scipy import stats
from tables import show, show_heading

import kneeray as kr

SINGLES = ["KnEA", "KPEA", "LBD", "NSGA-III"]
ARCHIVED = [f"{name} + archive" for name in SINGLES]
COLUMNS = ["ensemble", "no migration", *SINGLES, *ARCHIVED]
TUNED_ON = [f"{suite}{odd}" for suite in ("dtlz", "wfg") for odd in (1, 3, 5, 7, 9)]
TUNED_ON += ["maf2", "maf3", "maf4", "maf6"]
EVALUATIONS, SEEDS = 75_300, range(1, 11)
EXAMPLES = Path(__file__).parent.parent / "examples"


def mean_volumes(folder):
    """By (problem, M), each configuration's mean hypervolume."""
    runs = defaultdict(lambda: defaultdict(list))
    for run in feather.read_table(Path(folder, "runs.arrow")).to_pylist():
        runs[run["problem"], run["n_obj"]][run["configuration"]].append(run["hv"])
    return {case: {name: fmean(each[name]) for name in COLUMNS} for case, each in runs.items()}


def share(volumes, name, rivals=SINGLES):
    return volumes[name] / max(volumes[rival] for rival in rivals)


def summarize(title, cases):
    show_heading(f"{title}, {len(cases)} cases", "0.99 or more", "Least", "Median", "Friedman rank")
    table = np.array([[volumes[name] for name in COLUMNS] for volumes in cases])
    ranks = stats.rankdata(-table, axis=1).mean(axis=0)
    for name, rank in zip(COLUMNS, ranks, strict=True):
        shares = np.array([share(volumes, name) for volumes in cases])
        show(name, (shares >= 0.99).sum(), shares.min(), np.median(shares), f"{rank:.2f}")
    ahead, p = (table[:, 0] > table[:, 1]).sum(), stats.wilcoxon(table[:, 0], table[:, 1]).pvalue
    print(f"\nMigration is ahead on {ahead} (Wilcoxon signed-rank p = {p:.1g}).")
    shares = np.array([share(volumes, "ensemble") for volumes in cases])
    beats_isolation = ahead > len(cases) / 2 and p < 0.05
    close = np.mean(shares >= 0.99) >= 0.9 and shares.min() >= 0.9
    return close and ranks.argmin() == 0 and beats_isolation


def tables(folder):
    cases = mean_volumes(folder)
    summarize("Tuned on", [v for (name, _), v in cases.items() if name in TUNED_ON])
    summarize("Held out", [v for (name, _), v in cases.items() if name not in TUNED_ON])
    met = summarize("All", list(cases.values()))
    show_heading("Problem", "M", "Best single", "Ensemble", "No migration", "Best with archive")
    for problem, group in itertools.groupby(cases.items(), key=lambda item: item[0][0]):
        rows = [
            (
                str(n_obj),
                max(SINGLES, key=volumes.get),
                *(f"{share(volumes, name):.3f}" for name in COLUMNS[:2]),
                f"{max(share(volumes, name) for name in ARCHIVED):.3f}",
            )
            for (_, n_obj), volumes in group
        ]
        name = Path(problem).name.partition(".")[0] + " *" * (problem in TUNED_ON)
        show(name, *map(" / ".join, zip(*rows, strict=True)))
    return met


def knee_distances(problem, islands, seed):
    """From the true knees to the nearest pick, and back, as shares of the front's diagonal."""
    truth = problem.knee_points()
    result = kr.optimize(problem, islands, evaluations=EVALUATIONS, seed=seed, local=True)
    found = result.knees()
    picks = result.F[found.indices if found else [found.compromise.row]]
    apart = np.linalg.norm(truth[:, None] - picks, axis=2) / diagonal(problem.pareto_front())
    return apart.min(axis=1).mean(), apart.min(axis=0).mean()


def knees():
    show_heading("M", "Knee to pick", "Pick to knee", "Problems nearer, knee to pick")
    everywhere = []
    for n_obj in (3, 5, 8):
        ratios = []
        for number in range(1, 15):
            problem = kr.get_problem(f"pmop{number}", n_obj=n_obj)
            ours, alone = (
                np.median([knee_distances(problem, islands, seed) for seed in SEEDS], axis=0)
                for islands in ("ensemble", "lbd")
            )
            ratios.append(ours / alone)
        show_ratios(n_obj, ratios)
        everywhere += ratios
    return max(show_ratios("All", everywhere)) <= 1


def show_ratios(title, ratios):
    means = [geometric_mean(column) for column in np.transpose(ratios)]
    show(title, *means, f"{sum(ratio[0] <= 1 for ratio in ratios)} of {len(ratios)}")
    return means


def pymoo_front(problem, evaluations, seed):
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Wrapped(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], out["G"] = problem.evaluate(x), problem.evaluate_constraints(x)

    limits = problem.evaluate_constraints(problem.lower[None]).shape[1]
    wrapped = Wrapped(problem.n_var, problem.n_obj, limits, xl=problem.lower, xu=problem.upper)
    return minimize(wrapped, NSGA2(100), ("n_eval", evaluations), seed=seed).F


def pymoo():
    show_heading("Problem", "Evaluations", "Ensemble", "pymoo NSGA-II", "Ratio")
    ratios = []
    for name, budget in itertools.product(("car_side_impact", "storm_drainage"), (3000, 30_000)):
        problem = runpy.run_path(str(EXAMPLES / f"{name}.py"))["problem"]
        settings = {"evaluations": budget, "front_size": 100, "local": True}
        own = [kr.optimize(problem, seed=seed, **settings).F for seed in SEEDS]
        peer = [pymoo_front(problem, budget, seed) for seed in SEEDS]
        low, span = np.vstack(own + peer).min(axis=0), np.ptp(np.vstack(own + peer), axis=0)
        ours, theirs = (
            fmean(kr.indicators.hv((f - low) / span, [1.1] * problem.n_obj) for f in fronts)
            for fronts in (own, peer)
        )
        ratios.append(ours / theirs)
        show(problem.name, f"{budget:,}", ours, theirs, ratios[-1])
    return min(ratios) >= 0.98


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    study = {"knees": knees, "pymoo": pymoo}.get(sys.argv[1])
    sys.exit(not (study() if study else tables(sys.argv[1])))
