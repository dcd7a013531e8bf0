"""The paper's integrator: equal stress increments, each solved with the tangent at its start."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import History
from gma_jax.micromechanics.point.principal import respond
from gma_jax.micromechanics.strength.legs import RUNNING, KernelSettings, Path, next_status, stability_margin
from gma_jax.micromechanics.vectors import Vector, solve, zero_vector


class Walker(NamedTuple):
    """The integrator's state."""

    strain: Vector
    stress: Vector
    """The stress at which the tangent was last examined."""
    steps: Array
    status: Array


def start(model: KernelSettings, path: Path) -> Walker:
    """The unloaded state."""
    return Walker(zero_vector(), zero_vector(), jnp.int32(0), jnp.int32(RUNNING))


def advance(model: KernelSettings, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
    """Stop if the tangent is no longer positive definite, and otherwise add one increment."""
    assert model.solver.stress_step is not None
    response = respond(model.law, path.xi, history, walker.strain, model.tangent, model.solver.order)
    margin = stability_margin(model, response)
    increment = path.legs[0].direction * (model.solver.stress_step / path.unit)
    status = next_status(model, margin <= 0, jnp.isfinite(margin), walker.steps + 1)
    strain = walker.strain + solve(response.block, increment)
    return Walker(strain, increment * walker.steps, walker.steps + 1, status), response.history
