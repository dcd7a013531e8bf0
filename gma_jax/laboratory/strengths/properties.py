"""The moduli, Poisson's ratios and residual strengths that a table gives beside its strengths.

No fault in them stops the reading. What cannot be understood is left out, and the cause is entered in the account.
"""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.property_names import Property, property_of
from gma_jax.laboratory.columns.roles import Roles, is_effective, role_of
from gma_jax.laboratory.columns.table_form import is_principal
from gma_jax.laboratory.points import MODULI, PROPERTIES, RATIOS, RESIDUALS, Points
from gma_jax.laboratory.strengths.tabled_tests import Tests
from gma_jax.tables import DASH, Layout, Selection, conversion_factor, is_quantity, measure, numbered, parse_unit

_TITLES = {MODULI: "Young's modulus", RATIOS: "Poisson's ratio", RESIDUALS: "residual strength"}
_MEANINGS = {MODULI: "a static Young's modulus", RATIOS: "a static Poisson's ratio", RESIDUALS: "an axial strength"}
# Of Young's modulus over the compressive strength. The usual range is far narrower than the step from MPa to GPa.
_USUAL, _POSSIBLE = (30, 3000), (5, 20_000)
_COMPRESSIVE_OVER_TENSILE = 10
_TOTALS = ("axial", "sigma1", "peak", "strength", "ucs", "normal")


class _UnreadableError(Exception):
    """Why a whole column is left out."""


@dataclass(frozen=True, eq=False)
class _Tests:
    """One test for each row of ``table``, whose stresses are read. ``source`` has the same rows with all columns."""

    table: Selection
    source: Selection
    roles: Roles
    points: Points
    numbers: dict[int, np.ndarray]
    """The columns of stresses, by position."""
    factors: dict[int, np.ndarray]
    """What their cells were multiplied by."""

    @property
    def peak_column(self) -> int:
        return next((self.roles[role] for role in (*_TOTALS, "deviator") if role in self.roles), self.used[0])

    @property
    def used(self) -> list[int]:
        return list(self.roles.values())

    @property
    def confinement(self) -> np.ndarray:
        return -self.points.stress.max(axis=1)


@dataclass(eq=False)
class _Column:
    """A column's numbers, NaN where there is none, with words on how they were taken and on the cells left out."""

    name: str
    meaning: Property
    lines: np.ndarray
    values: np.ndarray
    units: np.ndarray
    how: str = ""
    omissions: list[tuple[str, str]] = field(default_factory=list)

    def leave_out(self, faulty: Any, cause: str) -> None:
        faulty = faulty & ~np.isnan(self.values)
        if lines := self.lines[faulty].tolist():
            self.omissions.append((f"{self.name} on {numbered('line', lines)}", cause))
            self.values[faulty] = np.nan

    @property
    def lacks_unit(self) -> np.ndarray:
        return (self.units == "") & ~np.isnan(self.values)


def with_properties(points: Points, rows: np.ndarray, tabled: Tests, whole: Layout | None) -> Points:
    """Add the properties, and the words on how they were taken.

    Args:
        points: The tests of ``tabled``.
        rows: The row of each.
        tabled: Their table, whose stresses are read.
        whole: That table with all its columns, if it has only some.
    """
    table, roles = tabled.table, tabled.roles
    layout, used = whole or table.layout, [table.layout.names[at] for at in roles.values()]
    named = {at: meaning for at, name in enumerate(layout.names) if name not in used and (meaning := property_of(name))}
    if not named:
        return points
    # Where a row has several tests, its properties were measured in the uniaxial one.
    order = np.lexsort((np.not_equal(points.shown_kinds(), kind.UNIAXIAL), rows))
    owners = order[np.unique(rows[order], return_index=True)[1]]
    tabled = tabled.part(np.isin(np.arange(len(table.rows)), rows), roles)
    source = table = tabled.table
    if whole is not None:
        by_line = {row.line: row for row in whole.rows}
        source = replace(table, layout=whole, rows=[by_line[row.line] for row in table.rows])
    by_column = ({roles[role]: arrays[role] for role in roles} for arrays in (tabled.values, tabled.factors))
    tests = _Tests(table, source, roles, points.take(owners), *by_column)
    named = {at: meaning for at, meaning in named.items() if any(row.cell(at) for row in source.rows)}

    arrays, taken, omissions = {}, [points.reading], list[tuple[str, str]]()
    for name in PROPERTIES:
        if (column := _best_column(tests, named, name, omissions)) is not None:
            arrays[name] = np.full(len(rows), np.nan)
            arrays[name][owners] = column.values
            taken.append(f"{column.name} as {_TITLES[name]}{column.how}")
    for part, reason in omissions:
        table.grid.leave_out(f"column {part}", reason, expected=True)
    return points._replace(**arrays, reading=", ".join(taken))


def _best_column(
    tests: _Tests, named: dict[int, Property], name: str, omissions: list[tuple[str, str]]
) -> _Column | None:
    """The one column for a field of ``Points``. What is left out is added to ``omissions``."""
    interpret = {MODULI: _as_moduli, RATIOS: _as_ratios, RESIDUALS: _as_residuals}[name]
    columns = []
    for at, meaning in named.items():
        if meaning.field != name:
            continue
        try:
            if meaning.strange_word or meaning.role == "confining":
                said = repr(meaning.strange_word) if meaning.strange_word else "a lateral stress"
                raise _UnreadableError(f"its name mentions {said}, so it is not known to be {_MEANINGS[name]}")
            column = _numbers(tests, at, meaning)
            if not np.isnan(column.values).all():
                interpret(column, tests, named)
        except _UnreadableError as cause:
            omissions.append((tests.source.name(at), str(cause)))
            continue
        if np.isnan(column.values).all():
            omissions += column.omissions
        else:
            columns.append(column)
    if not columns:
        return None
    best, *others = sorted(columns, key=lambda column: column.meaning.rank)
    if others and others[0].meaning.rank == best.meaning.rank:
        omissions += [(column.name, f"nothing says which is the {_TITLES[name]} to take") for column in columns]
        return None
    omissions += [*best.omissions, *((other.name, f"{best.name} is preferred") for other in others)]
    return best


def _numbers(tests: _Tests, at: int, meaning: Property) -> _Column:
    table = tests.source
    filled = table.is_filled([at])
    column = _Column(
        table.name(at), meaning, table.lines, np.where(filled, 0, np.nan), np.full(len(filled), "", object)
    )
    column.leave_out(table.may_have_slipped(), "the row lacks a cell, so its numbers may be in the wrong columns")
    column.leave_out(np.array([not is_quantity(row.cells[at]) for row in table.rows]), "the cell is not a number")
    table = table.with_cells({(int(index), at): "" for index in np.flatnonzero(np.isnan(column.values))})
    # The stresses help to tell the decimal mark.
    together = [at, *(tests.used if tests.source is tests.table else ())]
    try:
        measured = measure(table, together, together)[0]
    except InputError as error:
        advice = " --decimal settles that" * any("decimal" in remedy.options for remedy in error.remedies)
        raise _UnreadableError(f"of {error.cause.removeprefix(f'{table.grid.source}, ')}{advice}".rstrip(".")) from None
    column.values = measured.values
    for unit, rows in measured.units.items():
        column.units[rows] = "" if unit in (None, DASH) else unit and unit.name
    return column


def _convert(column: _Column, tests: _Tests, unstated: Any) -> None:
    """To the unit of the points. ``unstated`` is the factor for cells that have no unit."""
    target, factors = tests.points.unit, np.ones(len(column.values)) * unstated
    for unit in sorted(set(column.units[~np.isnan(column.values)].tolist()) - {""}):
        if target is None:
            raise _UnreadableError(f"it is in {unit}, but the strengths state no unit, which --unit gives")
        if (factor := conversion_factor(unit, target)) is None:
            raise _UnreadableError(f"{unit} cannot be converted to {target}")
        factors[column.units == unit] = factor
    with np.errstate(over="ignore"):  # What overflows is then left out as implausible.
        column.values = column.values * factors


def _as_moduli(column: _Column, tests: _Tests, named: dict[int, Property]) -> None:
    stress = tests.points.stress
    strength = np.maximum(-stress.min(axis=1), _COMPRESSIVE_OVER_TENSILE * stress.max(axis=1))
    column.leave_out(column.values <= 0, "it is not positive")
    _convert(column, tests, _factor_by_size(column, tests, strength) if column.lacks_unit.any() else 1)
    low, high = _POSSIBLE
    column.leave_out(
        (column.values < low * strength) | (column.values > high * strength),
        f"it is not between {low} and {high:,} times the compressive strength",
    )


def _factor_by_size(column: _Column, tests: _Tests, strength: np.ndarray) -> np.ndarray:
    """For moduli without a unit: that of the strengths, MPa or GPa, if only one of them makes sense."""
    if column.meaning.is_bare:
        raise _UnreadableError("it states no unit, and other quantities have the same name")
    target, rows = tests.points.unit, column.lacks_unit
    own = tests.factors[tests.peak_column]
    choices = {"the unit of the strengths": own}
    if target and conversion_factor("MPa", target):
        metric = {unit: np.full(len(own), conversion_factor(unit, target)) for unit in ("MPa", "GPa")}
        choices = metric | ({} if any(np.allclose(own, other, atol=0) for other in metric.values()) else choices)
    with np.errstate(over="ignore"):
        sizes = {unit: np.median((column.values * factors / strength)[rows]) for unit, factors in choices.items()}
    fitting = [unit for unit, size in sizes.items() if _USUAL[0] <= size <= _USUAL[1]]
    # Beside psi, a small number may as well be in ksi or in millions of psi. One under 1 may be a strain.
    steps = math.log(np.median(choices[fitting[0]] / own), 1000) if fitting else 0
    if len(fitting) != 1 or abs(steps - round(steps)) > 1e-9 or np.median(column.values[rows]) < 1:
        raise _UnreadableError("it states no unit, and the unit cannot be told from its values")
    column.how = f" (in {fitting[0]}, by its size)"
    return choices[fitting[0]]


def _as_ratios(column: _Column, tests: _Tests, named: dict[int, Property]) -> None:
    outside = (column.values < 0) | (column.values > 0.5)
    has_modulus = any(meaning.field == MODULI and not meaning.is_bare for meaning in named.values())
    if column.meaning.is_bare and (outside.any() or not has_modulus):
        raise _UnreadableError("other quantities have the same name")
    if units := [
        unit for unit in sorted(set(column.units) - {""}) if not (known := parse_unit(unit)) or known.size != 1
    ]:
        raise _UnreadableError(f"it is in {units[0]}, and a ratio has no unit")
    column.leave_out(outside, "it is outside 0 to 0.5")


def _as_residuals(column: _Column, tests: _Tests, named: dict[int, Property]) -> None:
    peak_name = tests.table.layout.names[tests.peak_column]
    if column.meaning.is_bare and column.lacks_unit.any() and not re.search("peak", peak_name, re.IGNORECASE):
        raise _UnreadableError("it states no unit, and may be the residual of a fit")
    confinement, peak = tests.confinement, -tests.points.stress.min(axis=1)
    is_compressed = (confinement >= 0) & np.not_equal(tests.points.shown_kinds(), kind.EXTENSION)
    column.leave_out(~is_compressed, "the test is not one of compression")
    if is_principal(tests.roles) and "1" in column.name and column.meaning.role == "axial" and "sigma1" in tests.roles:
        sizes = {role: np.abs(tests.numbers[at]) for role, at in tests.roles.items()}
        column.leave_out(sizes["sigma1"] < np.max(list(sizes.values()), axis=0), "sigma1 is not the axial stress")
    _convert(column, tests, tests.factors[tests.peak_column])
    if not np.any(column.values > 0):
        column.values = -column.values
    _check_confinement(column, tests, named)

    roles = {column.meaning.role} if column.meaning.role else _peak_roles(tests)
    if len(roles) > 1:
        column.leave_out(confinement > 0, "like the peak columns, it may be the axial stress or the deviator")
    elif roles == {"deviator"}:
        column.values, column.how = column.values + confinement, " (a deviator, with the confinement added)"
    else:
        column.how = " (the axial stress)"
        _make_effective(column, tests)
    if "pore" in tests.roles:
        column.how = column.how.replace(")", ", at the pore pressure of the peak)")
    # Converting units may move a residual strength that equals the peak by its last digit.
    column.leave_out(column.values > peak * (1 + 1e-12), "it is above the peak")
    column.values = np.minimum(column.values, peak)
    column.leave_out(column.values <= confinement, "it leaves no strength above the confinement")


def _peak_roles(tests: _Tests) -> set[str]:
    """Whether the table gives its peaks as axial stresses, as deviators, or as both."""
    names = [name for at, name in enumerate(tests.table.layout.names) if at not in tests.used and not property_of(name)]
    roles = {*tests.roles, *({"axial", "sigma1", "deviator"} & set(map(role_of, names)))}
    return {"axial" if role in _TOTALS else role for role in roles if role in (*_TOTALS, "deviator")} or {"axial"}


def _check_confinement(column: _Column, tests: _Tests, named: dict[int, Property]) -> None:
    """A residual strength is kept with the confinement of its peak, so the table must not state another."""
    for at, meaning in named.items():
        if meaning.role in ("p", "pore"):
            raise _UnreadableError(f"by {tests.source.name(at)}, the confinement may differ from that at the peak")
        if meaning.role == "confining":
            lateral = _numbers(tests, at, meaning)
            held = next((tests.roles[role] for role in ("confining", "sigma3") if role in tests.roles), tests.used[0])
            _convert(lateral, tests, tests.factors[held])
            differs = np.abs(np.abs(lateral.values) - tests.confinement) > 0.02 * tests.confinement
            column.leave_out(differs, f"{lateral.name} is not the confinement at the peak")


def _make_effective(column: _Column, tests: _Tests) -> None:
    """Bring an axial stress to the basis of the points, which are effective if the table allows."""
    names, name = tests.table.layout.names, column.name[1:-1]  # Its quotes would pass for primes.
    is_total = "total" in name.casefold()
    if "pore" not in tests.roles:
        are_effective = any(is_effective(names[at]) for at in tests.used)
        if is_total if are_effective else is_effective(name):
            raise _UnreadableError("it and the peak are not both total or both effective")
    elif is_total or not (is_effective(name) or (not column.meaning.role and is_effective(names[tests.peak_column]))):
        pore = np.nan_to_num(tests.numbers[tests.roles["pore"]])
        column.leave_out(pore < 0, "it is a total stress, and the pore pressure is negative")
        column.values = column.values - pore
