"""The Walsh error bound: figures 1 to 3 and tables 1 to 12 of Jiménez Rugama and Gilquin (2018)."""

from functools import cache, partial

import numpy as np
import pandas as pd
from analytic.functions import asian_option
from benchmarks.models.case import Case
from benchmarks.models.functions import BRATLEY_6, G_6
from scipy import special

from reproduction import drawing
from reproduction.bounds_tables import ERRORS, MEANS, TRUE_INDICES
from reproduction.checks import Check, claim, lower, mean_of, number, share_of, similar, size_of
from reproduction.estimates import as_published
from reproduction.items import Effort, Item, Result
from sobolrep.arrays import Floats
from sobolrep.estimators.walsh import index_range
from sobolrep.factors.joint_laws import sobol_points

TOLERANCE = 0.005
CASES = {"g-function": G_6, "Bratley": BRATLEY_6}
# The paper gives none. These are from its authors' MATLAB script for the option.
OPTION = {"spot": 36, "strike": 40, "rate": 0.06, "volatility": 0.5, "years": 6 / 52}
MODELS = {name: case.model for name, case in CASES.items()} | {
    "Cholesky": lambda x: asian_option(special.ndtri(x), **OPTION),
    "PCA": lambda x: asian_option(special.ndtri(x), pca=True, **OPTION),
}
LABELS = [f"{kind} x{i}" for kind in ("first", "total") for i in range(1, 7)]
# Run counts move in doublings, so a few repetitions can all be equal. Where they do vary, their
# deviation is about this share of their mean.
_SPREAD_OF_RUNS = 0.1


@cache
def _repeated(model: str, variant: str, effort: Effort) -> tuple[Floats, Floats]:
    """The runs (repetitions,) and the estimates (repetitions, indices)."""
    # Under B, the option's x4 settles at 0 about one time in six, which a few seeds would miss.
    few = 25 if model in CASES or (model, variant) == ("Cholesky", "B") else 8
    seeds = range(effort.repetitions(few))
    found = [as_published(MODELS[model], variant, TOLERANCE, seed) for seed in seeds]
    runs, estimates = zip(*found, strict=True)
    return np.array(runs), np.array(estimates)


def true_indices(case: Case, variant: str) -> Floats:
    return np.append(case.exact.first, [] if variant == "B" else case.exact.total)


def _errors(model: str, variant: str, effort: Effort) -> Floats:
    return np.abs(_repeated(model, variant, effort)[1] - true_indices(CASES[model], variant))


def runs_check(published: int, runs: Floats, what: str = "mean runs") -> Check:
    return size_of(what, published, runs, least_spread=_SPREAD_OF_RUNS)


def _cost_checks(model: str, variant: str, published: int, effort: Effort) -> list[Check]:
    """The run count and, with A.b, what the text says of it beside A.a's."""
    runs = _repeated(model, variant, effort)[0]
    checks = [runs_check(published, runs)]
    if variant == "A.b":
        plain = _repeated(model, "A.a", effort)[0]
        if model == "Bratley":
            checks.append(lower("A.b takes fewer runs than A.a", runs, plain))
        elif model == "Cholesky":
            checks.append(lower("A.a takes fewer runs than A.b", plain, runs))
        else:
            checks.append(similar("A.b takes about as many runs as A.a", runs, plain))
    return checks


def region(_: Effort) -> Result:
    y = BRATLEY_6.model(sobol_points(2**18, 6, np.random.default_rng(0)))
    square, mean, index = np.mean(y**2), y.mean(), BRATLEY_6.exact.first[1]
    squares, means = np.meshgrid(
        np.linspace(-0.05, 0.05, 101) + square, np.linspace(-0.1, 0.1, 101) + mean
    )
    values = np.minimum(index * y.var() / np.maximum(squares - means**2, 1e-12), 1)
    bounded = [
        np.array([[value], [error]])
        for value, error in ((index * y.var(), 0), (square, 0.05), (mean, 0.1))
    ]
    (low,), (high,) = index_range(*bounded, np.eye(1))
    figure, (axes,) = drawing.panels(1)
    figure.colorbar(axes.contourf(squares, means, values, 12), label="S2, cut at 1")
    axes.plot(square, mean, "r+", ms=10)
    axes.set(xlabel="I3, the mean square", ylabel="I4, the mean")
    checks = [
        claim(
            "equation 15 gives the region's extremes",
            np.allclose([low, high], [values.min(), values.max()]),
            f"{low:.4f} to {high:.4f}",
        ),
        claim("the true index lies between them", low < index < high),
    ]
    return Result(
        pd.DataFrame({"I3": squares.ravel(), "I4": means.ravel(), "S2": values.ravel()}),
        checks,
        figure,
    )


def small_indices(model: str, effort: Effort) -> Result:
    errors = {variant: _errors(model, variant, effort)[:, 2:6] for variant in ("A.a", "A.b")}
    figure, (axes,) = drawing.panels(1)
    drawing.boxes(
        axes,
        {variant: list(values.T) for variant, values in errors.items()},
        ["x3", "x4", "x5", "x6"],
        np.array(TOLERANCE),
    )
    axes.set(ylabel="error of the first-order index")
    checks = [
        lower(
            "Correlation 2 lowers the errors of the four small indices",
            errors["A.b"].mean(axis=1),
            errors["A.a"].mean(axis=1),
        )
    ]
    data = pd.concat(
        {variant: pd.DataFrame(values, columns=LABELS[2:6]) for variant, values in errors.items()},
        names=["variant", "seed"],
    )
    return Result(data.reset_index(), checks, figure)


def error_table(table: int, effort: Effort) -> Result:
    published = ERRORS[table]
    model, variant = published.model, published.variant
    truth, errors = true_indices(CASES[model], variant), _errors(model, variant, effort)
    checks, failed = _cost_checks(model, variant, published.runs, effort), errors > TOLERANCE
    for k, label in enumerate(LABELS[: len(truth)]):
        error = published.errors[k] * 1e-4
        checks += [
            # The paper cuts these off after four decimals.
            number(f"{label}: true index", TRUE_INDICES[model][k], truth[k], 1e-4),
            size_of(f"{label}: mean error", error, errors[:, k], 5e-5 if error else 1e-4),
            share_of(f"{label}: failure rate", published.failures[k], failed[:, k]),
        ]
    columns = {
        "index": LABELS[: len(truth)],
        "truth": truth,
        "mean error": errors.mean(axis=0),
        "failure rate": failed.mean(axis=0),
    }
    runs = _repeated(model, variant, effort)[0]
    return Result(pd.DataFrame(columns).assign(runs=runs.mean()), checks)


def option_table(table: int, effort: Effort) -> Result:
    published = MEANS[table]
    runs, estimates = _repeated(published.model, published.variant, effort)
    checks = _cost_checks(published.model, published.variant, published.runs, effort)
    for label, value, ours in zip(LABELS, published.estimates, estimates.T, strict=False):
        # The tables have three significant digits, and four decimals at most.
        checks.append(mean_of(label, value, ours, 5e-4 if value >= 0.1 else 5e-5))
    data = pd.DataFrame(
        {
            "index": LABELS[: estimates.shape[1]],
            "published": published.estimates,
            "ours": estimates.mean(axis=0),
        }
    )
    return Result(data.assign(runs=runs.mean()), checks)


ITEMS = [
    Item(
        "bounds-figure-1", "The values that the bounds allow for S2 of Bratley's function", region
    ),
    Item(
        "bounds-figure-2",
        "Errors of small indices, g-function",
        partial(small_indices, "g-function"),
    ),
    Item(
        "bounds-figure-3",
        "Errors of small indices, Bratley's function",
        partial(small_indices, "Bratley"),
    ),
    *(
        Item(f"bounds-table-{n}", f"{t.model}, variant {t.variant}", partial(error_table, n))
        for n, t in ERRORS.items()
    ),
    *(
        Item(
            f"bounds-table-{n}",
            f"Asian option by {t.model}, variant {t.variant}",
            partial(option_table, n),
        )
        for n, t in MEANS.items()
    ),
]
