"""Drawing materials from the posterior, with an operator that is anchored to the simulator at the best one."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.scatter import SCATTER_KINDS, Cost
from gma_jax.calibration.uncertainty.chains import RUN_LENGTH, Run, Visits, diagnose, run_chains
from gma_jax.calibration.uncertainty.chart import Chart
from gma_jax.calibration.uncertainty.density import Density
from gma_jax.runtime import in_background

KEPT_DRAWS = 200
# Each group of chains has a thread.
_GROUPS, _CHAINS_A_GROUP = 2, 4
# The step adapts over this many draws. Runs then follow until there are enough effective draws.
_WARMING, _MOST_RUNS, _ENOUGH_DRAWS = 30, 4, 150
# Along any axis, over what the chains expect.
_WIDEST_VARIANCE = 9


class Draws(NamedTuple):
    """Points of the unit cube, each with a scatter for each kind of test, and how well the chains mixed."""

    points: np.ndarray
    scatter: dict[str, np.ndarray]
    covariance: np.ndarray
    """(d, d) Of the unknowns' logarithms, linearised."""
    r_hat: float
    effective_size: float
    divergences: int


def prepare_draws(guide: Posterior, best: np.ndarray) -> Callable[[], Draws]:
    """Gives a function that runs the chains. ``guide`` has a neural operator, and is anchored at ``best``."""
    (terms, slopes), cost, widths = guide.linearised(best), _tempered(guide, best), guide.problem.unknowns.log_widths
    weights, random = cost.weights(terms), np.random.default_rng([guide.problem.seed, 3])
    jacobian = weights[:, None] * slopes
    # Against a bound, the cost's slope limits the spread. The box itself limits a size that no test fixes.
    push = np.abs(jacobian.T @ (weights * terms)) * (np.minimum(best, 1 - best) < 1e-3)
    precision = jacobian.T @ jacobian + np.diag(widths**-2)
    stiffness, axes = np.linalg.eigh(precision + np.diag(push**2))
    root = axes / np.sqrt(stiffness)
    density = Density.of(guide, cost, best, terms, slopes, np.stack([4 * push, 8 / np.sum(root**2, axis=1)]))

    chart = Chart.of(guide, best, weights, slopes, root, random)

    def draw() -> Draws:
        points, r_hat, effective_size, divergences = _sample(guide, best, density, chart, random)
        points = points[np.linspace(0, len(points) - 1, KEPT_DRAWS).round().astype(int)] if len(points) else points
        scatter = _scatters(guide, cost, points, random) if len(points) else {}
        return Draws(points, scatter, np.linalg.inv(precision), r_hat, effective_size, divergences)

    return draw


def compile_sampler(guide: Posterior) -> None:
    """Load or compile what drawing will run. Only the shapes of these arrays matter."""
    point, terms = np.full(len(guide.problem.unknowns.names), 0.5), np.zeros(guide.places.shape.stop)
    guide, slopes = replace(guide, shifts=terms), np.zeros((len(terms), len(point)))
    density = Density.of(guide, guide.cost, point, terms, slopes, np.zeros((2, len(point))))
    _programs(guide, density, Chart.plain(guide, np.eye(len(point))))


def _tempered(guide: Posterior, best: np.ndarray) -> Cost:
    """Tests count for less, since they share the operator's error, and many cannot average it away."""
    cost, strengths, own = guide.cost, guide.problem.strengths, guide.places.strengths
    error = np.mean(guide.shifts[guide.clusters[0]] ** 2)
    shared_by, members = len(strengths) / len(guide.problem.unknowns.law.names), cost.members.copy()
    members[:, own] /= 1 + shared_by * error * cost.weights(guide.terms(best[None])[0])[own] ** 2
    return cost._replace(members=members, tests=cost.tests - (cost.members - members).sum(axis=1))


def _sample(
    guide: Posterior,
    best: np.ndarray,
    density: Density,
    chart: Chart,
    random: np.random.Generator,
) -> tuple[np.ndarray, float, float, int]:
    """The points that the chains visit within the bounds, their R-hat and effective number, and the divergences."""
    run_group, judge = _programs(guide, density, chart)

    def advance(positions: np.ndarray, length: np.ndarray, draws: int) -> Visits:
        settings = np.array(draws), np.array(draws < RUN_LENGTH)
        runs = [
            Run(part, root, length, np.array(random.integers(2**31)), *settings)
            for part in np.split(positions, _GROUPS)
        ]
        started = [in_background(partial(run_group, chart, run)) for run in runs]
        visited, lengths, divergences = zip(*(group.result() for group in started), strict=True)
        return Visits(np.concatenate(visited)[:, :draws], np.array(np.mean(lengths)), sum(divergences))

    size = density.bounds.shape[1]
    root, positions = np.eye(size), np.zeros((_GROUPS * _CHAINS_A_GROUP, 1, size))
    runs: list[Visits] = []
    for _ in range(math.ceil(_MOST_RUNS * min(guide.problem.effort, 1))):
        if is_wider := np.linalg.eigvalsh(_spread(positions, root))[-1] > _WIDEST_VARIANCE:
            # The posterior is not as the chart expects, so the chains learn its covariance without the bend.
            positions = chart.padded(size).sheared(positions)
            chart = chart._replace(bend=0 * chart.bend)
            root = root @ np.linalg.cholesky(0.9 * _spread(positions, root) + 0.1 * np.eye(size))
        if is_wider or not runs:
            runs = [advance(positions[:, -1], np.array(0.2), _WARMING)]
        runs.append(advance(runs[-1].positions[:, -1], runs[0].step, RUN_LENGTH))
        positions = np.concatenate([run.positions for run in runs[1:]], axis=1)[:, len(runs) - 2 :: len(runs) - 1]
        points = chart.points(guide, best, positions[..., : len(best)].reshape(-1, len(best)))
        padded = np.pad(points.reshape(*positions.shape[:2], -1), ((0, 0), (0, 0), (0, size - len(best))))
        r_hat, sizes = (np.asarray(values)[: len(best)] for values in judge(padded))
        is_inside = np.all((points >= 0) & (points <= 1), axis=1)
        if (effective_size := float(np.nan_to_num(sizes).min() * is_inside.mean())) >= _ENOUGH_DRAWS:
            break
    divergences = int(sum(run.divergences for run in runs[1:]))
    return points[is_inside], float(np.nan_to_num(r_hat, nan=np.inf).max()), effective_size, divergences


def _spread(positions: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The covariance of positions (c, n, d), in units of this root."""
    return np.cov(np.linalg.solve(root, positions.reshape(-1, len(root)).T))


def _programs(guide: Posterior, density: Density, chart: Chart) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """One that runs a group of chains, and one that diagnoses all chains."""
    assert isinstance(guide.model, OperatorModel)
    size = density.bounds.shape[1]
    example = Run(np.zeros((_CHAINS_A_GROUP, size)), np.eye(size), *map(np.array, (0.0, 0, 0, False)))
    chains = guide.model.program(run_chains, density, chart.padded(size), example)

    def run_group(chart: Chart, run: Run) -> Any:
        return jax.device_get(chains(density, chart.padded(size), run))

    return run_group, guide.model.program(diagnose, np.zeros((_GROUPS * _CHAINS_A_GROUP, RUN_LENGTH, size)))


def _scatters(guide: Posterior, cost: Cost, points: np.ndarray, random: np.random.Generator) -> dict[str, np.ndarray]:
    """For each kind that was tested, a draw of its scatter about each of these materials."""
    own = guide.places.strengths
    residuals = np.nan_to_num(guide.without_curves().terms(points)[:, own] + guide.shifts[own])
    squares = cost.squares + residuals**2 @ cost.members[:, own].T
    return {
        kind: np.sqrt(squares[:, row] / random.chisquare(cost.tests[row], len(points)))
        for row, kind in enumerate(SCATTER_KINDS)
        if cost.members[row].any()
    }
