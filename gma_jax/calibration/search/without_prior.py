"""Finding the material of least misfit anywhere within the bounds, with no prior to guide the search."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy

from gma_jax import inverse
from gma_jax.calibration.descent import Terms, spread_out
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.strengths import SEARCH_TESTS, Strengths, misfit
from gma_jax.calibration.search.landscape import Landscape
from gma_jax.data import Dataset
from gma_jax.errors import InputError
from gma_jax.micromechanics import Solver
from gma_jax.surrogate import Surrogate

FINE_SOLVER = Solver(order=65, refinement=2)
# A misfit below this is the simulator's own error.
_EXACT_MISFIT = 3e-4
# How much worse the finer solver may find a fit before it counts as leaning on a numerical accident.
_FRAGILE_MISFIT = 1e-3
_SURROGATE_STARTS, _SURROGATE_ITERATIONS = 32, 200


class SearchResult(NamedTuple):
    """Points of the unit cube."""

    best: np.ndarray
    minima: np.ndarray
    """Where the descents ended."""
    landscape: Landscape


def solve(problem: Problem) -> SearchResult:
    """Start from the surrogate's optima and from a scatter of simulations, and refine several on the simulator."""
    size, count = len(problem.unknowns.names), len(problem.strengths)
    random = np.random.default_rng(problem.seed)
    if size == 0:
        return SearchResult(np.zeros(0), np.zeros((0, 0)), Landscape(problem.residuals))
    sample = problem.sample()
    landscape = Landscape(sample.residuals)
    # Each unknown past the paper's four widens the search. A laboratory's path costs twice a ray.
    effort = problem.effort * 1.4 ** max(size - 4, 0) * (1 if problem.strengths.loading == "ray" else 0.5)

    scattered = _at_best_scale(sample, random.random((round(400 * effort) + 20, size)))
    starts = scattered[spread_out(scattered, round(10 * effort) + 1, 0.15)]
    if problem.surrogate is not None:
        proposed = _at_best_scale(sample, _surrogate_optima(sample, problem.surrogate))
        starts = np.concatenate([proposed[spread_out(proposed, 4, 0.05)], starts])
    minima = landscape.descend(starts, len(sample.strengths), 15)
    if not len(minima):
        raise InputError("No material within the bounds fails on every measured path. Widen the bounds.")
    if landscape.ranked()[1][0] > _EXACT_MISFIT:
        seen = landscape.ranked()[0]
        population = np.concatenate([seen[spread_out(seen, 8 * size, 0.06)], scattered[:5]])
        evolved = _evolve(landscape.misfits, population, round(30 * effort) + 1, random)
        starts = evolved[spread_out(evolved, 3, 0.03)]
        minima = np.concatenate([landscape.descend(starts, len(sample.strengths), 10), minima])
    if sample is not problem:
        landscape = Landscape(problem.residuals)
        minima = landscape.descend(minima[spread_out(minima, 3 if count < 1000 else 1, 0.05)], count, 6)
    return SearchResult(_robust_best(problem, landscape, random), minima, landscape)


def solve_as_paper(problem: Problem, fit_scale: bool) -> SearchResult:
    """The paper's identification from ten starts. The simulator only judges between them."""
    assert problem.surrogate is not None
    fit_scale |= problem.surrogate.encoding.any_scale
    found = _identify(problem, problem.surrogate, fit_scale=fit_scale, seed=problem.seed)
    landscape = Landscape(problem.residuals)
    return SearchResult(found[np.argmin(landscape.misfits(found))], found, landscape)


def refine(problem: Problem, solution: SearchResult, iterations: int) -> SearchResult:
    """The solution under the problem's solver, from one that another solver found."""
    landscape, starts = Landscape(problem.residuals), np.concatenate([solution.best[None], solution.minima])
    minima = landscape.descend(starts[spread_out(starts, 3, 0.05)], len(problem.strengths), iterations)
    return SearchResult(minima[0] if len(minima) else solution.best, minima, landscape)


def _identify(problem: Problem, surrogate: Surrogate, **options: Any) -> np.ndarray:
    """Where projected Adam ends on the problem's plane stresses, in the unit cube."""
    space = surrogate.encoding.space
    target = Dataset.from_clouds(space, [space.lower], [problem.strengths.in_plane()])
    # Own angles pad to a few widths, so another file seldom needs compiling.
    target = replace(target, angles=target.angles[None]).padded(1)
    found = inverse.descend_from_starts(surrogate, target, **options)
    xi, scale = np.asarray(found.xi)[0], np.asarray(found.scale)[0]
    return problem.unknowns.encode(xi * np.where(problem.unknowns.law.lengths, scale[:, None], 1))


def _surrogate_optima(problem: Problem, surrogate: Surrogate) -> np.ndarray:
    space = surrogate.encoding.space
    starts = space.from_unit(np.random.default_rng(problem.seed).random((_SURROGATE_STARTS, len(space.names))))
    options = {"loss": "log", "fit_scale": True, "learning_rate": 0.05, "max_iterations": _SURROGATE_ITERATIONS}
    return _identify(problem, surrogate, starts=starts, **options)


def _at_best_scale(problem: Problem, points: np.ndarray) -> np.ndarray:
    """The points with their envelopes resized to the data, ranked."""
    unknowns, strengths = problem.unknowns, problem.strengths
    # Along rays the size of an envelope is a plain factor.
    rays = replace(problem, strengths=Strengths(strengths.stress, "ray"))
    residuals = rays.residuals(points)
    offsets = np.nan_to_num(residuals.mean(axis=1))
    points = unknowns.rescaled(points, np.exp(-offsets))
    exact = unknowns.free_scale and strengths.loading == "ray"
    return points[
        np.argsort(misfit(residuals - offsets[:, None] if exact else problem.residuals(points)), kind="stable")
    ]


def _robust_best(problem: Problem, landscape: Landscape, random: np.random.Generator) -> np.ndarray:
    """The best point that a finer solver agrees with. An optimum on the very edge of a jump may not be one."""

    def worse_of_both(points: np.ndarray) -> np.ndarray:
        return np.maximum(landscape.misfits(points), misfit(problem.using(FINE_SOLVER).residuals(points)))

    points, misfits = landscape.ranked()
    if len(problem.strengths) > 4 * SEARCH_TESTS or worse_of_both(points[:1])[0] < misfits[0] + _FRAGILE_MISFIT:
        return points[0]
    size = points.shape[1]
    near = np.concatenate([points[spread_out(points, 3 * size, distance)] for distance in (0.003, 0.02)] * 2)
    return _evolve(worse_of_both, near[: max(6 * size, 5)], 8, random)[0]


def _evolve(misfits: Terms, population: np.ndarray, generations: int, random: np.random.Generator) -> np.ndarray:
    """Differential evolution, which can follow the edge of a jump where descent stalls. Gives points, ranked."""
    result = scipy.optimize.differential_evolution(
        lambda columns: np.minimum(misfits(columns.T), 1e3),
        [(0, 1)] * population.shape[1],
        strategy="currenttobest1bin",
        maxiter=generations,
        tol=1e-3,
        atol=1e-5,
        mutation=(0.3, 0.9),
        recombination=0.9,
        rng=random,
        polish=False,
        init=population,
        updating="deferred",
        vectorized=True,
    )
    return result.population[np.argsort(result.population_energies, kind="stable")]
