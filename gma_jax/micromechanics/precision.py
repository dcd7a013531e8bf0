"""What lets the same code run in float64 and in float32."""

from typing import Any

import jax
import jax.numpy as jnp

from gma_jax.errors import InputError


def by_precision(like: Any, double: float, single: float) -> float:
    """The guard that suits the precision of ``like``. One for float64 would round to nothing in float32."""
    return single if jnp.result_type(like) == jnp.float32 else double


def in_precision(tree: Any, precision: Any) -> Any:
    """Every array of floats in the tree, converted."""

    def convert(leaf: Any) -> Any:
        return jnp.asarray(leaf).astype(precision) if jnp.issubdtype(jnp.result_type(leaf), jnp.floating) else leaf

    return jax.tree.map(convert, tree)


def matmul(left: Any, right: Any) -> jax.Array:
    """In full precision. By default, a recent GPU rounds float32 factors to three digits."""
    return jnp.matmul(left, right, precision="highest")


def check_precision(precision: str) -> None:
    """Refuse an unknown precision."""
    if precision not in ("float64", "float32"):
        raise InputError(f'Unknown precision {precision!r}. Use "float64" or "float32".')
