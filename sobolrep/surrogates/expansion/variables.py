"""The functions of one input that a fit can use: polynomials, steps, kinks, bumps, indicators."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.factors.joint_laws import normal_scores
from sobolrep.factors.marginals import Empirical, Marginal
from sobolrep.factors.quadrature import unit_quadrature

GRID = 512  # steps and kinks sit on these cells' edges, where the quadrature is exact
POLYNOMIALS = ("value", "rank", "score")  # in the input, in its cdf, in its normal score
_HIGHEST_DEGREE = 24
_MOST_CATEGORIES = 200
_MOST_LATTICE_POINTS = 5000


class Form(NamedTuple):
    """`place` is a degree, a grid position or a category; `width` is a bump's, in grid cells."""

    family: str
    place: int
    width: int = 0


@dataclass(frozen=True)
class Recurrence:
    """Orthonormal polynomials: p[k+1] = ((t - shifts[k]) p[k] - scales[k-1] p[k-1]) / scales[k]."""

    shifts: list[float]
    scales: list[float]

    @classmethod
    def fit(cls, t: Floats, weights: Floats, usable: Callable[[int, Floats], bool]) -> "Recurrence":
        """Stieltjes' procedure, up to the last degree that is `usable`."""
        recurrence, known = cls([], []), [np.ones_like(t)]
        for degree in range(1, _HIGHEST_DEGREE + 1):
            recurrence.shifts.append(float(weights @ (t * known[-1] ** 2)))
            recurrence.scales.append(1.0)
            with np.errstate(all="ignore"):
                new = recurrence.next(t, known)
                scale = float(np.sqrt(weights @ new**2))
            if not (1e-6 < scale < np.inf and usable(degree, new / scale)):
                return cls(recurrence.shifts[:-1], recurrence.scales[:-1])
            recurrence.scales[-1] = scale
            known.append(new / scale)
        return recurrence

    def next(self, t: Floats, known: list[Floats]) -> Floats:
        k = len(known) - 1
        earlier = self.scales[k - 1] * known[k - 1] if k else 0
        return np.asarray(((t - self.shifts[k]) * known[k] - earlier) / self.scales[k])


class Variable:
    """An input, with a quadrature of its law that centres and scales its functions."""

    def __init__(self, marginal: Marginal, sample: Floats | None = None) -> None:
        """`sample` stands for the law of an input that depends on others."""
        self.marginal = marginal
        self.rank_range = (0.0, 1.0)
        if sample is None:
            self.nodes, self.weights = _quadrature(marginal)
        else:
            self.nodes, self.weights = np.sort(sample), np.full(len(sample), 1 / len(sample))
            low, high = marginal.cdf(self.nodes[[0, -1]])
            if 0 < high - low < 0.9 and not marginal.discrete:
                self.rank_range = (low, high)
        below = np.cumsum(self.weights) - self.weights / 2
        self.tail = np.minimum(below, 1 - below)
        low, self.centre, high = np.interp([0.05, 0.5, 0.95], below, self.nodes)
        self.spread = high - low or 1.0
        self.distinct = len(np.unique(self.nodes))
        self.recurrences = {
            family: Recurrence.fit(self.scale(family, self.nodes), self.weights, self._usable)
            for family in self._polynomial_families()
        }
        self.on_nodes = Readings(self, self.nodes)
        self._moments: dict[Form, tuple[float, float]] = {}

    def _polynomial_families(self) -> tuple[str, ...]:
        marginal = self.marginal
        if marginal.law.categories is not None:
            return ()
        if marginal.uniform or marginal.discrete:
            return POLYNOMIALS[:1]
        return (
            POLYNOMIALS[:2]
            if marginal.bounded or marginal.law.distribution == "normal"
            else POLYNOMIALS
        )

    def _usable(self, degree: int, polynomial: Floats) -> bool:
        """A polynomial whose variance lies where no run will fall cannot be checked by the runs."""
        unseen = self.tail < (1e-12 if degree == 1 else 1e-5)
        return (
            degree < self.distinct and float(self.weights[unseen] @ polynomial[unseen] ** 2) < 0.1
        )

    def degree(self, family: str) -> int:
        return len(self.recurrences[family].scales) if family in self.recurrences else 0

    def scale(self, family: str, values: Floats) -> Floats:
        if family == "value":
            return np.asarray((values - self.centre) / self.spread)
        low, high = self.rank_range
        rank = (self.marginal.cdf(values) - low) / (high - low)
        return normal_scores(rank) if family == "score" else rank

    def knot(self, place: int) -> float:
        low, high = self.rank_range
        value = self.marginal.quantile(np.array(low + (high - low) * place / GRID))
        return float(self.scale("value", value))

    def moments(self, form: Form) -> tuple[float, float]:
        """A raw function's mean, and the factor that gives it unit variance (0 if constant)."""
        if form not in self._moments:
            raw = self.on_nodes.raw(form)
            mean = float(self.weights @ raw)
            sd = float(np.sqrt(self.weights @ (raw - mean) ** 2))
            self._moments[form] = (mean, 1 / sd if sd > 1e-8 else 0.0)
        return self._moments[form]

    def coarse_forms(self) -> list[Form]:
        """Few enough to be tried in every interaction."""
        if self.marginal.law.categories is not None:
            likeliest = np.argsort(-self.weights, kind="stable")
            categories = dict.fromkeys(self.nodes[likeliest].astype(int).tolist())
            return [Form("category", category) for category in categories][:_MOST_CATEGORIES]
        forms = [Form(family, k) for k in (1, 2, 3, 4) for family in self.recurrences]
        return [form for form in forms if form.place <= self.degree(form.family)]

    def smooth_forms(self, degree: int) -> list[Form]:
        """Enough for a smooth main effect. Beyond a parabola, they are tame in a law's tails."""
        if self.marginal.law.categories is not None:
            return self.coarse_forms()
        tame = "rank" if "rank" in self.recurrences and not self.marginal.bounded else "value"
        forms = (
            Form("value" if k <= min(2, self.degree("value")) else tame, k)
            for k in range(1, degree + 1)
        )
        return [form for form in forms if form.place <= self.degree(form.family)]

    def fine_forms(self) -> Iterator[Form]:
        """Further starting points for a main effect."""
        for family in self.recurrences:
            yield from (Form(family, k) for k in range(5, min(self.degree(family), 10) + 1))
        if self.recurrences and self.distinct > 5:
            yield from (Form("step", place) for place in (16, *range(32, GRID, 32), GRID - 16))
            yield from (Form("kink", place) for place in range(64, GRID, 64))
            for width in (64, 24):
                yield from (Form("bump", place, width) for place in range(0, GRID + 1, width))

    def neighbours(self, form: Form) -> list[Form]:
        """Forms that may fit better in place of this one, or beside it."""
        family, place, width = form
        if family in POLYNOMIALS:
            degrees = (place - 2, place - 1, place + 1, place + 2)
            return [Form(family, k) for k in degrees if 0 < k <= self.degree(family)]
        if family == "category":
            return []
        moves = (max(width // 3, 1), max(width // 12, 1)) if width else (1, 2, 4, 8, 16, 32)
        places = [place + sign * move for move in moves for sign in (-1, 1)]
        forms = [Form(family, other, width) for other in places if 0 < other < GRID]
        widths = (width // 2, 4 * width // 5, 5 * width // 4, 2 * width)
        return forms + [Form(family, place, other) for other in widths if 4 <= other <= GRID]


class Readings:
    """One variable's functions at some of its values."""

    def __init__(self, variable: Variable, values: Floats) -> None:
        self.variable, self.values = variable, values
        self._scales: dict[str, Floats] = {}
        self._polynomials: dict[str, list[Floats]] = {}

    def standard(self, form: Form) -> Floats:
        """With mean 0 and variance 1 under the variable's quadrature."""
        if form.family in POLYNOMIALS:
            return self.raw(form)
        mean, factor = self.variable.moments(form)
        return (self.raw(form) - mean) * factor

    def raw(self, form: Form) -> Floats:
        family, place, width = form
        if family in POLYNOMIALS:
            known = self._polynomials.setdefault(family, [np.ones(len(self.values))])
            while len(known) <= place:
                known.append(self.variable.recurrences[family].next(self.scale(family), known))
            return known[place]
        if family == "category":
            return np.asarray((self.values == place).astype(float))
        if family == "step":
            return (self.scale("rank") > place / GRID).astype(float)
        if family == "bump":
            return np.exp(-np.minimum(((self.scale("rank") * GRID - place) / width) ** 2, 50))
        if self.variable.degree("value"):
            return np.asarray(np.abs(self.scale("value") - self.variable.knot(place)))
        return np.asarray(np.abs(self.scale("rank") - place / GRID))  # the law has no variance

    def scale(self, family: str) -> Floats:
        if family not in self._scales:
            self._scales[family] = self.variable.scale(family, self.values)
        return self._scales[family]


def _quadrature(marginal: Marginal) -> tuple[Floats, Floats]:
    if isinstance(marginal, Empirical) and len(marginal.atoms[0]) < _MOST_LATTICE_POINTS:
        return marginal.atoms
    unit, weights = unit_quadrature(GRID)
    nodes = marginal.quantile(unit)
    if marginal.discrete and nodes[-1] - nodes[0] < _MOST_LATTICE_POINTS:
        nodes = nodes[0] + np.arange(nodes[-1] - nodes[0] + 1)
        weights = np.exp(marginal.log_density(nodes))
    return nodes, weights / weights.sum()
