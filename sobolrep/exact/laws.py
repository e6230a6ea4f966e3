"""Each input's law in SymPy's terms."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy as sp

from sobolrep.errors import InputError
from sobolrep.files.numbers import parse_number
from sobolrep.spec.schema import Law

Expr = Any

_MOST_VALUES = 10_000


def number(value: object) -> Expr:
    """A decimal as the fraction it spells; 3.141592653589793 and its simple multiples as pi."""
    exact = sp.Rational(str(value))
    multiple = Fraction(float(exact / sp.pi)).limit_denominator(12)
    near_pi = multiple and abs(float(exact / sp.pi) / multiple - 1) < 1e-13 and abs(multiple) <= 12
    return sp.Rational(multiple.numerator, multiple.denominator) * sp.pi if near_pi else exact


@dataclass(frozen=True)
class SymbolicInput:
    """An input is `value`, a function of `symbol`, whose law is given up to a constant factor."""

    symbol: Expr
    value: Expr
    density: Expr = 1
    low: Expr = -sp.oo
    high: Expr = sp.oo
    masses: dict[Expr, Expr] = field(default_factory=dict)  # of a discrete law


def variable_of(name: str, law: Law) -> SymbolicInput:
    x, kind = sp.Symbol(name, real=True), law.distribution
    if kind in ("categorical", "empirical"):
        values = [parse_number(str(value)) for value in law.values or ()]
        if None in values:
            raise InputError(
                f"The categories of {name} are not numbers, so no formula can use them."
            )
        masses: dict[Expr, Expr] = {}
        for value, weight in zip(values, law.weights or [1] * len(values), strict=True):
            if (law.low is None or law.low <= value) and (law.high is None or value <= law.high):  # type: ignore[operator]
                masses[number(value)] = masses.get(number(value), 0) + number(weight)
        return SymbolicInput(x, x, masses=masses)
    p = {key: number(value) for key, value in law.parameters.items() if abs(value) < float("inf")}
    low, high = p.get("low", -sp.oo), p.get("high", sp.oo)
    loc, scale = p.get("loc", 0), 1 / p["rate"] if "rate" in p else p.get("scale", 1)
    if kind == "integer" and high - low < _MOST_VALUES:
        return SymbolicInput(x, x, masses=dict.fromkeys(map(sp.Integer, range(low, high + 1)), 1))
    if kind == "uniform":
        if "scale" in p:
            low, high = sp.Max(low, loc), sp.Min(high, loc + scale)
        return SymbolicInput(x, x, 1, low, high)
    if kind == "loguniform":
        if "a" in p:
            low, high = sp.Max(low - loc, scale * p["a"]), sp.Min(high - loc, scale * p["b"])
        return SymbolicInput(x, loc + x, 1 / x, low, high)
    if kind == "normal":
        mean, sd = p["mean"], p["sd"]
        return SymbolicInput(
            x, mean + sd * x, sp.exp(-(x**2) / 2), (low - mean) / sd, (high - mean) / sd
        )
    if kind == "lognormal":
        sd = p.get("log_sd") or sp.sqrt(sp.log(1 + (p["sd"] / p["mean"]) ** 2))
        mean = p["log_mean"] if "log_mean" in p else sp.log(p["mean"]) - sd**2 / 2
        ends = [(sp.log(end) - mean) / sd if end > 0 else -sp.oo for end in (low, high)]
        return SymbolicInput(x, sp.exp(mean + sd * x), sp.exp(-(x**2) / 2), *ends)
    if kind == "triangular":
        sides = [(x - end) / (p["mode"] - end) for end in (low, high) if end != p["mode"]]
        return SymbolicInput(x, x, sp.Min(*sides), low, high)
    if kind == "beta":
        low, high = p.get("low", 0), p.get("high", 1)
        density = x ** (p.get("alpha", p.get("a")) - 1) * (1 - x) ** (p.get("beta", p.get("b")) - 1)  # type: ignore[operator]
        return SymbolicInput(x, low + (high - low) * x, density, 0, 1)
    if kind in ("gamma", "weibull"):
        shape = p["shape"] if "shape" in p else p["a"]
        decay = sp.exp(-((x / scale) ** (shape if kind == "weibull" else 1)))
        return SymbolicInput(x, loc + x, x ** (shape - 1) * decay, sp.Max(low - loc, 0), high - loc)
    raise InputError(
        f"`exact` cannot integrate the {kind} distribution of {name}. Use `sobolrep analyze` "
        "instead."
    )
