"""Fitting a classical criterion with the same misfit, along the same paths."""

from collections.abc import Callable
from itertools import product

import numpy as np
import scipy

from gma_jax.calibration.classical.criteria import Criterion
from gma_jax.calibration.problem.strengths import Strengths, misfit

_NEWTON_STEPS = 60
# With more tests than this, a fit to a sample of them takes the place of the many starts.
_SAMPLE_TESTS = 500
# A path that has not failed at this many times the measured stress counts as never failing.
_NEVER = 1e3


def criterion_residuals(criterion: Criterion, strengths: Strengths, strength: float, *shape: float) -> np.ndarray:
    """``ln(r_model / r_measured)`` (n,) along each test's path; infinite where the criterion never fails."""
    corners, direction, source = strengths.paths
    direction = direction[:, :3]  # These criteria know no bedding.

    def load(stress: np.ndarray) -> np.ndarray:
        s3, s2, s1 = np.moveaxis(np.sort(-stress, axis=-1), -1, 0)
        return criterion.equivalent(s1, s2, s3, *shape) / strength

    farthest = _NEVER * strengths.radius.max()
    if corners.size:
        stops = np.concatenate([0 * corners[:, :1], corners, corners[:, -1:] + farthest * direction[:, None]], axis=1)
        outside = load(stops) >= 1
        fails, leg_end = outside.any(axis=1), outside.argmax(axis=1)
        start, end = (stops[fails, leg_end[fails] - back] for back in (1, 0))
        failure = np.full((len(stops), 3), np.nan)
        failure[fails] = _crossing(load, start, end)
    else:
        rate = load(direction)
        failure = direction / np.where(rate * farthest >= 1, rate, np.nan)[:, None]
    return np.nan_to_num(strengths.residuals(failure[source]), nan=np.inf)


def fit_criterion(criterion: Criterion, strengths: Strengths) -> tuple[float, ...]:
    """The strength and shape of least misfit."""
    s3, s2, s1 = np.sort(-strengths.stress, axis=-1).T
    typical = float(np.median(strengths.radius))

    def residuals(values: np.ndarray) -> np.ndarray:
        found = criterion_residuals(criterion, strengths, typical * np.exp(values[0]), *values[1:])
        return np.minimum(found, np.log(_NEVER))

    def start_at(shape: tuple[float, ...]) -> np.ndarray:
        equivalent = np.maximum(criterion.equivalent(s1, s2, s3, *shape) / typical, 1 / _NEVER)
        return np.array([np.log(equivalent).mean(), *shape])

    if len(strengths) > _SAMPLE_TESTS:
        strength, *shape = fit_criterion(criterion, strengths.sample(_SAMPLE_TESTS))
        start = np.array([np.log(strength / typical), *shape])
    else:
        # Tests may leave a parameter open, as compression does ft. Of starts that tie, one off the bounds comes first.
        axes = [[*values[1:], values[0]] for values in criterion.shapes.values()]
        start = min(map(start_at, product(*axes)), key=lambda values: round(float(misfit(residuals(values))), 9))
    bounds = [[limit, *(values[side] for values in criterion.shapes.values())] for limit, side in ((-30, 0), (30, -1))]
    log_strength, *shape = scipy.optimize.least_squares(residuals, start, bounds=bounds, x_scale="jac", max_nfev=100).x
    return typical * float(np.exp(log_strength)), *map(float, shape)


def _crossing(load: Callable[[np.ndarray], np.ndarray], start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Where ``load`` reaches 1 between stresses (n, 3) inside and outside.

    Not every criterion is convex, but each is while the stresses keep their order, as they do along a leg. Newton's
    method therefore comes down from outside without passing the one crossing.
    """
    share = np.ones(len(start))
    for _ in range(_NEWTON_STEPS):
        here, behind = load(start + np.multiply.outer([1, 1 - 1e-7], share)[..., None] * (end - start))
        change = np.divide(1e-7 * (here - 1), here - behind, out=np.zeros(len(share)), where=here > behind)
        share = share * np.maximum(1 - change, 1e-6)
        if np.all(np.abs(change) < 1e-9):
            break
    return start + share[:, None] * (end - start)
