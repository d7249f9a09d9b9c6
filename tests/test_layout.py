"""The rules of the layout, and kernels where nothing can be cached."""

import ast
import os
import subprocess
import sys

import pytest
from runs import write
from support import ROOT

import kneeray as kr

FORBIDDEN = {
    "engine": {"problems", "store", "analysis", "actors", "driver", "cli"},
    "problems": {"actors", "driver", "cli"},
    "store": {"actors", "driver", "cli"},
    "analysis": {"actors", "driver", "cli"},
    "actors": {"driver", "cli"},
    "driver": {"cli"},
}


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_point_one_way(package):
    for file in (ROOT / "kneeray" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kneeray."):
                assert node.module.split(".")[1] not in FORBIDDEN[package], file


def test_every_public_name_loads():
    assert all(getattr(kr, name) for name in kr.__all__)


def run_kernels(folder, **environment):
    done = subprocess.run(
        [sys.executable, "-B", "-c", "import outer; print(outer.twice(1))"],
        cwd=folder,
        env={k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment,
        capture_output=True,
        text=True,
        check=True,
    )
    return int(done.stdout), "compiling" in done.stderr


@pytest.fixture
def kernels(tmp_path):
    head = "from kneeray._jit import kernel\n"
    write(tmp_path / "inner.py", f"{head}@kernel\ndef once(n): return n + 1")
    source = f"{head}from inner import once\n@kernel\ndef twice(n): return once(once(n))"
    return write(tmp_path / "outer.py", source).parent


def test_the_cache_is_used_and_notices_a_change_in_another_file(kernels):
    assert [run_kernels(kernels), run_kernels(kernels)] == [(3, True), (3, False)]
    write(kernels / "inner.py", (kernels / "inner.py").read_text().replace("+ 1", "+ 10"))
    assert run_kernels(kernels) == (21, True)


def test_kernels_work_where_no_folder_is_writable(kernels):
    blocked = write(kernels / "__pycache__", "")  # a file, since root can write to any folder
    assert run_kernels(kernels, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))[0] == 3
    assert not list(kernels.rglob("*.nbi"))
