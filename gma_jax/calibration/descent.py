"""The one descent: Levenberg-Marquardt in the unit cube, from many starts at once, for terms that may jump."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from gma_jax.calibration.problem.scatter import Cost

# (m, t) for points (m, d).
Terms = Callable[[np.ndarray], np.ndarray]

# In the units of the slopes.
_LONGEST_MOVE = 0.8
# Each iteration tries these multiples of the damping that did best in the last one.
_DAMPING_FACTORS, _FIRST_DAMPING, _DAMPING_RANGE = np.array([1 / 6, 1, 6]), 6.0, (0.03, 1e4)
# This much damping moves only what the terms fix well, so it leads back to the floor of a curved valley.
_RETURNS, _RETURN_DAMPING = 2, 50.0
# A smaller gain, in twice the log probability, is no progress.
LEAST_GAIN = 0.05


class Objective(NamedTuple):
    """What a descent lowers."""

    terms: Terms
    cost: Cost
    widths: np.ndarray | float
    """The cube's sides, in the units of the slopes. A move by one such unit is a long one."""
    slopes: Callable[[np.ndarray, np.ndarray, np.ndarray | None], np.ndarray]
    """(m, t, d) from points, their terms, and the slopes that the last iteration found, if there was one."""
    tries: int = 2
    """A descent ends after this many iterations in a row without progress, since noise or a kink can spoil a step."""


class Ends(NamedTuple):
    """Points (m, d) and their costs, the best first."""

    points: np.ndarray
    costs: np.ndarray


def descend(objective: Objective, starts: np.ndarray, iterations: int) -> Ends:
    """Where descents end, after this many iterations at most."""
    return list(islice(iterate(objective, starts), iterations + 1))[-1]


def iterate(objective: Objective, starts: np.ndarray) -> Iterator[Ends]:
    """The starts, and then the result of each iteration until none gains."""
    cost, points, terms = objective.cost, starts.copy(), objective.terms(starts)
    dampings, slopes = np.full(len(points), _FIRST_DAMPING), None
    active = np.flatnonzero(np.isfinite(cost(terms)) & bool(starts.size))
    tries = np.full(len(points), objective.tries)
    while True:
        order = np.argsort(cost(terms), kind="stable")
        yield Ends(points[order], cost(terms)[order])
        if not active.size:
            return
        slopes = objective.slopes(points[active], terms[active], slopes)
        tried = dampings[active, None] * _DAMPING_FACTORS
        trials, trial_terms = _trials(objective, points[active], terms[active], slopes, tried)
        best = np.arange(len(active)), cost(trial_terms).argmin(axis=1)
        gain = cost(terms[active]) - cost(trial_terms[best])
        points[active[gain > 0]], terms[active[gain > 0]] = trials[best][gain > 0], trial_terms[best][gain > 0]
        chosen = np.where(gain > 0, np.tile(tried, 1 + _RETURNS)[best], 2 * tried[:, -1])
        dampings[active] = np.clip(chosen, *_DAMPING_RANGE)
        tries[active] = np.where(gain > LEAST_GAIN, objective.tries, tries[active] - 1)
        slopes, active = slopes[tries[active] > 0], active[tries[active] > 0]


def slopes_by_differences(
    function: Terms, points: np.ndarray, values: np.ndarray, probes: np.ndarray, widths: Any, least_jump: Any
) -> np.ndarray:
    """(m, t, d) from steps to either side along the rows of ``probes`` (m, d, d), which have the slopes' units."""
    moved = points[:, None] + np.stack([probes, -probes]) / widths
    ahead, behind = function(moved.reshape(-1, points.shape[1])).reshape(2, *points.shape, -1) - values[:, None]
    return np.linalg.solve(probes, np.nan_to_num(change_beside_jumps(ahead, behind, least_jump))).swapaxes(1, 2)


def change_beside_jumps(ahead: np.ndarray, behind: np.ndarray, least_jump: Any) -> np.ndarray:
    """The central difference of the changes on either side, or the gentler one where the other is a jump or NaN."""
    gentler = np.where((np.abs(ahead) < np.abs(behind)) | np.isnan(behind), ahead, -behind)
    return np.where(np.abs(ahead + behind) <= least_jump + 4 * np.abs(gentler), (ahead - behind) / 2, gentler)


def spread_out(ranked: np.ndarray, count: int, distance: float) -> np.ndarray:
    """The rows of the first ``count`` points that each differ from all earlier ones by ``distance`` on some axis."""
    chosen: list[int] = []
    left = np.ones(len(ranked), bool)
    while left.any() and len(chosen) < count:
        chosen.append(int(np.argmax(left)))
        left &= np.abs(ranked - ranked[chosen[-1]]).max(axis=1, initial=0) > distance
    return np.array(chosen, int)


def _trials(
    objective: Objective, here: np.ndarray, terms: np.ndarray, slopes: np.ndarray, dampings: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Trial points (m, j, d) and their terms: a step for each damping (m, k), and returns from there to the valley."""
    weights = objective.cost.weights(terms)[:, None]
    jacobians = weights.swapaxes(1, 2) * slopes
    normal = jacobians.swapaxes(1, 2) @ jacobians

    def step(points: np.ndarray, values: np.ndarray, damping: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradient = (weights * np.nan_to_num(values)) @ jacobians
        # An axis that pushes against its bound is held.
        free = ~(((points <= 0) & (gradient > 0)) | ((points >= 1) & (gradient < 0)))
        damped = normal[:, None] * free[..., None] * free[:, :, None] + damping[..., None, None] * np.eye(len(here.T))
        moves = -np.linalg.solve(damped, (gradient * free)[..., None])[..., 0]
        moves /= np.maximum(np.abs(moves).max(axis=-1, keepdims=True) / _LONGEST_MOVE, 1)
        moved = np.clip(points + moves / objective.widths, 0, 1)
        return moved, objective.terms(moved.reshape(-1, here.shape[1])).reshape(*damping.shape, -1)

    steps = [step(here[:, None], terms[:, None], dampings)]
    for _ in range(_RETURNS):
        steps.append(step(*steps[-1], np.maximum(dampings, _RETURN_DAMPING)))
    points, values = map(np.hstack, zip(*steps, strict=True))
    return points, values
