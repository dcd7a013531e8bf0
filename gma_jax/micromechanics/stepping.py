"""One step of strain arc length along a stress path. Such steps pass smoothly through a peak.

A step costs one evaluation of the contacts. The stress comes from the contact forces, so no error piles up in it; only
the small drift of the paper's rate form is integrated. What a step misses the path by is made up in the next one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.path import Leg, Path
from gma_jax.micromechanics.principal import Response, spring_stress
from gma_jax.micromechanics.vectors import Vector, cross, dot, norm, select

# Steps are relative to the strain so far, or to the shortest length while the strain is below that.
FIRST_STEP, STEP_AFTER_CORNER = 0.5, 0.15
_LONGEST_STEP = 0.7
# The share of the stress that may be left to interpolation, at failure or at a corner.
INTERPOLATED_SHARE = 2.5e-3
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


def current_leg(path: Path, index: Array) -> Leg:
    """The leg with this traced index."""
    leg = path.legs[0]
    for position, later in enumerate(path.legs[1:], start=1):
        leg = select(index >= position, later, leg)
    return leg


def predict_increment(here: Station, bend: Vector, step: Array) -> Vector:
    """The strain of a step, to second order. ``bend`` is the heading's rate by arc length."""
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


def step_scale(here: Station, fineness: float) -> Array:
    """The strain to which steps are relative."""
    return jnp.maximum(norm(here.strain), 1) * fineness


def step_error(here: Station, trial: Station, step: Array, fineness: float) -> Array:
    """The step over the longest one that would have met the tolerances."""
    size = step_scale(here, fineness)
    miss = norm(trial.correction) / (_MISS_TOLERANCE * size * fineness)
    turn = norm(trial.heading - here.heading) * step / (_TURN_TOLERANCE * size * fineness)
    return jnp.sqrt(jnp.maximum(miss, turn))


def step_after(trial: Station, step: Array, error: Array, fineness: float) -> Array:
    """The step that follows an accepted one."""
    return jnp.minimum(step / jnp.maximum(error, 0.5), _LONGEST_STEP * step_scale(trial, fineness))


def step_to_corner(leg: Leg, here: Station) -> Array:
    """The step that ends this leg."""
    return jax.lax.stop_gradient((leg.length - here.distance) / jnp.abs(here.slope))


def _at_most(vector: Vector, length: Array) -> Vector:
    return vector * jax.lax.stop_gradient(jnp.minimum(1, length / norm(vector)))
