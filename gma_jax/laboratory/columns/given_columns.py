"""Finding the columns that a user names or numbers."""

from collections.abc import Collection, Mapping

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory.columns.roles import NO_COLUMN, Roles, is_indirect
from gma_jax.laboratory.options import Reading
from gma_jax.tables import (
    Grid,
    Layout,
    Selection,
    column_number,
    count_numbers,
    find_column,
    find_header,
    fits_its_rows,
    is_number,
    is_pressure,
    is_unit_row,
    layout_under,
    parse_heading,
    quoted,
    reference,
    unit_remedy,
)

_HEADER_ROWS = 20
# How a user writes the roles that only the names give.
_WRITTEN = {"peak": "axial", "normal": "sigma1"}
NAMING_THE_STRESSES = (
    Remedy("For triaxial tests", columns=Placeholder("confining=COLUMN,axial=COLUMN")),
    Remedy("For triaxial tests with the deviator", columns=Placeholder("confining=COLUMN,deviator=COLUMN")),
    Remedy("For biaxial tests", columns=Placeholder("sigma1=COLUMN,sigma2=COLUMN")),
    Remedy("For three principal stresses", columns=Placeholder("sigma1=COLUMN,sigma2=COLUMN,sigma3=COLUMN")),
)
SIDE_BY_SIDE = "To read several series that stand side by side, give --columns once for each."


def layout_of_columns(grid: Grid, columns: Mapping[str, str], numeric: Collection[str]) -> Layout:
    """The header and rows of a table whose columns the user names or numbers."""
    columns = {role: column for role, column in columns.items() if column != NO_COLUMN and not is_pressure(column)}
    names = [column for column in columns.values() if not column_number(column)]
    if not names:
        return _layout_by_numbers(
            grid,
            [column_number(column) - 1 for role, column in columns.items() if role in numeric],
        )

    def found(cells: list[str]) -> list[bool]:
        return [find_column(cells, name) is not None for name in names]

    layout = find_header(grid, lambda cells: all(found(cells))) or find_header(grid, lambda cells: any(found(cells)))
    if layout is None:
        raise InputError(f"{grid.source} has no header with {quoted(names[0])}. Give --columns its number, from 1.")
    return layout


def with_pressures(layout: Layout, columns: Collection[str]) -> Layout:
    """The layout with a column for each such value, which is named by it."""
    values = [column for column in columns if is_pressure(column) and find_column(layout.names, column) is None]
    width = len(layout.names)
    rows = [
        row._replace(cells=[*map(row.cell, range(width)), *values, *row.cells[width:]])
        if count_numbers(row.cells)
        else row
        for row in layout.rows
    ]
    return layout._replace(names=[*layout.names, *values], rows=rows) if values else layout


def giving_roles(case: str, grid: Grid, layout: Layout, roles: Mapping[str, int]) -> Remedy:
    """The remedy that gives the columns these roles."""
    pairs = (f"{_WRITTEN.get(role, role)}={reference(grid, layout, column)}" for role, column in roles.items())
    return Remedy(case, columns=",".join(pairs))


def describe_roles(table: Selection, roles: Roles) -> str:
    """How the columns were taken."""
    return ", ".join(f"{table.name(at)} as {_WRITTEN.get(role, role)}" for role, at in roles.items())


def require_units(table: Selection, roles: Roles, reading: Reading) -> None:
    """A load or a displacement has no unit by default. A user who gives it a role and no size says that it is none."""
    for role, column in roles.items():
        heading = parse_heading(name := table.layout.names[column])
        is_overruled = _WRITTEN.get(role, role) in (reading.columns or ()) and not reading.sizes
        has_own = any(row.cells[column][-1:].isalpha() for row in table.rows[:_HEADER_ROWS])
        if is_indirect(name) and heading.unit is None and not (is_overruled or has_own):
            problem = f"{table.name(column)} seems to hold {heading.dimension}, but states no unit."
            raise table.grid.error(table.layout.line, problem, unit_remedy(table, column))


def _layout_by_numbers(grid: Grid, used: list[int]) -> Layout:
    """The header is the last row of words above the first with all the numbers. Titles above it may have some too."""
    rows = grid.rows
    start = next((index for index, row in enumerate(rows) if any(is_number(row.cell(at)) for at in used)), None)
    if start is None:
        raise InputError(f"{grid.source} has no numbers in those columns. Check --columns, which counts from 1.")
    complete = next((index for index, row in enumerate(rows) if all(is_number(row.cell(at)) for at in used)), start)
    for index in reversed(range(min(complete, start + _HEADER_ROWS))):
        cells = rows[index].cells
        if all(map(rows[index].cell, used)) and not count_numbers(cells) and not is_unit_row(cells):
            layout = layout_under(grid, rows[index], index + 1, lambda names: len(names) > max(used))
            if layout is not None and fits_its_rows(grid, layout):
                return layout
    above = rows[start - 1].cells if start else []
    units = (
        [rows[start - 1]]
        if is_unit_row(above) and (grid.keeps_empty_cells or len(above) == len(rows[start].cells))
        else []
    )
    if count_numbers(above) and not rows[start].cell(0):
        start -= 1  # The title of a first block, with its number.
    return Layout(
        None, [""] * max(len(row.cells) for row in rows[start:]), rows[: start - len(units)], units, rows[start:]
    )
