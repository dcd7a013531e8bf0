"""Driving a material point under mixed control, by Newton's method in substeps."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.checks import valid_parameters
from gma_jax.micromechanics.contact import shortest_length
from gma_jax.micromechanics.material_point import MANDEL_BASIS, PointState, respond_in_mandel
from gma_jax.micromechanics.small import select
from gma_jax.micromechanics.status import Status

_NEWTON_ITERATIONS, _ATTEMPTS_A_STEP = 25, 2000
_STRESS_TOLERANCE = 1e-11
# Strain increments, relative to the strain so far or to the shortest length. The longest cannot leap over a peak, and
# failure is located to the shortest.
_LONGEST_INCREMENT, _SHORTEST_INCREMENT = 0.05, 1e-5


class Increments(NamedTuple):
    """One row for each step, with Mandel components."""

    by_strain: Array
    """(steps, 6)"""
    target: Array
    """(steps, 6) The values at the end of the step's stage."""
    steps_left: Array
    stage: Array


class Curve(NamedTuple):
    """The unloaded state, and the state after each step. Rows that were not reached are NaN."""

    strain: Array
    """(rows, 3, 3)"""
    stress: Array
    """(rows, 3, 3)"""
    stage: Array
    """(rows,) Counted from 1; the first row has 0."""
    reached: Array
    """(rows,) False once the load could not be carried, or the solver broke down."""
    status: Array
    """``FAILED`` if the tangent lost positive definiteness, ``INTACT`` if it never did, or ``NOT_CONVERGED``."""
    failure_strain: Array
    """(3, 3) Where the tangent first lost positive definiteness; NaN if it did not."""
    failure_stress: Array
    state: PointState
    """The last state reached."""


class _Point(NamedTuple):
    strain: Array
    stress: Array
    state: PointState


class _Walk(NamedTuple):
    point: _Point
    failure: Array
    """(2, 6) Strain and stress."""
    stopped: Array
    broke_down: Array


@jax.jit
def drive(xi: Array, state: PointState, increments: Increments, stress_unit: float) -> Curve:
    """Follow the increments from an unloaded state."""
    valid, no = valid_parameters(state.law, xi), jnp.bool(False)
    increments = increments._replace(target=jnp.where(increments.by_strain, 1, 1 / stress_unit) * increments.target)
    walk = _Walk(_Point(jnp.zeros(6), jnp.zeros(6), state), jnp.full((2, 6), jnp.nan), ~valid, no)
    walk, history = jax.lax.scan(partial(_take_step, xi), walk, increments)
    rows, reached = history

    def tensors(pairs: Array) -> tuple[Array, Array]:
        strain, stress = jnp.moveaxis(jnp.tensordot(pairs, MANDEL_BASIS, 1), -3, 0)
        return strain, stress * stress_unit

    status = jnp.where(jnp.isnan(walk.failure[0, 0]), Status.INTACT.value, Status.FAILED.value)
    status = jnp.where(walk.broke_down, Status.NOT_CONVERGED.value, status)
    status = jnp.where(valid, status, Status.INVALID_INPUT.value)
    rows = jnp.pad(jnp.where(reached[:, None, None], rows, jnp.nan), ((1, 0), (0, 0), (0, 0)))
    stage, reached = jnp.pad(increments.stage, (1, 0)), jnp.pad(reached, (1, 0), constant_values=True)
    return Curve(*tensors(rows), stage, reached, status, *tensors(walk.failure), walk.point.state)


def _take_step(xi: Array, walk: _Walk, increment: Increments) -> tuple[_Walk, tuple[Array, Array]]:
    """Cover one step in as many substeps as it needs."""
    by_strain = increment.by_strain
    start = jnp.where(by_strain, walk.point.strain, walk.point.stress)
    change = (increment.target - start) / increment.steps_left

    def unfinished(loop: tuple[_Walk, Array, Array, Array]) -> Array:
        return ~loop[0].stopped & (loop[1] < 1)

    def attempt(loop: tuple[_Walk, Array, Array, Array]) -> tuple[_Walk, Array, Array, Array]:
        walk, done, share, attempts = loop
        reach = jnp.minimum(done + share, 1.0)
        size = jnp.maximum(jnp.linalg.norm(walk.point.strain), shortest_length(walk.point.state.law, xi))
        trial, converged, stable, met_instability = _newton(xi, walk.point, by_strain, start + reach * change, size)
        # Measured on the control itself, since a trial that found no solution has no meaningful strain.
        shortest = (reach - done) * jnp.linalg.norm(change) <= _SHORTEST_INCREMENT * jnp.where(
            by_strain.any(), 1, 0.01
        ) * size
        first_failure = jnp.isnan(walk.failure[0, 0]) & jnp.where(converged, ~stable, met_instability)
        accepted = converged & (stable | by_strain.any()) & (shortest | ~first_failure)
        out_of_attempts = attempts >= _ATTEMPTS_A_STEP
        stuck = ~accepted & shortest
        walk = _Walk(
            point=select(accepted, trial, walk.point),
            failure=jnp.where(first_failure & shortest, jnp.stack(walk.point[:2]), walk.failure),
            stopped=stuck | out_of_attempts,
            broke_down=(stuck & ~converged & ~met_instability) | out_of_attempts,
        )
        return walk, jnp.where(accepted, reach, done), (reach - done) * jnp.where(accepted, 1.5, 0.5), attempts + 1

    walk = jax.lax.while_loop(unfinished, attempt, (walk, jnp.float64(0), jnp.float64(1), jnp.int64(0)))[0]
    return walk, (jnp.stack(walk.point[:2]), ~walk.stopped)


def _newton(xi: Array, here: _Point, by_strain: Array, goal: Array, size: Array) -> tuple[_Point, Array, Array, Array]:
    """The point that meets ``goal``; whether it was found; whether it is stable; and whether any iterate was not."""

    def mismatch(point: _Point) -> Array:
        return jnp.where(by_strain, point.strain, point.stress) - goal

    def is_near(point: _Point) -> Array:
        return jnp.linalg.norm(point.strain - here.strain) <= _LONGEST_INCREMENT * size

    def has_converged(point: _Point) -> Array:
        return jnp.linalg.norm(mismatch(point)) <= _STRESS_TOLERANCE * size

    def iterate(loop: tuple[_Point, Array, Array, Array, Array]) -> tuple[_Point, Array, Array, Array, Array]:
        point, tangent, _, met_instability, count = loop
        strain = point.strain - jnp.linalg.solve(jnp.where(by_strain[:, None], jnp.eye(6), tangent), mismatch(point))
        stress, tangent, state = respond_in_mandel(xi, here.state, strain, "consistent")
        stable = _is_stable(tangent, state.law.coupled)
        return (
            _Point(strain, stress, state),
            tangent,
            stable,
            met_instability | (~stable & jnp.isfinite(tangent).all()),
            count + 1,
        )

    def unfinished(loop: tuple[_Point, Array, Array, Array, Array]) -> Array:
        point, *_, count = loop
        return (count == 0) | (~has_converged(point) & is_near(point) & (count < _NEWTON_ITERATIONS))

    # Starting with the unloading stiffness keeps a falling stress on the secant, and off the softening branch.
    secant = respond_in_mandel(xi, here.state, here.strain * (1 - 1e-6), "consistent")[1]
    start = (here, secant, jnp.bool(True), jnp.bool(False), jnp.int64(0))
    point, _, stable, met_instability, _ = jax.lax.while_loop(unfinished, iterate, start)
    return point, has_converged(point) & is_near(point), stable, met_instability


def _is_stable(tangent: Array, coupled: bool) -> Array:
    """Whether every eigenvalue has a positive real part."""
    if coupled:
        # Lyapunov: that holds just when the solution of C' P + P C = I is positive definite. It needs no eigensolver.
        identity = jnp.eye(6)
        operator = jnp.kron(tangent.T, identity) + jnp.kron(identity, tangent.T)
        tangent = jnp.linalg.solve(operator, identity.ravel()).reshape(6, 6)
    return jnp.isfinite(jnp.linalg.cholesky(tangent)).all()
