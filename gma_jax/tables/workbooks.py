"""From an .xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from gma_jax.errors import InputError
from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, collect, filled_width
from gma_jax.tables.cells import StoredNumber
from gma_jax.tables.separators import split_text

# A sheet's XML is several times as long as the same table in CSV.
_UNPACKED_FACTOR = 5
_CELLS_PER_ROW = 50


def read_sheets(content: bytes, source: str, max_rows: int, max_bytes: int) -> list[Grid]:
    """One grid for each visible sheet."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _UNPACKED_FACTOR * max_bytes:
                raise InputError(
                    f"{source} unpacks to over the limit of {_UNPACKED_FACTOR * max_bytes / 1e6:g} MB. "
                    "Copy the table to a new workbook, or save it as CSV."
                )
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips. Values are not affected.
            warnings.simplefilter("ignore")
            return _grids(content, source, max_rows)
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as almost any exception of zipfile, XML parsers or openpyxl.
        raise InputError(
            f"{source} is damaged or is not an .xlsx workbook ({error}). Save the table as CSV or .xlsx."
        ) from None


def _grids(content: bytes, source: str, max_rows: int) -> list[Grid]:
    from openpyxl import load_workbook

    # openpyxl shows either a cell's formula or its saved result, and only both tell a missing result from a blank.
    formulas, results = (load_workbook(io.BytesIO(content), read_only=True, data_only=flag) for flag in (False, True))
    grids = []
    for sheet in formulas.worksheets:
        if sheet.sheet_state == "visible":
            name = f"{source}, sheet {sheet.title!r}"
            rows = list(_rows(sheet, results[sheet.title], name, max_rows))
            if any(len(row.cells) > 1 or isinstance(row.cells[0], StoredNumber) for row in rows):
                grids.append(collect(name, rows, "", max_rows))
            else:
                grids.append(split_text(_pasted_text(rows), name, max_rows))
    return grids


def _pasted_text(rows: list[Row]) -> str:
    """A CSV file opened in the wrong locale lands in the first column, a line to a cell."""
    lines = {row.line: " ".join(row.text.splitlines()) for row in rows}
    return "\n".join(lines.get(line, "") for line in range(1, max(lines, default=0) + 1))


def _rows(sheet: Any, result_sheet: Any, name: str, max_rows: int) -> Iterator[Row]:
    row_limit = max_rows + HEADING_ROWS
    too_large = InputError(
        f"{name} spans over the limit of {max_rows:,} rows or {_CELLS_PER_ROW * max_rows:,} cells, counting empty "
        "ones with formatting. Copy the table to a new workbook, or thin it."
    )
    height, width = sheet.max_row or 0, sheet.max_column or 0
    if height > row_limit or height * width > _CELLS_PER_ROW * row_limit:
        raise too_large
    # Some programs state too small a size, which would cut rows off.
    sheet.reset_dimensions()
    result_sheet.reset_dimensions()
    result_rows = enumerate(result_sheet.iter_rows(), 1)
    cell_count = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cell_count += len(row)
        if line > row_limit or cell_count > _CELLS_PER_ROW * row_limit:
            raise too_large
        if any(cell.data_type == "f" for cell in row):
            results = next(results for result_line, results in result_rows if result_line == line)
            cells = [_result(cell, result) for cell, result in zip(row, results, strict=True)]
        else:
            cells = [_text(cell.value) for cell in row]
        if width := filled_width(cells):
            yield Row(line, cells[:width], "\t".join(cells[:width]))


def _result(cell: Any, result: Any) -> str:
    is_unsaved = cell.data_type == "f" and result.value is None and result.data_type != "str"
    if is_unsaved:
        return cell.value if isinstance(cell.value, str) else "=..."
    return _text(result.value)


def _text(value: Any) -> str:
    if type(value) in (int, float):
        return StoredNumber(repr(value))
    return "" if value is None else str(value).strip()
