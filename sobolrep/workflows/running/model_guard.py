"""Keep the results of two models out of one study."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from sobolrep.errors import InputError, SobolrepError, counted, listing
from sobolrep.simulator.dependencies import Dependencies
from sobolrep.simulator.function_fingerprint import PYTHON_FUNCTION, function_fingerprint
from sobolrep.simulator.recipe import PROGRAM, Recipe, digest
from sobolrep.simulator.runs import Executor, Row
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger, State
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import changed_parts
from sobolrep.workflows.running.spot_check import SpotCheck, first_difference

_FEW_RUNS = 4  # repeated of a program that may have changed, and of any Python function
_MORE_RUNS = 32  # of a Python function that looks different
_LOOK_SECONDS = 0.5  # at the model's files; well within what a journal can take back


class ModelChanged(SobolrepError):
    """While the study was running."""


class ModelGuard:
    def __init__(
        self,
        study: Study,
        recipe: Recipe | None,
        function: Callable[[Any], Any] | None,
        listener: Listener,
        *,
        accept: bool,
    ) -> None:
        self.study, self.listener, self.accept = study, listener, accept
        self._dependencies, self._touched, self._looked = None, [], 0.0
        if function:
            self.fingerprint = function_fingerprint(function)
        else:
            assert recipe is not None
            self.fingerprint, known = recipe.fingerprint(), study.manifest.dependencies or {}
            self._dependencies = Dependencies(recipe, study.spec_file, known)
            self._touched = self._dependencies.differing_from(known)

    def refuse_mixing(
        self,
        ledger: Ledger,
        rows: Callable[[], Iterator[Row]],
        executor: Callable[[], Executor],
        *,
        repairing: bool,
    ) -> None:
        """What may have left the results alone, such as a repair, is judged by repeating runs."""
        if not ledger.models:
            return
        manifest, accept = self.study.manifest, self.accept
        changed = changed_parts(self.study, ledger, self.fingerprint)
        testable = (PYTHON_FUNCTION, PROGRAM) if repairing else (PYTHON_FUNCTION,)
        if not accept and not all(name.startswith(testable) for name in changed):
            self._refuse(listing(changed))
        changed = changed or self._touched
        if accept and changed:
            self.listener.warn(
                f"The recorded runs are kept, although this has changed since: {listing(changed)}."
            )
        elif not accept and (changed or not self._dependencies):
            count = _MORE_RUNS if changed and not self._dependencies else _FEW_RUNS
            self._spot_check(
                SpotCheck(ledger, rows(), count, manifest.accepted_runs), executor(), changed
            )
        if accept and (changed or not self._dependencies):
            manifest.accepted_runs = max(manifest.accepted_runs, *ledger.own_runs(State.DONE), 0)
        accepted = {*manifest.accepted_models, *ledger.models} - {digest(self.fingerprint)}
        manifest.accepted_models = sorted(accepted)
        if self._touched and self._dependencies:
            manifest.dependencies = dict(self._dependencies.stamps)

    def look_at_files(self) -> None:
        """Before each result is recorded: raises if the model has changed under the study."""
        if not self._dependencies or time.monotonic() < self._looked + _LOOK_SECONDS:
            return
        for name, is_program, only_grew in list(self._dependencies.changes()):
            if is_program or not (only_grew or self.accept or not self._looked):
                own = " If the program itself writes it, pass --accept-changes." * (not is_program)
                raise ModelChanged(
                    f"{name} changed while the study was running, so the last runs will be "
                    f"repeated. Results of two models must not be mixed: undo the change.{own}"
                )
            self._dependencies.take_for_log(name)
            self.listener.warn(
                f"{name} grew during the study. If it is data and no log, start a new study."
                if only_grew
                else f"{name} was rewritten during the study. If the program writes and reads it "
                "back, parallel runs spoil each other: keep it in the run's folder, or use -j 1."
            )
        self._looked = time.monotonic()
        # A job that is killed cannot stamp its logs again, so until its end they have no stamp.
        stamps = self._dependencies.stamps.items()
        self.study.manifest.dependencies = {name: s for name, s in stamps if not s.is_log}

    def finish(self) -> None:
        if self._dependencies and self._looked:
            self._dependencies.restamp_logs()
            self.study.manifest.dependencies = dict(self._dependencies.stamps)

    def _spot_check(self, check: SpotCheck, executor: Executor, changed: list[str]) -> None:
        if not check.rows:
            if changed:
                self._refuse(listing(changed))
            return
        if changed:
            self.listener.note(
                f"This has changed: {listing(changed)}. "
                f"Repeating {counted(len(check.rows), 'run')} to see if the results have."
            )
        now = check.repeat(executor)
        difference = first_difference(check.recorded, now)
        if difference and changed:
            self._refuse(f"{listing(changed)}; {difference}")
        if difference and not first_difference(now, check.repeat(executor, backwards=True)):
            self._refuse(difference)
        if difference:
            self.listener.warn(
                "The function is random, so a change in the data that it reads would go unseen."
            )

    def _refuse(self, evidence: str) -> NoReturn:
        flag = "--accept-changes" if self._dependencies else "accept_changes=True"
        raise InputError(
            f"The model has changed since the recorded runs: {evidence}. "
            "Results of two models must not be mixed. Undo the change or design a new study; "
            f"if the change cannot affect results, pass {flag}."
        )
