"""Which rows under a header are data, and whether they line up with it."""

import re
from collections import Counter
from collections.abc import Sequence

from gma_jax.errors import Remedy
from gma_jax.tables.account import numbered
from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, filled_width, listed, too_many_rows, without_lines
from gma_jax.tables.cells import count_numbers, is_missing_value, is_number, quoted
from gma_jax.tables.files.separators import WIDE_GAPS
from gma_jax.tables.rows.layout import Layout
from gma_jax.tables.rows.summaries import find_summaries


def data_rows(grid: Grid, layout: Layout, used: Sequence[int], max_rows: int) -> list[Row]:
    """The rows of data, each as wide as the header, given the positions of the number columns in use."""
    return aligned(grid, layout, records(grid, layout, used)[0], used, max_rows)


def records(grid: Grid, layout: Layout, used: Sequence[int]) -> tuple[list[Row], set[int]]:
    """The rows that are neither summaries nor notes, and the lines of those that may be. The rest are accounted for."""
    _account_for_titles(grid, layout, used)
    for comment in (row for row in grid.comments if layout.header and row.line > layout.header.line):
        names = [comment.cells[0].lstrip("#%/ "), *comment.cells[1:]]
        if names != layout.names and len(names) > 1 and sorted(names) == sorted(layout.names):
            raise grid.error(
                comment.line,
                "this comment gives the columns in another order. Put the columns of all rows in the same order.",
            )
    marked = _labelled_comments(grid, layout, used)
    kept = [row for row in marked if grid.options.keeps(row.line)]
    if lines := [row.line for row in marked if row not in kept]:
        grid.leave_out(numbered("line", lines), "a row that starts with # or % is a comment", _keeping(lines))
    if lines := [row.line for row in grid.comments if count_numbers(row.cells[1:]) and row not in marked]:
        grid.leave_out(numbered("line", lines), "it is a comment", expected=True)
    rows = _without_footer(grid, sorted(layout.rows + kept) if kept else layout.rows)
    if len(rows) > 1 and _numbers_the_columns(rows[0], layout) and not grid.options.keeps(rows[0].line):
        grid.leave_out(f"line {rows[0].line}", "it numbers the columns", _keeping([rows[0].line]))
        rows = rows[1:]
    found = find_summaries(rows, used, can_ask="keep" in grid.options.offered)
    lines, doubtful = ([rows[at].line for at in own if not grid.options.keeps(rows[at].line)] for own in found)
    if summaries := set(lines):
        grid.leave_out(numbered("line", lines), "such a row is a summary of the others", _keeping(lines))
        rows = [row for row in rows if row.line not in summaries]
    return rows, set(doubtful)


def aligned(grid: Grid, layout: Layout, rows: list[Row], used: Sequence[int], max_rows: int) -> list[Row]:
    """The rows, each as wide as the header."""
    if len(rows) > max_rows:
        raise too_many_rows(grid.source, max_rows)
    width = len(layout.names)
    ends_in_text = any(len(row.cells) >= width and not is_number(row.cells[width - 1]) for row in rows[:HEADING_ROWS])
    # Cells beyond an empty column are notes beside the table, and have not slipped.
    beside = [row for row in rows if len(row.cells) > width and any(row.cells[width:]) and grid.keeps_empty_cells]
    if beside and layout.header is not None and not any(row.cells[width] for row in beside):
        part = f"the cells right of column {width} on {numbered('line', [row.line for row in beside])}"
        grid.leave_out(
            part, "they stand beside the table", expected=not any(count_numbers(r.cells[width:]) for r in beside)
        )
        for row in beside:
            del row.cells[width:]
    for row in rows:
        if len(row.cells) != width:
            _check_width(grid, row, width, used, ends_in_text)
            row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _numbers_the_columns(row: Row, layout: Layout) -> bool:
    cells = [cell.strip("()") for cell in row.cells[: filled_width(row.cells)]]
    return layout.header is not None and len(cells) > 2 and cells == [str(at + 1) for at in range(len(layout.names))]


def _keeping(lines: list[int]) -> Remedy:
    return Remedy("If that is data after all", keep=listed(lines))


def _account_for_titles(grid: Grid, layout: Layout, used: Sequence[int]) -> None:
    on_lines = [condition for condition in grid.options.where if condition.is_on_lines]
    for title in layout.titles:
        is_all_numbers = count_numbers(title.cells) == sum(map(bool, title.cells)) >= max(len(used), 2)
        if is_all_numbers and all(condition.holds([str(title.line)])[0] for condition in on_lines):
            problem = "these numbers stand above the header. Move them, or put # before them."
            raise grid.error(title.line, problem, without_lines([title.line]))
    if lines := [title.line for title in layout.titles if count_numbers(title.cells)]:
        # Remarks have a number here and there. Rows that have several in the same places are a table of their own.
        places = Counter(
            tuple(map(is_number, title.cells)) for title in layout.titles if count_numbers(title.cells) > 1
        )
        grid.leave_out(numbered("line", lines), "the table starts below", expected=max(places.values(), default=0) < 3)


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
        notes = numbered("line", [row.line for row in rows[end:]])
        grid.leave_out(notes, f"{quoted(rows[end].text.strip())} was taken as a note under the table")
    return rows[:end]


def _is_sentence(grid: Grid, row: Row) -> bool:
    has_words = len(re.findall(r"[^\W\d_]{2,}", row.text)) > 1 and not any(map(is_missing_value, row.cells))
    if grid.separator in ("\t", " ", WIDE_GAPS) and "\t" not in row.text:
        return has_words and len(row.cells) != 2 and not count_numbers(row.cells)
    is_remark = filled_width(row.cells) == 1 or row.cells[0].endswith(":")
    return has_words and is_remark and not row.cells[0][0].isdigit()


def _check_width(grid: Grid, row: Row, width: int, used: Sequence[int], ends_in_text: bool) -> None:
    """Refuse a row whose cells may have slipped into the wrong columns."""
    filled = filled_width(row.cells)
    if filled > width:
        last_is_text = width - 1 not in used and not is_number(row.cells[width - 1])
        if last_is_text or (not count_numbers(row.cells[width:]) and not (ends_in_text and width - 1 not in used)):
            return
        advice = "Name every column, and quote cells that hold the separator, such as a decimal comma."
    elif filled < width and not grid.keeps_empty_cells and not (filled == width - 1 and ends_in_text):
        advice = "Fill in the missing value. If names hold spaces, save the table as CSV."
    else:
        return
    cells = "1 cell" if filled == 1 else f"{filled} cells"
    problem = f"{quoted(row.text.strip())} has {cells}, but the table has {width} columns."
    raise grid.error(row.line, f"{problem} {advice}", without_lines([row.line]))
