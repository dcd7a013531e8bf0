"""Which rows under a header are data, and whether they line up with it."""

import re
import warnings
from collections.abc import Sequence

from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, filled_width, quoted, too_many_rows
from gma_jax.tables.cells import is_missing_value, is_number
from gma_jax.tables.layout import Layout, count_numbers
from gma_jax.tables.separators import WIDE_GAPS

_SUMMARY = re.compile(r"(mean|average|avg|median|total|sum|std|stdev|std\.? dev|mittelwert|moyenne)[.:]?", re.I)


def data_rows(grid: Grid, layout: Layout, used: Sequence[int], max_rows: int) -> list[Row]:
    """The rows of data, each as wide as the header, given the positions of the number columns in use."""
    for title in layout.titles:
        if count_numbers(title.cells) == sum(map(bool, title.cells)) >= max(len(used), 2):
            raise grid.error(title.line, "these numbers stand above the header. Move them, or put # before them.")
    rows = _without_footer(grid, layout.rows or _labelled_comments(grid, layout, used))
    if layout.rows and (skipped := _labelled_comments(grid, layout, used)):
        warnings.warn(
            f"{grid.source}, line {skipped[0].line}: rows that start with # or % are comments and were left out "
            f"({len(skipped)} in all). Remove the mark from any that should count.",
            stacklevel=3,
        )
    if len(rows) > max_rows:
        raise too_many_rows(grid.source, max_rows)
    width = len(layout.names)
    ends_in_text = any(len(row.cells) >= width and not is_number(row.cells[width - 1]) for row in rows[:HEADING_ROWS])
    for row in rows:
        if len(row.cells) != width:
            _check_width(grid, row, width, used, ends_in_text)
            row.cells.extend([""] * (width - len(row.cells)))
        if 0 not in used and _SUMMARY.fullmatch(row.cells[0]):
            raise grid.error(row.line, f"{quoted(row.cells[0])} marks a summary. Remove the row or put # before it.")
    return rows


def _labelled_comments(grid: Grid, layout: Layout, used: Sequence[int]) -> list[Row]:
    """Comments that may be rows with a label such as ``#3``."""
    header_line = layout.header.line if layout.header else 0
    return [
        row
        for row in grid.comments
        if row.line > header_line
        and re.match(r"#\w|%", row.cells[0])
        and len(row.cells) > max(used, default=0)
        and all(is_number(row.cells[column]) for column in used)
    ]


def _without_footer(grid: Grid, rows: list[Row]) -> list[Row]:
    """Leave out sentences under the table."""
    end = len(rows)
    while end > 1 and _is_sentence(grid, rows[end - 1]):
        end -= 1
    if end < len(rows):
        note = rows[end]
        warnings.warn(
            f"{grid.source}, line {note.line}: {quoted(note.text.strip())} and any lines below it were taken as notes. "
            "Put # before notes to silence this.",
            stacklevel=4,
        )
    return rows[:end]


def _is_sentence(grid: Grid, row: Row) -> bool:
    has_words = len(re.findall(r"[^\W\d_]{2,}", row.text)) > 1 and not any(map(is_missing_value, row.cells))
    if grid.separator in ("\t", " ", WIDE_GAPS) and "\t" not in row.text:
        return has_words and len(row.cells) != 2 and not count_numbers(row.cells)
    return has_words and filled_width(row.cells) == 1 and not row.cells[0][0].isdigit()


def _check_width(grid: Grid, row: Row, width: int, used: Sequence[int], ends_in_text: bool) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    filled = filled_width(row.cells)
    if filled > width:
        last_is_text = width - 1 not in used and not is_number(row.cells[width - 1])
        if last_is_text or (not count_numbers(row.cells[width:]) and not (ends_in_text and width - 1 not in used)):
            return
        remedy = "Name every column, and quote cells that hold the separator, such as a decimal comma."
    elif filled < width and not grid.keeps_empty_cells and not (filled == width - 1 and ends_in_text):
        remedy = "Fill in the missing value or remove the row. If names hold spaces, save the table as CSV."
    else:
        return
    cells = "1 cell" if filled == 1 else f"{filled} cells"
    raise grid.error(row.line, f"{quoted(row.text.strip())} has {cells}, but the table has {width} columns. {remedy}")
