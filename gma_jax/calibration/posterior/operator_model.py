"""An operator in place of the simulator: strengths on a fixed number of paths, with exact derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib.metadata import version
from threading import Lock
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.compile_cache import traced_once
from gma_jax.data import Expectations
from gma_jax.micromechanics import (
    LABORATORY_CORNERS,
    Precision,
    fold_mirror,
    in_precision,
    plane_directions,
    with_laboratory_corners,
)
from gma_jax.runtime import COMPILER_OPTIONS
from gma_jax.source import code_digest
from gma_jax.surrogate import Encoding, Operator, Surrogate, crossing, planes_of

# Every call has this many paths and materials, so that any data are served by the same compiled code.
PATHS, _MATERIALS = 64, 8
_building = Lock()


class Loads(NamedTuple):
    """All that is asked of a material."""

    corners: Any
    """(PATHS, 2, 3)"""
    direction: Any
    """(PATHS, 3)"""
    extended: Any
    """(PATHS,) Where the size of a failure stress is its deviator, and not its length."""
    expectations: Expectations

    @classmethod
    def of(cls, corners: np.ndarray, direction: np.ndarray, extended: Any, expectations: Expectations) -> "Loads":
        """Up to ``PATHS`` paths, of which the last is repeated."""
        rows = np.minimum(np.arange(PATHS), len(direction) - 1)
        corners = np.broadcast_to(with_laboratory_corners(corners), (len(direction), LABORATORY_CORNERS, 3))
        extended = np.broadcast_to(extended, len(direction))
        return cls(corners[rows].astype(float), direction[rows].astype(float), extended[rows], expectations)


def predicted(network: Operator, encoding: Encoding, weights: Any, loads: Loads, logarithms: Array) -> Any:
    """For ``ln |xi|`` (p,): the logarithms of the paths' sizes followed by the prior's deviations, and the stresses."""
    planes = planes_of(network, encoding, weights, (np.sign(encoding.space.lower) * jnp.exp(logarithms))[None])[0]

    def fail(corners: Array, direction: Array) -> Array:
        stress, crosses = crossing(planes, *in_precision((corners, direction), planes.dtype))
        return jnp.where(crosses[:, None], stress, jnp.nan).astype(float)

    rays = loads.expectations.rays
    corners = jnp.pad(loads.corners, ((0, len(rays)), (0, 0), (0, 0)))
    stress, on_rays = jnp.split(fail(corners, jnp.concatenate([loads.direction, rays])), [PATHS])
    length = jnp.linalg.norm(stress, axis=-1)
    sizes = jnp.where(loads.extended, jnp.maximum(stress[:, 2] - stress[:, 0], 0.01 * length), length)
    deviations = loads.expectations.deviations(on_rays[None], lambda via, way: fail(via[0], jnp.asarray(way))[None])
    return jnp.concatenate([jnp.log(sizes), deviations[0]]), stress


@dataclass(frozen=True, eq=False)
class OperatorModel:
    """A surrogate of whole surfaces, with the strengths that a prior expects. It does not check its domain."""

    surrogate: Surrogate
    expectations: Expectations
    precision: Precision = "float64"
    """Of the network and its planes. Arguments and results are float64."""

    def values(self, loads: Loads, xi: np.ndarray) -> np.ndarray:
        """The first result of ``predicted`` (m, PATHS + e), for materials (m, p)."""
        return self._in_blocks(_values, loads, xi)[0]

    def slopes(self, loads: Loads, xi: np.ndarray) -> np.ndarray:
        """Its derivatives (m, PATHS + e, p) by ``ln |xi|``. They are zero on a path that does not fail."""
        return np.nan_to_num(self._in_blocks(_slopes, loads, xi)[0])

    def stress(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """As ``Simulator.stress``, for up to two corners."""
        count = max(len(corners), len(direction))
        corners, direction = (np.broadcast_to(rows, (count, *rows.shape[1:])) for rows in (corners, direction))
        blocks = (slice(start, start + PATHS) for start in range(0, count, PATHS))
        loads = (Loads.of(corners[block], direction[block], False, self.expectations) for block in blocks)
        return np.hstack([self._in_blocks(_values, one, xi)[1] for one in loads])[:, :count]

    def envelopes(self, xi: np.ndarray, angles: np.ndarray) -> np.ndarray:
        """As ``Simulator.envelopes``."""
        distinct, source = fold_mirror(angles)
        return np.linalg.norm(self.stress(xi, np.zeros((1, 0, 3)), plane_directions(distinct)), axis=-1)[:, source]

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """``function(predict, *arguments)``, compiled. ``predict(loads, logarithms)`` is ``predicted``."""
        leaves, structure = jax.tree.flatten((self._weights, *arguments))
        shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
        with _building:
            compiled = _compiled(function, self.surrogate.network, self.surrogate.encoding, structure, shapes)
        return jax.device_get(compiled(self._weights, *arguments))

    @cached_property
    def _weights(self) -> Any:
        return jax.device_put(jax.tree.map(lambda leaf: np.asarray(leaf, self.precision), self.surrogate.weights))

    def _in_blocks(self, function: Callable[..., Any], loads: Loads, xi: np.ndarray) -> list[np.ndarray]:
        padded = np.pad(np.log(np.abs(xi)), ((0, -len(xi) % _MATERIALS), (0, 0)), mode="edge")
        blocks = [self.run(function, loads, block) for block in padded.reshape(-1, _MATERIALS, xi.shape[1])]
        return [np.concatenate(parts)[: len(xi)] for parts in zip(*blocks, strict=True)]


def _values(predict: Callable[..., Any], loads: Loads, logarithms: Array) -> Any:
    return jax.vmap(partial(predict, loads))(logarithms)


def _slopes(predict: Callable[..., Any], loads: Loads, logarithms: Array) -> Any:
    return (jax.vmap(jax.jacfwd(lambda row: predict(loads, row)[0]))(logarithms),)


@cache
def _compiled(function: Any, network: Operator, encoding: Encoding, structure: Any, shapes: tuple[Any, ...]) -> Any:
    def bound(weights: Any, *arguments: Any) -> Any:
        return function(partial(predicted, network, encoding, weights), *arguments)

    example = jax.tree.unflatten(structure, shapes)
    key = (code_digest(""), [version(name) for name in ("flax", "blackjax")], function.__name__, network, encoding)
    traced = bound if key[0] is None else traced_once(key, bound, *example)
    return jax.jit(traced, compiler_options=COMPILER_OPTIONS).lower(*example).compile()
