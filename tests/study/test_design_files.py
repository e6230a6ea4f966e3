"""The design as a study keeps it: its seed, its digits and its cells."""

from pathlib import Path

import numpy as np
from helpers import (
    assert_linear_outputs,
    counting_script,
    plan_of,
    ran,
    rows_of,
    script,
    table,
    uniform,
    write_spec,
)


def test_the_same_seed_gives_the_same_file_at_full_precision(cli):
    inputs = {"z": uniform(1e-9, 2e-9), "a": uniform()}
    for seed, folder in ((5, "one"), (5, "same"), (6, "other")):
        cli("design", write_spec(inputs=inputs, design={"runs": 21, "seed": seed}), "-o", folder)
    one, same, other = (
        Path(folder, "design.csv").read_bytes() for folder in ("one", "same", "other")
    )
    assert one == same != other
    assert one.startswith(b"run,z,a\n1,")
    plan = plan_of({"inputs": inputs}, 5)
    np.testing.assert_array_equal(table("one/design.csv"), rows_of(plan, plan.start(20)))


def test_the_study_holds_its_settings_and_notices_an_edited_design(cli):
    cli("design", write_spec(model={"command": counting_script()}), "-o", "study")
    write_spec(inputs={"a": uniform(0, 9), "b": uniform()}, model={"command": counting_script()})
    assert "other settings for inputs" in cli("analyze", "spec.yaml", "-o", "study", code=2).stderr
    assert "The study keeps its own" in cli("run", "study").stderr
    design = table("study/design.csv")
    design.loc[3, "a"] = round(design["a"][3], 1)
    design.to_csv("study/design.csv")
    for command in ("run", "estimate"):
        assert "design.csv was edited" in cli(command, "study", code=2).stderr
    Path("study/design.csv").unlink()
    cli("run", "study")
    assert_linear_outputs()


def test_zero_is_a_seed_and_a_drawn_seed_is_recorded(cli):
    def designed(folder, **seed):
        note = cli("design", write_spec(design={"runs": 20, **seed}), "-o", folder).stderr
        return Path(folder, "design.csv").read_text(), int(note.split("seed ")[1].strip(".\n"))

    assert designed("zero", seed=0) == designed("zero again", seed=0)
    rows, seed = designed("drawn")
    assert designed("repeated", seed=seed)[0] == rows != designed("drawn again")[0]


def test_a_category_is_no_live_formula_in_the_design_and_reaches_the_program_as_it_is(cli):
    law = {
        "distribution": "categorical",
        "values": ["=1+1", "-O2", "+cmd|x", "+1+1", "-2+3", "-1e-3"],
    }
    command = script("print(len(sys.argv[1]))", arguments=("{{v}}",))
    ran(cli, runs=24, inputs={"v": law}, model={"command": command})
    cells = table("study/design.csv")["v"]
    assert set(cells) == {"'=1+1", "-O2", "'+cmd|x", "'+1+1", "'-2+3", "-1e-3"}
    assert table("study/outputs.csv")["y"].tolist() == cells.str.lstrip("'").str.len().tolist()
