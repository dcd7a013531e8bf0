"""Coordinates in which a posterior is nearly a standard normal, so that the chains can take long steps.

The tests leave a narrow, curved valley. Two shears straighten it, and neither changes volumes. The first bends the
stiffest third of the axes by a quadratic in the others. The second resizes each material so that its mean strength,
which the tests fix most tightly of all, is exactly linear in the coordinates.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.micromechanics import array_module

# The bend is fitted to this many points.
_BEND_POINTS = 288
# The mean strength is taken along the rays to this many tests.
_LEVEL_RAYS = 12


class Chart(NamedTuple):
    """From positions (d,) to the changes (d,) of the unknowns' logarithms."""

    root: Any
    """(d, d) Of the linearised covariance, with the stiffest axis last."""
    bend: Any
    """(d, d, d)"""
    rays: Any
    """(r, 3), each followed by any bedding's normal."""
    level: Any
    """(1 + d,) The mean ``ln r`` on those rays, linearised: a constant, and a slope for each unknown."""
    growth: Any
    """(d,) The change that makes every strength e times as great, or zeros if the bounds allow none."""

    @classmethod
    def of(
        cls,
        guide: Posterior,
        best: np.ndarray,
        weights: np.ndarray,
        slopes: np.ndarray,
        root: np.ndarray,
        random: np.random.Generator,
    ) -> Self:
        """``weights`` and ``slopes`` are those of the guide's terms at ``best``."""
        unknowns, size = guide.problem.unknowns, len(best)
        growth = np.linalg.lstsq(rates := unknowns.rates(best), unknowns.law.lengths.astype(float))[0]
        chart = cls.plain(guide, root)
        steps = 0.02 * np.vstack([np.eye(size), -np.eye(size), np.zeros(size)])
        levels = chart._levels(guide, best, steps)
        slope = np.subtract(*np.split(levels[:-1], 2)) / 0.04
        if np.isfinite(levels).all() and np.allclose(rates @ growth, unknowns.law.lengths, atol=1e-4):
            chart = chart._replace(level=np.append(levels[-1], slope / (slope @ growth)), growth=growth)
        return chart._replace(bend=chart._fitted_bend(guide, best, weights, weights[:, None] * slopes @ root, random))

    @classmethod
    def plain(cls, guide: Posterior, root: np.ndarray) -> Self:
        """One without shears."""
        tests, size = guide.problem.strengths.sample(_LEVEL_RAYS), len(root)
        rays = np.hstack([np.sort(tests.stress, axis=1), tests.paths[1][tests.paths[2], 3:]])
        return cls(root, np.zeros((size,) * 3), rays, np.zeros(1 + size), np.zeros(size))

    def padded(self, size: int) -> Self:
        """With idle axes after its own."""
        more = (0, size - len(self.root))
        root = np.pad(self.root, more) + np.diag(np.arange(size) >= len(self.root))
        return self._replace(
            root=root, **{name: np.pad(getattr(self, name), more) for name in ("bend", "level", "growth")}
        )

    def bent(self, position: Any) -> Any:
        """The changes (d,) before resizing."""
        return self.root @ (position + self.bend @ position @ position)

    def sheared(self, positions: np.ndarray) -> np.ndarray:
        """The positions (..., d) that the same materials have without the bend."""
        return positions + np.einsum("ijk,...j,...k->...i", self.bend, positions, positions, optimize=True)

    def resizing(self, changes: Any, level: Any) -> Any:
        """The logarithm of the factor, for changes (..., d) at which the mean ``ln r`` is ``level``."""
        xp = array_module(changes)
        return xp.where(xp.isfinite(level) & self.growth.any(), self.level[0] + changes @ self.level[1:] - level, 0)

    def points(self, guide: Posterior, best: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """(m, d) In the unit cube, for positions (m, d)."""
        changes = self.sheared(positions) @ self.root.T
        changes += np.outer(self.resizing(changes, self._levels(guide, best, changes)), self.growth)
        return best + changes / guide.problem.unknowns.log_widths

    def _levels(self, guide: Posterior, best: np.ndarray, changes: np.ndarray) -> np.ndarray:
        xi = guide.problem.unknowns.decode(best + changes / guide.problem.unknowns.log_widths)
        return mean_level(guide.model.stress(xi, np.zeros((0, 3)), self.rays))

    def _fitted_bend(
        self, guide: Posterior, best: np.ndarray, weights: np.ndarray, jacobian: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """A quadratic through points of the valley's floor."""
        bend, soft = self.bend.copy(), len(best) - len(best) // 3
        if soft == len(best):
            return bend
        # Curves enter the density linearised, so they do not bend it.
        bare, places = guide.without_curves(), guide.places
        rows = np.r_[places.strengths, places.expected, places.shape]
        at_best, newton = bare.terms(best[None]), np.linalg.pinv(jacobian[:, soft:])
        positions = np.pad(random.normal(size=(_BEND_POINTS, soft)), ((0, 0), (0, len(best) - soft)))
        for _ in range(2):
            changes = positions @ jacobian.T
            changes[:, rows] = (bare.terms(self.points(guide, best, positions)) - at_best) * weights[rows]
            positions[:, soft:] -= np.clip(np.nan_to_num(changes) @ newton.T, -50, 50)
        # The worse half lie where the chains will seldom go, or have not reached the floor.
        along, across = np.split(positions[np.argsort(np.sum(changes**2, axis=1))[: _BEND_POINTS // 2]], [soft], axis=1)
        products = (along[:, :, None] * along[:, None]).reshape(len(along), -1)
        bend[soft:, :soft, :soft] = np.linalg.lstsq(products, across)[0].T.reshape(-1, soft, soft)
        return bend


def mean_level(stress: Any) -> Any:
    """The mean ``ln r`` (...) of failure stresses (..., r, 3)."""
    xp = array_module(stress)
    return xp.log(xp.linalg.norm(stress, axis=-1)).mean(axis=-1)
