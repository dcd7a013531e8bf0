"""One table as failure points."""

import re
import shlex
import warnings
from contextlib import suppress

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.column_names import Kind, interpret
from gma_jax.laboratory.curve_shape import (
    CURVE_REMEDY,
    CurveFoundError,
    is_loading_path,
    is_unnamed_curve,
    starts_as_ramp,
)
from gma_jax.laboratory.options import Reading
from gma_jax.laboratory.points import MAX_POINTS, Points
from gma_jax.laboratory.roles import PRINCIPAL, STRAIN_ROLES, STRESS_ROLES, UNCONFINED_ROLES, role_of
from gma_jax.laboratory.selection import Selection, layout_of_columns, require_column
from gma_jax.laboratory.signs import COMPRESSION_POSITIVE, SIGN_REMEDY, TENSION_POSITIVE, stated_sign
from gma_jax.laboratory.stated_kinds import kind_column, refuse_hinted_kinds, stated_kinds
from gma_jax.laboratory.stress_columns import (
    check_other_columns,
    choose_columns,
    names_stresses,
    unnamed_layout,
    warn_of_biaxial,
)
from gma_jax.laboratory.triaxial import BRAZILIAN_NOTE, Tests, triaxial_stress, unconfined_stress
from gma_jax.laboratory.triaxial_columns import (
    Roles,
    names_triaxial,
    names_unconfined,
    triaxial_roles,
    unconfined_roles,
)
from gma_jax.tables.blocks import BLOCK_COLUMN
from gma_jax.tables.cell_rows import Grid, filled_width
from gma_jax.tables.cells import is_number
from gma_jax.tables.layout import Layout, find_header

_KIND_OF_ROLE = {"ucs": kind.UNIAXIAL, "tensile": kind.TENSION, "brazilian": kind.BRAZILIAN, "tension": ""}
_PAIRS = [
    *({held, driven} for held in ("confining", "sigma3") for driven in ("axial", "sigma1", "deviator", "strength")),
    *({other, "deviator"} for other in ("p", "axial", "sigma1")),
]
_MATERIAL_NAME = re.compile(r"\b(rock|material|litholog\w*|formation|mix)\b(?! ?mass)", re.IGNORECASE)


def names_strengths(cells: list[str]) -> bool:
    """Whether the cells may head a table of failure points of any form."""
    return _names_two_stresses(cells) or names_unconfined(cells)


def read_strengths(grid: Grid, reading: Reading, unsigned: str | None = None) -> Points:
    """The tests of a table. ``unsigned`` is the sign of principal stresses that state none; by default it is inferred."""
    layout, roles = _find_columns(grid, reading)
    marks = {role: roles.pop(role) for role in ("kind", "test") if role in roles}
    used = list(roles.values())
    kinds_at, label_at = marks.get("kind", kind_column(layout, used)), marks.get("test", _label_column(layout, used))
    materials = [at for at, name in enumerate(layout.names) if _MATERIAL_NAME.search(name) and at not in used]
    labelled = {kinds_at, label_at, *materials} - {None}
    table = Selection.of(grid, layout, used, labelled, reading, MAX_POINTS)  # type: ignore[arg-type]
    if not table.rows:
        raise InputError(f"{grid.source} has a header but no points. Add one failure point a row.")

    sign, is_principal = stated_sign(grid, layout, reading.sign), _is_principal(roles)
    kinds = stated_kinds(table, kinds_at, reading, is_strict=not is_principal or "kind" in marks)
    rows = np.arange(len(table.rows))
    if is_principal:
        stress, unit, kinds = _principal_tests(table, roles, kinds, reading, sign or unsigned)
    elif set(roles) <= {*_KIND_OF_ROLE, "strength"}:
        stress, unit, kinds, rows = _unconfined_tests(table, roles, kinds, reading)
    else:
        stress, unit, kinds = _triaxial_tests(table, roles, kinds, reading, sign)
    if kind.BRAZILIAN in kinds:
        table.note(BRAZILIAN_NOTE)
    if not (is_principal or reading.group_by):
        _warn_of_pooling(table, materials)

    groups = [
        ", ".join(values) for values in zip(*(table.labels[table.find(name)] for name in reading.group_by), strict=True)
    ]
    by_row = {"labels": table.labels.get(label_at, []), "groups": groups, "lines": [row.line for row in table.rows]}  # type: ignore[arg-type]
    details = {name: [values[row] for row in rows] for name, values in by_row.items() if values}
    columns = ", ".join(f"{table.name(at)} as {'axial' if role == 'peak' else role}" for role, at in roles.items())
    # Adding zero turns -0.0 into 0.0.
    return Points(stress + 0.0, unit, kinds=kinds, sources=[grid.source] * len(rows), reading=columns, **details)  # type: ignore[arg-type]


def _names_two_stresses(cells: list[str]) -> bool:
    return names_stresses(cells) or names_triaxial(cells)


def _is_principal(roles: Roles) -> bool:
    return "sigma2" in roles or "normal" in roles


def _find_columns(grid: Grid, reading: Reading) -> tuple[Layout, Roles]:
    given = reading.columns or {}
    if stresses := set(given).intersection(STRESS_ROLES):
        _check_roles(set(given), stresses - {"pore"})
        layout = layout_of_columns(grid, given, STRESS_ROLES)
        roles = {}
    else:
        layout, roles = _named_columns(grid)
    roles |= {role: require_column(grid, layout, column, "--columns") for role, column in given.items()}
    if len(set(roles.values())) < len(roles):
        raise InputError(f"{grid.source}: one column has two roles. Give --columns each column once.")
    if len(set(roles).intersection(STRESS_ROLES)) == 1 and (
        lone := {"axial", "sigma1", "deviator"}.intersection(roles)
    ):
        roles["strength"] = roles.pop(lone.pop())
    return layout, roles


def _check_roles(given: set[str], stresses: set[str]) -> None:
    if given.intersection([*STRAIN_ROLES, "ratio"]):
        raise CurveFoundError(f"--columns names a strain or a ratio. {CURVE_REMEDY}")
    is_principal = "sigma2" in stresses and len(stresses) > 1 and stresses <= set(PRINCIPAL)
    is_alone = "pore" not in given and (
        stresses <= set(UNCONFINED_ROLES) or stresses in ({"strength"}, {"axial"}, {"sigma1"}, {"deviator"})
    )
    if not (
        is_principal or is_alone or stresses in _PAIRS or (len(stresses) == 3 and stresses - {"deviator"} in _PAIRS)
    ):
        raise InputError(
            f"--columns has {', '.join(sorted(given))}, which make no test. Give sigma1, sigma2 and perhaps sigma3; "
            "confining or sigma3 with axial, sigma1 or deviator; p with q; or any of ucs, tensile and brazilian."
        )


def _named_columns(grid: Grid) -> tuple[Layout, Roles]:
    layout = find_header(grid, _names_two_stresses)
    if layout is not None and (roles := triaxial_roles(grid, layout)):
        return layout, roles
    single = layout or find_header(grid, names_unconfined)
    if single is not None and names_unconfined(single.names) and _heads_its_rows(grid, single):
        return single, unconfined_roles(grid, single)
    layout = layout or unnamed_layout(grid)
    slots = choose_columns(grid, layout)
    # A plane of x and z has no sigma2, and must not pass for a triaxial pair.
    names = PRINCIPAL if 1 in slots else ("normal", "", "sigma3")
    return layout, {names[slot]: position for slot, position in slots.items()}


def _heads_its_rows(grid: Grid, layout: Layout) -> bool:
    """A title such as "UCS tests" must not pass for the header of the numbers below it."""
    widths = [filled_width(row.cells) for row in layout.rows[:100]]
    if not widths or np.median(widths) > len(layout.names) or (layout.header and layout.header in grid.comments):
        return False
    are_known = all(role_of(name) or interpret(name).kind is Kind.OTHER for name in layout.names)
    return grid.keeps_empty_cells or are_known or not all(map(is_number, layout.rows[0].cells))


def _label_column(layout: Layout, used: list[int]) -> int | None:
    named = [at for at, name in enumerate(layout.names) if role_of(name) == "test" and at not in used]
    first = layout.rows[0].cells if layout.rows else []
    worded = [at for at, cell in enumerate(first[: min(used)]) if cell and not is_number(cell)]
    return next(iter(named + worded), None)


def _principal_tests(
    table: Selection, roles: Roles, kinds: list[str], reading: Reading, sign: str | None
) -> tuple[np.ndarray, str | None, list[str]]:
    grid, layout = table.grid, table.layout
    slots = {0 if role == "normal" else PRINCIPAL.index(role): at for role, at in roles.items() if role != "pore"}
    is_told = bool(set(reading.columns or ()).intersection(PRINCIPAL))
    if not is_told:
        check_other_columns(grid, layout, table.rows, list(slots.values()))
    values, unit = table.stresses([*slots.values(), *([roles["pore"]] if "pore" in roles else [])], reading.unit, False)
    stress = np.zeros((len(values), 3))
    stress[:, list(slots)] = values[:, : len(slots)]
    is_named = is_told or all(interpret(layout.names[at]).kind is Kind.COMPONENT for at in slots.values())
    _refuse_curves(table, stress, is_named)
    table.refuse(~stress.any(axis=1), "every stress is zero, and a point at the origin is no failure point.")
    if sign is None and stress.max() >= -stress.min():
        table.refuse(
            stress.max(axis=1) == stress.max(),
            f"the largest stress, {stress.max():g}, is positive, and the file does not say whether that is tension or "
            f"compression. {SIGN_REMEDY}"
            + (" If they are not biaxial tests, add --columns." if not is_named and len(slots) == 2 else ""),
        )
    if (sign or TENSION_POSITIVE) == COMPRESSION_POSITIVE:
        stress = -stress
    if "pore" in roles:
        table.note(f"the stresses are effective: {table.name(roles['pore'])} was taken off all three.")
        stress += values[:, -1:]
    if len(slots) == 2 and not is_named and not any(kinds):
        warn_of_biaxial(grid, layout, list(slots.values()), stress)

    exact = kind.agreeing_kinds(stress, kinds)
    contradicted = np.equal(np.array(exact, object), None)  # type: ignore[call-overload]
    if reading.kinds or "kind" in (reading.columns or ()):
        table.refuse(
            contradicted, "a test of the stated kind cannot end at these stresses. Check --kind and --columns."
        )
    elif contradicted.any():
        line = table.rows[int(contradicted.argmax())].line
        warnings.warn(
            f"{grid.source}, line {line}: the stresses do not suit the kind of test, and were read as they are.",
            stacklevel=4,
        )
    return stress, unit, [name or "" for name in exact]


def _refuse_curves(table: Selection, stress: np.ndarray, is_named: bool) -> None:
    has_strain = any(interpret(name).kind is Kind.STRAIN for name in table.layout.names)
    ordered = np.sort(np.abs(stress), axis=1)
    is_confined_log = (
        has_strain
        and len(stress) > 20
        and np.ptp(ordered[:, 1]) < np.ptp(ordered[:, 2])
        and is_loading_path(ordered[:, 2] - ordered[:, 0], ordered[:, 1], False)
    )
    if (has_strain and starts_as_ramp(stress)) or is_confined_log:
        raise CurveFoundError(
            f"{table.grid.source}, line {table.rows[0].line}: the stresses rise along a loading path, as stress-strain curves do. {CURVE_REMEDY}"
        )
    if not is_named and is_unnamed_curve(stress):
        raise CurveFoundError(
            f"{table.grid.source} looks like a stress-strain curve. {CURVE_REMEDY} If each row is a test of its own after "
            "all, name the stresses with --columns."
        )


def _triaxial_tests(
    table: Selection, roles: Roles, kinds: list[str], reading: Reading, sign: str | None
) -> tuple[np.ndarray, str | None, list[str]]:
    used = list(roles.values())
    refuse_hinted_kinds(table, kinds, used)
    values, unit = table.stresses(used, reading.unit, may_mix=True, may_be_blank=used)
    stress = triaxial_stress(Tests(table, roles, dict(zip(roles, values.T, strict=True)), np.array(kinds)), sign)
    table.refuse(~stress.any(axis=1), "every stress is zero, and a point at the origin is no failure point.")
    exact = kind.agreeing_kinds(stress + 0.0, [name or kind.COMPRESSION for name in kinds])
    return stress, unit, [name or "" for name in exact]


def _unconfined_tests(
    table: Selection, roles: Roles, kinds: list[str], reading: Reading
) -> tuple[np.ndarray, str | None, list[str], np.ndarray]:
    """Every filled cell is a test. Also gives the row of each."""
    used, names = list(roles.values()), table.layout.names
    if (
        "strength" in roles
        or "ucs" in roles
        and len(roles) == 1
        and role_of(names[used[0]]) != "ucs"
        and not reading.columns
    ):
        refuse_hinted_kinds(table, kinds, used)
    values, unit = table.stresses(used, reading.unit, may_mix=True, may_be_blank=used)
    is_logged = any(role_of(name) in STRAIN_ROLES and not re.search("fail|peak", name, re.IGNORECASE) for name in names)
    first = np.nan_to_num(values[:, 0])
    if (is_logged and "strength" in roles) or (
        len(roles) == 1 and is_loading_path(first[first != 0], 0 * first[first != 0], False) if first.any() else False
    ):
        raise CurveFoundError(
            f"{table.grid.source} holds one stress along a loading path, as stress-strain curves do. {CURVE_REMEDY}"
        )
    if (blank := np.flatnonzero(np.isnan(values).all(axis=1))).size:
        table.refuse(np.full(len(values), len(blank) == len(values)), "no row has a strength. Check --columns.")
        table.note(
            f"{len(blank)} rows have no strength and were left out; the first is line {table.rows[blank[0]].line}."
        )
    table.refuse((values == 0).any(axis=1), "a strength is zero.")

    rows, columns = np.nonzero(~np.isnan(values))
    found = []
    for row, role in zip(rows, np.array(list(roles))[columns], strict=True):
        stated = kind.UNIAXIAL if kinds[row] == kind.COMPRESSION else kinds[row]
        fixed = _KIND_OF_ROLE.get(role, "")
        allowed = (kind.TENSION, kind.BRAZILIAN) if role == "tension" else kind.UNCONFINED
        if (name := fixed or stated) not in allowed or (fixed and len(roles) == 1 and stated not in ("", fixed)):
            options = " or ".join(f"--kind {one.lower().replace(' ', '-')}" for one in ((fixed,) if fixed else allowed))
            problem = f"a {stated} test does not suit" if stated else "the kind of test is not stated for"
            raise table.grid.error(
                table.rows[row].line,
                f"{problem} {table.name(roles[role])}. If it is unconfined, pass {options}; if not, name its confinement too with --columns.",
            )
        found.append(name)
    return unconfined_stress(values[rows, columns], np.array(found)), unit, found, rows


def _warn_of_pooling(table: Selection, materials: list[int]) -> None:
    for key in [*materials, BLOCK_COLUMN]:
        with suppress(KeyError):
            if (count := len(set(table.labels[key]))) > 1:
                name = shlex.quote(table.layout.names[key] if isinstance(key, int) else key)
                table.note(
                    f"{count} values of {name} are pooled. Choose one with --where {name}=VALUE, or fit each with --group-by {name}."
                )
                return
