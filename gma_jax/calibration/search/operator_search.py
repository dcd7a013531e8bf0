"""Finding the most probable material by an operator's gradients, and ending on the simulator."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gma_jax.calibration.posterior.operator_posterior import OperatorPosterior
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.search.descent import spread_out
from gma_jax.calibration.search.with_prior import CLOSE_COST, at_best_scale, descend
from gma_jax.data import material_of

_DRAWS, _FIRST_STEPS, _FURTHER_STEPS = 7, 8, 30
_ENDS, _DISTINCT = 3, 0.03
# Each round of the ending descends this far on the corrected operator, and keeps these stages in case it went too far.
_ROUNDS, _STAGES = 6, (1, 2, 5)
# In twice the log probability.
_LEAST_GAIN = 0.1


def search_operator(posterior: OperatorPosterior, step: Callable[[], None]) -> np.ndarray:
    """The best distinct ends (m, d) of descents from the prior's centre and from draws. There may be none."""
    problem, prior = posterior.problem, posterior.prior
    sample, random = replace(posterior, problem=problem.sample()), np.random.default_rng(problem.seed)
    draws = random.multivariate_normal(prior.centre, prior.covariance, round(_DRAWS * problem.effort))
    starts = at_best_scale(sample, material_of(problem.unknowns.law, np.vstack([prior.centre, draws])))
    points, _ = descend(sample, starts, _FIRST_STEPS, step)
    points, costs = descend(sample, points[: (len(points) + 1) // 2], _FURTHER_STEPS, step)
    points = points[np.isfinite(costs) & (costs <= costs[0] + CLOSE_COST)]
    return points[spread_out(points, _ENDS, _DISTINCT)]


def corrected(
    exact: Posterior, points: np.ndarray, operator: OperatorPosterior, step: Callable[[], None]
) -> np.ndarray:
    """The optimum of ``exact``, from the best of these points.

    The operator is shifted to agree with the simulator at the current point. It proposes, and the simulator decides.
    """
    solver = exact.problem.simulator.solver
    found = exact.terms(points, solver)
    point, terms = (rows[exact.cost(found).argmin()] for rows in (points, found))
    for _ in range(_ROUNDS if np.isfinite(exact.cost(terms)) else 0):
        step()
        model, stages = operator.anchored(point, terms), [point[None]]
        for iterations in _STAGES:
            stages.append(descend(model, stages[-1], iterations, lambda: None)[0])
        before = exact.cost(terms)
        for trial in reversed(stages[1:]):
            if before - model.cost(model.terms(trial))[0] < _LEAST_GAIN / 2:
                break
            if exact.cost(judged := exact.terms(trial, solver)[0]) < before:
                point, terms = trial[0], judged
                break
        if before - exact.cost(terms) < _LEAST_GAIN:
            break
    return point
