"""Arithmetic formulas. They are parsed into a tree and walked, never run as Python."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, NamedTuple

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.spec.names import NUMBER, WORD, as_written_first, with_backticks

OF_ONE = ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan", "tanh")
ROUNDINGS = ("floor", "ceil", "round")
_OF_SEVERAL = ("min", "max")
FUNCTIONS = (*OF_ONE, *ROUNDINGS, *_OF_SEVERAL)
RANK = "rank"  # only for outputs, since it needs all runs
CONSTANTS = ("pi", "e")

_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_COMPARISONS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_TOKEN = re.compile(rf"`([^`]+)`|0[xXoObB]\w+|[0-9][0-9_]*_[0-9]+|{NUMBER}|({WORD})")
_SIGNS = str.maketrans({"^": "**", "\u2264": "<=", "\u2265": ">=", "\u2212": "-"})


class Arithmetic(NamedTuple):
    """One kind of number: Python's, NumPy's or SymPy's."""

    built_in: Mapping[str, Any]  # every function and constant
    number: Callable[[str], Any]
    power: Callable[[Any, Any], Any]
    compare: Callable[[Callable[..., Any], Any, Any], Any]  # 1 where it holds, and else 0


@dataclass(frozen=True)
class Formula:
    text: str
    tree: ast.expr

    @cached_property
    def names(self) -> set[str]:
        """Of values, as opposed to functions."""
        return set(_names(self.tree))

    @cached_property
    def rank_keys(self) -> list[str]:
        """For each `rank` in it, a key that is the same for equal arguments."""
        calls = (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return [ast.dump(call.args[0]) for call in calls if ast.unparse(call.func) == RANK]

    def evaluate(
        self,
        values: Mapping[str, Any],
        arithmetic: Arithmetic,
        rank: Callable[[str, Any], Any] | None = None,
    ) -> Any:
        """`rank` takes one of `rank_keys`, and that argument's value."""
        built_in, number = arithmetic.built_in, arithmetic.number

        def walk(node: ast.expr) -> Any:
            match node:
                case ast.Constant():
                    return number(repr(node.value))
                case ast.Name(id=name):
                    return values[name] if name in values else built_in[name]
                case ast.UnaryOp():
                    return _OPERATORS[type(node.op)](walk(node.operand))
                case ast.BinOp():
                    apply: Any = _OPERATORS.get(type(node.op), arithmetic.power)
                    return apply(walk(node.left), walk(node.right))
                case ast.Compare():
                    sides = list(map(walk, [node.left, *node.comparators]))
                    tests = (_COMPARISONS[type(op)] for op in node.ops)
                    return reduce(operator.mul, map(arithmetic.compare, tests, sides, sides[1:]))
                case ast.BoolOp():
                    truths = (
                        arithmetic.compare(operator.ne, walk(value), number("0"))
                        for value in node.values
                    )
                    return reduce(built_in["max" if type(node.op) is ast.Or else "min"], truths)
                case ast.Call(func=ast.Name(id=name), args=[argument]) if rank and name == RANK:
                    return rank(ast.dump(argument), walk(argument))
                case ast.Call(func=ast.Name(id=name), args=[argument]):
                    return built_in[name](walk(argument))
                case ast.Call(func=ast.Name(id=name)):
                    return reduce(built_in[name], map(walk, node.args))
            raise AssertionError(node)

        return walk(self.tree)


def parse_formula(text: str, names: Collection[str]) -> Formula:
    return _without_rank(parse_output_formula(text, names))


def parse_output_formula(text: str, names: Collection[str], *, open_ended: bool = False) -> Formula:
    """A name outranks arithmetic. With `open_ended`, any further word is taken for a name."""
    if text.strip() in names:
        return Formula(text, ast.Name(text.strip()))
    return Formula(text, _tree(with_backticks(_within_limit(text), names), names, open_ended))


def parse_model_formula(text: str, names: Collection[str]) -> Formula:
    tree = as_written_first(lambda marked: _tree(marked, names, False), _within_limit(text), names)
    return _without_rank(Formula(text, tree))


def _without_rank(formula: Formula) -> Formula:
    if formula.rank_keys:
        raise InputError("rank() compares finished runs; use it in a formula under `outputs`")
    return formula


def _within_limit(text: str) -> str:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise InputError(f"is longer than the limit of {limits.EXPRESSION_LENGTH:,} characters")
    return text


def _tree(text: str, names: Collection[str], open_ended: bool) -> ast.expr:
    """Python's parser sees a stand-in for each name, so that `lambda` and `µ` stay as they are."""
    text = _without_remark(text, names, open_ended)
    spellings: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if name is None or (match[2] in ("and", "or") and name not in names):
            return match[0]
        spellings[key := f"n{len(spellings)}"] = name
        return f" {key} "

    try:
        with warnings.catch_warnings(action="ignore"):
            plain = " ".join(_TOKEN.sub(stand_in, text).translate(_SIGNS).split())
            tree = ast.parse(plain, mode="eval").body
        for node in ast.walk(tree):
            if isinstance(node, ast.Name):
                node.id = spellings[node.id]
    except (SyntaxError, ValueError, KeyError, RecursionError, MemoryError):
        raise InputError(f"cannot be read; {_fix_for(text)}") from None
    _check(tree, 0)
    if open_ended:
        return tree
    for name in _names(tree):
        if name not in names and name not in CONSTANTS:
            raise InputError(
                f"'{name}' names nothing that can be used here; {suggest(name, names)}"
            )
    return tree


def _without_remark(text: str, names: Collection[str], open_ended: bool) -> str:
    """Words may follow a #, but nothing that could be meant as a part of the formula."""
    marked = re.fullmatch(r"((?:`[^`]*`|[^`#])*)#(.*)", text, re.DOTALL)
    if marked is None:
        return text
    formula, remark = marked[1], marked[2].strip("# \t\r\n")
    if "\n" in remark or _could_go_on(remark.partition("#")[0], names, open_ended):
        raise InputError("contains #, which is no operator; remove it, or what follows it too")
    return formula


def _could_go_on(rest: str, names: Collection[str], open_ended: bool) -> bool:
    try:
        _tree(rest.lstrip("*/^<>=! "), names, open_ended)
    except InputError:
        return False
    return True


def _fix_for(text: str) -> str:
    if text.count("(") > text.count(")"):  # YAML ends `{formula: max(a, b)}` at the comma
        return "close each bracket, and put a formula that contains a comma in quotes"
    if re.search(r"(?<![<>=!])=(?!=)", text):
        return "write it like 'sin(x1) + 7 * x2^2', and test for equality with =="
    return "write it like 'sin(x1) + 7 * x2^2'"


def _names(tree: ast.expr) -> Iterator[str]:
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    return (n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in called)


def _check(node: ast.expr, depth: int) -> None:
    if depth > limits.EXPRESSION_NESTING:
        raise InputError(f"is nested deeper than the limit of {limits.EXPRESSION_NESTING} levels")
    children: list[ast.expr] = []
    match node:
        case ast.Constant(value=value) if type(value) in (int, float) and abs(value) < 1e308:  # type: ignore[arg-type]
            pass
        case ast.Name():
            pass
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            children = [node.operand]
        case ast.BinOp() if type(node.op) in (*_OPERATORS, ast.Pow):
            children = [node.left, node.right]
        case ast.Compare() if all(type(test) in _COMPARISONS for test in node.ops):
            children = [node.left, *node.comparators]
        case ast.BoolOp():
            children = node.values
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in (known := (*FUNCTIONS, RANK)):
                raise InputError(f"'{name}' is not a function; {suggest(name, known)}")
            if name in _OF_SEVERAL and len(node.args) < 2:
                raise InputError(
                    f"{name}() takes two arguments or more; for a vector, use `reduce`"
                )
            if name not in _OF_SEVERAL and len(node.args) != 1:
                raise InputError(f"{name}() takes one argument")
            children = node.args
        case _:
            raise InputError(
                "may contain only numbers, names, + - * / ^, comparisons and "
                f"{', '.join(FUNCTIONS)}"
            )
    for child in children:
        _check(child, depth + 1)
