"""Tests given as two or three normal stresses."""

import numpy as np

from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.given_columns import NAMING_THE_STRESSES
from gma_jax.laboratory.columns.roles import PRINCIPAL
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE, SIGN_REMEDIES, apparent_sign
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.laboratory.strengths.triaxial import refuse_blanks, refuse_the_origin

_TRIAXIAL_REMEDIES = NAMING_THE_STRESSES[:2]


def principal_tests(tests: Tests, reading: Reading, sign: str | None) -> Points:
    """The stresses with their kinds."""
    table = tests.table
    refuse_blanks(tests, np.ones(len(table.rows), bool))
    slots = {0 if role == "normal" else PRINCIPAL.index(role): role for role in tests.roles if role != "pore"}
    stress = np.zeros((len(table.rows), 3))
    stress[:, list(slots)] = np.column_stack([tests.values[role] for role in slots.values()])

    meanings = [interpret(table.layout.names[tests.roles[role]]) for role in slots.values()]
    is_named = bool(set(reading.columns or ()).intersection(PRINCIPAL)) or all(
        one.kind is Quantity.COMPONENT for one in meanings
    )
    may_be_triaxial = not is_named and not any(tests.kinds)
    refuse_the_origin(tests, stress)
    if sign is None and stress.max() >= -stress.min():
        table.refuse(
            stress.max(axis=1) == stress.max(),
            f"the largest stress, {stress.max():g}, is positive, and the file does not say whether that is tension or "
            "compression. A line such as '# sign: compression positive' in the file would settle it.",
            *SIGN_REMEDIES,
            *_TRIAXIAL_REMEDIES * may_be_triaxial,
        )
    sign = sign or apparent_sign(stress)
    if sign == COMPRESSION_POSITIVE:
        stress = -stress
    if "pore" in tests.roles:
        table.grid.assume(f"the stresses are effective: {tests.name('pore')} was taken off all three.")
        stress += tests.values["pore"][:, None]
    is_worded = any(one.kind in (Quantity.STRESS, Quantity.UNKNOWN) and one.slot is None for one in meanings)
    if may_be_triaxial and (is_worded or (len(slots) == 2 and _look_triaxial(stress))):
        shown, form = " and ".join(map(tests.name, slots.values())), "biaxial" if len(slots) == 2 else "true triaxial"
        table.grid.assume(f"{shown} were taken as the stresses of {form} tests.", *_TRIAXIAL_REMEDIES)
    return Points(stress, kinds=_checked_kinds(tests, stress, reading), sign=sign)


def _look_triaxial(stress: np.ndarray) -> bool:
    """Whether both are compressive, and the same one is always well below the other."""
    first, second = np.abs(stress[:, :2]).T
    is_one_sided = np.all(first < 0.8 * second) or np.all(second < 0.8 * first)
    return bool(len(stress) > 2 and is_one_sided and np.all(stress <= 0))


def _checked_kinds(tests: Tests, stress: np.ndarray, reading: Reading) -> list[str]:
    exact = kind.agreeing_kinds(stress, tests.kinds.tolist())
    contradicted = [name is None for name in exact]
    if reading.kinds or "kind" in (reading.columns or ()):
        message = "a test of that kind cannot end at these stresses. Check --kind and --columns."
        tests.table.refuse(contradicted, message, droppable=True)
    elif any(contradicted):
        line = tests.table.rows[contradicted.index(True)].line
        tests.table.grid.assume(f"the stresses on line {line} do not suit its kind of test, and were read as they are.")
    return [name or "" for name in exact]
