"""The strengths in the laboratory groups of an AGS4 file."""

import re
from typing import NamedTuple

from gma_jax.errors import InputError, Remedy, TooLargeError
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.property_names import property_of
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import MAX_POINTS, Points
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE
from gma_jax.laboratory.strengths.strength_table import read_strengths
from gma_jax.tables import (
    Condition,
    Grid,
    Layout,
    Row,
    conversion_factor,
    find_column,
    is_number,
    numbered,
    written_unit,
)

_ROCK_GROUPS = {"RUCS": {"ucs": "RUCS_UCS"}, "RTEN": {"brazilian": "RTEN_TENS"}}
_ADDED = ("group", "material", "borehole", "depth", "specimen", "test type")
# What a test shares with the row of its parent group, which states its type.
_KEYS = ("LOCA_ID", "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH")
# The codes say how a specimen was consolidated, drained and sheared, as in CIUC and CADE.
_EXTENSION, _DRAINED = re.compile(r"^C\w*[DU]E|(?i:extens)"), re.compile(r"^C(I|A|K[O0])?D|(?i:(?<!un)drained)")
_UNDRAINED = re.compile(r"^C(I|A|K[O0])?U|^UU|(?i:undrained)")
# In a drained test, the effective cell pressure stays within this share of that at consolidation.
_DRIFT = 0.1
_CHOICE = "Choose with --where material=rock or --where group=NAME; borehole and depth=FROM..TO narrow it further."


class _Group(NamedTuple):
    """The rows that are wanted, under the group's headings and those of ``_ADDED``."""

    grid: Grid
    columns: dict[str, str]
    also_read: tuple[str, ...] = ()

    @property
    def basis(self) -> str:
        if self.grid.sheet in _ROCK_GROUPS:
            return "rock"
        return f"soil in {'effective' if 'pore' in self.columns else 'total'} stress"


def read_ags(grids: list[Grid], source: str, reading: Reading, may_pool: bool) -> list[Points]:
    """The tests of the chosen groups. Rock and soil are pooled only on request, as are total and effective stresses."""
    sheet, account = reading.table.sheet, grids[0].account
    conditions = [*[Condition("group", (sheet or "",))] * bool(sheet), *reading.table.where]
    filled = [grid for grid in grids if len(grid.rows) > 2]
    groups = [_with_labels(grid, grids, reading) for grid in filled if _columns_of(grid, reading)]
    if not groups:
        raise InputError(
            f"{source} has no strengths in RUCS, RTEN, TRIT or TRET. Its groups are "
            f"{', '.join(grid.sheet for grid in grids)}; --sheet GROUP with --columns reads any of them."
        )
    for grid in (grid for grid in filled if not _columns_of(grid, reading)):
        account.leave_out(source, f"group {grid.sheet}", "it is not a group of strength tests", expected=True)
    held = ", ".join(f"{group.grid.sheet} ({group.basis})" for group in groups)
    groups = [group for group in (_meeting(group, conditions) for group in groups) if len(group.grid.rows) > 2]
    groups = [_with_results(group if reading.columns else _drained(group)) for group in groups]
    if not (groups := [group for group in groups if len(group.grid.rows) > 2]):
        causes = "".join(f" {omission}" for omission in account.omissions if not omission.part.startswith("group"))
        by = f"is left by {', '.join(map(str, conditions))}" if conditions else "has a result"
        raise InputError(f"{source}: no test {by}. It has {held}.{causes * (not conditions)} {_CHOICE}")
    is_asked = any(condition.name.casefold() == "group" and condition.wanted for condition in conditions)
    is_parted = "group" in map(str.casefold, reading.group_by)
    if len(bases := dict.fromkeys(group.basis for group in groups)) > 1 and not is_parted:
        mixed = ", ".join(f"{group.grid.sheet} ({group.basis})" for group in groups)
        names = {basis: ",".join(group.grid.sheet for group in groups if group.basis == basis) for basis in bases}
        remedies = [Remedy(f"For the {basis}", where=f"group={own}") for basis, own in names.items()]
        if not (may_pool or is_asked):
            raise InputError(f"{source} has {mixed}, which do not belong in one fit.", *remedies)
        account.assume(source, f"{mixed} are listed together, but are not one material.", *remedies)
    if sum(len(group.grid.rows) - 2 for group in groups) > MAX_POINTS:
        raise TooLargeError(f"{source} is over the limit of {MAX_POINTS:,} tests. {_CHOICE}")
    return [_read(group, reading) for group in groups]


def _columns_of(grid: Grid, reading: Reading) -> dict[str, str]:
    """A triaxial group of any name gives a cell pressure and a deviator at failure."""
    name, headings, sheet = grid.sheet, grid.rows[0].cells, reading.table.sheet
    if reading.columns:
        return dict(reading.columns) if sheet and name in sheet.upper().split(",") else {}
    columns = dict(_ROCK_GROUPS.get(name, {"confining": f"{name}_CELL", "deviator": f"{name}_DEVF"}))
    if name == "RTEN" and reading.default_kind == kind.TENSION:
        columns = {"tensile": "RTEN_TENS"}
    if name == "TRET":
        # It is in effective stress, so its confinement needs a pore pressure or a drained test.
        return columns | {"pore": "TRET_PWPF"} if "TRET_DEVF" in headings else {}
    columns |= {"pore": f"{name}_PWPF"} if f"{name}_PWPF" in headings else {}
    return columns if all(column in headings for column in columns.values()) else {}


def _records(grids: list[Grid], name: str) -> list[dict[str, str]]:
    """The rows of a group, by their headings."""
    found = (grid for grid in grids if grid.sheet == name)
    return [dict(zip(grid.rows[0].cells, row.cells, strict=True)) for grid in found for row in grid.rows[2:]]


def _test_types(grid: Grid, grids: list[Grid]) -> tuple[list[str], dict[tuple[str, ...], str]]:
    """The key headings, and for each key the type's code with the file's own description of it."""
    parent = grid.sheet[:3] + "G"
    records, heading = _records(grids, parent), f"{parent}_TYPE"
    keys = [key for key in _KEYS if key in grid.rows[0].cells and records and key in records[0]]
    abbreviations = (one for one in _records(grids, "ABBR") if one.get("ABBR_HDNG") == heading)
    meanings = {one.get("ABBR_CODE"): one.get("ABBR_DESC", "") for one in abbreviations}
    codes = {tuple(one[key] for key in keys): one.get(heading, "") for one in records}
    return keys, {key: f"{code} {meanings.get(code, '')}".strip() for key, code in codes.items()}


def _with_labels(grid: Grid, grids: list[Grid], reading: Reading) -> _Group:
    header, units, *rows = grid.rows
    columns, (keys, types) = _columns_of(grid, reading), _test_types(grid, grids)
    absent = [column for column in columns.values() if column not in header.cells and not reading.columns]

    def labelled(row: Row) -> Row:
        cells = dict(zip(header.cells, row.cells, strict=True))
        borehole, depth = cells.get("LOCA_ID", ""), cells.get("SPEC_DPTH") or cells.get("SAMP_TOP", "")
        material = "rock" if grid.sheet.startswith("R") else "soil"
        test_type = types.get(tuple(cells[key] for key in keys), "")
        added = [grid.sheet, material, borehole, depth, f"{grid.sheet} {borehole} at {depth}", test_type]
        if test_type.startswith("UNC") and cells.get("TRIT_CELL") == "":
            row = row._replace(cells=list((cells | {"TRIT_CELL": "0"}).values()))
        return row._replace(cells=[*row.cells, *added, *[""] * len(absent)])

    head = [
        header._replace(cells=[*header.cells, *_ADDED, *absent]),
        units._replace(cells=[*units.cells, *[""] * (len(_ADDED) + len(absent))]),
    ]
    return _Group(grid._replace(rows=[*head, *map(labelled, rows)]), columns)


def _drained(group: _Group) -> _Group:
    """A drained test fails at the effective pressure of its consolidation, so it may omit its pore pressure."""
    header, units, *rows = group.grid.rows
    if "TRET_CONP" not in header.cells:
        return group
    start, cell, pore, test_type = map(header.cells.index, ("TRET_CONP", "TRET_CELL", "TRET_PWPF", "test type"))
    names = [unit.name if (unit := written_unit(units.cells[at])) else "" for at in (start, cell, pore)]

    def disagrees(row: Row) -> bool:
        """Some laboratories give the excess pore pressure, which is zero."""
        try:
            factors = (conversion_factor(name, names[0]) or 1 for name in names)
            effective, total, water = (float(row.cells[at]) * next(factors) for at in (start, cell, pore))
        except ValueError:
            return False
        return abs(total - water - effective) > _DRIFT * effective

    lines = []
    for row in (row for row in rows if row.cells[start] and not _UNDRAINED.search(row.cells[test_type])):
        if not (row.cells[cell] and row.cells[pore]) or (_DRAINED.search(row.cells[test_type]) and disagrees(row)):
            row.cells[cell], row.cells[pore] = f"{row.cells[start]} {names[0]}".strip(), "0"
            lines.append(row.line)
    if lines:
        group.grid.assume(
            f"the tests on {numbered('line', lines)} were taken as drained, with TRET_CONP as their effective "
            "confinement at failure."
        )
    return group._replace(also_read=("TRET_CONP",) * bool(lines))


def _meeting(group: _Group, conditions: list[Condition]) -> _Group:
    header, units, *rows = group.grid.rows
    for condition in conditions:
        at = find_column(header.cells, condition.name)
        cells = [str(row.line) if condition.name == "line" else "" if at is None else row.cells[at] for row in rows]
        meets = condition.holds(cells)
        if lines := [row.line for row, holds in zip(rows, meets, strict=True) if not holds]:
            group.grid.leave_out(numbered("line", lines), f"of --where {condition}", expected=True)
        rows = [row for row, holds in zip(rows, meets, strict=True) if holds]
    return group._replace(grid=group.grid._replace(rows=[header, units, *rows]))


def _with_results(group: _Group) -> _Group:
    header, units, *rows = group.grid.rows
    positions = [at for column in group.columns.values() if (at := find_column(header.cells, column)) is not None]
    if blank := [row.line for row in rows if not all(row.cells[at] for at in positions)]:
        group.grid.leave_out(numbered("line", blank), f"one of {', '.join(group.columns.values())} is empty there")
    kept = [row for row in rows if all(row.cells[at] for at in positions)]
    return group._replace(grid=group.grid._replace(rows=[header, units, *kept]))


def _read(group: _Group, reading: Reading) -> Points:
    is_triaxial = "confining" in group.columns
    kinds = (
        reading.kinds
        if reading.columns
        else tuple(pair for pair in reading.kinds if is_triaxial and pair[0] not in kind.UNCONFINED)
    )
    header, units, *rows = group.grid.rows
    if is_triaxial and all(lines for _, lines in kinds):
        extended = [row.line for row in rows if _EXTENSION.search(row.cells[header.cells.index("test type")])]
        kinds += (*((kind.EXTENSION, range(line, line + 1)) for line in extended), (kind.TRIAXIAL, None))
    # Only the columns that are read go on, so that no remark passes for a kind of test or a row of units.
    wanted = [*group.columns.values(), "specimen", *reading.group_by]
    kept = sorted({at for name in wanted if (at := find_column(header.cells, name)) is not None})
    whole = Layout(header, header.cells, [], [units], rows)
    for at, name in enumerate(header.cells):
        is_placed = at in kept or name in (*_KEYS, *_ADDED, *group.also_read) or property_of(whole.headings[at])
        if not is_placed and any(is_number(row.cells[at]) for row in rows):
            group.grid.leave_out(f"column {name!r}", "it is not one of the stresses at failure", expected=True)
    lines = [row._replace(cells=[row.cells[at] for at in kept]) for row in (header, units, *rows)]
    options = reading.table._replace(where=(), decimal=reading.table.decimal or ".")
    grid = group.grid._replace(rows=[row for row in lines if any(row.cells)], separator=",", options=options)
    reading = reading._replace(sign=reading.sign or COMPRESSION_POSITIVE, columns=group.columns, kinds=kinds)
    whole = whole._replace(names=whole.headings, unit_rows=[])
    return read_strengths(grid, reading._replace(strengths=True), whole=whole)
