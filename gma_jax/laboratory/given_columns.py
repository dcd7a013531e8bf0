"""Finding the columns that a user names or numbers."""

import shlex
from collections.abc import Collection, Mapping, Sequence

from gma_jax.errors import InputError
from gma_jax.laboratory.column_names import unit_and_words
from gma_jax.tables.cell_rows import Grid, quoted
from gma_jax.tables.cells import is_number
from gma_jax.tables.layout import Layout, count_numbers, find_header, fits_its_rows, layout_under
from gma_jax.tables.units import is_unit_row

_HEADER_ROWS = 20


def find_column(names: Sequence[str], wanted: str) -> int | None:
    """The one column of this name: exactly, or else ignoring case, or else ignoring its unit and punctuation too."""
    for key in (str.strip, lambda name: name.strip().casefold(), lambda name: unit_and_words(name)[1]):
        if key(wanted) and (found := [index for index, name in enumerate(names) if key(name) == key(wanted)]):
            return found[0] if len(found) == 1 else None
    return None


def require_column(grid: Grid, layout: Layout, wanted: str, option: str, extra: Sequence[str] = ()) -> int:
    """A column by its name, or by its number from 1."""
    position = None if wanted.startswith("#") and _number(wanted) else find_column(layout.names, wanted)
    if position is None and 0 < _number(wanted) <= len(layout.names):
        position = _number(wanted) - 1
    if position is None:
        names = ", ".join(map(quoted, filter(None, [*layout.names[:30], *extra])))
        raise InputError(
            f"{grid.source} has no single column {quoted(wanted)}. Give {option} a number from 1 to "
            f"{len(layout.names)}{f', or one of: {names}' if names else ''}."
        )
    return position


def layout_of_columns(grid: Grid, columns: Mapping[str, str], numeric: Collection[str]) -> Layout:
    """The header and rows of a table whose columns the user names or numbers."""
    names = [column for column in columns.values() if not _number(column)]
    if not names:
        return _layout_by_numbers(grid, [_number(column) - 1 for role, column in columns.items() if role in numeric])

    def found(cells: list[str]) -> list[bool]:
        return [find_column(cells, name) is not None for name in names]

    layout = find_header(grid, lambda cells: all(found(cells))) or find_header(grid, lambda cells: any(found(cells)))
    if layout is None:
        raise InputError(f"{grid.source} has no header with {quoted(names[0])}. Give --columns its number, from 1.")
    return layout


def columns_option(**roles: str) -> str:
    """The option that gives columns these roles, ready to paste."""
    return "--columns " + shlex.quote(",".join(f"{role}={column}" for role, column in roles.items()))


def _layout_by_numbers(grid: Grid, used: list[int]) -> Layout:
    """The header is the last row of words above the first with all the numbers. Titles above it may have some too."""
    rows = grid.rows
    start = next((index for index, row in enumerate(rows) if any(is_number(row.cell(at)) for at in used)), None)
    if start is None:
        raise InputError(f"{grid.source} has no numbers in those columns. Check --columns, which counts from 1.")
    complete = next((index for index, row in enumerate(rows) if all(is_number(row.cell(at)) for at in used)), start)
    for index in reversed(range(min(complete, start + _HEADER_ROWS))):
        cells = rows[index].cells
        if all(map(rows[index].cell, used)) and not count_numbers(cells) and not is_unit_row(cells):
            layout = layout_under(grid, rows[index], index + 1, lambda names: len(names) > max(used))
            if layout is not None and fits_its_rows(grid, layout):
                return layout
    above = rows[start - 1].cells if start else []
    units = [rows[start - 1]] if is_unit_row(above) else []
    if count_numbers(above) and not rows[start].cell(0):
        start -= 1  # The title of a first block, with its number.
    return Layout(
        None, [""] * max(len(row.cells) for row in rows[start:]), rows[: start - len(units)], units, rows[start:]
    )


def _number(column: str) -> int:
    digits = column.removeprefix("#")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 9 else 0
