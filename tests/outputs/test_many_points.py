"""Formulas at many points at once give what they give run by run."""

import numpy as np
import pytest
from helpers import uniform

from sobolrep.outputs.many_points import ManyPoints
from sobolrep.outputs.names import columns_by_output
from sobolrep.outputs.ranks import Ranks
from sobolrep.outputs.scores import SCORES
from sobolrep.outputs.tabulation import Tabulation
from sobolrep.outputs.values import Series
from sobolrep.spec.load import load_spec
from sobolrep.spec.schema import REDUCTIONS

OBSERVED = {"values": [0.3, None, 0.9, 0.2, 0.5], "at": [0.5, 1, 2.2, 4, 99]}
OUTPUTS = [
    *({"formula": "q - 0.5", "reduce": step} for step in (*REDUCTIONS, "p90")),
    *({"compare": "q", "observed": OBSERVED, "score": score} for score in SCORES),
    {"compare": "v", "observed": [0.1, None, 0.7]},
    {"formula": "q * r + s"},
    {"formula": "r / q", "reduce": ["abs", "integral"]},
    {"formula": "q", "at": [0.5, 2.5]},
    {"formula": "q", "at": [0.5, 2.5], "reduce": "mean"},
    {"formula": "v > s", "reduce": "argmax"},
    {"formula": "zones * twice + k", "reduce": "last"},
    {"formula": "zones + a"},
    {"formula": "max(s, a) < 0.5 or a > 0.9"},
]


@pytest.mark.parametrize("output", OUTPUTS, ids=str)
def test_it_agrees_with_the_table(output):
    spec = {"inputs": {"a": uniform()}, "constants": {"k": 3}, "derived": {"twice": "2 * a"}}
    spec = load_spec(spec | {"outputs": {"z": output}}).spec
    rng = np.random.default_rng(0)

    def series(places):
        return Series.of(places, rng.random(len(places)).tolist())

    a = rng.random(20)
    runs = [
        (
            {
                "q": series([0, 1, 3, 4]),
                "r": series([0.5, 2, 3.5]),
                "zones": series(["north", "east"]),
                "v": rng.random(3).tolist(),
                "s": rng.random(),
            },
            {"a": repr(value)},
        )
        for value in a.tolist()
    ]
    tabulation = Tabulation(spec, lambda _: runs)
    table = np.array([tabulation.row(*run)[0] for run in runs])
    columns = columns_by_output(tabulation.columns)
    names = {name: [tabulation.columns[c] for c in own] for name, own in columns.items()}
    points = ManyPoints(spec, names)
    operands = [table[:, columns[name]] for name in points.operands("z")]
    found = points.value("z", operands, {"a": a}, Ranks())
    assert np.isfinite(found).all()
    np.testing.assert_allclose(found, table[:, columns["z"]], atol=1e-12)
