"""Columns and remarks that have no role. Each is left out with its reason, unless it could change the answer."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import permutations

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret, stress_indices
from gma_jax.laboratory.columns.property_names import property_of
from gma_jax.laboratory.columns.roles import Roles, names_no_strength, role_of
from gma_jax.tables import (
    BLOCK_COLUMN,
    Dimension,
    Selection,
    conversion_factor,
    is_pressure,
    measure,
    parse_heading,
    quoted,
    reference,
    stated_pressures,
)

# What laboratories derive from two stresses, as a multiple of each: q, t, s, p, and the total from the deviator.
_DERIVED = ((1, 1), (-1, 1), (-1 / 2, 1 / 2), (1 / 2, 1 / 2), (1, 1 / 2), (2 / 3, 1 / 3), (1, 1 / 3))
_ROUNDING, _MOST_ASKED = 0.005, 3
_STRESSES = (Quantity.STRESS, Quantity.COMPONENT, Quantity.CONFINING, Quantity.SHEAR)
_OF_OTHER_THINGS = re.compile(r"\b(flexural|bending|overburden|in situ|drop|fit|stiffness|hardness)\b|^(c|ci|pli)$")
_HEAD = re.compile(r"\b(pressure|(pore|water|pressure) head)( at .*)?$")
_THIRD = re.compile(r"^(z$|third)", re.IGNORECASE)


def settle_columns(
    table: Selection,
    used: Collection[int],
    stresses: Sequence[int],
    answers: Callable[[int], list[Remedy] | None],
    without: Remedy | None,
    is_complete: bool = True,
) -> None:
    """Leave out each unused column, or ask about those that could change the result.

    Args:
        table: Its names hold their units.
        used: The columns that are read.
        stresses: Those of them that hold the stresses.
        answers: The roles that a further stress could have, or None if the reader knows that it adds nothing.
        without: The remedy that leaves all such columns out. None if the user has named the columns, which answers.
        is_complete: False for two normal stresses, whose third may well equal one of them.
    """
    open_columns = {}
    for column in table.unused_columns(used):
        if _is_head(table.layout.names[column]):
            _settle_head(table, column, without)
        elif reason := _why_it_cannot_matter(table, column, stresses):
            table.leave_out(column, reason)
        elif is_complete and _is_derived(table, column, stresses):
            table.leave_out(column, "it can be calculated from the columns that are read")
        elif (remedies := answers(column)) is None:
            table.leave_out(column, "the stresses are taken from other columns")
        elif without is None:
            table.leave_out(column, "--columns does not name it", expected=not role_of(table.layout.names[column]))
        elif remedies:
            open_columns[column] = [remedy for remedy in remedies if remedy.options != without.options]
        else:
            table.leave_out(column, "this kind of test does not use that stress", expected=False)
    if open_columns and without is not None:
        first, *others = open_columns
        what = "a shear stress" if interpret(table.layout.names[first]).kind is Quantity.SHEAR else "a further stress"
        row = next(row for row in table.rows if re.search("[1-9]", row.cells[first]))
        raise table.grid.error(
            row.line,
            f"{table.name(first)} holds {quoted(row.cells[first])}, which may be {what} that changes the result."
            + f" So may {', '.join(map(table.name, others[:_MOST_ASKED]))}." * bool(others),
            *(remedy for remedies in list(open_columns.values())[: _MOST_ASKED + 1] for remedy in remedies),
            without,
        )


def settle_remarks(table: Selection, role: str, roles: Roles, giving: Remedy, without: Remedy | None) -> None:
    """Ask about a pressure that a title, a comment or a note gives, unless a column has its role.

    Args:
        table: With its remarks.
        role: ``"pore"`` or ``"confining"``.
        roles: The columns that are read.
        giving: The remedy that names those, to which the pressure is added.
        without: As for ``settle_columns``.
    """
    given = table.layout.names[roles[role]] if role in roles else ""
    for text, value, block in stated_pressures(table, role) if not given or is_pressure(given) else ():
        if without is None or given:
            if not given or value not in ("", given):
                table.grid.leave_out(f"the pressure in {quoted(text)}", "--columns does not give it")
            continue
        columns = f"{giving.options['columns']},{role}={value or 'PRESSURE'}"
        # --columns is for every block, and the others may have had other pressures.
        where = {"where": f"{BLOCK_COLUMN}={block}"} if block else {}
        case = "If it applies to these tests" + " (write it with its unit, as in 300kPa)" * (not value)
        remedy = Remedy(case, columns=columns if value else Placeholder(columns), **where)
        problem = f"{quoted(text)} gives a pressure that would change the result."
        raise table.grid.error(table.layout.line, problem, remedy, without)


def _settle_head(table: Selection, column: int, without: Remedy | None) -> None:
    name = table.name(column)
    length = parse_heading(table.layout.names[column]).unit
    water = f"{reference(table.grid, table.layout, column)}={length and length.name} H2O"
    remedy = Remedy("If it is a pressure, as a height of water", column_unit=water)
    if without is not None:
        raise table.grid.error(
            table.layout.line,
            f"{name} is a length, but may be a head of water that changes the result.",
            remedy,
            without,
        )
    table.leave_out(column, "it holds a length", remedy, expected=False)


def _is_head(name: str) -> bool:
    _, words, unit, _ = parse_heading(name)
    return bool(unit and unit.dimension is Dimension.LENGTH and _HEAD.search(words))


def _why_it_cannot_matter(table: Selection, column: int, used: Sequence[int]) -> str:
    name = table.layout.names[column]
    heading, kind = parse_heading(name), interpret(name).kind
    is_component = kind is Quantity.OTHER and len(stress_indices(heading.words)) == 1 and not names_no_strength(name)
    if heading.dimension not in (None, Dimension.STRESS) and not (is_component and heading.unit):
        return f"it holds {heading.dimension}"
    has_role = role_of(name) not in ("", "test", "ratio") and kind is not Quantity.STRAIN
    if kind is not Quantity.SHEAR and (names_no_strength(name) or property_of(name) or _is_no_test_stress(name)):
        return "by its name, it is not a stress at failure"
    is_unnamed = not heading.words and column > min(used)
    if not (has_role or kind in _STRESSES or is_unnamed or _THIRD.search(name) or (is_component and heading.unit)):
        return "it is not recognised as a stress"
    return ""


def _is_no_test_stress(name: str) -> bool:
    """No cell or fluid pressure is given in GPa."""
    _, words, unit, _ = parse_heading(name)
    return bool(_OF_OTHER_THINGS.search(words) or "±" in name or (unit and unit.name == "GPa" and not role_of(name)))


def _is_derived(table: Selection, column: int, used: Sequence[int]) -> bool:
    """Whether its numbers are those of a used column, or one of the usual combinations of those."""
    name = table.layout.names[column]
    if role_of(name) in ("pore", "back") or interpret(name).kind is Quantity.SHEAR:
        return False
    try:
        own, *others = measure(table, [column, *used], [column, *used])
    except InputError:
        return False
    units = [next(iter(one.stated), None) for one in (own, *others)]
    sizes = [
        np.abs(one.values) * ((unit and units[0] and conversion_factor(unit.name, units[0].name)) or 1)
        for one, unit in zip(others, units[1:], strict=True)
    ]
    pairs = [a * first + b * second for first, second in permutations(sizes, 2) for a, b in _DERIVED]
    values, known = np.abs(own.values), ~np.isnan(own.values)
    tolerance = _ROUNDING * np.nanmax(values, initial=0)
    return bool(known.any()) and any(
        np.all(np.abs(candidate - values)[known] <= tolerance) for candidate in (*sizes, sum(sizes) / 3, *pairs)
    )
