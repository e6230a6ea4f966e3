"""What a Result shows and keeps, and `load`."""

import copy
import dataclasses
import doctest
import inspect
import json
import pickle
import re
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import LINEAR, ROOT, assert_exact, ran, table, uniform, write_spec

import sobolrep

SPEC = {
    "title": "A pump",
    "inputs": {"a": uniform(label="Inflow"), "b": uniform(label="Depth")},
    "design": {"runs": 100, "seed": 0},
}


@pytest.fixture(scope="module")
def result():
    return sobolrep.analyze(SPEC, lambda a, b: a - 2 * b)


def test_it_prints_the_conclusions_with_advice_for_python(result):
    text = repr(result)
    assert "more Depth lowers y; more Inflow raises it." in text
    assert "`.indices` has every index" in text
    assert "--" not in text


def test_a_notebook_gets_the_reports_first_screen(result):
    header = re.compile(r"(?s)<header>.*</header>")
    without_picture = re.compile(r'src="[^"]*"')
    shown, page = result._repr_html_(), result.report(".").read_text("utf-8")
    in_notebook, in_report = (without_picture.sub("", header.search(t)[0]) for t in (shown, page))
    assert in_notebook == in_report
    assert "Driven by Depth (80%) and Inflow (20%)" in in_notebook
    rules = re.findall(r"([^{}]*)\{[^{}]*\}", re.sub(r"/\*.*?\*/", "", shown.split("style>")[1]))
    assert all(part.strip().startswith(".sobolrep") for rule in rules for part in rule.split(","))


def test_the_picture_has_the_shares(result):
    figure = result.plot()
    assert [text.get_text() for text in figure.axes[0].texts] == ["80% \u25bc", "20% \u25b2"]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_report_replaces_only_a_report(result):
    assert result.report("a/pump.html") == result.report("a/pump.html") == Path("a/pump.html")
    Path("notes.html").write_text("mine")
    with pytest.raises(sobolrep.InputError, match="Give another path"):
        result.report("notes.html")
    assert Path("notes.html").read_text() == "mine"
    with pytest.raises(sobolrep.InputError, match=r"must end in \.html"):
        result.report("pump.pdf")


def test_changing_what_it_hands_out_changes_nothing_else():
    result = sobolrep.analyze(SPEC, lambda a, b: a - 2 * b, "pick-freeze")
    before = repr(result), result.outputs.copy(), result.inputs.copy()
    for frame in (result.outputs, result.inputs):
        frame.iloc[:, 0] = 0.0
    result.indices["estimate"] = 0.0
    assert repr(result) == before[0]
    assert result.outputs.equals(before[1])
    assert result.inputs.equals(before[2])


def test_it_is_still_a_plain_dataclass_that_can_be_pickled(result):
    assert list(dataclasses.asdict(result)) == ["indices", "runs", "seed", "converged", "layout"]
    for again in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert again.predict([0.5, 0.5]).iloc[0, 0] == pytest.approx(-0.5)
        assert repr(again) == repr(result)
    bare = sobolrep.Result(result.indices, 100, 0, None)
    assert repr(bare).startswith("Result of 100 runs")
    with pytest.raises(sobolrep.SobolrepError, match="has only its indices"):
        bare.plot()


def test_load_agrees_with_the_command_line_and_changes_no_table(cli):
    ran(cli, runs=100, model={"formula": "(a > 0.96) * -999 + (a <= 0.96) * (a + 2 * b)"})
    with pytest.warns(sobolrep.SobolrepWarning):
        loaded = sobolrep.load("study")
    assert not Path("study/indices.csv").exists()
    document = json.loads(cli("estimate", "study", "--format", "json").stdout)
    assert loaded.statistics == document["statistics"]
    assert loaded.indices["estimate"].tolist() == [row["estimate"] for row in document["indices"]]
    assert len(loaded.doubts) == len(document["doubts"]) > 0
    assert "failed_value=[-999]" in loaded.doubts[0]
    pd.testing.assert_frame_equal(loaded.inputs, table("study/design.csv")[["a", "b"]])
    pd.testing.assert_frame_equal(loaded.outputs, table("study/outputs.csv"))


def test_load_runs_nothing(cli):
    cli("design", write_spec(model={"formula": "a + b"}), "-o", "study")
    with pytest.raises(sobolrep.SobolrepError, match=r"no results yet.*`sobolrep.analyze`"):
        sobolrep.load("study")
    assert not Path("study/outputs.csv").exists()


def test_load_under_other_distributions():
    sobolrep.analyze(SPEC, lambda a, b: a + 2 * b, study="study")
    assert_exact(sobolrep.load("study").indices, LINEAR)
    halved = sobolrep.load("study", spec={"inputs": {"a": uniform(), "b": uniform(0, 0.5)}})
    assert_exact(halved.indices, [0.5, 0.5])
    assert "What changed" in halved._repr_html_()


def test_a_result_outlives_its_folder():
    result = sobolrep.analyze(SPEC, lambda a, b: a + 2 * b, "pick-freeze", study="study")
    shutil.rmtree("study")
    assert "A pump" in result.report("report.html").read_text("utf-8")
    assert not Path("study").exists()


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
@pytest.mark.parametrize("number", [1, 2, 3])
def test_studies_of_every_format_load(number):
    shutil.copytree(ROOT / "tests" / "fixtures" / f"study-format-{number}", "old")
    (manifest,) = Path("old").rglob("study.json")
    loaded = sobolrep.load(manifest.parent, max_failed=1, provisional=True)
    design = table(manifest.parent / "design.csv")
    pd.testing.assert_frame_equal(
        loaded.inputs, design.loc[loaded.inputs.index, list(loaded.inputs)]
    )
    assert loaded.runs == len(loaded.inputs) > len(design) / 2


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
@pytest.mark.parametrize("is_replicated", [True, False])
def test_existing_runs_come_back_in_the_order_that_they_were_given(result, is_replicated):
    x = result.inputs
    if not is_replicated:
        x = pd.DataFrame(np.random.default_rng(0).random((100, 2)), columns=["a", "b"])
    x = x.loc[x.index.repeat(2)].reset_index(drop=True)  # replicates are moved to the end
    y = (x.a + x.b).where(x.index != 7)
    again = sobolrep.estimate(x, y)
    np.testing.assert_array_equal(again.inputs, x)
    np.testing.assert_array_equal(again.outputs["y"], y)
    assert again.inputs.index.tolist() == list(range(1, 201))


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_a_results_own_runs_can_be_estimated_again():
    """The switch has the variance 1/4, and b has 1/12."""
    spec = {"inputs": {"on": {"distribution": "categorical", "values": [True, False]}}}
    spec["inputs"]["b"] = uniform()
    first = sobolrep.analyze(spec, lambda on, b: (1 if on else 0) + b, runs=100, seed=0)
    again = sobolrep.estimate(first.inputs, first.outputs, spec)
    assert_exact(again.indices, [0.75, 0.25])
    assert again.predict({"on": [True, False], "b": 0.5})["y"].tolist() == pytest.approx([1.5, 0.5])


PUBLIC = [getattr(sobolrep, name) for name in sobolrep.__all__]
MEMBERS = [member for name, member in vars(sobolrep.Result).items() if not name.startswith("_")]
DOCUMENTED = [one for one in (*PUBLIC, *MEMBERS) if not isinstance(one, str)]


def name_of(public):
    return getattr(public, "fget", public).__name__


@pytest.mark.parametrize("public", DOCUMENTED, ids=name_of)
def test_every_public_name_explains_its_parameters_and_has_a_true_example(public, result):
    text = inspect.getdoc(public)
    if inspect.isfunction(public) or public is sobolrep.Result:
        parameters = set(inspect.signature(public).parameters) - {"self"}
        assert parameters == set(re.findall(r"(?m)^(\w+) : ", text))
    example = doctest.DocTestParser().get_doctest(text, {"result": result}, "example", None, 0)
    with warnings.catch_warnings():
        failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
