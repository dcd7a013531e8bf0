"""Where a load path leaves the convex surface of a layered rock."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, matmul, select, zero_vector
from gma_jax.structural import Bedding, Gauges, Tensor, layered_gauges
from gma_jax.surrogate import POWER, gauge, principal_stresses

# Newton's method starts this many times the confinement beyond the unconfined strength, which is mostly outside.
_FIRST_GAIN = 3.0


def gauges_of(planes: Array, bedding: Bedding, stress: Tensor, normal: Vector) -> Gauges:
    """For the matrix's planes (k, 3), and components (n,) in their unit. A normal of zeros leaves the matrix alone."""
    per_strength = gauge(planes, jnp.array([[-1, 0, 0]], planes.dtype))[0]
    bedding = bedding._replace(normal_stretch=jnp.where(sum(normal * normal) > 0, bedding.normal_stretch, 1))
    scaled = Tensor(*(part * per_strength for part in stress))
    return layered_gauges(partial(_matrix_gauge, planes / per_strength), bedding, scaled, normal)


def layered_crossing(
    planes: Array, bedding: Bedding, corners: Array, direction: Array, steps: int
) -> tuple[Array, Array]:
    """As ``crossing``, for directions (n, 6) that are each followed by the bedding's unit normal."""
    direction, normal = direction[:, :3], Vector(*direction[:, 3:].T)

    def index(planes: Array, bedding: Bedding, stress: Array, normal: Vector = normal) -> Array:
        return gauges_of(planes, bedding, Tensor(Vector(*stress.T), zero_vector()), normal).joined(bedding.sharpness)

    if not corners.size:
        value = index(planes, bedding, direction)
        return direction / jnp.where(value > 0, value, 1)[:, None], value > 0

    # One pass serves the corners and the last leg's direction.
    fixed, stops = jax.lax.stop_gradient((planes, bedding)), jnp.concatenate([corners.swapaxes(0, 1), direction[None]])
    normals = Vector(*(jnp.tile(axis, len(stops)) for axis in normal))
    *at_corners, rate = index(*fixed, jax.lax.stop_gradient(stops).reshape(-1, 3), normals).reshape(len(stops), -1)
    origin, onward, is_inside = jnp.zeros_like(direction), direction, jnp.ones(len(direction), bool)
    for corner, value in zip(stops, at_corners, strict=False):
        passes = is_inside & (value < 1)
        onward = jnp.where((is_inside & ~passes)[:, None], corner - origin, onward)
        origin, is_inside = jnp.where(passes[:, None], corner, origin), passes
    crosses = ~is_inside | (rate > 0)

    def refine(_: Any, carried: tuple[Array, Array]) -> tuple[Array, Array]:
        distance, (start, way) = carried[0], jax.lax.stop_gradient((origin, onward))
        value, slope = jax.jvp(partial(index, *fixed), (start + distance[:, None] * way,), (way,))
        # From outside, Newton's method cannot overshoot a convex function. Inside, its slope may be next to nothing.
        slope = jnp.where(slope > 0, slope, 1e-30)
        return select(crosses, (jnp.minimum(distance - (value - 1) / slope, 8 * distance), slope), carried)

    lift = _FIRST_GAIN * jnp.abs(origin).max(axis=1) / jnp.linalg.norm(direction, axis=1)
    first = jax.lax.stop_gradient(jnp.where(is_inside, 1 / jnp.where(rate > 0, rate, 1) + lift, 1))
    distance, slope = jax.lax.fori_loop(0, steps, refine, (first, jnp.ones_like(first)))
    # One more step, with the last slope, carries the derivatives.
    stress = origin + distance[:, None] * onward
    return stress - ((index(planes, bedding, stress) - 1) / slope)[:, None] * onward, crosses


def _matrix_gauge(planes: Array, stress: Tensor) -> Array:
    """As the normal's product with the stress, it is cheap to differentiate, and exact to first order."""
    (xx, yy, zz), (yz, zx, xy) = (jnp.broadcast_arrays(*part) for part in stress)
    rows = [jnp.stack(jnp.broadcast_arrays(*row), axis=-1) for row in ((xx, xy, zx), (xy, yy, yz), (zx, yz, zz))]
    size, principal = principal_stresses(jnp.stack(rows, axis=-2))
    principal = principal.astype(planes.dtype)
    products = jax.lax.stop_gradient(sum(planes[:, axis, None] * principal[None, :, axis] for axis in range(3)))
    shares = jnp.maximum(products, 0) * (1 / jnp.maximum(jnp.max(products, axis=0, keepdims=True), 1e-20))
    total = jnp.maximum(jnp.sum(shares**POWER, axis=0), 1)
    normal = (
        matmul((shares ** (POWER - 1)).T, planes) * (jnp.sqrt(jnp.sqrt(jnp.sqrt(jnp.sqrt(total)))) / total)[:, None]
    )
    return size * jnp.sum(normal * principal, axis=1)
