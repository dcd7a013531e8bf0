"""Tables that lie on their side, or several to a sheet, each under a header of its own."""

import math
import re
from itertools import pairwise

from gma_jax.tables.cell_rows import HEADING_ROWS, MAX_COLUMNS, Grid, Row, filled_width
from gma_jax.tables.cells import count_numbers, is_missing_value, is_number
from gma_jax.tables.headings import is_unit_row, parse_heading
from gma_jax.tables.rows.layout import Recogniser, find_header
from gma_jax.tables.units import stress_unit

# A header with its titles and units takes up no more rows than this.
_HEAD_ROWS = 8


def upright(grid: Grid, recognises: Recogniser) -> Grid:
    """The grid with rows and columns exchanged, if the names stand in its first column and not above its numbers."""
    if len(grid.rows) > min(HEADING_ROWS, MAX_COLUMNS):
        return grid
    rows = [row for row in grid.rows if filled_width(row.cells) > 1]
    indent = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    header = find_header(grid, recognises)
    named = [
        row.cells[indent:] for row in rows if count_numbers(row.cells) and row.line > (header.line if header else 0)
    ]
    names = [cells[0] for cells in named]
    if not named or count_numbers(names) or len(set(names)) < len(names) or not recognises(names):
        return grid
    has_unit = any(_states_stress_unit(cell) for cells in named for cell in cells[:2])
    # S1 and S2 are as likely to be specimens as stresses.
    are_labels = len(names) < 2 or all(re.fullmatch(r"[A-Z]+[- ]?\d*", name) for name in names)
    if (header and any(map(_states_stress_unit, header.headings))) or (not has_unit and (header or are_labels)):
        return grid
    columns = ([row.cell(at) for row in rows] for at in range(indent, max(len(row.cells) for row in rows)))
    turned = [Row(at, cells, "\t".join(cells)) for at, cells in enumerate(columns, indent + 1) if any(cells)]
    grid.assume("each column was read as one record, so the line numbers in messages count the columns.")
    titles = [row._replace(line=-1) for row in grid.rows if filled_width(row.cells) == 1]
    return grid._replace(rows=titles + turned, separator=grid.separator if grid.keeps_empty_cells else "\t")


def stacked_tables(grid: Grid, recognises: Recogniser) -> list[Grid]:
    """A grid for each table that has other names or units than the one above it, with its title or its number."""
    rows = grid.rows
    starts, heads, head, data = [0], list[list[Row]](), list[Row](), None
    for index, row in enumerate(rows):
        # The last cell tells most rows of data at once.
        if is_number(row.cells[-1]) or count_numbers(row.cells):
            if head and (data is None or _is_other_head(head, heads[-1], data, row, recognises)):
                starts += [index - len(head)] * (data is not None)
                heads.append(head)
            heads += [[]] * (not heads)
            head, data = [], row
        else:
            head.append(row)
    bounds = list(pairwise([*starts, len(rows)]))
    # Lines such as "Diameter, 54" above the first header are its titles, and no table.
    while len(bounds) > 1 and not _has_header(heads[0], rows[bounds[0][0] : bounds[0][1]], recognises):
        bounds[:2], heads = [(0, bounds[1][1])], heads[1:]
    if len(bounds) == 1:
        return [grid]
    tables: list[Grid] = []
    names: list[Row] = []
    for number, ((start, end), head) in enumerate(zip(bounds, heads, strict=True), 1):
        body = rows[rows.index(head[-1], start) + 1 : end] if head else rows[start:end]
        # Over a single column, a row of one cell is its name.
        titles = [
            row for row in head if _is_title(row) and (filled_width(body[0].cells) > 1 or row is not _names_row(head))
        ]
        units = [row for row in head if is_unit_row(row.cells)]
        own = [row for row in head if row not in titles + units]
        # Where only the units change, the names go on.
        top, names = rows[start : end - len(body)] if own or number == 1 else [*titles, *names, *units], own or names
        names = [row._replace(cells=[parse_heading(cell).text for cell in row.cells]) for row in names]
        after, before = rows[start - 1].line if start else 0, rows[end].line if end < len(rows) else math.inf
        comments = [row for row in grid.comments if row.line < rows[0].line or after < row.line < before]
        block = titles[-1].text.strip(' \t,;"') if titles else str(number)
        tables.append(grid._replace(rows=top + body, comments=comments, block=block))
    return tables


def _names_row(head: list[Row]) -> Row | None:
    """The last row that is no row of units."""
    return next((row for row in reversed(head) if not is_unit_row(row.cells)), None)


def _states_stress_unit(cell: str) -> bool:
    unit = parse_heading(cell).unit
    return bool(stress_unit(unit.name if unit else cell))


def _states_a_unit(cell: str) -> bool:
    return _states_stress_unit(cell) or bool((unit := parse_heading(cell).unit) and unit.size)


def _is_title(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1 and bool(row.cells[0]) and not is_unit_row(row.cells)


def _is_other_head(head: list[Row], last: list[Row], above: Row, below: Row, recognises: Recogniser) -> bool:
    """Whether rows of words between two rows of data start another table."""
    known = [row.cells[: filled_width(row.cells)] for row in last]
    is_known = [row.cells[: filled_width(row.cells)] in known for row in head]
    # The same header under another title.
    if any(is_known) and any(_is_title(row) and not old for row, old in zip(head, is_known, strict=True)):
        return True
    for row in head[-_HEAD_ROWS:]:
        if row.cells[: filled_width(row.cells)] in known or any(map(is_missing_value, row.cells)):
            continue
        over_numbers = [cell for column, cell in enumerate(row.cells) if cell and is_number(below.cell(column))]
        is_whole = len(over_numbers) == count_numbers(below.cells) or len(over_numbers) > 1
        is_apart = head[0].line > above.line + 1 and len(set(over_numbers)) > 1
        if is_whole and (is_apart or recognises(over_numbers) or any(map(_states_a_unit, over_numbers))):
            return True
    return False


def _has_header(head: list[Row], rows: list[Row], recognises: Recogniser) -> bool:
    """Whether rows at the top of a sheet are a table, with words above its numbers."""
    data = [row for row in rows if count_numbers(row.cells)]
    for row in head[-_HEAD_ROWS:]:
        over_numbers = [cell for column, cell in enumerate(row.cells) if cell and is_number(data[0].cell(column))]
        if len(over_numbers) > 1 or (over_numbers and recognises(over_numbers)):
            return True
    return False
