"""A posterior condensed to arrays of fixed shapes, so that one compiled sampler serves any data."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.calibration.posterior.operator_model import Surface
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.scatter import Cost
from gma_jax.calibration.problem.strengths import SEARCH_TESTS, failure_sizes, joined_directions
from gma_jax.calibration.uncertainty.chart import Chart, mean_level
from gma_jax.data import Expectations

# In the logarithm of a material's size.
_PROBE = 0.01


class Density(NamedTuple):
    """Its argument (d,) is the change of the unknowns' logarithms from the best material.

    There is an axis for each of the law's parameters and one for the modulus. Those that are not unknown idle between
    walls. The terms are those of the leading tests, those of the expected strengths, and then the ``linear`` ones.
    """

    stress: Any
    """Where the best material fails in the ``SEARCH_TESTS`` leading tests, each followed by any bedding's normal."""
    gains: Any
    """The change of each one's ``ln r`` for a unit change along its ray. Tests keep their strengths near the best
    material's, so the rays serve for the paths, at a fifth of the work."""
    expectations: Expectations
    logarithms: Any
    """(p, 1 + d) ``ln |xi|``, as a constant and a slope for each unknown."""
    offsets: Any
    """They turn the changes of those strengths, and the expected ones, into terms."""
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
        size, rows = len(unknowns.law.names) + 1, np.minimum(np.arange(SEARCH_TESTS), len(leaders) - 1)
        idle = ((0, 0), (0, size - len(best)))
        affine = np.pad(np.column_stack([terms, slopes]), idle)

        # The tests of a leader change together, so only their mean needs a term.
        residuals, weights = terms[places.strengths], cost.members[:, places.strengths]
        means = np.bincount(owners, residuals, SEARCH_TESTS) / np.maximum(np.bincount(owners, None, SEARCH_TESTS), 1)
        of_tests = np.array([np.bincount(owners, row, SEARCH_TESTS) for row in weights])
        # A triangular factor has the sum of squares of any number of linear terms.
        curves = [np.linalg.qr(np.pad(affine[own], ((0, 1 + size), (0, 0))), mode="r") for own in places[1:3]]
        of_curves = np.repeat(np.eye(len(weights))[:, -2:], 1 + size, axis=1)
        expected, shape = (np.zeros((len(weights), len(terms[own]))) for own in places[3:])
        members = np.hstack([of_tests, expected, of_curves, shape])
        known = np.repeat([0.0, 1, 0, 1], [part.shape[1] for part in (of_tests, expected, of_curves, shape)])

        (_, direction, source), xi = leaders.paths, unknowns.decode(best[None])
        stress = leaders.failure(guide.model, xi * np.where(unknowns.law.lengths, np.exp([[0.0], [_PROBE]]), 1))
        gains = np.diff(np.log(failure_sizes(stress, leaders.extended)), axis=0)[0] / _PROBE
        return cls(
            np.hstack([stress[0], direction[source, 3:]])[rows],
            np.nan_to_num(gains, nan=1)[rows],
            guide.expectations,
            np.pad(np.column_stack([np.log(np.abs(xi[0])), unknowns.rates(best)]), idle),
            np.concatenate([means, guide.shifts[places.expected]]),
            np.vstack([*curves, affine[places.shape]]),
            Cost(members, cost.squares + weights @ (residuals - means[owners]) ** 2, cost.tests, known),
            np.pad(np.stack([-best, 1 - best]) * unknowns.log_widths, idle),
            np.pad(walls, idle) + np.outer([0, 1], np.arange(size) >= len(best)),
        )

    def evaluate(self, surface: Callable[[Array], Surface], chart: Chart, position: Array) -> Array:
        """The log density at a position (d,) of the chart."""
        change, tests = chart.bent(position), jnp.concatenate([self.stress, chart.rays])
        material = surface(self.logarithms[:, 0] + self.logarithms[:, 1:] @ change)
        rays = joined_directions(tests, self.expectations.rays)
        stress = material.fail(jnp.zeros((len(rays), 0, 3)), rays)
        on_tests, on_chart, on_rays = jnp.split(stress, [SEARCH_TESTS, len(tests)])
        # By the scaling law, a resized material needs no second pass through the network.
        resizing = chart.resizing(change, mean_level(on_chart))
        change, factor = change + resizing * chart.growth, jnp.exp(resizing)
        affine = jnp.concatenate([jnp.ones(1), change])

        (corners,), direction = self.expectations.confined_paths(on_rays[None])
        confined = material._replace(bedding=None).fail(corners, jnp.asarray(direction))
        expected = self.expectations.deviations(factor * on_rays[None], factor * confined[None])[0]
        ratios = jnp.linalg.norm(on_tests, axis=1) / jnp.linalg.norm(self.stress[:, :3], axis=1)
        values = jnp.concatenate([self.gains * (jnp.log(ratios) + resizing), expected])
        cost = self.cost(jnp.concatenate([values + self.offsets, self.linear @ affine]))
        excess = jnp.maximum(jnp.maximum(self.bounds[0] - change, change - self.bounds[1]), 0)
        return -(cost + excess @ (self.walls[0] + self.walls[1] * excess)) / 2
