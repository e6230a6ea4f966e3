"""The terms of the identity, for fits whose effects are known."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of, sample_of
from surrogate_helpers import surrogate_of, use_families

from sobolrep.estimators.corrected.estimator import Corrected
from sobolrep.estimators.options import Options
from sobolrep.surrogates.expansion.variables import Form
from sobolrep.surrogates.protocol import FOLDS, Fit

SLOPES = np.array([0.2, 0.6, 1, 1.4, 1.8])  # of each fold's fit, about a mean of 1
RUNS = 20_000


@pytest.fixture
def terms(monkeypatch):
    """With u and v of variance 1, y = 3 u + 2 v. The folds fit slope * u, so g = u."""

    def family(training, y, rng):
        dictionary = training.rows.dictionary
        return Fit.of_terms(dictionary, {(dictionary.atom(0, Form("value", 1)),): SLOPES})

    use_families(monkeypatch, slopes=family)
    plan = plan_of({"inputs": cube(2)}, method="monte-carlo")
    sample = sample_of(plan, plan.start(RUNS), lambda x: 12**0.5 * (x - 0.5) @ [3, 2])
    rng, options = np.random.default_rng(0), Options(resamples=20)
    surrogate, runs = surrogate_of(sample)
    estimator = Corrected(sample, options, rng, replace(surrogate, loadings=np.eye(1)), runs)
    return estimator.sums(slice(0, 1))


def test_the_integrals_are_those_of_the_mean_fit_and_of_each_fold(terms):
    np.testing.assert_allclose(terms.fit.integral[:, 0], [1, 0, 1, 0, 1], atol=1e-9)
    np.testing.assert_allclose(terms.fit.by_fold[:, 0, 0], SLOPES**2)
    assert terms.fit.disagreement[0, 0] == pytest.approx(SLOPES.var())


def test_both_cross_terms_estimate_the_covariance_with_the_mean_fits_residuals(terms):
    """Cov(u, 2 u + 2 v) = 2. A run's term has an sd under 7, and each value is in two runs."""
    tolerance = 4 * 7 / (RUNS / 2) ** 0.5
    for cross in (terms.fit.own_cross, terms.fit.held_out_cross[0]):
        np.testing.assert_allclose(cross[:, 0], [4, 0, 4, 0, 4], atol=tolerance)
    # They share their runs, and so most of that error.
    np.testing.assert_allclose(terms.fit.held_out_cross[0], terms.fit.own_cross, atol=tolerance / 2)


def test_the_held_out_error_is_the_mean_fits_and_the_folds_disagreement(terms):
    assert terms.held_out_error[0, 0] == pytest.approx(8 + SLOPES.var(), abs=4 * 10 / 100)


def test_runs_that_share_a_base_row_share_a_fold(monkeypatch):
    use_families(monkeypatch, none=lambda *_: Fit(lambda rows: np.zeros((FOLDS, len(rows)))))
    plan = plan_of({"inputs": cube(2), "total": True})
    sample = sample_of(plan, plan.start(200), lambda x: x[:, 0])
    surrogate, runs = surrogate_of(sample)
    base_rows, folds = sample.design.base_row[runs], surrogate.training.fold_of
    assert len(set(zip(base_rows, folds, strict=True))) == 50
    assert np.bincount(folds).tolist() == [40] * FOLDS
    assert (surrogate.training.rows.values == rows_of(plan, sample.design)[runs]).all()
