"""xlsx workbooks."""

import io
import re
import warnings
from typing import Any

from verifier.audit.extra import require
from verifier.audit.read.grid import Grid, quoted, trim
from verifier.model.errors import VerifyError, unknown_name


def _text(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return trim(str(value))


def read_workbook(name: str, data: bytes, sheet: str | None) -> dict[str, Grid]:
    """The named sheet, or else every visible one that is not empty."""
    require("openpyxl")
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            saved, typed = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
                for results in (True, False)
            )
            titles = [s.title for s in saved.worksheets if sheet or s.sheet_state == "visible"]
            if sheet is not None and sheet not in titles:
                raise VerifyError(f"{name}: {unknown_name('sheet', sheet, titles)}")
            grids = {t: _sheet(name, saved[t], typed[t]) for t in ([sheet] if sheet else titles)}
    except (VerifyError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes it meet.
        raise VerifyError(f"{name}: cannot be read as an xlsx workbook: {error}") from None
    return {title: grid for title, grid in grids.items() if grid.columns}


def _sheet(name: str, saved: Any, typed: Any) -> Grid:
    # Some programs state a wrong size, at which openpyxl would stop reading.
    saved.reset_dimensions()
    typed.reset_dimensions()
    rows, numbers, unreadable, blank = [], set(), {}, set()
    for r, cells in enumerate(saved.iter_rows()):
        row = [_text(cell.value) for cell in cells]
        for k, cell in enumerate(cells):
            if cell.value is None:
                if hasattr(cell, "coordinate") and cell.data_type == "n":
                    blank.add((r, k))
            elif cell.data_type == "e":
                unreadable[r, k] = f"cell {cell.coordinate} holds the error {cell.value}"
            elif cell.data_type == "n" and not row[k].isdigit():
                numbers.add(row[k])
            elif cell.data_type == "n" and re.fullmatch("00+", cell.number_format or ""):
                row[k] = row[k].zfill(len(cell.number_format))
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    for r, cells in enumerate(typed.iter_rows() if blank else ()):
        for k, cell in enumerate(cells):
            if cell.data_type == "f" and (r, k) in blank:
                rows[r] += [""] * (k + 1 - len(rows[r]))
                rows[r][k] = "="
                unreadable[r, k] = (
                    f"cell {cell.coordinate} holds a formula whose result was not saved. "
                    "Open the workbook in a spreadsheet and save it, or store the cell as text"
                )
    return Grid.of(
        enumerate(rows, 1),
        name=name,
        format=f"sheet {quoted(saved.title)} of an xlsx workbook",
        unit="row",
        numbers=frozenset(numbers),
        unreadable=unreadable,
    )
