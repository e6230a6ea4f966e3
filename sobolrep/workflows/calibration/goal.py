"""What a calibration minimises, and which limits it keeps."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from sobolrep.arrays import Floats, Mask
from sobolrep.errors import InputError, suggest
from sobolrep.outputs.names import columns_by_output
from sobolrep.outputs.scores import BEST
from sobolrep.spec.schema import Calibrate, Spec

_NOTICEABLE = 1e-3  # a relative change in an output


def objective_outputs(settings: Calibrate) -> list[str]:
    return list(settings.match) or [str(settings.minimize or settings.maximize)]


def columns_of(name: str, names: list[str]) -> list[int]:
    """One, or a vector's."""
    outputs = columns_by_output(names)
    if name not in (*names, *outputs):
        raise InputError(f"calibrate: '{name}' is not an output; {suggest(name, names)}")
    return [names.index(name)] if name in names else outputs[name]


def column_of(name: str, names: list[str]) -> int:
    first = columns_of(name, names)[0]
    if names[first] != name:
        fix = f"it is a vector, so add `reduce`, `compare` it, or name a step like {names[first]}"
        raise InputError(f"calibrate: '{name}' is not a single output of the model; {fix}")
    return first


class Goal:
    """Its terms are the objective, or each target's relative miss; then each limit's excess."""

    def __init__(self, spec: Spec) -> None:
        assert spec.calibrate is not None
        self.spec, self.settings = spec, spec.calibrate
        self.sign = -1 if self.settings.maximize else 1
        self.targets = {
            k: np.array(v, dtype=float, ndmin=1) for k, v in self.settings.match.items()
        }
        self.count = sum(int(np.isfinite(t).sum()) for t in self.targets.values()) or 1
        self.limits = [
            (name, sign, end)
            for name, limit in self.settings.limits.items()
            for sign, end in ((-1, limit.min), (1, limit.max))
            if end is not None
        ]
        self.before: Floats = np.empty(0)  # the outputs at the nominal inputs

    @property
    def needs_before(self) -> bool:
        return any(end == "before" for _, _, end in self.limits)

    def columns(self, names: list[str]) -> list[int]:
        """Of the outputs that the terms are made from."""
        used = [*objective_outputs(self.settings), *self.settings.limits]
        return [column for name in used for column in columns_of(name, names)]

    def terms(self, outputs: Floats, names: list[str]) -> Floats:
        """From (runs, all outputs); NaN throughout for a run that lacks any."""
        if not names:  # no run has succeeded yet
            return np.full((len(outputs), self.count + len(self.limits)), np.nan)
        terms = np.column_stack([*self._objective(outputs, names), *self._excesses(outputs, names)])
        return np.where(np.isfinite(terms).all(axis=1, keepdims=True), terms, np.nan)

    def _objective(self, outputs: Floats, names: list[str]) -> Iterator[Floats]:
        if not self.targets:
            yield self.sign * outputs[:, column_of(objective_outputs(self.settings)[0], names)]
        for name, targets in self.targets.items():
            columns, known = columns_of(name, names), np.isfinite(targets)
            if len(columns) != len(targets):
                raise InputError(
                    f"calibrate: {name} has {len(columns):,} values and its target has "
                    f"{len(targets):,}. Give one for each, with null for a gap; or `compare` it."
                )
            # A whole series weighs as much as a single number.
            yield (outputs[:, columns] - targets)[:, known] / (np.linalg.norm(targets[known]) or 1)

    def _excesses(self, outputs: Floats, names: list[str]) -> Iterator[Floats]:
        for name, sign, end in self.limits:
            columns = columns_of(name, names)
            bound = self.before[columns] if end == "before" else end
            yield (sign * (outputs[:, columns] - bound)).max(axis=1)

    def loss(self, terms: Floats) -> Floats:
        return (terms[:, : self.count] ** 2).sum(axis=1) if self.targets else terms[:, 0]

    def allows(self, terms: Floats) -> Mask:
        return np.asarray((terms[:, self.count :] <= 0).all(axis=1))

    def rank(self, terms: Floats) -> Floats:
        """The loss; but points beyond a limit come after all others, the nearest first."""
        loss, excess = self.loss(terms), np.maximum(terms[:, self.count :], 0)
        if not (excess > 0).any():
            return loss
        worst, spread = np.nanmax(loss), np.nanmax(loss) - np.nanmin(loss) or 1
        beyond = (excess / (np.nanmax(excess, axis=0) + 1e-300)).sum(axis=1)
        return np.where(beyond > 0, worst + spread * (1 + beyond), loss)

    def broken_limits(self, terms: Floats) -> list[str]:
        excesses = zip(self.limits, terms[self.count :], strict=True)
        return list(dict.fromkeys(name for (name, _, _), excess in excesses if excess > 0))

    def side_effects(
        self, before: Mapping[str, float], after: Mapping[str, float]
    ) -> tuple[list[str], list[str]]:
        """The single outputs that got worse, and those that moved with no known better way."""
        worse, moved = list[str](), list[str]()
        updates = [update.output for update in self.settings.update.values()]
        for name in (name for name in columns_by_output(list(after)) if name in before):
            if name in updates or math.isclose(before[name], after[name], rel_tol=_NOTICEABLE):
                continue
            badness = self._badness(name, np.array([before[name], after[name]]))
            if badness is None:
                moved.append(name)
            elif badness[1] > badness[0]:
                worse.append(name)
        return worse, moved

    def _badness(self, name: str, values: Floats) -> Floats | None:
        output = self.spec.outputs.get(name)
        if name in self.targets or (output and output.compare):
            best = self.targets.get(name, BEST[(output and output.score) or "rmse"])
            return np.abs(values - best)
        if len(signs := [sign for other, sign, _ in self.limits if other == name]) == 1:
            return signs[0] * values
        listed = name in (*self.settings.outputs, *objective_outputs(self.settings))
        return self.sign * values if listed and not self.targets else None
