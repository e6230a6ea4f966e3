"""Named formulas that may use one another: `derived` values, and outputs by formula."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

from sobolrep.errors import InputError
from sobolrep.spec.formula import Arithmetic, Formula, parse_formula
from sobolrep.spec.schema import Spec


def in_order(uses: Mapping[str, Collection[str]]) -> list[str]:
    """Each name after those that it uses."""
    try:
        return [name for name in TopologicalSorter(uses).static_order() if name in uses]
    except CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"{circle}, in a circle; give one of them another formula") from None


class Derived:
    def __init__(self, spec: Spec) -> None:
        self.names = [*spec.inputs, *spec.constants, *spec.derived]  # all that a formula may use
        parsed = {name: parse_formula(text, self.names) for name, text in spec.derived.items()}
        order = in_order({name: formula.names for name, formula in parsed.items()})
        self.formulas: dict[str, Formula] = {name: parsed[name] for name in order}

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that their values are made from."""
        needed = set(names)
        for name in reversed(self.formulas):
            needed |= self.formulas[name].names if name in needed else set()
        return needed

    def added_to(
        self, values: Mapping[str, Any], arithmetic: Arithmetic, needed: Collection[str]
    ) -> dict[str, Any]:
        known = dict(values)
        for name, formula in self.formulas.items():
            if name in needed:
                known[name] = formula.evaluate(known, arithmetic)
        return known
