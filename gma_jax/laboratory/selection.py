"""The columns and rows of a table that the user's options leave, with their labels and numbers."""

import shlex
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Self

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory.column_names import unit_and_words
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.stress_units import stress_factors
from gma_jax.tables.blocks import BLOCK_COLUMN, label_column, split_blocks
from gma_jax.tables.cell_rows import Grid, Row, quoted
from gma_jax.tables.cells import is_number
from gma_jax.tables.columns import read_numbers
from gma_jax.tables.conditions import Condition
from gma_jax.tables.data_rows import data_rows
from gma_jax.tables.layout import Layout, count_numbers, find_header
from gma_jax.tables.units import is_unit_row

_SHOWN_VALUES = 12


@dataclass(frozen=True, eq=False)
class Selection:
    """Rows of data. ``labels`` holds the columns that are not numbers, as they are asked for."""

    grid: Grid
    layout: Layout
    rows: list[Row]
    labels: dict[int | str, list[str]] = field(default_factory=dict)
    """By position, or ``"line"`` and ``"block"``."""

    @classmethod
    def of(
        cls, grid: Grid, layout: Layout, used: list[int], labelled: Collection[int], reading: Reading, max_rows: int
    ) -> Self:
        """The rows that meet the conditions, given the columns of numbers and of labels that will be read."""
        grid = grid._replace(decimal=reading.decimal)
        rows, titles = split_blocks(layout, used)
        whole = cls(grid, layout, rows, {"line": [str(row.line) for row in rows]})
        whole.labels.update({BLOCK_COLUMN: titles} if titles else {})
        asked = [whole.find(name) for name in (*(condition.name for condition in reading.where), *reading.group_by)]
        for column in {*labelled, *asked} - set(whole.labels):
            assert isinstance(column, int)
            whole.labels[column] = label_column(rows, column, used)
        chosen = whole
        for condition in reading.where:
            chosen = chosen._meeting(condition)
        checked = data_rows(grid, layout._replace(rows=chosen.rows), used, max_rows)
        if not chosen.rows:
            # All rows may have labels that start like comments.
            chosen = replace(chosen, rows=checked)
            chosen.labels.update(
                {key: [row.cell(key) if isinstance(key, int) else "" for row in checked] for key in chosen.labels}
            )
        return chosen.take([index < len(checked) for index in range(len(chosen.rows))])

    def find(self, name: str) -> int | str:
        """The key in ``labels`` of a column that the user names."""
        if name.casefold() in self.labels and find_column(self.layout.names, name) is None:
            return name.casefold()
        return require_column(
            self.grid,
            self.layout,
            name,
            "--where or --group-by",
            ["line", BLOCK_COLUMN][: 1 + (BLOCK_COLUMN in self.labels)],
        )

    def take(self, keep: Sequence[bool]) -> Self:
        labels = {key: list(compress(cells, keep)) for key, cells in self.labels.items()}
        return replace(self, rows=list(compress(self.rows, keep)), labels=labels)

    def name(self, column: int) -> str:
        """A column as a message shows it."""
        return quoted(self.layout.names[column]) if self.layout.names[column] else f"column {column + 1}"

    def stresses(
        self, used: list[int], unit: str | None, may_mix: bool, may_be_blank: Collection[int] = ()
    ) -> tuple[np.ndarray, str | None]:
        """The numbers (rows, used) in one unit, and that unit."""
        unit, factors = stress_factors(self.grid, self.layout, self.rows, used, unit, may_mix)
        return read_numbers(self.grid, self.layout, self.rows, used, may_be_blank) * factors, unit

    def refuse(self, faulty: np.ndarray, message: str) -> None:
        """Raise for the first faulty row."""
        if np.any(faulty):
            raise self.grid.error(self.rows[int(np.argmax(faulty))].line, message)

    def note(self, message: str) -> None:
        """Tell the user what was assumed."""
        warnings.warn(f"{self.grid.source}: {message}", stacklevel=4)

    def _meeting(self, condition: Condition) -> Self:
        cells = self.labels[self.find(condition.name)]
        if not any(keep := condition.holds(cells)):
            values = list(dict.fromkeys(cells))
            shown = ", ".join(map(quoted, values[:_SHOWN_VALUES])) + ", ..." * (len(values) > _SHOWN_VALUES)
            raise InputError(f"{self.grid.source}: no row is left by --where {condition}. The column holds {shown}.")
        return self.take(keep)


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
    if names := [column for column in columns.values() if not _number(column)]:
        recognisers = (
            lambda cells, test=test: test(find_column(cells, name) is not None for name in names) for test in (all, any)
        )
        if layout := next(filter(None, (find_header(grid, recognises) for recognises in recognisers)), None):
            return layout
        raise InputError(f"{grid.source} has no header with {quoted(names[0])}. Give --columns its number, from 1.")
    used = [_number(column) - 1 for role, column in columns.items() if role in numeric]
    start = next((index for index, row in enumerate(grid.rows) if any(is_number(row.cell(at)) for at in used)), None)
    if start is None:
        raise InputError(f"{grid.source} has no numbers in those columns. Check --columns, which counts from 1.")
    # A title with a number in it, such as "Diameter,50", stands above the header.
    heads = [index for index, row in enumerate(grid.rows[: start + 20]) if _is_header(row, used)]
    complete = next((i for i, row in enumerate(grid.rows) if all(is_number(row.cell(at)) for at in used)), start)
    if header := [grid.rows[index] for index in heads if index < complete][-1:]:
        layout = find_header(
            grid._replace(rows=grid.rows[: complete + 100]),
            lambda cells: cells == header[0].cells or _joins(cells, header[0]),
        )
        if layout is not None and len(layout.names) > max(used):
            below = (layout.unit_rows or header)[-1].line
            return layout._replace(rows=[row for row in grid.rows if row.line > below and row.cells != header[0].cells])
    start -= (
        start > 0
        and 0 < count_numbers(grid.rows[start - 1].cells) < sum(map(bool, grid.rows[start - 1].cells))
        and not grid.rows[start].cell(0)
    )
    units = [row for row in grid.rows[max(start - 1, 0) : start] if is_unit_row(row.cells)]
    width = max(len(row.cells) for row in grid.rows[start:])
    return Layout(None, [""] * width, grid.rows[: start - len(units)], units, grid.rows[start:])


def columns_option(**roles: str) -> str:
    """The option that gives columns these roles, ready to paste."""
    return "--columns " + shlex.quote(",".join(f"{role}={column}" for role, column in roles.items()))


def _is_header(row: Row, used: list[int]) -> bool:
    return all(map(row.cell, used)) and not count_numbers(row.cells) and not is_unit_row(row.cells)


def _joins(cells: list[str], header: Row) -> bool:
    """Whether the cells are another way to part the header's text."""
    return "".join("".join(cells).split()) == "".join("".join(header.cells).split())


def _number(column: str) -> int:
    digits = column.removeprefix("#")
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 9 else 0
