"""Cuts through a fitted failure surface in three dimensions, for plots.

Stresses are s1 >= s2 >= s3 with compression positive, as in rock mechanics. NaN marks a path that does not fail.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gma_jax.calibration.fit.fit import Fit
from gma_jax.micromechanics import ContactLaw, Failure

_POINTS = 41
# The six orders of the principal stresses, in turn about the hydrostatic axis.
SEXTANTS = ((0, 1, 2), (1, 0, 2), (2, 0, 1), (2, 1, 0), (1, 2, 0), (0, 2, 1))


class RaySections(NamedTuple):
    """A surface that is reached along rays, as failure stresses (lode, ratio, 3) between which cuts interpolate.

    The first axis runs from s2 = s3 to s2 = s1, and the second from tension towards hydrostatic compression.
    """

    stress: np.ndarray

    def at_confinement(self, level: float) -> np.ndarray:
        """(n, 3) from s2 = s3 to s2 = s1."""
        return self._cut((0, 0, 1), level)

    def at_mean_stress(self, levels: Any, stride: int = 1) -> np.ndarray:
        """(..., n, 3) from s2 = s3 to s2 = s1, for levels (...). A ``stride`` thins the points."""
        cuts = [self._cut((1 / 3, 1 / 3, 1 / 3), level)[::stride] for level in np.ravel(levels)]
        return np.reshape(cuts, (*np.shape(levels), -1, 3))

    def meridians(self, reach: float) -> np.ndarray:
        """(2, n, 3) in compression and in extension, up to a confinement of ``reach`` or more."""
        return self.stress[[0, -1]]

    def _cut(self, weights: tuple[float, float, float], level: float) -> np.ndarray:
        """The stresses (lode, 3) at which ``weights . stress`` first rises through ``level``."""
        excess = self.stress @ weights - level
        crosses = (excess[:, :-1] <= 0) & (excess[:, 1:] > 0)
        rows, before = np.arange(len(excess)), crosses.argmax(axis=1)
        low, high = excess[rows, before], excess[rows, before + 1]
        share = np.where(crosses.any(axis=1), low, np.nan) / np.where(low == high, 1, low - high)
        return self.stress[rows, before] + share[:, None] * (self.stress[rows, before + 1] - self.stress[rows, before])


class LaboratorySections(NamedTuple):
    """A surface that is reached by confining first. Its methods are those of ``RaySections``."""

    failure: Callable[..., Failure]
    """From directions and corners."""

    def at_confinement(self, level: float) -> np.ndarray:
        held = np.full(3, level)
        extension = self._load([1, 1, 0], [held])
        if not np.isfinite(extension).all():
            return extension[None]
        # Strength changes fastest near either end.
        raised = held + np.outer(1 - np.cos(np.linspace(0, np.pi, _POINTS)[:-1]), extension - held) / 2
        return np.vstack([self._load([1, 0, 0], np.stack(np.broadcast_arrays(held, raised), axis=1)), extension])

    def at_mean_stress(self, levels: Any, stride: int = 1) -> np.ndarray:
        lode = np.linspace(0, np.pi / 3, _POINTS)[::stride, None]
        return self._load(np.cos(lode - np.array([0, 2, 4]) * np.pi / 3), np.multiply.outer(levels, np.ones((1, 1, 3))))

    def meridians(self, reach: float) -> np.ndarray:
        driven, held = np.array([[[1, 0, 0]], [[1, 1, 0]]]), reach * np.linspace(0, 1, 2 * _POINTS) ** 2
        # Tests with tension are rays, from equal tension to none.
        turn = -np.pi / 4 + 3 * np.pi / 4 * np.linspace(0, 1, _POINTS)[:-1, None] ** 0.3
        rays = driven * np.sin(turn) - (1 - driven) * np.cos(turn)
        confined = self._load(driven, held[:, None, None] * np.ones(3))
        return np.concatenate([self._load(rays, np.zeros((1, 3))), confined], axis=1)

    def _load(self, direction: np.ndarray | list[int], via: np.ndarray | list[np.ndarray]) -> np.ndarray:
        corners = np.broadcast_to(via, (*np.shape(via)[:-2], 2, 3))
        return -np.asarray(self.failure(-np.asarray(direction), -corners).stress)


def failure_sections(fit: Fit, law: ContactLaw | str | None = None) -> RaySections | LaboratorySections:
    """The fit's surface, reached by the same kind of loading as its data."""
    model = fit.model(law)
    if fit.loading == "laboratory":
        return LaboratorySections(model.failure)
    # A fit with a rule of its own has a smooth surface, and a costly one.
    ratios = np.sinh(np.linspace(-3.5, 3.5, 701 if fit.solver_error is None else 141)) / 16.6
    lode, ratio = np.meshgrid(np.linspace(0, 1, _POINTS), ratios, indexing="ij")
    rays = np.stack([np.ones_like(ratio), ratio + lode * (1 - ratio), ratio], axis=-1)
    return RaySections(-np.asarray(model.failure(-rays).stress))
