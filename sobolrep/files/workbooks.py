"""The cells of an .xlsx file as text."""

import io
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep.errors import InputError


class Sheet(NamedTuple):
    rows: list[tuple[int, list[str]]]  # those that are not empty, with their numbers
    uncomputed: list[str]  # the addresses of formulas that were saved without a result


def read_sheets(path: Path, content: bytes) -> dict[str, Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return {sheet.title: _sheet(sheet, formulas[sheet.title]) for sheet in results}
    except Exception as error:  # openpyxl has no common base for a damaged file's errors
        raise InputError(f"{path}: not a readable .xlsx file ({error}). Save it as .csv.") from None


def _sheet(results: Any, formulas: Any) -> Sheet:
    # Some programs state a wrong size. Excel ignores it, and openpyxl would stop there.
    results.reset_dimensions()
    formulas.reset_dimensions()
    rows, empty = [], set()
    for line, row in enumerate(results.iter_rows(), start=1):
        cells = ["" if cell.value is None else str(cell.value).strip() for cell in row]
        if any(cells):
            rows.append((line, cells))
        # A formula whose result is "" has a text type.
        empty |= {(line, i) for i, c in enumerate(row) if c.value is None and c.data_type == "n"}
    uncomputed = [
        cell.coordinate
        for line, row in enumerate(formulas.iter_rows() if empty else (), start=1)
        for i, cell in enumerate(row)
        if cell.data_type == "f" and (line, i) in empty
    ]
    width = max((len(cells) for _, cells in rows), default=0)
    return Sheet([(line, cells + [""] * (width - len(cells))) for line, cells in rows], uncomputed)
