"""Following a stress path through its peaks, for the greatest load: the strength that a testing machine records.

Where two principal stresses are equal, a perfect specimen could stay symmetric past a bifurcation that any real one
follows. A slight imperfection makes the path leave it too, so that the strength is the limit of its neighbours'.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.contact import History
from gma_jax.micromechanics.path import BREAK_SHARE, RUNNING, Model, Path, intact_response, next_status
from gma_jax.micromechanics.principal import Response, respond
from gma_jax.micromechanics.status import Status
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

# The share of the stress by which the axes are set apart, and a step that resolves the turn that this causes.
_IMPERFECTION, _SHORTEST_STEP = 1e-5, 1e-4
# A load that still rises at this many times the shortest length has no peak.
_FARTHEST_STRAIN = 1e6


class Walker(NamedTuple):
    """The integrator's state."""

    here: Station
    bend: Vector
    step: Array
    leg: Array
    greatest: Array
    """The greatest distance so far along this leg."""
    imperfection: Vector
    stress: Vector
    """The stress at that distance."""
    steps: Array
    status: Array


def start(model: Model, path: Path) -> Walker:
    """The unloaded state."""
    zero, response, none = zero_vector(), intact_response(model, path.xi), jnp.int32(0)
    here = locate(path.legs[0], zero, zero, response, _margin(response))
    step = jnp.maximum(jnp.minimum(FIRST_STEP / model.solver.refinement, step_to_corner(path.legs[0], here)), 1e-9)
    return Walker(here, zero, step, none, jnp.zeros(()), _imperfection(path), zero, none, jnp.int32(RUNNING))


def advance(model: Model, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Try one step: take it or shorten it, and stop once the specimen has broken."""
    here, step, fineness = walker.here, walker.step, 1 / model.solver.refinement
    leg, size = current_leg(path, walker.leg), step_scale(here, fineness)
    shortest, slack = _SHORTEST_STEP * size, INTERPOLATED_SHARE * fineness * (norm(leg.origin) + walker.greatest)

    increment = predict_increment(here, walker.bend, step)
    response = respond(model.law, path.xi, history, here.strain + increment, model.tangent, model.solver.order)
    response = response._replace(stress=response.stress - walker.imperfection * norm(response.stress))
    trial = locate(leg, here.strain + increment, drift_after(here, response, increment), response, _margin(response))

    # Across a bifurcation the heading turns back, or if two modes go at once, the load rises on an unstable branch.
    strayed = (dot(trial.heading, here.heading) < 0) | ((trial.slope > 0) & (trial.margin < 0))
    top, crest_share, guessed = _crest(here, trial, step)
    error, at_shortest, coarse = step_error(here, trial, step, fineness), step <= 1.001 * shortest, guessed > slack
    accepted = ~strayed & (((error < 1.5) & ~coarse) | at_shortest)
    greatest = jnp.where(accepted, jnp.maximum(walker.greatest, top), walker.greatest)
    stress = leg.origin + leg.direction * greatest

    shrink = jnp.where(coarse, jnp.clip(crest_share, 0.2, 0.8), jnp.clip(0.9 / error, 0.2, 0.5))
    next_step = jnp.where(accepted, step_after(trial, step, error, fineness), step * jnp.where(strayed, 0.4, shrink))
    next_step = jnp.maximum(next_step, shortest)
    there, bend = select(accepted, (trial, (trial.heading - here.heading) * (1 / step)), (here, walker.bend))

    fallen = accepted & (trial.slope < 0) & (trial.distance < (1 - BREAK_SHARE) * greatest)
    out_of_reach = here.distance + 3 * step * jnp.maximum(here.slope, 0) < greatest - slack
    too_far = norm(there.strain) > _FARTHEST_STRAIN
    failed = fallen | (strayed & (at_shortest | out_of_reach)) | (too_far & (there.distance < greatest))
    status = next_status(model, failed, jnp.isfinite(trial.distance + next_step), walker.steps + 1)
    status = jnp.where(too_far & (status == RUNNING), Status.INTACT.value, status)

    index = walker.leg
    if len(path.legs) > 1:
        at_corner = accepted & (leg.length - trial.distance <= 0.1 * slack + 1e-8)
        index += at_corner
        leg = current_leg(path, index)
        turned = locate(leg, trial.strain, trial.drift, response, trial.margin)
        there, bend, greatest = select(at_corner, (turned, zero_vector(), 0.0), (there, bend, greatest))
        next_step = jnp.where(at_corner, STEP_AFTER_CORNER * size, next_step)
        to_corner = jnp.where(there.slope > 0, step_to_corner(leg, there), jnp.inf)
        next_step = jnp.maximum(jnp.minimum(next_step, to_corner), 1e-2 * shortest)

    # Derivatives are those of the solution, not of the choice of steps.
    next_step = jax.lax.stop_gradient(next_step)
    walker = Walker(there, bend, next_step, index, greatest, walker.imperfection, stress, walker.steps + 1, status)
    return walker, select(accepted, response.history, history)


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
