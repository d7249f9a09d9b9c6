"""The indicators' speed and accuracy, beside moocore and SciPy in the same run.

    python benchmarks/indicators.py [accuracy] [speed]

Each study prints Markdown tables. The exit status is 1 if one misses its target.
"""

import argparse
import sys
import time
from functools import partial

import moocore
import numpy as np
from scipy.spatial import KDTree

import kneeray as kr

REF = 1.1
SEEDS = 10


def fronts(n_obj, count):
    weights = np.random.default_rng(0).dirichlet(np.ones(n_obj), count)
    sphere = weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return {"concave": sphere, "linear": weights, "convex": 1 - sphere, "inverted": 1 - weights}


def table(*header):
    print("\n| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def timed(compute):
    """The result, and the least seconds of three calls after one that warms up."""
    result, seconds = compute(), []
    for _ in range(3):
        start = time.perf_counter()
        compute()
        seconds.append(time.perf_counter() - start)
    return result, min(seconds)


def accuracy():
    """Root mean square error over seeds, against the exact volume. The stated error must hold."""
    table("M", "Points", "Front", "Error", "Stated error", "moocore's error")
    honest = True
    for n_obj, count in ((6, 275), (8, 100), (10, 45)):
        for shape, front in fronts(n_obj, count).items():
            exact = kr.indicators.hv(front, REF, exact=True)
            runs = [kr.indicators.hv(front, REF, exact=False, seed=seed) for seed in range(SEEDS)]
            error = np.sqrt(np.mean(np.square(np.subtract(runs, exact))))
            stated = np.mean([run.error for run in runs])
            peer = abs(moocore.hv_approx(front, ref=np.full(n_obj, REF)) - exact)
            row(n_obj, count, shape, *(f"{value / exact:.2%}" for value in (error, stated, peer)))
            honest &= error < 2 * stated
    return honest


def speed():
    """10,000 points against 10,000 must take under a second, and agree with the peer."""
    table("Task", "kneeray, ms", "Peer", "Peer, ms", "Peer / kneeray")

    def compare(task, ours, peer_name, peer, tolerance):
        (value, seconds), (expected, peer_seconds) = timed(ours), timed(peer)
        times = f"{seconds * 1e3:.0f}", peer_name, f"{peer_seconds * 1e3:.0f}"
        row(task, *times, f"{peer_seconds / seconds:.1f}")
        return seconds < 1 and abs(value - expected) <= tolerance * expected

    met = True
    for n_obj, count in ((8, 156), (10, 275), (15, 125)):
        front = fronts(n_obj, count)["concave"]
        ours = partial(kr.indicators.hv, front, REF)
        peer = partial(moocore.hv_approx, front, ref=np.full(n_obj, REF))
        met &= compare(f"hv, {count} points, M={n_obj}", ours, "moocore", peer, 0.02)
    front, reference = np.split(fronts(10, 20_000)["concave"], 2)
    size = "10,000 × 10,000, M=10"
    for name in ("igd", "igd_plus"):
        ours = partial(getattr(kr.indicators, name), front, reference)
        peer = partial(getattr(moocore, name), front, ref=reference)
        met &= compare(f"{name}, {size}", ours, "moocore", peer, 1e-9)
    met &= compare(
        f"kgd, {size}",
        partial(kr.indicators.kgd, front, reference),
        "SciPy's k-d tree",
        lambda: KDTree(reference).query(front)[0].mean(),
        1e-9,
    )
    return met


def main():
    studies = {"accuracy": accuracy, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("studies", nargs="*", help="accuracy, speed; by default both")
    names = parser.parse_args().studies or list(studies)
    if unknown := set(names) - set(studies):
        parser.error(f"unknown study {unknown.pop()}")
    results = [studies[name]() for name in names]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
