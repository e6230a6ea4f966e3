"""Finding a program and giving it its arguments."""

from pathlib import Path

from helpers import (
    ran,
    script,
    table,
)


def test_a_program_beside_the_spec_is_found(cli):
    Path("sim").write_text("#!/bin/sh\necho 4.5\n")
    Path("sim").chmod(0o755)
    ran(cli, model={"command": "./sim {{a}} {{b}}"})
    assert set(table("study/outputs.csv")["y"]) == {4.5}


def test_a_value_is_one_argument_whatever_it_holds(cli):
    values = ["two words", 'it\'s "quoted"', "$(touch made); touch made", "{{a}} `id` \\ *", ""]
    script("assert len(sys.argv) == 2; print(len(sys.argv[1]))", arguments=())
    ran(
        cli,
        runs=20,
        inputs={"v": {"distribution": "categorical", "values": values}},
        model={"command": "{{python}} {{spec_dir}}/model.py {{v}}"},
    )
    assert table("study/outputs.csv")["y"].tolist() == [
        len(v) for v in table("study/design.csv", keep_default_na=False)["v"]
    ]
    assert not list(Path().rglob("made"))
