"""What a posterior sample says of the strength on any path. The fit's own model evaluates its materials."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from gma_jax.calibration.problem.scatter import scatter_kinds
from gma_jax.calibration.records import PosteriorSample
from gma_jax.errors import InputError
from gma_jax.laboratory import StressStates
from gma_jax.micromechanics import Simulator, Solver, StrengthModel, as_paths, is_traced

CHARACTERISTIC_SHARE = 0.05
MAX_PATHS = 5000
# The draws only show how the strength changes, for which no finer rule is needed.
_FINEST_ORDER = 131
_SPECIMENS = np.array([NormalDist().inv_cdf((rank + 0.5) / 41) for rank in range(41)])
_SPECIMENS /= _SPECIMENS.std()
# On a leg that is more across the stress than this, scatter is that of the deviator, as for tests in extension.
_LEAST_ALIGNMENT = 0.3


class StrengthInterval(NamedTuple):
    """Principal stresses (..., 3) at failure, on each path. NaN where that share of the materials does not fail."""

    stress: np.ndarray
    """The failure stress of the best fit."""
    lower: np.ndarray
    """The weaker end of the interval, which the load reaches first. In compression it is the less negative one."""
    upper: np.ndarray


class PathDraws(NamedTuple):
    """Where a fit and its m draws fail on n paths, as distances along the last leg. No failure is infinitely far."""

    best: np.ndarray
    """(n, 3) The fit's failure stress."""
    start: np.ndarray
    direction: np.ndarray
    """(n, 3) Of the last leg, and of unit length."""
    distance: np.ndarray
    """(m, n)"""
    scatter: np.ndarray
    """(m, n) That of each path's kind of test."""

    @classmethod
    def of(
        cls,
        model: StrengthModel,
        xi: Any,
        sample: PosteriorSample,
        corners: Any,
        direction: Any,
        solver: Solver | None = None,
    ) -> "PathDraws":
        """For corners (n, k, 3) and directions (n, 3), with any normals after them. ``solver`` is for the draws."""
        cheaper: StrengthModel = model
        if isinstance(model, Simulator):
            cheaper = model.using(solver or model.solver.changed(order=min(model.solver.order, _FINEST_ORDER)))
        oriented, direction = direction, direction[:, :3] / np.linalg.norm(direction[:, :3], axis=-1, keepdims=True)
        start = corners[:, -1] if corners.size else np.zeros_like(direction)
        stress = cheaper.stress(np.array([xi, *sample.scaled_xi]), corners, oriented)
        best = stress[0] if cheaper == model else model.stress(np.array([xi]), corners, oriented)[0]
        distance = np.sum((stress[1:] + np.nan_to_num(best - stress[0]) - start) * direction, axis=-1)
        is_released = (start.max(axis=1) < 0) & (direction.min(axis=1) >= 0)
        kinds = scatter_kinds(StressStates.of(np.where(np.isnan(best), direction, best)), is_released, True)
        scatter = np.transpose([sample.scatter_of(kind) for kind in kinds])
        return cls(best, start, direction, np.where(np.isnan(distance), np.inf, distance), scatter)

    def quantiles(self, shares: Any, of_specimens: bool) -> np.ndarray:
        """The stresses (shares, n, 3) by which these shares have failed: of specimens, or of mean strengths."""
        distance = self.distance
        if of_specimens:
            factors = np.expm1(_SPECIMENS[:, None, None] * self.scatter)
            distance = (distance + factors * self.lever).reshape(-1, distance.shape[1])
        distance = np.quantile(distance, shares, axis=0, method="inverted_cdf")
        return self.start + np.where(np.isinf(distance), np.nan, distance)[..., None] * self.direction

    @property
    def lever(self) -> np.ndarray:
        """(m, n) The distance by which failure moves for a unit of ``ln r``."""
        distance = np.where(np.isinf(self.distance), 0, self.distance)
        stress = self.start + distance[..., None] * self.direction
        length, along = np.linalg.norm(stress, axis=-1), np.sum(stress * self.direction, axis=-1)
        is_aligned = along > _LEAST_ALIGNMENT * length
        return np.where(is_aligned, length**2 / np.where(is_aligned, along, 1), np.abs(distance))


def strength_quantiles(
    draws_on: Callable[..., PathDraws], direction: Any, via: Any, normal: Any, shares: Any, of_specimens: bool
) -> list[np.ndarray]:
    """The fit's own failure stress (..., 3) and one for each share, on paths as ``failure_stress`` takes them."""
    direction, corners = as_paths(direction, via)
    if is_traced((direction, corners)):
        raise InputError("Intervals are not computed under jit or vmap. Give all the paths in one call.")
    try:
        batch = np.broadcast_shapes(direction.shape[:-1], corners.shape[:-2], np.shape(normal)[:-1])
    except ValueError:
        others = "" if normal is None else f", with bedding_normal {normal.shape},"
        raise InputError(f"direction {direction.shape} and via {corners.shape}{others} do not broadcast.") from None
    if not 0 < (count := int(np.prod(batch))) <= MAX_PATHS:
        raise InputError(f"There are {count:,} paths. Give from 1 to {MAX_PATHS:,} a call.")
    corners = np.broadcast_to(corners, (*batch, *corners.shape[-2:])).reshape(count, *corners.shape[-2:])
    parts = [np.broadcast_to(part, (*batch, 3)).reshape(count, 3) for part in (direction, normal) if part is not None]
    draws = draws_on(corners, np.hstack(parts))
    return [stress.reshape(*batch, 3) for stress in (draws.best, *draws.quantiles(shares, of_specimens))]
