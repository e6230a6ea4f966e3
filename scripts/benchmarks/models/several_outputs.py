"""Simulators with a few smooth outputs of like size, of which the largest decides."""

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


def truss_stresses(x: Floats) -> Floats:
    """Three bars hold one loaded joint."""
    load, direction, spread = x[:, 3:].T
    angles = np.outer(spread, [-1, 0, 1])
    along = np.stack([np.sin(angles), np.cos(angles)], axis=-1)
    stiffness = np.einsum("nb,nbi,nbj->nij", x[:, :3] * np.cos(angles), along, along)
    force = load[:, None] * np.column_stack([np.sin(direction), np.cos(direction)])
    shift = np.linalg.solve(stiffness, force[..., None])
    return (along @ shift)[..., 0] * np.cos(angles) * [1.5, 1, 1.5]


def chip_temperatures(x: Floats) -> Floats:
    """Three chips in one stream of air, each of which leaks more power as it warms."""
    air, speed, leakage = x[:, 6:].T
    chips = []
    for power, contact in zip(x[:, :3].T, x[:, 3:6].T, strict=True):
        chip, resistance = air, contact + 1.2 / speed**0.6
        for _ in range(6):
            heat = power * (1 + leakage * np.tanh((chip - 40) / 80))
            chip = air + heat * resistance
        air = air + 0.25 * heat / speed
        chips.append(chip)
    return np.column_stack(chips)


def head_losses(x: Floats) -> Floats:
    """To three streets along one main, by Hazen and Williams' formula."""
    flows, roughness, main_roughness = x[:, :3], x[:, 3:6], x[:, 6:]
    in_main = np.cumsum(flows[:, ::-1], axis=1)[:, ::-1]
    along_main = np.cumsum(120 * (in_main / main_roughness) ** 1.852, axis=1)
    return along_main + np.array([1500, 1200, 1100]) * (flows / roughness) ** 1.852


def noise_levels(x: Floats) -> Floats:
    """Decibels at three houses, from two machines and a road."""
    first, second, road, east, north, ground, wind = x.T
    levels = []
    for house_east, house_north in ((-170, 60), (40, 210), (230, -30)):
        distances = np.hypot(house_east - east, house_north - north), np.hypot(house_east, 190)
        energy = 10 ** (road / 10)
        for power, distance in zip((first, second), distances, strict=True):
            lost = 20 * np.log10(distance) + 11 + (ground * distance - wind * house_east) / 100
            energy = energy + 10 ** ((power - lost) / 10)
        levels.append(10 * np.log10(energy))
    return np.column_stack(levels)


def plume_doses(x: Floats) -> Floats:
    """A Gaussian plume at three villages."""
    rate, wind, bearing, stack, buoyancy, mixing = x.T
    doses = []
    for distance, own_bearing in ((1100, -0.12), (1500, 0), (1250, 0.12)):
        wide, deep = 0.2 * mixing * distance**0.95, 0.12 * mixing * distance**0.9
        aside, height = distance * np.sin(bearing - own_bearing), stack + buoyancy / wind
        spread = np.exp(-((aside / wide) ** 2) / 2 - (height / deep) ** 2 / 2)
        doses.append(1e6 * rate * spread / (np.pi * wind * wide * deep))
    return np.column_stack(doses)


def beam_usage(x: Floats) -> Floats:
    """How much of its limit a timber beam uses in bending, shear, sag and vibration."""
    load, span, width, depth, bending, shear, modulus, mass = x.T
    stiffness = modulus * width * depth**3 / 12
    return np.column_stack(
        [
            0.75 * load * span**2 / (width * depth**2 * bending),
            0.75 * load * span / (width * depth * shear),
            250 * 5 * load * span**3 / (384 * stiffness),
            8 * 2 * span**2 / np.pi * np.sqrt(mass / stiffness),
        ]
    )


SEVERAL_OUTPUTS = [
    Case(
        "truss",
        "stresses",
        numbered(*[lognormal(1, 0.15)] * 3, lognormal(10, 1.5), normal(0, 0.15), uniform(0.6, 0.9)),
        truss_stresses,
    ),
    Case(
        "chips",
        "temperatures",
        numbered(
            *(uniform(0.7 * watts, 1.3 * watts) for watts in (30, 28, 26)),
            *[lognormal(0.6, 0.12)] * 3,
            normal(30, 2),
            uniform(1.5, 4),
            uniform(0.1, 0.5),
        ),
        chip_temperatures,
    ),
    Case(
        "mains",
        "losses of head",
        numbered(*[lognormal(8, 1.6)] * 3, *[triangular(80, 115, 135)] * 4),
        head_losses,
    ),
    Case(
        "houses",
        "noise",
        numbered(
            normal(102, 2),
            normal(97, 2),
            uniform(36, 44),
            *[uniform(-60, 80)] * 2,
            uniform(0.3, 1.5),
            uniform(-1, 1),
        ),
        noise_levels,
    ),
    Case(
        "plume",
        "doses",
        numbered(
            lognormal(10, 2),
            loguniform(2.5, 7),
            uniform(-0.2, 0.2),
            uniform(25, 45),
            uniform(40, 120),
            uniform(0.7, 1.4),
        ),
        plume_doses,
    ),
    Case(
        "beam",
        "limit states",
        numbered(
            lognormal(5e3, 1e3),
            uniform(3.8, 4.2),
            normal(0.1, 0.003),
            normal(0.24, 0.006),
            lognormal(14e6, 2.5e6),
            lognormal(0.85e6, 0.15e6),
            lognormal(11e9, 1.8e9),
            uniform(70, 140),
        ),
        beam_usage,
    ),
]
