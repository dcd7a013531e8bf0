"""Intervals and bands from a posterior sample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.records import PosteriorSample
from gma_jax.calibration.uncertainty.protocol import CONFIDENCE, Radii, Uncertainty
from gma_jax.calibration.uncertainty.sampler import Draws
from gma_jax.calibration.uncertainty.strength_intervals import CHARACTERISTIC_SHARE, PathDraws
from gma_jax.data import shape_of

_ENDS = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
_CHECKED_DRAWS, _CHECKED_PATHS = 8, 24


@dataclass(frozen=True, eq=False)
class SampledPosterior(Uncertainty):
    """Draws about the most probable material, and the neural operator that gave them."""

    posterior: Posterior
    operator: OperatorModel
    best: np.ndarray
    draws: Draws

    def intervals(self) -> dict[str, tuple[float, float]]:
        named = self.posterior.problem.unknowns.quantities(np.vstack([self.best, self.draws.points]))
        ends = {name: (*np.quantile(values[1:], _ENDS), values[0]) for name, values in named.items()}
        return {name: (float(min(values)), float(max(values))) for name, values in ends.items()}

    def ranges(self, radii: Radii) -> np.ndarray:
        """The ends are the operator's, widened by its error."""
        best = radii(self.posterior.model, self._materials[:1])[0]
        logarithms = np.log(radii(self.operator, self._materials))
        changes = np.where(np.isnan(logarithms[1:]), np.inf, logarithms[1:] - logarithms[0])
        down, up = np.quantile(changes, _ENDS, axis=0, method="inverted_cdf")
        error = scipy.special.ndtri(_ENDS[1]) * self._record.operator_error
        ends = np.exp([-np.hypot(np.minimum(down, 0), error), np.hypot(np.maximum(up, 0), error)])
        return np.vstack([best, best * np.where(np.isnan(logarithms[0]), np.nan, ends)])

    def fit_fields(self) -> dict[str, Any]:
        """The covariance is linearised. Pooling takes the prior's precision out of it, which noise would spoil."""
        unknowns = self.posterior.problem.unknowns
        rates = shape_of(unknowns.law, np.exp(unknowns.rates(self.best).T))
        return {"posterior": self._record, "shape_covariance": (rates.T @ self.draws.covariance @ rates).tolist()}

    def greatest_stress(self, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """The fit's own model evaluates the draws."""
        model, xi = self.posterior.model, self._materials[0]
        if np.isnan(model.stress(xi[None], corners, direction)).any():
            return np.full(4, np.nan)
        draws = PathDraws.of(model, xi, self._record, corners, direction)
        stress = [draws.best, *draws.quantiles(_ENDS, False), *draws.quantiles([CHARACTERISTIC_SHARE], True)]
        value, lower, upper, characteristic = np.abs(stress).max(axis=(1, 2))
        return np.array([value, min(lower, value), np.maximum(upper, value), characteristic])

    @cached_property
    def _record(self) -> PosteriorSample:
        draws, rounded = self.draws, np.vectorize(lambda value: float(f"{value:.6g}"))
        scatters = {kind: rounded(values).tolist() for kind, values in draws.scatter.items()}
        return PosteriorSample(
            scaled_xi=rounded(self._materials[1:]),
            scatter=next(iter(scatters.values())),
            scatter_by_kind=scatters if len(scatters) > 1 else {},
            r_hat=min(draws.r_hat, 1e3),
            effective_size=draws.effective_size,
            divergences=draws.divergences,
            operator_error=self._operator_error(),
        )

    @cached_property
    def _materials(self) -> np.ndarray:
        """The best one, and the draws."""
        return self.posterior.problem.unknowns.decode(np.vstack([self.best, self.draws.points]))

    def _operator_error(self) -> float:
        strengths, xi = self.posterior.problem.strengths, self._materials[:: len(self.draws.points) // _CHECKED_DRAWS]
        few = strengths.take(strengths.clusters(_CHECKED_PATHS)[0])
        exact, predicted = (few.residuals(few.failure(model, xi)) for model in (self.posterior.model, self.operator))
        changes = ((exact - predicted)[1:] - (exact - predicted)[0]).ravel()
        return float(np.sqrt(np.mean(changes[np.isfinite(changes)] ** 2))) if np.isfinite(changes).any() else 1.0
