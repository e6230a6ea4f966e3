"""Keep the results of two models out of one study."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

from sobolrep.errors import InputError, counted, listing
from sobolrep.simulator.dependencies import Dependencies
from sobolrep.simulator.function_fingerprint import PYTHON_FUNCTION, function_fingerprint
from sobolrep.simulator.recipe import PROGRAM, Recipe, digest
from sobolrep.simulator.runs import Executor, Row
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import changed_parts
from sobolrep.workflows.running.spot_check import SpotCheck, first_difference

_FEW_RUNS = 4  # repeated of a program that may have changed, and of any Python function
_MORE_RUNS = 32  # of a Python function that looks different
_LOOK_SECONDS = 0.5  # at the model's files; well within what a journal can take back


class ModelGuard:
    def __init__(
        self,
        study: Study,
        recipe: Recipe | None,
        function: Callable[[Any], Any] | None,
        listener: Listener,
    ) -> None:
        self.study, self.listener = study, listener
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
        accept: bool,
        repairing: bool,
    ) -> None:
        """What may have left the results alone, such as a repair, is judged by repeating runs."""
        if not ledger.models:
            return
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
            self._spot_check(SpotCheck(ledger, rows(), count), executor(), changed)
        manifest = self.study.manifest
        accepted = {*manifest.accepted_models, *ledger.models} - {digest(self.fingerprint)}
        manifest.accepted_models = sorted(accepted)
        if self._touched and self._dependencies:
            manifest.dependencies = dict(self._dependencies.stamps)

    def changed_while_running(self, save: Callable[[], None]) -> list[str]:
        """To be asked before each result is recorded."""
        if not self._dependencies or time.monotonic() < self._looked + _LOOK_SECONDS:
            return []
        changed = self._dependencies.changed_while_running(first_run=not self._looked)
        if not changed:
            self._looked = time.monotonic()
            self.study.manifest.dependencies = dict(self._dependencies.stamps)
            save()
        return changed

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
