"""A structural material in the driver of loading programmes, with derivatives in reverse mode."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jax.flatten_util import ravel_pytree

from gma_jax.micromechanics import MANDEL_BASIS, MANDEL_FACTORS, Curve, Loading, Specimen, drive, with_derivatives_of
from gma_jax.structural.mapping.series import AnyState, step_point
from gma_jax.structural.mapping.step import Scaled

# A failure whose index is this close to 1 lies on the failure surface.
_ON_THE_SURFACE = 1e-3


class StructuralPoint(NamedTuple):
    """The material as the driver sees it, with stresses over Young's modulus."""

    material: Scaled

    @property
    def modulus(self) -> Array:
        return self.material.stress_unit / self.material.strain_unit

    def respond(self, state: AnyState, strain: Array) -> tuple[Array, Array, AnyState]:
        stress, tangent, state = step_point(self.material, state, strain / MANDEL_FACTORS)
        tangent = tangent * np.outer(MANDEL_FACTORS, 1 / MANDEL_FACTORS)
        return stress * MANDEL_FACTORS / self.modulus, tangent / self.modulus, state

    def permanent_strain(self, state: AnyState) -> Array:
        return state.plastic_strain * MANDEL_FACTORS

    def shortest_strain(self, state: AnyState) -> Array:
        return self.material.tensile_strength * self.material.strain_unit

    def may_bear(self, stress: Array) -> Array:
        return self.material.failure_index(self.modulus * jnp.tensordot(stress, MANDEL_BASIS, 1)) <= 1

    def is_symmetric(self, state: AnyState) -> bool:
        return False

    def is_valid(self, state: AnyState) -> Array:
        return jnp.isfinite(state.element_length)


def run(material: Scaled, state: AnyState, initial_stress: Array, loading: Loading) -> Curve:
    """One programme, from a state that bears ``initial_stress`` (6,)."""
    point = StructuralPoint(material)
    start = Specimen(jnp.zeros(6), initial_stress * MANDEL_FACTORS / point.modulus, state, jnp.zeros(6))
    return _drive(point, start, loading)


@jax.custom_jvp
def _drive(point: StructuralPoint, start: Specimen, loading: Loading) -> Curve:
    return drive(point, start, loading, point.modulus, "peak")


def _drive_with_jacobian(primals: Any, tangents: Any) -> tuple[Curve, Curve]:
    """The substeps are too uncertain in number to be stored and run backwards, but the inputs are few.

    So the whole Jacobian is found in forward mode, and its product with the tangents can then be transposed.
    """
    inputs, structure = jax.tree.flatten(primals)
    rates = jax.tree.leaves(tangents, is_leaf=lambda leaf: isinstance(leaf, SymbolicZero))
    varied = [index for index, rate in enumerate(rates) if not isinstance(rate, SymbolicZero)]
    flat, unflatten = ravel_pytree([inputs[index] for index in varied])

    def numbers(flat: Array) -> tuple[Curve, Curve]:
        changed = dict(zip(varied, unflatten(flat), strict=True))
        point, start, loading = jax.tree.unflatten(structure, [changed.get(*pair) for pair in enumerate(inputs)])
        curve = _held_on_the_surface(point.material, drive(point, start, loading, point.modulus, "peak", implicit=True))
        return curve._replace(stage=None, reached=None, status=None), curve  # type: ignore[arg-type]

    jacobians, curve = jax.jacfwd(numbers, has_aux=True)(flat)
    rate = jnp.concatenate([jnp.ravel(rates[index]) for index in varied])
    change = jax.tree.map(lambda jacobian: jacobian @ rate, jacobians)
    whole = {name: np.zeros(getattr(curve, name).shape, jax.dtypes.float0) for name in ("stage", "reached", "status")}
    return curve, change._replace(**whole)


_drive.defjvp(_drive_with_jacobian, symbolic_zeros=True)


def _held_on_the_surface(material: Scaled, curve: Curve) -> Curve:
    """The driver differentiates at a fixed load, but a peak moves: along its stage's path, to stay on the surface."""
    strain, stress = jax.lax.stop_gradient((curve.strain, curve.stress))
    failure = jnp.nan_to_num(curve.failure_stress)
    distance = jnp.nan_to_num(jnp.abs(strain - curve.failure_strain[None]).sum(axis=(1, 2)), nan=jnp.inf)
    first_row = jnp.argmax(curve.stage == jnp.maximum(curve.stage[distance.argmin()], 1))
    path = jax.lax.stop_gradient(failure) - stress[first_row - 1]
    index, slope = jax.jvp(material.failure_index, (failure,), (path,))
    moves = (jnp.abs(index - 1) < _ON_THE_SURFACE) & (slope > 0)
    moved = failure - path * jnp.where(moves, index / jax.lax.stop_gradient(jnp.where(moves, slope, 1)), 0)
    return curve._replace(
        failure_strain=jax.lax.stop_gradient(curve.failure_strain),
        failure_stress=with_derivatives_of(curve.failure_stress, moved),
    )
