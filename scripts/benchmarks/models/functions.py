"""Test functions, each with one trait that is hard for some estimator."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np
from analytic import functions
from analytic.circuit import filter_response
from analytic.separable import Function, Separable
from scipy import special

from benchmarks.models.case import CONFIGS, Case, normal, numbered, uniform
from benchmarks.models.references import Model, by_tensor_quadrature
from sobolrep.arrays import Floats
from sobolrep.spec.load import load_spec


def separable(name: str, trait: str, model: Separable, noise: float = 0) -> Case:
    spec = numbered(*[uniform()] * model.inputs)
    spec["constraints"] = [" <= ".join(f"x{i + 1}" for i in chain) for chain in model.chains]
    spec["groups"] = {f"g{k}": [f"x{i + 1}" for i in group] for k, group in enumerate(model.groups)}
    return Case(name, trait, spec, model, lambda _: model.exact, noise)


def _step(threshold: float, size: float, base: float = 0) -> Function:
    return lambda x: base + size * (x > threshold)


def _slope(size: float, base: float = 0) -> Function:
    return lambda x: base + size * (x - 0.5)


def _steps() -> Separable:
    """Jumps off any dyadic grid, two of them joint, on a slope."""
    alone = zip((0.313, 0.627, 0.481, 0.853, 0.171), (3, 2, 1.5, 1.5, 0.7), strict=True)
    products = [{i: _step(*step)} for i, step in enumerate(alone)]
    joint = {0: _step(0.707, 2), 5: _step(0.419, 1)}
    return Separable(10, [*products, joint, {6: _slope(1)}, {7: _slope(0.3)}])


def _lognormal_product() -> Case:
    spreads = (0.8, 0.5, 0.4, 0.2, 0.1)
    model = Separable(
        5, [{i: lambda u, s=s: np.exp(s * special.ndtri(u)) for i, s in enumerate(spreads)}]
    )
    laws = [{"distribution": "lognormal", "log_mean": 0, "log_sd": s} for s in spreads]
    return Case(
        "lognormal product",
        "heavy-tailed",
        numbered(*laws),
        partial(np.prod, axis=1),
        lambda _: model.exact,
    )


def _peak(profile: Callable[[Floats], Floats], places: list[tuple[float, float]]) -> Separable:
    product = {i: lambda x, c=c, w=w: profile((x - c) / w) for i, (c, w) in enumerate(places)}
    return Separable(len(places), [product])


def _pure_interactions() -> Separable:
    wave: Function = lambda x: np.sin(2 * np.pi * x)  # noqa: E731
    return Separable(6, [{0: _slope(6), 1: wave}, {2: _slope(4), 3: _slope(4), 4: _slope(2)}])


def _borehole(x: Floats) -> Floats:
    radius, reach, upper_flow, upper_head, lower_flow, lower_head, length, conductivity = x.T
    logarithm = np.log(reach / radius)
    pipe = 2 * length * upper_flow / (logarithm * radius**2 * conductivity)
    return (
        2
        * np.pi
        * upper_flow
        * (upper_head - lower_head)
        / (logarithm * (1 + pipe + upper_flow / lower_flow))
    )


def _borehole_case() -> Case:
    ranges = [(0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110)]
    ranges += [(63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)]
    reference = partial(by_tensor_quadrature, _borehole, nodes=(7, 60, 4, 2, 5, 2, 7, 4))
    return Case(
        "borehole",
        "smooth",
        numbered(*(uniform(*ends) for ends in ranges)),
        _borehole,
        reference,
        quadrature_error=1e-7,
    )


def _circuit() -> Case:
    spec = load_spec(CONFIGS / "circuit" / "spec.yaml").spec.as_data("inputs")
    gain: Model = lambda x: filter_response(x)[:, 1]  # noqa: E731
    reference = partial(by_tensor_quadrature, gain, nodes=(12, 5, 32, 120, 10, 2))
    return Case("circuit gain", "resonant", spec, gain, reference, quadrature_error=1e-5)


def _soils() -> Case:
    """A category sets both the level and the slope; an integer enters non-linearly."""
    level, slope = np.array([0.0, 2.0, -1.0, 0.5]), np.array([1.0, -2.0, 3.0, 0.2])

    def model(x: Floats) -> Floats:
        soil, season = x[:, 0].astype(int), x[:, 1]
        return (
            level[soil] + slope[soil] * np.exp(x[:, 3]) + (1 + season * x[:, 4]) * np.sqrt(x[:, 2])
        )

    spec = numbered(
        {
            "distribution": "categorical",
            "values": ["clay", "loam", "sand", "peat"],
            "weights": [3, 2, 2, 1],
        },
        {"distribution": "categorical", "values": ["dry", "wet"]},
        {"distribution": "integer", "low": 1, "high": 8},
        uniform(-1, 1),
        uniform(),
    )
    return Case("soils", "categorical", spec, model)


def _shares() -> Case:
    def model(x: Floats) -> Floats:
        return np.exp(x[:, 0] - x[:, 1]) * (1 + x[:, 3]) + 2 * x[:, 2] * x[:, 4] + x[:, 5] ** 2

    spec = numbered(*[uniform()] * 6) | {"constraints": ["x1 + x2 + x3 = 1"]}
    return Case("shares", "constrained", spec, model)


def _tilted_threshold(x: Floats) -> Floats:
    return (x @ np.array([1, 0.7, 0.5, 0.3, 0.1]) > 1.5).astype(float)


def _overflow(x: Floats) -> Floats:
    return np.maximum(x[:, 0] * x[:, 1] + 0.5 * x[:, 2] - 2 * x[:, 3] - 1, 0) + 0.2 * x[:, 4]


def _ellipse(x: Floats) -> Floats:
    return ((x[:, :3] - 0.3) ** 2 @ np.array([3, 2, 1]) < 0.5) + 0.3 * x[:, 3]


def _wave(x: Floats) -> Floats:
    return np.cos(1 + x @ np.array([4, 3, 2, 1.5, 1, 0.5, 0.2, 0.1]))


def _switch(x: Floats) -> Floats:
    return np.minimum(x[:, 0] + x[:, 1], 2 * x[:, 2] * x[:, 3]) + np.abs(x[:, 4] - x[:, 5]) / 2


def _wide() -> Separable:
    curves = [{i: lambda x, i=i: 0.88**i * np.exp((1 + i % 3) * (x - 1))} for i in range(100)]
    joint = [{i: _slope(1.5), k: _slope(1)} for i, k in combinations((0, 3, 40), 2)]
    return Separable(100, [*curves, *joint])


ISHIGAMI = Case(
    "Ishigami",
    "smooth",
    numbered(*[uniform(-np.pi, np.pi)] * 3),
    functions.ishigami,
    lambda _: functions.ishigami_indices(),
)
G_6 = separable("g-function", "kinked", functions.g_function((0, 0.5, 3, 9, 99, 99)))
BRATLEY_6 = separable("Bratley", "smooth", functions.bratley(6))
GROUPED_G = separable("grouped g-function", "grouped", functions.g_function((0, 1, 3, 6), [[2, 3]]))
GAUSSIAN = Case(
    "correlated normal",
    "correlated",
    numbered(*(normal(0, sd) for sd in (0.3, 0.3, 0.5, 0.6)))
    | {"groups": {"pair": {"inputs": ["x1", "x2"], "correlation": [[1, 0.2], [0.2, 1]]}}},
    functions.gaussian,
    lambda _: functions.gaussian_indices(),
)
_AT_THE_MONEY = partial(functions.asian_option, strike=100)

FUNCTIONS = [
    ISHIGAMI,
    G_6,
    separable("steps", "discontinuous", _steps()),
    _lognormal_product(),
    separable(
        "Gaussian peak",
        "peaked",
        _peak(lambda t: np.exp(-(t**2)), [(0.37, 0.15), (0.62, 0.25), (0.45, 0.5), (0.5, 2)]),
    ),
    separable("pure interactions", "no main effect", _pure_interactions()),
    separable("noisy Bratley", "noisy", functions.bratley(6), noise=0.3),
    separable(
        "g-function, 50 inputs", "many inputs", functions.g_function([i**2 / 2 for i in range(50)])
    ),
    GROUPED_G,
    Case(
        "overflow",
        "kinked",
        numbered(
            {"distribution": "gamma", "shape": 2, "scale": 1},
            normal(1, 0.3),
            normal(),
            uniform(),
            uniform(),
        ),
        _overflow,
    ),
    Case("ellipse", "discontinuous", numbered(*[uniform()] * 5), _ellipse),
    _borehole_case(),
    Case("Asian option", "kinked", numbered(*[normal()] * 6), _AT_THE_MONEY),
    Case("tilted threshold", "discontinuous", numbered(*[uniform()] * 5), _tilted_threshold),
    separable(
        "Cauchy peak",
        "peaked",
        _peak(
            lambda t: 1 / (1 + t**2), [(0.71, 0.05), (0.28, 0.2), (0.55, 0.4), (0.4, 0.8), (0.5, 3)]
        ),
    ),
    _circuit(),
    _soils(),
    _shares(),
    GAUSSIAN,
    Case("wave", "oscillating", numbered(*[uniform()] * 8), _wave),
    Case("switch", "kinked", numbered(*[uniform()] * 6), _switch),
    separable("curves, 100 inputs", "many inputs", _wide()),
]
# Nothing can be learnt from these, so the corrected estimator should only match pick-freeze.
UNLEARNABLE = [
    separable(
        "chaos",
        "too rough",
        Separable(4, [{0: lambda x: np.sin(900 * x)}, {1: lambda x: 0.6 * np.sin(1100 * x)}]),
    ),
    separable("noise", "pure noise", functions.bratley(4), noise=1 - 1e-9),
]
