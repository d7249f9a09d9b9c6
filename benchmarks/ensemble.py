"""How good the default search is, beside pymoo's NSGA-II and GDE3 and our single algorithms.

    python benchmarks/ensemble.py DATA [STUDY ...] [--seeds 3] [--keep FILE]

DATA is the folder of reference data that holds yardsticks.json. The studies are bbob, bbob-long,
constrained, many, speed, focus, picks and ablations; each prints a table. With --keep, rivals'
scores are read from that file and added to it. The exit status is 1 if a target is missed.
"""

import argparse
import functools
import json
import logging
import sys
import time
from pathlib import Path
from statistics import fmean, geometric_mean, median

import numpy as np
import peers
import suites
from tables import show, show_heading

import kneeray as kr
from kneeray.indicators.scoring import Yardstick

DEFAULT_BUDGET = 75_300
SINGLES = ("knea", "kpea", "lbd", "nsga3")
MANY = [
    (f"{suite}{number}", n_obj)
    for suite, count in (("dtlz", 7), ("wfg", 9), ("maf", 7))
    for number in range(1, count + 1)
    for n_obj in (3, 5, 8)
]
MODELS = ("crashworthiness", "car_side_impact", "storm_drainage")
EXAMPLES = Path(__file__).parent.parent / "examples"
PMOP = [f"pmop{number}" for number in range(1, 15)]
ABLATIONS = {
    "The default": {},
    "SBX alone": {"options": {"variation": "sbx"}},
    "All islands strict": {"options": {"leniency": "strict"}},
    "100 designs an island throughout": {"pop_size": 100},
    "No migration": {"topology": "none"},
}


class Studies:
    def __init__(self, data, seeds, keep):
        self._data, self._seeds, self._keep = data, range(1, seeds + 1), keep
        self._kept = json.loads(keep.read_text("utf-8")) if keep and keep.exists() else {}

    def _scores(self, score, *rival):
        """One for each seed. Those of a `rival`, which names it and the case, are kept."""
        if not rival:
            return [score(seed) for seed in self._seeds]
        keys = {" ".join(map(str, (*rival, seed))): seed for seed in self._seeds}
        for key in keys.keys() - self._kept.keys():
            self._kept[key] = score(keys[key])
            if self._keep:
                self._keep.write_text(json.dumps(self._kept), "utf-8")
        return [self._kept[key] for key in keys]

    def _bbob(self, search, budget, *rival):
        return fmean(
            share
            for function in suites.BBOB_FUNCTIONS
            for share in self._scores(
                functools.partial(suites.bbob_share, search, function, budget),
                *(rival and (*rival, function, budget)),
            )
        )

    def _constrained(self, search, *rival):
        yardsticks = json.loads((self._data / "yardsticks.json").read_text("utf-8"))
        score = functools.partial(suites.constrained_share, search)
        return [
            fmean(
                self._scores(
                    functools.partial(score, name, 30_000, yardstick=yardsticks[name]),
                    *(rival and (*rival, name)),
                )
            )
            for name in suites.CONSTRAINED
        ]

    def bbob(self, budget=10_000, target=0.36):
        show_heading(f"bbob-biobj, {budget:,} evaluations", "Share of targets")
        show("The default", ours := self._bbob(suites.kneeray_search(), budget))
        for name, search in pymoo_peers().items():
            show(name, self._bbob(search, budget, name))
        return ours >= target

    def bbob_long(self):
        return self.bbob(100_000, 0.44)

    def constrained(self):
        def row(name, shares):
            mw, das = shares[:14], shares[14:]
            show(name, fmean(shares), fmean(mw), min(mw), fmean(das[:3]), fmean(das[3:8]), das[8])

        show_heading("30,000 evaluations", "Mean", "MW", "Least MW", "DAS-CMOP 1-3", "4-8", "9")
        row("The default", ours := self._constrained(suites.kneeray_search()))
        for name, search in pymoo_peers().items():
            row(name, self._constrained(search, name))
        return fmean(ours) >= 0.79 and min(ours[:14]) >= 0.9

    def many(self):
        """Hypervolume over that of the best single algorithm with an archive, 100 designs each."""
        show_heading("Problem", "M", "Best single", "The default")
        shares = []
        for name, n_obj in [*MANY, *((model, None) for model in MODELS)]:
            given = name if n_obj else f"{EXAMPLES / name}.py:problem"
            run = functools.partial(
                kr.optimize, given, n_obj=n_obj, evaluations=DEFAULT_BUDGET, front_size=100
            )
            if n_obj:
                yardstick = Yardstick.for_problem(kr.get_problem(name, n_obj=n_obj))
            else:
                yardstick = Yardstick.for_fronts(
                    run(each, archive=True, seed=0, local=True).F for each in SINGLES
                )

            def volume(islands, seed, run=run, yardstick=yardstick):
                return yardstick.score(run(islands, archive=True, seed=seed, local=True).F, "hv")

            singles = {
                each: fmean(self._scores(functools.partial(volume, each), each, name, n_obj))
                for each in SINGLES
            }
            best = max(singles, key=singles.get)
            ours = fmean(self._scores(functools.partial(volume, None)))
            shares.append(ours / singles[best] if singles[best] else np.inf)
            show(name, n_obj or "", best, shares[-1])
        close = sum(share >= 0.99 for share in shares)
        print(f"\n{close} of {len(shares)} reach 0.99, and the least is {min(shares):.3f}.")
        return close >= 65 and min(shares) >= 0.9

    def speed(self):
        def microseconds(run, evaluations):
            began = time.process_time()
            run()
            return 1e6 * (time.process_time() - began) / evaluations

        default = functools.partial(kr.optimize, peers.own_problem(5), seed=1, local=True)
        runs = {"The default": (default, DEFAULT_BUDGET)}
        for size in (212, 100):
            run = functools.partial(peers.run_pymoors, 5, size, 250, 1)
            runs[f"pymoors NSGA-II, {size} designs"] = run, 251 * size
        rounds = [[microseconds(*each) for each in runs.values()] for _ in range(6)][1:]
        show_heading("DTLZ2, M = 5", "µs an evaluation")
        times = [median(column) for column in zip(*rounds, strict=True)]
        for name, each in zip(runs, times, strict=True):
            show(name, f"{each:.1f}")
        return times[0] <= times[1]  # 212 is the size at M = 5 in speed.py

    def focus(self):
        """From the true knees to the front, at 6,000 evaluations and M = 3."""

        def distance(problem, focus, seed):
            front = kr.optimize(problem, evaluations=6000, focus=focus, seed=seed, local=True).F
            return apart(problem, front).min(axis=1).mean()

        show_heading("Problem", "With focus, over without")
        ratios = []
        for name in ("deb3dk", *PMOP):
            problem = kr.get_problem(name, n_obj=3)
            focused, plain = (
                median(self._scores(functools.partial(distance, problem, focus)))
                for focus in ("knees", None)
            )
            ratios.append(focused / plain)
            show(name, ratios[-1])
        show("PMOP, geometric mean", geometric_mean(ratios[1:]))
        return max(ratios[0], geometric_mean(ratios[1:])) <= 0.7

    def picks(self):
        """Between the true knees and the picks on PMOP: with focus, over LBD's alone.

        On a benchmark LBD works in the problem's own units. On a user's problem it scales them.
        """

        def distances(problem, seed, **keywords):
            result = kr.optimize(
                problem, evaluations=DEFAULT_BUDGET, seed=seed, local=True, **keywords
            )
            found = result.knees()
            between = apart(problem, result.F[found.indices if found else [found.compromise.row]])
            return [between.min(axis=1).mean(), between.min(axis=0).mean()]

        directions = ("Knee to pick", "Pick to knee")
        show_heading("M", *directions, *(f"{each}, if LBD scales" for each in directions))
        means = []
        for n_obj in (3, 5, 8):
            ratios = []
            for name in PMOP:
                run = functools.partial(distances, kr.get_problem(name, n_obj=n_obj))
                ours = self._scores(functools.partial(run, focus="knees"))
                alone = self._scores(functools.partial(run, islands="lbd"), "picks", name, n_obj)
                scaling = functools.partial(run, islands="lbd", options={"normalize": True})
                rivals = [alone, self._scores(scaling, "picks, scaled", name, n_obj)]
                ratios.append((np.median(ours, axis=0) / np.median(rivals, axis=1)).ravel())
            means.append([geometric_mean(column) for column in np.transpose(ratios)])
            show(n_obj, *means[-1])
        return np.max(np.array(means)[:, :2]) <= 1

    def ablations(self):
        show_heading("Search", "bbob-biobj at 10,000", "MW and DAS-CMOP")
        for name, keywords in ABLATIONS.items():
            search = suites.kneeray_search(**keywords)
            unconstrained = "" if "strict" in name else self._bbob(search, 10_000)
            show(name, unconstrained, fmean(self._constrained(search)))
        return True


def apart(problem, f):
    """(true knees, rows) distances."""
    return np.linalg.norm(problem.knee_points()[:, None] - f, axis=2)


def pymoo_peers():
    from pymoo.algorithms.moo.gde3 import GDE3
    from pymoo.algorithms.moo.nsga2 import NSGA2

    return {"pymoo NSGA-II": suites.pymoo_search(NSGA2), "pymoo GDE3": suites.pymoo_search(GDE3)}


def main():
    names = [name.replace("_", "-") for name in vars(Studies) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("studies", nargs="*", help=f"of {', '.join(names)}; by default all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--keep", type=Path, help="a JSON file of the rivals' scores")
    arguments = parser.parse_args()
    if unknown := set(arguments.studies) - set(names):
        parser.error(f"there is no study {', '.join(sorted(unknown))}")
    logging.getLogger("kneeray").setLevel(logging.ERROR)
    keep = arguments.keep and arguments.keep.resolve()
    studies = Studies(arguments.data.resolve(), arguments.seeds, keep)
    chosen = arguments.studies or names
    if missed := [name for name in chosen if not getattr(studies, name.replace("-", "_"))()]:
        sys.exit(f"missed the target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
