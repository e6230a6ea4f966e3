"""The cells of an .xlsx file as text."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from sobolrep import limits
from sobolrep.errors import InputError


class Sheet(NamedTuple):
    rows: list[tuple[int, list[str]]]  # those that are not empty, with their numbers
    uncomputed: list[str]  # the addresses of formulas that were saved without a result


def read_sheets(path: Path, content: bytes) -> dict[str, Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.RESULT_FILE_BYTES:
                raise _too_large(path, f"{limits.RESULT_FILE_BYTES:,} bytes when it is unpacked")
        with warnings.catch_warnings(action="ignore"):
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            return {sheet.title: _sheet(path, sheet, formulas[sheet.title]) for sheet in results}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no common base for a damaged file's errors
        raise InputError(f"{path}: not a readable .xlsx file ({error}). Save it as .csv.") from None


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: the workbook is over the limit of {limit}. Save it as .csv.")


def _sheet(path: Path, results: Any, formulas: Any) -> Sheet:
    # Some programs state a wrong size. Excel ignores it, and openpyxl would stop there.
    results.reset_dimensions()
    formulas.reset_dimensions()
    rows, empty, width, read = [], set(), 0, 0
    for line, row in enumerate(results.iter_rows(), start=1):
        cells = ["" if cell.value is None else str(cell.value).strip() for cell in row]
        if any(cells):
            rows.append((line, cells))
            width = max(width, len(cells))
        read += len(cells)
        if max(read, width * len(rows)) > limits.WORKBOOK_CELLS:
            raise _too_large(path, f"{limits.WORKBOOK_CELLS:,} cells in a sheet")
        # A formula whose result is "" has a text type.
        empty |= {(line, i) for i, c in enumerate(row) if c.value is None and c.data_type == "n"}
    uncomputed = []
    if empty:  # otherwise the second reading of the sheet is spared
        uncomputed = [
            cell.coordinate
            for line, row in enumerate(formulas.iter_rows(), start=1)
            for i, cell in enumerate(row)
            if cell.data_type == "f" and (line, i) in empty
        ]
    return Sheet([(line, cells + [""] * (width - len(cells))) for line, cells in rows], uncomputed)
