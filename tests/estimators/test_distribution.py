"""An output's mean, standard deviation and quantiles."""

import json

import numpy as np
import pytest
from helpers import PICK_FREEZE, cube, plan_of, ran, sample_of, table, uniform, write_spec
from scipy import stats
from surrogate_helpers import use_families

from sobolrep.estimators.distribution import QUANTILES, SingleRuns, output_statistics
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.surrogates.additive import additive

SUM = stats.trapezoid(1 / 3, 2 / 3, 0, 3)  # the law of a + 2 b


def figures(law):
    return np.array([law.mean(), law.std(), *law.ppf(QUANTILES)])


def shown(cli, *options):
    found = json.loads(cli("estimate", "study", "--format", "json", *options).stdout)["statistics"][
        "y"
    ]
    assert list(found) == ["mean", "sd", "p5", "median", "p95"]
    return np.array([list(values.values()) for values in found.values()]).T


def test_a_fit_sharpens_them(cli):
    ran(cli, runs=100, model={"formula": "a + 2 * b"})
    (value, low, high), (plain, plain_low, plain_high) = shown(cli), shown(cli, *PICK_FREEZE)
    y = table("study/outputs.csv")["y"]
    assert plain[:2] == pytest.approx([y.mean(), y.std(ddof=0)])
    np.testing.assert_allclose(value, figures(SUM), atol=2e-3)
    assert (high - low < (plain_high - plain_low) / 10).all()
    assert "standard deviation" in cli("estimate", "study").stdout


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["pick-freeze", "corrected"])
def test_intervals_cover_where_noise_is_half_the_variance(monkeypatch, estimator):
    use_families(monkeypatch, additive=additive)
    options, misses = Options(estimator, resamples=200), 0
    normal = {"x1": {"distribution": "normal", "mean": 5, "sd": 1}}
    for seed in range(40):
        plan, rng = (
            plan_of({"inputs": cube(2) | normal}, seed, method="monte-carlo"),
            np.random.default_rng(seed),
        )
        sample = sample_of(
            plan, plan.start(300), lambda x, rng=rng: x[:, 0] + rng.normal(size=len(x))
        )
        runs, fit = SingleRuns(np.arange(300), sample.outputs), estimate(sample, options, seed).fits
        _, low, high = output_statistics(sample, runs, fit, [0], options)[0].T
        truth = figures(stats.norm(5, 2**0.5))
        misses += ((truth < low) | (high < truth)).sum()
    # Of 200 intervals at 95%, 10 miss on average. They go together, so the spread is about 4.5.
    assert misses <= 23


@pytest.mark.slow
def test_quantiles_are_values_that_the_output_can_take(cli):
    """One flag is 1 in 30% of runs; one overflow is 0 in half of them, and uniform above."""
    outputs = {"flag": {"formula": "y > 0.7"}, "overflow": {"formula": "max(y - 0.5, 0)"}}
    spec = write_spec(runs=100, model={"formula": "a"}, outputs={"y": {}} | outputs)
    found = json.loads(cli("analyze", spec, "-o", "study", "--format", "json").stdout)["statistics"]
    for name, quantile, value in [("flag", "p5", 0), ("flag", "p95", 1), ("overflow", "p5", 0)]:
        assert list(found[name][quantile].values()) == pytest.approx([value] * 3, abs=1e-12)


@pytest.mark.slow
def test_a_flags_moments_are_those_of_a_chance(cli):
    outputs = {"y": {}, "rare": {"formula": "y > 1.7"}}
    spec = write_spec(runs=200, model={"formula": "a + b"}, outputs=outputs)
    found = json.loads(cli("analyze", spec, "-o", "study", "--format", "json").stdout)["statistics"]
    chances = np.array(list(found["rare"]["mean"].values()))
    assert list(found["rare"]["sd"].values()) == pytest.approx(np.sqrt(chances * (1 - chances)))
    # No run that counts is rare under these laws, which does not prove that none can be.
    narrow = write_spec("narrow.yaml", inputs={"a": uniform(0, 0.5), "b": uniform()})
    found = json.loads(cli("estimate", "study", "--spec", narrow, "--format", "json").stdout)
    assert list(found["statistics"]) == ["y"]


def test_a_row_counts_once_however_many_replicates_it_has():
    plan = plan_of({"inputs": cube(2)})
    sample = sample_of(plan, plan.start(100), lambda x: x[:, 0])
    rows = np.repeat(np.arange(100), np.where(sample.outputs[:, 0] > 0.5, 3, 1))
    found = output_statistics(sample, SingleRuns(rows, sample.outputs[rows]), {}, [0], Options())
    assert found[0, :2, 0] == pytest.approx([sample.outputs.mean(), sample.outputs.std()])


def test_the_means_interval_allows_for_an_arrays_few_levels():
    """Its 7 levels of a rough effect leave an error of sd / sqrt(7), whatever the rows."""
    misses = 0
    for seed in range(30):
        levels = {"method": "algebraic-oa", "levels": 7, "fresh_values": False}
        plan = plan_of({"inputs": cube(4), "order": 2}, seed, **levels)
        sample = sample_of(plan, plan.start(10 * 98), lambda x: np.sin(300 * np.pi * x[:, 0]))
        runs = SingleRuns(np.arange(980), sample.outputs)
        _, low, high = output_statistics(sample, runs, {}, [0], Options(resamples=100))[0, 0]
        misses += not low <= 0 <= high
    # Seven levels give their own variance roughly, so 1 in 10 misses. Rows alone miss 8 in 10.
    assert misses <= 3 + 3 * np.sqrt(30 * 0.1 * 0.9)
