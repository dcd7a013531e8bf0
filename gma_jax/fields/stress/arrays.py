"""The stresses of one piece, and an array's unit and values where they stand."""

from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import Array, Location, Piece
from gma_jax.fields.meshes import cell_means, count_of, point_means, spread
from gma_jax.fields.stress.columns import Column
from gma_jax.fields.stress.names import meaning_of
from gma_jax.tables import Dimension

# A share of the greatest stress, above what the rounding in a file explains.
ROUNDING = 1e-3


class Stresses(NamedTuple):
    """Those of one piece at one step."""

    piece: Piece
    location: Location
    at: np.ndarray
    """(n,) The point, cell or row of each."""
    tensors: np.ndarray
    """(n, 3, 3) With tension positive."""
    unit: str | None
    reading: str
    has_zz: bool
    fields: tuple[str, ...] = ()
    """The values of the option that chose them."""
    lacks_pressure: bool = False
    """The piece has nothing of the name that was given for the pore pressure."""


def unit_of(array: Array, given: str | None) -> str | None:
    """A unit that is unknown is never taken from a neighbour, but the user may say which it is."""
    unit = meaning_of(array.name, array.unit).unit
    if unit is None or unit.dimension is Dimension.STRESS:
        return unit.name if unit else None
    if unit.dimension is None and given:
        return given
    if unit.dimension is None:
        remedy = Remedy("To say which it is", unit=Placeholder("UNIT"))
        raise InputError(f"{array.name!r} has the unknown unit {unit.name!r}.", remedy)
    remedy = Remedy("To choose another", field=Placeholder("NAME"))
    raise InputError(f"{array.name!r} is in {unit.name}, so it holds {unit.dimension} and not a stress.", remedy)


def values_at(piece: Piece, column: Column, location: Location, at: np.ndarray) -> np.ndarray:
    array = piece.arrays[column.array]
    own = array._replace(values=array.values[:, column.component, None])
    if array.location is location and np.array_equal(array.where, at):
        return own.values[:, 0].astype(float, copy=False)
    values = spread(own, count_of(piece, array.location))[:, 0]
    if array.location is not location:
        values = cell_means(piece, values) if location is Location.CELLS else point_means(piece, values)
    return values[at]


def greatest(values: np.ndarray) -> float:
    """The greatest magnitude that is finite."""
    return float(np.max(np.abs(values), initial=0, where=np.isfinite(values)))
