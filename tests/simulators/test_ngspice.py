"""configs/circuit, on the real ngspice."""

import numpy as np
from analytic.circuit import filter_response
from helpers import CONFIGS, column, needs, printed, table

import sobolrep


def test_ngspice_agrees_with_the_circuits_closed_form(cli):
    needs("ngspice")
    spec = CONFIGS / "circuit" / "spec.yaml"
    simulated = printed(cli("analyze", spec, "-o", "study", "--format", "csv"))
    # ngspice takes steps of 1 us through a peak some 300 us wide, and prints seven digits.
    np.testing.assert_allclose(
        table("study/outputs.csv"), filter_response(table("study/design.csv").to_numpy()), rtol=1e-4
    )
    closed_form = sobolrep.analyze(
        spec, lambda x: filter_response(x.to_numpy()), runs=4000, seed=2, standardise=True
    ).indices
    for name in ("peak", "gain"):
        truth = column(closed_form, output=name)
        reach = column(simulated, name="high", output=name) - column(
            simulated, name="low", output=name
        )
        assert np.all(np.abs(column(simulated, output=name) - truth) < reach + 1e-4)
