"""Which columns of a table make up conventional triaxial or unconfined tests."""

import re
import warnings

from gma_jax.errors import InputError
from gma_jax.laboratory.column_names import Quantity, interpret, unit_and_words
from gma_jax.laboratory.given_columns import columns_option
from gma_jax.laboratory.roles import UNCONFINED_ROLES, is_effective, role_of
from gma_jax.tables.cell_rows import HEADING_ROWS, Grid, quoted
from gma_jax.tables.cells import is_number
from gma_jax.tables.layout import Layout, count_numbers

Roles = dict[str, int]
_HELD, _DRIVEN = ("confining", "sigma3"), ("axial", "sigma1", "deviator", "peak")
_DOUBTFUL = ("strength", "ucs", "sigma_c")
_CERTAINLY_ALONE = (*UNCONFINED_ROLES, "tension", "sigma_c")
_ALONE = (*_CERTAINLY_ALONE, "strength", "peak", "axial")


def names_triaxial(cells: list[str]) -> bool:
    """Whether the cells are the header of a table of triaxial tests."""
    found = set() if count_numbers(cells) else set(map(role_of, cells))
    by_confinement = found.intersection(_HELD) and found.intersection(_DRIVEN + _DOUBTFUL)
    by_deviator = "deviator" in found and found & {"p", "axial", "sigma1", "sigma_c"}
    return bool(by_confinement or by_deviator or ("sigma_c" in found and found & {"axial", "sigma1"}))


def names_unconfined(cells: list[str]) -> bool:
    """Whether the cells may head a table with one strength a test, and no pair of stresses."""
    if count_numbers(cells) or not set(map(role_of, cells)).intersection(_ALONE):
        return False
    rivals = [cell for cell in cells if _may_be_stress(cell) and role_of(cell) not in _CERTAINLY_ALONE]
    return len(rivals) < 2 and not any(
        interpret(cell).kind in (Quantity.COMPONENT, Quantity.CONFINING) for cell in cells
    )


def has_strangely_named_stresses(layout: Layout) -> bool:
    """Whether two or three columns of unknown names are the stresses, beside a derived or a reference one.

    Unlike sizes and masses, stresses reach zero; and unlike a result, a reference strength is the same on every row.
    """
    roles, rows = list(map(role_of, layout.names)), layout.rows[:HEADING_ROWS]
    columns = [[row.cell(at) for row in rows] for at in range(len(roles))]
    unknown = [
        cells
        for name, role, cells in zip(layout.names, roles, columns, strict=True)
        if not role and interpret(name).kind is Quantity.UNKNOWN and any(map(is_number, cells))
    ]
    reach_zero = all(any(re.match(r"[-−]\d|0([.,]0*)?$", cell) for cell in cells) for cells in unknown)
    results = [cells for role, cells in zip(roles, columns, strict=True) if role in (*_ALONE, "deviator")]
    is_reference = len(rows) > 2 and all(len(set(cells)) == 1 for cells in results)
    return len(unknown) in (2, 3) and not set(roles).intersection(_HELD) and (reach_zero or is_reference)


def triaxial_roles(grid: Grid, layout: Layout) -> Roles | None:
    """The columns of a table of triaxial tests. None if it has a second stress, or is none."""
    names = layout.names
    if not names_triaxial(names) or _has_normal_stresses(names) or has_strangely_named_stresses(layout):
        return None
    found = _by_role(grid, layout)
    held = _effective_first([role for role in _HELD if role in found], found, names)
    driven = _effective_first([role for role in _DRIVEN if role in found], found, names)
    if not held and "sigma_c" in found and not {"p", "deviator"} <= set(found):
        option = columns_option(confining=str(found["sigma_c"] + 1), **{_plain(driven[0]): str(found[driven[0]] + 1)})
        raise _ask(
            grid,
            layout,
            f"{quoted(names[found['sigma_c']])} may be a cell pressure or a strength. If a pressure, pass {option}.",
        )
    if not held:
        chosen = [
            "p" if "p" in found and len(driven) == 1 else next(role for role in driven if role != "deviator"),
            "deviator",
        ]
    else:
        chosen = [held[0], (driven or [role for role in _DOUBTFUL if role in found])[0]]
    roles = {"strength" if role in _DOUBTFUL else role: found[role] for role in chosen}
    if "deviator" in found and held and held[0] != "p":
        # It settles what a mere "peak stress" is, and checks an axial one.
        roles = {role: at for role, at in roles.items() if role != "peak"} | {"deviator": found["deviator"]}
    if "pore" in found:
        roles["pore"] = found["pore"]
    elif "back" in found and not all(is_effective(names[at]) for role, at in roles.items() if role != "deviator"):
        given = {_plain(role): str(at + 1) for role, at in roles.items()}
        raise _ask(
            grid,
            layout,
            f"{quoted(names[found['back']])} may not be the pore pressure at failure. If it is, pass "
            f"{columns_option(**given, pore=str(found['back'] + 1))}; for total stresses, {columns_option(**given)}.",
        )
    _warn_of_unread(grid, names, roles, (*UNCONFINED_ROLES, "tension"))
    return roles


def unconfined_roles(grid: Grid, layout: Layout) -> Roles:
    """The columns of a table that ``names_unconfined``."""
    found, names = _by_role(grid, layout), layout.names
    roles = {role: found[role] for role in (*UNCONFINED_ROLES, "tension") if role in found}
    plain = [found[role] for role in ("sigma_c", "strength", "peak", "axial") if role in found]
    if (
        plain
        and "ucs" not in roles
        and ("sigma_c" in found or re.search("compress|druck", names[plain[0]], re.IGNORECASE))
    ):
        roles["ucs"] = plain[0]
        warnings.warn(f"{grid.source}: {quoted(names[plain[0]])} was taken as unconfined compression.", stacklevel=4)
    elif not roles:
        return {"strength": plain[0]}
    _warn_of_unread(grid, names, roles, ("strength", "peak", "axial", "sigma_c", "deviator"))
    return roles


def _has_normal_stresses(names: list[str]) -> bool:
    """Whether the table gives a second stress, beside which p, q and the like are only derived."""
    slots = {interpret(name).slot for name in names} - {None}
    if 1 in slots and len(slots) > 1:
        return True
    stresses = [name for name in names if _may_be_stress(name) or interpret(name).slot is not None]
    is_confined = any(role_of(name) in (*_HELD, "sigma_c") for name in names)
    return not is_confined and sum(role_of(name) not in ("p", "deviator", "pore") for name in stresses) > 1


def _by_role(grid: Grid, layout: Layout) -> Roles:
    """Of several columns in one role, the effective one, or the one at the peak."""
    candidates: dict[str, list[int]] = {}
    for position, name in enumerate(layout.names):
        candidates.setdefault(role_of(name), []).append(position)
    roles = {}
    for role, positions in candidates.items():
        for prefers in (lambda name: re.search("peak|max|fail", name, re.IGNORECASE), is_effective):
            positions = [position for position in positions if prefers(layout.names[position])] or positions
        if len(positions) > 1 and role in (*_HELD, *_DRIVEN, *UNCONFINED_ROLES, "p", "pore", "tension"):
            first, second = (quoted(layout.names[position]) for position in positions[:2])
            raise _ask(
                grid, layout, f"{first} and {second} name the same stress. Choose with --columns ROLE=NUMBER,..."
            )
        roles[role] = positions[0]
    return roles


def _effective_first(roles: list[str], found: Roles, names: list[str]) -> list[str]:
    return sorted(roles, key=lambda role: role == "deviator" or not is_effective(names[found[role]]))


def _may_be_stress(name: str) -> bool:
    unit, words = unit_and_words(name)
    is_other = unit == "GPa" or re.search(r"point load|\bis\b|cohesion|modulus|rate|\be \d|^c$", words)
    is_candidate = (
        interpret(name).kind in (Quantity.STRESS, Quantity.AXIS, Quantity.PLACEHOLDER) or role_of(name) in _ALONE
    )
    return is_candidate and bool(words) and not is_other


def _plain(role: str) -> str:
    return "axial" if role == "peak" else role


def _warn_of_unread(grid: Grid, names: list[str], roles: Roles, suspects: tuple[str, ...]) -> None:
    if unread := [name for at, name in enumerate(names) if role_of(name) in suspects and at not in roles.values()]:
        warnings.warn(
            f"{grid.source}: {', '.join(map(quoted, unread))} was not read. --columns chooses others.", stacklevel=5
        )


def _ask(grid: Grid, layout: Layout, message: str) -> InputError:
    return grid.error((layout.header or layout.rows[0]).line, message)
