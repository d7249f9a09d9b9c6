"""A run in a real notebook. It needs nbclient and ipykernel."""

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
pytest.importorskip("ipykernel")

CELL = """
import time
import kneeray as kr

def model(x):
    time.sleep(0.02)
    return x[0] ** 2 + x[1], (x[0] - 2) ** 2 + x[1]

kr.optimize(kr.Problem(model, [(0, 2)] * 2, objectives=2), evaluations=40, workers=2, seed=1)
"""


@pytest.mark.slow
def test_a_cell_shows_one_line_of_progress_and_the_result(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(CELL)])
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    *streams, shown = notebook.cells[0].outputs
    printed = "".join(stream.text for stream in streams)
    assert "ipywidgets" not in printed
    last = printed.split("\r")[-1]
    assert "40/40 evaluations" in last and "front" not in last
    assert "40 evaluations" in shown.data["text/html"]
