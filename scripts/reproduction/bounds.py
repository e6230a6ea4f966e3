"""The Walsh error bound: figures 1 to 3 and tables 1 to 12 of Jiménez Rugama and Gilquin (2018)."""

from functools import cache, partial

import numpy as np
import pandas as pd
from analytic.functions import asian_option
from benchmarks.models.case import normal, numbered
from benchmarks.models.functions import BRATLEY_6, G_6
from benchmarks.repetitions import in_parallel

import sobolrep
from reproduction import drawing
from reproduction.bounds_tables import ERRORS, MEANS, TRUE_INDICES
from reproduction.items import (
    PAPER_REPETITIONS,
    STANDARD_ERRORS,
    Check,
    Effort,
    Item,
    Result,
    claim,
    lower,
    mean_of,
    number,
)
from sobolrep.arrays import Floats
from sobolrep.estimators.walsh import index_range
from sobolrep.factors.joint_laws import sobol_points

TOLERANCE = 0.005
CASES = {"g-function": G_6, "Bratley": BRATLEY_6}
MODELS = {name: (case.spec, case.model) for name, case in CASES.items()} | {
    name: (numbered(*[normal()] * 6), partial(asian_option, pca=name == "PCA"))
    for name in ("Cholesky", "PCA")
}
LABELS = [f"{kind} x{i}" for kind in ("first", "total") for i in range(1, 7)]
OTHER_NETS = (
    "one index's error depends on which generating matrices are paired, and the paper does not say"
)
FIT_OF_THE_OPTION = (
    0.003  # how near the fitted parameters bring the true indices to tables 8 and 11
)
REMARK = (
    "We centre the output, "
    "and let no factor stop on the first block unless it is well within tolerance."
)


@cache
def _repeated(model: str, variant: str, repetitions: int) -> tuple[Floats, Floats]:
    """The runs (repetitions,) and the estimates (repetitions, indices)."""
    spec, function = MODELS[model]
    stop = {"tolerance": TOLERANCE, "rule": "walsh", "variant": variant, "max_runs": 10**7}

    def once(seed: int) -> list[float]:
        result = sobolrep.analyze(
            spec | {"total": variant != "B", "stop": stop},
            lambda x: function(x.to_numpy()),
            seed=seed,
        )
        return [result.runs, *result.indices["estimate"]]

    table = np.array(in_parallel(once, range(repetitions)))
    return table[:, 0], table[:, 1:]


def _errors(model: str, variant: str, effort: Effort) -> tuple[Floats, Floats, Floats]:
    runs, estimates = _repeated(model, variant, effort.repetitions(20))
    truth = np.append(CASES[model].exact.first, CASES[model].exact.total)[: estimates.shape[1]]
    return runs, truth, np.abs(estimates - truth)


def _runs_check(published: int, runs: Floats) -> Check:
    return Check(
        "mean runs",
        f"{published:,}",
        f"{runs.mean():,.0f}",
        "at most 30% more",
        bool(runs.mean() <= 1.3 * published),
    )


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
    errors = {variant: _errors(model, variant, effort)[2][:, 2:6] for variant in ("A.a", "A.b")}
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
    return Result(data.reset_index(), checks, figure, REMARK)


def error_table(table: int, effort: Effort) -> Result:
    published = ERRORS[table]
    runs, truth, errors = _errors(published.model, published.variant, effort)
    failed, rate = errors > TOLERANCE, np.mean(published.failures) / 100
    noise = (
        np.sqrt(rate * (1 - rate) / len(truth) * (1 / len(runs) + 1 / PAPER_REPETITIONS))
        * STANDARD_ERRORS
    )
    checks = [
        _runs_check(published.runs, runs),
        Check(
            "failure rate over all indices",
            f"{rate:.3f}",
            f"{failed.mean():.3f}",
            f"at most {noise:.3f} more",
            bool(failed.mean() <= rate + noise),
        ),
    ]
    for k, label in enumerate(LABELS[: len(truth)]):
        share, within = published.failures[k] / 100, errors[:, k].mean() < TOLERANCE
        checks += [
            number(f"{label}: true index", TRUE_INDICES[published.model][k], truth[k], 1e-4),
            mean_of(
                f"{label}: mean error", published.errors[k] * 1e-4, errors[:, k], 1e-4
            ).known_to_differ(OTHER_NETS, when=within),
            mean_of(
                f"{label}: failure rate", share, failed[:, k], least_sd=np.sqrt(share * (1 - share))
            ).known_to_differ(OTHER_NETS, when=within),
        ]
    columns = {
        "index": LABELS[: len(truth)],
        "truth": truth,
        "mean error": errors.mean(axis=0),
        "failure rate": failed.mean(axis=0),
    }
    return Result(pd.DataFrame(columns).assign(runs=runs.mean()), checks, remark=REMARK)


def option_table(table: int, effort: Effort) -> Result:
    published = MEANS[table]
    runs, estimates = _repeated(published.model, published.variant, effort.repetitions(2, 20))
    # Two repetitions show little spread; an estimate within 0.005 has a deviation near 0.001.
    checks = [
        mean_of(label, value, ours, FIT_OF_THE_OPTION, least_sd=0.001).known_to_differ(
            "The paper's own tables 7 and 8 give 0.041 and 0.043.",
            when=(table, label) == (9, "first x4"),
        )
        for label, value, ours in zip(LABELS, published.estimates, estimates.T, strict=False)
    ]
    data = pd.DataFrame(
        {
            "index": LABELS[: estimates.shape[1]],
            "published": published.estimates,
            "ours": estimates.mean(axis=0),
        }
    )
    remark = (
        f"The paper gives no parameters for the option; ours were fitted to its tables. {REMARK}"
    )
    return Result(
        data.assign(runs=runs.mean()), [_runs_check(published.runs, runs), *checks], remark=remark
    )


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
