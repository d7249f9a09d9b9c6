"""What a sweep of many short runs costs beside the runs themselves.

    python benchmarks/sweep.py [--runs 10000]

It sweeps a tenth as many runs, then all of them, on the CPUs granted. The exit status is 1 if a
target is missed. Nothing else should run on the machine.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from tables import show, show_heading

from kneeray.actors.grant import granted_cpus

KNEERAY = [sys.executable, "-m", "kneeray"]
CASES = 20
SPEC = """
seeds = {seeds}
indicators = ["hv", "igd"]

[scoring]
front_points = 500

[run]
n_obj = 3
pop_size = 40
generations = 25

[grid]
problem = ["dtlz1", "dtlz2", "dtlz7", "wfg4", "wfg6"]
islands = ["knea", "kpea", "nsga2", "nsga3"]
"""


def worker_seconds(driver, workers):
    """The CPU time of the sweep's workers so far. Ray's daemons and the driver do not count."""
    with contextlib.suppress(psutil.Error):
        if len(workers) < granted_cpus():  # the search itself takes CPU time from them
            children = driver.children(recursive=True)
            workers.update({each: 0 for each in children if each.name().startswith("ray::Worker")})
        for worker in workers:
            workers[worker] = sum(worker.cpu_times()[:2])
    return sum(workers.values())


def sweep(root, runs):
    """The seconds in all, the workers' share of the CPUs, the driver's peak MB, the stolen share.

    The share is taken from the first pack's appearance to the last write of a pack.
    """
    spec, out = root / f"{runs}.toml", root / str(runs)
    spec.write_text(SPEC.format(seeds=runs // CASES))
    began, samples, peak, workers = time.time(), [], 0, {}
    command = [*KNEERAY, "sweep", spec, "--out", out, "--no-progress"]
    driver = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while driver.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, driver.memory_info().rss)
        if any(out.glob("fronts/*.arrow")):
            samples.append((time.time(), worker_seconds(driver, workers), psutil.cpu_times().steal))
        time.sleep(0.5)
    if driver.returncode:
        sys.exit(f"the sweep of {runs:,} runs failed")
    seconds = time.time() - began
    ended = max(pack.stat().st_mtime for pack in out.glob("fronts/*.arrow"))
    samples = [sample for sample in samples if sample[0] <= ended]
    if len(samples) < 2:
        return seconds, 0.0, peak / 2**20, 0.0
    span, used, stolen = (last - first for first, last in zip(samples[0], samples[-1], strict=True))
    return seconds, used / span / granted_cpus(), peak / 2**20, stolen / span / granted_cpus()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10_000, help="at least 10,000 for the targets")
    runs = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch)
        (root / "warm.toml").write_text(SPEC.format(seeds=1))  # so that no kernel is compiled later
        warm = [*KNEERAY, "sweep", root / "warm.toml", "--out", root / "warm", "--local"]
        subprocess.run(warm, check=True, capture_output=True)
        small, large = sweep(root, runs // 10), sweep(root, runs)
        began = time.perf_counter()
        subprocess.run([*KNEERAY, "compare", root / str(runs)], check=True, capture_output=True)
        comparing = time.perf_counter() - began
    growth = large[2] / small[2] - 1
    print(f"{runs:,} runs on {granted_cpus()} CPUs in {large[0]:.1f} s")
    show_heading("Measure", "Result", "Target")
    show("CPUs busy in workers, after start-up", f"{large[1]:.1%}", "90% or more")
    show("CPU time that a hypervisor withheld", f"{large[3]:.1%}", "")
    show("Driver's memory", f"{large[2]:.0f} MB, {growth:+.1%} on {runs // 10:,} runs", "+20%")
    show("`kneeray compare`", f"{comparing:.1f} s", "under 5 s")
    sys.exit(large[1] < 0.9 or growth > 0.2 or comparing >= 5)


if __name__ == "__main__":
    main()
