"""Rules for the mean over contact directions."""

from functools import cache
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError

DEFAULT_ORDER = 41
_NEGATIVE_WEIGHTS = (13, 25, 27)
# Order 3 cannot integrate the elastic tangent, which is of degree 4.
_LEBEDEV_ORDERS = tuple(order for order in (*range(5, 32, 2), *range(35, 132, 6)) if order not in _NEGATIVE_WEIGHTS)
ORDERS = (*_LEBEDEV_ORDERS, 191, 255)


class Rule(NamedTuple):
    """Unit normals (n, 3) and weights (n,) that sum to one."""

    normals: np.ndarray
    weights: np.ndarray


def check_order(order: int) -> int:
    """The order, if it has a usable rule."""
    if order not in ORDERS:
        cause = "has negative weights" if order in _NEGATIVE_WEIGHTS else "is not available"
        raise InputError(f"Quadrature order {order!r} {cause}. Choose from {', '.join(map(str, ORDERS))}.")
    return order


@cache
def sphere_rule(order: int) -> Rule:
    """Every node of the rule."""
    if check_order(order) not in _LEBEDEV_ORDERS:
        return _cube_rule((order + 1) // 4)
    from scipy.integrate import lebedev_rule  # Slow to import, and a surrogate does without it.

    normals, weights = lebedev_rule(order)
    return Rule(normals.T, weights / weights.sum())


@cache
def hemisphere_rule(order: int) -> Rule:
    """One of each pair of opposite normals, which are the same contact. Exact for any strain."""
    normals, weights = sphere_rule(order)
    x, y, z = normals.T
    keep = (z > 0) | ((z == 0) & ((y > 0) | ((y == 0) & (x > 0))))
    return Rule(normals[keep], 2 * weights[keep])


@cache
def octant_rule(order: int) -> Rule:
    """One octant, each node weighted for its mirror images. Exact while the principal axes stay the coordinate axes."""
    normals, weights = sphere_rule(order)
    keep = np.all(normals >= 0, axis=1)
    return Rule(normals[keep], weights[keep] * 2.0 ** np.count_nonzero(normals[keep], axis=1))


@cache
def meridian_rule(order: int) -> Rule:
    """One angle, for strains that are symmetric about the first axis. It is finer there than this order's octant."""
    roots, weights = np.polynomial.legendre.leggauss(8 * max(-(-check_order(order) // 16), 4))
    angle = (roots + 1) * np.pi / 4
    across, weights = np.sin(angle) / np.sqrt(2), weights * np.sin(angle)
    return Rule(np.stack([np.cos(angle), across, across], axis=1), weights / weights.sum())


def _cube_rule(side: int) -> Rule:
    """Gauss points in both angles on each face of a cube: about as many as Lebedev would have, past his last rule."""
    # Slip has a kink on the planes of symmetry, so each half of a side has its own points.
    roots, weights = np.polynomial.legendre.leggauss(side // 2)
    roots, weights = np.concatenate([roots - 1, roots + 1]) / 2, np.tile(weights, 2)
    u, v = (grid.ravel() for grid in np.meshgrid(*[np.tan(roots * np.pi / 4)] * 2))
    length = np.sqrt(1 + u**2 + v**2)
    face = np.stack([u, v, np.ones_like(u)], axis=1) / length[:, None]
    weights = np.tile(np.outer(weights, weights).ravel() * (1 + u**2) * (1 + v**2) / length**3, 6)
    normals = np.concatenate([sign * np.roll(face, axis, axis=1) for sign in (1, -1) for axis in range(3)])
    return Rule(normals, weights / weights.sum())
