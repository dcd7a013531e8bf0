"""Following a stress path to the paper's failure: where the tangent first loses positive definiteness."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.contact import History
from gma_jax.micromechanics.path import RUNNING, Model, Path, intact_response, next_status, stability_margin
from gma_jax.micromechanics.principal import respond
from gma_jax.micromechanics.stepping import (
    FIRST_STEP,
    INTERPOLATED_SHARE,
    STEP_AFTER_CORNER,
    Station,
    current_leg,
    drift_after,
    locate,
    predict_increment,
    step_after,
    step_error,
    step_scale,
    step_to_corner,
)
from gma_jax.micromechanics.vectors import Vector, dot, norm, select, zero_vector

_SHORTEST_STEP = 1e-3
_LONGEST_BRACKET = 0.15
_SHORTEST_BRACKET = 8e-3


class Walker(NamedTuple):
    """The integrator's state."""

    point: Station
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
    point = locate(path.legs[0], zero, zero, response, stability_margin(model, response))
    step = jnp.minimum(FIRST_STEP / model.solver.refinement, step_to_corner(path.legs[0], point))
    return Walker(point, zero, jnp.maximum(step, 1e-9), jnp.int32(0), zero, jnp.int32(0), jnp.int32(RUNNING))


def advance(model: Model, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Try one step: take it, shorten it, or find failure inside it."""
    here, step, fineness = walker.point, walker.step, 1 / model.solver.refinement
    leg = current_leg(path, walker.leg)

    increment = predict_increment(here, walker.bend, step)
    response = respond(model.law, path.xi, history, here.strain + increment, model.tangent, model.solver.order)
    drift = drift_after(here, response, increment)
    trial = locate(leg, here.strain + increment, drift, response, stability_margin(model, response))

    size, error = step_scale(here, fineness), step_error(here, trial, step, fineness)
    shortest = _SHORTEST_STEP * size
    at_shortest = step <= 1.001 * shortest
    slack = INTERPOLATED_SHARE * fineness * (norm(leg.origin) + here.distance)

    stable = trial.margin > 0
    accepted = stable & ((error < 1.5) | at_shortest)
    crossing = here.margin / jnp.where(stable, 1, here.margin - trial.margin)
    gain = _gain_to_failure(here, trial, step, crossing)
    bracketed = (step * crossing * here.slope < slack) & (step < _LONGEST_BRACKET * size)
    failed = ~stable & (bracketed | at_shortest)

    longer = jnp.minimum(step_after(trial, step, error, fineness), _approach(here, trial, step, slack, size))
    shorter = step * jnp.where(stable, jnp.clip(0.9 / error, 0.2, 0.5), jnp.clip(0.9 * crossing, 0.1, 0.8))
    next_step = jnp.maximum(jnp.where(accepted, longer, shorter), shortest)
    point, bend = select(accepted, (trial, (trial.heading - here.heading) * (1 / step)), (here, walker.bend))
    history = select(accepted, response.history, history)

    index = walker.leg
    if len(path.legs) > 1:
        at_corner = accepted & (leg.length - trial.distance <= 0.1 * slack + 1e-8)
        index += at_corner
        turned = locate(current_leg(path, index), trial.strain, drift, response, trial.margin)
        point, bend = select(at_corner, (turned, zero_vector()), (point, bend))
        next_step = jnp.where(at_corner, STEP_AFTER_CORNER * size, next_step)
        next_step = jnp.maximum(
            jnp.minimum(next_step, step_to_corner(current_leg(path, index), point)), 1e-3 * shortest
        )

    finite = jnp.isfinite(trial.margin + gain + next_step) & (here.margin > 0)
    status = next_status(model, failed, finite, walker.steps + 1)
    stress = leg.origin + leg.direction * (here.distance + gain)
    # Derivatives are those of the solution, not of the choice of steps.
    return Walker(point, bend, jax.lax.stop_gradient(next_step), index, stress, walker.steps + 1, status), history


def _approach(here: Station, trial: Station, step: Array, slack: Array, size: Array) -> Array:
    """The longest step while the margin falls.

    A margin that dips and recovers is convex, so its secant reaches zero before it does: stopping short of that point
    cannot pass over a shallow peak. The step goes beyond it only when next to no stress is left to gain.
    """
    fall = here.margin - trial.margin
    to_zero = jnp.where(fall > 0, step * trial.margin / fall, jnp.inf)
    beyond = jnp.maximum(1.5 * to_zero, _SHORTEST_BRACKET * size)
    return jnp.where(to_zero * trial.slope < slack, beyond, 0.95 * to_zero)


def _gain_to_failure(here: Station, trial: Station, step: Array, crossing: Array) -> Array:
    """The stress gained until the margin crosses zero, for a slope that falls linearly."""
    # Past a bifurcation the adjugate changes sign, though the path runs on.
    end_slope = jnp.minimum(trial.slope * jnp.sign(dot(trial.heading, here.heading)), here.slope)
    return step * crossing * jnp.maximum(here.slope + (end_slope - here.slope) * crossing / 2, here.slope / 2)
