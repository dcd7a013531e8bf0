"""Which column of a tensor holds which component. What could be read in two ways is asked about."""

import re
from collections.abc import Sequence

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import Array, Source
from gma_jax.fields.stress.candidates import Tensor, is_candidate
from gma_jax.fields.stress.columns import Column, as_option, assignments, display_names, find_array, quoted
from gma_jax.fields.stress.names import may_be_pore_pressure, meaning_of

ROW_BY_ROW = [first + second for first in "xyz" for second in "xyz"]
NORMALS, SHEARS = ("xx", "yy", "zz"), ("xy", "yz", "xz")
SKIP, NEXT_ORDER = "-", ";"
EACH_ITS_OWN = Remedy(
    "To name the column or field of each component", components=Placeholder("xx=A,yy=B,zz=C,xy=D,yz=E,xz=F")
)
_ORDERS_OF_SIX = {
    "VTK, Ansys, CalculiX or OpenGeoSys": "xx,yy,zz,xy,yz,xz",
    "Abaqus or Code_Aster": "xx,yy,zz,xy,xz,yz",
    "Voigt": "xx,yy,zz,yz,xz,xy",
    "XDMF's Tensor6": "xx,xy,xz,yy,yz,zz",
}
_REPEATED_ORDERS = [*(order.split(",") for order in _ORDERS_OF_SIX.values()), ROW_BY_ROW, [*NORMALS, "xy"]]
_TWO_TENSORS = 12


def unpadded_columns(
    arrays: Sequence[Array], chosen: Tensor, columns: dict[str, Column], tensors: list[Tensor], source: Source
) -> dict[str, Column]:
    """A plane analysis may fill its tensor up with zeros, and write what lies out of the plane beside it."""
    array = arrays[chosen.columns[0].array]
    for other in tensors if array.width > 1 else ():
        is_kin = other.meaning.is_stress and not other.meaning.is_other and not is_candidate(other)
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


def completed_columns(arrays: Sequence[Array], chosen: Tensor, tensors: list[Tensor]) -> dict[str, Column]:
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
        is_twin &= other.meaning.is_effective != chosen.meaning.is_effective or not is_candidate(other)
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


def _refuse_unknown_stresses(arrays: Sequence[Array], columns: dict[str, Column], tensors: list[Tensor]) -> None:
    """Beside a tensor with gaps, any other stress could be one of its components under a name that is not known."""
    known = {column.array for tensor in tensors if is_candidate(tensor) for column in tensor.columns}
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


def ordered_columns(tensor: Tensor, components: str | None) -> dict[str, Column]:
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


def assigned_columns(arrays: Sequence[Array], components: str) -> dict[str, Column]:
    pairs = [(_component(word), find_array(arrays, name)) for word, name in assignments(components)]
    if len(dict(pairs)) < len(pairs):
        raise InputError("--components gives a component twice. Keep one.")
    return dict(pairs)


def _component(word: str) -> str:
    if (name := word.strip().lower().translate(str.maketrans("123", "xyz"))) not in ROW_BY_ROW:
        raise InputError(f"{word.strip()!r} is not a component. Write xx, yy, zz, xy, yz and xz, or 11, 22 and so on.")
    return name
