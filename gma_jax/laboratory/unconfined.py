"""Tests that give one strength each: uniaxial compression, direct tension and Brazilian."""

from collections.abc import Iterable

import numpy as np

from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.curve_shape import CURVE_REMEDY, CurveFoundError, is_loading_path
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.roles import has_logged_strain
from gma_jax.laboratory.selection import Selection
from gma_jax.laboratory.signs import apparent_sign
from gma_jax.laboratory.stated_kinds import refuse_hinted_kinds
from gma_jax.laboratory.triaxial_columns import Roles

BRAZILIAN_NOTE = (
    "a Brazilian strength t stands for (t, 0, -3t), the stresses at the disc's centre. Tension is positive."
)
# The kinds that a column of each role may hold.
KINDS_OF_ROLE = {
    "ucs": (kind.UNIAXIAL,),
    "tensile": (kind.TENSION,),
    "brazilian": (kind.BRAZILIAN,),
    "tension": (kind.TENSION, kind.BRAZILIAN),
    "strength": kind.UNCONFINED,
}
_DIRECTIONS = {kind.UNIAXIAL: (-1, 0, 0), kind.TENSION: (1, 0, 0), kind.BRAZILIAN: (1, 0, -3)}


def unconfined_stress(strength: np.ndarray, kinds: Iterable[str]) -> np.ndarray:
    """(n, 3), tension positive, from the sizes of strengths."""
    return np.abs(strength)[:, None] * np.array([_DIRECTIONS[name] for name in kinds]).reshape(-1, 3)


def unconfined_tests(table: Selection, roles: Roles, kinds: list[str], reading: Reading) -> tuple[Points, np.ndarray]:
    """Every filled cell is a test. Also gives the row of each."""
    used = list(roles.values())
    if list(roles) in (["strength"], ["ucs"]):
        refuse_hinted_kinds(table, kinds, used)
    values, unit = table.stresses(used, reading.unit, may_mix=True, may_be_blank=used)
    is_blank = np.isnan(values).all(axis=1)
    table.refuse(is_blank & is_blank.all(), "no row has a strength. Check --columns.")
    _refuse_curves(table, roles, values[~np.isnan(values)], any(kinds))
    if is_blank.any():
        first = table.rows[int(is_blank.argmax())].line
        table.note(f"{is_blank.sum()} rows have no strength and were left out; the first is line {first}.")
    table.refuse((values == 0).any(axis=1), "a strength is zero.")
    rows, columns = np.nonzero(~np.isnan(values))
    found = [
        _kind_of(table, roles, int(row), list(roles)[at], kinds[row]) for row, at in zip(rows, columns, strict=True)
    ]
    stress = unconfined_stress(values[rows, columns], found)
    return Points(stress, unit, kinds=found, sign=reading.sign or apparent_sign(values)), rows


def _kind_of(table: Selection, roles: Roles, row: int, role: str, stated: str) -> str:
    allowed, stated = KINDS_OF_ROLE[role], kind.UNIAXIAL if stated == kind.COMPRESSION else stated
    # Among several columns, a stated kind is for the one that needs it.
    if len(allowed) == 1 and (not stated or len(roles) > 1):
        return allowed[0]
    if stated not in allowed:
        options = " or ".join(f"--kind {kind.option_of(name)}" for name in allowed)
        problem = f"a {stated} test does not suit" if stated else "the kind of test is not stated for"
        raise table.grid.error(
            table.rows[row].line,
            f"{problem} {table.name(roles[role])}. If it is unconfined, pass {options}; if not, name its confinement "
            "too with --columns.",
        )
    return stated


def _refuse_curves(table: Selection, roles: Roles, strengths: np.ndarray, has_kinds: bool) -> None:
    is_logged = has_logged_strain(table.layout.names)
    is_path = len(roles) == 1 and is_loading_path(strengths, 0 * strengths, is_logged and "strength" in roles)
    if is_path or (is_logged and "strength" in roles and not has_kinds):
        raise CurveFoundError(f"{table.grid.source} has one stress, as stress-strain curves do. {CURVE_REMEDY}")
