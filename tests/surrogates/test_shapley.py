"""Shapley effects against closed forms."""

from itertools import permutations

import numpy as np
import pytest
from analytic import functions
from helpers import column, cube, plan_of, sample_of, uniform
from scipy import stats
from surrogate_helpers import surrogate_of, use_families, use_family

import sobolrep
from sobolrep.surrogates.additive import additive
from sobolrep.surrogates.decomposition import Decomposition
from sobolrep.surrogates.shapley import _drops, shapley_effects

NORMAL = {"distribution": "normal", "mean": 0, "sd": 1}


def by_definition(closed, count):
    """`closed` gives Var E[y | x_u]."""
    effects, orders = np.zeros(count), list(permutations(range(count)))
    for order in orders:
        effects[list(order)] += np.diff([closed(list(order[:k])) for k in range(count + 1)])
    return effects / effects.sum()


def assert_effects(spec, model, truth, tolerance, runs=100):
    indices = sobolrep.analyze(
        spec, lambda x: model(x.to_numpy()), runs=runs, seed=1, kinds="shapley"
    ).indices
    rows = indices[indices["kind"] == "shapley"]
    np.testing.assert_allclose(rows["estimate"], truth, atol=tolerance)
    assert rows["estimate"].sum() == pytest.approx(1, abs=1e-4)
    assert rows["note"].str.startswith("from the fit").all()
    # The interval has about two standard errors on either side; four are all but never passed.
    assert (np.abs(rows["estimate"] - truth) <= rows["high"] - rows["low"] + 1e-9).all()
    return rows["factor"].tolist()


def test_a_gaussian_linear_model():
    """Owen and Prieur (2017), theorem 2: the fourth input is inert, and gets a share by proxy."""
    slopes, sigma = np.array([1, 2, -1, 0]), np.eye(4)
    sigma[1:, 1:] = tied = [[1, 0.3, 0.8], [0.3, 1, 0.5], [0.8, 0.5, 1]]

    def closed(u):
        return (slopes @ sigma[:, u]) @ np.linalg.solve(sigma[np.ix_(u, u)], sigma[u] @ slopes)

    spec = {
        "inputs": dict.fromkeys("abcd", NORMAL),
        "groups": {"g": {"inputs": list("bcd"), "correlation": tied}},
    }
    assert assert_effects(spec, lambda x: x @ slopes, by_definition(closed, 4), 0.01) == list(
        "abcd"
    )


@pytest.mark.slow
def test_ishigami(monkeypatch):
    """x1 and x3 halve their interaction."""
    use_family(monkeypatch, functions.ishigami)
    first, second, both = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, np.pi**8 * 8 / 22_500
    truth = np.array([first + both / 2, second, both / 2]) / (first + second + both)
    assert_effects(
        {"inputs": dict.fromkeys("abc", uniform(-np.pi, np.pi))},
        functions.ishigami,
        truth,
        0.01,
        2000,
    )


def test_a_plain_group_is_one_player_and_a_chain_is_several():
    """For a <= b, Var E[a | b] = 1/72 of Var a = 1/18; c + d has the variance 1/6."""
    spec = {
        "inputs": dict.fromkeys("abcd", uniform()),
        "constraints": ["a <= b"],
        "groups": {"g": ["c", "d"]},
    }
    truth = np.array([1 / 18 - 1 / 144, 1 / 144, 1 / 6]) / (1 / 18 + 1 / 6)
    assert assert_effects(spec, lambda x: x[:, 0] + x[:, 2] + x[:, 3], truth, 0.005) == [
        "a",
        "b",
        "g",
    ]


@pytest.mark.slow
def test_twenty_inputs(monkeypatch):
    """Three act only together, so each has a third. 4,096 orders find that to about 0.02."""

    def model(x):
        return 12 * (x[:, :3] - 0.5).prod(axis=1) + x[:, 19]

    use_family(monkeypatch, model)
    assert_effects({"inputs": cube(20)}, model, [1 / 6] * 3 + [0] * 16 + [1 / 2], 4 * 0.02, 2000)


@pytest.mark.parametrize(
    "constraint",
    [
        "x1 <= x2 <= x3",
        "x1 + x2 + x3 = 1",
        "x1 + x2 + x3 <= 1",
        "x1 + 2 * x2 <= x3 + 1",
        "x1 + x2 + x3 = 1.5",
    ],
)
def test_a_draw_given_an_input_is_one_of_the_law_that_has_that_input(constraint):
    (placed,) = plan_of({"inputs": cube(3), "constraints": [constraint]}).space.joints
    joint, rng = placed.joint, np.random.default_rng(0)
    x = joint.values(rng.random((4000, joint.dimension)), rng)
    z = joint.given(x, np.tile([False, True, False], (4000, 1)), rng.random(x.shape), rng)
    assert (z[:, 1] == x[:, 1]).all()
    for weights in ([1, 0, 0], [0, 0, 1], [1, 1, 0]):
        assert stats.ks_2samp(z[:2000] @ weights, x[2000:] @ weights).pvalue > 1e-4
    # Given x2, the two draws of x1 are unrelated.
    trend = np.polynomial.Polynomial.fit(x[:, 1], x[:, 0], 6)(x[:, 1])
    assert abs(np.corrcoef(x[:, 0] - trend, z[:, 0] - trend)[0, 1]) < 5 / 4000**0.5


@pytest.mark.slow
def test_intervals_hold_the_error_of_sampling_orders():
    """The fit is exact, so all error is the sampling's. Scores s give y = exp(s . slopes)."""
    slopes, sigma = np.array([0.25, 0.2, -0.3, -0.4]), np.eye(4)
    sigma[2, 3] = sigma[3, 2] = 0.7

    def closed(u):
        shared = slopes @ sigma[:, u]
        return np.expm1(shared @ np.linalg.solve(sigma[np.ix_(u, u)], shared))

    spec = {
        "inputs": dict.fromkeys("abcd", NORMAL),
        "groups": {"g": {"inputs": list("cd"), "correlation": sigma[2:, 2:].tolist()}},
    }
    truth, squares = by_definition(closed, 4), []
    for seed in range(10):
        indices = sobolrep.analyze(
            spec, lambda x: np.exp(x.to_numpy() @ slopes), runs=200, seed=seed, kinds="shapley"
        ).indices
        rows = indices[indices["kind"] == "shapley"]
        squares.append(((rows["estimate"] - truth) / (rows["high"] - rows["low"]) * 2) ** 2)
    # Of 40 intervals at 95%, 2 miss on average. They go in twos, so the spread is about 2.
    assert (np.array(squares) > 1).sum() <= 8


def test_residuals_correct_a_fit_that_has_only_half_of_each_effect(monkeypatch):
    """The variances are 1, 1 and 1 for a b, so each input has half; c alone has 3."""

    def model(x):
        a, b, c = (12**0.5 * (x - 0.5)).T
        return a + b + a * b + 3**0.5 * c

    use_family(monkeypatch, model, strength=0.5)
    spec = {"inputs": cube(3)}
    indices = sobolrep.analyze(
        spec, lambda x: model(x.to_numpy()), runs=8000, seed=0, kinds="shapley"
    )
    # The fit lacks 3/4 of the interaction, or 1/8 of the variance, whose owners are guessed.
    found = column(indices.indices, "shapley")
    np.testing.assert_allclose(found, [1 / 4, 1 / 4, 1 / 2], atol=1 / 16 + 4 * 0.25 / 4000**0.5)
    assert found.sum() == pytest.approx(1, abs=4 * 0.25 / 4000**0.5)


def test_the_sampled_drops_are_the_shapley_effects_before_any_mending(monkeypatch):
    """Two inputs halve their product's variance of 1. A drop's sd is under 3."""

    def model(x):
        return 12 * (x[:, 0] - 0.5) * (x[:, 1] - 0.5)

    use_family(monkeypatch, model)
    plan, rng = plan_of({"inputs": cube(2)}), np.random.default_rng(0)
    fit, _ = surrogate_of(sample_of(plan, plan.start(100), model))
    surrogate = Decomposition(fit.ensembles, fit.training, rng)
    drops = _drops(surrogate, rng.random((2**14, 6)), np.arange(2), rng)
    shares = drops[:, :, -1].mean(axis=1).ravel() * fit.loadings[0] ** 2
    np.testing.assert_allclose(shares, 0.5, atol=4 * 3 / 2**7)


@pytest.mark.parametrize(("constraints", "tolerance"), [([], 1e-6), (["x2 <= x3"], 0.01)])
def test_the_players_values_at_the_runs_sum_to_a_fit_of_single_effects_and_pairs(
    constraints, tolerance
):
    """The output has the mean 0, which a constrained law's 32,768 points find to 0.003."""
    plan, rng = plan_of({"inputs": cube(3), "constraints": constraints}), np.random.default_rng(0)
    sample = sample_of(plan, plan.start(100), lambda x: 2 * x[:, 0] * (x[:, 1] + x[:, 2]) - 1)
    fit, runs = surrogate_of(sample)
    surrogate = Decomposition(fit.ensembles, fit.training, rng)
    effects = shapley_effects(surrogate, surrogate.whole(), rng).values()
    for values in ([e.fitted for e in effects], [e.held_out for e in effects]):
        np.testing.assert_allclose(sum(values) @ fit.loadings, sample.outputs[runs], atol=tolerance)


def test_the_players_share_out_the_folds_disagreement(monkeypatch):
    use_families(monkeypatch, additive=additive)
    plan, rng = plan_of({"inputs": cube(2)}), np.random.default_rng(0)
    sample = sample_of(plan, plan.start(100), lambda x: x.sum(axis=1) + rng.random(100))
    fit, _ = surrogate_of(sample)
    surrogate = Decomposition(fit.ensembles, fit.training, rng)
    whole = surrogate.whole()
    effects = shapley_effects(surrogate, whole, rng).values()
    assert sum(effect.disagreement for effect in effects) == pytest.approx(whole.disagreement)
