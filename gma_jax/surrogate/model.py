"""A trained surrogate, and what it predicts."""

import json
import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.arrays import PLANE_STRESSES, is_whole_number
from gma_jax.data import Dataset
from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    Status,
    as_angles,
    as_floats,
    as_rows,
    check_precision,
    in_precision,
    is_traced,
    pickled_in_float64,
)
from gma_jax.surrogate.curvature import chain, radius_jet, turning_by_differences, turning_of_jet
from gma_jax.surrogate.encoding import Encoding
from gma_jax.surrogate.losses import relmse
from gma_jax.surrogate.networks import Operator, build_network, unit_vectors
from gma_jax.surrogate.planes import POWER, normal_distance
from gma_jax.surrogate.settings import TrainingConfig

# A Mohr circle that shrank to a point would lose its second derivatives. The index is even in the circle's radius, so
# this share of the mean stress changes it only by about its square.
_LEAST_MOHR_RADIUS = 1e-6


@pickled_in_float64
@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Surrogate:
    """An ensemble of one or more networks. It is a pytree of its weights, and so may be an argument of ``jit``."""

    weights: Any = field(repr=False)
    config: TrainingConfig = field(metadata={"static": True})
    encoding: Encoding = field(metadata={"static": True})
    record: str = field(default="{}", repr=False, metadata={"static": True})
    """``provenance`` as JSON, which unlike a dict can be hashed."""

    @property
    def provenance(self) -> dict[str, Any]:
        """The data it was trained on, the history of its losses, and how training ended."""
        return json.loads(self.record)

    @property
    def origin(self) -> dict[str, Any]:
        """The law and the settings that made its data, as far as they are known. Outside data have none."""
        data = self.provenance.get("data", {})
        config = data.get("config", {})
        simulation = config.get("simulation", config)
        settings = {"strength": "instability"} if "tangent" in simulation else {}
        settings |= {key: simulation[key] for key in ("law", "tangent", "strength") if key in simulation}
        return settings | data.get("origin", {})

    @property
    def network(self) -> Operator:
        return build_network(self.config, self.encoding.space.mirror, self.encoding.spatial)

    def astype(self, precision: str) -> "Surrogate":
        """A copy that computes in ``"float32"`` or ``"float64"``. Inputs and results are float64 either way."""
        check_precision(precision)
        return replace(self, weights=in_precision(self.weights, precision))


@pickled_in_float64
class Prediction(NamedTuple):
    """Envelopes in the unit of the training data. They are NaN wherever ``status`` is not 0."""

    radius: Array
    """(..., n)"""
    spread: Array | None
    """(..., n) The standard deviation among an ensemble's radii; None for a single network."""
    status: Array
    """(...) ``Status`` codes."""
    angles: Array
    """(n,)"""

    @property
    def points(self) -> Array:
        """(..., n, 2) sigma11 and sigma22."""
        return self.radius[..., None] * jnp.broadcast_to(unit_vectors(self.angles), (*self.radius.shape, 2))


@pickled_in_float64
class FailureIndex(NamedTuple):
    """Each stress divided by the strength along its own ray. ``value`` is NaN wherever ``status`` is not 0."""

    value: Array
    status: Array


def predict(surrogate: Surrogate, xi: Any, angles: Any = 144) -> Prediction:
    """A surrogate's plane-stress envelopes, ``F(xi, t) = r(xi, t) (cos t, sin t)``.

    The paper's model has ``r = softplus(branch(xi) . trunk(cos t, sin t) + b)``, and the convex one
    ``r^-16 = sum_k a_k(xi) max(cos(t - t_k), 0)^16``.

    Args:
        surrogate: From ``load_surrogate`` or ``train``.
        xi: (..., p) Parameters within the surrogate's domain.
        angles: The number n of equally spaced angles, or (n,) radians from the sigma11 axis.

    Returns:
        ``radius`` (..., n) and ``points`` (..., n, 2), in the unit of the training data.

    >>> from gma_jax import load_surrogate
    >>> predict(load_surrogate(), [0.03, -0.2, 0.5, 0.1], angles=36).points.shape
    (36, 2)
    """
    xi, angles = in_domain(surrogate, xi), as_angles(angles)
    radius, spread, status = _predict(surrogate.network, surrogate.encoding, surrogate.weights, xi, angles)
    return Prediction(radius, spread, status, jnp.asarray(angles))


def failure_index(surrogate: Surrogate, xi: Any, stress: Any) -> FailureIndex:
    """A plane stress divided by the strength along its own ray: 0 without load, and 1 on the envelope.

    For the convex model it is a convex function of stress.

    Args:
        surrogate: A surrogate of isotropic materials, whose space declares ``mirror=True``.
        xi: (..., p) Parameters within the surrogate's domain.
        stress: (..., 3) sigma11, sigma22 and sigma12, in the unit of the training data. It broadcasts with ``xi``.

    >>> from gma_jax import load_surrogate
    >>> surrogate, xi = load_surrogate(), [0.03, -0.2, 0.5, 0.1]
    >>> strength = predict(surrogate, xi, angles=[0.0]).radius[0]
    >>> round(float(failure_index(surrogate, xi, [strength / 2, 0, 0]).value), 9)
    0.5
    """
    if not surrogate.encoding.space.mirror:
        raise InputError(
            "The failure index needs an isotropic material, and this surrogate's space does not declare mirror=True. "
            "If the material is isotropic, train with mirror=True. Otherwise use predict for the envelope."
        )
    xi, stress = in_domain(surrogate, xi), as_rows(stress, "stress", (*PLANE_STRESSES, "sigma12"))
    try:
        np.broadcast_shapes(xi.shape[:-1], stress.shape[:-1])
    except ValueError:
        raise InputError(f"xi {xi.shape} and stress {stress.shape} do not broadcast. Give matching shapes.") from None
    return _failure_index(surrogate.network, surrogate.encoding, surrogate.weights, xi, stress)


def predict_curvature(surrogate: Surrogate, xi: Any, angles: int = 1000, method: str = "ad") -> Array:
    """The signed curvature ``det(F', F'') / |F'|^3`` of a surrogate's envelopes, negative where they are not convex.

    Args:
        surrogate: From ``load_surrogate`` or ``train``.
        xi: (..., p) Parameters within the surrogate's domain.
        angles: The number n of equally spaced angles.
        method: Forward-mode ``"ad"``, or central differences ``"fd"``.

    Returns:
        (..., n) In one over the unit of the training data.
    """
    if method not in ("ad", "fd") or not is_whole_number(angles) or angles < 8:
        raise InputError(f'Curvature got {angles!r} angles and method {method!r}. Give at least 8, and "ad" or "fd".')
    xi = in_domain(surrogate, xi)
    if surrogate.encoding.spatial and method == "ad":
        raise InputError('The envelope of a whole-surface surrogate has corners, where "ad" fails. Use method="fd".')
    return _curvature(surrogate.network, surrogate.encoding, method, surrogate.weights, xi, as_angles(angles))


def envelope_curvature(radius: Any) -> Array:
    """The signed curvature ``det(F', F'') / |F'|^3`` of envelopes, by periodic central differences.

    Args:
        radius: (..., n) Radii at equally spaced angles.

    Returns:
        (..., n) In one over the radii's unit.
    """
    radius = as_floats(radius, "radius")
    if radius.ndim == 0 or radius.shape[-1] < 8:
        raise InputError(f"radius has shape {radius.shape}. Give at least 8 equally spaced angles on the last axis.")
    # The paper's guard against division by zero is meant for stresses of order one.
    size = jnp.max(radius, axis=-1, keepdims=True)
    return turning_by_differences(radius / size).curvature / size


def prediction_errors(surrogate: Surrogate, dataset: Dataset) -> np.ndarray:
    """The paper's error of each envelope, ``relMSE = sum |predicted - observed|^2 / sum |observed|^2``.

    For a whole surface, it is the mean square of each point's distance from the surface, measured along the normal and
    divided by the length of the stress vector.

    Args:
        surrogate: From ``load_surrogate`` or ``train``.
        dataset: m envelopes within its domain. Only the points that they have count.

    Returns:
        (m,)
    """
    if dataset.is_spatial and not surrogate.encoding.spatial:
        raise InputError(
            "The data set holds whole surfaces, and the surrogate knows plane stress only. Give plane-stress envelopes."
        )
    dataset = dataset.ordered_as(surrogate.encoding.space)
    xi, errors = in_domain(surrogate, dataset.xi), [np.zeros(0)]
    for start in range(0, len(xi), 512):
        part = dataset.take(slice(start, start + 512)).padded(512)
        arrays = (part.xi, part.directions, np.nan_to_num(part.radius))
        errors.append(np.asarray(_errors(surrogate.network, surrogate.encoding, surrogate.weights, *arrays)))
    return np.concatenate(errors)[: len(xi)]


def member_radii(network: Operator, encoding: Encoding, weights: Any, xi: Array, directions: Any) -> Array:
    """(members, m, n) radii for ``xi`` (m, p), unchecked."""
    radii = jax.vmap(network.apply, (0, None, None))(weights, *_like(weights, (encoding.features(xi), directions)))
    return jnp.asarray(radii) * encoding.scale(xi)[None, :, None]


def planes_of(network: Operator, encoding: Encoding, weights: Any, xi: Any) -> Array:
    """(m, k, 3) The planes of the surfaces of ``xi`` (m, p), unchecked. An ensemble's are those of all its members."""
    features = _like(weights, encoding.features(xi))
    planes: Any = jax.vmap(lambda member: network.apply(member, features, method="branch"), out_axes=1)(weights)
    size = encoding.scale(xi) * planes.shape[1] ** (1 / POWER)
    return planes.reshape(len(xi), -1, 3) / _like(weights, size)[:, None, None]


def _like(weights: Any, arrays: Any) -> Any:
    return in_precision(arrays, jax.tree.leaves(weights)[0].dtype)


def in_domain(surrogate: Surrogate, xi: Any) -> Any:
    """Checked parameters. Concrete ones outside the surrogate's domain are refused."""
    if not isinstance(surrogate, Surrogate):
        raise InputError(f"The surrogate is a {type(surrogate).__name__}. Get one from load_surrogate or train.")
    encoding = surrogate.encoding
    xi = as_rows(xi, "xi", encoding.space.names)
    if not is_traced(xi) and not (inside := encoding.covers(xi)).all():
        index = np.argwhere(~inside)[0].tolist() if inside.ndim else ""
        values = ", ".join(f"{name} = {v:g}" for name, v in zip(encoding.space.names, xi[~inside][0], strict=True))
        raise InputError(
            f"xi{index} ({values}) is outside the surrogate's domain: {encoding.describe()}. "
            "Keep each parameter in its range, use the simulator, or train on wider bounds."
        )
    return xi


def screen(encoding: Encoding, xi: Array) -> tuple[Array, Array]:
    """Rows of ``xi`` with a harmless stand-in for each bad one, so that no NaN reaches a gradient, and their status."""
    rows = xi.reshape(-1, xi.shape[-1])
    status = jnp.where(encoding.covers(rows), Status.FAILED.value, Status.OUTSIDE_DOMAIN.value)
    status = jnp.where(jnp.isfinite(rows).all(axis=-1), status, Status.INVALID_INPUT.value).astype(jnp.int32)
    return jnp.where(status[:, None] == 0, rows, np.array([encoding.space.lower])), status


@jax.jit(static_argnums=(0, 1))
def _predict(network: Operator, encoding: Encoding, weights: Any, xi: Array, angles: Array) -> Any:
    rows, status = screen(encoding, xi)
    radii = jnp.where(
        status[None, :, None] == 0, member_radii(network, encoding, weights, rows, unit_vectors(angles)), jnp.nan
    )
    radii = radii.reshape(len(radii), *xi.shape[:-1], len(angles))
    if len(radii) == 1:
        return radii[0], None, status.reshape(xi.shape[:-1])
    return network.average(radii), radii.std(axis=0, ddof=1), status.reshape(xi.shape[:-1])


@jax.jit(static_argnums=(0, 1))
def _failure_index(network: Operator, encoding: Encoding, weights: Any, xi: Array, stress: Array) -> FailureIndex:
    batch = np.broadcast_shapes(xi.shape[:-1], stress.shape[:-1])
    stress = jnp.broadcast_to(stress, (*batch, 3)).reshape(math.prod(batch), 3)
    finite = jnp.isfinite(stress).all(axis=-1)
    size, directions = _principal_polar(jnp.where(finite[:, None], stress, 0))
    directions = directions.reshape(*batch, 2)

    rows, status = screen(encoding, xi)
    if len(rows) == 1:  # One material: its branch is evaluated once.
        radii = member_radii(network, encoding, weights, rows, directions.reshape(-1, 2))
    else:
        rows = jnp.broadcast_to(rows.reshape(xi.shape), (*batch, xi.shape[-1])).reshape(-1, xi.shape[-1])
        radii = member_radii(network, encoding, weights, rows, directions.reshape(-1, 1, 2))
    status = jnp.broadcast_to(status.reshape(xi.shape[:-1]), batch)
    status = jnp.where(finite.reshape(batch), status, Status.INVALID_INPUT.value)
    return FailureIndex(jnp.where(status == 0, (size / network.average(radii).ravel()).reshape(batch), jnp.nan), status)


def _principal_polar(stress: Array) -> tuple[Array, Array]:
    """The length (n,) and the direction (n, 2) of the principal stresses of (n, 3) plane stresses."""
    scale = jax.lax.stop_gradient(jnp.abs(stress).max(axis=-1, keepdims=True))
    s11, s22, s12 = jnp.where(scale > 0, stress / jnp.where(scale > 0, scale, 1), np.array([[1.0, 0, 0]])).T
    centre = (s11 + s22) / 2
    radius = jnp.sqrt(((s11 - s22) / 2) ** 2 + s12**2 + (_LEAST_MOHR_RADIUS * centre) ** 2)
    principal = jnp.stack([centre + radius, centre - radius], axis=-1)
    length = jnp.linalg.norm(principal, axis=-1, keepdims=True)
    return (scale * length)[:, 0], principal / length


@jax.jit(static_argnums=(0, 1, 2))
def _curvature(network: Operator, encoding: Encoding, method: str, weights: Any, xi: Array, angles: Array) -> Array:
    rows, status = screen(encoding, xi)
    features = encoding.features(rows)
    if method == "ad":
        jets = jax.vmap(lambda member: radius_jet(network, member, features, angles))(weights)
        turning = turning_of_jet(chain(network.average, jets))
    else:
        radii: Any = jax.vmap(network.apply, (0, None, None))(weights, features, unit_vectors(angles))
        turning = turning_by_differences(network.average(radii))
    curvature = turning.curvature / encoding.scale(rows)[:, None]
    return jnp.where(status[:, None] == 0, curvature, jnp.nan).reshape(*xi.shape[:-1], len(angles))


@jax.jit(static_argnums=(0, 1))
def _errors(network: Operator, encoding: Encoding, weights: Any, xi: Array, directions: Array, radius: Array) -> Array:
    if directions.shape[-1] == 3:
        stress = jnp.where(radius > 0, radius, 1)[..., None] * directions
        return jnp.mean(normal_distance(planes_of(network, encoding, weights, xi), stress) ** 2, 1, where=radius > 0)
    scale = encoding.scale(xi)[:, None]
    return relmse(network.average(member_radii(network, encoding, weights, xi, directions)) / scale, radius / scale)
