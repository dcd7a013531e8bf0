"""Tests that give one strength each: uniaxial compression, direct tension and Brazilian."""

from collections.abc import Iterable

import numpy as np

from gma_jax.errors import Placeholder, Remedy
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.signs import apparent_sign
from gma_jax.laboratory.strengths.stated_kinds import refuse_hinted_kinds
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.tables import BLOCK_COLUMN, listed, numbered

BRAZILIAN_NOTE = (
    "a Brazilian strength t stands for the stresses at the disc's centre: a tension of t, and a compression of 3t."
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


def unconfined_tests(tests: Tests, reading: Reading) -> tuple[Points, np.ndarray]:
    """Every cell with a strength is a test. Also gives the row of each."""
    table, roles = tests.table, list(tests.roles)
    if roles in (["strength"], ["ucs"]):
        refuse_hinted_kinds(tests, KINDS_OF_ROLE[roles[0]][:1])
    values = np.column_stack([tests.values[role] for role in roles])
    has_strength = np.nan_to_num(values) != 0
    table.refuse(~has_strength.any() & (table.lines > 0), "no row has a strength. Check --columns.")
    if lines := table.lines[np.isnan(values).all(axis=1)].tolist():
        table.grid.leave_out(numbered("line", lines), "no strength is given there")
    for role, column, filled in zip(roles, values.T, has_strength.T, strict=True):
        if lines := table.lines[column == 0].tolist():
            table.grid.leave_out(
                f"{tests.name(role)} on {numbered('line', lines)}", "a strength of zero is not a test result"
            )
        ask_for_kinds(tests, role, filled)
        _check_signs(tests, role, np.where(filled, column, 0))
    rows, columns = np.nonzero(has_strength)
    found = [
        allowed[0] if len(allowed := KINDS_OF_ROLE[roles[at]]) == 1 else _plain(tests.kinds[row])
        for row, at in zip(rows, columns, strict=True)
    ]
    stress = unconfined_stress(values[rows, columns], found)
    return Points(stress, kinds=found, sign=reading.sign or apparent_sign(values)), rows


def ask_for_kinds(tests: Tests, role: str, rows: np.ndarray) -> None:
    """Refuse the rows of a mask whose kind is not one that the column may hold."""
    allowed, stated = KINDS_OF_ROLE[role], np.array([_plain(name) for name in tests.kinds])
    # Among several columns, a stated kind is for the one that needs it.
    is_settled = (len(allowed) == 1) & ((stated == "") | (len(tests.roles) > 1))
    if (faulty := rows & ~is_settled & ~np.isin(stated, allowed)).any():
        if len(blocks := tests.table.labels.get(BLOCK_COLUMN, ())):
            faulty &= np.equal(blocks, blocks[faulty.argmax()])
        first, is_shared = stated[faulty][0], len(tests.roles | tests.marks) > 1 or bool(blocks)
        problem = f"a {first} test does not suit" if first else "the kind of test is not stated for"
        tests.table.refuse(
            faulty,
            f"{problem} {tests.name(role)}.",
            *tests.as_kinds(allowed, faulty & (stated == first) if any(stated) or is_shared else None),
            Remedy(
                "If the tests were confined", columns=Placeholder(f"confining=COLUMN,strength={tests.roles[role] + 1}")
            ),
            droppable=bool(first),
        )


def _plain(stated: str) -> str:
    return kind.UNIAXIAL if stated == kind.COMPRESSION else str(stated)


def _check_signs(tests: Tests, role: str, values: np.ndarray) -> None:
    """A strength's sign is ignored. But one whose sign differs from its neighbours' may be a missing value's code."""
    table = tests.table
    for name in set(tests.kinds):
        signs = np.sign(values) * (tests.kinds == name)
        odd = signs == (-1 if signs.sum() >= 0 else 1)
        odd[odd] = [not table.grid.options.keeps(line) for line in table.lines[odd].tolist()]
        kept = Remedy("If it is a strength of the same kind", keep=listed(table.lines[odd].tolist()))
        others = tests.as_kinds(KINDS_OF_ROLE[role], odd) if len(KINDS_OF_ROLE[role]) > 1 else []
        message = f"the sign of this strength is not that of the others in {tests.name(role)}."
        table.refuse(odd, message, kept, *others, droppable=True)
