"""From a workbook to rows of cells. Calamine reads .xls and .ods; .xlsx needs a reader that shows formulas."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from gma_jax.errors import InputError
from gma_jax.tables.cell_rows import Grid, Row, Sheet, check_extent, collect, filled_width
from gma_jax.tables.cells import StoredNumber, cell_text
from gma_jax.tables.separators import split_text
from gma_jax.tables.xlsx import xlsx_sheets

_ZIP_MARK, _XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet's XML is several times as long as the same table in CSV.
_UNPACKED_FACTOR = 5


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MARK, _XLS_MARK))


def read_sheets(content: bytes, source: str, max_rows: int, max_bytes: int, wanted: str | None) -> list[Grid]:
    """One grid for each visible sheet, or for the one that is ``wanted``."""
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it skips. Values are not affected.
            warnings.simplefilter("ignore")
            sheets = _choose(_sheets(content, source, max_rows, max_bytes), source, wanted)
            return [_grid(sheet, f"{source}, sheet {sheet.name!r}", max_rows) for sheet in sheets]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage surfaces as almost any exception, and in calamine as a panic.
        raise InputError(
            f"{source} is damaged, has a password, or is no workbook ({error}). Save the table as CSV or .xlsx."
        ) from None


def _sheets(content: bytes, source: str, max_rows: int, max_bytes: int) -> list[Sheet]:
    if content.startswith(_ZIP_MARK):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _UNPACKED_FACTOR * max_bytes:
                raise InputError(
                    f"{source} unpacks to over the limit of {_UNPACKED_FACTOR * max_bytes / 1e6:g} MB. "
                    "Copy the table to a new workbook, or save it as CSV."
                )
            if "content.xml" not in archive.namelist():
                return xlsx_sheets(content, max_rows)
            _check_repeats(archive.read("content.xml"), source, max_rows)
    return _calamine_sheets(content, max_rows)


def _choose(sheets: list[Sheet], source: str, wanted: str | None) -> list[Sheet]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.visible]
    found = (
        [sheet for sheet in sheets if sheet.name == wanted]
        or [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]
    )
    if not found:
        names = ", ".join(repr(sheet.name) for sheet in sheets)
        raise InputError(f"{source} has no sheet {wanted!r}. Give --sheet one of: {names}.")
    return found[:1]


def _grid(sheet: Sheet, name: str, max_rows: int) -> Grid:
    filled = ((line, cells[: filled_width(cells)]) for line, cells in enumerate(sheet.cells(name), 1))
    rows = [Row(line, cells, "\t".join(cells)) for line, cells in filled if cells]
    if any(len(row.cells) > 1 or isinstance(row.cells[0], StoredNumber) for row in rows):
        return collect(name, rows, "", max_rows)._replace(sheet=sheet.name)
    # A CSV file opened in the wrong locale lands in the first column, a line to a cell.
    lines = {row.line: " ".join(row.text.splitlines()) for row in rows}
    text = "\n".join(lines.get(line, "") for line in range(1, max(lines, default=0) + 1))
    return split_text(text, name, max_rows)._replace(sheet=sheet.name)


def _calamine_sheets(content: bytes, max_rows: int) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def sheet_of(about: Any) -> Sheet:
        def cells(source: str) -> Iterator[list[str]]:
            sheet = book.get_sheet_by_name(about.name)
            check_extent(source, *(index + 1 for index in sheet.end or (0, 0)), max_rows=max_rows)
            return (list(map(cell_text, row)) for row in sheet.to_python(skip_empty_area=False))

        return Sheet(about.name, about.visible == SheetVisibleEnum.Visible, cells)

    return [sheet_of(about) for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]


def _check_repeats(xml: bytes, source: str, max_rows: int) -> None:
    """OpenDocument repeats a cell by a count, so a few bytes could fill the memory of a reader that expands it."""
    at = dict.fromkeys(("row", "column", "height", "width", "cells"), 0)

    def enter(tag: str, attributes: dict[str, str]) -> None:
        tag, attributes = tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if tag == "table":
            at.update(row=0, height=0, width=0, cells=at["cells"] + at["height"] * at["width"])
            check_extent(source, 1, at["cells"], max_rows=max_rows)
        elif tag == "table-row":
            at.update(row=at["row"] + int(attributes.get("number-rows-repeated", 1)), column=0)
        elif tag.endswith("table-cell"):
            at["column"] += int(attributes.get("number-columns-repeated", 1))
            if any("value" in key or key == "formula" for key in attributes):
                at.update(height=at["row"], width=max(at["width"], at["column"]))
                check_extent(source, at["height"], at["width"], max_rows=max_rows)

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.Parse(xml, True)
