"""Where we knowingly differ from a paper. Each is held to a band around our own recorded value.

A record is the value, standard error and repetitions in checks.csv after a full run.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reproduction.checks import STANDARD_ERRORS, Check, Kind, Measured, shown


class Difference(NamedTuple):
    recorded: Measured
    reason: str


_OPTIMISER = "The paper does not name its optimiser, and ours seems to be stronger."
_OUR_RULE = "The product centres the outputs, and has other nets."
_CORRELATION_2 = "Once the outputs are centred, Correlation 2 saves fewer runs than its rows cost."

# By item, then by check.
KNOWN: dict[str, dict[str, Difference]] = {
    "grouped-table-2": {
        "N = 500, Saltelli": Difference(
            Measured(0.6003, 0.069, 100),
            "On 27 base rows, rare huge errors rule a mean of 100: the thesis got 19.78. We "
            "hold the mean logarithm.",
        ),
    },
    "thesis-figure-3.4": {
        "first: subdivision beats uniform sampling": Difference(
            Measured(0.9724, 0.019, 1000),
            "Its lead is within the sampling error of 1,000 repetitions.",
        ),
    },
    "recursive-figure-6": {
        "discrepancy: algebraic is better than accept-reject": Difference(
            Measured(1.001, 0.0077, 100), "They tie, as the thesis says of the same figure."
        ),
        "discrepancy: one array is best": Difference(
            Measured(1.003, 0.0057, 100),
            "They tie when each block is randomised anew, as step 3.2 asks. One array wins if "
            "the blocks share their values.",
        ),
    },
    "sequences-figure-1": {
        "slope of the multiplicative design's discrepancy": Difference(
            Measured(-0.7067, 0.0011, 100),
            "Unknown. Six other sets of matrices and linear scrambling come no nearer.",
        ),
        "L2-star discrepancy: additive beats optimised hypercube": Difference(
            Measured(1.222, 0.013, 30), _OPTIMISER
        ),
        "maximin: multiplicative beats optimised hypercube": Difference(
            Measured(1.274, 0.024, 30), _OPTIMISER
        ),
    },
    "bounds-table-9": {
        "first x2": Difference(
            Measured(0.1374, 0.00036, 100),
            "Unknown. It is just beyond the sampling error; tables 7 and 8 give 0.137.",
        ),
    },
    "bounds-defaults": {
        "Bratley, A.a: mean runs": Difference(Measured(62_382, 882, 50), _OUR_RULE),
        "Bratley, B: mean runs": Difference(Measured(32_768, 463, 50), _OUR_RULE),
        "Bratley: A.b takes fewer runs than A.a": Difference(
            Measured(1.068, 0.0029, 50), _CORRELATION_2
        ),
    },
}


def held_to_record(check: Check, difference: Difference) -> Check:
    """The band comes from the record alone, so that a noisier result cannot widen it."""
    assert check.measured, f"'{check.what}' measures nothing"
    recorded, ours = difference.recorded, check.measured
    reach = STANDARD_ERRORS * recorded.error * np.sqrt(1 + recorded.repetitions / ours.repetitions)
    low, high = recorded.value - reach, recorded.value + reach
    return replace(
        check,
        kind=Kind.DIFFERENCE,
        tolerance=f"our own record: {shown(low)} to {shown(high)}",
        holds=bool(low <= ours.value <= high),
        reason=difference.reason,
    )


def with_known_differences(checks: list[Check], known: dict[str, Difference]) -> list[Check]:
    if stale := known.keys() - {check.what for check in checks}:
        raise LookupError(f"no check is named {sorted(stale)}; correct or remove the record")
    return [held_to_record(c, known[c.what]) if c.what in known else c for c in checks]
