"""The corrected estimator: its identity, its accuracy, and its intervals."""

import contextlib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analytic.functions import bratley, g_function
from analytic.separable import Separable
from helpers import column, cube, plan_of, sample_of, uniform, write_spec
from surrogate_helpers import use_families

import sobolrep
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options
from sobolrep.surrogates.additive import additive_terms
from sobolrep.surrogates.families import FAMILIES
from sobolrep.surrogates.protocol import FOLDS, Fit

G = g_function([0, 1, 3, 6])
NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


@pytest.fixture
def expansion_only(monkeypatch):
    use_families(monkeypatch, expansion=FAMILIES["sparse expansion"])


@pytest.fixture
def additive_only(monkeypatch):
    use_families(monkeypatch, additive=FAMILIES["additive fit"])


def indices(model, spec, runs=1024, seed=0, **options):
    return sobolrep.analyze(
        spec, lambda x: model(x.to_numpy()), runs=runs, seed=seed, **options
    ).indices


def error(table, truth, kind="first"):
    return np.sqrt(np.mean((column(table, kind) - truth) ** 2))


@pytest.mark.slow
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
def test_it_is_far_more_accurate_than_pick_freeze_on_every_design(expansion_only, order, method):
    table = indices(G, {"inputs": cube(4), "order": order, "design": {"method": method}})
    # Pick-freeze errs by about 1 / sqrt(512) = 0.044.
    for kind in ("first", "closed", "interaction")[: 2 * order - 1]:
        assert error(table, getattr(G.exact, kind), kind) < 0.044 / 20


@pytest.mark.parametrize("strength", [0.5, 1.5])
def test_a_wrong_fit_costs_precision_but_not_correctness(monkeypatch, strength):
    """Its own indices are off by 30% and more, and its residuals are a quarter of the variance."""
    model = bratley(3)

    def wrong(training, y, rng):
        fit = family(training, y + training.rows.features[:, 2] / 4, rng)
        return Fit(replace(fit.predict, coefficients=strength * fit.predict.coefficients))

    family = FAMILIES["sparse expansion"]
    use_families(monkeypatch, wrong=wrong)
    table = indices(model, {"inputs": cube(3), "order": 2, "total": True}, runs=32_000)
    for kind in ("first", "closed", "total"):
        np.testing.assert_allclose(
            column(table, kind), getattr(model.exact, kind), atol=2 / 4000**0.5
        )
        assert np.max(column(table, kind, "high") - column(table, kind, "low")) > 1e-3


@pytest.mark.slow
def test_a_ridge_with_a_kink_gets_a_tenth_of_pick_freezes_error():
    """y = max(s, 0), for s = 0.8 a + 0.6 b: E[y | a] has the variance of the arc-cosine kernel."""

    def variance(rho):
        return (np.sqrt(1 - rho**2) + rho * (np.pi - np.arccos(rho)) - 1) / (2 * np.pi)

    table = indices(
        lambda x: np.maximum(x @ [0.8, 0.6, 0], 0),
        {"inputs": dict.fromkeys("abc", NORMAL)},
        runs=256,
    )
    assert error(table, variance(np.array([0.64, 0.36, 0])) / variance(1)) < 128**-0.5 / 10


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
    assert error(table, truth) < 1e-3


def test_interactions_without_main_effects_are_found():
    table = indices(
        lambda x: x[:, 0] * x[:, 1] + 2 * x[:, 2] * x[:, 3],
        {"inputs": dict.fromkeys("abcde", uniform(-1, 1)), "order": 2},
    )
    np.testing.assert_allclose(
        column(table, "interaction"), [0.2, 0, 0, 0, 0, 0, 0, 0.8, 0, 0], atol=1e-6
    )


def test_totals_are_bracketed_without_hybrid_rows_and_corrected_with_them(expansion_only):
    bounded = indices(G, {"inputs": cube(4)})
    lower, upper = (column(bounded, name=f"total_{end}_bound") for end in ("lower", "upper"))
    assert np.all((lower <= G.exact.total) & (G.exact.total <= upper) & (upper - lower < 0.01))
    table = indices(G, {"inputs": cube(4), "total": True})
    assert error(table, G.exact.total, "total") < 0.003


@pytest.mark.filterwarnings("ignore:.*next to nothing")
def test_a_model_too_rough_to_fit_keeps_its_indices(additive_only):
    rough = Separable(10, [{i: lambda x, i=i: np.sin((900 + 37 * i) * x)} for i in range(10)])
    tables = [indices(rough, {"inputs": cube(10)}, seed=seed, resamples=200) for seed in range(8)]
    estimates = np.array([column(table) for table in tables])
    # Pick-freeze errs by 1 / sqrt(512) = 0.044 on each of these 80.
    assert estimates.mean() == pytest.approx(0.1, abs=4 * 0.044 / 80**0.5)
    assert np.sqrt(np.mean((estimates - 0.1) ** 2)) < 1.2 * 0.044
    assert np.all(column(tables[0], name="total_upper_bound") > 0.1)


def test_weak_effects_under_noise_are_not_pulled_to_zero():
    """Ten slopes of 0.02 each, and 80% noise. Each has a standard error of 0.011."""
    rng = np.random.default_rng(0)
    table = indices(
        lambda x: x.sum(axis=1) + rng.normal(0, (10 / 3) ** 0.5, len(x)),
        {"inputs": cube(10)},
        runs=512,
    )
    assert column(table).mean() == pytest.approx(0.02, abs=3 * 0.011 / 10**0.5)
    assert np.all(column(table) > 0)
    assert np.all(column(table, name="high") - column(table, name="low") > 0.011)


@pytest.mark.slow
def test_the_place_of_a_jump_between_two_runs_is_in_the_interval(expansion_only):
    """Every run is fitted exactly, so only the folds' disagreement shows that error."""
    covered = []
    for seed, place in enumerate(np.random.default_rng(0).uniform(0.05, 0.15, 20)):
        table = indices(
            lambda x, p=place: (x[:, 0] < p) + x[:, 1],
            {"inputs": cube(2)},
            100,
            seed,
            resamples=100,
        )
        truth = place * (1 - place) / (place * (1 - place) + 1 / 12)
        covered.append(table["low"][0] <= truth <= table["high"][0])
        assert table["high"][0] - table["low"][0] > 0.002  # a gap of 1 / 50 moves it by 0.04
    assert np.mean(covered) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 20)


def test_a_jump_that_all_folds_put_on_one_line_of_their_grid_is_covered(expansion_only):
    """The jump lies a tenth of a cell beside the line, and seldom has a run between."""
    place = 64.1 / 512
    truth = place * (1 - place) / (place * (1 - place) + 1 / 12)
    for seed in range(3):
        table = indices(lambda x: (x[:, 0] < place) + x[:, 1], {"inputs": cube(2)}, 1100, seed)
        assert table["low"][0] <= truth <= table["high"][0] < table["low"][0] + 0.03


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
def test_noise_that_a_fit_has_learnt_gives_inert_inputs_no_total(monkeypatch):
    def unpenalised(training, y, rng):
        terms = [(), *additive_terms(training.rows.dictionary, 12, 100)]
        table, folds = training.rows.points.terms(terms).T, map(training.seen_by, range(FOLDS))
        weights = np.transpose([np.linalg.lstsq(table[rows], y[rows])[0] for rows in folds])
        return Fit.of_terms(training.rows.dictionary, dict(zip(terms, weights, strict=True)))

    use_families(monkeypatch, unpenalised=unpenalised)
    rng, shown = np.random.default_rng(0), []
    for seed in range(20):
        table = indices(
            lambda x: x[:, 0] + 0.2 * rng.normal(size=len(x)),
            {"inputs": cube(3)},
            400,
            seed,
            resamples=100,
            kinds="total",
        )
        shown += list(column(table, "total", name="low")[1:] > 0)
    assert np.mean(shown) < 0.025 + 3 * np.sqrt(0.025 * 0.975 / 40)


@pytest.mark.slow
def test_totals_and_pairs_from_the_fit(cli):
    spec = write_spec(runs=200, inputs=cube(3), model={"formula": "-x1 + x1*x2 - x1*x2*x3"})
    shown = cli("analyze", spec, "-o", "study", "--kinds", "total,interaction", "--all").stdout
    assert "These interact: x1:x2" in shown
    table, exact = pd.read_csv("study/indices.csv"), bratley(3).exact
    for kind in ("first", "interaction", "total"):
        np.testing.assert_allclose(column(table, kind), getattr(exact, kind), atol=1e-6)
    assert table["note"].fillna("").tolist() == [""] * 3 + ["from the fit"] * 6
    assert "report.html" in cli("report", "study", "--kinds", "total,interaction").stdout
    assert "use total, inter" in cli("estimate", "study", "--kinds", "totals", code=2).stderr
    assert "x1:x2" in cli("estimate", "study", "--kinds", "interaction", "--kinds", "total").stdout


@pytest.mark.parametrize(
    "arguments",
    [
        {"estimator": "pick-freeze", "kinds": "total"},
        {"runs": 30, "kinds": ["total"]},
        {"kinds": 3},
    ],
)
def test_kinds_that_cannot_be_given_are_refused_before_any_run(arguments):
    calls = []
    with pytest.raises(sobolrep.InputError, match=r"no pairs for total|Unknown kind"):
        sobolrep.analyze({"inputs": cube(3)}, calls.append, **arguments)
    assert not calls


def test_intervals_from_the_fit_allow_for_all_that_it_misses(additive_only):
    model = bratley(3)
    table = indices(model, {"inputs": cube(3)}, kinds="total,interaction")
    for kind in ("total", "interaction"):
        truth = getattr(model.exact, kind)
        assert np.all(
            (column(table, kind, "low") <= truth) & (truth <= column(table, kind, "high"))
        )


def test_the_fits_report_their_progress():
    totals, done, plan = [], [], plan_of({"inputs": cube(2)})

    def progress(total):
        totals.append(total)
        return contextlib.nullcontext(lambda finished, _: done.append(finished))

    estimate(sample_of(plan, plan.start(100), lambda x: x), Options(progress=progress), 0)
    assert done == list(range(1, totals[0] + 1))


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2])
def test_intervals_hold_on_a_noisy_model_and_the_fit_is_reported(additive_only, order):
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


def test_failed_runs_are_left_out(expansion_only):
    def model(x):
        return np.where(np.arange(len(x)) % 30 == 0, np.nan, G(x))

    with pytest.warns(sobolrep.SobolrepWarning, match="35 runs"):
        table = indices(model, {"inputs": cube(4)})
    assert error(table, G.exact.first) < 0.044 / 20


@pytest.mark.slow
def test_a_long_series_takes_few_fits(monkeypatch):
    fits, family = [], FAMILIES["sparse expansion"]
    use_families(monkeypatch, counted=lambda *arguments: fits.append(1) or family(*arguments))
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
