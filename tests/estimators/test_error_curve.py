"""The forecast of the runs that a study needs."""

import numpy as np
import pytest
from helpers import cube
from surrogate_helpers import use_families

from sobolrep.estimators.options import Options
from sobolrep.spec.load import load_spec
from sobolrep.surrogates.protocol import FOLDS, Fit
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.setup import Setup


@pytest.mark.parametrize(("power", "rate"), [(0, 0.5), (1, 1), (0.5, 0.75), (-1, 0.5), (4, 1.25)])
def test_the_rate_follows_the_fits_own_error(monkeypatch, power, rate):
    """The fit's squared error falls as 1 / N^power, and an interval reaches sqrt(error / N)."""

    def family(training, y, rng):
        slope, start = np.polyfit(training.rows.values[:, 0], y, 1)
        miss = 0.1 * (len(y) / 100) ** (-power / 2) * slope

        def predict(rows):
            return np.tile(start + slope * rows.values[:, 0] + miss * rows.values[:, 1], (FOLDS, 1))

        return Fit(predict)

    use_families(monkeypatch, learning=family)
    setup = Setup.new(load_spec({"inputs": cube(2), "design": {"runs": 200, "seed": 0}}))
    analysis = analyze_in_memory(setup, lambda x: x.x1, Options(resamples=20), Listener())
    assert analysis.error_rate("y") == pytest.approx(rate)
