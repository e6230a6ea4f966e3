"""What is put in a run's folder, and what is kept of it."""

from pathlib import Path

import pytest
from helpers import (
    assert_linear_outputs,
    ran,
    script,
    table,
    write_spec,
)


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
        ("outputs", {".cleared", "result", "stdout.txt", "stderr.txt"}),
        ("failed", set()),
    ],
)
def test_what_is_kept_of_a_good_run(cli, keep, left):
    command = script("open('scratch', 'w'); open('result', 'w').write('1')")
    ran(cli, model={"command": command, "keep": keep}, outputs={"y": {"file": "result"}})
    assert {path.name for path in Path("study/runs/0/1").glob("*")} == left


WRITES = "echo 1; echo $0 > part-1; mkdir sub; echo $1 > sub/b; head -c 2100000 /dev/zero > part-2"


def with_added_output(cli, output, code):
    model = {"command": ["sh", "-c", WRITES, "{{a}}", "{{b}}"]}
    ran(cli, model=model, outputs={"y": {}})
    write_spec(runs=8, model=model, outputs={"y": {}, "added": output})
    return cli("run", "study", "--reread", code=code)


@pytest.fixture
def slow_runs(monkeypatch):
    monkeypatch.setattr("sobolrep.simulator.tidying._SLOW_SECONDS", 0)


def test_a_slow_run_keeps_its_small_files_for_an_output_that_is_added_later(cli, slow_runs):
    with_added_output(cli, {"file": "sub/b"}, code=0)
    assert list(table("study/outputs.csv")["added"]) == pytest.approx(
        table("study/design.csv")["b"]
    )
    assert not list(Path("study").rglob("part-2"))


def test_a_quick_run_does_not(cli):
    assert "sub/b was not kept" in with_added_output(cli, {"file": "sub/b"}, code=2).stderr


def test_a_wildcard_is_never_read_from_only_those_files_that_were_kept(cli, slow_runs):
    output = {"file": "part-*", "match": "all", "reduce": "sum"}
    assert "was not kept" in with_added_output(cli, output, code=2).stderr
