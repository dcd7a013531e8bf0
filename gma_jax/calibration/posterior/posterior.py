"""How probable a material is, given tests and a prior."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.calibration.descent import Objective, slopes_by_differences
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.scatter import PRIOR_SCATTER, Cost, ScatterGroup, scatter_groups
from gma_jax.calibration.problem.strengths import SEARCH_TESTS, Strengths, failure_sizes, joined_directions
from gma_jax.data import Expectations, Prior, shape_of
from gma_jax.micromechanics import Solver, StrengthModel, with_laboratory_corners

# A guide is the cheap model that proposes steps. It uses this coarse quadrature rule for curves, and also for
# strengths if there is no neural operator.
COARSE_SOLVER = Solver(order=47)
# Errors along a curve go together, so it counts as this many tests; then come the assumed tests and their scatter.
_AXIAL, _LATERAL = (8, 4, 0.05), (1, 4, 0.1)
# Beside curves, strengths are held more tightly, or their many rows would win over the peaks.
_PEAK_SCATTER = 0.025
# Probes are steps in the logarithms of the parameters. The first is well above the solver's noise.
_FIRST_PROBE = 0.02
# Later ones span this share of a standard deviation. The stiffness caps them where the tests say nothing.
_PROBE_SHARE, _PROBE_STIFFNESS = 0.5, 20


class NamedTerms(NamedTuple):
    """The parts of a posterior's terms, in their order."""

    strengths: Any
    """``ln(r_model / r_measured)`` of each test."""
    axial: Any
    lateral: Any
    """The errors along the curves, scaled so that each curve counts as a few tests however many rows it has."""
    expected: Any
    """The strengths that the prior expects, in its standard deviations."""
    shape: Any
    """The parameters, in standard deviations of the prior's log-normal part."""


@dataclass(frozen=True, eq=False)
class Posterior:
    """A problem and a prior. Points lie in the unit cube of the problem's unknowns."""

    problem: Problem
    prior: Prior
    model: StrengthModel
    most_tests: int | None = None
    """The model evaluates only this many tests, the leaders. Each other test changes as its nearest leader does."""
    shifts: Any = 0.0
    """What is added to the terms."""

    def using(self, solver: Solver) -> Self:
        """By the simulator with this solver."""
        problem = self.problem.using(solver)
        return type(self)(problem, self.prior, problem.model)

    def guide(self, model: StrengthModel | None = None) -> Self:
        """A cheap copy: by this model, or else by the simulator with a coarse rule."""
        coarse = self.using(COARSE_SOLVER)
        return replace(coarse, model=model or coarse.model, most_tests=SEARCH_TESTS)

    def anchored(self, point: np.ndarray, terms: np.ndarray) -> Self:
        """The copy that has these terms at this point."""
        return replace(self, shifts=self.shifts + terms - self.terms(point[None])[0])

    def without_curves(self) -> Self:
        """The copy that simulates no curves. It is not anchored."""
        return replace(self, problem=replace(self.problem, curves=None), shifts=0.0)

    def terms(self, points: np.ndarray) -> np.ndarray:
        """(m, t) The ``NamedTerms``, side by side."""
        xi, expected, tests = self.problem.unknowns.decode(points), self.expectations, self.leaders
        corners, direction, source = tests.paths
        corners = np.pad(with_laboratory_corners(corners), ((0, len(expected.rays)), (0, 0), (0, 0)))
        stress = self.model.stress(xi, corners, joined_directions(direction, expected.rays))
        via, onward = expected.confined_paths(on_rays := stress[:, len(direction) :])
        confined = (
            self.model.stress(xi, via, joined_directions(direction[:0], onward)) if len(onward) else stress[:, :0]
        )
        sizes = np.log(failure_sizes(stress[:, source], tests.extended))
        offsets = shape_of(self.problem.unknowns.law, xi) - self.prior.centre
        axial, lateral = self._curve_errors(xi, points)
        named = NamedTerms(
            sizes[:, self.clusters[1]] - self.problem.strengths.log_sizes,
            axial,
            lateral,
            expected.deviations(on_rays, confined),
            offsets @ self._whitening.T,
        )
        return np.hstack(named) + self.shifts

    def slopes(
        self, points: np.ndarray, terms: np.ndarray, earlier: np.ndarray | None = None, least_jump: float = np.inf
    ) -> np.ndarray:
        """(m, t, d) by the unknowns' logarithms. ``least_jump`` is in standard deviations.

        With ``earlier`` slopes, the probes are short across the valley of the cost and long along it. Equal ones would
        miss its floor, or measure noise.
        """
        weights, identity = self.cost.weights(terms), np.eye(points.shape[1])
        probes = np.tile(_FIRST_PROBE * identity, (len(points), 1, 1))
        if earlier is not None:
            jacobians = weights[..., None] * earlier
            stiffness, axes = np.linalg.eigh(jacobians.swapaxes(1, 2) @ jacobians + _PROBE_STIFFNESS * identity)
            probes = (axes * _PROBE_SHARE / np.sqrt(stiffness[:, None])).swapaxes(1, 2)
        widths = self.problem.unknowns.log_widths
        return slopes_by_differences(self.terms, points, terms, probes, widths, least_jump / weights[:, None])

    def linearised(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The terms (t,) at one point, and their slopes (t, d) by probes that suit it.

        A search may end at a jump, whose slope would pass for knowledge, so the slopes are those beside it.
        """
        points, terms = point[None], self.terms(point[None])
        return terms[0], self.slopes(points, terms, self.slopes(points, terms, None, 1), 1)[0]

    @property
    def objective(self) -> Objective:
        return Objective(self.terms, self.cost, self.problem.unknowns.log_widths, self.slopes)

    @cached_property
    def cost(self) -> Cost:
        """Its groups are the ``SCATTER_KINDS``, and then the axial and the lateral errors of curves."""
        curves, places = self.problem.curves, np.arange(self.places.shape.stop)
        groups = scatter_groups(self.problem.strengths.scatter_kinds, _PEAK_SCATTER if curves else PRIOR_SCATTER)
        counts = (len(curves), len(curves.with_lateral)) if curves else (0, 0)
        for own, count, (worth, *assumed) in zip(self.places[1:3], counts, (_AXIAL, _LATERAL), strict=True):
            groups.append(ScatterGroup(np.isin(places, places[own]), worth * count, *assumed))
        return Cost.of(groups, len(places))

    @cached_property
    def places(self) -> NamedTerms:
        """The slice of the terms that each name has."""
        along_curves = self.problem.curves.error_counts if self.problem.curves else (0, 0)
        sizes = [len(self.problem.strengths), *along_curves, len(self.expectations.centres), len(self.prior.median)]
        return NamedTerms(*(slice(end - size, end) for size, end in zip(sizes, np.cumsum(sizes), strict=True)))

    @cached_property
    def clusters(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows of the tests that the model evaluates, and for each test the place of its leader among them."""
        rows = np.arange(len(self.problem.strengths))
        return (rows, rows) if self.most_tests is None else self.problem.strengths.clusters(self.most_tests)

    @cached_property
    def leaders(self) -> Strengths:
        """The tests that the model evaluates."""
        return self.problem.strengths.take(self.clusters[0])

    @cached_property
    def expectations(self) -> Expectations:
        """The strengths that the prior expects."""
        return Expectations.of(self.prior, self.problem.unit)

    @cached_property
    def _whitening(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(self.prior.covariance))

    def _curve_errors(self, xi: np.ndarray, points: np.ndarray) -> list[np.ndarray]:
        curves, moduli, none = self.problem.curves, self.problem.unknowns.moduli(points), np.zeros((len(xi), 0))
        if curves is None or moduli is None:
            return [none, none]
        kinds = zip(curves.errors(curves.simulate(self.problem.simulator, xi, moduli)), (_AXIAL, _LATERAL), strict=True)
        return [
            np.hstack([none, *(one * np.sqrt(worth / one.shape[1]) for one in kind)]) for kind, (worth, *_) in kinds
        ]
