"""What `check` and `status` print."""

from rich.console import Console

from sobolrep.errors import counted, duration, listing
from sobolrep.report.caveats import failure_sentences
from sobolrep.report.printing import say
from sobolrep.study.folder import Study
from sobolrep.workflows.inspection.status import ModelChange, Status
from sobolrep.workflows.inspection.trial import Trial

_MOST_OUTPUTS = 40


def show_trial(console: Console, trial: Trial) -> None:
    say(console, f"One run at nominal values took {duration(trial.seconds)}:")
    for name, output in list(trial.outputs.items())[:_MOST_OUTPUTS]:
        if output.columns == [name]:
            beside = "; ".join(
                f"run {run}: {value:.10g}" for run, (value,) in output.by_run.items()
            )
            say(console, f"  {name} = {output.nominal[0]:.10g}   ({beside})")
        else:
            ends = dict.fromkeys(f"{output.columns[i]} = {output.nominal[i]:g}" for i in (0, -1))
            count = counted(len(output.columns), "value")
            say(console, f"  {name}: {count}, the first {' and the last '.join(ends)}")
        if output.source:
            say(console, f"    from {output.source}", "dim")
    if (more := len(trial.outputs) - _MOST_OUTPUTS) > 0:
        say(console, f"  and {counted(more, 'more output')}, all of which were read")


def show_status(console: Console, study: Study, status: Status, max_failed: float) -> None:
    say(
        console,
        f"{study.folder}: "
        f"{study.runs:,} runs in {study.manifest.title}, seed {study.spec.design.seed}",
    )
    say(
        console,
        f"{status.done:,} done, {status.failed:,} failed, {status.pending:,} to run",
        "bold",
    )
    if counts := status.calibration:
        done, failed, pending = counts
        say(console, f"Calibration: {done:,} done, {failed:,} failed, {pending:,} to run", "bold")
        if counts.failed:
            say(console, f"Its runs' files are in {study.calibration_folder / 'runs'}")
    if status.seconds_per_run and status.pending:
        left = duration(status.seconds_per_run * status.pending)
        say(
            console,
            f"A run takes {duration(status.seconds_per_run)}, so the rest take {left} on one core.",
        )
    for cause, count in status.causes.most_common(8):
        entry = status.examples[cause]
        failure = entry["failure"]
        say(console, f"\n{counted(count, 'run')}: {cause}", "bold")
        say(
            console,
            f"  The first is run {entry['run']}"
            + (f": {failure['detail']}" if failure["detail"] else ""),
        )
        if inputs := entry.get("inputs"):
            say(
                console, "  " + listing([f"{name} = {value}" for name, value in inputs.items()], 12)
            )
        for line in failure["log"].splitlines()[-6:]:
            say(console, f"  | {line}")
        if entry["folder"]:
            say(console, f"  Its files are in {study.folder / 'runs' / entry['folder']}")
    for name, reason in status.results.reasons.items():
        lacking = int((status.results.done & ~status.results.has(name)).sum())
        say(console, f"\n{counted(lacking, 'run')}: no {name}, but the other outputs", "bold")
        say(console, f"  {reason}")
    console.print()
    for sentence in failure_sentences(status):
        say(console, sentence)
    if status.regions:
        say(
            console,
            "For the indices away from there, copy the spec, narrow its distributions, and use: "
            f"sobolrep estimate {study.folder} --spec COPY",
        )
    if status.running:
        say(console, "A job is running in this study now.")
    elif status.model_change:
        say(console, _after_a_change(study, status.model_change))
    elif status.pending:
        say(console, f"Next: sobolrep run {study.folder}")
    elif status.failed > max_failed * (status.failed + status.done):
        say(
            console,
            "Too many runs failed to estimate from them all. Next: remove the cause, and use "
            f"sobolrep run {study.folder} --retry-failed",
        )
    elif status.calibration and not status.calibration.pending:
        say(console, f"Next: sobolrep report {study.folder}")
    elif status.causes:
        say(console, f"Next: sobolrep estimate {study.folder}, or run --retry-failed")
    else:
        say(console, f"Next: sobolrep estimate {study.folder}")


def _after_a_change(study: Study, change: ModelChange) -> str:
    changed, run = listing(change.parts, 4), f"sobolrep run {study.folder}"
    if change.is_refused:
        return (
            f"The model has changed since the recorded runs: {changed}. "
            "Next: undo the change, or design a new study. "
            f"If the change cannot affect results, use {run} --accept-changes"
        )
    return (
        f"This has changed since the recorded runs: {changed}. Next: {run}, which first repeats "
        "a few runs. If their results differ, undo the change or design a new study."
    )
