"""Thesis algorithm 6.1: select the influential inputs, optimise them, update constants, repeat."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.errors import Message, SobolrepError, counted, listing
from sobolrep.estimators.options import Options
from sobolrep.files.numbers import parse_number
from sobolrep.simulator.recipe import digest
from sobolrep.study.calibration_files import Calibration, FitCheck, Point, save_calibration
from sobolrep.study.folder import Study
from sobolrep.workflows.calibration.best_files import write_best_files
from sobolrep.workflows.calibration.domain import Domain
from sobolrep.workflows.calibration.ego import Ego, leaders_apart, nearly_as_good
from sobolrep.workflows.calibration.evaluations import Evaluations
from sobolrep.workflows.calibration.fitted_goal import FittedGoal
from sobolrep.workflows.calibration.goal import Goal, column_of, objective_outputs
from sobolrep.workflows.calibration.prospects import (
    against_correlations,
    from_other_inputs,
    from_the_study,
    on_bounds,
)
from sobolrep.workflows.calibration.rounds import Round, best_round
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
_PROPOSED_STARTS = 2  # by the study's fit
_ALTERNATIVES = 4
_NO_MORE_GAIN = "nothing more is to be gained"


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
    for warning in calibration.doubts:
        listener.warn(warning)
    return calibration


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
        self.fitted = FittedGoal.of(analysis, self.goal)
        self.doubts: list[str] = []
        self.ego = Ego(self.domain, self.goal, noisy=runner.study.is_stochastic)
        self.evaluations = Evaluations(runner, setup.space, options.failed_value)
        self._runs_before = len(self.evaluations.log.rows)
        self.first_constants = {
            name: float(parse_number(str(spec.constants[name])) or 0)
            for name in self.settings.update
        }

    @property
    def names(self) -> list[str]:
        return self.analysis.results.names if self.analysis else self.evaluations.results.names

    def run(self) -> Calibration:
        rounds: list[Round] = []
        constants = self.first_constants
        if self.goal.needs_before:
            self.goal.before = self._at_nominal()
        while True:
            is_last = len(rounds) + 1 >= self.settings.max_rounds or not constants
            current = self._searched(constants, rounds, share=1 if is_last else 0.5)
            if not (current.has_failed or current.has_converged or self._moving(current)):
                current = self._searched(constants, rounds, share=1)  # no round will follow
            rounds.append(current)
            if current.has_failed:
                return self._after_failed_round(rounds)
            if not constants:
                reached = f"max_runs ({self.settings.max_runs}) was reached"
                return self._result(rounds, _NO_MORE_GAIN if current.has_converged else reached)
            updated = self._updated(current)
            self._tell_of_update(rounds, updated)
            if not (moving := self._moving(current)):
                return self._result(rounds, f"{listing(list(constants))} had settled")
            is_a_cycle = any(updated == earlier.constants for earlier in rounds)
            if is_a_cycle or is_last or not (self._budget() or self.evaluations.under(updated)):
                ending = f"{listing(moving)} had not settled after {counted(len(rounds), 'round')}"
                if is_a_cycle:
                    self.doubts.append(
                        f"{ending}. The update comes back to an earlier value, so more cannot help."
                    )
                else:
                    advice = "Raise `calibrate.max_rounds` or `calibrate.max_runs`."
                    self.doubts.append(Message(f"{ending}.", advice))
                return self._result(rounds, ending)
            constants = updated

    def _searched(self, constants: dict[str, float], earlier: list[Round], share: float) -> Round:
        """With this share of the runs that are left."""
        has_converged = self._search(constants, earlier, share)
        return replace(self._round(constants), has_converged=has_converged)

    def _asked_for(self, of: Round, name: str) -> float:
        return float(of.outputs[of.best, column_of(self.settings.update[name].output, self.names)])

    def _moving(self, of: Round) -> list[str]:
        return [
            name
            for name, value in self._updated(of).items()
            if not math.isclose(
                value, of.constants[name], rel_tol=self.settings.update[name].tolerance
            )
        ]

    def _updated(self, of: Round) -> dict[str, float]:
        asked = {name: self._asked_for(of, name) for name in of.constants}
        return {
            name: of.constants[name]
            if math.isnan(value)
            else self.settings.update[name].within(value)
            for name, value in asked.items()
        }

    def _tell_of_update(self, rounds: list[Round], updated: dict[str, float]) -> None:
        last = rounds[-1]
        steps = [f"{name} {last.constants[name]:.4g} -> {updated[name]:.4g}" for name in updated]
        self.listener.note(f"Round {len(rounds)}: {', '.join(steps)}")
        for name, value in updated.items():
            asked, output = self._asked_for(last, name), self.settings.update[name].output
            if math.isnan(asked):
                self.doubts.append(f"The best run has no {output}, so {name} was kept.")
            elif asked != value:
                self.doubts.append(
                    f"After round {len(rounds)}, {output} was {asked:.4g}, "
                    f"so {name} was set to its bound of {value:.4g}."
                )

    def _after_failed_round(self, rounds: list[Round]) -> Calibration:
        constants = rounds[-1].constants
        cause = self.evaluations.first_failure(constants)
        if len(rounds) == 1:
            folders = f"Their folders are in {self.evaluations.folder / 'runs'}."
            raise SobolrepError(f"Every calibration run failed ({cause}). {folders}")
        ending = f"every run of round {len(rounds)} failed"
        self.doubts.append(
            Message(
                f"With {rounds[-1].constants_in_words()}, {ending} ({cause}).",
                "`min` and `max` under `calibrate.update` can keep it within what the model takes.",
            )
        )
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

    def _search(self, constants: dict[str, float], rounds: list[Round], share: float) -> bool:
        """Whether the search ended for a reason other than a lack of runs."""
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
        log, share_spent = self.evaluations.log, f"{key}, within its share"
        if key in log.ended or (share < 1 and share_spent in log.ended):
            return key in log.ended

        def evaluate(points: Floats) -> Floats:
            self.evaluations.evaluate(points, constants)
            return self._modelled(self._all_outputs()[-len(points) :])

        known, spent = self._round(constants), len(self.evaluations.under(constants))
        budget = min(max(math.ceil(share * (self._budget() + spent)) - spent, 0), self._budget())
        workers = min(self.runner.executor(self.evaluations.folder).workers, _MOST_AT_ONCE)
        arguments = (known.points, known.terms), self._starts(rounds), budget
        converged = minimise(
            self.ego,
            evaluate,
            *arguments,
            self.settings.min_improvement,
            workers,
            self.rng,
            gives_up=bool(rounds),
        )[2]
        if converged:
            log.end(key)
        elif self._budget():
            log.end(share_spent)
        return converged

    def _definitions(self) -> list[dict[str, object]]:
        """A search is not over if the observations or a formula have changed."""
        outputs = self.runner.study.spec.outputs.values()
        return [output.given for output in outputs if output.is_computed]

    def _starts(self, rounds: list[Round]) -> Floats:
        """The nominal point, the fit's minima and the study's best; later, the last round's."""
        if rounds:
            return rounds[-1].points[
                leaders_apart(
                    self.domain.features(rounds[-1].points), rounds[-1].losses, _PROMISING_STARTS
                )
            ]
        best_runs = self.domain.project(self._best_of_analysis(_PROMISING_STARTS)[0])
        proposed = [self.fitted.minima(self.domain, _PROPOSED_STARTS)] if self.fitted else []
        return np.vstack([self.domain.nominal, *proposed, best_runs])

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

    def _round(self, constants: dict[str, float]) -> Round:
        """Every run so far that lies in the domain and had these constants."""
        rows = self.evaluations.under(constants)
        points, outputs = self.evaluations.points()[rows], self._all_outputs()[rows]
        if constants == self.first_constants:
            reused = self._best_of_analysis(_PROMISING_STARTS)
            points, outputs = np.vstack([reused[0], points]), np.vstack([reused[1], outputs])
        inside = (points == self.domain.project(points)).all(axis=1)
        terms = self._modelled(outputs[inside])
        return Round(constants, points[inside], outputs[inside], terms, self.goal.rank(terms))

    def _point(self, of: Round, row: int) -> Point:
        succeeded = bool(np.isfinite(of.losses[row]))
        outputs = zip(self.names, of.outputs[row].tolist(), strict=True)
        return Point(
            inputs=self.space.frame(of.points[[row]]).to_dict("records")[0],
            constants=of.constants,
            objective=self.goal.sign * float(self.goal.loss(of.terms)[row]) if succeeded else None,
            outputs={name: value for name, value in outputs if math.isfinite(value)},
        )

    def _prospects(self, of: Round, start: float) -> list[str]:
        """`start` is the loss before the search."""
        best, loss = of.points[of.best], float(self.goal.loss(of.terms)[of.best])
        prospects = list(on_bounds(self.domain, best))
        gain = float(np.nan_to_num(start - loss))
        if self.analysis:
            prospects += from_the_study(self.analysis.results, self.goal, loss, gain)
        if self.fitted:
            prospects += from_other_inputs(self.fitted, self.domain, best, gain)
        return [*prospects, *self._about_the_search(of)]

    def _about_the_search(self, of: Round) -> Iterator[str]:
        if not of.has_converged and len(self.evaluations.log.rows) == self._runs_before:
            yield Message(
                f"No run was made now: the {self._runs_before:,} runs of earlier calibrations in "
                "this study count too, whatever their goal.",
                "Raise `calibrate.max_runs`.",
            )
        elif of.constants and not of.has_converged:
            yield Message(
                f"The search with {of.constants_in_words()} was cut short after "
                f"{counted(len(of.points), 'run')}, so it may not have found the best point.",
                "Raise `calibrate.max_runs`.",
            )
        if of.constants != self.first_constants and self._leaves_inputs_out and self.analysis:
            yield (
                "The inputs were selected under the spec's own constants. With "
                f"{of.constants_in_words()}, others may matter; a new study with that would show."
            )
        for name, value in of.constants.items():
            if self.settings.update[name].within(value) != value:
                yield f"The answer has the spec's own {name}, {value:.4g}, which is out of bounds."

    @property
    def _leaves_inputs_out(self) -> bool:
        return len(self.domain.columns) < len(self.space.inputs)

    def _result(self, rounds: list[Round], ending: str) -> Calibration:
        first, chosen, settings = rounds[0], best_round(rounds, self.goal), self.settings
        start = int(np.argmax((first.points == self.domain.nominal).all(axis=1)))
        before, near = self._point(first, start), nearly_as_good(chosen.losses, first.losses[start])
        after, *others = (
            self._point(chosen, row)
            for row in leaders_apart(
                self.domain.features(chosen.points),
                np.where(near, chosen.losses, np.nan),
                _ALTERNATIVES,
            )
        )
        worse, moved = self.goal.side_effects(before.outputs, after.outputs)
        assert after.objective is not None
        objectives = self.goal.sign * self.goal.loss(self._modelled(self._all_outputs()))
        if chosen is not rounds[-1] and not rounds[-1].has_failed:
            number = rounds.index(chosen) + 1
            self.doubts.append(
                f"The last round, with {rounds[-1].constants_in_words()}, was worse than round "
                f"{number}. The answer is from round {number}, with {chosen.constants_in_words()}."
            )
        prospects = self._prospects(chosen, float(self.goal.loss(first.terms)[start]))
        fit = self._fit_check(max(rounds, key=lambda of: int(np.isfinite(of.losses).sum())))
        if ending == _NO_MORE_GAIN and (
            prospects or self._leaves_inputs_out or (fit and fit.is_poor)
        ):
            ending = "it found no further gain from these inputs within their ranges"
        unlikely = against_correlations(self.domain, chosen.points[chosen.best])
        doubts = [*self.doubts, *unlikely, *prospects]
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
            fit=fit,
            doubts=doubts,
            doubt_facts=[Message.of(doubt).fact for doubt in doubts],
            files=str(self._render(chosen)),
            worse=worse,
            moved=moved,
            limited=list(settings.limits),
            broken_limits=self.goal.broken_limits(chosen.terms[chosen.best]),
        )

    def _fit_check(self, of: Round) -> FitCheck | None:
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

    def _render(self, of: Round) -> Path:
        texts = next(self.space.spell(of.points[[of.best]]))
        values = dict(zip(self.space.inputs, texts, strict=True))
        values |= {name: repr(value) for name, value in of.constants.items()}
        return write_best_files(self.runner.study, self.runner.recipe, values)
