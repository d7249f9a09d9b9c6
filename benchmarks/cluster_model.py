"""The driver's CPU time for a message, an island's epoch and a design, and 1,000 nodes from them.

    python benchmarks/cluster_model.py

The costs are measured on the embedded Ray, with a run folder. The rest is arithmetic.
"""

import tempfile
import time

from peers import own_problem
from tables import show, show_heading

import kneeray as kr

CORES = 1000 * 32
SIZE, EPOCH = 100, 10
SHORTEST_CALL = 0.05  # seconds of work that the dispatcher puts in one message to a small pool


def driver_seconds(problem, islands, **settings):
    """The driver's CPU time per evaluation, from the first epoch on.

    Checkpoints are left out: they are spaced to take 4% of the time, whatever they cost.
    """
    marks = []

    def mark(result):
        saving = result._manifest["seconds"]["saving"]
        marks.append((time.process_time() - saving, result.evaluations))

    with tempfile.TemporaryDirectory() as out:
        kr.optimize(problem, islands, pop_size=SIZE, seed=1, out=out, callback=mark, **settings)
    (began, before), (ended, after) = marks[1], marks[-1]
    return (ended - began) / (after - before)


def waiting_model(seconds):
    def model(x):
        time.sleep(seconds)
        return x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0] + x[2]

    return kr.Problem(model, [(0, 1)] * 12, objectives=3)


def main():
    alone = driver_seconds(waiting_model(SHORTEST_CALL), "ensemble", workers=8, generations=20)
    quick = 0.0021  # just slow enough to be spread and journaled
    shared = driver_seconds(waiting_model(quick), "ensemble", workers=8, generations=60)
    together = SHORTEST_CALL // quick
    message = (alone - shared) / (1 - 1 / together)
    design = max(alone - message, 0)
    show_heading("The driver's CPU time for", "ms")
    show("A message and its answer", 1000 * message)
    show("A design that is spread", 1000 * design)
    epochs = []
    for copies in (22, 341):
        each = driver_seconds(own_problem(3), f"{copies}xensemble", workers=2, generations=40)
        epochs.append(each * SIZE * EPOCH)
        show(f"A hosted island's epoch, among {3 * copies:,} islands", 1000 * epochs[-1])

    show_heading("Seconds a design", "One design a core", "Ten", "A hundred")
    for seconds in (0.01, 1, 10, 60):
        busy = (min(share * seconds / (message + share * design), CORES) for share in (1, 10, 100))
        show(f"{seconds:g}", *(f"{float(f'{cores:.2g}'):,.0f}" for cores in busy))
    print(f"\nHosted: {1 / (message + epochs[-1]):,.0f} workers for each second of an epoch.")


if __name__ == "__main__":
    main()
