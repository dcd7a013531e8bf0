"""From a problem to its best material, by the search that suits it and with a solver that is fine enough."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.settings import CalibrationOptions
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.calibration.records import finite_or_none
from gma_jax.calibration.search.layered import solve_layered
from gma_jax.calibration.search.with_prior import correct, explore, polish
from gma_jax.calibration.search.without_prior import SearchResult, refine, solve, solve_as_paper
from gma_jax.data import Prior
from gma_jax.errors import InputError
from gma_jax.micromechanics import SOLVERS, Convergence, Solver, measure_convergence

# Where the operator misses the simulator's strengths by more than this RMS, its slopes cannot be trusted either.
_TRUSTED_DEFECT = 0.015
# The starts that are drawn from the prior, besides its centre.
_OPERATOR_DRAWS, _SIMULATOR_DRAWS = 7, 4


class SolvedProblem(NamedTuple):
    """A problem under the solver that was chosen for it, and its best point of the unit cube."""

    problem: Problem
    best: np.ndarray
    convergence: Convergence | None
    search: Posterior | SearchResult
    """What the search leaves for finding intervals."""

    def residuals_on(self, strengths: Strengths) -> np.ndarray:
        """(n,) The best material's, on any tests."""
        return replace(self.problem, strengths=strengths).residuals(self.best[None])[0]

    def plain_strengths(self) -> dict[str, float | None]:
        """The ``uniaxial``, ``biaxial`` and ``tensile`` ones. None if the material does not fail."""
        directions = {"uniaxial": (-1, 0, 0), "biaxial": (-1, -1, 0), "tensile": (0, 0, 1)}
        xi = self.problem.unknowns.decode(self.best[None])
        stress = self.problem.model.stress(xi, np.zeros((0, 3)), np.array(list(directions.values())))[0]
        return dict(zip(directions, map(finite_or_none, np.abs(stress).max(axis=1)), strict=True))


def solve_problem(
    problem: Problem,
    options: CalibrationOptions,
    prior: Prior | None,
    operator: OperatorModel | None,
    step: Callable[[], None],
) -> SolvedProblem:
    """Search with a cheap model, and then move to the optimum of the solver that ``options.order`` asks for."""
    if prior is not None and prior.is_layered:
        posterior, best = solve_layered(Posterior(problem, prior, problem.model), step)
        return SolvedProblem(posterior.problem, best, None, posterior)
    if prior is not None:
        return _solve_with_prior(Posterior(problem, prior, problem.simulator), operator, options, step)
    solution = solve_as_paper(problem, fit_scale=problem.unit != "S") if options.method == "paper" else solve(problem)
    if options.order is None:
        return SolvedProblem(problem, solution.best, None, solution)
    convergence = _convergence(problem, solution.best, options)
    problem = problem.using(convergence.solver)
    solution = refine(problem, solution, iterations=0 if options.method == "paper" else 8)
    return SolvedProblem(problem, solution.best, convergence, solution)


def _solve_with_prior(
    exact: Posterior, operator: OperatorModel | None, options: CalibrationOptions, step: Callable[[], None]
) -> SolvedProblem:
    """Guided by the operator, which knows no curves. Where it cannot be trusted, the coarse simulator guides too."""
    problem, ends = exact.problem, []
    if operator is not None and problem.curves is None:
        guide = exact.guide(operator)
        if len(points := explore(guide, _OPERATOR_DRAWS, step)):
            first = SOLVERS[0].changed(order=options.order) if isinstance(options.order, int) else SOLVERS[0]
            solved, terms = _converged(exact, first, points, partial(correct, guide=guide, step=step), options)
            if _is_trusted(guide, solved.best, terms):
                return solved
            ends.append(solved.best)
    if not (ends := [*explore(exact.guide(), _SIMULATOR_DRAWS, step, ends), *ends]):
        raise InputError(
            f"No {exact.prior.name} that was tried fails on every measured path. Check the sign and the columns."
        )
    # Polishing is costly, so it starts with the solver that it will probably end with.
    first = _convergence(problem, ends[0], options).solver
    return _converged(exact, first, np.array(ends), partial(polish, step=step), options)[0]


def _converged(
    exact: Posterior,
    solver: Solver,
    points: np.ndarray,
    finish: Callable[..., tuple[np.ndarray, np.ndarray]],
    options: CalibrationOptions,
) -> tuple[SolvedProblem, np.ndarray]:
    """The optimum and its terms. Finishing moves the material, so its error may then call for a finer solver."""
    while True:
        exact = exact.using(solver)
        point, terms = finish(exact, points=points)
        convergence = _convergence(exact.problem, point, options, solver.order)
        if convergence.solver == solver:
            return SolvedProblem(exact.problem, point, convergence, exact), terms
        solver, points = convergence.solver, np.vstack([point, points])


def _is_trusted(guide: Posterior, point: np.ndarray, terms: np.ndarray) -> bool:
    problem, leaders = guide.problem, guide.clusters[0]
    if not isinstance(guide.model, OperatorModel) or not np.isfinite(terms).all():
        return False
    defect = np.sqrt(np.mean((terms - guide.terms(point[None])[0])[leaders] ** 2))
    is_inside = guide.model.covers(problem.unknowns.decode(point[None]))
    return bool(is_inside and defect <= _TRUSTED_DEFECT)


def _convergence(problem: Problem, point: np.ndarray, options: CalibrationOptions, least: int = 0) -> Convergence:
    law, tangent, strength, _ = problem.simulator
    order = options.order if isinstance(options.order, int) else None
    return measure_convergence(problem.unknowns.decode(point[None])[0], tangent, law, strength, order, least)
