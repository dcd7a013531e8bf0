"""Tests given as two or three normal stresses."""

import numpy as np

from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.column_names import Quantity, interpret
from gma_jax.laboratory.curve_shape import (
    CURVE_REMEDY,
    CurveFoundError,
    is_loading_path,
    is_unnamed_curve,
    starts_as_ramp,
)
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.roles import PRINCIPAL
from gma_jax.laboratory.selection import Selection
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE, SIGN_REMEDY, apparent_sign
from gma_jax.laboratory.stress_columns import check_other_columns, warn_of_biaxial
from gma_jax.laboratory.triaxial_columns import Roles


def principal_tests(table: Selection, roles: Roles, kinds: list[str], reading: Reading, sign: str | None) -> Points:
    """The stresses with their unit and kinds."""
    slots = {0 if role == "normal" else PRINCIPAL.index(role): at for role, at in roles.items() if role != "pore"}
    used, pore = list(slots.values()), [roles["pore"]] if "pore" in roles else []
    is_told = bool(set(reading.columns or ()).intersection(PRINCIPAL))
    if not is_told:
        check_other_columns(table.grid, table.layout, table.rows, used, pore)
    values, unit = table.stresses(used + pore, reading.unit, may_mix=False)
    stress = np.zeros((len(values), 3))
    stress[:, list(slots)] = values[:, : len(slots)]

    is_named = is_told or all(interpret(table.layout.names[at]).kind is Quantity.COMPONENT for at in used)
    may_be_triaxial = len(slots) == 2 and not is_named and not any(kinds)
    _refuse_curves(table, stress, is_named)
    table.refuse(~stress.any(axis=1), "every stress is zero, and a point at the origin is no failure point.")
    if sign is None and stress.max() >= -stress.min():
        table.refuse(
            stress.max(axis=1) == stress.max(),
            f"the largest stress, {stress.max():g}, is positive, and the file does not say whether that is tension or "
            f"compression. {SIGN_REMEDY}" + " If these are not biaxial tests, add --columns." * may_be_triaxial,
        )
    if sign == COMPRESSION_POSITIVE:
        stress = -stress
    if pore:
        table.note(f"the stresses are effective: {table.name(roles['pore'])} was taken off all three.")
        stress += values[:, -1:]
    if may_be_triaxial:
        warn_of_biaxial(table.grid, table.layout, used, stress)
    return Points(stress, unit, kinds=_checked_kinds(table, stress, kinds, reading), sign=sign or apparent_sign(values))


def _checked_kinds(table: Selection, stress: np.ndarray, kinds: list[str], reading: Reading) -> list[str]:
    exact = kind.agreeing_kinds(stress, kinds)
    contradicted = [name is None for name in exact]
    if reading.kinds or "kind" in (reading.columns or ()):
        table.refuse(contradicted, "a test of that kind cannot end at these stresses. Check --kind and --columns.")
    elif any(contradicted):
        line = table.rows[contradicted.index(True)].line
        table.note(f"the stresses on line {line} do not suit its kind of test, and were read as they are.")
    return [name or "" for name in exact]


def _refuse_curves(table: Selection, stress: np.ndarray, is_named: bool) -> None:
    has_strain = any(interpret(name).kind is Quantity.STRAIN for name in table.layout.names)
    least, middle, most = np.sort(np.abs(stress), axis=1).T
    is_logged = len(stress) > 20 and is_loading_path(most - least, middle, has_strain=False)
    if has_strain and (is_logged or starts_as_ramp(stress)):
        raise CurveFoundError(f"{table.grid.source} rises along a path, as stress-strain curves do. {CURVE_REMEDY}")
    if not is_named and is_unnamed_curve(stress):
        raise CurveFoundError(
            f"{table.grid.source} looks like a stress-strain curve. {CURVE_REMEDY} If each row is a test of its own "
            "after all, name the stresses with --columns."
        )
