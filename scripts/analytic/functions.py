"""The test functions of the papers. Each takes (runs, inputs) and returns (runs,)."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from analytic.separable import ExactIndices, Product, Separable
from sobolrep.arrays import Floats

# Gilquin, Prieur and Arnaud (2015), section 6.1, counted from 1.
_CHAINS_OF_50 = (
    *((i, 51 - i) for i in range(1, 6)),
    *((6 + i, 10 + i, 40 - i) for i in range(4)),
    (19, 30, 31),
    *((14 + i, 20 + 2 * i, 21 + 2 * i, 36 - i) for i in range(5)),
    (41, 42, 43, 44, 45),
)


def ishigami(x: Floats) -> Floats:
    """With a = 7 and b = 0.1, for inputs uniform on [-pi, pi]."""
    return np.asarray(np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2)


def ishigami_indices() -> ExactIndices:
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 8 * 0.01 * np.pi**8 / 225
    variance = first + second + joint
    return ExactIndices(
        first=np.array([first, second, 0]) / variance,
        closed=np.array([first + second, first + joint, second]) / variance,
        total=np.array([first + joint, second, joint]) / variance,
    )


def _g_term(a: float, x: Floats) -> Floats:
    return (np.abs(4 * x - 2) + a) / (1 + a)


def g_function(a: Sequence[float], chains: Sequence[Sequence[int]] = ()) -> Separable:
    return Separable(len(a), [{i: partial(_g_term, a_i) for i, a_i in enumerate(a)}], chains)


def g_function_of_50() -> Separable:
    a = [a_i for a_i in (0, 1, 2, 4, 6) for _ in range(10)]
    return g_function(a, [[i - 1 for i in chain] for chain in _CHAINS_OF_50])


def bratley(inputs: int, chains: Sequence[Sequence[int]] = ()) -> Separable:
    """The sum over i of (-1)^i x1 ... xi."""
    products: list[Product] = [dict.fromkeys(range(i + 1), np.negative) for i in range(inputs)]
    return Separable(inputs, products, chains)


def gaussian(x: Floats) -> Floats:
    """Section 6.3 of the same paper: centred normal inputs with sd 0.3, 0.3, 0.5 and 0.6."""
    x1, x2, x3, x4 = x.T
    pair = (2 * x1 + 1) * (3 * x2 + 2) + 2 * x2**2 + x2 + 3
    return np.asarray(pair + 1 + 2 * x3 + 2 * x3**2 + 3 * x3**3 + 1 + 4 * x4)


def gaussian_indices() -> ExactIndices:
    """For a correlation of 0.2 between x1 and x2. The factors add up, so nothing interacts."""
    covariance = 0.09 * np.array([[1, 0.2], [0.2, 1]])
    quadratic = np.array([[0, 3], [3, 2]]) @ covariance
    pair = 16 * covariance.sum() + 2 * np.trace(quadratic @ quadratic)
    # In Hermite polynomials of x3 / 0.5, whose variances are 1, 2 and 6.
    cubic = (2 * 0.5 + 9 * 0.5**3) ** 2 + 2 * (2 * 0.5**2) ** 2 + 6 * (3 * 0.5**3) ** 2
    first = np.array([pair, cubic, 16 * 0.6**2])
    first /= first.sum()
    return ExactIndices(first, 1 - first[::-1], first)


def asian_option(
    z: Floats,
    *,
    pca: bool = False,
    spot: float = 100,
    strike: float = 100,
    rate: float = 0.05,
    volatility: float = 0.137,
    years: float = 1,
) -> Floats:
    """The discounted payoff of an arithmetic Asian call, from standard normal inputs."""
    times = years * np.arange(1, z.shape[1] + 1) / z.shape[1]
    covariance = np.minimum.outer(times, times)
    sizes, vectors = np.linalg.eigh(covariance)
    root = (
        (vectors * np.sign(vectors[0]) * np.sqrt(sizes))[:, ::-1]
        if pca
        else np.linalg.cholesky(covariance)
    )
    prices = spot * np.exp((rate - volatility**2 / 2) * times + volatility * z @ root.T)
    return np.asarray(np.exp(-rate * years) * np.maximum(prices.mean(axis=1) - strike, 0))


BRANIN_MINIMUM = 5 / (4 * np.pi)


def branin(x: Floats) -> Floats:
    """On [-5, 10] x [0, 15], with three equal minima."""
    x1, x2 = x.T
    valley = x2 - 5.1 * x1**2 / (4 * np.pi**2) + 5 * x1 / np.pi - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10)


HARTMANN_MINIMUM = -3.32237
_HARTMANN_DEPTHS = (1.0, 1.2, 3.0, 3.2)
_HARTMANN_SHARPNESS = (
    (10, 3, 17, 3.5, 1.7, 8),
    (0.05, 10, 17, 0.1, 8, 14),
    (3, 3.5, 1.7, 10, 17, 8),
    (17, 8, 0.05, 10, 0.1, 14),
)
_HARTMANN_CENTRES = (
    (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
    (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
    (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650),
    (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
)


def hartmann(x: Floats) -> Floats:
    """On [0, 1]^6. A second basin comes within 0.12 of the minimum."""
    distances = (np.array(_HARTMANN_SHARPNESS) * (x[:, None] - _HARTMANN_CENTRES) ** 2).sum(axis=2)
    return np.asarray(-np.exp(-distances) @ _HARTMANN_DEPTHS)
