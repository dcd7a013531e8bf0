"""The simulator with its settings fixed, as a calibration or a data set uses it."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from gma_jax.arrays import PRINCIPAL_STRESSES
from gma_jax.micromechanics.angles import fold_mirror, plane_directions
from gma_jax.micromechanics.checks import array_module, as_rows
from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.strength.failure import failure_stress
from gma_jax.micromechanics.strength.kernel import Failure
from gma_jax.micromechanics.strength.solver import Solver

LABORATORY_CORNERS = 2


class StrengthModel(Protocol):
    """What gives the strengths of materials: the simulator, or a neural operator in its place."""

    def stress(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The stresses (m, u, 3) at which materials (m, p) fail on u paths. NaN where they do not.

        The corners (m, u, k, 3), of which there are up to two, and the directions (u, 3) broadcast.
        """


class Simulator(NamedTuple):
    """A law, a tangent, a meaning of strength and a solver, which must stay together for results to agree."""

    law: ContactLaw
    tangent: str
    strength: str
    solver: Solver

    def using(self, solver: Solver) -> "Simulator":
        """The same model with another solver."""
        return self._replace(solver=solver)

    def failure(self, xi: Any, direction: Any, via: Any = None) -> Failure:
        """``failure_stress`` with these settings."""
        if self.strength == "peak":
            via = with_laboratory_corners(np.zeros((0, 3)) if via is None else as_rows(via, "via", PRINCIPAL_STRESSES))
        return failure_stress(
            xi, direction, self.tangent, law=self.law, via=via, solver=self.solver, strength=self.strength
        )

    def stress(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """As for any ``StrengthModel``."""
        return np.asarray(self.failure(xi[:, None], direction, corners if corners.size else None).stress)


def plane_radii(model: StrengthModel, xi: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The plane-stress radii (m, n) of materials (m, p)."""
    distinct, source = fold_mirror(angles)
    return np.linalg.norm(model.stress(xi, np.zeros((0, 3)), plane_directions(distinct)), axis=-1)[:, source]


def confining(pressure: Any) -> np.ndarray:
    """The corners (..., 2, 3) of conventional triaxial tests under these pressures (...), which are positive."""
    return -np.asarray(pressure, float)[..., None, None] * np.ones((LABORATORY_CORNERS, 3))


def with_laboratory_corners(corners: Any) -> Any:
    """Paths (..., k, 3) led by corners at zero stress, so that rays and laboratory paths share one compiled kernel."""
    if corners.ndim < 2 or corners.shape[-2] >= LABORATORY_CORNERS:
        return corners
    padding = [(0, 0)] * (corners.ndim - 2) + [(LABORATORY_CORNERS - corners.shape[-2], 0), (0, 0)]
    return array_module(corners).pad(corners, padding)
