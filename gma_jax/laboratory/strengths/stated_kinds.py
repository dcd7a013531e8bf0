"""The kind of each test, as a column or an option states it."""

import re
from collections.abc import Sequence

import numpy as np

from gma_jax.errors import Placeholder, Remedy
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.tables import BLOCK_COLUMN, Layout, Row, Selection, listed, prose, quoted

_KIND_NAME = re.compile(r"type|kind|test|method|loading|path|versuch|essai", re.IGNORECASE)
# What a specimen did, such as failing by splitting, is no kind of test.
_OUTCOME_NAME = re.compile(r"fail|fractur|bruch|rupture|crack|^mode$", re.IGNORECASE)
_HINT = re.compile(
    r"brazil|(?<![a-z])(bts?|dts?|[cr]?te|txe|ext)(?![a-z])|tensi|extension|point.load|direct.shear", re.I
)
_EXTENSION = re.compile("extension", re.IGNORECASE)


def kind_column(layout: Layout, used: list[int]) -> int | None:
    """The column that names kinds: in all of its cells, or in some if its own name says so."""
    for column, name in enumerate(layout.names):
        if column not in used and not _OUTCOME_NAME.search(name):
            cells = {row.cell(column) for row in layout.rows} - {""}
            known = [bool(kind.parse_kind(cell)) for cell in cells] if len(cells) < 50 else []
            if any(known) and (all(known) or _KIND_NAME.search(name)):
                return column
    return None


def stated_kinds(table: Selection, column: int | None, reading: Reading, is_strict: bool = True) -> list[str]:
    """An option for some lines comes first, then the column, then an option for all. Empty where none says."""
    cells = [""] * len(table.rows) if column is None else table.labels[column]
    parsed = {cell: kind.parse_kind(cell) for cell in set(cells)}
    own = [reading.kind_at(row.line) or parsed[cell] for row, cell in zip(table.rows, cells, strict=True)]
    strange = next((cell for cell, stated in zip(cells, own, strict=True) if cell and not stated), None)
    if is_strict and strange:
        rows = np.array([cell == strange and not stated for cell, stated in zip(cells, own, strict=True)])
        table.refuse(
            rows,
            f"the kind of test {quoted(strange)} is not understood. The kinds are {kind.KIND_OPTIONS}.",
            Remedy("To name it", kind=Placeholder(f"KIND@{listed(table.lines[rows].tolist())}")),
            droppable=True,
        )
    return [stated or reading.default_kind for stated in own]


def refuse_hinted_kinds(tests: Tests, usual: Sequence[str]) -> None:
    """A label such as BTS-2, a remark or a title may be all that tells a tensile test from those around it."""
    table, used = tests.table, {*tests.roles.values(), *tests.marks.values()} - {tests.marks.get("test")}
    columns = [at for at, name in enumerate(table.layout.names) if at not in used and not _OUTCOME_NAME.search(name)]
    # A title of the whole table may list all that a delivery holds, so only extension counts there.
    found = (_EXTENSION.search(prose(row)) for row in table.layout.titles if kind.COMPRESSION in usual)
    above = next(filter(None, found), None)
    titles = table.labels.get(BLOCK_COLUMN, [""] * len(table.rows))

    def hint(row: Row, title: str) -> re.Match[str] | None:
        texts = [*(row.cells[at] for at in columns), title]
        return next(filter(None, (_HINT.search(text[:200]) for text in texts)), above)

    hints = [
        None if stated else hint(row, title) for row, title, stated in zip(table.rows, titles, tests.kinds, strict=True)
    ]
    if first := next(filter(None, hints), None):
        rows = [one is not None and one[0].lower() == first[0].lower() for one in hints]
        others = [kind.BRAZILIAN, kind.TENSION, *[kind.EXTENSION] * (kind.COMPRESSION in usual)]
        message = f"{quoted(first.string)} suggests that this is not a compression test."
        table.refuse(rows, message, *tests.as_kinds([*others, *usual], rows), droppable=True)
