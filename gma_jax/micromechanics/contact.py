"""The grain-contact law: exponential softening with irreversible damage.

Each of tension, compression and slip has the force ``k0 exp(-kappa / B) delta``, where ``kappa`` is the largest
displacement so far. Displacements are in units of the grain size and stiffnesses in units of the normal stiffness, so
``B`` is P1, |P2| or P4, and ``k0`` is 1, 1 or P3. Every function works element by element on any number of contacts.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

# A contact at its historical maximum counts as loading; the margin keeps rounding from deciding that.
_AT_MAXIMUM = 1 - 1e-12


class History(NamedTuple):
    """The largest displacement magnitudes that contacts have seen."""

    tension: Array
    compression: Array
    slip: Array


class Stiffness(NamedTuple):
    """Force over displacement (secant) and its slope (tangent), along and across the contact normal."""

    normal_secant: Array
    normal_tangent: Array
    shear_secant: Array
    shear_tangent: Array


def intact_history(shape: tuple[int, ...]) -> History:
    """The history of contacts that were never loaded."""
    return History(jnp.zeros(shape), jnp.zeros(shape), jnp.zeros(shape))


def slip_magnitude(squared: Array) -> Array:
    """The square root, with a finite derivative at zero slip and no NaN if rounding made ``squared`` negative."""
    return jnp.sqrt(jnp.where(squared < 1e-200, 1e-200, squared))


def advance_history(history: History, normal: Array, slip: Array) -> History:
    """The history once contacts have reached these displacements."""
    return History(
        _running_maximum(history.tension, normal),
        _running_maximum(history.compression, -normal),
        _running_maximum(history.slip, slip),
    )


def contact_stiffness(xi: Array, history: History, normal: Array, slip: Array) -> Stiffness:
    """The stiffnesses on reaching these displacements from ``history``, for one ``xi`` of shape (4,)."""
    in_tension = normal >= 0
    largest = jnp.where(in_tension, history.tension, history.compression)
    softening_rate = jnp.where(in_tension, 1 / xi[0], -1 / xi[1])
    normal_secant, normal_tangent = _soften(jnp.abs(normal), largest, softening_rate)
    shear_secant, shear_tangent = _soften(slip, history.slip, 1 / xi[3])
    return Stiffness(normal_secant, normal_tangent, xi[2] * shear_secant, xi[2] * shear_tangent)


def damage(xi: Array, history: History) -> History:
    """The lost share of each stiffness, from 0 to 1."""
    lengths = (xi[0], -xi[1], xi[3])
    return History(*(-jnp.expm1(-largest / length) for largest, length in zip(history, lengths, strict=True)))


def _soften(displacement: Array, largest: Array, softening_rate: Array) -> tuple[Array, Array]:
    exponent = _running_maximum(largest, displacement) * softening_rate
    secant = jnp.exp(-exponent)
    loading = displacement >= largest * _AT_MAXIMUM
    return secant, secant * jnp.where(loading, 1 - exponent, 1.0)


def _running_maximum(largest: Array, value: Array) -> Array:
    # jnp.maximum would halve the derivative at a tie, where the contact is loading.
    return jnp.where(value < largest, largest, value)
