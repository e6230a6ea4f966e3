"""`sobolrep check`."""

import pytest
from helpers import (
    cube,
    script,
    write_spec,
)

from sobolrep.errors import duration
from sobolrep.report.cost import cost_sentences
from sobolrep.spec.load import load_spec
from sobolrep.workflows.inspection.trial import Trial, TriedOutput
from sobolrep.workflows.setup import Setup


def test_a_missing_program_and_a_script_left_behind_are_explained(cli):
    assert (
        "no program 'no-such-simulator'"
        in cli("check", write_spec(model={"command": "no-such-simulator"}), code=1).stderr
    )
    script("print(1)")
    assert (
        "{{spec_dir}}/model.py"
        in cli("check", write_spec(model={"command": "{{python}} model.py"}), code=1).stderr
    )


@pytest.mark.parametrize(
    ("output", "code", "expected"),
    [
        ({"regex": r"y = (\S+)"}, 1, "give it `file: report.txt`"),
        ({"file": "reprot.txt"}, 1, "The run wrote: report.txt"),
        ({"file": "report.txt", "regex": r"= (\S+)"}, 0, "matches several values (1, 2)"),
    ],
)
def test_check_advises_on_the_usual_mistakes_with_outputs(cli, output, code, expected):
    model = {"command": script("open('report.txt', 'w').write('y = 1 z = 2')")}
    assert (
        expected in cli("check", write_spec(model=model, outputs={"y": output}), code=code).stderr
    )


def test_a_lognormal_mean_is_of_the_input_itself_and_check_shows_it(cli):
    laws = {"k": {"mean": 5, "sd": 0.4}, "m": {"log_mean": 5, "log_sd": 0.4}}
    shown = cli(
        "check",
        write_spec(
            inputs={name: {"distribution": "lognormal", **law} for name, law in laws.items()}
        ),
    ).stdout
    rows = {
        line.split()[0]: line.split()[2:5:2] for line in shown.splitlines() if "lognormal" in line
    }
    assert rows == {"k": ["5", "4.984"], "m": ["160.8", "148.4"]}  # exp(5.08) and exp(5)


def test_check_tries_rows_of_the_design_too(cli):
    spec = write_spec(model={"command": script("assert len(sys.argv[1]) < 9; print(a)")})
    assert "two rows of the design failed" in cli("check", spec, code=1).stderr


def test_check_says_what_a_growing_study_may_cost():
    """A run takes a minute, on 2 cores."""
    spec = {
        "inputs": cube(2),
        "design": {"runs": 64},
        "model": {"command": "simulate {{x1}} {{x2}}"},
    }
    setup = Setup.new(load_spec(spec | {"stop": {"tolerance": 0.01, "max_runs": 2000}}))
    trial = Trial(60, {"y": TriedOutput(["y"], [0], {}, "")})
    first, usual, most, fitting = cost_sentences(setup, trial, cores=2)
    assert first == f"The first 64 runs take about {duration(32 * 60)} on 2 cores."
    assert usual.endswith(
        f"1,200 runs in all, which would take {duration(6000)} to {duration(36_000)}."
    )
    assert most == f"The limit of 2,000 runs would take {duration(60_000)}."
    assert fitting.startswith("Fitting the outputs")
