"""Runs in an object store, and on a disk that fills up."""

import json
import signal

import hosts
import pytest
from runs import lines_of, wait_until, write

import kneeray as kr

SETTINGS = {"islands": "knea,kpea", "pop_size": 8, "generations": 12, "migrate_every": 2, "seed": 1}
FLAGS = [f"--{name.replace('_', '-')}={value}" for name, value in SETTINGS.items()] + ["--local"]
MODEL = """
    import os, time
    from pathlib import Path
    import kneeray as kr

    def model(x):
        if calls := os.environ.get("CALLS"):
            time.sleep(0.03)
            with open(calls, "a") as file:
                file.write("call\\n")
            while len(Path(calls).read_text().split()) > 100 and Path(calls + ".hold").exists():
                time.sleep(0.05)
        return x[0] ** 2, (x[0] - 2) ** 2

    problem = kr.Problem(model, bounds=[(-5, 5)], objectives=2)
"""
ENDPOINT = "127.0.0.1:5000"
QUERY = f"?endpoint_override={ENDPOINT}&scheme=http&region=us-east-1"
S3_KEYS = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
S3_SERVER = f"""
import sys, time, urllib.request
from moto.server import ThreadedMotoServer
ThreadedMotoServer("127.0.0.1", 5000, verbose=False).start()
urllib.request.urlopen(urllib.request.Request("http://{ENDPOINT}/bucket", method="PUT"))
open(sys.argv[1], "w").close()
time.sleep(3600)
"""
LOAD_AND_COPY = """
import sys, kneeray, pyarrow.fs
result = kneeray.load(sys.argv[1])
print(result.status, len(result.F))
pyarrow.fs.copy_files(sys.argv[1], sys.argv[2])
"""


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return f"{write(tmp_path_factory.mktemp('model') / 'stored_model.py', MODEL)}:problem"


@pytest.fixture(scope="module")
def undisturbed(problem, tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    kr.optimize(problem, **SETTINGS, local=True, out=out)
    return out


def start_and_hold(host, problem, out, calls):
    """A driver that waits inside its model, half way through the run."""
    calls.with_suffix(".hold").touch()
    driver = host.start("kneeray", "run", problem, *FLAGS, "--out", out, env={"CALLS": calls})
    wait_until(lambda: len(lines_of(calls)) > 100 or driver.poll() is not None)
    assert driver.poll() is None, driver.stdout.read()
    return driver


def test_a_run_in_s3_is_leased_killed_and_resumed(problem, undisturbed, tmp_path, differences):
    pytest.importorskip("moto")
    out, calls, copy = f"s3://bucket/runs/a{QUERY}", tmp_path / "calls", tmp_path / "copy"
    with hosts.Host(env=S3_KEYS) as host, (tmp_path / "server.log").open("w") as log:
        host.start("python", "-c", S3_SERVER, tmp_path / "serving", stdout=log)
        wait_until((tmp_path / "serving").exists)
        driver = start_and_hold(host, problem, out, calls)
        assert json.loads(host.run("kneeray", "status", out, "--json"))["status"] == "running"
        assert "is in use by a driver on" in host.run("kneeray", "resume", out, status=2)

        hosts.send(driver, signal.SIGKILL)
        driver.wait()
        calls.with_suffix(".hold").unlink()
        host.run("kneeray", "resume", out, "--local")
        for below in ("history", "checkpoint"):
            (copy / below).mkdir(parents=True)
        loaded = host.run("python", "-c", LOAD_AND_COPY, out, copy)
    assert loaded.split() == ["finished", str(len(kr.load(undisturbed).F))]
    assert not differences(copy, undisturbed)
    assert not (copy / "checkpoint/.lease").exists()


def test_a_full_disk_ends_the_run_and_loses_nothing(problem, undisturbed, tmp_path, differences):
    out, calls = "/run/disk/a", tmp_path / "calls"
    with hosts.Host() as host:
        host.run("sh", "-c", "mkdir /run/disk && mount -t tmpfs -o size=2m small /run/disk")
        driver = start_and_hold(host, problem, out, calls)
        host.run("cp", "/dev/zero", "/run/disk/ballast", status=1)
        calls.with_suffix(".hold").unlink()
        output = hosts.finish(driver, status=1)
        assert "No space left on device. What was saved before is intact" in output
        assert "Traceback" not in output
        assert "No space left" in host.run("kneeray", "resume", out, "--local", status=1)

        host.run("rm", "/run/disk/ballast")
        host.run("kneeray", "resume", out, "--local")
        host.run("cp", "-r", out, tmp_path / "copy")
    assert not differences(tmp_path / "copy", undisturbed)
