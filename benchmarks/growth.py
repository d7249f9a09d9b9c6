"""How time and memory grow with the population, the variables, the islands and the generations.

    python benchmarks/growth.py

Each size runs in a process of its own, on one core, and writes a run folder. The exit status is 1
if a target is missed. Nothing else should run on the machine.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from peers import own_problem
from tables import show, show_heading

import kneeray as kr

ALGORITHMS = ("knea", "kpea", "lbd", "krva", "kd-moea", "nsga2", "nsga3", "rvea")
NOISE = 1.25  # allowed on top of the stated complexity


def _measure(islands, n_obj=10, n_var=None, repeats=1, **settings):
    problem, seconds = own_problem(n_obj, n_var), []
    kr.optimize(problem, islands, pop_size=20, generations=12, seed=1, local=True)  # loads kernels
    with tempfile.TemporaryDirectory() as scratch:
        for repeat in range(repeats):
            began, out = time.perf_counter(), Path(scratch, str(repeat))
            result = kr.optimize(problem, islands, seed=1, local=True, out=out, **settings)
            seconds.append(time.perf_counter() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return min(seconds), peak, result._manifest["seconds"]["saving"] / seconds[-1]


def measure(*arguments, **settings):
    """A run's seconds, its process's peak memory in MB, and the share of merging and saving."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, *arguments, **settings).result()


def population_and_variables():
    show_heading("M = 10", "N × 10", "D × 10", "MB at N = 10,000")
    for name in ALGORITHMS:
        small, large = (
            measure(name, pop_size=size, generations=40, repeats=2)[0] for size in (276, 2760)
        )
        narrow, wide = (
            measure(name, n_var=width, pop_size=276, generations=40, repeats=2)[0]
            for width in (100, 1000)
        )
        peak = measure(name, pop_size=10_000, generations=5)[1]
        show(name, f"{large / small:.1f}", f"{wide / narrow:.1f}", f"{peak:.0f}")
        yield name, large / small < 100 * NOISE and wide / narrow < 10 * NOISE and peak < 1024


def generations():
    show_heading("Generations, M = 5", "KnEA: ms each", "MB", "Ensemble: ms each", "MB")
    rows = []
    for count in (250, 2500, 10_000):
        single = measure("knea", 5, pop_size=212, generations=count)
        ensemble = measure(None, 5, generations=count)
        rows.append([(1000 * seconds / count, peak) for seconds, peak, _ in (single, ensemble)])
        show(f"{count:,}", *(cell for each, peak in rows[-1] for cell in (each, f"{peak:.0f}")))
    for first, last in zip(rows[0], rows[-1], strict=True):
        yield "generations", last[0] < NOISE * first[0] and last[1] < 1.1 * first[1]


def islands():
    show_heading("Islands, M = 5", "Seconds an island", "MB", "Merging and saving")
    each = []
    for count in (4, 64, 256):
        names = [ALGORITHMS[index % 3] for index in range(count)]
        seconds, peak, saving = measure(names, 5)
        each.append(seconds / count)
        show(count, each[-1], f"{peak:.0f}", f"{saving:.1%}")
    yield "islands", each[-1] < NOISE * each[0] and saving < 0.1


def main():
    studies = (population_and_variables, generations, islands)
    if missed := [name for study in studies for name, met in study() if not met]:
        sys.exit(f"missed the target: {', '.join(missed)}")


if __name__ == "__main__":
    main()
