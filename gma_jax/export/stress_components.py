"""Which of a result file's fields hold which components of stress. What is not stated is asked for."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError

_AXES = str.maketrans("123", "xyz")
_SYMBOL = r"(?:cauchy[ _]?)?(?:stress(?:es)?|sigma|sig|s|σ|tau|τ)"
_NAMED = re.compile(rf"(?:{_SYMBOL}[-.:_ ]*){{1,2}}([123]{{2}}|[xyz]{{2}})(?:[ _(\[/].*)?", re.IGNORECASE)
_STRESS_LIKE = re.compile(r"stress|sigma|σ|^s$|^sig$", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+)[:_](\d)")
_ROW_BY_ROW = [first + second for first in "xyz" for second in "xyz"]
_ASK = (
    "State their order, as with --components xx,yy,zz,xy,yz,xz (VTK, Ansys, CalculiX), xx,yy,zz,xy,xz,yz (Abaqus) or "
    "xx,yy,zz,yz,xz,xy (Voigt)."
)


class Source(NamedTuple):
    """A field, and the column within it."""

    field: str
    column: int


def names_stress(name: str) -> bool:
    """Whether a column's name marks it as a stress, or as one component of one."""
    numbered = _NUMBERED.fullmatch(name)
    return bool(_NAMED.fullmatch(name) or (numbered and _STRESS_LIKE.search(numbered[1])))


def choose_sources(widths: Mapping[str, int], field: str | None, components: str | None) -> dict[str, Source]:
    """The source of each component, such as ``"xy"``, among fields with these numbers of columns."""
    if components is not None and "=" in components:
        return _assigned(widths, components)
    groups = _groups(widths)
    if field is None and components is None and (named := _named(widths)):
        return named
    candidates = [
        name for name, sources in groups.items() if _STRESS_LIKE.search(name) and len(sources) in (3, 4, 6, 9)
    ]
    if field not in groups and (field is not None or len(candidates) != 1):
        problem = (
            f"No field of several components is named {field!r}"
            if field
            else "It is not clear which field is the stress"
        )
        raise InputError(
            f"{problem}. The fields are: {', '.join(map(repr, list(widths)[:30])) or 'none'}. Choose one with --field, "
            "or give each component its own, as with --components xx=A,yy=B,zz=C,xy=D,yz=E,xz=F."
        )
    sources = groups[field := field or candidates[0]]
    if components is None and len(sources) != len(_ROW_BY_ROW):
        raise InputError(f"{field!r} has {len(sources)} components, whose order differs between programs. {_ASK}")
    order = _ROW_BY_ROW if components is None else [_component(word) for word in components.split(",")]
    if len(order) != len(sources) or len(set(order)) < len(order):
        raise InputError(f"{field!r} has {len(sources)} components. Give --components that many different ones.")
    return dict(zip(order, sources, strict=True))


def as_tensors(columns: Mapping[str, np.ndarray], plane_stress: bool) -> np.ndarray:
    """(n, 3, 3) from components (n,). A plane field may lack the shears out of its plane."""
    pairs = {"".join(sorted(name)) for name in columns}
    if plane_stress and "zz" in pairs:
        raise InputError("The field has a component zz. Leave out --plane-stress.")
    is_plane = not pairs & {"xz", "yz"}
    wanted = (
        {"xx", "yy", "zz", "xy", "xz", "yz"}
        - ({"xz", "yz"} if is_plane else set())
        - ({"zz"} if plane_stress else set())
    )
    if missing := sorted(wanted - pairs):
        hint = " If it is zero, pass --plane-stress. In plane strain it is not, and is needed." * (missing == ["zz"])
        raise InputError(f"The stress lacks {', '.join(missing)}.{hint or ' Give every component.'}")
    tensors = np.zeros((len(columns["xx"]), 3, 3))
    for name, values in columns.items():
        first, second = map("xyz".index, name)
        tensors[:, first, second] = values
        if name[::-1] not in columns:
            tensors[:, second, first] = values
    return tensors


def _component(word: str) -> str:
    if not re.fullmatch("[xyz]{2}", name := word.strip().lower().translate(_AXES)):
        raise InputError(f"{word.strip()!r} is not a component. Write xx, yy, zz, xy, yz and xz, or 11, 22 and so on.")
    return name


def _assigned(widths: Mapping[str, int], components: str) -> dict[str, Source]:
    pairs = [
        (_component(word), name.strip()) for word, _, name in (part.partition("=") for part in components.split(","))
    ]
    if unknown := [name for _, name in pairs if widths.get(name) != 1]:
        raise InputError(
            f"No column or scalar field is named {unknown[0]!r}. There are: {', '.join(list(widths)[:30])}."
        )
    if len(dict(pairs)) < len(pairs):
        raise InputError("--components gives a component twice. Keep one.")
    return {component: Source(name, 0) for component, name in pairs}


def _named(widths: Mapping[str, int]) -> dict[str, Source]:
    found: dict[str, Source] = {}
    for name, width in widths.items():
        if width == 1 and (match := _NAMED.fullmatch(name)):
            if (component := _component(match[1])) in found:
                raise InputError(
                    f"Both {found[component].field!r} and {name!r} may be {component}. Give each component its own, as "
                    "with --components xx=A,yy=B,zz=C,xy=D,yz=E,xz=F."
                )
            found[component] = Source(name, 0)
    return found


def _groups(widths: Mapping[str, int]) -> dict[str, list[Source]]:
    """Fields of several columns, and columns that ParaView numbered: ``stress:0``, ``stress:1`` and so on."""
    groups = {name: [Source(name, column) for column in range(width)] for name, width in widths.items() if width > 1}
    for name in sorted(widths):
        if widths[name] == 1 and (match := _NUMBERED.fullmatch(name)):
            groups.setdefault(match[1], []).append(Source(name, 0))
    return groups
