"""Following a stress path through its peaks, for the greatest load: the strength that a testing machine records.

Where two principal stresses are equal, a perfect specimen could stay symmetric past a bifurcation that any real one
follows. A slight imperfection makes the path leave it too, so that the strength is the limit of its neighbours'.
"""

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.point.principal import Response
from gma_jax.micromechanics.status import BREAK_SHARE
from gma_jax.micromechanics.strength.legs import KernelSettings, Path
from gma_jax.micromechanics.strength.stepping import Station, Stride, Tolerances, step_after, step_error
from gma_jax.micromechanics.strength.walker import Meaning, Verdict, Walker
from gma_jax.micromechanics.vectors import Vector, dot, norm, select

# The share of the stress by which the axes are set apart, and a step that resolves the turn that this causes.
_IMPERFECTION, _SHORTEST_STEP = 1e-5, 1e-4
# A load that still rises at this many times the shortest length has no peak.
_FARTHEST_STRAIN = 1e6


def _judge(walker: Walker, trial: Station, limits: Tolerances) -> Verdict:
    """A specimen has broken when its load has fallen far enough, or when no stable way leads back to the greatest."""
    here, step = walker.stride.here, walker.stride.step
    # Across a bifurcation the heading turns back, or if two modes go at once, the load rises on an unstable branch.
    strayed = (dot(trial.heading, here.heading) < 0) | ((trial.slope > 0) & (trial.margin < 0))
    accepted, next_step, top = _control_step(walker.stride, trial, strayed, limits)
    greatest = jnp.where(accepted, jnp.maximum(walker.greatest, top), walker.greatest)

    fallen = accepted & (trial.slope < 0) & (trial.distance < (1 - BREAK_SHARE) * greatest)
    out_of_reach = here.distance + 3 * step * jnp.maximum(here.slope, 0) < greatest - limits.slack
    there = select(accepted, trial, here)
    too_far = norm(there.strain) > _FARTHEST_STRAIN
    failed = fallen | (strayed & (limits.at_shortest | out_of_reach)) | (too_far & (there.distance < greatest))
    return Verdict(accepted, next_step, greatest, greatest, failed, jnp.isfinite(trial.distance + next_step), too_far)


def _control_step(stride: Stride, trial: Station, strayed: Array, limits: Tolerances) -> tuple[Array, Array, Array]:
    """Whether the step is accepted, the next one, and the greatest distance within it."""
    step, error = stride.step, step_error(stride, trial, limits)
    top, crest_share, guessed = _crest(stride.here, trial, step)
    coarse = guessed > limits.slack
    accepted = ~strayed & (((error < 1.5) & ~coarse) | limits.at_shortest)
    shrink = jnp.where(coarse, jnp.clip(crest_share, 0.2, 0.8), jnp.clip(0.9 / error, 0.2, 0.5))
    longer, shorter = step_after(trial, step, error, limits.fineness), step * jnp.where(strayed, 0.4, shrink)
    return accepted, jnp.maximum(jnp.where(accepted, longer, shorter), limits.shortest), top


def _imperfection(path: Path) -> Vector:
    """A shift that widens the gaps between the principal stresses: in the order that the path gives them, if any."""
    last = path.legs[-1]
    order = last.direction + last.origin * (1e-9 / norm(last.origin)) + Vector(-1e-14, 0.0, 1e-14)
    ranks = (
        jnp.sign(own - one) + jnp.sign(own - other)
        for own, one, other in zip(order, order.next, order.previous, strict=True)
    )
    return Vector(*ranks) * (_IMPERFECTION / 2)


def _margin(_: KernelSettings, response: Response) -> Array:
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


PEAK = Meaning(_SHORTEST_STEP, _margin, _judge, _imperfection)
