"""Small simulators of our own that the estimator is not tuned on, to test what tuning achieved."""

import numpy as np
from scipy import special

from benchmarks.models.case import (
    Case,
    lognormal,
    loguniform,
    normal,
    numbered,
    triangular,
    uniform,
)
from sobolrep.arrays import Floats


def reactor_hot_time(x: Floats) -> Floats:
    """When an exothermic batch is hottest. Extra cooling starts above an alarm temperature."""
    rate, activation, heat, cooling, jacket, temperature, alarm, boost = x.T
    left, time, slope, step = 1 + 0 * rate, 0 * rate, 1 + 0 * rate, 0.5
    rising = np.ones(len(x), dtype=bool)
    for _ in range(70):
        burnt = -left * np.expm1(-step * rate * np.exp(activation * (1 / 330 - 1 / temperature)))
        loss = cooling * (1 + boost * np.clip((temperature - alarm) / 4, 0, 1))
        before, slope = slope, heat * burnt / step - loss * (temperature - jacket)
        # The last step counts only as far as the slope stays above zero.
        time = time + step * rising * np.clip(before / np.maximum(before - slope, 1e-300), 0, 1)
        left, temperature, rising = left - burnt, temperature + step * slope, rising & (slope > 0)
    return time


def _tracer(x: Floats) -> Floats:
    conductivity, porosity, dispersivity, sorption, decay, fast_share, fast_gain = x.T
    days = np.arange(10, 130, 12)[:, None]

    def arriving(speed: Floats) -> Floats:
        spread = 4 * dispersivity * speed * days
        return 30 / days / np.sqrt(np.pi * spread) * np.exp(-((30 - speed * days) ** 2) / spread)

    speed = 0.01 * conductivity / (porosity + 1.6 * sorption)
    both = (1 - fast_share) * arriving(speed) + fast_share * arriving(fast_gain * speed)
    return both * np.exp(-decay * days)


def tracer_misfit(x: Floats) -> Floats:
    """The log of the squared misfit to ten samples of a tracer that reaches a well by two paths."""
    sampled = _tracer(np.array([[19, 0.27, 2.2, 0.06, 0.004, 0.2, 2.3]]))
    sampled = sampled * (1 + 0.2 * np.sin(2.4 * np.arange(10)))[:, None]  # errors of measurement
    return np.log(((_tracer(x) - sampled) ** 2).sum(axis=0))


def convoy_load(x: Floats) -> Floats:
    """The heaviest load that some route east and south across a 3 by 4 grid of bridges bears."""
    east, south = x[:, :9].T.reshape(3, 3, -1), x[:, 9:].T.reshape(2, 4, -1)
    borne = {(0, 0): np.full(len(x), np.inf)}
    for row, column in list(np.ndindex(3, 4))[1:]:
        from_west = np.minimum(borne[row, column - 1], east[row, column - 1]) if column else 0
        from_north = np.minimum(borne[row - 1, column], south[row - 1, column]) if row else 0
        borne[row, column] = np.maximum(from_west, from_north)
    return borne[2, 3]


def blend_acidity(x: Floats) -> Floats:
    """The pH at which charges balance in a blend of mine, well and river water."""
    mine, well, river, acid, hardness, carbon, organic, organic_pk, warmth = x.T
    base = well * hardness + 0.8 * river - mine * acid  # all in millimoles a litre
    carbon, organic = well * (hardness + carbon) + river + 0.3 * mine, river * organic
    first_pk, second_pk = 6.55 - 0.008 * warmth, 10.6 - 0.011 * warmth
    first, second, organic_k = 10**-first_pk, 10**-second_pk, 10**-organic_pk
    ph = np.full(len(x), 7.0)
    for halving in range(20):
        h = np.exp(-np.log(10) * ph)
        carbonate = carbon * first * (h + 2 * second) / (h * h + first * (h + second))
        anions = carbonate + organic * organic_k / (organic_k + h) + 1e-11 / h
        ph = ph + np.sign(base + 1e3 * h - anions) * 3 / 2**halving
    return ph


_MODES = np.arange(38)
_CAMBER = np.cos(0.7 * _MODES + 0.4) / (1 + 0.35 * _MODES)
_NOSE = np.sin(1.9 * _MODES + 1) * np.exp(-(((_MODES - 14) / 9) ** 2)) / 2


def wing_glide(x: Floats) -> Floats:
    """Lift over drag near the stall. 38 errors of shape act through the camber and the nose."""
    angle, friction = x[:, 38:].T
    camber, nose = x[:, :38] @ _CAMBER, x[:, :38] @ _NOSE
    incidence = angle + 2.5 * camber
    stalled = special.expit((incidence - 9 - 2.5 * nose) / 1.2)
    lift = 0.1 * (incidence + 2) * (1 - 0.35 * stalled)
    return lift / (friction + 0.025 * lift**2 + 0.04 * stalled)


def fishery_catch(x: Floats, rng: np.random.Generator) -> Floats:
    """The catch of 25 years from a stock with random recruitment, under one of three rules."""
    rule, closed_years, growth, capacity, harvest, survival, stock = x.T
    stock, total = stock * capacity, 0 * stock
    fixed_quota, tapered = rule == 0, rule == 1
    for year in range(25):
        share = harvest * np.where(tapered, np.minimum(2 * stock / capacity, 1), 1)
        catch = np.where(
            fixed_quota, np.minimum(harvest * capacity / 2, 0.8 * stock), share * stock
        )
        catch = catch * (year >= closed_years)
        stock, total = stock - catch, total + catch
        luck = 0.3 + 1.4 * rng.random(len(x))
        stock = stock * (survival + luck * growth / (1 + 2 * stock / capacity))
    return total


_BRIDGES = (44, 38, 30, 33, 41, 36, 27, 35, 46, 36, 42, 31, 39, 29, 34, 43, 37)  # tonnes

HELD_OUT_MECHANISTIC = [
    Case(
        "reactor",
        "time of a peak, with a threshold",
        numbered(
            lognormal(0.05, 0.01),
            normal(6000, 500),
            uniform(45, 85),
            triangular(0.05, 0.08, 0.14),
            uniform(318, 330),
            uniform(308, 320),
            uniform(332, 350),
            uniform(0.5, 2.5),
        ),
        reactor_hot_time,
    ),
    Case(
        "tracer",
        "misfit to observations",
        numbered(
            lognormal(22, 6),
            uniform(0.2, 0.35),
            loguniform(0.8, 6),
            uniform(0, 0.15),
            uniform(0, 0.015),
            {"distribution": "beta", "alpha": 2, "beta": 6},
            uniform(1.5, 3.5),
        ),
        tracer_misfit,
    ),
    Case(
        "convoy",
        "maximum over paths",
        numbered(*({"distribution": "weibull", "shape": 5, "scale": s} for s in _BRIDGES)),
        convoy_load,
    ),
    Case(
        "blend",
        "equilibrium, with a constraint",
        numbered(
            uniform(0.05, 0.5),
            uniform(0.3, 0.8),
            uniform(0.25, 0.7),
            lognormal(3.5, 1.2),
            uniform(2, 6),
            loguniform(0.1, 2),
            {"distribution": "gamma", "shape": 3, "scale": 0.15},
            normal(4.5, 0.4),
            uniform(4, 25),
        )
        | {"constraints": ["x1 + x2 + x3 = 1"]},
        blend_acidity,
    ),
    Case(
        "wing",
        "ridges in 40 inputs",
        numbered(*[uniform(-1, 1)] * 38, triangular(3, 5.5, 9), lognormal(0.012, 0.002)),
        wing_glide,
    ),
    Case(
        "fishery",
        "stochastic, with a category",
        numbered(
            {"distribution": "categorical", "values": ["quota", "tapered", "share"]},
            {"distribution": "integer", "low": 0, "high": 5},
            uniform(0.6, 1),
            lognormal(100, 15),
            uniform(0.1, 0.4),
            triangular(0.6, 0.75, 0.8),
            uniform(0.2, 0.8),
        ),
        fishery_catch,
        stochastic=True,
    ),
]
