"""Following a stress path through its peaks, for the greatest load: the strength that a testing machine records.

Where two principal stresses are equal, a perfect specimen could stay symmetric past a bifurcation that any real one
follows. A slight imperfection makes the path leave it too, so that the strength is the limit of its neighbours'.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import History
from gma_jax.micromechanics.point.principal import Response, respond
from gma_jax.micromechanics.status import BREAK_SHARE, Status
from gma_jax.micromechanics.strength.legs import RUNNING, KernelSettings, Leg, Path, intact_response, next_status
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

# The share of the stress by which the axes are set apart, and a step that resolves the turn that this causes.
_IMPERFECTION, _SHORTEST_STEP = 1e-5, 1e-4
# A load that still rises at this many times the shortest length has no peak.
_FARTHEST_STRAIN = 1e6


class Walker(NamedTuple):
    """The integrator's state."""

    stride: Stride
    greatest: Array
    """The greatest distance so far along this leg."""
    imperfection: Vector
    stress: Vector
    """The stress at that distance."""
    steps: Array
    status: Array


class _Verdict(NamedTuple):
    accepted: Array
    strayed: Array
    """Whether the trial has left the branch that a specimen follows."""
    next_step: Array
    top: Array
    """The greatest distance within the step."""


def start(model: KernelSettings, path: Path) -> Walker:
    """The unloaded state."""
    intact = intact_response(model, path.xi)
    stride = first_stride(path, intact, _margin(intact), 1 / model.solver.refinement)
    return Walker(stride, jnp.zeros(()), _imperfection(path), zero_vector(), jnp.int32(0), jnp.int32(RUNNING))


def advance(model: KernelSettings, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Try one step: take it or shorten it, and stop once the specimen has broken."""
    before, leg = walker.stride, current_leg(path, walker.stride.leg)
    limits = tolerances(before, norm(leg.origin) + walker.greatest, _SHORTEST_STEP, 1 / model.solver.refinement)

    trial, response = _try_step(model, path.xi, leg, walker, history)
    verdict = _judge(before, trial, limits)
    greatest = jnp.where(verdict.accepted, jnp.maximum(walker.greatest, verdict.top), walker.greatest)
    stride = move_on(before, trial, verdict.accepted, verdict.next_step)
    status = _status(model, walker, trial, stride.here, greatest, verdict, limits)
    stress = leg.origin + leg.direction * greatest
    stride, greatest = _follow_legs(path, stride, greatest, response, verdict.accepted, limits)

    walker = Walker(hold_step(stride), greatest, walker.imperfection, stress, walker.steps + 1, status)
    return walker, select(verdict.accepted, response.history, history)


def _try_step(model: KernelSettings, xi: Array, leg: Leg, walker: Walker, history: History) -> tuple[Station, Response]:
    here, increment = walker.stride.here, predict_increment(walker.stride)
    strain = here.strain + increment
    response = respond(model.law, xi, history, strain, model.tangent, model.solver.order)
    response = response._replace(stress=response.stress - walker.imperfection * norm(response.stress))
    return locate(leg, strain, drift_after(here, response, increment), response, _margin(response)), response


def _judge(stride: Stride, trial: Station, limits: Tolerances) -> _Verdict:
    here, step, error = stride.here, stride.step, step_error(stride, trial, limits)
    # Across a bifurcation the heading turns back, or if two modes go at once, the load rises on an unstable branch.
    strayed = (dot(trial.heading, here.heading) < 0) | ((trial.slope > 0) & (trial.margin < 0))
    top, crest_share, guessed = _crest(here, trial, step)
    coarse = guessed > limits.slack
    accepted = ~strayed & (((error < 1.5) & ~coarse) | limits.at_shortest)
    shrink = jnp.where(coarse, jnp.clip(crest_share, 0.2, 0.8), jnp.clip(0.9 / error, 0.2, 0.5))
    longer, shorter = step_after(trial, step, error, limits.fineness), step * jnp.where(strayed, 0.4, shrink)
    return _Verdict(accepted, strayed, jnp.maximum(jnp.where(accepted, longer, shorter), limits.shortest), top)


def _status(
    model: KernelSettings,
    walker: Walker,
    trial: Station,
    there: Station,
    greatest: Array,
    verdict: _Verdict,
    limits: Tolerances,
) -> Array:
    """A specimen has broken when its load has fallen far enough, or when no stable way leads back to the greatest."""
    here, step = walker.stride.here, walker.stride.step
    fallen = verdict.accepted & (trial.slope < 0) & (trial.distance < (1 - BREAK_SHARE) * greatest)
    out_of_reach = here.distance + 3 * step * jnp.maximum(here.slope, 0) < greatest - limits.slack
    too_far = norm(there.strain) > _FARTHEST_STRAIN
    failed = fallen | (verdict.strayed & (limits.at_shortest | out_of_reach)) | (too_far & (there.distance < greatest))
    status = next_status(model, failed, jnp.isfinite(trial.distance + verdict.next_step), walker.steps + 1)
    return jnp.where(too_far & (status == RUNNING), Status.INTACT.value, status)


def _follow_legs(
    path: Path, stride: Stride, greatest: Array, response: Response, accepted: Array, limits: Tolerances
) -> tuple[Stride, Array]:
    """Turn at a corner, where the greatest distance starts anew, and stop the next step at the one after."""
    if len(path.legs) == 1:
        return stride, greatest
    stride, at_corner = turn_corner(path, stride, response, accepted, limits)
    to_corner = jnp.where(stride.here.slope > 0, step_to_corner(current_leg(path, stride.leg), stride.here), jnp.inf)
    return limit_step(stride, to_corner, 1e-2 * limits.shortest), jnp.where(at_corner, 0.0, greatest)


def _imperfection(path: Path) -> Vector:
    """A shift that widens the gaps between the principal stresses: in the order that the path gives them, if any."""
    last = path.legs[-1]
    order = last.direction + last.origin * (1e-9 / norm(last.origin)) + Vector(-1e-14, 0.0, 1e-14)
    ranks = (
        jnp.sign(own - one) + jnp.sign(own - other)
        for own, one, other in zip(order, order.next, order.previous, strict=True)
    )
    return Vector(*ranks) * (_IMPERFECTION / 2)


def _margin(response: Response) -> Array:
    """Negative if two of the tangent's modes are unstable. One alone shows in the slope."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = response.block
    return jnp.minimum(xx + yy + zz, xx * yy + yy * zz + zz * xx - xy * yx - yz * zy - zx * xz)


def _crest(here: Station, trial: Station, step: Array) -> tuple[Array, Array, Array]:
    """The greatest distance in a step, the share of the step at which it lies, and how much of it is interpolated."""
    inside = (here.slope > 0) & (trial.slope <= 0)
    share = here.slope / jnp.where(inside, here.slope - trial.slope, 1)
    rise, fall = step * share * here.slope / 2, step * (share - 1) * trial.slope / 2
    top = jnp.maximum(jnp.where(share < 0.5, here.distance + rise, trial.distance + fall), trial.distance)
    return jnp.where(inside, top, trial.distance), share, jnp.where(inside, jnp.minimum(rise, fall), 0)
