"""Tables of stacked blocks, whose labels are given once a block."""

import re
from collections.abc import Collection
from itertools import pairwise

from gma_jax.tables.cell_rows import Row
from gma_jax.tables.cells import is_missing_value, is_number
from gma_jax.tables.rows.layout import Layout
from gma_jax.tables.rows.summaries import shape_of
from gma_jax.tables.units import parse_unit

BLOCK_COLUMN = "block"


def split_blocks(layout: Layout, used: Collection[int]) -> tuple[list[Row], list[str]]:
    """The rows that are no block's title, and for each the title above it: none, if the table has no titles.

    A title has words where a stress belongs, and it follows a gap. A label in its row passes to the row below.
    """
    heads = _titles(layout.rows, used) or _lone_titles(layout.rows, used)
    # The first block's title may stand above the header, or in its place.
    above = [*layout.titles, *[layout.header] * (layout.header is not None and _is_untitled(layout, used))]
    title = next((row.text.strip(' \t,;"') for row in above[-1:] if row), "1")
    rows, titles, passed = list[Row](), list[str](), dict[int, str]()
    for index, row in enumerate(layout.rows if heads else ()):
        if index in heads:
            title = heads[index]
            passed = {column: cell for column, cell in enumerate(row.cells) if column < min(used) and cell != title}
            continue
        width = max(len(row.cells), len(passed))
        rows.append(row._replace(cells=[row.cell(column) or passed.get(column, "") for column in range(width)]))
        titles.append(title)
        passed = {}
    return rows or layout.rows, titles


def label_column(rows: list[Row], column: int, used: Collection[int]) -> list[str]:
    """A column's cells, with each label repeated through its block if it is given only at the block's head.

    A sparse column to the right of the numbers holds remarks on single rows, unless gaps set its blocks apart.
    """
    cells = [row.cell(column) for row in rows]
    heads = [index for index, cell in enumerate(cells) if cell]
    after_gaps = len(heads) > 1 and all(rows[index].line > rows[index - 1].line + 1 for index in heads[1:])
    if not cells or not cells[0] or len(heads) == len(cells) or not (after_gaps or column < min(used)):
        return cells
    outer = [other for other in range(column) if other not in used and not all(row.cell(other) for row in rows)]
    for index in range(1, len(cells)):
        # A new rock ends the blocks within the last one.
        if not cells[index] and not any(rows[index].cell(other) for other in outer):
            cells[index] = cells[index - 1]
    return cells


def _is_untitled(layout: Layout, used: Collection[int]) -> bool:
    """Whether the header is only what spaces have made of a title such as ``Line #1``."""
    return any(re.fullmatch(r"#\d+", layout.names[column]) for column in used)


def _lone_titles(rows: list[Row], used: Collection[int]) -> dict[int, str]:
    """Titles of later blocks, where the first has none: words alone in a row, and unlike the labels of tests."""
    titles = {}
    for index, (row, following) in enumerate(pairwise(rows)):
        words = row.text.strip(' \t,;"')
        if not index or is_number(row.cells[-1]) or not re.match(r"[^\W\d]", words) or is_missing_value(words):
            continue
        is_alone = row.cells[0] and (words == row.cells[0] or words.split() == row.cells) and not parse_unit(words)
        if 0 in used:
            is_unlike = len(used) > 1 and not any(map(is_number, row.cells))
        else:
            is_unlike = shape_of(words) == "words" != shape_of(rows[0].cell(0)) and not any(row.cells[1:])
        if is_alone and is_unlike and any(is_number(following.cell(column)) for column in used):
            titles[index] = words
    return titles


def _titles(rows: list[Row], used: Collection[int]) -> dict[int, str]:
    """By row. The first row must be one, and the others must fill the same columns of labels as it does."""

    def labelled(row: Row) -> list[int]:
        return [column for column, cell in enumerate(row.cells) if cell and column not in used]

    if len(rows) < 2 or not _title(rows[0], rows[1], used):
        return {}
    titles = {}
    for index, (row, following) in enumerate(pairwise(rows)):
        follows_gap = index == 0 or row.line > rows[index - 1].line + 1
        stands_apart = follows_gap or not any(is_number(row.cell(column)) for column in used)
        if stands_apart and labelled(row) == labelled(rows[0]) and (words := _title(row, following, used)):
            titles[index] = words
    # A lone remark in place of the first result is a fault, and no title.
    return titles if len(titles) > 1 or labelled(rows[0]) else {}


def _title(row: Row, following: Row, used: Collection[int]) -> str:
    """The words of a row that heads a block, or nothing."""
    if not any(is_number(following.cell(column)) for column in used):
        return ""
    words = [cell for cell in row.cells if re.search(r"[^\W\d_]{3}", cell) and not is_missing_value(cell)]
    in_place_of_a_number = any(row.cell(column) in words for column in used)
    labels = [column for column, cell in enumerate(row.cells) if cell and column not in used]
    if in_place_of_a_number:
        # A specimen's own row has a label of the kind that the next one has too.
        is_title = len(words) == 1 and not any(following.cell(column) for column in labels)
        has_no_test = labels or not any(is_number(row.cell(column)) for column in used)
        return words[0] if is_title and has_no_test and not re.match(r"[-−+=]|\d+([.,]\d+)? ?\w?Pa", words[0]) else ""
    stands_alone = len(words) == 1 == sum(map(bool, row.cells))
    return words[0] if stands_alone and (not following.cell(labels[0]) or len(row.cells) == 1) else ""
