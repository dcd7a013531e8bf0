"""Symmetric tensors in principal axes, with derivatives that stay finite where principal values are equal."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics import Vector, array_module, select, symmetric

# Principal values that differ by less than this share of the largest count as equal.
TIE = 1e-7
_NEGLIGIBLE_SHEAR, _SWEEPS = 1e-13, 8
# The component that holds each entry of a tensor, and the entry that each component is.
ENTRIES = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
_PAIRS = np.array([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)])
_IS_ENTRY = np.eye(6)[ENTRIES][:, :, None]
_MULTIPLICITY = np.bincount(ENTRIES.ravel())


class Tensor(NamedTuple):
    """The components 11, 22, 33, and 23, 13, 12."""

    diagonal: Vector
    shear: Vector

    @classmethod
    def of(cls, components: Any) -> "Tensor":
        return cls(Vector(*components[:3]), Vector(*components[3:]))

    @classmethod
    def of_matrix(cls, matrix: Array) -> "Tensor":
        """The symmetric part of a matrix (3, 3)."""
        return cls.of([(matrix[i, j] + matrix[j, i]) / 2 for i, j in _PAIRS.tolist()])

    def components(self) -> Array:
        return packed([*self.diagonal, *self.shear])

    def turned(self, spin: Vector) -> "Tensor":
        """To first order, its components in axes that are turned by small angles about themselves."""
        diagonal, shear = self
        exchange, mixing = spin * shear * 2, spin.next * shear.previous - spin.previous * shear.next
        return Tensor(
            diagonal + exchange.previous - exchange.next, shear + spin * (diagonal.previous - diagonal.next) + mixing
        )


def packed(values: Any) -> Array:
    """``jnp.stack``. XLA would fuse all the values' arithmetic into that, and repeat whatever they share."""
    values = list(values)
    places = np.eye(len(values), dtype=bool).reshape(len(values), -1, *[1] * max(map(jnp.ndim, values)))
    return reduce(
        add, (jnp.where(place, jnp.asarray(value)[None], 0) for place, value in zip(places, values, strict=True))
    )


def rotations(axes: Vector) -> tuple[Array, Array]:
    """(6, 6) each: from a tensor's components to those along three orthogonal unit vectors, and back."""
    first, second = (
        [packed([list(list(axes)[axis])[column] for axis in pair]) for column in range(3)] for pair in _PAIRS.T
    )
    # Row a is the dyad of two axes. Each shear stands twice in a tensor.
    dyads = reduce(add, (first[i][:, None] * second[j][:, None] * _IS_ENTRY[i, j] for i in range(3) for j in range(3)))
    return dyads, dyads.T * np.outer(1 / _MULTIPLICITY, _MULTIPLICITY)


def each(function: Any, *vectors: Any) -> Vector:
    """``function`` along each of the three axes."""
    return Vector(*map(function, *vectors))


def total(vector: Vector) -> Array:
    return vector.x + vector.y + vector.z


def larger(first: Any, second: Any) -> Any:
    """``maximum``, whose own derivative takes a division and so a pass of its own over a batch."""
    return array_module((first, second)).where(first > second, first, second)


def smaller(first: Any, second: Any) -> Any:
    return array_module((first, second)).where(first < second, first, second)


def least(vector: Vector) -> Array:
    return smaller(smaller(vector.x, vector.y), vector.z)


def greatest(vector: Vector) -> Array:
    return larger(larger(vector.x, vector.y), vector.z)


def size(vector: Vector) -> Array:
    """The greatest absolute value."""
    return greatest(each(jnp.abs, vector))


def principal_gaps(principal: Vector) -> tuple[Vector, Vector]:
    """For each axis, the difference of the other two principal values, or 1 if they are tied; and whether they are."""
    principal = jax.lax.stop_gradient(principal)
    gaps = principal.next - principal.previous
    tied = each(lambda gap: jnp.abs(gap) <= TIE * size(principal), gaps)
    return each(lambda gap, tied: jnp.where(tied, 1, gap), gaps, tied), tied


def principal_axes(tensor: Tensor) -> Vector:
    """Unit eigenvectors by Jacobi's rotations, in the order of rising eigenvalues. They carry no derivatives.

    Axes in which the tensor is diagonal already are kept, also where eigenvalues are equal.
    """
    tensor = jax.lax.stop_gradient(tensor)
    negligible = _NEGLIGIBLE_SHEAR * larger(size(tensor.diagonal), size(tensor.shear))

    def sweep(loop: tuple[Tensor, Vector, Array]) -> tuple[Tensor, Vector, Array]:
        tensor, axes, count = loop
        for _ in range(3):
            tensor, axes = _without_first_shear(tensor, axes, negligible)
            tensor, axes = Tensor(tensor.diagonal.next, tensor.shear.next), axes.next
        return tensor, axes, count + 1

    def unfinished(loop: tuple[Tensor, Vector, Array]) -> Array:
        return (size(loop[0].shear) > negligible) & (loop[2] < _SWEEPS)

    zero = jnp.zeros_like(negligible)
    identity = symmetric(Vector(zero + 1, zero + 1, zero + 1), Vector(zero, zero, zero))
    tensor, axes, _ = jax.lax.while_loop(unfinished, sweep, (tensor, identity, jnp.int32(0)))
    pairs = list(zip(tensor.diagonal, axes, strict=True))
    for i in (0, 1, 0):
        pairs[i : i + 2] = select(pairs[i][0] > pairs[i + 1][0], pairs[i : i + 2][::-1], pairs[i : i + 2])
    return Vector(*(axis for _, axis in pairs))


def _without_first_shear(tensor: Tensor, axes: Vector, negligible: Array) -> tuple[Tensor, Vector]:
    (xx, yy, zz), (yz, zx, xy) = tensor
    half_gap, turns = (zz - yy) / 2, jnp.abs(yz) > negligible
    reach = jnp.abs(half_gap) + jnp.sqrt(half_gap**2 + yz**2)
    tangent = jnp.where(turns, jnp.where(half_gap < 0, -yz, yz) / reach, 0)
    cosine = 1 / jnp.sqrt(1 + tangent**2)
    sine = tangent * cosine
    diagonal = Vector(xx, yy - tangent * yz, zz + tangent * yz)
    shear = Vector(jnp.where(turns, 0, yz), sine * xy + cosine * zx, cosine * xy - sine * zx)
    return Tensor(diagonal, shear), Vector(axes.x, axes.y * cosine - axes.z * sine, axes.y * sine + axes.z * cosine)
