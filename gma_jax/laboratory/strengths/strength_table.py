"""One table as failure points."""

import re

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.given_columns import describe_roles, require_units
from gma_jax.laboratory.columns.roles import MARK_ROLES, RESULT_ROLES, Roles, role_of
from gma_jax.laboratory.columns.specimen_size import Specimens
from gma_jax.laboratory.columns.table_form import find_columns, is_principal, tests_of_a_row
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import MAX_POINTS, Points, combine_points
from gma_jax.laboratory.signs import stated_sign
from gma_jax.laboratory.strengths.angles import angle_columns, with_angles
from gma_jax.laboratory.strengths.curve_or_tests import refuse_curves
from gma_jax.laboratory.strengths.further_stresses import settle_further_stresses
from gma_jax.laboratory.strengths.normal_stresses import principal_tests
from gma_jax.laboratory.strengths.properties import with_properties
from gma_jax.laboratory.strengths.stated_kinds import kind_column, stated_kinds
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.laboratory.strengths.triaxial import triaxial_tests
from gma_jax.laboratory.strengths.unconfined import BRAZILIAN_NOTE, KINDS_OF_ROLE, ask_for_kinds, unconfined_tests
from gma_jax.tables import (
    BLOCK_COLUMN,
    Grid,
    Layout,
    Measured,
    MergedNumber,
    Selection,
    is_missing_value,
    is_number,
    numbered,
    read_stresses,
    without_codes,
)

_MATERIAL_NAME = re.compile(r"\b(rock|material|litholog\w*|formation|mix)\b(?! ?mass)", re.IGNORECASE)
# A test is set up with these, so a table may give one only where it changes.
_SET_UP = ("confining", "sigma2", "sigma3", "pore")


def read_strengths(grid: Grid, reading: Reading, unsigned: str | None = None, whole: Layout | None = None) -> Points:
    """The tests of a table.

    Args:
        grid: The table.
        reading: The user's options.
        unsigned: The sign of principal stresses that state none, if it is not to be inferred.
        whole: The table with all its columns, if ``grid`` has only some. Moduli and the like are sought there.
    """
    layout, roles = find_columns(grid, reading)
    marks = {role: roles.pop(role) for role in MARK_ROLES if role in roles}
    used = list(roles.values())
    kinds_at, label_at = marks.get("kind", kind_column(layout, used)), marks.get("test", _label_column(layout, used))
    materials = [at for at, name in enumerate(layout.names) if _MATERIAL_NAME.search(name) and at not in used]
    angles = angle_columns(layout, roles, marks, reading)
    labelled = [at for at in (kinds_at, label_at, *materials, *angles) if at is not None]
    table = Selection.of(grid, layout, used, MAX_POINTS, labelled, reading.group_by)
    if table.rows:
        table = _without_blanks(table, [roles[role] for role in _SET_UP if role in roles], reading.blank)
        table = _without_merged_results(table, [at for role, at in roles.items() if role in RESULT_ROLES])
        table = without_codes(table, [[roles[role] for role in test] for test in tests_of_a_row(roles)])
    if not table.rows:
        raise InputError(f"{grid.source} has a header but no points. Add a row for each test.")

    kinds = stated_kinds(table, kinds_at, reading, is_strict=not is_principal(roles) or "kind" in marks)
    if list(roles) == ["ucs"] and any(reading.kind_at(row.line) in KINDS_OF_ROLE["tension"] for row in table.rows):
        # A kind that is given for some lines overrules the column's name.
        roles = {"strength": roles["ucs"]}
    tests = Tests(table, roles, marks, np.array(kinds), {}, {})
    refuse_curves(tests, [] if label_at is None else table.labels[label_at], reading)
    tests, unit, sizes = _with_stresses(tests, reading)
    is_told = bool(set(reading.columns or ()) - {"pore", "back", *MARK_ROLES})
    settle_further_stresses(tests, sizes.values(), is_told)
    points, rows = _as_points(tests, reading, stated_sign(grid, layout, reading.sign), unsigned)
    if not (is_principal(roles) or reading.group_by):
        warn_of_pooling(grid, {layout.names[at]: table.labels[at] for at in materials})
    if not reading.group_by:
        warn_of_pooling(grid, {BLOCK_COLUMN: table.labels.get(BLOCK_COLUMN, [])})

    groups = [table.labels[table.find(name)] for name in reading.group_by]
    points = points._replace(
        stress=points.stress + 0.0,  # Adding zero turns -0.0 into 0.0.
        unit=unit,
        lines=[table.rows[row].line for row in rows],
        labels=[] if label_at is None else [table.labels[label_at][row] for row in rows],
        groups=[", ".join(cells[row] for cells in groups) for row in rows if groups],
        sources=[grid.source] * len(rows),
        reading=describe_roles(table, roles | sizes),
    )
    return with_properties(with_angles(points, rows, table, angles, reading), rows, tests, whole)


def warn_of_pooling(grid: Grid, labels: dict[str, list[str]]) -> None:
    """Of the first of these columns that tells several materials apart."""
    for name, cells in labels.items():
        if (count := len(set(cells))) > 1:
            return grid.assume(
                f"{count} values of {name!r} are pooled, so their tests count as one material.",
                Remedy("To keep only one of them", where=Placeholder(f"{name}=VALUE")),
                Remedy("To fit each separately", group_by=name),
            )


def _label_column(layout: Layout, used: list[int]) -> int | None:
    named = [at for at, name in enumerate(layout.names) if role_of(name) == "test" and at not in used]
    first = layout.rows[0].cells if layout.rows else []
    worded = [at for at, cell in enumerate(first[: min(used)]) if cell and not is_number(cell)]
    return next(iter(named + worded), None)


def _without_blanks(table: Selection, columns: list[int], blank: str | None) -> Selection:
    changes = {}
    for column in columns if blank else ():
        above = ""
        for index, row in enumerate(table.rows):
            if not (cell := row.cells[column]) or is_missing_value(cell):
                changes[index, column] = "0" if blank == "zero" else above
            else:
                above = cell
    return table.with_cells(changes)


def _without_merged_results(table: Selection, results: list[int]) -> Selection:
    """A result that a workbook merges over several rows is one test."""
    is_repeat = [bool(results) and all(type(row.cells[at]) is MergedNumber for at in results) for row in table.rows]
    if lines := table.lines[is_repeat].tolist():
        table.grid.leave_out(numbered("line", lines), "its result is merged with the one above", expected=True)
    return table.take(np.logical_not(is_repeat))


def _with_stresses(tests: Tests, reading: Reading) -> tuple[Tests, str | None, Roles]:
    """The tests with their numbers, their unit, and the further columns that went into them."""
    table, used = tests.table, list(tests.roles.values())
    specimens = Specimens(table, reading, tests.marks, {})
    require_units(table, tests.roles, reading)

    def area(load: Measured) -> np.ndarray | None:
        role = next(role for role, at in tests.roles.items() if at == load.column)
        if role not in RESULT_ROLES or is_principal(tests.roles):
            return None
        if [role] in tests_of_a_row(tests.roles)[1:]:
            ask_for_kinds(tests, role, ~np.isnan(load.values))
        is_definite = len(KINDS_OF_ROLE.get(role, ())) == 1
        return specimens.loaded_area(load, np.where(is_definite, role == "brazilian", tests.are(kind.BRAZILIAN)))

    values, factors, unit = read_stresses(table, used, reading.unit, used, area)
    by_role = (dict(zip(tests.roles, columns.T, strict=True)) for columns in (values, factors))
    tests = Tests(table, tests.roles, tests.marks, tests.kinds, *by_role)
    if "back" in tests.roles:
        tests.values["pore"] = tests.values["pore"] + tests.values["back"]
        specimens.used["back"] = tests.roles["back"]
        tests = tests.part(np.ones(len(table.rows), bool), [role for role in tests.roles if role != "back"])
    return tests, unit, specimens.used


def _as_points(tests: Tests, reading: Reading, sign: str | None, unsigned: str | None) -> tuple[Points, np.ndarray]:
    """The points in the order of the file, and the row of each."""
    table, (together, *alone) = tests.table, tests_of_a_row(tests.roles)
    rows, own = np.arange(len(table.rows)), [role for (role,) in alone]
    if is_principal(tests.roles):
        return principal_tests(tests, reading, sign or unsigned), rows

    def have(roles: list[str]) -> np.ndarray:
        return np.any([np.zeros(len(rows), bool), *(~np.isnan(tests.values[role]) for role in roles)], axis=0)

    in_cell = have([role for role in together if role in RESULT_ROLES]) | (~have(own) & bool(together))
    # In a row with tests of both sorts, the stated kind is for the one that it suits.
    is_for_own = have(own) & tests.are(*kind.UNCONFINED)
    confined = tests._replace(kinds=np.where(is_for_own, "", tests.kinds)).part(in_cell, together)
    parts = [(triaxial_tests(confined, sign), rows[in_cell])] if in_cell.any() else []
    if own and (outside := have(own) | (not together)).any():
        held = np.nan_to_num(tests.values.get(tests.first("confining", "sigma3"), 0 * rows))
        table.refuse(
            outside & ~in_cell & (held > 0),
            "a test of this kind has no confinement, but this row has one.",
            droppable=True,
        )
        unconfined = tests._replace(kinds=np.where(in_cell & ~is_for_own, "", tests.kinds)).part(outside, own)
        points, index = unconfined_tests(unconfined, reading)
        parts.append((points, rows[outside][index]))
    points, rows = combine_points([part for part, _ in parts]), np.concatenate([index for _, index in parts])
    if kind.BRAZILIAN in points.kinds:
        table.grid.assume(BRAZILIAN_NOTE)
    order = np.argsort(rows, kind="stable")
    return points.take(order), rows[order]
