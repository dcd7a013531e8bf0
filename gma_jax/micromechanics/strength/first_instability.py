"""Following a stress path to the paper's failure: where the tangent first loses positive definiteness."""

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.strength.legs import stability_margin
from gma_jax.micromechanics.strength.stepping import Station, Tolerances, step_after, step_error
from gma_jax.micromechanics.strength.walker import Meaning, Verdict, Walker
from gma_jax.micromechanics.vectors import dot

_SHORTEST_STEP = 1e-3
_LONGEST_BRACKET = 0.15
_SHORTEST_BRACKET = 8e-3


def _judge(walker: Walker, trial: Station, limits: Tolerances) -> Verdict:
    """An unstable trial is failure once next to no stress lies between it and the last stable state."""
    here, step, stable = walker.stride.here, walker.stride.step, trial.margin > 0
    error = step_error(walker.stride, trial, limits)
    # The share of an unstable step at which the margin is zero.
    crossing = here.margin / jnp.where(stable, 1, here.margin - trial.margin)
    bracketed = (step * crossing * here.slope < limits.slack) & (step < _LONGEST_BRACKET * limits.size)
    accepted, failed = stable & ((error < 1.5) | limits.at_shortest), ~stable & (bracketed | limits.at_shortest)

    longer = jnp.minimum(step_after(trial, step, error, limits.fineness), _approach(here, trial, step, limits))
    shrink = jnp.where(stable, jnp.clip(0.9 / error, 0.2, 0.5), jnp.clip(0.9 * crossing, 0.1, 0.8))
    next_step = jnp.maximum(jnp.where(accepted, longer, step * shrink), limits.shortest)
    strength = here.distance + _gain_to_failure(here, trial, step, crossing)
    finite = jnp.isfinite(trial.margin + strength + next_step) & (here.margin > 0)
    return Verdict(accepted, next_step, jnp.where(accepted, trial.distance, here.distance), strength, failed, finite)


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


FIRST_INSTABILITY = Meaning(_SHORTEST_STEP, stability_margin, _judge)
