"""How probable a material is, given tests and a prior, and the linearised distribution about the best one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.scatter import PRIOR_SCATTER, ScatterGroup, scatter_cost, scatter_groups
from gma_jax.calibration.uncertainty.profile import CONFIDENCE, Radii
from gma_jax.data import Expectations, Prior, shape_of
from gma_jax.micromechanics import Solver, with_laboratory_corners

# The wide search and the intervals use this cheap rule.
COARSE_SOLVER = Solver(order=47)
# Errors along a curve go together, so it counts as this many tests; then come the assumed tests and their scatter.
_AXIAL, _LATERAL = (8, 4, 0.05), (1, 4, 0.1)
# Beside curves, strengths are held more tightly, or their many rows would win over the peaks.
_PEAK_SCATTER = 0.025
# Probes are steps in the logarithms of the parameters. The first is well above the solver's noise.
_FIRST_PROBE, _LONGEST_PROBE = 0.02, 0.4
# Later ones span this share of a standard deviation. The stiffness caps them where the tests say nothing.
_PROBE_SHARE, _PROBE_STIFFNESS = 0.5, 20
# In standard deviations, and in the logarithm of a strength.
_LEAST_JUMP, _LEAST_LOG_JUMP = 1, 0.2

Terms = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Posterior:
    """A problem and a prior. Points lie in the unit cube of the problem's unknowns."""

    problem: Problem
    prior: Prior

    def terms(self, points: np.ndarray, solver: Solver = COARSE_SOLVER) -> np.ndarray:
        """(m, n + k): the residuals of strengths and of curves, and then standard deviations from the prior."""
        strengths, expected, xi = self.problem.strengths, self.expectations, self.problem.unknowns.decode(points)
        (corners, direction, source), simulator = strengths.paths, self.problem.simulator.using(solver)
        corners = np.pad(with_laboratory_corners(corners), ((0, len(expected.rays)), (0, 0), (0, 0)))
        stress = simulator.stress(xi, corners, np.concatenate([direction, expected.rays]))
        return np.hstack(
            [
                strengths.residuals(stress[:, source]),
                *self._from_curves(xi, points, solver),
                expected.simulated(simulator, xi, stress[:, len(direction) :]),
                self.from_centre(xi),
            ]
        )

    def from_centre(self, xi: np.ndarray) -> np.ndarray:
        """(m, p - 1) The shapes of materials, in standard deviations of the prior's log-normal part."""
        offsets = shape_of(self.problem.unknowns.law, xi) - self.prior.centre
        return np.linalg.solve(np.linalg.cholesky(self.prior.covariance), offsets.T).T

    @cached_property
    def whitening(self) -> np.ndarray:
        """(p - 1, p) The derivatives of ``from_centre`` by ``ln |xi|``."""
        size = len(self.problem.unknowns.law.names)
        return (self.from_centre(np.exp(np.eye(size))) - self.from_centre(np.ones((1, size)))).T

    @cached_property
    def expectations(self) -> Expectations:
        """The strengths that the prior expects."""
        return Expectations.of(self.prior, self.problem.unit)

    @cached_property
    def strength_groups(self) -> dict[str, ScatterGroup]:
        """The strengths of each kind that was tested."""
        assumed = PRIOR_SCATTER if self.problem.curves is None else _PEAK_SCATTER
        return scatter_groups(self.problem.strengths.scatter_kinds, assumed)

    @cached_property
    def curve_groups(self) -> list[ScatterGroup]:
        """The axial and the lateral errors, if there are curves."""
        start, curves, groups = len(self.problem.strengths), self.problem.curves, []
        if curves is not None:
            known = [np.count_nonzero(~np.isnan(curves.samples[index].lateral_strain)) for index in curves.with_lateral]
            for sizes, (worth, *prior) in (([len(one.strain) for one in curves.samples], _AXIAL), (known, _LATERAL)):
                groups.append(ScatterGroup(start + np.arange(sum(sizes)), worth * len(sizes), *prior))
                start += len(groups[-1].terms)
        return groups

    @cached_property
    def groups(self) -> list[ScatterGroup]:
        """Every kind of measurement. Each has a scatter of its own."""
        return [*self.strength_groups.values(), *self.curve_groups]

    @cached_property
    def measured_terms(self) -> int:
        """How many terms are measurements. The prior's follow them."""
        return sum(len(group.terms) for group in self.groups)

    def _from_curves(self, xi: np.ndarray, points: np.ndarray, solver: Solver) -> list[np.ndarray]:
        """Each curve's errors, scaled so that it counts as a few tests however many rows it has."""
        curves, moduli = self.problem.curves, self.problem.unknowns.moduli(points)
        if curves is None or moduli is None:
            return []
        axial, lateral = curves.errors(curves.simulate(self.problem.simulator.using(solver), xi, moduli))
        kinds = ((axial, _AXIAL[0]), (lateral, _LATERAL[0]))
        return [errors * np.sqrt(worth / errors.shape[1]) for kind, worth in kinds for errors in kind]

    def cost(self, terms: np.ndarray) -> np.ndarray:
        """Minus twice the log probability, with the unknown scatter integrated out. Infinite if a path did not fail."""
        cost = scatter_cost(self.groups, terms) + np.sum(terms[..., self.measured_terms :] ** 2, axis=-1)
        return np.where(np.isnan(cost), np.inf, cost)

    def weights(self, terms: np.ndarray) -> np.ndarray:
        """The factors (m, n + k) that make every term a standard deviation."""
        weights = np.ones(terms.shape)
        for group in self.groups:
            weights[:, group.terms] = group.variance(terms)[:, None] ** -0.5
        return weights

    def slopes(self, points: np.ndarray, probes: np.ndarray, solver: Solver = COARSE_SOLVER) -> np.ndarray:
        """(m, n + k, d) by the unknowns' logarithms, from central differences along the rows of (m, d, d) probes."""
        ahead, behind = self._probed(points, probes, solver)
        return np.linalg.solve(probes, np.nan_to_num(ahead - behind) / 2).swapaxes(1, 2)

    def jacobian_beside_jumps(self, point: np.ndarray, probes: np.ndarray) -> np.ndarray:
        """(1, n + k, d) in standard deviations. A search may end at a jump, whose slope would pass for knowledge."""
        terms = self.terms(point[None])
        weights = np.nan_to_num(self.weights(terms))
        ahead, behind = weights * (self._probed(point[None], probes, COARSE_SOLVER) - terms)
        return np.linalg.solve(probes, np.nan_to_num(_change_beside_jumps(ahead, behind, _LEAST_JUMP))).swapaxes(1, 2)

    def _probed(self, points: np.ndarray, probes: np.ndarray, solver: Solver) -> np.ndarray:
        """The terms (2, m, d, n + k) ahead of the points and behind them."""
        steps = np.stack([probes, -probes]) / self.problem.unknowns.log_widths
        return self.terms((points[:, None] + steps).reshape(-1, points.shape[1]), solver).reshape(2, *points.shape, -1)


def _change_beside_jumps(ahead: np.ndarray, behind: np.ndarray, least_jump: float) -> np.ndarray:
    """The central difference of the changes on either side, or the gentler one where the other holds a jump."""
    gentler = np.where(np.abs(ahead) < np.abs(behind), ahead, -behind)
    return np.where(np.abs(ahead + behind) > least_jump + 4 * np.abs(gentler), gentler, (ahead - behind) / 2)


def first_probes(points: np.ndarray) -> np.ndarray:
    """For slopes where none are known yet."""
    return np.tile(_FIRST_PROBE * np.eye(points.shape[1]), (len(points), 1, 1))


def fitting_probes(jacobians: np.ndarray) -> np.ndarray:
    """Short across the valley of the cost and long along it. Equal ones would miss its floor, or measure noise."""
    stiffness, axes = np.linalg.eigh(
        jacobians.swapaxes(1, 2) @ jacobians + _PROBE_STIFFNESS * np.eye(jacobians.shape[2])
    )
    return (axes * _PROBE_SHARE / np.sqrt(stiffness[:, None])).swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class LinearisedPosterior:
    """A normal distribution of the unknowns' logarithms about the most probable point."""

    posterior: Posterior
    best: np.ndarray

    @cached_property
    def jacobian(self) -> np.ndarray:
        """(n + k, d) in standard deviations."""
        rough = self.posterior.jacobian_beside_jumps(self.best, first_probes(self.best[None]))
        return self.posterior.jacobian_beside_jumps(self.best, fitting_probes(rough))[0]

    @cached_property
    def covariance(self) -> np.ndarray:
        """(d, d)"""
        if not self.best.size:
            return np.zeros((0, 0))
        # The box itself bounds a size that no test fixes.
        root = np.linalg.pinv(np.vstack([self.jacobian, np.diag(1 / self.posterior.problem.unknowns.log_widths)]))
        return root @ root.T

    def shape_covariance(self) -> np.ndarray:
        """Of the logarithms that a prior describes."""
        unknowns = self.posterior.problem.unknowns
        changes = self._changes(lambda points: shape_of(unknowns.law, unknowns.decode(points)))
        return changes.T @ changes

    def intervals(self) -> dict[str, tuple[float, float]]:
        """Of what the data identify, within the bounds."""
        unknowns = self.posterior.problem.unknowns
        named = unknowns.quantities(self.best[None])
        factors = self._factors(lambda points: np.abs(np.stack(list(unknowns.quantities(points).values()), axis=-1)))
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
        factors = self._factors(lambda points: radii(coarse, problem.unknowns.decode(points)))
        return np.stack([best, best / factors, best * factors])

    def _factors(self, positive: Terms) -> np.ndarray:
        deviations = np.linalg.norm(self._changes(lambda points: np.log(positive(points))), axis=0)
        # Rounding must not open the interval of a fixed parameter.
        return np.exp(ndtri((1 + CONFIDENCE) / 2) * deviations.round(9))

    def _changes(self, function: Terms) -> np.ndarray:
        """(d, k) over one standard deviation along each principal axis. Short steps would magnify noise."""
        unknowns, (variances, axes) = self.posterior.problem.unknowns, np.linalg.eigh(self.covariance)
        variances = np.maximum(variances, 1e-16)
        lengths = np.minimum(np.sqrt(variances), _LONGEST_PROBE)
        steps = (axes * lengths).T / unknowns.log_widths
        values = function(self.best + np.vstack([steps, -steps, 0 * self.best]))
        ahead, behind = np.split(values[:-1] - values[-1], 2)
        return _change_beside_jumps(ahead, behind, _LEAST_LOG_JUMP) * (np.sqrt(variances) / lengths)[:, None]
