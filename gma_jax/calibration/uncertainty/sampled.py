"""Intervals and bands from a posterior sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from gma_jax.calibration.posterior.operator_model import PATHS
from gma_jax.calibration.posterior.operator_posterior import OperatorPosterior
from gma_jax.calibration.records import PosteriorSample
from gma_jax.calibration.uncertainty.profile import CONFIDENCE, Radii
from gma_jax.calibration.uncertainty.sampler import Draws
from gma_jax.calibration.uncertainty.strength_intervals import CHARACTERISTIC_SHARE, PathDraws
from gma_jax.data import shape_of

_ENDS = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
_CHECKED_DRAWS, _CHECKED_PATHS = 8, 24


@dataclass(frozen=True, eq=False)
class SampledPosterior:
    """Its methods are those of ``LinearisedPosterior``. Every interval holds the best material's own value."""

    operator: OperatorPosterior
    best: np.ndarray
    draws: Draws

    @cached_property
    def record(self) -> PosteriorSample:
        """What a fit keeps."""
        draws, rounded = self.draws, np.vectorize(lambda value: float(f"{value:.6g}"))
        scatters = {kind: rounded(values).tolist() for kind, values in draws.scatter.items()}
        return PosteriorSample(
            scaled_xi=rounded(self._materials[1:]),
            scatter=next(iter(scatters.values())),
            scatter_by_kind=scatters if len(scatters) > 1 else {},
            r_hat=min(draws.r_hat, 1e3),
            effective_size=draws.effective_size,
            divergences=draws.divergences,
            operator_error=self._operator_error,
        )

    def shape_covariance(self) -> np.ndarray:
        """Linearised, since pooling takes the prior's precision out of it again, which noise would spoil."""
        law = self.operator.problem.unknowns.law
        rates = shape_of(law, np.exp(self.operator.rates(self.best[None])[0].T))
        return rates.T @ self.draws.covariance @ rates

    def intervals(self) -> dict[str, tuple[float, float]]:
        named = self.operator.problem.unknowns.quantities(np.vstack([self.best, self.draws.points]))
        ends = {name: (*np.quantile(values[1:], _ENDS), values[0]) for name, values in named.items()}
        return {name: (float(min(values)), float(max(values))) for name, values in ends.items()}

    def ranges(self, radii: Radii) -> np.ndarray:
        """(3, k): the best material's radii by the simulator, and their ends by the operator, widened by its error."""
        best = radii(self.operator.problem.simulator, self._materials[:1])[0]
        logarithms = np.log(radii(self.operator.model, self._materials))
        changes = np.where(np.isnan(logarithms[1:]), np.inf, logarithms[1:] - logarithms[0])
        down, up = np.quantile(changes, _ENDS, axis=0, method="inverted_cdf")
        error = ndtri(_ENDS[1]) * self._operator_error
        ends = np.exp([-np.hypot(np.minimum(down, 0), error), np.hypot(np.maximum(up, 0), error)])
        return np.vstack([best, best * np.where(np.isnan(logarithms[0]), np.nan, ends)])

    def greatest_stress(self, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """On one path and by the simulator: the best material's, its interval, and the characteristic one."""
        simulator, xi = self.operator.problem.simulator, self._materials[0]
        if np.isnan(simulator.stress(xi[None], corners, direction)).any():
            return np.full(4, np.nan)
        draws = PathDraws.of(simulator, xi, self.record, corners, direction)
        stress = [draws.best, *draws.quantiles(_ENDS, False), *draws.quantiles([CHARACTERISTIC_SHARE], True)]
        value, lower, upper, characteristic = np.abs(stress).max(axis=(1, 2))
        return np.array([value, min(lower, value), np.maximum(upper, value), characteristic])

    @cached_property
    def _materials(self) -> np.ndarray:
        """The best one, and the draws."""
        return self.operator.problem.unknowns.decode(np.vstack([self.best, self.draws.points]))

    @cached_property
    def _operator_error(self) -> float:
        problem, points = self.operator.problem, self.draws.points
        few = problem.strengths.take(problem.strengths.clusters(PATHS)[0][:_CHECKED_PATHS])
        problem = replace(problem, strengths=few)
        points = np.vstack([self.best, points[:: len(points) // _CHECKED_DRAWS]])
        defects = problem.residuals(points) - replace(self.operator, problem=problem).terms(points)[:, : len(few)]
        changes = (defects[1:] - defects[0]).ravel()
        return float(np.sqrt(np.mean(changes[np.isfinite(changes)] ** 2))) if np.isfinite(changes).any() else 1.0
