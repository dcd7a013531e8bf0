"""What a user can say about a file in place of editing it."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from gma_jax.errors import InputError
from gma_jax.laboratory.bedding_angles import REFERENCES
from gma_jax.laboratory.columns.roles import SIZE_ROLES, Columns, parse_columns
from gma_jax.laboratory.kinds import KIND_OPTIONS, parse_kind
from gma_jax.laboratory.signs import check_sign
from gma_jax.tables import TABLE_OPTIONS, Dimension, TableOptions, parse_unit, several, written_unit

Kinds = str | Iterable[str] | None
Size = float | str | None
_OFFERED = {*TABLE_OPTIONS, *SIZE_ROLES, "sign", "columns", "unit", "kind", "group_by", "blank", "strengths"}
_OFFERED |= {"confinement", "strain_unit", "angle_from"}
_BLANKS = ("zero", "above")


class Reading(NamedTuple):
    """The checked options of ``read_points`` and ``read_curves``."""

    sign: str | None = None
    columns: Mapping[str, str] | None = None
    unit: str | None = None
    kinds: tuple[tuple[str, range | None], ...] = ()
    """Each with the file lines that it is for, or None for all the rest."""
    group_by: tuple[str, ...] = ()
    sizes: Mapping[str, float] | None = None
    """Of the specimens, in metres or square metres."""
    blank: str | None = None
    strengths: bool = False
    table: TableOptions = TableOptions()
    column_sets: tuple[Mapping[str, str], ...] = ()
    """What each use of --columns gave, since each may be for another table of the file."""
    angle_from: str | None = None

    @classmethod
    def parse(
        cls,
        *,
        sign: str | None = None,
        columns: Columns = None,
        unit: str | None = None,
        kind: Kinds = None,
        group_by: str | Iterable[str] | None = None,
        diameter: Size = None,
        length: Size = None,
        area: Size = None,
        blank: str | None = None,
        strengths: bool = False,
        angle_from: str | None = None,
        **table: Any,
    ) -> Self:
        check_sign(sign)
        if blank not in (None, *_BLANKS):
            raise InputError(f"--blank is {blank!r}. Give {' or '.join(_BLANKS)}.")
        if angle_from not in (None, *REFERENCES):
            raise InputError(f"--angle-from is {angle_from!r}. Give {' or '.join(REFERENCES)}.")
        kinds = tuple(map(_kind_and_lines, several(kind)))
        if len({kind for kind, lines in kinds if lines is None}) > 1:
            raise InputError("Several kinds are given for the same rows. Add their lines, as in --kind brazilian@2-5.")
        sizes = zip(SIZE_ROLES, (diameter, length, area), strict=True)
        texts = [] if isinstance(columns, Mapping) else several(columns)
        if not all(isinstance(text, str) for text in texts):
            raise InputError(f"columns is {columns!r}. Give one mapping of roles, or text such as 'ucs=2'.")
        sets = tuple(parse_columns(text) or {} for text in texts if "=" in text)
        repeats_roles = sum(map(len, sets)) > len({role for roles in sets for role in roles})
        return cls(
            sign,
            sets[-1] if repeats_roles else parse_columns(columns),
            parse_stress_unit(unit),
            tuple(pair for pairs in kinds for pair in _each_range(*pairs)),
            several(group_by),
            {name: parse_size(name, size) for name, size in sizes if size is not None},
            blank,
            strengths,
            TableOptions.parse(_OFFERED, **table),
            sets,
            angle_from,
        )

    def kind_at(self, line: int) -> str:
        """The kind that is given for this very line, or nothing."""
        return next((kind for kind, lines in self.kinds if lines is not None and line in lines), "")

    @property
    def default_kind(self) -> str:
        return next((kind for kind, lines in self.kinds if lines is None), "")


def parse_stress_unit(text: str | None) -> str | None:
    """The usual name of the unit that --unit gives. An unknown one only labels the results."""
    if (unit := written_unit(text or "")) and unit.dimension not in (None, Dimension.STRESS):
        raise InputError(f"--unit is {text!r}, which is {unit.dimension}. Give a unit of stress, such as MPa.")
    return unit.name if unit else None


def parse_size(name: str, given: float | str, unit_of_length: str = "mm") -> float:
    """Metres or square metres, from a number in this unit or its square, or from text such as ``2.125 in``."""
    dimension, default = (
        (Dimension.AREA, f"{unit_of_length}²") if name == "area" else (Dimension.LENGTH, unit_of_length)
    )
    parts = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*(.*)", str(given))
    unit = parts and parse_unit(parts[2] or default)
    if not (parts and unit and unit.size and unit.dimension is dimension and float(parts[1])):
        raise InputError(f"--{name} is {given!r}. Give a positive number in {default}, or one with its unit.")
    return float(parts[1]) * unit.size


def _kind_and_lines(text: str) -> tuple[str, str | None]:
    parts = re.fullmatch(r"([^@]+)(?:@(\d+(?:(?:-|\.\.)\d+)?(?:,\d+(?:(?:-|\.\.)\d+)?)*))?", text)
    if not parts or not (kind := parse_kind(parts[1])):
        raise InputError(f"--kind is {text!r}. Give one of {KIND_OPTIONS}, and for some lines only, add @FIRST-LAST.")
    return kind, parts[2]


def _each_range(kind: str, lines: str | None) -> list[tuple[str, range | None]]:
    if lines is None:
        return [(kind, None)]
    ends = (re.findall(r"\d+", part) for part in lines.split(","))
    return [(kind, range(int(numbers[0]), int(numbers[-1]) + 1)) for numbers in ends]
