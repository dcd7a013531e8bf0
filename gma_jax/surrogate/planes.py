"""Convex, isotropic surfaces in principal stresses, as the level 1 of a gauge of planes.

Each plane's components are sorted like the stresses. Its product with them is then the greatest over all orders of the
axes, so it is convex in the whole tensor, and so is the 16-norm of those products' positive parts. Where no product is
positive, the surface is open.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, by_precision, cosine_of_third, dot, matmul, pickled_in_float64

POWER = 16
_NEWTON_STEPS = 4
# A point deep inside an open surface still pulls on the nearest plane, as though that had this gauge.
_LEAST_GAUGE = 0.05


@pickled_in_float64
class StressIndex(NamedTuple):
    """Each stress divided by the strength along its own ray. ``value`` is NaN wherever ``status`` is not 0."""

    value: Array
    status: Array
    overstated: Array
    """Where the index may put the strength over 3% above the simulator's, as in a dent of its surface."""


def gauge(planes: Array, stress: Array) -> Array:
    """(..., n) for planes (..., k, 3) and sorted stresses (..., n, 3)."""
    return _norm(_products(planes, stress))[0]


@jax.jit  # The export finds it by this name, and puts a loop over the planes in its place.
def gauge_and_normal(planes: Array, stress: Vector) -> tuple[Array, Vector, Array]:
    """For one sorted stress: the gauge, its gradient, and its derivatives (k,) by the planes' products.

    It needs only one pass over the planes, since the sum of the powers is their gradient's product with the stress.
    """
    stress = stress * (1 / (size := jnp.maximum(jnp.abs(stress.x), jnp.abs(stress.z)) + 1e-100))
    powers = jnp.maximum(dot(Vector(*planes.T), stress), 0) ** (POWER - 1)
    gradient = Vector(*(powers @ planes))
    total = dot(gradient, stress) + 1e-200
    root = _root(total)
    return size * root, gradient * (root / total), powers * (root / total)


def normal_distance(planes: Array, stress: Array) -> Array:
    """(..., n) To first order, how far outside the surface sorted stresses lie, over their length."""
    excess, normal = _excess_and_normal(planes, stress)
    return excess / jnp.sqrt(_dot(normal, normal) * _dot(stress, stress))


def projected(planes: Array, stress: Array) -> Array:
    """(..., n, 3) Points of the surface, reached from sorted stresses along its normals."""

    def step(_: int, stress: Array) -> Array:
        excess, normal = _excess_and_normal(planes, stress)
        return sort_three(stress - normal * (excess / _dot(normal, normal))[..., None])

    return jax.lax.fori_loop(0, 3 * _NEWTON_STEPS, step, stress)


def crossing(
    planes: Array, corners: Array, direction: Array, steps: int = _NEWTON_STEPS, is_sorted: bool = False
) -> tuple[Array, Array]:
    """Where paths through ``corners`` (n, c, 3) and then along ``direction`` (n, 3) leave one surface (k, 3).

    Gives the stresses (n, 3), and whether there is a crossing. Without one, the stress is finite but means nothing.
    One of Newton's ``steps`` suffices for float32. ``is_sorted`` promises that the stresses rise from axis to axis all
    along each path, which saves a third of the work.
    """
    if not corners.size:
        value = gauge(planes, sort_three(direction))
        return direction / jnp.where(value > 0, value, 1)[:, None], value > 0
    fixed, order = jax.lax.stop_gradient(planes), jnp.asarray if is_sorted else sort_three
    origin, onward = _leaving_leg(fixed, order(corners), corners, direction)
    leg = jax.lax.stop_gradient((origin, onward))
    # The first plane that a leg meets lies outside. From there Newton's method cannot overshoot a convex function.
    start, rate = (_by_plane(fixed, vectors) for vectors in (leg if is_sorted else _in_final_order(*leg)))
    nearness = jnp.max(rate / (1 - start), axis=0)
    crosses = nearness > 0

    def refined(planes: Array, origin: Array, onward: Array, distance: Array) -> Array:
        stress, change = jax.jvp(order, (origin + distance[:, None] * onward,), (onward,))
        # Near the surface the powers need no scaling, but only a cap against overflow.
        normal = matmul(jnp.clip(jax.lax.stop_gradient(_by_plane(planes, stress)), 0, 50).T ** (POWER - 1), planes)
        total, rate = (jnp.where(crosses, _dot(normal, vectors), 1) for vectors in (stress, change))
        return distance - (total - jax.lax.stop_gradient(total / _root(total))) / jax.lax.stop_gradient(rate)

    distance = 1 / jnp.where(crosses, nearness, 1)
    distance = jax.lax.fori_loop(0, steps, lambda _, distance: refined(fixed, *leg, distance), distance)
    # One more step carries the derivatives.
    return origin + refined(planes, origin, onward, distance)[:, None] * onward, crosses


def sort_three(stress: Array) -> Array:
    """``jnp.sort`` of the last axis, which a CPU would not vectorise."""
    x, y, z = jnp.moveaxis(stress, -1, 0)
    least, greatest = jnp.minimum(jnp.minimum(x, y), z), jnp.maximum(jnp.maximum(x, y), z)
    return jnp.stack([least, x + y + z - least - greatest, greatest], axis=-1)


def principal_stresses(tensor: Array) -> tuple[Array, Array]:
    """The size (...) of symmetric tensors (..., 3, 3), and their sorted principal values (..., 3) over it.

    Equal values are kept a hair apart, which makes them differentiable, to any order, where an eigensolver's are not.
    """
    size = jax.lax.stop_gradient(jnp.abs(tensor).max(axis=(-2, -1)))
    entries = [tensor[..., i, j] + tensor[..., j, i] for i, j in ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))]
    xx, yy, zz, yz, zx, xy = (entry / jnp.where(size > 0, 2 * size, 1) for entry in entries)
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    second = (xx**2 + yy**2 + zz**2) / 2 + yz**2 + zx**2 + xy**2
    third = xx * yy * zz + 2 * yz * zx * xy - xx * yz**2 - yy * zx**2 - zz * xy**2
    hair = by_precision(tensor, 1e-12, 1e-6)
    radius = jnp.sqrt(second / 3 + hair * mean**2 + (size == 0))
    cosine = (1 - hair) * third / (2 * radius**3)
    least, greatest = -2 * radius * cosine_of_third(-cosine), 2 * radius * cosine_of_third(cosine)
    return size, jnp.stack([mean + least, mean - least - greatest, mean + greatest], axis=-1)


def _products(planes: Array, stress: Array) -> Array:
    """(..., n, k). A product of matrices with so short a side would be slower."""
    return sum(stress[..., :, None, axis] * planes[..., None, :, axis] for axis in range(3))  # type: ignore[return-value]


def _norm(products: Array) -> tuple[Array, Array]:
    """The gauge (..., n), and its derivatives (..., n, k) by the products."""
    top = jax.lax.stop_gradient(products.max(axis=-1, keepdims=True))
    shares = jnp.where(products > 0, products * (1 / jnp.where(top > 0, top, 1)), 0)
    total = jnp.sum(shares**POWER, axis=-1, keepdims=True) + (top <= 0)
    root = _root(total)
    return (jnp.maximum(top, 0) * root)[..., 0], shares ** (POWER - 1) * (root / total)


def _excess_and_normal(planes: Array, stress: Array) -> tuple[Array, Array]:
    """The gauge less 1, and its gradient. As the gradient's product with the stress, it is cheap to differentiate."""
    products = jax.lax.stop_gradient(_products(planes, stress))
    lift = jnp.maximum(_LEAST_GAUGE - products.max(axis=-1), 0)
    weights = _norm(products + lift[..., None])[1]
    normal = matmul(weights, planes)
    return _dot(normal, stress) + lift * (weights.sum(axis=-1) - 1) - 1, normal


def _dot(first: Array, second: Array) -> Array:
    return first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1] + first[..., 2] * second[..., 2]


def _by_plane(planes: Array, stress: Array) -> Array:
    """The products (k, n) of one surface. A CPU sums faster over the first axis."""
    return _products(stress, planes)


def _leaving_leg(planes: Array, sorted_corners: Array, corners: Array, direction: Array) -> tuple[Array, Array]:
    """The origin and the direction (n, 3) of the first leg of each path that ends outside the surface."""
    # A power that overflows is outside too.
    within = jnp.sum(jnp.maximum(_by_plane(planes, sorted_corners.reshape(-1, 3)), 0) ** POWER, axis=0) < 1
    origin, onward, is_inside = jnp.zeros_like(direction), direction, jnp.ones(len(direction), bool)
    for corner, is_within in zip(corners.swapaxes(0, 1), within.reshape(len(direction), -1).T, strict=True):
        passes = is_inside & is_within
        onward = jnp.where((is_inside & ~passes)[:, None], corner - origin, onward)
        origin, is_inside = jnp.where(passes[:, None], corner, origin), passes
    return origin, onward


def _root(total: Array) -> Array:
    return jnp.sqrt(jnp.sqrt(jnp.sqrt(jnp.sqrt(total))))


def _in_final_order(origin: Array, onward: Array) -> tuple[Array, Array]:
    """Both, with their axes in the order that the stresses take far along the leg."""
    axes = list(jnp.stack([origin, onward]).transpose(2, 0, 1))
    for first, second in ((0, 1), (1, 2), (0, 1)):
        low, high = axes[first], axes[second]
        swap = ((low[1] > high[1]) | ((low[1] == high[1]) & (low[0] > high[0])))[None]
        axes[first], axes[second] = jnp.where(swap, high, low), jnp.where(swap, low, high)
    origin, onward = jnp.stack(axes, axis=-1)
    return origin, onward
