"""The cells of an .xlsx workbook. A formula counts only if a spreadsheet has worked it out."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from gma_jax.tables.cell_rows import Sheet, check_extent
from gma_jax.tables.cells import FRACTION, cell_text
from gma_jax.tables.units import DASH, parse_unit


def xlsx_sheets(content: bytes, max_rows: int) -> list[Sheet]:
    from openpyxl import load_workbook

    # openpyxl shows either a cell's formula or its saved result, and only both tell a missing result from a blank.
    formulas, results = (load_workbook(io.BytesIO(content), read_only=True, data_only=flag) for flag in (False, True))
    cells = partial(_cells, max_rows, _awaits_calculation(content))
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(cells, sheet, results[sheet.title]),
            partial(_merged, sheet),
        )
        for sheet in formulas.worksheets
    ]


def _merged(sheet: Any) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """openpyxl gives merged ranges only when it holds every cell in memory, so they are taken from the sheet's XML."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        references = re.findall(rb"mergeCell [^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)", source.read())
    ends = (range_boundaries(reference.decode()) for reference in references)
    return [((top - 1, left - 1), (bottom - 1, right - 1)) for left, top, right, bottom in ends]


def _text(cell: Any) -> str:
    """Text in quotes or after a backslash is only printed, and may be a unit. A bare % scales the number."""
    form = (cell.number_format or "").partition(";")[0]
    printed = "".join(map("".join, re.findall(r'"([^"]*)"|\\(.)', form))).strip()
    is_scaled = "%" in re.sub(r'"[^"]*"|\\.', "", form)
    return cell_text(cell.value, FRACTION if is_scaled else printed * (parse_unit(printed) not in (None, DASH)))


def _awaits_calculation(content: bytes) -> bool:
    """Libraries that cannot calculate store 0 for every formula, and set this flag. openpyxl would assume it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb"fullCalcOnLoad=[\"'](1|true)", part) for part in parts)


def _cells(max_rows: int, awaits_calculation: bool, sheet: Any, result_sheet: Any, source: str) -> Iterator[list[str]]:
    def result(cell: Any, saved: Any) -> str:
        is_unsaved = (saved.value is None and saved.data_type != "str") or (awaits_calculation and saved.value == 0)
        if cell.data_type == "f" and is_unsaved:
            return cell.value if isinstance(cell.value, str) else "=..."
        return _text(saved)

    check_extent(source, sheet.max_row or 0, sheet.max_column or 0, max_rows=max_rows)
    # Some programs state too small a size, which would cut rows off.
    sheet.reset_dimensions()
    result_sheet.reset_dimensions()
    result_rows, count = enumerate(result_sheet.iter_rows(), 1), 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        check_extent(source, line, count // line, max_rows=max_rows)
        if any(cell.data_type == "f" for cell in row):
            saved = next(saved for saved_line, saved in result_rows if saved_line == line)
            yield [result(*pair) for pair in zip(row, saved, strict=True)]
        else:
            yield list(map(_text, row))
