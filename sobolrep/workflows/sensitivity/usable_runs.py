"""Which runs count for which outputs, and whether they are enough to estimate from."""

from dataclasses import replace

import numpy as np

from sobolrep.errors import InputError, Message, SobolrepError, counted, listing
from sobolrep.estimators.options import Options
from sobolrep.study.result_table import ResultTable
from sobolrep.workflows.listener import Listener

_FEWEST_RUNS = 6


def marked_as_failed(results: ResultTable, values: tuple[float, ...]) -> ResultTable:
    marked = np.zeros(len(results.values), dtype=bool)
    read = [
        c
        for name, columns in results.outputs.items()
        if name not in results.computed
        for c in columns
    ]
    for value in values:
        # Fill values such as 9.96921e36 are single-precision, and are seldom typed in full.
        tolerance = 1e-6 if abs(value) > 1e15 else 1e-12
        marked |= np.isclose(results.values[:, read], value, tolerance, 0).any(axis=1)
    if not marked.any():
        return results
    return replace(results, values=np.where(marked[:, None], np.nan, results.values))


def check_runs(results: ResultTable, options: Options, listener: Listener) -> None:
    total, done = len(results.attempted), int(results.done.sum())
    missing = int((~results.attempted).sum())
    # People leave failed runs out of their files; only many absent rows mean an unfinished study.
    few_absent = results.from_files and (total - done) <= options.max_failed * total
    if missing and not (options.provisional or few_absent):
        raise _unfinished(missing, total, from_files=results.from_files)
    lost = results.as_given[results.failed if options.provisional else ~results.done]
    share = len(lost) / max(len(lost) + done, 1)
    summary = (
        f"{counted(len(lost), 'run')} ({share:.1%}) failed or gave no result: "
        f"{listing(lost.tolist())}."
    )
    if share > options.max_failed:
        raise SobolrepError(
            Message(
                f"{summary} That is more than the {100 * options.max_failed:g}% allowed, "
                "and failures are rarely random.",
                "`sobolrep status` shows where they lie. Fix them and use `run --retry-failed`; "
                "give `estimate --spec` distributions that avoid them; or raise --max-failed.",
                in_python="Fix the cause, or narrow the distributions, or raise `max_failed`. If "
                "the runs are in a `study`, `retry_failed=True` repeats the failed ones, and "
                "`sobolrep.load` takes a narrower `spec` without any new run.",
            )
        )
    if done < _FEWEST_RUNS:
        raise SobolrepError(
            Message(
                f"Only {counted(done, 'run')} gave results, too few for any index.",
                "Run more first.",
            )
        )
    if len(lost):
        listener.warn(
            f"{summary} They are left out, with any pairs that they are in; "
            "the indices may be biased if failures go with an input."
        )
    if missing and options.provisional:
        listener.warn(f"These indices are provisional: they use only {done:,} of {total:,} runs.")


def _unfinished(missing: int, total: int, *, from_files: bool) -> SobolrepError:
    fact = f"{missing:,} of the {total:,} runs have no result yet."
    if from_files:
        return InputError(
            Message(
                fact,
                "Add their outputs, or pass --provisional for indices from the runs so far.",
                in_python="Add their outputs, or raise `max_failed` to count them as failed.",
            )
        )
    return SobolrepError(
        Message(
            fact,
            "Finish them with `sobolrep run`, "
            "or pass --provisional for indices from the runs so far.",
            in_python="Finish them by calling `sobolrep.analyze` with this `study`, or pass "
            "`provisional=True` to `sobolrep.load` for indices from the runs so far.",
        )
    )


def alike_outputs(
    results: ResultTable, options: Options, listener: Listener
) -> tuple[list[list[str]], list[str]]:
    """Groups of outputs that the same runs have, the fullest first; and those too few have."""
    groups: dict[bytes, list[str]] = {}
    omitted, done, finished = {}, results.done.sum(), results.attempted.sum()
    for name in sorted(results.outputs, key=lambda name: -results.has(name).sum()):
        count = int(results.has(name).sum())
        summary = f"{name} is missing in {done - count:,} of the {done:,} runs that succeeded."
        reason = Message.of(results.reasons.get(name, ""))
        summary = f"{summary} {reason.fact}".rstrip()
        if count < done and (
            count < _FEWEST_RUNS or finished - count > options.max_failed * finished
        ):
            omitted[name] = Message(
                f"{summary} It has no indices.", reason.advice, in_python=reason.in_python
            ).with_advice(
                "Fix that, or raise --max-failed.", in_python="Fix that, or raise `max_failed`."
            )
            continue
        if count < done:
            fact = f"{summary} Its indices come from the others, and may be biased."
            listener.warn(Message(fact, reason.advice, in_python=reason.in_python))
        groups.setdefault(results.has(name).tobytes(), []).append(name)
    if not groups:
        raise SobolrepError(next(iter(omitted.values())))
    for warning in omitted.values():
        listener.warn(warning)
    return list(groups.values()), list(omitted)
