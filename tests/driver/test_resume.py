"""A run that is stopped in any way goes on to the answer of an undisturbed one."""

import json
import shutil
import signal

import pytest
from runs import (
    TWO_ISLANDS,
    assert_same_run,
    lines_of,
    problem_of,
    schaffer,
    start_command,
    wait_until,
    write,
)
from support import ROOT

import kneeray as kr
from kneeray.engine.algorithms.registry import NAMES

KEYWORDS = {**TWO_ISLANDS, "seed": 1, "local": True}
FLAGS = ["--islands=knea,kpea", "--pop-size=8", "--migrate-every=2", "--migrants=2", "--seed=1"]
FIXTURE = ROOT / "tests" / "fixtures" / "run-format-1"


@pytest.fixture
def model(tmp_path):
    """Logs each call, and hangs in the 70th for as long as the file `hang` exists."""
    path = write(
        tmp_path / "model.py",
        """
        import pathlib, time
        import kneeray as kr

        HERE = pathlib.Path(__file__).parent

        def f(x):
            with (HERE / "calls").open("a") as calls:
                print(x[0], file=calls)
            while (HERE / "hang").exists() and (HERE / "calls").read_text().count("\\n") == 70:
                time.sleep(0.05)
            time.sleep(0.06 if (HERE / "hang").exists() else 0)
            return x[0] ** 2, (x[0] - 2) ** 2

        problem = kr.Problem(f, [(-5, 5)], 2)
        """,
    )
    return f"{path}:problem"


@pytest.fixture
def straight(tmp_path):
    return kr.optimize(problem_of(), **KEYWORDS, generations=6, out=tmp_path / "straight")


def test_two_one_and_three_generations_in_new_processes(tmp_path, model, straight):
    out = tmp_path / "run"
    for command in (
        ["run", model, *FLAGS, "--generations=2", "--out", out],
        ["resume", out, "--generations=3"],
        ["resume", out, "--generations=6"],
    ):
        process = start_command(*command, "--local")
        assert process.wait() == 0, process.communicate()
    assert_same_run(kr.load(out), straight)
    assert len(lines_of(tmp_path / "calls")) == straight.evaluations


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_loses_no_finished_evaluation(tmp_path, model, straight, number):
    out = tmp_path / "run"
    (tmp_path / "hang").touch()
    process = start_command("run", model, *FLAGS, "--generations=6", "--local", "--out", out)
    try:
        wait_until(lambda: len(lines_of(tmp_path / "calls")) == 70)
        assert kr.load(out).status == "running"
        with pytest.raises(kr.InputError, match="another driver"):
            kr.resume(out)
    finally:
        process.send_signal(number)
    _, messages = process.communicate()
    assert process.returncode == (-9 if number == signal.SIGKILL else 128 + number)
    assert number == signal.SIGKILL or f"kneeray resume {out}" in messages
    assert "Traceback" not in messages
    assert kr.load(out).status == "interrupted"
    (tmp_path / "hang").unlink()
    assert_same_run(kr.resume(out, local=True), straight)
    repeated = len(lines_of(tmp_path / "calls")) - straight.evaluations
    # The journal is written once the work at stake is worth 25 writes; only a kill skips it.
    assert repeated == 1 or (number == signal.SIGKILL and repeated < 16)


def test_every_algorithm_and_option_is_carried_over(tmp_path):
    problem = kr.Problem(
        lambda d: (
            None
            if d["n"] == 7
            else (d["x"] + d["n"], 9 / (1 + d["n"]) - d["x"] ** 0.5, d["x"] - 0.8)
        ),
        variables={"x": (0, 1), "n": kr.Integer(0, 9)},
        objectives={"a": "min", "b": "min"},
        constraints=1,
    )
    islands = [name for name in NAMES if name != "rvea"]  # whose schedule keeps its first horizon
    keywords = {**KEYWORDS, "islands": islands, "topology": "random", "cache": True, "patience": 99}
    whole = kr.optimize(problem, **keywords, generations=23, out=tmp_path / "whole")
    kr.optimize(problem, **keywords, generations=0, out=tmp_path / "parts")
    for generations in (3, 4, 11, 23):
        parts = kr.resume(tmp_path / "parts", generations, problem=problem, local=True)
    assert len(whole.failures)
    assert_same_run(parts, whole)


def test_an_error_in_a_callback_leaves_a_run_to_resume(tmp_path):
    keywords = {**KEYWORDS, "islands": ["rvea", "knea"], "evaluations": 205}
    with pytest.raises(ZeroDivisionError):
        kr.optimize(
            problem_of(), **keywords, out=tmp_path / "a", callback=lambda r: 1 / (r.generations - 4)
        )
    resumed = kr.resume(tmp_path / "a", problem=problem_of(), local=True)
    assert_same_run(resumed, kr.optimize(problem_of(), **keywords, out=tmp_path / "b"))
    assert (
        kr.resume(tmp_path / "a", evaluations=250, problem=problem_of(), local=True).evaluations
        == 250
    )
    with pytest.raises(kr.InputError, match="at least 250"):
        kr.resume(tmp_path / "a", evaluations=100, problem=problem_of(), local=True)


@pytest.mark.parametrize("damage", [lambda b: b[:-40], lambda b: b.replace(b"islands", b"islandz")])
def test_a_damaged_checkpoint_falls_back(tmp_path, straight, caplog, damage):
    out = tmp_path / "run"
    kr.optimize(problem_of(), **KEYWORDS, generations=2, out=out)
    kr.resume(out, 5, problem=problem_of(), local=True)
    newest = max((out / "checkpoint").glob("state-*"))
    newest.write_bytes(damage(newest.read_bytes()))
    assert_same_run(kr.resume(out, 6, problem=problem_of(), local=True), straight)
    assert "damaged" in caplog.text


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (None, "pass it again"),
        (kr.Problem(schaffer, [(-5, 6)], 2), "its variables had"),
        (kr.Problem(schaffer, [(-5, 5)], {"f1": "min", "f2": "max"}), "its objectives had"),
        (problem_of(lambda x: (x[0] ** 2, (x[0] - 3) ** 2)), "for f2, but it now gives"),
    ],
)
def test_a_changed_problem_is_refused_and_the_run_is_untouched(straight, problem, message):
    with pytest.raises(kr.InputError, match=message):
        kr.resume(straight.path, 8, problem=problem, local=True)
    assert kr.load(straight.path)._manifest == straight._manifest


def test_rewritten_code_with_the_same_values_is_accepted(straight):
    rewritten = problem_of(lambda x: [x[0] * x[0], (2 - x[0]) ** 2])
    assert kr.resume(straight.path, 8, problem=rewritten, local=True).generations == 8


def test_the_stored_run_of_format_1_loads_and_resumes(tmp_path):
    out = shutil.copytree(FIXTURE, tmp_path / "run")
    stored = kr.load(out)
    assert (stored.status, stored.generations, stored.evaluations) == ("finished", 3, 96)
    assert stored.table.column_names == ["x1", "x2", "x3", "x4", "f1", "f2", "f3"]
    assert (len(stored.populations), len(stored.migrations), len(stored.failures)) == (24, 3, 0)
    assert len(list(stored.history())) == 3
    resumed = kr.resume(out, generations=6, local=True)
    assert resumed.evaluations == 168
    problem = kr.get_problem("dtlz2", n_obj=3, n_var=4)
    assert problem.evaluate(resumed.X) == pytest.approx(resumed.F)
    assert min(resumed.front["generation"].to_pylist()) <= 3


@pytest.mark.parametrize("opener", [kr.load, kr.resume])
def test_a_newer_format_is_refused_by_name(tmp_path, opener):
    out = shutil.copytree(FIXTURE, tmp_path / "run")
    manifest = json.loads((out / "run.json").read_text())
    (out / "run.json").write_text(json.dumps(manifest | {"format": 99}))
    with pytest.raises(kr.InputError, match="has format 99"):
        opener(out)


def test_loading_runs_no_code(tmp_path, model):
    kr.optimize(model, "knea", pop_size=4, generations=0, out=tmp_path / "run")
    write(tmp_path / "model.py", "raise SystemExit('imported')")
    assert kr.load(tmp_path / "run").evaluations == 4
