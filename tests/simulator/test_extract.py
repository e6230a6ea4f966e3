"""From what a run wrote to its outputs."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    counting_script,
    ran,
    read_output,
    table,
    write_spec,
)

from sobolrep import limits
from sobolrep.errors import RunFailed

LOG = "step 1 load = 3.0\nstep 2 load = -5.0\nstep 3 load = 1.0D+01\n"
TABLE = "A title\n\nZone;  Kind ;Flow\n1 North;car;1,5\n2 South;car;-2,5\n3 North East;bus;999,9\n"
JSON = json.dumps({"result": {"total": 7, "links": [{"flow": 1}, {"flow": 4}]}})


def test_fortran_numbers_are_read_and_its_stars_are_a_failure(cli):
    command = counting_script(
        "print(['1.5D+03', '0.15-102', '**********', '-.5d0'][int(sys.argv[3]) % 4])"
    )
    cli("design", write_spec(runs=8, model={"command": command}), "-o", "study")
    cli("run", "study", code=1)
    np.testing.assert_array_equal(
        table("study/outputs.csv")["y"][:4], [0.15e-102, np.nan, -0.5, 1500]
    )


@pytest.mark.parametrize(
    ("text", "output", "expected"),
    [
        (LOG, {"regex": r"load = (\S+)"}, [10]),
        (LOG, {"regex": r"load = (\S+)", "match": "first"}, [3]),
        (LOG, {"regex": r"load = (\S+)$", "match": "all"}, [3, -5, 10]),
        *(
            (LOG, {"regex": r"= (\S+)", "match": "all", "reduce": steps}, [value])
            for steps, value in [
                (["abs", "mean"], 6),
                (["abs", "var"], 13),
                ("min", -5),
                ("max", 10),
                ("sum", 8),
                ("last", 10),
            ]
        ),
        (TABLE, {"column": "flow", "where": {"Kind": "bus"}}, [999.9]),
        (TABLE, {"column": "Flow", "where": {"Zone": 2}}, [-2.5]),
        (TABLE, {"column": "Flow", "where": {"Zone": "North"}}, [1.5]),
        (TABLE, {"column": "Flow", "ignore": 999.9}, [1.5, -2.5]),
        ("0 4.5\n1 5.5\n", {"column": 2}, [4.5, 5.5]),
        (JSON, {"json": "result.total"}, [7]),
        (JSON, {"json": "$.result.links[1].flow"}, [4]),
        (JSON, {"json": "result.links[*].flow"}, [1, 4]),
        ("1 2\n3\n", {}, [1, 2, 3]),
    ],
)
def test_ways_to_read_an_output(cli, text, output, expected):
    Path("given").write_bytes(text.replace("\n", "\r\n").encode())
    ran(
        cli,
        model={"command": "cp {{spec_dir}}/given result"},
        outputs={"y": {"file": "result", **output}},
    )
    assert table("study/outputs.csv").loc[1].tolist() == expected


@pytest.mark.slow
def test_every_command_tells_of_a_reduction_of_one_match(cli):
    outputs = {"y": {"regex": r"\S+", "reduce": "mean"}}
    spec = write_spec(model={"command": "echo 1 {{a}} {{b}}"}, outputs=outputs)
    for command in (f"check {spec}", f"analyze {spec} -o s", "run s", "estimate s", "report s"):
        assert "y is the mean of the last match alone" in cli(*command.split()).stderr


def test_a_vector_may_reach_the_limit_on_outputs_and_pass_it_only_to_be_reduced(monkeypatch):
    monkeypatch.setattr(limits, "OUTPUTS", 3)
    assert read_output("1 2 3", {}) == [1, 2, 3]
    assert read_output("1 2 3 4", {"reduce": "sum"}) == 10
    with pytest.raises(RunFailed, match="too many values"):
        read_output("1 2 3 4", {"reduce": "abs"})


def test_the_sd_has_n_minus_1_and_so_needs_two_values():
    assert read_output("1 4 7", {"reduce": "sd"}) == 3
    with pytest.raises(RunFailed, match="no sd of 1 value"):
        read_output("1", {"reduce": "sd"})


def test_a_file_over_the_limit_on_values_is_never_reduced_in_part(monkeypatch):
    monkeypatch.setattr(limits, "VALUES", 3)
    assert read_output("1 2 3", {"reduce": "sum"}) == 6
    with pytest.raises(RunFailed, match="too many values"):
        read_output("1 2 3 4", {"reduce": "sum"})
