"""The CPU time that the driver and a host spend on a design, and 1,000 nodes from that.

    python benchmarks/cluster_model.py

The costs are measured on the embedded Ray, with a run folder. The rest is arithmetic.
"""

import contextlib
import logging
import os
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from tables import show, show_heading

import kneeray as kr
from kneeray.driver import loop, pace, recording, sharing
from kneeray.store.checkpoint import WORK_PER_SAVE

CORES, WORKERS = 1000 * 32, 16
ALONE, TOGETHER = 0.05, 0.003  # pauses with which a call holds one design, and many
SHARE_OF_A_HOST = 0.5  # of its core, so that evaluators seldom wait for it


class Load(NamedTuple):
    """For each second of a run."""

    designs: float
    driver: float  # CPU seconds, saves apart
    saves: float
    hosts: float


def waiting_model(pause, evaluators):
    def note_evaluator():
        Path(evaluators, str(os.getpid())).touch()

    def model(x):
        time.sleep(pause)
        return x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0] + x[2]

    return kr.Problem(model, [(0, 1)] * 12, objectives=3, setup=note_evaluator)


def hosts_seconds(evaluators):
    """The CPU time so far of the workers that never evaluate."""
    seconds = 0.0
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if (
                child.name().startswith("ray::Worker")
                and not Path(evaluators, str(child.pid)).exists()
            ):
                seconds += sum(child.cpu_times()[:2])
    return seconds


@contextlib.contextmanager
def replaced(owner, name, value):
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


def load(pause, evaluations, in_flight, hosts=1):
    """Over the middle of a run, with three islands to a host."""
    samples, designs, saving = [], 0, 0.0
    save, count = recording.Recorder.save, loop.Run._count

    def timed_save(*arguments, **keywords):
        nonlocal saving
        began = time.thread_time()
        result = save(*arguments, **keywords)
        saving += time.thread_time() - began
        return result

    def watched_count(run, tally):
        nonlocal designs, saving
        count(run, tally)
        designs += tally.designs
        if len(samples) < 2 and designs >= (0.2, 0.9)[len(samples)] * evaluations:
            before = time.process_time() - saving
            samples.append((time.monotonic(), designs, before, saving, hosts_seconds(evaluators)))

    with (
        tempfile.TemporaryDirectory() as out,
        tempfile.TemporaryDirectory() as evaluators,
        replaced(recording.Recorder, "save", timed_save),
        replaced(loop.Run, "_count", watched_count),
        replaced(sharing, "EVALUATORS_TO_A_HOST", WORKERS // hosts),
    ):
        settings = {"evaluations": evaluations, "in_flight": in_flight, "workers": WORKERS}
        problem = waiting_model(pause, evaluators)
        kr.optimize(problem, f"{hosts}xensemble", **settings, seed=1, out=out)
    seconds, *totals = np.diff(samples, axis=0)[0]
    return Load(*(total / seconds for total in totals))


def cores_served(seconds, fixed, per_design, per_host, in_a_host):
    """The most cores, and their hosts, at which the driver's thread keeps up."""
    for cores in range(CORES, 0, -10):
        hosts = int(np.ceil(cores / seconds * in_a_host / SHARE_OF_A_HOST))
        heard = hosts / pace.seconds_between_marks(hosts)
        busy = fixed + 1 / WORK_PER_SAVE + per_design * cores / seconds + per_host * heard
        if busy <= 1:
            return cores, hosts, busy
    return 0, 0, 1.0


def main():
    logging.getLogger("kneeray").setLevel(logging.ERROR)
    runs = {
        "One design a call": (1, load(ALONE, 12_000, 4 * WORKERS)),
        "Many designs a call": (1, load(TOGETHER, 100_000, 64 * WORKERS)),
        "Four hosts": (4, load(ALONE, 12_000, 4 * WORKERS, hosts=4)),
    }
    show_heading("CPU time for a design", "Designs a second", "Driver, ms", "Saves, ms", "Host, ms")
    for name, (_, each) in runs.items():
        show(name, f"{each.designs:,.0f}", *(1000 * cpu / each.designs for cpu in each[1:]))
    causes = [(1, each.designs, hosts) for hosts, each in runs.values()]
    costs = np.maximum(np.linalg.solve(causes, [each.driver for _, each in runs.values()]), 0)
    show_heading("The driver's CPU time for", "ms")
    for name, cost in zip(("A second", "A design", "A host's second"), costs, strict=True):
        show(name, 1000 * cost)
    alone = runs["One design a call"][1]
    show_heading("Seconds a design", "Cores served", "Hosts that they need", "The driver is busy")
    for seconds in (0.1, 1, 10, 60):
        cores, hosts, busy = cores_served(seconds, *costs, alone.hosts / alone.designs)
        show(f"{seconds:g}", f"{cores:,}", hosts, f"{busy:.0%}")


if __name__ == "__main__":
    main()
