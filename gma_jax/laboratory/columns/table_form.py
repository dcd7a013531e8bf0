"""Which form a table of failure points has, and so which role each column plays."""

import re
from collections.abc import Callable

import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.curve_shape import curve_found
from gma_jax.laboratory.columns.given_columns import NAMING_THE_STRESSES, layout_of_columns, with_pressures
from gma_jax.laboratory.columns.property_names import without_properties
from gma_jax.laboratory.columns.roles import (
    NO_COLUMN,
    PRINCIPAL,
    STRAIN_ROLES,
    STRESS_ROLES,
    UNCONFINED_ROLES,
    Roles,
    in_the_table,
    role_of,
)
from gma_jax.laboratory.columns.stress_columns import choose_columns, names_stresses, unnamed_layout
from gma_jax.laboratory.columns.triaxial_columns import (
    has_strangely_named_stresses,
    names_triaxial,
    names_unconfined,
    triaxial_roles,
    unconfined_roles,
)
from gma_jax.laboratory.columns.wide_tables import refuse_wide_table
from gma_jax.laboratory.options import Reading
from gma_jax.tables import (
    Grid,
    Layout,
    count_numbers,
    filled_width,
    find_header,
    fits_its_rows,
    is_number,
    parse_heading,
    quoted,
    require_column,
    with_units_in_names,
)

_Renaming = Callable[[list[str]], list[str]]
_LONE, _OF_CURVES = {"strength", "axial", "sigma1", "deviator"}, (*STRAIN_ROLES, "ratio")
_PAIRS = [
    *({held, driven} for held in ("confining", "sigma3") for driven in ("axial", "sigma1", "deviator", "strength")),
    *({other, "deviator"} for other in ("p", "axial", "sigma1")),
]


def names_strengths(cells: list[str]) -> bool:
    """Whether the cells may head a table of failure points of any form."""
    return _names_two_stresses(cells) or names_unconfined(cells)


def find_columns(grid: Grid, reading: Reading) -> tuple[Layout, Roles]:
    """As the user gives them, and else by their names. The layout's names hold their units."""
    given, roles = in_the_table(reading.columns or {}), Roles()
    if set(given).intersection(_OF_CURVES):
        raise curve_found("--columns names a strain or a ratio.").with_remedies()
    if stresses := set(given).intersection(STRESS_ROLES) - {"pore", "back"}:
        _check_roles(set(given), stresses)
        layout = with_units_in_names(grid, layout_of_columns(grid, given, STRESS_ROLES))
    else:
        try:
            layout, roles = _columns_beside_properties(grid) or _named_columns(grid, list)
        except InputError:
            refuse_wide_table(grid)
            raise
        refuse_wide_table(grid, layout, roles.values())
    layout = with_pressures(layout, given.values())
    roles |= {role: require_column(grid, layout, column, "--columns") for role, column in given.items()}
    if reading.columns and reading.columns.get("pore") == NO_COLUMN:
        roles.pop("pore", None)
    if len(set(roles.values())) < len(roles):
        raise InputError(f"{grid.source}: one column has two roles. Give --columns each column once.")
    if len(stresses) == 1 and stresses < _LONE:
        roles["strength"] = roles.pop(stresses.pop())
    return layout, roles


def is_principal(roles: Roles) -> bool:
    """Whether the columns are two or three normal stresses, and no triaxial pair."""
    return "sigma2" in roles or "normal" in roles


def tests_of_a_row(roles: Roles) -> list[list[str]]:
    """The roles of each test that a row may hold. That of several stresses comes first, and may have none."""
    unconfined = {*UNCONFINED_ROLES, "tension"}
    alone = [role for role in roles if role in unconfined or set(roles) <= {*unconfined, "strength"}]
    return [[role for role in roles if role not in alone], *([role] for role in alone)]


def _names_two_stresses(cells: list[str]) -> bool:
    return names_stresses(cells) or names_triaxial(cells)


def _check_roles(given: set[str], stresses: set[str]) -> None:
    together = stresses - {*UNCONFINED_ROLES, "tension"}
    are_principal = {"sigma2"} < stresses <= set(PRINCIPAL)
    is_alone = not together or (len(stresses) == 1 and stresses < _LONE)
    is_pair = together in _PAIRS or together - {"deviator"} in _PAIRS
    if not (are_principal or is_pair or (is_alone and "pore" not in given)) or (
        "back" in given and "pore" not in given
    ):
        raise InputError(
            f"--columns has {', '.join(sorted(given))}, which make no test together. "
            "Give sigma1, sigma2 and perhaps sigma3; "
            "confining or sigma3 with axial, sigma1 or deviator; p with q; or any of ucs, tensile and brazilian."
        )


def _columns_beside_properties(grid: Grid) -> tuple[Layout, Roles] | None:
    """A name such as sigma1_res is that of the strengths only if no other names say what the stresses are."""
    layout = find_header(grid, lambda cells: names_strengths(without_properties(cells)))
    if layout is None or without_properties(layout.headings) == layout.headings:
        return None
    layout, roles = _named_columns(grid, without_properties)
    names = [layout.names[at] for at in roles.values()]
    return (layout, roles) if all(role_of(name) or interpret(name).slot is not None for name in names) else None


def _named_columns(grid: Grid, seen_as: _Renaming) -> tuple[Layout, Roles]:
    def headed(recognises: Callable[[list[str]], bool]) -> Layout | None:
        layout = find_header(grid, lambda cells: recognises(seen_as(cells)))
        return layout and with_units_in_names(grid, layout)

    def seen(layout: Layout) -> Layout:
        return layout._replace(names=seen_as(layout.names))

    layout = headed(_names_two_stresses)
    if layout is not None and (roles := triaxial_roles(grid, seen(layout))):
        return layout, roles
    single = layout or headed(names_unconfined)
    if single is not None and names_unconfined(seen_as(single.names)) and _heads_its_rows(grid, seen(single)):
        return single, unconfined_roles(grid, seen(single))
    if single is not None and layout is None and grid.separator == "," and _may_have_decimal_commas(single):
        raise grid.error(
            single.rows[0].line,
            f"{quoted(single.rows[0].text.strip())} may be one number with a decimal comma, or two numbers.",
            Remedy("For one", decimal="comma"),
            *NAMING_THE_STRESSES[:3],
        )
    if layout is None:
        layout = with_units_in_names(grid, unnamed_layout(grid))
        # The units under the names may be all that tells their roles.
        if roles := triaxial_roles(grid, seen(layout)):
            return layout, roles
    slots = choose_columns(grid, seen(layout))
    # A plane of x and z has no sigma2, and must not pass for a triaxial pair.
    names = PRINCIPAL if 1 in slots else ("normal", "", "sigma3")
    return layout, {names[slot]: position for slot, position in slots.items()}


def _may_have_decimal_commas(layout: Layout) -> bool:
    """Whether a heading with a unit stands over whole numbers that a comma parts in two."""
    has_unit = any(parse_heading(name).unit for name in layout.names)
    is_split = [bool(re.fullmatch(r"[-−]?\d+,\d+", row.text.strip())) for row in layout.rows]
    is_whole = all(split or "." not in row.text for row, split in zip(layout.rows, is_split, strict=True))
    return has_unit and len(layout.names) == 1 and any(is_split) and is_whole


def _heads_its_rows(grid: Grid, layout: Layout) -> bool:
    """A title such as "UCS tests" must not pass for the header of the numbers below it."""
    width = len(layout.names)
    widths = [filled_width(row.cells if row.cell(width) else row.cells[:width]) for row in layout.rows[:100]]
    if has_strangely_named_stresses(layout):
        return False
    if not widths or np.median(widths) > len(layout.names) or layout.header in grid.comments:
        return False
    numbers = [count_numbers(row.cells) for row in layout.rows[:2]]
    has_own_header = widths[0] == len(layout.names) and numbers[0] == 0 and numbers[-1] > 1
    if has_own_header or not fits_its_rows(grid, layout):
        return False
    are_known = all(role_of(name) or interpret(name).kind is Quantity.OTHER for name in layout.names)
    return grid.keeps_empty_cells or are_known or not all(map(is_number, layout.rows[0].cells))
