"""A curve's strains in units, from whatever its table gives."""

import re

import numpy as np

from gma_jax.errors import Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.specimen_size import Specimens
from gma_jax.tables import (
    FRACTION,
    Dimension,
    Selection,
    Unit,
    conversion_factor,
    measure,
    parse_unit,
    prose,
    wrong_unit,
)

STRAIN_UNITS = {"units": 1.0, "percent": 1e-2, "permille": 1e-3, "microstrain": 1e-6}
_STATING_THE_UNIT = [Remedy(f"For {name}", strain_unit=name) for name in STRAIN_UNITS]
_IN_REMARK = re.compile(r"strains?(?: unit)?\W*?(?: are)?(?: in |[:=] ?| ?[(\[]| )(per \w+|\S+)", re.IGNORECASE)
# Concrete and rock break below this strain, so greater numbers are in per cent or per mille.
_LARGEST_STRAIN = 0.1
# In MPa. No concrete or rock comes near it.
_GREATEST_MODULUS = 400_000


def read_strain(
    specimens: Specimens, column: int, given: str | None, axial: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The strains, and the factors that gave them.

    Args:
        specimens: With the table.
        column: Of strains or displacements.
        given: The user's unit, which overrules that of a column of strains.
        axial: For a lateral strain, the factors of the axial one, which serve if it states no unit.
    """
    table = specimens.table
    (measured,) = measure(table, [column], [column] * (axial is not None))
    is_strain = interpret(table.layout.names[column]).kind is Quantity.STRAIN

    def factor(unit: Unit | None) -> float | np.ndarray:
        is_length = unit is not None and unit.dimension is Dimension.LENGTH
        if given and unit != parse_unit(FRACTION) and (is_strain or not is_length):
            if unit and unit.size != STRAIN_UNITS[given]:
                table.grid.assume(f"{table.name(column)} says {unit.name}, but is read in {given}, as asked.")
            return STRAIN_UNITS[given]
        if (unit := unit or _unit_in_remarks(table)) is None:
            return _assumed_factor(table, column, measured.values) if axial is None else axial
        if is_length:
            length = specimens.gauge_length(measured, axial is not None, *_STATING_THE_UNIT * is_strain)
            return (unit.size or 0) / length
        if unit.dimension is not Dimension.RATIO or unit.size is None:
            raise wrong_unit(table, measured, unit, Dimension.RATIO)
        return unit.size

    factors = measured.factors(factor)
    return measured.values * factors, factors


def check_stiffness(table: Selection, column: int, strain: np.ndarray, load: np.ndarray, unit: str | None) -> None:
    """A spreadsheet that saves 0.3% as 0.003 leaves the heading as it was, which only the modulus betrays."""
    to_mpa, strain_range = conversion_factor(unit or "", "MPa"), np.ptp(strain)
    if to_mpa and strain_range and (modulus := to_mpa * np.ptp(load) / strain_range) > _GREATEST_MODULUS:
        raise table.grid.error(
            table.layout.line,
            f"with the strains in {table.name(column)}, the modulus would be over {modulus / 1000:,.0f} GPa, which "
            "no concrete or rock has. Check the unit of the stresses too.",
            *_STATING_THE_UNIT,
        )


def _unit_in_remarks(table: Selection) -> Unit | None:
    texts = (prose(row) for row in [*table.grid.comments[:100], *table.layout.titles])
    units = (parse_unit(word) for text in texts for word in _IN_REMARK.findall(text))
    return next((unit for unit in units if unit and unit.dimension is Dimension.RATIO), None)


def _assumed_factor(table: Selection, column: int, strains: np.ndarray) -> float:
    if (largest := np.abs(strains).max()) > _LARGEST_STRAIN:
        problem = f"the strain in {table.name(column)} reaches {largest:g}, and states no unit."
        raise table.grid.error(table.layout.line, problem, *_STATING_THE_UNIT[1:], _STATING_THE_UNIT[0])
    return 1.0
