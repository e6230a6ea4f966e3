"""Tell a row of units from a row of names or of failed values."""

import re

_SYMBOL = re.compile(
    r"[pnu\u00b5\u03bcmcdhkMGT]?(m|g|s|A|K|mol|Hz|N|Pa|J|W|Wh|VA?|C|F|H|T|S|[lL]|t|bar|eV|rad|Ohm|Ω)"
    r"|(?i:%|‰|°[cfk]?|deg(ree)?s?[cfk]?|sec(ond)?s?|min(ute)?s?|h|hrs?|hours?|d|days?|y(ea)?rs?"
    r"|ha|in|ft|mi|lbf?s?|[kp]si|atm|rpm|pp[mb]|db|mph|gal|cfs|met(er|re)s?|tons?|tonnes?|veh"
    r"|k?(eur|usd|gbp|[$€£])|units?|unitless|dimensionless|count|percent|fraction|ratio)"
)
_BRACKETED = re.compile(r"\[.*\]|\(.*\)")
_BETWEEN_SYMBOLS = re.compile(r"[-/*^.·()\s\d²³¹⁻]+")
_NO_UNIT = ("", "-", "--", "\u2013", "#")


def are_units(cells: list[str], header: list[str]) -> bool:
    """Only known symbols count, or a row like `diverged, diverged` would be passed over."""
    stated = [cell for cell in cells if cell not in _NO_UNIT]
    # Dashes alone may be a failed run, but that would have its number.
    numbered = "run" in map(str.lower, header)
    return (bool(stated) or numbered) and all(map(_is_unit, stated))


def _is_unit(cell: str) -> bool:
    if _BRACKETED.fullmatch(cell):
        return not re.fullmatch(r"(?i).([-+\d.,e ]{2,}|[02-9]|nan?|null|none|fail\w*).", cell)
    symbols = list(filter(None, _BETWEEN_SYMBOLS.split(cell)))
    is_quantity = re.match(r"[-.]?\d(?!/)", cell)
    known = all(map(_SYMBOL.fullmatch, symbols))
    return bool(symbols) and known and not is_quantity and cell != "N/A"
