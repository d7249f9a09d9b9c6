"""Small problems, and comparisons of whole runs."""

import os
import subprocess
import sys
import textwrap
import time

import psutil
import pyarrow as pa

import kneeray as kr

TWO_ISLANDS = {"islands": ["knea", "kpea"], "pop_size": 8, "migrate_every": 2, "migrants": 2}


def schaffer(x):
    return x[0] ** 2, (x[0] - 2) ** 2


def problem_of(fn=schaffer, **keywords):
    return kr.Problem(fn, bounds=[(-5, 5)], objectives=2, **keywords)


def assert_same_run(a, b):
    assert len(a.populations)
    assert (a.evaluations, a.generations, a.status) == (b.evaluations, b.generations, b.status)
    assert a.front.equals(b.front)
    assert a.populations.equals(b.populations)
    columns = ["x", "island", "generation", "cause"]
    assert a.failures.select(columns).equals(b.failures.select(columns))
    if a.path and b.path:
        assert a.migrations.equals(b.migrations)
        assert pa.concat_tables(a.history()).equals(pa.concat_tables(b.history()))


def write(path, source):
    path.write_text(textwrap.dedent(source))
    return path


def start_command(*arguments, **keywords):
    return subprocess.Popen(
        [sys.executable, "-m", "kneeray", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **keywords,
    )


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return value


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def lines_of(path):
    return path.read_text().splitlines() if path.exists() else []


def note(path, text):
    """Add a line to a file from any process."""
    descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.write(descriptor, f"{text}\n".encode())
    os.close(descriptor)
