"""Which of a piece's arrays hold which components of the stress. What could be read in two ways is asked about."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import Array, Source
from gma_jax.fields.options import ALL_FIELDS, FieldOptions
from gma_jax.fields.stress.columns import (
    SHOWN,
    Column,
    NoStressError,
    as_option,
    assignments,
    display_names,
    find_array,
    quoted,
)
from gma_jax.fields.stress.names import (
    Meaning,
    components_of,
    is_partial,
    is_principal,
    may_be_pore_pressure,
    meaning_of,
)

ROW_BY_ROW = [first + second for first in "xyz" for second in "xyz"]
NORMALS, SHEARS = ("xx", "yy", "zz"), ("xy", "yz", "xz")
SKIP, NEXT_ORDER = "-", ";"
EACH_ITS_OWN = Remedy(
    "To name the column or field of each component", components=Placeholder("xx=A,yy=B,zz=C,xy=D,yz=E,xz=F")
)
_WORST_OF_ALL = Remedy("For the worst of them at each place", field=ALL_FIELDS)
_NUMBERED = re.compile(r"(.+?)[:_ \[](\d\d?)\]?(?: ?[(\[].*)?")
_ORDERS_OF_SIX = {
    "VTK, Ansys, CalculiX or OpenGeoSys": "xx,yy,zz,xy,yz,xz",
    "Abaqus or Code_Aster": "xx,yy,zz,xy,xz,yz",
    "Voigt": "xx,yy,zz,yz,xz,xy",
    "XDMF's Tensor6": "xx,xy,xz,yy,yz,zz",
}
_REPEATED_ORDERS = [*(order.split(",") for order in _ORDERS_OF_SIX.values()), ROW_BY_ROW, [*NORMALS, "xy"]]
_TWO_TENSORS = 12


class Choice(NamedTuple):
    columns: dict[str, Column]
    """For each component, such as ``xy``."""
    is_effective: bool = False
    is_stated: bool = False
    """The user has named each component."""
    repeats: int = 1
    """How often the components follow one another in their array, once for each integration point."""
    field: str | None = None
    """The value of the option that chose it."""
    is_reserve: bool = False
    """It is the total stress, for the places where the effective one was not written."""


class _Tensor(NamedTuple):
    """A stress that the piece may hold. ``named`` is empty if the order of ``columns`` is not known."""

    name: str
    meaning: Meaning
    columns: list[Column]
    named: list[str]


def choose_stresses(arrays: Sequence[Array], options: FieldOptions, source: Source) -> list[Choice]:
    """The columns of each stress to assess. Other stresses are entered in the account."""
    tensors, components = _tensors(arrays), options.components
    if components is not None and "=" in components:
        columns = _assigned(arrays, components)
        is_effective = meaning_of(arrays[next(iter(columns.values())).array].name).is_effective
        choices = [Choice(columns, is_effective, True)]
    else:
        chosen = _wanted(arrays, tensors, options)
        # An order is meant for a field that needs one.
        is_needed = not all(tensor.named for tensor, _ in chosen)
        choices = [
            _choice(arrays, one, tensors, None if one.named and is_needed else components, source)._replace(field=field)
            for one, field in chosen
        ]
        if options.fields in ((), (ALL_FIELDS,)):
            for total in filter(_is_candidate, tensors):
                if _has_effective_twin(total, [tensor for tensor, _ in chosen]) and not _is_auxiliary(arrays, total):
                    # A total stress that cannot be read is no reason to refuse the effective one.
                    with suppress(InputError):
                        reserve = _choice(arrays, total, tensors, None if total.named else components, source)
                        choices.append(reserve._replace(is_reserve=True))
    _account_for_stresses(arrays, tensors, choices, options, source)
    return choices


def _wanted(arrays: Sequence[Array], tensors: list[_Tensor], options: FieldOptions) -> list[tuple[_Tensor, str | None]]:
    """Each with the option that names it. Of several names, a piece need have only one."""
    if not options.fields:
        return [(_by_name(arrays, tensors, options), None)]
    found: list[tuple[_Tensor, str | None]] = []
    errors = []
    for field in options.fields:
        if field == ALL_FIELDS and field not in display_names(arrays):
            whole = [tensor for tensor in _preferred(arrays, tensors) if not is_partial(tensor.meaning)]
            found += [(tensor, field) for tensor in whole or [_by_name(arrays, tensors, options)]]
            continue
        try:
            found.append((_by_option(arrays, tensors, field), field))
        except NoStressError as error:
            errors.append(error)
    if not found:
        raise errors[0]
    return found


def _choice(
    arrays: Sequence[Array], chosen: _Tensor, tensors: list[_Tensor], components: str | None, source: Source
) -> Choice:
    is_one_array = len({column.array for column in chosen.columns}) == 1
    if chosen.named and (components is None or not is_one_array):
        if components is not None:
            source.assume(
                f"--components is not needed, since the names of {chosen.name!r} and the rest give the order."
            )
        columns = _unpadded(arrays, chosen, _completed(arrays, chosen, tensors), tensors, source)
        return Choice(columns, chosen.meaning.is_effective)
    width = len(chosen.columns)
    if components is not None:
        orders = components.split(NEXT_ORDER)
        components = next((order for order in orders if len(order.split(",")) == width), orders[0])
    count = len((components or "").split(","))
    repeats = width // count if count > 3 and width % count == 0 and is_one_array else 1
    columns = _in_order(chosen._replace(columns=chosen.columns[: width // repeats]), components)
    columns = _unpadded(arrays, chosen, columns, tensors, source) if repeats == 1 else columns
    return Choice(columns, chosen.meaning.is_effective, components is not None, repeats)


def _unpadded(
    arrays: Sequence[Array], chosen: _Tensor, columns: dict[str, Column], tensors: list[_Tensor], source: Source
) -> dict[str, Column]:
    """A plane analysis may fill its tensor up with zeros, and write what lies out of the plane beside it."""
    array = arrays[chosen.columns[0].array]
    for other in tensors if array.width > 1 else ():
        is_kin = other.meaning.is_stress and not other.meaning.is_other and not _is_candidate(other)
        is_kin &= (other.meaning.family, other.meaning.is_effective) == (
            chosen.meaning.family,
            chosen.meaning.is_effective,
        )
        for component, column in zip(other.named, other.columns, strict=False) if is_kin else ():
            pair, beside = {component, component[::-1]}, arrays[column.array]
            own = [columns[name] for name in pair & columns.keys()]
            is_empty = not any(np.nan_to_num(arrays[one.array].values[:, one.component]).any() for one in own)
            is_out_of_plane = component in ROW_BY_ROW and "z" in component
            if is_out_of_plane and is_empty and beside.location is array.location and beside.values.any():
                source.assume(f"{beside.name!r} was taken as {component} of {chosen.name!r}, which has none itself.")
                columns = columns | dict.fromkeys(sorted(pair & columns.keys()) or [component], column)
    return columns


def _account_for_stresses(
    arrays: Sequence[Array], tensors: list[_Tensor], choices: list[Choice], options: FieldOptions, source: Source
) -> None:
    """Another whole stress may be the worse one, so it is never left out in silence."""
    taken = {column.array for choice in choices if not choice.is_reserve for column in choice.columns.values()}
    candidates = list(filter(_is_candidate, tensors))
    used, unused = list[_Tensor](), list[_Tensor]()
    for tensor in candidates:
        own = [column for column, name in zip(tensor.columns, tensor.named, strict=False) if name == "xx"]
        (used if {column.array for column in own or tensor.columns[:1]} <= taken else unused).append(tensor)
    for tensor in unused:
        part, remedies = f"the stress {tensor.name!r}", _field_remedies([tensor])
        if _is_auxiliary(arrays, tensor):
            source.leave_out(
                part, "it is a copy that the program keeps for restarts", *remedies, expected=bool(options.fields)
            )
        elif _has_effective_twin(tensor, used):
            source.leave_out(part, "strength depends on the effective stress", *remedies, expected=bool(options.fields))
        elif is_partial(tensor.meaning):
            source.leave_out(
                part, "its name suggests an earlier stress, or only a part of the stress", expected=bool(used)
            )
        else:
            is_offered = options.fields and tensor in _preferred(arrays, tensors)
            source.leave_out(part, "another stress was chosen", *_worst_of_all(arrays, tensors) if is_offered else ())
    for tensor in tensors if ALL_FIELDS in options.fields else ():
        if tensor.columns[0].array not in taken and _is_unknown_tensor(arrays, tensor, len(choices[0].columns)):
            source.leave_out(f"the tensor {tensor.name!r}", "it is not named as a stress", *_field_remedies([tensor]))


def order_remedies(width: int) -> list[Remedy]:
    """The orders in which programs write so many components."""
    if width >= _TWO_TENSORS and (orders := [order for order in _REPEATED_ORDERS if width % len(order) == 0]):
        return [Remedy(f"For {width // len(own)} points side by side", components=",".join(own)) for own in orders]
    if width >= 6:
        rest = f",{SKIP}" * (width - 6)
        return [Remedy(f"For the order of {who}", components=order + rest) for who, order in _ORDERS_OF_SIX.items()]
    if width == 4:
        return [
            Remedy("For plane strain or axial symmetry", components="xx,yy,zz,xy"),
            Remedy("For a 2 by 2 tensor in plane stress", components="xx,xy,yx,yy", plane_stress=True),
        ]
    if width == 3:
        return [
            Remedy("For plane stress", components="xx,yy,xy", plane_stress=True),
            Remedy("For principal stresses", components="xx,yy,zz"),
        ]
    return [Remedy(f"To list them, with {SKIP} for each component to skip", components=Placeholder("xx,yy,zz,xy,..."))]


def _tensors(arrays: Sequence[Array]) -> list[_Tensor]:
    """Arrays of several components, scalars that are named as components, and those that ParaView has numbered."""
    tensors, names = [], display_names(arrays)
    families: dict[tuple[object, ...], list[tuple[int, Meaning]]] = {}
    numbered: dict[str, dict[int, Column]] = {}
    rows: dict[tuple[object, ...], list[tuple[int, Meaning]]] = {}
    # Beside S:9, S:11 is the twelfth component.
    long = {match[1] for name in names if (match := _NUMBERED.fullmatch(name)) and match[2] == "9"}
    for index, (name, array) in enumerate(zip(names, arrays, strict=True)):
        meaning = meaning_of(array.name, array.unit)
        match = _NUMBERED.fullmatch(array.name)
        key = (array.location, meaning.family, meaning.is_effective, meaning.is_stress, "total" in meaning.words)
        if array.width in (2, 3) and meaning.is_stress and meaning.indices in ("x", "y", "z"):
            rows.setdefault(key, []).append((index, meaning))
        elif array.width > 1:
            tensors.append(_whole_array(index, name, array, meaning))
        elif meaning.indices and (meaning.is_stress or len(meaning.indices) == 2) and not (match and match[1] in long):
            families.setdefault(key, []).append((index, meaning))
        elif match:
            numbered.setdefault(match[1] + name.removeprefix(array.name), {})[int(match[2])] = Column(index)
    for members in rows.values():
        named = {
            Column(index, at): meaning.indices + "xyz"[at]
            for index, meaning in members
            for at in range(arrays[index].width)
        }
        tensors.append(_Tensor(names[members[0][0]], members[0][1], list(named), list(named.values())))
    for members in families.values():
        # Without a radial stress, a hoop stress belongs to other axes.
        if not any("r" in meaning.indices for _, meaning in members):
            members = [member for member in members if member[1].indices != "θ"] or members
        # Beside sigma_yy, sigma_y is something else.
        doubled = components_of([meaning.indices for _, meaning in members if len(meaning.indices) == 2])
        members = [member for member in members if member[1].indices * 2 not in doubled]
        # S11 and stress_xx are of one tensor, unless each spelling has a tensor of its own.
        spelled: dict[str, list[tuple[int, Meaning]]] = {}
        for index, meaning in members:
            spelled.setdefault(re.sub(r"[xyz\d ]", "", meaning.words), []).append((index, meaning))
        apart = [_of_scalars(own, names) for own in spelled.values()]
        tensors += apart if sum(map(_is_candidate, apart)) > 1 else [_of_scalars(members, names)]
    for name, own in numbered.items():
        tensors.append(_Tensor(name, meaning_of(name), [own[number] for number in sorted(own)], []))
    return tensors


def _of_scalars(members: list[tuple[int, Meaning]], names: list[str]) -> _Tensor:
    named = components_of([meaning.indices for _, meaning in members])
    return _Tensor(names[members[0][0]], members[0][1], [Column(index) for index, _ in members], named)


def _whole_array(index: int, name: str, array: Array, meaning: Meaning) -> _Tensor:
    columns = [Column(index, component) for component in range(array.width)]
    own = {column: meaning_of(label) for column, label in zip(columns, array.components, strict=False)}
    own = {column: one for column, one in own.items() if len(one.indices) == 2 or (one.indices and one.is_stress)}
    if len(own) < 3:
        return _Tensor(name, meaning, columns, [])
    meaning = meaning._replace(is_stress=meaning.is_stress or all(one.is_stress for one in own.values()))
    return _Tensor(name, meaning, list(own), components_of([one.indices for one in own.values()]))


def _by_option(arrays: Sequence[Array], tensors: list[_Tensor], field: str) -> _Tensor:
    names, wanted = display_names(arrays), meaning_of(field)
    for matches in (
        lambda tensor: tensor.name == field,
        lambda tensor: any(names[column.array] == field for column in tensor.columns),
        lambda tensor: (
            _is_candidate(tensor)
            and (tensor.meaning.family, tensor.meaning.is_effective) == (wanted.family, wanted.is_effective)
            and tensor.name.startswith(field)
        ),
    ):
        if len(found := list(filter(matches, tensors))) == 1:
            return found[0]
    raise NoStressError(
        f"No field of several components is named {field!r}. The fields are: {quoted(names)}.",
        *_field_remedies(filter(_is_candidate, tensors)),
        EACH_ITS_OWN,
    )


def _by_name(arrays: Sequence[Array], tensors: list[_Tensor], options: FieldOptions) -> _Tensor:
    """The only stress, unless something beside it may be the one that counts."""
    # An order is meant for a field that needs one.
    unordered = [tensor for tensor in tensors if options.components and not tensor.named and _is_candidate(tensor)]
    if not (candidates := _preferred(arrays, unordered or tensors)):
        remedies = _field_remedies(one for one in tensors if len(one.columns) > 3 and not one.meaning.is_other)
        raise NoStressError(
            f"No field is named as a whole stress tensor. The fields are: {quoted(display_names(arrays))}.",
            *remedies,
            *_principal_remedies(arrays, [one for one in arrays if is_principal(meaning_of(one.name))]),
            EACH_ITS_OWN,
        )
    chosen = candidates[0]
    unknown = [tensor for tensor in tensors if _is_unknown_tensor(arrays, tensor, len(chosen.columns))]
    if len(candidates + unknown) > 1:
        remedies = _field_remedies(sorted(candidates + unknown, key=lambda tensor: is_partial(tensor.meaning)))
        raise InputError("It is not clear which field is the stress.", *remedies, *_worst_of_all(arrays, tensors))
    if is_partial(chosen.meaning):
        problem = (
            f"The only stress, {chosen.name!r}, has a name that suggests an earlier stress, such as an initial "
            "one, or only a part of the stress. Make the analysis write the whole stress."
        )
        raise InputError(problem, Remedy("If it is the stress to assess", field=chosen.name), EACH_ITS_OWN)
    meanings = ((array, meaning_of(array.name, array.unit)) for array in arrays)
    effective = [array for array, own in meanings if own.is_effective and is_principal(own)]
    if effective and not chosen.meaning.is_effective and options.pore_pressure is None:
        raise InputError(
            f"Strength depends on the effective stress, as in {quoted(array.name for array in effective)}, but "
            f"{chosen.name!r} is not named as effective.",
            *_principal_remedies(arrays, effective) or [EACH_ITS_OWN],
            Remedy(f"For {chosen.name!r} all the same", field=chosen.name),
        )
    return chosen


def _preferred(arrays: Sequence[Array], tensors: list[_Tensor]) -> list[_Tensor]:
    """The stresses, without copies for restarts and without total ones beside effective ones."""
    every = list(filter(_is_candidate, tensors))
    results = [tensor for tensor in every if not _is_auxiliary(arrays, tensor)] or every
    return [tensor for tensor in results if not _has_effective_twin(tensor, every)] or results


def _worst_of_all(arrays: Sequence[Array], tensors: list[_Tensor]) -> list[Remedy]:
    whole = [tensor for tensor in _preferred(arrays, tensors) if not is_partial(tensor.meaning)]
    return [_WORST_OF_ALL] * (len(whole) > 1 and len({arrays[one.columns[0].array].location for one in whole}) == 1)


def _principal_remedies(arrays: Sequence[Array], principal: list[Array]) -> list[Remedy]:
    wanted = set(map(id, principal))
    names = [name for name, array in zip(display_names(arrays), arrays, strict=True) if id(array) in wanted]
    if [array.width for array in principal] == [1, 1, 1]:
        assigned = ",".join(f"{component}={name}" for component, name in zip(NORMALS, names, strict=True))
        return [Remedy("For these principal stresses", components=assigned)]
    if [array.width for array in principal] == [3]:
        return [Remedy("For the principal stresses", field=names[0], components="xx,yy,zz")]
    return []


def _is_auxiliary(arrays: Sequence[Array], tensor: _Tensor) -> bool:
    return arrays[tensor.columns[0].array].is_auxiliary


def _is_unknown_tensor(arrays: Sequence[Array], tensor: _Tensor, width: int) -> bool:
    """Whether it has the shape of a tensor, or the ``width`` of the stress, and nothing says what it holds."""
    array = arrays[tensor.columns[0].array]
    if tensor.meaning.is_stress or tensor.meaning.is_other or array.is_auxiliary:
        return False
    if tensor.meaning.unit and tensor.meaning.unit.dimension:
        return False
    if tensor.named:
        return {"xx", "yy", "xy"} <= set(tensor.named)
    return array.width > 3 and array.width in (6, 9, width) and not array.components


def _is_candidate(tensor: _Tensor) -> bool:
    is_whole = {"xx", "yy"} <= set(tensor.named) if tensor.named else len(tensor.columns) >= 3
    return is_whole and tensor.meaning.is_stress and not tensor.meaning.is_other


def _has_effective_twin(tensor: _Tensor, others: list[_Tensor]) -> bool:
    twins = (other for other in others if other.meaning.family == tensor.meaning.family)
    return not tensor.meaning.is_effective and any(twin.meaning.is_effective for twin in twins)


def _completed(arrays: Sequence[Array], chosen: _Tensor, tensors: list[_Tensor]) -> dict[str, Column]:
    """The components of a named tensor. Nothing that may be a missing one is passed over."""
    names, columns = display_names(arrays), dict[str, Column]()
    for component, column in zip(chosen.named, chosen.columns, strict=True):
        if component not in ROW_BY_ROW:
            raise InputError(f"It is not clear which component {names[column.array]!r} is.", EACH_ITS_OWN)
        if component in columns:
            both = (names[columns[component].array], names[column.array])
            pairs = list(zip(chosen.named, chosen.columns, strict=True))
            raise InputError(
                f"Both {both[0]!r} and {both[1]!r} may be {component}.",
                Remedy("For the first of each", components=as_option(arrays, dict(pairs) | dict(pairs[::-1]))),
                Remedy("For the last of each", components=as_option(arrays, dict(pairs))),
                EACH_ITS_OWN,
            )
        columns[component] = column
    location, strays = arrays[chosen.columns[0].array].location, dict[str, Column]()
    for other in tensors:
        if other.meaning.is_other or arrays[other.columns[0].array].location is not location:
            continue
        # A pore pressure changes no shear, so total and effective stresses share them.
        is_twin = other.meaning.is_stress and other.meaning.family == chosen.meaning.family
        is_twin &= other.meaning.is_effective != chosen.meaning.is_effective or not _is_candidate(other)
        for component, column in zip(other.named, other.columns, strict=False):
            if component in ROW_BY_ROW and not {component, component[::-1]} & columns.keys():
                if is_twin and component not in NORMALS:
                    columns[component] = column
                elif not {"xx", "yy"} <= set(other.named):
                    strays.setdefault(component, column)
    if strays:
        raise InputError(
            f"{quoted(names[column.array] for column in strays.values())} may belong to the stress.",
            Remedy("If so", components=as_option(arrays, columns | strays)),
            Remedy("If not", components=as_option(arrays, columns)),
        )
    if len({"".join(sorted(component)) for component in columns}) < 6:
        _refuse_unknown_stresses(arrays, columns, tensors)
    return columns


def _refuse_unknown_stresses(arrays: Sequence[Array], columns: dict[str, Column], tensors: list[_Tensor]) -> None:
    """Beside a tensor with gaps, any other stress could be one of its components under a name that is not known."""
    known = {column.array for tensor in tensors if _is_candidate(tensor) for column in tensor.columns}
    known |= {column.array for column in columns.values()}
    unknown = [
        array.name
        for index, array in enumerate(arrays)
        if index not in known and array.width == 1 and is_loose_stress(array)
    ]
    if unknown:
        given = as_option(arrays, columns)
        gaps = [component for component in NORMALS + SHEARS if not {component, component[::-1]} & columns.keys()]
        raise InputError(
            f"The stress has no {', '.join(gaps)}, which {quoted(unknown)} may hold.",
            Remedy("If so", components=Placeholder(given + "".join(f",{gap}=NAME" for gap in gaps))),
            Remedy("If not", components=given),
        )


def is_loose_stress(array: Array) -> bool:
    """Whether it is a stress that is neither an invariant nor a pore pressure."""
    meaning = meaning_of(array.name, array.unit)
    if array.width == 1 and not meaning.unit and re.search(r"^stress (point|id|no|number)$", meaning.words):
        return False
    is_stress = meaning.is_stress or "shear" in meaning.words
    return is_stress and not (meaning.is_other or may_be_pore_pressure(meaning))


def _in_order(tensor: _Tensor, components: str | None) -> dict[str, Column]:
    columns = tensor.columns
    width = len(columns)
    if components is None:
        if width == len(ROW_BY_ROW):
            return dict(zip(ROW_BY_ROW, columns, strict=True))
        problem = f"{tensor.name!r} has {width} components, whose order differs between programs. State their order."
        raise InputError(problem, *order_remedies(width))
    order = [word if word == SKIP else _component(word) for word in map(str.strip, components.split(","))]
    if tensor.named and len(order) > width:
        # The file's names have hidden the components that follow the tensor's.
        order = order[:width] + [word for word in order[width:] if word != SKIP]
    # Converters append invariants to the six.
    order += [SKIP] * (width - len(order)) * (len(order) == 6 and width != len(ROW_BY_ROW) and width < _TWO_TENSORS)
    used = [component for component in order if component != SKIP]
    if len(order) != width or len(set(used)) < len(used):
        problem = f"{tensor.name!r} has {width} components. List that many in --components, and name none twice."
        raise InputError(problem, *order_remedies(width))
    return {component: column for component, column in zip(order, columns, strict=True) if component != SKIP}


def _assigned(arrays: Sequence[Array], components: str) -> dict[str, Column]:
    pairs = [(_component(word), find_array(arrays, name)) for word, name in assignments(components)]
    if len(dict(pairs)) < len(pairs):
        raise InputError("--components gives a component twice. Keep one.")
    return dict(pairs)


def _component(word: str) -> str:
    if (name := word.strip().lower().translate(str.maketrans("123", "xyz"))) not in ROW_BY_ROW:
        raise InputError(f"{word.strip()!r} is not a component. Write xx, yy, zz, xy, yz and xz, or 11, 22 and so on.")
    return name


def _field_remedies(tensors: Iterable[_Tensor]) -> list[Remedy]:
    return [Remedy(f"For {tensor.name!r}", field=tensor.name) for tensor in tensors][:SHOWN]
