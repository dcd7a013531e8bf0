"""The joined surface of a layered rock, divided between the matrix and the joint.

Each fails on the joined surface where its own gauge is the greater, and is stronger elsewhere. So the first of them to
fail does so on that surface, although the blend is round.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, symmetric
from gma_jax.structural.mapping.axes import Tensor, each, principal_axes, principal_gaps, size
from gma_jax.structural.mapping.bedding import Bedding, Gauges, layered_gauges
from gma_jax.structural.mapping.surface import Surface

_NO_SHEAR = Vector(0.0, 0.0, 0.0)


class LayeredSurface(NamedTuple):
    """It stands in for a ``Surface`` in the matrix's step. Stresses are over the matrix's compressive strength."""

    matrix: Surface
    bedding: Bedding
    normal: Vector
    """A unit vector, in the axes of the stresses."""
    residual_friction: Array

    @property
    def greatest_pressure(self) -> Array:
        return self.matrix.greatest_pressure

    def along(self, axes: Vector, tensor: Array) -> "LayeredSurface":
        """In the principal axes of a tensor (6,), which is given in them. Its shears' derivatives turn the normal."""
        diagonal, shear = Tensor.of(tensor)
        spin = each(lambda shear, gap, tied: jnp.where(tied, 0, shear / gap), shear, *principal_gaps(diagonal))
        normal = _in_axes(self.normal, axes)
        return self._replace(normal=normal + spin.previous * normal.next - spin.next * normal.previous)

    def weakened(self, cohesion: Array) -> "LayeredSurface":
        return self._replace(matrix=self.matrix.weakened(cohesion))

    def gauge(self, stress: Vector) -> Array:
        """1 where the matrix fails under these principal stresses, and in proportion to them."""
        felt = each(lambda value: jnp.where(value > 0, self.matrix.tension_factor * value, value), stress)
        return _of_the_matrix(self, stress, felt)

    def gauge_in_compression(self, rising: Vector) -> Array:
        return _of_the_matrix(self, rising, rising)

    def gauges(self, stress: Tensor) -> Gauges:
        """Of each part, for any tensor."""
        axes = principal_axes(stress)
        rows = each(lambda axis: _in_axes(dot(symmetric(*stress), axis), axes), axes)
        own = Tensor(Vector(rows.x.x, rows.y.y, rows.z.z), Vector(rows.y.z, rows.z.x, rows.x.y))
        factors = each(lambda value: jnp.where(value > 0, self.matrix.tension_factor, 1), own.diagonal)
        felt = own.diagonal * factors
        # The shears are zero in these axes, but their derivatives are not.
        gaps, tied = principal_gaps(own.diagonal)
        turning = each(jnp.where, tied, factors.next, each(jnp.divide, felt.next - felt.previous, gaps))
        turned = self._replace(normal=_in_axes(self.normal, axes))
        return _gauges(turned, own, Tensor(felt, own.shear * jax.lax.stop_gradient(turning)))

    def index_of_tensor(self, stress: Array) -> Array:
        """The joined gauge of a tensor (3, 3)."""
        return self.gauges(Tensor.of_matrix(stress)).joined(self.bedding.sharpness)


AnySurface = Surface | LayeredSurface


def plane_gauges(bedding: Bedding, across: Array, shear: Array) -> Gauges:
    """Of the plane alone, under a normal and a shear stress."""
    stress = Tensor(Vector(0.0, 0.0, across), Vector(shear, 0.0, 0.0))
    return layered_gauges(lambda _: jnp.zeros(()), bedding, stress, Vector(0.0, 0.0, 1.0))


def _gauges(surface: LayeredSurface, stress: Tensor, felt: Tensor) -> Gauges:
    """``felt`` has its tension scaled for the matrix's ft.

    That comes before the bedding's stretch, which makes tension out of compression: ft must not change those strengths.
    """

    def of_planes(stretched: Tensor) -> Any:
        rows = symmetric(*stretched)
        rising = each(lambda axis: dot(dot(rows, axis), axis), principal_axes(stretched))
        return jnp.where(size(rising) > 0, surface.matrix.gauge_in_compression(rising), 0)

    matrix = layered_gauges(of_planes, surface.bedding, felt, surface.normal).matrix
    return layered_gauges(lambda _: matrix, surface.bedding, stress, surface.normal)


@jax.jit
def _of_the_matrix(surface: LayeredSurface, stress: Vector, felt: Vector) -> Array:
    gauges, sharpness = _gauges(surface, Tensor(stress, _NO_SHEAR), Tensor(felt, _NO_SHEAR)), surface.bedding.sharpness
    plane = gauges._replace(matrix=jnp.zeros(())).joined(sharpness)
    is_spared = plane > gauges.matrix
    return gauges.joined(sharpness) * jnp.where(is_spared, gauges.matrix / jnp.where(is_spared, plane, 1), 1)


def _in_axes(vector: Vector, axes: Vector) -> Vector:
    return each(lambda axis: dot(axis, vector), axes)
