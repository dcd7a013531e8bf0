"""Failure surfaces in three principal stresses, as a neural operator predicts them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.arrays import PRINCIPAL_STRESSES, refuse_where
from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    Failure,
    Status,
    array_module,
    as_floats,
    as_paths,
    as_rows,
    in_precision,
    is_traced,
    pickled_in_float64,
)
from gma_jax.runtime import COMPILER_OPTIONS
from gma_jax.surrogate.encoding import Encoding
from gma_jax.surrogate.model import FailureIndex, Surrogate, in_domain, planes_of, screen
from gma_jax.surrogate.networks import Operator
from gma_jax.surrogate.planes import crossing, gauge, principal_stresses, projected, sort_three

# Concrete input goes through in blocks of one size, which is compiled once and bounds the memory.
_BLOCK = 2048
# Of the greatest component. Rounding in a file stays well below it.
_ASYMMETRY = 1e-3


@pickled_in_float64
class Surface(NamedTuple):
    """Convex, isotropic failure surfaces. The methods' arguments broadcast with the surfaces' own shape."""

    planes: Array
    """(..., k, 3) The index of sorted principal stresses is the 16-norm of their positive products with these."""
    status: Array
    """(...) ``Status`` codes."""

    def failure_index(self, stress: Any) -> FailureIndex:
        """Stress tensors (..., 3, 3) divided by the strength along their own rays. It is 0 if a ray never fails."""
        value, finite = self._map(_index, (as_tensors(stress), 2))
        status = self._status(finite, Status.INVALID_INPUT)
        return FailureIndex(array_module(value).where(status == 0, value, np.nan), status)

    def failure_stress(self, direction: Any, via: Any = None) -> Failure:
        """The stress at which a load path reaches the surface. The arguments are as for ``gma_jax.failure_stress``."""
        direction, corners = as_paths(direction, via)
        stress, crosses, valid = self._map(_crossing, (corners, 2), (direction, 1))
        xp, status = array_module(stress), self._status(valid, Status.INVALID_INPUT)
        status = xp.where((status == 0) & ~crosses, Status.INTACT.value, status)
        stress = xp.where((status == 0)[..., None], stress, np.nan)
        return Failure(xp.linalg.norm(stress, axis=-1), stress, status, xp.zeros_like(status))

    def distance(self, stress: Any) -> Array:
        """The distance of principal stresses (..., 3) from the surface, measured along its normal.

        It is divided by the length of the stress vector, and is positive outside the surface.
        """
        (distance,) = self._map(_distance, (as_rows(stress, "stress", PRINCIPAL_STRESSES), 1))
        return array_module(distance).where(self._status(distance == distance, Status.INVALID_INPUT), np.nan, distance)

    def _status(self, good: Any, otherwise: Status) -> Any:
        xp = array_module((good, self.status))
        return xp.where(good, xp.broadcast_to(self.status, good.shape), otherwise.value).astype(np.int32)

    def _map(self, function: Callable[..., Any], *arguments: tuple[Any, int]) -> list[Any]:
        return map_over_rows(function, self.planes, *arguments)


def predict_surface(surrogate: Surrogate, xi: Any) -> Surface:
    """Whole failure surfaces, on which sorted principal stresses have ``sum_k max(n_k(xi) . s, 0)^16 = 1``.

    Args:
        surrogate: A surrogate that was trained on whole surfaces.
        xi: (..., p) Parameters within the surrogate's domain.

    Returns:
        Surfaces (...) in the unit of the training data.

    >>> from gma_jax import load_surrogate
    >>> xi = [0.3, -1, 0.2, 6, 2, 7, 4, 0.7, 0.65, 2.2, 0.04]
    >>> surface = predict_surface(load_surrogate(law="bonded"), xi)
    >>> confined = surface.failure_stress([-1, 0, 0], via=[[-1, -1, -1]]).stress
    >>> round(float(surface.failure_index(np.diag(confined) / 2).value), 4)
    0.5
    """
    xi = in_domain(surrogate, xi)
    if not surrogate.encoding.spatial:
        raise InputError('This surrogate knows plane stress only. Train one on data with stresses = "principal".')
    return _predict_surface(surrogate.network, surrogate.encoding, surrogate.weights, xi)


def as_tensors(stress: Any) -> Any:
    """Checked stress tensors (..., 3, 3)."""
    stress = as_floats(stress, "stress", (3, 3))
    if not is_traced(stress):
        skew = np.max([np.abs(stress[..., i, j] - stress[..., j, i]) for i, j in ((0, 1), (0, 2), (1, 2))], axis=0)
        if skew.any():
            refuse_where(
                skew > _ASYMMETRY * np.abs(stress).max(axis=(-2, -1)),
                "stress",
                "is not symmetric. Give whole tensors, with any principal stresses on the diagonal.",
            )
    return stress


def map_over_rows(function: Callable[..., Any], planes: Any, *arguments: tuple[Any, int]) -> list[Any]:
    """``function(planes, *row)`` over a broadcast batch. Each argument comes with the rank of one of its rows."""
    shapes = [planes.shape[:-2], *(array.shape[: array.ndim - rank] for array, rank in arguments)]
    try:
        batch = np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(f"The batches {shapes} do not broadcast. For every pairing, pass xi[:, None].") from None
    xp, count = array_module((planes, arguments)), math.prod(batch)
    owner = np.broadcast_to(np.arange(math.prod(shapes[0])).reshape(shapes[0]), batch).ravel()
    planes = xp.asarray(planes).reshape(-1, *planes.shape[-2:])
    rows = [
        xp.broadcast_to(array, batch + array.shape[array.ndim - rank :]).reshape(count, *array.shape[-rank:])
        for array, rank in arguments
    ]
    if xp is jnp or count == 0:
        results = _apply(function, planes if len(planes) == 1 else planes[owner], *rows)
    else:
        blocks = []
        # The caller may be tracing something else.
        with jax.core.eval_context():
            for start in range(0, count, _BLOCK):
                block = np.minimum(np.arange(start, start + _BLOCK), count - 1)
                own = planes if len(planes) == 1 else planes[owner[block]]
                blocks.append(_apply_to_block(function, own, *(array[block] for array in rows)))
        results = [np.concatenate(parts)[:count] for parts in zip(*blocks, strict=True)]
    return [result.reshape(batch + result.shape[1:]) for result in results]


def _index(planes: Array, tensor: Array) -> tuple[Array, Array]:
    finite = jnp.isfinite(tensor).all()
    size, principal = principal_stresses(jnp.where(finite, tensor, 0))
    return size * gauge(planes, principal[None])[0], finite


def _apply(function: Callable[..., Any], planes: Array, *rows: Array) -> Any:
    shared = len(planes) == 1
    mapped = jax.vmap(function, (None if shared else 0, *[0] * len(rows)))
    return in_precision(mapped(planes[0] if shared else planes, *in_precision(rows, planes.dtype)), float)


_apply_to_block = jax.jit(_apply, static_argnums=0, compiler_options=COMPILER_OPTIONS)


def _crossing(planes: Array, corners: Array, direction: Array) -> tuple[Array, Array, Array]:
    valid = jnp.isfinite(corners).all() & jnp.isfinite(direction).all() & direction.any()
    stress, crosses = crossing(planes, jnp.where(valid, corners, 0)[None], jnp.where(valid, direction, 1)[None])
    return stress[0], crosses[0], valid


def _distance(planes: Array, stress: Array) -> tuple[Array]:
    stress = sort_three(stress)[None]
    length = jnp.linalg.norm(projected(planes, stress) - stress) / jnp.linalg.norm(stress)
    return (length * jnp.sign(gauge(planes, stress)[0] - 1),)


@jax.jit(static_argnums=(0, 1))
def _predict_surface(network: Operator, encoding: Encoding, weights: Any, xi: Array) -> Surface:
    rows, status = screen(encoding, xi)
    planes = planes_of(network, encoding, weights, rows)
    return Surface(planes.reshape(*xi.shape[:-1], *planes.shape[1:]), status.reshape(xi.shape[:-1]))
