"""Arithmetic formulas. They are parsed into a tree and walked, never run as Python."""

import ast
import operator
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sobolrep import limits
from sobolrep.errors import InputError, suggest

FUNCTIONS = {
    "abs": 1,
    "sqrt": 1,
    "exp": 1,
    "log": 1,
    "sin": 1,
    "cos": 1,
    "tan": 1,
    "min": 2,
    "max": 2,
}
CONSTANTS = ("pi", "e")

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Formula:
    tree: ast.expr

    @property
    def names(self) -> set[str]:
        return {node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)}

    def evaluate(self, meanings: Mapping[str, Any], number: Callable[[str], Any]) -> Any:
        """Compute with the caller's arithmetic: its meaning of each name, and of a number."""

        def walk(node: ast.expr) -> Any:
            if isinstance(node, ast.Constant):
                return number(repr(node.value))
            if isinstance(node, ast.Name):
                return meanings[node.id]
            if isinstance(node, ast.UnaryOp):
                return _OPERATORS[type(node.op)](walk(node.operand))
            if isinstance(node, ast.BinOp):
                return _OPERATORS[type(node.op)](walk(node.left), walk(node.right))
            assert isinstance(node, ast.Call)
            return walk(node.func)(*map(walk, node.args))

        return walk(self.tree)


def parse_formula(text: str, names: Collection[str]) -> Formula:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError("cannot be read; write it like 'sin(x1) + 7 * x2^2'") from None
    _check(tree, [*names, *CONSTANTS], 0)
    return Formula(tree)


def _check(node: ast.expr, names: list[str], depth: int) -> None:
    if depth > limits.EXPRESSION_NESTING:
        raise InputError(f"is nested deeper than the limit of {limits.EXPRESSION_NESTING} levels")
    children: list[ast.expr] = []
    match node:
        case ast.Constant(value=value) if type(value) in (int, float) and abs(value) < 1e308:  # type: ignore[arg-type]
            pass
        case ast.Name(id=name):
            if name not in names:
                raise InputError(f"'{name}' is not an input or a constant; {suggest(name, names)}")
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            children = [node.operand]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            children = [node.left, node.right]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS or name in names:
                raise InputError(f"'{name}' is not a function; {suggest(name, FUNCTIONS)}")
            if len(node.args) != FUNCTIONS[name]:
                raise InputError(f"{name}() takes {FUNCTIONS[name]} argument(s)")
            children = node.args
        case _:
            raise InputError(f"may hold only numbers, names, + - * / ^ and {', '.join(FUNCTIONS)}")
    for child in children:
        _check(child, names, depth + 1)
