"""Input checks. Concrete input raises; traced input cannot, and gets a mask instead."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.arrays import as_array, refuse_where
from gma_jax.errors import InputError
from gma_jax.micromechanics.laws.contact import ContactLaw, Parameter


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


def array_module(value: Any) -> Any:
    """NumPy for concrete values, on which each new JAX operation would first be compiled."""
    return jnp if is_traced(value) else np


def as_floats(value: Any, name: str, trailing: tuple[int, ...] = ()) -> Any:
    """``value`` in float64 with a shape that ends in ``trailing``: a finite NumPy array, unless it is traced."""
    return _checked(_as_real(value, name, ()), name, trailing)


def as_rows(value: Any, name: str, columns: Sequence[str]) -> Any:
    """``as_floats`` for the shape (..., columns). Labels, if ``value`` has them, decide the order."""
    return _checked(_as_real(value, name, columns), name, (len(columns),))


def _as_real(value: Any, name: str, columns: Sequence[str]) -> Any:
    require_x64()
    if not is_traced(value):
        return as_array(value, name, columns)
    try:
        array = jnp.asarray(value)
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "iuf":
        raise InputError(f"{name} is not an array of real numbers. Give an array, or nested lists of equal length.")
    return array


def _checked(array: Any, name: str, trailing: tuple[int, ...]) -> Any:
    if array.shape[max(array.ndim - len(trailing), 0) :] != trailing:
        wanted = ", ".join(["...", *map(str, trailing)])
        raise InputError(f"{name} has shape {array.shape}. Give it the shape ({wanted}).")
    if not is_traced(array):
        refuse_where(~np.isfinite(array), name, "is NaN or infinite. Give finite numbers.")
    return array.astype(np.float64)


def as_parameters(xi: Any, law: ContactLaw) -> Any:
    """``xi`` as a (..., p) array with the signs that the law needs."""
    xi = as_rows(xi, "xi", law.names)
    if not is_traced(xi):
        for parameter, values in zip(law.parameters, np.moveaxis(xi, -1, 0), strict=True):
            allowed, wanted = _sign_rule(parameter, values)
            if not allowed.all():
                name, value = parameter.name, values[~allowed].flat[0]
                refuse_where(~allowed, "xi", f"has {name} = {value:g}. Make {name} {wanted}.")
    return xi


def valid_parameters(law: ContactLaw, xi: Array) -> Array:
    """(p,) -> (): the traced counterpart of ``as_parameters``."""
    signs = [_sign_rule(parameter, value)[0] for parameter, value in zip(law.parameters, xi, strict=True)]
    return jnp.all(jnp.isfinite(xi) & jnp.stack(signs))


def _sign_rule(parameter: Parameter, values: Any) -> tuple[Any, str]:
    if parameter.lower > 0:
        return values > 0, "positive"
    if parameter.upper < 0:
        return values < 0, "negative" + (
            ": tension is positive, so compression is negative" if parameter.length else ""
        )
    if parameter.lower == 0:
        return values >= 0, "zero or positive"
    return values == values, "a number"


def check_tangent(tangent: str) -> None:
    """Refuse an unknown tangent."""
    if tangent not in ("paper", "consistent"):
        raise InputError(f'Unknown tangent {tangent!r}. Use "paper" or "consistent".')


def check_strength(strength: str) -> None:
    """Refuse an unknown meaning of strength."""
    if strength not in ("instability", "peak"):
        raise InputError(f'Unknown strength {strength!r}. Use "instability" or "peak".')
