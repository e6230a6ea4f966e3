"""From a spec to its design, in memory or in a study folder."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats, Ints
from sobolrep.designs.blocks import Block, Design
from sobolrep.designs.plan import Plan
from sobolrep.errors import InputError, Message
from sobolrep.estimators.walsh import FIRST_BASE_SIZE
from sobolrep.factors.space import Space, space_of
from sobolrep.simulator.formats import format_warnings
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Row
from sobolrep.spec.load import Experiment
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import Problem
from sobolrep.study import design_files
from sobolrep.study.folder import MANIFEST, Study
from sobolrep.study.locks import working_on
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.changes import design_differences, with_running_sections

_ROWS_AT_A_TIME = 200
_DEFAULT_RUNS = 2000
_FIRST_BASE_SIZE = 128  # of a study that grows


@dataclass(frozen=True)
class Setup:
    """A spec with its seed, and what follows from it."""

    spec: Spec
    space: Space
    plan: Plan
    design: Design
    layout: str = ""  # what the rows are, if another tool made them

    @classmethod
    def new(cls, experiment: Experiment) -> "Setup":
        spec, space = experiment.spec, space_of(experiment)
        if spec.design.seed is None:
            seeded = spec.design.model_copy(update={"seed": secrets.randbelow(10**9)})
            spec = spec.model_copy(update={"design": seeded})
        at_fault = "levels" if spec.design.levels else "method"
        try:
            plan = Plan(spec, space)
            at_fault = "runs"
            return cls(spec, space, plan, plan.start(_first_budget(spec, plan)))
        except InputError as error:
            raise experiment.source.error(
                [Problem(("design", at_fault), Message.of(error))]
            ) from None

    @classmethod
    def of(cls, study: Study) -> "Setup":
        space, manifest = Space(study.spec), study.manifest
        plan = Plan(study.spec, space, manifest.method, manifest.added_totals)
        return cls(study.spec, space, plan, design_files.load_design(study, space))

    @property
    def runs(self) -> int:
        return len(self.design) * self.spec.replicates

    def values(self, runs: Ints) -> Floats:
        """The inputs of these runs, (runs, inputs)."""
        rows = (runs - 1) // self.spec.replicates
        return self.design.gather(self.design.values, self.space.factor_of_input, rows)

    def rows(self, runs: Ints | None = None) -> Iterator[Row]:
        """These runs or all, as text."""
        runs = np.arange(1, self.runs + 1) if runs is None else runs
        for start in range(0, len(runs), _ROWS_AT_A_TIME):
            some = runs[start : start + _ROWS_AT_A_TIME]
            for run, texts in zip(some.tolist(), self.space.spell(self.values(some)), strict=True):
                yield Row(run, dict(zip(self.space.inputs, texts, strict=True)))

    def describe(self) -> str:
        """What was chosen within the budget."""
        sizes = [_size_in_words(block) for block in self.design.blocks if block.strength]
        shown = ", ".join(sizes) if len(sizes) < 4 else f"{len(sizes)} blocks"
        budget = self.spec.design.runs
        within = (
            f", the most that fit the budget of {budget:,}" if budget and budget > self.runs else ""
        )
        if self.spec.replicates > 1:
            shown += f", each run {self.spec.replicates} times"
        detail = f" ({shown})" if sizes else ""
        return f"{self.runs:,} runs{within}: {self.plan.title}{detail}, seed {self.plan.seed}"

    def saved(self, study: Study, design: Design) -> tuple["Setup", Path]:
        """With a grown design that is now in the study; and the file of its new rows."""
        if study.runs:
            design_files.restore_design_file(study, self.space, self.design)
        study.manifest.title = self.plan.title
        return replace(self, design=design), design_files.save_design(study, self.space, design)


def _size_in_words(block: Block) -> str:
    rows = len(block) // 2
    if block.strength == 2:
        return f"2 x {rows:,} rows on {round(rows**0.5)} levels"
    return f"2 x {rows:,} rows"


def _first_budget(spec: Spec, plan: Plan) -> int:
    least = plan.smallest(Design(len(plan.space.factors)))
    if spec.walsh_variant:
        least = FIRST_BASE_SIZE * plan.runs_per_base_row()
        if spec.stop and min(spec.design.runs or least, spec.stop.max_runs) < least:
            raise InputError(
                f"the Walsh bound starts at {least} runs; raise `runs` and `max_runs` to that"
            )
    if spec.design.runs:
        return spec.design.runs
    if spec.stop is None:
        return max(_DEFAULT_RUNS, least)
    return min(max(_FIRST_BASE_SIZE * plan.runs_per_base_row(), least), spec.stop.max_runs)


@contextmanager
def held_study(
    experiment: Experiment, folder: Path, listener: Listener
) -> Iterator[tuple[Study, Setup]]:
    """A new study, or the one already there if the spec still describes its design; locked."""
    if (folder / MANIFEST).exists():
        with working_on(folder):
            yield _resume(experiment, folder, listener)
        return
    setup = Setup.new(experiment)
    check_model(setup, experiment.folder, listener)
    study = Study.new(folder, setup.spec, experiment.file, setup.plan.method_name)
    with working_on(folder):
        if (folder / MANIFEST).exists():  # another job was quicker
            yield _resume(experiment, folder, listener)
            return
        setup.saved(study, setup.design)
        study.proposed = setup.spec
        listener.note(f"Designed {setup.describe()}.")
        yield study, setup


def _resume(experiment: Experiment, folder: Path, listener: Listener) -> tuple[Study, Setup]:
    study, spec = Study.open(folder), experiment.spec
    if differences := design_differences(study.spec, spec):
        raise InputError(
            Message(
                f"{folder} contains a study with other settings for {', '.join(differences)}, "
                "and its runs would not fit this spec.",
                "Give -o a new folder, or delete this one.",
                in_python="Pass a new folder as `study`, or delete this one.",
            )
        )
    # Sections that decide results are adopted by `run`, once it has checked them.
    options = study.spec.design.model_copy(update={"runs": spec.design.runs})
    harmless = {
        "design": options,
        "stop": spec.stop,
        "estimate": spec.estimate,
        "calibrate": spec.calibrate,
        "inputs": spec.inputs,
        "title": spec.title,
    }
    budget = study.spec.design.runs
    study.adopt(study.spec.model_copy(update=harmless), experiment.file)
    study.proposed = with_running_sections(study.spec, spec)
    setup = Setup.of(study)
    if spec.design.runs != budget and (spec.design.runs or 0) >= setup.plan.smallest(setup.design):
        assert spec.design.runs is not None
        setup, _ = setup.saved(study, setup.plan.grow(setup.design, spec.design.runs))
        listener.note(f"Extended {folder} to {study.runs:,} runs.")
    else:
        design_files.restore_design_file(study, setup.space, setup.design)
        study.save()
        listener.note(f"{folder} already contains this design, with {study.runs:,} runs.")
    return study, setup


def check_model(setup: Setup, folder: Path, listener: Listener) -> None:
    """Refuse a model whose placeholders cannot show the design's values."""
    if setup.spec.model and setup.spec.model.command_lines:
        recipe = Recipe.of(setup.spec, folder, setup.rows())
        for warning in format_warnings(recipe, setup.spec, setup.rows()):
            listener.warn(warning)
