"""Plain tables, in text or a workbook, with a row for each place."""

import re
from collections.abc import Callable

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import MAX_ROWS, Array, Location, Piece, Results, Source, Step
from gma_jax.fields.formats.long_tables import LongTable
from gma_jax.fields.meshes import in_space
from gma_jax.fields.options import ALL_STEPS, NO_PORE_PRESSURE, FieldOptions
from gma_jax.fields.stress.choice import choose_stresses
from gma_jax.fields.stress.columns import NoStressError, assignments, find_array
from gma_jax.fields.stress.components import EACH_ITS_OWN
from gma_jax.fields.stress.names import axis_of, is_head, meaning_of, names_stress
from gma_jax.fields.stress.pore_pressure import pore_pressures
from gma_jax.laboratory import stated_sign
from gma_jax.tables import (
    BLOCK_COLUMN,
    Dimension,
    Grid,
    Layout,
    NoRowsLeftError,
    Recogniser,
    Selection,
    Unit,
    choose_sheets,
    count_numbers,
    find_column,
    find_header,
    is_quantity,
    listed,
    measure,
    missing_codes,
    numbered,
    parse_heading,
    quoted,
    read_grids,
    read_stresses,
    stacked_tables,
    stated_pressures,
    with_units_in_names,
)

_STEP_COLUMN = re.compile(r"(load |time |sub ?)?step|frame|time|increment|inst|nume ordre|stage|phase|load ?case")
_UNREAD = np.empty((0, 1))
# Completes the lines (n,) and numbers (n, columns) of a selection with the rows that it was spared.
Completion = Callable[[Selection, list[int], np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def read_table(source: Source, options: FieldOptions, text: str | None) -> Results:
    """``text`` is None for a workbook."""
    if long := text and LongTable.of(text, source, options.table):
        try:
            return _read_sheets([long.sample], source, options, long.complete)
        except LongTable.IrregularError:
            pass  # The long way also names the line of any fault.
        except InputError as error:
            # A remedy that lists lines must have those of the middle too.
            if not any("where" in remedy.options and remedy.is_complete for remedy in error.remedies):
                raise
    del text, long
    grids = read_grids(source.path, MAX_ROWS, source.account, options.table)
    return _read_sheets(choose_sheets(grids, source.path, _recogniser(options)), source, options, None)


def _recogniser(options: FieldOptions) -> Recogniser:
    given = [name for _, name in assignments(options.components)]

    def is_header(cells: list[str]) -> bool:
        named = sum(find_column(cells, name) is not None for name in given)
        own = (names_stress(cell) or re.sub(r"[:_]\d+$", "", cell) in options.fields for cell in cells if cell[:1])
        return max(named, sum(own)) >= 2

    return lambda cells: count_numbers(cells[-2:]) < 2 and is_header(cells)


def _read_sheets(sheets: list[Grid], source: Source, options: FieldOptions, complete: Completion | None) -> Results:
    """Each table under a header of its own is a piece."""
    is_header, pieces, signs = _recogniser(options), [], set()
    tables = [table for sheet in sheets for table in stacked_tables(sheet, is_header)]
    if complete and len(tables) > 1:
        raise LongTable.IrregularError
    layouts = [find_header(table, is_header) for table in tables]
    if not any(layouts):
        raise InputError(
            "No header names the stresses. Name the columns S11, S22, S33, S12, S13 and S23.", EACH_ITS_OWN
        )
    emptied = None
    for table, layout in zip(tables, layouts, strict=True):
        if layout is None:
            _leave_out_or_ask(table)
            continue
        try:
            pieces.append(_piece(table, with_units_in_names(table, layout), source, options, complete))
            signs.add(stated_sign(table, layout, options.sign))
        except NoRowsLeftError as error:
            emptied = error
    if emptied and not pieces:
        raise emptied
    if len(signs) > 1:
        remedy = Remedy("To read one", where=Placeholder("line=FIRST..LAST"))
        raise InputError("The file's tables do not state the same sign.", remedy)
    return Results([Step("", lambda: pieces)], signs.pop())


def _leave_out_or_ask(table: Grid) -> None:
    """A table without the names of stresses may hold them under other names, if it has enough columns."""
    lines = [row.line for row in table.rows if count_numbers(row.cells) >= 3]
    for condition in (condition for condition in table.options.where if condition.is_on_lines):
        lines = [line for line, holds in zip(lines, condition.holds(list(map(str, lines))), strict=True) if holds]
    if lines:
        remedy = Remedy("To leave it out", where=f"line!={listed(lines)}")
        raise table.error(table.rows[0].line, "this table's header does not name its stresses.", remedy)
    table.leave_out(numbered("line", [row.line for row in table.rows]), "that table has no stresses")


def _piece(grid: Grid, layout: Layout, source: Source, options: FieldOptions, complete: Completion | None) -> Piece:
    """Only the columns that will be used or asked about are read. The others are there for the account."""
    arrays = [
        Array(name or f"#{at + 1}", Location.ROWS, _UNREAD, number=at + 1) for at, name in enumerate(layout.names)
    ]
    try:
        choices = choose_stresses(arrays, options, source)
    except NoStressError:
        if grid.block:
            _leave_out_or_ask(grid)
            raise NoRowsLeftError("No table has the stresses.") from None
        raise
    stresses = list(dict.fromkeys(column.array for choice in choices for column in choice.columns.values()))
    heads, is_open = list[int](), options.pore_pressure is None
    if options.pore_pressure not in (None, NO_PORE_PRESSURE):
        try:
            pressure = find_array(arrays, str(options.pore_pressure).removeprefix("-")).array
            (heads if is_head(meaning_of(arrays[pressure].name)) else stresses).append(pressure)
        except NoStressError:
            # Another of the file's tables may have it.
            if not (is_open := bool(grid.block)):
                raise
    places = _coordinates(layout.names, stresses)
    table = Selection.of(grid, layout, stresses + places, MAX_ROWS)
    if not table.rows:
        raise InputError("There are no rows under the header. Add the data.")
    others = list[int]()
    if complete:
        # A column that is zero at both ends may not be between them.
        unused = set(range(len(arrays))) - {*stresses, *places}
        others += [at for at in sorted(unused) if any(is_quantity(row.cells[at]) for row in table.rows)]
    else:
        others += table.unused_columns(stresses + places)
    _check_step(table, options.step)
    if options.pore_pressure is None and not all(choice.is_effective for choice in choices):
        for stated in stated_pressures(table, "pore") if not pore_pressures(arrays) else ():
            grid.leave_out(f"the pressure in {quoted(stated.text)}", "only a column of pore pressures can be taken off")
    doubted = [one.array for one in pore_pressures(arrays) if one.array in others and is_open]
    doubted = [at for at in doubted if all(is_quantity(row.cells[at]) or len(row.cells[at]) < 4 for row in table.rows)]
    doubted += heads

    values, factors, unit = read_stresses(table, stresses, options.unit)
    measured = measure(table, places + doubted, doubted) if places + doubted else []
    columns, lines = stresses + places + doubted, table.lines
    scales = np.column_stack([factors, *(np.ones(len(lines)) for _ in measured)])
    values = np.column_stack([values, *(one.values for one in measured)])
    if complete:
        lines, values = complete(table, columns, values, scales)
    _ask_about_codes(table, lines, stresses, values[:, : len(stresses)] / (factors[:1] if complete else factors))
    for index, column in enumerate(columns):
        # An unknown unit behind a slash is none to the table's reader, and must not pass for that of the others.
        is_overlooked = meaning_of(arrays[column].name).unit and not parse_heading(arrays[column].name).unit
        is_converted = unit and column in stresses and not is_overlooked
        own = Unit(str(unit), Dimension.STRESS) if is_converted else None
        arrays[column] = arrays[column]._replace(values=values[:, index, None], unit=own)
    points = (
        in_space(values[:, len(stresses) :][:, : len(places)] * _length_factors(layout, places)) if places else None
    )
    kept = [array for column, array in enumerate(arrays) if column in stresses + others + heads]
    return Piece(grid.block, kept, points, labels={Location.ROWS: {"line": lines}})


def _coordinates(names: list[str], stresses: list[int]) -> list[int]:
    """The columns x, y and perhaps z. Failing those plain names, they may have more words, as in "x_mid"."""
    others = [(at, name) for at, name in enumerate(names) if at not in stresses]
    exact = {axis: at for at, name in reversed(others) if (axis := axis_of(name)) is not None}
    loose = {
        "xyz".index(name[0].lower()): at
        for at, name in reversed(others)
        if re.match(r"(?i)[xyz][ _]", name) and not (meaning_of(name).is_stress or meaning_of(name).is_other)
    }
    return next(([axes[axis] for axis in sorted(axes)] for axes in (exact, loose) if {0, 1} <= axes.keys()), [])


def _length_factors(layout: Layout, places: list[int]) -> np.ndarray:
    """(1, axes) To the unit of x."""
    sizes = [unit and unit.size for unit in (parse_heading(layout.names[column]).unit for column in places)]
    return np.array([[size / sizes[0] if size and sizes[0] else 1.0 for size in sizes]])


def _check_step(table: Selection, step: str | None) -> None:
    """Every row is assessed, whatever its step, so asking for one step must not pass unheeded."""
    titles = dict.fromkeys(table.labels.get(BLOCK_COLUMN, ()) if step not in (None, ALL_STEPS) else ())
    if titled := [title for title in titles if _STEP_COLUMN.match(title.lower())]:
        raise InputError(
            f"The steps of a table are chosen by their titles, such as {quoted(titled[0])}.",
            Remedy("For one", step=ALL_STEPS, where=Placeholder(f"{BLOCK_COLUMN}=TITLE")),
            Remedy("For all", step=ALL_STEPS),
        )
    for column, name in enumerate(table.layout.names if step not in (None, ALL_STEPS) else ()):
        if _STEP_COLUMN.fullmatch(parse_heading(name).words) and len({row.cells[column] for row in table.rows}) > 1:
            raise InputError(
                f"The steps of a table are chosen by their value in {quoted(name)}.",
                Remedy("For one", step=ALL_STEPS, where=Placeholder(f"{name}=VALUE")),
                Remedy("For all", step=ALL_STEPS),
            )


def _ask_about_codes(table: Selection, lines: np.ndarray, columns: list[int], written: np.ndarray) -> None:
    """Leaving out a stress that only looks like such a code could make a failed structure safe."""
    is_code = missing_codes(np.round(written, 6))
    rows = [row for row in np.flatnonzero(is_code.any(axis=1)) if not table.grid.options.keeps(int(lines[row]))]
    if rows:
        first, coded = int(is_code[rows[0]].argmax()), listed(lines[rows].tolist())
        raise table.grid.error(
            int(lines[rows[0]]),
            f"{written[rows[0], first]:g} in {table.name(columns[first])} is a usual code for a missing value.",
            Remedy("If it is a stress", keep=coded),
            Remedy("To leave such rows out", where=f"line!={coded}"),
        )
