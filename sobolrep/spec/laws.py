"""What each law's parameters mean, in terms of scipy.stats."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from sobolrep.errors import suggest
from sobolrep.spec.schema import Law
from sobolrep.spec.source import DECIMAL, Problem

_ENDS = ("low", "high")
_POSITIVE = {"sd", "log_sd", "shape", "scale", "rate", "alpha", "beta"}
_OTHER_NAMES = {
    "min": "low",
    "lower": "low",
    "max": "high",
    "upper": "high",
    "std": "sd",
    "sigma": "sd",
    "mu": "mean",
    "gaussian": "normal",
}
_SCIPY_NAMES = {
    "normal": "norm",
    "lognormal": "lognorm",
    "triangular": "triang",
    "integer": "randint",
}


@dataclass(frozen=True)
class _LawForm:
    """One way to state a law. Unless it takes `low` and `high` itself, they truncate it."""

    required: tuple[str, ...]
    build: Callable[..., Any]
    optional: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)


def _lognormal(mean: float, sd: float) -> Any:
    log_variance = math.log1p((sd / mean) ** 2)
    return stats.lognorm(math.sqrt(log_variance), scale=mean * math.exp(-log_variance / 2))


def _triangular(low: float, mode: float, high: float) -> Any:
    return stats.triang((mode - low) / (high - low), low, high - low)


def _beta(alpha: float, beta: float, low: float = 0, high: float = 1) -> Any:
    return stats.beta(alpha, beta, low, high - low)


def _categorical(values: tuple[Any, ...], weights: tuple[float, ...] | None = None) -> Any:
    """The law of the category's position."""
    shares = np.array(weights or [1.0] * len(values))
    return stats.rv_discrete(values=(np.arange(len(values)), shares / shares.sum()))()


def _empirical(values: tuple[Any, ...], weights: tuple[float, ...] | None = None) -> Any:
    distinct, position = np.unique(np.array(values, dtype=float), return_inverse=True)
    shares = np.bincount(position, weights)
    return stats.rv_discrete(values=(distinct, shares / shares.sum()))()


_NAMED: dict[str, list[_LawForm]] = {
    "uniform": [
        _LawForm(_ENDS, lambda low, high: stats.uniform(low, high - low)),
        _LawForm(("scale",), stats.uniform, ("loc",)),
    ],
    "loguniform": [
        _LawForm(_ENDS, lambda low, high: stats.loguniform(low, high)),
        _LawForm(("a", "b"), stats.loguniform, ("loc", "scale")),
    ],
    "normal": [_LawForm(("mean", "sd"), lambda mean, sd: stats.norm(mean, sd))],
    "lognormal": [
        _LawForm(("mean", "sd"), _lognormal),
        _LawForm(
            ("log_mean", "log_sd"),
            lambda log_mean, log_sd: stats.lognorm(log_sd, scale=math.exp(log_mean)),
        ),
    ],
    "triangular": [_LawForm(("low", "mode", "high"), _triangular)],
    "beta": [
        _LawForm(("alpha", "beta"), _beta, _ENDS),
        _LawForm(("a", "b"), lambda a, b, **ends: _beta(a, b, **ends), _ENDS),
    ],
    "gamma": [
        _LawForm(("shape", "scale"), lambda shape, **rest: stats.gamma(shape, **rest), ("loc",)),
        _LawForm(
            ("shape", "rate"),
            lambda shape, rate, loc=0: stats.gamma(shape, loc, 1 / rate),
            ("loc",),
        ),
        _LawForm(("a",), stats.gamma, ("loc", "scale")),
    ],
    "weibull": [
        _LawForm(
            ("shape", "scale"), lambda shape, **rest: stats.weibull_min(shape, **rest), ("loc",)
        )
    ],
    "integer": [_LawForm(_ENDS, lambda low, high: stats.randint(int(low), int(high) + 1))],
    "categorical": [_LawForm(("values",), _categorical, ("weights",))],
    "empirical": [_LawForm(("values",), _empirical, ("weights",))],
}
_FAMILIES = stats.rv_continuous | stats.rv_discrete
NAMED_LAWS = list(_NAMED)


def parameter_names() -> list[str]:
    return sorted({key for forms in _NAMED.values() for form in forms for key in form.keys})


def _form_of(law: Law) -> _LawForm | None:
    """The law's form that is nearest to the keys given."""
    if law.distribution in _NAMED:
        given = set(law.parameters)
        return max(_NAMED[law.distribution], key=lambda form: len(given.intersection(form.keys)))
    family = vars(stats).get(law.distribution)
    if not isinstance(family, _FAMILIES):
        return None
    shapes = tuple((family.shapes or "").replace(",", " ").split())
    return _LawForm(
        shapes, family, ("loc",) if isinstance(family, stats.rv_discrete) else ("loc", "scale")
    )


def resolve(law: Law) -> tuple[Any, float, float]:
    """A valid law as a frozen SciPy distribution, and the interval it is truncated to."""
    form = _form_of(law)
    assert form is not None
    given = law.parameters
    ends = {"low": -math.inf, "high": math.inf}
    ends |= {end: given.pop(end) for end in _ENDS if end in given and end not in form.keys}
    return form.build(**given), ends["low"], ends["high"]


def is_discrete(law: Law) -> bool:
    """Whether its values lie on a lattice. Those of an empirical law need not."""
    family = vars(stats).get(law.distribution)
    return law.distribution in ("integer", "categorical") or isinstance(family, stats.rv_discrete)


def category_of(law: Law, value: object) -> int | None:
    spellings = [str(category) for category in law.categories or ()]
    return spellings.index(str(value)) if str(value) in spellings else None


def law_problems(law: Law) -> list[Problem]:
    """The mistakes in one law, with paths from the law's own key."""
    form = _form_of(law)
    if form is None:
        others = [name for name, item in vars(stats).items() if isinstance(item, _FAMILIES)]
        word = _OTHER_NAMES.get(law.distribution, law.distribution)
        fix = suggest(word, [*_NAMED, *(name for name in others if word[:3] == name[:3])])
        return [Problem(("distribution",), f"unknown distribution '{law.distribution}'; {fix}")]
    for check in (_key_problems, _range_problems, _sampling_problems):
        if problems := list(check(law, form)):
            return problems
    return []


def _key_problems(law: Law, form: _LawForm) -> Iterator[Problem]:
    allowed = [*form.keys, *(() if law.distribution == "categorical" else _ENDS), "nominal"]
    unknown = [key for key in law.parameters if key not in allowed]
    fixes = [_fix_for(key, law, form, allowed) for key in unknown]
    for key, fix in zip(unknown, fixes, strict=True):
        yield Problem((key,), f"unknown key for a {law.distribution} distribution; {fix}")
    for key in form.required:
        if key not in law.parameters and f"did you mean '{key}'?" not in fixes:
            takes = ", ".join(form.required)
            yield Problem(
                (), f"'{key}' is missing; a {law.distribution} distribution takes {takes}"
            )
    for key, value in (law.model_extra or {}).items():
        if key in allowed and not (type(value) in (int, float) and abs(value) < math.inf):
            yield Problem((key,), f"must be a number such as 0.5 or 1e-3, not {value!r}")


def _fix_for(key: str, law: Law, form: _LawForm, allowed: list[str]) -> str:
    if key not in ("loc", "scale"):
        return suggest(_OTHER_NAMES.get(key, key), allowed)
    # The nearest spelling is `low`, which may truncate where `loc` shifts.
    name = _SCIPY_NAMES.get(law.distribution)
    other = f", or write `distribution: {name}` for SciPy's parameters" if name else ""
    return f"give only {', '.join(form.keys)}{other}"


def _range_problems(law: Law, form: _LawForm) -> Iterator[Problem]:
    given, name = law.parameters, law.distribution
    positive = _POSITIVE if name in _NAMED else {"scale"}
    also = {
        "lognormal": {"mean"},
        "loguniform": {"low", "a", "b"},
        "beta": {"a", "b"},
        "gamma": {"a"},
    }
    positive = positive | also.get(name, set())
    if name == "loguniform" and given.get("loc", 0) < 0:  # figures and `calibrate` take its log
        yield Problem(("loc",), "cannot be negative here; write `distribution: reciprocal`")
    for key in sorted(positive.intersection(given)):
        if given[key] <= 0:
            yield Problem((key,), f"must be above 0 for a {name} distribution, not {given[key]:g}")
    for end in _ENDS:
        value = given.get(end, 0.0)
        if math.isnan(value) or (end in form.keys and math.isinf(value)):
            yield Problem((end,), "must be a finite number")
        elif name == "integer" and not (value.is_integer() and abs(value) < 2**53):
            yield Problem((end,), "must be a whole number of at most 15 digits")
    if law.low is not None and law.high is not None and law.low >= law.high:
        fix = "move it to `constants`" if law.low == law.high else "swap them"
        yield Problem(("low",), f"low ({law.low:g}) must be below high ({law.high:g}); {fix}")
    elif name == "triangular" and not law.low <= given["mode"] <= law.high:
        yield Problem(("mode",), "must lie between low and high")
    if law.values is not None:
        texts = [str(value) for value in law.values]
        if name == "empirical":
            yield from _data_problems(texts)
        elif len(set(texts)) < max(len(texts), 2):
            yield Problem(("values",), "needs at least two values, all different")
        if any("\0" in text or "\r" in text for text in texts):
            yield Problem(("values",), "cannot contain a NUL or a carriage return; remove it")
        if law.weights is not None and len(law.weights) != len(texts):
            yield Problem(("weights",), f"needs one weight for each of the {len(texts)} values")


def _data_problems(texts: list[str]) -> Iterator[Problem]:
    if words := [text for text in texts if not DECIMAL.fullmatch(text)]:
        fix = "for words, use a categorical distribution"
        yield Problem(("values",), f"'{words[0]}' is not a number; {fix}")
    elif len(set(map(float, texts))) < 2:
        yield Problem(("values",), "needs at least two different values")


def _sampling_problems(law: Law, form: _LawForm) -> Iterator[Problem]:
    try:
        with np.errstate(all="ignore"):
            distribution, low, high = resolve(law)
            valid = np.isfinite(distribution.ppf([1e-4, 0.5, 1 - 1e-4])).all()
    except (ValueError, TypeError, ArithmeticError, RuntimeError):
        valid = False
    if not valid:
        yield Problem(
            (),
            f"these values give no {law.distribution} distribution; check {', '.join(form.keys)}",
        )
        return
    if not _mass_between(law, distribution, low, high) > 1e-100:
        yield Problem((), "the distribution has no probability between low and high; widen them")
    elif law.nominal is not None:
        support = distribution.support()
        yield from _nominal_problems(law, max(low, support[0]), min(high, support[1]))


def _mass_between(law: Law, distribution: Any, low: float, high: float) -> float:
    if law.distribution == "empirical":
        return float(np.sum((low <= distribution.dist.xk) & (distribution.dist.xk <= high)) > 1)
    below = math.nextafter(low, -math.inf)
    cdf, sf = distribution.cdf, distribution.sf
    return float(max(cdf(high) - cdf(below), sf(below) - sf(high)))


def _nominal_problems(law: Law, low: float, high: float) -> Iterator[Problem]:
    if law.categories is not None:
        if category_of(law, law.nominal) is None:
            fix = suggest(str(law.nominal), map(str, law.categories))
            yield Problem(("nominal",), f"is not one of the values; {fix}")
        return
    try:
        nominal = float(str(law.nominal))
    except ValueError:
        nominal = math.nan
    slack = 1e-12 * abs(nominal)  # SciPy's upper end is loc + scale, which may round down
    if not low - slack <= nominal <= high + slack or (
        is_discrete(law) and not nominal.is_integer()
    ):
        kind = "a whole number" if is_discrete(law) else "a number"
        yield Problem(("nominal",), f"must be {kind} from {low:g} to {high:g}")
