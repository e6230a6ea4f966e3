"""The functions that PyPI's `uqtestfuns` tags for sensitivity analysis, with their own laws.

Left out, because functions.py has them: Borehole, BratleyA and SobolG (g-functions), BratleyC
(pure interactions), BratleyD and Ishigami. As near-duplicates: OTLCircuit20D and Piston20D (only
padded), and LinkletterLinear, Portfolio3D and SaltelliLinear (planes, as LinkletterDecCoeffs is).
LinkletterInert is constant, so it has no indices.
"""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from analytic.separable import ExactIndices

from benchmarks.models.case import Case, numbered
from benchmarks.models.references import of_a_product, of_a_sum
from sobolrep.arrays import Floats

# Their name for a law: ours, and our names for its parameters in their order.
_LAWS = {
    "uniform": ("uniform", "low", "high"),
    "lognormal": ("lognormal", "log_mean", "log_sd"),
    "triangular": ("triangular", "low", "high", "mode"),
    "trunc-normal": ("normal", "mean", "sd", "low", "high"),
    "trunc-gumbel": ("gumbel_r", "loc", "scale", "low", "high"),
}


class Published(Case):
    """The package takes seconds to import and may be absent, so it is loaded on first use."""

    def __init__(
        self,
        name: str,
        trait: str,
        solve: Callable[..., ExactIndices] | None = None,
        **settings: Any,
    ) -> None:
        reference = partial(solve, self._evaluate) if solve else None
        vars(self).update(name=name, trait=trait, model=self._evaluate, reference=reference)
        vars(self).update(quadrature_error=1e-6, _settings=settings)

    @cached_property
    def _function(self) -> Any:
        import uqtestfuns

        return getattr(uqtestfuns, self.name)(**self._settings)

    @cached_property
    def spec(self) -> dict[str, Any]:
        return numbered(*map(_law, self._function.prob_input.marginals))

    def _evaluate(self, x: Floats) -> Floats:
        # The package cuts unbounded laws far out in their tails, and refuses values beyond.
        ends = np.array([(m.lower, m.upper) for m in self._function.prob_input.marginals])
        return self._function(np.clip(x, *ends.T))


def _law(marginal: Any) -> dict[str, Any]:
    name, *keys = _LAWS[marginal.distribution]
    pairs = zip(keys, map(float, marginal.parameters), strict=True)
    return {"distribution": name} | {key: value for key, value in pairs if math.isfinite(value)}


_ALPHABETICAL = [
    Published("BratleyB", "oscillating", of_a_product, input_dimension=3),
    Published("DampedOscillator", "resonant"),
    Published("Flood", "smooth"),
    Published("Friedman6D", "smooth"),
    Published("GenzCornerPeak", "peaked", input_dimension=6, parameters_id="Zhang2014-2"),
    Published("GenzDiscontinuous", "discontinuous", of_a_product, input_dimension=3),
    Published("LinkletterDecCoeffs", "linear"),
    Published("LinkletterSine", "inert inputs"),
    Published("Moon3D", "smooth"),
    Published("MorrisM", "inert inputs", input_dimension=30),
    Published("OTLCircuit", "smooth"),
    Published("Piston", "smooth"),
    Published("SobolGStar", "cusped", of_a_product, input_dimension=10),
    Published("SobolLevitan", "exponential", input_dimension=6),
    Published("SolarCell", "smooth"),
    Published("Sulfur", "heavy-tailed", of_a_product),
    Published("Welch20D", "many inputs", partial(of_a_sum, pairs=[(0, 11), (3, 19)])),
    Published("WingWeight", "smooth"),
]
HELD_OUT_PUBLISHED: list[Case] = _ALPHABETICAL[2::3]
PUBLISHED: list[Case] = [case for place, case in enumerate(_ALPHABETICAL) if place % 3 != 2]
