"""What a user can say about a file in place of editing it."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from gma_jax.errors import InputError
from gma_jax.laboratory.kinds import KIND_OPTIONS, parse_kind
from gma_jax.laboratory.roles import Columns, parse_columns
from gma_jax.laboratory.signs import check_sign
from gma_jax.tables.conditions import Condition, Where, parse_conditions
from gma_jax.tables.units import unit_name

Kinds = str | Iterable[str] | None


class Reading(NamedTuple):
    """The checked options of ``read_points`` and ``read_curves``."""

    sign: str | None = None
    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    where: tuple[Condition, ...] = ()
    unit: str | None = None
    kinds: tuple[tuple[str, range | None], ...] = ()
    """Each with the file lines that it is for, or None for all the rest."""
    decimal: str | None = None
    group_by: tuple[str, ...] = ()

    @classmethod
    def parse(
        cls,
        sign: str | None = None,
        columns: Columns = None,
        sheet: str | int | None = None,
        where: Where = None,
        unit: str | None = None,
        kind: Kinds = None,
        decimal: str | None = None,
        group_by: str | Iterable[str] | None = None,
    ) -> Self:
        check_sign(sign)
        if decimal not in (None, "comma", "point"):
            raise InputError(f"--decimal is {decimal!r}. Give comma or point.")
        kinds = tuple(map(_kind_and_lines, _several(kind)))
        if len({kind for kind, lines in kinds if lines is None}) > 1:
            raise InputError("Several kinds are given for the same rows. Add their lines, as in --kind brazilian@2-5.")
        return cls(
            sign,
            parse_columns(columns),
            None if sheet is None else str(sheet),
            tuple(parse_conditions(where)),
            None if unit is None else unit_name(unit),
            kinds,
            decimal and {"comma": ",", "point": "."}[decimal],
            _several(group_by),
        )

    def kind_at(self, line: int) -> str:
        """The kind that is given for this very line, or nothing."""
        return next((kind for kind, lines in self.kinds if lines is not None and line in lines), "")

    @property
    def default_kind(self) -> str:
        return next((kind for kind, lines in self.kinds if lines is None), "")


def _several(given: str | Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _kind_and_lines(text: str) -> tuple[str, range | None]:
    parts = re.fullmatch(r"([^@]+)(?:@(\d+)(?:(?:-|\.\.)(\d+))?)?", text)
    if not parts or not (kind := parse_kind(parts[1])):
        raise InputError(f"--kind is {text!r}. Give one of {KIND_OPTIONS}, and for some lines only, add @FIRST-LAST.")
    return kind, range(int(parts[2]), int(parts[3] or parts[2]) + 1) if parts[2] else None
