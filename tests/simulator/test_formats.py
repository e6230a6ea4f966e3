"""How a value is spelt for the program."""

from pathlib import Path

import numpy as np
import pytest
from helpers import (
    ran,
    script,
    table,
    uniform,
    write_spec,
)


def test_integers_and_categories_keep_their_spelling(cli):
    Path("spec.yaml").write_text(
        "inputs:\n  n: {distribution: integer, low: 220, high: 221}\n"
        "  c: {distribution: categorical, values: [010, 1.50, NO, true, 1e3, null]}\n"
        "constants: {k: 007}\ndesign: {runs: 48, seed: 1}\n"
        "model: {command: 'echo {{n}} {{c}} {{k}}'}\noutputs: {y: {regex: '^\\d+'}}\n"
    )
    cli("analyze", "spec.yaml", "-o", "study")
    received = [path.read_text().split() for path in Path("study/runs").rglob("stdout.txt")]
    assert list(map(set, zip(*received, strict=True))) == [
        {"220", "221"},
        {"010", "1.50", "NO", "true", "1e3", "null"},
        {"007"},
    ]


@pytest.mark.parametrize(
    ("placeholder", "expected"),
    [("{{a:6.2f}}", "6 characters wide"), ("{{b:10.3f}}", "rounds every value to '0.000'")],
)
def test_a_field_that_overflows_or_flattens_is_refused(cli, placeholder, expected):
    spec = write_spec(
        inputs={"a": uniform(0, 1200), "b": uniform(1e-6, 2e-6)},
        model={"command": f"echo {placeholder}"},
    )
    message = cli("analyze", spec, "-o", "study", code=2).stderr
    assert placeholder in message
    assert expected in message


def test_a_program_that_reads_twenty_characters_gets_the_whole_number(cli):
    inputs = {"a": uniform(-7.9e-9, -7.8e-9), "b": uniform(1e9, 1e9 + 1)}
    body = "print(float(sys.argv[1][:20]), b - 1e9, sys.argv[3])"
    command = script(body, arguments=("{{a}}", "{{b}}", "{{a:.17e}}"))
    outputs = {"y": {"regex": r"\S+", "match": "all"}}
    ran(cli, runs=20, inputs=inputs, model={"command": command}, outputs=outputs)
    design, read = (
        table(f"study/{name}.csv", dtype=str).map(float) for name in ("design", "outputs")
    )
    np.testing.assert_allclose(read["y[1]"], design["a"], rtol=1e-11)
    np.testing.assert_allclose(read["y[2]"], design["b"] - 1e9, atol=1e-7)
    assert read["y[3]"].equals(design["a"])
