"""Stresses that a table of strengths gives besides those that are read: in other columns, or in its remarks."""

from collections.abc import Collection, Sequence
from functools import partial

from gma_jax.errors import Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.property_names import property_of
from gma_jax.laboratory.columns.roles import PRINCIPAL, RESULT_ROLES, is_effective, role_of, says_at_failure
from gma_jax.laboratory.columns.table_form import is_principal, tests_of_a_row
from gma_jax.laboratory.columns.unused_columns import settle_columns, settle_remarks
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.laboratory.strengths.unconfined import KINDS_OF_ROLE

# The roles that a column could have. With none it gets a warning, and with None it is known to add nothing.
_Answers = list[Remedy] | None


def settle_further_stresses(tests: Tests, also_read: Collection[int], is_told: bool) -> None:
    """Leave each out or ask about it. A user who has named the stresses is not asked."""
    table, used = tests.table, list(tests.roles.values())
    properties = [at for at, name in enumerate(table.layout.names) if property_of(name)]
    without = None if is_told else tests.with_roles("If not")
    is_complete = not is_principal(tests.roles) or set(PRINCIPAL) <= set(tests.roles)
    settle_columns(table, [*used, *also_read, *properties], used, partial(_answers, tests), without, is_complete)
    for at in set(properties).intersection(used) if not is_told else ():
        table.grid.assume(f"{table.name(at)} was taken as a stress at failure, despite its name.")
    _settle_remarks(tests, without)


def _answers(tests: Tests, column: int) -> _Answers:
    name = tests.table.layout.names[column]
    if interpret(name).kind is Quantity.SHEAR:
        # Normal stresses are principal ones only where there is no shear.
        return [tests.with_roles("To leave it out")] if is_principal(tests.roles) else None
    if (role := role_of(name)) in ("pore", "back"):
        return _for_a_fluid_pressure(tests, column)
    if role in KINDS_OF_ROLE and role != "strength":
        return _for_other_tests(tests, column, role)
    if is_principal(tests.roles):
        return None if role in ("p", "deviator") else _as_third(tests, column) + _as_pore(tests, column)
    if _is_confined(tests):
        return _beside_triaxial_tests(tests, column, role)
    (strength, *others) = tests.roles.values()
    return [] if role or others else [_as(tests, column, "confining", "the cell pressure", strength=strength)]


def _for_a_fluid_pressure(tests: Tests, column: int) -> _Answers:
    names, roles = tests.table.layout.names, tests.roles
    if as_pore := _as_pore(tests, column):
        others = [at for at, name in enumerate(names) if role_of(name) == "back" and at != column][:1]
        return as_pore + [_as(tests, column, "pore", f"added to {tests.table.name(at)}", back=at) for at in others]
    # A cell pressure that is effective at the start of a test need not be at its end.
    may_be_initial = "confining" in roles and "pore" not in roles and not says_at_failure(names[roles["confining"]])
    if may_be_initial and "back" not in names[column].lower():
        return [_as(tests, column, "pore", "the change of pore pressure in the test")]
    return None if _is_confined(tests) else []


def _for_other_tests(tests: Tests, column: int, role: str) -> _Answers:
    """A strength that is the same on every row is the material's, and no test of its own."""
    rows = tests.table.rows
    if is_principal(tests.roles) or len({row.cells[column] for row in rows}) == 1 < len(rows):
        return []
    roles = ("tensile", "brazilian") if role == "tension" else (role,)
    return [_as(tests, column, name, f"of {KINDS_OF_ROLE[name][0]} tests") for name in roles]


def _beside_triaxial_tests(tests: Tests, column: int, role: str) -> _Answers:
    if role in tests.roles:
        # Another series of the same tests, unless it is the total stress beside the effective one.
        return None if is_effective(tests.table.layout.names[tests.roles[role]]) else []
    if role == "p":
        # Its numbers are not those of the mean stress, so it may be the pressure of the fluid.
        return _as_pore(tests, column) or None
    if role not in ("", "strength", "sigma_c"):
        return None
    results = [name for name in tests_of_a_row(tests.roles)[0] if name in RESULT_ROLES]
    return [*_as_pore(tests, column), _as(tests, column, "strength", "the stress at failure", results)]


def _as_pore(tests: Tests, column: int) -> list[Remedy]:
    names = [tests.table.layout.names[at] for role, at in tests.roles.items() if role != "deviator"]
    matters = _is_confined(tests) and "pore" not in tests.roles and not all(map(is_effective, names))
    return [_as(tests, column, "pore", "the pore pressure")] * matters


def _as_third(tests: Tests, column: int) -> list[Remedy]:
    given = {"sigma1" if role == "normal" else role for role in tests.roles}
    return [_as(tests, column, role, "the third stress") for role in PRINCIPAL if role not in given]


def _as(tests: Tests, column: int, role: str, meaning: str, without: Sequence[str] = (), **others: int) -> Remedy:
    return tests.with_roles(f"If {tests.table.name(column)} is {meaning}", {role: column} | others, without)


def _is_confined(tests: Tests) -> bool:
    return bool(tests_of_a_row(tests.roles)[0])


def _settle_remarks(tests: Tests, without: Remedy | None) -> None:
    names = [tests.table.layout.names[at] for role, at in tests.roles.items() if role != "deviator"]
    if not _is_confined(tests) or "confining" in tests.roles:
        giving = tests.with_roles("", {"strength": next(iter(tests.roles.values()))})
        settle_remarks(tests.table, "confining", tests.roles, giving, without)
    if _is_confined(tests) and not all(map(is_effective, names)):
        settle_remarks(tests.table, "pore", tests.roles, tests.with_roles(""), without)
