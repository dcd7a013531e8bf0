"""Which columns of a table are its two or three normal stresses."""

import re
from collections import Counter

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory.columns.column_names import Meaning, Quantity, interpret
from gma_jax.laboratory.columns.curve_shape import curve_found
from gma_jax.laboratory.columns.given_columns import NAMING_THE_STRESSES, SIDE_BY_SIDE
from gma_jax.tables import (
    HEADING_ROWS,
    Grid,
    Layout,
    Row,
    count_numbers,
    counts_rows,
    fits_its_rows,
    is_missing_value,
    is_number,
    is_unit_row,
    layout_under,
    quoted,
)


def names_stresses(cells: list[str]) -> bool:
    """Whether the cells are certainly the header of a table of stresses."""
    if len(cells) < 2 or count_numbers(cells):
        return False
    kinds = Counter(interpret(cell).kind for cell in cells)
    stresses = kinds[Quantity.COMPONENT] + kinds[Quantity.STRESS]
    return kinds[Quantity.COMPONENT] > 1 or bool(stresses and kinds[Quantity.STRAIN] + kinds[Quantity.SHEAR])


def unnamed_layout(grid: Grid) -> Layout:
    """The layout of a table whose header, if it has one, names no stresses."""
    if grid.rows[1:] and grid.rows[0].cells in (["", "0", "1"], ["", "0", "1", "2"]) and grid.rows[1].cells[0]:
        return Layout(grid.rows[0], grid.rows[0].cells, [], [], grid.rows[1:])  # The default names of pandas.
    patterns = [tuple(i for i, cell in enumerate(row.cells) if is_number(cell)) for row in grid.rows[:HEADING_ROWS]]
    # Counted from the end, so that data win a tie with titles.
    common = Counter(pattern for pattern in reversed(patterns) if len(pattern) > 1).most_common(1)
    if not common:
        raise InputError(
            f"{grid.source} has no row with two numbers. Give each test a row with two or three stresses at failure, "
            "separated by commas, semicolons, tabs or spaces.",
            Remedy("If each row holds one strength", columns=Placeholder("strength=COLUMN")),
        )
    columns = common[0][0]
    start = patterns.index(columns)
    start = next((i for i in range(start) if _is_broken_data(grid.rows, i, start, columns)), start)

    above = start - 1
    while above >= 0 and is_unit_row(grid.rows[above].cells):
        above -= 1
    if above >= 0:
        layout = layout_under(grid, grid.rows[above], above + 1, _may_be_names)
        if layout is not None and len(layout.names) > columns[-1] and fits_its_rows(grid, layout):
            return layout
    width, units = columns[-1] + 1, grid.rows[above + 1 : start]
    units = [row for row in units if grid.keeps_empty_cells or len(row.cells) == width]
    return Layout(None, [""] * width, [row for row in grid.rows[:start] if row not in units], units, grid.rows[start:])


def _may_be_names(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1 and not count_numbers(cells)


def _is_broken_data(rows: list[Row], index: int, start: int, columns: tuple[int, ...]) -> bool:
    """Whether a row above the first complete one is faulty data, which must not pass for a title."""
    if any(_may_be_names(row.cells) and not _has_digits_only(row) for row in rows[index + 1 : start]):
        return False
    row = rows[index]
    values = [row.cells[column] for column in columns if column < len(row.cells)]
    has_value = any(is_number(cell) and not re.fullmatch(r"(19|20)\d\d", cell) for cell in values)
    return _has_digits_only(row) or (has_value and len(row.cells) <= len(rows[start].cells))


def _has_digits_only(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    is_date = len(filled) == 1 and re.match(r"\d+([-./])\d+\1\d+", filled[0])
    return not is_date and all(is_missing_value(cell) or re.fullmatch(r"[-−+.]?\d\S*", cell) for cell in filled)


def choose_columns(grid: Grid, layout: Layout) -> dict[int, int]:
    """The position in the table of the stress for each slot."""
    meanings = [interpret(name) for name in layout.names]
    line = layout.line
    for kind in (Quantity.COMPONENT, Quantity.AXIS):
        named = [(meaning.slot, i) for i, meaning in enumerate(meanings) if meaning.kind is kind]
        if len(named) > 1 and (kind is Quantity.COMPONENT or len(_of_kind(meanings, Quantity.STRESS)) < 2):
            return _by_name(grid, layout, line, named)
    return _by_order(grid, layout, line, meanings)


def _of_kind(meanings: list[Meaning], *kinds: Quantity) -> list[int]:
    return [position for position, meaning in enumerate(meanings) if meaning.kind in kinds]


def _by_name(grid: Grid, layout: Layout, line: int, named: list[tuple[int | None, int]]) -> dict[int, int]:
    columns: dict[int, int] = {}
    for slot, position in named:
        assert slot is not None
        if slot in columns:
            first, second = quoted(layout.names[columns[slot]]), quoted(layout.names[position])
            raise grid.error(line, f"{first} and {second} name the same stress. {SIDE_BY_SIDE}", *NAMING_THE_STRESSES)
        columns[slot] = position
    if len(columns) == 2 and 2 in columns:
        names = [layout.names[position] for position in columns.values()]
        both = " and ".join(map(quoted, names))
        if 0 in columns and not re.search("33|z", layout.names[columns[2]], re.IGNORECASE):
            raise grid.error(
                line, f"{both} do not say what the intermediate principal stress is.", *NAMING_THE_STRESSES
            )
        grid.assume(f"the table has only {both}. The remaining normal stress is taken as 0.")
    return dict(sorted(columns.items()))


def _by_order(grid: Grid, layout: Layout, line: int, meanings: list[Meaning]) -> dict[int, int]:
    sample = layout.rows[:HEADING_ROWS]
    if confining := _of_kind(meanings, Quantity.CONFINING):
        raise grid.error(
            line,
            f"{quoted(layout.names[confining[0]])} has no axial stress or deviator beside it.",
            *NAMING_THE_STRESSES,
        )
    positions = _of_kind(meanings, Quantity.COMPONENT, Quantity.STRESS, Quantity.AXIS)
    if len(positions) < 2:
        positions = [
            position
            for position in _of_kind(
                meanings, Quantity.COMPONENT, Quantity.STRESS, Quantity.AXIS, Quantity.PLACEHOLDER, Quantity.UNKNOWN
            )
            if (layout.names[position] or layout.header is None) and any(map(is_number, _cells(sample, position)))
        ]
    names = [layout.names[position] for position in positions]
    if len(positions) < 2 and _of_kind(meanings, Quantity.STRAIN):
        raise curve_found(f"{grid.source} has strain but not two stresses, as stress-strain curves do.").with_remedies(
            *NAMING_THE_STRESSES
        )
    if sum(bool(re.search("(?i)strength|ucs|cube|cylinder", name)) for name in names) > 1:
        problem = (
            f"{' and '.join(map(quoted, names[:2]))} may be separate tests, or the stresses of one. {SIDE_BY_SIDE}"
        )
        raise grid.error(
            line, problem, Remedy("For unconfined tests", columns=Placeholder("ucs=COLUMN")), *NAMING_THE_STRESSES
        )
    if len(positions) not in (2, 3) or sum(name.lower().startswith("curve") for name in names) > 1:
        found = f"{len(positions)} columns of numbers and no header"
        if layout.header:
            found = f"the header {quoted(layout.header.text.strip())}"
        raise grid.error(
            line,
            f"cannot tell which columns hold the stresses at failure. The table has {found}. "
            "In these options, COLUMN stands for a column's name or its number from 1.",
            *NAMING_THE_STRESSES,
        )
    if len(positions) == 3 and len(layout.rows) > 3 and counts_rows(_cells(layout.rows, positions[0])):
        raise grid.error(
            line, "the first column of numbers counts the rows, so it may not be a stress.", *NAMING_THE_STRESSES
        )
    if layout.header is None:
        _check_numbered_header(grid, layout, positions)
    slots = [meanings[position].slot for position in positions]
    if set(slots) == set(range(len(positions))):
        return _by_name(grid, layout, line, list(zip(slots, positions, strict=True)))
    return dict(enumerate(positions))


def _cells(rows: list[Row], position: int) -> list[str]:
    return [row.cell(position) for row in rows]


def _check_numbered_header(grid: Grid, layout: Layout, positions: list[int]) -> None:
    """pandas names columns 0, 1, 2, and writes a point in every float below."""
    first, *others = layout.rows
    is_numbered = first.cells == [str(position) for position in range(len(positions))]
    is_settled = grid.options.keeps(first.line) or any(condition.is_on_lines for condition in grid.options.where)
    if (
        is_numbered
        and others
        and not is_settled
        and all("." in cell or "e" in cell for row in others for cell in row.cells)
    ):
        raise grid.error(
            first.line,
            f"{quoted(first.text)} may be column names or the stresses of a test.",
            Remedy("If they are names", where=f"line!={first.line}"),
            Remedy("If they are stresses", keep=str(first.line)),
        )
