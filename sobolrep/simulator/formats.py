"""Check, before any run, that every value reaches the program and can be told from the others."""

import contextlib
from collections.abc import Iterable

from sobolrep.errors import InputError, RunFailed, listing
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Row
from sobolrep.spec.derived import Derived
from sobolrep.spec.formula import parse_output_formula
from sobolrep.spec.schema import Spec

_ENOUGH_VALUES = 30


def format_warnings(recipe: Recipe, spec: Spec, rows: Iterable[Row]) -> list[str]:
    """Raises if a field overflows or never varies."""
    formatted = list({str(p): p for p in recipe.placeholders if p.format}.values())
    if not formatted:
        rows = ()  # they take time to spell
    seen = [(set[str](), set[str]()) for _ in formatted]
    for values in map(recipe.values, rows):
        for placeholder, (given, shown) in zip(formatted, seen, strict=True):
            with contextlib.suppress(RunFailed):  # the run will tell of a formula with no value
                rendered = placeholder.render(text := placeholder.pick(values))
                if len(given) < _ENOUGH_VALUES or len(shown) < _ENOUGH_VALUES:
                    shown.add(rendered)
                if len(given) < _ENOUGH_VALUES:
                    given.add(text)
    coarse = []
    for placeholder, (given, shown) in zip(formatted, seen, strict=True):
        if len(shown) == 1 < len(given):
            raise InputError(
                f"{placeholder} rounds every value to '{shown.pop().strip()}'. "
                "Show more digits, or use a format like .6e."
            )
        if len(shown) < 0.8 * len(given):
            coarse.append(f"{placeholder} rounds all values to only {len(shown)} different ones.")
    if len(coarse) > 3:
        coarse[3:] = [f"So do {len(coarse) - 3} more."]
    warnings = [f"{' '.join(coarse)} Show more digits."] if coarse else []
    in_formulas = Derived(spec).behind(
        name
        for output in spec.outputs.values()
        if output.formula
        for name in parse_output_formula(
            output.formula, [*spec.inputs, *spec.outputs], open_ended=True
        ).names
    )
    if unused := [name for name in spec.inputs if name not in recipe.names_passed | in_formulas]:
        warnings.append(f"No placeholder passes these inputs to the program: {listing(unused)}.")
    if spec.replicates > 1 and not recipe.passes_run_number:
        warnings.append(
            "No placeholder passes {{seed}}, so replicates differ only if the program seeds itself."
        )
    return warnings
