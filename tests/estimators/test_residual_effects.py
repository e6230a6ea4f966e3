import numpy as np
import pytest

from sobolrep.estimators.residual_effects import posterior_mean


def test_the_posterior_mean_of_one_factor_is_its_integral():
    estimate, sd, t = 0.12, 0.05, np.linspace(0, 1, 200_001)
    likelihood = np.exp(-((estimate - t) ** 2) / (2 * sd**2))
    prior = 0.1 * np.mean([np.exp(-t / share) / share for share in (0.2, 0.5, 1)], axis=0)
    mean = np.trapezoid(t * prior * likelihood, t) / (
        np.trapezoid(prior * likelihood, t) + 0.9 * likelihood[0]
    )
    assert posterior_mean(np.array([[estimate]]), np.array([[sd]]))[0, 0] == pytest.approx(mean)


def test_effects_that_are_each_within_noise_count_together():
    sd = np.full((10, 1), 0.05)
    assert np.all(posterior_mean(np.full((10, 1), 0.1), sd) > 0.07)
    assert np.all(posterior_mean(0.1 * np.eye(10)[:, :1], sd) < 0.01)
