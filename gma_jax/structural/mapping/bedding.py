"""The failure surface of a layered rock: an isotropic matrix in series with a weak bedding plane.

Each part has a gauge, which is convex, grows in proportion to the stress, and is 1 where that part fails. A norm of
such gauges is one too, so the joined surface is convex in the whole stress tensor. Stresses are in units of the
matrix's uniaxial strength, with tension positive, and the bedding's normal is a unit vector.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, norm, symmetric
from gma_jax.structural.mapping.axes import Tensor


class Bedding(NamedTuple):
    """What a bedding adds to a matrix. All are pure numbers."""

    cohesion: Any
    """The plane's shear strength without normal stress, over the matrix's uniaxial strength."""
    friction: Any
    """The slope of that shear strength by the normal pressure, where there is no pressure yet."""
    straightness: Any
    """1 for Coulomb's straight line, and 0 for a parabola."""
    tension: Any
    """The tensile cut-off across the plane, over its cohesion."""
    sharpness: Any
    """The power of the norm that joins the parts, at least 1. A large one lets the weakest part alone decide."""
    shear_stretch: Any
    """The factor by which the matrix feels shear along the bedding."""
    normal_stretch: Any
    """The factor by which it feels the deviator that is symmetric about the normal."""


class Gauges(NamedTuple):
    """The share of each part's own strength that a stress uses."""

    matrix: Array
    sliding: Array
    opening: Array

    def joined(self, sharpness: Any) -> Array:
        """The gauge of the whole surface."""
        top = jax.lax.stop_gradient(jnp.maximum(jnp.maximum(self.matrix, self.sliding), self.opening))
        # Parts that bear nothing stay out of the powers, whose derivatives would not be finite there.
        shares = (jnp.where(part > 0, part / jnp.where(top > 0, top, 1), 1) for part in self)
        total = sum(jnp.where(part > 0, _power(share, sharpness), 0) for part, share in zip(self, shares, strict=True))
        return jnp.maximum(top, 0) * _power(jnp.where(top > 0, total, 1), 1 / sharpness)


def layered_gauges(matrix: Callable[[Tensor], Array], bedding: Bedding, stress: Tensor, normal: Vector) -> Gauges:
    """``matrix`` is the gauge of the isotropic surface. The components may be arrays that broadcast."""
    across, shear = traction(stress, normal)
    friction = bedding.friction * across
    curved = friction * jnp.sqrt(jnp.maximum(1 - bedding.straightness**2, 1e-30))
    sliding = (norm(Vector(norm(shear), curved, 0)) + friction) / bedding.cohesion
    opening = across / (bedding.tension * bedding.cohesion)
    felt = matrix(_stretched(bedding, stress, normal, across, shear))
    return Gauges(felt, jnp.maximum(sliding, 0), jnp.maximum(opening, 0))


def traction(stress: Tensor, normal: Vector) -> tuple[Array, Vector]:
    """The normal stress on the plane, and the vector of its shear stress."""
    force = dot(symmetric(*stress), normal)
    across = dot(force, normal)
    return across, force - normal * across


def _stretched(bedding: Bedding, stress: Tensor, normal: Vector, across: Array, shear: Vector) -> Tensor:
    """The stress with the same mean, and with two parts of its deviator scaled."""
    axial = (bedding.normal_stretch - 1) * 1.5 * (across - sum(stress.diagonal) / 3)
    # The added tensor is the symmetric product of this vector with the normal, less a pressure.
    added = shear * (bedding.shear_stretch - 1) + normal * (axial / 2)
    diagonal = stress.diagonal + added * normal * 2 - Vector(axial, axial, axial) * (1 / 3)
    return Tensor(diagonal, stress.shear + added.next * normal.previous + added.previous * normal.next)


def _power(base: Array, exponent: Any) -> Array:
    """On a CPU, this and its derivatives take a third of the time of ``base**exponent``."""
    return jnp.exp(exponent * jnp.log(base))
