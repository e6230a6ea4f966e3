"""SALib's parameter files and problem dicts as spec data."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.files.numbers import parse_number
from sobolrep.files.text import read_own_text

# SALib's name: ours, and the meaning of its "bounds" for each number of them.
_LAWS: dict[str, tuple[str, dict[int, tuple[str, ...]]]] = {
    "unif": ("uniform", {2: ("low", "high")}),
    "logunif": ("loguniform", {2: ("low", "high")}),
    "norm": ("normal", {2: ("mean", "sd")}),
    "truncnorm": ("normal", {4: ("low", "high", "mean", "sd")}),
    "lognorm": ("lognormal", {2: ("log_mean", "log_sd")}),
    "triang": ("triangular", {2: ("high", "mode"), 3: ("low", "high", "mode")}),
    "weibull": ("weibull", {2: ("shape", "scale"), 3: ("c", "scale", "loc")}),
}


def is_problem(data: Mapping[str, Any]) -> bool:
    return "names" in data and "bounds" in data and "inputs" not in data


def from_problem(problem: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that are a spec's, such as `design`, pass through."""
    names = [str(name) for name in problem["names"]]
    given = {key: problem.get(key) for key in ("bounds", "dists", "groups")}
    columns = {key: list(column) for key, column in given.items() if column is not None}
    columns = {"bounds": [], "dists": ["unif"] * len(names)} | columns
    # SALib samples a problem with a single group as if it had none.
    if len(set(map(str, columns.get("groups", ())))) < 2:
        columns["groups"] = names
    for key, column in columns.items():
        if len(column) != len(set(names)):
            raise InputError(
                f"The SALib problem needs one entry in '{key}' for each distinct name."
            )
    laws = [
        _law(dist, bounds, f"SALib input '{name}'")
        for name, dist, bounds in zip(names, columns["dists"], columns["bounds"], strict=True)
    ]
    own = {"names", "num_vars", "outputs", "sample_scaled", *given}
    rest = {key: value for key, value in problem.items() if key not in own}
    return _spec(names, laws, columns["groups"]) | rest


def from_parameter_file(path: Path) -> dict[str, Any]:
    names: list[str] = []
    laws, groups, blank = [], [], []
    for number, line in enumerate(read_own_text(path, limits.SPEC_BYTES).split("\n"), start=1):
        text, place = re.split(r"(?:^|\s)#", line)[0].strip(), f"{path}, line {number}"
        separator = next((mark for mark in ";\t," if mark in re.sub('"[^"]*"', "", text)), " ")
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error as error:
            raise InputError(f"{place}: {error}. Check its quotes.") from None
        cells = [cell.strip() for cell in cells]
        if not any(cells):
            continue
        if cells[3:4] == [""]:
            blank.append(place)
        while not cells[-1]:
            cells.pop()
        for cell in cells[1:3]:
            if separator != ";" and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell):
                raise InputError(
                    f"{place}: the comma in '{cell}' may mark decimals or thousands. "
                    "Write it with a decimal point."
                )
        bounds = [parse_number(cell.replace(",", ".")) for cell in cells[1:3]]
        if not (cells[0] and 3 <= len(cells) <= 5) or any(
            bound is None or bound != bound for bound in bounds
        ):
            raise InputError(
                f"{place}: expected `name, number, number[, group[, distribution]]` and no header."
            )
        if cells[0] in names:
            raise InputError(f"{place}: '{cells[0]}' appears twice. Keep one.")
        group, dist = [*cells[3:], "", ""][:2]
        names.append(cells[0])
        groups.append(cells[0] if group in ("", "NA") else group)
        laws.append(_law(dist or "unif", bounds, place))
    if not names:
        raise InputError(f"{path}: the file lists no parameters. Is it the right one?")
    if len(blank) > 1 and groups != names:
        raise InputError(
            f"{blank[1]}: SALib would make one group of all inputs whose group is empty. "
            "Write NA for no group, or give the group a name."
        )
    return _spec(names, laws, groups)


def _law(dist: str, bounds: Any, place: str) -> dict[str, Any]:
    if dist not in _LAWS:
        raise InputError(f"{place}: unknown distribution '{dist}'; {suggest(dist, _LAWS)}")
    name, forms = _LAWS[dist]
    try:
        law = dict(zip(forms[len(bounds)], map(float, bounds), strict=True))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{place}: {dist} takes the numbers {', '.join(forms[min(forms)])}."
        ) from None
    if dist == "triang":  # SALib gives the mode as a share of the range
        low = law.get("low", 0.0)
        law = {"low": low, "mode": low + law["mode"] * (law["high"] - low), "high": law["high"]}
    return {"distribution": "weibull_min" if "loc" in law else name, **law}


def _spec(names: list[str], laws: list[dict[str, Any]], groups: Sequence[Any]) -> dict[str, Any]:
    members: dict[str, list[str]] = {}
    for name, group in zip(names, groups, strict=True):
        members.setdefault(str(group), []).append(name)
    named = {
        f"{group}_group" if group in names else group: inputs
        for group, inputs in members.items()
        if inputs != [group]
    }
    return {"inputs": dict(zip(names, laws, strict=True))} | ({"groups": named} if named else {})
