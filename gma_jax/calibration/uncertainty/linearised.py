"""Intervals from a posterior that is linearised about its most probable material."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from gma_jax.calibration.descent import Terms, change_beside_jumps
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.uncertainty.protocol import CONFIDENCE, Radii, Uncertainty
from gma_jax.data import shape_of

# In the logarithm of a parameter, and in that of a strength.
_LONGEST_PROBE, _LEAST_JUMP = 0.4, 0.2


@dataclass(frozen=True, eq=False)
class LinearisedPosterior(Uncertainty):
    """A normal distribution of the unknowns' logarithms."""

    posterior: Posterior
    best: np.ndarray

    def intervals(self) -> dict[str, tuple[float, float]]:
        unknowns = self.posterior.problem.unknowns
        named = unknowns.quantities(self.best[None])
        factors = self._factors(lambda points: np.abs(np.stack(list(unknowns.quantities(points).values()), axis=-1)))
        intervals = {}
        for (name, (value,)), factor in zip(named.items(), factors, strict=True):
            lower, upper = np.clip(sorted((value / factor, value * factor)), *unknowns.bounds.get(name, (None, None)))
            intervals[name] = (float(lower), float(upper))
        return intervals

    def ranges(self, radii: Radii) -> np.ndarray:
        unknowns, coarse = self.posterior.problem.unknowns, self.posterior.guide().model
        best = radii(self.posterior.model, unknowns.decode(self.best[None]))[0]
        factors = self._factors(lambda points: radii(coarse, unknowns.decode(points)))
        return np.stack([best, best / factors, best * factors])

    def fit_fields(self) -> dict[str, Any]:
        unknowns = self.posterior.problem.unknowns
        changes = self._changes(lambda points: shape_of(unknowns.law, unknowns.decode(points)))
        return {"shape_covariance": (changes.T @ changes).tolist()}

    @cached_property
    def _covariance(self) -> np.ndarray:
        if not self.best.size:
            return np.zeros((0, 0))
        guide, exact = self.posterior.guide(), self.posterior.terms(self.best[None])[0]
        terms, slopes = guide.anchored(self.best, exact).linearised(self.best)
        jacobian = np.nan_to_num(guide.cost.weights(terms)[:, None] * slopes)
        # The box itself bounds a size that no test fixes.
        root = np.linalg.pinv(np.vstack([jacobian, np.diag(1 / guide.problem.unknowns.log_widths)]))
        return root @ root.T

    def _factors(self, positive: Terms) -> np.ndarray:
        deviations = np.linalg.norm(self._changes(lambda points: np.log(positive(points))), axis=0)
        # Rounding must not open the interval of a fixed parameter.
        return np.exp(scipy.special.ndtri((1 + CONFIDENCE) / 2) * deviations.round(9))

    def _changes(self, function: Terms) -> np.ndarray:
        """(d, k) over one standard deviation along each principal axis. Short steps would magnify noise."""
        unknowns, (variances, axes) = self.posterior.problem.unknowns, np.linalg.eigh(self._covariance)
        variances = np.maximum(variances, 1e-16)
        lengths = np.minimum(np.sqrt(variances), _LONGEST_PROBE)
        steps = (axes * lengths).T / unknowns.log_widths
        values = function(self.best + np.vstack([steps, -steps, 0 * self.best]))
        ahead, behind = np.split(values[:-1] - values[-1], 2)
        return change_beside_jumps(ahead, behind, _LEAST_JUMP) * (np.sqrt(variances) / lengths)[:, None]
