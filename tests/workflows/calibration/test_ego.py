"""Expected improvement, its Gaussian process, and the test problems."""

import numpy as np
import pytest
from analytic import functions
from scipy import integrate, stats

from sobolrep.workflows.calibration.ego import expected_improvement
from sobolrep.workflows.calibration.gaussian_process import GaussianProcess


def test_expected_improvement_is_its_integral():
    integral = integrate.quad(lambda z: (0.3 - z) * stats.norm.pdf(z, 1, 2), -np.inf, 0.3)[0]
    assert expected_improvement(np.array(1.0), np.array(2.0), 0.3) == pytest.approx(integral)


def test_leave_one_out_equals_leaving_one_out():
    x = np.random.default_rng(0).random((12, 2))
    y, process = np.sin(5 * x).sum(axis=1), GaussianProcess(2, noisy=False)
    process.fit(x, y, afresh=False)
    check = process.leave_one_out()
    process.condition(x[1:], y[1:])
    assert check.predicted[0] == pytest.approx(process.predict(x[:1])[0][0], abs=1e-6)


def test_the_test_problems_have_their_published_minima():
    assert functions.branin(np.array([[np.pi, 2.275]])) == pytest.approx(0.397887, abs=1e-6)
    best = np.array([[0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]])
    assert functions.hartmann(best) == pytest.approx(functions.HARTMANN_MINIMUM, abs=1e-5)
