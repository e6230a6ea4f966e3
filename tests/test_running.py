"""Driving programs: files in, results out."""

import json
import re
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    script,
    start,
    table,
    uniform,
    write_spec,
)

from sobolrep.files import logs

LOG = "step 1 load = 3.0\nstep 2 load = -5.0\nstep 3 load = 1.0D+01\n"
TABLE = "A title\n\nZone;  Kind ;Flow\n1 North;car;1,5\n2 South;car;-2,5\n3 North East;bus;999,9\n"
JSON = json.dumps({"result": {"total": 7, "links": [{"flow": 1}, {"flow": 4}]}})


def ran(cli, code=0, runs=8, **sections):
    cli("design", write_spec(runs=runs, **sections), "-o", "study")
    return cli("run", "study", code=code)


def test_each_row_is_run_once_in_its_own_folder(cli):
    command = counting_script(
        "assert not os.path.exists('mine'); open('mine', 'w'); print(a + 2 * b)"
    )
    ran(cli, runs=20, model={"command": command})
    assert_linear_outputs()
    cli("run", "study")
    assert sorted(calls()) == list(range(1, 21))


def test_runs_go_in_parallel(cli):
    """Each run waits until three have begun."""
    waiting = (
        "while len(open(HERE + '/calls.txt').read().split()) < 3: time.sleep(0.01)\n"
        "print(a + 2 * b)"
    )
    cli(
        "design",
        write_spec(runs=8, model={"command": counting_script(waiting), "timeout": 20}),
        "-o",
        "study",
    )
    cli("run", "study", "-j", 3)
    assert_linear_outputs()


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


@pytest.mark.parametrize("encoding", ["latin-1", "utf-16", "utf-16-be", "utf-8-sig"])
def test_templates_keep_their_bytes(cli, encoding):
    text = "débit {rs} [{{a:10.4f}}]\r\n[{{ c }}] [{{run:03d}}]\n"
    Path("in.txt").write_bytes(text.encode(encoding))
    ran(
        cli,
        constants={"c": "03A"},
        model={"command": "echo 1", "templates": {"deck/in.txt": "in.txt"}, "keep": "all"},
    )
    a = table("study/design.csv")["a"][2]
    assert Path(
        "study/runs/0/2/deck/in.txt"
    ).read_bytes() == f"débit {{rs}} [{a:10.4f}]\r\n[03A] [002]\n".encode(encoding)


def test_commands_copies_links_stdin_and_environment(cli):
    for folder in ("data", "big"):
        Path(folder).mkdir()
        Path(folder, "factor").write_text("2" if folder == "big" else "")
    first = script(
        "open('data/factor', 'a').write(os.environ['B'] + ' ' + input())", "first.py", ()
    )
    second = script(
        "b, a = map(float, open('data/factor').read().split()); "
        "print(a + int(open('big/factor').read()) * b); sys.exit(3)",
        "second.py",
        (),
    )
    model = {
        "commands": [first, second],
        "copy": ["data/"],
        "link": ["big"],
        "stdin": "{{a}}\n",
        "env": {"B": "{{b}}"},
        "exit_codes": [0, 3],
    }
    ran(cli, model=model)
    assert_linear_outputs()
    assert (Path("data/factor").read_text(), Path("big/factor").read_text()) == ("", "2")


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


def test_a_copied_result_file_is_read_only_if_the_run_rewrote_it(cli):
    Path("result").write_text("42")
    command = script("a > 0.5 and open('result', 'w').write('42')")
    ran(
        cli,
        code=1,
        model={"command": command, "copy": ["result"]},
        outputs={"y": {"file": "result"}},
    )
    assert (table("study/outputs.csv")["y"].notna() == (table("study/design.csv")["a"] > 0.5)).all()
    assert "stale result file" in cli("status", "study").stdout


def test_a_run_cannot_write_through_a_link_in_what_is_copied(cli):
    Path("project").mkdir()
    Path("original").write_text("mine")
    Path("project/link").symlink_to(Path("original").absolute())
    ran(
        cli,
        model={
            "command": script("open('link', 'w').write('spoilt'); print(1)"),
            "copy": ["project/."],
        },
    )
    assert Path("original").read_text() == "mine"


def test_copying_the_specs_folder_leaves_the_study_out(cli):
    ran(
        cli,
        model={
            "command": script("print(os.path.exists('study') + 10 * os.path.exists('spec.yaml'))"),
            "copy": ["."],
        },
    )
    assert set(table("study/outputs.csv")["y"]) == {10}


@pytest.mark.parametrize(
    ("keep", "left"),
    [
        ("all", {"scratch", "result", "stdout.txt", "stderr.txt"}),
        ("outputs", {"result", "stdout.txt", "stderr.txt"}),
        ("failed", set()),
    ],
)
def test_what_is_kept_of_a_good_run(cli, keep, left):
    command = script("open('scratch', 'w'); open('result', 'w').write('1')")
    ran(cli, model={"command": command, "keep": keep}, outputs={"y": {"file": "result"}})
    assert {path.name for path in Path("study/runs/0/1").glob("*")} == left


def test_batch_mode_joins_on_run_and_fails_rows_one_by_one(cli):
    command = script(
        """
        import csv
        rows = list(csv.DictReader(open('inputs.csv')))
        print(len(rows), file=open(HERE + '/calls.txt', 'a'))
        with open('outputs.csv', 'w') as out:
            print('run,y', file=out)
            for row in reversed(rows):
                y = 'nan' if row['run'] == '7' else float(row['a']) + 2 * float(row['b'])
                print(row['run'], y, sep=',', file=out)
        """,
        arguments=(),
    )
    cli(
        "design",
        write_spec(runs=50, model={"command": command, "batch": {"size": 20}}),
        "-o",
        "study",
    )
    assert "49 runs done, 1 failed" in cli("run", "study", "-j", 2, code=1).stderr
    assert sorted(calls()) == [10, 20, 20]
    design = table("study/design.csv").drop(7)
    np.testing.assert_allclose(
        table("study/outputs.csv")["y"].drop(7), design["a"] + 2 * design["b"]
    )


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, 6),
        ({"stochastic": True}, 60),
        ({"env": {"SEED": "{{run}}"}}, 60),
        ({"stdin": "{{run}}"}, 60),
        ({"templates": {"in": "template"}}, 60),
    ],
)
def test_rows_share_a_result_only_if_the_program_gets_the_same(cli, more, expected):
    Path("template").write_text("seed {{run:5d}}")
    inputs = {
        "a": {"distribution": "integer", "low": 1, "high": 3},
        "b": {"distribution": "integer", "low": 0, "high": 1},
    }
    command = script("print(0, file=open(HERE + '/calls.txt', 'a')); print(a + 2 * b)")
    ran(cli, runs=60, inputs=inputs, model={"command": command, **more})
    assert len(calls()) == expected
    assert_linear_outputs()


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


def test_matches_are_found_across_the_chunks_of_a_large_log(monkeypatch):
    monkeypatch.setattr(logs, "_CHUNK", 300)
    monkeypatch.setattr(logs, "_OVERLAP", 40)
    text = "".join(f"y = {i**3}\n{'.' * (i % 50)} y = 0\n" for i in range(500))
    Path("log").write_text(text)
    assert [m[1] for m in logs.matches(Path("log"), r"^y = (\d+)$")] == re.findall(
        r"(?m)^y = (\d+)$", text
    )


def test_a_flood_of_output_does_not_fill_memory(cli):
    command = script(
        "if sys.argv[3] == '1':\n  for _ in range(600): print('x' * 2**20)\n"
        "print('y =', a + 2 * b)",
        arguments=("{{a}}", "{{b}}", "{{run}}"),
    )
    cli(
        "design",
        write_spec(
            runs=8,
            model={"command": command, "fail_if": ["ERROR"]},
            outputs={"y": {"regex": r"y = (\S+)"}},
        ),
        "-o",
        "study",
    )
    process = psutil.Process(start("run", "study").pid)
    peak = 0
    while process.status() != psutil.STATUS_ZOMBIE:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.005)
    assert_linear_outputs()
    assert 0 < peak < 200 * 2**20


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


def test_check_tries_rows_of_the_design_too(cli):
    spec = write_spec(model={"command": script("assert len(sys.argv[1]) < 9; print(a)")})
    assert "two rows of the design failed" in cli("check", spec, code=1).stderr


def test_every_command_tells_of_a_reduction_of_one_match(cli):
    outputs = {"y": {"regex": r"\S+", "reduce": "mean"}}
    spec = write_spec(model={"command": "echo 1 {{a}} {{b}}"}, outputs=outputs)
    for command in (f"check {spec}", f"analyze {spec} -o s", "run s", "estimate s", "report s"):
        assert "y is the mean of the last match alone" in cli(*command.split()).stderr


def test_results_that_were_read_the_old_way_are_pointed_out(cli):
    model = {"command": "echo {{a}} {{b}}"}
    ran(cli, runs=20, model=model, outputs={"y": {"regex": r"\S+$"}})
    assert "--reread" not in cli("estimate", "study").stderr
    write_spec(model=model, outputs={"y": {"regex": r"^\S+"}})
    for command in ("estimate", "report", "status"):
        assert "--reread" in cli(command, "study").stderr


def test_a_category_is_no_live_formula_in_the_design_and_reaches_the_program_as_it_is(cli):
    law = {"distribution": "categorical", "values": ["=1+1", "-O2", "+cmd|x"]}
    command = script("print(len(sys.argv[1]))", arguments=("{{v}}",))
    ran(cli, runs=12, inputs={"v": law}, model={"command": command})
    cells = table("study/design.csv")["v"]
    assert set(cells) == {"'=1+1", "-O2", "'+cmd|x"}
    assert table("study/outputs.csv")["y"].tolist() == cells.str.lstrip("'").str.len().tolist()
