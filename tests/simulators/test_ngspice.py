"""configs/circuit, on the real ngspice."""

import numpy as np
import pytest
from analytic.circuit import filter_response
from helpers import column, example, needs, printed, table

import sobolrep


@pytest.mark.slow
def test_ngspice_agrees_with_the_circuits_closed_form(cli):
    needs("ngspice")
    spec = example(cli, "circuit", runs=256)
    simulated = printed(
        cli("analyze", spec, "-o", "study", "--estimator", "pick-freeze", "--format", "csv")
    )
    # ngspice takes steps of 1 us through a peak some 300 us wide, and prints seven digits.
    np.testing.assert_allclose(
        table("study/outputs.csv"), filter_response(table("study/design.csv").to_numpy()), rtol=1e-4
    )
    outputs = table("study/outputs.csv")
    assert (outputs.std() > 0.04 * outputs.max()).all()
    closed_form = sobolrep.analyze(
        spec, lambda x: filter_response(x.to_numpy()), "pick-freeze", standardise=True
    ).indices
    # The rows are the same. The outputs then differ by under 1e-4 / 0.04 of their sd,
    # and a ratio of two second moments by at most four times that.
    for name in ("peak", "gain"):
        np.testing.assert_allclose(
            column(simulated, output=name), column(closed_form, output=name), atol=0.01
        )
