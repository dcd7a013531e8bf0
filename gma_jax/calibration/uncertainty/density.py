"""A posterior condensed to arrays of fixed shapes, so that one compiled sampler serves any data."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.calibration.posterior.operator_model import Surface
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.scatter import Cost
from gma_jax.calibration.problem.strengths import failure_sizes, joined_directions
from gma_jax.calibration.uncertainty.chart import Chart, mean_level
from gma_jax.data import Expectations
from gma_jax.micromechanics import with_laboratory_corners

# The sampler evaluates this many tests.
SAMPLED_TESTS = 32


class Density(NamedTuple):
    """Its argument (d,) is the change of the unknowns' logarithms from the best material.

    There is an axis for each of the law's parameters and one for the modulus. Those that are not unknown idle between
    walls. The terms are those of the leading tests, those of the expected strengths, and then the ``linear`` ones.
    """

    corners: Any
    direction: Any
    extended: Any
    """The paths of the ``SAMPLED_TESTS`` leaders."""
    expectations: Expectations
    logarithms: Any
    """(p, 1 + d) ``ln |xi|``, as a constant and a slope for each unknown."""
    offsets: Any
    """They turn the operator's values into terms."""
    linear: Any
    """(k, 1 + d) The errors of curves and the prior's log-normal part."""
    cost: Cost
    bounds: Any
    """(2, d)"""
    walls: Any
    """(2, d) The linear and the quadratic cost of passing a bound. Draws that do are thrown away."""

    @classmethod
    def of(
        cls, guide: Posterior, cost: Cost, best: np.ndarray, terms: np.ndarray, slopes: np.ndarray, walls: np.ndarray
    ) -> Self:
        """``guide`` is anchored at ``best``, where it has these terms and slopes."""
        unknowns, places, leaders, owners = guide.problem.unknowns, guide.places, guide.leaders, guide.clusters[1]
        size, rows = len(unknowns.law.names) + 1, np.minimum(np.arange(SAMPLED_TESTS), len(leaders) - 1)
        idle = ((0, 0), (0, size - len(best)))
        affine = np.pad(np.column_stack([terms, slopes]), idle)

        # The tests of a leader change together, so only their mean needs a term.
        residuals, weights = terms[places.strengths], cost.members[:, places.strengths]
        means = np.bincount(owners, residuals, SAMPLED_TESTS) / np.maximum(np.bincount(owners, None, SAMPLED_TESTS), 1)
        of_tests = np.array([np.bincount(owners, row, SAMPLED_TESTS) for row in weights])
        # A triangular factor has the sum of squares of any number of linear terms.
        curves = [np.linalg.qr(np.pad(affine[own], ((0, 1 + size), (0, 0))), mode="r") for own in places[1:3]]
        of_curves = np.repeat(np.eye(len(weights))[:, -2:], 1 + size, axis=1)
        expected, shape = (np.zeros((len(weights), len(terms[own]))) for own in places[3:])
        members = np.hstack([of_tests, expected, of_curves, shape])
        known = np.repeat([0.0, 1, 0, 1], [part.shape[1] for part in (of_tests, expected, of_curves, shape)])

        (corners, direction, source), xi = leaders.paths, unknowns.decode(best[None])
        sizes = np.log(failure_sizes(leaders.failure(guide.model, xi)[0], leaders.extended))
        return cls(
            with_laboratory_corners(corners)[source[rows]],
            direction[source[rows]],
            leaders.extended[rows],
            guide.expectations,
            np.pad(np.column_stack([np.log(np.abs(xi[0])), unknowns.rates(best)]), idle),
            np.concatenate([means - sizes[rows], guide.shifts[places.expected]]),
            np.vstack([*curves, affine[places.shape]]),
            Cost(members, cost.squares + weights @ (residuals - means[owners]) ** 2, cost.tests, known),
            np.pad(np.stack([-best, 1 - best]) * unknowns.log_widths, idle),
            np.pad(walls, idle) + np.outer([0, 1], np.arange(size) >= len(best)),
        )

    def evaluate(self, surface: Callable[[Array], Surface], chart: Chart, position: Array) -> Array:
        """The log density at a position (d,) of the chart."""
        change, rays = chart.bent(position), joined_directions(chart.rays, self.expectations.rays)
        fail = surface(self.logarithms[:, 0] + self.logarithms[:, 1:] @ change).fail
        on_chart, on_rays = jnp.split(fail(jnp.zeros((len(rays), 0, 3)), rays), [len(chart.rays)])
        # By the scaling law, a resized material needs no second pass through the network.
        resizing = chart.resizing(change, mean_level(on_chart))
        change, factor = change + resizing * chart.growth, jnp.exp(resizing)
        affine, on_rays = jnp.concatenate([jnp.ones(1), change]), factor * on_rays[None]

        (via,), onward = self.expectations.confined_paths(on_rays)
        corners, direction = jnp.concatenate([self.corners, via]), joined_directions(self.direction, onward)
        on_tests, confined = jnp.split(factor * fail(corners / factor, direction), [SAMPLED_TESTS])
        expected = self.expectations.deviations(on_rays, confined[None])[0]
        values = jnp.concatenate([jnp.log(failure_sizes(on_tests, self.extended)), expected])
        cost = self.cost(jnp.concatenate([values + self.offsets, self.linear @ affine]))
        excess = jnp.maximum(jnp.maximum(self.bounds[0] - change, change - self.bounds[1]), 0)
        return -(cost + excess @ (self.walls[0] + self.walls[1] * excess)) / 2
