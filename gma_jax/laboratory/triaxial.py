"""From the columns of triaxial and unconfined tests to principal stresses. Here compression is positive."""

import re
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.curve_shape import CURVE_REMEDY, CurveFoundError, is_loading_path
from gma_jax.laboratory.roles import STRAIN_ROLES, is_effective, role_of
from gma_jax.laboratory.selection import Selection, columns_option
from gma_jax.laboratory.signs import SIGN_REMEDY, TENSION_POSITIVE
from gma_jax.laboratory.triaxial_columns import Roles

BRAZILIAN_NOTE = (
    "a Brazilian strength t stands for the stresses (t, 0, -3t) at the disc's centre, with tension positive."
)
# Rounding explains a disagreement of this share between columns.
_ROUNDING = 0.02
_WHICH_KIND = (
    "Say which tests these are: --kind triaxial-extension (the two greater stresses equal), or direct-tension, brazilian "
    "or biaxial. If the file mixes kinds, add the lines of each, as in --kind triaxial-extension@{lines}; the other lines "
    "stay compression tests."
)


class Tests(NamedTuple):
    """A table's numbers by role, each (n,) and NaN where blank, and the stated kind of each row."""

    table: Selection
    roles: Roles
    values: dict[str, np.ndarray]
    kinds: np.ndarray

    def are(self, *kinds: str) -> np.ndarray:
        return np.isin(self.kinds, kinds)

    def name(self, role: str) -> str:
        return self.table.name(self.roles[role])

    def first(self, *roles: str) -> str:
        return next((role for role in roles if role in self.values), "")


def unconfined_stress(strength: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """(n, 3), tension positive, from the sizes of strengths."""
    directions = {kind.UNIAXIAL: (-1, 0, 0), kind.TENSION: (1, 0, 0), kind.BRAZILIAN: (1, 0, -3)}
    return np.abs(strength)[:, None] * np.array([directions[name] for name in kinds]).reshape(-1, 3)


def triaxial_stress(tests: Tests, sign: str | None) -> np.ndarray:
    """(n, 3), tension positive."""
    in_cell = ~tests.are(*kind.UNCONFINED)
    for role, values in tests.values.items():
        tests.table.refuse(in_cell & np.isnan(values), f"the cell in {tests.name(role)} is empty.")
    tests = _settle_doubts(_compression_positive(tests, sign, in_cell), in_cell)
    held, driven = _held_and_driven(_effective(tests))
    _refuse_curves(tests, np.nan_to_num(held), np.nan_to_num(driven))
    _check_kinds(tests, held, driven, in_cell)

    lowered = (driven < held) & ~tests.are(kind.BIAXIAL)
    stress = -np.where(lowered[:, None], np.stack([held, held, driven], 1), np.stack([driven, held, held], 1))
    stress[tests.are(kind.BIAXIAL), 2] = 0
    stress[~in_cell] = unconfined_stress(_unconfined_strength(tests, ~in_cell), tests.kinds[~in_cell])
    return stress


def _compression_positive(tests: Tests, sign: str | None, in_cell: np.ndarray) -> Tests:
    """Pressures and deviators are often sizes, whatever the sign of the stresses beside them."""
    cell = {role: values[in_cell] for role, values in tests.values.items()}
    normal = np.concatenate([[0], *(values for role, values in cell.items() if role not in ("deviator", "pore"))])
    if sign is None:
        sign = TENSION_POSITIVE if -normal.min() > normal.max() else ""
        is_pressed = any(np.any(cell[role] > 0) for role in ("confining", "p") if role in cell)
        if sign and is_pressed and not tests.are(kind.EXTENSION).any():
            raise InputError(
                f"{tests.table.grid.source}: the confinement is positive, but the greatest stress is negative. {SIGN_REMEDY}"
            )
        sign = "" if is_pressed else sign
    if sign != TENSION_POSITIVE:
        return tests
    sizes = [role for role in ("confining", "p", "pore", "deviator") if role in cell and np.all(cell[role] >= 0)]
    values = {role: values if role in sizes else -values for role, values in tests.values.items()}
    if set(values) >= {"sigma1", "sigma3"} and np.all(values["sigma1"][in_cell] <= values["sigma3"][in_cell]):
        # With tension positive, the first principal stress may be the least compressive.
        values |= {"sigma1": values["sigma3"], "sigma3": values["sigma1"]}
    return tests._replace(values=values)


def _settle_doubts(tests: Tests, in_cell: np.ndarray) -> Tests:
    """Give a stress of doubtful meaning its role, or ask for it."""
    doubtful, held = tests.first("peak", "strength"), tests.first("confining", "sigma3")
    if not doubtful:
        return tests
    numbers = {role: str(position + 1) for role, position in tests.roles.items() if role != doubtful}
    total, deviator = (
        columns_option(**numbers, **{role: str(tests.roles[doubtful] + 1)}) for role in ("axial", "deviator")
    )
    if np.any(tests.values[held][in_cell] != 0):
        if doubtful == "strength":
            raise tests.table.grid.error(
                (tests.table.layout.header or tests.table.rows[0]).line,
                f"{tests.name(doubtful)} may be the total axial stress or the deviator. For the total, pass {total}; "
                f"for the deviator, {deviator}.",
            )
        tests.table.note(
            f"{tests.name(doubtful)} was taken as the total axial stress. For a deviator, pass {deviator}."
        )
    roles, values = (
        {"axial" if role == doubtful else role: item for role, item in table.items()}
        for table in (tests.roles, tests.values)
    )
    return tests._replace(roles=roles, values=values)  # type: ignore[arg-type]


def _effective(tests: Tests) -> Tests:
    """Take the pore pressure off every normal stress that is not effective already."""
    normal = [role for role in tests.values if role not in ("deviator", "pore")]
    total = [role for role in normal if not is_effective(tests.table.layout.names[tests.roles[role]])]
    if "pore" not in tests.values:
        if len(total) < len(normal) and (stated := [role for role in total if "total" in tests.name(role).casefold()]):
            raise InputError(
                f"{tests.table.grid.source}: {tests.name(stated[0])} is a total stress beside an effective one. Choose "
                "two of one sort with --columns, or add pore=COLUMN to it."
            )
        return tests
    if total:
        tests.table.note(
            f"the stresses are effective: {tests.name('pore')} was taken off {' and '.join(map(tests.name, total))}."
        )
    pore = np.nan_to_num(tests.values["pore"])
    return tests._replace(values=tests.values | {role: tests.values[role] - pore for role in total})


def _held_and_driven(tests: Tests) -> tuple[np.ndarray, np.ndarray]:
    """The stress that two axes share, and the third."""
    values, extended = tests.values, tests.are(kind.EXTENSION)
    held, driven = tests.first("confining", "sigma3"), tests.first("axial", "sigma1")
    deviator = np.where(extended, -np.abs(values["deviator"]), values["deviator"]) if "deviator" in values else np.nan
    if held and driven:
        pair = values[held], values[driven]
        gap = np.abs(np.abs(pair[1] - pair[0]) - np.abs(deviator)) - _ROUNDING * np.abs(pair).max(axis=0)
        tests.table.refuse(
            (gap > 0) & ~tests.are(*kind.UNCONFINED),
            "the deviator is not the difference of the two stresses. Choose the two to trust, with --columns.",
        )
        if (held, driven) != ("sigma3", "sigma1"):
            return pair
        return np.where(extended, np.max(pair, axis=0), pair[0]), np.where(extended, np.min(pair, axis=0), pair[1])
    if held:
        if held == "sigma3" and extended.any():
            tests.table.note(
                f"in extension, {tests.name(held)} was taken as the cell pressure, and not as the least stress."
            )
        return values[held], values[held] + deviator
    if driven:
        return values[driven] - deviator, values[driven]
    tests.table.note("p was taken as the mean of the three stresses, and q as the axial stress less the radial one.")
    return values["p"] - deviator / 3, values["p"] + 2 * deviator / 3


def _refuse_curves(tests: Tests, held: np.ndarray, driven: np.ndarray) -> None:
    names = tests.table.layout.names
    is_logged = any(role_of(name) in STRAIN_ROLES or re.match(r"\W*time", name, re.IGNORECASE) for name in names)
    if is_loading_path(
        driven - held, held, is_logged and not any(re.search("fail|peak", name, re.IGNORECASE) for name in names)
    ):
        raise CurveFoundError(f"{tests.table.grid.source}: the stress rises along a loading path. {CURVE_REMEDY}")


def _check_kinds(tests: Tests, held: np.ndarray, driven: np.ndarray, in_cell: np.ndarray) -> None:
    table, unstated = tests.table, tests.are("")
    # A confinement that is worked out from rounded numbers may fall just below zero.
    held[(held < 0) & (held > -1e-3 * np.abs(driven)) & ("p" in tests.values)] = 0
    pulled, lowered = in_cell & (held < 0) & ~tests.are(kind.BIAXIAL), in_cell & (driven < held)
    if (doubtful := np.flatnonzero((unstated | tests.are(kind.TRIAXIAL)) & pulled | unstated & lowered)).size:
        first, last = (table.rows[index].line for index in doubtful[[0, -1]])
        fault = "the least stress is tensile" if pulled[doubtful[0]] else "the axial stress is below the confinement"
        others = (
            ""
            if pulled[doubtful[0]]
            else " If it is a deviator, say so with --columns; if tension is positive, with --sign."
        )
        raise table.grid.error(
            first,
            f"{fault}, which no compression test gives; the last such line is {last}. "
            + _WHICH_KIND.format(lines="FIRST-LAST")
            + others,
        )
    table.refuse(pulled, "a cell cannot pull, but the confinement is tensile. Check --kind, --sign and --columns.")
    table.refuse(
        lowered & tests.are(kind.COMPRESSION),
        "the axial stress of a compression test is below its confinement. Check --kind, --sign and --columns.",
    )
    table.refuse(
        (driven >= held) & tests.are(kind.EXTENSION),
        "the axial stress of an extension test is not below its confinement. Check --kind, --sign and --columns.",
    )
    table.refuse(tests.are(kind.TRUE_TRIAXIAL), "a true triaxial test needs --columns sigma1=,sigma2= and sigma3=.")
    if unstated.any() and tests.first("confining", "sigma3") == "sigma3" and tests.first("axial", "sigma1") == "sigma1":
        table.note(
            "tests that give only sigma1 and sigma3 were taken as compression tests, with sigma2 = sigma3. --kind changes that."
        )


def _unconfined_strength(tests: Tests, rows: np.ndarray) -> np.ndarray:
    """The one stress of each of these tests, in whichever column the table put it."""
    held, driven = (
        np.nan_to_num(tests.values.get(tests.first(*roles), np.zeros(len(rows))))
        for roles in (("confining", "sigma3"), ("axial", "sigma1", "deviator"))
    )
    is_principal = "sigma3" in tests.values
    at_centre = tests.are(kind.BRAZILIAN) & np.isclose(np.abs(driven), 3 * np.abs(held), rtol=_ROUNDING, atol=0)
    in_least = is_principal & ~tests.are(kind.UNIAXIAL) & ((driven == 0) | at_centre)
    tests.table.refuse(
        rows & (held != 0) & ~in_least,
        "a test of this kind has no confinement, but this row has one. Give its line another --kind, such as "
        "triaxial-compression@LINE, or triaxial-extension@LINE for confined tension.",
    )
    strength = np.where(in_least, held, driven)
    tests.table.refuse(rows & (strength == 0), "the test has no strength.")
    return strength[rows]
