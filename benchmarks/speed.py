"""Time per generation and hypervolume, beside pymoors, pygmo and pymoo.

    python benchmarks/speed.py [--rounds 5] [--quick]

Every library gets the same NumPy function, and they take turns on one core. The exit status is 1
if a target is missed. Nothing else should run on the machine.
"""

import argparse
import functools
import os
import sys
import time
from statistics import fmean, median

import numpy as np
import peers
from tables import show, show_heading

import kneeray as kr

GENERATIONS = 250
SIZES = {3: 92, 5: 212, 10: 276}
OURS = ("knea", "kpea", "lbd", "krva", "kd-moea", "nsga2", "nsga3", "rvea")
FASTEST_PEER, PYMOO = "pymoors NSGA-II", "pymoo NSGA-III"
TARGETS = {"knea": {3: 3, 5: 5, 10: 6}, "kpea": {3: 2, 5: 3, 10: 3}, "lbd": {3: 2, 5: 3, 10: 3}}
KNEA_OVER_PYMOO = 25


def race(runners, n_obj, rounds):
    """For each runner, its seconds and hypervolumes, one of each a round."""
    for run in runners.values():
        run(n_obj, SIZES[n_obj], 12, 0)  # imports and compilation are not timed
    seconds, volumes = {name: [] for name in runners}, {name: [] for name in runners}
    for seed in range(1, rounds + 1):
        fronts = {}
        for name, run in runners.items():
            began = time.perf_counter()
            fronts[name] = run(n_obj, SIZES[n_obj], GENERATIONS, seed)
            seconds[name].append(time.perf_counter() - began)
        for name, front in fronts.items():
            volumes[name].append(kr.indicators.hv(front / 1.1, np.ones(n_obj)))
    return seconds, volumes


def report(n_obj, seconds, volumes):
    """Print one size's table, and return the targets that it misses."""

    def lead(name, peer):
        return median(np.divide(seconds[peer], seconds[name]))

    show_heading(f"M = {n_obj}, N = {SIZES[n_obj]}", "ms", "Times pymoors", "Target", "HV")
    missed = []
    for name in seconds:
        target = TARGETS.get(name, {}).get(n_obj, 1) if name in OURS else ""
        ratio, each = lead(name, FASTEST_PEER), 1000 * median(seconds[name]) / GENERATIONS
        show(name, each, f"{ratio:.2f}", target, fmean(volumes[name]))
        if target and ratio < target:
            missed.append(f"{name} at M = {n_obj}")
    if PYMOO in seconds:
        print(f"\nKnEA is {lead('knea', PYMOO):.0f} times as fast as {PYMOO}.")
        if lead("knea", PYMOO) < KNEA_OVER_PYMOO:
            missed.append(f"knea against pymoo at M = {n_obj}")
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=5, help="seeds, of which the median counts")
    parser.add_argument("--quick", action="store_true", help="leave out pygmo and pymoo")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    runners = {FASTEST_PEER: peers.run_pymoors}
    runners |= {name: functools.partial(peers.run_kneeray, name) for name in OURS}
    if not arguments.quick:
        runners |= {"pygmo NSGA-II": peers.run_pygmo, PYMOO: peers.run_pymoo}
    missed = []
    for n_obj in SIZES:
        missed += report(n_obj, *race(runners, n_obj, arguments.rounds))
    if missed:
        sys.exit(f"missed the target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
