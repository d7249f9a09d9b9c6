"""What can be checked of the recipes with neither Kubernetes nor a cloud."""

import json
import shlex
import shutil
import subprocess
from importlib.metadata import distribution

import pytest
from support import ROOT

jsonschema, yaml = pytest.importorskip("jsonschema"), pytest.importorskip("yaml")
CLUSTERS = ROOT / "clusters"


@pytest.mark.skipif(not shutil.which("shellcheck"), reason="shellcheck is not installed")
def test_scripts_pass_shellcheck():
    subprocess.run(["shellcheck", *CLUSTERS.rglob("*.sh")], check=True)


def test_the_cloud_recipe_fits_rays_schema_and_stays_private():
    config = yaml.safe_load((CLUSTERS / "cloud/aws.yaml").read_text())
    schema = distribution("ray").locate_file("ray/autoscaler/ray-schema.json")
    jsonschema.validate(config, json.loads(schema.read_text()))
    assert (config["auth_mode"], config["provider"]["use_internal_ips"]) == ("token", True)
    machines = {name: kind["node_config"] for name, kind in config["available_node_types"].items()}
    assert all(machine["SecurityGroupIds"] for machine in machines.values())
    assert [name for name in machines if "InstanceMarketOptions" in machines[name]] == ["spot"]


def test_the_kuberay_recipe_gives_ray_flags_that_it_takes():
    from ray.scripts.scripts import start

    job, _ = yaml.safe_load_all((CLUSTERS / "kuberay/rayjob.yaml").read_text())
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"=={cluster['rayVersion']}" in (CLUSTERS / "kuberay/Dockerfile").read_text()
    for group in (cluster["headGroupSpec"], *cluster["workerGroupSpecs"]):
        # The operator writes them into a shell command like this. They are parsed, not run.
        given = group["rayStartParams"].items()
        line = " ".join(f"--{k}" if v == "true" else f"--{k}={v}" for k, v in given)
        parsed = start.make_context("start", shlex.split(line)).params
        assert json.loads(parsed["resources"]) == {"TPU": 0}
