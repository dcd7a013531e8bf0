"""One step of strain arc length along a stress path. Such steps pass smoothly through a peak.

A step costs one evaluation of the contacts. The stress comes from the contact forces, so no error piles up in it; only
the small drift of the paper's rate form is integrated. What a step misses the path by is made up in the next one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.point.principal import Response, spring_stress
from gma_jax.micromechanics.strength.legs import Leg, Path
from gma_jax.micromechanics.vectors import Vector, cross, dot, norm, select, zero_vector

# Steps are relative to the strain so far, or to the shortest length while the strain is below that.
_FIRST_STEP, _STEP_AFTER_CORNER = 0.5, 0.15
_LONGEST_STEP, _SHORTEST_TO_CORNER = 0.7, 1e-6
# The share of the stress that may be left to interpolation, at failure or at a corner.
_INTERPOLATED_SHARE = 2.5e-3
# What one step may miss the path by, and its turn in radians times its length.
_MISS_TOLERANCE = 5e-3
_TURN_TOLERANCE = 5e-2
# Beside a bifurcation the linear correction grows without bound, and means nothing beyond this.
_LARGEST_CORRECTION = 0.03


class Station(NamedTuple):
    """A state near the path, and the way on from it."""

    strain: Vector
    drift: Vector
    """The accumulated stress less the contact stress."""
    excess: Vector
    margin: Array
    heading: Vector
    """The unit strain rate that keeps the stress on the path: ``adj(C) direction``, normalised."""
    correction: Vector
    """The strain, across the heading, that returns the stress to the path."""
    distance: Array
    """The stress covered along this leg."""
    slope: Array
    """Its rate by arc length, which is proportional to ``det C``."""


class Stride(NamedTuple):
    """Where a walk stands, and the step that it tries next."""

    here: Station
    bend: Vector
    """The heading's rate by arc length."""
    step: Array
    leg: Array


class Tolerances(NamedTuple):
    """The tolerances of one step."""

    fineness: float
    size: Array
    """The strain to which steps are relative."""
    shortest: Array
    at_shortest: Array
    slack: Array
    """The stress that may be left to interpolation."""


def first_stride(path: Path, intact: Response, margin: Array, fineness: float) -> Stride:
    """From the unloaded state."""
    zero = zero_vector()
    here = locate(path.legs[0], zero, zero, intact, margin)
    step = jnp.minimum(_FIRST_STEP * fineness, _step_to_corner(path.legs[0], here))
    return Stride(here, zero, jnp.maximum(step, 1e-9), jnp.int32(0))


def tolerances(stride: Stride, stress: Array, shortest_share: float, fineness: float) -> Tolerances:
    """The tolerances for a step that starts from a stress of this magnitude."""
    size = _step_scale(stride.here, fineness)
    shortest, slack = shortest_share * size, _INTERPOLATED_SHARE * fineness * stress
    return Tolerances(fineness, size, shortest, stride.step <= 1.001 * shortest, slack)


def current_leg(path: Path, index: Array) -> Leg:
    """The leg with this traced index."""
    leg = path.legs[0]
    for position, later in enumerate(path.legs[1:], start=1):
        leg = select(index >= position, later, leg)
    return leg


def predict_increment(stride: Stride) -> Vector:
    """The strain of a step, to second order."""
    here, bend, step, _ = stride
    return _at_most(here.correction, step) + here.heading * step + bend * (step**2 / 2)


def drift_after(here: Station, response: Response, increment: Vector) -> Vector:
    """The drift at the end of a step, by the trapezoid rule."""
    return here.drift + spring_stress(here.excess + response.excess, increment) * 0.5


def locate(leg: Leg, strain: Vector, drift: Vector, response: Response, margin: Array) -> Station:
    """Where a response lies beside a leg, and how to follow the leg from there."""
    stress = response.stress + drift - leg.origin
    first, second = leg.across, cross(leg.direction, leg.across)
    first_rate, second_rate, rate = (dot(response.block, axis) for axis in (first, second, leg.direction))
    adjugate = cross(first_rate, second_rate)
    scale = 1 / norm(adjugate)
    heading = adjugate * scale
    correction = cross(heading, second_rate * dot(first, stress) - first_rate * dot(second, stress)) * scale
    correction = _at_most(correction, _LARGEST_CORRECTION * jnp.maximum(norm(strain), 1))
    distance = dot(leg.direction, stress) + dot(rate, correction)
    return Station(strain, drift, response.excess, margin, heading, correction, distance, dot(rate, heading))


def step_error(stride: Stride, trial: Station, limits: Tolerances) -> Array:
    """The step over the longest one that would have met the tolerances."""
    miss = norm(trial.correction) / (_MISS_TOLERANCE * limits.size * limits.fineness)
    turn = norm(trial.heading - stride.here.heading) * stride.step / (_TURN_TOLERANCE * limits.size * limits.fineness)
    return jnp.sqrt(jnp.maximum(miss, turn))


def step_after(trial: Station, step: Array, error: Array, fineness: float) -> Array:
    """The step that follows an accepted one."""
    return jnp.minimum(step / jnp.maximum(error, 0.5), _LONGEST_STEP * _step_scale(trial, fineness))


def move_on(stride: Stride, trial: Station, accepted: Array, next_step: Array) -> Stride:
    """To the trial if it is accepted, and otherwise nowhere."""
    bend = (trial.heading - stride.here.heading) * (1 / stride.step)
    here, bend = select(accepted, (trial, bend), (stride.here, stride.bend))
    return Stride(here, bend, next_step, stride.leg)


def follow_legs(
    path: Path, stride: Stride, response: Response, accepted: Array, limits: Tolerances
) -> tuple[Stride, Array | bool]:
    """Turn at a corner, and stop the next step at the one after. Also says whether the step has ended a leg."""
    if len(path.legs) == 1:
        return stride, False
    here = stride.here
    at_corner = accepted & (current_leg(path, stride.leg).length - here.distance <= 0.1 * limits.slack + 1e-8)
    leg = current_leg(path, index := stride.leg + at_corner)
    turned = locate(leg, here.strain, here.drift, response, here.margin)
    stride = select(at_corner, Stride(turned, zero_vector(), _STEP_AFTER_CORNER * limits.size, index), stride)
    to_corner = jnp.where(stride.here.slope > 0, _step_to_corner(leg, stride.here), jnp.inf)
    step = jnp.maximum(jnp.minimum(stride.step, to_corner), _SHORTEST_TO_CORNER * limits.size)
    return stride._replace(step=step), at_corner


def _step_to_corner(leg: Leg, here: Station) -> Array:
    return jax.lax.stop_gradient((leg.length - here.distance) / jnp.abs(here.slope))


def _step_scale(here: Station, fineness: float) -> Array:
    return jnp.maximum(norm(here.strain), 1) * fineness


def _at_most(vector: Vector, length: Array) -> Vector:
    return vector * jax.lax.stop_gradient(jnp.minimum(1, length / norm(vector)))
