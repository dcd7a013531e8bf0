"""From a piece's arrays to its stress tensors: their components, unit and sign."""

from collections.abc import Sequence

import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.fields.contents import Array, Location, Piece, Source
from gma_jax.fields.meshes import count_of, stacked
from gma_jax.fields.options import NO_PORE_PRESSURE, FieldOptions
from gma_jax.fields.stress.arrays import Stresses, greatest, unit_of, values_at
from gma_jax.fields.stress.choice import Choice, choose_stresses
from gma_jax.fields.stress.columns import Column, as_option, display_names
from gma_jax.fields.stress.components import NORMALS, ROW_BY_ROW, is_loose_stress, order_remedies
from gma_jax.fields.stress.names import is_principal, meaning_of
from gma_jax.fields.stress.pore_pressure import ask_about_pore_pressure, less_pore_pressure
from gma_jax.laboratory import COMPRESSION_POSITIVE, SIGN_REMEDIES
from gma_jax.tables import conversion_factor, numbered

# A share of the greatest stress, above what the rounding in a file explains.
_ASYMMETRY = 0.05


def stresses_of(piece: Piece, options: FieldOptions, source: Source) -> Stresses:
    """Every array of the piece is used, asked about or entered in the account."""
    choices = choose_stresses(piece.arrays, options, source)
    found, taken = list[Stresses](), set[Column]()
    has_total = not all(choice.is_effective for choice in choices)
    for choice in choices:
        if not choice.is_reserve:
            stresses = _of_choice(piece, choice, options, source)
        elif reserve := _where_unwritten(found, piece, choice, options, source):
            stresses = reserve
        else:
            continue
        taken |= set(choice.columns.values())
        if options.pore_pressure is None:
            ask_about_pore_pressure(stresses, choice, source)
        elif options.pore_pressure != NO_PORE_PRESSURE and choice.is_effective and has_total:
            source.assume("the pore pressure is taken off total stresses only, and not off the effective ones.")
        elif options.pore_pressure != NO_PORE_PRESSURE:
            stresses, pressure = less_pore_pressure(stresses, choice, options.pore_pressure, source)
            taken |= pressure
        found.append(stresses)
    _account_for_others(piece.arrays, taken, choices, options, source)
    return _together(found)._replace(piece=piece, fields=tuple(choice.field for choice in choices if choice.field))


def in_one_unit(every: Sequence[Stresses]) -> tuple[np.ndarray, str | None]:
    """All their tensors, and the unit of those."""
    units = list(dict.fromkeys(one.unit for one in every))
    target = units[0]
    for one in every if len(units) > 1 else ():
        if not (one.unit and target and (factor := conversion_factor(one.unit, target))):
            stated = " and in ".join(unit or "no stated unit" for unit in units)
            remedies = (Remedy(f"If the others are in {unit}", unit=unit) for unit in units if unit and None in units)
            raise InputError(f"The stresses of the file are in {stated}.", *remedies)
        one.tensors[...] *= factor
    return stacked([one.tensors for one in every]), target


def _together(found: list[Stresses]) -> Stresses:
    """Several stresses of one piece share its places, as integration points do."""
    if len(found) == 1:
        return found[0]
    if len({one.location for one in found}) > 1:
        raise InputError("Some of these stresses are on the points and some on the cells. Assess each kind apart.")
    tensors, unit = in_one_unit(found)
    is_written = ~np.isnan(tensors[:, 0, 0]) | ~np.isnan(tensors[:, 1, 1])
    return found[0]._replace(
        at=stacked([one.at for one in found])[is_written],
        tensors=tensors[is_written],
        unit=unit,
        reading=" and ".join(one.reading for one in found),
        has_zz=all(one.has_zz for one in found),
        lacks_pressure=any(one.lacks_pressure for one in found),
    )


def _where_unwritten(
    found: list[Stresses], piece: Piece, choice: Choice, options: FieldOptions, source: Source
) -> Stresses | None:
    """The total stress where the effective one is zero or missing, as programs leave it in a part without pores."""
    location = piece.arrays[next(iter(choice.columns.values())).array].location
    if location is not found[0].location:
        return None
    is_bare = np.ones(count_of(piece, location), bool)
    for one in found:
        is_bare[one.at[_is_loaded(one.tensors)]] = False
    if not is_bare.any():
        return None
    total = _of_choice(piece, choice, options, source)
    if not (kept := is_bare[total.at] & _is_loaded(total.tensors)).any():
        return None
    count = len(np.unique(total.at[kept]))
    source.assume(f"the effective stress is zero or missing at {count:,} {location}, so the total one is taken there.")
    return total._replace(at=total.at[kept], tensors=total.tensors[kept])


def _is_loaded(tensors: np.ndarray) -> np.ndarray:
    return np.isfinite(tensors).all(axis=(1, 2)) & tensors.any(axis=(1, 2))


def _of_choice(piece: Piece, choice: Choice, options: FieldOptions, source: Source) -> Stresses:
    if choice.repeats > 1:
        piece = _unfolded(piece, next(iter(choice.columns.values())).array, choice.repeats)
    arrays, names = piece.arrays, display_names(piece.arrays)
    used = [arrays[index] for index in dict.fromkeys(column.array for column in choice.columns.values())]
    if len({array.location for array in used}) > 1:
        raise InputError("Some components are on the points and some on the cells. Give all on one or the other.")
    _check_components(arrays, choice, options.plane_stress)
    unit, factors = _common_unit(used, options.unit)
    is_aligned = all(array.at is used[0].at or np.array_equal(array.where, used[0].where) for array in used)
    at = used[0].where if is_aligned else np.unique(np.concatenate([array.where for array in used]))
    tensors = np.zeros((len(at), 3, 3))
    for component, column in choice.columns.items():
        first, second = map("xyz".index, component)
        values = values_at(piece, column, used[0].location, at) * factors[arrays[column.array].name]
        tensors[:, first, second] = values
        if component[::-1] not in choice.columns:
            tensors[:, second, first] = values
    lacks_zz = _fill_plane_places(tensors, used[0].location, options.plane_stress, source)
    _check_full_tensor(piece, choice, tensors, source)
    if options.sign is None:
        raise InputError("The sign of the stresses is not stated. Most codes have tension positive.", *SIGN_REMEDIES)
    if options.sign == COMPRESSION_POSITIVE:
        np.negative(tensors, out=tensors)
    fields = dict.fromkeys(names[column.array] for column in choice.columns.values())
    reading = f"{', '.join(map(repr, fields))} as {', '.join(choice.columns)}"
    return Stresses(piece, used[0].location, at, tensors, unit, reading, "zz" in choice.columns and not lacks_zz)


def _fill_plane_places(tensors: np.ndarray, location: Location, plane_stress: bool, source: Source) -> bool:
    """A place may lack what a whole field may: both shears out of its plane, and zz. True if any lacks zz."""
    if not np.isnan(tensors[:, 2]).any():
        return False
    is_plane = np.isfinite(tensors[:, :2, :2]).all(axis=(1, 2))
    if (flat := is_plane & np.isnan(tensors[:, 2, :2]).all(axis=1)).any():
        source.assume(f"yz and xz are missing at some {location}, and were taken to be zero there.")
        tensors[flat, 2, :2] = tensors[flat, :2, 2] = 0
    thin = is_plane & np.isfinite(tensors[:, 2, :2]).all(axis=1) & np.isnan(tensors[:, 2, 2])
    if thin.any() and not plane_stress:
        problem = f"The stress lacks zz at some {location}. In plane strain it is not zero, and is needed."
        raise InputError(problem, Remedy("If it is zero there", plane_stress=True))
    tensors[thin, 2, 2] = 0
    return bool(thin.any())


def _unfolded(piece: Piece, index: int, repeats: int) -> Piece:
    """With a row for each of the tensors that one of its arrays has side by side."""
    arrays, array = list(piece.arrays), piece.arrays[index]
    values = array.values.reshape(-1, array.width // repeats)
    arrays[index] = array._replace(values=values, at=array.where.repeat(repeats), components=())
    return piece._replace(arrays=arrays)


def _check_components(arrays: Sequence[Array], choice: Choice, plane_stress: bool) -> None:
    """A plane field may lack the shears out of its plane, and principal stresses have none."""
    pairs = {"".join(sorted(component)) for component in choice.columns}
    if pairs == set(NORMALS) and choice.is_stated:
        return
    wanted = {"xx", "yy", "xy"} | ({"xz", "yz"} if pairs & {"xz", "yz"} else set())
    missing = sorted((wanted | (set() if plane_stress else {"zz"})) - pairs)
    if missing == ["zz"]:
        problem = "The stress lacks zz, the normal stress out of the plane. For plane strain, add it to the results."
        raise InputError(problem, Remedy("If it is zero, as in plane stress", plane_stress=True))
    if missing:
        principal = [Remedy("If these are the principal stresses", components=as_option(arrays, choice.columns))]
        raise InputError(
            f"The stress lacks {', '.join(missing)}. Give every component.", *principal * (pairs == set(NORMALS))
        )


def _check_full_tensor(piece: Piece, choice: Choice, tensors: np.ndarray, source: Source) -> None:
    """Nine numbers were taken as a tensor's rows without asking, so they must look like one."""
    if len(choice.columns) < len(ROW_BY_ROW) or choice.is_stated:
        return
    name = piece.arrays[choice.columns["xx"].array].name
    skew = max(greatest(tensors[:, a, b] - tensors[:, b, a]) for a, b in ((0, 1), (1, 2), (0, 2)))
    if skew > _ASYMMETRY * greatest(tensors):
        is_one_array = piece.arrays[choice.columns["xx"].array].width > 1
        raise InputError(
            f"{name!r} is not symmetric, so its nine components may not be the rows of a Cauchy stress.",
            Remedy("To read them as rows all the same", components=as_option(piece.arrays, choice.columns)),
            *order_remedies(len(ROW_BY_ROW)) * is_one_array,
        )
    is_flat = piece.blocks and piece.points is not None and not piece.points[:, 2].any()
    if is_flat and tensors.any() and not tensors[:, 2, 2].any():
        source.assume(f"zz of {name!r} is zero everywhere. That is right in plane stress, but not in plane strain.")


def _common_unit(arrays: Sequence[Array], given: str | None) -> tuple[str | None, dict[str, float]]:
    """The unit of the stress, and the factor to it for each array."""
    units = {array.name: unit_of(array, given) for array in arrays}
    stated = sorted(set(filter(None, units.values())))
    target = given or next(filter(None, units.values()), None)
    factors = {name: conversion_factor(unit, target) if unit and target else 1.0 for name, unit in units.items()}
    if given and stated and given not in stated:
        raise InputError(
            f"The stresses are said to be in {' and in '.join(sorted([*stated, given]))}.",
            Remedy("If the file is right", unit=stated[0]),
        )
    if None in factors.values() or (len(stated) > 1 and not given and None in units.values()):
        raise InputError(
            f"The stresses are said to be in {' and in '.join(stated)}. State a unit for each.",
            *(Remedy(f"If the others are in {unit}", unit=unit) for unit in stated if None not in factors.values()),
        )
    return target, {name: factor or 1.0 for name, factor in factors.items()}


def _account_for_others(
    arrays: Sequence[Array], taken: set[Column], choices: list[Choice], options: FieldOptions, source: Source
) -> None:
    choice = choices[0]
    repeats = {column.array: one.repeats for one in choices for column in one.columns.values()}
    is_chosen = bool(options.fields) or "=" in (options.components or "")
    family = meaning_of(arrays[next(iter(choice.columns.values())).array].name).family
    for index, (array, name) in enumerate(zip(arrays, display_names(arrays), strict=True)):
        width = array.width // repeats.get(index, 1)
        unused = [component for component in range(width) if Column(index, component) not in taken]
        noun = "column" if array.location is Location.ROWS else "field"
        if 0 < len(unused) < width:
            part = f"{numbered('component', [component + 1 for component in unused])} of {name!r}"
            source.leave_out(part, "the others make up the stress", expected=bool(array.components))
        elif unused:
            is_total = choice.is_effective and meaning_of(array.name).family == family
            expected = is_chosen or is_total or array.is_auxiliary or not is_loose_stress(array)
            if (own := meaning_of(array.name)).is_effective and is_principal(own) and options.pore_pressure is None:
                expected = choice.is_effective
            source.leave_out(f"{noun} {name!r}", "it is not a component of the stress in use", expected=expected)
