"""Check, before any run, that every value reaches the program and can be told from the others."""

from collections.abc import Callable, Iterable, Sequence

from sobolrep.errors import InputError, listing
from sobolrep.simulator.recipe import Recipe

_ENOUGH_VALUES = 30


def format_warnings(
    recipe: Recipe, inputs: Sequence[str], runs: int, texts_of: Callable[[str], Iterable[str]]
) -> list[str]:
    """Raises if a field overflows or never varies. `texts_of` gives an input's values."""
    warnings = []
    for placeholder in {str(p): p for p in recipe.placeholders if p.format}.values():
        if placeholder.name not in inputs:
            placeholder.render((recipe.fixed | {"run": str(runs)})[placeholder.name])
            continue
        given: set[str] = set()
        shown: set[str] = set()
        for text in texts_of(placeholder.name):
            rendered = placeholder.render(text)
            for seen, item in ((given, text), (shown, rendered)):
                if len(seen) < _ENOUGH_VALUES:
                    seen.add(item)
        if len(shown) == 1 < len(given):
            raise InputError(
                f"{placeholder} rounds every value to '{shown.pop().strip()}'. "
                "Show more digits, or use a format like .6e."
            )
        if len(shown) < 0.8 * len(given):
            warnings.append(
                f"{placeholder} rounds all values to only {len(shown)} different ones. "
                "Show more digits."
            )
    used = {placeholder.name for placeholder in recipe.placeholders}
    unused = [name for name in inputs if name not in used]
    if unused and not (recipe.model.batch or recipe.model.dakota):
        warnings.append(f"No placeholder passes these inputs to the program: {listing(unused)}.")
    return warnings
