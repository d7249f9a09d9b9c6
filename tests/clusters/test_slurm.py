"""The Slurm job script: under stand-ins for Slurm's commands, and under Slurm itself on request."""

import contextlib
import json
import os
import shutil

import hosts
import pytest
from runs import lines_of, wait_until, write
from support import ROOT

import kneeray as kr
from kneeray.actors.grant import granted_cpus

JOB = ROOT / "clusters/slurm/job.sh"
STAND_INS = {
    "scontrol": """\
        #!/bin/sh
        if [ "$2" = hostnames ]; then printf 'good\\nstuck\\n'; else echo NodeAddr=127.0.0.1; fi
    """,
    "srun": """\
        #!/bin/bash
        [[ $* == *--nodelist=stuck* ]] && exec sleep 3600
        while [[ $1 == --* ]]; do shift; done
        exec "$@"
    """,
}
SLURM_CONF = """
    ClusterName=test
    SlurmctldHost=10.77.0.1(10.77.0.1)
    AuthType=auth/none
    CredType=cred/none
    ProctrackType=proctrack/linuxproc
    TaskPlugin=task/none
    MpiDefault=none
    SelectType=select/cons_tres
    SlurmdParameters=config_overrides
    SchedulerParameters=requeue_delay=1,sched_interval=2
    StateSaveLocation=/run
    SlurmdSpoolDir=/run/slurmd
    ReturnToService=2
    NodeName=n1 NodeAddr=10.77.0.1 CPUs=96
    NodeName=n2 NodeAddr=10.77.0.2 CPUs=96
    PartitionName=all Nodes=n1,n2 Default=YES
"""
MODEL = """
    import os, socket, time
    import kneeray as kr

    def model(x):
        if os.environ.get("SLURM_JOB_ID") and not os.environ.get("SLURM_RESTART_COUNT"):
            with open({calls!r}, "a") as file:
                file.write(socket.gethostname() + "\\n")
            time.sleep(0.2)
        return x[0] ** 2, (x[0] - 2) ** 2

    problem = kr.Problem(model, bounds=[(-5, 5)], objectives=2)
"""


def test_a_grant_of_4_cpus_on_a_node_of_96(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(96), raising=False)
    monkeypatch.setattr("kneeray.actors.grant._QUOTAS", ())
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert granted_cpus() == 4


def raylets(host):
    return [" ".join(each.cmdline()) for each in host.processes() if each.name() == "raylet"]


def test_one_of_two_nodes_joins_within_the_limit(tmp_path):
    for name, source in STAND_INS.items():
        write(tmp_path / name, source).chmod(0o755)
    job = {"SLURM_JOB_ID": 7, "SLURM_JOB_NODELIST": "good,stuck", "SLURM_CPUS_PER_TASK": 4}
    with hosts.Host(env=job | {"KNEERAY_RECIPES": JOB.parents[1]}) as host:
        bystander = host.start("bash", "-c", "exec -a gcs_server sleep 3600")  # another job's
        env = {
            "PATH": f"{tmp_path}:{host.env['PATH']}",
            "KNEERAY_WAIT_SECONDS": 2,
            "TMPDIR": "/run",
        }
        script = host.start(JOB, "out", "dtlz2", cwd=tmp_path, env=env)
        [raylet] = wait_until(lambda: raylets(host))
        output = hosts.finish(script, status=1)
        assert ",CPU,4," in raylet
        assert f"1 of 2 nodes joined; the logs are in {tmp_path}/kneeray-logs/7-0" in output
        assert "Ray runtime started" in (tmp_path / "kneeray-logs/7-0/good.log").read_text()
        wait_until(lambda: len(host.processes()) == 1)
        assert bystander.poll() is None


@contextlib.contextmanager
def slurm(folder):
    """Two nodes. Yields their network, on whose head Slurm's commands work."""
    conf = write(folder / "slurm.conf", SLURM_CONF)
    with hosts.Network(folder) as network, (folder / "slurm.log").open("w") as log:
        for index, host in enumerate([network.add(), network.add()], 1):
            host.env["SLURM_CONF"] = conf
            if index == 1:
                host.start("slurmctld", "-D", stdout=log)
            host.start("slurmd", "-D", "-N", f"n{index}", stdout=log)
        wait_until(lambda: network.head.start("sinfo", "-ho%D%t").stdout.read() == "2idle\n")
        yield network


@pytest.mark.skipif(
    not (os.environ.get("KNEERAY_TEST_SLURM") and shutil.which("slurmctld")),
    reason="slow: install slurmctld, slurmd and slurm-client, and set KNEERAY_TEST_SLURM=1",
)
def test_real_slurm_requeues_a_job_which_resumes(tmp_path, differences):
    calls, out, log = tmp_path / "calls", tmp_path / "run", tmp_path / "slurm-1.out"
    problem = f"{write(tmp_path / 'slurm_model.py', MODEL.format(calls=str(calls)))}:problem"
    settings = {"islands": "4xknea", "pop_size": 8, "generations": 100, "seed": 1}
    kr.optimize(problem, **settings, local=True, out=tmp_path / "undisturbed")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    with slurm(tmp_path) as network:
        head, env = network.head, {"KNEERAY_RECIPES": JOB.parents[1], "TMPDIR": "/run"}
        head.run("sbatch", "--cpus-per-task=1", JOB, out, problem, *flags, cwd=tmp_path, env=env)
        wait_until(lambda: len(set(lines_of(calls))) == 2 and len(lines_of(calls)) > 60, 300)
        head.run("scancel", "--batch", "--signal=USR1", "1")  # as before the time limit
        wait_until(lambda: "PENDING" in head.run("squeue", "-ho%T"))
        assert kr.load(out).status == "interrupted"
        head.run("scontrol", "update", "jobid=1", "StartTime=now")
        wait_until(lambda: not head.run("squeue", "-h"), 400)
        assert "JobState=COMPLETED" in head.run("scontrol", "show", "job", "1"), log.read_text()
        for host in network.hosts:
            assert {each.name() for each in host.processes()} <= {
                "slurmctld",
                "slurmscriptd",
                "slurmd",
            }
            assert "kr1-" not in host.run("ls", "/run")
    assert "saved, and requeued" in log.read_text()
    assert not differences(out, tmp_path / "undisturbed")
    assert sorted(json.loads((out / "run.json").read_text())["hosts"]) == ["10.77.0.1", "10.77.0.2"]
