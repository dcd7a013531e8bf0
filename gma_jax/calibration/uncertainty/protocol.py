"""What every kind of uncertainty tells a fit."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from gma_jax.micromechanics import StrengthModel

CONFIDENCE = 0.95
# Positive strengths (m, k) of materials (m, p).
Radii = Callable[[StrengthModel, np.ndarray], np.ndarray]


class Uncertainty(Protocol):
    """The materials that the tests leave plausible. Every interval holds the best material's own value."""

    def intervals(self) -> dict[str, tuple[float, float]]:
        """Of what the data identify, within the bounds."""

    def ranges(self, radii: Radii) -> np.ndarray:
        """(3, k): the best material's radii by the simulator, and the ends of their intervals."""

    def fit_fields(self) -> dict[str, Any]:
        """What a fit keeps of this kind alone."""

    def greatest_stress(self, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """On one path: the best material's, the ends of its interval, and the characteristic value if there is one."""
        return self.ranges(lambda model, xi: np.abs(model.stress(xi, corners, direction)).max(axis=-1))[:, 0]
