"""The benchmarks' models."""

from benchmarks.models.functions import FUNCTIONS, UNLEARNABLE
from benchmarks.models.held_out import HELD_OUT_MECHANISTIC
from benchmarks.models.mechanistic import MECHANISTIC
from benchmarks.models.published import HELD_OUT_PUBLISHED, PUBLISHED
from benchmarks.models.screening import SCREENING
from benchmarks.models.simulators import SIMULATORS
from benchmarks.models.weak import WEAK

CASES = {
    case.name: case
    for case in (*MECHANISTIC, *FUNCTIONS, *UNLEARNABLE, *PUBLISHED, *WEAK, *SCREENING)
}
# Apart from CASES, so that no loop over those shows them while the estimator is being tuned.
HELD_OUT = {case.name: case for case in (*HELD_OUT_MECHANISTIC, *SIMULATORS, *HELD_OUT_PUBLISHED)}
ALL_CASES = CASES | HELD_OUT
