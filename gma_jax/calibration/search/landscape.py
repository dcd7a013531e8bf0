"""The misfit over the unit cube, with a record of every point that a search has seen."""

import numpy as np

from gma_jax.calibration.descent import Objective, Terms, descend, slopes_by_differences
from gma_jax.calibration.problem.scatter import Cost, ScatterGroup
from gma_jax.calibration.problem.strengths import misfit

# In shares of the cube. It is well above the simulator's step noise, which is about this share of a radius.
_PROBE, _NOISE = 2e-3, 1e-4
# A descent then moves by a quarter of the cube at most.
_WIDTH = 3.2


class Landscape:
    """Residuals (m, n) of points (m, d). The intervals of a fit without a prior start from its record."""

    def __init__(self, residuals: Terms) -> None:
        self._residuals = residuals
        self._seen: list[tuple[np.ndarray, np.ndarray]] = []

    def residuals(self, points: np.ndarray) -> np.ndarray:
        """NaN outside the cube, where a law may be undefined."""
        inside = np.clip(points, 0, 1)
        residuals = self._residuals(inside)
        self._seen.append((inside, misfit(residuals)))
        return np.where((inside == points).all(axis=1, keepdims=True), residuals, np.nan)

    def misfits(self, points: np.ndarray) -> np.ndarray:
        return misfit(self.residuals(points))

    def ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """All points seen and their misfits, the best first."""
        points, misfits = map(np.concatenate, zip(*self._seen, strict=True))
        order = np.argsort(misfits, kind="stable")
        return points[order], misfits[order]

    def jacobians(self, points: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """(m, n, d)"""
        probes = np.tile(_PROBE * np.eye(points.shape[1]), (len(points), 1, 1))
        return slopes_by_differences(self.residuals, points, residuals, probes, 1, 0)

    def descend(self, starts: np.ndarray, tests: int, iterations: int) -> np.ndarray:
        """The ends, the best first, of which none has an infinite misfit."""
        cost = Cost.of([ScatterGroup(np.ones(tests), tests, 1, _NOISE)], tests)
        objective = Objective(self.residuals, cost, _WIDTH, lambda *at: self.jacobians(*at[:2]) / _WIDTH)
        points, costs = descend(objective, starts, iterations)
        return points[np.isfinite(costs)]
