"""Driving a material point under mixed control, by Newton's method in substeps."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.pickling import pickled_in_float64
from gma_jax.micromechanics.point.material_point import MANDEL_BASIS
from gma_jax.micromechanics.programmes.equilibrium import (
    Goal,
    PointModel,
    Specimen,
    Springs,
    Trial,
    find_equilibrium,
    with_derivatives,
)
from gma_jax.micromechanics.status import BREAK_SHARE, Status
from gma_jax.micromechanics.vectors import select

_ATTEMPTS_A_STEP = 2000
# Changes of the control, relative to the strain so far or to the shortest length. Failure is located to the first, and
# the second takes a specimen clear of a point that it cannot pass.
_SHORTEST_CHANGE, _JUMP_CHANGE = 1e-5, 4e-2
# An infinite strength would make its derivatives NaN.
_UNYIELDING = 1e100


class Loading(NamedTuple):
    """A programme as arrays, with Mandel components."""

    goals: Goal
    """(stages, 6) For the end of each stage."""
    stage: Array
    """(steps,) Counted from 1."""
    steps_left: Array
    """(steps,) In that stage. A step with none is idle."""


@pickled_in_float64
class Curve(NamedTuple):
    """The first state, and the state after each step. Rows that were not reached are NaN."""

    strain: Array
    """(rows, 3, 3)"""
    stress: Array
    """(rows, 3, 3)"""
    stage: Array
    """(rows,) Counted from 1; the first row has 0."""
    reached: Array
    """(rows,) False once the load could not be carried, or the solver broke down."""
    status: Array
    """``FAILED`` if failure was met, ``INTACT`` if it never was, or ``NOT_CONVERGED``."""
    failure_strain: Array
    """(3, 3) At the first loss of positive definiteness, or at the greatest load; NaN without failure."""
    failure_stress: Array
    state: Any
    """The last state reached: a ``PointState`` or a ``MaterialState``."""


class _Crest(NamedTuple):
    """The greatest load of the present stage."""

    stage: Array
    load: Array
    at: Array
    """(2, 6) Strain and stress."""
    final: Array
    """Whether the specimen has broken, so that no later load counts."""


class _Walk(NamedTuple):
    specimen: Specimen
    failure: Array
    """(2, 6) Strain and stress."""
    crest: _Crest
    was_unstable: Array
    stopped: Array
    broke_down: Array


class _Control(NamedTuple):
    """What the machine does during one step."""

    by_strain: Array
    start: Array
    change: Array
    springs: Springs
    gauge: Array
    """The direction of the load that it records."""

    def goal_at(self, share: Array) -> Goal:
        return Goal(self.by_strain, self.start + share * self.change, self.springs)

    @property
    def size(self) -> Array:
        """A stress moves a specimen much farther than a strain of the same size."""
        return jnp.linalg.norm(self.change) * jnp.where(self.by_strain.any(), 1, 100)


class _Substeps(NamedTuple):
    """A walk within one step, with the share of it that is done and the share to try next."""

    walk: _Walk
    done: Array
    share: Array
    attempts: Array
    stuck: Array
    """Whether even the shortest substep has found nothing nearby."""
    let_go: Array

    def is_unfinished(self) -> Array:
        return ~self.walk.stopped & (self.done < 1)


class _Attempt(NamedTuple):
    """A substep that would end at the share ``reach`` of its step."""

    trial: Trial
    reach: Array
    accepted: Array
    shortest: Array
    first_instability: Array
    """Whether it is located here."""
    broke_down: Array


class _Rules(NamedTuple):
    """What stays the same through a programme."""

    model: PointModel
    to_peak: bool
    implicit: bool


@jax.jit(static_argnames=("strength", "implicit"))
def drive(
    model: PointModel, start: Specimen, loading: Loading, stress_unit: Any, strength: str, implicit: bool = False
) -> Curve:
    """Follow the loading, whose stresses and those of the result are in the model's unit times ``stress_unit``.

    With ``implicit``, forward derivatives are those of each equilibrium, and not of the search for it.
    """
    by_strain, values, springs = loading.goals
    valid = model.is_valid(start.state) & jnp.isfinite(values).all() & (jnp.stack(springs) >= 0).all()
    springs = Springs(springs.stiffness / stress_unit, jnp.minimum(springs.strength, _UNYIELDING) / stress_unit)
    goals = Goal(by_strain, jnp.where(by_strain, 1, 1 / stress_unit) * values, springs)
    steps = loading._replace(goals=jax.tree.map(lambda rows: rows[loading.stage - 1], goals))
    no, nowhere = jnp.bool(False), jnp.full((2, 6), jnp.nan)
    walk = _Walk(start, nowhere, _Crest(jnp.int64(0), jnp.float64(0), nowhere, no), no, ~valid, no)
    walk, history = jax.lax.scan(partial(_take_step, _Rules(model, strength == "peak", implicit)), walk, steps)
    rows, reached = history

    def tensors(pairs: Array) -> tuple[Array, Array]:
        strain, stress = jnp.moveaxis(jnp.tensordot(pairs, MANDEL_BASIS, 1), -3, 0)
        return strain, stress * stress_unit

    status = jnp.where(jnp.isnan(walk.failure[0, 0]), Status.INTACT.value, Status.FAILED.value)
    status = jnp.where(walk.broke_down, Status.NOT_CONVERGED.value, status)
    status = jnp.where(valid, status, Status.INVALID_INPUT.value)
    rows = jnp.concatenate([jnp.stack(start[:2])[None], jnp.where(reached[:, None, None], rows, jnp.nan)])
    stage, reached = jnp.pad(loading.stage, (1, 0)), jnp.pad(reached, (1, 0), constant_values=True)
    return Curve(*tensors(rows), stage, reached, status, *tensors(walk.failure), walk.specimen.state)


def _take_step(rules: _Rules, walk: _Walk, step: Loading) -> tuple[_Walk, tuple[Array, Array]]:
    """Cover one step in as many substeps as it needs."""
    (by_strain, target, springs), here = step.goals, walk.specimen
    # What a spring can no longer bear passes to the machine, which then lets it go through the stage.
    held = here.spring_stress
    held = jnp.where(jnp.abs(held) > springs.strength, jnp.sign(held) * springs.strength, held)
    walk = walk._replace(specimen=here._replace(spring_stress=held))
    start = jnp.where(by_strain, here.strain, walk.specimen.load)
    change = (target - start) / jnp.maximum(step.steps_left, 1)
    control = _Control(by_strain, start, change, springs, _load_gauge(by_strain, jax.lax.stop_gradient(change)))
    if rules.to_peak:
        walk = _enter_stage(walk, step.stage, control.gauge)
    no = jnp.bool(False)
    first = _Substeps(walk, jnp.float64(step.steps_left == 0), jnp.float64(1), jnp.int64(0), no, no)
    walk = jax.lax.while_loop(_Substeps.is_unfinished, partial(_go_until_stuck, rules, control), first).walk
    return walk, (jnp.stack(walk.specimen[:2]), ~walk.stopped)


def _go_until_stuck(rules: _Rules, control: _Control, substeps: _Substeps) -> _Substeps:
    """A jump is slow, so in a batch the specimens that are stuck wait for each other, and are let go together."""
    return jax.lax.while_loop(
        lambda substeps: substeps.is_unfinished() & ~substeps.stuck,
        partial(_take_substep, rules, control),
        substeps._replace(stuck=jnp.bool(False), let_go=substeps.stuck),
    )


def _take_substep(rules: _Rules, control: _Control, substeps: _Substeps) -> _Substeps:
    walk, here, searched = substeps.walk, substeps.walk.specimen, (rules.model, control, substeps)
    attempt = _search(*(jax.lax.stop_gradient(searched) if rules.implicit else searched))
    if rules.implicit:
        found = with_derivatives(rules.model, here, control.goal_at(attempt.reach), attempt.trial.specimen)
        attempt = attempt._replace(trial=attempt.trial._replace(specimen=found))
    walk = walk._replace(was_unstable=walk.was_unstable | attempt.first_instability)
    stuck = rules.to_peak & ~attempt.accepted & attempt.shortest & ~substeps.let_go
    if rules.to_peak:
        walk = select(stuck, walk, _record_load(walk, attempt, control.gauge))
    else:
        walk = walk._replace(failure=jnp.where(attempt.first_instability, jnp.stack(here[:2]), walk.failure))
    return _move_on(substeps._replace(walk=walk), attempt, stuck)


def _search(model: PointModel, control: _Control, substeps: _Substeps) -> _Attempt:
    """Look for equilibrium nearby, or let a specimen go that found none even in the shortest substep."""
    here = substeps.walk.specimen
    size = jnp.maximum(jnp.linalg.norm(here.strain), model.shortest_strain(here.state))
    share = jnp.where(substeps.let_go, _JUMP_CHANGE * size / control.size, substeps.share)
    reach = jnp.minimum(substeps.done + share, 1.0)
    goal = control.goal_at(reach)
    # Where the material alone must bear more than it ever can, there is no need to watch it collapse.
    has_hope = goal.by_strain.any() | goal.springs.stiffness.any() | model.may_bear(goal.values)
    trial = find_equilibrium(model, here, goal, size, let_go=substeps.let_go & has_hope)
    nearby, jumped = (judge(control, substeps, size, trial, reach) for judge in (_judge_nearby, _judge_jump))
    return select(substeps.let_go, jumped._replace(broke_down=jumped.broke_down & has_hope), nearby)


def _judge_nearby(control: _Control, substeps: _Substeps, size: Array, trial: Trial, reach: Array) -> _Attempt:
    """Only the shortest substep may pass the first instability, which locates it."""
    # Measured on the control itself, since a trial that found no solution has no meaningful strain.
    shortest = (reach - substeps.done) * control.size <= _SHORTEST_CHANGE * size
    unstable = ~substeps.walk.was_unstable & jnp.where(trial.converged, ~trial.stable, trial.met_instability)
    accepted = _is_held(trial, control.by_strain) & (shortest | ~unstable)
    broke_down = ~accepted & shortest & ~trial.converged & ~trial.met_instability
    return _Attempt(trial, reach, accepted, shortest, unstable & shortest, broke_down)


def _judge_jump(control: _Control, substeps: _Substeps, size: Array, trial: Trial, reach: Array) -> _Attempt:
    accepted = _is_held(trial, control.by_strain)
    # Newton's method can leap over the unstable states at a peak, but then the specimen runs away when let go.
    ran_away = jnp.linalg.norm(trial.specimen.strain - substeps.walk.specimen.strain) > _JUMP_CHANGE * size
    broke_down = substeps.walk.broke_down & ~(accepted | ran_away)
    return _Attempt(trial, reach, accepted, jnp.bool(True), jnp.bool(False), broke_down)


def _move_on(substeps: _Substeps, attempt: _Attempt, stuck: Array) -> _Substeps:
    """Lengthen the substep after one that is accepted, and halve one that is not."""
    (walk, done, _, attempts, *_), accepted = substeps, attempt.accepted
    out_of_attempts = attempts >= _ATTEMPTS_A_STEP
    walk = walk._replace(
        specimen=select(accepted, attempt.trial.specimen, walk.specimen),
        stopped=(~accepted & attempt.shortest & ~stuck) | out_of_attempts,
        broke_down=attempt.broke_down | out_of_attempts,
    )
    share = (attempt.reach - done) * jnp.where(accepted, 1.5, 0.5)
    return _Substeps(walk, jnp.where(accepted, attempt.reach, done), share, attempts + 1, stuck, jnp.bool(False))


def _is_held(trial: Trial, by_strain: Array) -> Array:
    """Whether the machine can keep the specimen in this state."""
    return trial.converged & (trial.stable | by_strain.any())


def _load_gauge(by_strain: Array, change: Array) -> Array:
    """The direction of the stress that the machine records: along the strains that it drives, or else its stresses."""
    driven = jnp.where(by_strain & (jnp.abs(change) > 1e-9 * jnp.abs(change).max()), change, 0)
    direction = jnp.where(driven.any(), driven, change)
    return direction / (jnp.linalg.norm(direction) + 1e-300)


def _enter_stage(walk: _Walk, stage: Array, gauge: Array) -> _Walk:
    """Each stage has a load of its own. A failure in an earlier one stands."""
    failed = ~jnp.isnan(walk.failure[0, 0])
    fresh = _Crest(stage, gauge @ walk.specimen.load, jnp.stack(walk.specimen[:2]), failed)
    entered = walk._replace(crest=fresh, was_unstable=failed)
    return select(stage != walk.crest.stage, entered, walk)


def _record_load(walk: _Walk, attempt: _Attempt, gauge: Array) -> _Walk:
    """Failure is at the greatest load once that has been left behind, unless it is regained before the break."""
    trial, accepted = attempt.trial, attempt.accepted
    collapsed = ~accepted & attempt.shortest & ~attempt.broke_down
    crest, load = walk.crest, gauge @ trial.specimen.load
    rises = accepted & (load >= crest.load)
    falls = collapsed | (accepted & ~rises & walk.was_unstable)
    failure = jnp.where(rises, jnp.nan, jnp.where(falls, crest.at, walk.failure))
    broken = falls & (crest.load - load > BREAK_SHARE * jnp.abs(crest.load))
    crest = select(rises, crest._replace(load=load, at=jnp.stack(trial.specimen[:2])), crest._replace(final=broken))
    return select(walk.crest.final, walk, walk._replace(failure=failure, crest=crest))
