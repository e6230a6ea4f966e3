"""Results of two models never mix."""

import shutil
import venv
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    assert_linear_outputs,
    calls,
    counting_script,
    recorded,
    script,
    start,
    uniform,
    write_spec,
)

import sobolrep
from sobolrep.errors import Message

SPEC = {"inputs": {"a": uniform(), "b": uniform()}}


def analyzed(model, runs=100, **options):
    return sobolrep.analyze(SPEC, model, study="study", runs=runs, seed=1, **options)


@pytest.mark.filterwarnings("ignore:y. the first-order")
def test_a_function_whose_surroundings_changed_is_refused_until_accepted():
    weights = {"b": 2}

    def model(x):
        return x.a + weights["b"] * x.b

    analyzed(model)
    weights["b"] = 0.5
    for runs in (100, 200):
        with pytest.raises(sobolrep.InputError, match=r"run \d+ now gives ") as refused:
            analyzed(model, runs)
        assert "accept_changes=True" in Message.of(refused.value).for_python()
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


def test_a_function_that_seeds_itself_is_judged_within_its_noise():
    def model(x):
        return weight * x.a + 0.1 * np.random.default_rng(0).random(len(x))

    weight = 1
    analyzed(model, estimator="pick-freeze")
    with pytest.warns(sobolrep.SobolrepWarning, match="random, and y scatters by 0.0[23]"):
        analyzed(model, 200, estimator="pick-freeze")
    weight = 2
    with pytest.raises(sobolrep.InputError, match="while repeats scatter by only"):
        analyzed(model, 300)


@pytest.mark.filterwarnings("error::sobolrep.SobolrepWarning")
def test_a_solver_that_repeats_to_seven_digits_resumes_and_is_still_guarded():
    random = np.random.default_rng(0)

    def model(x):
        return (float(Path("rate").read_text()) * x.a + x.b) * (1 + 1e-7 * random.random(len(x)))

    Path("rate").write_text("1")
    analyzed(model)
    analyzed(model)
    Path("rate").write_text("1.0001")
    with pytest.raises(sobolrep.InputError, match="model has changed"):
        analyzed(model)


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "code"), [(2, 0), (3, 2)])
def test_a_random_model_is_repaired_within_its_noise(cli, weight, code):
    seed = "os.path.getsize(HERE + '/calls.txt')"
    noise = f"import random; noise = random.Random({seed}).gauss(0, 0.03)\n"
    command = counting_script(noise + "assert a < 0.8; print(a + 2 * b + noise)")
    cli("design", write_spec(model={"command": command, "stochastic": True}), "-o", "study")
    cli("run", "study", "-j", 1, code=1)
    counting_script(noise + f"print(a + {weight} * b + noise)")
    said = cli("run", "study", "--retry-failed", "-j", 1, code=code).stderr
    assert ("would go unseen" in said) == (code == 0)


@pytest.mark.parametrize(("weight", "code"), [(2, 0), (3, 2)])
def test_a_repair_must_leave_the_good_runs_as_they_were(cli, weight, code):
    command = script("assert a < 0.8; print(a + 2 * b)")
    cli("design", write_spec(model={"command": command}), "-o", "study")
    cli("run", "study", code=1)
    script(f"print(a + {weight} * b)")
    assert "Repeating 3 recorded runs" in cli("run", "study", "--retry-failed", code=code).stderr


def reading_weight(cli, events, runs=16):
    """y = a + w b, with w in a file. `events` are lines of Python for the ends of some calls."""
    Path("w").write_text("2")
    body = f"""
        w = float(open(HERE + '/w').read())
        print(a + w * b)
        os.chdir(HERE)
        exec({events!r}.get(len(open('calls.txt').readlines()), ''))
    """
    cli("design", write_spec(runs=runs, model={"command": counting_script(body)}), "-o", "study")


def writing(weight):
    return f"open('w', 'w').write('{weight}')"


@pytest.fixture
def looking_after_each_run(monkeypatch):
    monkeypatch.setattr("sobolrep.workflows.running.watch._LOOK_SECONDS", 0)


@pytest.mark.slow
@pytest.mark.usefixtures("looking_after_each_run")
class TestWhileAJobRuns:
    def test_a_change_of_results_ends_it_early_and_costs_no_earlier_run(self, cli):
        reading_weight(cli, {4: writing(3)}, runs=24)
        assert "(7 runs) is set aside" in cli("run", "study", "-j", 1, code=2).stderr
        assert list(recorded()) == [1, 2, 3]
        Path("w").write_text("2")
        cli("run", "study")
        assert_linear_outputs()

    def test_a_change_that_is_undone_again_is_found(self, cli):
        reading_weight(cli, {3: writing(3), 7: writing(2)})
        assert "and so did the results" in cli("run", "study", "-j", 1, code=1).stderr
        cli("run", "study")
        assert_linear_outputs()

    def test_so_is_one_that_only_a_single_run_began_with(self, cli):
        reading_weight(cli, {3: writing(3), 4: writing(2)}, runs=8)
        assert "run 4 now gives" in cli("run", "study", "-j", 1, code=1).stderr

    def test_a_file_that_appears_during_the_first_run_is_no_log_for_that(self, cli):
        body = "print(a + b * os.path.exists(HERE + '/local')); open(HERE + '/local', 'a')"
        cli("design", write_spec(runs=8, model={"command": script(body)}), "-o", "study")
        assert "local; run 1 now gives" in cli("run", "study", "-j", 1, code=2).stderr

    def test_a_cache_costs_no_repeat_and_is_doubted_when_it_answers_them(self, cli):
        body = """
            if not os.path.exists(cached := f'{HERE}/cached-{a}-{b}'):
                time.sleep(0.5)
                print(a + float(open(HERE + '/w').read()) * b, file=open(cached, 'w'), flush=True)
            print(open(cached).read())
        """
        Path("w").write_text("2")
        cli("design", write_spec(runs=8, model={"command": counting_script(body)}), "-o", "study")
        cli("run", "study", "--shard", "1/2", "-j", 1)
        assert len(calls()) == 4
        Path("w").write_text("3")
        assert "a cache may have answered" in cli("run", "study", "--shard", "1/2").stderr

    def test_a_file_that_the_program_rewrites_is_named_once_and_stops_nothing(self, cli):
        command = counting_script("open(HERE + '/last.txt', 'w').write(str(a)); print(a)")
        cli("design", write_spec(runs=48, model={"command": command}), "-o", "study")
        said = "".join(cli("run", "study", "--shard", f"{i}/2", "-j", 1).stderr for i in (1, 2))
        assert said.count("parallel runs spoil each other") == 1
        assert len(calls()) == 48 + 2 * 3

    def test_a_change_before_the_first_result_is_found(self, cli):
        reading_weight(cli, {1: writing(3)}, runs=8)
        assert "run 1 now gives" in cli("run", "study", "-j", 1, code=2).stderr
        assert not recorded()

    @pytest.mark.parametrize("weight", ["2.0", "3"])
    def test_a_suspicion_outlives_a_kill_and_a_rereading(self, cli, weight):
        reading_weight(cli, {3: writing(weight), 7: "os.kill(os.getppid(), 9)"})
        slowly = Path("model.py").read_text() + "time.sleep(0.6 * (sys.argv[3] == '3'))"
        Path("model.py").write_text(slowly)
        assert start("run", "study", "-j", "1").wait(60) == -9
        assert "w changed while the study was running" in cli("status", "study").stderr
        Path("w").write_text("2")
        spec = Path("spec.yaml")
        spec.write_text(spec.read_text() + "outputs: {y: {regex: '(.+)'}}\n")
        said = cli("run", "study").stderr
        assert ("set aside" in said) == (weight == "3")
        assert_linear_outputs()

    @pytest.mark.parametrize(("flags", "again"), [([], [3]), (["--accept-changes"], [])])
    def test_an_edit_of_the_script_ends_it_and_loses_no_run_unasked(self, cli, flags, again):
        reading_weight(cli, {3: "open('model.py', 'a').write('# note')"})
        original = Path("model.py").read_text()
        assert "model.py changed while" in cli("run", "study", "-j", 1, code=1).stderr
        assert list(recorded()) == [1, 2]
        if not flags:
            Path("model.py").write_text(original)
        cli("run", "study", *flags)
        assert sorted(calls()) == sorted([*range(1, 17), *again])

    def test_a_log_from_an_earlier_trial_costs_no_repeat(self, cli):
        reading_weight(cli, {}, runs=8)
        cli("check", "spec.yaml")
        cli("run", "study", "-j", 1)
        assert len(calls()) == 3 + 8


def test_failures_alone_stop_a_study_whose_recorded_runs_now_fail_too(cli, monkeypatch):
    command = counting_script("assert 'NO_LICENCE' not in os.environ; print(a)")
    cli("design", write_spec(runs=30, model={"command": command}), "-o", "study")
    cli("run", "study", "--shard", "1/10")
    monkeypatch.setenv("NO_LICENCE", "1")
    assert "now fails (exit code 1)" in cli("run", "study", "-j", 1, code=2).stderr
    assert len(calls()) == 3 + 8 + 2 * 3


def test_a_rebuilt_interpreter_beside_the_spec_is_tested_and_not_refused(cli):
    venv.create(".venv", symlinks=False)
    command = [".venv/bin/python", *script("print(a + 2 * b)")[1:]]
    cli("design", write_spec(runs=8, model={"command": command}), "-o", "study")
    cli("run", "study", "--shard", "1/2")
    with Path(".venv/bin/python").open("ab") as program:
        program.write(b"another build")
    assert "The results are unchanged (3 repeats)" in cli("run", "study").stderr


@pytest.mark.slow
def test_a_study_in_the_folder_of_its_spec_does_not_suspect_its_own_files(cli):
    cli("analyze", write_spec(model={"command": counting_script()}), "-o", ".")
    cli("report", ".")
    cli("extend", ".", "--runs", 40)
    cli("run", ".")
    assert len(calls()) == 40


def test_a_function_with_another_output_is_refused():
    analyzed(lambda x: {"y": x.a})
    with pytest.raises(sobolrep.InputError, match="now also gives z"):
        analyzed(lambda x: {"y": x.a, "z": x.b})


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_an_accepted_change_stays_accepted():
    analyzed(lambda x: x.a, estimator="pick-freeze")
    for options in ({"accept_changes": True}, {}):
        assert analyzed(lambda x: x.a + 1e-3, 200, estimator="pick-freeze", **options).runs == 200


def test_runs_from_before_an_accepted_change_still_show_a_later_one(cli):
    reading_weight(cli, {}, runs=8)
    cli("run", "study", "--shard", "1/2")
    Path("model.py").write_text(Path("model.py").read_text() + "# note")
    cli("run", "study", "--shard", "1/2", "--accept-changes")
    Path("w").write_text("3")
    assert "now gives" in cli("run", "study", code=2).stderr


@pytest.mark.parametrize(("weight", "code"), [("2.0", 0), ("3", 2)])
def test_shards_from_copies_with_other_files_are_tested(cli, tmp_path_factory, weight, code):
    reading_weight(cli, {}, runs=8)
    copy = shutil.copytree(Path.cwd(), tmp_path_factory.mktemp("elsewhere") / "copy")
    (copy / "w").write_text(weight)
    cli("run", "study", "--shard", "1/2")
    cli("run", copy / "study", "--shard", "2/2")
    shutil.copytree(copy / "study/journal", "study/journal", dirs_exist_ok=True)
    assert "whose files differ" in cli("status", "study").stderr
    cli("run", "study", code=code)
    assert ("whose files differ" in cli("status", "study").stderr) == bool(code)


@pytest.mark.parametrize("is_upgraded", [False, True])
def test_kept_files_that_are_now_read_otherwise_are_all_read_again(cli, monkeypatch, is_upgraded):
    cli("design", write_spec(runs=8, model={"command": counting_script()}), "-o", "study")
    with monkeypatch.context() as earlier:
        earlier.setattr("sobolrep.simulator.extract.reduced", lambda *_, **__: 1.0)
        cli("run", "study", "--shard", "1/2")
    if is_upgraded:
        manifest = Path("study/study.json")
        manifest.write_text(manifest.read_text().replace("watched_files", "unknown"))
    else:
        cli("run", "study", "--reread", code=1)
    cli("run", "study")
    assert len(calls()) == 8
    assert_linear_outputs()
