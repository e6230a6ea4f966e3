"""Series, computed outputs and patterns in files, through whole studies."""

from pathlib import Path

import numpy as np
import pytest
from helpers import LINEAR, assert_exact, column, printed, ran, script, table, write_spec

# Each run has its own time steps, and q = a + 2 b t.
AWK = """BEGIN { a = ARGV[1]; b = ARGV[2]; n = 3 + int(5 * a); OFMT = "%.12g"
  print "y =", a + 2 * b; print "t q" > "q.txt"
  for (i = 0; i <= n; i++) print 2 * i / n, (a > ARGV[3] ? "nan" : a + 4 * b * i / n) > "q.txt" }"""
Y, Q = {"regex": r"y = (\S+)"}, {"file": "q.txt", "column": "q"}


def awk(spoilt_above=1, **more):
    Path("m.awk").write_text(AWK)
    return {"command": "awk -f {{spec_dir}}/m.awk {{a}} {{b}} " + str(spoilt_above), **more}


def indices(cli, *options):
    return printed(cli("estimate", "study", "--format", "csv", *options))


def test_series_on_their_own_steps_are_interpolated(cli):
    ran(cli, runs=60, model=awk(), outputs={"q": Q | {"along": "t", "at": [0.5, 1]}})
    assert_exact(indices(cli), LINEAR, output="q[t=1]")
    assert_exact(indices(cli), [0.5, 0.5], output="q[t=0.5]")


def test_a_ragged_vector_stops_the_study_early_and_is_mended_by_rereading(cli):
    spec = write_spec(runs=60, model=awk(), outputs={"q": Q})
    assert "`along: t`" in cli("check", spec, code=1).stderr
    assert "`along`" in cli("analyze", spec, "-o", "study", "-j", 1, code=1).stderr
    assert len(table("study/outputs.csv")) == 8
    write_spec(runs=60, model=awk(), outputs={"q": Q | {"along": "t"}})
    assert "of 8 runs again" in cli("run", "study").stderr
    assert table("study/outputs.csv").notna().all(axis=None)


@pytest.mark.slow
@pytest.mark.parametrize(("spoilt_above", "has_indices"), [(0.97, True), (0.5, False)])
def test_a_bad_vector_costs_no_other_output(cli, spoilt_above, has_indices):
    outputs = {"y": Y, "q": Q | {"along": "t", "at": [1]}}
    assert "q is missing in" in ran(cli, runs=120, model=awk(spoilt_above), outputs=outputs).stderr
    assert table("study/outputs.csv")["y"].notna().all()
    result = cli("estimate", "study", "--format", "csv")
    assert_exact(printed(result), LINEAR, output="y")
    assert np.isfinite(column(printed(result), output="q")).all() == has_indices
    assert "found 'nan'" in result.stderr
    assert "no q, but the other outputs" in cli("status", "study").stdout


def test_an_output_by_formula_needs_neither_runs_nor_files(cli):
    ran(cli, runs=60, model=awk(keep="failed"), outputs={"y": Y})
    write_spec(runs=60, model=awk(keep="failed"), outputs={"y": Y, "z": {"formula": "y - b"}})
    assert_exact(indices(cli), [0.5, 0.5], output="z")
    cli("run", "study", "--reread")
    np.testing.assert_allclose(
        table("study/outputs.csv")["z"], table("study/design.csv").sum(axis=1)
    )


def test_formulas_apply_to_the_users_own_files(cli, runs):
    write_spec(runs=200, outputs={"z": {"formula": "y - b"}})
    runs[["y"]].to_csv("mine.csv")
    assert_exact(indices(cli, "--outputs", "mine.csv"), [0.5, 0.5], output="z")


def test_check_shows_where_each_value_stands(cli):
    outputs = {"y": Y, "end": Q | {"where": {"t": 2}}}
    shown = cli("check", write_spec(model=awk(), outputs=outputs), "-j", 7).stdout
    for words in (
        "from standard output, line 1",
        "from q.txt, column q (position 2), line 7",
        "on 7 cores",
    ):
        assert words in shown


def test_file_names_with_placeholders_and_wildcards(cli):
    command = ["sh", "-c", "echo {{a}} > r{{run}}.txt; for i in 2 10 9; do echo $i > t$i.out; done"]
    Path("t99.out").write_text("99")  # it is copied in, so it is no result
    model = {"command": command, "copy": "t99.out"}
    outputs = {"y": {"file": "r{{run}}.txt"}, "last": {"file": "t*.out", "match": "last"}}
    ran(cli, model=model, outputs=outputs)
    write_spec(runs=8, model=model, outputs=outputs | {"all": {"file": "t*.out", "match": "all"}})
    cli("run", "study", "--reread")
    a = table("study/design.csv").loc[3, "a"]
    assert table("study/outputs.csv").loc[3].tolist() == pytest.approx([a, 10, 2, 9, 10])
    write_spec(runs=8, model=model, outputs={"y": {"file": "t*.out"}})
    assert "narrow it, or set `match`" in cli("check", "spec.yaml", code=1).stderr


def test_patterns_in_files_and_what_rereading_can_know_of_them(cli):
    command = ["sh", "-c", "echo 1; echo {{a > 0.5}} > log; echo bad > other; echo > end"]
    model = {"command": command, "success_if": {"file": "end"}}
    model["fail_if"] = [{"file": "log", "regex": "1"}, {"file": "crash"}]
    ran(cli, code=1, model=model)
    assert table("study/outputs.csv")["y"].isna().equals(table("study/design.csv")["a"] > 0.5)
    write_spec(runs=8, model=model, outputs={"z": {"regex": "1"}})
    assert "4 runs done, 4 failed" in cli("run", "study", "--reread", code=1).stderr
    model["fail_if"].append({"file": "other", "regex": "bad"})
    write_spec(runs=8, model=model)
    assert "was not kept" in cli("run", "study", "--reread", code=2).stderr


def test_a_batch_gives_series_and_files_of_each_run(cli):
    body = """
        import csv
        with open("outputs.csv", "w") as out:
            print("run,t,q", file=out)
            for row in csv.DictReader(open("inputs.csv")):
                print(f"{row['run']},0,0\\n{row['run']},2,{row['c']}", file=out)
                open(f"{row['run']}.xml", "w").write(f"<a>{row['a']}</a>")
    """
    outputs = {
        "q": {"column": "q", "along": "t", "at": 1},
        "x": {"file": "{{run}}.xml", "xpath": "/a"},
    }
    model = {"command": script(body, arguments=()), "batch": {"size": 3}}
    ran(cli, derived={"c": "2 * b"}, model=model, outputs=outputs)
    np.testing.assert_allclose(table("study/outputs.csv"), table("study/design.csv")[["b", "a"]])


def test_status_does_not_suggest_estimating_from_a_wreck(cli):
    ran(cli, code=1, runs=40, model={"formula": "sqrt(a - 0.8) + b"})
    shown = cli("status", "study").stdout
    assert "Next: sobolrep estimate" not in shown
    assert "sobolrep estimate study --spec COPY" in shown
