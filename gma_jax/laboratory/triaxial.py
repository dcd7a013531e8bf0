"""From the columns of triaxial and unconfined tests to principal stresses. Here compression is positive."""

from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.curve_shape import CURVE_REMEDY, CurveFoundError, is_loading_path
from gma_jax.laboratory.given_columns import columns_option
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.roles import has_logged_strain, is_effective
from gma_jax.laboratory.selection import Selection
from gma_jax.laboratory.signs import SIGN_REMEDY, TENSION_POSITIVE, apparent_sign
from gma_jax.laboratory.stated_kinds import refuse_hinted_kinds
from gma_jax.laboratory.triaxial_columns import Roles
from gma_jax.laboratory.unconfined import unconfined_stress

# Rounding explains a disagreement of this share between columns.
_ROUNDING = 0.02
# In a long table of sigma1 and sigma3, this share of rows in the wrong order are slips of the pen.
_SLIPS = 0.02
_WHICH_KIND = (
    "Say which tests these are, with --kind triaxial-extension (the two greater stresses equal), direct-tension, "
    "brazilian or biaxial. If the file mixes kinds, give the lines of each: --kind triaxial-extension@FIRST-LAST. "
    "The others stay compression tests, so include every extension test, whether or not its least stress is tensile."
)


class Tests(NamedTuple):
    """A table's numbers by role, each (n,) and NaN where blank, and the stated kind of each row."""

    table: Selection
    roles: Roles
    values: dict[str, np.ndarray]
    kinds: np.ndarray

    def are(self, *kinds: str) -> np.ndarray:
        return np.isin(self.kinds, kinds)

    @property
    def are_principal(self) -> bool:
        """Whether the columns say which stress is the greater, and not which is axial."""
        return {"sigma1", "sigma3"} <= set(self.values)

    def name(self, role: str) -> str:
        return self.table.name(self.roles[role])

    def first(self, *roles: str) -> str:
        return next((role for role in roles if role in self.values), "")


def triaxial_tests(table: Selection, roles: Roles, kinds: list[str], reading: Reading, sign: str | None) -> Points:
    """The stresses with their unit and kinds."""
    used = list(roles.values())
    refuse_hinted_kinds(table, kinds, used)
    values, unit = table.stresses(used, reading.unit, may_mix=True, may_be_blank=used)
    stress = _stress(Tests(table, roles, dict(zip(roles, values.T, strict=True)), np.array(kinds)), sign)
    table.refuse(~stress.any(axis=1), "every stress is zero, and a point at the origin is no failure point.")
    exact = kind.agreeing_kinds(stress, [name or kind.COMPRESSION for name in kinds])
    return Points(stress, unit, kinds=exact, sign=sign or apparent_sign(values))


def _stress(tests: Tests, sign: str | None) -> np.ndarray:
    """(n, 3), tension positive."""
    _refuse_curves(tests)
    in_cell = ~tests.are(*kind.UNCONFINED)
    for role, values in tests.values.items():
        tests.table.refuse(in_cell & np.isnan(values), f"the cell in {tests.name(role)} is empty.")
    tests = _settle_doubts(_compression_positive(tests, sign, in_cell), in_cell)
    held, driven = _held_and_driven(_effective(tests))
    held, driven = _in_order(tests, held, driven)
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
                f"{tests.table.grid.source}: the confinement is positive, but the greatest stress is negative. "
                + SIGN_REMEDY
            )
        sign = "" if is_pressed else sign
    if sign != TENSION_POSITIVE:
        return tests
    sizes = [role for role in ("confining", "p", "pore", "deviator") if role in cell and np.all(cell[role] >= 0)]
    values = {role: values if role in sizes else -values for role, values in tests.values.items()}
    if tests.are_principal and np.all(values["sigma1"][in_cell] <= values["sigma3"][in_cell]):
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
        if not tests.are_principal:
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
    radial = values["p"] - deviator / 3
    # Rounding leaves an unconfined test a little confinement of either sign.
    radial[np.abs(radial) < 2e-3 * np.abs(deviator)] = 0
    return radial, radial + deviator


def _refuse_curves(tests: Tests) -> None:
    """By sizes alone, since this comes before any question about signs."""
    held, driven, deviator = (
        np.abs(np.nan_to_num(tests.values.get(tests.first(*roles), np.zeros(len(tests.kinds)))))
        for roles in (("confining", "sigma3"), ("axial", "sigma1", "peak", "strength"), ("deviator",))
    )
    load = deviator if "deviator" in tests.values else driven - held
    is_logged = has_logged_strain(tests.table.layout.names) and tests.first("confining", "sigma3") != ""
    if len(set(tests.kinds)) == 1 and is_loading_path(load, held, is_logged):
        raise CurveFoundError(f"{tests.table.grid.source}: the stress rises along a loading path. {CURVE_REMEDY}")


def _in_order(tests: Tests, held: np.ndarray, driven: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    swapped = tests.are("") & (driven < held) & (driven >= 0)
    if not tests.are_principal or not 0 < swapped.mean() <= _SLIPS:
        return held, driven
    lines = ",".join(str(tests.table.rows[row].line) for row in np.flatnonzero(swapped))
    tests.table.note(
        f"sigma3 is over sigma1 on line {lines}, so the two were exchanged. --where 'line!={lines}' drops it."
    )
    return np.where(swapped, driven, held), np.where(swapped, held, driven)


def _check_kinds(tests: Tests, held: np.ndarray, driven: np.ndarray, in_cell: np.ndarray) -> None:
    table, unstated = tests.table, tests.are("")
    pulled, lowered = in_cell & (held < 0) & ~tests.are(kind.BIAXIAL), in_cell & (driven < held)
    table.refuse(
        pulled & tests.are("", kind.TRIAXIAL),
        f"the least stress is tensile, unlike in compression. {_WHICH_KIND}",
    )
    table.refuse(
        lowered & unstated,
        "the axial stress is below the confinement, unlike in a compression test. If it is a deviator, say so with "
        f"--columns; if tension is positive, with --sign; to drop the row, with --where 'line!=LINE'. {_WHICH_KIND}",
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
    if unstated.any() and tests.are_principal:
        table.note("sigma1 and sigma3 were taken as compression tests, with sigma2 = sigma3. --kind changes that.")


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
