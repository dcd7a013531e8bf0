"""Failure points from a laboratory's files, or from a table or an array in memory."""

import os
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gma_jax.arrays import as_array, labelled_columns, refuse_where
from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.laboratory.columns.each_table import read_each_table
from gma_jax.laboratory.columns.roles import Columns
from gma_jax.laboratory.columns.table_form import names_strengths
from gma_jax.laboratory.options import Kinds, Reading, Size
from gma_jax.laboratory.points import MAX_POINTS, PROPERTIES, RATIOS, Points, combine_points
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE, TENSION_POSITIVE, check_sign
from gma_jax.laboratory.strengths.ags import read_ags
from gma_jax.laboratory.strengths.strength_table import read_strengths, warn_of_pooling
from gma_jax.tables import (
    AGS_SEPARATOR,
    BLOCK_COLUMN,
    ColumnUnits,
    Lines,
    TableOptions,
    Where,
    accounting,
    choose_sheets,
    grid_of_columns,
    read_grids,
)


def read_points(
    path: PathLike | Sequence[PathLike],
    sign: str | None = None,
    *,
    columns: Columns = None,
    sheet: str | int | None = None,
    where: Where = None,
    unit: str | None = None,
    kind: Kinds = None,
    decimal: str | None = None,
    group_by: str | Iterable[str] | None = None,
    column_unit: ColumnUnits = None,
    diameter: Size = None,
    length: Size = None,
    area: Size = None,
    blank: str | None = None,
    keep: Lines = None,
    strengths: bool = False,
    angle_from: str | None = None,
) -> Points:
    """Read failure stresses from text files, workbooks or AGS4 files.

    Each assumption gives a warning, and the result's ``left_out`` lists the parts of the file that were not used.
    An ambiguous file raises an ``InputError``, whose ``remedies`` hold the keywords for each possible answer.

    Args:
        path: A file, or a list of them. To give each its own options, read them singly and use ``combine_points``.
        sign: The file's convention: ``"tension-positive"`` or ``"compression-positive"``.
        columns: The column for each role, by name or number from 1, as in ``{"confining": "Cell", "deviator": 3}``.
        sheet: A workbook's sheet, by name or number, or an AGS4 group.
        where: The rows to keep, as in ``{"rock": "granite"}`` or ``"depth=4..6"``.
        unit: The unit of the result. A file that states no unit is taken to be in it.
        kind: The kind of test, as in ``"brazilian"``, or the kind on some lines, as in ``"triaxial-extension@4-37"``.
        decimal: The decimal mark, ``"comma"`` or ``"point"``.
        group_by: The columns by which ``Points.by_group`` splits the tests.
        column_unit: Units in place of those in the header, as in ``{"Cell": "psi"}`` or ``"2=psi"``.
        diameter: The specimens' diameter, for a table of loads. A number is in mm, and text may have a unit.
        length: The specimens' length, given in the same way. For a Brazilian disc, it is the thickness.
        area: The loaded area in mm², in place of a diameter.
        blank: What an empty cell of a confinement or a pore pressure means: ``"zero"``, or the value ``"above"``.
        keep: Lines that are tests, though they look like a summary, a comment or a code for a missing value.
        strengths: Read each row as a test, though the table looks like a curve.
        angle_from: ``"normal"`` or ``"plane"``: the table's bedding angles lie between the load and the bedding's
            normal, or between the load and its plane. It is needed only where the column's name does not say.

    Returns:
        Principal stresses (n, 3) with tension positive, in the file's order.
    """
    given: dict[str, Any] = {
        "sign": sign,
        "columns": columns,
        "unit": unit,
        "kind": kind,
        "group_by": group_by,
        "blank": blank,
        "angle_from": angle_from,
    }
    given |= {"sheet": sheet, "where": where, "decimal": decimal, "column_unit": column_unit, "keep": keep}
    reading = Reading.parse(**given, diameter=diameter, length=length, area=area, strengths=strengths)
    return combine_points([read_file(one, reading) for one in as_paths(path)])


def read_file(path: PathLike, reading: Reading, may_pool: bool = False) -> Points:
    """``read_points`` for one file. ``may_pool`` lists an AGS4 file's rock beside its soil, with a warning."""
    with accounting() as account:
        grids = read_grids(path, MAX_POINTS, account, reading.table)
        if grids[0].separator == AGS_SEPARATOR:
            parts = read_ags(grids, str(path), reading, may_pool)
        else:
            found = read_each_table(
                choose_sheets(grids, path, names_strengths), reading, names_strengths, read_strengths
            )
            parts = [points for _, points in found]
            if not reading.group_by:
                warn_of_pooling(
                    found[0][0], {BLOCK_COLUMN: [grid.block for grid, _ in found if not grid.block.isdigit()]}
                )
        return combine_points(parts)._replace(left_out=account.omissions)


def as_paths(path: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return [path] if isinstance(path, str | os.PathLike) else list(path)


def as_points(points: Any, sign: str | None = None) -> tuple[Points, list[str]]:
    """Checked points from ``Points``, a list of them, a labelled table, or principal stresses (n, 2) or (n, 3).

    Also gives the doubts about them.
    """
    check_sign(sign)
    if isinstance(points, list | tuple) and points and all(isinstance(part, Points) for part in points):
        points = combine_points(points)
    is_read = isinstance(points, Points)
    if is_read and sign is not None:
        raise InputError(
            "These points were read with their sign, and have tension positive. Give sign= to read_points."
        )
    if not is_read and (table := labelled_columns(points)) is not None:
        with accounting() as account:
            grid = grid_of_columns([(name, _cells(values)) for name, values in table], "points", MAX_POINTS, account)
            grid = grid._replace(options=TableOptions(offered=frozenset({"sign"})))
            points = read_strengths(grid, Reading(sign), unsigned=TENSION_POSITIVE)._replace(left_out=account.omissions)
    elif not is_read:
        points = Points(
            as_array(points, "points") * (-1 if sign == COMPRESSION_POSITIVE else 1) + 0.0,
            sign=sign or TENSION_POSITIVE,
        )
    stress = as_array(points.stress, "points").astype(float)
    if stress.ndim != 2 or stress.shape[1] not in (2, 3) or not 1 <= len(stress) <= MAX_POINTS:
        raise InputError(
            f"points has shape {stress.shape}. Give 1 to {MAX_POINTS:,} rows of 2 or 3 principal stresses."
        )
    refuse_where(~np.isfinite(stress), "points", "is NaN or infinite. Give finite numbers.")
    refuse_where(~stress.any(axis=1), "points", "is at the origin, which has no direction. Remove it.")
    for name in PROPERTIES:
        values = points.values_of(name)
        if name == RATIOS:
            refuse_where((values < 0) | (values > 0.5), name, "is outside 0 to 0.5. Correct it, or give NaN for none.")
        else:
            refuse_where((values <= 0) | np.isinf(values), name, "is not positive and finite. Give NaN for none.")
    doubts = []
    if not is_read and sign is None and stress.max() >= -stress.min() and not any(points.kinds):
        doubts.append(
            f"The largest stress, {stress.max():g}, is positive, and so counts as tension. If compression is positive "
            f'in these points, pass sign="{COMPRESSION_POSITIVE}"; if not, sign="{TENSION_POSITIVE}" silences this.'
        )
    return points._replace(stress=np.pad(stress, ((0, 0), (0, 3 - stress.shape[1])))), doubts


def _cells(values: Any) -> list[Any]:
    """Masked and missing values become blanks."""
    cells = np.ma.asarray(values if np.ma.isMaskedArray(values) else np.asarray(values)).reshape(-1).tolist()
    return [None if str(cell) in ("nan", "<NA>") else cell for cell in cells]
