"""Output functions, written without ``log`` and ``pow``, which XLA does not vectorise in float64 on a CPU."""

import jax
import jax.numpy as jnp
from jax import Array


@jax.custom_jvp
def softplus(x: Array) -> Array:
    """``ln(1 + e^x)`` to rounding error, from ``ln(1 + u) = 2 artanh(u / (2 + u))`` with ``u = e^-|x|``."""
    small = jnp.exp(-jnp.abs(x))
    square, series = (small / (2 + small)) ** 2, jnp.zeros_like(x)
    for odd in range(31, 0, -2):  # The ratio is at most 1/3, so the next term is below 2e-17.
        series = series * square + 2 / odd
    # XLA would repeat the series in every user of the result, unless it ends in a division.
    return (jnp.maximum(x, 0) * (2 + small) + small * series) / (2 + small)


softplus.defjvps(lambda change, _, x: change * jax.nn.sigmoid(x))


@jax.custom_jvp
def inverse_sixteenth_root(x: Array) -> Array:
    """``x^(-1/16)``"""
    return jax.lax.rsqrt(jnp.sqrt(jnp.sqrt(jnp.sqrt(x))))


inverse_sixteenth_root.defjvps(lambda change, root, x: root * (change / x) / -16)
