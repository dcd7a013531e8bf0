"""Stress-strain curves from one long table, or from one file a test."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.laboratory.curve_columns import (
    LOADS,
    STRAIN_UNITS,
    assumed_strain_factor,
    curve_columns,
    names_curves,
    strain_factor,
)
from gma_jax.laboratory.curve_tidying import part_tests
from gma_jax.laboratory.curves import MAX_CURVE_ROWS, Curves, MeasuredCurve
from gma_jax.laboratory.given_columns import columns_option
from gma_jax.laboratory.logged_test import LEAST_ROWS, LoggedTest
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import common_unit
from gma_jax.laboratory.read_points import as_paths, offering_a_way_past
from gma_jax.laboratory.roles import STRAIN_ROLES, Columns
from gma_jax.laboratory.selection import Selection
from gma_jax.laboratory.signs import apparent_sign, stated_sign
from gma_jax.laboratory.stress_units import conversion
from gma_jax.laboratory.triaxial_columns import Roles
from gma_jax.tables.cell_rows import prose, quoted
from gma_jax.tables.columns import read_numbers
from gma_jax.tables.conditions import Where
from gma_jax.tables.sheets import choose_sheet, read_grids

_CONFINEMENT_HINT = re.compile(
    r"\d ?(mpa|kpa|psi|bar)|\dp\d|(?<![a-z])(pc|cp|s3|sig3|sigma3|p)[ _=:-]*\d|confin|cell|triax"
)


class CurveOptions(NamedTuple):
    """What curves need besides a ``Reading``."""

    confinement: float | None = None
    strain_unit: str | None = None
    keep_seating: bool = False


def read_curves(
    path: PathLike | Sequence[PathLike],
    sign: str | None = None,
    *,
    columns: Columns = None,
    sheet: str | int | None = None,
    where: Where = None,
    unit: str | None = None,
    kind: str | None = None,
    decimal: str | None = None,
    confinement: float | Sequence[float] | None = None,
    strain_unit: str | None = None,
    keep_seating: bool = False,
) -> Curves:
    """Read axial stress against axial strain, with lateral strain if it is there. Assumptions come as warnings.

    Args:
        path: One long table, or a list of files.
        sign: ``"tension-positive"`` or ``"compression-positive"``, if the file leaves it open.
        columns: Roles by names or by numbers from 1, as in ``{"axial_strain": 1, "deviator": "q"}``.
        sheet: A workbook's, by name or number.
        where: The rows to keep, as for ``read_points``.
        unit: That of the result's stresses, and of a file that states none.
        kind: Of the tests, such as ``"direct-tension"``.
        decimal: ``"comma"`` or ``"point"``.
        confinement: The cell pressure of a file that has no column for it, in the result's unit. One for each file.
        strain_unit: ``"units"``, ``"percent"``, ``"permille"`` or ``"microstrain"``.
        keep_seating: Do not take a seating offset off the strains.

    Returns:
        Curves with tension positive and strains in units.
    """
    reading, paths = Reading.parse(sign, columns, sheet, where, unit, kind, decimal), as_paths(path)
    pressures = np.ravel(np.array(confinement, object)).tolist()
    if len(pressures) != len(paths) and confinement is not None:
        raise InputError(f"There are {len(pressures)} confinements for {len(paths)} files. Give one for each.")
    options = [
        CurveOptions(pressure, strain_unit, keep_seating) for pressure in pressures * (len(paths) // len(pressures))
    ]
    return combine_curves([read_curve_file(one, reading, own) for one, own in zip(paths, options, strict=True)])


def combine_curves(parts: Sequence[Curves]) -> Curves:
    """Join the curves of several files.

    Args:
        parts: From ``read_curves``. They are converted to the unit of the first, with a warning that says so.
    """
    unit = common_unit([(part[0].source, part.unit) for part in parts])
    factors = [conversion(part[0].source, part.unit or "", unit or "") for part in parts]
    tests = [test.scaled(factor) for part, factor in zip(parts, factors, strict=True) for test in part.tests]
    return Curves(tuple(tests), unit, "; ".join(dict.fromkeys(part.reading for part in parts)), parts[0].sign)


def read_curve_file(path: PathLike, reading: Reading, options: CurveOptions) -> Curves:
    """``read_curves`` for one file."""
    if options.strain_unit not in (None, *STRAIN_UNITS):
        raise InputError(f"--strain-unit is {options.strain_unit!r}. Give one of: {', '.join(STRAIN_UNITS)}.")
    if options.confinement is not None and not 0 <= options.confinement < math.inf:
        raise InputError(f"--confinement is {options.confinement:g}. Give a pressure of zero or more.")
    with offering_a_way_past():
        grid = choose_sheet(read_grids(path, MAX_CURVE_ROWS, reading.sheet), path, names_curves)
        layout, roles = curve_columns(grid, reading)
        numbers = [at for role, at in roles.items() if role not in ("test", "confining", "ratio")]
        labelled = [roles[role] for role in ("test", "confining", "ratio") if role in roles]
        table = Selection.of(grid, layout, numbers, labelled, reading, MAX_CURVE_ROWS)
        if len(table.rows) < LEAST_ROWS:
            raise InputError(
                f"{grid.source} has {len(table.rows)} rows, and a curve needs {LEAST_ROWS}. Check --where."
            )
        for column in labelled:
            for row, cell in zip(table.rows, table.labels[column], strict=True):
                row.cells[column] = cell
        values, unit = _read_values(table, roles, reading, options, Path(path).stem)
        sign = stated_sign(table.grid, table.layout, reading.sign)
        tests = _make_curves(table, roles, values, reading._replace(sign=sign), options, Path(path).stem)
    load = next(values[role] for role in LOADS if role in values)
    return Curves(tuple(tests), unit, table.describe(roles), sign or apparent_sign(load))


def _read_values(
    table: Selection, roles: Roles, reading: Reading, options: CurveOptions, stem: str
) -> tuple[dict[str, np.ndarray], str | None]:
    """Every role's numbers: strains in units, stresses in one unit, and the confinement as an effective pressure."""
    stresses = [role for role in roles if role not in (*STRAIN_ROLES, "ratio", "test")]
    used = [roles[role] for role in stresses]
    numbers, unit = table.stresses(used, reading.unit, may_mix=True)
    values = dict(zip(stresses, numbers.T, strict=True))
    others = [role for role in (*STRAIN_ROLES, "ratio") if role in roles]
    blank = [roles["lateral_strain"]] if "lateral_strain" in roles else []
    for role in others:
        values[role] = read_numbers(table.grid, table.layout, table.rows, [roles[role]], blank)[:, 0]

    axial = strain_factor(table, roles["axial_strain"], options.strain_unit)
    axial = axial or assumed_strain_factor(table, roles["axial_strain"], values["axial_strain"])
    values["axial_strain"] *= axial
    lateral = strain_factor(table, roles["lateral_strain"], options.strain_unit) if blank else None
    values["lateral_strain"] = values.get("lateral_strain", np.full(len(numbers), np.nan)) * (lateral or axial)

    if "confining" in roles and options.confinement is not None:
        raise InputError(
            f"{table.grid.source} gives its confinement in {table.name(roles['confining'])}. Leave --confinement out."
        )
    if "confining" not in roles:
        pressure = _stated_confinement(table, roles, options, stem)
        values["confining"] = np.full(len(numbers), pressure)
    values["confining"] = np.abs(values["confining"])
    return values, unit


def _stated_confinement(table: Selection, roles: Roles, options: CurveOptions, stem: str) -> float:
    """Many files give it only in their name or a title, which cannot be trusted to mean that."""
    if options.confinement is not None:
        return options.confinement
    if not {"ratio", "sigma2"}.intersection(roles):
        texts = [
            stem,
            *map(prose, [*table.grid.comments[:100], *table.layout.titles]),
            *set(table.labels.get(roles.get("test", ""), [])),
        ]
        hint = next((text for text in texts if _CONFINEMENT_HINT.search(text.casefold().replace("unconfin", ""))), None)
        if hint or "deviator" in roles:
            suggestion = f", though {quoted(hint)} suggests one" if hint else ""
            raise InputError(
                f"{table.grid.source} has no column of confinement{suggestion}. Give it with --confinement, in the "
                "unit of the results, or 0 for none."
            )
        table.note("no confinement is given, so the tests were taken as unconfined. --confinement gives one.")
    return 0.0


def _make_curves(
    table: Selection, roles: Roles, values: dict[str, np.ndarray], reading: Reading, options: CurveOptions, stem: str
) -> list[MeasuredCurve]:
    load = next(role for role in LOADS if role in roles)
    if load == "strength" and values["confining"].any():
        total, deviator = (columns_option(**{role: str(roles[load] + 1)}) for role in LOADS[:2])
        raise InputError(
            f"{table.grid.source}: {table.name(roles[load])} may be the total axial stress or the deviator. For "
            f"the total, pass {total}; for the deviator, {deviator}."
        )
    if "test" in roles:
        names, first, source = np.unique(table.labels[roles["test"]], return_index=True, return_inverse=True)
        members = np.split(np.argsort(source, kind="stable"), np.cumsum(np.bincount(source))[:-1])
        groups = {str(names[index]): members[index] for index in np.argsort(first)}
    else:
        held = [values["confining"], values.get("ratio", 0 * values[load])]
        parts = part_tests(values["axial_strain"], held, np.abs(values[load]).max())
        groups = {f"{stem} {number}" if len(parts) > 1 else stem: rows for number, rows in enumerate(parts, 1)}
    remarks: dict[str, list[str]] = {}
    curves = []
    for label, rows in groups.items():
        test = LoggedTest(table, roles, label, rows, {role: column[rows] for role, column in values.items()}, remarks)
        curves.append(test.curve(reading.sign, reading.default_kind, options.keep_seating))
    for remark, labels in remarks.items():
        table.note(remark.format(", ".join(map(quoted, labels[:8])) + ", ..." * (len(labels) > 8)))
    return curves
