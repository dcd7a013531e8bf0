"""From a problem to its best material, by the search that suits it and with a solver that is fine enough."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gma_jax.calibration.global_search import Solution, refine, solve, solve_as_paper
from gma_jax.calibration.posterior import Posterior
from gma_jax.calibration.posterior_search import most_probable, polished
from gma_jax.calibration.prior import Prior
from gma_jax.calibration.problem import Problem
from gma_jax.calibration.settings import CalibrationOptions
from gma_jax.micromechanics.convergence import Convergence, measure_convergence


class Solved(NamedTuple):
    """A problem under the solver that was chosen for it, and its best point of the unit cube."""

    problem: Problem
    best: np.ndarray
    convergence: Convergence | None
    search: Posterior | Solution
    """What the search leaves for finding intervals."""


def solve_problem(
    problem: Problem, options: CalibrationOptions, prior: Prior | None, unit: str | None, step: Callable[[], None]
) -> Solved:
    """Search with a cheap solver, and then move to the optimum of the one that ``options.order`` asks for."""
    if prior is not None:
        return _solve_with_prior(problem, options, prior, step)
    solution = solve_as_paper(problem, fit_scale=unit != "S") if options.method == "paper" else solve(problem)
    if options.order is None:
        return Solved(problem, solution.best, None, solution)
    convergence = _convergence(problem, solution.best, options)
    problem = problem.using(convergence.solver)
    solution = refine(problem, solution, iterations=0 if options.method == "paper" else 8)
    return Solved(problem, solution.best, convergence, solution)


def _solve_with_prior(problem: Problem, options: CalibrationOptions, prior: Prior, step: Callable[[], None]) -> Solved:
    """The last descent moves the material, so its error is measured again, and may call for a finer rule still."""
    points = most_probable(Posterior(problem, prior), step)
    convergence, solver = _convergence(problem, points[0], options), None
    while convergence.solver != solver:
        solver = convergence.solver
        posterior = Posterior(problem.using(solver), prior)
        points = polished(posterior, points, step)[None]
        convergence = _convergence(problem, points[0], options, solver.order)
    return Solved(posterior.problem, points[0], convergence, posterior)


def _convergence(problem: Problem, point: np.ndarray, options: CalibrationOptions, least: int = 0) -> Convergence:
    law, tangent, strength, _ = problem.simulator
    order = options.order if isinstance(options.order, int) else None
    return measure_convergence(problem.unknowns.decode(point[None])[0], tangent, law, strength, order, least)
