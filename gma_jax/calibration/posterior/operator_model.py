"""A neural operator in place of the simulator, and the compiled programs that evaluate it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.calibration.posterior.layered_crossing import layered_crossing
from gma_jax.calibration.problem.strengths import normals_at
from gma_jax.compile_cache import once, traced_once
from gma_jax.micromechanics import LABORATORY_CORNERS, in_precision, with_laboratory_corners
from gma_jax.runtime import SMALL_PROGRAM
from gma_jax.source import code_digest
from gma_jax.structural import Bedding
from gma_jax.surrogate import Encoding, Operator, Surrogate, crossing, planes_of

# Every call has this many materials and paths, so that any data are served by the same compiled code.
_MATERIALS, _PATHS = 12, 36


class Surface(NamedTuple):
    """One material's convex surface."""

    planes: Array
    bedding: Bedding | None

    def fail(self, corners: Array, direction: Array) -> Array:
        """The failure stresses (u, 3), from corners (u, k, 3) and directions: sorted, or with a bedding's normals."""
        if self.bedding is None:
            corners, direction = in_precision((corners, direction), self.planes.dtype)
            stress, crosses = crossing(self.planes, corners, direction, steps=1, is_sorted=True)
        else:
            # Principal stresses that are nearly equal need float64.
            corners, direction = in_precision((corners, direction), float)
            stress, crosses = layered_crossing(self.planes, self.bedding, corners, direction, steps=3)
        return jnp.where(crosses[:, None], stress, jnp.nan)


@dataclass(frozen=True, eq=False)
class OperatorModel:
    """A surrogate of whole surfaces as a ``StrengthModel``. It does not check its domain.

    Materials may have a bedding's parameters after the law's, and directions then have its normal after them. The
    network computes in float32, whose rounding is far below its own error.
    """

    surrogate: Surrogate

    def stress(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """As for any ``StrengthModel``, on paths that keep the order of their stresses, as rays and tests do.

        A layered material without normals has its bedding as is weakest for the first material.
        """
        if xi.shape[1] > len(self.surrogate.encoding.space.names):
            if direction.shape[1] == 3:
                direction = at_weakest_angles(partial(self._in_blocks, xi[:1]), corners, direction)
            return self._in_blocks(xi, corners, direction)
        order = np.argsort(direction, axis=1, kind="stable")
        corners = with_laboratory_corners(corners)
        corners = np.broadcast_to(
            corners, (*np.broadcast_shapes((1, len(order)), corners.shape[:-2]), *corners.shape[-2:])
        )
        stress = self._in_blocks(xi, np.take_along_axis(corners, order[None, :, None], 3), np.sort(direction, axis=1))
        return np.take_along_axis(stress, np.argsort(order, axis=1)[None], 2)

    def planes(self, xi: np.ndarray) -> np.ndarray:
        """(k, 3) Those of one material's matrix."""
        logarithms = np.log(np.abs(xi))
        return np.asarray(self.program(_planes, logarithms)(logarithms)[0], float)

    def covers(self, xi: np.ndarray) -> bool:
        """Whether it was trained for the matrix of all these materials (m, p)."""
        encoding = self.surrogate.encoding
        return bool(np.all(encoding.covers(xi[:, : len(encoding.space.names)])))

    def _in_blocks(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Here the directions (m, u, 3 or 6) broadcast too."""
        corners = with_laboratory_corners(corners)
        count, paths = np.broadcast_shapes((len(xi), 1), direction.shape[:-1], corners.shape[:-2])
        logarithms, corners, direction = (
            np.broadcast_to(np.asarray(array, np.float32), shape)
            for array, shape in (
                (np.log(np.abs(xi)), (count, xi.shape[1])),
                (corners, (count, paths, LABORATORY_CORNERS, 3)),
                (direction, (count, paths, direction.shape[-1])),
            )
        )
        rows, columns = (_blocks(*sizes) for sizes in ((count, _MATERIALS), (paths, _PATHS)))
        calls = [
            (logarithms[own], corners[np.ix_(own, ways)], direction[np.ix_(own, ways)])
            for own in rows
            for ways in columns
        ]
        program = self.program(_stresses, *calls[0])
        # All blocks are queued before any is awaited, so that the device does not idle between them.
        blocks = np.array(jax.device_get([program(*call)[0] for call in calls]), float)
        blocks = blocks.reshape(len(rows), len(columns), _MATERIALS, _PATHS, 3).swapaxes(1, 2)
        return blocks.reshape(rows.size, columns.size, 3)[:count, :paths]

    def program(self, function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
        """``function(surface, *arguments)``, compiled for arguments like these.

        ``surface`` takes ``ln |xi|`` (p,), and gives that material's ``Surface``.
        """
        leaves, structure = jax.tree.flatten((self._weights, *example))
        shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
        compiled = _compiled(function, self.surrogate.network, self.surrogate.encoding, structure, shapes)
        return partial(compiled, self._weights)

    @cached_property
    def _weights(self) -> Any:
        return jax.device_put(jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), self.surrogate.weights))


def at_weakest_angles(
    stress: Callable[[np.ndarray, np.ndarray], Any], corners: np.ndarray, direction: np.ndarray
) -> np.ndarray:
    """Directions (u, 3), each followed by the normal of the bedding under which it fails first.

    ``stress`` gives one material's failure stresses (a, u, 3) for corners (u, k, 3) and directions (a, u, 6). The
    bedding strikes along the intermediate stress.
    """
    count = np.broadcast_shapes(corners.shape[:-2], direction.shape[:-1])[-1]
    direction = np.broadcast_to(direction, (count, 3))
    last = corners[..., -1, :] if corners.size else 0
    ranks = np.argsort(
        np.argsort(direction + 1e-9 * np.tanh(last / (np.max(np.abs(last)) + 1e-300)), axis=1, kind="stable"), axis=1
    )
    normals = normals_at(np.linspace(0, 90, 2 * _MATERIALS))[:, ranks]
    oriented = np.concatenate([np.broadcast_to(direction, normals.shape), normals], axis=-1)
    reached = np.nan_to_num(np.sum(np.asarray(stress(corners, oriented)) * direction, axis=-1), nan=np.inf)
    return oriented[reached.argmin(axis=0), np.arange(count)]


def _blocks(count: int, size: int) -> np.ndarray:
    """Indices (b, size) that cover ``count`` rows, of which the last is repeated."""
    return np.minimum(np.arange(count + -count % size), count - 1).reshape(-1, size)


def _stresses(surface: Callable[[Array], Surface], logarithms: Array, corners: Array, direction: Array) -> tuple[Array]:
    return (jax.vmap(lambda own, *path: surface(own).fail(*path))(logarithms, corners, direction),)


def _planes(surface: Callable[[Array], Surface], logarithms: Array) -> tuple[Array]:
    return (surface(logarithms).planes,)


def _surface(network: Operator, encoding: Encoding, weights: Any, logarithms: Array) -> Surface:
    matrix, bedding = jnp.split(jnp.exp(logarithms.astype(float)), [len(encoding.space.names)])
    planes = planes_of(network, encoding, weights, (np.sign(encoding.space.lower) * matrix)[None])[0]
    return Surface(planes, Bedding(*bedding) if bedding.size else None)


@once
def _compiled(function: Any, network: Operator, encoding: Encoding, structure: Any, shapes: tuple[Any, ...]) -> Any:
    def bound(weights: Any, *arguments: Any) -> Any:
        return function(partial(_surface, network, encoding, weights), *arguments)

    example = jax.tree.unflatten(structure, shapes)
    key = (code_digest(""), [version(name) for name in ("flax", "blackjax")], function.__name__, network, encoding)
    traced = bound if key[0] is None else traced_once(key, bound, *example)
    return jax.jit(traced, compiler_options=SMALL_PROGRAM).lower(*example).compile()
