"""Global least squares in the unit cube, for residuals that are cheap in batches and may jump."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import differential_evolution

from gma_jax.calibration.problem.strengths import misfit

Residuals = Callable[[np.ndarray], np.ndarray]

# Well above the simulator's step noise, which is about 1e-4 of a radius.
_DIFFERENCE_STEP = 2e-3
_DAMPINGS = np.array([1e-6, 1e-4, 3e-3, 1e-1, 3.0])
_LONGEST_MOVE = 0.25


class Landscape:
    """Residuals (m, n) of points (m, d), and a record of every misfit seen, from which intervals start."""

    def __init__(self, residuals: Residuals) -> None:
        self._residuals = residuals
        self._seen: list[tuple[np.ndarray, np.ndarray]] = []

    def residuals(self, points: np.ndarray) -> np.ndarray:
        residuals = self._residuals(points)
        self._seen.append((points.copy(), misfit(residuals)))
        return residuals

    def misfits(self, points: np.ndarray) -> np.ndarray:
        return misfit(self.residuals(points))

    def ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """All points seen and their misfits, the best first."""
        points, misfits = map(np.concatenate, zip(*self._seen, strict=True))
        order = np.argsort(misfits, kind="stable")
        return points[order], misfits[order]

    def jacobians(self, points: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """(m, n, d) by differences. Where the two sides disagree, one spans a jump, and the gentler one counts."""
        count, size = points.shape
        steps = _DIFFERENCE_STEP * np.stack([np.eye(size), -np.eye(size)])
        moved = np.clip(points[:, None, None] + steps, 0, 1)
        changes = self.residuals(moved.reshape(-1, size)).reshape(count, 2, size, -1) - residuals[:, None, None]
        lengths = (moved - points[:, None, None]).sum(axis=-1, keepdims=True)
        usable = np.isfinite(changes) & (np.abs(lengths) > _DIFFERENCE_STEP / 4)
        forward, backward = np.where(usable, changes / np.where(usable, lengths, 1), np.inf).swapaxes(0, 1)
        gentler = np.where(np.abs(forward) < np.abs(backward), forward, backward)
        smooth = np.maximum(np.abs(forward), np.abs(backward)) < 2 * np.abs(gentler)
        slopes = np.where(smooth, (forward + backward) / 2, gentler)
        return np.where(np.isfinite(slopes), slopes, 0).swapaxes(1, 2)


def descend(landscape: Landscape, starts: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from all starts at once, trying several dampings a step. Gives points and misfits, ranked."""
    points, residuals = starts.copy(), landscape.residuals(starts)
    active = np.flatnonzero(np.isfinite(misfit(residuals)))
    for _ in range(iterations):
        if not len(active):
            break
        here, errors = points[active], residuals[active]
        trials = damped_steps(
            here, errors, landscape.jacobians(here, errors), errors.shape[1] * _DAMPINGS, _LONGEST_MOVE
        )
        trial_errors = landscape.residuals(trials.reshape(-1, here.shape[1])).reshape(*trials.shape[:2], -1)
        best = np.arange(len(active)), misfit(trial_errors).argmin(axis=1)
        before, after = misfit(errors), misfit(trial_errors[best])
        better = after < before
        points[active[better]], residuals[active[better]] = trials[best][better], trial_errors[best][better]
        active = active[after < 0.998 * before]
    order = np.argsort(misfit(residuals), kind="stable")
    return points[order], misfit(residuals)[order]


def evolve(misfits: Residuals, population: np.ndarray, generations: int, random: np.random.Generator) -> np.ndarray:
    """Differential evolution, which can follow the edge of a jump where descent stalls. Gives points, ranked."""
    result = differential_evolution(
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


def spread_out(ranked: np.ndarray, count: int, distance: float) -> np.ndarray:
    """The rows of the first ``count`` points that each differ from all earlier ones by ``distance`` on some axis."""
    chosen: list[int] = []
    left = np.ones(len(ranked), bool)
    while left.any() and len(chosen) < count:
        chosen.append(int(np.argmax(left)))
        left &= np.abs(ranked - ranked[chosen[-1]]).max(axis=1, initial=0) > distance
    return np.array(chosen, int)


def damped_steps(
    points: np.ndarray,
    residuals: np.ndarray,
    jacobians: np.ndarray,
    dampings: np.ndarray,
    longest: float,
    widths: np.ndarray | float = 1,
) -> np.ndarray:
    """Trial points (m, t, d) for dampings (t,) or (m, t). An axis that pushes against its bound is held.

    Jacobians and moves are in units of which the cube's sides are ``widths``.
    """
    gradient = np.einsum("mnd,mn->md", jacobians, residuals)
    free = ~(((points <= 0) & (gradient > 0)) | ((points >= 1) & (gradient < 0)))
    jacobians, gradient = jacobians * free[:, None], gradient * free
    normal = jacobians.swapaxes(1, 2) @ jacobians
    damped = normal[:, None] + dampings[..., None, None] * np.eye(points.shape[1])
    steps = -np.linalg.solve(damped, gradient[:, None, :, None])[..., 0]
    steps /= np.maximum(np.abs(steps).max(axis=-1, keepdims=True) / longest, 1)
    return np.clip(points[:, None] + steps / widths, 0, 1)
