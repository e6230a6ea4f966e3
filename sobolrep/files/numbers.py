"""Read numbers as Fortran, spreadsheets and people write them."""

import math
import re

_LONGEST = 2000  # characters; a whole line of a wide table may come as one cell
# Nearly all numbers are of this kind, which Python reads as it stands and which cannot overflow.
_PLAIN = re.compile(r"-?\d{1,30}(?:\.\d*)?(?:[eE][+-]?\d\d?)?", re.ASCII)
_DAMAGED = re.compile(r"[<>~\u2248]=? ?[+-]?[.,]?\d.*|[+-]?\d*[.,]+\d\S*( \S{1,6})?|\d+ ?[?*]+")
_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?:\.\d*)?|\.\d+))"
    # Fortran drops the letter from an exponent of three digits: 0.15-102.
    r"(?:[edq](?P<exponent>[+-]?\d+)|(?P<bare>[+-]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)
_MISSING = re.compile(
    r"|\*+|-+|\.|\?|[\u2013\u2014]|n\.?[/ ]?a\.?|<na>|null|none|nil|missing|fail(ed)?|error|\\n"
    r"|#\S+|[+-]?(nan[qs]?(\(\w*\))?|inf(inity)?|1\.#\w+)",
    re.IGNORECASE,
)
_GROUPING_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
}


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number in `text`; NaN for a spelling of "no value"; None for anything else."""
    if decimal == "." and _PLAIN.fullmatch(text):
        return float(text)
    text = text.strip().replace("\u2212", "-")
    if len(text) > _LONGEST:
        return None
    if decimal == ",":
        thousands = _GROUPED["."].fullmatch(text)
        if "." in text and not thousands and not _MISSING.fullmatch(text):
            return None
        text = (text.replace(".", "") if thousands else text).replace(",", ".")
    elif _GROUPED[","].fullmatch(text):
        text = text.replace(",", "")
    match = _NUMBER.fullmatch(_GROUPING_SPACES.sub("", text))
    if match is None or (match["bare"] and "." not in match["mantissa"]):
        return math.nan if _MISSING.fullmatch(text) else None
    value = float(f"{match['mantissa']}e{match['exponent'] or match['bare'] or 0}")
    return value if math.isfinite(value) else math.nan


def is_number(text: str) -> bool:
    """Whether `text` is a finite number with either decimal mark."""
    values = (parse_number(text, decimal) for decimal in ".,")
    return any(value is not None and not math.isnan(value) for value in values)


def is_quantity(text: str) -> bool:
    """Whether `text` is a number, perhaps with a unit or a currency sign."""
    return is_number(text) or is_number(re.sub(r"^-?[^\w\s+.,-] ?| ?[^\d\s]{1,6}$", "", text))


def is_damaged_number(text: str) -> bool:
    """Whether `text` is no number, but was surely meant as one: `<0.1`, `1.2.3` or `4.5 m`."""
    return bool(_DAMAGED.fullmatch(text[:100])) and not is_number(text)


def is_missing(text: str) -> bool:
    """Whether `text` marks no value. Words that may also name a column or a category do not."""
    return bool(_MISSING.fullmatch(text)) and text.lower() not in ("error", "none", "nil")


def rounding_of(text: str) -> float:
    """One unit in the last digit that `text` shows."""
    match = _NUMBER.search(text.replace(",", "."))
    if match is None:
        return 0.0
    decimals = len(match["mantissa"].partition(".")[2])
    return float(f"1e{int((match['exponent'] or match['bare'] or '0')[:6]) - decimals}")


def natural_key(text: str) -> str:
    """Sorts the numbers in names by their values, so that run2 comes before run10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), text)
