"""Pressures that a table gives in words, above or below its rows, for all of them."""

import re
from itertools import takewhile
from typing import NamedTuple

from gma_jax.tables.cell_rows import HEADING_ROWS
from gma_jax.tables.cells import count_numbers
from gma_jax.tables.rows.blocks import BLOCK_COLUMN
from gma_jax.tables.rows.selection import Selection
from gma_jax.tables.units import stress_unit

_WORDS = {
    "pore": r"\b(pore|back|fluid|water)[ _-]?pres|\bpore\w*druck|\b(pwp|pp|u) ?[:=(\[]",
    "confining": r"(?<!un)confin|\b(cell|chamber|lateral|radial) pressure|\b(pc|(σ|sig|sigma|s)[ _]?3) ?[:=(\[]",
}
_NUMBER, _UNIT = r"(?<![\w.])(\d+(?:[.,]\d+)*)", r"([^\W\d][\w/²]*)"
_UNIT_LAST = re.compile(rf'{_NUMBER}[\s,;"(\[]*{_UNIT}')
_UNIT_FIRST = re.compile(rf'{_UNIT}[)\]]?[\s,;":=]+{_NUMBER}')
_OF_THE_MACHINE = re.compile(r"\b(max\w*|capacity|up to)\b", re.IGNORECASE)


class StatedPressure(NamedTuple):
    text: str
    value: str
    """Such as ``0.3MPa``. It is empty if the remark has several, or leaves its decimal mark open."""
    block: str
    """The block that it is for, if the file has others."""


def stated_pressures(table: Selection, role: str) -> list[StatedPressure]:
    """The titles, comments and closing notes that give a ``"pore"`` or a ``"confining"`` pressure other than zero."""
    grid, last = table.grid, table.rows[-1].line
    notes = takewhile(lambda row: row.line > last and count_numbers(row.cells) < 2, reversed(table.layout.rows))
    blocks = dict.fromkeys(table.labels.get(BLOCK_COLUMN, ()))
    scopes = {title: title for title in blocks}
    # The line above the header may be the title of a first block, which --where has left out.
    titles = table.layout.titles[:-1] if blocks and grid.options.where and not grid.block else table.layout.titles
    for rows, block in ((titles, grid.block), (grid.comments[:HEADING_ROWS], ""), (notes, grid.block)):
        for row in rows:
            scopes.setdefault(row.text.strip(' \t,;"'), block)
    found = []
    for text, block in scopes.items():
        if re.search(_WORDS[role], text[:500], re.IGNORECASE) and not _OF_THE_MACHINE.search(text):
            values = _pressures(text[:500], grid.separator)
            found += [StatedPressure(text, values[0] * (len(values) == 1), block)] if values else []
    return found


def _pressures(text: str, separator: str) -> list[str]:
    pairs = [pair for pair in _UNIT_LAST.findall(text) if stress_unit(pair[1])]
    pairs = pairs or [(number, unit) for unit, number in _UNIT_FIRST.findall(text) if stress_unit(unit)]
    if not any(re.search("[1-9]", number) for number, _ in pairs):
        return []
    # A comma may also part cells or thousands.
    plain = r"\d+(\.\d+)?" + r"|0,\d+|\d+,\d\d?" * (separator != ",")
    return [(number.replace(",", ".") + unit) * bool(re.fullmatch(plain, number)) for number, unit in pairs]
