"""The contract of every family of surrogates, and what each is there for."""

import numpy as np
import pytest
from helpers import cube, uniform
from surrogate_helpers import use_families

from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_spec
from sobolrep.surrogates import gaussian_process
from sobolrep.surrogates.ensemble import Ensemble, Member, _on_simplex, _stacked, fit_ensemble
from sobolrep.surrogates.families import FAMILIES
from sobolrep.surrogates.logarithm import of_logarithm
from sobolrep.surrogates.network import Layers
from sobolrep.surrogates.protocol import FOLDS, Fit, Rows, Training
from sobolrep.surrogates.records import as_record, from_record

RUNS = 200
# A category, an integer, a skewed law and a constraint, among enough inputs for every family.
MIXED = {
    "inputs": {
        "soil": {"distribution": "categorical", "values": ["p", "q", "r"]},
        "n": {"distribution": "integer", "low": 1, "high": 4},
        "k": {"distribution": "lognormal", "log_mean": 0, "log_sd": 0.3},
        **cube(7),
    },
    "constraints": ["x1 <= x2"],
}


def product(x):
    return (1 + 0.5 * (x[:, 0] == 1)) * np.sqrt(x[:, 1]) * x[:, 2] * np.exp(x[:, 3] + x[:, 5])


def fitted(family, spec, model, spoil=lambda y, training: y):
    """The fit, its training, and its error on new points as a share of the variance."""
    space, rng = space_of(load_spec(spec)), np.random.default_rng(0)
    x, new = (space.values(space.spread(size, rng), rng) for size in (RUNS, 1000))
    training = Training(Rows.of(space, x, rng), np.arange(RUNS) % FOLDS, np.ones(RUNS, bool), 1)
    y = model(x)
    fit = FAMILIES[family](training, spoil((y - y.mean()) / y.std(), training), rng)
    if fit is None:
        return None, training, None
    predicted = fit.predict(training.rows.at(new))
    assert predicted.shape == (FOLDS, 1000)
    return fit, training, np.mean((predicted.mean(axis=0) - (model(new) - y.mean()) / y.std()) ** 2)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_learns_from_every_kind_of_input(family):
    fit, training, error = fitted(family, MIXED, product)
    assert error < 0.2  # the best sum leaves about a tenth
    # It can be kept, and another dictionary can read it.
    ensemble = Ensemble((Member(1, fit.predict),), np.zeros(1), np.zeros(1), 0, 0)
    again = from_record(as_record(ensemble), Ensemble).predict(training.blank().rows)
    np.testing.assert_array_equal(again, fit.predict(training.rows))


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_no_family_predicts_a_run_from_its_own_output(family):
    """Noise that a fold alone has would show in its predictions, if they had learnt from it."""
    noise = 0.2 * np.random.default_rng(1).random(RUNS // FOLDS)

    def spoil(y, training):
        y[training.fold_of == 0] += noise
        return y

    held_out = []
    for change in (spoil, lambda y, training: y):
        fit, training, _ = fitted(family, MIXED, product, change)
        own = (
            training.own_fold(fit.predict(training.rows)) if fit.held_out is None else fit.held_out
        )
        held_out.append(own[training.fold_of == 0])
    change = held_out[0] - held_out[1]
    # A fit that had seen them would follow the noise with a slope near its leverage.
    slope, covariance = np.polyfit(noise, change, 1, cov=True)
    assert abs(slope[0]) <= 4 * np.sqrt(covariance[0, 0]) + 1e-9


def test_a_network_follows_a_ridge_that_products_cannot():
    def ridge(x):
        return np.maximum(x @ [1, 0.8, -0.6, 0.5, 0.4] - 1, 0)

    errors = {
        name: fitted(name, {"inputs": cube(5)}, ridge)[2]
        for name in ("network", "sparse expansion")
    }
    assert errors["network"] < errors["sparse expansion"] / 5


def test_the_logarithm_finds_its_own_floor_and_sign():
    def model(x):
        return 1000 - np.exp(x @ [2, 1, 1, 0.5])

    assert fitted("sparse expansion of a logarithm", {"inputs": cube(4)}, model)[2] < 1e-8
    assert fitted("network of a logarithm", {"inputs": cube(4)}, lambda x: x.sum(axis=1))[0] is None


def test_the_additive_fit_keeps_many_weak_slopes():
    rng, spec = np.random.default_rng(2), {"inputs": {f"x{i}": uniform(-1, 1) for i in range(10)}}

    def model(x):
        return x.sum(axis=1) + (rng.normal(0, (10 / 3) ** 0.5, RUNS) if len(x) == RUNS else 0)

    # Least squares errs by noise * terms / runs = 0.5 * 11 / 200, give or take 40%.
    assert fitted("additive fit", spec, model)[2] < 0.0275 * (1 + 3 * 0.43)


def test_the_networks_jacobian_is_its_derivative():
    rng, layers = np.random.default_rng(0), Layers(3, 4, 2)
    weights, x = rng.normal(size=len(layers.group)), rng.normal(size=(7, 3))
    steps = 1e-6 * np.eye(len(weights))
    slopes = [(layers.output(weights + h, x) - layers.output(weights - h, x)) / 2e-6 for h in steps]
    np.testing.assert_allclose(layers.jacobian(weights, x), slopes, atol=1e-5)


def test_the_gaussian_process_is_scikit_learns_at_its_likeliest(monkeypatch):
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    monkeypatch.setattr(gaussian_process, "_LENGTH_PRIOR", 0)
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(2, 80, 2))
    y = np.sin(2 * x[:, 0]) * np.cos(x[:, 1]) + 0.1 * rng.normal(size=80)
    theirs = GaussianProcessRegressor(ConstantKernel() * Matern([1, 1], nu=2.5) + WhiteKernel(0.1))
    settings = gaussian_process._likeliest(x, y)
    ours = gaussian_process._mean(new, x, settings, gaussian_process._weights(x, y, settings))
    np.testing.assert_allclose(
        ours, theirs.fit(x, y).predict(new), atol=0.01
    )  # a tenth of the noise


def test_independent_errors_are_weighed_by_their_precision_and_a_poor_family_is_dropped():
    good, fair, poor = np.linalg.qr(np.random.default_rng(0).normal(size=(50, 3)))[0].T * [
        [1],
        [2],
        [30],
    ]
    assert _stacked({"good": good, "fair": fair}) == pytest.approx({"good": 0.8, "fair": 0.2})
    assert _stacked({"good": good, "poor": poor}) == {"good": 1}


def test_a_product_of_lognormal_inputs_is_exact_in_its_logarithm():
    law = {"distribution": "lognormal", "log_mean": 0, "log_sd": 0.5}
    spec = {"inputs": dict.fromkeys("abcd", law)}
    assert fitted("sparse expansion of a logarithm", spec, lambda x: x.prod(axis=1))[2] < 1e-9


def test_a_logarithm_whose_folds_go_wild_away_from_the_runs_is_dropped():
    def wild(training, z, rng):
        def predict(rows):
            new = ~np.isin(rows.values[:, 0], training.rows.values[:, 0])
            return np.outer(np.arange(FOLDS) == 0, 9.0 * new)

        return Fit(predict)

    def tame(training, z, rng):
        return Fit(lambda rows: np.zeros((FOLDS, len(rows))))

    training = fitted("additive fit", {"inputs": cube(3)}, lambda x: x[:, 0])[1]
    y = np.exp(3 * training.rows.values.sum(axis=1))
    y, rng = (y - y.mean()) / y.std(), np.random.default_rng(0)
    assert of_logarithm(tame)(training, y, rng)
    assert of_logarithm(wild)(training, y, rng) is None


def test_a_logarithms_fit_keeps_the_mean_that_noise_would_lower():
    """A flat fit of the logarithm predicts the geometric mean, until Duan's factor lifts it."""

    def flat(training, z, rng):
        return Fit(lambda rows: np.zeros((FOLDS, len(rows))))

    training = fitted("additive fit", {"inputs": cube(3)}, lambda x: x[:, 0])[1]
    y = np.exp(3 * training.rows.values.sum(axis=1))
    y = (y - y.mean()) / y.std()
    predicted = of_logarithm(flat)(training, y, np.random.default_rng(0)).predict(training.rows)
    assert predicted[:, 0] == pytest.approx([y[training.seen_by(k)].mean() for k in range(FOLDS)])


def test_an_ensemble_weighs_its_families_alike_in_all_that_it_predicts(monkeypatch):
    """One family errs by 0.1 too much of the input, and one by 0.3 too little."""
    training = fitted("additive fit", {"inputs": cube(1)}, lambda x: x[:, 0])[1]

    def times(slope):
        return lambda *_: Fit(lambda rows: np.tile(slope * rows.features[:, 0], (FOLDS, 1)))

    use_families(monkeypatch, over=times(1.1), under=times(0.7))
    y = training.rows.features[:, 0]
    ensemble = fit_ensemble(training, y, np.random.default_rng(0))
    assert [member.weight for member in ensemble.members] == pytest.approx([0.75, 0.25])
    for predicted in ensemble.fitted, ensemble.held_out, ensemble.predict(training.rows)[0]:
        np.testing.assert_allclose(predicted, y, atol=1e-9)


def test_the_error_of_a_stack_is_the_mean_square_of_its_weighted_residuals():
    residuals = {"one": np.array([2.0, 0]), "other": np.array([0, 4.0])}
    assert _on_simplex(residuals)[1] == pytest.approx((1.6**2 + 0.8**2) / 2)
