"""A laboratory's stress-strain test in batches: confine, then drive the axial strain at constant lateral stress.

The principal axes stay fixed, so one octant of contact directions serves, or one meridian if the lateral stresses are
equal. Each step evaluates the contacts once, and the next one corrects what it missed. Where no equilibrium is nearby,
the lateral strains move at a limited rate, so that a snap-back takes a few steps, and becomes a jump as these get
shorter. Equal lateral stresses keep equal lateral strains.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, intact_history
from gma_jax.micromechanics.point.principal import Response, node_count, respond
from gma_jax.micromechanics.strength.devices import map_on_devices
from gma_jax.micromechanics.vectors import Vector, dot, zero_vector

CONFINING_STEPS, LOADING_STEPS = 16, 240
# The lateral strains change at most this many times as fast as the axial strain.
_FASTEST_SIDES = 12
# A lateral stiffness below this, in units of S, counts as none.
_LEAST_STIFFNESS = 1e-9
_ROWS_A_DEVICE = 8


class AxialCurves(NamedTuple):
    """(..., steps) from the unloaded state, tension positive, in the simulator's units."""

    strain: Any
    stress: Any
    lateral_strain: Any
    """Along the third axis, which is a free one in a biaxial test."""


def run_axial_tests(
    law: ContactLaw, order: int, xi: np.ndarray, confinement: Any, ratio: Any, reach: Any, substeps: int = 1
) -> AxialCurves:
    """The curves of materials ``xi`` (..., p), with which the other arguments broadcast.

    The second stress is ``ratio`` times the axial one, if that is not 0. ``reach`` is the axial strain that is added
    after confining, and each of its steps is taken in ``substeps``.
    """
    loads = np.stack(np.broadcast_arrays(xi[..., 0], confinement, ratio, reach, substeps)[1:], axis=-1, dtype=float)
    materials = np.broadcast_to(xi, (*loads.shape[:-1], xi.shape[-1])).reshape(-1, xi.shape[-1])
    curves = map_on_devices(
        _follow_all, law, (order, not np.any(ratio)), [materials, loads.reshape(-1, 4)], _ROWS_A_DEVICE
    )
    return AxialCurves(*(values.reshape(*loads.shape[:-1], -1) for values in curves))


def _follow_all(law: ContactLaw, order: int, axisymmetric: bool, xi: Array, loads: Array) -> tuple[Array, ...]:
    return jax.vmap(partial(_follow, law, order, axisymmetric, loads[0, 3].astype(int)))(xi, *loads.T[:3])


def _follow(
    law: ContactLaw,
    order: int,
    axisymmetric: bool,
    substeps: Array,
    xi: Array,
    pressure: Array,
    ratio: Array,
    reach: Array,
) -> tuple[Array, ...]:
    def moved(state: tuple[Vector, Response], change: Vector) -> tuple[Vector, Response]:
        strain = state[0] + change
        return strain, respond(law, xi, state[1].history, strain, "consistent", order, axisymmetric)

    def step(state: tuple[Vector, Response], index: Array) -> tuple[tuple[Vector, Response], tuple[Array, ...]]:
        # The first step only measures the stiffness, and the last ones of confining only correct.
        is_confining = index <= CONFINING_STEPS
        level = pressure * jnp.minimum(index / (CONFINING_STEPS - 2), 1)
        axial = reach / (LOADING_STEPS * substeps)

        def substep(_: int, state: tuple[Vector, Response]) -> tuple[Vector, Response]:
            pressed, loaded = _to_pressure(state[1], level), _to_strain(state[1], axial, pressure, ratio)
            return moved(state, Vector(*(jnp.where(is_confining, pressed, change) for change in loaded)))

        strain, response = state = jax.lax.fori_loop(0, substeps, substep, state)
        return state, (strain.x, response.stress.x, strain.z)

    zero = zero_vector()
    stiff = Vector(*[Vector(*[jnp.ones(())] * 3)] * 3)
    start = zero, Response(zero, stiff, zero, zero, intact_history(law, (node_count(order, axisymmetric),)))
    return jax.lax.scan(step, start, jnp.arange(1 + CONFINING_STEPS + LOADING_STEPS))[1]


def _to_pressure(response: Response, pressure: Array) -> Array:
    """The change of all three strains."""
    return -(sum(response.stress) / 3 + pressure) / jnp.maximum(sum(map(sum, response.block)) / 3, _LEAST_STIFFNESS)


def _to_strain(response: Response, axial: Array, pressure: Array, ratio: Array) -> Vector:
    """The change of strain that would bring the lateral stresses to their targets."""
    (first, second, third), stress = response.block, response.stress
    second = second - first * ratio
    step = Vector(axial, 0.0, 0.0)
    misses = stress.y + pressure - ratio * stress.x + dot(second, step), stress.z + pressure + dot(third, step)

    together = -sum(misses) / jnp.maximum(second.y + second.z + third.y + third.z, _LEAST_STIFFNESS)
    determinant = jnp.maximum(second.y * third.z - second.z * third.y, _LEAST_STIFFNESS**2)
    apart = (
        (second.z * misses[1] - jnp.abs(third.z) * misses[0]) / determinant,
        (third.y * misses[0] - jnp.abs(second.y) * misses[1]) / determinant,
    )
    y, z = (jnp.where(ratio == 0, together, change) for change in apart)
    slowing = jnp.maximum(jnp.maximum(jnp.abs(y), jnp.abs(z)) / (_FASTEST_SIDES * jnp.abs(axial)), 1)
    return Vector(axial, y / slowing, z / slowing)
