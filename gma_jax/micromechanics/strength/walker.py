"""Walking along a stress path by arc length, until a meaning of strength says that the material has failed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import History
from gma_jax.micromechanics.point.principal import Response, intact_response, respond
from gma_jax.micromechanics.status import Status
from gma_jax.micromechanics.strength.legs import RUNNING, KernelSettings, Leg, Path, next_status
from gma_jax.micromechanics.strength.stepping import (
    Station,
    Stride,
    Tolerances,
    current_leg,
    drift_after,
    first_stride,
    follow_legs,
    locate,
    move_on,
    predict_increment,
    tolerances,
)
from gma_jax.micromechanics.vectors import Vector, norm, select, zero_vector


class Walker(NamedTuple):
    """The integrator's state."""

    stride: Stride
    greatest: Array
    """The greatest distance so far along this leg."""
    imperfection: Vector | None
    stress: Vector
    """The failure stress, if the walk ends here."""
    steps: Array
    status: Array


class Verdict(NamedTuple):
    """What a meaning of strength makes of a trial step."""

    accepted: Array
    next_step: Array
    greatest: Array
    strength: Array
    """The distance along the leg that counts as the strength, if the walk ends here."""
    failed: Array
    finite: Array
    endless: Any = False
    """Whether the material will never fail."""


class Meaning(NamedTuple):
    """A meaning of strength. Its ``start`` and ``advance`` are those of an integrator."""

    shortest_step: float
    """As a share of the strain."""
    margin: Callable[[KernelSettings, Response], Array]
    """Negative where the material is unstable."""
    judge: Callable[[Walker, Station, Tolerances], Verdict]
    imperfection: Callable[[Path], Vector | None] = lambda path: None
    """A shift of the stress, as a share of its size."""

    def start(self, model: KernelSettings, path: Path) -> Walker:
        """The unloaded state."""
        intact = intact_response(model.law, path.xi)
        stride = first_stride(path, intact, self.margin(model, intact), 1 / model.solver.refinement)
        return Walker(stride, jnp.zeros(()), self.imperfection(path), zero_vector(), jnp.int32(0), jnp.int32(RUNNING))

    def advance(self, model: KernelSettings, path: Path, walker: Walker, history: History) -> tuple[Walker, History]:
        """Try one step: take it, shorten it, or end the walk."""
        before, leg = walker.stride, current_leg(path, walker.stride.leg)
        limits = tolerances(before, norm(leg.origin) + walker.greatest, self.shortest_step, 1 / model.solver.refinement)

        trial, response = self._try_step(model, path.xi, leg, walker, history)
        verdict = self.judge(walker, trial, limits)
        stride = move_on(before, trial, verdict.accepted, verdict.next_step)
        stride, at_corner = follow_legs(path, stride, response, verdict.accepted, limits)
        status = next_status(model, verdict.failed, verdict.finite, walker.steps + 1)

        return Walker(
            # Derivatives are those of the solution, not of the choice of steps.
            stride._replace(step=jax.lax.stop_gradient(stride.step)),
            jnp.where(at_corner, 0.0, verdict.greatest),
            walker.imperfection,
            leg.origin + leg.direction * verdict.strength,
            walker.steps + 1,
            jnp.where(verdict.endless & (status == RUNNING), Status.INTACT.value, status),
        ), select(verdict.accepted, response.history, history)

    def _try_step(
        self, model: KernelSettings, xi: Array, leg: Leg, walker: Walker, history: History
    ) -> tuple[Station, Response]:
        here, increment = walker.stride.here, predict_increment(walker.stride)
        strain = here.strain + increment
        response = respond(model.law, xi, history, strain, model.tangent, model.solver.order)
        if walker.imperfection is not None:
            response = response._replace(stress=response.stress - walker.imperfection * norm(response.stress))
        drift = drift_after(here, response, increment)
        return locate(leg, strain, drift, response, self.margin(model, response)), response
