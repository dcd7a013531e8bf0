"""Where a table's header and data are, and whether its rows line up."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gma_jax.data.cells import counts_rows, is_missing_value, is_number
from gma_jax.data.grid import HEADING_ROWS, Grid, Row, filled_width, quoted, too_many_rows
from gma_jax.data.splitting import WIDE_GAPS, split_line
from gma_jax.data.units import is_unit_row, stress_unit

Recogniser = Callable[[list[str]], bool]
_COMMENT_PREFIX = re.compile(r"^\s*[#%/]+\s*(?:(?:columns?|fields)\s*[:=]\s*)?", re.IGNORECASE)
_SYMBOL = re.compile(r"s|sig|sigma|stress|σ|tau|τ", re.IGNORECASE)
_INDEX = re.compile(r"[123xyz]{1,2}|I{1,3}")
_SUMMARY = re.compile(r"(mean|average|avg|median|total|sum|std|stdev|std\.? dev|mittelwert|moyenne)[.:]?", re.I)


class Layout(NamedTuple):
    """``header`` is None where the file has none, and ``names`` are then empty strings."""

    header: Row | None
    names: list[str]
    titles: list[Row]
    unit_rows: list[Row]
    rows: list[Row]


def count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))


def find_header(grid: Grid, recognises: Recogniser) -> Layout | None:
    """The layout under the row, or failing that the comment, whose names the caller recognises."""
    layout = None
    for index, row in enumerate(grid.rows[:HEADING_ROWS]):
        found = layout_under(grid, row, index + 1, recognises)
        if found is not None:
            layout = found  # A title may mention the names too, so the last before the data wins.
        elif layout is not None and count_numbers(row.cells):
            break
    if layout is not None:
        return layout
    # NumPy and MATLAB put the header in a comment.
    start = next((i for i, row in enumerate(grid.rows[:HEADING_ROWS]) if count_numbers(row.cells)), len(grid.rows))
    first_data_line = grid.rows[start].line if start < len(grid.rows) else float("inf")
    for comment in reversed(grid.comments[:HEADING_ROWS]):
        above = [row for row in grid.rows[:start] if row.line < comment.line]
        if comment.line < first_data_line and all(is_unit_row(row.cells) for row in grid.rows[len(above) : start]):
            layout = layout_under(grid, comment, len(above), recognises, is_comment=True)
            if layout is not None:
                return layout
    return None


def layout_under(
    grid: Grid, header: Row, start: int, recognises: Recogniser, is_comment: bool = False
) -> Layout | None:
    """The layout if ``header`` names the columns of the rows from ``start`` on."""
    text = _COMMENT_PREFIX.sub("", header.text) if is_comment else header.text
    others = [split_line(text, separator) for separator in (grid.separator or "\t", WIDE_GAPS)] + [_phrases(text)]
    if is_comment:
        others = [others[0], header.cells, split_line(text, ","), *others[1:]]
    elif grid.keeps_empty_cells and (grid.separator != "\t" or not header.cells[0]):
        others = []
    readings = [cells for cells in (others if is_comment else [header.cells, *others]) if recognises(cells)]
    if not readings:
        return None

    first = start
    while first < len(grid.rows) and is_unit_row(grid.rows[first].cells):
        first += 1
    widths = Counter(filled_width(row.cells) for row in grid.rows[first : first + 100])
    fitting = [cells for width, _ in widths.most_common() for cells in readings if filled_width(cells) == width]
    if not fitting and is_comment and widths and header.cells[0] not in ("#", "%"):
        return None
    if not fitting and is_comment and (not grid.keeps_empty_cells or header.cells not in readings):
        return None
    names = (fitting or readings)[0]
    if is_comment and not fitting and header.cells in readings:
        names = header.cells
    names = names[: filled_width(names)]
    rows = [row for row in grid.rows[first:] if row.cells != header.cells]  # Joined files repeat their header.
    unit_rows = grid.rows[start:first]
    if unit_rows:
        rows = [row for row in rows if row.cells != unit_rows[0].cells]
    if _has_row_names(header, names, rows):
        names = ["", *names]
    return Layout(header, names, [row for row in grid.rows[:start] if row is not header], unit_rows, rows)


def _phrases(text: str) -> list[str]:
    """Names parted by single spaces, where a name may hold spaces too: ``Sig 1 (MPa) Sig 2 (MPa)``."""
    names: list[str] = []
    for word in re.findall(r'"[^"]*"|\[[^\[\]]*\]|\([^()]*\)|\S+', text[:5000]):
        continues = names and (
            word[0] in "[(/"
            or names[-1].endswith("/")
            or stress_unit(word)
            or (_INDEX.fullmatch(word) and _SYMBOL.fullmatch(names[-1]))
            or word.lower() in ("no", "no.", "nr.", "id", "number")
        )
        if continues:
            names[-1] += " " + word
        else:
            names.append(word.strip('"'))
    return names


def _has_row_names(header: Row, names: list[str], rows: list[Row]) -> bool:
    """R and pandas print a first column of row names that has no cell in the header."""
    if not rows or any(filled_width(row.cells) != len(names) + 1 for row in rows):
        return False
    if header.text.startswith('"') and all(row.text.startswith('"') and is_number(row.cells[-1]) for row in rows):
        return True
    is_named = re.search(r"^$|^(#|n|no|nr|id|index)\b|test|specimen|sample|point", names[0], re.IGNORECASE)
    return not is_named and len(rows) > 1 and counts_rows([row.cells[0] for row in rows])


def data_rows(grid: Grid, layout: Layout, used: Sequence[int], max_rows: int) -> list[Row]:
    """The rows of data, each as wide as the header, given the positions of the number columns in use."""
    for title in layout.titles:
        if count_numbers(title.cells) == sum(map(bool, title.cells)) >= max(len(used), 2):
            raise grid.error(title.line, "these numbers stand above the header. Move them, or put # before them.")
    rows = _without_footer(grid, layout.rows or _labelled_comments(grid, layout, used))
    if layout.rows and (skipped := _labelled_comments(grid, layout, used)):
        warnings.warn(
            f"{grid.source}, line {skipped[0].line}: rows that start with # are comments and were left out "
            f"({len(skipped)} in all). Remove the # from any that should count.",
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
        and re.match(r"#\w", row.cells[0])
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
