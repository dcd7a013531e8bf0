"""The plastic return, which acts on the stress that is left when cracks carry no tension.

Flow is radial in the deviatoric plane, so the return only scales the shear modulus. It never changes the order of the
principal strains, and the share of the modulus that it keeps lies between 0 and 1. For each such share, the plastic
volume is a second bracketed root. Units are those of ``deformation``, with tension positive.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, norm, select, with_derivatives_of, zero_vector
from gma_jax.structural.mapping.axes import each, larger, size, smaller, total
from gma_jax.structural.mapping.deformation import DILATION_WORK, Deformation
from gma_jax.structural.mapping.elasticity import Moduli, deviator, uniform
from gma_jax.structural.mapping.layered_surface import AnySurface
from gma_jax.structural.mapping.roots import find_root
from gma_jax.structural.mapping.surface import evened

# On a closed surface the pressure stays just short of the tip, so that a stress difference is left to scale.
# Any closer, and rounding would decide that difference.
_OF_THE_TIP = 1 - 1e-4
# A stress that a step has left on the yield surface is elastic when the next one starts.
YIELD_SLACK = 1e-11


class Crushed(NamedTuple):
    """The history of the plastic part."""

    progress: Array
    compliance: Array
    """Of the elastic part, over that of the intact material."""
    shear: Array
    volume: Array


class Crushing(NamedTuple):
    """What one return is given."""

    surface: AnySurface
    moduli: Moduli
    laws: Deformation
    before: Crushed
    strain: Vector
    """Rising principal values of the strain less the plastic strain so far."""
    widest_across: Array
    """The greatest crack strain so far across the most compressed axis."""
    contraction: Array
    """The volume that the strain increment takes away, or 0 if it adds volume."""


class _Trial(NamedTuple):
    """The state for some share of the shear modulus and some plastic volume."""

    stress: Vector
    confinement: Array
    flow: Vector
    """The deviatoric plastic strain that is added."""
    opening: Array
    after: Crushed


class _Balance(NamedTuple):
    """The plastic volume that suits one share of the shear modulus."""

    kept: Array
    volume: Array
    volume_by_kept: Array
    """How that volume changes with the share."""
    slope: Array
    """Of the volume's equation."""


def crush(given: Crushing) -> tuple[Vector, Crushed]:
    """The plastic strain that is added, and the new history."""
    found = find_root(_yield_at_its_volume, given, 1.0, 0.0, 1.0, extra=_Balance(*jnp.array([1.0, 0, 0, 1])))
    balance = found.extra
    # Both roots move so that both equations keep holding.
    shift = -_volume_excess((given, found.value), balance.volume) / balance.slope
    yield_excess = _yield_excess(given, found.value, with_derivatives_of(balance.volume, shift))
    kept = found.following(yield_excess, active=found.value < 1)
    volume = with_derivatives_of(balance.volume, shift + balance.volume_by_kept * kept)
    trial = _trial(given, kept, volume)
    return trial.flow + uniform(volume / 3), trial.after


def crush_unless_elastic(given: Crushing) -> tuple[Vector, Crushed]:
    """The same result. It is quicker in code that can branch, and slower in a batch, which works out both sides."""
    fixed, whole, none = jax.lax.stop_gradient(given), jnp.ones(()), jnp.zeros(())
    is_elastic = (_yield_excess(fixed, whole, none) <= 0) & (_volume_excess((fixed, whole), none) <= 0)
    return select(is_elastic, (zero_vector(), given.before), crush(given))


def yield_index(surface: AnySurface, stress: Vector, confinement: Array, share: Array) -> Array:
    """1 where the stress differences are that share of the failure surface's, at the same confinement."""
    return surface.gauge_in_compression((stress + uniform(confinement)) * (1 / share) - uniform(confinement))


def confinement_of(stress: Vector) -> Array:
    return larger(-evened(stress).z, 0)


def _yield_at_its_volume(given: Crushing, moving: Array, last: _Balance) -> tuple[Array, _Balance]:
    kept = jax.lax.stop_gradient(moving)
    # At the lower bound every axis is open, and the upper one is more than any shear can dilate.
    lower, upper = 3 * smaller(given.strain.x, 0), 3 * norm(deviator(given.strain))
    start = jnp.clip(last.volume + last.volume_by_kept * (kept - last.kept), lower, upper)
    volume, slope, _ = find_root(_volume_excess, (given, kept), start, lower, upper)
    by_kept = -jax.jvp(lambda kept: _volume_excess((given, kept), volume), (kept,), (jnp.ones(()),))[1] / slope
    excess = _yield_excess(given, moving, with_derivatives_of(volume, by_kept * moving))
    return excess, _Balance(kept, volume, by_kept, slope)


@jax.jit
def _yield_excess(given: Crushing, kept: Array, volume: Array) -> Array:
    trial = _trial(given, kept, volume)
    strut = given.laws.strut_share(larger(given.widest_across, trial.opening))
    share = given.laws.share(trial.after.progress, trial.confinement, strut)
    slack = jnp.where(kept < 1, 0, YIELD_SLACK)
    return yield_index(given.surface, trial.stress, trial.confinement, share) - 1 - slack


@jax.jit
def _volume_excess(arguments: tuple[Crushing, Array], volume: Array) -> Array:
    """The material dilates as a test at the present confinement does, unless its work or a cap limits it."""
    given, kept = arguments
    laws, before, trial = given.laws, given.before, _trial(given, kept, volume)
    # Closing voids may use up the pressure that the increment and the lateral flow add. Any more would lower the
    # confinement, and so the strength. That would cause more shear and close more voids, and the stress would jump.
    room = given.contraction + evened(trial.flow).z * given.moduli.shear / given.moduli.bulk
    gain = laws.added_volume(before.volume, before.shear, trial.after.shear, trial.confinement, room)
    affordable = DILATION_WORK * dot(trial.stress, trial.flow) / (1e-30 - total(trial.stress) / 3)
    past_the_tip = (trial.confinement - _OF_THE_TIP * given.surface.greatest_pressure) / given.moduli.bulk
    excess = larger(volume - smaller(gain, affordable), past_the_tip)
    return excess / (1 + size(given.strain) + before.shear)


@jax.jit
def _trial(given: Crushing, kept: Array, volume: Array) -> _Trial:
    laws, before = given.laws, given.before
    moduli = given.moduli._replace(shear=kept * given.moduli.shear)
    strain = given.strain - uniform(volume / 3)
    shut = moduli.shut_stress(strain)
    opening = each(lambda stress: larger(stress, 0) / moduli.shear, shut)
    distortion = deviator(strain - opening)
    shear = -(1 - kept) * evened(distortion).x
    undamaged = each(lambda stress: smaller(stress, 0), shut)
    confinement = _damaged_confinement(laws, before.compliance, shear, confinement_of(undamaged))
    compliance = before.compliance + laws.added_compliance(shear, confinement)
    progress = laws.advanced(before.progress, shear, confinement)
    after = Crushed(progress, compliance, before.shear + shear, before.volume + volume)
    stress = each(lambda stress: stress / compliance, undamaged)
    return _Trial(stress, confinement, distortion * (1 - kept), evened(opening).z, after)


def _damaged_confinement(laws: Deformation, compliance: Array, shear: Array, undamaged: Array) -> Array:
    """The confinement times the new compliance, which depends on it, is ``undamaged``. That is a quadratic."""
    gain = laws.peak_shear_gain / laws.peak_shear
    linear = compliance + laws.stiffness_loss * shear - gain * undamaged
    root = jnp.sqrt(linear**2 + 4 * gain * compliance * undamaged)
    return 2 * undamaged / (linear + root)
