"""The rows of a table that the user's options leave, with their labels."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Self

import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.tables.account import numbered
from gma_jax.tables.cell_rows import Grid, Row, filled_width, listed, without_lines
from gma_jax.tables.cells import is_number, quoted
from gma_jax.tables.conditions import Condition
from gma_jax.tables.headings import column_number, find_column, parse_heading
from gma_jax.tables.rows.blocks import BLOCK_COLUMN, label_column, split_blocks
from gma_jax.tables.rows.data_rows import aligned, records
from gma_jax.tables.rows.layout import Layout
from gma_jax.tables.units import stress_unit

_SHOWN_VALUES = 12


class NoRowsLeftError(InputError):
    """The conditions leave none of a table's rows."""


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
        cls,
        grid: Grid,
        layout: Layout,
        used: list[int],
        max_rows: int,
        labelled: Collection[int] = (),
        named: Sequence[str] = (),
    ) -> Self:
        """The records that meet the conditions.

        Args:
            grid: With the user's options.
            layout: Its header and rows.
            used: The columns of numbers that will be read.
            max_rows: More are refused.
            labelled: The columns of labels that will be read.
            named: More of those, as the user names them.
        """
        rows, titles = split_blocks(layout, used)
        kept, doubtful = records(grid, layout._replace(rows=rows), used)
        if grid.options.series_beside:
            kept = [row for row in kept if any(map(row.cell, used))]
        whole = cls(grid, layout, kept)
        if titles or grid.block:
            title_at = dict(zip((row.line for row in rows), titles, strict=False))
            whole.labels[BLOCK_COLUMN] = [title_at.get(row.line, grid.block) for row in whole.rows]
        asked = [*map(whole._key_of, grid.options.where), *map(whole.find, named)]
        for key in {*labelled, *asked} - set(whole.labels):
            is_column = isinstance(key, int)
            whole.labels[key] = (
                label_column(whole.rows, int(key), used) if is_column else [str(row.line) for row in whole.rows]
            )
        chosen = whole
        for condition in grid.options.where:
            chosen = chosen._meeting(condition)
        if odd := [row for row in chosen.rows if row.line in doubtful and any(is_number(row.cell(at)) for at in used)]:
            lines = [row.line for row in odd]
            problem = f"{quoted(odd[0].text.strip())} may be a summary or a note, by its label."
            raise grid.error(lines[0], problem, Remedy("If it is data", keep=listed(lines)), without_lines(lines))
        return replace(chosen, rows=aligned(grid, layout, chosen.rows, used, max_rows))

    @property
    def lines(self) -> np.ndarray:
        return np.array([row.line for row in self.rows], int)

    def find(self, name: str) -> int | str:
        """The key in ``labels`` of a column that the user names."""
        added = ["line", *[BLOCK_COLUMN] * (BLOCK_COLUMN in self.labels)]
        if name.casefold() in added and find_column(self.layout.names, name) is None:
            return name.casefold()
        return require_column(self.grid, self.layout, name, "--where or --group-by", added)

    def take(self, keep: Any) -> Self:
        labels = {key: list(compress(cells, keep)) for key, cells in self.labels.items()}
        return replace(self, rows=list(compress(self.rows, keep)), labels=labels)

    def with_cells(self, changes: Mapping[tuple[int, int], str]) -> Self:
        """The same rows with other cells at these rows and columns."""
        rows = list(self.rows)
        for (index, column), cell in changes.items():
            rows[index] = rows[index]._replace(cells=[*rows[index].cells])
            rows[index].cells[column] = cell
        return replace(self, rows=rows)

    def is_filled(self, columns: Collection[int]) -> np.ndarray:
        """Which rows have something in any of these columns."""
        return np.array([any(row.cell(column) for column in columns) for row in self.rows], bool)

    def may_have_slipped(self) -> np.ndarray:
        """Which rows lack a cell before their closing remark. Between spaces, nothing shows which cell that is."""
        if self.grid.keeps_empty_cells:
            return np.zeros(len(self.rows), bool)
        ends = [row.cells[: filled_width(row.cells)] for row in self.rows]
        return np.array([len(cells) < len(self.layout.names) and not is_number(cells[-1]) for cells in ends], bool)

    def name(self, column: int) -> str:
        """A column as a message shows it."""
        return quoted(self.layout.names[column]) if self.layout.names[column] else f"column {column + 1}"

    def refuse(self, faulty: Any, message: str, *remedies: Remedy, droppable: bool = False) -> None:
        """Raise for the first faulty row. If such rows are ``droppable``, leaving them all out is the last remedy."""
        if np.any(faulty):
            lines = self.lines[np.asarray(faulty, bool)].tolist()
            is_all = 1 < len(lines) == len(self.layout.rows) and not self.grid.block
            raise self.grid.error(lines[0], message, *remedies, *[without_lines(lines)] * (droppable and not is_all))

    def unused_columns(self, used: Collection[int]) -> list[int]:
        """The other columns with numbers, which the reader must leave out or ask about. It need not for zeros."""
        found, beside = [], self.grid.options.series_beside
        used = [*used, *(require_column(self.grid, self.layout, column, "--columns") for column in beside)]
        for column in (at for at in range(len(self.layout.names)) if at not in used and at not in self.labels):
            numbers = (cell for row in self.rows if _starts_as_number(cell := row.cells[column]))
            if (first := next(numbers, None)) is None:
                continue
            if _is_zero(first) and all(map(_is_zero, numbers)):
                self.leave_out(column, "it is zero throughout")
            else:
                found.append(column)
        return found

    def leave_out(self, column: int, reason: str, *remedies: Remedy, expected: bool = True) -> None:
        name = self.name(column)
        self.grid.leave_out("column " * bool(self.layout.names[column]) + name, reason, *remedies, expected=expected)

    def _key_of(self, condition: Condition) -> int | str:
        """A column that is named "line" stands for itself only where its values are asked for."""
        column = find_column(self.layout.names, condition.name)
        is_own = column is not None and any(condition._replace(wanted=True).holds(_cells(self.rows, column)))
        is_label = is_own and len(set(_cells(self.rows, column or 0))) < len(self.rows) and ".." not in str(condition)
        return "line" if condition.is_on_lines and not is_label else self.find(condition.name)

    def _meeting(self, condition: Condition) -> Self:
        cells = self.labels[self._key_of(condition)]
        keep = condition.holds(cells)
        if others := [row.line for row, is_kept in zip(self.rows, keep, strict=True) if not is_kept]:
            self.grid.leave_out(numbered("line", others), f"of --where {condition}", expected=True)
        if not any(keep):
            values = list(dict.fromkeys(cells))
            shown = ", ".join(map(quoted, values[:_SHOWN_VALUES])) + ", ..." * (len(values) > _SHOWN_VALUES)
            raise NoRowsLeftError(
                f"{self.grid.source}: no row is left by --where {condition}. The column holds {shown}."
            )
        return self.take(keep)


def with_units_in_names(grid: Grid, layout: Layout) -> Layout:
    """The layout with each column's unit in its name: the one that the user states, or else the header's."""
    layout = layout._replace(names=layout.headings, unit_rows=[])
    names = list(layout.names)
    for wanted, unit in grid.options.column_units:
        # Another table of the file may have a column of that name, in a unit of its own.
        if not grid.block or column_number(wanted) or wanted in layout.names:
            column = require_column(grid, layout, wanted, "--column-unit")
            names[column] = (parse_heading(names[column]).text + (f" ({unit.name})" if unit else "")).strip()
    return layout._replace(names=names)


def require_column(grid: Grid, layout: Layout, wanted: str, option: str, extra: Sequence[str] = ()) -> int:
    """A column by its name, or by its number from 1."""
    number = column_number(wanted)
    position = None if wanted.startswith("#") and number else find_column(layout.names, wanted)
    # A column that is named by a pressure, such as 2MPa, is not what 2 stands for.
    is_named = position is not None and not is_pressure(layout.names[position])
    if not is_named and 0 < number <= len(layout.names):
        position = number - 1
    if position is None:
        names = ", ".join(map(quoted, filter(None, [*layout.names[:30], *extra])))
        raise InputError(
            f"{grid.source} has no single column {quoted(wanted)}. Give {option} a number from 1 to "
            f"{len(layout.names)}{f', or one of: {names}' if names else ''}."
        )
    return position


def is_pressure(column: str) -> bool:
    """Whether --columns gives a role one value, such as 300kPa, in place of a column."""
    return bool((parts := re.fullmatch(r"\d[\d.]* ?(\D.*)", column)) and stress_unit(parts[1]))


def reference(grid: Grid, layout: Layout, column: int) -> str:
    """How a remedy names a column. A number would apply to the file's other tables too."""
    name = layout.names[column]
    return name if (grid.block or is_pressure(name)) and find_column(layout.names, name) == column else str(column + 1)


def _cells(rows: list[Row], column: int) -> list[str]:
    return [row.cell(column) for row in rows]


def _starts_as_number(cell: str) -> bool:
    """With or without a unit behind it."""
    return bool(cell) and (is_number(cell) or bool(re.fullmatch(r"[-−+]?[\d.,]*\d ?[^\W\d]*(Pa|si|bar)", cell)))


def _is_zero(cell: str) -> bool:
    return not re.search("[1-9]", re.split("[eEdD]", cell)[0])
