"""Reading a long, regular table in bulk. Row by row, a million rows take twice the time and memory.

The usual reader gets the two ends of the table, and so settles its header, units and footer. NumPy reads the middle,
provided that it makes the same of the ends, and that the middle is like them.
"""

from io import StringIO
from itertools import compress, islice
from typing import Self

import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.contents import MAX_ROWS, Source, lines_of
from gma_jax.tables import HEADING_ROWS, Selection, TableOptions, is_number, shape_of, split_text, too_many_rows

_END_LINES = 2 * HEADING_ROWS
_CHUNK = 20_000


class LongTable:
    class IrregularError(Exception):
        """The table must be read row by row."""

    def __init__(self, lines: list[str], source: Source, options: TableOptions) -> None:
        self._middle = lines[_END_LINES:-_END_LINES]
        # Blank lines in place of the middle keep the numbers of the others.
        text = "".join([*lines[:_END_LINES], "\n" * len(self._middle), *lines[-_END_LINES:]])
        self.sample = split_text(text, str(source.path), MAX_ROWS)._replace(account=source.account, options=options)

    @classmethod
    def of(cls, text: str, source: Source, options: TableOptions) -> Self | None:
        """None for a short table, and for one whose rows the user chooses."""
        if max(text.count("\n"), text.count("\r")) < 3 * _END_LINES or options.where or options.sheet:
            return None
        lines = list(islice(lines_of(text), MAX_ROWS + HEADING_ROWS + 1))
        if len(lines) > MAX_ROWS + HEADING_ROWS:
            if any(map(str.isspace, lines[_END_LINES:])):
                return None
            raise too_many_rows(str(source.path), MAX_ROWS)
        try:
            return cls(lines, source, options)
        except InputError:
            return None

    def complete(
        self, table: Selection, columns: list[int], values: np.ndarray, factors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lines and numbers (rows, columns) of the whole table, given those of its ends and their factors."""
        ends, cut = table.lines, np.searchsorted(table.lines, _END_LINES, "right")
        last = _END_LINES + len(self._middle)
        has_units_by_row = any(name.lower() in ("unit", "units") for name in table.layout.names)
        if not 0 < cut < len(ends) or (ends[cut - 1], ends[cut]) != (_END_LINES, last + 1) or has_units_by_row:
            raise self.IrregularError
        width = range(len(table.layout.names))
        numeric = [at for at in width if at in columns or all(is_number(row.cells[at]) for row in table.rows)]
        dtype = np.dtype([(str(at), float if at in numeric else object) for at in width])
        shapes = {at: {shape_of(row.cells[at]) for row in table.rows} for at in width if at not in numeric}

        def parsed(lines: list[str]) -> np.ndarray:
            records = self._records(lines, dtype)
            # A label unlike the others may head a summary.
            if any(not {shape_of(cell.strip()) for cell in set(records[str(at)])} <= own for at, own in shapes.items()):
                raise self.IrregularError
            return np.column_stack([records[str(at)] for at in columns]) * factors[:1]

        if not np.array_equal(parsed([row.text + "\n" for row in table.rows]), values):
            raise self.IrregularError
        is_filled = ~np.fromiter(map(str.isspace, self._middle), bool)
        filled = list(compress(self._middle, is_filled))
        middle = [parsed(filled[start : start + _CHUNK]) for start in range(0, len(filled), _CHUNK)]
        values = np.concatenate([values[:cut], *middle, values[cut:]])
        if not np.isfinite(values).all():
            raise self.IrregularError
        if len(values) > MAX_ROWS:
            raise too_many_rows(table.grid.source, MAX_ROWS)
        return np.concatenate([ends[:cut], np.flatnonzero(is_filled) + _END_LINES + 1, ends[cut:]]), values

    def _records(self, lines: list[str], dtype: np.dtype) -> np.ndarray:
        text, separator = "".join(lines), self.sample.separator
        if separator != ",":
            text = text.replace(",", ".")
        try:
            delimiter = separator if self.sample.keeps_empty_cells else None
            records = np.loadtxt(StringIO(text), dtype, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
        except (ValueError, TypeError):
            raise self.IrregularError from None
        if len(records) != len(lines):
            raise self.IrregularError
        return records
