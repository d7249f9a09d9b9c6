"""A few seeds of the fault script, which fails on any difference from an undisturbed run."""

import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="the script adopts orphans, as only Linux can")
@pytest.mark.parametrize(
    ("seed", "faults"),
    [(4, ["torn write", "driver, SIGKILL"]), (139, ["worker, SIGKILL", "worker, SIGTERM"])],
    ids=["local", "on Ray"],
)
def test_random_kills_change_nothing(seed, faults):
    command = [sys.executable, ROOT / "benchmarks/faults.py", f"--seeds={seed}"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(fault in done.stdout for fault in faults), done.stdout
