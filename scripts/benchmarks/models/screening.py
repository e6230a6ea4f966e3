"""Models in which to find the inputs that can be fixed: those with a total index under 0.01.

Each has a few important inputs, some small ones, many negligible ones and some that act only
through interactions. Their places are shuffled, since Sobol' points favour the first columns.
"""

from functools import cache
from itertools import combinations

import numpy as np
from analytic.separable import ExactIndices, Function, Product, Separable
from scipy import special

from benchmarks.models.case import Case, normal, numbered, uniform
from benchmarks.models.functions import separable
from sobolrep.arrays import Floats, Ints


@cache
def _places(inputs: int) -> Ints:
    """A fixed shuffle that no change to NumPy's generators can alter."""
    return np.argsort(np.sin(1000.0 * np.arange(1, inputs + 1) ** 2).round(9))


def _shuffled(inputs: int, products: list[Product]) -> Separable:
    places = _places(inputs).tolist()
    return Separable(inputs, [{places[i]: h for i, h in product.items()} for product in products])


def shaft_margin(x: Floats) -> Floats:
    """The lesser of a shaft's two margins of safety, for 20 deviations within [-1, 1].

    An offset and a side force bend it only together, and 12 small loads add to its torque.
    """
    x = x[:, _places(20)]
    diameter, strength, torque, stiffness, length, bearing, offset, side_force = x[:, :8].T
    twist = 1 + 0.3 * torque + x[:, 8:] @ (0.11 * 0.68 ** np.arange(12))
    bend = 0.6 + 0.55 * offset * side_force
    size = 1 + 0.07 * diameter
    yielding = 1.2 * (1 + 0.2 * strength) * size**3 / np.hypot(twist, bend)
    whirling = 1.25 * size * np.sqrt(1 + 0.3 * stiffness) / (1 + 0.1 * length) ** 2
    return np.minimum(yielding, whirling + 0.03 * bearing)


def _centred(size: float, shape: int) -> Function:
    """A slope, a wave, a kink or a step, with a mean of 0 and a standard deviation of `size`."""
    shapes: list[Function] = [
        lambda x: 12**0.5 * (x - 0.5),
        lambda x: 2**0.5 * np.sin(2 * np.pi * x),
        lambda x: 48**0.5 * (np.abs(x - 0.5) - 0.25),
        lambda x: ((x > 0.7) - 0.3) / 0.21**0.5,
    ]
    return lambda x: size * shapes[shape % 4](x)


def _mixed_shapes() -> Separable:
    """A sum of 40 effects of falling size, two pairs and a triple. Four inputs are inert."""
    sizes = [1, 0.8, 0.6, 0.4, 0.33, 0.28, 0.25, *(0.14 * 0.88 ** np.arange(33))]
    alone = [{i: _centred(size, i)} for i, size in enumerate(sizes)]
    joint = [
        {40: _centred(0.6, 0), 41: _centred(1, 0)},
        {0: _centred(0.4, 0), 42: _centred(1, 2)},
        {43: _centred(0.35, 0), 44: _centred(1, 0), 45: _centred(1, 1)},
    ]
    return _shuffled(50, [*alone, *joint])


_DRIVE = np.array([1, -0.8, 0.6, 0.35, -0.3, 0.25, 0.22, *(0.11 * (-0.95) ** np.arange(83))])
_GAIN = np.array([1, 0.7, -0.45, *(0.15 * 0.7 ** np.arange(7))])


def _response(drive: Floats, gain: Floats) -> Floats:
    # The gain's term is odd in the drive, so the gain has no effect on average.
    return np.logaddexp(0, 2 * drive) / 2 + 0.5 * np.tanh(drive) * np.tanh(0.5 + gain)


def gated_ridge(x: Floats) -> Floats:
    """A soft hinge in a weighted sum of 90 normal inputs, steepened by a sum of ten others."""
    x = x[:, _places(100)]
    drive, gain = x[:, :90] @ _DRIVE, x[:, 90:] @ _GAIN
    return _response(drive / np.linalg.norm(_DRIVE), gain / np.linalg.norm(_GAIN))


def _gated_ridge_indices(_: object) -> ExactIndices:
    """By Mehler's formula, from the Hermite coefficients of the response to the two sums.

    Inputs that hold a share r of a sum's variance explain r^k of its terms of degree k.
    """
    degrees = np.arange(120)
    nodes, masses = special.roots_hermitenorm(300)
    basis = special.eval_hermitenorm(degrees[:, None], nodes) * masses / masses.sum()
    basis /= np.sqrt(special.factorial(degrees))[:, None]
    energy = (basis @ _response(nodes[:, None], nodes) @ basis.T) ** 2
    energy[0, 0] = 0
    shares = np.zeros((100, 2))
    shares[_places(100)[:90], 0] = _DRIVE**2 / (_DRIVE @ _DRIVE)
    shares[_places(100)[90:], 1] = _GAIN**2 / (_GAIN @ _GAIN)

    def closed(held: Floats) -> Floats:
        of_drive, of_gain = held.T[:, :, None] ** degrees
        return ((of_drive @ energy) * of_gain).sum(axis=1) / energy.sum()

    pairs = np.array([one + other for one, other in combinations(shares, 2)])
    return ExactIndices(closed(shares), closed(pairs), 1 - closed(1 - shares))


def _long_product() -> Separable:
    """A product of 196 slopes and kinks about 1, plus two pairs that have no effects alone."""
    sizes = [0.4, 0.32, 0.25, 0.2, 0.14, 0.12, 0.1, 0.09, *(0.05 * 0.96 ** np.arange(188))]
    terms = [_centred(size, 2 * (i % 3 == 1)) for i, size in enumerate(sizes)]
    product: Product = {i: lambda x, term=term: 1 + term(x) for i, term in enumerate(terms)}
    joint = [
        {196: _centred(0.25, 0), 197: _centred(1, 0)},
        {198: _centred(0.14, 1), 199: _centred(1, 0)},
    ]
    return _shuffled(200, [product, *joint])


SCREENING = [
    Case("shaft margin", "20 inputs to screen", numbered(*[uniform(-1, 1)] * 20), shaft_margin),
    separable("mixed shapes", "50 inputs to screen", _mixed_shapes()),
    Case(
        "gated ridge",
        "100 inputs to screen",
        numbered(*[normal()] * 100),
        gated_ridge,
        _gated_ridge_indices,
        quadrature_error=1e-5,
    ),
    separable("long product", "200 inputs to screen", _long_product()),
]
