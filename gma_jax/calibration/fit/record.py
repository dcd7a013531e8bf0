"""What a fit stores. Nothing here runs the simulator."""

from typing import Literal

import numpy as np
from pydantic import Field

from gma_jax.calibration.design.records import DesignValues
from gma_jax.calibration.problem.strengths import Strengths, known_misfit, misfit
from gma_jax.calibration.records import (
    Alternative,
    Band,
    Comparison,
    CurveFit,
    Equivalents,
    ImpliedStrength,
    KindMisfit,
    Layering,
    Meridian,
    Outliers,
    PosteriorSample,
    SolverError,
    TabulatedTest,
)
from gma_jax.config import Settings
from gma_jax.data import Prior
from gma_jax.laboratory import BIAXIAL, TRUE_TRIAXIAL, Points
from gma_jax.micromechanics import DEFAULT_SOLVER, Solver, Strength, Tangent
from gma_jax.structural import Bedding, TestedState

FORMAT_VERSION = 3
# Concrete and rock lie near the middle, so a unit that is wrong by a thousand falls outside.
_USUAL_STRAINS = (2e-5, 0.15)


class FitRecord(Settings):
    """The fields of a ``Fit``, which are those of its file."""

    format_version: int = FORMAT_VERSION
    kind: Literal["fit"] = "fit"
    misfit: float
    """The RMS of ``ln(r_model / r_measured)``, by the simulator with ``solver``."""
    deviator_misfit: float | None = None
    """The misfit of the deviator, sigma1 - sigma3. None in a fit of an earlier release."""
    n_points: int
    parameters: dict[str, float]
    """The contact law's parameters. Without Young's modulus, its lengths appear only as products such as ``S*P1``."""
    intervals: dict[str, tuple[float, float]]
    """The parameters' 95% intervals. They come from the posterior, or without a prior from the profile likelihood."""
    warnings: list[str]
    unit: str | None
    law: str
    tangent: Tangent
    loading: Literal["ray", "laboratory"]
    method: Literal["default", "paper", "simulator"]
    seed: int
    scaled_xi: list[float]
    """The law's parameters ``xi``, with its lengths multiplied by S, so that the simulator gives stresses in ``unit``.
    For a layered rock, the bedding's parameters follow them."""
    youngs_modulus: float | None
    poissons_ratio: float
    n_parameters: int
    """The number of parameters that were fitted."""
    bounds: dict[str, tuple[float, float]]
    active_bounds: list[str]
    alternatives: list[Alternative]
    open_angles_deg: list[tuple[float, float]]
    """The ranges of polar angle over which the plane-stress envelope is uncertain by more than a factor of 1.5."""
    fine_misfit: float | None
    """The misfit again, with more contact directions and shorter steps. None if a path then does not fail, or
    if there is no finer quadrature rule."""
    folds: int
    cross_validated_misfit: float | None
    cross_validated_residuals: list[float | None] = Field(default_factory=list, repr=False)
    """Each test's residual under the fit that did not see its fold. None where that fit predicts no failure."""
    criteria: list[Comparison]
    strength: Strength = "instability"
    solver: Solver = DEFAULT_SOLVER
    solver_error: SolverError | None = None
    """The numerical error of the strengths. None if the fit had neither a material nor an ``order``."""
    implied: dict[str, ImpliedStrength] = Field(default_factory=dict)
    """The ``uniaxial``, ``biaxial``, ``tensile``, ``confined`` and ``hydrostatic`` strengths."""
    tested: list[TestedState] = Field(default_factory=list)
    outliers: Outliers | None = None
    """Tests that the other tests contradict. The fit still includes them."""
    law_digest: str | None = None
    code_digest: str | None = None
    prior: Prior | None = Field(None, repr=False)
    shape_covariance: list[list[float]] | None = Field(None, repr=False)
    """The posterior's covariance of the logarithms that the prior describes."""
    posterior: PosteriorSample | None = None
    """Plausible materials, from which the intervals come. None unless the fit had a prior and a neural operator."""
    layering: Layering | None = None
    """None unless the rock is layered. The fit's strengths and design values are then for the weakest angle."""
    curve_misfit: float | None = None
    """The RMS over curves of the stress error at the measured axial strains, over that curve's peak."""
    lateral_misfit: float | None = None
    peak_misfit: float | None = None
    modulus_misfit: float | None = None
    up_to_peak: bool = False
    curves: list[CurveFit] = Field(default_factory=list, repr=False)
    tabulated: list[TabulatedTest] = Field(default_factory=list, repr=False)
    """The tests whose table gives a modulus, a Poisson's ratio or a residual strength. These are not fitted."""
    equivalents: Equivalents | None = None
    design: DesignValues | None = Field(None, repr=False)
    meridian: Meridian | None = Field(None, repr=False)
    data_sign: Literal["tension-positive", "compression-positive"] = "tension-positive"
    """The convention that the data came in. Only figures and the report use it."""
    sources: list[str] = Field(default_factory=list)
    reading: str = ""
    left_out: list[str] = Field(default_factory=list, repr=False)
    """Sentences that name the parts of the files that were not used. Unexpected ones are among the warnings."""
    labels: list[str] = Field(default_factory=list, repr=False)
    places: list[str] = Field(default_factory=list, repr=False)
    """Each test's line, with its file if there are several. Empty if no test came from a file."""
    command: str | None = None
    versions: dict[str, str] = Field(repr=False)
    stress: list[tuple[float, float, float]] = Field(repr=False)
    kinds: list[str] = Field(default_factory=list, repr=False)
    """The kind of each test, if the data state any."""
    residuals: list[float] = Field(repr=False)
    deviator_residuals: list[float | None] = Field(default_factory=list, repr=False)
    """Each test's residual of the deviator. None for a hydrostatic test."""
    envelope: Band = Field(repr=False)

    @property
    def bedding(self) -> Bedding | None:
        """A layered rock's bedding. Its cohesion is given as a share of the uniaxial strength of the matrix."""
        return None if self.layering is None else Bedding(*self.scaled_xi[-len(Bedding._fields) :])

    def strengths(self) -> Strengths:
        """The tests with their paths."""
        angles = None if self.layering is None else np.array(self.layering.test_angles_deg)
        return Strengths(np.array(self.stress), self.loading, tuple(self.kinds), angles)

    def shown_kinds(self) -> np.ndarray:
        """(n,) Each test's kind: as stated, or else as its stresses suggest."""
        return np.array(Points(np.array(self.stress), kinds=self.kinds).shown_kinds())

    def is_conventional(self) -> bool:
        """Whether it is a real material with conventional triaxial strengths, and no curves or other confined tests."""
        has_others = bool(self.curves or self.layering or {TRUE_TRIAXIAL, BIAXIAL} & set(self.shown_kinds()))
        return self.prior is not None and self.strengths().in_plane() is None and not has_others

    def is_concrete(self) -> bool:
        """Whether it was calibrated as concrete."""
        return self.prior is not None and "concrete" in self.prior.name.lower()

    def misfits_by_kind(self) -> list[KindMisfit]:
        """The misfits and the scatter of each kind of test, in the order of the data."""
        kinds, residuals = self.shown_kinds(), np.array(self.residuals)
        deviators = np.array(self.deviator_residuals or [None] * self.n_points, float)
        groups = self.strengths().scatter_kinds
        scatter = np.full(self.n_points, np.nan)
        if self.posterior is not None:
            for group in np.unique(groups):
                scatter[groups == group] = np.mean(self.posterior.scatter_of(group))
        rows = {kind: np.flatnonzero(kinds == kind) for kind in dict.fromkeys(kinds.tolist())}
        return [
            KindMisfit(
                kind, len(own), float(misfit(residuals[own])), *map(known_misfit, (deviators[own], scatter[own]))
            )
            for kind, own in rows.items()
        ]

    def place_of(self, row: int) -> str:
        """Where a user finds a test, counted from 0: its line or else its number, and any label."""
        place = (self.places[row] if self.places else "") or f"test {row + 1}"
        return f"{place} ({self.labels[row]})" if self.labels and self.labels[row] else place


def doubt_about_modulus(fit: FitRecord, modulus: float | None) -> str | None:
    """A warning if the modulus and the strengths seem to be in different units."""
    strain = np.abs(fit.stress).max() / (modulus or np.nan)
    # A modulus of 1 asks for strains in units of the strength over the real one.
    if modulus in (None, 1) or fit.unit == "S" or _USUAL_STRAINS[0] <= strain <= _USUAL_STRAINS[1]:
        return None
    return (
        f"Young's modulus of {modulus:g} gives an elastic strain of {100 * strain:.3g}% at the greatest stress tested. "
        f"Check its unit, which must be that of the strengths{f' ({fit.unit})' if fit.unit else ''}."
    )
