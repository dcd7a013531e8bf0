"""Finding the most probable material. A cheap guide proposes, and the fit's own simulator decides."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from gma_jax.calibration.descent import LEAST_GAIN, Ends, Objective, iterate, spread_out
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.strengths import SEARCH_TESTS
from gma_jax.data import material_of
from gma_jax.micromechanics import SOLVERS

# All starts take the first steps, and the better half go on. The last are those of polishing.
_FIRST_STEPS, _FURTHER_STEPS, _LAST_STEPS = 5, 25, 15
# This many distinct ends are shown to the simulator, unless they are less probable than the best by this much.
_ENDS, _DISTINCT, _CLOSE_COST = 3, 0.03, 6
# Each round of the ending descends on the shifted guide, and keeps these iterations in case it went too far.
_ROUNDS, _STAGES = 6, (8, 3, 1)
MOST_STEPS = _FIRST_STEPS + _FURTHER_STEPS + _LAST_STEPS


def explore(guide: Posterior, draws: int, step: Callable[[], None], known: Sequence[np.ndarray] = ()) -> np.ndarray:
    """The best distinct ends (m, d) of descents from the prior's centre, draws and ``known`` points, if any."""
    problem, prior = guide.problem, guide.prior
    if not problem.unknowns.names:
        return np.zeros((1, 0))
    sample, random = replace(guide, problem=problem.sample()), np.random.default_rng(problem.seed)
    shapes = random.multivariate_normal(prior.centre, prior.covariance, round(draws * problem.effort))
    starts = _at_best_scale(sample, material_of(problem.unknowns.law, np.vstack([prior.centre, shapes])))
    points, _ = _descend(sample.objective, np.vstack([starts, *known]), _FIRST_STEPS, problem.effort, step)[-1]
    points, costs = _descend(sample.objective, points[: (len(points) + 1) // 2], _FURTHER_STEPS, problem.effort, step)[
        -1
    ]
    points = points[np.isfinite(costs) & (costs <= costs[0] + _CLOSE_COST)]
    return points[spread_out(points, _ENDS, _DISTINCT)]


def correct(
    exact: Posterior, guide: Posterior, points: np.ndarray, step: Callable[[], None]
) -> tuple[np.ndarray, np.ndarray]:
    """The optimum of ``exact`` and its terms, from the best of these points.

    In each round, the guide is shifted to agree with the simulator at the current point.
    """
    found = exact.terms(points)
    point, terms = (rows[exact.cost(found).argmin()] for rows in (points, found))
    for _ in range(_ROUNDS if np.isfinite(exact.cost(terms)) else 0):
        step()
        stages, before = (
            _descend(
                guide.anchored(point, terms).objective, point[None], _STAGES[0], exact.problem.effort, lambda: None
            ),
            exact.cost(terms),
        )
        for iterations in dict.fromkeys(min(count, len(stages) - 1) for count in _STAGES):
            trial, (promised,) = stages[iterations]
            if before - promised < LEAST_GAIN:
                break
            if exact.cost(judged := exact.terms(trial)[0]) < before:
                point, terms = trial[0], judged
                break
        if before - exact.cost(terms) < 2 * LEAST_GAIN:
            break
    return point, terms


def polish(exact: Posterior, points: np.ndarray, step: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
    """The same by the simulator alone, which costs far more. The first rule's slopes serve any finer one."""
    cheap = exact.using(min(SOLVERS[0], exact.problem.simulator.solver, key=lambda solver: solver.order))
    cheap = replace(cheap, most_tests=SEARCH_TESTS)

    def slopes(points: np.ndarray, terms: np.ndarray, earlier: np.ndarray | None) -> np.ndarray:
        return cheap.anchored(points[0], terms[0]).slopes(points, terms, earlier)

    start = points[[exact.cost(exact.terms(points)).argmin()]]
    ends = _descend(exact.objective._replace(slopes=slopes), start, _LAST_STEPS, exact.problem.effort, step)[-1]
    return ends.points[0], exact.terms(ends.points)[0]


def _descend(
    objective: Objective, starts: np.ndarray, iterations: int, effort: float, step: Callable[[], None]
) -> list[Ends]:
    """The starts and each iteration. An effort under 1 shortens the descent."""
    stages = []
    for ends in islice(iterate(objective, starts), 1 + math.ceil(iterations * min(effort, 1) ** 0.5)):
        stages.append(ends)
        step()
    return stages


def _at_best_scale(guide: Posterior, xi: np.ndarray) -> np.ndarray:
    """Materials of these shapes, resized to the tests. Confinement does not grow with them, so it takes a few turns."""
    unknowns, strengths = guide.problem.unknowns, guide.problem.strengths
    points = unknowns.encode(xi * np.where(unknowns.law.lengths, np.median(strengths.radius) / 5, 1))
    for _ in range(5):
        excess = np.nan_to_num(guide.terms(points)[:, guide.places.strengths], nan=1).mean(axis=1)
        points = unknowns.rescaled(points, np.exp(-1.3 * excess))
    return points
