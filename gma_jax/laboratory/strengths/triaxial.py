"""From the columns of triaxial and unconfined tests to principal stresses. Here compression is positive."""

import numpy as np

from gma_jax.errors import Placeholder, Remedy
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.roles import RESULT_ROLES, is_effective
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.signs import SIGN_REMEDIES, TENSION_POSITIVE, apparent_sign
from gma_jax.laboratory.strengths.stated_kinds import refuse_hinted_kinds
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.laboratory.strengths.unconfined import unconfined_stress
from gma_jax.tables import numbered, quoted, unit_remedy, without_lines

# Rounding explains a disagreement of this share between columns.
_ROUNDING = 0.02
# In a long table of sigma1 and sigma3, this share of rows in the wrong order are slips of the pen.
_SLIPS = 0.02
_HELD = ("confining", "sigma3")
_BLANK_REMEDIES = (Remedy("If a blank is zero", blank="zero"), Remedy("If it repeats the value above", blank="above"))


def triaxial_tests(tests: Tests, sign: str | None) -> Points:
    """The stresses with their kinds."""
    refuse_hinted_kinds(tests, [kind.COMPRESSION])
    stress = _stress(tests, sign)
    refuse_the_origin(tests, stress)
    exact = kind.agreeing_kinds(stress, [name or kind.COMPRESSION for name in tests.kinds.tolist()])
    return Points(stress, kinds=exact, sign=sign or apparent_sign(np.array(list(tests.values.values()))))


def refuse_blanks(tests: Tests, rows: np.ndarray) -> None:
    """Results come first, since a row without one is no test whatever else it lacks."""
    for role in sorted(tests.values, key=lambda role: role not in RESULT_ROLES):
        if (blank := rows & np.isnan(tests.values[role])).any():
            remedies = () if role in (*RESULT_ROLES, "normal", "p") else _BLANK_REMEDIES
            cell = tests.table.rows[blank.argmax()].cells[tests.roles[role]]
            message = f"the cell in {tests.name(role)} " + (f"holds {quoted(cell)}." if cell else "is empty.")
            tests.table.refuse(blank, message, *remedies, droppable=True)


def refuse_the_origin(tests: Tests, stress: np.ndarray) -> None:
    message = "every stress is zero, and a specimen cannot fail at the origin, without load."
    tests.table.refuse(~stress.any(axis=1), message, droppable=True)


def _stress(tests: Tests, sign: str | None) -> np.ndarray:
    """(n, 3), tension positive."""
    in_cell = ~tests.are(*kind.UNCONFINED)
    refuse_blanks(tests, in_cell)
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
            message = "the confinement is positive, but the greatest stress is negative."
            raise tests.table.grid.error(tests.table.layout.line, message, *SIGN_REMEDIES)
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
    total, deviator = (
        tests.with_roles(f"For the {name}", {role: tests.roles[doubtful]})
        for name, role in (("total axial stress", "axial"), ("deviator", "deviator"))
    )
    if np.any(tests.values[held][in_cell] != 0):
        if doubtful == "strength":
            message = f"{tests.name(doubtful)} may be the total axial stress or the deviator."
            raise tests.table.grid.error(tests.table.layout.line, message, total, deviator)
        tests.table.grid.assume(f"{tests.name(doubtful)} was taken as the total axial stress.", deviator)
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
            raise tests.table.grid.error(
                tests.table.layout.line,
                f"{tests.name(stated[0])} is a total stress beside an effective one.",
                Remedy(
                    "To choose two total or two effective stresses, or to add pore=COLUMN",
                    columns=Placeholder("ROLE=COLUMN,..."),
                ),
            )
        return tests
    # Stresses that are effective at the start of a test still lose the pore pressure that builds up in it.
    total = total or normal
    names = " and ".join(map(tests.name, total))
    tests.table.grid.assume(f"the stresses are effective: {tests.name('pore')} was taken off {names}.")
    pore = np.nan_to_num(tests.values["pore"])
    effective = {role: tests.values[role] - pore for role in total}
    return tests._replace(values=tests.values | {role: _beyond_rounding(v, pore) for role, v in effective.items()})


def _beyond_rounding(difference: np.ndarray, subtracted: np.ndarray | float) -> np.ndarray:
    """Rounding leaves an unconfined test a little confinement of either sign."""
    return np.where(np.abs(difference) < 2e-3 * np.abs(subtracted), 0, difference)


def _held_and_driven(tests: Tests) -> tuple[np.ndarray, np.ndarray]:
    """The stress that two axes share, and the third."""
    values, extended = tests.values, tests.are(kind.EXTENSION)
    held, driven = tests.first("confining", "sigma3"), tests.first("axial", "sigma1")
    deviator = np.where(extended, -np.abs(values["deviator"]), values["deviator"]) if "deviator" in values else np.nan
    if held and driven:
        pair = values[held], values[driven]
        gap = np.abs(np.abs(pair[1] - pair[0]) - np.abs(deviator)) - _ROUNDING * np.abs(pair).max(axis=0)
        if (rows := (gap > 0) & ~tests.are(*kind.UNCONFINED)).any():
            choices = ((driven, "deviator"), ("deviator", driven))
            remedies = (tests.with_roles(f"To trust {tests.name(one)}", without=[other]) for one, other in choices)
            tests.table.refuse(
                rows, "the deviator is not the difference of the two stresses.", *remedies, droppable=True
            )
        if not tests.are_principal:
            return pair
        return np.where(extended, np.max(pair, axis=0), pair[0]), np.where(extended, np.min(pair, axis=0), pair[1])
    if held:
        if held == "sigma3" and extended.any():
            tests.table.grid.assume(
                f"in extension, {tests.name(held)} was taken as the cell pressure, and not as the least stress."
            )
        return values[held], values[held] + deviator
    if driven:
        return values[driven] - deviator, values[driven]
    tests.table.grid.assume(
        "p was taken as the mean of the three stresses, and q as the axial stress less the radial one."
    )
    radial = _beyond_rounding(values["p"] - deviator / 3, deviator)
    return radial, radial + deviator


def _in_order(tests: Tests, held: np.ndarray, driven: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    swapped = tests.are("") & (driven < held) & (driven >= 0)
    if not tests.are_principal or not 0 < swapped.mean() <= _SLIPS:
        return held, driven
    lines = tests.table.lines[swapped].tolist()
    message = f"sigma3 is greater than sigma1 on {numbered('line', lines)}, so the two were exchanged."
    tests.table.grid.assume(message, without_lines(lines))
    return np.where(swapped, driven, held), np.where(swapped, held, driven)


def _check_kinds(tests: Tests, held: np.ndarray, driven: np.ndarray, in_cell: np.ndarray) -> None:
    table, unstated = tests.table, tests.are("")
    pulled, lowered = in_cell & (held < 0) & ~tests.are(kind.BIAXIAL), in_cell & (driven < held)
    # An extension test need not reach tension, so only the user knows all the lines of that kind.
    some = Remedy("If more lines are extension tests", kind=Placeholder("triaxial-extension@FIRST-LAST"))
    other_kinds = (kind.EXTENSION, kind.TENSION, kind.BRAZILIAN, kind.BIAXIAL)
    if (rows := pulled & tests.are("", kind.TRIAXIAL)).any():
        message = (
            "the least stress is tensile, so this is not a triaxial compression test. "
            "Say which kind of test such rows hold. The other rows stay compression tests."
        )
        table.refuse(rows, message, *tests.as_kinds(other_kinds, rows), some, droppable=True)
    if (rows := lowered & unstated).any():
        axial = [
            tests.roles[role] for role in ("axial", "sigma1") if role in tests.roles and "deviator" not in tests.roles
        ]
        table.refuse(
            rows,
            "the axial stress is below the confinement, unlike in a compression test.",
            *(tests.with_roles("If it is a deviator", {"deviator": column}) for column in axial),
            *tests.as_kinds([kind.EXTENSION], rows),
            SIGN_REMEDIES[0],
            *(
                unit_remedy(table, tests.roles[role], "If the confinement is in another unit")
                for role in _HELD
                if role in tests.roles
            ),
            droppable=True,
        )
    for faulty, problem in (
        (pulled, "the confinement is tensile, which a triaxial cell cannot apply"),
        (lowered & tests.are(kind.COMPRESSION), "the axial stress of a compression test is below its confinement"),
        (
            (driven >= held) & tests.are(kind.EXTENSION),
            "the axial stress of an extension test is not below its confinement",
        ),
        (tests.are(kind.TRUE_TRIAXIAL), "a true triaxial test needs three stresses"),
    ):
        table.refuse(faulty, f"{problem}. Check --kind, --sign and --columns.", droppable=True)
    if lines := table.lines[in_cell & (driven == held) & (held > 0) & ("deviator" in tests.roles)].tolist():
        table.grid.assume(
            f"a deviator of zero, on {numbered('line', lines)}, was taken as hydrostatic failure.", without_lines(lines)
        )
    if unstated.any() and tests.are_principal:
        table.grid.assume(
            "sigma1 and sigma3 were taken as compression tests, with sigma2 = sigma3. "
            "For another kind of test, use --kind."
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
    if (confined := rows & (held != 0) & ~in_least).any():
        remedies = tests.as_kinds([kind.COMPRESSION, kind.EXTENSION], confined)
        message = "a test of this kind has no confinement, but this row has one."
        tests.table.refuse(confined, message, *remedies, droppable=True)
    strength = np.where(in_least, held, driven)
    tests.table.refuse(rows & (strength == 0), "the test has no strength.", droppable=True)
    return strength[rows]
