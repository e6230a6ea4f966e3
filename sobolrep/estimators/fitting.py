"""Fit a surrogate to each output's runs. No fit depends on what other outputs there are."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.pairing import array_rows
from sobolrep.estimators.kept_fits import KeptFits
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample
from sobolrep.estimators.scaling import standardised
from sobolrep.estimators.workers import side_by_side
from sobolrep.surrogates.ensemble import Ensemble, fit_ensemble
from sobolrep.surrogates.key_steps import KeySteps
from sobolrep.surrogates.protocol import FOLDS, Rows, Training
from sobolrep.surrogates.surrogate import Surrogate
from sobolrep.surrogates.through_formula import ArrayFormula, ThroughFormula

_FEWEST_JUDGES = 60


@dataclass(frozen=True, eq=False)
class Target:
    """What one surrogate is fitted to: a single output, a series, or outputs that share a fit."""

    values: Floats  # (rows, steps)
    columns: list[int] = field(default_factory=list)  # in the sample; none for a mere operand
    formula: ArrayFormula | None = None  # if it is computed from other outputs
    definition: str = ""  # it differs wherever that formula does
    operands: tuple["Target", ...] = ()
    # (draws, rows, steps): how the values would change, if `rank` had other runs to compare with
    reranked: Floats | None = None


def seconds_for_a_fit(runs: int) -> float:
    """Roughly, for ten inputs on one core. No family learns from more than a few thousand runs."""
    return 0.8 + min(runs, 5000) / 200


class Fitter:
    """Under other laws too, the fits learn from the runs as they were made."""

    def __init__(self, sample: Sample, targets: list[Target], options: Options, seed: int) -> None:
        self.targets, self.cores, self.seed = targets, options.jobs, seed
        self._is_stochastic = sample.is_stochastic
        self.runs, self.training = _training(sample, np.random.default_rng([seed, 0, 1]))
        self.kept = options.shelf and KeptFits(options.shelf, self.training, seed)
        self._scaled = {t: standardised(t.values[self.runs]) for t in _with_operands(targets)}
        self._key_steps = {target: KeySteps(one.values) for target, one in self._scaled.items()}

    @property
    def most_fits(self) -> int:
        return sum(steps.most for steps in self._key_steps.values())

    def surrogates(self, advance: Callable[[int], None] = lambda fits: None) -> list[Surrogate]:
        """`advance` is told of each fit that is made, found or not needed."""
        self._fit_directly(advance)
        surrogates: dict[Target, Surrogate] = {}
        for target, steps in self._key_steps.items():
            _, means, sds = self._scaled[target]
            ensembles = steps.ensembles
            operands = [surrogates[operand] for operand in target.operands]
            if target.formula and sds.any():
                ensembles = self._through_formula(target, operands).rivalling(
                    self.training.rows, ensembles, steps.values[:, steps.chosen]
                )
            loadings, digest = steps.loadings() * sds, self._digest(target, ensembles, operands)
            surrogates[target] = Surrogate(self.training, ensembles, loadings, means, digest)
        return [surrogates[target] for target in self.targets]

    def _digest(
        self, target: Target, ensembles: list[Ensemble], operands: list[Surrogate]
    ) -> bytes:
        """The runs alone would not do: two limits may part them alike, and differ between."""
        digest = hashlib.sha256(f"{target.definition} {self._is_stochastic}".encode())
        for array in (target.values[self.runs], *(ensemble.held_out for ensemble in ensembles)):
            digest.update(array.tobytes())
        digest.update(b"".join(operand.digest for operand in operands))
        return digest.digest()

    def _fit_directly(self, advance: Callable[[int], None]) -> None:
        """In rounds, since a series finds out how many fits it needs."""
        growing = list(self._key_steps.values())
        while growing:
            wanted = {one: one.next_steps() for one in growing}
            responses = [one.values[:, step].copy() for one in growing for step in wanted[one]]
            made = iter(self._ensembles(responses, advance))
            for one, steps in wanted.items():
                if steps:
                    one.add(steps, [next(made) for _ in steps])
                else:
                    advance(one.most - len(one.chosen))
                    growing.remove(one)

    def _through_formula(self, target: Target, operands: list[Surrogate]) -> ThroughFormula:
        assert target.formula is not None
        residuals: list[Floats] = [
            operand.values[self.runs] - surrogate.steps(surrogate.held_out)
            for operand, surrogate in zip(target.operands, operands, strict=True)
        ]
        steps, (_, means, sds) = self._key_steps[target].chosen, self._scaled[target]
        return ThroughFormula(
            target.formula,
            operands,
            residuals,
            steps,
            means[steps],
            sds[steps],
            self._is_stochastic,
        )

    def _ensembles(self, responses: list[Floats], advance: Callable[[int], None]) -> list[Ensemble]:
        kept = self.kept
        found = {k: fit for k, y in enumerate(responses) if kept and (fit := kept.ensemble(y))}
        advance(len(found))
        lacking = [k for k in range(len(responses)) if k not in found]
        training = self.training.blank()
        jobs = [partial(_fitted, training, responses[k], self.seed) for k in lacking]
        made = side_by_side(jobs, seconds_for_a_fit(len(self.runs)), self.cores)
        for k, ensemble in zip(lacking, made, strict=True):
            found[k] = ensemble
            if kept:
                kept.keep_ensemble(responses[k], ensemble)
            advance(1)
        return [found[k] for k in range(len(responses))]


def _fitted(training: Training, y: Floats, seed: int) -> Ensemble:
    return fit_ensemble(training.blank(), y, np.random.default_rng([seed, 0, 2]))


def _with_operands(targets: list[Target]) -> list[Target]:
    """Each once, and after its operands."""
    ordered: dict[Target, None] = {}

    def add(target: Target) -> None:
        if target not in ordered:
            for operand in target.operands:
                add(operand)
            ordered[target] = None

    for target in targets:
        add(target)
    return list(ordered)


def _training(sample: Sample, rng: np.random.Generator) -> tuple[Ints, Training]:
    """The runs with results, shuffled, and the same as families see them."""
    design, space = sample.design, sample.space
    # Hybrid rows resemble their base row, so they stay in its fold.
    done = np.flatnonzero(sample.done)
    base_rows = np.unique(design.base_row[done], return_inverse=True)[1]
    shuffled = rng.permutation(base_rows.max() + 1)[base_rows]
    order = np.argsort(shuffled, kind="stable")
    runs = done[order]
    # A row of an array shares its values with rows of other folds, so it cannot show whether
    # a fit holds between them. Where there are enough other rows, they alone judge the fits.
    alone = ~np.isin(runs, array_rows(design))
    judges = alone | (alone[:2000].sum() < _FEWEST_JUDGES)
    rows = Rows.of(space, design.gather(design.values, space.factor_of_input, runs), rng)
    return runs, Training(rows, shuffled[order] % FOLDS, judges, len(design) / design.base_size / 2)
