"""The benchmarks' models."""

from benchmarks.models.formulas import LARGEST, THRESHOLDS
from benchmarks.models.functions import FUNCTIONS, UNLEARNABLE
from benchmarks.models.headline import HEADLINE
from benchmarks.models.held_out import HELD_OUT_MECHANISTIC
from benchmarks.models.mechanistic import MECHANISTIC
from benchmarks.models.published import HELD_OUT_PUBLISHED, PUBLISHED
from benchmarks.models.screening import SCREENING
from benchmarks.models.simulators import SIMULATORS
from benchmarks.models.weak import WEAK

GROUPS = {
    "mechanistic": MECHANISTIC,
    "functions": [*FUNCTIONS, *PUBLISHED],
    "weak": [*WEAK, *UNLEARNABLE],
    "screening": SCREENING,
    # No result on these may guide a change to the estimator.
    "headline": HEADLINE,
    "held-out": [*HELD_OUT_MECHANISTIC, *SIMULATORS],
    "held-out-functions": HELD_OUT_PUBLISHED,
}
ALL_CASES = {case.name: case for cases in GROUPS.values() for case in cases}
_HELD_OUT_GROUPS = ("headline", "held-out", "held-out-functions")
HELD_OUT = {case.name: case for group in _HELD_OUT_GROUPS for case in GROUPS[group]}
CASES = {name: case for name, case in ALL_CASES.items() if name not in HELD_OUT}
FORMULA_RESULTS = {one.result.name: one.result for one in (*THRESHOLDS, *LARGEST)}
