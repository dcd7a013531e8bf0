"""One strain increment of a layered rock: the matrix's step and the joint's return, in series.

The unknown is the joint's jump. The matrix takes the rest of the strain, and its traction must be one that the joint
bears with that jump.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, dot, pickled_in_float64, symmetric, with_derivatives_of
from gma_jax.structural.mapping.axes import Tensor, packed, total
from gma_jax.structural.mapping.elasticity import uniform
from gma_jax.structural.mapping.joint import Joint, Wear, slide
from gma_jax.structural.mapping.layered_surface import LayeredSurface
from gma_jax.structural.mapping.newton import find_vector_root, solved
from gma_jax.structural.mapping.secant import secant_stiffness
from gma_jax.structural.mapping.step import MaterialState, Scaled, start_from, take_step


@pickled_in_float64
class JointState(NamedTuple):
    """The history of the bedding plane. Its movements are strains: times the element's length, they are in mm."""

    opening: Array
    travel: Array
    """The slip, summed over the steps in whatever direction."""
    cohesion: Array
    """The share of it that is left."""
    widest_opening: Array
    damage: Array
    """Tension across the joint keeps the share exp(-damage) of its stiffness."""
    stored_energy: Array
    dissipated_energy: Array
    imbalance: Array
    """0, unless the step was so long that joint and matrix found no common traction. Then their difference over fc."""
    slip: Array
    """(3,) Of the side to which the normal points."""
    traction: Array
    """(3,)"""


@pickled_in_float64
class LayeredState(NamedTuple):
    """The history of one point of a layered rock. It has the attributes of a ``MaterialState`` too."""

    strain: Array
    """(6,) At the end of the last step."""
    matrix: MaterialState
    """Its strain lacks the joint's opening, and its plastic strain includes the slip."""
    joint: JointState

    @property
    def stored_energy(self) -> Array:
        return self.matrix.stored_energy + self.joint.stored_energy

    @property
    def dissipated_energy(self) -> Array:
        return self.matrix.dissipated_energy + self.joint.dissipated_energy

    def __getattr__(self, name: str) -> Any:
        if name not in (*MaterialState._fields, "crack_width"):
            raise AttributeError(f"A LayeredState has no attribute {name!r}.")
        return getattr(self.matrix, name)


AnyState = MaterialState | LayeredState


class _Trial(NamedTuple):
    """The step with some jump."""

    stress: Array
    matrix: MaterialState
    wear: Wear


class _Rates(NamedTuple):
    tangent: Array
    """(6, 6) Of the matrix."""
    by_jump: Array
    """(3, 3) Of the residual, at a fixed stress."""
    by_stress: Array
    """(3, 6) Likewise at a fixed jump, by the stress over fc."""


def start_point(material: Scaled, stress: Array, element_length: Array, crushing_length: Array) -> AnyState:
    """``start_from`` for a material with or without a bedding."""
    matrix = start_from(material, stress, element_length, crushing_length)
    if not isinstance(material.surface, LayeredSurface):
        return matrix
    zero, traction = jnp.zeros(()), _traction(stress, material.surface.normal)
    joint = JointState(zero, zero, zero + 1, zero, zero, zero, zero, zero, jnp.zeros(3), packed(traction))
    return LayeredState(matrix.strain, matrix, joint)


def step_point(material: Scaled, state: AnyState, strain: Array) -> tuple[Array, Array, AnyState]:
    """``take_step`` for a material with or without a bedding."""
    return (_take_layered_step if isinstance(state, LayeredState) else take_step)(material, state, strain)


@jax.jit
def _take_layered_step(material: Scaled, state: LayeredState, strain: Array) -> tuple[Array, Array, LayeredState]:
    """The stress (6,), its derivatives (6, 6) by the strain's six components, and the new state."""
    stress, tangent, state, with_joint = step_in_parts(material, state, strain, can_branch=False)
    return stress, with_joint(tangent), state


def step_in_parts(
    material: Scaled, state: LayeredState, strain: Array, can_branch: bool
) -> tuple[Array, Array, LayeredState, Callable[[Array], Array]]:
    """The same with the matrix's own tangent, and the function that puts the joint in series with such a tangent."""
    jump, (stress, matrix, wear), (rates, imbalance, _) = _balance(can_branch, material, state, strain)
    joint, before, unit = _joint(material, state), state.joint, material.strain_unit
    normal, traction, moved = joint.normal, _traction(stress, joint.normal), Vector(*jump) * unit
    opening = dot(moved, normal)
    slip = moved - normal * opening
    stored = dot(traction, normal) * opening / 2
    work = dot(traction, moved - normal * before.opening)
    after = JointState(
        *(opening, wear.travel * unit, joint.cohesion(wear), wear.widest * unit, wear.damage, stored),
        *(before.dissipated_energy + work - stored + before.stored_energy, imbalance),
        *(before.slip + packed(slip), packed(traction)),
    )
    slid = _strain_of(slip, normal)
    matrix = matrix._replace(strain=matrix.strain + slid, plastic_strain=matrix.plastic_strain + slid)

    def with_joint(tangent: Array) -> Array:
        slopes = _slopes(material, rates._replace(tangent=tangent))
        jump_by_strain = -solved(slopes, rates.by_stress @ tangent * (unit / material.stress_unit))
        return jax.lax.stop_gradient(tangent - tangent @ _strains(normal) @ jump_by_strain)

    return stress, rates.tangent, LayeredState(strain, matrix, after), with_joint


def layered_secant(material: Scaled, state: LayeredState, stress: Array) -> Array:
    """``secant_stiffness`` in series with an open joint. Slip does not come back as a point unloads."""
    joint, secant = _joint(material, state), secant_stiffness(material, state.matrix, stress)
    kept = jnp.where(state.joint.opening > 1e-9 * material.strain_unit, jnp.exp(-state.joint.damage), 1)
    shut = joint.normal_stiffness * material.stress_unit / material.strain_unit
    across = _strain_of(joint.normal, joint.normal)
    weights = across * jnp.array([1.0, 1, 1, 2, 2, 2])
    relief, pull = secant @ across, weights @ secant
    return secant - relief[:, None] * pull[None] * ((1 - kept) / ((1 - kept) * (weights @ relief) + kept * shut))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _balance(
    can_branch: bool, material: Scaled, state: LayeredState, strain: Array
) -> tuple[Array, _Trial, tuple[_Rates, Array, MaterialState]]:
    """The jump, the step with it, and what has no derivatives. Only a derivative compiles the matrix's step twice."""
    joint, unit = _joint(material, state), material.strain_unit

    def evaluate(jump: Array, before: MaterialState) -> tuple[Array, Array, MaterialState, tuple[Array, Wear, _Rates]]:
        stress, tangent, matrix = _step_matrix(can_branch, material, before, strain, jump)

        def residual(unknowns: Array) -> tuple[Array, tuple[Array, Wear]]:
            found = _residual(material, joint, unknowns[:3], unknowns[3:])
            return found[0], found

        slopes, (value, wear) = jax.jacfwd(residual, has_aux=True)(packed([*jump, *stress / material.stress_unit]))
        rates = _Rates(tangent, slopes[:, :3], slopes[:, 3:])
        return value, _slopes(material, rates), matrix, (stress, wear, rates)

    # The first search starts from an elastic matrix and the weakest joint that the blend allows. From a joint that has
    # not moved, it could find a matrix that fails under a stress that the joint would never have passed on.
    diagonal, shear = Tensor.of((strain - state.matrix.strain) / unit)
    elastic = Tensor(
        diagonal * joint.moduli.shear + uniform(joint.moduli.lame * total(diagonal)), shear * joint.moduli.shear
    )
    trial = Vector(*state.joint.traction / material.stress_unit) + dot(symmetric(*elastic), joint.normal)
    starts = packed(slide(joint, trial, jnp.ones(()))[0]), packed(joint.normal) * (state.joint.opening / unit)
    whole = Tensor.of((strain - state.matrix.plastic_strain) / unit)
    reach = 2 * jnp.sqrt(dot(whole.diagonal, whole.diagonal) + 2 * dot(whole.shear, whole.shear))
    blank = jnp.zeros(6), joint.before, _Rates(jnp.zeros((6, 6)), jnp.eye(3), jnp.zeros((3, 6)))
    found = find_vector_root(evaluate, starts, packed(joint.normal), reach, state.matrix, blank)
    (stress, wear, rates), imbalance = found.extra, jnp.where(found.is_found, 0, found.error * joint.normal_stiffness)
    return found.value, _Trial(stress, found.after, wear), (rates, imbalance, found.before)


@_balance.defjvp
def _balance_and_change(can_branch: bool, primals: Any, tangents: Any) -> tuple[Any, Any]:
    """The jump moves so that the residual stays at zero."""
    jump, _, fixed = found = _balance(can_branch, *primals)

    def at(material: Scaled, state: LayeredState, strain: Array, jump: Array) -> tuple[Array, _Trial]:
        before = jax.tree.map(with_derivatives_of, fixed[2], state.matrix)
        stress, _, matrix = _step_matrix(can_branch, material, before, strain, jump)
        residual, wear = _residual(material, _joint(material, state), jump, stress / material.stress_unit)
        return residual, _Trial(stress, matrix, wear)

    linear = jax.linearize(at, *primals, jump)[1]
    inverse = solved(_slopes(primals[0], fixed[0]), jnp.eye(3))
    moved = -inverse @ linear(*tangents, jnp.zeros(3))[0]
    return found, (moved, linear(*tangents, moved)[1], jax.tree.map(jnp.zeros_like, fixed))


def _step_matrix(
    can_branch: bool, material: Scaled, state: MaterialState, strain: Array, jump: Array
) -> tuple[Array, Array, MaterialState]:
    of_joint = _strain_of(Vector(*jump), _surface(material).normal) * material.strain_unit
    return take_step(material, state, strain - of_joint, can_branch=can_branch)


def _residual(material: Scaled, joint: Joint, jump: Array, stress: Array) -> tuple[Array, Wear]:
    """The jump, less the one that the joint returns to from this stress (6,) over fc."""
    trial = _traction(stress, joint.normal) + joint.relief(Vector(*jump))
    returned, wear = slide(joint, trial, _surface(material).gauges(Tensor.of(stress)).matrix)
    return jump - packed(returned), wear


def _slopes(material: Scaled, rates: _Rates) -> Array:
    """(3, 3) Of the residual by the jump, as the matrix's stress follows."""
    stress_by_jump = rates.tangent @ _strains(_surface(material).normal)
    return rates.by_jump - rates.by_stress @ stress_by_jump * (material.strain_unit / material.stress_unit)


def _joint(material: Scaled, state: LayeredState) -> Joint:
    """It softens over the slip that crushes the matrix on a plane at 45 degrees, and the opening that cracks it."""
    surface, unit, joint = _surface(material), material.strain_unit, state.joint
    # Slip gathers in one element, also where crushing spreads.
    slip = 2 * material.laws.softening_shear * state.matrix.crushing_length / state.matrix.element_length
    opening = material.crack_energy / material.tensile_strength
    before = Wear(joint.travel / unit, joint.widest_opening / unit, joint.damage)
    return Joint(surface.bedding, surface.normal, surface.residual_friction, material.moduli, slip, opening, before)


def _surface(material: Scaled) -> LayeredSurface:
    assert isinstance(material.surface, LayeredSurface)
    return material.surface


def _traction(stress: Array, normal: Vector) -> Vector:
    return dot(symmetric(*Tensor.of(stress)), normal)


def _strain_of(jump: Vector, normal: Vector) -> Array:
    """(6,) Their symmetric product."""
    return Tensor(jump * normal, (jump.next * normal.previous + jump.previous * normal.next) * 0.5).components()


def _strains(normal: Vector) -> Array:
    """(6, 3) For a unit jump along each axis."""
    return packed(_strain_of(Vector(*axis), normal) for axis in jnp.eye(3)).T
