"""The simulators behind the README's figures. They were written after the fits were tuned."""

import numpy as np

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


def room_overheating(x: Floats) -> Floats:
    """The highest temperature of a room in two hot days. Windows open when that cools it."""
    glazing, shading, insulation, mass, coupling, gains, airing, mean, swing = x.T
    air = wall = peak = mean + 2
    for hour in range(48):
        outside = mean + swing * np.sin((hour - 9) * np.pi / 12)
        sun = 0.5 * glazing * (1 - shading) * max(np.sin((hour - 6) * np.pi / 12), 0)
        loss = 0.08 / insulation + airing * np.clip((air - outside) / 2, 0, 1)
        air = (0.3 * air + sun + gains + loss * outside + coupling * wall) / (0.3 + loss + coupling)
        wall = wall + coupling * (air - wall) / mass
        peak = np.maximum(peak, air)
    return peak


def slope_safety(x: Floats) -> Floats:
    """The least factor of safety over planes of slip at several depths, in two layers of soil."""
    angle, weight, water, cohesion, friction, clay_cohesion, clay_friction = x.T
    factors = []
    for depth in (1, 2, 3, 4, 5):
        strength, tangent = (cohesion, friction) if depth < 4 else (clay_cohesion, clay_friction)
        pressure = (weight * depth - 9.8 * np.maximum(depth - water, 0)) * np.cos(angle) ** 2
        shear = weight * depth * np.sin(angle) * np.cos(angle)
        factors.append((strength + pressure * tangent) / shear)
    return np.min(factors, axis=0)


def battery_life(x: Floats) -> Floats:
    """The hours until a cell that gives constant power falls to its cut-off voltage."""
    capacity, power, resistance, activation, cold, cooling, cutoff = x.T
    charge, warmth, margin, hours = 1 + 0 * cold, cold, 4.2 - cutoff, 0 * cold
    for _ in range(60):
        rest = 3.3 + 0.9 * charge - 0.7 * np.exp(-12 * np.maximum(charge, -0.1))
        ohms = resistance * np.exp(activation * (1 / (273 + warmth) - 1 / 298))
        volts = np.maximum(rest / 2 + np.sqrt(np.maximum(rest**2 / 4 - power * ohms, 0)), 1)
        before, margin = margin, np.where(margin > 0, volts - cutoff, margin)
        hours = hours + 0.05 * np.clip(before / np.maximum(before - margin, 1e-300), 0, 1)
        charge = charge - 0.05 * power / volts / capacity
        warmth = warmth + 3 * (power / volts) ** 2 * ohms - cooling * (warmth - cold)
    return hours


def crop_yield(x: Floats) -> Floats:
    """Each week's growth is limited by water or by nitrogen, whichever is scarcer."""
    soil, roots, rain, drying, nitrogen, leaching, efficiency, sowing, mineral = x.T
    capacity = roots * np.array([80, 130, 170])[soil.astype(int)]
    water, mass = capacity, 0.2 + 0 * rain
    for week in range(20):
        cover = (1 - np.exp(-0.6 * mass)) * np.clip(week - sowing, 0, 1)
        thirst = np.minimum(2 * water / capacity, 1)
        growth = efficiency * cover * np.minimum(thirst, nitrogen / (nitrogen + 15))
        water = water + rain * (1 + np.sin(2.1 * week)) - drying * (0.2 + cover) * thirst
        drained = np.maximum(water - capacity, 0)
        nitrogen = np.maximum(nitrogen * np.exp(-leaching * drained) + mineral - 12 * growth, 0)
        water, mass = np.maximum(water - drained, 0), mass + growth
    return mass


def oxygen_sag(x: Floats) -> Floats:
    """The least oxygen along a river below three outfalls."""
    flow, depth, warmth, decay, settling, bed = x[:, :6].T
    loads, volumes = x[:, 6:9].T, x[:, 9:].T
    saturation = 14.6 - 0.39 * warmth + 0.005 * warmth**2
    demand, oxygen, least = 2 + 0 * flow, saturation, saturation
    for step in range(45):
        if step % 12 == 0 and step < 36:
            share = volumes[step // 12] / (flow + volumes[step // 12])
            demand, oxygen = demand + share * (loads[step // 12] - demand), oxygen * (1 - share)
            flow = flow + volumes[step // 12]
        used = decay * 1.047 ** (warmth - 20) * demand * oxygen / (oxygen + 0.5)
        aeration = 3.9 * np.sqrt(flow / (20 * depth)) / depth**1.5
        gained = aeration * (saturation - oxygen) - used - bed / depth
        oxygen = np.maximum(oxygen + 0.1 * gained, 0)
        demand = demand - 0.1 * (used + settling * demand)
        least = np.minimum(least, oxygen)
    return least


def pension_left(x: Floats) -> Floats:
    """What is left of a fund after 22 years. Spending is cut when the fund runs low."""
    spending, inflation, fee = x[:, 22:].T
    fund = 1 + 0 * fee
    for year, gain in enumerate(x[:, :22].T):
        taken = np.minimum(spending * (1 + inflation) ** year, 0.12 * fund)
        fund = (fund - taken) * (1 + gain - fee)
    return fund


def gene_switch(x: Floats) -> Floats:
    """One of two proteins that repress each other, some time after an inducer is added."""
    made, rival_made, steepness, rival_steepness, decay, inducer, leak, start = x.T
    own, rival = start, 1 + 0 * start
    for _ in range(40):
        own, rival = (
            own + 0.15 * (leak + made / (1 + (rival / (1 + inducer)) ** steepness) - own),
            rival + 0.15 * (leak + rival_made / (1 + own**rival_steepness) - decay * rival),
        )
    return own


def stock_cost(x: Floats, rng: np.random.Generator) -> Floats:
    """The weekly cost of a store that reorders at a threshold, under random demand."""
    demand, threshold, batch, holding, shortage, ordering = x.T
    stock, coming, cost = threshold + batch / 2, 0 * batch, 0 * batch
    for _ in range(100):
        stock = stock - demand * 2 * rng.random(len(x))
        cost = cost + holding * np.maximum(stock, 0) + shortage * np.maximum(-stock, 0)
        stock = np.maximum(stock, 0) + coming
        coming = batch * (stock < threshold)
        cost = cost + ordering * (coming > 0)
    return cost / 100


HEADLINE = [
    Case(
        "room",
        "peak of a controlled system",
        numbered(
            uniform(2, 6),
            uniform(0.2, 0.8),
            uniform(1, 4),
            loguniform(4, 25),
            uniform(0.3, 0.9),
            lognormal(0.25, 0.08),
            loguniform(0.03, 0.4),
            normal(23, 1),
            triangular(3, 6, 8),
        ),
        room_overheating,
    ),
    Case(
        "slope",
        "least of several ratios",
        numbered(
            uniform(0.38, 0.52),
            normal(19, 0.8),
            uniform(0.5, 4.5),
            lognormal(6, 2),
            normal(0.62, 0.06),
            lognormal(20, 5),
            normal(0.4, 0.05),
        ),
        slope_safety,
    ),
    Case(
        "battery",
        "time of an event",
        numbered(
            normal(3, 0.15),
            uniform(5, 8),
            lognormal(0.09, 0.025),
            uniform(2000, 4000),
            triangular(-15, 5, 25),
            uniform(0.05, 0.3),
            uniform(2.8, 3.2),
        ),
        battery_life,
    ),
    Case(
        "crop",
        "limiting factors, a category",
        numbered(
            {"distribution": "categorical", "values": ["sand", "loam", "clay"]},
            uniform(0.5, 1.2),
            lognormal(14, 4),
            uniform(22, 34),
            uniform(60, 180),
            loguniform(0.002, 0.02),
            normal(1.3, 0.12),
            uniform(0, 3),
            uniform(1, 4),
        ),
        crop_yield,
    ),
    Case(
        "river",
        "minimum along a path",
        numbered(
            lognormal(6, 2),
            uniform(1.2, 2.4),
            triangular(14, 20, 27),
            uniform(0.2, 0.5),
            uniform(0, 0.2),
            uniform(0.5, 2.5),
            *(lognormal(mean, 0.3 * mean) for mean in (90, 60, 120)),
            *[uniform(0.2, 0.7)] * 3,
        ),
        oxygen_sag,
    ),
    Case(
        "pension",
        "compounding, 25 inputs",
        numbered(
            *[normal(0.05, 0.08)] * 22,
            uniform(0.03, 0.05),
            triangular(0.01, 0.02, 0.045),
            uniform(0.002, 0.012),
        ),
        pension_left,
    ),
    Case(
        "genes",
        "two stable states",
        numbered(
            lognormal(3, 0.6),
            lognormal(4, 0.8),
            uniform(1.5, 3),
            uniform(1.5, 3),
            uniform(0.7, 1.3),
            loguniform(0.05, 2),
            uniform(0.01, 0.15),
            uniform(0.1, 1),
        ),
        gene_switch,
    ),
    Case(
        "store",
        "stochastic",
        numbered(
            uniform(15, 30),
            uniform(20, 60),
            uniform(40, 100),
            uniform(0.3, 0.7),
            lognormal(6, 2),
            uniform(20, 60),
        ),
        stock_cost,
        stochastic=True,
    ),
]
