"""Which columns of a table are a curve's stresses and strains, and the strains' unit."""

import re

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory.column_names import Quantity, interpret, unit_and_words
from gma_jax.laboratory.curve_shape import STRAIN_SHARE
from gma_jax.laboratory.given_columns import layout_of_columns, require_column
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.roles import STRAIN_ROLES, STRESS_ROLES, is_effective, role_of
from gma_jax.laboratory.selection import Selection
from gma_jax.laboratory.stress_columns import unnamed_layout
from gma_jax.laboratory.triaxial_columns import Roles
from gma_jax.tables.cell_rows import Grid, prose, quoted
from gma_jax.tables.cells import is_number
from gma_jax.tables.columns import read_numbers
from gma_jax.tables.layout import Layout, count_numbers, find_header

STRAIN_UNITS = {"units": 1.0, "percent": 1e-2, "permille": 1e-3, "microstrain": 1e-6}
LOADS = ("axial", "deviator", "strength")
NUMBER_ROLES = (*STRESS_ROLES, *STRAIN_ROLES, "ratio")
_SAME = {"sigma1": "axial", "sigma3": "confining", "sigma_c": "confining", "peak": "strength"}
_SAME |= {"tension": "axial", "tensile": "axial", "ucs": "axial"}
_KNOWN = (*LOADS, *STRAIN_ROLES, "confining", "sigma2", "pore", "ratio", "test")
_STRAIN_MARKS = {
    "microstrain": r"[µμ]|micro|(?<![a-z])(ue|um/m)\b|10\W{0,3}6|e-0?6",
    "permille": r"‰|per ?mill?e|promille|o/oo|mm/m\b|milli|10\W{0,3}3|e-0?3",
    "percent": r"%|per ?cent|prozent|(?<![a-z])pct|10\W{0,3}2\b",
    "units": r"mm/mm|\bm/m\b|in/in|[(\[] ?[-1] ?[)\]]|^-$",
}
# Concrete and rock break below this strain, so greater numbers are in per cent or per mille.
_LARGEST_STRAIN = 0.1
_ROLES_REMEDY = (
    "Say with --columns, where each N is a column's number or name: axial_strain=N, with axial=N for the total stress "
    "or deviator=N; and if the file has them, lateral_strain=N, confining=N and test=N."
)


def names_curves(cells: list[str]) -> bool:
    """Whether the cells are the header of a table with a stress and a strain."""
    roles = set() if count_numbers(cells) else {_role(cell) for cell in cells}
    return "axial_strain" in roles and bool(roles.intersection(LOADS))


def curve_columns(grid: Grid, reading: Reading) -> tuple[Layout, Roles]:
    """The table's layout, and the position of each role."""
    given = {_SAME.get(role, role): column for role, column in (reading.columns or {}).items()}
    if unknown := set(given) - set(_KNOWN):
        raise InputError(f"A curve has no role {min(unknown)!r}. {_ROLES_REMEDY}")
    layout = find_header(grid, names_curves)
    if "axial_strain" in given and set(given).intersection(LOADS):
        layout, roles = layout_of_columns(grid, given, NUMBER_ROLES), {}
    elif layout is not None:
        roles = _named(grid, layout, given)
    else:
        layout = unnamed_layout(grid)
        roles = _by_size(grid._replace(decimal=reading.decimal), layout)
    told = {role: require_column(grid, layout, column, "--columns") for role, column in given.items()}
    replaced = {*told, *(LOADS if set(told).intersection(LOADS) else ())}
    if layout.header is not None and not roles:
        # What the user leaves unsaid is still read by name.
        roles = {
            _role(name): at
            for at, name in enumerate(layout.names)
            if _role(name) in ("confining", "test", "pore", "ratio")
        }
    return layout, {role: at for role, at in roles.items() if role not in replaced and at not in told.values()} | told


def strain_factor(table: Selection, column: int, given: str | None) -> float | None:
    """The factor to units that the column's heading states, or else ``given``. None if neither does."""
    layout = table.layout
    remarks = [
        text
        for row in [*table.grid.comments[:100], *layout.titles]
        if re.search(r"strains?( unit)?\W+(in|are in|%|per|micro|‰)", text := prose(row).casefold())
    ]
    texts = [layout.names[column], *(row.cell(column) for row in layout.unit_rows)]
    stated = next(
        (unit for text in texts + remarks for unit, mark in _STRAIN_MARKS.items() if re.search(mark, text.casefold())),
        None,
    )
    if given and stated not in (None, given):
        table.note(f"{table.name(column)} says {stated}, but is read in {given}, as asked.")
    return STRAIN_UNITS.get(given or stated or "")


def assumed_strain_factor(table: Selection, column: int, strains: np.ndarray) -> float:
    """1 for strains that state no unit, if they are small enough to be in units."""
    if (largest := np.abs(strains).max()) > _LARGEST_STRAIN:
        raise InputError(
            f"{table.grid.source}: the strain in {table.name(column)} reaches {largest:g}, and states no unit. Give "
            f"--strain-unit one of: {', '.join(STRAIN_UNITS)}."
        )
    return 1.0


def _role(name: str) -> str:
    role = role_of(name)
    if (
        not role
        and (meaning := interpret(name)).kind in (Quantity.COMPONENT, Quantity.STRESS)
        and unit_and_words(name)[0] != "GPa"
    ):
        is_plain = meaning.slot is not None or re.fullmatch(r"(vertical )?(stress|sigma)", unit_and_words(name)[1])
        return "strength" * bool(is_plain)
    return _SAME.get(role, role)


def _named(grid: Grid, layout: Layout, given: dict[str, str]) -> Roles:
    roles: Roles = {}
    for role in _KNOWN:
        found = [at for at, name in enumerate(layout.names) if _role(name) == role]
        found = [at for at in found if is_effective(layout.names[at])] or found
        is_settled = role in given or (role in LOADS and bool({*roles, *given}.intersection(LOADS)))
        if len(found) > 1 and not is_settled and role != "test":
            names = " and ".join(quoted(layout.names[at]) for at in found[:2])
            raise InputError(f"{grid.source}: {names} could both be the {role}. Choose with --columns {role}=NUMBER.")
        if found and not is_settled:
            roles[role] = found[0]
    return roles


def _by_size(grid: Grid, layout: Layout) -> Roles:
    """Of two unnamed columns, a far smaller one is a strain in units."""
    columns = [at for at, cell in enumerate(layout.rows[0].cells) if is_number(cell)]
    if len(columns) == 2 and all(len(row.cells) > max(columns) for row in layout.rows):
        sizes = np.abs(read_numbers(grid, layout, layout.rows, columns)).max(axis=0)
        is_unnamed = all(interpret(layout.names[at]).kind in (Quantity.PLACEHOLDER, Quantity.AXIS) for at in columns)
        if is_unnamed and sizes.min() <= min(STRAIN_SHARE * sizes.max(), _LARGEST_STRAIN):
            return {"axial_strain": columns[sizes.argmin()], "strength": columns[sizes.argmax()]}
    raise InputError(f"{grid.source}: cannot tell which columns are stress and strain. {_ROLES_REMEDY}")
