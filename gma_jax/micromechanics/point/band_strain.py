"""The effective strain of a crack band: the strain that is applied to its contacts.

Past the tensile peak, the growth of volume is the opening of a crack, smeared over an element. The contacts are given
another opening, such that the element softens over a strain that suits its size. The stress is computed from this
effective strain, which the code calls ``felt``, so no strength changes.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import running_maximum

# At this exponent every crack is fully open, so the effective opening stops growing.
LARGEST_EXPONENT = 10.0


class CrackBand(NamedTuple):
    """How an element's softening differs from the law's own. ``gma_jax.crack_band`` finds it."""

    onset: Any
    """The volumetric strain at the peak of uniaxial tension."""
    stretch: Any
    """Just past the peak, the element's volumetric strain grows this many times as fast as the effective one."""
    tail: Any
    """Beyond this value the effective opening grows exponentially, or a law's long tail would hold much energy."""


def felt_strain(band: CrackBand, widest: Array, strain: Array) -> tuple[Array, Array]:
    """The effective strain for a strain tensor (3, 3), and the updated greatest volumetric strain so far."""
    volume = jnp.trace(strain)
    widest = running_maximum(widest, volume)
    is_open = (widest > band.onset) & (volume > 0)
    opening, excess = _positive_part(strain), widest - band.onset
    felt = band.tail * jnp.expm1(jnp.minimum(excess / (band.stretch * band.tail), LARGEST_EXPONENT))
    hidden = (excess - felt) * volume / jnp.where(is_open, widest * jnp.trace(opening), 1)
    return strain - jnp.where(is_open, hidden, 0) * opening, widest


@jax.custom_jvp
def _positive_part(tensor: Array) -> Array:
    values, axes = jnp.linalg.eigh(tensor)
    return (axes * jnp.maximum(values, 0)[None]) @ axes.T


@_positive_part.defjvp
def _positive_part_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """Unlike the eigenvectors', this derivative exists where values are equal."""
    values, axes = jnp.linalg.eigh(primals[0])
    sizes = jnp.abs(values)[:, None] + jnp.abs(values)[None]
    shares = (jnp.maximum(values, 0)[:, None] + jnp.maximum(values, 0)[None]) / jnp.where(sizes > 0, sizes, 1)
    return _positive_part(*primals), axes @ (shares * (axes.T @ tangents[0] @ axes)) @ axes.T
