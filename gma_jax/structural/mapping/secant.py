"""What stiffnesses are made of for codes whose solvers cannot take the exact tangent."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics import Vector
from gma_jax.structural.mapping.axes import (
    Tensor,
    each,
    larger,
    packed,
    principal_axes,
    principal_gaps,
    rotations,
    size,
    smaller,
    total,
)
from gma_jax.structural.mapping.elasticity import uniform
from gma_jax.structural.mapping.step import MaterialState, Scaled

# Of fc. A crack that is hardly open counts as shut, which is the safe side for an iteration.
_NEGLIGIBLE = 1e-9
# Of the largest principal stress.
_NEAR = 0.02


def secant_stiffness(material: Scaled, state: MaterialState, stress: Array) -> Array:
    """(6, 6) The stiffness with which a point unloads from the stress (6,) that a step gave with this state."""
    moduli, modulus = material.moduli, material.stress_unit / material.strain_unit / state.compliance
    recoverable = state.strain - state.plastic_strain
    into, back = rotations(principal_axes(Tensor.of(recoverable)))
    strain, carried = (Vector(*into[:3] @ one) for one in (recoverable, stress / modulus))
    shut = strain * moduli.shear + uniform(moduli.lame / (3 * moduli.bulk) * total(carried))
    least = _NEGLIGIBLE * material.strain_unit
    kept = each(
        lambda stress, shut: (larger(stress, 0) + least) / (larger(shut, larger(stress, 0)) + least), carried, shut
    )

    coupling = moduli.lame / (3 * moduli.bulk - moduli.lame * total(kept))
    normal = packed(kept)[:, None] * (jnp.eye(3) + coupling * packed(kept)[None])
    # The stress turns with the axes, which is a stiffness in shear. Across a softened crack that may be negative.
    gaps, tied = principal_gaps(strain)
    turning = each(lambda rise, gap, tied: jnp.where(tied, 0, rise / gap), carried.next - carried.previous, gaps, tied)
    across = each(larger, turning * (1 / moduli.shear), each(smaller, kept.next, kept.previous))
    return (
        modulus
        * moduli.shear
        * (back[:, :3] @ (normal @ into[:3]) + back[:, 3:] @ (packed(across)[:, None] * into[3:]))
    )


def evened_tangent(state: MaterialState, stress: Array, tangent: Array) -> Array:
    """The mean of the tangents on both sides of the kink where two principal stresses are equal, if that is near.

    An approximate solver would otherwise leap from one side to the other for ever, as in any triaxial test.
    """
    into, back = rotations(principal_axes(Tensor.of(state.strain - state.plastic_strain)))
    principal, tangent = Vector(*into[:3] @ stress), into @ tangent @ back
    near = (_NEAR * size(principal)) ** 2 + 1e-200
    for gap, swapped in (
        (principal.y - principal.x, [1, 0, 2, 4, 3, 5]),
        (principal.z - principal.y, [0, 2, 1, 3, 5, 4]),
    ):
        tangent += (tangent[np.ix_(swapped, swapped)] - tangent) * (near / (near + gap**2) / 2)
    return back @ tangent @ into
