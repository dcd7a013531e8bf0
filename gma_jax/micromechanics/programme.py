"""Loading programmes: stages in which each component follows a stress or a strain."""

from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from gma_jax.config import Settings
from gma_jax.errors import InputError
from gma_jax.micromechanics.band_strain import CrackBand
from gma_jax.micromechanics.checks import as_parameters
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.driver import Curve, Increments, drive
from gma_jax.micromechanics.material_point import COMPONENTS, MANDEL_FACTORS, intact_state
from gma_jax.micromechanics.quadrature import DEFAULT_ORDER
from gma_jax.micromechanics.solver import check_strength

MAX_STEPS = 100_000


class Stage(Settings):
    """The values that components such as ``"11"`` or ``"12"`` reach, in a straight line, by the end of a stage.

    A component that is not named keeps its last control and value; at first that is zero stress.
    """

    stress: dict[str, float] = Field(default_factory=dict)
    strain: dict[str, float] = Field(default_factory=dict)
    steps: int = Field(100, ge=1)

    @model_validator(mode="after")
    def _check_components(self) -> Self:
        if unknown := {*self.stress, *self.strain} - set(COMPONENTS):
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
        order: Of the rule for contact directions.
        stress_unit: S in the unit of the programme's and the result's stresses.
        strength: With ``"peak"``, failure is the greatest load, and the specimen jumps where the curve snaps back.
        band: From ``crack_band``. It regularises the softening.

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
    if (steps := sum(stage.steps for stage in stages)) > MAX_STEPS:
        raise InputError(f"The programme has {steps:,} steps, over the limit of {MAX_STEPS:,}. Lower 'steps'.")
    return drive(xi, state, _increments(stages), stress_unit, strength)


def as_stages(programme: Programme | list[Stage]) -> tuple[Stage, ...]:
    """The checked stages of a programme."""
    return programme.stage if isinstance(programme, Programme) else Programme(stage=programme).stage


def _increments(stages: tuple[Stage, ...]) -> Increments:
    by_strain, target, rows = np.zeros(6, bool), np.zeros(6), []
    for number, stage in enumerate(stages, start=1):
        for component, value in (stage.stress | stage.strain).items():
            index = COMPONENTS.index(component)
            by_strain[index], target[index] = component in stage.strain, value * MANDEL_FACTORS[index]
        rows += [(by_strain.copy(), target.copy(), left, number) for left in range(stage.steps, 0, -1)]
    return Increments._make(map(np.array, zip(*rows, strict=True)))
