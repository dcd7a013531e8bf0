"""The names by which options and messages know a piece's arrays and their components."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Location
from gma_jax.tables import find_column

SHOWN = 30


class Column(NamedTuple):
    """An array, by its position in the piece, and one of its components."""

    array: int
    component: int = 0


class NoStressError(InputError):
    """Nothing in a piece is a stress, or the one that was asked for."""


def display_names(arrays: Sequence[Array]) -> list[str]:
    """The names by which options know the arrays. One on the cells may be called as one on the points is."""
    on_points = {array.name for array in arrays if array.location is Location.POINTS}
    counts = Counter(array.name for array in arrays)
    return [
        f"#{array.number}"
        if array.number and counts[array.name] > 1
        else array.name + " (cells)" * (array.location is Location.CELLS and array.name in on_points)
        for array in arrays
    ]


def find_array(arrays: Sequence[Array], wanted: str) -> Column:
    """The column or scalar field of this name. One component of a field is written as ``NAME:0``."""
    names = display_names(arrays)
    if wanted not in names and len(same := [names[at] for at, one in enumerate(arrays) if one.name == wanted]) > 1:
        raise InputError(f"Several columns are named {wanted!r}. Give one by its number: {quoted(same)}.")
    if (index := find_column(names, wanted)) is not None and arrays[index].width == 1:
        return Column(index)
    for index, array in enumerate(arrays):
        if array.number and wanted.removeprefix("#") == str(array.number):
            return Column(index)
    name, _, number = wanted.rpartition(":")
    if name in names and number.isdecimal() and int(number) < arrays[names.index(name)].width:
        return Column(names.index(name), int(number))
    raise NoStressError(f"No column or scalar field is named {wanted!r}. There are: {quoted(names)}.")


def assignments(components: str | None) -> list[tuple[str, str]]:
    """The pairs of "xx=A,yy=B". A name may hold commas, as in "S11 (avg, MPa)"."""
    parts = (part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", components or ""))
    return [(word, name.strip()) for word, sign, name in parts if sign]


def as_option(arrays: Sequence[Array], columns: Mapping[str, Column]) -> str:
    """The value of ``components`` that chooses these columns."""
    return ",".join(f"{component}={column_name(arrays, column)}" for component, column in columns.items())


def column_name(arrays: Sequence[Array], column: Column) -> str:
    return display_names(arrays)[column.array] + f":{column.component}" * (arrays[column.array].width > 1)


def quoted(names: Iterable[str]) -> str:
    return ", ".join(map(repr, list(names)[:SHOWN])) or "none"
