"""The result of a calibration, and its JSON file."""

import json
from typing import Literal

from pydantic import Field

from gma_jax.config import Settings, parse_settings
from gma_jax.errors import InputError
from gma_jax.files import PathLike, check_format_version, read_bytes, write_json
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import BUILT_IN_LAWS, as_law
from gma_jax.micromechanics.solver import Tangent

FORMAT_VERSION = 1
_MAX_BYTES = 100_000_000


class Alternative(Settings):
    """Another material that the data do not reject."""

    misfit: float
    parameters: dict[str, float]


class Comparison(Settings):
    """A classical criterion on the same points. A misfit is None if the criterion never fails on some path."""

    name: str
    n_parameters: int
    parameters: dict[str, float]
    misfit: float | None
    cross_validated_misfit: float | None


class Band(Settings):
    """The fitted plane-stress envelope along rays, and the least and greatest radius among plausible materials."""

    angle_deg: list[float]
    radius: list[float | None]
    lower: list[float | None]
    upper: list[float | None]
    surrogate: list[float] | None


class Fit(Settings):
    """A material that fits measured strengths. Stresses are in ``unit``, tension positive."""

    format_version: int = FORMAT_VERSION
    kind: Literal["fit"] = "fit"
    misfit: float
    """The RMS of ``ln(r_model / r_measured)``, by the simulator at its default settings."""
    n_points: int
    parameters: dict[str, float]
    """Only what is identified: without Young's modulus, lengths appear as products such as ``S*P1``."""
    intervals: dict[str, tuple[float, float]]
    """95% profile intervals."""
    warnings: list[str]
    unit: str | None
    law: str
    tangent: Tangent
    loading: Literal["ray", "laboratory"]
    method: Literal["default", "paper"]
    seed: int
    scaled_xi: list[float]
    """``xi`` with its lengths times S. Given this, the simulator's stresses are in ``unit``."""
    youngs_modulus: float | None
    poissons_ratio: float
    n_parameters: int
    """How many were free."""
    bounds: dict[str, tuple[float, float]]
    active_bounds: list[str]
    alternatives: list[Alternative]
    open_angles_deg: list[tuple[float, float]]
    """Ranges of the plane-stress envelope that the data leave open."""
    fine_misfit: float | None
    """The misfit again, with more contact directions and shorter steps."""
    folds: int
    cross_validated_misfit: float | None
    criteria: list[Comparison]
    versions: dict[str, str] = Field(repr=False)
    stress: list[tuple[float, float, float]] = Field(repr=False)
    residuals: list[float] = Field(repr=False)
    envelope: Band = Field(repr=False)

    def contact_law(self, law: ContactLaw | str | None = None) -> ContactLaw:
        """The law that was fitted. A fit holds no code, so a user's own must be given again."""
        if law is None and self.law not in BUILT_IN_LAWS:
            raise InputError(f"The fit is for your own law '{self.law}'. Give it again, as with --law FILE.py:NAME.")
        chosen = as_law(law or self.law)
        if chosen.name != self.law:
            raise InputError(f"The fit is for the law '{self.law}', not '{chosen.name}'. Give that one.")
        return chosen


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit as JSON."""
    write_json(path, fit.model_dump(mode="json"))


def load_fit(path: PathLike) -> Fit:
    """Read a fit."""
    try:
        values = json.loads(read_bytes(path, _MAX_BYTES))
    except (json.JSONDecodeError, UnicodeDecodeError):
        values = None
    if not isinstance(values, dict) or values.get("kind") != "fit" or not isinstance(values.get("format_version"), int):
        raise InputError(f"{path} is not a fit. Give the fit.json that 'gma calibrate' wrote.")
    check_format_version(path, values["format_version"], FORMAT_VERSION)
    return parse_settings(values, Fit, path)
