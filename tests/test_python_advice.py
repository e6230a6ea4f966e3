"""Python gets advice that it can follow, and a report gets the facts alone."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import script, uniform, write_spec

import sobolrep
from sobolrep.diagnostics.doubts import Doubt
from sobolrep.errors import Message, SobolrepError
from sobolrep.estimators.options import Options
from sobolrep.existing.frames import given_runs
from sobolrep.existing.runs import Picks
from sobolrep.outputs.layout import ragged
from sobolrep.outputs.values import Missing
from sobolrep.spec.load import load_spec
from sobolrep.study.folder import Study
from sobolrep.workflows.listener import Collector, Listener
from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs

SPEC = {"inputs": {"a": uniform(), "b": uniform()}}
QUICK = {"estimator": "pick-freeze", "resamples": 20, "seed": 1, "runs": 200}
COMMAND = re.compile(r"(?<![\w-])--[a-z]| -[oj] |`sobolrep [a-z]")

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")


def linear(x):
    return x.a + 2 * x.b


def in_python(message):
    """Its text for Python, where commands may only follow the words "in a terminal"."""
    text = Message.of(message).for_python()
    assert not COMMAND.search(re.split("[Ii]n a terminal", text)[0]), text
    return text


def refusal(function, *arguments, **options):
    with pytest.raises(SobolrepError) as raised:
        function(*arguments, **options)
    return in_python(raised.value)


def told_of(rows, *, ignore=(), **options):
    """The warnings and doubts about existing runs, whose output is y."""
    collector = Collector(Listener())
    runs = given_runs(rows, "y", Picks(ignore=ignore), None)
    analysis = estimate_existing_runs(runs, None, Options(resamples=20, **options), collector)
    told = [*map(Message.of, collector.warnings), *analysis.doubts]
    for message in told:
        assert re.fullmatch(r"[^`]+\.", message.fact), message.fact
        assert not COMMAND.search(message.fact)
    return told


@pytest.fixture
def rows():
    x = pd.DataFrame(np.random.default_rng(0).random((200, 2)), columns=["a", "b"])
    return x.assign(y=linear(x))


def test_further_advice_keeps_the_parts_of_both_messages():
    first = Message("It broke.", "Pass --mend.", in_python="Pass `mend=True`.")
    both = first.with_advice(Message("It is old.", "Pass --new.", in_python="Pass `new=True`."))
    assert both == "It broke. Pass --mend. It is old. Pass --new."
    assert both.fact == "It broke."
    assert both.for_python() == "It broke. Pass `mend=True`. It is old. Pass `new=True`."


def test_a_doubt_keeps_its_parts_between_processes():
    found = Message("it is odd.", "Pass --even.", in_python="Pass `even=True`.")
    doubt = pickle.loads(pickle.dumps(Doubt.about("a: b", found, ["c"])))
    assert doubt == "a: b: it is odd. The same is true of c. Pass --even."
    assert (doubt.output, doubt.finding) == ("a: b", "it is odd. The same is true of c.")
    assert doubt.for_python().endswith("c. Pass `even=True`.")


def test_why_an_output_is_missing_is_a_fact_unless_it_names_a_key():
    assert Missing("", "a value is empty").in_run(3).fact == "In run 3, a value is empty."
    assert Missing("", "pick with `where`").in_run(3).fact == ""
    uneven = Missing("", ragged(2, 3)).in_run(3)
    assert uneven.fact.startswith("In run 3, it has 2 value(s)")
    assert "`" not in uneven.fact
    assert "call `sobolrep.analyze` again" in in_python(uneven)


def test_too_many_failures():
    def model(x):
        return linear(x).where(x.a < 0.9)

    text = refusal(sobolrep.analyze, SPEC, model, **QUICK)
    assert "raise `max_failed`" in text
    assert "`retry_failed=True`" in text
    assert sobolrep.analyze(SPEC, model, max_failed=0.2, **QUICK).runs == 200


def test_kinds_that_need_a_fit():
    spec = SPEC | {"estimate": {"kinds": ["shapley"]}}
    assert "pass `kinds='first'`" in refusal(sobolrep.analyze, spec, linear, **QUICK)
    assert set(sobolrep.analyze(spec, linear, kinds="first", **QUICK).indices["kind"]) == {"first"}


def test_folders_that_cannot_hold_the_study():
    Path("file").touch()
    assert "folder as `study`" in refusal(sobolrep.analyze, SPEC, linear, study="file", **QUICK)
    Path("used").mkdir()
    Path("used/outputs.csv").touch()
    assert "folder as `study`" in refusal(sobolrep.analyze, SPEC, linear, study="used", **QUICK)
    sobolrep.analyze(SPEC, linear, study="study", **QUICK)
    other = SPEC | {"total": True}
    assert "folder as `study`" in refusal(sobolrep.analyze, other, linear, study="study", **QUICK)
    assert "sobolrep.analyze(spec, study=" in refusal(Study.open, Path("used"))


def test_files_that_are_no_spec():
    Path("list.yaml").write_text("- a")
    assert refusal(load_spec, "list.yaml").startswith("list.yaml:1: is not a spec; in a terminal")
    assert "or a dict" in refusal(load_spec, ".")


def test_a_program_that_always_fails():
    spec = write_spec(runs=60, model={"command": script("sys.exit(3)")})
    text = refusal(sobolrep.analyze, spec, jobs=1)
    assert "exit code 3" in text
    assert "call `sobolrep.analyze` again" in text


def test_a_study_that_is_not_finished(cli):
    cli("design", write_spec(model={"formula": "a + b"}), "-o", "study")

    assert "calling `sobolrep.analyze` with this `study`" in refusal(sobolrep.load, "study")
    cli("run", "study", "--shard", "1/2")
    assert "`provisional=True`" in refusal(sobolrep.load, "study")
    assert sobolrep.load("study", provisional=True).runs == 10
    assert sobolrep.analyze("spec.yaml", study="study").runs == 20


@pytest.mark.parametrize(
    ("estimator", "advice"),
    [("corrected", "Give them as `spec`"), ("walsh", "`estimator='auto'`"), ("janon", "'auto'")],
)
def test_estimators_that_cannot_serve_existing_runs(rows, estimator, advice):
    assert advice in refusal(sobolrep.estimate, rows, "y", estimator=estimator)


def test_columns_that_are_in_the_way(rows):
    gappy = rows.assign(note=rows["a"].where(rows.index > 0))
    assert "pass `ignore='note'`" in refusal(sobolrep.estimate, gappy, "y")
    assert told_of(gappy, ignore=["note"])
    assert "pass their names as `outputs`" in refusal(sobolrep.estimate, rows, rows[["y"]])
    assert "The other columns are the inputs" in refusal(sobolrep.estimate, rows, ["a", "b", "y"])


def test_ids_that_do_not_match(rows):
    x, y = rows[["a", "b"]].assign(run=range(200)), rows[["y"]].assign(run=range(100, 300))
    assert "pass `ignore='run'`" in refusal(sobolrep.estimate, x, y)
    assert sobolrep.estimate(x, y, ignore="run", resamples=20).runs == 200
    assert "leave `id` out" in refusal(sobolrep.estimate, x, rows[["y"]], id="run")


def test_rows_that_are_not_independent(rows):
    walk = rows[["a", "b"]].sub(0.5).cumsum()
    assert "distributions as `spec`" in refusal(sobolrep.estimate, walk, linear(walk))


def test_warnings_and_doubts_about_existing_runs(rows):
    spoilt = rows.assign(twin=2 * rows["a"], y=rows["y"].where(rows.index > 4, -9999))
    told = told_of(spoilt)
    advice = " ".join(map(in_python, told))
    assert "A `spec` would add a fit" in advice
    assert "pass `ignore='twin'`" in advice
    assert "pass `failed_value=[-9999]`" in advice
    assert told[-1].output == "y"
    assert told[-1].finding.startswith("5 of 200 runs give exactly -9999")
    mended = " ".join(told_of(spoilt, ignore=["twin"], failed_value=(-9999,)))
    assert "twin" not in mended
    assert "-9999" not in mended


def test_a_distribution_that_is_no_dict():
    text = refusal(sobolrep.analyze, {"inputs": {"a": (0, 1)}}, linear)
    assert "must be a dict such as {'distribution': 'uniform', 'low': 0, 'high': 1}" in text


def test_the_error_itself_has_pythons_advice_and_none_of_our_frames():
    with pytest.raises(sobolrep.InputError) as raised:
        sobolrep.load("nowhere")
    assert str(raised.value).endswith("Make one with `sobolrep.analyze(spec, study=folder)`.")
    assert len(raised.traceback) == 2
