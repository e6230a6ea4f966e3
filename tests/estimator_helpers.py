"""Samples of Bratley's function, and the papers' formulas as they are printed."""

import numpy as np
from analytic.functions import bratley
from helpers import cube, plan_of, rows_of, sample_of

from sobolrep.designs.blocks import Role

MODEL = bratley(4)


SPEC = {"inputs": cube(4)}


FORMULAS = {
    "sobol": lambda a, b: (np.mean(a * b) - a.mean() ** 2) / a.var(),
    "janon": lambda a, b: (np.mean(a * b) - a.mean() * b.mean()) / a.var(),
    "pick-freeze": lambda a, b: (
        (np.mean(a * b) - np.mean((a + b) / 2) ** 2)
        / (np.mean((a**2 + b**2) / 2) - np.mean((a + b) / 2) ** 2)
    ),
}


def study(runs, model=MODEL, order=1, seed=0, spec=SPEC, **design):
    plan = plan_of(spec | {"order": order}, seed, **design)
    sample = sample_of(plan, plan.start(runs), model)
    return sample, rows_of(plan, sample.design)


def matched(sample, x, columns):
    """The outputs of A and of B, sorted by the values that they share."""
    halves = [
        (x[rows], sample.outputs[rows])
        for rows in (sample.design.rows(Role.A), sample.design.rows(Role.B))
    ]
    return [np.squeeze(y[np.lexsort(values[:, columns].T)]) for values, y in halves]


def of_kind(result, kind, output=0):
    rows = [k for k, index in enumerate(result.indices) if index.kind == kind]
    return result.estimate[rows, output], result.low[rows, output], result.high[rows, output]
