"""A budget that would be wasted is pointed out before it is spent."""

import pytest
from helpers import ran, uniform, write_spec

import sobolrep

SECTIONS = {
    "model": {"command": "echo live {{a}} cached 4.5 b {{b}}"},
    "outputs": {"live": {"regex": r"live (\S+)"}, "cached": {"regex": r"cached (\S+)"}},
}


def test_check_names_an_output_that_does_not_change(cli):
    told = cli("check", write_spec(**SECTIONS)).stderr
    assert "cached did not change in 3 runs" in told
    assert "live" not in told


def test_the_first_runs_name_it_too_and_the_study_goes_on(cli):
    told = ran(cli, runs=20, **SECTIONS).stderr
    assert "cached did not change in 8 runs" in told
    assert "20 runs done" in told


def test_replicates_of_one_row_may_well_agree(cli):
    model = {"command": "echo {{b}} {{seed}} 4 {{a}}", "replicates": 8}
    spec = write_spec(
        runs=64, model=model, outputs={"y": {"regex": r"\S+$"}, "z": {"regex": "(4) "}}
    )
    cli("design", spec, "-o", "study")
    told = cli("run", "study", "-j", 1).stderr
    assert "Warning: z did not change" in told


def test_a_python_function_is_watched_too():
    spec = {"inputs": {"a": uniform(), "b": uniform()}}
    with pytest.warns(sobolrep.SobolrepWarning) as told:
        sobolrep.analyze(spec, lambda x: {"y": x.a, "z": 0 * x.b}, study="study", runs=40)
    assert any(str(warning.message).startswith("z did not change") for warning in told)
