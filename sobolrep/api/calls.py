"""`analyze`, `estimate` and `load`: the whole job from Python."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.api.details import Details
from sobolrep.api.listening import listener_here, with_python_advice
from sobolrep.api.result import Result, result_of
from sobolrep.errors import InputError
from sobolrep.existing.frames import given_runs
from sobolrep.existing.runs import Picks
from sobolrep.report.accuracy import verdict_sentence
from sobolrep.simulator.function.executor import formula_function
from sobolrep.spec import salib
from sobolrep.spec.load import Experiment, load_laws, load_spec
from sobolrep.study.folder import Study
from sobolrep.workflows.listener import Recorder
from sobolrep.workflows.running.runner import Runner, RunOptions
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs
from sobolrep.workflows.sensitivity.growth import analyze_in_memory, analyze_study
from sobolrep.workflows.sensitivity.other_laws import analyze_under
from sobolrep.workflows.sensitivity.settings import Flags, options_from, study_options
from sobolrep.workflows.sensitivity.steps import results_so_far
from sobolrep.workflows.setup import Setup, held_study


@with_python_advice
def analyze(
    spec: str | os.PathLike[str] | Mapping[str, Any],
    model: Callable[..., Any] | None = None,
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
    retry_failed: bool = False,
) -> Result:
    """Design a study, run the model and estimate the indices.

    If the spec has a `stop` rule, runs are added until it is met. Options that you leave out
    come from the spec's `estimate` section, or else have the defaults below.

    Parameters
    ----------
    spec : str, Path or dict
        The inputs and their distributions: a YAML file, the same as a dict, or a SALib problem.
    model : function, optional
        Without it, the spec's own model is run. The function may be written for one run, and
        take a parameter for each input, or one parameter with all inputs. It then returns a
        number, a list or a dict. Or it may take a DataFrame with a row for each run, and return
        a column, an array, a dict of columns or a DataFrame. NaN marks a failed run.
    estimator : str, default "auto"
        The method that estimates the indices, as for the flag `--estimator`.
    study : str or Path, optional
        A folder that keeps the runs. A second call with it goes on where the first one stopped.
        Without it, nothing is written.
    runs : int, optional
        The most runs to make, in place of the spec's `design.runs`. With a `stop` rule, the
        number to start with.
    seed : int, optional
        The seed of the design, in place of the spec's. Without either, one is drawn.
    jobs : int, default all cores
        How many runs of a program, or fits, go on at a time. A function runs on one core.
    interval : {"percentile", "gaussian", "asymptotic"}, default "percentile"
        How the intervals are made.
    level : float, default 0.95
        The confidence level of the intervals.
    resamples : int, default 1000
        The number of bootstrap resamples.
    standardise : bool, default False
        Give all outputs the same weight in the indices that pool them.
    max_failed : float, default 0.05
        The largest share of failed runs that is accepted.
    failed_value : float or list of float, optional
        Output values that mark a failed run, such as -9999.
    accept_changes : bool, default False
        Go on with `study` although the model has changed since its runs were made.
    kinds : str or list of str, optional
        Further kinds of index: "total", "interaction", "closed" or "shapley". They need no
        further runs.
    retry_failed : bool, default False
        Make the failed runs of `study` again.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the spec or an argument is wrong.
    SobolrepError
        If the study cannot go on, as when too many runs fail.

    Examples
    --------
    >>> import sobolrep
    >>> unit = {"distribution": "uniform", "low": 0, "high": 1}
    >>> spec = {"inputs": {"rain": unit, "storage": unit}}
    >>> def peak(rain, storage):
    ...     return 2 * rain - storage
    >>> result = sobolrep.analyze(spec, peak, runs=100, seed=1)
    >>> result.indices[["factor", "estimate", "direction"]].round(2)
        factor  estimate direction
    0     rain       0.8     rises
    1  storage       0.2     falls
    """
    if model is not None and not callable(model):
        raise InputError(
            f"`model` must be a function, not a {type(model).__name__}. "
            "If you have the runs already, use `sobolrep.estimate(inputs, outputs)`."
        )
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
    listener = Recorder(listener_here())
    if study is None and not (own and own.command_lines):
        function = model if model is not None else formula_function(experiment.spec)
        analysis = analyze_in_memory(Setup.new(experiment), function, options, listener)
        return _result(analysis, listener, experiment)
    running = RunOptions(jobs, retry_failed, accept_changes, function=model)
    with contextlib.ExitStack() as stack:
        folder = Path(study or stack.enter_context(tempfile.TemporaryDirectory()))
        opened, setup = stack.enter_context(held_study(experiment, folder, listener))
        runner = stack.enter_context(Runner(opened, running, listener))
        analysis = analyze_study(opened, setup, runner, options, listener)
    return _result(analysis, listener, experiment, opened if study else None)


@with_python_advice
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
    """Estimate the indices from runs that you have already, whichever tool designed them.

    Parameters
    ----------
    inputs : DataFrame, array, dict of columns, or the name of a file
        A row for each run, and a column for each input.
    outputs : DataFrame, array, dict of columns, or names of files or of columns
        A row for each run. Two DataFrames are matched by their index. If `inputs` has the
        outputs too, give the names of those columns.
    spec : str, Path or dict, optional
        The inputs' distributions, as for `analyze`. With them, sobolrep makes a fit. That
        narrows the intervals, and allows further `kinds` and `Result.predict`.
    estimator : str, default "auto"
        The method that estimates the indices, as for the flag `--estimator`.
    interval : {"percentile", "gaussian", "asymptotic"}, default "percentile"
        How the intervals are made.
    level : float, default 0.95
        The confidence level of the intervals.
    resamples : int, default 1000
        The number of bootstrap resamples.
    standardise : bool, default False
        Give all outputs the same weight in the indices that pool them.
    max_failed : float, default 0.05
        The largest share of failed runs that is accepted.
    failed_value : float or list of float, optional
        Output values that mark a failed run, such as -9999.
    kinds : str or list of str, optional
        Further kinds of index: "total", "interaction", "closed" or "shapley". They need no
        further runs.
    jobs : int, default all cores
        How many fits go on at a time.
    id : str, optional
        The column that identifies a run.
    ignore : str or list of str, optional
        Columns that are neither inputs nor outputs.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy as np, sobolrep
    >>> x = np.random.default_rng(1).random((200, 2))
    >>> problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [0, 1]]}
    >>> result = sobolrep.estimate(x, x[:, 0] + 2 * x[:, 1], spec=problem)
    >>> result.indices["estimate"].round(2).tolist()
    [0.2, 0.8]
    """
    flags = _flags(
        estimator, interval, level, resamples, standardise, max_failed, failed_value, kinds, jobs
    )
    laws = None if spec is None else load_laws(spec)
    picks = Picks(id=id, ignore=[ignore] if isinstance(ignore, str) else list(ignore))
    runs = given_runs(inputs, outputs, picks, laws.spec if laws else None)
    listener = Recorder(listener_here())
    analysis = estimate_existing_runs(runs, laws, options_from(flags, laws), listener)
    return _result(analysis, listener, laws)


@with_python_advice
def load(
    study: str | os.PathLike[str],
    *,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    estimator: str | None = None,
    interval: str | None = None,
    level: float | None = None,
    resamples: int | None = None,
    standardise: bool | None = None,
    max_failed: float | None = None,
    failed_value: float | Sequence[float] | None = None,
    kinds: str | Sequence[str] | None = None,
    jobs: int | None = None,
    provisional: bool = False,
) -> Result:
    """Open a study folder and estimate its indices. The model is never run.

    The folder may come from `analyze` or from the command line. Options that you leave out come
    from the `estimate` section of the study's spec, or else have the defaults below.

    Parameters
    ----------
    study : str or Path
        The study's folder.
    spec : str, Path or dict, optional
        Other distributions of the same inputs. The indices are then for those.
    estimator : str, default "auto"
        The method that estimates the indices, as for the flag `--estimator`.
    interval : {"percentile", "gaussian", "asymptotic"}, default "percentile"
        How the intervals are made.
    level : float, default 0.95
        The confidence level of the intervals.
    resamples : int, default 1000
        The number of bootstrap resamples.
    standardise : bool, default False
        Give all outputs the same weight in the indices that pool them.
    max_failed : float, default 0.05
        The largest share of failed runs that is accepted.
    failed_value : float or list of float, optional
        Output values that mark a failed run, such as -9999.
    kinds : str or list of str, optional
        Further kinds of index: "total", "interaction", "closed" or "shapley". They need no
        further runs.
    jobs : int, default all cores
        How many fits go on at a time.
    provisional : bool, default False
        Estimate from the runs so far, in a study that is not finished.

    Returns
    -------
    Result

    Examples
    --------
    >>> import sobolrep
    >>> unit = {"distribution": "uniform", "low": 0, "high": 1}
    >>> spec = {"inputs": {"a": unit, "b": unit}, "design": {"runs": 100, "seed": 1}}
    >>> first = sobolrep.analyze(spec, lambda a, b: a * b, study="product")
    >>> again = sobolrep.load("product", kinds="total")
    >>> again.indices.query("kind == 'total'")["estimate"].round(2).tolist()
    [0.57, 0.57]
    """
    flags = _flags(
        estimator, interval, level, resamples, standardise, max_failed, failed_value, kinds, jobs
    )
    opened, laws = Study.open(Path(study)), None if spec is None else load_laws(spec)
    options = study_options(opened, {**flags, "provisional": provisional}, laws)
    listener = Recorder(listener_here())
    setup, results = results_so_far(opened, (), listener)
    if laws:
        analysis = analyze_under(laws, setup, results, options, listener)
    else:
        analysis = analyze_results(setup, results, options, listener)
    return _result(analysis, listener, laws, opened)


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


def _result(
    analysis: Analysis, listener: Recorder, given: Experiment | None, study: Study | None = None
) -> Result:
    """`given` is the spec that the caller passed."""
    title = (given.spec.title if given else None) or analysis.setup.spec.title
    details = Details(analysis, list(listener.warnings), title)
    if study:
        details = replace(details, folder=study.folder.resolve(), study_id=study.manifest.id)
    for warning in filter(None, [analysis.swamping, *analysis.doubts]):
        listener.warn(warning)
    if analysis.verdict and not analysis.verdict.met:
        listener.warn(verdict_sentence(analysis.verdict, analysis.setup.runs))
    return result_of(details)
