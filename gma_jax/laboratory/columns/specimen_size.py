"""The specimen's size, which makes a stress of a load and a strain of a displacement."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gma_jax.errors import Placeholder, Remedy
from gma_jax.laboratory.columns.roles import Roles, role_of
from gma_jax.laboratory.options import Reading
from gma_jax.tables import Dimension, Measured, Selection, label_column, measure, parse_heading, prose, wrong_unit

_STATED = re.compile(r"([^\d:=]{1,40}?)[:=]? ?(\d+(?:\.\d+)?) ?([^\W\d]*[2²]?)(?= |$)")
_ASKED = {"diameter": Placeholder("MM"), "length": Placeholder("MM"), "area": Placeholder("MM2")}


class Specimens(NamedTuple):
    """Each size comes from an option, or else from a column, or else from a line above the table."""

    table: Selection
    reading: Reading
    told: Roles
    used: dict[str, int]
    """The columns that have been read so far."""

    def has(self, name: str) -> bool:
        return self._size(name) is not None

    def loaded_area(self, load: Measured, is_disc: np.ndarray) -> np.ndarray:
        """The square metres by which each row's load is divided. For a disc, that gives the tension at its centre."""
        area, is_loaded = np.ones(len(is_disc)), ~np.isnan(load.values)
        if (discs := is_disc & is_loaded).any():
            diameter, length = self._sizes(["diameter", "length"], discs, load, "a disc's diameter and thickness")
            area = np.where(discs, math.pi * diameter * length / 2, area)
        if (others := ~is_disc & is_loaded).any():
            # What the user states comes first, and a stated area may be corrected for bulging.
            stated = [name for name in ("area", "diameter") if name in {**(self.reading.sizes or {}), **self.told}]
            name = next(iter(stated), "area" if self._size("area") is not None else "diameter")
            prism = Remedy("For a cube or a prism", area=_ASKED["area"])
            (size,) = self._sizes([name], others, load, "the specimen's size", prism)
            area = np.where(others, size if name == "area" else math.pi * size**2 / 4, area)
        return area

    def gauge_length(self, displacement: Measured, is_lateral: bool, *remedies: Remedy) -> np.ndarray:
        """The metres by which each row's displacement is divided."""
        name = "diameter" if is_lateral else "length"
        rows = ~np.isnan(displacement.values)
        (size,) = self._sizes([name], rows, displacement, f"the specimen's {name}", *remedies)
        is_around = is_lateral and re.search("circum|hoop|chain", self.table.layout.names[displacement.column], re.I)
        if is_lateral and re.search("radi", self.table.layout.names[displacement.column], re.IGNORECASE):
            self.table.grid.assume(
                f"{self.table.name(displacement.column)} was taken as the change of the diameter, not of the radius."
            )
        return size * (math.pi if is_around else 1)

    def _sizes(
        self, names: Sequence[str], rows: np.ndarray, measured: Measured, needed: str, *others: Remedy
    ) -> list[np.ndarray]:
        sizes, table = {name: self._size(name) for name in names}, self.table
        if missing := [name for name, size in sizes.items() if size is None]:
            dimension = parse_heading(table.layout.names[measured.column]).dimension or "a load"
            raise table.grid.error(
                table.layout.line,
                f"{table.name(measured.column)} holds {dimension}, which cannot be converted without {needed}.",
                Remedy("To give the size", **{name: _ASKED[name] for name in missing}),
                *others,
            )
        found = [size for size in sizes.values() if size is not None]
        for name, size in zip(names, found, strict=True):
            message = f"the specimen's {name} is missing, or is not positive."
            table.refuse(
                rows & ~(size > 0),
                message,
                Remedy("To give one size for all specimens", **{name: _ASKED[name]}),
                droppable=True,
            )
        return found

    def _size(self, name: str) -> np.ndarray | None:
        size = (self.reading.sizes or {}).get(name)
        if size is None and (column := self._column(name)) is not None:
            return self._in_column(name, column)
        return self._in_remarks(name) if size is None else np.full(len(self.table.rows), size)

    def _column(self, name: str) -> int | None:
        table = self.table
        found = [at for at, heading in enumerate(table.layout.names) if role_of(heading) == name]
        if name in self.told or len(found) < 2:
            return self.told.get(name, next(iter(found), None))
        raise table.grid.error(
            table.layout.line,
            f"{table.name(found[0])} and {table.name(found[1])} could both be the specimen's {name}.",
            *(Remedy(f"For {table.name(at)}", columns=_with_told(self.reading, name, at)) for at in found),
        )

    def _in_column(self, name: str, column: int) -> np.ndarray:
        self.used[name], dimension = column, Dimension.AREA if name == "area" else Dimension.LENGTH
        # A log gives the size only in its first row.
        cells = [row.cells[column] for row in self.table.rows]
        is_once = cells[0] and not any(cells[1:])
        cells = [cells[0]] * len(cells) if is_once else label_column(self.table.rows, column, [0])
        table = self.table.with_cells({(index, column): cell for index, cell in enumerate(cells)})
        (size,) = measure(table, [column], [column])
        for unit in size.stated:
            if unit is None or unit.dimension is not dimension:
                raise wrong_unit(table, size, unit, dimension)
        return size.values * size.factors(lambda unit: (unit and unit.size) or math.nan)

    def _in_remarks(self, name: str) -> np.ndarray | None:
        """Such as "Diameter: 54 mm" or "Diameter (mm), 54". Each holds until the next."""
        grid, lines, stated = self.table.grid, self.table.lines, {}
        data = {*lines.tolist(), self.table.layout.line}
        for row in (
            row for row in (*grid.comments, *grid.rows) if row.line not in data and re.search(r"[^\W\d]", row.text)
        ):
            cells = [re.sub(r"(?<=\d),(?=\d)", ".", cell) for cell in row.cells]
            text = prose(row._replace(text=" ".join(cells)))
            for words, number, unit in _STATED.findall(text[:500].lstrip("#%/ ")):
                heading = words.strip(" .") + f" ({unit})" * bool(unit and not parse_heading(words).unit)
                if role_of(heading) == name and (own := parse_heading(heading).unit) and own.size:
                    stated[row.line] = float(number) * own.size, f"{number} {own.name}"
        if not stated:
            return None
        starts = sorted(stated)
        own_lines = np.take(starts, np.maximum(np.searchsorted(starts, lines) - 1, 0))
        for line in np.unique(own_lines).tolist():
            remedy = Remedy("For another", **{name: _ASKED[name]})
            grid.assume(f"the specimen's {name} of {stated[line][1]} is from line {line}.", remedy)
        return np.array([stated[line][0] for line in own_lines.tolist()])


def _with_told(reading: Reading, role: str, column: int) -> str:
    return ",".join(f"{name}={at}" for name, at in {**(reading.columns or {}), role: str(column + 1)}.items())
