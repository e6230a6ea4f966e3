"""The example notebook runs in a real kernel, and shows what it says."""

import io
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from helpers import ROOT
from nbclient import NotebookClient

SLOW_MODEL = """
import time
def slow(rain, paved, pond_area, outlet, soak):
    time.sleep(0.02)
    return rain
sobolrep.analyze({"inputs": spec["inputs"]}, slow, "pick-freeze", runs=100);
"""


class Watching(NotebookClient):
    """Keeps the lines of progress, which are gone from the finished notebook."""

    def __init__(self, notebook):
        super().__init__(notebook, timeout=300)
        self.progress = []

    def process_message(self, msg, cell, cell_index):
        if msg["msg_type"] == "update_display_data":
            self.progress.append(msg["content"]["data"].get("text/plain"))
        return super().process_message(msg, cell, cell_index)


@pytest.mark.slow
def test_the_example_notebook():
    notebook = nbformat.read(ROOT / "docs" / "first-study.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(SLOW_MODEL))
    client = Watching(notebook)
    client.execute()

    def shown(code, kind):
        (cell,) = (one for one in notebook.cells if code in one.source and "outputs" in one)
        return cell.outputs[-1]["data"][kind]

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert "raises the peak" in shown("runs=200", "text/html")
    assert shown("again.plot()", "image/png")
    (plans,) = pd.read_html(io.StringIO(shown("plans.assign", "text/html")))
    assert plans["predicted"].tolist() == pytest.approx(plans["simulated"].tolist(), rel=0.01)
    assert Path("pond-report.html").exists()

    assert any(text and " of 100 runs, " in text and "left" in text for text in client.progress)
    assert any(text and "fits" in text for text in client.progress)
    assert not any(output.get("data") for output in notebook.cells[-1].outputs)
