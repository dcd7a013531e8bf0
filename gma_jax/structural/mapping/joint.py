"""The bedding plane as a joint that slides and opens, smeared over an element.

Its jump is a vector: the slip and the opening, over the element's length. Slip is plastic. An open joint keeps a
share of the tension that it would carry if shut, and closes along a secant. Both wear the cohesion away and leave
friction. Units are those of ``deformation``, with tension positive.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, norm
from gma_jax.structural.mapping.axes import larger, smaller
from gma_jax.structural.mapping.bedding import Bedding, Gauges
from gma_jax.structural.mapping.cracking import MOST_DAMAGE
from gma_jax.structural.mapping.deformation import cohesion
from gma_jax.structural.mapping.elasticity import Moduli
from gma_jax.structural.mapping.layered_surface import plane_gauges
from gma_jax.structural.mapping.roots import find_root

# A joint keeps this share of its cohesion, so that one without pressure still has a surface.
_LEAST_COHESION = 1e-6


class Wear(NamedTuple):
    """The history of a joint."""

    travel: Array
    """The slip, summed over the steps in whatever direction."""
    widest: Array
    damage: Array
    """Tension keeps the share exp(-damage) of its stiffness."""


class Joint(NamedTuple):
    """What the returns of one step share."""

    bedding: Bedding
    normal: Vector
    residual_friction: Array
    moduli: Moduli
    softening_slip: Array
    """The travel that halves the cohesion."""
    softening_opening: Array
    """The opening over which it falls by the factor e."""
    before: Wear

    @property
    def normal_stiffness(self) -> Array:
        return self.moduli.lame + self.moduli.shear

    @property
    def shear_stiffness(self) -> Array:
        return self.moduli.shear / 2

    def relief(self, jump: Vector) -> Vector:
        """The traction that a jump takes off an intact matrix."""
        across = dot(jump, self.normal) * (self.normal_stiffness - self.shear_stiffness)
        return jump * self.shear_stiffness + self.normal * across

    def cohesion(self, wear: Wear) -> Array:
        """The share of it that is left."""
        unopened = jnp.exp(-smaller(wear.widest / self.softening_opening, MOST_DAMAGE))
        return larger(cohesion(1 + wear.travel / self.softening_slip) * unopened, _LEAST_COHESION)


def slide(joint: Joint, trial: Vector, matrix: Array) -> tuple[Vector, Wear]:
    """The step's slip with the whole opening, and the new history.

    The return scales the shear and the tension by one share, and leaves a pressure as it is.

    Args:
        joint: As the step finds it.
        trial: The traction if the joint were shut and did not slide.
        matrix: The matrix's gauge, which takes its part of the joined surface.
    """
    across = dot(trial, joint.normal)
    shear = trial - joint.normal * across
    # On the joined surface, this is where both gauges are equal. Beyond it the matrix fails first.
    even = 1 / Gauges(jnp.ones(()), jnp.ones(()), jnp.zeros(())).joined(joint.bedding.sharpness)
    given = (joint, across, norm(shear), smaller(matrix, even))
    found = find_root(_excess, given, 1.0, 0.0, 1.0)
    share = found.following(_excess(given, found.value), active=(found.value < 1) & (found.slope != 0))
    opening, wear = _worn(*given[:3], share)
    return shear * ((1 - share) / joint.shear_stiffness) + joint.normal * opening, wear


def _worn(joint: Joint, across: Array, shear: Array, share: Array) -> tuple[Array, Wear]:
    """The opening and the history, if that share of the trial is kept."""
    travel, widest, damage = joint.before
    kept = larger(share * jnp.exp(-damage), jnp.exp(-MOST_DAMAGE))
    opening = (1 - kept) * larger(across, 0) / joint.normal_stiffness
    travel += (1 - share) * shear / joint.shear_stiffness
    return opening, Wear(travel, larger(opening, widest), jnp.where(across > 0, -jnp.log(kept), damage))


@jax.jit
def _excess(given: tuple[Joint, Array, Array, Array], share: Array) -> Array:
    """The part that is still cohesive bears what friction leaves. A worn joint is never the stronger for it."""
    joint, across, shear, matrix = given
    left = joint.cohesion(_worn(joint, across, shear, share)[1])
    tension, pressure = share * jnp.exp(-joint.before.damage) * larger(across, 0), larger(-across, 0)
    cohesive = larger((share * shear - (1 - left) * joint.residual_friction * pressure) / left, share * shear)
    gauges = plane_gauges(joint.bedding, tension / left - pressure, cohesive)._replace(matrix=matrix)
    return left * (gauges.joined(joint.bedding.sharpness) - 1)
