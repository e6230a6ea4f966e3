"""The text that each placeholder stands for in a run."""

import hashlib
import math
import sys
from collections.abc import Collection, Iterable
from pathlib import Path

from sobolrep.errors import RunFailed
from sobolrep.simulator.digits import digits_for, digits_of_formula, shortened
from sobolrep.simulator.runs import Row
from sobolrep.spec.arithmetic import SINGLE, single_number
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import Formula, parse_formula, parse_model_formula
from sobolrep.spec.placeholders import BUILT_IN, all_digits
from sobolrep.spec.schema import Spec

_HALF_BITS = 14  # seeds stay under 2^28, which every program that we know takes


def seed_of(study_seed: int, run: int) -> int:
    """From 1. It differs for each run, being a permutation (Feistel's) of the runs' numbers."""
    left, right = divmod(run, 1 << _HALF_BITS)
    for step in range(4):
        mixed = hashlib.blake2s(b"%d %d %d" % (study_seed, step, right), digest_size=2).digest()
        left, right = right, left ^ int.from_bytes(mixed) % (1 << _HALF_BITS)
    return (left << _HALF_BITS | right) + 1


def extra_columns(spec: Spec) -> list[str]:
    """What a table of rows holds beside the inputs."""
    is_taken = any("seed" in names for names in (spec.inputs, spec.constants, spec.derived))
    if spec.model and spec.model.replicates and not is_taken:
        return [*spec.derived, "seed"]
    return list(spec.derived)


class Substitution:
    def __init__(self, spec: Spec, folder: Path, rows: Iterable[Row]) -> None:
        """`rows` are the design's."""
        self.fixed = {"spec_dir": str(folder), "python": sys.executable}
        self.fixed |= {name: str(value) for name, value in spec.constants.items()}
        self.columns = [*spec.inputs, *extra_columns(spec)]
        self.derived, self.study_seed = Derived(spec), spec.design.seed or 0
        self.has_seed = "seed" not in self.derived.names
        self.digits = digits_for(spec, rows)  # significant ones, of each real input
        self.names = {*self.derived.names, *BUILT_IN}
        self._formulas: dict[str, tuple[Formula, int]] = {}

    def values(self, row: Row) -> dict[str, str]:
        return _Values(self, row)

    def in_table(self, row: Row) -> Row:
        values = self.values(row)
        return Row(row.run, {name: values[name] for name in (*row.values, *self.columns)})

    def formula(self, text: str) -> tuple[Formula, int]:
        """Of a placeholder or a derived value, with the digits that its inputs ask for."""
        if text not in self._formulas:
            formula = self.derived.formulas.get(text) or parse_formula(text, self.names)
            uses = self.derived.behind(formula.names)
            self._formulas[text] = formula, digits_of_formula(self.digits, uses)
        return self._formulas[text]

    def behind(self, placeholders: Collection[str], model_formula: str | None = None) -> set[str]:
        """The names that these are made from."""
        names = {name for text in set(placeholders) for name in self.formula(text)[0].names}
        if model_formula:
            names |= parse_model_formula(model_formula, self.derived.names).names
        return self.derived.behind({*names, *self.derived.formulas.keys() & {*placeholders}})

    def derived_among(self, names: Collection[str]) -> dict[str, str]:
        return {n: "".join(f.text.split()) for n, f in self.derived.formulas.items() if n in names}


class _Values(dict[str, str]):
    """Under `name:` is the text with every digit. Formulas are worked out when they are needed."""

    def __init__(self, substitution: Substitution, row: Row) -> None:
        super().__init__(substitution.fixed | row.values, run=str(row.run))
        self._substitution, self._run = substitution, row.run
        for name, digits in substitution.digits.items():
            self[name], self[f"{name}:"] = shortened(row.values[name], digits), row.values[name]

    def __missing__(self, text: str) -> str:
        if text == "seed":
            return str(seed_of(self._substitution.study_seed, self._run))
        formula, digits = self._substitution.formula(text)
        names = formula.names & self._substitution.names
        texts = {name: all_digits(self, name) for name in names}
        try:
            value = formula.evaluate({n: single_number(t) for n, t in texts.items()}, SINGLE)
            if not math.isfinite(value):
                raise OverflowError("it is too large")
        except (ArithmeticError, ValueError) as error:
            given = ", ".join(f"{name} = {self[name]}" for name in sorted(names))
            raise RunFailed("formula has no value", f"{text} for {given} ({error})") from None
        self[text], self[f"{text}:"] = shortened(repr(value), digits), repr(value)
        return self[text]
