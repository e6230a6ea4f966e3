"""`sobolrep.analyze` and `sobolrep.estimate`: the whole job from Python."""

import contextlib
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sobolrep.errors import InputError, SobolrepWarning
from sobolrep.existing.frames import given_runs
from sobolrep.existing.runs import Picks
from sobolrep.report.accuracy import verdict_sentence
from sobolrep.simulator.function import formula_function
from sobolrep.spec import salib
from sobolrep.spec.load import load_laws, load_spec
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.running.runner import Runner, RunOptions
from sobolrep.workflows.sensitivity.analysis import Analysis
from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs
from sobolrep.workflows.sensitivity.growth import analyze_in_memory, analyze_study
from sobolrep.workflows.sensitivity.settings import Flags, options_from
from sobolrep.workflows.setup import Setup, held_study


@dataclass(frozen=True)
class Result:
    """`indices` is the index table. `converged` is None for a spec without `stop`.

    `layout` says in words what the rows are.
    """

    indices: pd.DataFrame
    runs: int
    seed: int
    converged: bool | None
    layout: str = ""


class _PythonWarnings(Listener):
    def warn(self, text: str) -> None:
        warnings.warn(text, SobolrepWarning, stacklevel=2)


def analyze(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    model: Callable[[pd.DataFrame], Any] | None = None,
    estimator: str | None = None,
    *,
    study: str | os.PathLike[str] | None = None,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    interval: str | None = None,
    level: float | None = None,
    resamples: int | None = None,
    standardise: bool | None = None,
    max_failed: float | None = None,
    failed_value: float | Sequence[float] | None = None,
    accept_changes: bool = False,
    kinds: str | Sequence[str] | None = None,
) -> Result:
    """Design, run and estimate, block by block until the spec's `stop` is met.

    `spec` is a YAML file, the same as a dict, or a SALib problem. `model` takes a DataFrame of
    inputs and returns an array or a DataFrame, with NaN for a failed run; without it, the spec's
    own model is run. `runs` and `seed` override the spec's. Nothing is written unless `study`
    names a folder, from which a second call resumes. An option that is left out is taken from the
    spec's `estimate` section, or else has the default of its flag.
    """
    flags = _flags(
        estimator, interval, level, resamples, standardise, max_failed, failed_value, kinds, jobs
    )
    if isinstance(spec, Mapping) and salib.is_problem(spec):
        spec = salib.from_problem(spec)
    overrides = {key: value for key, value in (("runs", runs), ("seed", seed)) if value is not None}
    experiment = load_spec(spec, design=overrides, without_model=model is not None)
    options, own = options_from(flags, experiment), experiment.spec.model
    if model is None and not (own and own.can_run):
        raise InputError(
            "There is nothing to run. Pass `model=`, or give the spec a `model` section."
        )
    listener = _PythonWarnings()
    if study is None and not (own and own.command_lines):
        analysis = analyze_in_memory(
            Setup.new(experiment), model or formula_function(experiment.spec), options, listener
        )
    else:
        with contextlib.ExitStack() as stack:
            folder = Path(study or stack.enter_context(tempfile.TemporaryDirectory()))
            opened, setup = stack.enter_context(held_study(experiment, folder, listener))
            runner = stack.enter_context(
                Runner(
                    opened,
                    RunOptions(jobs, accept_changes=accept_changes, function=model),
                    listener,
                )
            )
            analysis = analyze_study(opened, setup, runner, options, listener)
    return _result(analysis)


def estimate(
    inputs: Any,
    outputs: Any,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    estimator: str | None = None,
    *,
    interval: str | None = None,
    level: float | None = None,
    resamples: int | None = None,
    standardise: bool | None = None,
    max_failed: float | None = None,
    failed_value: float | Sequence[float] | None = None,
    kinds: str | Sequence[str] | None = None,
    jobs: int | None = None,
    id: str | None = None,
    ignore: str | Sequence[str] = (),
) -> Result:
    """Estimate from runs that exist, whichever tool designed them.

    `inputs` and `outputs` have a row for each run: arrays, DataFrames or files. `outputs` may
    instead name columns of `inputs`. `spec` states the inputs' laws, as for `analyze`; with it, a
    fit narrows the intervals and can give further `kinds`. `id` names the column that
    identifies a run, and `ignore` those that are neither inputs nor outputs.
    """
    flags = _flags(
        estimator, interval, level, resamples, standardise, max_failed, failed_value, kinds, jobs
    )
    laws = None if spec is None else load_laws(spec)
    picks = Picks(id=id, ignore=[ignore] if isinstance(ignore, str) else list(ignore))
    runs = given_runs(inputs, outputs, picks, laws.spec if laws else None)
    return _result(estimate_existing_runs(runs, laws, options_from(flags, laws), _PythonWarnings()))


def _flags(
    estimator: str | None,
    interval: str | None,
    level: float | None,
    resamples: int | None,
    standardise: bool | None,
    max_failed: float | None,
    failed_value: float | Sequence[float] | None,
    kinds: str | Sequence[str] | None,
    jobs: int | None,
) -> Flags:
    flags: dict[str, Any] = {
        "estimator": estimator,
        "interval": interval,
        "level": level,
        "resamples": resamples,
        "standardise": standardise,
        "max_failed": max_failed,
        "jobs": jobs if jobs and jobs > 0 else None,  # -1 often means all cores
    }
    if failed_value is not None:
        flags["failed_value"] = tuple(np.ravel(failed_value).astype(float).tolist())
    if kinds is not None:
        flags["kinds"] = tuple(map(str, np.ravel(kinds)))
    return flags


def _result(analysis: Analysis) -> Result:
    listener = _PythonWarnings()
    for warning in filter(None, [analysis.swamping, *analysis.doubts]):
        listener.warn(warning)
    verdict = analysis.verdict
    if verdict and not verdict.met:
        listener.warn(verdict_sentence(verdict, analysis.setup.runs))
    return Result(
        analysis.table,
        len(analysis.results.values),
        analysis.setup.plan.seed,
        verdict.met if verdict else None,
        analysis.setup.layout or analysis.setup.plan.title,
    )
