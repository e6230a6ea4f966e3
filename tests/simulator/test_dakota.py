"""Dakota's files mean here what they mean to the driver, or are refused."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    assert_linear_outputs,
    needs,
    ran,
    script,
    table,
    uniform,
    write_spec,
)

from sobolrep.errors import RunFailed
from sobolrep.simulator import dakota

# A results file, and the two values that Dakota 6.24 reads from it.
READ = {
    "1 2": [1, 2],
    "1.5e-3 mass\n-2 stress\n": [0.0015, -2],
    "1 f[1]\n2 f[2]\n": [1, 2],
    "+.5\n2. stress": [0.5, 2],
    "1 error\n2 none\n": [1, 2],
    "1 2 done": [1, 2],
    "1.5D+00 2": [1.5, 2],
}
# Dakota reads other values than the driver meant, which are these.
MEANT = {
    "1 stress\n2 mass": [2, 1],
    "1.5D-3 2": [0.0015, 2],
    "0.15-102 2": [0.15e-102, 2],
}
REFUSED = {
    "Error: step 3 diverged at t 0.25": "'Error:' where a value belongs",
    "3 diverged at 0.25": "'at' where a value belongs",
    "1 2 not converged": "'converged' where a value belongs",
    "1 2 [ERROR] diverged": "'ERROR' among its derivatives",
    "1,000 2": "'1,000' where a value belongs",
    "1_000 2": "'1_000' where a value belongs",
    "1 2 3": "3 values for 2 outputs",
    "1 -nan": "1 values for 2 outputs",
    " FAILED 1 2": "reported failure",
    "1 NaN": "found 'NaN'",
    "-inf 2": "found '-inf'",
    "1\n2 mass": "'mass' in the place of 'stress'",
}


def ours(text):
    Path("given").write_text(text)
    return list(dakota.read_results(Path("given"), ["mass", "stress"]).values())


@pytest.mark.parametrize("text", READ | MEANT)
def test_results_that_are_read(text):
    assert ours(text) == (READ | MEANT)[text]


@pytest.mark.parametrize("text", REFUSED)
def test_results_that_fail_the_run(text):
    with pytest.raises(RunFailed) as failure:
        ours(text)
    assert REFUSED[text] in str(failure.value)


def test_a_very_long_word_is_refused_without_backtracking():
    with pytest.raises(RunFailed, match="where a value belongs"):
        ours("1" * 100_000 + "x")


def test_a_driver_may_always_write_its_derivatives():
    assert ours("1 f[1]\n2 f[2]\n[ 3 4 ]\n[5 6]\n[[ 1 0\n 0 1 ]]") == [1, 2]


def test_names_may_hold_spaces(cli):
    command = script(
        "print(open(sys.argv[1]).readlines()[1].split()[0], file=open(sys.argv[2], 'w'))",
        arguments=(),
    )
    inputs = {"wall width": uniform(), "b": uniform()}
    model = {"command": command, "dakota": True}
    cli("design", write_spec(runs=8, inputs=inputs, model=model, outputs=["peak load"]), "-o", "s")
    cli("run", "s")
    given, read = table("s/design.csv")["wall width"], table("s/outputs.csv")["peak load"]
    np.testing.assert_allclose(read, given)


def real(text):
    """What Dakota reads from this results file, or None if it stops."""
    needs("dakota")
    Path("given").write_text(text)
    Path("driver").write_text('#!/bin/sh\ncp "$1" sent; cp given "$2"\n')
    Path("driver").chmod(0o755)
    Path("study.in").write_text(
        """
        environment tabular_data tabular_data_file 'table' freeform output_precision 16
        method list_parameter_study list_of_points 0.5 3 0
        variables continuous_design 1 descriptors 'a'
          discrete_design_range 1 descriptors 'n'
          discrete_design_set string 1 elements 'soft clay' descriptors 'soil'
        interface fork analysis_drivers './driver'
        responses response_functions 2 descriptors 'mass' 'stress' no_gradients no_hessians
        """
    )
    if subprocess.run(["dakota", "study.in"], capture_output=True, check=False).returncode:
        return None
    return list(map(float, Path("table").read_text().split()[-2:]))


@pytest.mark.slow
@pytest.mark.parametrize("text", [*READ, *MEANT, *REFUSED])
def test_results_against_the_real_dakota(text):
    values = real(text)
    if text in READ:
        assert ours(text) == values
    elif text in MEANT:
        assert values in ([1, 2], [1.5, 2], [0.15, 2])
    elif "in the place" in REFUSED[text]:
        assert values == [1, 2]
    else:
        assert values is None or not np.isfinite(values).all()


@pytest.mark.slow
def test_parameters_against_the_real_dakota():
    assert real("1 2") == [1, 2]
    values = {"a": "5.000000000000000e-01", "n": "3", "soil": "soft clay"}
    written = dakota.parameters_file(1, values, ["mass", "stress"]).decode()
    assert written.split() == Path("sent").read_text().split()


def test_a_dakota_driver_runs_unchanged(cli):
    script(
        """
        lines = [line.split() for line in open(sys.argv[1])]
        names = [words[1] for words in lines[:6]]
        assert names == ['variables', 'a', 'b', 'functions', 'ASV_1:y', 'ASV_2:z']
        a, b = float(lines[1][0]), float(lines[2][0])
        open(sys.argv[2], 'w').write('FAIL' if a > 2 else f'{a + 2 * b!r} y\\n{b!r}\\n')
        """,
        arguments=(),
    )
    model = {"command": "{{python}} {{spec_dir}}/model.py", "dakota": True}
    ran(cli, model=model, outputs=["y", "z"])
    assert_linear_outputs()
    np.testing.assert_allclose(table("study/outputs.csv")["z"], table("study/design.csv")["b"])
    failing = write_spec(
        inputs={"a": uniform(3, 4), "b": uniform()}, model=model, outputs=["y", "z"]
    )
    assert "the driver reported failure" in cli("check", failing, code=1).stderr


def test_the_parameters_file_counts_from_1_and_has_no_derivative_of_an_integer():
    text = dakota.parameters_file(7, {"n": "3", "a": "0.5"}, ["y"]).decode()
    assert [" ".join(line.split()) for line in text.splitlines()] == [
        "2 variables",
        "3 n",
        "0.5 a",
        "1 functions",
        "1 ASV_1:y",
        "1 derivative_variables",
        "2 DVV_1:a",
        "0 analysis_components",
        "7 eval_id",
        "0 metadata",
    ]
