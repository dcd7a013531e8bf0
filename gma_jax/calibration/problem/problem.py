"""What a calibration is to solve."""

from dataclasses import dataclass, replace

import numpy as np

from gma_jax.calibration.problem.curve_targets import CurveTargets
from gma_jax.calibration.problem.strengths import SEARCH_TESTS, Strengths
from gma_jax.calibration.problem.unknowns import Unknowns
from gma_jax.micromechanics import Simulator, Solver, StrengthModel
from gma_jax.surrogate import Surrogate


@dataclass(frozen=True, eq=False)
class Problem:
    """Strengths, and the unknowns to fit to them."""

    strengths: Strengths
    unknowns: Unknowns
    simulator: Simulator
    surrogate: Surrogate | None
    effort: float
    seed: int
    curves: CurveTargets | None = None
    unit: str | None = None
    layered: StrengthModel | None = None
    """A layered rock's surface. Its matrix is the neural operator's, so the simulator is only a check."""

    @property
    def model(self) -> StrengthModel:
        """What gives the strengths that the fit reports."""
        return self.layered or self.simulator

    def residuals(self, points: np.ndarray) -> np.ndarray:
        """(m, n) for points of the unit cube."""
        blocks = np.array_split(points, min(len(points), 1 + len(points) * len(self.strengths) // 1_000_000))
        failures = (self.strengths.failure(self.model, self.unknowns.decode(block)) for block in blocks)
        return np.concatenate([self.strengths.residuals(failure) for failure in failures])

    def using(self, solver: Solver) -> "Problem":
        """The same problem with another solver."""
        return replace(self, simulator=self.simulator.using(solver))

    def take(self, rows: np.ndarray) -> "Problem":
        """The same problem on the points of a mask. A curve goes with its peak."""
        return replace(self, strengths=self.strengths.take(rows), curves=self.curves and self.curves.take(rows))

    def sample(self) -> "Problem":
        """The problem itself if it is small, or else on a sample of its tests."""
        small = len(self.strengths) <= SEARCH_TESTS
        return self if small else replace(self, strengths=self.strengths.sample(SEARCH_TESTS))
