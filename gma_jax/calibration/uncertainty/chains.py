"""The compiled part of sampling: BlackJAX's Hamiltonian Monte Carlo, on several chains at once."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.calibration.posterior.operator_model import PATHS, Loads
from gma_jax.micromechanics import select

LONGEST_RUN = 100
_ACCEPTANCE, _TRAJECTORY, _MOST_LEAPS = 0.8, 2.5, 24


class Density(NamedTuple):
    """A posterior as arrays of fixed shapes. Its argument (d,) is the change of the unknowns' logarithms."""

    loads: Loads
    logarithms: Any
    """(p, 1 + d) ``ln |xi|``, as a constant and a slope for each unknown; likewise ``shape`` and ``curves``."""
    shape: Any
    """(p - 1, 1 + d) Deviations from the prior's centre."""
    curves: Any
    """(2, 1 + d, 1 + d) Terms with the sums of squares of the axial and the lateral errors."""
    offsets: Any
    """(PATHS + e,) They turn the operator's values into mean residuals and deviations."""
    counts: Any
    """(k, PATHS) The tests of each of the k kinds of scatter that each path stands for."""
    squares: Any
    """(k + 2,) What does not change of the sums of squares of each kind, and of axial and lateral errors."""
    tests: Any
    """(k + 2,) The tests that each sum counts as."""
    bounds: Any
    """(2, d)"""
    walls: Any
    """(2, d) The linear and the quadratic cost of passing a bound. Draws that do are thrown away."""

    def evaluate(self, predict: Callable[..., Any], change: Array) -> Array:
        """The log density."""
        affine = jnp.concatenate([jnp.ones(1), change])
        residuals, deviations = jnp.split(predict(self.loads, self.logarithms @ affine)[0] + self.offsets, [PATHS])
        squares = self.squares + jnp.append(self.counts @ residuals**2, jnp.sum((self.curves @ affine) ** 2, axis=1))
        excess = jnp.maximum(jnp.maximum(self.bounds[0] - change, change - self.bounds[1]), 0)
        cost = self.tests @ jnp.log(squares) + jnp.sum(deviations**2) + jnp.sum((self.shape @ affine) ** 2)
        return -(cost + excess @ (self.walls[0] + self.walls[1] * excess)) / 2


class Run(NamedTuple):
    """What is asked of c chains."""

    changes: Any
    """(c, d) Where they start."""
    root: Any
    """(d, d) A root of the covariance, as far as it is known."""
    step: Any
    seed: Any
    draws: Any
    thinning: Any
    """The transitions between draws."""
    is_warming: Any
    """Whether the step adapts."""


class Visits(NamedTuple):
    """What they gave."""

    changes: Any
    """(c, LONGEST_RUN, d)"""
    step: Any
    divergences: Any


def run_chains(predict: Callable[..., Any], density: Density, run: Run) -> tuple[Array, ...]:
    """The fields of ``Visits``."""
    # Slow to import, and a kept trace does without it.
    from blackjax.adaptation.step_size import dual_averaging_adaptation
    from blackjax.mcmc.hmc import HMCState, build_kernel

    evaluate, (chains, size) = jax.jit(partial(density.evaluate, predict)), run.changes.shape
    kernel, (start, adapt, adapted) = build_kernel(), dual_averaging_adaptation(_ACCEPTANCE, gamma=0.2)

    def move(leaps: Array, key: Array, step: Array, origin: Array, state: Any) -> Any:
        return kernel(key, state, lambda offset: evaluate(origin + run.root @ offset), step, jnp.ones(size), leaps)

    def transition(index: Array, carried: Any) -> Any:
        states, adaptation, visited, divergences = carried
        step = jnp.where(run.is_warming, jnp.exp(adaptation.log_step_size), run.step)
        leaps = jnp.clip(jnp.ceil(_TRAJECTORY / step), 2, _MOST_LEAPS).astype(int)
        keys = jax.random.split(jax.random.fold_in(jax.random.key(run.seed), index), chains + 1)
        # Steps of mixed lengths free a chain from a narrow place.
        steps = step * jax.random.uniform(keys[0], (chains,), minval=0.3, maxval=1.4)
        leaps, steps = select(index < 0, (1, jnp.zeros(chains)), (leaps, steps))
        states, info = jax.vmap(partial(move, leaps))(keys[1:], steps, run.changes, states)
        visited = visited.at[:, jnp.maximum(index, 0) // run.thinning].set(run.changes + states.position @ run.root.T)
        adaptation = select(index < 0, adaptation, adapt(adaptation, info.acceptance_rate.mean()))
        return states, adaptation, visited, divergences + info.is_divergent.sum()

    # Transition -1 has no length, and evaluates the start. Outside the loop, that would compile the density twice.
    unknown = HMCState(jnp.zeros((chains, size)), jnp.full(chains, -jnp.inf), jnp.zeros((chains, size)))
    first = (unknown, start(run.step), jnp.zeros((chains, LONGEST_RUN, size)), jnp.int64(0))
    _, adaptation, visited, divergences = jax.lax.fori_loop(-1, run.draws * run.thinning, transition, first)
    return visited, adapted(adaptation), divergences


def diagnose(_predict: Any, changes: Array) -> tuple[Array, Array]:
    """The split R-hat and the effective size of each axis, for whole runs (c, LONGEST_RUN, d)."""
    from blackjax.diagnostics import effective_sample_size, potential_scale_reduction

    halves = changes.reshape(2 * len(changes), LONGEST_RUN // 2, -1)
    return potential_scale_reduction(halves), effective_sample_size(changes)
