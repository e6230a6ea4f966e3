"""Outputs that are predicted through their formula, on models whose answers are known."""

import numpy as np
import pandas as pd
import pytest
from helpers import column, cube
from scipy import integrate, special, stats
from surrogate_helpers import use_only

from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.setup import Setup

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}
INTEGRATED = 5e-3  # a jump is integrated on 2^17 points or more, so to under 2 / 2^8.5


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    use_only(monkeypatch, "additive fit")


def analysed(function, formulas, inputs, runs=60, seed=0, **spec):
    outputs = {name: o if isinstance(o, dict) else {"formula": o} for name, o in formulas.items()}
    spec |= {"inputs": inputs, "outputs": outputs, "design": {"runs": runs, "seed": seed}}
    options = Options(kinds=("total",), resamples=200)
    return analyze_in_memory(Setup.new(load_spec(spec)), function, options, Listener())


def fit_of(analysis, name):
    part = next(part for part in analysis.parts if name in part.results.outputs)
    return part.fits[part.results.outputs[name][0]]


def of_a_limit(share, limit):
    """The first-order index of a normal part, with this share of y's variance, for y > limit."""
    chance = special.ndtr(-limit)

    def square(x):
        return special.ndtr((share**0.5 * x - limit) / (1 - share) ** 0.5) ** 2 * stats.norm.pdf(x)

    return (integrate.quad(square, -9, 9)[0] - chance**2) / (chance * (1 - chance))


def assert_holds(rows, kind, truth):
    """An interval has about two standard errors on either side; four are all but never passed."""
    width = column(rows, kind, "high") - column(rows, kind, "low")
    assert (np.abs(column(rows, kind) - truth) <= width + 1e-9).all()


@pytest.mark.slow
def test_a_limit_on_a_well_fitted_output_has_its_exact_chance_and_indices():
    """Few of 60 runs pass it. An input's total is 1 less the other's first-order index."""
    analysis = analysed(
        lambda x: 0.6 * x.a + 0.8 * x.b, {"over": "y > 1.2"}, dict.fromkeys("abc", NORMAL)
    )
    a, b = of_a_limit(0.36, 1.2), of_a_limit(0.64, 1.2)
    rows = analysis.rows("over")
    np.testing.assert_allclose(column(rows), [a, b, 0], atol=INTEGRATED)
    np.testing.assert_allclose(column(rows, "total"), [1 - b, 1 - a, 0], atol=4 * INTEGRATED)
    assert_holds(rows, "total", [1 - b, 1 - a, 0])
    _, low, high = analysis.statistics(["over"])["over"][0]
    assert low <= special.ndtr(-1.2) <= high < low + INTEGRATED


@pytest.mark.slow
def test_the_largest_of_two_outputs_and_a_limit_on_that():
    """max(u, v) has the variance 1/18, and its mean given u, (1 + u^2) / 2, has 1/45.

    Given u under 0.9, it passes 0.9 with the chance 0.1, and in all with the chance 0.19.
    """
    analysis = analysed(
        lambda x: pd.DataFrame({"u": x.x1, "v": x.x2}),
        {"most": "max(u, v)", "over": "most > 0.9"},
        cube(2),
    )
    np.testing.assert_allclose(column(analysis.rows("most")), 0.4, atol=1e-3)
    first = 0.1 * 0.9 * 0.9**2 / (0.19 * 0.81)
    np.testing.assert_allclose(column(analysis.rows("over")), first, atol=INTEGRATED)


def test_a_score_is_predicted_through_its_series():
    """The series misses the observations by a + b, and |a + b| has the variance 2 - 4 / pi."""
    score = {"compare": "y", "observed": [1, 2, 3], "score": "mae"}
    analysis = analysed(
        lambda x: np.add.outer((x.a + x.b).to_numpy(), [1, 2, 3]),
        {"miss": score},
        dict.fromkeys("ab", NORMAL),
    )
    square = integrate.quad(lambda a: stats.foldnorm.mean(abs(a)) ** 2 * stats.norm.pdf(a), -9, 9)[
        0
    ]
    first = (square - 4 / np.pi) / (2 - 4 / np.pi)
    np.testing.assert_allclose(column(analysis.rows("miss")), first, atol=INTEGRATED)


def test_the_direct_fit_wins_where_the_operand_is_the_harder():
    """No sum fits the product, and its logarithm is one."""
    analysis = analysed(lambda x: np.exp(2 * x.x1 + 4 * x.x2), {"size": "log(y)"}, cube(2))
    assert not fit_of(analysis, "size").is_through_formula
    np.testing.assert_allclose(column(analysis.rows("size")), [0.2, 0.8], atol=1e-5)


@pytest.mark.slow
def test_a_stochastic_models_limit_is_blurred_by_its_noise():
    """A sharp limit on the mean would give `a` all of the variance."""
    rng = np.random.default_rng(0)
    analysis = analysed(
        lambda x: 0.8 * x.a + 0.6 * rng.normal(size=len(x)),
        {"over": "y > 0.5"},
        dict.fromkeys("ab", NORMAL),
        runs=2000,
        model={"stochastic": True},
    )
    fit, points = fit_of(analysis, "over"), np.column_stack([np.linspace(-1, 2, 7), np.zeros(7)])
    assert fit.is_through_formula
    # Nine residuals give a chance to half of 1/9, and each has an error of its own.
    chances = fit.output(fit.responses(points).mean(axis=0), 1)
    np.testing.assert_allclose(chances, special.ndtr((0.8 * points[:, 0] - 0.5) / 0.6), atol=1 / 9)
    rows, truth = analysis.rows("over"), [of_a_limit(0.64, 0.5), 0]
    for kind in ("first", "total"):
        np.testing.assert_allclose(column(rows, kind), truth, atol=2 / 1000**0.5)


@pytest.mark.slow
def test_intervals_hold_where_the_operands_fit_errs():
    """A sum misses the product of c and d. That is normal too, and 1% of y."""

    def model(x):
        return 0.99**0.5 * (0.6 * x.a + 0.8 * x.b) + 0.1 * x.c * np.sign(x.d)

    inputs, misses = dict.fromkeys("abcd", NORMAL), []
    first = [of_a_limit(0.99 * share, 1.2) for share in (0.36, 0.64)]
    totals = [1 - of_a_limit(1 - 0.99 * share, 1.2) for share in (0.36, 0.64)]
    truth = np.array([*first, 0, 0, *totals, 1 - of_a_limit(0.99, 1.2), special.ndtr(-1.2)])
    for seed in range(20):
        analysis = analysed(model, {"over": "y > 1.2"}, inputs, 128, seed)
        rows = analysis.rows("over")[["low", "high"]].to_numpy()[:7]
        low, high = np.vstack([rows, analysis.statistics(["over"])["over"][0, 1:]]).T
        misses.append(np.mean((truth < low) | (high < truth)))
    assert np.mean(misses) < 0.05 + 2 * np.std(misses) / 20**0.5
