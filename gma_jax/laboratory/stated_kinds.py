"""The kind of each test, as a column or an option states it."""

import re

from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.selection import Selection
from gma_jax.tables.cell_rows import quoted
from gma_jax.tables.layout import Layout

_KIND_NAME = re.compile(r"type|kind|test|method|loading|path|versuch|essai", re.IGNORECASE)
# What a specimen did, such as failing by splitting, is no kind of test.
_OUTCOME_NAME = re.compile(r"fail|fractur|bruch|rupture|crack|^mode$", re.IGNORECASE)
_HINT = re.compile(
    r"brazil|(?<![a-z])(bts?|dts?|[cr]?te|txe|ext)(?![a-z])|tensi|extension|point.load|direct.shear", re.I
)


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
    kinds = []
    for row, cell in zip(table.rows, cells, strict=True):
        if is_strict and cell and not (parsed[cell] or reading.kind_at(row.line)):
            raise table.grid.error(
                row.line,
                f"the kind of test {quoted(cell)} is not understood. Name it with --kind KIND@{row.line}, from "
                f"{kind.KIND_OPTIONS}; or leave it out with --where 'line!={row.line}'.",
            )
        kinds.append(reading.kind_at(row.line) or parsed[cell] or reading.default_kind)
    return kinds


def refuse_hinted_kinds(table: Selection, kinds: list[str], used: list[int]) -> None:
    """A label such as BTS-2, or a remark, may be all that tells a tensile test from the compression tests around it."""
    columns = [at for at, name in enumerate(table.layout.names) if at not in used and not _OUTCOME_NAME.search(name)]
    for row, stated in zip(table.rows, kinds, strict=True):
        if not stated and (hint := next((row.cells[at] for at in columns if _HINT.search(row.cells[at][:200])), None)):
            raise table.grid.error(
                row.line,
                f"{quoted(hint)} suggests that this is no compression test. Give the kind of each line, as in --kind "
                f"brazilian@{row.line}, and of the rest with --kind triaxial-compression.",
            )
