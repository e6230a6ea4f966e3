"""Signs that an answer is wrong as a whole, each with its likely causes.

`scripts/benchmark.py accuracy` measures how often they are raised on sound studies.
"""

import re
from collections.abc import Iterator
from typing import Self

import numpy as np
from scipy import special

from sobolrep.arrays import Floats, Mask
from sobolrep.errors import Message, listing
from sobolrep.estimators.estimate import Estimates
from sobolrep.estimators.sample import Sample

_FALSE_ALARMS = 0.002  # of a test against the intervals, over all of a study's indices
_FAR_ABOVE_ONE = 1.1
_NOTHING = 0.05  # of the variance, explained out of sample
_FEWEST_BASE_ROWS = 20  # with fewer, intervals and fits go wrong by themselves
_NEAR_ONE = 0.75
_LEAST_CLUMP = 0.02  # of the runs
_CLUMP_GAP = 2.0  # times the widths of both clumps together
_FEW_VALUES = 20  # an output with no more is a count or a flag, and has gaps by nature
_MOST_TOLD = 3  # of each kind

_MISMATCH = (
    "the outputs belong to another design or row order, "
    "or the rows have a structure (correlated inputs, a grid, "
    "repeated rows) that the estimator does not know"
)


class Doubt(Message):
    """A reason to distrust what is said of one output. Its text starts with the output's name."""

    output: str
    finding: str  # the fact, without the name
    others: list[str]

    @classmethod
    def about(cls, output: str, found: Message, others: list[str]) -> Self:
        """`others` are outputs that have a doubt of the same kind, which is not told."""
        finding = found.fact
        if others:
            finding += f" The same is true of {listing(others)}."
        doubt = cls(f"{output}: {finding}", found.advice, in_python=found.in_python)
        doubt.output, doubt.finding, doubt.others = output, finding, others
        return doubt


def about_mixed_rows(outputs: list[str]) -> Doubt:
    found = Message(
        "the model gives other values for two runs on their own than for the same runs among all "
        "the others. So it mixes the rows of its table, and the indices may be wrong.",
        "For example, `np.sum([x.b, x.c])` adds up all runs. If the model was written for one run, "
        "give it a parameter for each input, or pass `lambda table: table.apply(model, axis=1)`. "
        "Then start a new study.",
    )
    return Doubt.about(outputs[0], found, outputs[1:])


def doubts_about(
    sample: Sample, estimates: Estimates, names: list[str], level: float, *, deterministic: bool
) -> list[Doubt]:
    """`names` are the outputs'. A doubt that many of them share is told for the first few."""
    told: dict[str, list[tuple[str, Message]]] = {}
    enough = len(np.unique(sample.design.base_row[sample.done])) >= _FEWEST_BASE_ROWS
    strictness = special.ndtri(_FALSE_ALARMS / estimates.estimate.size) / special.ndtri(
        (1 - level) / 2
    )
    steps = _steps_of_vectors(names)
    for column in np.flatnonzero(estimates.sd).tolist():
        found = list(_about_indices(sample, estimates, column, strictness)) if enough else []
        if estimates.explained is not None and enough and not steps[column]:
            found += _about_fit(sample, estimates, column, deterministic=deterministic)
        as_run = sample.origin or sample
        found += _about_values(as_run, as_run.outputs[as_run.done, column], is_step=steps[column])
        for kind, text in found:
            told.setdefault(kind, []).append((names[column], Message.of(text)))
    doubts = []
    for cases in told.values():
        *first, last = cases[:_MOST_TOLD]
        doubts += [Doubt.about(name, message, []) for name, message in first]
        doubts.append(Doubt.about(*last, others=[name for name, _ in cases[_MOST_TOLD:]]))
    return doubts


def _steps_of_vectors(names: list[str]) -> list[bool]:
    """Somewhere along a series, an onset is bound to give clumps or be too sharp to fit."""
    return [len(names) > _FEW_VALUES and name.endswith("]") for name in names]


def _about_indices(
    sample: Sample, estimates: Estimates, column: int, strictness: float
) -> Iterator[tuple[str, str]]:
    value, low, high = (a[:, column] for a in (estimates.estimate, estimates.low, estimates.high))
    below, above = strictness * (value - low), strictness * (high - value)
    first = slice(sample.design.factors)
    total = np.nansum(value[first])
    if total - np.sqrt(np.nansum(below[first] ** 2)) > 1 and total > _FAR_ABOVE_ONE:
        yield (
            "sum",
            f"the first-order indices sum to {total:.2f}, and cannot pass 1. Likely, {_MISMATCH}.",
        )
    real = np.array([index.kind.is_row for index in estimates.indices])
    outside = real & ((value + above < -0.001) | (value - below > 1.001))
    if outside.any():
        k = int(outside.argmax())
        index = estimates.indices[k]
        factors = sample.space.name_of(index)
        yield (
            "outside",
            f"the {index.kind} index of {factors} has the interval {low[k]:.3f} to {high[k]:.3f}, "
            f"wholly outside 0 to 1. Likely, {_MISMATCH}; or a few extreme runs cause most of the "
            "variance.",
        )


def _about_fit(
    sample: Sample, estimates: Estimates, column: int, *, deterministic: bool
) -> Iterator[tuple[str, str]]:
    assert estimates.explained is not None
    explained, first = (
        estimates.explained[column],
        estimates.estimate[: sample.design.factors, column],
    )
    leader = int(np.argmax(np.nan_to_num(first)))
    if first[leader] > _NEAR_ONE and explained < estimates.low[leader, column] / 2:
        yield (
            "unseen",
            Message(
                f"{sample.space.factors[leader]} seems to explain {first[leader]:.0%}, "
                f"yet no curve follows its effect (the fit explains {max(explained, 0):.0%}). "
                "Likely, the program misreads its digits or takes it for a seed.",
                "Compare a run's input file with its log.",
            ),
        )
    elif deterministic and explained < _NOTHING:
        yield (
            "nothing",
            Message(
                "the inputs explain next to nothing of it. "
                "Likely, the outputs belong to another design or row order, "
                "the wrong number is read, or the inputs do not reach the model. "
                "Or else it is random, or too rough for so few runs.",
                "If it is random, say `model.stochastic: true`.",
            ),
        )


def _about_values(sample: Sample, y: Floats, *, is_step: bool) -> Iterator[tuple[str, str]]:
    rest, marks = np.sort(y), []
    while (mark := _far_off_value(rest, sure=is_step)) is not None:
        marks.append(mark)
        rest = rest[rest != mark]
    if marks:
        spelt = [f"{mark:.12g}" for mark in marks]
        yield (
            "mark",
            Message(
                f"{len(y) - len(rest):,} of {len(y):,} runs give exactly "
                f"{' or '.join(spelt)}, far from all the others. "
                "If that marks a failed run, it distorts every index.",
                "To leave those runs out, pass "
                + " ".join(f"--failed-value {one}" for one in spelt),
                in_python=f"To leave those runs out, pass `failed_value=[{', '.join(spelt)}]`.",
            ),
        )
    elif (
        not is_step
        and (edge := _gap(rest))
        and not _set_by_a_discrete_input(sample, y >= rest[edge])
    ):
        yield (
            "clumps",
            f"its values fall in separate clumps, {edge:,} runs up to {rest[edge - 1]:.4g} "
            f"and {len(y) - edge:,} from {rest[edge]:.4g}. "
            "Likely, some runs failed in silence, misread an input or changed units. "
            "Look at a run of each clump; if both are right, the indices are valid.",
        )


def _far_off_value(ordered: Floats, *, sure: bool) -> float | None:
    """The least or greatest value, if runs share it and a gap parts it from the others.

    With `sure`, only if it is also a usual mark or very far off.
    """
    for sign in (1, -1):
        values = (sign * ordered)[::sign]
        mark, rest = values[0], values[values > values[0]]
        if not len(rest) or rest[-1] == rest[0]:
            continue
        shared, gap = len(values) - len(rest), rest[0] - mark
        usual = abs(mark) >= 1e20 or bool(re.fullmatch(r"-?9{3,}\.9*0?", repr(float(mark))))
        # A floor, such as no overflow, is shared too, but the other values come close to it.
        neighbours = rest[min(max(len(rest) // 10, 15), len(rest) - 1)] - rest[0]
        apart = gap > neighbours and len(np.unique(rest)) > _FEW_VALUES
        many = shared >= max(3, len(values) / 200)
        if usual and (apart or gap > rest[-1] - rest[0]):
            return float(sign * mark)
        negative = (
            sign > 0 and mark == round(mark) < 0 < rest[0] and len(np.unique(rest)) > _FEW_VALUES
        )
        if many and (
            ((apart or negative) and not sure) or gap > 10 * (rest[-1] - rest[0]) > 0 != mark
        ):
            return float(sign * mark)
    return None


def _gap(ordered: Floats) -> int | None:
    """The first position of the upper clump, on a plain or a logarithmic scale."""
    least = max(3, int(_LEAST_CLUMP * len(ordered)))
    if len(np.unique(ordered)) <= _FEW_VALUES:
        return None
    scales = [ordered]
    if ordered[0] > 0 or ordered[-1] < 0:
        scales.append(np.sign(ordered) * np.log(np.abs(ordered)))
    for values in scales:
        edge = least + int(np.argmax(np.diff(values[least - 1 : len(values) - least + 1])))
        gap = values[edge] - values[edge - 1]
        if gap > _CLUMP_GAP * (values[-1] - values[0] - gap):
            return edge
    return None


def _set_by_a_discrete_input(sample: Sample, upper: Mask) -> bool:
    design, space = sample.design, sample.space
    values = design.gather(design.values, space.factor_of_input)[sample.done]
    return any(
        not set(column[upper]) & set(column[~upper]) and len(set(column)) <= _FEW_VALUES
        for column in values.T
    )
