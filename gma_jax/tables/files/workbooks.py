"""From a workbook to rows of cells. Calamine reads .xls and .ods; .xlsx needs a reader that shows formulas."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from gma_jax.errors import InputError, Remedy, TooLargeError
from gma_jax.tables.account import Account
from gma_jax.tables.cell_rows import Grid, Row, Sheet, check_extent, collect, filled_width
from gma_jax.tables.cells import FRACTION, MergedNumber, StoredNumber, cell_text
from gma_jax.tables.files.ods import Formatting, scan_ods
from gma_jax.tables.files.separators import split_text
from gma_jax.tables.files.xlsx import xlsx_sheets

_ZIP_MARK, _XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A sheet's XML is several times as long as the same table in CSV.
_UNPACKED_FACTOR = 5


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP_MARK, _XLS_MARK))


def read_sheets(
    content: bytes, source: str, max_rows: int, max_bytes: int, wanted: str | None, account: Account
) -> list[Grid]:
    """One grid for each visible sheet, or for those that are ``wanted``."""
    try:
        with account.hearing(source, "The workbook's reader"):
            sheets = _sheets(content, source, max_rows, max_bytes)
            chosen = _choose(sheets, source, wanted)
            for sheet in (sheet for sheet in sheets if sheet not in chosen):
                reason = "it is hidden" if wanted is None else "--sheet names another"
                account.leave_out(source, f"sheet {sheet.name!r}", reason, expected=True)
            return [_grid(sheet, f"{source}, sheet {sheet.name!r}", max_rows) for sheet in chosen]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # Damage surfaces as almost any exception, and in calamine as a panic.
        raise InputError(
            f"{source} is damaged, has a password, or is not a workbook ({error}). Save the table as CSV or .xlsx."
        ) from None


def sheet_remedies(names: Sequence[str]) -> list[Remedy]:
    return [Remedy(f"For {name!r}", sheet=name) for name in names]


def _sheets(content: bytes, source: str, max_rows: int, max_bytes: int) -> list[Sheet]:
    if content.startswith(_ZIP_MARK):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _UNPACKED_FACTOR * max_bytes:
                raise TooLargeError(
                    f"{source} unpacks to over the limit of {_UNPACKED_FACTOR * max_bytes / 1e6:g} MB. "
                    "Copy the table to a new workbook, or save it as CSV."
                )
            if "content.xml" not in archive.namelist():
                return xlsx_sheets(content, max_rows)
            return _calamine_sheets(content, max_rows, scan_ods(archive.read("content.xml"), source, max_rows))
    return _calamine_sheets(content, max_rows, None)


def _choose(sheets: list[Sheet], source: str, wanted: str | None) -> list[Sheet]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.visible]
    if "," in wanted and not any(sheet.name == wanted for sheet in sheets):
        return [_choose(sheets, source, part)[0] for part in dict.fromkeys(wanted.split(","))]
    found = (
        [sheet for sheet in sheets if sheet.name == wanted]
        or [sheet for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
        or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted.strip()]
    )
    if not found:
        raise InputError(f"{source} has no sheet {wanted!r}.", *sheet_remedies([sheet.name for sheet in sheets]))
    return found[:1]


def _grid(sheet: Sheet, name: str, max_rows: int) -> Grid:
    table = list(sheet.cells(name))
    _fill_merged(table, sheet.merged())
    filled = ((line, cells[: filled_width(cells)]) for line, cells in enumerate(table, 1))
    rows = [Row(line, cells, "\t".join(cells)) for line, cells in filled if cells]
    if any(len(row.cells) > 1 or isinstance(row.cells[0], StoredNumber) for row in rows):
        return collect(name, rows, "", max_rows)._replace(sheet=sheet.name)
    # A CSV file opened in the wrong locale lands in the first column, a line to a cell.
    lines = {row.line: " ".join(row.text.splitlines()) for row in rows}
    text = "\n".join(lines.get(line, "") for line in range(1, max(lines, default=0) + 1))
    return split_text(text, name, max_rows)._replace(sheet=sheet.name)


def _fill_merged(table: list[list[str]], ranges: Sequence[tuple[tuple[int, int], tuple[int, int]]]) -> None:
    """A merged cell fills its range. A title, which has its row to itself, stays one cell."""
    width = max(map(filled_width, table), default=0)
    # Ranges do not overlap, so this many cells bound the work even where a damaged file says that they do.
    left_to_fill = width * len(table)
    for (top, left), (bottom, right) in ranges:
        if top >= len(table) or left >= len(table[top]) or not (cell := table[top][left]):
            continue
        if left == 0 < right and sum(map(bool, table[top])) == 1:
            continue
        end = min(right + 1, width)
        # A number that spans columns is one result, and not one for each of them.
        end = left + 1 if isinstance(cell, StoredNumber) else end
        for cells in table[top : bottom + 1]:
            if (left_to_fill := left_to_fill - (end - left)) < 0:
                raise ValueError("its merged cells overlap")
            cells += [""] * (end - len(cells))
            cells[left:end] = [cell] * (end - left)
            cell = MergedNumber(cell) if type(cell) is StoredNumber else cell


def _calamine_sheets(content: bytes, max_rows: int, ods: dict[str, Formatting] | None) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def sheet_of(about: Any) -> Sheet:
        merged, percentages = (ods or {}).get(about.name) or Formatting([], set())

        def cells(source: str) -> Iterator[list[str]]:
            sheet = book.get_sheet_by_name(about.name)
            check_extent(source, *(index + 1 for index in sheet.end or (0, 0)), max_rows=max_rows)
            # Calamine knows the merged cells only of .xls, and raises an error if it is asked for those of .ods.
            if ods is None:
                merged.extend(sheet.merged_cell_ranges or ())
            for index, row in enumerate(sheet.to_python(skip_empty_area=False)):
                yield [
                    cell_text(value, FRACTION * ((index, column) in percentages)) for column, value in enumerate(row)
                ]

        return Sheet(about.name, about.visible == SheetVisibleEnum.Visible, cells, lambda: merged)

    return [sheet_of(about) for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
