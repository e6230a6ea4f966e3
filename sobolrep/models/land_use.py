"""A stand-in land-use model, after thesis 6.2 and 6.A. It is not Tranus, and its region is made up.

One household sector chooses among 103 zones by a logit of price and travel, weighted by the zones'
attractiveness. Shadow prices are then solved for, so that the choices reproduce the base year.

As a program: python -m sobolrep.models.land_use PARAMETERS, a file of `name = value` lines.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from sobolrep.arrays import Floats

ZONES, SECTORS = 103, 12
STUDIED = 4  # sectors count from 1, as in thesis table 6.1
ATTRACTORS = [f"b{sector}" for sector in range(1, SECTORS + 1) if sector != STUDIED]

# The base year is made with these. Sectors 10 and 11 are the two main kinds of floorspace.
TRUE_PARAMETERS = dict.fromkeys(ATTRACTORS, 0.0) | {
    "beta": 6.5,
    "b10": 0.5,
    "b11": 0.5,
    "lambda": 0.0003,
}
PLANTED = ["beta", "b10", "b11"]

_SERVICES = 0.3  # bought by each household from its own sector, which ties prices to locations
_TRIP_COST = 150  # money for each unit of travel disutility


@dataclass(frozen=True)
class Territory:
    travel: Floats  # (zones, zones)
    stocks: Floats  # (sectors, zones): what each sector has in each zone
    demand: Floats  # (zones,): households that the jobs of each zone need
    local_costs: Floats
    production: Floats  # (zones,): households in the base year


def _fractions(count: int, stream: int) -> Floats:
    """Seeded values in (0, 1). A bit generator's raw stream is the same in every NumPy."""
    return (np.random.PCG64([2016, stream]).random_raw(count) + 0.5) / 2.0**64


@cache
def region() -> Territory:
    place = _fractions(2 * ZONES, 0).reshape(ZONES, 2)
    travel = 0.3 * (np.linalg.norm(place - place[:, None], axis=2) + 0.03)
    centrality = np.linalg.norm(place - 0.5, axis=1).argsort()[::-1].argsort() / ZONES
    draws = _fractions(SECTORS * ZONES, 1).reshape(SECTORS, ZONES)
    stocks = 0.02 * (0.5 + draws)
    stocks[STUDIED - 1] = 0.5 * (0.5 + draws[STUDIED - 1])
    # Houses stand mostly where land is cheap, and flats where it is dear.
    stocks[9:11] = 3 * np.array([1 - centrality, centrality]) ** 2 * (0.2 + draws[9:11])
    demand = np.array([1.5, 1.0, 0.8]) @ draws[:3] * (0.5 + centrality) * 100
    local_costs = 700 + 600 * centrality + 150 * _fractions(ZONES, 2)
    partial = Territory(travel, stocks, demand, local_costs, demand)
    # What the model leaves out: true shadow prices of a fraction of a per cent.
    unexplained = 8 * (_fractions(ZONES, 3) - 0.5)
    weights, prices = _weights(partial, TRUE_PARAMETERS), local_costs
    for _ in range(60):
        choices = _choices(
            weights, -TRUE_PARAMETERS["beta"] * TRUE_PARAMETERS["lambda"] * (prices + unexplained)
        )
        prices = local_costs + _SERVICES * (choices * (prices + _TRIP_COST * travel)).sum(axis=1)
    return Territory(travel, stocks, demand, local_costs, demand @ choices)


def _weights(area: Territory, parameters: Mapping[str, float]) -> Floats:
    """Attractiveness (6.15) times the logit's travel part (6.14), by origin and destination."""
    b = np.array([parameters.get(f"b{sector}", 1.0) for sector in range(1, SECTORS + 1)])
    return np.asarray(b @ area.stocks * np.exp(-parameters["beta"] * area.travel))


def _choices(weights: Floats, log_appeal: Floats) -> Floats:
    weighted = weights * np.exp(log_appeal - log_appeal.max())
    return np.asarray(weighted / weighted.sum(axis=1, keepdims=True))


def solve(parameters: Mapping[str, float]) -> dict[str, float]:
    """The variance and maximum of the normalised shadow prices (6.2), and the analytic lambda."""
    area = region()
    weights, appeal = _weights(area, parameters), np.ones(ZONES)
    for _ in range(5000):  # iterative proportional fitting solves 6.10 exactly
        correction = area.production / (appeal * (area.demand / (weights @ appeal) @ weights))
        appeal = appeal * correction
        if np.abs(correction - 1).max() < 1e-11:
            break
    choices = _choices(weights, np.log(appeal))
    costs = area.local_costs + _SERVICES * _TRIP_COST * (choices * area.travel).sum(axis=1)
    prices = np.linalg.solve(np.eye(ZONES) - _SERVICES * choices, costs)
    # phi = lambda (p + h) is known only up to a constant, which is set so that h averages 0.
    phi = -np.log(appeal) / parameters["beta"]
    shadow = phi / parameters["lambda"] - prices
    normalised = 100 * np.abs((shadow - shadow.mean()) / prices)
    return {
        "variance": float(normalised.var(ddof=1)),
        "maximum": float(normalised.max()),
        "best_lambda": float(phi.var(ddof=1) / np.cov(phi, prices)[0, 1]),
    }


def main(path: str) -> None:
    lines = (line.partition("=") for line in Path(path).read_text().splitlines())
    parameters = {name.strip(): float(value) for name, equals, value in lines if equals}
    for name, value in solve(parameters).items():
        print(f"{name} = {value!r}")


if __name__ == "__main__":
    main(sys.argv[1])
