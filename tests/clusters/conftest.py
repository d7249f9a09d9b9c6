import runpy

import pytest
from support import ROOT


@pytest.fixture(scope="session")
def differences():
    """Compares every table of two stored runs, bit for bit."""
    return runpy.run_path(ROOT / "benchmarks/faults.py")["differences"]
