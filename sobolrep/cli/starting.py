"""The commands that help to write a spec."""

import json
from pathlib import Path

import click

from sobolrep.cli import options as shared
from sobolrep.cli.console import Terminal, results_console
from sobolrep.errors import InputError, counted
from sobolrep.examples import SPEC_NAME, example_files, example_names, salib_spec


@click.command(epilog=f"Examples: {', '.join(example_names())}.")
@click.argument(
    "example",
    required=False,
    shell_complete=lambda _, __, start: [n for n in example_names() if n.startswith(start)],
)
@click.option(
    "-o",
    "--output",
    type=shared.PATH,
    default=SPEC_NAME,
    metavar="FILE",
    show_default=True,
    help="Where to write the spec; - for stdout.",
)
@click.option(
    "--from-salib", type=shared.PATH, metavar="FILE", help="Convert a SALib parameter file."
)
def init(example: str | None, output: Path, from_salib: Path | None) -> None:
    """Write a commented spec to start from, and its files."""
    if example and from_salib:
        raise InputError("Give an EXAMPLE or --from-salib, not both.")
    files = (
        {SPEC_NAME: salib_spec(from_salib)} if from_salib else example_files(example or "starter")
    )
    if str(output) == "-":
        click.echo(files[SPEC_NAME], nl=False)
        return
    spec = output / SPEC_NAME if output.is_dir() else output
    targets = {
        spec if name == SPEC_NAME else spec.parent / name: content
        for name, content in files.items()
    }
    for path, content in targets.items():
        if path.exists() and path.read_bytes() not in (content, b""):
            raise InputError(
                f"{path} exists and would be overwritten. "
                "Move it, or give -o a path in another folder."
            )
    for path, content in targets.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    step = f"sobolrep check {spec}"
    if "calibrate_sectors.py" in files:
        step = f"python {spec.parent / 'calibrate_sectors.py'} PROJECT SCENARIO SECTOR..."
    Terminal().note(f"Wrote {', '.join(map(str, targets))}. Next: {step}")


@click.command()
@shared.spec_argument
@click.option("--no-run", is_flag=True, help="Skip the trial runs.")
@shared.jobs_option
def check(spec: Path, no_run: bool, jobs: int | None) -> None:
    """Validate a spec, show its distributions and cost, and try three runs."""
    from sobolrep.report.cost import cost_sentences
    from sobolrep.report.labels import Labels
    from sobolrep.report.printing import say, show_table
    from sobolrep.report.status import show_trial
    from sobolrep.report.tables import input_table
    from sobolrep.spec.load import load_spec
    from sobolrep.workflows.inspection.inputs import summarise_inputs
    from sobolrep.workflows.inspection.trial import try_runs
    from sobolrep.workflows.running.runner import usable_cores
    from sobolrep.workflows.setup import Setup, check_model

    experiment, console = load_spec(spec), results_console()
    setup = Setup.new(experiment)
    check_model(setup, experiment.folder, Terminal())
    space, stop = setup.space, setup.spec.stop
    say(
        console,
        f"{spec} is valid: "
        f"{counted(len(space.inputs), 'input')} in {counted(len(space.factors), 'factor')}.\n",
        "bold",
    )
    show_table(console, input_table(summarise_inputs(space), Labels.of(experiment.spec)))
    say(console, f"Design: {setup.describe()}.")
    if stop:
        say(
            console,
            f"It grows until the indices are within {stop.tolerance:g}, "
            f"to at most {stop.max_runs:,} runs.",
        )
    if not (setup.spec.model and setup.spec.model.can_run):
        say(console, f"There is no model to try. Next: sobolrep design {spec} -o study")
    elif not no_run:
        trial = try_runs(setup, experiment.folder, Terminal())
        show_trial(console, trial)
        for sentence in cost_sentences(setup, trial, jobs or usable_cores()):
            say(console, sentence)
        say(console, f"Next: sobolrep analyze {spec} -o study")


@click.command()
def schema() -> None:
    """Print the spec's JSON Schema, for editors."""
    from sobolrep.spec.json_schema import json_schema

    click.echo(json.dumps(json_schema(), indent=1))


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a shell's completion script.

    For bash, add this to ~/.bashrc: eval "$(sobolrep completion bash)"
    """
    from click.shell_completion import get_completion_class

    completer = get_completion_class(shell)
    assert completer is not None
    click.echo(
        completer(context.find_root().command, {}, "sobolrep", "_SOBOLREP_COMPLETE").source()
    )
