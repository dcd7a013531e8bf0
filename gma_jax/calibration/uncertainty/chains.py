"""The compiled part of sampling: BlackJAX's Hamiltonian Monte Carlo, on several chains at once."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.calibration.uncertainty.chart import Chart
from gma_jax.calibration.uncertainty.density import Density
from gma_jax.micromechanics import select

RUN_LENGTH = 100
# With a lower acceptance, chains stick in the narrow parts of a posterior.
_ACCEPTANCE, _TRAJECTORY, _MOST_LEAPS = 0.95, 3.0, 20


class Run(NamedTuple):
    """What is asked of c chains."""

    positions: Any
    """(c, d) Where they start."""
    root: Any
    """(d, d) A root of the positions' covariance, as far as it is known."""
    step: Any
    seed: Any
    draws: Any
    is_warming: Any
    """Whether the step adapts."""


class Visits(NamedTuple):
    """What they gave."""

    positions: Any
    """(c, RUN_LENGTH, d)"""
    step: Any
    divergences: Any


def run_chains(surface: Callable[..., Any], density: Density, chart: Chart, run: Run) -> tuple[Array, ...]:
    """The fields of ``Visits``."""
    # Slow to import, and a kept trace does without it.
    from blackjax.adaptation.step_size import dual_averaging_adaptation
    from blackjax.mcmc.hmc import HMCState, build_kernel

    evaluate = jax.jit(partial(density.evaluate, surface, chart))
    kernel, (start, adapt, adapted) = build_kernel(), dual_averaging_adaptation(_ACCEPTANCE, gamma=0.2)
    chains, size = run.positions.shape

    def move(leaps: Array, key: Array, step: Array, origin: Array, state: Any) -> Any:
        return kernel(key, state, lambda offset: evaluate(origin + run.root @ offset), step, jnp.ones(size), leaps)

    def transition(index: Array, carried: Any) -> Any:
        states, adaptation, visited, divergences = carried
        step = jnp.where(run.is_warming, jnp.exp(adaptation.log_step_size), run.step)
        leaps = jnp.clip(jnp.ceil(_TRAJECTORY / step), 2, _MOST_LEAPS).astype(int)
        keys = jax.random.split(jax.random.fold_in(jax.random.key(run.seed), index), chains + 1)
        # Steps of mixed lengths free a chain from a narrow place.
        steps = step * jax.random.uniform(keys[0], (chains,), minval=0.2, maxval=1.5)
        leaps, steps = select(index < 0, (1, jnp.zeros(chains)), (leaps, steps))
        states, info = jax.vmap(partial(move, leaps))(keys[1:], steps, run.positions, states)
        visited = visited.at[:, jnp.maximum(index, 0)].set(run.positions + states.position @ run.root.T)
        adaptation = select(index < 0, adaptation, adapt(adaptation, info.acceptance_rate.mean()))
        return states, adaptation, visited, divergences + info.is_divergent.sum()

    # Transition -1 has no length, and evaluates the start. Outside the loop, that would compile the density twice.
    unknown = HMCState(jnp.zeros((chains, size)), jnp.full(chains, -jnp.inf), jnp.zeros((chains, size)))
    first = (unknown, start(run.step), jnp.zeros((chains, RUN_LENGTH, size)), jnp.int64(0))
    _, adaptation, visited, divergences = jax.lax.fori_loop(-1, run.draws, transition, first)
    return visited, adapted(adaptation), divergences


def diagnose(_surface: Any, changes: Array) -> tuple[Array, Array]:
    """The split R-hat and the effective size of each axis, for chains (c, RUN_LENGTH, d)."""
    from blackjax.diagnostics import effective_sample_size, potential_scale_reduction

    halves = changes.reshape(2 * len(changes), RUN_LENGTH // 2, -1)
    return potential_scale_reduction(halves), effective_sample_size(changes)
