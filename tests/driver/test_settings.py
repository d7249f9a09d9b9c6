"""Bad input is refused by name, before any evaluation."""

import numpy as np
import pytest
from runs import problem_of

import kneeray as kr


def never(x):
    pytest.fail("the model was called")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        *[({"pop_size": size}, "pop_size must be at least 4") for size in (1, 2, 3)],
        ({"pop_size": 3, "migrants": 5}, "at least 4"),
        ({"pop_size": 4, "migrants": 5}, "migrants must be at most 4"),
        ({"pop_size": 20_001}, "at most 20,000"),
        ({"pop_size": 10.5}, "whole number"),
        ({"islands": "knae"}, "did you mean 'knea'"),
        ({"islands": []}, "islands is empty"),
        ({"islands": "5000xknea"}, "at most 4,096"),
        ({"islands": [object()]}, "ask and tell"),
        ({"islands": kr.Island("knea", knee_rat=0.3)}, "did you mean 'knee_rate'"),
        ({"islands": kr.Island("knea", knee_rate=7)}, "knea.knee_rate=7"),
        ({"islands": "lbd", "options": {"knea.knee_rate": 0.3}}, "no island runs knea"),
        ({"options": {"mutation_et": 3}}, "did you mean 'mutation_eta'"),
        ({"topology": "rign"}, "did you mean 'ring'"),
        ({"islands": "2xknea", "topology": [(0, 2)]}, "at most 1"),
        ({"topology": [(1, 1)]}, "to itself"),
        ({"generations": 5, "evaluations": 500}, "not both"),
        ({"generations": -1}, "at least 0"),
        ({"islands": "2xknea", "evaluations": 199}, "at least 200"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"migrate_every": 0}, "migrate_every"),
        ({"emigrants": "kness"}, "did you mean 'knees'"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"local": True, "workers": 2}, "local runs in this process"),
        ({"time_limit": 0}, "time_limit"),
        ({"cache": "no"}, "True or False"),
        ({"log_evaluations": True}, "needs a folder"),
        ({"generation": 5}, "did you mean 'generations'"),
        ({"initial": [[0], [9]]}, "row 1: x1 = 9 is above its upper bound 5"),
        ({"initial": [[0, 1]]}, r"shape \(n, 1\)"),
        ({"initial": [[np.nan]]}, "not a number"),
    ],
)
def test_refused(keywords, message):
    with pytest.raises(kr.InputError, match=message):
        kr.optimize(problem_of(never), **keywords)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": [(1, 0)], "objectives": 2}, "'x1': bounds are reversed"),
        ({"bounds": [(0, np.inf)], "objectives": 2}, "finite"),
        ({"bounds": [(0, 1)], "objectives": 1}, "at least 2"),
        ({"bounds": [(0, 1)], "objectives": 31}, "at most 30"),
        ({"bounds": [(0, 1)], "objectives": {"a": "min", "b": "up"}}, "'b' must be"),
        ({"variables": {"a": (0, 1)}, "objectives": ["a", "b"]}, "used twice"),
        ({"objectives": 2}, "either bounds"),
        ({"bounds": [(0, 1)], "objectives": 2, "timeout": 0}, "timeout"),
    ],
)
def test_bad_problem(keywords, message):
    with pytest.raises(kr.InputError, match=message):
        kr.Problem(never, **keywords)


def test_populations_beyond_memory():
    wide = kr.Problem(never, bounds=[(0, 1)] * 20_000, objectives=2)
    with pytest.raises(kr.InputError, match="GB of memory"):
        kr.optimize(wide, islands="4096xknea", pop_size=20_000)


def test_options_and_sizes_are_resolved_and_recorded():
    islands = ["2xKnEA", kr.Island("kpea", pop_size=6, knee_rate=0.2)]
    options = {"knea.knee_rate": 0.3, "mutation_eta": 5}
    result = kr.optimize(
        problem_of(), islands, options=options, pop_size=8, generations=0, local=True
    )
    stored = result.settings["islands"]
    assert [(i["algorithm"], i["pop_size"], i["options"]["knee_rate"]) for i in stored] == [
        ("knea", 8, 0.3),
        ("knea", 8, 0.3),
        ("kpea", 6, 0.2),
    ]
    assert all(i["options"]["mutation_eta"] == 5 and i["options"]["normalize"] for i in stored)
    assert result.settings["migrants"] == 1


def test_benchmarks_run_unscaled_as_in_the_papers():
    result = kr.optimize("dtlz2", "knea", n_obj=4, pop_size=8, generations=0)
    assert result.F.shape[1] == 4
    assert not result.settings["islands"][0]["options"]["normalize"]


def test_the_ensemble_has_a_name_that_can_be_repeated():
    def islands(given):
        return kr.optimize("dtlz2", given, generations=0, seed=1, local=True).settings["islands"]

    assert islands("2xEnsemble") == 2 * islands(None)
    assert islands("ensemble") != islands("knea,kpea,lbd")
