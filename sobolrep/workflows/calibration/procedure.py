"""Thesis algorithm 6.1: select the influential inputs, optimise them, update constants, repeat."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import SobolrepError, counted, listing
from sobolrep.estimators.options import Options
from sobolrep.files.numbers import parse_number
from sobolrep.simulator import batch, run_folder, tidying
from sobolrep.simulator.recipe import digest
from sobolrep.simulator.runs import Row
from sobolrep.study.calibration_files import Calibration, FitCheck, Point, save_calibration
from sobolrep.study.folder import Study
from sobolrep.study.own_files import file_digest
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.ego import Ego, leaders_apart, nearly_as_good
from sobolrep.workflows.calibration.evaluations import Evaluations
from sobolrep.workflows.calibration.goal import Goal, column_of, objective_outputs
from sobolrep.workflows.calibration.search import minimise
from sobolrep.workflows.calibration.selection import (
    Selection,
    listed_inputs,
    select,
)
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.runner import Runner
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.growth import analyze_study
from sobolrep.workflows.setup import Setup

_MOST_AT_ONCE = 8  # each point of a batch is chosen with less knowledge than the one before
_PROMISING_STARTS = 3
_ALTERNATIVES = 4


def calibrate_study(
    study: Study, setup: Setup, runner: Runner, options: Options, listener: Listener
) -> Calibration:
    settings = study.spec.calibrate
    assert settings is not None
    analysis = None
    # With the inputs chosen already, an analysis is run only if the spec gives it a budget.
    if settings.select and not (
        study.spec.design.runs or study.spec.stop or runner.ledger().has_results
    ):
        selection = Selection(listed_inputs(setup, list(settings.select)))
    else:
        analysis = analyze_study(study, setup, runner, options, listener)
        for doubt in analysis.doubts:
            listener.warn(doubt)
        selection = select(analysis, settings, listener)
    listener.note(f"Optimising {listing(selection.inputs, 12)}.")
    calibration = _Calibrator(setup, runner, selection, analysis, options, listener).run()
    runner.settle_suspicions()
    save_calibration(study, calibration)
    return calibration


@dataclass(frozen=True)
class _Round:
    constants: dict[str, float]
    points: Floats
    outputs: Floats  # all of the model's, NaN for a failed run
    terms: Floats  # of the goal
    losses: Floats  # with points beyond a limit last

    @property
    def best(self) -> int:
        return int(np.nanargmin(self.losses))


class _Calibrator:
    def __init__(
        self,
        setup: Setup,
        runner: Runner,
        selection: Selection,
        analysis: Analysis | None,
        options: Options,
        listener: Listener,
    ) -> None:
        spec = runner.study.spec
        assert spec.calibrate is not None
        self.space, self.runner, self.listener = setup.space, runner, listener
        self.settings, self.selection, self.analysis = spec.calibrate, selection, analysis
        self.rng = np.random.default_rng([setup.plan.seed, 0, 1])
        self.domain = Domain(setup.space, selection.inputs, self.rng)
        self.goal = Goal(spec)
        self.ego = Ego(self.domain, self.goal, noisy=runner.study.is_stochastic)
        self.evaluations = Evaluations(runner, setup.space, options.failed_value)
        self.first_constants = {
            name: float(parse_number(str(spec.constants[name])) or 0)
            for name in self.settings.update
        }

    @property
    def names(self) -> list[str]:
        return self.analysis.results.names if self.analysis else self.evaluations.results.names

    def run(self) -> Calibration:
        rounds: list[_Round] = []
        constants, ending = self.first_constants, ""
        if self.goal.needs_before:
            self.goal.before = self._at_nominal()
        while not ending:
            last_chance = len(rounds) + 1 >= self.settings.max_rounds
            converged = self._search(
                constants, rounds, share=1 if last_chance or not constants else 0.5
            )
            rounds.append(self._round(constants))
            if np.isnan(rounds[-1].losses).all():
                raise SobolrepError(
                    "Every calibration run failed. "
                    f"Their folders are in {self.evaluations.folder / 'runs'}."
                )
            best = rounds[-1].outputs[rounds[-1].best]
            updated = {
                name: float(best[column_of(u.output, self.names)])
                for name, u in self.settings.update.items()
            }
            moving = [
                n
                for n, u in self.settings.update.items()
                if not math.isclose(updated[n], constants[n], rel_tol=u.tolerance)
            ]
            if constants:
                self.listener.note(
                    f"Round {len(rounds)}: "
                    + ", ".join(f"{n} {constants[n]:.4g} -> {updated[n]:.4g}" for n in constants)
                )
            if constants and not moving:
                ending = f"{listing(list(constants))} had settled"
            elif not moving:
                ending = (
                    "nothing more is to be gained"
                    if converged
                    else f"max_runs ({self.settings.max_runs}) was reached"
                )
            elif last_chance or not (self._budget() or self.evaluations.under(updated)):
                ending = f"{listing(moving)} had not settled after {counted(len(rounds), 'round')}"
                self.listener.warn(
                    f"{ending}. Raise `calibrate.max_rounds` or `calibrate.max_runs`."
                )
            constants = updated
        return self._result(rounds, ending)

    def _at_nominal(self) -> Floats:
        def found() -> list[int]:
            points, nominal = self.evaluations.points(), self.domain.nominal
            return [
                r
                for r in self.evaluations.under(self.first_constants)
                if (points[r] == nominal).all()
            ]

        if not found():
            self.evaluations.evaluate(self.domain.nominal[None], self.first_constants)
        if not self.evaluations.results.done[found()[0]]:
            raise SobolrepError("The run at nominal values failed, so give `limits` as numbers.")
        return np.asarray(self._all_outputs()[found()[0]])

    def _budget(self) -> int:
        return max(self.settings.max_runs - len(self.evaluations.log.rows), 0)

    def _search(self, constants: dict[str, float], rounds: list[_Round], share: float) -> bool:
        """Whether the search ended for a reason other than `max_runs`."""
        key = digest(
            [
                constants,
                self.domain.columns,
                self.domain.nominal.tolist(),
                self.settings.model_dump(
                    include={"minimize", "maximize", "match", "min_improvement"}
                ),
                *self.goal.limits,
                *self._definitions(),
            ]
        )
        if key in self.evaluations.log.ended:
            return True

        def evaluate(points: Floats) -> Floats:
            self.evaluations.evaluate(points, constants)
            return self._modelled(self._all_outputs()[-len(points) :])

        known, spent = self._round(constants), len(self.evaluations.under(constants))
        budget = min(max(math.ceil(share * (self._budget() + spent)) - spent, 0), self._budget())
        workers = min(self.runner.executor(self.evaluations.folder).workers, _MOST_AT_ONCE)
        arguments = (known.points, known.terms), self._starts(rounds), budget
        converged = minimise(
            self.ego, evaluate, *arguments, self.settings.min_improvement, workers, self.rng
        )[2]
        if converged or self._budget():
            self.evaluations.log.end(key)
            return True
        return False

    def _definitions(self) -> list[dict[str, object]]:
        """A search is not over if the observations or a formula have changed."""
        outputs = self.runner.study.spec.outputs.values()
        return [output.given for output in outputs if output.is_computed]

    def _starts(self, rounds: list[_Round]) -> Floats:
        """The nominal point and the analysis' best runs; in later rounds, the last round's best."""
        if rounds:
            return rounds[-1].points[
                leaders_apart(
                    self.domain.features(rounds[-1].points), rounds[-1].losses, _PROMISING_STARTS
                )
            ]
        return np.vstack(
            [self.domain.nominal, self.domain.project(self._best_of_analysis(_PROMISING_STARTS)[0])]
        )

    def _best_of_analysis(self, count: int) -> tuple[Floats, Floats]:
        if self.analysis is None:
            return np.empty((0, len(self.space.inputs))), self._all_outputs()[:0]
        results = self.analysis.results
        losses = self.goal.rank(self._modelled(results.values))
        rows = np.argsort(losses)[: min(count, int(np.isfinite(losses).sum()))]
        return self.analysis.setup.values(results.runs[rows]), results.values[rows]

    def _all_outputs(self) -> Floats:
        results = self.evaluations.results
        return (
            results.values
            if results.names
            else np.full((len(results.values), len(self.names)), np.nan)
        )

    def _modelled(self, outputs: Floats) -> Floats:
        return self.goal.terms(outputs, self.names)

    def _round(self, constants: dict[str, float]) -> _Round:
        """Every run so far that lies in the domain and had these constants."""
        rows = self.evaluations.under(constants)
        points, outputs = self.evaluations.points()[rows], self._all_outputs()[rows]
        if constants == self.first_constants:
            reused = self._best_of_analysis(_PROMISING_STARTS)
            points, outputs = np.vstack([reused[0], points]), np.vstack([reused[1], outputs])
        inside = (points == self.domain.project(points)).all(axis=1)
        terms = self._modelled(outputs[inside])
        return _Round(constants, points[inside], outputs[inside], terms, self.goal.rank(terms))

    def _point(self, of: _Round, row: int) -> Point:
        succeeded = bool(np.isfinite(of.losses[row]))
        outputs = zip(self.names, of.outputs[row].tolist(), strict=True)
        return Point(
            inputs=self.space.frame(of.points[[row]]).to_dict("records")[0],
            constants=of.constants,
            objective=self.goal.sign * float(self.goal.loss(of.terms)[row]) if succeeded else None,
            outputs={name: value for name, value in outputs if math.isfinite(value)},
        )

    def _result(self, rounds: list[_Round], ending: str) -> Calibration:
        first, last, settings = rounds[0], rounds[-1], self.settings
        start = int(np.argmax((first.points == self.domain.nominal).all(axis=1)))
        before, near = self._point(first, start), nearly_as_good(last.losses, first.losses[start])
        after, *others = (
            self._point(last, row)
            for row in leaders_apart(
                self.domain.features(last.points),
                np.where(near, last.losses, np.nan),
                _ALTERNATIVES,
            )
        )
        worse, moved = self.goal.side_effects(before.outputs, after.outputs)
        assert after.objective is not None
        objectives = self.goal.sign * self.goal.loss(self._modelled(self._all_outputs()))
        verb = "match" if settings.match else "maximize" if settings.maximize else "minimize"
        return Calibration(
            selected=[self.space.inputs[column] for column in self.domain.columns],
            best=after.inputs,
            objective=after.objective,
            goal=f"{verb} {', '.join(objective_outputs(settings))}",
            explained=self.selection.explained,
            before=before,
            after=after,
            gain=self.goal.sign * (before.objective - after.objective) / abs(before.objective)
            if before.objective
            else None,
            alternatives=others,
            rounds=[of.constants for of in rounds],
            runs=len(objectives),
            failed=int(np.isnan(objectives).sum()),
            ending=ending,
            progress=[None if math.isnan(value) else value for value in objectives.tolist()],
            fit=self._fit_check(max(rounds, key=lambda of: len(of.points))),
            files=str(self._render(last)),
            worse=worse,
            moved=moved,
            limited=list(settings.limits),
            broken_limits=self.goal.broken_limits(last.terms[last.best]),
        )

    def _fit_check(self, of: _Round) -> FitCheck | None:
        if np.isfinite(of.losses).sum() < 3:
            return None
        check = self.ego.leave_one_out(of.points, of.terms)
        return FitCheck(
            q2=check.q2,
            beyond_3_sd=int((np.abs(check.residuals) > 3).sum()),
            observed=check.observed.tolist(),
            predicted=check.predicted.tolist(),
            residuals=check.residuals.tolist(),
        )

    def _render(self, of: _Round) -> Path:
        """A run's folder at the best point, as the simulator would find it."""
        folder, recipe = self.evaluations.folder / "best", self.runner.recipe
        values = dict(
            zip(self.space.inputs, next(self.space.spell(of.points[[of.best]])), strict=True)
        )
        values |= {name: repr(value) for name, value in of.constants.items()}
        own_files = self.runner.study.own_files
        own_files.make_way(folder)
        if folder.exists():
            tidying.remove(folder)
        folder.mkdir()
        if recipe:
            run_folder.prepare(recipe, folder, recipe.values(Row(0, values)))
        (folder / "best-inputs.csv").write_bytes(batch.inputs_table([Row(0, values)]))
        files = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
        own_files.add(*map(file_digest, files))
        return folder
