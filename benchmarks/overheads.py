"""What workers, migration, history and starting up cost.

    python benchmarks/overheads.py [cores] [busy] [migration] [waiting]

It needs two cores, with nothing else running on them. The exit status is 1 if a target is missed.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from peers import own_problem
from tables import show, show_heading

import kneeray as kr

ROUNDS = 3
KNEERAY = [sys.executable, "-m", "kneeray"]
SMALL_RUN = ["run", "dtlz2", "--generations", "20", "--seed", "1", "--overwrite", "--out"]
# Ray by itself, as quiet as kneeray starts it: on loopback, and without the cloud probes.
BARE_RAY = """
import os, secrets
os.environ.update(RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0", RAY_USAGE_STATS_ENABLED="0")
os.environ.update(RAY_ENABLE_UV_RUN_RUNTIME_ENV="0", RAY_AUTH_MODE="token")
os.environ.update(RAY_AUTH_TOKEN=secrets.token_hex(32))
import ray, ray._private.node
ray._private.node.Node.start_api_server = lambda *_, **__: None
ray.init(address="local", include_dashboard=False, num_gpus=0, resources={"TPU": 0})
ray.shutdown()
"""


def timed(function, *arguments, **keywords):
    began = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - began


def command(arguments, **environment):
    return timed(
        subprocess.run, arguments, check=True, capture_output=True, env=os.environ | environment
    )


def after_start_up(size, generations, **place):
    """The seconds of four compute-bound islands, from their first populations on."""
    epochs = []
    kr.optimize(
        own_problem(10),
        "4xkpea",
        pop_size=size,
        generations=generations,
        seed=1,
        archive=False,
        callback=lambda _: epochs.append(time.perf_counter()),
        **place,
    )
    return epochs[-1] - epochs[0]


def cores():
    for size, generations in ((1000, 120), (2760, 60)):
        run = functools.partial(after_start_up, size, generations)
        gain = median(run(local=True) / run(workers=2) for _ in range(ROUNDS))
        label = f"Two workers against one process, N = {size:,}"
        yield label, f"{gain:.2f} times", "1.8 or more", gain >= 1.8


def busy():
    def sleeper(x):
        time.sleep(0.2)
        return x[0], 1 - x[0] + x[1]

    ends, workers, size = [], 8, 100
    kr.optimize(
        kr.Problem(sleeper, [(0, 1)] * 2, objectives=2),
        "knea",
        pop_size=size,
        generations=8,
        migrate_every=1,
        seed=1,
        workers=workers,
        callback=lambda _: ends.append(time.perf_counter()),
    )
    share = 0.2 * size * (len(ends) - 1) / workers / (ends[-1] - ends[0])
    yield "Eight workers busy, from one island", f"{share:.1%}", "90% or more", share >= 0.9


def migration():
    def seconds(seed, **settings):
        with tempfile.TemporaryDirectory() as out:
            settings |= {"pop_size": 200, "seed": seed, "local": True, "out": out}
            return timed(kr.optimize, own_problem(5), **settings)

    pairs = [(seconds(s), seconds(s, topology="none", history=False)) for s in range(5 * ROUNDS)]
    cost = median(np.divide(*np.transpose(pairs[1:]))) - 1
    yield "Migration and history, N = 200", f"{cost:+.1%}", "under 10%", cost < 0.1


def waiting():
    with tempfile.TemporaryDirectory() as scratch:
        small = [*KNEERAY, *SMALL_RUN, Path(scratch, "run")]
        commands = {
            "help": [*KNEERAY, "--help"],
            "import": [sys.executable, "-c", "import kneeray"],
            "local": [*small, "--local"],
            "ray": small,
            "bare": [sys.executable, "-c", BARE_RAY],
        }
        rounds = [{name: command(each) for name, each in commands.items()} for _ in range(ROUNDS)]
        first = command(commands["local"], NUMBA_CACHE_DIR=str(Path(scratch, "one")))
        first_on_ray = command(commands["ray"], NUMBA_CACHE_DIR=str(Path(scratch, "two")))
    took = {name: median(each[name] for each in rounds) for name in commands}
    for label, seconds, limit in (
        ("`kneeray --help`", took["help"], 0.3),
        ("`import kneeray`", took["import"], 0.5),
        ("A small run, in-process", took["local"], 2),
        ("Compiling, in-process", first - took["local"], 30),
        ("Compiling, on two workers", first_on_ray - took["ray"], 30),
    ):
        yield label, f"{seconds:.2f} s", f"under {limit} s", seconds < limit
    added = median((each["ray"] - each["local"]) / each["bare"] for each in rounds)
    result = f"{added:.2f} times {took['bare']:.1f} s"
    yield "What Ray adds, over its bare start and stop", result, "1.3 at most", added <= 1.3


def main():
    studies = {study.__name__: study for study in (cores, busy, migration, waiting)}
    if not set(sys.argv[1:]) <= set(studies):
        sys.exit(__doc__)
    show_heading("Measure", "Result", "Target")
    missed = []
    for name in sys.argv[1:] or studies:
        for label, result, target, met in studies[name]():
            show(label, result, target)
            missed += [] if met else [label]
    if missed:
        sys.exit(f"missed the target: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
