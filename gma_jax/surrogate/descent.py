"""The compiled part of training: epochs of minibatch steps inside ``lax.scan``, with the ensemble under ``vmap``.

The data are padded to a capacity and their count is an argument, so a growing data set is rarely compiled again.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from gma_jax.runtime import COMPILER_OPTIONS
from gma_jax.surrogate.losses import Clouds, Losses, Objective, envelope_losses
from gma_jax.surrogate.networks import Operator

_WARM_UP_SHARE = 0.02
_FINAL_RATE_SHARE = 1e-3


class Plan(NamedTuple):
    """The choices that are compiled in."""

    network: Operator
    objective: Objective
    optimiser: str
    decay: bool
    batch_size: int
    """0 for all."""
    block_steps: int


class Budget(NamedTuple):
    """The choices that are not."""

    envelopes: int
    seed: int
    learning_rate: float
    max_steps: int
    stop_below: float


class TrainingState(NamedTuple):
    """All that a training needs to go on. Weights and moments have the ensemble as their first axis."""

    weights: Any
    moments: Any
    step: Array
    order: Array
    """This epoch's shuffle."""
    error_sum: Array
    """The relMSE of this epoch's envelopes so far."""
    reached: Array
    """Whether the stopping rule is met."""


@partial(jax.jit, static_argnums=(0, 1, 2))
def initial_weights(network: Operator, features: int, members: int, seed: int) -> Any:
    """Fresh weights for an ensemble."""
    keys = jax.random.split(jax.random.key(seed), members)
    return jax.vmap(lambda key: network.init(key, jnp.zeros((1, features)), jnp.ones((1, 2))))(keys)


@partial(jax.jit, static_argnums=(0, 2))
def initial_state(optimiser: str, weights: Any, capacity: int) -> TrainingState:
    """The state before the first step."""
    moments = jax.vmap(_optimiser(optimiser).init)(weights)
    return TrainingState(weights, moments, jnp.int64(0), jnp.arange(capacity), jnp.float64(0), jnp.bool(False))


@partial(jax.jit, static_argnums=0, compiler_options=COMPILER_OPTIONS)
def run_block(plan: Plan, state: TrainingState, clouds: Clouds, budget: Budget) -> TrainingState:
    """Take ``plan.block_steps`` steps, or fewer if the stopping rule or the step cap comes first."""

    def step_unless_finished(state: TrainingState, _: None) -> tuple[TrainingState, None]:
        finished = state.reached | (state.step >= budget.max_steps)
        return jax.lax.cond(finished, lambda state: state, partial(_step, plan, clouds, budget), state), None

    return jax.lax.scan(step_unless_finished, state, length=plan.block_steps)[0]


@partial(jax.jit, static_argnums=(0, 1))
def mean_losses(network: Operator, objective: Objective, weights: Any, clouds: Clouds, count: int) -> Losses:
    """The mean over the members and the first ``count`` envelopes."""
    rows = jnp.arange(len(clouds.radius))

    def of_envelope(row: Array) -> Losses:
        return jax.vmap(lambda member: envelope_losses(network, objective, member, clouds.take(row[None])))(weights)

    losses = jax.lax.map(of_envelope, rows, batch_size=min(len(rows), 512))
    return Losses(*(jnp.sum(jnp.where(rows < count, values.mean(axis=(1, 2)), 0)) / count for values in losses))


def _step(plan: Plan, clouds: Clouds, budget: Budget, state: TrainingState) -> TrainingState:
    slots, order = jnp.arange(len(state.order)), state.order
    batches = -(-budget.envelopes // plan.batch_size) if plan.batch_size else 1
    position = state.step % batches
    if plan.batch_size:
        order = jax.lax.cond(position == 0, lambda: _shuffle(budget, state.step, slots), lambda: order)
        # Batches of nearly equal size: a tiny last one would shake the weights once an epoch.
        slots = position + batches * jnp.arange(plan.batch_size)
        clouds = clouds.take(order[jnp.minimum(slots, budget.envelopes - 1)])
    real = slots < budget.envelopes

    def loss(weights: Any) -> tuple[Array, Array]:
        losses = envelope_losses(plan.network, plan.objective, weights, clouds)
        return jnp.sum(jnp.where(real, losses.total, 0)) / jnp.sum(real), jnp.sum(jnp.where(real, losses.relmse, 0))

    def update(weights: Any, moments: Any) -> tuple[Any, Any, Array]:
        gradient, error = jax.grad(loss, has_aux=True)(weights)
        direction, moments = _optimiser(plan.optimiser).update(gradient, moments, weights)
        return (
            jax.tree.map(lambda old, change: old + rate.astype(old.dtype) * change, weights, direction),
            moments,
            error,
        )

    rate = jnp.asarray(budget.learning_rate * (_decay((state.step + 0.5) / budget.max_steps) if plan.decay else 1))
    weights, moments, errors = jax.vmap(update)(state.weights, state.moments)
    error_sum = jnp.where(position == 0, 0, state.error_sum) + errors.mean()
    reached = (position == batches - 1) & (error_sum / budget.envelopes < budget.stop_below)
    return TrainingState(weights, moments, state.step + 1, order, error_sum, reached)


def _shuffle(budget: Budget, step: Array, slots: Array) -> Array:
    draws = jax.random.uniform(jax.random.fold_in(jax.random.key(budget.seed), step), slots.shape)
    return jnp.argsort(jnp.where(slots < budget.envelopes, draws, jnp.inf))


def _optimiser(name: str) -> Any:
    """At a learning rate of 1, so that the real one need not be compiled in."""
    return optax.adam(1.0) if name == "adam" else optax.contrib.muon(1.0, adam_b2=0.99)


def _decay(progress: Array) -> Array:
    return jnp.minimum(progress / _WARM_UP_SHARE, optax.cosine_decay_schedule(1.0, 1, _FINAL_RATE_SHARE)(progress))
