"""What is known of a kind of material before any test."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, field_validator, model_validator

from gma_jax.config import Settings, read_stored
from gma_jax.data.bedding import BEDDING_NAMES, with_bedding
from gma_jax.errors import InputError
from gma_jax.files import PathLike, write_json
from gma_jax.micromechanics import ContactLaw

FORMAT_VERSION = 2
MATERIALS = ("concrete", "rock", "layered-rock")


class StrengthRatio(Settings):
    """The radius at failure along a ray, over the uniaxial compressive strength, as a log-normal number."""

    direction: tuple[float, float, float]
    median: float = Field(gt=0)
    spread: float = Field(gt=0)
    """The standard deviation of its logarithm."""
    exponent: float = 0.0
    """The median varies as this power of the uniaxial strength over the prior's ``strength_mpa``."""


class ConfinedStrength(Settings):
    """Strengths in triaxial tests under one confinement. Each pair is a median and the deviation of its logarithm."""

    confinement: float = Field(ge=0)
    """Over the uniaxial compressive strength."""
    compression: tuple[PositiveFloat, PositiveFloat]
    """The axial stress at failure, over the uniaxial compressive strength."""
    extension: tuple[PositiveFloat, PositiveFloat]
    """The two greater stresses at failure if they rise together, over the strength in compression."""


class Prior(Settings):
    """What is assumed about a kind of material before any test.

    It is a log-normal distribution of a contact law's parameters, narrowed by the strength ratios that are expected. It
    describes the shape of the failure surface, and leaves the material's overall strength open.
    """

    format_version: int = FORMAT_VERSION
    kind: Literal["prior"] = "prior"
    name: str
    law: str = "bonded"
    source: str = ""
    median: dict[str, float]
    """The magnitude of each parameter but the reference length, in the law's order. Lengths are relative to it."""
    covariance: list[list[float]] = Field(repr=False)
    """The covariance of the logarithms of those parameters."""
    ratios: list[StrengthRatio] = Field(default_factory=list)
    confined: list[ConfinedStrength] = Field(default_factory=list)
    strength_mpa: PositiveFloat | None = None
    """The uniaxial strength for which those medians hold. A material in no known unit is taken to have it."""

    @field_validator("format_version")
    @classmethod
    def _as_written_now(cls, version: int) -> int:
        """A prior that is read from an older fit gains the newer fields, and so the present version."""
        return max(version, FORMAT_VERSION)

    @model_validator(mode="after")
    def _check_distribution(self) -> Self:
        size = len(self.median)
        if not self.median or min(self.median.values()) <= 0:
            raise ValueError("Every median must be positive")
        if [len(row) for row in self.covariance] != [size] * size:
            raise ValueError(f"The covariance must have {size} rows and columns, one for each median")
        matrix = np.array(self.covariance)
        if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise ValueError("The covariance must be symmetric and positive definite")
        if self.strength_mpa is None and any(ratio.exponent for ratio in self.ratios):
            raise ValueError("An exponent needs strength_mpa, the uniaxial strength for which the medians hold")
        return self

    @property
    def centre(self) -> np.ndarray:
        """The logarithms of the medians."""
        return np.log(list(self.median.values()))

    @property
    def is_layered(self) -> bool:
        """Whether it has a bedding's parameters after those of the law."""
        return not set(BEDDING_NAMES).isdisjoint(self.median)

    def unknowns_of(self, law: ContactLaw) -> ContactLaw:
        """The law, with any further parameters that this prior describes."""
        return with_bedding(law) if self.is_layered else law

    def check_law(self, law: ContactLaw) -> None:
        """Refuse a law that this is not a prior of."""
        if law.name != self.law:
            raise InputError(
                f"The prior for {self.name} belongs to the law '{self.law}', not '{law.name}'. Leave the law out."
            )
        names = np.delete(law.names, law.reference).tolist()
        if names != list(self.median):
            raise InputError(f"The prior has {', '.join(self.median)}. Give it {', '.join(names)}, in that order.")
        for name, lower, upper, _ in law.parameters:
            if lower * upper <= 0:
                raise InputError(
                    f"A prior is log-normal, but the bounds of {name} include zero. Keep both on one side of zero."
                )


def shape_of(law: ContactLaw, xi: np.ndarray) -> np.ndarray:
    """The logarithms (m, p - 1) that a prior describes, of materials (m, p)."""
    logarithms = np.log(np.abs(xi))
    return np.delete(logarithms - law.lengths * logarithms[:, [law.reference]], law.reference, axis=1)


def material_of(law: ContactLaw, shape: np.ndarray) -> np.ndarray:
    """The inverse of ``shape_of``, for a reference length of size 1."""
    return np.exp(np.insert(shape, law.reference, 0, axis=1)) * np.sign([lower for _, lower, *_ in law.parameters])


def load_prior(source: PathLike) -> Prior:
    """Read a prior.

    Args:
        source: ``"concrete"``, ``"rock"`` or ``"layered-rock"`` for a shipped one, or a file that ``save_prior`` wrote.
    """
    path = Path(__file__).parent / "priors" / f"{source}.json" if source in MATERIALS else source
    return read_stored(path, Prior, "prior", FORMAT_VERSION, "Give a file that save_prior wrote.")


def save_prior(prior: Prior, path: PathLike) -> None:
    """Write a prior as JSON.

    Args:
        prior: One that you have built, or the result of ``pool_prior``.
        path: The file to write. It appears under this name only once it is complete.
    """
    write_json(path, prior.model_dump(mode="json"))
