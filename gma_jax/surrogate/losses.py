"""What training minimises."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import as_angles
from gma_jax.surrogate.curvature import radius_jet, turning_by_differences, turning_of_jet
from gma_jax.surrogate.networks import ConvexSurface, Operator, unit_vectors
from gma_jax.surrogate.planes import normal_distance
from gma_jax.surrogate.settings import TrainingConfig

_EPSILON = 1e-12


class Clouds(NamedTuple):
    """Encoded envelopes."""

    features: Array
    """(m, p)"""
    radius: Array
    """(m, n), zero in a slot without a point."""
    directions: Array | None
    """(m, n, 2 or 3) or (n, 2); None on the curvature penalty's own grid, so that one evaluation serves both."""

    def take(self, rows: Array) -> "Clouds":
        own = self.directions is not None and self.directions.ndim == 3
        return Clouds(self.features[rows], self.radius[rows], self.directions[rows] if own else self.directions)  # type: ignore[index]


class Objective(NamedTuple):
    """The part of a config that the loss compiles in."""

    curvature_weight: float
    curvature_method: str
    curvature_angles: int
    log_weight: float
    outlier_error: float

    @classmethod
    def of(cls, config: TrainingConfig) -> "Objective":
        return cls(*(getattr(config, name) for name in cls._fields))


class Losses(NamedTuple):
    """One value for each envelope."""

    total: Array
    relmse: Array
    penalty: Array


def relmse(predicted: Array, observed: Array) -> Array:
    """The paper's relative mean squared error over the last axis. An observed radius of zero marks an absent point.

    Both points lie on one ray, so their distance is the difference of their radii.
    """
    present = observed > 0
    squared_error = jnp.sum(jnp.where(present, predicted - observed, 0) ** 2, axis=-1)
    return squared_error / (jnp.sum(observed**2, axis=-1) + _EPSILON * jnp.maximum(jnp.sum(present, axis=-1), 1))


def envelope_losses(network: Operator, objective: Objective, weights: Any, clouds: Clouds) -> Losses:
    """The losses of one ensemble member."""
    if isinstance(network, ConvexSurface):
        return _surface_losses(network, objective, weights, clouds)
    angles = as_angles(objective.curvature_angles).astype(clouds.radius.dtype)

    def radius_at(directions: Any) -> Any:
        return network.apply(weights, clouds.features, directions)

    if objective.curvature_weight and objective.curvature_method == "ad":
        jet = radius_jet(network, weights, clouds.features, angles)
        on_grid, turning = jet.value, turning_of_jet(jet)
    else:
        on_grid = radius_at(unit_vectors(angles))
        turning = turning_by_differences(on_grid)
    predicted = on_grid if clouds.directions is None else radius_at(clouds.directions)
    penalty = jnp.mean(jax.nn.relu(-turning.numerator), axis=-1)

    total = error = relmse(predicted, clouds.radius)
    if objective.log_weight:
        present = clouds.radius > 0
        # This matches the logarithm of the ratio to second order, and is bounded.
        log_ratio = jnp.where(present, 2 * (predicted - clouds.radius) / (predicted + clouds.radius), 0)
        total += objective.log_weight * jnp.sum(log_ratio**2, axis=-1) / jnp.maximum(jnp.sum(present, axis=-1), 1)
    if objective.outlier_error:
        total = 2 * jnp.sqrt(1 + total / objective.outlier_error) - 2
    if objective.curvature_weight:
        total += objective.curvature_weight * penalty
    return Losses(total, error, penalty)


def _surface_losses(network: Operator, objective: Objective, weights: Any, clouds: Clouds) -> Losses:
    """Distances are measured along the normal: along a ray that grazes the surface, they would blow up."""
    present = clouds.radius > 0
    stress = jnp.where(present, clouds.radius, 1)[..., None] * jnp.asarray(clouds.directions)
    planes: Any = network.apply(weights, clouds.features, method="branch")
    total = squares = jnp.where(present, normal_distance(planes, stress), 0) ** 2
    if objective.outlier_error:
        total = 2 * jnp.sqrt(1 + squares / objective.outlier_error) - 2
    count = jnp.maximum(jnp.sum(present, axis=-1), 1).astype(squares.dtype)
    return Losses(total.sum(axis=-1) / count, squares.sum(axis=-1) / count, jnp.zeros_like(count))
