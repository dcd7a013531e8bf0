"""The numbers in a table's columns."""

from collections.abc import Collection, Sequence

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.tables.cell_rows import Grid, Row, settings, without_lines
from gma_jax.tables.cells import CellError, DecimalMarkError, is_number, parse_numbers, quoted
from gma_jax.tables.rows.layout import Layout


def read_numbers(
    grid: Grid, layout: Layout, rows: list[Row], columns: Sequence[int], may_be_blank: Collection[int] = ()
) -> np.ndarray:
    """The numbers in the given columns, of shape (rows, columns)."""

    def cell_error(index: int, problem: str, *remedies: Remedy) -> InputError:
        row, column = rows[index // len(columns)], columns[index % len(columns)]
        name = quoted(layout.names[column]) if layout.names[column] else column + 1
        cell = quoted(cells[index]) if cells[index] else "the cell"
        return grid.error(row.line, f"{cell} in column {name} {problem}", *remedies)

    def without(faulty: np.ndarray) -> Remedy:
        return without_lines([rows[row].line for row in np.unique(np.flatnonzero(faulty) // len(columns))])

    cells = [row.cells[column] for row in rows for column in columns]
    is_filled = np.fromiter(map(bool, cells), bool, len(cells))
    is_required = np.tile(np.array([column not in may_be_blank for column in columns], bool), len(rows))
    values = np.full(len(cells), np.nan)
    try:
        mark = grid.options.decimal or _declared_decimal_mark(grid)
        values[is_filled] = parse_numbers(list(filter(None, cells)), grid.separator, mark)
    except CellError as error:
        index = int(np.flatnonzero(is_filled)[error.index])
        if isinstance(error, DecimalMarkError):
            remedies = [Remedy(f"For a decimal {mark}", decimal=mark) for mark in ("comma", "point")]
        else:
            faulty = is_filled & ~np.fromiter(map(is_number, cells), bool, len(cells))
            remedies = [without(faulty | (np.arange(len(cells)) == index))]
            remedies *= len(rows) == 1 or not faulty.reshape(len(rows), -1).any(axis=1).all()
            if remedies and len(layout.names) == 1 and index == 0:
                # Under a single name, nothing tells a word for a result from a unit that is not known.
                remedies.insert(0, Remedy("If it is a unit", **remedies[0].options, column_unit=Placeholder("1=UNIT")))
        raise cell_error(index, error.problem, *remedies) from None
    if (gaps := is_required & ~is_filled).any():
        problem = "is empty."
        raise cell_error(int(gaps.argmax()), problem, without(gaps))
    return values.reshape(len(rows), len(columns))


def _declared_decimal_mark(grid: Grid) -> str | None:
    for line, value in settings(grid.comments, "decimal"):
        if value.lower() not in ("comma", "point"):
            raise grid.error(line, f"{quoted(value)} is not a decimal mark. Write 'comma' or 'point'.")
        return "," if value.lower() == "comma" else "."
    return None
