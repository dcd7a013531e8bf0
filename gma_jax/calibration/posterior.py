"""The most probable material under a prior, and the linearised posterior about it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from gma_jax.calibration.prior import Prior, material_of, shape_of
from gma_jax.calibration.problem import Problem
from gma_jax.calibration.search import damped_steps
from gma_jax.calibration.simulator import with_laboratory_corners
from gma_jax.calibration.uncertainty import CONFIDENCE, Radii
from gma_jax.errors import InputError
from gma_jax.micromechanics.solver import Solver

# The search and all slopes use this cheap rule. The fit's own solver only corrects its values.
COARSE_SOLVER = Solver(order=47)
# The scatter of ln r is estimated as though there had been this many more tests with this scatter.
_PRIOR_TESTS, PRIOR_SCATTER = 4, 0.045
# Steps are in the logarithms of the parameters. The first is well above the solver's noise.
_DIFFERENCE_STEP, _LONGEST_MOVE = 0.04, 0.8
_DAMPINGS = np.array([0.1, 3, 30, 300])
# A smaller gain, in twice the log probability, is no progress.
_LEAST_GAIN = 0.05
_STARTS = 4
_GREATEST_RATIO = 100

Terms = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Posterior:
    """A problem and a prior. Points lie in the unit cube of the problem's unknowns."""

    problem: Problem
    prior: Prior

    def terms(self, points: np.ndarray, solver: Solver = COARSE_SOLVER) -> np.ndarray:
        """(m, n + k): the tests' residuals, and then standard deviations from the prior."""
        strengths, ratios, xi = self.problem.strengths, self.prior.ratios, self.problem.unknowns.decode(points)
        corners, direction, source = strengths.paths
        rays = np.array([(-1, 0, 0), *(ratio.direction for ratio in ratios)])
        corners = np.pad(with_laboratory_corners(corners), ((0, len(rays)), (0, 0), (0, 0)))
        stress = self.problem.simulator.using(solver).stress(xi, corners, np.concatenate([direction, rays]))
        radii = np.log(np.linalg.norm(stress[:, -len(rays) :], axis=-1))
        # A ray that never fails is unlikely, but the tests may still ask for it.
        from_ratios = np.fmin(radii[:, 1:] - radii[:, :1], np.log(_GREATEST_RATIO)) - np.log(
            [ratio.median for ratio in ratios]
        )
        from_centre = shape_of(self.problem.unknowns.law, xi) - self.prior.centre
        return np.hstack(
            [
                strengths.residuals(stress[:, source]),
                from_ratios / [ratio.spread for ratio in ratios],
                np.linalg.solve(np.linalg.cholesky(self.prior.covariance), from_centre.T).T,
            ]
        )

    def cost(self, terms: np.ndarray) -> np.ndarray:
        """Minus twice the log probability, with the unknown scatter integrated out. Infinite if a path did not fail."""
        count = len(self.problem.strengths)
        cost = (count + _PRIOR_TESTS) * np.log(self.variance(terms)) + np.sum(terms[..., count:] ** 2, axis=-1)
        return np.where(np.isnan(cost), np.inf, cost)

    def variance(self, terms: np.ndarray) -> np.ndarray:
        """The square of the tests' scatter."""
        count = len(self.problem.strengths)
        return (np.sum(terms[..., :count] ** 2, axis=-1) + _PRIOR_TESTS * PRIOR_SCATTER**2) / (count + _PRIOR_TESTS)

    def weights(self, terms: np.ndarray) -> np.ndarray:
        """The factors (m, n + k) that make every term a standard deviation."""
        is_test = np.arange(terms.shape[-1]) < len(self.problem.strengths)
        return np.where(is_test, self.variance(terms)[:, None] ** -0.5, 1)

    def slopes(self, function: Terms, points: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """(m, k, d) by the logarithms of the unknowns: central differences, or forward ones from known ``values``."""
        steps = np.diag(_DIFFERENCE_STEP / self.problem.unknowns.log_widths)

        def shifted(sign: int) -> np.ndarray:
            return function((points[:, None] + sign * steps).reshape(-1, len(steps))).reshape(*points.shape, -1)

        change = (shifted(1) - shifted(-1)) / 2 if values is None else shifted(1) - values[:, None]
        return np.nan_to_num(change).swapaxes(1, 2) / _DIFFERENCE_STEP


def most_probable(posterior: Posterior) -> np.ndarray:
    """The best end of descents from the prior's centre and from draws, by the coarse solver."""
    problem, prior, law = posterior.problem, posterior.prior, posterior.problem.unknowns.law
    if not problem.unknowns.names:
        return np.zeros(0)
    sample, random = replace(posterior, problem=problem.sample()), np.random.default_rng(problem.seed)
    draws = random.multivariate_normal(prior.centre, prior.covariance, round((_STARTS - 1) * problem.effort))
    starts = _at_best_scale(sample, material_of(law, np.vstack([prior.centre, draws])))
    points, costs = _descend(sample, starts, 4)
    if not np.isfinite(costs[0]):
        raise InputError(
            f"No {prior.name} that was tried fails on every measured path. Check the sign and the columns."
        )
    points = _descend(sample, points[: (len(points) + 1) // 2], 12)[0]
    return points[0] if sample.problem is problem else _descend(posterior, points[:1], 8)[0][0]


def corrected(posterior: Posterior, point: np.ndarray) -> np.ndarray:
    """The optimum under the problem's own solver, which is asked only for its difference from the coarse one."""
    points, solver = point[None], posterior.problem.simulator.solver
    if not point.size:
        return point
    fine = posterior.terms(points, solver)
    for _ in range(2):
        moved = _descend(posterior, points, 2, np.nan_to_num(fine - posterior.terms(points)), central=True)[0]
        moved_fine = posterior.terms(moved, solver)
        if not posterior.cost(moved_fine)[0] < posterior.cost(fine)[0]:
            break
        points, fine = moved, moved_fine
    return points[0]


@dataclass(frozen=True, eq=False)
class LinearisedPosterior:
    """A normal distribution of the unknowns' logarithms about the most probable point."""

    posterior: Posterior
    best: np.ndarray

    @cached_property
    def covariance(self) -> np.ndarray:
        """(d, d)"""
        if not self.best.size:
            return np.zeros((0, 0))
        weights = self.posterior.weights(self.posterior.terms(self.best[None]))[0]
        jacobian = np.nan_to_num(weights)[:, None] * self.posterior.slopes(self.posterior.terms, self.best[None])[0]
        # The box itself bounds a size that no test fixes.
        return np.linalg.inv(jacobian.T @ jacobian + np.diag(self.posterior.problem.unknowns.log_widths**-2.0))

    def shape_covariance(self) -> np.ndarray:
        """Of the logarithms that a prior describes."""
        changes = self._changes(lambda xi: shape_of(self.posterior.problem.unknowns.law, xi))
        return changes.T @ changes

    def intervals(self) -> dict[str, tuple[float, float]]:
        """Of what the data identify, within the bounds."""
        unknowns = self.posterior.problem.unknowns
        named = unknowns.quantities(unknowns.decode(self.best[None]))
        factors = self._factors(lambda xi: np.abs(np.stack(list(unknowns.quantities(xi).values()), axis=-1)))
        intervals = {}
        for (name, (value,)), factor in zip(named.items(), factors, strict=True):
            lower, upper = np.clip(sorted((value / factor, value * factor)), *unknowns.bounds.get(name, (None, None)))
            intervals[name] = (float(lower), float(upper))
        return intervals

    def ranges(self, radii: Radii) -> np.ndarray:
        """(3, k): the best material's radii, and the ends of their intervals."""
        problem = self.posterior.problem
        coarse = problem.simulator.using(COARSE_SOLVER)
        best = radii(problem.simulator, problem.unknowns.decode(self.best[None]))[0]
        factors = self._factors(lambda xi: radii(coarse, xi))
        return np.stack([best, best / factors, best * factors])

    def _factors(self, positive: Terms) -> np.ndarray:
        deviations = np.linalg.norm(self._changes(lambda xi: np.log(positive(xi))), axis=0)
        # Rounding must not open the interval of a fixed parameter.
        return np.exp(ndtri((1 + CONFIDENCE) / 2) * deviations.round(9))

    def _changes(self, function: Terms) -> np.ndarray:
        """(d, k) over one standard deviation along each principal axis. Short steps would magnify noise."""
        unknowns, (variances, axes) = self.posterior.problem.unknowns, np.linalg.eigh(self.covariance)
        lengths = np.minimum(np.sqrt(variances), _LONGEST_MOVE / 2)
        steps = (axes * lengths).T / unknowns.log_widths
        values = function(unknowns.decode(self.best + np.vstack([steps, -steps, 0 * self.best])))
        ahead, behind = np.split(values[:-1], 2)
        return (ahead - behind) / 2 * (np.sqrt(variances) / lengths)[:, None]


def _at_best_scale(posterior: Posterior, xi: np.ndarray) -> np.ndarray:
    """Materials of these shapes, resized to the tests. Confinement does not grow with them, so it takes a few turns."""
    unknowns, strengths = posterior.problem.unknowns, posterior.problem.strengths
    points = unknowns.encode(xi * np.where(unknowns.law.lengths, np.median(strengths.radius) / 5, 1))
    for _ in range(5):
        excess = np.nan_to_num(posterior.terms(points)[:, : len(strengths)], nan=1).mean(axis=1)
        points = unknowns.rescaled(points, np.exp(-1.3 * excess))
    return points


def _descend(
    posterior: Posterior, starts: np.ndarray, iterations: int, offset: np.ndarray | float = 0, central: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from all starts at once. Gives points and costs, ranked."""

    def terms_at(points: np.ndarray) -> np.ndarray:
        return posterior.terms(points) + offset

    points, terms, widths = starts.copy(), terms_at(starts), posterior.problem.unknowns.log_widths
    active = np.flatnonzero(np.isfinite(posterior.cost(terms)))
    for _ in range(iterations):
        if not len(active):
            break
        here, values = points[active], terms[active]
        weights, slopes = posterior.weights(values), posterior.slopes(terms_at, here, None if central else values)
        trials = damped_steps(here, weights * values, weights[..., None] * slopes, _DAMPINGS, _LONGEST_MOVE, widths)
        trial_terms = terms_at(trials.reshape(-1, len(widths))).reshape(*trials.shape[:2], -1)
        best = np.arange(len(active)), posterior.cost(trial_terms).argmin(axis=1)
        gain = posterior.cost(values) - posterior.cost(trial_terms[best])
        points[active[gain > 0]], terms[active[gain > 0]] = trials[best][gain > 0], trial_terms[best][gain > 0]
        active = active[gain > _LEAST_GAIN]
    order = np.argsort(posterior.cost(terms), kind="stable")
    return points[order], posterior.cost(terms)[order]
