"""A posterior whose strengths come from an operator, corrected to agree with the simulator at one material."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gma_jax.calibration.posterior.operator_model import PATHS, Loads, OperatorModel
from gma_jax.calibration.posterior.posterior import COARSE_SOLVER, Posterior
from gma_jax.micromechanics import Solver

_DIFFERENCE = 1e-6


@dataclass(frozen=True, eq=False)
class OperatorPosterior(Posterior):
    """It leaves curves out, and ignores the choice of solver.

    With more than ``PATHS`` tests, each follows the changes of the nearest among that many, and needs ``anchored``.
    """

    model: OperatorModel
    defects: Any = 0.0
    """What is added to the terms."""

    def anchored(self, point: np.ndarray, simulated: np.ndarray) -> "OperatorPosterior":
        """The copy that has these terms at this point."""
        return replace(self, defects=simulated - replace(self, defects=0.0).terms(point[None])[0])

    def terms(self, points: np.ndarray, solver: Solver = COARSE_SOLVER) -> np.ndarray:
        xi = self.problem.unknowns.decode(points)
        values = self.model.values(self.loads, xi)
        residuals = values[:, self.owners] - self.problem.strengths.log_sizes
        return np.hstack([residuals, values[:, PATHS:], self.from_centre(xi)]) + self.defects

    def slopes(self, points: np.ndarray, probes: np.ndarray, solver: Solver = COARSE_SOLVER) -> np.ndarray:
        rates = self.rates(points)
        slopes = self.model.slopes(self.loads, self.problem.unknowns.decode(points)) @ rates
        return np.hstack([slopes[:, self.owners], slopes[:, PATHS:], self.whitening @ rates])

    def rates(self, points: np.ndarray) -> np.ndarray:
        """(m, p, d) Of ``ln |xi|`` by the unknowns' logarithms."""
        unknowns, size = self.problem.unknowns, points.shape[1]
        steps = np.vstack([np.zeros(size), np.diag(_DIFFERENCE / unknowns.log_widths)])
        moved = unknowns.decode((points[:, None] + steps).reshape(len(points) * len(steps), size))
        logarithms = np.log(np.abs(moved)).reshape(len(points), len(steps), -1)
        return (logarithms[:, 1:] - logarithms[:, :1]).swapaxes(1, 2) / _DIFFERENCE

    @cached_property
    def loads(self) -> Loads:
        """The paths of the tests that stand for all."""
        strengths, leaders = self.problem.strengths, self.problem.strengths.clusters(PATHS)[0]
        corners, direction, source = strengths.paths
        rows = source[leaders]
        return Loads.of(corners[rows], direction[rows], strengths.extended[leaders], self.model.expectations)

    @property
    def owners(self) -> np.ndarray:
        """(n,) Each test's place among ``loads``."""
        return self.problem.strengths.clusters(PATHS)[1]
