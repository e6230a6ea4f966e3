"""Small simulators of our own, none with the form of a fit. The estimator is tuned on them."""

import numpy as np
from scipy import special

from benchmarks.models.case import Case, lognormal, normal, numbered, uniform
from sobolrep.arrays import Floats


def epidemic_peak(x: Floats) -> Floats:
    """An SEIR epidemic whose contacts are cut once the infected pass a threshold."""
    contact, latent, infectious, seeded, threshold, cut, immune, waning = x.T
    s, e, i, peak, locked = 1 - immune - seeded, seeded, 0 * seeded, 0 * seeded, 0 * seeded
    for _ in range(120):
        locked = np.maximum(locked, np.clip(5 * (i / threshold - 1), 0, 1))
        caught, onset = contact * (1 - cut * locked) * s * i, e / latent
        s, e, i = (
            s - caught + waning * (1 - s - e - i),
            e + caught - onset,
            i + onset - i / infectious,
        )
        peak = np.maximum(peak, i)
    return peak


def _prey(x: Floats) -> Floats:
    growth, hunting, death, gain, prey, predators = x.T
    counts = []
    for step in range(80):
        prey = prey * np.exp(0.1 * (growth - hunting * predators))
        predators = predators * np.exp(0.1 * (gain * prey - death))
        if step % 8 == 7:
            counts.append(prey)
    return np.array(counts)


def prey_misfit(x: Floats) -> Floats:
    """The root mean square distance of Lotka and Volterra's prey from ten counts."""
    counted = _prey(np.array([[1.05, 0.48, 0.72, 0.26, 4.2, 1.4]]))
    return np.sqrt(np.mean((_prey(x) - counted) ** 2, axis=0))


def drug_peak_time(x: Floats) -> Floats:
    """When a swallowed drug peaks in the blood, with a tissue and saturable clearance."""
    absorption, clearance, saturation, uptake, release, dose, volume = x.T
    gut, blood, tissue = dose / volume, 0 * dose, 0 * dose
    time, slope = 0 * dose, absorption * gut
    for _ in range(100):
        exchange = uptake * blood - release * tissue
        before, slope = (
            slope,
            absorption * gut - exchange - clearance * blood / (saturation + blood),
        )
        time = time + 0.1 * np.clip(before / np.maximum(before - slope, 1e-300), 0, 1)
        gut, blood, tissue = (
            gut * (1 - 0.1 * absorption),
            blood + 0.1 * slope,
            tissue + 0.1 * exchange,
        )
    return time


def project_length(x: Floats) -> Floats:
    """The longest path through a network of 14 tasks."""
    needs = [
        (),
        (),
        (),
        (0,),
        (0, 1),
        (1, 2),
        (2,),
        (3, 4),
        (4, 5),
        (5, 6),
        (7,),
        (7, 8),
        (8, 9),
        (10, 11, 12),
    ]
    ends: list[Floats] = []
    for task, earlier in enumerate(needs):
        ends.append(x[:, task] + np.max([0 * x[:, 0], *(ends[k] for k in earlier)], axis=0))
    return ends[-1]


def market_price(x: Floats) -> Floats:
    """The price at which three producers with limited capacity meet an elastic demand."""
    size, elasticity, costs, capacities = x[:, 0], x[:, 1], x[:, 2:5], x[:, 5:8]
    low, high = np.full(len(x), -2.0), np.full(len(x), 5.0)
    for _ in range(30):
        middle = (low + high) / 2
        supply = (capacities * special.expit(6 * (middle[:, None] - np.log(costs)))).sum(axis=1)
        short = supply < size * np.exp(-elasticity * middle)
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(low)


def dose_ridge(x: Floats) -> Floats:
    """A saturating response to one weighted sum of 30 exposures, damped by another."""
    order = np.arange(30)
    dose, defence = x @ (0.86**order * (-1) ** order), x @ (0.3 * np.cos(order) * 0.95**order)
    return special.expit(1.5 * dose - 0.5) / (1 + 0.3 * defence**2)


def _river(x: Floats) -> Floats:
    capacity, shape, drying, quick_share, quick_rate, slow_rate, wetness = x.T
    days = np.arange(60)
    rains = np.maximum(22 * np.sin(0.9 * days) * np.cos(0.23 * days) - 4, 0)
    soil, quick, slow, flows = wetness * capacity, 0 * shape, 0 * shape + 10, []
    for rain in rains:
        runoff = rain * (soil / capacity) ** shape if rain else 0
        soil = np.minimum(soil + rain - runoff, capacity) * (1 - drying / capacity)
        quick, slow = quick + quick_share * runoff, slow + (1 - quick_share) * runoff
        flows.append(quick_rate * quick + slow_rate * slow)
        quick, slow = quick * (1 - quick_rate), slow * (1 - slow_rate)
    return np.array(flows)


def runoff_skill(x: Floats) -> Floats:
    """Nash and Sutcliffe's efficiency of a soil store that feeds two reservoirs."""
    gauged = _river(np.array([[120, 1.8, 3, 0.55, 0.45, 0.04, 0.6]]))
    return 1 - np.mean((_river(x) - gauged) ** 2, axis=0) / gauged.var()


def queue_wait(x: Floats, rng: np.random.Generator) -> Floats:
    """The mean wait of 150 random, impatient customers at a server that sometimes stalls."""
    arrivals, service, patience, stall_chance, stall = x.T
    wait, total = 0 * service, 0 * service
    for _ in range(150):
        gap, work, luck = rng.random((3, len(x)))
        work = service * (0.5 + work) + stall * (luck < stall_chance)
        wait = np.maximum(wait + work * (wait < patience) + np.log1p(-gap) / arrivals, 0)
        total = total + wait
    return total / 150


def transit_share(x: Floats) -> Floats:
    """A logit choice among car, bus and bicycle, with congestion at equilibrium."""
    weather, time_value, fuel, parking, fare, headway, distance, scale, demand, habit = x.T
    car = np.full(len(x), 0.5)
    for _ in range(15):
        drive = distance / 40 * (1 + 0.6 * (demand * car) ** 3)
        costs = [
            fuel * distance + parking + time_value * drive - habit,
            fare + time_value * (headway / 120 + 0.6 * drive + distance / 60),
            time_value * distance / 14 * np.array([0.8, 1.1, 1.9])[weather.astype(int)],
        ]
        shares = special.softmax(-scale * np.array(costs), axis=0)
        car = (car + shares[0]) / 2
    return shares[1]


def shot_range(x: Floats) -> Floats:
    """How far a ball flies through wind and quadratic drag."""
    speed, angle, mass, radius, drag, density, wind, height = x.T
    friction = density * drag * np.pi * radius**2 / (2 * mass)
    vx, vz, reach = speed * np.cos(angle), speed * np.sin(angle), 0 * speed
    for _ in range(70):
        slowing = 1 / (1 + 0.1 * friction * np.sqrt((vx - wind) ** 2 + vz**2))
        vx, vz = wind + (vx - wind) * slowing, (vz - 0.981) * slowing
        reach = reach + vx * np.clip(height / np.maximum(-vz, 1e-9), 0, 0.1)
        height = height + 0.1 * vz
    return reach


def _ranges(*ends: tuple[float, float]) -> list[dict[str, object]]:
    return [uniform(*pair) for pair in ends]


def _task(mode: float, stretch: float) -> dict[str, object]:
    return {"distribution": "triangular", "low": 0.6 * mode, "mode": mode, "high": stretch * mode}


_TASKS = zip((5, 6, 4, 7, 5, 6, 8, 4, 5, 3, 6, 4, 5, 2), (2.5, 1.6, 3) * 5, strict=False)
_WEATHER = {"distribution": "categorical", "values": ["fine", "grey", "wet"], "weights": [3, 4, 3]}

MECHANISTIC = [
    Case(
        "epidemic peak",
        "equations with a threshold",
        numbered(
            *_ranges((0.3, 0.8), (2, 6), (4, 9)),
            {"distribution": "loguniform", "low": 1e-4, "high": 5e-3},
            *_ranges((0.01, 0.08), (0.2, 0.8), (0, 0.3), (0, 0.01)),
        ),
        epidemic_peak,
    ),
    Case(
        "prey misfit",
        "misfit to observations",
        numbered(*_ranges((0.8, 1.3), (0.4, 0.6), (0.55, 0.9), (0.2, 0.32), (3.5, 5), (1.1, 1.8))),
        prey_misfit,
    ),
    Case(
        "drug peak time",
        "time of a peak",
        numbered(
            *(
                lognormal(m, m * cv)
                for m, cv in (
                    (0.9, 0.4),
                    (1.5, 0.35),
                    (3, 0.4),
                    (0.3, 0.5),
                    (0.2, 0.5),
                    (300, 0.2),
                    (40, 0.3),
                )
            )
        ),
        drug_peak_time,
    ),
    Case(
        "project length",
        "maximum over paths",
        numbered(*(_task(*t) for t in _TASKS)),
        project_length,
    ),
    Case(
        "market price",
        "equilibrium",
        numbered(
            normal(10, 1.5),
            *_ranges((0.4, 0.9), (0.7, 1.3), (1.5, 2.5), (2.5, 5), (3, 6), (2, 5), (3, 6)),
        ),
        market_price,
    ),
    Case("dose ridge", "ridges in 30 inputs", numbered(*[normal()] * 30), dose_ridge),
    Case(
        "runoff skill",
        "misfit to observations",
        numbered(
            *_ranges(
                (60, 300), (0.8, 3.5), (1.5, 5), (0.3, 0.8), (0.25, 0.75), (0.01, 0.1), (0.4, 0.8)
            )
        ),
        runoff_skill,
    ),
    Case(
        "queue wait",
        "stochastic",
        numbered(*_ranges((0.6, 1), (0.7, 1.1), (4, 15), (0, 0.04), (1, 6))),
        queue_wait,
        stochastic=True,
    ),
    Case(
        "transit share",
        "equilibrium, with a category",
        numbered(
            _WEATHER,
            lognormal(12, 4),
            *_ranges((0.1, 0.25), (0, 5), (1, 3), (5, 30), (3, 15), (0.4, 1), (1, 2.2)),
            normal(1, 0.7),
        ),
        transit_share,
    ),
    Case(
        "shot range",
        "equations with an event",
        numbered(
            *_ranges((15, 35), (0.3, 1.2), (0.05, 0.2), (0.03, 0.05), (0.3, 0.55), (1, 1.3)),
            normal(0, 4),
            uniform(0.5, 3),
        ),
        shot_range,
    ),
]
