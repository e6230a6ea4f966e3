"""The benchmarks' models."""

from benchmarks.models.functions import FUNCTIONS, UNLEARNABLE
from benchmarks.models.mechanistic import MECHANISTIC

CASES = {case.name: case for case in (*MECHANISTIC, *FUNCTIONS, *UNLEARNABLE)}
