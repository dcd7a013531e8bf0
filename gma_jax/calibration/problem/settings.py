"""The options of a calibration."""

from typing import Literal

from pydantic import Field, field_validator

from gma_jax.config import Settings
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw, Strength, Tangent, check_order


class ComparisonOptions(Settings):
    """What a fit shares with the classical criteria beside it."""

    loading: Literal["ray", "laboratory"]
    folds: int | tuple[int, ...]
    seed: int = Field(ge=0, lt=2**32)


class CalibrationOptions(ComparisonOptions):
    """What ``calibrate`` takes besides points, law, material and surrogate."""

    tangent: Tangent
    method: Literal["default", "paper", "simulator"]
    youngs_modulus: float | None = Field(gt=0)
    poissons_ratio: float | None
    fixed: dict[str, float]
    bounds: dict[str, tuple[float, float]]
    strength: Strength
    order: int | Literal["auto"] | None
    effort: float = Field(ge=0.05, le=100)
    up_to_peak: bool
    confinement_range: tuple[float, float] | None

    @field_validator("order")
    @classmethod
    def _check_order(cls, order: int | str | None) -> int | str | None:
        return check_order(order) if isinstance(order, int) else order

    def constraints(self, law: ContactLaw) -> dict[str, tuple[float, float]]:
        """Bounds and fixed values, all as bounds. Poisson's ratio must agree with them."""
        if twice := set(self.fixed) & set(self.bounds):
            raise InputError(f"{min(twice)} is both fixed and bounded. Keep one.")
        bounds = self.bounds | {name: (value, value) for name, value in self.fixed.items()}
        if self.poissons_ratio is None:
            return bounds
        if not -1 < self.poissons_ratio < 0.5:
            raise InputError(
                f"Poisson's ratio is {self.poissons_ratio:g}. Give one between -1 and 0.5, or leave it out."
            )
        if "P3" in bounds:
            raise InputError("Poisson's ratio fixes P3, which is also fixed or bounded. Keep one of the two.")
        if "P3" not in law.names:
            raise InputError("Poisson's ratio fixes P3, which this law lacks. Fix its stiffness ratio by name instead.")
        return bounds
