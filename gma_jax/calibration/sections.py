"""Cuts through a fitted failure surface in three dimensions, for plots."""

from typing import NamedTuple

import numpy as np

from gma_jax.calibration.fit import Fit
from gma_jax.calibration.loading import Strengths
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.solver import DEFAULT_SOLVER


class Surface(NamedTuple):
    """Failure stresses (lode, ratio, 3) as s1 >= s2 >= s3, with compression positive as in rock mechanics.

    The first axis runs from s2 = s3 to s2 = s1, and the second from tension towards hydrostatic compression.
    """

    stress: np.ndarray

    def cut(self, weights: tuple[float, float, float], level: float) -> np.ndarray:
        """The stresses (lode, 3) at which ``weights . stress`` first rises through ``level``; NaN if it never does."""
        excess = self.stress @ weights - level
        crosses = (excess[:, :-1] <= 0) & (excess[:, 1:] > 0)
        rows, before = np.arange(len(excess)), crosses.argmax(axis=1)
        low, high = excess[rows, before], excess[rows, before + 1]
        share = np.where(crosses.any(axis=1), low, np.nan) / np.where(low == high, 1, low - high)
        return self.stress[rows, before] + share[:, None] * (self.stress[rows, before + 1] - self.stress[rows, before])


def failure_surface(fit: Fit, law: ContactLaw) -> Surface:
    """The fit's surface, reached by the same kind of loading as its data."""
    lode, ratio = np.meshgrid(np.linspace(0, 1, 41), np.sinh(np.linspace(-3.5, 3.5, 701)) / 16.6, indexing="ij")
    stress = -np.stack([np.ones_like(ratio), ratio + lode * (1 - ratio), ratio], axis=-1).reshape(-1, 3)
    # Rays find the surface; a laboratory's paths are then aimed at what they found.
    for loading in dict.fromkeys(["ray", fit.loading]):
        found = np.isfinite(stress).all(axis=1)
        strengths = Strengths(stress[found], loading)
        stress[found] = strengths.failure(law, np.array([fit.scaled_xi]), fit.tangent, DEFAULT_SOLVER)[0]
    return Surface(-stress.reshape(*ratio.shape, 3))
