"""Expectations over one independent input, or over one ordered chain."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import sympy as sp

from sobolrep.errors import SobolrepError
from sobolrep.exact.laws import Expr, SymbolicInput


class NoClosedForm(SobolrepError):
    """The message is the reason."""


class Integrator:
    """Over `variables` in ascending order, all with one law. A single input is a chain of one."""

    def __init__(self, variables: Sequence[SymbolicInput]) -> None:
        self.variables = variables
        self.symbols = [variable.symbol for variable in variables]
        self._known: dict[Expr, Expr] = {}
        self._mass = self._integral(sp.Integer(1))

    def expectation(self, expression: Expr) -> Expr:
        """What does not depend on these inputs is kept out of the integrals."""
        if not expression.has(*self.symbols):
            return expression
        if expression.is_Add:
            return sp.Add(*map(self.expectation, expression.args))
        constant, rest = expression.as_independent(*self.symbols, as_Add=False)
        if rest.free_symbols - set(self.symbols):
            apart = _separated(rest, set(self.symbols))
            if apart != rest:
                return constant * self.expectation(apart)
        if rest not in self._known:
            self._known[rest] = self._integral(rest) / self._mass
        return constant * self._known[rest]

    def _integral(self, expression: Expr) -> Expr:
        first = self.variables[0]
        if first.masses:
            return sp.Add(
                *(
                    mass * expression.subs(first.symbol, value)
                    for value, mass in first.masses.items()
                )
            )
        weighted = expression * sp.Mul(*(variable.density for variable in self.variables))
        weighted = weighted.replace(sp.Max, _max_by_abs).replace(sp.Min, _min_by_abs)
        kinks = {
            kink: root for kink in weighted.atoms(sp.Abs) if (root := self._root(kink)) is not None
        }
        edges = sorted(
            {first.low, first.high, *(r for r in kinks.values() if first.low < r < first.high)},
            key=float,
        )
        total = sp.Integer(0)
        # Between kinks the integrand is smooth. Each input takes one stretch, in the chain's order.
        for stretches in combinations_with_replacement(range(len(edges) - 1), len(self.symbols)):
            starts = {
                symbol: edges[stretch]
                for symbol, stretch in zip(self.symbols, stretches, strict=True)
            }
            part = weighted.xreplace(
                {kink: _unfolded(kink, root, starts) for kink, root in kinks.items()}
            )
            for i, (symbol, stretch) in enumerate(zip(self.symbols, stretches, strict=True)):
                shares_stretch = stretches[i + 1 : i + 2] == (stretch,)
                part = _definite(
                    part,
                    symbol,
                    edges[stretch],
                    self.symbols[i + 1] if shares_stretch else edges[stretch + 1],
                )
            total += part
        return total

    def _root(self, kink: Expr) -> Expr | None:
        """Where |a x + b| turns, if it is linear in one of these inputs and in nothing else."""
        inner, symbols = kink.args[0], list(kink.free_symbols)
        if (
            len(symbols) != 1
            or symbols[0] not in self.symbols
            or inner.diff(symbols[0]).free_symbols
        ):
            return None
        return -inner.subs(symbols[0], 0) / inner.diff(symbols[0])


def _max_by_abs(a: Expr, *others: Expr) -> Expr:
    b = others[0] if len(others) == 1 else _max_by_abs(*others)
    return (a + b + sp.Abs(a - b)) / 2


def _min_by_abs(*terms: Expr) -> Expr:
    return -_max_by_abs(*(-term for term in terms))


def _unfolded(kink: Expr, root: Expr, starts: dict[Expr, Expr]) -> Expr:
    (symbol,), inner = kink.free_symbols, kink.args[0]
    return inner * sp.sign(inner.diff(symbol)) * (1 if starts[symbol] >= root else -1)


def _separated(expression: Expr, symbols: set[Expr]) -> Expr:
    """Multiply out only what mixes these inputs with others, so that products stay products."""

    def mixed(part: Expr) -> bool:
        return bool(part.free_symbols & symbols and part.free_symbols - symbols)

    parts = [
        sp.expand(sp.expand_trig(part)) if mixed(part) else part
        for part in sp.Mul.make_args(expression)
    ]
    for i, part in enumerate(parts):
        if part.is_Add and mixed(part):
            others = sp.Mul(*parts[:i], *parts[i + 1 :])
            return sp.Add(*(term * others for term in part.args))
    return sp.Mul(*parts)


def _definite(expression: Expr, symbol: Expr, low: Expr, high: Expr) -> Expr:
    if expression.is_polynomial(symbol) and not (sp.S(low).is_infinite or sp.S(high).is_infinite):
        primitive = sp.Poly(expression, symbol).integrate().as_expr()
        return primitive.subs(symbol, high) - primitive.subs(symbol, low)
    constant, rest = expression.as_independent(symbol, as_Add=False)
    result = constant * sp.integrate(
        sp.expand(rest).rewrite(sp.Piecewise) if rest.has(sp.Abs) else sp.expand(rest),
        (symbol, low, high),
    )
    if result.has(sp.Integral):
        raise NoClosedForm(f"SymPy finds no integral of {str(rest)[:80]} over {symbol}")
    if result.has(sp.oo, -sp.oo, sp.nan, sp.zoo):
        raise NoClosedForm(f"the integral of {str(rest)[:80]} over {symbol} is not finite")
    return result
