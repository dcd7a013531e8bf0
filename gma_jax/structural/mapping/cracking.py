"""Cracks along the principal axes, in series with the elastic and plastic parts.

Each axis keeps a share of the tension that it would carry with its crack shut, and all of the compression. Its damage
is the negative logarithm of that share. Units are those of ``deformation``, with tension positive.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, select
from gma_jax.structural.mapping.axes import each, greatest, larger, size, smaller, total
from gma_jax.structural.mapping.elasticity import Moduli, uniform
from gma_jax.structural.mapping.layered_surface import AnySurface
from gma_jax.structural.mapping.roots import find_root

# A crack keeps exp(-20) of the stiffness, so that no tangent is singular.
MOST_DAMAGE = 20.0
# Stresses under this share of fc are rounding errors, and do no damage.
_NEGLIGIBLE = 1e-9
# The limits bind only once they are passed by more than a search's error.
_SLACK = 1e-11


class Cracking(NamedTuple):
    """What the cracks of one step are given."""

    surface: AnySurface
    moduli: Moduli
    softening: Array
    """The rise of an axis's stress with its crack shut, over which its true stress falls by the factor e."""
    strain: Vector
    """The elastic and crack strains, over the compliance that crushing has left."""
    damage: Vector
    stored_energy: Array
    """At the start of the step."""
    lever: Vector
    """Its product with the stress is the step's work, less the energy that is stored at its end."""


class Cracked(NamedTuple):
    stress: Vector
    damage: Vector
    opening: Vector
    """On the scale of ``Cracking.strain``."""


def softening_of(moduli: Moduli, tensile_strength: Array, energy: Array) -> Array:
    """The ``softening`` at which a crack dissipates this energy in a unit of volume."""
    return moduli.shear * energy / tensile_strength - tensile_strength / 2


def crack(given: Cracking) -> Cracked:
    """Soften each axis by its own crack, and then lower the tension where that is not enough."""
    shut, kept = _softened(given)
    stress = _carried(shut, kept)
    damage = each(lambda share: -jnp.log(share), kept)

    found = find_root(_excess, (given, stress), 1.0, 0.0, 1.0)
    binds = found.value < 1
    limits = _limits(stress, found.following(_excess((given, stress), found.value), active=binds))
    lowered_shut = given.moduli.shut_stress(given.strain, limits)
    lowered = each(smaller, lowered_shut, limits)
    lowered_damage = each(_damage_between, lowered_shut, lowered, damage)

    shut, stress, damage = select(binds, (lowered_shut, lowered, lowered_damage), (shut, stress, damage))
    return Cracked(stress, damage, (shut - stress) * (1 / given.moduli.shear))


def _softened(given: Cracking) -> tuple[Vector, Vector]:
    """The stresses with each crack shut, and the share that each keeps. They meet in the part that all axes share."""
    moduli, own = given.moduli, given.strain * given.moduli.shear
    history = each(lambda damage: jnp.exp(-damage), given.damage)
    lower, upper = (moduli.shut_stress(given.strain) - own).x, moduli.lame * total(given.strain)
    found = find_root(_imbalance, (given, history), upper, lower, upper)
    shut = own + uniform(found.following(_imbalance((given, history), found.value)))
    return shut, _kept(given, history, shut)


def _imbalance(arguments: tuple[Cracking, Vector], shared: Array) -> Array:
    given, history = arguments
    moduli = given.moduli
    shut = given.strain * moduli.shear + uniform(shared)
    stress = _carried(shut, _kept(given, history, shut))
    return (shared - moduli.lame / (3 * moduli.bulk) * total(stress)) / (size(given.strain) + _NEGLIGIBLE)


@jax.jit
def _kept(given: Cracking, history: Vector, shut: Vector) -> Vector:
    """A crack starts where the stress meets the failure surface, and its stress then falls exponentially."""
    # Inside the surface this is the greatest tension itself, so no axis is past it.
    index = jnp.where(greatest(shut) > _NEGLIGIBLE, given.surface.gauge(shut), 1)
    strength = larger(greatest(shut) / larger(index, 1), _NEGLIGIBLE)

    def along_axis(history: Array, stress: Array) -> Array:
        is_past = stress > strength * (1 + _SLACK)
        past = jnp.where(is_past, stress - strength, 0)
        envelope = strength / (strength + past) * jnp.exp(-smaller(past / given.softening, MOST_DAMAGE))
        envelope = larger(envelope, jnp.exp(-MOST_DAMAGE))
        return jnp.where(is_past & (envelope < history * (1 - _SLACK)), envelope, history)

    return each(along_axis, history, shut)


def _carried(shut: Vector, kept: Vector) -> Vector:
    return each(lambda stress, share: jnp.where(stress > 0, share * stress, stress), shut, kept)


def _limits(stress: Vector, share: Array) -> Vector:
    return each(lambda value: share * larger(value, 0), stress)


@jax.jit
def _excess(arguments: tuple[Cracking, Vector], share: Array) -> Array:
    """How far a share of the tension lies outside the surface, or how much energy it would create.

    An open crack whose axes turn towards sound material would otherwise stiffen for nothing. Without tension, neither
    can happen.
    """
    given, softened = arguments
    stress = given.moduli.limited_stress(given.strain, _limits(softened, share))
    created = -(dot(stress, given.lever) + given.stored_energy)
    scale = given.stored_energy + size(given.strain) ** 2 + _NEGLIGIBLE**2
    excess = larger(given.surface.gauge(stress) - 1, created / scale)
    return jnp.where(greatest(softened) > _NEGLIGIBLE, excess - jnp.where(share < 1, 0, _SLACK), -1)


def _damage_between(shut: Array, stress: Array, so_far: Array) -> Array:
    damage = jnp.log((larger(shut, 0) + _NEGLIGIBLE) / (larger(stress, 0) + _NEGLIGIBLE))
    return larger(smaller(damage, MOST_DAMAGE), so_far)
