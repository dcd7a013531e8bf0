"""A file as rows of text cells: the form that text files and workbooks share."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from gma_jax.errors import InputError, Remedy, TooLargeError
from gma_jax.tables.account import Account, runs
from gma_jax.tables.cells import count_numbers, is_missing_value
from gma_jax.tables.headings import is_unit_row
from gma_jax.tables.options import TableOptions

COMMENT_MARKS = ("#", "%", "//")
# Rows allowed beside the data, for titles, names and units.
HEADING_ROWS = 1000
MAX_COLUMNS = 2000
_CELLS_PER_ROW = 50


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str

    def cell(self, column: int) -> str:
        """Empty past the row's end."""
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """A workbook's sheet. ``cells`` reads its rows, given the name by which a message calls it."""

    name: str
    visible: bool
    cells: Callable[[str], Iterable[list[str]]]
    merged: Callable[[], Sequence[tuple[tuple[int, int], tuple[int, int]]]]
    """The first and last cell of each merged range, as a row and a column from 0. Call it after ``cells``."""


class Grid(NamedTuple):
    """``separator`` is empty for a workbook, and blanks where runs of space part the cells."""

    source: str
    rows: list[Row]
    comments: list[Row]
    separator: str
    account: Account
    sheet: str = ""
    options: TableOptions = TableOptions()
    block: str = ""
    """Its title or its number, if the file has several tables with headers of their own."""

    @property
    def keeps_empty_cells(self) -> bool:
        return not self.separator.startswith(" ")

    def error(self, line: int, message: str, *remedies: Remedy) -> InputError:
        """A refusal, with those of the remedies that this reader has options for."""
        offered: Sequence[object] = self.offered(remedies) or ["Correct the table, or remove what is in doubt."] * bool(
            remedies
        )
        return InputError(f"{self.source}, line {line}: {message}", *offered)

    def assume(self, message: str, *remedies: Remedy) -> None:
        self.account.assume(self.source, message, *self.offered(remedies))

    def leave_out(self, part: str, reason: str, *remedies: Remedy, expected: bool = False) -> None:
        self.account.leave_out(self.source, part, reason, *self.offered(remedies), expected=expected)

    def offered(self, remedies: Sequence[Remedy]) -> list[Remedy]:
        """Those of the remedies that this reader has options for."""
        return [remedy for remedy in remedies if self.options.offered.issuperset(remedy.options)]


def listed(lines: Iterable[int]) -> str:
    """Lines as an option takes them, such as ``3,7..9``."""
    return ",".join(str(first) if first == last else f"{first}..{last}" for first, last in runs(lines))


def without_lines(lines: Sequence[int]) -> Remedy:
    """The remedy for faults that only these rows have."""
    case = "To leave the row out" if len(lines) == 1 else f"To leave out the {len(lines):,} such rows"
    return Remedy(case, where=f"line!={listed(lines)}")


def collect(source: str, rows: Iterable[Row], separator: str, max_rows: int) -> Grid:
    """Sort rows from comments, leave out blank ones, and stop as soon as there are too many."""
    grid = Grid(source, [], [], separator, Account())
    for row in rows:
        first = next(filter(None, row.cells), "")
        if first:
            # A row of units may start with a per cent sign.
            is_units = first == "%" and grid.keeps_empty_cells and any(row.cells[1:])
            is_units = is_units and (not row.cells[0] or is_unit_row(row.cells))
            kept = grid.comments if is_comment(first) and not is_units else grid.rows
            kept.append(row)
            if len(row.cells) > MAX_COLUMNS and filled_width(row.cells) > MAX_COLUMNS:
                raise grid.error(row.line, f"the row has over {MAX_COLUMNS:,} cells. Give each test a row of its own.")
            if len(kept) > max_rows + HEADING_ROWS:
                raise too_many_rows(source, max_rows)
    if not any(count_numbers(row.cells) for row in grid.rows[:HEADING_ROWS]):
        # With no other data, these are specimens that are labelled #1, #2 and so on.
        labelled = [row for row in grid.comments if re.match(r"#\w", row.cells[0]) and count_numbers(row.cells[1:])]
        lines = {row.line for row in labelled}
        return grid._replace(
            rows=sorted(grid.rows + labelled), comments=[row for row in grid.comments if row.line not in lines]
        )
    return grid


def too_many_rows(source: str, max_rows: int) -> TooLargeError:
    return TooLargeError(
        f"{source} is over the limit of {max_rows:,} rows. Check that it is the right file, or keep fewer rows."
    )


def check_extent(source: str, height: int, width: int, *, max_rows: int) -> None:
    """Refuse a sheet that spans too many rows or cells."""
    if height > max_rows + HEADING_ROWS or height * width > _CELLS_PER_ROW * (max_rows + HEADING_ROWS):
        raise TooLargeError(
            f"{source} spans over the limit of {max_rows:,} rows or {_CELLS_PER_ROW * max_rows:,} cells, counting "
            "empty ones with formatting. Copy the table to a new workbook, or keep fewer rows."
        )


def is_comment(first_cell: str) -> bool:
    """Spreadsheet errors such as ``#N/A`` start like comments, but stand in rows of data."""
    return first_cell.startswith(COMMENT_MARKS) and (not first_cell.strip("#") or not is_missing_value(first_cell))


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def prose(row: Row) -> str:
    """A comment or title as plain words, without the separators and quotes that a spreadsheet adds."""
    return re.sub(r'[,;"|\s]+', " ", row.text[:500]).lstrip("#%/ ").rstrip()


def settings(rows: Iterable[Row], key: str) -> list[tuple[int, str]]:
    """The line and value of each ``key: value`` remark. The key is a regular expression."""
    pattern = re.compile(rf"(?:{key}) ?[:=] ?(.+)", re.IGNORECASE)
    return [(row.line, match[1]) for row in rows if (match := pattern.fullmatch(prose(row)))]
