"""What goes wrong for people with other tools. One test for each kind of fault, by number."""

import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley
from helpers import (
    LINEAR,
    assert_linear_outputs,
    assert_near,
    calls,
    column,
    counting_script,
    cube,
    plan_of,
    printed,
    sample_of,
    table,
    uniform,
    write_spec,
)

import sobolrep
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec


@pytest.fixture
def runs(cli):
    """A designed study's rows, with y = a + 2 b."""
    cli("design", write_spec(runs=200), "-o", "study")
    return table("study/design.csv").eval("y = a + 2 * b")


def estimated(cli, frame, *options, code=0, **saving):
    frame.to_csv("outputs.csv", **saving)
    return cli(
        "estimate", "study", "--outputs", "outputs.csv", "--format", "csv", *options, code=code
    )


def test_01_negative_indices_and_first_above_total_are_kept_and_marked():
    indices = sobolrep.analyze(
        {"inputs": cube(12), "total": True},
        lambda x: x.x1 + x.x2 + x.x3 + x.x4,
        "pick-freeze",
        runs=7000,
        seed=0,
    ).indices
    negative = indices[indices["estimate"] < 0]
    assert set(negative["note"]) == {"cannot be told from zero"}
    above = column(indices)[:4] > column(indices, "total")[:4]
    assert above.any()
    assert set(column(indices, name="note")[:4][above]) == {"above its total, within noise"}


@pytest.mark.parametrize(
    "estimator", ["auto", "pick-freeze", "janon", "sobol", "correlation1", "oracle1", "oracle2"]
)
def test_02_shifting_or_scaling_an_output_changes_nothing(cli, runs, estimator):
    y = runs["y"] + runs["a"] * runs["b"]
    frame = pd.DataFrame({"plain": y, "shifted": y + 1e9, "tiny": y * 1e-200, "huge": y * -1e200})
    indices = printed(estimated(cli, frame, "--estimator", estimator))
    for output in ("shifted", "tiny", "huge", "(all)"):
        np.testing.assert_allclose(
            column(indices, output=output), column(indices, output="plain"), atol=1e-6
        )


def test_03_a_nan_is_a_counted_and_named_failure(cli, runs):
    runs.loc[[7, 9], "y"] = [np.nan, np.inf]
    result = estimated(cli, runs)
    assert "2 runs (1.0%) failed or gave no result: 7, 9" in result.stderr
    assert_near(printed(result), LINEAR)


def test_04_a_constant_output_is_undefined_and_spoils_no_other(cli, runs):
    result = estimated(cli, runs.assign(flat=1 + 1e-14 * runs["a"]))
    indices = printed(result)
    assert "Undefined: constant output flat" in result.stderr
    assert np.isnan(column(indices, output="flat")).all()
    assert_near(indices, LINEAR, output="y")
    assert_near(indices, LINEAR, output="(all)")


def test_05_rows_in_another_order_are_joined_matched_or_counted(cli, runs):
    expected, shuffled = estimated(cli, runs[["y"]]).stdout, runs.sample(frac=1, random_state=0)
    assert estimated(cli, shuffled[["y"]]).stdout == expected
    assert estimated(cli, shuffled, index=False).stdout == expected
    by_position = estimated(cli, runs[["y"]], index=False)
    assert by_position.stdout == expected
    assert "taken in the design's order" in by_position.stderr
    assert "199 rows do not match" in estimated(cli, runs[["y"]][1:], index=False, code=2).stderr


def test_06_outputs_of_another_design_are_refused(cli, runs):
    cli("design", write_spec(design={"runs": 200, "seed": 2}), "-o", "other")
    other = table("other/design.csv").eval("y = a + 2 * b")
    assert "line 2: a is" in estimated(cli, other, code=2).stderr
    assert "in no row of the design" in estimated(cli, other, index=False, code=2).stderr
    assert "no run '201'" in estimated(cli, runs[["y"]].set_index(runs.index + 1), code=2).stderr
    assert "counted from 1" in estimated(cli, runs[["y"]].set_index(runs.index - 1), code=2).stderr


def test_07_the_study_holds_its_settings_and_notices_an_edited_design(cli):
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


def test_08_extend_keeps_every_run(cli):
    cli("analyze", write_spec(runs=20, model={"command": counting_script()}), "-o", "study")
    before = table("study/design.csv")
    new_rows = cli("extend", "study", "--runs", 50).stdout.strip()
    cli("run", "study")
    assert table("study/design.csv").equals(pd.concat([before, table(new_rows)]))
    assert sorted(calls()) == list(range(1, 51))


def test_09_integers_and_categories_keep_their_spelling(cli):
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


def test_10_a_lognormal_mean_is_of_the_input_itself_and_check_shows_it(cli):
    laws = {"k": {"mean": 5, "sd": 0.4}, "m": {"log_mean": 5, "log_sd": 0.4}}
    shown = cli(
        "check",
        write_spec(
            inputs={name: {"distribution": "lognormal", **law} for name, law in laws.items()}
        ),
    ).stdout
    rows = {
        line.split()[0]: line.split()[2:5:2] for line in shown.splitlines() if "lognormal" in line
    }
    assert rows == {"k": ["5", "4.984"], "m": ["160.8", "148.4"]}  # exp(5.08) and exp(5)


def test_11_a_bad_law_is_refused_before_any_run(cli):
    spec = write_spec(
        inputs={"a": {"distribution": "loguniform", "low": -1, "high": 1}, "b": uniform()},
        model={"command": counting_script()},
    )
    assert "inputs.a.low: must be above 0" in cli("analyze", spec, "-o", "study", code=2).stderr
    assert not calls()
    assert not Path("study").exists()


def test_12_fractions_and_correlated_inputs_are_one_factor_each():
    spec = {
        "inputs": cube(5),
        "constraints": ["x1 + x2 + x3 = 1"],
        "groups": {"g": {"inputs": ["x4", "x5"], "correlation": [[1, 0.5], [0.5, 1]]}},
    }
    indices = sobolrep.analyze(spec, lambda x: x.x1 + x.x2 + x.x3 + x.x4, runs=200, seed=0).indices
    assert indices["factor"].tolist() == ["x1+x2+x3", "g"]
    assert_near(indices, [0, 1])


def test_13_a_long_time_series_is_worked_in_chunks():
    t = np.linspace(0, 1, 8000)
    tracemalloc.start()
    indices = sobolrep.analyze(
        {"inputs": cube(5)},
        lambda x: np.outer(x.x1, t) + np.outer(x.x2, 1 - t),
        "pick-freeze",
        runs=200,
        seed=0,
    ).indices
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_near(indices, [0.5, 0.5, 0, 0, 0], output="y")
    assert peak < 1000 * 5 * 8000 * 8  # what one array of all the resamples would take


def test_14_yaml_scalars_are_those_of_version_1_2_and_a_duplicate_key_is_an_error():
    text = (
        "inputs:\n  NO: {distribution: uniform, low: 1e-3, high: 010}\nconstants: {t: 1:30, c: "
        "NO}\n"
    )
    Path("spec.yaml").write_text(text)
    spec = load_spec("spec.yaml").spec
    assert (spec.inputs["NO"].parameters, spec.constants) == (
        {"low": 0.001, "high": 10},
        {"t": "1:30", "c": "NO"},
    )
    Path("spec.yaml").write_text(text + "constants: {}\n")
    with pytest.raises(
        sobolrep.InputError, match=r"spec.yaml:4: constants: appears twice \(first on line 3\)"
    ):
        load_spec("spec.yaml")


@pytest.mark.parametrize(
    ("interval", "level"),
    [("percentile", 0.95), ("percentile", 0.6), ("gaussian", 0.8), ("asymptotic", 0.8)],
)
def test_15_intervals_cover_at_their_level(interval, level):
    model, repetitions, covered = bratley(4), 300, 0
    for seed in range(repetitions):
        plan = plan_of({"inputs": cube(4)}, seed, method="monte-carlo")
        result = estimate(
            sample_of(plan, plan.start(600), model),
            Options("pick-freeze", interval, level, 300),
            seed,
        )
        covered += result.low[1, 0] <= model.exact.first[1] <= result.high[1, 0]
    assert abs(covered / repetitions - level) < 3 * np.sqrt(level * (1 - level) / repetitions)


def test_16_zero_is_a_seed_and_a_drawn_seed_is_recorded(cli):
    def designed(folder, **seed):
        note = cli("design", write_spec(design={"runs": 20, **seed}), "-o", folder).stderr
        return Path(folder, "design.csv").read_text(), int(note.split("seed ")[1].strip(".\n"))

    assert designed("zero", seed=0) == designed("zero again", seed=0)
    rows, seed = designed("drawn")
    assert designed("repeated", seed=seed)[0] == rows != designed("drawn again")[0]


def test_17_fortran_numbers_are_read_and_its_stars_are_a_failure(cli):
    command = counting_script(
        "print(['1.5D+03', '0.15-102', '**********', '-.5d0'][int(sys.argv[3]) % 4])"
    )
    cli("design", write_spec(runs=8, model={"command": command}), "-o", "study")
    cli("run", "study", code=1)
    np.testing.assert_array_equal(
        table("study/outputs.csv")["y"][:4], [0.15e-102, np.nan, -0.5, 1500]
    )


@pytest.mark.parametrize(
    ("placeholder", "expected"),
    [("{{a:6.2f}}", "6 characters wide"), ("{{b:10.3f}}", "rounds every value to '0.000'")],
)
def test_18_a_field_that_overflows_or_flattens_is_refused(cli, placeholder, expected):
    spec = write_spec(
        inputs={"a": uniform(0, 1200), "b": uniform(1e-6, 2e-6)},
        model={"command": f"echo {placeholder}"},
    )
    message = cli("analyze", spec, "-o", "study", code=2).stderr
    assert placeholder in message
    assert expected in message


def test_19_a_wrong_regex_stops_the_trial_and_a_mended_one_needs_no_runs(cli):
    model = {"command": counting_script("print('x =', a, '\\ny =', a + 2 * b)")}
    cli(
        "design",
        write_spec(runs=40, model=model, outputs={"y": {"regex": r"Y = (\S+)"}}),
        "-o",
        "study",
    )
    assert "no match of 'Y = " in cli("run", "study", "-j", 1, code=1).stderr
    assert len(calls()) == 8
    for regex, options in ((r"x = (\S+)", []), (r"y = (\S+)", ["--reread"])):
        write_spec(runs=40, model=model, outputs={"y": {"regex": regex}})
        cli("run", "study", *options)
    assert sorted(calls()) == list(range(1, 41))
    assert_linear_outputs()


def test_20_the_callers_objects_are_never_changed():
    spec, returned = (
        {"inputs": cube(2), "design": {"runs": 200, "seed": 0}, "model": {"formula": "x1"}},
        [],
    )
    before = repr(spec)

    def model(x):
        y = (x.x1 + 2 * x.x2).to_numpy(copy=True)
        returned.extend([y, y.copy()])
        x.iloc[:, :] = 0
        return y

    assert_near(sobolrep.analyze(spec, model, seed=1).indices, LINEAR)
    assert repr(spec) == before
    np.testing.assert_array_equal(*returned)
