"""What a study is likely to cost in time, from the trial runs of `check`."""

from collections.abc import Iterator

from sobolrep.errors import counted, duration
from sobolrep.estimators.fitting import seconds_for_a_fit
from sobolrep.workflows.inspection.trial import Trial
from sobolrep.workflows.sensitivity.targets import MOST_SERIES, MOST_SINGLE
from sobolrep.workflows.setup import Setup

# The runs that most deterministic models of `benchmark.py stopping` take for this tolerance.
_USUAL_RUNS, _THEIR_TOLERANCE = (100, 600), 0.02
_FITS_OF_A_SERIES = 16
_USUAL_FITTINGS = 5  # of a study that grows: its steps, and their forecasts


def cost_sentences(setup: Setup, trial: Trial, cores: int) -> Iterator[str]:
    model, stop, runs = setup.spec.model, setup.spec.stop, setup.runs
    usual = _usual_runs(setup)

    def taking(runs: int) -> str:
        return duration(trial.seconds * runs / cores)

    # One call of a batch does not show what each further row adds.
    if model and model.command_lines and not model.batch:
        subject = f"The first {runs:,} runs take" if stop else "The design takes"
        yield f"{subject} about {taking(runs)} on {counted(cores, 'core')}."
        if usual and usual[0] < usual[1]:
            fewest, most = usual
            yield (
                f"Most smooth models stop after {fewest:,} to {most:,} runs in all, "
                f"which would take {taking(fewest)} to {taking(most)}."
            )
        if stop:
            yield f"The limit of {stop.max_runs:,} runs would take {taking(stop.max_runs)}."
    fits = _fits(trial)
    seconds = fits * seconds_for_a_fit(usual[0] if usual else runs) / min(cores, fits)
    if stop:
        yield f"Fitting the outputs adds roughly {duration(_USUAL_FITTINGS * seconds)} in all."
    else:
        yield f"Fitting the outputs adds roughly {duration(seconds)}."


def _usual_runs(setup: Setup) -> tuple[int, int] | None:
    """Only for what was measured: the default rule and rows, on a model without noise."""
    spec, stop = setup.spec, setup.spec.stop
    if not stop or stop.rule not in ("auto", "width") or spec.is_stochastic:
        return None
    if spec.order == 2 or setup.plan.hybrids():
        return None
    fewest, most = (
        min(max(round(runs * _THEIR_TOLERANCE / stop.tolerance), setup.runs), stop.max_runs)
        for runs in _USUAL_RUNS
    )
    return fewest, most


def _fits(trial: Trial) -> int:
    steps = [len(output.columns) for output in trial.outputs.values()]
    series = [min(count, _FITS_OF_A_SERIES) for count in steps if count > 1]
    return min(steps.count(1), MOST_SINGLE + _FITS_OF_A_SERIES) + sum(series[:MOST_SERIES])
