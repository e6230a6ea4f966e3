"""The one loop: run the design, estimate, and add a block until the stop rule is met."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Design
from sobolrep.designs.method import Exhausted
from sobolrep.errors import InputError, Message
from sobolrep.estimators.options import Options
from sobolrep.simulator.function.caller import Caller
from sobolrep.simulator.function.executor import model_table
from sobolrep.simulator.function.forms import Function
from sobolrep.study.folder import Study
from sobolrep.study.recorded import Recorded
from sobolrep.study.result_table import ResultTable
from sobolrep.study.tables import record_indices
from sobolrep.workflows.listener import Collector, Listener
from sobolrep.workflows.running.runner import Runner
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.estimator_choice import check_before_running
from sobolrep.workflows.sensitivity.settings import with_fits_of
from sobolrep.workflows.sensitivity.stopping import next_design
from sobolrep.workflows.setup import Setup


def grow_until_accurate(
    setup: Setup,
    results_for: Callable[[Setup], ResultTable],
    keep: Callable[[Analysis, Design | None], None],
    options: Options,
    listener: Listener,
) -> Analysis:
    """`keep` is given each block's analysis, and the grown design if there is to be another."""
    check_before_running(setup, options)
    while True:
        warnings = Collector(listener)  # each block would repeat those of the one before
        analysis = analyze_results(setup, results_for(setup), options, warnings)
        verdict, grown = analysis.verdict, None
        if verdict:
            listener.note(
                f"{setup.runs:>9,} runs: "
                f"{verdict.measure} is {verdict.reached:.2g} (tolerance {verdict.tolerance:g})"
            )
        if verdict and verdict.next_runs:
            try:
                grown = next_design(setup, verdict)
            except Exhausted as error:
                warnings.warn(Message.of(error))
                analysis = replace(
                    analysis, verdict=replace(verdict, next_runs=0, limit="the design's last block")
                )
        keep(analysis, grown)
        if grown is None:
            warnings.repeat_to(listener)
            return analysis
        setup = replace(setup, design=grown)


def analyze_study(
    study: Study, setup: Setup, runner: Runner, options: Options, listener: Listener
) -> Analysis:
    """All state is in the folder, so this resumes wherever it was stopped."""

    def results_for(_: Setup) -> ResultTable:
        runner.run()
        return Recorded(study, runner.ledger()).results()

    def keep(analysis: Analysis, grown: Design | None) -> None:
        record_indices(study, analysis.table, analysis.headline)
        if grown:
            analysis.setup.saved(study, grown)

    options = with_fits_of(study, options)
    return grow_until_accurate(
        replace(setup, spec=study.spec), results_for, keep, options, listener
    )


def analyze_in_memory(
    setup: Setup, function: Function, options: Options, listener: Listener
) -> Analysis:
    blocks: list[Floats] = []
    columns: list[str] = []
    call = Caller(function, setup.spec, listener.warn)

    def results_for(setup: Setup) -> ResultTable:
        first = sum(map(len, blocks)) + 1
        runs = np.arange(first, setup.runs + 1)
        table = model_table(setup.spec, setup.space.frame(setup.values(runs)), runs.tolist())
        finished = failed = 0
        with listener.progress(len(runs)) as show:
            for names, values, _ in call(table, runs.tolist()):
                if columns and names != columns:
                    raise InputError(
                        "The model returned other outputs than before. "
                        "It must always return the same."
                    )
                columns[:] = names
                blocks.append(values)
                finished += len(values)
                failed += int((~np.isfinite(values).all(axis=1)).sum())
                show(finished, failed)
        attempted = np.ones(setup.runs, dtype=bool)
        return ResultTable(columns, np.concatenate(blocks), attempted, mixes_rows=call.mixes_rows)

    return grow_until_accurate(setup, results_for, lambda *_: None, options, listener)
