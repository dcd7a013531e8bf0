"""The architectures. Those for plane stress are ``radius = head(branch(features) . trunk(direction))``."""

from collections.abc import Callable
from functools import partial
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics import by_precision, matmul
from gma_jax.surrogate.activations import inverse_sixteenth_root, softplus
from gma_jax.surrogate.planes import POWER, gauge, sort_three
from gma_jax.surrogate.settings import TrainingConfig

SOFTPLUS_SHARPNESS = 5.0
_LARGEST_TURN = 0.5


class Perceptron(nn.Module):
    """Hidden layers of one width, and a linear output."""

    width: int
    depth: int
    outputs: int
    activation: Callable[[Array], Array]
    output_gain: float = 1.0

    @nn.compact
    def __call__(self, values: Array) -> Array:
        layer = partial(nn.Dense, param_dtype=jnp.float64, precision="highest")
        for _ in range(self.depth):
            values = self.activation(layer(self.width)(values))
        start = nn.initializers.variance_scaling(self.output_gain**2, "fan_in", "truncated_normal")
        return layer(self.outputs, kernel_init=start)(values)


class Operator(nn.Module):
    """What the architectures share."""

    width: int
    depth: int
    basis: int

    def branch(self, features: Array) -> Array:
        """(m, p) -> (m, basis)"""
        raise NotImplementedError

    def trunk(self, directions: Array) -> Array:
        """Unit vectors (..., 2) -> (..., basis)"""
        raise NotImplementedError

    def head(self, product: Array) -> Array:
        """The radius, element by element."""
        raise NotImplementedError

    @staticmethod
    def average(radii: Array) -> Array:
        """The envelope of an ensemble, whose members lie along the first axis."""
        raise NotImplementedError

    def __call__(self, features: Array, directions: Array) -> Array:
        """Radii (m, n), for directions (n, 2) that the envelopes share or (m, n, 2) of their own."""
        coefficients, basis = self.branch(features), self.trunk(directions)
        sums = matmul(coefficients, basis.T) if basis.ndim == 2 else jnp.sum(coefficients[:, None] * basis, -1)
        return self.head(sums)


class PolarDeepONet(Operator):
    """The paper's model: ``r = softplus(branch(xi) . trunk(cos t, sin t) + b)``."""

    def setup(self) -> None:
        self.branch_net = Perceptron(self.width, self.depth, self.basis, jnp.tanh)
        self.trunk_net = Perceptron(self.width, self.depth, self.basis, jnp.tanh)
        self.bias = self.param("bias", nn.initializers.zeros, (), jnp.float64)

    def branch(self, features: Array) -> Array:
        return self.branch_net(features)

    def trunk(self, directions: Array) -> Array:
        return self.trunk_net(directions)

    def head(self, product: Array) -> Array:
        return softplus(SOFTPLUS_SHARPNESS * (product + self.bias)) / SOFTPLUS_SHARPNESS

    @staticmethod
    def average(radii: Array) -> Array:
        return radii.mean(axis=0)


class ConvexGauge(Operator):
    """``(1 / r)^16 = sum_k a_k(xi) max(cos(t - t_k), 0)^16`` with ``a_k > 0``.

    As a function of stress, ``1 / r`` is a norm of convex, non-negative terms, so the envelope is convex for any
    weights. The facet normals ``t_k`` are learned, within a turn that leaves no direction uncovered. With ``mirror``,
    each has an image about sigma11 = sigma22 that shares its ``a_k``.
    """

    mirror: bool = True

    def setup(self) -> None:
        self.branch_net = Perceptron(self.width, self.depth, self.basis, nn.silu, output_gain=0.01)
        self.turns = self.param("turns", nn.initializers.zeros, (self.basis,), jnp.float64)

    def branch(self, features: Array) -> Array:
        # The bound keeps any weights from overflowing. It allows radii 10^16 times off the scale; 150 in float32.
        bound = by_precision(features, 600, 80)
        return jnp.exp(jnp.clip(POWER * self.branch_net(features), -bound, bound))

    def trunk(self, directions: Array) -> Array:
        even = np.pi / 4 + (np.pi if self.mirror else 2 * np.pi) * (np.arange(self.basis) + 0.5) / self.basis
        angles = even.astype(self.turns.dtype) + _LARGEST_TURN * jnp.tanh(self.turns)
        normals = jnp.stack([jnp.cos(angles), jnp.sin(angles)])
        images = (normals, normals[::-1]) if self.mirror else (normals,)
        return jnp.asarray(sum(jax.nn.relu(matmul(directions, image)) ** POWER for image in images))

    def head(self, product: Array) -> Array:
        return inverse_sixteenth_root(product)

    @staticmethod
    def average(radii: Array) -> Array:
        # A mean of gauges is convex; a mean of radii need not be.
        return 1 / (1 / radii).mean(axis=0)


class ConvexSurface(Operator):
    """A whole surface in principal stresses. The branch gives the planes of a gauge, so it is convex for any weights.

    A plane is a size, a tilt towards hydrostatic tension, and a place between the two meridians. It leaves the
    hydrostatic axis open unless it tilts the other way.
    """

    def setup(self) -> None:
        self.branch_net = Perceptron(self.width, self.depth, 3 * self.basis, nn.silu, output_gain=0.01)

    def branch(self, features: Array) -> Array:
        """(m, p) -> planes (m, basis, 3)"""
        outputs = self.branch_net(features).reshape(len(features), 3, self.basis)
        size, tilt, side = (outputs + _first_planes(self.basis).astype(outputs.dtype)[None]).swapaxes(0, 1)
        # The bounds keep any weights from overflowing.
        size, growth, side = jnp.exp(jnp.clip(size, -20, 20)), jnp.exp(jnp.clip(tilt, -10, 10)), nn.sigmoid(side)
        mean = (growth - 1 / growth) / 2 * 2**0.5
        return jnp.stack([size * (mean + part) / 6**0.5 for part in (side - 2, 1 - 2 * side, 1 + side)], axis=-1)

    @staticmethod
    def average(radii: Array) -> Array:
        # The gauge of all the members' planes together.
        least = radii.min(axis=0)
        return least * inverse_sixteenth_root(jnp.mean(jnp.nan_to_num(least[None] / radii, nan=1) ** POWER, axis=0))

    def __call__(self, features: Array, directions: Array) -> Array:
        """Radii (m, n) for directions with two or three stresses; infinite where the surface is open."""
        directions = jnp.pad(directions, [(0, 0)] * (directions.ndim - 1) + [(0, 3 - directions.shape[-1])])
        return 1 / gauge(self.branch(features), sort_three(directions if directions.ndim == 3 else directions[None]))


def _first_planes(count: int) -> np.ndarray:
    """(3, count) Tangents to a rounded cone that is a little like rock, from its apex outwards."""
    from_apex = np.geomspace(0.01, 20, count)
    width, slope = 0.9 * from_apex**0.7, 0.63 * from_apex**-0.3
    side = np.resize([-1.5, 0, 1.5], count)
    return np.stack([-np.log(width - slope * (from_apex - 0.07)) - 0.1, np.arcsinh(slope), side])


def build_network(config: TrainingConfig, mirror: bool, spatial: bool = False) -> Operator:
    """The network that a config describes, for envelopes or if ``spatial`` for whole surfaces."""
    if spatial:
        if config.architecture == "paper":
            raise InputError("The paper's model knows plane stress only. For surfaces, use the convex architecture.")
        return ConvexSurface(config.width, config.depth, config.basis)
    if config.architecture == "paper":
        return PolarDeepONet(config.width, config.depth, config.basis)
    return ConvexGauge(config.width, config.depth, config.basis, mirror=mirror)


def unit_vectors(angles: Any) -> Any:
    """(...) -> (..., 2)"""
    xp = np if isinstance(angles, np.ndarray) else jnp
    return xp.stack([xp.cos(angles), xp.sin(angles)], axis=-1)
