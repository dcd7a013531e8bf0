"""The bedding angles that a table gives beside its strengths.

No fault in them stops the reading. Each test keeps its doubt, which ``Points.angles_to_normal`` raises.
"""

import re
from itertools import pairwise

import numpy as np

from gma_jax.errors import Placeholder, Remedy
from gma_jax.laboratory.bedding_angles import NORMAL, PLANE, Doubt, TabledAngle, needs_angle
from gma_jax.laboratory.columns.angle_names import SYMBOL, angle_name, mentions, with_degree_signs, words_of
from gma_jax.laboratory.columns.roles import ANGLE, Roles, is_fixed_angle
from gma_jax.laboratory.columns.table_form import is_principal
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.strengths.angle_cells import Angles, AngleSource, direction_word, read_angles
from gma_jax.tables import (
    BLOCK_COLUMN,
    Layout,
    Selection,
    is_missing_value,
    is_quantity,
    numbered,
    quoted,
    reference,
    without_lines,
)

_IN_A_TITLE = re.compile(r"(\D*?)[\s=:,]*(-?\d+(?:[.,]\d+)? ?(?:°|deg\w*)?)\W*")
_CONVENTIONS = (
    "Laboratories measure it from the load to the bedding's normal, so that 0 is a load across the bedding, or from "
    "the load to the bedding's plane, so that 0 is a load along it. A rock is usually weakest near 60 degrees from the "
    "normal, which is 30 from the plane. A name such as 'angle to bedding normal' or 'angle to bedding plane' says "
    "which."
)


def angle_columns(layout: Layout, roles: Roles, marks: Roles, reading: Reading) -> list[int]:
    """The column that the user names, or else those that may hold the angles by their names and cells."""
    if ANGLE in (reading.columns or ()):
        return [marks[ANGLE]] if ANGLE in marks else []
    found = []
    for at, name in enumerate(layout.names):
        if at not in (*roles.values(), *marks.values()) and (meaning := angle_name(name)):
            cells = {row.cell(at) for row in layout.rows}
            has_angles = any(is_quantity(with_degree_signs(cell)) or direction_word(cell) for cell in cells)
            if has_angles and (
                meaning.names_bedding or meaning.reference or not _is_another(name, cells, layout, roles)
            ):
                found.append(at)
    return found


def with_angles(points: Points, rows: np.ndarray, table: Selection, columns: list[int], reading: Reading) -> Points:
    """Add the angles, their doubts, and the words on how they were taken.

    Args:
        points: The tests of ``table``.
        rows: The row of each.
        table: Its labels hold the ``columns``.
        columns: From ``angle_columns``.
        reading: The user's options.
    """
    sources = [_column(table, at) for at in columns] or _outside_columns(table, reading)
    if not sources:
        unnamed = _naming("If a column holds them", Placeholder("COLUMN"), reading)
        common = _naming("If all these tests have one angle", Placeholder("ANGLEdeg"), reading)
        problem = "no column is known to hold bedding angles, as one named 'angle to bedding normal' would be."
        return points._replace(tabled_angles=[TabledAngle(doubt=_doubt(table, problem, unnamed, common))] * len(rows))
    angles = _chosen(table, sources, reading)
    place, doubts = angles.source.place, _doubts(table, angles, rows[needs_angle(points.stress)])
    tabled = [TabledAngle(place, angles.written[row], doubts[row]) for row in rows]
    if angles.doubt:
        return points._replace(tabled_angles=tabled)
    return points._replace(
        tabled_angles=tabled,
        bedding_angles_deg=None if angles.lacks_reference else angles.to_normal()[rows],
        reading=f"{points.reading}, {_account_for(table, angles)}",
    )


def _is_another(name: str, cells: set[str], layout: Layout, roles: Roles) -> bool:
    """Whether the rest of the table suggests that a mere symbol, or a mere "angle", is not the bedding's."""
    words = words_of(name)
    if (is_principal(roles) or "p" in roles) and not mentions("beta|orientation|inclination", words):
        return True  # The Lode angle, or the direction of a ray of stress.
    if mentions("psi", words) and mentions("phi|friction|cohesion", " ".join(map(words_of, layout.names))):
        return True  # The dilation angle.
    plain = (with_degree_signs(cell).rstrip(" °").replace(",", ".") for cell in cells)
    numbers = np.array([float(cell) for cell in plain if re.fullmatch(r"\d{1,3}(\.\d+)?", cell)])
    if re.fullmatch(SYMBOL, words) and len(numbers) and 0 < numbers.max() <= np.pi:
        return True  # A coefficient, or a ratio of stresses.
    # Specimens are cut at round angles or over a wide range, whereas their fractures differ by a few odd degrees.
    return len(numbers) > 1 and numbers.min() > 10 and np.ptp(numbers) < 30 and bool(np.any(numbers % 2.5))


def _column(table: Selection, at: int) -> AngleSource:
    """An angle fills its block like any label, but only in a column that is written that way. Else a gap is a gap."""
    own, name = [row.cells[at] for row in table.rows], table.layout.names[at]
    following = [bool(below.cell(at)) for row, below in pairwise(table.layout.rows) if row.cell(at)]
    cells = table.labels[at] if 2 * sum(following) <= len(following) else own
    return AngleSource("column " * bool(name) + table.name(at), name, cells, at, cells != own)


def _outside_columns(table: Selection, reading: Reading) -> list[AngleSource]:
    """One angle that --columns gives all rows, or those of titles such as "beta = 45°"."""
    if given := (reading.columns or {}).get(ANGLE):
        return [AngleSource(f"--columns {ANGLE}={given}", "", [given] * len(table.rows))] * is_fixed_angle(given)
    titles = table.labels.get(BLOCK_COLUMN, [])
    parts = {title: _IN_A_TITLE.fullmatch(with_degree_signs(title[:200])) for title in set(titles)}
    found = {title: one for title, one in parts.items() if one and angle_name(one[1])}
    if len(names := {one[1] for one in found.values()}) != 1:
        return []
    return [
        AngleSource("the blocks' titles", names.pop(), [found[title][2] if title in found else "" for title in titles])
    ]


def _chosen(table: Selection, sources: list[AngleSource], reading: Reading) -> Angles:
    """The angles of the one source that counts. The others are entered in the account."""
    certain = [source for source in sources if (meaning := angle_name(source.name)) and meaning.is_certain]
    rivals = [read_angles(table, source, reading.angle_from or "") for source in certain or sources]
    best, *others = sorted(rivals, key=lambda angles: angles.reference != reading.angle_from)
    known = best.to_normal()
    if others and (np.isnan(known).all() or not all(np.allclose(known, o.to_normal(), equal_nan=True) for o in others)):
        places = [angles.source for angles in rivals]
        choices = [
            _naming(f"For {one.place}", reference(table.grid, table.layout, one.at or 0), reading) for one in places
        ]
        problem = f"{' and '.join(one.place for one in places)} may each hold the bedding angles."
        best.doubt = _doubt(table, problem, *choices)
    elif reading.angle_from not in (None, best.reference):
        raise table.grid.error(
            table.layout.line,
            f"--angle-from is {reading.angle_from}, but by its name {quoted(best.source.name)} gives the angle from "
            f"the load to the bedding's {best.reference}. If the name is wrong, correct it.",
            Remedy("If it is right", angle_from=best.reference),
        )
    for source in sources:
        if best.doubt or source is not best.source:
            reason = best.doubt.problem.rstrip(".") if best.doubt else f"{best.source.place} gives the bedding angles"
            table.grid.leave_out(source.place, reason, expected=True)
    return best


def _doubts(table: Selection, angles: Angles, needing: np.ndarray) -> list[Doubt | None]:
    """For each row. Those of ``needing`` hold a test that needs an angle."""
    if angles.doubt:
        return [angles.doubt] * len(table.rows)
    common = None
    if angles.lacks_reference:
        problem = f"nothing says from what the bedding angle in {angles.source.place} is measured. {_CONVENTIONS}"
        remedies = (Remedy(f"If it is measured from the {one}", angle_from=one) for one in (NORMAL, PLANE))
        common = _doubt(table, problem, *remedies)._replace(is_of_the_reference=True)
    lines = [table.rows[row].line for row in sorted(set(needing.tolist()).intersection(angles.faults))]
    dropping = tuple(table.grid.offered([without_lines(lines)] * (0 < len(lines) < len(table.rows))))
    own = {row: Doubt(f"{fault}.", dropping, is_of_a_cell=True) for row, fault in angles.faults.items()}
    return [own.get(row, common) for row in range(len(table.rows))]


def _account_for(table: Selection, angles: Angles) -> str:
    """Enter the cells that were left out or changed, and give the words on how the angles were taken."""
    source, lines = angles.source, table.lines
    filled = [row for row in angles.faults if source.cells[row] and not is_missing_value(source.cells[row])]
    if filled:
        part = f"{source.place} on {numbered('line', lines[filled].tolist())}"
        table.grid.leave_out(part, "no bedding angle can be told from the cell", expected=True)
    changes = ["an empty cell repeats the angle above it"] * source.is_repeated
    if angles.folded:
        changes.append(
            f"the angles on {numbered('line', lines[angles.folded].tolist())} are folded into 0 to 90 degrees"
        )
    if changes and not angles.lacks_reference:
        table.grid.assume(f"in {source.place}, {' and '.join(changes)}.")
    if angles.lacks_reference:
        how = "from the normal or the plane, which --angle-from must say"
    elif not any(isinstance(angle, float) for angle in angles.written):
        how = "by its words, which describe the load and the bedding's plane"
    else:
        how = f"from the load to the bedding's {angles.reference}"
    name = source.place.removeprefix("column ") if source.name else source.place
    return f"{name} as bedding angle ({'; '.join([how, *changes])})"


def _naming(case: str, column: str, reading: Reading) -> Remedy:
    """The remedy that gives the angles' column besides the roles that the user has given."""
    roles = {**(reading.columns or {}), ANGLE: column}
    return Remedy(case, columns=type(column)(",".join(f"{role}={given}" for role, given in roles.items())))


def _doubt(table: Selection, problem: str, *remedies: Remedy) -> Doubt:
    return Doubt(problem, tuple(table.grid.offered(remedies)))
