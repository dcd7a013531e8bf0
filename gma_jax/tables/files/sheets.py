"""A file of any kind as grids of cells, and choosing the one that holds the table."""

import re
from collections.abc import Sequence
from typing import Any

from gma_jax.errors import InputError, Remedy
from gma_jax.files import CSV_FORMAT_VERSION, PathLike, read_bytes
from gma_jax.tables.account import Account
from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, prose, too_many_rows
from gma_jax.tables.cells import cell_text, count_numbers
from gma_jax.tables.files.ags_groups import is_ags, split_groups
from gma_jax.tables.files.decoding import decode
from gma_jax.tables.files.separators import split_text
from gma_jax.tables.files.workbooks import is_workbook, read_sheets, sheet_remedies
from gma_jax.tables.options import TableOptions
from gma_jax.tables.rows.layout import Recogniser, find_header
from gma_jax.tables.rows.stacked import upright

_BYTES_PER_ROW = 200
SMALLEST_BYTE_LIMIT = 20_000_000


def read_grids(path: PathLike, max_rows: int, account: Account, options: TableOptions) -> list[Grid]:
    """The cells of a text file, of a workbook's sheets or of an AGS4 file's groups. The content tells which.

    A workbook gives its visible sheets, or only the one that is named, or numbered from 1.
    """
    max_bytes = max(_BYTES_PER_ROW * max_rows, SMALLEST_BYTE_LIMIT)
    content = read_bytes(path, max_bytes)
    if is_workbook(content):
        grids = read_sheets(content, str(path), max_rows, max_bytes, options.sheet, account)
    elif is_ags(text := decode(content, path)):
        grids = split_groups(text, str(path), max_rows)
    elif options.sheet is not None:
        raise InputError(f"{path} is a text file, which has no sheets. Leave --sheet out.")
    else:
        grids = [split_text(text, str(path), max_rows, options.decimal)]
    grids = [grid._replace(account=account, options=options) for grid in grids if grid.rows or grid.comments]
    if not grids:
        raise InputError(f"{path} is empty. Check that it is the right file and that it was saved.")
    for grid in grids:
        _check_version(grid)
    return grids


def choose_sheets(grids: list[Grid], path: PathLike, recognises: Recogniser) -> list[Grid]:
    """Those that the user names, each as a block of the whole; or else the only one that may hold the table."""
    if len(grids) > 1 and grids[0].options.sheet is not None:
        return [upright(grid, recognises)._replace(block=grid.sheet) for grid in grids]
    return [choose_sheet(grids, path, recognises, may_be_several=True)]


def choose_sheet(grids: list[Grid], path: PathLike, recognises: Recogniser, may_be_several: bool = False) -> Grid:
    """The only grid that may hold the table, with a row for each of its records."""
    grids = [upright(grid, recognises) for grid in grids]
    if len(grids) == 1:
        return grids[0]
    has_option = "sheet" in grids[0].options.offered
    with_numbers = [grid for grid in grids if any(count_numbers(row.cells) for row in grid.rows[:HEADING_ROWS])]
    with_table = [grid for grid in grids if any(count_numbers(row.cells) > 1 for row in grid.rows[:HEADING_ROWS])]
    with_header = [grid for grid in grids if find_header(grid, recognises)]
    candidates = with_header or with_table or grids
    if not has_option:
        candidates = [grid for grid in with_header if grid in with_table] or candidates
    chosen, *others = [grid for grid in candidates if grid in with_numbers] or candidates
    if others:
        names = [grid.sheet for grid in (chosen, *others)]
        together = [Remedy("For all of them", sheet=",".join(names))] * (may_be_several and "," not in "".join(names))
        remedies = sheet_remedies(names) + together if has_option else ["Save one as a file of its own."]
        raise InputError(
            f"{path} has several sheets that may hold the table: {', '.join(map(repr, names))}.", *remedies
        )
    for grid in (grid for grid in with_numbers if grid is not chosen):
        chosen.account.leave_out(
            str(path),
            f"sheet {grid.sheet!r}",
            f"only sheet {chosen.sheet!r} has the column names",
            *sheet_remedies([grid.sheet] * has_option),
            expected=grid not in with_table,
        )
    return chosen


def grid_of_columns(columns: Sequence[tuple[str, Sequence[Any]]], source: str, max_rows: int, account: Account) -> Grid:
    """A table in memory. Its header counts as line 1."""
    if len({len(values) for _, values in columns}) > 1:
        raise InputError(f"The columns of {source} differ in length. Give each the same.")
    if len(columns[0][1]) > max_rows:
        raise too_many_rows(source, max_rows)
    lines = zip(*([name, *map(cell_text, values)] for name, values in columns), strict=True)
    rows = [Row(line, list(cells), "\t".join(cells)) for line, cells in enumerate(lines, 1)]
    return Grid(source, rows, [], "", account)


def _check_version(grid: Grid) -> None:
    for comment in grid.comments[:HEADING_ROWS]:
        version = re.match(r"gma_jax table format version (\d+)", prose(comment))
        if version and int(version[1]) > CSV_FORMAT_VERSION:
            raise grid.error(
                comment.line,
                f"the table has format version {version[1]}, and this gma_jax reads up to version "
                f"{CSV_FORMAT_VERSION}. Please upgrade gma_jax.",
            )
