"""Results of two models never mix."""

from pathlib import Path

import numpy as np
import pytest
from helpers import calls, counting_script, script, start, uniform, wait_until, write_spec

import sobolrep

SPEC = {"inputs": {"a": uniform(), "b": uniform()}}


def analyzed(model, runs=100, **options):
    return sobolrep.analyze(SPEC, model, study="study", runs=runs, seed=1, **options)


def test_a_function_whose_surroundings_changed_is_refused_until_accepted():
    weights = {"b": 2}

    def model(x):
        return x.a + weights["b"] * x.b

    analyzed(model)
    weights["b"] = 0.5
    for runs in (100, 200):
        with pytest.raises(sobolrep.InputError, match=r"run 1 now gives .*accept_changes=True"):
            analyzed(model, runs)
    with pytest.warns(sobolrep.SobolrepWarning, match="recorded runs are kept"):
        analyzed(model, 200, accept_changes=True)


def test_a_function_that_reads_a_changed_file_is_refused():
    def model(x):
        return x.a + float(Path("weight").read_text()) * x.b

    Path("weight").write_text("2")
    analyzed(model)
    Path("weight").write_text("3")
    with pytest.raises(sobolrep.InputError, match="model has changed"):
        analyzed(model)


def test_a_function_that_was_only_rewritten_goes_on():
    analyzed(lambda x: x.a + 2 * x.b)
    assert analyzed(lambda x: x.b + x.b + x.a, 200).runs == 200


def test_a_random_function_resumes_unless_its_surroundings_changed():
    scale = 0.01

    def model(x):
        return x.a + scale * np.random.default_rng(0).random(len(x))

    analyzed(model, estimator="pick-freeze")
    with pytest.warns(sobolrep.SobolrepWarning, match="is random"):
        analyzed(model, 200, estimator="pick-freeze")
    scale = 1
    with pytest.raises(sobolrep.InputError, match="surroundings"):
        analyzed(model, 300)


@pytest.mark.parametrize(
    ("file", "more", "body"),
    [
        ("data.txt", {}, "w = float(open(HERE + '/data.txt').read()[4:])"),
        ("big/k.txt", {}, "w = float(open(os.path.join(HERE, 'big', 'k.txt')).read()[4:])"),
        ("helper.py", {}, "from helper import w"),
        ("big/w", {"link": ["big"]}, "w = float(open('big/w').read()[4:])"),
    ],
)
def test_what_a_program_reads_in_place_is_judged_by_repeating_runs(cli, file, more, body):
    Path("big").mkdir()
    Path(file).write_text("w = 2")
    command = counting_script(body + "\nprint(a + w * b)")
    cli("design", write_spec(runs=24, model={"command": command, **more}), "-o", "study")
    cli("run", "study", "--shard", "1/3")
    Path(file).write_text("w = 3.5")
    assert f"{file}; run 1 now gives" in cli("run", "study", code=2).stderr
    Path(file).write_text("w = 2.00")
    before = len(calls())
    cli("run", "study", "--shard", "2/3")
    cli("run", "study")
    assert len(calls()) == before + 4 + 16


@pytest.mark.parametrize(("weight", "code"), [(2, 0), (3, 2)])
def test_a_repair_must_leave_the_good_runs_as_they_were(cli, weight, code):
    command = script("assert a < 0.8; print(a + 2 * b)")
    cli("design", write_spec(model={"command": command}), "-o", "study")
    cli("run", "study", code=1)
    script(f"print(a + {weight} * b)")
    assert "Repeating 4 runs" in cli("run", "study", "--retry-failed", code=code).stderr


def test_a_script_that_is_edited_while_the_study_runs_stops_it(cli):
    body = "time.sleep(0.1); print(a + {} * b)"
    command = counting_script(body.format(2))
    cli("design", write_spec(runs=200, model={"command": command}), "-o", "study")
    job = start("run", "study", "-j", "1")
    wait_until(lambda: len(calls()) > 2)
    counting_script(body.format(30))
    assert "model.py changed while the study was running" in job.communicate()[1]
    counting_script(body.format(2))
    rows = Path("study/outputs.csv").read_text().split()[1:]
    assert all(float(row.split(",")[1]) <= 3 for row in rows)


def test_a_function_with_another_output_is_refused():
    analyzed(lambda x: {"y": x.a})
    with pytest.raises(sobolrep.InputError, match="now also gives z"):
        analyzed(lambda x: {"y": x.a, "z": x.b})


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_an_accepted_change_stays_accepted():
    analyzed(lambda x: x.a, estimator="pick-freeze")
    for options in ({"accept_changes": True}, {}):
        assert analyzed(lambda x: x.a + 1e-3, 200, estimator="pick-freeze", **options).runs == 200


def test_a_file_that_the_program_rewrites_is_named_and_stops_nothing(cli):
    Path("scratch.txt").write_text("old")
    command = counting_script("open(HERE + '/scratch.txt', 'w').write(str(a)); print(a)")
    cli("design", write_spec(runs=12, model={"command": command}), "-o", "study")
    assert "parallel runs spoil each other" in cli("run", "study", "--shard", "1/2").stderr
    cli("run", "study")
    assert len(calls()) == 12
    Path("scratch.txt").write_text("by someone else")
    assert "Repeating 4 runs" in cli("run", "study").stderr
