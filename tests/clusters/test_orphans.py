import signal

import hosts
from runs import lines_of, wait_until, write

MODEL = """
    import subprocess
    import kneeray as kr

    def model(x):
        command = "echo begun >> calls; sleep 3600"
        subprocess.run(command, shell=True, start_new_session=True, env={})

    problem = kr.Problem(model, bounds=[(0, 1)], objectives=2)
"""


def test_a_killed_driver_leaves_no_ray_no_simulator_and_no_scratch_folder(tmp_path):
    write(tmp_path / "model.py", MODEL)
    with hosts.Host(env={"TMPDIR": "/run"}) as host:
        bystander = host.start("sleep", "3600")
        driver = host.start("kneeray", "run", "model.py:problem", "--workers=2", cwd=tmp_path)
        wait_until(lambda: lines_of(tmp_path / "calls"))
        assert "kr" in host.run("ls", "/run")
        hosts.send(driver, signal.SIGKILL)
        wait_until(lambda: len(host.processes()) == 1, seconds=20)
        assert bystander.poll() is None
        assert "kr" not in host.run("ls", "/run")
