"""Loading programmes: stages in which each component follows a stress or a strain."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field, WrapValidator, field_validator, model_validator

from gma_jax.config import Settings, added_key
from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import (
    array_module,
    as_floats,
    as_parameters,
    check_strength,
    is_traced,
    valid_parameters,
)
from gma_jax.micromechanics.laws.contact import ContactLaw, shortest_length
from gma_jax.micromechanics.point.band_strain import CrackBand
from gma_jax.micromechanics.point.material_point import (
    COMPONENTS,
    MANDEL_FACTORS,
    PointState,
    intact_state,
    respond_in_mandel,
)
from gma_jax.micromechanics.point.quadrature import DEFAULT_ORDER
from gma_jax.micromechanics.programmes.driver import Curve, Loading, drive
from gma_jax.micromechanics.programmes.equilibrium import Goal, Specimen, Springs

MAX_STEPS = 100_000


def _number_or_array(value: Any, as_number: Callable[[Any], float]) -> Any:
    if isinstance(value, bool):
        raise ValueError("true or false does not fit here")
    if is_traced(value) or (isinstance(value, np.ndarray | Array) and value.ndim):
        return as_floats(value, "The array")
    return as_number(value)


Load = Annotated[float, WrapValidator(_number_or_array)]
"""A number, which may be traced, or an array with one number for each programme of a batch."""


class Spring(Settings):
    """A spring beside the material, such as a jacket or smeared reinforcement, as a stress on the material's area.

    Its stress is ``stiffness`` times the strain since it was attached, and it yields at ``strength`` in either sense.
    """

    stiffness: Load
    strength: Load | None = None

    @field_validator("*", mode="before")
    @classmethod
    def _take_plain_numbers(cls, value: Any, _: Any) -> Any:
        return value

    @field_validator("stiffness", "strength")
    @classmethod
    def _check_sign(cls, value: Any) -> Any:
        if value is not None and not is_traced(value) and np.any(value < 0):
            raise ValueError("it is negative. Give zero or more")
        return value


class Stage(Settings):
    """The values that components such as ``"11"`` or ``"12"`` reach, in a straight line, by the end of a stage.

    A component that is not named keeps its last control and value; at first that is the initial stress, or zero. A
    ``spring`` stays until a later stage replaces it, and a ``stress`` is then that of material and spring together.
    """

    stress: dict[str, Load] = Field(default_factory=dict)
    strain: dict[str, Load] = Field(default_factory=dict)
    steps: int = Field(100, ge=1)
    spring: dict[str, Spring] = added_key({})

    @model_validator(mode="after")
    def _check_components(self) -> Self:
        if unknown := {*self.stress, *self.strain, *self.spring} - set(COMPONENTS):
            raise ValueError(f"'{min(unknown)}' is not a component. Choose from: {', '.join(COMPONENTS)}")
        if both := set(self.stress) & set(self.strain):
            raise ValueError(f"Component {min(both)} has both a stress and a strain. Keep one")
        if not (self.stress or self.strain):
            raise ValueError("The stage loads nothing. Give it a stress or a strain")
        return self


class Programme(Settings):
    """Stages, run in order."""

    stage: tuple[Stage, ...] = Field(min_length=1)


def run_programme(
    xi: Any,
    programme: Programme | list[Stage],
    *,
    law: ContactLaw | str = "paper",
    order: int = DEFAULT_ORDER,
    stress_unit: float = 1.0,
    strength: str = "instability",
    band: CrackBand | None = None,
) -> Curve:
    """Load one material point under mixed control of stress and strain.

    Args:
        xi: (p,) One material.
        programme: Its stages, with tension positive.
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        order: The order of the quadrature rule for contact directions.
        stress_unit: The value of S in the unit that the programme's and the result's stresses have.
        strength: With ``"peak"``, failure is the greatest load, and the specimen jumps where the curve snaps back.
        band: The result of ``crack_band``, which adapts the tensile softening to an element's size.

    Returns:
        Strains and stresses (steps + 1, 3, 3), and those at failure.

    >>> confine = Stage(stress={"11": -0.005, "22": -0.005, "33": -0.005}, steps=5)
    >>> curve = run_programme([0.05, -0.25, 0.5, 0.1], [confine, Stage(strain={"11": -0.4}, steps=20)])
    >>> int(curve.status), bool(curve.reached.all()), bool(curve.stress[-1, 0, 0] > curve.failure_stress[0, 0])
    (0, True, True)
    """
    check_strength(strength)
    stages = as_stages(programme)
    state = intact_state(law, order, band)
    xi = as_parameters(xi, state.law)
    if xi.ndim != 1:
        raise InputError(f"xi has shape {xi.shape}. Give one material, or use jax.vmap.")
    if not 0 < stress_unit < np.inf:
        raise InputError(f"stress_unit is {stress_unit}. Give a positive, finite number.")
    start = Specimen(jnp.zeros(6), jnp.zeros(6), state, jnp.zeros(6))
    return over_batch(
        lambda loading: drive(ContactPoint(xi), start, loading, stress_unit, strength), as_loading(stages)
    )


class ContactPoint(NamedTuple):
    """The contact model as the driver sees it."""

    xi: Array

    def respond(self, state: PointState, strain: Array) -> tuple[Array, Array, PointState]:
        return respond_in_mandel(self.xi, state, strain, "consistent")

    def permanent_strain(self, state: PointState) -> Array:
        return jnp.zeros(6)

    def shortest_strain(self, state: PointState) -> Array:
        return shortest_length(state.law, self.xi)

    def may_bear(self, stress: Array) -> bool:
        return True

    def is_symmetric(self, state: PointState) -> bool:
        return state.symmetric

    def is_valid(self, state: PointState) -> Array:
        return valid_parameters(state.law, self.xi)


def as_stages(programme: Programme | list[Stage]) -> tuple[Stage, ...]:
    """The checked stages of a programme."""
    return programme.stage if isinstance(programme, Programme) else Programme(stage=programme).stage


def as_loading(stages: tuple[Stage, ...], initial_stress: Any = (0.0,) * 6) -> Loading:
    """The goals (..., stages, 6), with the shape of the stages' arrays in front."""
    counts = [stage.steps for stage in stages]
    if sum(counts) > MAX_STEPS:
        raise InputError(f"The programme has {sum(counts):,} steps, over the limit of {MAX_STEPS:,}. Lower 'steps'.")
    by_strain, present = np.zeros((len(stages), 6), bool), [[value, 0.0, 0.0] for value in initial_stress]
    numbers = []
    for number, stage in enumerate(stages):
        for component, value in (stage.stress | stage.strain).items():
            by_strain[number:, COMPONENTS.index(component)] = component in stage.strain
            present[COMPONENTS.index(component)][0] = value
        for component, spring in stage.spring.items():
            if by_strain[number, COMPONENTS.index(component)]:
                raise InputError(
                    f"Stage {number + 1} puts a spring on component {component}, whose strain is prescribed, so the "
                    "spring would do nothing. Give that component a stress, such as 0."
                )
            present[COMPONENTS.index(component)][1:] = [
                spring.stiffness,
                np.inf if spring.strength is None else spring.strength,
            ]
        numbers += [value for entry in present for value in entry]
    xp = array_module(numbers)
    try:
        table = xp.stack(xp.broadcast_arrays(*numbers), axis=-1)
    except ValueError:
        shapes = sorted({np.shape(value) for value in numbers} - {()})
        raise InputError(f"The stages' arrays have the shapes {shapes}, which do not broadcast.") from None
    values, stiffness, strength = xp.moveaxis(table.reshape(*table.shape[:-1], len(stages), 6, 3), -1, 0)
    factors = np.broadcast_to(MANDEL_FACTORS, values.shape)
    springs = Springs(stiffness, xp.where(stiffness == 0, 0, factors * strength))
    goals = Goal(np.broadcast_to(by_strain, values.shape), factors * values, springs)  # type: ignore[arg-type]
    steps_left = np.concatenate([np.arange(count, 0, -1) for count in counts])
    return Loading(goals, np.repeat(np.arange(1, len(stages) + 1), counts), steps_left)  # type: ignore[arg-type]


def over_batch(run: Callable[[Loading], Curve], loading: Loading) -> Curve:
    """Run each programme of a batch. It is padded with idle steps, so that most programmes share one compiled code."""
    (*batch, stages, _), steps = loading.goals.values.shape, len(loading.stage)
    for _ in batch:
        run = jax.vmap(run, (Loading(0, None, None),))  # type: ignore[arg-type]
    kept, idle = np.minimum(np.arange(_padded(stages, 16)), stages - 1), (0, _padded(steps, 512) - steps)
    goals = jax.tree.map(lambda rows: rows[..., kept, :], loading.goals)
    curve = run(Loading(goals, np.pad(loading.stage, idle, "edge"), np.pad(loading.steps_left, idle)))  # type: ignore[arg-type]
    rows = (*[slice(None)] * len(batch), slice(steps + 1))
    return curve._replace(**{name: getattr(curve, name)[rows] for name in ("strain", "stress", "stage", "reached")})


def _padded(count: int, least: int) -> int:
    return max(least, int(4 ** np.ceil(np.log2(count) / 2)))
