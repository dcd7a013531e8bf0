"""Refusing a table with a column of strengths for each bedding angle or each confinement, as papers print them."""

import re
from collections.abc import Collection
from itertools import pairwise

from gma_jax.laboratory.columns.angle_names import DEGREES, angle_name, mentions, words_of
from gma_jax.laboratory.columns.roles import ANGLE, has_logged_strain, role_of
from gma_jax.tables import HEADING_ROWS, Grid, Layout, is_number, is_unit_row, quoted

_AN_ANGLE = rf"\d+ ({DEGREES})(?! [cf]\b)|(beta|theta|alpha|angle) \d+"
_A_PRESSURE = re.compile(r"(^|=|\bat )\s*\d+([.,]\d+)?\s*[(\[]?([kM]?Pa|[pk]si|bar)?[)\]]?$", re.IGNORECASE)
_LONG_FORM = "Give each test a row of its own, with its angle, its confinement and its strength."


def refuse_wide_table(grid: Grid, layout: Layout | None = None, used: Collection[int] = ()) -> None:
    """Raise if the table is a wide one. If it can be read as another, give that layout and its stresses' columns."""
    for header, below in pairwise(row for row in grid.rows[:HEADING_ROWS] if not _has_only_units(row.cells)):
        if layout is not None and header.line > layout.line:
            return
        cells = {at: cell for at, cell in enumerate(header.cells) if cell and is_number(below.cell(at))}
        if len(cells) < 2:
            continue
        if all(map(is_number, cells.values())) or has_logged_strain(cells.values()):
            return
        held = [at for at, cell in cells.items() if role_of(cell) in ("confining", "sigma3")]
        angles = [at for at, cell in cells.items() if mentions(_AN_ANGLE, words_of(cell)) or (held and is_number(cell))]
        pressures = [at for at, cell in cells.items() if _A_PRESSURE.search(cell)]
        if len(angles) > 1:
            series, noun = angles, "bedding angle"
            roles = f"confining={held[0] + 1},axial=" if held else "ucs="
            advice = (
                " Or give --columns once for each such column, with its role and its angle, as in "
                f"--columns {roles}{angles[0] + 1},{ANGLE}=ANGLEdeg."
            ) * ("columns" in grid.options.offered)
        elif len(pressures) > 1 and any(map(angle_name, header.cells)):
            series, noun, advice = pressures, "confinement", ""
        else:
            continue
        if layout is None or set(used).intersection(series):
            shown = " and ".join(quoted(cells[at]) for at in series[:2])
            problem = f"the table seems to have a column of strengths for each {noun}, such as {shown}."
            raise grid.error(header.line, f"{problem} {_LONG_FORM}{advice}")


def _has_only_units(cells: list[str]) -> bool:
    return not re.search(r"\d", "".join(cells)) and is_unit_row(cells)
