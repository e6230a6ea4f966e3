"""Parse linear relations such as `a <= b <= c` and `2*a + b = 1`."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.spec.names import NUMBER, as_written_first

_RELATION = re.compile(r"(<=|>=|==|<|>|=)(?=(?:[^`]*`[^`]*`)*[^`]*$)")  # outside backticks
_TOKEN = re.compile(
    rf"\s*(?:(?P<number>{NUMBER})"
    r"|(?P<name>[^\W\d][\w.]*)|`(?P<quoted>[^`]+)`|(?P<sign>\S))"
)
_SYMBOLS = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2212": "-"})
_CONSTANT = ""  # the key of the constant term
_MOST_BRACKETS = 20

Terms = dict[str, float]


@dataclass(frozen=True)
class Linear:
    """The sum of coefficient times input, `relation` ("<=", "<" or "=") the bound."""

    coefficients: Terms
    relation: str
    bound: float
    text: str


def parse_constraint(text: str, inputs: Collection[str]) -> list[Linear]:
    """One relation for each comparison in `text`."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    return as_written_first(lambda marked: _relations(marked, text, inputs), text, inputs)


def _relations(marked: str, text: str, inputs: Collection[str]) -> list[Linear]:
    parts = _RELATION.split(marked.translate(_SYMBOLS))
    if len(parts) == 1:
        raise InputError("has no comparison; write it like 'a <= b' or 'a + b + c = 1'")
    sides = [_Side(part, inputs).parse() for part in parts[0::2]]
    relations = []
    for symbol, (left, right) in zip(parts[1::2], pairwise(sides), strict=True):
        terms = _combine(right, left, -1) if symbol[0] == ">" else _combine(left, right, -1)
        if not all(map(math.isfinite, terms.values())):
            raise InputError("has a number that is too large")
        bound = -terms.pop(_CONSTANT, 0.0)
        coefficients = {name: value for name, value in terms.items() if value}
        if not coefficients:
            raise InputError("compares no input; remove it")
        relation = "=" if symbol[0] == "=" else symbol.replace(">", "<")
        relations.append(Linear(coefficients, relation, bound, text))
    return relations


def _combine(left: Terms, right: Terms, weight: float) -> Terms:
    return left | {name: left.get(name, 0.0) + weight * value for name, value in right.items()}


class _Side:
    """Recursive descent over one side of a comparison."""

    def __init__(self, text: str, inputs: Collection[str]) -> None:
        matches = _TOKEN.finditer(text.strip())
        self.tokens = [(m.lastgroup, m[m.lastgroup or 0]) for m in matches][::-1]
        self.inputs = inputs

    def parse(self) -> Terms:
        terms = self._sum(0)
        if self.tokens:
            raise InputError(
                f"cannot be read at '{self.tokens[-1][1]}'; write a linear sum like '2*a + b'"
            )
        return terms

    def _take(self, signs: str) -> str | None:
        if self.tokens and self.tokens[-1][0] == "sign" and self.tokens[-1][1] in signs:
            return self.tokens.pop()[1]
        return None

    def _sum(self, depth: int) -> Terms:
        terms = self._product(depth)
        while sign := self._take("+-"):
            terms = _combine(terms, self._product(depth), -1 if sign == "-" else 1)
        return terms

    def _product(self, depth: int) -> Terms:
        terms = self._atom(depth)
        while operator := self._take("*/"):
            other = self._atom(depth)
            if operator == "*" and set(terms) == {_CONSTANT}:
                terms, other = other, terms
            if set(other) != {_CONSTANT}:
                raise InputError(
                    "is not linear; inputs can only be multiplied or divided by numbers"
                )
            if operator == "/" and other[_CONSTANT] == 0:
                raise InputError("divides by zero")
            number = other[_CONSTANT]
            terms = _combine({}, terms, number if operator == "*" else 1 / number)
        return terms

    def _atom(self, depth: int) -> Terms:
        if depth > _MOST_BRACKETS:
            raise InputError(f"is nested deeper than the limit of {_MOST_BRACKETS} levels")
        if sign := self._take("+-"):
            return _combine({}, self._atom(depth + 1), -1 if sign == "-" else 1)
        if self._take("("):
            terms = self._sum(depth + 1)
            if not self._take(")"):
                raise InputError("has a bracket that is never closed")
            return terms
        if not self.tokens or self.tokens[-1][0] == "sign":
            raise InputError("lacks a number or an input; write it like '2*a + b <= 1.5'")
        kind, text = self.tokens.pop()
        if kind == "number":
            return {_CONSTANT: float(text)}
        if text not in self.inputs:
            raise InputError(f"'{text}' is not an input; {suggest(text, self.inputs)}")
        return {text: 1.0}
