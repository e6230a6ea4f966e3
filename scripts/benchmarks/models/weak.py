"""Models whose effects are faint beside noise, roughness or interactions.

An estimator that shrinks what it cannot see towards zero fails on these.
"""

from collections.abc import Sequence

import numpy as np
from analytic.functions import g_function_of_50
from analytic.separable import Separable

from benchmarks.models.functions import separable


def _rough_sines() -> Separable:
    """The sum of ten sines, each with about 150 periods: too many for a fit to follow."""
    return Separable(10, [{i: lambda x, i=i: np.sin((900 + 37 * i) * x)} for i in range(10)])


def _plane(slopes: Sequence[float]) -> Separable:
    """A weighted sum of the inputs."""
    return Separable(len(slopes), [{i: lambda x, s=s: s * x} for i, s in enumerate(slopes)])


WEAK = [
    separable("grouped g-function, 50 inputs", "small indices", g_function_of_50()),
    separable("ten rough sines", "too rough", _rough_sines()),
    separable("three noisy slopes", "noisy", _plane([1, 0.4, 0.3, 0, 0]), noise=0.85),
    separable("ten noisy slopes", "noisy", _plane([1] * 10), noise=0.8),
]
