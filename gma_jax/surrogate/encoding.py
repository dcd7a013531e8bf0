"""From parameters to a network's inputs, and from its outputs to stresses."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from gma_jax.data import Dataset, Space
from gma_jax.micromechanics import array_module

_SPANNING_SAMPLES = 100


@dataclass(frozen=True)
class Encoding:
    """Scalers, fixed when training starts."""

    space: Space
    any_scale: bool
    """Whether the scaling law is built in: the network then sees ratios of lengths alone."""
    centre: tuple[float, ...] = ()
    half_width: tuple[float, ...] = ()
    stress: float = 1.0
    spatial: bool = False
    """Whether the network gives whole surfaces in three principal stresses."""

    @classmethod
    def fit(cls, dataset: Dataset, architecture: str) -> Self:
        """The paper scales by the training data's extremes. The convex model scales by the space's."""
        space, is_paper = dataset.space, architecture == "paper"
        raw = cls(space, any_scale=bool(space.lengths) and not is_paper, spatial=dataset.is_spatial)
        spanned = raw._coordinates(dataset.xi if is_paper else _extremes(space))
        lowest, highest = spanned.min(axis=0), spanned.max(axis=0)
        half_width = np.where(highest > lowest, (highest - lowest) / 2, 1.0)
        if is_paper:
            reach = np.maximum(np.abs(np.cos(dataset.angles)), np.abs(np.sin(dataset.angles)))
            stress = np.nanmax(dataset.radius * reach)
        else:
            stress = np.exp(np.nanmean(np.log(dataset.radius / raw.scale(dataset.xi)[:, None])))
        centre = (lowest + highest) / 2
        return replace(raw, centre=tuple(centre.tolist()), half_width=tuple(half_width.tolist()), stress=float(stress))

    def features(self, xi: Any) -> Any:
        """(m, p) -> (m, p), between -1 and 1 over the domain."""
        return (self._coordinates(xi) - np.array([self.centre])) / np.array([self.half_width])

    def scale(self, xi: Any) -> Any:
        """(m, p) -> (m,): the stress that a network's radius of 1 stands for."""
        xp = array_module(xi)
        if not self.any_scale:
            return xp.full(len(xi), self.stress)
        # The shortest length governs failure, and the harmonic mean follows it smoothly.
        return self.stress / xp.sum(1 / xp.abs(xi[:, np.flatnonzero(self.space.marks(self.space.lengths))]), axis=1)

    def covers(self, xi: Any) -> Any:
        """(..., p) -> (...): whether the surrogate was trained for ``xi``."""
        return self.space.contains(xi, self.any_scale)

    def describe(self) -> str:
        """The domain in words."""
        scaled = f", with {', '.join(self.space.lengths)} times any one factor" if self.any_scale else ""
        return self.space.describe() + scaled

    def _coordinates(self, xi: Any) -> Any:
        xp, space = array_module(xi), self.space
        is_ratio = space.marks(space.lengths) & self.any_scale
        # Each length is compared with the next, cyclically, which treats them all alike.
        following, lengths = np.arange(len(space.names)), [space.names.index(name) for name in space.lengths]
        following[lengths] = np.roll(lengths, -1)
        values = xi / xp.where(is_ratio[None], xi[:, following], 1)
        is_log = (space.marks(space.log) | is_ratio)[None]
        return xp.where(is_log, xp.log(xp.abs(xp.where(is_log, values, 1))), values)


def _extremes(space: Space) -> np.ndarray:
    """Materials at which each coordinate takes its extremes. In a box they are corners: only lengths act together."""
    if space.regions:
        return space.latin_hypercube(_SPANNING_SAMPLES)
    sides = np.zeros((2 ** max(len(space.lengths), 1), len(space.names)))
    sides[1::2] = 1
    if space.lengths:
        sides[:, space.marks(space.lengths)] = list(product((0, 1), repeat=len(space.lengths)))
    return space.from_unit(sides)
