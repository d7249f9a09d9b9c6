import json
import re
import shutil
from html import unescape
from xml.etree import ElementTree

import numpy as np
import pytest
from awkward_run import MASS, STIFFNESS, awkward_run

import kneeray as kr
from kneeray.cli.report import report
from kneeray.report import course
from kneeray.report.columns import columns_of
from kneeray.report.documents import report_html
from kneeray.report.page import whole_table
from kneeray.report.view import MOST_ROWS, log_fits, view_of
from kneeray.tables.fronts import front_of, read_front

K = "a,b\n0,10\n1,6\n2,2\n6,1\n10,0\n"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return awkward_run(tmp_path_factory.mktemp("report") / "run")


def body(html):
    return html[html.index("<main>") : html.index("</main>")]


def page_of(result):
    return body(report_html(view_of(front_of(result))))


def file_page(text, tmp_path):
    (tmp_path / "a.csv").write_text(text)
    return body(report_html(view_of(read_front(tmp_path / "a.csv"))))


def headings(page):
    return re.findall("<h2>(.*?)</h2>", page)


def test_a_runs_page_has_every_section_with_the_knees_first(run):
    page = page_of(run)
    sections = ["Knees", "Explore", "Convergence", "Islands", "Failures", "Settings"]
    assert headings(page) == sections
    assert f"row {run.knees().indices[0]}</small>" in page
    assert f"{len(run.failures)} of {run.evaluations} evaluations failed" in page
    assert f"of {sum(run.migrations['sent'].to_pylist())} migrants" in page
    assert sum(course.contributions(run).values.values()) == len(run.F)


def test_users_text_is_never_markup(run):
    for page in (page_of(run), run._repr_html_()):
        assert not re.search("<img src=x|<h1>beam|<i>ti|<u>|<b>ü", page)
        assert MASS in unescape(page) and STIFFNESS in unescape(page)


def test_a_problem_without_a_name_goes_by_its_objectives():
    problem = kr.Problem(lambda x: (x[0], -x[0]), [(0, 1)], ["mass", "sag"])
    result = kr.optimize(problem, "knea", pop_size=4, generations=0)
    assert "<h1>mass vs sag</h1>" in report_html(view_of(front_of(result)))
    assert "<b>mass vs sag</b>" in result._repr_html_()
    told = kr.Optimizer(kr.Problem(None, [(0, 1)], 5), pop_size=4)
    told.tell(np.repeat(told.ask(), 5, axis=1))
    assert repr(told.result()).startswith("<Result of f1 vs 4 others: running")


def test_convergence_rises_towards_the_final_front(run):
    ((evaluations, volume),) = course.convergence(run)["hypervolume"].series.values()
    assert evaluations[-1] == run.evaluations and volume[0] < volume[-1] <= 100 + 1e-9


def test_runs_without_a_folder_or_a_front_or_an_end(run, tmp_path):
    assert "kept no history" in page_of(awkward_run())
    problem = kr.Problem(lambda x: [x[0], -x[0], 6 - x[0]], [(-5, 5)], objectives=2, constraints=1)
    infeasible = kr.optimize(problem, islands="nsga2", pop_size=8, generations=2, seed=1)
    page = page_of(infeasible)
    assert "No design met all" in page and headings(page)[0] == "The designs nearest to feasible"
    assert "No design met all" in infeasible._repr_html_()
    with pytest.raises(kr.RunError):
        broken = kr.Problem(lambda x: 1 / 0, [(0, 1)], objectives=2)
        kr.optimize(broken, islands="nsga2", pop_size=8, seed=1, out=tmp_path / "failed")
    page = page_of(kr.load(tmp_path / "failed"))
    assert "This run failed" in page and "ZeroDivisionError" in page
    manifest = shutil.copytree(run.path, tmp_path / "killed") / "run.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"status": "running"}))
    assert "can be resumed" in page_of(kr.load(tmp_path / "killed"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "No knee: too few"),
        ("1,1\n", "A compromise, not a knee"),
        ("0,4\n1,3\n2,2\n3,1\n4,0\n", "No knee: the front is flat"),
        (K + "nan,1\n", "set aside"),
        (K + "7,7\n", '"states":[0,0,0,0,0,1]'),
        ("a,b,c\n0,1e308,5\n1,1,5\n9,-1e308,5\n", "Explore"),
        ("a,b\n1000000000,10\n1000000002,2\n1000000010,0\n", "1,000,000,002"),
    ],
)
def test_pages_of_odd_files(text, said, tmp_path):
    assert said in file_page(text, tmp_path)


def test_a_large_front_is_sampled_around_its_knees_and_extremes(tmp_path):
    t = np.linspace(0, 1, 26_000)
    np.save(tmp_path / "a.npy", np.column_stack([t, (1 - t) ** 4]))
    view = view_of(read_front(tmp_path / "a.npy"))
    assert len(set(view.rows)) == len(view.rows) <= MOST_ROWS
    assert view.rows[0] == view.knees[0].row and {0, 25_999} <= set(view.rows)
    assert "of 26,000 rows" in body(report_html(view))


def test_figures_in_every_format(run, tmp_path, capsys):
    report(run.path, str(tmp_path / "a.pdf"), str(tmp_path / "all"), "svg", as_json=True)
    assert len(json.loads(capsys.readouterr().out)["files"]) == 7
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    for path in (tmp_path / "all").iterdir():
        ElementTree.parse(path)
    run.report(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    knees = run.plot().axes[0].collections[-1].get_offsets()
    np.testing.assert_array_equal(knees, run.F[run.knees().indices])


def test_wrong_flags_are_refused_before_reading(tmp_path):
    for flags, cause in [
        ({"to": "a.docx"}, "must end in"),
        ({"formats": "jpg"}, "format"),
        ({"formats": ","}, "no figure format"),
        ({"figures": ""}, "needs a folder"),
        ({"where": ["a <"]}, "cannot read"),
        ({"count": 0}, "at least 1"),
    ]:
        with pytest.raises(kr.InputError, match=cause):
            report(str(tmp_path / "missing.csv"), **flags)


def test_a_title_reaches_the_figures_and_a_flag_without_effect_gets_a_note(run, tmp_path, capsys):
    report(run.path, str(tmp_path / "a.svg"), title="Bracket study", formats="pdf")
    assert "Bracket study" in (tmp_path / "a.svg").read_text("utf-8")
    assert "--formats is for --figures" in capsys.readouterr().err


def test_every_kind_of_column_reaches_the_page():
    def model(design):
        mass = design["w"].sum() + design["tour"].index("a") + design["gap"]
        extras = {"heat": mass, "ok": mass > 2, "mesh": f"m{mass}", "late": 1 if mass > 2 else None}
        return {"mass": mass, "sag": 1 / mass, **extras}

    variables = {
        "w": kr.Array(kr.Real(0, 1), 2),
        "tour": kr.Permutation(["a", "b", "c"]),
        "gap": kr.Real(0.25, 1, step=0.25),
        "size": kr.Choice(["S", "M", "L"], ordered=True),
        "rate": kr.Real(1e-6, 1, log=True),
    }
    limits = {"heat": "<= 4", "mass": (0.5, 9)}
    problem = kr.Problem(model, variables=variables, objectives=["mass", "sag"], constraints=limits)
    result = kr.optimize(problem, "nsga2", pop_size=24, generations=3, seed=1)
    columns = {column["name"]: column for column in columns_of(view_of(front_of(result)))}
    assert sorted(columns) == sorted(result.table.column_names)
    assert columns["size"]["labels"] == ["S", "M", "L"] and columns["size"]["axis"]
    assert (columns["heat"]["role"], columns["heat"]["limit"]) == ("constraint", "<= 4")
    assert [columns[name]["kind"] for name in ("ok", "mesh")] == ["choice", "text"]
    assert columns["rate"]["log"] and not columns["gap"]["log"]
    page = unescape(page_of(result))
    assert "tour\xa0=\xa0[" in page and "minimise, >= 0.5 and <= 9" in page and "2 values" in page


def test_zeros_with_rounding_errors_get_no_log_axis():
    assert log_fits(np.logspace(-9, 0, 40))
    assert not log_fits(np.logspace(-81, 0, 40))
    assert not log_fits(np.zeros(40)) and not log_fits(-np.logspace(-9, 0, 40))


def test_log_axes_go_where_values_span_decades_and_outliers_are_marked(tmp_path):
    t = np.linspace(0, 1, 200)
    F = np.vstack([np.c_[10 ** (9 * t), 1 - t, 1e-18 + t**2], [0.999, 1e4, 1e-18]])
    np.save(tmp_path / "a.npy", F)
    view = view_of(read_front(tmp_path / "a.npy"))
    assert view.log_axes == [True, False, False]
    assert view.rows[view.states == 2].tolist() == [200]
    report(str(tmp_path / "a.npy"), str(tmp_path / "a.svg"))
    assert "Far outliers" in (tmp_path / "a.svg").read_text("utf-8")
    report(str(tmp_path / "a.npy"), str(tmp_path / "a.svg"), keep_outliers=True)
    assert "Far outliers" not in (tmp_path / "a.svg").read_text("utf-8")


def test_limits_cut_the_page_down(run, tmp_path):
    run.report(tmp_path / "a.html", where="plies <= 6", count=2, title="Thin ones")
    page = body((tmp_path / "a.html").read_text("utf-8"))
    rows = json.loads(re.search(r'"rows":(\[.*?\])', page)[1])
    assert sorted(rows) == np.flatnonzero(run.table["plies"].to_numpy() <= 6).tolist()
    assert "<h1>Thin ones</h1>" in page and "limited to plies &lt;= 6" in page


def test_runs_and_files_are_laid_over_one_another_by_name(run, tmp_path):
    (tmp_path / "a.csv").write_text(K)
    (tmp_path / "b.csv").write_text("b,a,note\n1.5,1.5,new\n7,7,poor\n")
    paths = [str(tmp_path / name) for name in ("a.csv", "b.csv")]
    report(paths[0], str(tmp_path / "a.html"), more=paths[1:])
    page = body((tmp_path / "a.html").read_text("utf-8"))
    assert "row 0 of b.csv</small>" in page and headings(page)[:3] == ["Knees", "Explore", "Runs"]
    again = kr.load(shutil.copytree(run.path, tmp_path / "again"))
    run.report(tmp_path / "b.html", others=[again])
    assert "% of the joint front" in (tmp_path / "b.html").read_text("utf-8")
    run.report(tmp_path / "b.png", others=awkward_run())
    for more, cause in [(run.path, "different objectives"), (paths[0], "given twice")]:
        with pytest.raises(kr.InputError, match=cause):
            report(paths[0], str(tmp_path / "c.html"), more=[more])


def test_a_wide_table_goes_on_below_and_loses_no_column():
    header = ["problem", *(f"configuration{k}" for k in range(30))]
    markup = whole_table(header, [["dtlz2", *range(30)]])
    assert markup.count("<table") == markup.count("dtlz2") > 2
    assert re.findall(r"configuration\d+", markup) == header[1:]
