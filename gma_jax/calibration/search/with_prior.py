"""Finding the most probable material: descents on a coarse solver, and then on the fit's own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gma_jax.calibration.posterior.posterior import COARSE_SOLVER, Posterior, first_probes, fitting_probes
from gma_jax.calibration.search.descent import damped_steps
from gma_jax.data import material_of
from gma_jax.errors import InputError
from gma_jax.micromechanics import Solver

_DRAWS = 4
_FIRST_STEPS, _FURTHER_STEPS, _STEPS_ON_ALL, _LAST_STEPS = 5, 20, 8, 15
MOST_STEPS = _FIRST_STEPS + _FURTHER_STEPS + _STEPS_ON_ALL + _LAST_STEPS
# Slopes on this rule are good enough for any finer one.
_SLOPE_SOLVER = Solver(order=65, refinement=2)
# It also screens the trials for a finer rule, which then judges only this many.
_JUDGED = 3
# In the logarithms of the parameters.
_LONGEST_MOVE = 0.8
# Each iteration tries these multiples of the damping that did best in the last one.
_DAMPING_FACTORS, _FIRST_DAMPING, _DAMPING_RANGE = np.array([1 / 6, 1, 6]), 6.0, (1.0, 1000.0)
# This much damping moves only what the tests fix well, so it leads back to the floor of a valley.
_RETURNS, _RETURN_DAMPING = 3, 50.0
# A smaller gain, in twice the log probability, is no progress. Noise can spoil a step, so a descent gets a few tries.
_LEAST_GAIN, _TRIES = 0.05, 3
# An end that is less probable than the best by this much is not worth the finer solver.
CLOSE_COST = 6
# An end that the finer solver finds less probable by this much lies beyond an edge.
_CLIFF = 30
_RETREATS, _SIDESTEPS = np.array([0.01, 0.03, 0.1, 0.3, 1]), (-0.1, -0.03, 0.03, 0.1)


def most_probable(posterior: Posterior, step: Callable[[], None]) -> np.ndarray:
    """The best ends (m, d) of descents from the prior's centre and from draws, by the coarse solver."""
    problem, prior, law = posterior.problem, posterior.prior, posterior.problem.unknowns.law
    if not problem.unknowns.names:
        return np.zeros((1, 0))
    sample, random = replace(posterior, problem=problem.sample()), np.random.default_rng(problem.seed)
    draws = random.multivariate_normal(prior.centre, prior.covariance, round(_DRAWS * problem.effort))
    starts = at_best_scale(sample, material_of(law, np.vstack([prior.centre, draws])))
    points, costs = descend(sample, starts, _FIRST_STEPS, step)
    if not np.isfinite(costs[0]):
        raise InputError(
            f"No {prior.name} that was tried fails on every measured path. Check the sign and the columns."
        )
    points, costs = descend(sample, points[: (len(points) + 1) // 2], _FURTHER_STEPS, step)
    if sample.problem is not problem:
        points, costs = descend(posterior, points[:1], _STEPS_ON_ALL, step)
    return points[costs <= costs[0] + CLOSE_COST]


def polished(posterior: Posterior, points: np.ndarray, step: Callable[[], None]) -> np.ndarray:
    """The optimum under the problem's own solver, from the best of these points."""
    solver = posterior.problem.simulator.solver
    costs = posterior.cost(posterior.terms(points, solver))
    if points.size and not costs.min() < posterior.cost(posterior.terms(points)).min() + _CLIFF:
        # The coarse rule may find a peak on a path where the finer one has none. Look nearby, and towards the centre.
        centre = at_best_scale(posterior, material_of(posterior.problem.unknowns.law, posterior.prior.centre[None]))
        sidesteps = np.vstack([size * np.diag(1 / posterior.problem.unknowns.log_widths) for size in _SIDESTEPS])
        points = np.clip(
            points[0] + np.vstack([0 * points[0], sidesteps, _RETREATS[:, None] * (centre - points[0])]), 0, 1
        )
        costs = posterior.cost(posterior.terms(points, solver))
    start = points[[costs.argmin()]]
    return descend(posterior, start, _LAST_STEPS if start.size else 0, step, solver)[0][0]


def at_best_scale(posterior: Posterior, xi: np.ndarray) -> np.ndarray:
    """Materials of these shapes, resized to the tests. Confinement does not grow with them, so it takes a few turns."""
    unknowns, strengths = posterior.problem.unknowns, posterior.problem.strengths
    points = unknowns.encode(xi * np.where(unknowns.law.lengths, np.median(strengths.radius) / 5, 1))
    for _ in range(5):
        excess = np.nan_to_num(posterior.terms(points)[:, : len(strengths)], nan=1).mean(axis=1)
        points = unknowns.rescaled(points, np.exp(-1.3 * excess))
    return points


def descend(
    posterior: Posterior, starts: np.ndarray, iterations: int, step: Callable[[], None], solver: Solver = COARSE_SOLVER
) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from all starts at once. Gives points and costs, ranked."""
    points, terms = starts.copy(), posterior.terms(starts, solver)
    dampings, probes = np.full(len(points), _FIRST_DAMPING), first_probes(points)
    tries = np.where(np.isfinite(posterior.cost(terms)), _TRIES, 0)
    cheap = _SLOPE_SOLVER if solver.order > _SLOPE_SOLVER.order else solver
    for _ in range(math.ceil(iterations * min(posterior.problem.effort, 1) ** 0.5)):
        if not (active := np.flatnonzero(tries)).size:
            break
        step()
        here, values = points[active], terms[active]
        slopes = posterior.slopes(here, probes[active], cheap)
        probes[active] = fitting_probes(posterior.weights(values)[..., None] * slopes)
        tried = dampings[active, None] * _DAMPING_FACTORS
        trials, trial_terms = _trials(posterior, here, values, slopes, tried, cheap)
        if cheap != solver:
            trial_terms = _judged(posterior, trials, trial_terms, solver)
        best = np.arange(len(active)), posterior.cost(trial_terms).argmin(axis=1)
        gain = posterior.cost(values) - posterior.cost(trial_terms[best])
        points[active[gain > 0]], terms[active[gain > 0]] = trials[best][gain > 0], trial_terms[best][gain > 0]
        dampings[active] = np.clip(
            np.where(gain > 0, np.tile(tried, 1 + _RETURNS)[best], 2 * tried[:, -1]), *_DAMPING_RANGE
        )
        tries[active] = np.where(gain > _LEAST_GAIN, _TRIES, tries[active] - 1)
    order = np.argsort(posterior.cost(terms), kind="stable")
    return points[order], posterior.cost(terms)[order]


def _trials(
    posterior: Posterior, here: np.ndarray, terms: np.ndarray, slopes: np.ndarray, dampings: np.ndarray, solver: Solver
) -> tuple[np.ndarray, np.ndarray]:
    """Trial points (m, j, d) and their terms: a step for each damping (m, t), and returns to the curved valley.

    ``terms`` may come from a finer solver. Its difference from this one is then carried along.
    """
    count, widths = dampings.shape[1], posterior.problem.unknowns.log_widths
    weights = np.repeat(posterior.weights(terms), count, axis=0)
    defects = (
        0 if solver == COARSE_SOLVER else np.repeat(np.nan_to_num(terms - posterior.terms(here, solver)), count, 0)
    )
    jacobians = weights[..., None] * np.repeat(slopes, count, axis=0)

    def step(points: np.ndarray, values: np.ndarray, damping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        moved = damped_steps(points, weights * np.nan_to_num(values), jacobians, damping, _LONGEST_MOVE, widths)[:, 0]
        return moved, posterior.terms(moved, solver) + defects

    steps = [step(np.repeat(here, count, axis=0), np.repeat(terms, count, axis=0), dampings.reshape(-1, 1))]
    for _ in range(_RETURNS):
        steps.append(step(*steps[-1], np.maximum(dampings.reshape(-1, 1), _RETURN_DAMPING)))
    points, values = (
        np.hstack([rows.reshape(len(here), count, -1) for rows in kind]) for kind in zip(*steps, strict=True)
    )
    return points, values


def _judged(posterior: Posterior, trials: np.ndarray, screened: np.ndarray, solver: Solver) -> np.ndarray:
    """The terms (m, j, n + k) of the most promising trials by this solver, and NaN for the rest."""
    chosen = np.arange(len(trials))[:, None], np.argsort(posterior.cost(screened), axis=1)[:, :_JUDGED]
    terms = np.full(screened.shape, np.nan)
    terms[chosen] = posterior.terms(trials[chosen].reshape(-1, trials.shape[2]), solver).reshape(
        len(trials), _JUDGED, -1
    )
    return terms
