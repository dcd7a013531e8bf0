"""Following a stress path to failure in increments of strain arc length, which pass smoothly through a peak.

A step costs one evaluation of the contacts. The stress comes from the contact forces, so no error piles up in it; only
the small drift of the paper's rate form is integrated. What a step misses the path by is made up in the next one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.contact import History
from gma_jax.micromechanics.path import (
    RUNNING,
    Leg,
    Model,
    Path,
    intact_response,
    next_status,
    stability_margin,
)
from gma_jax.micromechanics.principal import Response, respond, spring_stress
from gma_jax.micromechanics.small import Vector, cross, dot, norm, select, zero_vector

# Steps are relative to the strain so far, or to the shortest length while the strain is below that.
_FIRST_STEP = 0.5
_LONGEST_STEP = 0.7
_SHORTEST_STEP = 1e-3
_LONGEST_BRACKET = 0.15
_SHORTEST_BRACKET = 8e-3
# What one step may miss the path by, and its turn in radians times its length.
_MISS_TOLERANCE = 5e-3
_TURN_TOLERANCE = 5e-2
# Beside a bifurcation the linear correction grows without bound, and means nothing beyond this.
_LARGEST_CORRECTION = 0.03
# The share of the stress that may be left to interpolation, at failure or at a corner.
_INTERPOLATED_SHARE = 2.5e-3


class Point(NamedTuple):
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


class Walker(NamedTuple):
    """The integrator's state."""

    point: Point
    bend: Vector
    """The heading's rate by arc length."""
    step: Array
    leg: Array
    stress: Vector
    """The failure stress, once it is found."""
    steps: Array
    status: Array


def start(model: Model, path: Path) -> Walker:
    """The unloaded state."""
    zero, response = zero_vector(), intact_response(model, path.xi)
    point = _locate(path.legs[0], zero, zero, response, stability_margin(model, response))
    step = jnp.minimum(_FIRST_STEP / model.solver.refinement, _reach(path.legs[0], point))
    return Walker(point, zero, jnp.maximum(step, 1e-9), jnp.int32(0), zero, jnp.int32(0), jnp.int32(RUNNING))


def advance(model: Model, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Try one step: take it, shorten it, or find failure inside it."""
    here, step, fineness = walker.point, walker.step, 1 / model.solver.refinement
    leg = _leg(path, walker.leg)

    increment = _at_most(here.correction, step) + here.heading * step + walker.bend * (step**2 / 2)
    response = respond(model.law, path.xi, history, here.strain + increment, model.tangent, model.solver.order)
    drift = here.drift + spring_stress(here.excess + response.excess, increment) * 0.5
    trial = _locate(leg, here.strain + increment, drift, response, stability_margin(model, response))

    size = jnp.maximum(norm(here.strain), 1) * fineness
    miss = norm(trial.correction) / (_MISS_TOLERANCE * size * fineness)
    turn = norm(trial.heading - here.heading) * step / (_TURN_TOLERANCE * size * fineness)
    error = jnp.sqrt(jnp.maximum(miss, turn))
    shortest = _SHORTEST_STEP * size
    at_shortest = step <= 1.001 * shortest
    slack = _INTERPOLATED_SHARE * fineness * (norm(leg.origin) + here.distance)

    stable = trial.margin > 0
    accepted = stable & ((error < 1.5) | at_shortest)
    crossing = here.margin / jnp.where(stable, 1, here.margin - trial.margin)
    gain = _gain_to_failure(here, trial, step, crossing)
    bracketed = (step * crossing * here.slope < slack) & (step < _LONGEST_BRACKET * size)
    failed = ~stable & (bracketed | at_shortest)

    longer = jnp.minimum(step / jnp.maximum(error, 0.5), _LONGEST_STEP * jnp.maximum(norm(trial.strain), 1) * fineness)
    longer = jnp.minimum(longer, _approach(here, trial, step, slack, size))
    shorter = step * jnp.where(stable, jnp.clip(0.9 / error, 0.2, 0.5), jnp.clip(0.9 * crossing, 0.1, 0.8))
    next_step = jnp.maximum(jnp.where(accepted, longer, shorter), shortest)
    point, bend = select(accepted, (trial, (trial.heading - here.heading) * (1 / step)), (here, walker.bend))
    history = select(accepted, response.history, history)

    index = walker.leg
    if len(path.legs) > 1:
        at_corner = accepted & (leg.length - trial.distance <= 0.1 * slack + 1e-8)
        index += at_corner
        turned = _locate(_leg(path, index), trial.strain, drift, response, trial.margin)
        point, bend = select(at_corner, (turned, zero_vector()), (point, bend))
        next_step = jnp.where(at_corner, _LONGEST_BRACKET * size, next_step)
        next_step = jnp.maximum(jnp.minimum(next_step, _reach(_leg(path, index), point)), 1e-3 * shortest)

    finite = jnp.isfinite(trial.margin + gain + next_step) & (here.margin > 0)
    status = next_status(model, failed, finite, walker.steps + 1)
    stress = leg.origin + leg.direction * (here.distance + gain)
    # Derivatives are those of the solution, not of the choice of steps.
    return Walker(point, bend, jax.lax.stop_gradient(next_step), index, stress, walker.steps + 1, status), history


def _leg(path: Path, index: Array) -> Leg:
    leg = path.legs[0]
    for position, later in enumerate(path.legs[1:], start=1):
        leg = select(index >= position, later, leg)
    return leg


def _locate(leg: Leg, strain: Vector, drift: Vector, response: Response, margin: Array) -> Point:
    stress = response.stress + drift - leg.origin
    first, second = leg.across, cross(leg.direction, leg.across)
    first_rate, second_rate, rate = (dot(response.block, axis) for axis in (first, second, leg.direction))
    adjugate = cross(first_rate, second_rate)
    scale = 1 / norm(adjugate)
    heading = adjugate * scale
    correction = cross(heading, second_rate * dot(first, stress) - first_rate * dot(second, stress)) * scale
    correction = _at_most(correction, _LARGEST_CORRECTION * jnp.maximum(norm(strain), 1))
    distance = dot(leg.direction, stress) + dot(rate, correction)
    return Point(strain, drift, response.excess, margin, heading, correction, distance, dot(rate, heading))


def _at_most(vector: Vector, length: Array) -> Vector:
    return vector * jax.lax.stop_gradient(jnp.minimum(1, length / norm(vector)))


def _reach(leg: Leg, point: Point) -> Array:
    """The step that ends this leg."""
    return jax.lax.stop_gradient((leg.length - point.distance) / jnp.abs(point.slope))


def _approach(here: Point, trial: Point, step: Array, slack: Array, size: Array) -> Array:
    """The longest step while the margin falls.

    A margin that dips and recovers is convex, so its secant reaches zero before it does: stopping short of that point
    cannot pass over a shallow peak. The step goes beyond it only when next to no stress is left to gain.
    """
    fall = here.margin - trial.margin
    to_zero = jnp.where(fall > 0, step * trial.margin / fall, jnp.inf)
    beyond = jnp.maximum(1.5 * to_zero, _SHORTEST_BRACKET * size)
    return jnp.where(to_zero * trial.slope < slack, beyond, 0.95 * to_zero)


def _gain_to_failure(here: Point, trial: Point, step: Array, crossing: Array) -> Array:
    """The stress gained until the margin crosses zero, for a slope that falls linearly."""
    # Past a bifurcation the adjugate changes sign, though the path runs on.
    end_slope = jnp.minimum(trial.slope * jnp.sign(dot(trial.heading, here.heading)), here.slope)
    return step * crossing * jnp.maximum(here.slope + (end_slope - here.slope) * crossing / 2, here.slope / 2)
