"""Where a table's titles, header, units and data are."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, filled_width
from gma_jax.tables.cells import counts_rows, is_number
from gma_jax.tables.separators import WIDE_GAPS, split_line
from gma_jax.tables.units import is_unit_row, stress_unit

Recogniser = Callable[[list[str]], bool]
_UNIT_ROWS = 3
_HEADER_COMMENTS = 20
_LINKING_WORDS = {"and", "&", "or", "vs", "vs.", "versus", "against", "of", "is", "are", "the", "="}
_COMMENT_PREFIX = re.compile(r"^\s*[#%/]+\s*(?:(?:columns?|fields)\s*[:=]\s*)?", re.IGNORECASE)
_SYMBOL = re.compile(r"s|sig|sigma|stress|σ|tau|τ", re.IGNORECASE)
_INDEX = re.compile(r"[123xyz]{1,2}|I{1,3}")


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
    header_index = None
    for index, row in enumerate(grid.rows[:HEADING_ROWS]):
        if any(map(recognises, _readings(grid, row))):
            header_index = index  # A title may mention the names too, so the last before the data wins.
        elif header_index is not None and count_numbers(row.cells):
            break
    if header_index is not None:
        return layout_under(grid, grid.rows[header_index], header_index + 1, recognises)
    # NumPy and MATLAB put the header in a comment.
    start = next((i for i, row in enumerate(grid.rows[:HEADING_ROWS]) if count_numbers(row.cells)), len(grid.rows))
    first_data_line = grid.rows[start].line if start < len(grid.rows) else float("inf")
    for comment in reversed([row for row in grid.comments if row.line < first_data_line][-_HEADER_COMMENTS:]):
        above = [row for row in grid.rows[: min(start, HEADING_ROWS)] if row.line < comment.line]
        if start - len(above) <= _UNIT_ROWS and all(is_unit_row(row.cells) for row in grid.rows[len(above) : start]):
            layout = layout_under(grid, comment, len(above), recognises, is_comment=True)
            if layout is not None:
                return layout
    return None


def layout_under(
    grid: Grid, header: Row, start: int, recognises: Recogniser, is_comment: bool = False
) -> Layout | None:
    """The layout if ``header`` names the columns of the rows from ``start`` on."""
    readings = list(filter(recognises, _comment_readings(grid, header) if is_comment else _readings(grid, header)))
    if not readings:
        return None
    first = start
    while first < min(start + _UNIT_ROWS, len(grid.rows)) and is_unit_row(grid.rows[first].cells):
        first += 1
    widths = Counter(filled_width(row.cells) for row in grid.rows[first : first + 100])
    fitting = [cells for width, _ in widths.most_common() for cells in readings if filled_width(cells) == width]
    if is_comment and grid.keeps_empty_cells and header.cells[0] == "#" and header.cells in readings:
        names = header.cells  # Here "#" names a column of test numbers.
    elif is_comment and not fitting:
        # Words may follow the names: "# s2 s1 at failure".
        width = max(widths, key=lambda width: widths[width], default=0)
        leading = [cells[:width] for cells in readings if len(cells) > width and recognises(cells[:width])]
        if not leading:
            return None
        names = leading[0]
    else:
        names = (fitting or readings)[0]
    names = names[: filled_width(names)]
    rows = [row for row in grid.rows[first:] if row.cells != header.cells]  # Joined files repeat their header.
    unit_rows = grid.rows[start:first]
    if unit_rows:
        rows = [row for row in rows if row.cells != unit_rows[0].cells]
    if _has_row_names(header, names, rows):
        names = ["", *names]
    return Layout(header, names, [row for row in grid.rows[:start] if row is not header], unit_rows, rows)


def fits_its_rows(grid: Grid, layout: Layout) -> bool:
    """Between spaces, only the count of its words tells a header from a title."""
    is_delimited = grid.keeps_empty_cells and (grid.separator != "\t" or "\t" in (layout.header or grid.rows[0]).text)
    return is_delimited or any(len(row.cells) == len(layout.names) for row in layout.rows)


def _readings(grid: Grid, row: Row) -> list[list[str]]:
    """Ways to part a header into names. Between blanks there are several, as names may hold spaces."""
    if grid.keeps_empty_cells and (grid.separator != "\t" or not row.cells[0]):
        return [row.cells]
    return [row.cells, split_line(row.text, WIDE_GAPS), _phrases(row.text)]


def _comment_readings(grid: Grid, comment: Row) -> list[list[str]]:
    """Ways to part a comment into names. It need not use the separator of the data."""
    text = _COMMENT_PREFIX.sub("", comment.text)
    readings = [split_line(text, mark) for mark in (grid.separator or "\t", ",", WIDE_GAPS)]
    # A sentence may mention the stresses without listing the columns: "s1, s2 and s3".
    return [cells for cells in (*readings, _phrases(text), comment.cells) if not _LINKING_WORDS.intersection(cells)]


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
    if all(row.text.startswith("\t") for row in rows) and "\t" not in header.text:
        return True  # Only an indent.
    if header.text.startswith('"') and all(row.text.startswith('"') and is_number(row.cells[-1]) for row in rows):
        return True
    is_named = re.search(r"^$|^(#|n|no|nr|id|index)\b|test|specimen|sample|point", names[0], re.IGNORECASE)
    return not is_named and len(rows) > 1 and counts_rows([row.cells[0] for row in rows])
