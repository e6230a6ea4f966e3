"""The spec's `estimate` section."""

import json
from pathlib import Path
from typing import get_args

import pytest
from helpers import ran, uniform, write_spec

import sobolrep
from sobolrep.estimators.options import ESTIMATOR_NAMES
from sobolrep.kinds import KINDS
from sobolrep.spec import schema

MODEL = {"formula": "a + 2 * b - (a > 0.9) * (a + 2 * b + 9999)"}
SECTION = {"kinds": "total", "failed_value": -9999, "max_failed": 0.2, "level": 0.8}


def shown(cli, *arguments):
    document = json.loads(cli(*arguments, "--format", "json").stdout)
    kinds = {row["kind"] for row in document["indices"]}
    return document["failed"], document["level"], kinds


@pytest.mark.slow
def test_it_can_be_added_after_the_runs_and_a_flag_outranks_it(cli):
    ran(cli, runs=60, model=MODEL)
    write_spec(runs=60, model=MODEL, estimate=SECTION)
    assert shown(cli, "estimate", "study") == (6, 0.8, {"first", "total"})
    flags = ("--level", 0.95, "--kinds", "first")  # the first is the flag's own default
    assert shown(cli, "estimate", "study", *flags) == (6, 0.95, {"first"})
    other = write_spec("other.yaml", estimate={"level": 0.7})
    assert shown(cli, "estimate", "study", "--spec", other) == (6, 0.7, {"first", "total"})
    status = cli("status", "study").stdout
    assert "54 done, 6 failed" in status
    assert "Next: sobolrep estimate" in status
    cli("report", "study")
    assert "80% intervals" in Path("study/report.html").read_text("utf-8")


def test_the_study_keeps_it_for_when_the_spec_is_gone_or_spoilt(cli):
    spec = write_spec(runs=60, model=MODEL, estimate=SECTION)
    expected = shown(cli, "analyze", spec, "-o", "study")
    assert expected == (6, 0.8, {"first", "total"})
    write_spec(runs=60, model=MODEL, estimate=SECTION | {"kinds": ["totals"]})
    assert "did you mean 'total'" in cli("estimate", "study", code=2).stderr
    Path(spec).write_text("inputs: [")
    assert "spec file has a mistake" in cli("estimate", "study").stderr
    Path(spec).unlink()
    assert shown(cli, "estimate", "study") == expected


@pytest.mark.parametrize(("given", "kinds"), [({}, {"first", "total"}), ({"kinds": ()}, {"first"})])
def test_python_takes_it_too(given, kinds):
    spec = {"inputs": {"a": uniform(), "b": uniform()}, "estimate": {"kinds": ["total"]}}
    result = sobolrep.analyze(spec, lambda x: x.a + x.b, runs=100, seed=0, **given)
    assert set(result.indices["kind"]) == kinds


def test_it_knows_the_same_names_as_the_flags():
    assert get_args(schema.Estimator) == ESTIMATOR_NAMES
    assert set(get_args(schema.KindName)) == set(KINDS)
