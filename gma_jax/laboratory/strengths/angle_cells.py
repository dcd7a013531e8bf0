"""Cells of bedding angles as degrees from 0 to 90, each with its fault if it has one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.laboratory.bedding_angles import NORMAL, PLANE, Doubt
from gma_jax.laboratory.columns.angle_names import (
    DEGREES,
    FABRIC,
    RADIANS,
    mentions,
    stated_reference,
    with_degree_signs,
    words_of,
)
from gma_jax.tables import (
    DASH,
    Selection,
    is_missing_value,
    is_number,
    is_quantity,
    measure,
    parse_heading,
    quoted,
    reference,
)

_TO_THE_BEDDING = re.compile(rf"( to)?( the)? ({FABRIC})( planes?)?$")
_TO_NORMAL = {"parallel": 90.0, "perpendicular": 0.0}
_WORDS = dict.fromkeys(("parallel", "par", "para", "∥", "‖", "||", "//"), "parallel")
_WORDS |= dict.fromkeys(("perpendicular", "perp", "normal", "senkrecht", "⊥", "⟂"), "perpendicular")
# These tell specimens apart, but give an angle only if the bedding lies flat and they describe the core.
_WORDS |= {"horizontal": "horizontal", "h": "horizontal", "vertical": "vertical", "v": "vertical"}
# Usual codes for a missing value, which must not pass for angles on the other side of the load.
_CODES = (-9, -1, 99)


class AngleSource(NamedTuple):
    """A cell for each row of the table, from a column, the blocks' titles or an option."""

    place: str
    name: str
    cells: Sequence[str]
    at: int | None = None
    is_repeated: bool = False


@dataclass(eq=False)
class Angles:
    """What was made of a source. ``written`` holds degrees from 0 to 90, a cell's text, or None."""

    source: AngleSource
    reference: str
    written: list[float | str | None]
    faults: dict[int, str] = field(default_factory=dict)
    """By row, why its cell gives no angle."""
    doubt: Doubt | None = None
    """Why the whole source gives none."""
    folded: list[int] = field(default_factory=list)

    @property
    def lacks_reference(self) -> bool:
        return not self.reference and any(isinstance(angle, float) for angle in self.written)

    def to_normal(self) -> np.ndarray:
        def convert(angle: float | str | None) -> float:
            if isinstance(angle, float):
                return {NORMAL: angle, PLANE: 90 - angle}.get(self.reference, np.nan)
            return _TO_NORMAL.get(angle or "", np.nan)

        return np.array([np.nan if row in self.faults else convert(one) for row, one in enumerate(self.written)])


def read_angles(table: Selection, source: AngleSource, angle_from: str) -> Angles:
    """``angle_from`` counts only if the name does not say from what the angles are measured."""
    stated = stated_reference(source.name)
    angles = Angles(source, stated or angle_from, [None] * len(table.rows))
    try:
        degrees = _degrees(table, source)
    except InputError as error:
        cause = re.sub(r"^, line \d+: ", "", error.cause.removeprefix(table.grid.source))
        angles.doubt = Doubt(cause, error.remedies)
        angles.written = [str(cell) if is_quantity(cell) else None for cell in source.cells]
        return angles
    # Either side of the load gives the same test. But beside 270, an angle of 120 may be a bearing.
    may_fold = not np.any((degrees > 180) & (degrees <= 360))
    for row, (cell, angle, slipped) in enumerate(
        zip(source.cells, degrees.tolist(), table.may_have_slipped(), strict=True)
    ):
        shown = f"{quoted(cell)} in {source.place}"
        if slipped and source.at is not None:
            angles.faults[row] = "the row lacks a cell, so its numbers may be in the wrong columns"
        elif 0 <= angle <= 90:
            angles.written[row] = angle
        elif may_fold and -90 <= angle <= 180 and angle not in _CODES:
            angles.written[row] = min(abs(angle), 180 - angle)
            angles.folded.append(row)
        elif not np.isnan(angle):
            angles.written[row], angles.faults[row] = str(cell), f"{shown} is outside 0 to 90 degrees"
        elif not cell or is_missing_value(cell):
            angles.faults[row] = f"{source.place} gives no angle"
        elif word := direction_word(cell):
            angles.written[row] = word
            # Under "angle to the normal", "parallel" may mean parallel to that normal.
            if word not in _TO_NORMAL or (stated == NORMAL and not _TO_THE_BEDDING.search(cell.casefold())):
                angles.faults[row] = f"{shown} does not settle the angle between the load and the bedding"
        else:
            angles.faults[row] = f"{shown} is not an angle"
    return angles


def _degrees(table: Selection, source: AngleSource) -> np.ndarray:
    """The numbers in degrees, and NaN for a cell that holds no number or one with another unit."""
    # A workbook's numbers keep their type, which holds their decimal mark and their unit.
    cells = [cell if is_number(cell) else with_degree_signs(cell) for cell in source.cells]
    rows = [
        row._replace(cells=[cell if is_quantity(cell) else ""]) for row, cell in zip(table.rows, cells, strict=True)
    ]
    alone = replace(table, layout=table.layout._replace(names=[source.name]), rows=rows)
    measured, headed, words = measure(alone, [0], [0])[0], parse_heading(source.name).unit, words_of(source.name)
    degrees, column = np.full(len(rows), np.nan), reference(table.grid, table.layout, source.at or 0)
    units = [Remedy(f"For {name}", column_unit=f"{column}={name[:3]}") for name in ("degrees", "radians")]
    units *= source.at is not None
    is_other = headed and headed.dimension and headed is not DASH and not mentions(f"{DEGREES}|{RADIANS}", words)
    if is_other or mentions("gons?|mrad|° [cf]|deg ?[cf]", words):
        raise table.grid.error(table.layout.line, f"{source.place} is not in degrees or radians.", *units)
    for unit, own in measured.units.items():
        said, values = words if unit == headed or unit is None else words_of(unit.name), measured.values[own]
        if mentions(RADIANS, said):
            # A right angle that is rounded to 1.571 is no more than a right angle.
            degrees[own] = np.where(np.abs(values - np.pi / 2) < 1e-3, 90, np.degrees(values).round(6))
        elif unit == headed or re.fullmatch(DEGREES, said):
            sizes = np.nan_to_num(np.abs(values))
            if not mentions(DEGREES, said) and 0 < sizes.max(initial=0) <= np.pi + 0.01:
                problem = f"{source.place} states no unit, and its numbers are too small to be sure of degrees."
                raise table.grid.error(table.layout.line, problem, *units)
            degrees[own] = values
    return degrees


def direction_word(cell: str) -> str:
    """The usual word for a cell such as "⊥" or "Parallel to bedding", or nothing."""
    return _WORDS.get(_TO_THE_BEDDING.sub("", " ".join(cell[:80].casefold().split())).rstrip("."), "")
