"""Reading each of a file's tables by its own header."""

from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.roles import in_the_table
from gma_jax.laboratory.options import Reading
from gma_jax.tables import (
    BLOCK_COLUMN,
    Condition,
    Dimension,
    Grid,
    NoRowsLeftError,
    Recogniser,
    column_number,
    count_numbers,
    find_column,
    find_header,
    is_pressure,
    numbered,
    parse_heading,
    quoted,
    stacked_tables,
    with_units_in_names,
)


class _InSomeUnit(Protocol):
    @property
    def unit(self) -> str | None: ...


Result = TypeVar("Result", bound=_InSomeUnit)


def read_each_table(
    sheets: list[Grid], reading: Reading, recognises: Recogniser, read: Callable[[Grid, Reading], Result]
) -> list[tuple[Grid, Result]]:
    """Each table that the conditions leave, with what ``read`` makes of it."""
    sheet, tables = sheets[0], [table for one in sheets for table in stacked_tables(one, recognises)]
    if len(tables) == 1:
        if len(series := reading.column_sets) < 2 or reading.columns != series[-1]:
            return [(sheet, read(sheet, reading))]
        # Roles that are given again are those of series side by side.
        beside = tuple(column for roles in series for column in in_the_table(roles).values())
        options = sheet.options._replace(series_beside=beside)
        return [(sheet, read(sheet._replace(options=options), reading._replace(columns=roles))) for roles in series]
    chosen = [table for table in tables if _is_chosen(table, tables)]
    if not chosen:
        blocks = ", ".join(quoted(table.block) for table in tables)
        raise NoRowsLeftError(f"{sheet.source}: no row is left by --where. The file's blocks are {blocks}.")
    _check_numbered_columns(chosen, reading, recognises)
    # Columns that are given by name are for the tables that have those names.
    sets = [roles for roles in (reading.columns, *reversed(reading.column_sets)) if roles]
    told: dict[int, Mapping[str, str] | None] = dict.fromkeys(map(id, chosen))
    for roles in reversed(sets):
        matches = [_match(table, roles) for table in chosen]
        told |= {id(table): roles for table, match in zip(chosen, matches, strict=True) if match == max(*matches, 1)}
    told = told if any(told.values()) else dict.fromkeys(told, reading.columns)
    known = [table for table in chosen if told[id(table)] or find_header(table, recognises)] or chosen
    found, emptied = [], None
    for table in chosen:
        if table not in known:
            _leave_out_or_ask(table, known)
            continue
        try:
            found.append((table, read(table, reading._replace(columns=told[id(table)]))))
        except NoRowsLeftError as error:
            emptied = error
    if emptied is not None and not found:
        raise emptied
    if (bare := [table for table, result in found if result.unit is None]) and len(bare) < len(found):
        problem = "this table states no unit, and others in the file do."
        raise bare[0].error(bare[0].rows[0].line, problem, Remedy("To give it one", unit=Placeholder("UNIT")))
    return found


def _is_chosen(table: Grid, tables: list[Grid]) -> bool:
    """By the conditions that need no columns."""
    lines = [row.line for row in table.rows if count_numbers(row.cells)]

    def holds(condition: Condition) -> bool:
        if condition.is_on_lines:
            return any(condition.holds(list(map(str, lines))))
        # A block within a table is chosen once that table is read.
        names_a_table = any(condition._replace(wanted=True).holds([other.block for other in tables]))
        return condition.name.casefold() != BLOCK_COLUMN or not names_a_table or condition.holds([table.block])[0]

    if (failed := next((one for one in table.options.where if not holds(one)), None)) is not None:
        table.leave_out(numbered("line", lines), f"of --where {failed}", expected=True)
    return failed is None


def _match(table: Grid, roles: Mapping[str, str]) -> int:
    """2 if the table has the columns as they are written, 1 if only their units or case differ, and else 0."""
    columns = in_the_table(roles).values()
    if not (names := [column for column in columns if not (column_number(column) or is_pressure(column))]):
        return 1
    layout = find_header(table, lambda cells: all(find_column(cells, name) is not None for name in names))
    return 0 if layout is None else 1 + (set(names) <= set(with_units_in_names(table, layout).names))


def _check_numbered_columns(tables: list[Grid], reading: Reading, recognises: Recogniser) -> None:
    """A column's number is for every table, so all must have the same quantity there."""
    headers = [(table, layout) for table in tables if (layout := find_header(table, recognises))]
    given = [(column, True) for column in (reading.columns or {}).values()]
    for column, is_role in [*given, *((column, False) for column, _ in reading.table.column_units)]:
        if number := column_number(column):
            headings = (parse_heading("".join(layout.headings[number - 1 : number])) for _, layout in headers)
            if len({heading.words if is_role else heading.unit for heading in headings}) > 1:
                raise InputError(
                    f"{tables[0].source} has several tables, whose column {number} differs. Give the option that "
                    "column's name in place of its number, or read one table.",
                    *map(_choosing, tables),
                )


def _leave_out_or_ask(table: Grid, known: list[Grid]) -> None:
    words = [cell for row in table.rows if not count_numbers(row.cells) for cell in row.cells if cell]
    lines = numbered("line", [row.line for row in table.rows])
    if any(
        parse_heading(cell).dimension is Dimension.STRESS and interpret(cell).kind is not Quantity.OTHER
        for cell in words
    ):
        raise table.error(
            table.rows[0].line,
            f"the table on {lines} has stresses, but its header is not understood.",
            Remedy("To leave it out", where=f"{BLOCK_COLUMN}!={table.block}"),
            Remedy("To read it too", columns=Placeholder("ROLE=NAME,ROLE=NAME")),
        )
    table.leave_out(f"the table on {lines}", f"it lacks the columns of the table on line {known[0].rows[0].line}")


def _choosing(table: Grid) -> Remedy:
    return Remedy(f"For the table on line {table.rows[0].line}", where=f"{BLOCK_COLUMN}={table.block}")
