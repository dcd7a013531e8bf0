"""Which columns of a table are a curve's stresses and strains."""

import re

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.curve_shape import STRAIN_SHARE
from gma_jax.laboratory.columns.given_columns import SIDE_BY_SIDE, layout_of_columns, with_pressures
from gma_jax.laboratory.columns.roles import (
    NO_COLUMN,
    SIZE_ROLES,
    STRAIN_ROLES,
    STRESS_ROLES,
    Roles,
    is_effective,
    role_of,
    roles_of,
)
from gma_jax.laboratory.columns.stress_columns import unnamed_layout
from gma_jax.laboratory.options import Reading
from gma_jax.tables import (
    HEADING_ROWS,
    Dimension,
    Grid,
    Layout,
    count_numbers,
    find_header,
    is_number,
    parse_heading,
    quoted,
    read_numbers,
    reference,
    require_column,
    with_units_in_names,
)

LOADS = ("axial", "deviator", "strength")
NUMBER_ROLES = (*STRESS_ROLES, *STRAIN_ROLES, "ratio")
_SAME = {"sigma1": "axial", "sigma3": "confining", "sigma_c": "confining", "peak": "strength"}
_SAME |= {"tension": "axial", "tensile": "axial", "ucs": "axial"}
_KNOWN = (*LOADS, *STRAIN_ROLES, "confining", "sigma2", "pore", "ratio", "test")
_NAMING_THEM = (
    Remedy("For the total axial stress", columns=Placeholder("axial_strain=COLUMN,axial=COLUMN")),
    Remedy("For the deviator", columns=Placeholder("axial_strain=COLUMN,deviator=COLUMN")),
)
_MORE_ROLES = "Name them with --columns, which also takes the roles lateral_strain, confining, pore and test."


def names_curves(cells: list[str]) -> bool:
    """Whether the cells are the header of a table with a stress and a strain."""
    roles = set() if count_numbers(cells) else set(curve_roles(cells))
    return "axial_strain" in roles and bool(roles.intersection(LOADS))


def curve_columns(grid: Grid, reading: Reading) -> tuple[Layout, Roles]:
    """The table's layout, whose names hold their units, and the position of each role."""
    given = {_SAME.get(role, role): column for role, column in (reading.columns or {}).items()}
    if unknown := set(given) - {*_KNOWN, *SIZE_ROLES}:
        raise InputError(f"A curve has no role {min(unknown)!r}. Its roles are {', '.join(_KNOWN)}.")
    is_told = "axial_strain" in given and bool(set(given).intersection(LOADS))
    layout = layout_of_columns(grid, given, NUMBER_ROLES) if is_told else find_header(grid, names_curves)
    layout = with_pressures(with_units_in_names(grid, layout or unnamed_layout(grid)), given.values())
    told = {
        role: require_column(grid, layout, column, "--columns") for role, column in given.items() if column != NO_COLUMN
    }
    if is_told:
        # What the user leaves unsaid is still read by name.
        named = enumerate(names := curve_roles(layout.names))
        roles = {role: at for at, role in named if role in ("confining", "test", "pore", "ratio")}
        # Beside other series, only a column that all share can be taken by its name.
        roles = {role: at for role, at in roles.items() if not (grid.options.series_beside and names.count(role) > 1)}
    else:
        roles = _named(grid, layout, reading, told) if names_curves(layout.names) else _by_size(grid, layout)
    replaced = {*given, *(LOADS if set(told).intersection(LOADS) else ())}
    roles = {role: at for role, at in roles.items() if role not in replaced and at not in told.values()} | told
    if "axial_strain" not in roles or not set(roles).intersection(LOADS) or len(set(roles.values())) < len(roles):
        raise InputError(f"{grid.source}: --columns must give the stress and the strain a column each.", *_NAMING_THEM)
    return layout, roles


def curve_roles(names: list[str]) -> list[str]:
    """The role that each column's name gives it in a curve."""
    roles = []
    for name, role in zip(names, roles_of(names), strict=True):
        meaning, heading = interpret(name), parse_heading(name)
        is_stress = meaning.kind in (Quantity.COMPONENT, Quantity.STRESS) and not (
            heading.unit and heading.unit.name == "GPa"
        )
        is_plain = meaning.slot is not None or re.fullmatch(r"(vertical )?(stress|sigma)", heading.words)
        roles.append(_SAME.get(role, role) or "strength" * bool(is_stress and is_plain))
    return roles


def adding_roles(grid: Grid, layout: Layout, reading: Reading, case: str, roles: Roles) -> Remedy:
    """The remedy that gives these roles besides those that the user has given."""
    replaced = {*roles, *(LOADS if set(roles).intersection(LOADS) else ())}
    kept = {role: at for role, at in (reading.columns or {}).items() if _SAME.get(role, role) not in replaced}
    pairs = kept | {role: reference(grid, layout, at) for role, at in roles.items()}
    return Remedy(case, columns=",".join(f"{role}={column}" for role, column in pairs.items()))


def _named(grid: Grid, layout: Layout, reading: Reading, told: Roles) -> Roles:
    roles, named = Roles(), curve_roles(layout.names)
    for role in _KNOWN:
        found = [at for at, own in enumerate(named) if own == role and at not in told.values()]
        found = [at for at in found if is_effective(layout.names[at])] or found
        is_settled = role in told or (role in LOADS and bool({*roles, *told}.intersection(LOADS)))
        if len(found) > 1 and not is_settled and role != "test":
            names = " and ".join(quoted(layout.names[at]) for at in found[:2])
            remedies = (adding_roles(grid, layout, reading, f"For column {at + 1}", {role: at}) for at in found[:6])
            noun = "stress" if role == "strength" else role.replace("_", " ")
            raise grid.error(layout.line, f"{names} could both be the {noun}. {SIDE_BY_SIDE}", *remedies)
        if found and not is_settled:
            roles[role] = found[0]
    return roles


def _by_size(grid: Grid, layout: Layout) -> Roles:
    """Of two columns whose names give no roles, the strain is the one in a strain's unit, or the far smaller one."""
    columns = [at for at, cell in enumerate(layout.rows[0].cells) if is_number(cell)] if layout.rows else []
    rows = [row for row in layout.rows if all(is_number(row.cell(at)) for at in columns)]
    if len(columns) == 2 and columns[1] < len(layout.names) and not any(role_of(layout.names[at]) for at in columns):
        dimensions = [parse_heading(layout.names[at]).dimension for at in columns]
        sizes = np.abs(read_numbers(grid, layout, rows[:: 1 + len(rows) // HEADING_ROWS], columns)).max(axis=0)
        if set(dimensions) == {Dimension.RATIO, Dimension.STRESS}:
            sizes = np.array([dimension is Dimension.STRESS for dimension in dimensions])
        elif any(dimensions):
            sizes = np.ones(2)
        if sizes.min() <= STRAIN_SHARE * sizes.max():
            return {"axial_strain": columns[sizes.argmin()], "strength": columns[sizes.argmax()]}
    raise InputError(f"{grid.source}: cannot tell which columns are stress and strain. {_MORE_ROLES}", *_NAMING_THEM)
