"""A neural operator in place of the simulator, and the compiled programs that evaluate it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from importlib.metadata import version
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.compile_cache import once, traced_once
from gma_jax.micromechanics import LABORATORY_CORNERS, in_precision, with_laboratory_corners
from gma_jax.runtime import SMALL_PROGRAM
from gma_jax.source import code_digest
from gma_jax.surrogate import Encoding, Operator, Surrogate, crossing, planes_of

# Every call has this many materials and paths, so that any data are served by the same compiled code.
_MATERIALS, _PATHS = 12, 36
# The failure stresses (u, 3) of one material, from corners (u, 2, 3) and directions (u, 3) with sorted stresses.
Fail = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class OperatorModel:
    """A surrogate of whole surfaces as a ``StrengthModel``. It does not check its domain.

    It computes in float32, whose rounding is far below its own error.
    """

    surrogate: Surrogate

    def stress(self, xi: np.ndarray, corners: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """As for any ``StrengthModel``, on paths that keep the order of their stresses, as rays and tests do."""
        corners = with_laboratory_corners(corners)
        count, paths = np.broadcast_shapes((len(xi), len(direction)), corners.shape[:-2])
        corners = np.broadcast_to(corners, (count, paths, LABORATORY_CORNERS, 3))
        direction, logarithms = np.broadcast_to(direction, (paths, 3)), np.log(np.abs(xi))
        order = np.argsort(direction, axis=1, kind="stable")
        corners, direction = np.take_along_axis(corners, order[None, :, None], 3), np.sort(direction, axis=1)
        rows, columns = (_blocks(*sizes) for sizes in ((count, _MATERIALS), (paths, _PATHS)))
        logarithms, corners, direction = (np.asarray(one, np.float32) for one in (logarithms, corners, direction))
        calls = [(logarithms[own], corners[np.ix_(own, ways)], direction[ways]) for own in rows for ways in columns]
        program = self.program(_stresses, *calls[0])
        # All blocks are queued before any is awaited, so that the device does not idle between them.
        blocks = np.array(jax.device_get([program(*call)[0] for call in calls]), float)
        blocks = blocks.reshape(len(rows), len(columns), _MATERIALS, _PATHS, 3).swapaxes(1, 2)
        stress = blocks.reshape(rows.size, columns.size, 3)[:count, :paths]
        return np.take_along_axis(stress, np.argsort(order, axis=1)[None], 2)

    def program(self, function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
        """``function(surface, *arguments)``, compiled for arguments like these.

        ``surface`` takes ``ln |xi|`` (p,), and gives that material's ``Fail``.
        """
        leaves, structure = jax.tree.flatten((self._weights, *example))
        shapes = tuple(jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves)
        compiled = _compiled(function, self.surrogate.network, self.surrogate.encoding, structure, shapes)
        return partial(compiled, self._weights)

    @cached_property
    def _weights(self) -> Any:
        return jax.device_put(jax.tree.map(lambda leaf: np.asarray(leaf, np.float32), self.surrogate.weights))


def _blocks(count: int, size: int) -> np.ndarray:
    """Indices (b, size) that cover ``count`` rows, of which the last is repeated."""
    return np.minimum(np.arange(count + -count % size), count - 1).reshape(-1, size)


def _stresses(surface: Callable[[Array], Fail], logarithms: Array, corners: Array, direction: Array) -> tuple[Array]:
    return (jax.vmap(lambda own, via: surface(own)(via, direction))(logarithms, corners),)


def _surface(network: Operator, encoding: Encoding, weights: Any, logarithms: Array) -> Fail:
    xi = np.sign(encoding.space.lower) * jnp.exp(logarithms.astype(float))
    planes = planes_of(network, encoding, weights, xi[None])[0]

    def fail(corners: Array, direction: Array) -> Array:
        corners, direction = in_precision((corners, direction), planes.dtype)
        stress, crosses = crossing(planes, corners, direction, steps=1, is_sorted=True)
        return jnp.where(crosses[:, None], stress, jnp.nan)

    return fail


@once
def _compiled(function: Any, network: Operator, encoding: Encoding, structure: Any, shapes: tuple[Any, ...]) -> Any:
    def bound(weights: Any, *arguments: Any) -> Any:
        return function(partial(_surface, network, encoding, weights), *arguments)

    example = jax.tree.unflatten(structure, shapes)
    key = (code_digest(""), [version(name) for name in ("flax", "blackjax")], function.__name__, network, encoding)
    traced = bound if key[0] is None else traced_once(key, bound, *example)
    return jax.jit(traced, compiler_options=SMALL_PROGRAM).lower(*example).compile()
