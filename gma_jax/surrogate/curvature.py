"""The signed curvature of a closed curve ``F(t) = r(t) (cos t, sin t)``, negative where it is not convex."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics import matmul
from gma_jax.surrogate.networks import Operator, unit_vectors

_EPSILON = 1e-12


class Jet(NamedTuple):
    """A function of the angle, with its first two derivatives."""

    value: Array
    first: Array
    second: Array


class Turning(NamedTuple):
    """``det(F', F'')``, which the penalty uses, and ``|F'|^2``."""

    numerator: Array
    speed_squared: Array

    @property
    def curvature(self) -> Array:
        return self.numerator / (self.speed_squared + _EPSILON) ** 1.5


def turning_by_differences(radius: Array) -> Turning:
    """From periodic central differences of ``F``, for radii (..., n) at equally spaced angles."""
    step = 2 * np.pi / radius.shape[-1]
    before, after = jnp.roll(radius, 1, axis=-1), jnp.roll(radius, -1, axis=-1)
    # The stencils of both coordinates, multiplied out.
    numerator = (radius * (before + after) * np.sin(step) - before * after * np.sin(2 * step)) / step**3
    return Turning(numerator, (before**2 + after**2 - 2 * before * after * np.cos(2 * step)) / (2 * step) ** 2)


def turning_of_jet(radius: Jet) -> Turning:
    """From exact derivatives of the radius."""
    value, first, second = radius
    return Turning(value**2 + 2 * first**2 - value * second, value**2 + first**2)


def radius_jet(network: Operator, weights: Any, features: Array, angles: Array) -> Jet:
    """A network's radii (m, n) with derivatives. Only the trunk is differentiated, once for the whole batch."""

    def part(name: str) -> Callable[[Array], Any]:
        return lambda values: network.apply(weights, values, method=name)

    def trunk(angle: Array) -> Array:
        return part("trunk")(unit_vectors(angle))

    coefficients = part("branch")(features)
    bases = (jax.vmap(function)(angles) for function in (trunk, jax.jacfwd(trunk), jax.jacfwd(jax.jacfwd(trunk))))
    return chain(part("head"), Jet(*(matmul(coefficients, basis.T) for basis in bases)))


def chain(function: Callable[[Array], Array], inner: Jet) -> Jet:
    """The chain rule to second order."""

    def with_rate(value: Array, rate: Array) -> tuple[Array, Array]:
        return jax.jvp(function, (value,), (rate,))

    (value, first), (_, second) = jax.jvp(with_rate, (inner.value, inner.first), (inner.first, inner.second))
    return Jet(value, first, second)
