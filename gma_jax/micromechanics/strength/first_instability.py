"""Following a stress path to the paper's failure: where the tangent first loses positive definiteness."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import History
from gma_jax.micromechanics.point.principal import Response, respond
from gma_jax.micromechanics.strength.legs import (
    RUNNING,
    KernelSettings,
    Leg,
    Path,
    intact_response,
    next_status,
    stability_margin,
)
from gma_jax.micromechanics.strength.stepping import (
    Station,
    Stride,
    Tolerances,
    current_leg,
    drift_after,
    first_stride,
    hold_step,
    limit_step,
    locate,
    move_on,
    predict_increment,
    step_after,
    step_error,
    step_to_corner,
    tolerances,
    turn_corner,
)
from gma_jax.micromechanics.vectors import Vector, dot, norm, select, zero_vector

_SHORTEST_STEP = 1e-3
_LONGEST_BRACKET = 0.15
_SHORTEST_BRACKET = 8e-3


class Walker(NamedTuple):
    """The integrator's state."""

    stride: Stride
    stress: Vector
    """The failure stress, once it is found."""
    steps: Array
    status: Array


class _Verdict(NamedTuple):
    accepted: Array
    failed: Array
    error: Array
    crossing: Array
    """The share of an unstable step at which the margin is zero."""


def start(model: KernelSettings, path: Path) -> Walker:
    """The unloaded state."""
    intact = intact_response(model, path.xi)
    stride = first_stride(path, intact, stability_margin(model, intact), 1 / model.solver.refinement)
    return Walker(stride, zero_vector(), jnp.int32(0), jnp.int32(RUNNING))


def advance(model: KernelSettings, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Try one step: take it, shorten it, or find failure inside it."""
    before, leg = walker.stride, current_leg(path, walker.stride.leg)
    limits = tolerances(before, norm(leg.origin) + before.here.distance, _SHORTEST_STEP, 1 / model.solver.refinement)

    trial, response = _try_step(model, path.xi, leg, before, history)
    verdict = _judge(before, trial, limits)
    stride = move_on(before, trial, verdict.accepted, _next_step(before, trial, verdict, limits))
    stride = _follow_legs(path, stride, response, verdict.accepted, limits)
    gain = _gain_to_failure(before.here, trial, before.step, verdict.crossing)

    finite = jnp.isfinite(trial.margin + gain + stride.step) & (before.here.margin > 0)
    status = next_status(model, verdict.failed, finite, walker.steps + 1)
    stress = leg.origin + leg.direction * (before.here.distance + gain)
    history = select(verdict.accepted, response.history, history)
    return Walker(hold_step(stride), stress, walker.steps + 1, status), history


def _try_step(model: KernelSettings, xi: Array, leg: Leg, stride: Stride, history: History) -> tuple[Station, Response]:
    increment = predict_increment(stride)
    strain = stride.here.strain + increment
    response = respond(model.law, xi, history, strain, model.tangent, model.solver.order)
    drift = drift_after(stride.here, response, increment)
    return locate(leg, strain, drift, response, stability_margin(model, response)), response


def _judge(stride: Stride, trial: Station, limits: Tolerances) -> _Verdict:
    """An unstable trial is failure once next to no stress lies between it and the last stable state."""
    here, step, stable, error = stride.here, stride.step, trial.margin > 0, step_error(stride, trial, limits)
    crossing = here.margin / jnp.where(stable, 1, here.margin - trial.margin)
    bracketed = (step * crossing * here.slope < limits.slack) & (step < _LONGEST_BRACKET * limits.size)
    accepted = stable & ((error < 1.5) | limits.at_shortest)
    return _Verdict(accepted, ~stable & (bracketed | limits.at_shortest), error, crossing)


def _next_step(stride: Stride, trial: Station, verdict: _Verdict, limits: Tolerances) -> Array:
    here, step, (accepted, _, error, crossing) = stride.here, stride.step, verdict
    longer = jnp.minimum(step_after(trial, step, error, limits.fineness), _approach(here, trial, step, limits))
    shrink = jnp.where(trial.margin > 0, jnp.clip(0.9 / error, 0.2, 0.5), jnp.clip(0.9 * crossing, 0.1, 0.8))
    return jnp.maximum(jnp.where(accepted, longer, step * shrink), limits.shortest)


def _follow_legs(path: Path, stride: Stride, response: Response, accepted: Array, limits: Tolerances) -> Stride:
    """Turn at a corner, and stop the next step at the one after."""
    if len(path.legs) == 1:
        return stride
    stride = turn_corner(path, stride, response, accepted, limits)[0]
    return limit_step(stride, step_to_corner(current_leg(path, stride.leg), stride.here), 1e-3 * limits.shortest)


def _approach(here: Station, trial: Station, step: Array, limits: Tolerances) -> Array:
    """The longest step while the margin falls.

    A margin that dips and recovers is convex, so its secant reaches zero before it does: stopping short of that point
    cannot pass over a shallow peak. The step goes beyond it only when next to no stress is left to gain.
    """
    fall = here.margin - trial.margin
    to_zero = jnp.where(fall > 0, step * trial.margin / fall, jnp.inf)
    beyond = jnp.maximum(1.5 * to_zero, _SHORTEST_BRACKET * limits.size)
    return jnp.where(to_zero * trial.slope < limits.slack, beyond, 0.95 * to_zero)


def _gain_to_failure(here: Station, trial: Station, step: Array, crossing: Array) -> Array:
    """The stress gained until the margin crosses zero, for a slope that falls linearly."""
    # Past a bifurcation the adjugate changes sign, though the path runs on.
    end_slope = jnp.minimum(trial.slope * jnp.sign(dot(trial.heading, here.heading)), here.slope)
    return step * crossing * jnp.maximum(here.slope + (end_slope - here.slope) * crossing / 2, here.slope / 2)
