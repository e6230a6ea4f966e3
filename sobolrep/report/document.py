"""The answer as plain data, for `--format json` and for Python."""

import math
from typing import Any

from sobolrep.estimators.distribution import STATISTICS
from sobolrep.outputs.names import vector_of
from sobolrep.workflows.sensitivity.analysis import Analysis

_MOST_DESCRIBED = 500  # outputs, single ones before the points of series

Statistics = dict[str, dict[str, dict[str, float]]]  # by output, statistic and column


def as_document(analysis: Analysis) -> dict[str, Any]:
    table, explained = analysis.table, analysis.explained
    return {
        "runs": int(analysis.results.done.sum()),
        "failed": int(analysis.results.failed.sum()),
        "estimator": analysis.options.estimator,
        "interval": analysis.options.interval,
        "level": analysis.options.level,
        "seed": analysis.setup.plan.seed,
        "converged": analysis.verdict.met if analysis.verdict else None,
        "explained": {name: share for name, share in explained.items() if not math.isnan(share)},
        "doubts": analysis.doubts,
        "extrapolated": analysis.extrapolated,
        "statistics": statistics_by_name(analysis),
        "indices": table.astype(object).where(table.notna(), None).to_dict("records"),
    }


def statistics_by_name(analysis: Analysis) -> Statistics:
    names = sorted(analysis.results.names, key=lambda name: vector_of(name) is not None)
    return {
        output: {
            name: dict(zip(("estimate", "low", "high"), row, strict=True))
            for name, row in zip(STATISTICS, values.tolist(), strict=True)
        }
        for output, values in analysis.statistics(set(names[:_MOST_DESCRIBED])).items()
    }
