"""The failure index of one material: convex planes that are fitted to the simulator along rays.

A ray is given by where its middle stress lies, from the least compressive (0) to the most (1), and by its turn in the
plane of those two: from equal tension, through 0 where the least is zero, to equal compression.
"""

import warnings
from itertools import permutations
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from gma_jax.calibration.descent import Objective, descend
from gma_jax.calibration.problem.scatter import Cost
from gma_jax.errors import InputError
from gma_jax.micromechanics import Simulator, Status, array_module, is_traced
from gma_jax.surrogate import POWER, StressIndex, as_tensors, gauge, map_over_rows, principal_stresses

WARNED_OVERSTATEMENT = 0.03
_MIDDLES = np.array([0, 0.02, 0.06, 0.12, 0.2, 0.3, 0.42, 0.56, 0.72, 0.87, 1])
# Uniaxial tension has the turn -90 degrees, and uniaxial and biaxial compression have 0.
_TURNS = np.radians(np.sort([-90, *(-135 * np.linspace(1, 0, 22)[:-1] ** 3), *(45 * np.linspace(0, 1, 32) ** 1.8)]))
_PLANES, _ITERATIONS = 40, 60
# The descent's unit is _MOVE times the length of a plane's vector. A plane may move by _WIDTH / 2 such units.
_MOVE, _WIDTH = 0.02, 1000
# Overstating a strength costs _CAUTION times as much as understating it. Errors beyond _SMALL_ERROR count less.
_CAUTION, _SMALL_ERROR = 3.0, 0.02
# Strengths beyond this many times the median count less and less.
_REACH = 10
# The overstatement may be a little worse between the rays, so the rays are held to this share of the limit.
_MARGIN = 0.75
# A stress under this share of the strength is safe whatever the index says.
_NEGLIGIBLE_INDEX = 0.05


class IndexSurface(NamedTuple):
    """The planes (k, 3), and the simulator's radius on each ray: NaN where it does not fail."""

    planes: np.ndarray
    radius: np.ndarray


def fit_index_surface(simulator: Simulator, xi: np.ndarray) -> IndexSurface:
    """Simulate the rays, and fit the planes."""
    rays = _rays()
    radius = np.asarray(simulator.failure(xi, rays).radius)
    if np.isnan(radius).mean() > 0.9:
        raise InputError("This material fails on hardly any load path, so it has no failure index. Check the fit.")
    unit = np.nanmedian(radius)
    target, rays = np.nan_to_num(unit / radius.ravel()), rays.reshape(-1, 3)
    return IndexSurface(_refined(_first_planes(rays, target), rays, target) / unit, radius)


def stress_index(surface: IndexSurface, stress: Any) -> StressIndex:
    """The index of tensors (..., 3, 3). Concrete ones that it may overstate get a warning."""
    planes, radius = surface
    value, finite, middle, turn, length = map_over_rows(_index_and_ray, planes, (as_tensors(stress), 2))
    xp = array_module(value)
    excess = 1 / np.maximum(_gauge(planes, _rays().reshape(-1, 3))[0].reshape(radius.shape) * radius, 1e-9) - 1
    # In each cell between four rays, the least strength among those that are overstated.
    doubted = np.where(excess > _MARGIN * WARNED_OVERSTATEMENT, radius, np.inf)
    doubted = np.lib.stride_tricks.sliding_window_view(doubted, (2, 2)).min(axis=(2, 3))
    cell = tuple(xp.searchsorted(grid[1:-1], at) for grid, at in ((_MIDDLES, middle), (_TURNS, turn)))
    overstated = length > _NEGLIGIBLE_INDEX * xp.asarray(doubted)[cell]
    if not is_traced(value) and overstated.any():
        worst = np.lib.stride_tricks.sliding_window_view(np.nan_to_num(excess), (2, 2)).max(axis=(2, 3))[cell]
        warnings.warn(
            f"For {np.count_nonzero(overstated):,} of {overstated.size:,} stresses, the index overstates the "
            f"simulator's strength, by up to {min(np.max(worst[overstated]), 9.99):.0%}: the simulated failure surface "
            "is not convex there. They are marked as 'overstated'. Check them with failure_stress.",
            stacklevel=3,
        )
    status = xp.where(finite, Status.FAILED.value, Status.INVALID_INPUT.value).astype(np.int32)
    return StressIndex(xp.where(finite, value, np.nan), status, overstated)


def _index_and_ray(planes: Array, tensor: Array) -> tuple[Array, ...]:
    finite = jnp.isfinite(tensor).all()
    size, principal = principal_stresses(jnp.where(finite, tensor, 0))
    most, middle, least = principal
    # On the hydrostatic axis in tension the turn is -135 degrees, and it cannot be less.
    ray = (least - middle) / (least - most), jnp.arctan2(-least, -most), size * jnp.linalg.norm(principal)
    return size * gauge(planes, principal[None])[0], finite, *ray


def _rays() -> np.ndarray:
    """(middles, turns, 3) Sorted unit vectors."""
    most, least = np.broadcast_arrays(-np.cos(_TURNS), -np.sin(_TURNS), _MIDDLES[:, None])[:2]
    rays = np.sort(np.stack([most, least + _MIDDLES[:, None] * (most - least), least], axis=-1), axis=-1)
    return rays / np.linalg.norm(rays, axis=-1, keepdims=True)


def _first_planes(rays: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Facets of the points' hull, chosen one by one where those so far overstate most."""
    points = rays / np.maximum(target, 1 / _REACH**3)[:, None]
    hull = scipy.spatial.ConvexHull(
        np.vstack([points[:, order] for order in permutations(range(3))]), qhull_options="QJ"
    ).equations
    facets = hull[np.all(np.diff(hull[:, :3]) >= -1e-6, axis=1)]
    facets = np.sort(facets[:, :3] / -facets[:, 3:], axis=1)
    products = rays @ facets.T * _weights(target)[:, None]
    chosen, reached = [], np.zeros(len(rays))
    for _ in range(_PLANES):
        chosen.append(
            np.sum(np.maximum(products - reached[:, None], 0) * (products.max(1) - reached)[:, None], 0).argmax()
        )
        reached = np.maximum(reached, products[:, chosen[-1]])
    planes = facets[chosen]
    return planes * np.median(target[target > 0] / np.maximum(_gauge(planes, rays)[0][target > 0], 1e-9))


def _refined(first: np.ndarray, rays: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The planes that fit best. Each is kept sorted, and large errors count by their size and not by its square."""
    # A ray that does not fail may lie beside one that does, and understating its strength does little harm.
    weights, sizes = (
        _weights(target) * np.where(target > 0, 1, 0.1),
        _MOVE * np.linalg.norm(first, axis=1, keepdims=True),
    )

    def planes_at(point: np.ndarray) -> np.ndarray:
        return first + sizes * _WIDTH * (point.reshape(first.shape) - 0.5)

    def linearised(point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The terms, their slopes by the gauge, and its slopes by the planes' products."""
        value, shares = _gauge(np.sort(planes_at(point), axis=1), rays)
        errors = (value - target) * weights / _SMALL_ERROR
        caution, softening = np.where(errors < 0, _CAUTION, 1), np.hypot(1, errors)
        factors = np.sqrt(2 * caution / (1 + softening))
        return factors * errors, caution / (softening * factors) * weights / _SMALL_ERROR, shares

    def terms(points: np.ndarray) -> np.ndarray:
        return np.array([linearised(point)[0] for point in points])

    def slopes(points: np.ndarray, *_: object) -> np.ndarray:
        rates, shares = linearised(points[0])[1:]
        ranks = np.argsort(np.argsort(planes_at(points[0]), axis=1), axis=1)
        return ((rates[:, None] * shares)[..., None] * rays[:, ranks] * sizes).reshape(1, len(rays), -1)

    objective = Objective(terms, Cost.of([], len(rays)), _WIDTH, slopes, tries=_ITERATIONS)
    return np.sort(planes_at(descend(objective, np.full((1, first.size), 0.5), _ITERATIONS).points[0]), axis=1)


def _weights(target: np.ndarray) -> np.ndarray:
    return 1 / np.hypot(target, 1 / _REACH)


def _gauge(planes: np.ndarray, rays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``gauge`` with its derivatives by the products, in NumPy, which needs no compiling."""
    products = np.maximum(rays @ planes.T, 0)
    top = np.maximum(products.max(axis=1, keepdims=True), 1e-300)
    value = top * np.linalg.norm(products / top, POWER, axis=1, keepdims=True)
    return value[:, 0], (products / np.maximum(value, top)) ** (POWER - 1)
