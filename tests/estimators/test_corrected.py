"""The corrected estimator: its identity, its accuracy, and its intervals."""

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley, g_function
from analytic.separable import Separable
from helpers import assert_near, column, cube, plan_of, sample_of, uniform
from sobolrep.estimators.corrected.search import Fit

import sobolrep
from sobolrep.estimators.corrected import cross_fit
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options

G = g_function([0, 1, 3, 6])
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def indices(model, spec, runs=1024, seed=0, **options):
    return sobolrep.analyze(
        spec, lambda x: model(x.to_numpy()), runs=runs, seed=seed, **options
    ).indices


def error(table, truth, kind="first"):
    return np.sqrt(np.mean((column(table, kind) - truth) ** 2))


@pytest.mark.parametrize(
    ("order", "method"),
    [
        (1, m)
        for m in (
            "auto",
            "lhs",
            "nested-lhs",
            "collision-free-lhs",
            "monte-carlo",
            "sobol",
            "additive-sobol",
        )
    ]
    + [(2, m) for m in ("auto", "oa", "algebraic-oa", "accept-reject-oa")],
)
def test_it_is_far_more_accurate_than_pick_freeze_on_every_design(order, method):
    table = indices(G, {"inputs": cube(4), "order": order, "design": {"method": method}})
    # Pick-freeze errs by about 1 / sqrt(512) = 0.044.
    for kind in ("first", "closed", "interaction")[: 2 * order - 1]:
        assert error(table, getattr(G.exact, kind), kind) < 0.044 / 20
        assert_near(table, getattr(G.exact, kind), kind)


def test_a_wrong_fit_costs_precision_but_not_correctness(monkeypatch):
    search = cross_fit._best_round

    def spoilt(*arguments):
        return [Fit(fit.terms, fit.coefficients / 2) for fit in search(*arguments)]

    monkeypatch.setattr(cross_fit, "_best_round", spoilt)
    table = indices(bratley(3), {"inputs": cube(3), "order": 2, "total": True}, runs=6000)
    for kind in ("first", "closed", "total"):
        assert_near(table, getattr(bratley(3).exact, kind), kind)
        assert 1e-4 < np.max(column(table, kind, "high") - column(table, kind, "low")) < 0.2


@pytest.mark.parametrize(
    ("spec", "function", "truth"),
    [
        # Var(a + b) = 3 for a correlation of 1/2.
        (
            {
                "inputs": dict.fromkeys("abc", NORMAL),
                "groups": {"g": {"inputs": ["a", "b"], "correlation": [[1, 0.5], [0.5, 1]]}},
            },
            lambda x: x.a + x.b + x.c,
            [3 / 4, 1 / 4],
        ),
        # The lower of two ordered uniforms, and one of three shares, both have variance 1/18.
        ({"inputs": cube(3), "constraints": ["x1 <= x2"]}, lambda x: x.x1 + x.x3, [2 / 5, 3 / 5]),
        (
            {"inputs": cube(4), "constraints": ["x1 + x2 + x3 = 1"]},
            lambda x: x.x1 + x.x4,
            [2 / 5, 3 / 5],
        ),
        ({"inputs": cube(2), "constraints": ["x1 <= 0.5"]}, lambda x: x.x1 + x.x2, [1 / 5, 4 / 5]),
        (
            {"inputs": cube(3), "groups": {"g": ["x1", "x2"]}},
            lambda x: 12 * (x.x1 - 0.5) * (x.x2 - 0.5) + 6 * x.x3,
            [1 / 4, 3 / 4],
        ),
        (
            {
                "inputs": {
                    "s": {
                        "distribution": "categorical",
                        "values": ["p", "q", "r"],
                        "weights": [2, 1, 1],
                    },
                    "n": {"distribution": "integer", "low": 1, "high": 3},
                }
            },
            lambda x: x.s.map({"p": 0, "q": 2, "r": -2}) + 3 * (x.n == 2),
            [1 / 2, 1 / 2],
        ),
    ],
    ids=["correlated", "chain", "shares", "capped", "group", "discrete"],
)
def test_every_kind_of_factor(spec, function, truth):
    table = sobolrep.analyze(spec, function, runs=400, seed=0).indices
    assert_near(table, truth)
    assert error(table, truth) < 1e-3


def test_interactions_without_main_effects_are_found():
    table = indices(
        lambda x: x[:, 0] * x[:, 1] + 2 * x[:, 2] * x[:, 3],
        {"inputs": dict.fromkeys("abcde", uniform(-1, 1)), "order": 2},
    )
    np.testing.assert_allclose(
        column(table, "interaction"), [0.2, 0, 0, 0, 0, 0, 0, 0.8, 0, 0], atol=1e-6
    )


def test_totals_are_bracketed_without_hybrid_rows_and_corrected_with_them():
    bounded = indices(G, {"inputs": cube(4)})
    lower, upper = (column(bounded, name=f"total_{end}_bound") for end in ("lower", "upper"))
    assert np.all((lower <= G.exact.total) & (G.exact.total <= upper) & (upper - lower < 0.01))
    table = indices(G, {"inputs": cube(4), "total": True})
    assert_near(table, G.exact.total, "total")
    assert error(table, G.exact.total, "total") < 0.003


def test_where_nothing_can_be_learnt_it_is_pick_freeze():
    chaos = Separable(3, [{0: lambda x: np.sin(900 * x)}, {1: lambda x: 0.7 * np.sin(1100 * x)}])
    errors = {
        name: np.mean(
            [
                error(
                    indices(chaos, {"inputs": cube(3)}, seed=seed, estimator=name),
                    chaos.exact.first,
                )
                ** 2
                for seed in range(20)
            ]
        )
        for name in ("corrected", "pick-freeze")
    }
    assert errors["corrected"] < 1.2 * errors["pick-freeze"]
    assert np.all(column(indices(chaos, {"inputs": cube(3)}), name="total_upper_bound") > 0.95)


@pytest.mark.parametrize("order", [1, 2])
def test_intervals_hold_on_a_noisy_model_and_the_fit_is_reported(order):
    """y = x1 + x2 / 2 + noise, with variances 4, 1 and 5 in forty-eighths."""
    truth, repetitions, results = np.array([0.4, 0.1, 0]), 60, []
    for seed in range(repetitions):
        plan, rng = plan_of({"inputs": cube(3), "order": order}, seed), np.random.default_rng(seed)
        sample = sample_of(
            plan,
            plan.start(600),
            lambda x, rng=rng: x[:, 0] + x[:, 1] / 2 + rng.normal(0, (5 / 48) ** 0.5, len(x)),
        )
        results.append(estimate(sample, Options(resamples=300), seed))
    value, low, high = np.array([[r.estimate, r.low, r.high] for r in results])[
        :, :, :3, 0
    ].transpose(1, 0, 2)
    assert ((low <= truth) & (truth <= high)).mean(axis=0).min() > 0.95 - 3 * np.sqrt(
        0.95 * 0.05 / repetitions
    )
    assert np.mean(high - low, axis=0)[0] < 2 * 3.92 * np.sqrt(np.mean((value[:, 0] - 0.4) ** 2))
    explained = [r.explained[0] for r in results]
    assert np.mean(explained) == pytest.approx(
        0.5, abs=4 * np.std(explained) / np.sqrt(repetitions) + 0.01
    )


def test_failed_runs_are_left_out():
    def model(x):
        return np.where(np.arange(len(x)) % 30 == 0, np.nan, G(x))

    with pytest.warns(sobolrep.SobolrepWarning, match="35 runs"):
        table = indices(model, {"inputs": cube(4)})
    assert_near(table, G.exact.first)


def test_a_long_series_takes_few_fits(monkeypatch):
    fits, search = [], cross_fit._best_round
    monkeypatch.setattr(
        cross_fit, "_best_round", lambda *arguments: fits.append(1) or search(*arguments)
    )
    t = np.linspace(0, 1, 1000)
    table = indices(
        lambda x: np.outer(x[:, 0], t) + np.outer(x[:, 1], 1 - t), {"inputs": cube(2)}, runs=300
    )
    assert len(fits) == 2
    along = table[(table["factor"] == "x1") & table["output"].str.startswith("y[")]
    np.testing.assert_allclose(along["estimate"], t**2 / (t**2 + (1 - t) ** 2), atol=1e-7)
    np.testing.assert_allclose(column(table, output="y"), 0.5, atol=1e-7)


@pytest.mark.parametrize(
    ("standardise", "truth"), [(False, [1 / 5, 4 / 5]), (True, [1 / 2, 1 / 2])]
)
def test_the_generalised_index(standardise, truth):
    table = sobolrep.analyze(
        {"inputs": cube(2)},
        lambda x: pd.DataFrame({"p": x.x1, "q": 2 * x.x2}),
        runs=200,
        seed=0,
        standardise=standardise,
    ).indices
    # Standardising uses the sample's deviations, which a Latin hypercube of 100 has to 0.1%.
    np.testing.assert_allclose(column(table, output="(all)"), truth, atol=2e-3)
