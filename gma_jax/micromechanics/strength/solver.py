"""Numerical settings of the simulator."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from gma_jax.config import Settings, added_key
from gma_jax.micromechanics.point.quadrature import DEFAULT_ORDER, check_order

Tangent = Literal["paper", "consistent"]
Strength = Literal["instability", "peak"]
Precision = Literal["float64", "float32"]


class Solver(Settings):
    """How a path is followed to failure."""

    integrator: Literal["arc-length", "euler"] = "arc-length"
    """Adaptive steps of arc length in strain, or the paper's stress-controlled forward Euler."""
    order: int = DEFAULT_ORDER
    """The order of the quadrature rule. A higher order has more contact directions."""
    refinement: float = Field(1.0, ge=1, le=1000)
    """Arc length only: steps are shorter by this factor."""
    stress_step: float | None = Field(None, gt=0)
    """Euler only, and required for it: the stress increment in units of S."""
    max_steps: int | None = Field(None, ge=1, le=10_000_000)
    """The greatest number of steps on one path. The default is 1,000 times the refinement, or 100,000 for Euler."""
    precision: Precision = added_key("float64")
    """The precision of the steps along a path. Inputs and results are float64 either way."""

    _check_order = field_validator("order")(check_order)

    @model_validator(mode="after")
    def _match_integrator(self) -> Self:
        if (self.integrator == "euler") != (self.stress_step is not None):
            raise ValueError('integrator = "euler" and stress_step go together. Give both or neither')
        if self.integrator == "euler" and self.refinement != 1:
            raise ValueError("refinement is for the arc-length integrator. Lower stress_step instead")
        return self

    @property
    def step_budget(self) -> int:
        """The number of steps after which a path is given up."""
        return self.max_steps or (100_000 if self.integrator == "euler" else round(1000 * self.refinement))


DEFAULT_SOLVER = Solver()
