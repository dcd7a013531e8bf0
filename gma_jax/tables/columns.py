"""Reading named columns from a user's table, in text or a workbook."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gma_jax.files import PathLike
from gma_jax.tables.account import Account, accounting
from gma_jax.tables.cell_rows import Grid, Row
from gma_jax.tables.cells import quoted
from gma_jax.tables.files.sheets import SMALLEST_BYTE_LIMIT, choose_sheet, read_grids
from gma_jax.tables.numbers import read_numbers
from gma_jax.tables.options import TableOptions
from gma_jax.tables.rows.data_rows import data_rows
from gma_jax.tables.rows.layout import find_header


class Table(NamedTuple):
    """Columns under the names that were asked for, and the file line of each row."""

    columns: dict[str, np.ndarray]
    lines: tuple[int, ...]


def read_columns(
    path: PathLike,
    names: Sequence[str],
    text: Sequence[str] = (),
    *,
    allow_blank: Sequence[str] = (),
    max_rows: int = 1_000_000,
) -> Table:
    """Read the number columns ``names``, and those of the ``text`` columns that the file has.

    Names match ignoring case and surrounding space; an exact match wins. Empty cells are NaN in the columns of
    ``allow_blank`` and an error in other number columns.
    """
    with accounting() as account:
        return _read_columns(path, names, text, allow_blank, max_rows, account)


def _read_columns(
    path: PathLike,
    names: Sequence[str],
    text: Sequence[str],
    allow_blank: Sequence[str],
    max_rows: int,
    account: Account,
) -> Table:
    wanted = [*names, *text]

    def has_names(cells: list[str]) -> bool:
        found = {_unescape(cell).casefold() for cell in cells}
        is_there = [name.strip().casefold() in found for name in names or wanted]
        return all(is_there) if names else any(is_there)

    def has_any_name(cells: list[str]) -> bool:
        return bool({_unescape(cell).casefold() for cell in cells} & {name.strip().casefold() for name in wanted})

    grid = choose_sheet(read_grids(path, max_rows, account, TableOptions()), path, has_names)
    layout = find_header(grid, has_names) or find_header(grid, has_any_name)
    if layout is None or layout.header is None:
        first = (grid.rows or grid.comments)[0]
        raise grid.error(
            first.line,
            f"expected a header with the columns {', '.join(names or wanted)}, but found {quoted(first.text)}. "
            "Add the header or correct its names.",
        )
    positions = _positions(grid, layout.header.line, layout.names, wanted)
    if missing := [name for name in names if name not in positions]:
        raise grid.error(
            layout.header.line,
            f"the header has no column {', '.join(missing)}, only {', '.join(map(quoted, layout.names[:30]))}. "
            "Add what is missing or correct the names.",
        )
    numeric = {name: position for name, position in positions.items() if name not in text}
    rows = data_rows(grid, layout, list(numeric.values()), max_rows)
    if not rows:
        raise grid.error(layout.header.line, "there are no rows under the header. Add the data.")
    may_be_blank = [numeric[name] for name in allow_blank if name in numeric]
    values = read_numbers(grid, layout, rows, list(numeric.values()), may_be_blank)
    columns = {name: column.copy() for name, column in zip(numeric, values.T, strict=True)}
    for name in text:
        if name in positions:
            columns[name] = _text_column(rows, positions[name])
    return Table(columns, tuple(row.line for row in rows))


def _positions(grid: Grid, line: int, header: list[str], wanted: Sequence[str]) -> dict[str, int]:
    header = [_unescape(name) for name in header]
    exact_names = {name.strip() for name in wanted}
    positions = {}
    for name in wanted:
        matches = [position for position, cell in enumerate(header) if cell == name.strip()] or [
            position
            for position, cell in enumerate(header)
            if cell.casefold() == name.strip().casefold() and cell not in exact_names
        ]
        if len(matches) > 1:
            raise grid.error(line, f"{len(matches)} columns are named {quoted(name)}. Rename or remove all but one.")
        if matches:
            positions[name] = matches[0]
    return positions


def _text_column(rows: list[Row], position: int) -> np.ndarray:
    cells = [_unescape(row.cells[position]) for row in rows]
    # In an array of fixed width, one long remark would set the size of every cell.
    is_wasteful = len(cells) * max(map(len, cells)) > SMALLEST_BYTE_LIMIT
    return np.array(cells, dtype=np.dtypes.StringDType() if is_wasteful else str)


def _unescape(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running text as a formula."""
    is_escaped = cell.startswith("'") and cell[1:].lstrip().startswith(("=", "+", "-", "@"))
    return cell[1:].strip() if is_escaped else cell
