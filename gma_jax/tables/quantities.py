"""A table's numbers with their units, wherever it states those, and bringing stresses to one unit."""

import re
import warnings
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.tables.account import numbered
from gma_jax.tables.cell_rows import listed, prose, settings
from gma_jax.tables.cells import FormattedNumber, count_numbers, is_missing_value, is_number, missing_codes
from gma_jax.tables.headings import is_unit_row, parse_heading, strange_ending
from gma_jax.tables.numbers import read_numbers
from gma_jax.tables.rows.blocks import BLOCK_COLUMN
from gma_jax.tables.rows.selection import Selection, reference
from gma_jax.tables.units import (
    DASH,
    STRESS_UNITS,
    Dimension,
    Unit,
    conversion_factor,
    is_liquid_column,
    parse_unit,
    stress_unit,
    written_unit,
)

_OF_LOADS = "MPa"
_SUFFIXED = re.compile(r"(.*\d)\s*([^\d\s.,\"].{0,15})")
_MAY_BE_CODE = re.compile(r"^\W?(9[9,. ]|3276|6553)|[eEdD]\+?0?[2-9]\d", re.MULTILINE)
_LIKE_A_UNIT = re.compile(r"pa\b|[pkt]s[if]|bar|ton|kg|lb|atm|[/\d²]", re.IGNORECASE)
# In a system of units, a mass does not stand for its weight.
_MASS = re.compile(r"\b([km]?g|t|tonnes?|lbs?)\b", re.IGNORECASE)
_IN_TITLE = re.compile(r"(?: in |[(\[])(\S+)\s*$")
_IN_REMARK = re.compile(r"(?:stress|strength|pressure|value)\D{0,30}?(?: in |[(\[])(\S+)", re.IGNORECASE)


class Measured(NamedTuple):
    """A column's numbers as they are written, NaN where it is blank, and the rows that are in each unit."""

    column: int
    values: np.ndarray
    units: dict[Unit | None, np.ndarray]

    @property
    def stated(self) -> list[Unit | None]:
        """The units that matter, since zero is the same in all."""
        is_sized = np.nan_to_num(self.values) != 0
        return [unit for unit, rows in self.units.items() if np.any(rows & is_sized)]

    def factors(self, of_unit: Callable[[Unit | None], float | np.ndarray]) -> np.ndarray:
        """For each row, given one for each unit."""
        factors = np.ones(len(self.values))
        for unit in self.stated:
            factors = np.where(self.units[unit], of_unit(unit), factors)
        return factors


class Stresses(NamedTuple):
    values: np.ndarray
    """(rows, columns) In ``unit``."""
    factors: np.ndarray
    """What the cells were multiplied by."""
    unit: str | None


def measure(table: Selection, columns: Sequence[int], may_be_blank: Collection[int] = ()) -> list[Measured]:
    """A cell's unit is the one behind its number, or else its heading's. A dash or NaN counts as blank."""
    changes, units = {}, []
    for column in columns:
        headed = parse_heading(table.layout.names[column]).unit
        by_unit = {headed: np.ones(len(table.rows), bool)}
        for index, row in enumerate(table.rows):
            if (cell := row.cells[column])[-1:].isdigit() and type(cell) is not FormattedNumber:
                continue
            number, unit = _split_cell(cell)
            if unit is not None:
                changes[index, column], by_unit[headed][index] = number, False
                by_unit.setdefault(unit, np.zeros(len(table.rows), bool))[index] = True
            elif column in may_be_blank and is_missing_value(cell):
                changes[index, column] = ""
        units.append(by_unit)
    values = read_numbers(table.grid, table.layout, table.with_cells(changes).rows, columns, may_be_blank)
    return list(map(Measured, columns, values.T, units))


def without_codes(table: Selection, records: Sequence[Sequence[int]], others: Sequence[int] = ()) -> Selection:
    """The table with blanks for the numbers that stand for no reading.

    Args:
        table: Its rows.
        records: Each set of columns that is of use alone. A row is left out if codes leave it none.
        others: Further columns of numbers.
    """
    columns = [*(column for record in records for column in record), *others]
    if not _MAY_BE_CODE.search("\n".join(row.cells[column] for row in table.rows for column in columns)):
        return table
    values = np.column_stack([measured.values for measured in measure(table, columns, columns)])
    is_code = missing_codes(values)
    for index in np.flatnonzero(is_code.any(axis=1)):
        is_code[index] &= not table.grid.options.keeps(table.rows[index].line)
    for column, coded, numbers in zip(columns, is_code.T, values.T, strict=True):
        if lines := table.lines[coded].tolist():
            table.grid.leave_out(
                f"{table.name(column)} on {numbered('line', lines)}",
                f"{numbers[coded][0]:g} is a usual code for a missing value",
                Remedy("If it was measured", keep=listed(lines)),
            )
    ends = np.cumsum([0, *map(len, records)])
    is_whole = [
        ~is_code[:, start:end].any(axis=1) & ~np.isnan(values[:, start:end]).all(axis=1)
        for start, end in pairwise(ends)
    ]
    blanked = table.with_cells({(int(index), columns[at]): "" for index, at in np.argwhere(is_code)})
    is_left = np.any(is_whole, axis=0) | ~is_code.any(axis=1)
    measured = Remedy("If they were measured", keep=listed(table.lines.tolist()))
    table.refuse(~is_left & ~is_left.any(), "every row has a usual code for a missing value, such as -999.", measured)
    return blanked.take(is_left)


def read_stresses(
    table: Selection,
    columns: Sequence[int],
    wanted: str | None,
    may_be_blank: Collection[int] = (),
    area: Callable[[Measured], np.ndarray | None] | None = None,
) -> Stresses:
    """Columns of stresses in one unit. Any other dimension is refused, and so is an unknown unit.

    Args:
        table: Its names hold their units.
        columns: Their positions.
        wanted: The unit of the result, and of a table that states none. By default it is the largest that is stated.
        may_be_blank: The columns whose empty cells give NaN.
        area: Gives the square metres on which each row's load acts, or None for a column that cannot be a load.
    """
    measured = [_with_units_of_rows(table, one) for one in measure(table, columns, may_be_blank)]
    measured = _without_remarks(table, measured) if wanted else measured
    areas = {}
    for one in measured:
        for unit in filter(None, one.stated):
            if unit.dimension is Dimension.FORCE and area is not None and (found := area(one)) is not None:
                areas[one.column] = found
            elif unit.dimension is not Dimension.STRESS:
                raise wrong_unit(table, one, unit, Dimension.STRESS)
    own = [unit for one in measured for unit in one.stated or one.units if unit and unit.dimension is Dimension.STRESS]
    unstated = _unit_of_bare_numbers(table, measured, own, wanted, has_loads=bool(areas))
    candidates = [*own, *filter(None, [unstated])]
    candidates = [unit for unit in candidates if not is_liquid_column(unit)] or candidates
    largest = max(candidates, key=lambda unit: unit.size or 0).name if candidates else None
    target = wanted or largest or (_OF_LOADS if areas else None)

    def factor(column: int, unit: Unit | None) -> float | np.ndarray:
        if (unit := unit or unstated) is None or target is None:
            return 1.0
        if unit.dimension is Dimension.FORCE:
            return (unit.size or 0) / areas[column] * _factor(table.grid.source, "Pa", target)
        if unit.dimension is not Dimension.STRESS and unit.name != target:
            problem = (
                f"a remark gives {unit.name!r}, which is not a unit of stress and cannot be converted to {target}."
            )
            raise table.grid.error(table.layout.line, problem, unit_remedy(table, column))
        if unit.name != target:
            table.grid.assume(f"stresses in {unit.name} were converted to {target}.")
        return _factor(table.grid.source, unit.name, target)

    factors = np.column_stack([one.factors(lambda unit, at=one.column: factor(at, unit)) for one in measured])  # type: ignore[misc]
    return Stresses(np.column_stack([one.values for one in measured]) * factors, factors, target)


def is_quantity(cell: str) -> bool:
    """Whether the cell is a number, with or without a unit behind it."""
    return is_number(_split_cell(cell)[0])


def conversion(source: str, unit: str, target: str) -> float:
    """The factor from ``unit`` to ``target``, with a warning if they differ."""
    factor = _factor(source, unit, target)
    if unit != target:
        warnings.warn(f"{source}: stresses in {unit} were converted to {target}.", stacklevel=4)
    return factor


def wrong_unit(table: Selection, measured: Measured, unit: Unit | None, wanted: Dimension) -> InputError:
    """The refusal of a column whose unit is missing, unknown, or of another dimension than its role."""
    name, remedies = table.name(measured.column), [unit_remedy(table, measured.column)]
    if unit is None:
        problem = f"{name} states no unit."
    elif unit.dimension is None:
        problem = f"{name} is in {unit.name!r}, which is not a known unit."
        remedies.append(
            Remedy(
                "If that text is not a unit", column_unit=f"{reference(table.grid, table.layout, measured.column)}=-"
            )
        )
    else:
        problem = f"{name} is in {unit.name}, so it holds {unit.dimension} and not {wanted}. Check the columns' roles."
    is_in_cells = unit != parse_heading(table.layout.names[measured.column]).unit and unit is not None
    if is_in_cells:
        line = int(table.lines[measured.units[unit]][0])
        return table.grid.error(line, f"{problem} Correct the unit in that row.")
    return table.grid.error(table.layout.line, problem, *remedies)


def unit_remedy(table: Selection, column: int, case: str = "To state its unit") -> Remedy:
    return Remedy(case, column_unit=Placeholder(f"{reference(table.grid, table.layout, column)}=UNIT"))


def _factor(source: str, unit: str, target: str) -> float:
    if (factor := conversion_factor(unit, target)) is None:
        raise InputError(
            f"{source}: stresses in {unit} cannot be converted to {target}. Units that can be converted include "
            f"{', '.join(STRESS_UNITS)}."
        )
    return factor


def _split_cell(cell: str) -> tuple[str, Unit | None]:
    if isinstance(cell, FormattedNumber):
        return cell, parse_unit(cell.unit)
    parts = _SUFFIXED.fullmatch(cell[:100]) if cell and not is_number(cell) else None
    unit = parse_unit(parts[2]) if parts else None
    return (parts[1], unit) if parts and unit and unit is not DASH else (cell, None)


def _with_units_of_rows(table: Selection, measured: Measured) -> Measured:
    """A column named "unit" or a block's title gives the unit of the cells that have no other. A dash is none."""
    units = dict(measured.units)
    bare = np.zeros(len(table.rows), bool) | units.pop(None, False) | units.pop(DASH, False)
    for column in (at for at, name in enumerate(table.layout.names) if name.lower() in ("unit", "units")):
        cells = np.array([row.cells[column][:40] for row in table.rows])
        named = {cell: written_unit(cell) for cell in np.unique(cells).tolist()}
        # In geology, a unit is a body of rock.
        for cell, unit in named.items() if any(map(stress_unit, named)) else ():
            units[unit] = units.get(unit, False) | (bare & (cells == cell))
            bare = bare & (cells != cell)
    titles = table.labels.get(BLOCK_COLUMN, [])
    for title in dict.fromkeys(titles):
        if (stated := _IN_TITLE.search(title)) and (unit := stress_unit(stated[1])):
            rows = np.equal(titles, title)
            units[unit], bare = units.get(unit, False) | (bare & rows), bare & ~rows
    return measured._replace(units=units | {None: units.get(None, False) | bare})


def _without_remarks(table: Selection, measured: list[Measured]) -> list[Measured]:
    """A user who gives the unit of a table that states no known one says that words in its brackets are remarks."""
    units = [unit for one in measured for unit in one.units if unit]
    if any(unit.dimension or _LIKE_A_UNIT.search(unit.name) for unit in units):
        return measured
    for unit in units:
        table.grid.assume(f"{unit.name!r} is not a known unit, and was taken as a remark.")
    return [one._replace(units={None: np.ones(len(one.values), bool)}) for one in measured]


def _unit_of_bare_numbers(
    table: Selection, measured: list[Measured], own: list[Unit], wanted: str | None, has_loads: bool
) -> Unit | None:
    """That of a remark on the whole table, or else the only one that other columns state."""
    general, bare = _units_in_remarks(table), [one for one in measured if None in one.stated]
    if not bare:
        if own and general and not set(general) & set(own):
            table.grid.assume(f"a remark gives {general[0].name}, but the stresses were read in their own units.")
        return None if own else next(iter(general), None)
    units = list(dict.fromkeys(general or own))
    if len(units) > 1 or (has_loads and not (units or wanted)):
        others = f", and others are in different units ({', '.join(unit.name for unit in units)})" * bool(units)
        line = int(table.lines[bare[0].units[None]][0])
        raise table.grid.error(
            line, f"{table.name(bare[0].column)} states no unit{others}.", unit_remedy(table, bare[0].column)
        )
    names = [table.layout.names[one.column] for one in measured]
    # Where the others end in their unit, with no brackets, a last word stands in a unit's place.
    for one in bare if own and not general and not re.search(r"[(\[]", "".join(names)) else ():
        if ending := strange_ending(table.layout.names[one.column]):
            raise table.grid.error(
                table.layout.line,
                f"{table.name(one.column)} ends in {ending!r}, which is not a known unit.",
                unit_remedy(table, one.column),
            )
    for one in bare if units and not general and units[0].name != wanted else ():
        table.grid.assume(
            f"{table.name(one.column)} states no unit, and was taken to be in {units[0].name} like the others.",
            unit_remedy(table, one.column, "If it is not"),
        )
    return next(iter(units), None)


def _units_in_remarks(table: Selection) -> list[Unit]:
    """From ``# unit: MPa`` or a line of units, and failing those from a sentence such as "All stresses in MPa"."""
    notes = takewhile(lambda row: not count_numbers(row.cells), reversed(table.layout.rows))
    remarks = [*table.grid.comments, *table.layout.titles, *notes]
    units = [_leading_unit(value) for _, value in settings(remarks, "(?:stress )?units?")]
    for row in table.layout.titles:
        units += map(stress_unit, [prose(row), *row.cells] if is_unit_row(row.cells) else [prose(row)])
    if not any(units):
        units = [stress_unit(match[1]) for row in remarks if (match := _IN_REMARK.search(prose(row)))]
        units *= len(set(units) - {None}) == 1
    return list(dict.fromkeys(filter(None, units)))


def _leading_unit(text: str) -> Unit | None:
    """The value of a ``# unit:`` comment may go on to other quantities. An unknown unit there stays as written."""
    spellings = [text] if re.search(r"\b10", text) else [text, *text.split()]
    return next(filter(None, map(stress_unit, spellings)), None) or _of_system(text) or written_unit(text)


def _of_system(text: str) -> Unit | None:
    """Programs name their system of units by its force and its length, as in "kN, m"."""
    units = [unit for unit in map(parse_unit, text.split()) if unit]
    names = {unit.dimension: unit.name for unit in units}
    if len(names) < len(text.split()) or _MASS.search(text):
        return None
    unit = stress_unit(f"{names.get(Dimension.FORCE)}/{names.get(Dimension.LENGTH)}2")
    # A laboratory that measures in kN and mm gives its stresses in MPa all the same.
    return None if unit and unit.name == "GPa" else unit
