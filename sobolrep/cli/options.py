"""Arguments and options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from sobolrep.errors import InputError
from sobolrep.estimators.options import ESTIMATOR_NAMES, INTERVALS, Options

if TYPE_CHECKING:
    from sobolrep.existing.runs import ExistingRuns
    from sobolrep.spec.schema import Spec

Command = Callable[..., Any]
Flags = dict[str, Any]

PATH = click.Path(path_type=Path)

spec_argument = click.argument("spec", type=PATH)
study_argument = click.argument("study", type=PATH)
study_option = click.option(
    "-o", "--study", type=PATH, required=True, metavar="STUDY", help="The study's folder."
)
outputs_option = click.option(
    "--outputs",
    type=PATH,
    multiple=True,
    metavar="FILE...",
    help="Results collected elsewhere: `run` and one column for each output.",
)


def format_option(*formats: str) -> Callable[[Command], Command]:
    return click.option(
        "--format",
        "format_",
        type=click.Choice(formats),
        default=formats[0],
        show_default=True,
        help="What goes to stdout.",
    )


def _stacked(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(
        lambda inner, decorate: decorate(inner), reversed(decorators), command
    )


jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, 4096),
    metavar="N",
    help="Runs, or fits, at a time on this machine.  [default: all cores]",
)

_runs_options = _stacked(
    click.argument("study", type=PATH, required=False),
    outputs_option,
    click.option(
        "--design",
        "designs",
        type=PATH,
        multiple=True,
        metavar="FILE...",
        help="In place of STUDY: rows that another tool made.",
    ),
    click.option(
        "--responses",
        multiple=True,
        metavar="NAME...",
        help="With --design: the columns that are outputs, if one table contains both.",
    ),
    click.option(
        "--id", "id_name", metavar="NAME", help="With --design: the column that identifies a run."
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="NAME...",
        help="With --design: columns that are neither inputs nor outputs.",
    ),
    click.option(
        "--spec",
        type=PATH,
        metavar="FILE",
        help="The inputs' distributions: for --design, or in place of the study's own.",
    ),
)

running_options = _stacked(
    click.option("--retry-failed", is_flag=True, help="Run the failed rows again."),
    click.option(
        "--accept-changes",
        is_flag=True,
        help="Go on although the model has changed since the recorded runs.",
    ),
    click.option("--keep-going", is_flag=True, help="Go on although the first runs all fail."),
    click.option(
        "--local", is_flag=True, help="Run here although the spec has a `cluster` section."
    ),
)

failed_value_option = click.option(
    "--failed-value",
    type=float,
    multiple=True,
    metavar="V",
    help="An output value that marks a failed run, such as -9999. Repeatable.",
)

_estimating_options = _stacked(
    jobs_option,
    click.option(
        "--estimator",
        type=click.Choice(ESTIMATOR_NAMES),
        default="auto",
        metavar="NAME",
        help=f"One of {', '.join(ESTIMATOR_NAMES)}.  [default: auto]",
    ),
    click.option(
        "--interval",
        type=click.Choice(INTERVALS),
        default=Options.interval,
        show_default=True,
        help="Percentile bootstrap, Gaussian bootstrap or asymptotic.",
    ),
    click.option(
        "--level",
        type=float,
        default=Options.level,
        show_default=True,
        help="The intervals' confidence level.",
    ),
    click.option(
        "--resamples",
        type=int,
        default=Options.resamples,
        show_default=True,
        help="Of the bootstrap.",
    ),
    click.option(
        "--standardise/--no-standardise",
        "--standardize/--no-standardize",
        "standardise",
        help="Weigh all outputs equally in the generalised index.",
    ),
    click.option(
        "--max-failed",
        type=float,
        default=Options.max_failed,
        show_default=True,
        help="The largest share of failed runs to go on with.",
    ),
    failed_value_option,
    click.option(
        "--kinds",
        multiple=True,
        metavar="KIND,...",
        help="Add total, interaction, closed or shapley indices; from the fit, if need be.",
    ),
)

provisional_option = click.option(
    "--provisional", is_flag=True, help="Estimate from the runs so far, in an unfinished study."
)


all_option = click.option(
    "--all",
    "in_full",
    is_flag=True,
    help="Show every index and statistic, and not only those that matter.",
)


def estimating_options(command: Command) -> Command:
    """Hands the command one `flags`, with those that the user gave."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> Any:
        source = click.get_current_context().get_parameter_source
        values = {f.name: arguments.pop(f.name) for f in fields(Options) if f.name in arguments}
        flags = {name: v for name, v in values.items() if source(name) != ParameterSource.DEFAULT}
        Options(**flags)  # refuses a bad value before any work is done
        return command(flags=flags, **arguments)

    return _estimating_options(with_flags)


@dataclass(frozen=True)
class Runs:
    """Where the runs to estimate from are, and under which distributions."""

    study: Path | None
    outputs: tuple[Path, ...]
    designs: tuple[Path, ...]
    responses: tuple[str, ...]
    id_name: str | None
    ignore: tuple[str, ...]
    spec: Path | None

    def read(self, spec: "Spec | None") -> "ExistingRuns":
        from sobolrep.existing.runs import Picks, read_runs

        picks = Picks(self.responses, self.id_name, self.ignore)
        return read_runs(self.designs, self.outputs, picks, spec)


def runs_options(command: Command) -> Command:
    """Hands the command one `runs`, which has either a study or designs."""

    @functools.wraps(command)
    def with_runs(**arguments: Any) -> Any:
        runs = Runs(**{field.name: arguments.pop(field.name) for field in fields(Runs)})
        if runs.study and runs.study.is_file():
            runs = replace(runs, study=None, designs=(runs.study, *runs.designs))
        if bool(runs.study) == bool(runs.designs):
            raise InputError("Give either a STUDY, or --design FILE with the rows of another tool.")
        if runs.study and runs.responses:
            raise InputError("--responses goes with --design. A study's spec names its outputs.")
        if runs.study and (runs.id_name or runs.ignore):
            raise InputError(
                "--id and --ignore go with --design. For a study, call the column of ids `run`, "
                "and list the outputs in its spec."
            )
        return command(runs=runs, **arguments)

    return _runs_options(with_runs)
