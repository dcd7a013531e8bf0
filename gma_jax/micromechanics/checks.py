"""Input checks. Concrete input raises; traced input cannot, and gets a mask instead."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError

PARAMETER_NAMES = ("P1", "P2", "P3", "P4")
PARAMETER_SIGNS = np.array([1.0, -1.0, 1.0, 1.0])


def require_x64() -> None:
    """Refuse to compute in float32."""
    if not jax.config.read("jax_enable_x64"):
        raise InputError(
            "gma_jax needs float64, but JAX has x64 switched off. Call "
            'jax.config.update("jax_enable_x64", True) at the start of your program, or set JAX_ENABLE_X64=1.'
        )


def is_traced(value: Any) -> bool:
    """Whether any part of ``value`` is inside ``jit``, ``vmap`` or ``grad``."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value))


def as_floats(value: Any, name: str, trailing: tuple[int, ...] = ()) -> Any:
    """``value`` in float64 with a shape that ends in ``trailing``: a finite NumPy array, unless it is traced."""
    require_x64()
    try:
        array = jnp.asarray(value) if is_traced(value) else np.asarray(value)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "iuf":
        raise InputError(f"{name} is not an array of real numbers. Give an array, or nested lists of equal length.")
    if array.shape[max(array.ndim - len(trailing), 0) :] != trailing:
        wanted = ", ".join(["...", *map(str, trailing)])
        raise InputError(f"{name} has shape {array.shape}. Give it the shape ({wanted}).")
    if not is_traced(array):
        refuse_where(~np.isfinite(array), name, "is NaN or infinite. Give finite numbers.")
    return array.astype(np.float64)


def refuse_where(faulty: Any, name: str, complaint: str) -> None:
    """Raise for the first true entry of ``faulty``, and name its index."""
    if np.any(faulty):
        index = np.argwhere(faulty)[0].tolist() if np.ndim(faulty) else ""
        raise InputError(f"{name}{index} {complaint}")


def as_parameters(xi: Any) -> Any:
    """``xi`` as a (..., 4) array with the signs (+, -, +, +)."""
    xi = as_floats(xi, "xi", (4,))
    if not is_traced(xi):
        for name, sign, values in zip(PARAMETER_NAMES, PARAMETER_SIGNS, np.moveaxis(xi, -1, 0), strict=True):
            wrong = values * sign <= 0
            if wrong.any():
                remedy = (
                    "positive" if sign > 0 else "negative: it is a compressive displacement, and tension is positive"
                )
                refuse_where(wrong, "xi", f"has {name} = {values[wrong].flat[0]:g}. Make {name} {remedy}.")
    return xi


def valid_parameters(xi: Array) -> Array:
    """(..., 4) -> (...): the traced counterpart of ``as_parameters``."""
    signs = jnp.broadcast_to(PARAMETER_SIGNS, xi.shape)
    return jnp.all(jnp.isfinite(xi) & (xi * signs > 0), axis=-1)
