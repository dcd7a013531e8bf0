"""Finding the most probable layered rock, or an isotropic one if the tests show no weak plane."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.search.with_prior import correct, explore
from gma_jax.data import BEDDING_NAMES, NO_WEAK_PLANE
from gma_jax.errors import InputError

_DRAWS = 7
# A weak plane shows in tests between these angles to its normal, beside tests at other angles.
SLIDING_ANGLES = (40, 75)
# In twice the log probability. The bedding's further parameters must gain this much, or they have only fitted scatter.
_LEAST_EVIDENCE = 4.0


def solve_layered(layered: Posterior, step: Callable[[], None]) -> tuple[Posterior, np.ndarray]:
    """The posterior that the tests favour, and its best point."""
    point, cost = _optimum(layered, _DRAWS, step)
    if not np.isfinite(cost):
        raise InputError("No layered rock that was tried fails on every measured path. Check the sign and the columns.")
    if _could_be_isotropic(layered):
        isotropic = _without_weak_plane(layered)
        if (other := _optimum(isotropic, 1, step))[1] < cost + _LEAST_EVIDENCE:
            return isotropic, other[0]
    return layered, point


def _optimum(posterior: Posterior, draws: int, step: Callable[[], None]) -> tuple[np.ndarray, float]:
    guide = posterior.guide()
    if not len(points := explore(guide, draws, step)):
        return points, np.inf
    point, terms = correct(posterior, guide, points, step)
    return point, float(posterior.cost(terms))


def _could_be_isotropic(layered: Posterior) -> bool:
    """Only tests that would have shown a weak plane can rule it out. A user's own bounds on the bedding stand."""
    unknowns, angles = layered.problem.unknowns, layered.problem.strengths.angles
    assert angles is not None
    is_free = all(
        unknowns.bounds[name] == (lower, upper)
        for name, lower, upper, _ in unknowns.law.parameters
        if name in BEDDING_NAMES
    )
    slides = (angles >= SLIDING_ANGLES[0]) & (angles <= SLIDING_ANGLES[1])
    return bool(is_free and slides.any() and not slides.all() and len(np.unique(angles.round())) >= 3)


def _without_weak_plane(layered: Posterior) -> Posterior:
    """The bedding is held where it does nothing, and its prior is moved there so that this costs nothing."""
    problem, prior = layered.problem, layered.prior
    is_bedding = np.isin(list(prior.median), BEDDING_NAMES)
    covariance = np.where(np.equal.outer(is_bedding, is_bedding), prior.covariance, 0)
    prior = prior.changed(median=prior.median | NO_WEAK_PLANE, covariance=covariance)
    return replace(layered, problem=replace(problem, unknowns=problem.unknowns.holding(NO_WEAK_PLANE)), prior=prior)
