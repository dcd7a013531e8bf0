"""From a problem to its best material, by the search that suits it and with a solver that is fine enough."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from gma_jax.calibration.posterior.operator_model import PATHS, OperatorModel
from gma_jax.calibration.posterior.operator_posterior import OperatorPosterior
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.settings import CalibrationOptions
from gma_jax.calibration.search.operator_search import corrected, search_operator
from gma_jax.calibration.search.with_prior import most_probable, polished
from gma_jax.calibration.search.without_prior import SearchResult, refine, solve, solve_as_paper
from gma_jax.data import Prior
from gma_jax.micromechanics import (
    SOLVERS,
    Convergence,
    elastic_constants,
    measure_convergence,
    origin_of,
    run_axial_tests,
)

# Where the operator misses the simulator's strengths by more than this RMS, its slopes cannot be trusted either.
_TRUSTED_DEFECT = 0.015


class SolvedProblem(NamedTuple):
    """A problem under the solver that was chosen for it, and its best point of the unit cube."""

    problem: Problem
    best: np.ndarray
    convergence: Convergence | None
    search: Posterior | SearchResult
    """What the search leaves for finding intervals."""


def solve_problem(
    problem: Problem,
    options: CalibrationOptions,
    prior: Prior | None,
    operator: OperatorModel | None,
    step: Callable[[], None],
) -> SolvedProblem:
    """Search with a cheap model, and then move to the optimum of the solver that ``options.order`` asks for."""
    if prior is not None:
        return _solve_with_prior(Posterior(problem, prior), operator, options, step)
    solution = solve_as_paper(problem, fit_scale=problem.unit != "S") if options.method == "paper" else solve(problem)
    if options.order is None:
        return SolvedProblem(problem, solution.best, None, solution)
    convergence = _convergence(problem, solution.best, options)
    problem = problem.using(convergence.solver)
    solution = refine(problem, solution, iterations=0 if options.method == "paper" else 8)
    return SolvedProblem(problem, solution.best, convergence, solution)


@contextmanager
def compiling_ahead(problem: Problem, ahead: bool) -> Iterator[None]:
    """Meanwhile, load or compile what choosing a solver and building the fit will need. The search needs one core."""
    xi, law = problem.unknowns.decode(np.full((1, len(problem.unknowns.names)), 0.5)), problem.unknowns.law
    calls: list[Callable[[], object]] = [
        *(partial(problem.simulator.using(solver).failure, xi, [1, 1, 1]) for solver in SOLVERS),
        partial(origin_of, law),
        partial(elastic_constants, law, xi),
        partial(run_axial_tests, law, SOLVERS[0].order, xi, 0, 0, -1),
    ]

    def build(call: Callable[[], object]) -> None:
        with jax.enable_x64(True):
            call()

    with ThreadPoolExecutor(1) as thread:
        for call in calls if ahead else ():
            thread.submit(build, call)
        try:
            yield
        finally:
            thread.shutdown(cancel_futures=True)


def _solve_with_prior(
    posterior: Posterior, model: OperatorModel | None, options: CalibrationOptions, step: Callable[[], None]
) -> SolvedProblem:
    """On the operator, which knows no curves. Where it cannot be trusted, the simulator searches too."""
    problem, found = posterior.problem, []
    if model is not None and problem.curves is None and problem.unknowns.names:
        operator = OperatorPosterior(problem, posterior.prior, model)
        if len(points := search_operator(operator, step)):
            found.append(_converged(posterior, points, options, partial(corrected, operator=operator, step=step)))
            if _is_trusted(operator, found[0]):
                return found[0]
    found.append(_converged(posterior, most_probable(posterior, step), options, partial(polished, step=step)))
    return min(found, key=lambda one: posterior.cost(posterior.terms(one.best[None], one.problem.simulator.solver))[0])


def _converged(
    posterior: Posterior,
    points: np.ndarray,
    options: CalibrationOptions,
    descend: Callable[[Posterior, np.ndarray], np.ndarray],
) -> SolvedProblem:
    """The last descent moves the material, so its error is measured again, and may call for a finer rule still."""
    problem = posterior.problem
    convergence, solver = _convergence(problem, points[0], options), None
    while convergence.solver != solver:
        solver = convergence.solver
        posterior = replace(posterior, problem=problem.using(solver))
        points = descend(posterior, points)[None]
        convergence = _convergence(problem, points[0], options, solver.order)
    return SolvedProblem(posterior.problem, points[0], convergence, posterior)


def _is_trusted(operator: OperatorPosterior, solved: SolvedProblem) -> bool:
    problem, point = solved.problem, solved.best[None]
    residuals, leaders = problem.residuals(point)[0], problem.strengths.clusters(PATHS)[0]
    defect = np.sqrt(np.mean((residuals[leaders] - operator.terms(point)[0, leaders]) ** 2))
    is_inside = operator.model.surrogate.encoding.covers(problem.unknowns.decode(point))[0]
    return bool(is_inside and np.isfinite(residuals).all() and defect <= _TRUSTED_DEFECT)


def _convergence(problem: Problem, point: np.ndarray, options: CalibrationOptions, least: int = 0) -> Convergence:
    law, tangent, strength, _ = problem.simulator
    order = options.order if isinstance(options.order, int) else None
    return measure_convergence(problem.unknowns.decode(point[None])[0], tangent, law, strength, order, least)
