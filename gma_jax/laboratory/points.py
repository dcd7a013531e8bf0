"""Reading measured failure points."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.laboratory.column_names import Kind, interpret
from gma_jax.laboratory.stress_columns import (
    CURVE_REMEDY,
    check_other_columns,
    choose_columns,
    find_layout,
    names_stresses,
)
from gma_jax.tables.cell_rows import Grid, Row, prose, quoted, settings
from gma_jax.tables.columns import read_grid, read_numbers
from gma_jax.tables.data_rows import data_rows
from gma_jax.tables.layout import Layout
from gma_jax.tables.units import stress_unit, unit_name

MAX_POINTS = 100_000
SIGNS = ("tension-positive", "compression-positive")
_SIGN_PHRASE = re.compile(r"(tensi|compressi)\w+(?: stress(?:es)?)?(?: is| are)?[-_ =]*(positive|negative|\+)")
_SIGN_REMEDY = (
    "Pass --sign tension-positive or --sign compression-positive (sign= in Python), or put the comment "
    "'# sign: tension positive' or '# sign: compression positive' in the file."
)


class Points(NamedTuple):
    """Failure stresses of shape (n, 3), tension positive, in the file's order and unit, with their file lines."""

    stress: np.ndarray
    unit: str | None = None
    lines: tuple[int, ...] = ()


def read_points(path: PathLike, sign: str | None = None) -> Points:
    """Read two or three columns of normal stresses at failure from a text file or an .xlsx workbook.

    ``sign`` is the file's convention, "tension-positive" or "compression-positive", and overrides a ``# sign:``
    comment. With neither, tension is positive, but a file whose largest stress is positive is refused: most such
    files count compression as positive.
    """
    if sign is not None and sign not in SIGNS:
        raise InputError(f"Unknown sign {sign!r}. Use {SIGNS[0]!r} or {SIGNS[1]!r}.")
    grid = read_grid(path, MAX_POINTS, names_stresses)
    layout = find_layout(grid)
    columns = choose_columns(grid, layout)
    used = list(columns.values())
    rows = data_rows(grid, layout, used, MAX_POINTS)
    if not rows:
        raise InputError(f"{grid.source} has a header but no points. Add one failure point a row.")
    check_other_columns(grid, layout, rows, used)
    unit = _unit(grid, layout, rows, used)

    stress = np.zeros((len(rows), 3))
    stress[:, list(columns)] = read_numbers(grid, layout, rows, used)
    _check_failure_points(grid, layout, rows, stress)
    if _sign(grid, layout, rows, stress, sign) == "compression-positive":
        stress = -stress
    return Points(stress + 0.0, unit, tuple(row.line for row in rows))  # Adding zero turns -0.0 into 0.0.


def _check_failure_points(grid: Grid, layout: Layout, rows: list[Row], stress: np.ndarray) -> None:
    size = np.abs(stress).max(axis=1)
    if any(interpret(name).kind is Kind.STRAIN for name in layout.names) and _starts_as_ramp(stress[size > 0]):
        raise grid.error(rows[0].line, f"the stresses rise along a loading path. {CURVE_REMEDY}")
    if not size.all():
        raise grid.error(
            rows[int(size.argmin())].line,
            f"every stress is zero, and a point at the origin is no failure point. Remove the row. {CURVE_REMEDY}",
        )


def _starts_as_ramp(stress: np.ndarray) -> bool:
    """Whether the first points grow along one direction, and by more than repeated tests scatter."""
    start = stress[:4]
    size = np.abs(start).max(axis=1, keepdims=True)
    if len(start) < 4 or np.any(size[1:] <= size[:-1]) or size[-1, 0] / 2 < size[0, 0]:
        return False
    return bool(np.ptp(start / size, axis=0).max() < 0.01)


def _unit(grid: Grid, layout: Layout, rows: list[Row], used: list[int]) -> str | None:
    """The one unit that the file states, wherever it does. Units written in stress cells are taken off them."""
    remarks = [*grid.comments, *layout.titles]
    stated = [(line, _leading_unit(value)) for line, value in settings(remarks, "(?:stress )?units?")]
    if layout.header:
        stated += [(layout.header.line, interpret(layout.names[column]).unit) for column in used]
    for row in layout.unit_rows:
        is_aligned = grid.keeps_empty_cells or len(row.cells) == len(layout.names)
        cells = [cell for column, cell in enumerate(row.cells) if column in used] if is_aligned else row.cells
        stated += [
            (row.line, (unit_name if is_aligned else stress_unit)(cell)) for cell in cells if cell.strip("=_:+-")
        ]
    unit_columns = [column for column, name in enumerate(layout.names) if name.lower() in ("unit", "units")]
    for row in rows:
        stated += [(row.line, stress_unit(row.cells[column])) for column in unit_columns]
        for column in used:
            if row.cells[column][-1:].isalpha():
                suffixed = re.fullmatch(r"(.*\d)\s*([^\W\d]+)", row.cells[column][:100])
                if suffixed and stress_unit(suffixed[2]):
                    stated.append((row.line, stress_unit(suffixed[2])))
                    row.cells[column] = suffixed[1]

    first_lines = {unit: line for line, unit in reversed(stated) if unit}
    if len(first_lines) > 1:
        raise grid.error(
            max(first_lines.values()),
            f"the stresses are in different units ({', '.join(sorted(first_lines))}). Convert them to one unit.",
        )
    return next(iter(first_lines), None) or _unit_in_remarks(remarks)


def _leading_unit(text: str) -> str | None:
    """The unit in the value of a ``# unit:`` comment, which may go on to other quantities."""
    known = next(filter(None, map(stress_unit, [text, *text.split()])), None)
    is_scaled = re.search(r"\b10", text)
    return unit_name(text) if is_scaled or not known else known


def _unit_in_remarks(remarks: list[Row]) -> str | None:
    """The unit of remarks such as "All stresses in MPa", if they agree."""
    pattern = re.compile(r"(?:stress(?:es)?|strengths?|values)(?: are)? (?:in |[(\[])(\S+)", re.IGNORECASE)
    units = {stress_unit(match[1]) for row in remarks if (match := pattern.search(prose(row)))} - {None}
    return units.pop() if len(units) == 1 else None


def _sign(grid: Grid, layout: Layout, rows: list[Row], stress: np.ndarray, given: str | None) -> str:
    remarks = [*grid.comments, *layout.titles]
    stated = [(line, text, _parse_sign(text)) for line, text in settings(remarks, "signs?(?:[ _]convention)?")]
    stated += [
        (row.line, text, _parse_sign(text)) for row in remarks if _SIGN_PHRASE.fullmatch(text := prose(row).lower())
    ]
    if given is not None:
        for line, text, sign in stated:
            if sign not in (None, given):
                warnings.warn(
                    f"{grid.source}, line {line}: the file says {quoted(text)}, but is read as {given}, as asked.",
                    stacklevel=3,
                )
        return given
    for line, text, sign in stated:
        if sign is None:
            raise grid.error(line, f"the sign {quoted(text)} is not understood. {_SIGN_REMEDY}")
        if sign != stated[0][2]:
            raise grid.error(line, f"the sign contradicts line {stated[0][0]}. Use one convention for all rows.")
    if stated:
        return str(stated[0][2])
    if stress.max() >= -stress.min():
        raise grid.error(
            rows[int(stress.max(axis=1).argmax())].line,
            f"the largest stress, {stress.max():g}, is positive, and the file does not say whether that is tension "
            f"or compression. {_SIGN_REMEDY}",
        )
    return "tension-positive"


def _parse_sign(text: str) -> str | None:
    text = text.lower()
    signs = {
        "tension-positive" if (mode == "tensi") == (polarity != "negative") else "compression-positive"
        for mode, polarity in _SIGN_PHRASE.findall(text)
    }
    return signs.pop() if len(signs) == 1 and not re.search(r"\bnot\b", text) else None
