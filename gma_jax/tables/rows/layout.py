"""Where a table's titles, header, units and data are."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, Row, filled_width
from gma_jax.tables.cells import count_numbers, counts_rows, is_missing_value, is_number
from gma_jax.tables.files.separators import WIDE_GAPS, split_line
from gma_jax.tables.headings import LEVELS, OF_A_LABEL, RULE, is_remark, is_unit_row, parse_heading
from gma_jax.tables.units import parse_unit, stress_unit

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

    @property
    def headings(self) -> list[str]:
        """The names, each with the units that stand under it."""
        headings = list(self.names)
        for row in self.unit_rows:
            for column, cell in enumerate(row.cells[: len(headings)]):
                unit = "-" if cell.strip("()[]") == "1" else cell.strip("()[]{} ")
                if unit and not (RULE.fullmatch(unit) or OF_A_LABEL.fullmatch(unit)):
                    headings[column] = f"{headings[column]} ({unit})".lstrip()
        return headings

    @property
    def line(self) -> int:
        """Where the table starts."""
        return (self.header or self.rows[0]).line


def find_header(grid: Grid, recognises: Recogniser) -> Layout | None:
    """The layout under the row, or failing that the comment, whose names the caller recognises."""
    header_index = None
    for index, row in enumerate(grid.rows[:HEADING_ROWS]):
        joined = _with_level_above(grid, index, always=True) if header_index != index - 1 else []
        if any(map(recognises, [*_readings(grid, row), *filter(None, [joined])])):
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
    above = start - 1
    if not is_comment:
        joined = _with_level_above(grid, above, always=not readings)
        readings, above = ([joined], above - 1) if joined and recognises(joined) else (readings, above)
    if not readings:
        return None
    while _goes_on(grid, readings[0], start) and _are_words(grid.rows[start].cells):
        upper = Row(grid.rows[start].line - 1, readings[0], "")
        joined = _with_level_above(grid._replace(rows=[upper, *grid.rows[start:][: _UNIT_ROWS + 2]]), 1, always=True)
        if not (joined and recognises(joined)):
            break
        readings, start = [joined], start + 1
    # Other words under the names are their units, though they may be unknown ones.
    first = start + _goes_on(grid, readings[0], start)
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
    titles, unit_rows = grid.rows[: above + is_comment], grid.rows[start:first]
    # Joined files repeat their header.
    repeated = [header.cells, *(row.cells for row in grid.rows[len(titles) : first])]
    rows = [row for row in grid.rows[first:] if row.cells not in repeated]
    if _has_row_names(header, names, rows):
        names = ["", *names]
    # Between spaces, a column without a unit has no cell, so the units cannot be told to their columns.
    loose = [row for row in unit_rows if not (grid.keeps_empty_cells or len(row.cells) == len(names))]
    return Layout(header, names, titles + loose, [row for row in unit_rows if row not in loose], rows)


def fits_its_rows(grid: Grid, layout: Layout) -> bool:
    """Between spaces, only the count of its words tells a header from a title."""
    is_delimited = grid.keeps_empty_cells and (grid.separator != "\t" or "\t" in (layout.header or grid.rows[0]).text)
    return is_delimited or any(len(row.cells) == len(layout.names) for row in layout.rows)


def _with_level_above(grid: Grid, index: int, always: bool) -> list[str]:
    """The names of a row joined to those above it, each of which spans the empty cells to its right.

    Nothing is joined unless the upper row is part of the header, and no title or remark such as ``Project, Dam``.
    """
    if index == 0 or not grid.keeps_empty_cells:
        return []
    upper, lower = grid.rows[index - 1 : index + 1]
    if upper.line + 1 < lower.line or not any(upper.cells[1:]) or upper.cells[0].endswith(":"):
        return []
    if count_numbers(upper.cells + lower.cells) or not _is_level(grid, lower, index + 1) or is_unit_row(upper.cells):
        return []
    width = max(filled_width(upper.cells), filled_width(lower.cells))
    names, spanning = [lower.cell(column) for column in range(width)], ""
    has_unit = any(parse_unit(unit.name) for cell in upper.cells if (unit := parse_heading(cell).unit))
    lacks_names = len(set(names) - {""}) < width and (any(upper.cells[:1]) or len(set(names)) < width)
    if not (always or has_unit or lacks_names or upper.cells[0] in ("", names[0])):
        return []
    for column, name in enumerate(names):
        # A name with nothing under it fills both rows, and spans no other column.
        own = upper.cell(column) or spanning * bool(name)
        names[column], spanning = _joined(own, name), own * (name not in ("", own))
    return names


def _goes_on(grid: Grid, names: list[str], index: int) -> bool:
    """Whether a row under these names is more of the header: words over the numbers, and no label of a test."""
    if index >= len(grid.rows) or not grid.keeps_empty_cells or not _is_level(grid, row := grid.rows[index], index + 1):
        return False
    data = _next_data(grid, index + 1)
    over_numbers = [cell for at, cell in enumerate(row.cells) if cell and is_number(data.cell(at) or "0")]
    others = [
        cell
        for column, cell in enumerate(row.cells)
        if cell not in ("", *over_numbers) and "".join(names[column:][:1]) not in ("", cell)
    ]
    lacks_label = not row.cells[0] and bool(data.cell(0))
    return (len(over_numbers) > 1 or lacks_label) and all(map(OF_A_LABEL.fullmatch, others))


def _are_words(cells: list[str]) -> bool:
    """Whether the cells go on with the names, as "mean" and "sd" do, and are no units."""
    return any(len(cell) > 1 and is_remark(parse_heading(cell).text) for cell in cells) and not any(
        map(parse_unit, cells)
    )


def _is_level(grid: Grid, row: Row, following: int) -> bool:
    """Whether the row is words that stand over numbers, and neither units nor a test without results."""
    if any(is_number(cell) or is_missing_value(cell) for cell in row.cells) or is_unit_row(row.cells):
        return False
    return any(cell and is_number(_next_data(grid, following).cell(column)) for column, cell in enumerate(row.cells))


def _next_data(grid: Grid, index: int) -> Row:
    """The first row with numbers among those that a header may take up."""
    return next((row for row in grid.rows[index : index + _UNIT_ROWS + 1] if count_numbers(row.cells)), Row(0, [], ""))


def _joined(upper: str, lower: str) -> str:
    return LEVELS.join(dict.fromkeys(filter(None, (upper, lower))))


def _readings(grid: Grid, row: Row) -> list[list[str]]:
    """Ways to part a header into names. Between blanks there are several, as names may hold spaces."""
    if grid.keeps_empty_cells and (grid.separator != "\t" or not row.cells[0]):
        return [row.cells]
    below = bisect_right(grid.rows, row.line, key=lambda other: other.line)
    if grid.separator == "\t" and all(row.cells) and len(row.cells) == len(_next_data(grid, below).cells):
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
