"""The tensors that a piece's arrays may hold, and which of them can be a whole stress."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from gma_jax.fields.contents import Array
from gma_jax.fields.stress.columns import Column, display_names
from gma_jax.fields.stress.names import Meaning, components_of, meaning_of

_NUMBERED = re.compile(r"(.+?)[:_ \[](\d\d?)\]?(?: ?[(\[].*)?")


class Tensor(NamedTuple):
    """A stress that the piece may hold. ``named`` is empty if the order of ``columns`` is not known."""

    name: str
    meaning: Meaning
    columns: list[Column]
    named: list[str]


def find_tensors(arrays: Sequence[Array]) -> list[Tensor]:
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
        tensors.append(Tensor(names[members[0][0]], members[0][1], list(named), list(named.values())))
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
        tensors += apart if sum(map(is_candidate, apart)) > 1 else [_of_scalars(members, names)]
    for name, own in numbered.items():
        tensors.append(Tensor(name, meaning_of(name), [own[number] for number in sorted(own)], []))
    return tensors


def _of_scalars(members: list[tuple[int, Meaning]], names: list[str]) -> Tensor:
    named = components_of([meaning.indices for _, meaning in members])
    return Tensor(names[members[0][0]], members[0][1], [Column(index) for index, _ in members], named)


def _whole_array(index: int, name: str, array: Array, meaning: Meaning) -> Tensor:
    columns = [Column(index, component) for component in range(array.width)]
    own = {column: meaning_of(label) for column, label in zip(columns, array.components, strict=False)}
    own = {column: one for column, one in own.items() if len(one.indices) == 2 or (one.indices and one.is_stress)}
    if len(own) < 3:
        return Tensor(name, meaning, columns, [])
    meaning = meaning._replace(is_stress=meaning.is_stress or all(one.is_stress for one in own.values()))
    return Tensor(name, meaning, list(own), components_of([one.indices for one in own.values()]))


def preferred_stresses(arrays: Sequence[Array], tensors: list[Tensor]) -> list[Tensor]:
    """The stresses, without copies for restarts and without total ones beside effective ones."""
    every = list(filter(is_candidate, tensors))
    results = [tensor for tensor in every if not is_auxiliary(arrays, tensor)] or every
    return [tensor for tensor in results if not has_effective_twin(tensor, every)] or results


def is_auxiliary(arrays: Sequence[Array], tensor: Tensor) -> bool:
    return arrays[tensor.columns[0].array].is_auxiliary


def is_unknown_tensor(arrays: Sequence[Array], tensor: Tensor, width: int) -> bool:
    """Whether it has the shape of a tensor, or the ``width`` of the stress, and nothing says what it holds."""
    array = arrays[tensor.columns[0].array]
    if tensor.meaning.is_stress or tensor.meaning.is_other or array.is_auxiliary:
        return False
    if tensor.meaning.unit and tensor.meaning.unit.dimension:
        return False
    if tensor.named:
        return {"xx", "yy", "xy"} <= set(tensor.named)
    return array.width > 3 and array.width in (6, 9, width) and not array.components


def is_candidate(tensor: Tensor) -> bool:
    is_whole = {"xx", "yy"} <= set(tensor.named) if tensor.named else len(tensor.columns) >= 3
    return is_whole and tensor.meaning.is_stress and not tensor.meaning.is_other


def has_effective_twin(tensor: Tensor, others: list[Tensor]) -> bool:
    twins = (other for other in others if other.meaning.family == tensor.meaning.family)
    return not tensor.meaning.is_effective and any(twin.meaning.is_effective for twin in twins)
