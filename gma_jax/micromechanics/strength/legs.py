"""A stress path with fixed principal axes, and what the integrators that follow it have in common."""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.point.principal import Response
from gma_jax.micromechanics.status import Status
from gma_jax.micromechanics.strength.solver import Solver
from gma_jax.micromechanics.vectors import Vector, cross, lowest_eigenvalue, norm, select, zero_vector

RUNNING = -1


class KernelSettings(NamedTuple):
    """The choices that are compiled in."""

    law: ContactLaw
    tangent: str
    solver: Solver
    strength: str = "instability"


class Leg(NamedTuple):
    """A straight part of a path in principal stress space."""

    origin: Vector
    direction: Vector
    """A unit vector."""
    across: Vector
    """A unit vector at right angles to it."""
    length: Array


class Path(NamedTuple):
    """A material and its legs, the last of them endless, in units of the material's shortest length."""

    xi: Array
    unit: Array
    """That length."""
    legs: tuple[Leg, ...]


def make_path(xi: Array, unit: Array, corners: Array, direction: Array) -> Path:
    """The path from zero stress through ``corners`` (k, 3) and then along ``direction``."""
    points, onward = [zero_vector(), *(Vector(*corner) for corner in corners)], Vector(*direction)
    legs = []
    for origin, end in pairwise(points):
        length = norm(end - origin)
        legs.append(_make_leg(origin, select(length > 1e-12, end - origin, onward), length))
    return Path(xi, unit, (*legs, _make_leg(points[-1], onward, jnp.array(jnp.inf))))


def stability_margin(model: KernelSettings, response: Response) -> Array:
    """The tangent's lowest eigenvalue. Failure is where it first reaches zero."""
    return reduce(jnp.minimum, response.shear, lowest_eigenvalue(response.block, is_symmetric=model.law.symmetric))


def next_status(model: KernelSettings, failed: Array, finite: Array, steps: Array) -> Array:
    """The status after a step."""
    status = jnp.where(steps >= model.solver.step_budget, Status.OUT_OF_STEPS.value, RUNNING)
    status = jnp.where(failed, Status.FAILED.value, status)
    return jnp.where(finite, status, Status.NOT_CONVERGED.value).astype(jnp.int32)


def _make_leg(origin: Vector, direction: Vector, length: Array) -> Leg:
    direction = direction * (1 / norm(direction))
    across = cross(direction, select(jnp.abs(direction.x) < 0.6, Vector(1.0, 0.0, 0.0), Vector(0.0, 1.0, 0.0)))
    return Leg(origin, direction, across * (1 / norm(across)), length)
