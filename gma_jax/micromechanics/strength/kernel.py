"""The compiled simulator: a flat batch of paths in, failure stresses out, with derivatives in both modes."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import valid_parameters
from gma_jax.micromechanics.laws.contact import intact_history, shortest_length
from gma_jax.micromechanics.pickling import pickled_in_float64
from gma_jax.micromechanics.point.principal import node_count
from gma_jax.micromechanics.precision import in_precision
from gma_jax.micromechanics.status import Status
from gma_jax.micromechanics.strength import euler, first_instability, peak
from gma_jax.micromechanics.strength.lanes import run_pool
from gma_jax.micromechanics.strength.legs import KernelSettings, Path, make_path
from gma_jax.micromechanics.vectors import norm

# Contacts in flight: a CPU wants them inside its level-2 cache, and an accelerator wants many.
# Calibration asks for a few peaks at a time, and an idle lane costs as much as a busy one.
_CPU_CONTACTS, _ACCELERATOR_CONTACTS = {"instability": 96 * 88, "peak": 40 * 88}, 32768 * 88
_ARC_LENGTH = {"instability": first_instability.FIRST_INSTABILITY, "peak": peak.PEAK}


@pickled_in_float64
class Failure(NamedTuple):
    """Where paths fail, in units of S. ``radius`` and ``stress`` are NaN wherever ``status`` is not 0."""

    radius: Array
    """(...) The length of ``stress``."""
    stress: Array
    """(..., 3) Principal stresses."""
    status: Array
    """(...) ``Status`` codes."""
    steps: Array
    """(...) How often the contacts were evaluated."""


class Queue(NamedTuple):
    """Paths that are ready to be followed. It does not depend on the quadrature rule."""

    paths: Path
    walkers: Any
    valid: Array


@jax.jit(static_argnames="model")
def queue_paths(model: KernelSettings, xi: Array, direction: Array, corners: Array) -> Queue:
    """The first half of ``solve_paths``."""
    paths, valid = jax.vmap(partial(_prepare, model))(xi, direction, corners)
    walkers = jax.vmap(partial(_integrator(model).start, model))(in_precision(paths, model.solver.precision))
    return Queue(paths, walkers, valid)


def follow_queue(model: KernelSettings, queue: Queue, count: Array) -> Failure:
    """The second half, without derivatives."""
    return _as_failure(*_walk(model, queue, count))


def _integrator(model: KernelSettings) -> Any:
    return euler if model.solver.integrator == "euler" else _ARC_LENGTH[model.strength]


def _integrate(model: KernelSettings, inputs: tuple[Array, Array, Array], count: Array) -> tuple[Array, Array]:
    return _walk(model, queue_paths(model, *inputs), count)


def _walk(model: KernelSettings, queue: Queue, count: Array) -> tuple[Array, Array]:
    """Rows of radius and stress, and rows of status and steps. Both are floats, to pass through differentiation."""
    nodes = node_count(model.solver.order)
    contacts = _CPU_CONTACTS[model.strength] if jax.default_backend() == "cpu" else _ACCELERATOR_CONTACTS
    contacts *= 2 if model.solver.precision == "float32" else 1
    lanes = 8 * max(contacts // max(nodes, 44) // 8, 1 if model.strength == "peak" else 2)

    advance, intact = partial(_integrator(model).advance, model), intact_history(model.law, (nodes,))
    paths, walkers, intact = in_precision((queue.paths, queue.walkers, intact), model.solver.precision)
    outcome = in_precision(run_pool(advance, paths, walkers, intact, count, lanes), float)

    status = jnp.where(queue.valid, outcome.status, Status.INVALID_INPUT.value)
    values = jnp.stack([norm(outcome.stress), *outcome.stress], axis=-1) * queue.paths.unit[:, None]
    values = jnp.where((status == Status.FAILED.value)[:, None], values, jnp.nan)
    return values, jnp.stack([status, outcome.steps], axis=-1).astype(jnp.float64)


def _prepare(model: KernelSettings, xi: Array, direction: Array, corners: Array) -> tuple[Path, Array]:
    law = model.law
    largest = jax.lax.stop_gradient(jnp.max(jnp.abs(direction)))
    valid = valid_parameters(law, xi) & jnp.isfinite(direction).all() & (largest > 0) & jnp.isfinite(corners).all()
    # NaN ends a path at its first step.
    unit = jnp.where(valid, shortest_length(law, xi), jnp.nan)
    return make_path(jnp.where(law.lengths, xi / unit, xi), unit, corners / unit, direction / largest), valid


@jax.custom_jvp
def _differentiated_once(inputs: Any) -> Any:
    """Derivatives hold the adaptive steps fixed. That is right to first order, but it loses terms of the second."""
    return inputs


@_differentiated_once.defjvp
def _refuse_second_derivatives(primals: Any, tangents: Any) -> Any:
    raise InputError(
        "The simulator has first derivatives only. For second ones, take differences of jax.grad, or use a surrogate."
    )


_follow = jax.custom_jvp(_integrate, nondiff_argnums=(0,))


@partial(_follow.defjvp, symbolic_zeros=True)
def _follow_jvp(model: KernelSettings, primals: tuple[Any, Array], tangents: tuple[Any, Any]) -> Any:
    """A loop of unknown length has no reverse mode, so form each path's small Jacobian in forward mode."""
    (inputs, count), changes = primals, tangents[0]
    inputs = _differentiated_once(inputs)
    moving = [index for index, change in enumerate(changes) if not isinstance(change, SymbolicZero) and change.size]

    def shifted(shifts: dict[int, Array]) -> tuple[Array, tuple[Array, Array]]:
        # Paths are independent, so one shift of them all gives a column of every Jacobian.
        moved: Any = [rows + shifts[index][None] if index in shifts else rows for index, rows in enumerate(inputs)]
        result = _integrate(model, moved, count)
        return result[0], result

    origin = {index: jnp.zeros(inputs[index].shape[1:]) for index in moving}
    jacobians, (values, report) = jax.jacfwd(shifted, has_aux=True)(origin)
    rate = jnp.zeros_like(values)
    for index, jacobian in jacobians.items():
        # A path without a result has no derivative, and must not spoil those of parameters that it shares.
        jacobian = jnp.where(jnp.isnan(values)[..., None], 0, jacobian.reshape(*values.shape, -1))
        rate += jnp.einsum("nij,nj->ni", jacobian, changes[index].reshape(len(values), -1))
    return (values, report), (rate, jnp.zeros_like(report))


@jax.jit(static_argnames="model")
def solve_paths(model: KernelSettings, xi: Array, direction: Array, corners: Array, count: Array) -> Failure:
    """Failure on the first ``count`` of n paths, from ``xi`` (n, p), ``direction`` (n, 3) and ``corners`` (n, k, 3)."""
    return _as_failure(*_follow(model, (xi, direction, corners), count))


def _as_failure(values: Array, report: Array) -> Failure:
    return Failure(values[:, 0], values[:, 1:], *report.T.astype(jnp.int32))
