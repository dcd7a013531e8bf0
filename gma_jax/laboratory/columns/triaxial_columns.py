"""Which columns of a table make up conventional triaxial or unconfined tests."""

import re
from collections.abc import Callable
from contextlib import suppress

from gma_jax.errors import InputError
from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.given_columns import NAMING_THE_STRESSES, SIDE_BY_SIDE, giving_roles
from gma_jax.laboratory.columns.roles import (
    UNCONFINED_ROLES,
    Roles,
    is_effective,
    is_indirect,
    names_no_strength,
    role_of,
    roles_of,
)
from gma_jax.tables import HEADING_ROWS, Grid, Layout, count_numbers, find_summaries, is_number, parse_heading, quoted

_HELD, _DRIVEN = ("confining", "sigma3"), ("axial", "sigma1", "deviator", "peak")
_DOUBTFUL = ("strength", "ucs", "sigma_c")
_CERTAINLY_ALONE = (*UNCONFINED_ROLES, "tension", "sigma_c")
_ALONE = (*_CERTAINLY_ALONE, "strength", "peak", "axial")
_COMPRESSIVE = re.compile("compress|druck", re.IGNORECASE)
_SHOWN_RIVALS, _SET_ASIDE = 4, "comment"


def names_triaxial(cells: list[str]) -> bool:
    """Whether the cells are the header of a table of triaxial tests."""
    found = set() if count_numbers(cells) else set(roles_of(cells))
    by_confinement = found.intersection(_HELD) and found.intersection(_DRIVEN + _DOUBTFUL)
    by_deviator = "deviator" in found and found & {"p", "axial", "sigma1", "sigma_c"}
    return bool(by_confinement or by_deviator or ("sigma_c" in found and found & {"axial", "sigma1"}))


def names_unconfined(cells: list[str]) -> bool:
    """Whether the cells may head a table with one strength a test, and no pair of stresses."""
    if count_numbers(cells) or not set(roles_of(cells)).intersection(_ALONE):
        return False
    is_certain = set(roles_of(cells)).intersection(_CERTAINLY_ALONE)
    if not is_certain and any(interpret(cell).kind is Quantity.SHEAR for cell in cells):
        return False
    rivals = [cell for cell in cells if _may_be_stress(cell) and role_of(cell) not in _CERTAINLY_ALONE]
    if sum(bool(re.search("(?i)compressive.strength|druckfest", cell)) for cell in rivals) == 1:
        rivals = rivals[1:]
    return len(rivals) < 2 and not any(
        interpret(cell).kind in (Quantity.COMPONENT, Quantity.CONFINING) for cell in cells
    )


def has_strangely_named_stresses(layout: Layout) -> bool:
    """Whether two or three columns of unknown names are the stresses, beside a derived or a reference one.

    Unlike sizes and masses, stresses reach zero; and unlike a result, a reference strength is the same on every row.
    """
    roles, rows = roles_of(layout.names), layout.rows[:HEADING_ROWS]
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
    found = _by_role(grid, layout, triaxial_roles)
    held = _effective_first([role for role in _HELD if role in found], found, names)
    driven = _effective_first([role for role in _DRIVEN if role in found], found, names)
    if not held and "sigma_c" in found and not {"p", "deviator"} <= set(found):
        raise grid.error(
            layout.line,
            f"{quoted(names[found['sigma_c']])} may be a cell pressure or a strength.",
            giving_roles(
                "If it is a pressure", grid, layout, {"confining": found["sigma_c"], driven[0]: found[driven[0]]}
            ),
            giving_roles("If it is the unconfined strength", grid, layout, {"ucs": found["sigma_c"]}),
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
    if "pore" in found and not all(is_effective(names[at]) for role, at in roles.items() if role != "deviator"):
        roles["pore"] = found["pore"]
    # Unconfined tests may have columns of their own, which are filled where the triaxial result is not.
    results = [at for role, at in roles.items() if role not in (*_HELD, "pore")]
    for role in (role for role in (*UNCONFINED_ROLES, "tension") if role in found and found[role] not in results):
        summaries = set(find_summaries(layout.rows, [*roles.values(), found[role]], can_ask=True).certain)
        filled = [row for at, row in enumerate(layout.rows) if at not in summaries and is_number(row.cell(found[role]))]
        if filled and not any(is_number(row.cell(at)) for row in filled for at in results):
            roles[role] = found[role]
    return roles


def unconfined_roles(grid: Grid, layout: Layout) -> Roles:
    """The columns of a table that ``names_unconfined``."""
    found, names = _by_role(grid, layout, unconfined_roles), layout.names
    roles = {role: found[role] for role in (*UNCONFINED_ROLES, "tension") if role in found}
    plain = [found[role] for role in ("sigma_c", "strength", "peak", "axial") if role in found]
    if plain and "ucs" not in roles and ("sigma_c" in found or _COMPRESSIVE.search(names[plain[0]])):
        roles["ucs"] = plain[0]
        grid.assume(f"{quoted(names[plain[0]])} was taken as unconfined compression.")
    return roles or {"strength": plain[0]}


def _has_normal_stresses(names: list[str]) -> bool:
    """Whether the table gives a second stress, beside which p, q and the like are only derived."""
    slots = {interpret(name).slot for name in names} - {None}
    if 1 in slots and len(slots) > 1:
        return True
    stresses = [name for name in names if _may_be_stress(name) or interpret(name).slot is not None]
    is_confined = any(role_of(name) in (*_HELD, "sigma_c") for name in names)
    return not is_confined and sum(role_of(name) not in ("p", "deviator", "pore") for name in stresses) > 1


def _by_role(grid: Grid, layout: Layout, choose: Callable[[Grid, Layout], Roles | None]) -> Roles:
    """Of several columns in one role, the effective one, or the one at the peak. ``choose`` is the caller."""
    candidates: dict[str, list[int]] = {}
    for position, role in enumerate(roles_of(layout.names)):
        candidates.setdefault(role, []).append(position)
    roles = {}
    for role, positions in candidates.items():
        for prefers in (lambda name: re.search("peak|max|fail", name, re.IGNORECASE), is_effective):
            positions = [position for position in positions if prefers(layout.names[position])] or positions
        headings = [parse_heading(layout.names[position]) for position in positions]
        differ_in_unit = len({one.words for one in headings}) == 1 and len({one.unit for one in headings}) == len(
            headings
        )
        is_needed = role in (*_HELD, *_DRIVEN, *UNCONFINED_ROLES, "p", "pore", "tension")
        if is_needed and not differ_in_unit:
            raise _rivals(grid, layout, positions, choose)
        roles[role] = positions[0]
    return roles


def _rivals(
    grid: Grid, layout: Layout, positions: list[int], choose: Callable[[Grid, Layout], Roles | None]
) -> InputError:
    remedies = []
    # Only one choice is followed up, since series side by side would give every combination of their columns.
    for position in positions[:_SHOWN_RIVALS] if _SET_ASIDE not in layout.names else ():
        names = [_SET_ASIDE if at in positions and at != position else name for at, name in enumerate(layout.names)]
        with suppress(InputError):
            if roles := choose(grid, layout._replace(names=names)):
                remedies.append(giving_roles(f"For column {position + 1}", grid, layout, roles))
    first, second = (quoted(layout.names[position]) for position in positions[:2])
    return grid.error(
        layout.line, f"{first} and {second} name the same stress. {SIDE_BY_SIDE}", *remedies or NAMING_THE_STRESSES
    )


def _effective_first(roles: list[str], found: Roles, names: list[str]) -> list[str]:
    return sorted(roles, key=lambda role: role == "deviator" or not is_effective(names[found[role]]))


def _may_be_stress(name: str) -> bool:
    _, words, unit, _ = parse_heading(name)
    is_other = (unit and unit.name == "GPa") or names_no_strength(name) or re.search(r"\bis\b|\be \d|^c$", words)
    is_candidate = interpret(name).kind in (Quantity.STRESS, Quantity.AXIS, Quantity.PLACEHOLDER)
    return bool(words and not is_other and (is_candidate or (role_of(name) in _ALONE and not is_indirect(name))))
