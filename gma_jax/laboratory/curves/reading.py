"""Stress-strain curves from one long table, or from one file a test."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.files import PathLike
from gma_jax.laboratory.columns.each_table import read_each_table
from gma_jax.laboratory.columns.given_columns import describe_roles, require_units
from gma_jax.laboratory.columns.roles import (
    NO_COLUMN,
    SIZE_ROLES,
    STRAIN_ROLES,
    Columns,
    Roles,
    is_effective,
    is_indirect,
)
from gma_jax.laboratory.columns.specimen_size import Specimens
from gma_jax.laboratory.columns.unused_columns import settle_columns, settle_remarks
from gma_jax.laboratory.curves.curve_columns import LOADS, adding_roles, curve_columns, curve_roles, names_curves
from gma_jax.laboratory.curves.curve_tidying import part_tests
from gma_jax.laboratory.curves.logged_test import LEAST_ROWS, LoggedTest
from gma_jax.laboratory.curves.strain_units import STRAIN_UNITS, check_stiffness, read_strain
from gma_jax.laboratory.measured_curves import MAX_CURVE_ROWS, Curves, MeasuredCurve
from gma_jax.laboratory.options import Reading, Size
from gma_jax.laboratory.points import common_unit
from gma_jax.laboratory.signs import apparent_sign, stated_sign
from gma_jax.laboratory.strengths.reading import as_paths
from gma_jax.tables import (
    BLOCK_COLUMN,
    ColumnUnits,
    Grid,
    Lines,
    Measured,
    Selection,
    Where,
    accounting,
    choose_sheets,
    conversion,
    measure,
    prose,
    quoted,
    read_grids,
    read_stresses,
    stated_pressures,
    without_codes,
)

_CONFINEMENT_HINT = re.compile(
    r"\d ?(mpa|kpa|psi|bar)|\dp\d|(?<![a-z])(pc|cp|s3|sig3|sigma3|p)[ _=:-]*\d|confin|cell|triax"
)


class CurveOptions(NamedTuple):
    """What curves need besides a ``Reading``."""

    confinements: tuple[float, ...] = ()
    """One for the whole file, or one for each of its tests."""
    strain_unit: str | None = None
    keep_seating: bool = False


class _Log(NamedTuple):
    """A table's numbers by role, and the rows of each of its tests."""

    table: Selection
    roles: Roles
    reading: Reading
    values: dict[str, np.ndarray]
    unit: str | None
    tests: dict[str, np.ndarray]

    @property
    def load(self) -> str:
        return next(role for role in LOADS if role in self.roles)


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
    confinement: float | str | Sequence[float] | None = None,
    strain_unit: str | None = None,
    keep_seating: bool = False,
    column_unit: ColumnUnits = None,
    diameter: Size = None,
    length: Size = None,
    area: Size = None,
    keep: Lines = None,
) -> Curves:
    """Read axial stress against axial strain, with lateral strain if it is there.

    Assumptions, omissions and refusals are as for ``read_points``.

    Args:
        path: One long table, or a list of files.
        sign: ``"tension-positive"`` or ``"compression-positive"``, if the file leaves it open.
        columns: The column for each role, by name or number from 1, as in ``{"axial_strain": 1, "deviator": "q"}``.
        sheet: A workbook's sheet, by name or number.
        where: The rows to keep, as for ``read_points``.
        unit: The unit of the result's stresses. A file that states no unit is taken to be in it.
        kind: The kind of test, such as ``"direct-tension"``.
        decimal: The decimal mark, ``"comma"`` or ``"point"``.
        confinement: The cell pressure of a file that has no column for it, in the result's unit. Give one for each
            file, or for a single file one for each of its tests.
        strain_unit: ``"units"`` for plain ratios, ``"percent"``, ``"permille"`` or ``"microstrain"``.
        keep_seating: Do not take a seating offset off the strains.
        column_unit: Units in place of those in the header, as in ``{"Load": "kN"}``.
        diameter: The specimen's diameter, for loads and lateral displacements. A number is in mm, and text may have
            a unit.
        length: The length over which an axial displacement was measured, given in the same way.
        area: The loaded area in mm², in place of a diameter.
        keep: Lines that are readings, though they look like a summary, a comment or a code for a missing value.

    Returns:
        Curves with tension positive and strains as plain ratios.
    """
    given: dict[str, Any] = {
        "sign": sign,
        "columns": columns,
        "unit": unit,
        "kind": kind,
        "sheet": sheet,
        "where": where,
    }
    given |= {"decimal": decimal, "column_unit": column_unit, "keep": keep}
    reading, paths = Reading.parse(**given, diameter=diameter, length=length, area=area), as_paths(path)
    if isinstance(confinement, str) or confinement is None:
        pressures = [parse_confinements(confinement)] * len(paths)
    elif len(paths) == 1:
        pressures = [tuple(np.ravel(confinement).tolist())]
    elif len(pressures := [(pressure,) for pressure in np.ravel(confinement).tolist()]) != len(paths):
        raise InputError(f"There are {len(pressures)} confinements for {len(paths)} files. Give one for each.")
    options = [CurveOptions(own, strain_unit, keep_seating) for own in pressures]
    return combine_curves([read_curve_file(one, reading, own) for one, own in zip(paths, options, strict=True)])


def parse_confinements(text: str | None) -> tuple[float, ...]:
    try:
        return () if text is None else tuple(map(float, text.split(",")))
    except ValueError:
        raise InputError(f"--confinement is {text!r}. Give a number, or one for each test with commas.") from None


def combine_curves(parts: Sequence[Curves]) -> Curves:
    """Join the curves of several files.

    Args:
        parts: From ``read_curves``. They are converted to the unit of the first, with a warning that says so.
    """
    unit = common_unit([(part[0].source, part.unit) for part in parts])
    factors = [conversion(part[0].source, part.unit or "", unit or "") for part in parts]
    tests = [test.scaled(factor) for part, factor in zip(parts, factors, strict=True) for test in part.tests]
    reading = "; ".join(dict.fromkeys(part.reading for part in parts))
    left_out = tuple(dict.fromkeys(omission for part in parts for omission in part.left_out))
    return Curves(tuple(tests), unit, reading, parts[0].sign, left_out)


def read_curve_file(path: PathLike, reading: Reading, options: CurveOptions) -> Curves:
    """``read_curves`` for one file."""
    if options.strain_unit not in (None, *STRAIN_UNITS):
        raise InputError(f"--strain-unit is {options.strain_unit!r}. Give one of: {', '.join(STRAIN_UNITS)}.")
    if wrong := [pressure for pressure in options.confinements if not 0 <= pressure < math.inf]:
        raise InputError(f"--confinement is {wrong[0]:g}. Give a pressure of zero or more.")
    with accounting() as account:
        sheets = choose_sheets(read_grids(path, MAX_CURVE_ROWS, account, reading.table), path, names_curves)
        read = partial(_read_log, options=options, stem=Path(path).stem)
        logs = [log for _, log in read_each_table(sheets, reading, names_curves, read)]
        pressures = iter(_confinements(logs, options, Path(path).stem))
        curves = combine_curves([_as_curves(log, pressures, options) for log in logs])
        return replace(curves, left_out=account.omissions)


def _read_log(grid: Grid, reading: Reading, options: CurveOptions, stem: str) -> _Log:
    layout, roles = curve_columns(grid, reading)
    sizes = {role: roles.pop(role) for role in SIZE_ROLES if role in roles}
    logged = {role: at for role, at in roles.items() if role not in ("test", "confining", "ratio")}
    labelled = [at for role, at in roles.items() if role not in logged]
    table = Selection.of(grid, layout, list(logged.values()), MAX_CURVE_ROWS, labelled)
    table = table.with_cells(
        {
            (index, at): cell
            for at in labelled
            for index, (row, cell) in enumerate(zip(table.rows, table.labels[at], strict=True))
            if cell != row.cells[at]
        }
    )
    lateral = [at for role, at in roles.items() if role == "lateral_strain"]
    needed = [at for role, at in roles.items() if role not in ("test", "lateral_strain")]
    table = without_codes(table, [needed], lateral) if table.rows else table
    if len(table.rows) < LEAST_ROWS:
        choice = [Remedy("To leave that table out", where=f"{BLOCK_COLUMN}!={grid.block}")] * bool(grid.block)
        raise InputError(f"{grid.source} has {len(table.rows)} rows, and a curve needs {LEAST_ROWS}.", *choice)

    specimens = Specimens(table, reading, sizes, {})
    if lateral and is_indirect(layout.names[lateral[0]]) and not (options.strain_unit or specimens.has("diameter")):
        remedy = Remedy("To read it", diameter=Placeholder("MM"))
        table.leave_out(lateral[0], "it needs the specimen's diameter", remedy, expected=False)
        del roles["lateral_strain"], logged["lateral_strain"]
    require_units(table, logged, reading)
    values, unit = _read_values(specimens, roles, options)
    _account_for_columns(table, roles, [*specimens.used.values(), *lateral], reading)
    log = _Log(table, roles | specimens.used, reading, values, unit, {})
    if options.strain_unit is None:
        check_stiffness(table, roles["axial_strain"], values["axial_strain"], values[log.load], unit)
    return log._replace(tests=_part_into_tests(log, grid.block if grid.block else stem))


def _read_values(specimens: Specimens, roles: Roles, options: CurveOptions) -> tuple[dict[str, np.ndarray], str | None]:
    """Every role's numbers: strains in units, stresses in one unit, and the confinement as a pressure."""
    table, loads = specimens.table, [roles[role] for role in LOADS if role in roles]

    def area(load: Measured) -> np.ndarray | None:
        return specimens.loaded_area(load, np.zeros(len(table.rows), bool)) if load.column in loads else None

    stresses = {role: at for role, at in roles.items() if role not in (*STRAIN_ROLES, "ratio", "test")}
    numbers, _, unit = read_stresses(table, list(stresses.values()), specimens.reading.unit, area=area)
    values = dict(zip(stresses, numbers.T, strict=True))
    values["confining"] = np.abs(values.get("confining", np.zeros(len(numbers))))
    values["axial_strain"], factors = read_strain(specimens, roles["axial_strain"], options.strain_unit)
    values["lateral_strain"] = np.full(len(numbers), np.nan)
    if "lateral_strain" in roles:
        values["lateral_strain"] = read_strain(specimens, roles["lateral_strain"], options.strain_unit, factors)[0]
    if "ratio" in roles:
        values["ratio"] = measure(table, [roles["ratio"]])[0].values
    return values, unit


def _account_for_columns(table: Selection, roles: Roles, also_read: list[int], reading: Reading) -> None:
    names = table.layout.names
    stresses = [at for role, at in roles.items() if role not in (*STRAIN_ROLES, "ratio", "test")]
    giving = partial(adding_roles, table.grid, table.layout, reading)
    own = {role: at for role, at in roles.items() if role != "test"}
    normal = [names[at] for role, at in own.items() if role in ("confining", "axial")]
    is_total = not all(map(is_effective, normal))

    def answers(column: int) -> list[Remedy] | None:
        if curve_roles(names)[column] not in ("", "back"):
            return None
        lacking = {"pore": ("the pore pressure", is_total), "confining": ("the cell pressure", True)}
        return [
            giving(f"If {table.name(column)} is {meaning}", own | {role: column})
            for role, (meaning, matters) in lacking.items()
            if matters and role not in roles
        ]

    is_told = "axial_strain" in (reading.columns or ())
    without = None if is_told else giving("If not", own)
    settle_columns(table, [*roles.values(), *also_read], stresses, answers, without)
    if (is_total or not normal) and (reading.columns or {}).get("pore") != NO_COLUMN:
        settle_remarks(table, "pore", roles, giving("", own), without)


def _part_into_tests(log: _Log, stem: str) -> dict[str, np.ndarray]:
    """By labels or titles, and without those by where the numbers start again."""
    table, values = log.table, log.values
    titles = [table.labels[BLOCK_COLUMN]] if len(set(table.labels.get(BLOCK_COLUMN, ()))) > 1 else []
    if columns := titles + [table.labels[at] for role, at in log.roles.items() if role == "test"]:
        tests: dict[str, list[int]] = {}
        for row, cells in enumerate(zip(*columns, strict=True)):
            tests.setdefault(", ".join(cells), []).append(row)
        return {label: np.array(rows) for label, rows in tests.items()}
    held = [values["confining"], values.get("ratio", 0 * values["confining"])]
    parts = part_tests(values["axial_strain"], held, np.abs(values[log.load]).max())
    return {f"{stem} {number}" if len(parts) > 1 else stem: rows for number, rows in enumerate(parts, 1)}


def _confinements(logs: list[_Log], options: CurveOptions, stem: str) -> Sequence[float]:
    """For each test whose table has no column for it. A hint in the file's name or a title is not trusted."""
    lacking, given, grid = (
        [log for log in logs if "confining" not in log.roles],
        options.confinements,
        logs[0].table.grid,
    )
    count = sum(len(log.tests) for log in lacking)
    if given and not lacking:
        name = logs[0].table.name(logs[0].roles["confining"])
        raise InputError(f"{grid.source} gives its confinement in {name}. Leave --confinement out.")
    if len(given) not in (0, 1, count):
        raise InputError(f"{grid.source}: there are {len(given)} confinements for {count} tests. Give one for each.")
    for log in (log for log in lacking if not (given or {"ratio", "sigma2"}.intersection(log.roles))):
        texts = [stem, *map(prose, [*log.table.grid.comments[:100], *log.table.layout.titles]), *log.tests]
        hint = next((text for text in texts if _CONFINEMENT_HINT.search(text.casefold().replace("unconfin", ""))), None)
        hint = next((stated.text for stated in stated_pressures(log.table, "confining")), hint)
        if hint or "deviator" in log.roles:
            suggestion = f", though {quoted(hint)} suggests one" if hint else ""
            each = f"each of its {count} tests" if count > 1 else "the test"
            raise InputError(
                f"{grid.source} has no column of confinement{suggestion}.",
                Remedy(
                    f"To give the cell pressure of {each}, in the unit of the stresses or of --unit (0 if unconfined)",
                    confinement=Placeholder(",".join(["PRESSURE"] * min(count, 10))),
                ),
            )
        remedy = Remedy("If they were confined", confinement=Placeholder("PRESSURE"))
        grid.assume("no confinement is given, so the tests were taken as unconfined.", remedy)
    return given if len(given) == count else (given or (0.0,)) * count


def _as_curves(log: _Log, pressures: Iterator[float], options: CurveOptions) -> Curves:
    table, roles, values = log.table, log.roles, log.values
    for rows in log.tests.values() if "confining" not in roles else ():
        values["confining"][rows] = next(pressures)
    if log.load == "strength" and values["confining"].any():
        raise table.grid.error(
            table.layout.line,
            f"{table.name(roles[log.load])} may be the total axial stress or the deviator.",
            *(
                adding_roles(table.grid, table.layout, log.reading, f"For the {name}", {role: roles[log.load]})
                for name, role in (("total axial stress", "axial"), ("deviator", "deviator"))
            ),
        )
    sign = stated_sign(table.grid, table.layout, log.reading.sign)
    remarks: dict[str, list[str]] = {}
    curves: list[MeasuredCurve] = []
    for label, rows in log.tests.items():
        test = LoggedTest(table, roles, label, rows, {role: column[rows] for role, column in values.items()}, remarks)
        curves.append(test.curve(sign, log.reading.default_kind, options.keep_seating))
    for remark, labels in remarks.items():
        table.grid.assume(remark.format(", ".join(map(quoted, labels[:8])) + ", ..." * (len(labels) > 8)))
    return Curves(tuple(curves), log.unit, describe_roles(table, roles), sign or apparent_sign(values[log.load]))
