"""Var E[f | x_u] for each subset u of factors that an index needs."""

import operator
from collections.abc import Collection, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import sympy as sp

from sobolrep.errors import InputError
from sobolrep.exact.integration import Integrator, NoClosedForm
from sobolrep.exact.laws import Expr, SymbolicInput, number, variable_of
from sobolrep.factors.joint_laws import GaussianCopula, Independent
from sobolrep.factors.simplex import Chain
from sobolrep.factors.space import PlacedLaw, Space
from sobolrep.files.numbers import parse_number
from sobolrep.kinds import Kind
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import Arithmetic, parse_model_formula
from sobolrep.spec.schema import Spec

_SAME_NAMES = ("sqrt", "exp", "log", "sin", "cos", "tan", "atan", "tanh", "floor", "pi")
_SYMPY = Arithmetic(
    {name: getattr(sp, name) for name in _SAME_NAMES}
    | {"abs": sp.Abs, "min": sp.Min, "max": sp.Max, "ceil": sp.ceiling, "e": sp.E}
    | {"log10": lambda x: sp.log(x, 10), "round": lambda x: sp.floor(x + sp.S.Half)},
    sp.Rational,
    sp.Pow,
    lambda test, left, right: sp.Piecewise(
        (1, {operator.eq: sp.Eq, operator.ne: sp.Ne}.get(test, test)(left, right)), (0, True)
    ),
)
_MOST_FOR_PAIRS = 12  # factors, unless the spec asks for order 2


class ExactIndex(NamedTuple):
    kind: str
    factor: str
    value: float
    expression: str


def exact_indices(data: dict[str, Any]) -> list[ExactIndex]:
    """Takes the spec as plain data, as it runs in a process of its own."""
    spec = Spec.model_validate(data)
    assert spec.model is not None
    assert spec.model.formula is not None
    space, derived = Space(spec), Derived(spec)
    formula = parse_model_formula(spec.model.formula, derived.names)
    used = derived.behind(formula.names)
    meanings = {
        name: _constant(name, value) for name, value in spec.constants.items() if name in used
    }
    integrators = []
    for placed in space.joints:
        if used.intersection(marginal.name for marginal in placed.joint.marginals):
            values, chains = _symbolic(placed)
            meanings |= values
            integrators += [(placed.factor, Integrator(chain)) for chain in chains]
    f = formula.evaluate(derived.added_to(meanings, _SYMPY, used), _SYMPY)

    def averaged(expression: Expr, kept: Collection[int] = ()) -> Expr:
        for factor, integrator in integrators:
            expression = expression if factor in kept else integrator.expectation(expression)
        return expression

    def closed(subset: Collection[int]) -> Expr:
        terms = sp.Add.make_args(averaged(f, subset))
        return (
            sp.Add(
                *(
                    averaged(a * b) * (1 + (i > k))
                    for i, a in enumerate(terms)
                    for k, b in enumerate(terms[: i + 1])
                )
            )
            - mean**2
        )

    mean, factors = averaged(f), range(len(space.factors))
    variance = sp.expand(closed(factors))
    if variance.is_zero or abs(variance.evalf(50)) < 1e-45 * abs(mean.evalf()) ** 2:
        raise InputError("Undefined: the formula is constant, so it has no indices.")

    def parts() -> Iterator[tuple[Kind, Collection[int], Expr]]:
        first = [closed([factor]) for factor in factors]
        pairs = (
            combinations(factors, 2) if spec.order == 2 or len(factors) <= _MOST_FOR_PAIRS else ()
        )
        second = {pair: closed(pair) for pair in pairs}
        yield from ((Kind.FIRST, [factor], first[factor]) for factor in factors)
        yield from ((Kind.CLOSED, pair, part) for pair, part in second.items())
        yield from (
            (Kind.INTERACTION, (j, k), part - first[j] - first[k])
            for (j, k), part in second.items()
        )
        yield from (
            (Kind.TOTAL, [j], variance - closed([k for k in factors if k != j])) for j in factors
        )

    return [
        _index(kind.value, ":".join(space.factors[j] for j in subset), sp.expand(part) / variance)
        for kind, subset, part in parts()
    ]


def _index(kind: str, label: str, share: Expr) -> ExactIndex:
    value = share.evalf(30, chop=1e-40)
    if not value.is_real:
        raise NoClosedForm("the formula is not real over the inputs' ranges")
    return ExactIndex(kind, label, float(value), str(sp.together(share)))


def _constant(name: str, value: object) -> Expr:
    parsed = parse_number(str(value))
    if parsed is None or parsed != parsed:
        raise InputError(f"The constant {name} is not a number, so no formula can use it.")
    return number(parsed)


def _symbolic(placed: PlacedLaw) -> tuple[dict[str, Expr], list[list[SymbolicInput]]]:
    """Each input of a joint law as an expression, and the independent chains of symbols in them."""
    joint = placed.joint
    variables = {m.name: variable_of(m.name, m.law) for m in joint.marginals}
    values = {name: variable.value for name, variable in variables.items()}
    if type(joint) in (Independent, Chain):
        return values, [list(variables.values())]
    if isinstance(joint, GaussianCopula) and joint.is_multivariate_normal:
        symbols = [variable.symbol for variable in variables.values()]
        root = sp.Matrix(joint.correlation.tolist()).applyfunc(number).cholesky()
        correlated = dict(zip(symbols, root * sp.Matrix(symbols), strict=True))
        return {name: value.xreplace(correlated) for name, value in values.items()}, [
            [v] for v in variables.values()
        ]
    raise InputError(
        "`exact` integrates ordered chains of one distribution and correlated normal inputs, "
        f"but not the tie between {', '.join(variables)}. Use `sobolrep analyze` instead."
    )
