"""The failure surface of a structural material, in principal stresses over the compressive strength."""

from functools import reduce
from operator import add
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array
from jax.custom_derivatives import SymbolicZero

from gma_jax.micromechanics import Vector
from gma_jax.structural.mapping.axes import TIE, each, greatest, larger, least, size, total
from gma_jax.surrogate import POWER, gauge_and_normal, principal_stresses

# A surface that is still open at this many times the compressive strength counts as open.
FARTHEST = 1e4


class Surface(NamedTuple):
    """Convex planes (k, 3), and what follows from them."""

    planes: Array
    tension_factor: Array
    """On tensile stresses. It gives the material's own tensile strength."""
    greatest_pressure: Array
    """The hydrostatic strength."""

    @classmethod
    def of(cls, planes: Array, tensile_strength: Any) -> "Surface":
        in_tension, in_pressure = (_gauge(planes, Vector(*ray)) for ray in ((0.0, 0.0, 1.0), (-1.0, -1.0, -1.0)))
        return cls(planes, 1 / (tensile_strength * in_tension), 1 / larger(in_pressure, 1 / FARTHEST))

    def gauge(self, stress: Vector) -> Array:
        """1 on the surface, and in proportion to the stress."""
        stress = each(lambda value: jnp.where(value > 0, self.tension_factor * value, value), stress)
        return _gauge(self.planes, evened(_in_order(stress)))

    def gauge_in_compression(self, rising: Vector) -> Array:
        """The same for sorted stresses without tension, which is cheaper."""
        return _gauge(self.planes, evened(rising))

    def index_of_tensor(self, stress: Array) -> Array:
        magnitude, principal = principal_stresses(stress)
        return magnitude * self.gauge(Vector(*principal))

    def along(self, axes: Vector, tensor: Array) -> "Surface":
        """In the principal axes of a tensor. Only a layered surface changes with them."""
        return self

    def weakened(self, cohesion: Array) -> "Surface":
        """With that share of its tensile strength."""
        return self._replace(tension_factor=self.tension_factor / cohesion)


def _in_order(stress: Vector) -> Vector:
    low, high = least(stress), greatest(stress)
    return Vector(low, total(stress) - low - high, high)


def evened(rising: Vector) -> Vector:
    """Equal values share their derivatives, so that a triaxial test has a tangent with its own symmetry."""
    low, middle, high = rising
    tie = TIE * jax.lax.stop_gradient(size(rising))
    lower_pair, upper_pair = (jnp.where(gap <= tie, gap / 2, 0) for gap in (middle - low, high - middle))
    return Vector(low + lower_pair, middle - lower_pair + upper_pair, high - upper_pair)


@jax.custom_jvp
def _gauge(planes: Array, stress: Vector) -> Array:
    return gauge_and_normal(planes, stress)[0]


def _gauge_and_change(primals: tuple[Array, Vector], tangents: Any) -> tuple[Array, Array]:
    """Through the normal, each of a tangent's six directions costs three products and not one for each plane."""
    value, normal, weights = gauge_and_normal(*primals)
    pairs = [*zip(normal, tangents[1], strict=True)]
    if not isinstance(tangents[0], SymbolicZero):
        pairs += zip(primals[1], weights @ tangents[0], strict=True)
    return value, reduce(add, (slope * rate for slope, rate in pairs if not isinstance(rate, SymbolicZero)))


_gauge.defjvp(_gauge_and_change, symbolic_zeros=True)


def strength_along(planes: np.ndarray, direction: Any, confinement: float = 0.0) -> float:
    """The multiple of ``direction`` that a confined specimen bears, or ``FARTHEST``. NumPy needs no compiling."""

    def excess(load: float) -> float:
        stress = np.sort(load * np.asarray(direction, float) - confinement)
        return float(np.linalg.norm(np.maximum(planes @ stress, 0), POWER)) - 1

    reach = FARTHEST / np.abs(planes[:, 0]).max()
    if excess(0) >= 0:
        return 0.0
    return reach if excess(reach) < 0 else float(scipy.optimize.brentq(excess, 0, reach, xtol=1e-300, rtol=1e-14))
