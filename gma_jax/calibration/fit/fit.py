"""The result of a calibration, and its JSON file."""

import math
import warnings
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from pydantic import Field

from gma_jax.calibration.fit.consistency import first_mismatch
from gma_jax.calibration.fit.stress_index import IndexSurface, StressIndex, fit_index_surface, stress_index
from gma_jax.calibration.fit.structural_material import structural_material
from gma_jax.calibration.problem.measurements import gather
from gma_jax.calibration.problem.strengths import Strengths, as_strengths, known_misfit, misfit
from gma_jax.calibration.records import (
    Alternative,
    Band,
    Comparison,
    CurveFit,
    Equivalents,
    ImpliedStrength,
    KindMisfit,
    Meridian,
    Outliers,
    PosteriorSample,
    SolverError,
    TabulatedTest,
)
from gma_jax.calibration.uncertainty.strength_intervals import (
    CHARACTERISTIC_SHARE,
    StrengthInterval,
    strength_quantiles,
)
from gma_jax.config import Settings, read_stored
from gma_jax.data import Prior
from gma_jax.errors import InputError
from gma_jax.files import PathLike, write_json
from gma_jax.laboratory import Points
from gma_jax.micromechanics import (
    BUILT_IN_LAWS,
    DEFAULT_SOLVER,
    KNOWN_LAWS,
    TOLERANCE,
    ContactLaw,
    Curve,
    Failure,
    Programme,
    Simulator,
    Solver,
    Stage,
    Strength,
    Tangent,
    as_law,
    crack_band,
    elastic_constants,
    greatest_change,
    other_law,
    rows_to_recheck,
    run_programme,
)
from gma_jax.source import code_digest
from gma_jax.structural import Material, TestedState
from gma_jax.tables import conversion

FORMAT_VERSION = 3
# Concrete and rock lie near the middle, so a unit that is wrong by a thousand falls outside.
_USUAL_STRAINS = (2e-5, 0.15)
TANGENT_WARNING = (
    "This fit's strengths come from the paper's rate form, but curves follow the true stress, which can fail at a "
    "quite different load. For the two to agree, calibrate with --material or --tangent consistent."
)


class Fit(Settings):
    """A material that fits measured strengths. Stresses are in ``unit``, tension positive."""

    format_version: int = FORMAT_VERSION
    kind: Literal["fit"] = "fit"
    misfit: float
    """The RMS of ``ln(r_model / r_measured)``, by the simulator with ``solver``."""
    deviator_misfit: float | None = None
    """The same for the greatest difference of the principal stresses. None in a fit of an earlier release."""
    n_points: int
    parameters: dict[str, float]
    """Only what is identified: without Young's modulus, lengths appear as products such as ``S*P1``."""
    intervals: dict[str, tuple[float, float]]
    """95% intervals: of the posterior under a prior, and otherwise of the profile likelihood."""
    warnings: list[str]
    unit: str | None
    law: str
    tangent: Tangent
    loading: Literal["ray", "laboratory"]
    method: Literal["default", "paper", "simulator"]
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
    """The misfit again, with more contact directions and shorter steps. None if a path then does not fail, or
    if there is no finer rule."""
    folds: int
    cross_validated_misfit: float | None
    criteria: list[Comparison]
    strength: Strength = "instability"
    solver: Solver = DEFAULT_SOLVER
    solver_error: SolverError | None = None
    """None unless an order was asked for or chosen."""
    implied: dict[str, ImpliedStrength] = Field(default_factory=dict)
    """The ``uniaxial``, ``biaxial``, ``tensile``, ``confined`` and ``hydrostatic`` strengths."""
    tested: list[TestedState] = Field(default_factory=list)
    outliers: Outliers | None = None
    """They are part of the fit all the same."""
    law_digest: str | None = None
    code_digest: str | None = None
    prior: Prior | None = Field(None, repr=False)
    shape_covariance: list[list[float]] | None = Field(None, repr=False)
    """The posterior's covariance of the logarithms that the prior describes."""
    posterior: PosteriorSample | None = None
    """None without a prior and an operator."""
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
    """Of the tests, if any is stated."""
    residuals: list[float] = Field(repr=False)
    deviator_residuals: list[float | None] = Field(default_factory=list, repr=False)
    """None for a hydrostatic test."""
    envelope: Band = Field(repr=False)

    def failure_stress(
        self, direction: Any, via: Any = None, solver: Solver | None = None, *, law: ContactLaw | str | None = None
    ) -> Failure:
        """Failure by the simulator, with the fit's own settings. Stresses are in ``unit``, with tension positive.

        Args:
            direction: (..., 3) Principal stresses of the last leg, of any length.
            via: (..., k, 3) Stresses that the load goes through first.
            solver: In place of the fit's.
            law: A user's own law, which another process must give again.
        """
        simulator = self.simulator(law)
        return (simulator if solver is None else simulator.using(solver)).failure(self.scaled_xi, direction, via)

    def strength_interval(
        self,
        direction: Any,
        via: Any = None,
        level: float = 0.9,
        *,
        of_specimens: bool = True,
        law: ContactLaw | str | None = None,
    ) -> StrengthInterval:
        """Between which stresses a new specimen fails.

        Args:
            direction: (..., 3) As for ``failure_stress``.
            via: (..., k, 3) Likewise.
            level: The probability within the interval.
            of_specimens: If False, their scatter is left out, and the interval is for the material's mean strength.
            law: A user's own law, which another process must give again.
        """
        if not 0 < level < 1:
            raise InputError(f"The level is {level!r}. Give a probability between 0 and 1, such as 0.9.")
        shares = [(1 - level) / 2, (1 + level) / 2]
        arguments = (self.simulator(law), self.scaled_xi, self.posterior_sample(), direction, via)
        return StrengthInterval(*strength_quantiles(*arguments, shares, of_specimens))

    def characteristic_strength(
        self, direction: Any, via: Any = None, *, law: ContactLaw | str | None = None
    ) -> np.ndarray:
        """The principal stresses (..., 3) that 95% of specimens bear, on paths as for ``failure_stress``."""
        return self.strength_interval(direction, via, 1 - 2 * CHARACTERISTIC_SHARE, law=law).lower

    def posterior_sample(self) -> PosteriorSample:
        """``posterior``, or an error that says how to get one."""
        if self.posterior is None:
            raise InputError(
                "This fit has no posterior sample. Calibrate with --material, the default method and some free "
                "parameters; for your own law, with --prior and a --surrogate of whole surfaces."
            )
        return self.posterior

    def failure_index(self, stress: Any, *, law: ContactLaw | str | None = None) -> StressIndex:
        """The factor by which stresses exceed the strength along their rays: 1 on the surface, and 0 at rest.

        It is convex, and differentiable also where principal stresses are equal. It warns where it overstates the
        simulator's strength by over 3%, and under ``jit`` or ``vmap`` only marks those stresses.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
            law: A user's own law, which another process must give again.
        """
        return stress_index(_index_surface(self.simulator(law), tuple(self.scaled_xi)), stress)

    def material(
        self,
        *,
        fc: float | None = None,
        ft: float | None = None,
        youngs_modulus: float | None = None,
        poissons_ratio: float | None = None,
        fracture_energy: float | None = None,
        specimen_length: float | None = None,
        law: ContactLaw | str | None = None,
    ) -> Material:
        """A structural material with this fit's convex surface. Its ``basis`` says which parts were tested.

        The deformation is fitted to the fit's curves and residual strengths, under a prior for concrete or for rock.
        Values that are given here are held exactly.

        Args:
            fc: The uniaxial strength in ``unit``, to which the whole surface is scaled.
            ft: The tensile strength in ``unit``, to which its tensile part is scaled.
            youngs_modulus: In ``unit``. A rock needs it, unless the fit has curves or moduli.
            poissons_ratio: From 0 to 0.45.
            fracture_energy: In ``unit`` times mm, which is N/mm for MPa.
            specimen_length: In mm, of the specimens that gave the curves. By default 200 for concrete, 100 for rock.
            law: A user's own law, which another process must give again.
        """
        overrides = {"fc": fc, "ft": ft, "youngs_modulus": youngs_modulus, "poissons_ratio": poissons_ratio}
        overrides |= {"fracture_energy": fracture_energy, "specimen_length": specimen_length}
        material = structural_material(
            self, _index_surface(self.simulator(law), tuple(self.scaled_xi)).planes, overrides
        )
        for doubt in filter(None, [doubt_about_modulus(self, youngs_modulus), *material.basis.warnings]):
            warnings.warn(doubt, stacklevel=2)
        return material

    def residuals_on(self, points: Any, *, sign: str | None = None, law: ContactLaw | str | None = None) -> np.ndarray:
        """``ln(r_model / r_measured)`` (n,) of other tests, given as to ``calibrate`` and loaded as its own were."""
        points = gather(points, None, sign, up_to_peak=False).points
        strengths = as_strengths(points, self.loading)
        if points.unit and self.unit:
            strengths = replace(strengths, stress=strengths.stress * conversion("points", points.unit, self.unit))
        return strengths.residuals(strengths.failure(self.simulator(law), np.array([self.scaled_xi])))[0]

    def run_programme(
        self,
        stages: Programme | list[Stage],
        youngs_modulus: float | None = None,
        *,
        order: int | None = None,
        fracture_energy: float | None = None,
        element_length: float | None = None,
        law: ContactLaw | str | None = None,
    ) -> Curve:
        """Load one material point, with real strains.

        Args:
            stages: With stresses in ``unit``.
            youngs_modulus: In ``unit``. It is needed unless the fit has one.
            order: In place of the fit's rule for contact directions.
            fracture_energy: In ``unit`` times that of length. The point then softens in tension as an element would.
            element_length: That element's length.
            law: A user's own law, which another process must give again.
        """
        law, (xi, stress_unit) = self.contact_law(law), self.physical(youngs_modulus, law=law)
        if self.tangent != "consistent":
            warnings.warn(TANGENT_WARNING, stacklevel=2)
        order = self.solver.order if order is None else order
        settings: dict[str, Any] = {"law": law, "order": order, "stress_unit": stress_unit}
        if fracture_energy is not None or element_length is not None:
            settings["band"] = crack_band(xi, fracture_energy, element_length, **settings)
        return run_programme(xi, stages, strength=self.strength, **settings)

    def physical(
        self, youngs_modulus: float | None = None, *, law: ContactLaw | str | None = None
    ) -> tuple[np.ndarray, float]:
        """``xi`` with its lengths as real strains, and S in the fit's unit, as ``update_point`` needs them."""
        modulus = self.youngs_modulus if youngs_modulus is None else youngs_modulus
        if modulus is None:
            raise InputError("Strengths alone do not fix strains. Give youngs_modulus, here or to calibrate.")
        if not 0 < modulus < math.inf:
            raise InputError(f"youngs_modulus is {modulus:g}. Give a positive, finite number.")
        if doubt := doubt_about_modulus(self, modulus):
            warnings.warn(doubt, stacklevel=2)
        law = self.contact_law(law)
        stress_unit = modulus / float(elastic_constants(law, self.scaled_xi)[0])
        return np.divide(self.scaled_xi, np.where(law.lengths, stress_unit, 1)), stress_unit

    def contact_law(self, law: ContactLaw | str | None = None) -> ContactLaw:
        """The law that was fitted. A fit holds no code, so in another process a user's own must be given again."""
        law = law or BUILT_IN_LAWS.get(self.law) or KNOWN_LAWS.get(self.law_digest or "")
        if law is None:
            raise InputError(f"The fit is for your own law '{self.law}'. Give it again, as with --law FILE.py:NAME.")
        chosen = as_law(law)
        if difference := other_law(self.model_dump(include={"law", "law_digest", "code_digest"}), chosen):
            raise InputError(f"The fit is for {difference}. Give the law as it was, or calibrate again.")
        if self.code_digest is None or self.code_digest != code_digest():
            self._recheck(chosen)
        return chosen

    def _recheck(self, law: ContactLaw) -> None:
        """Warn if other code made the fit, and its residuals are no longer what the simulator gives."""
        rows, simulator = rows_to_recheck(len(self.stress)), Simulator(law, self.tangent, self.strength, self.solver)
        tests = tuple(self.stress[row] for row in rows)
        kinds = tuple(self.kinds[row] for row in rows if self.kinds)
        fresh = _residuals(simulator, tuple(self.scaled_xi), tests, self.loading, kinds)
        if (change := greatest_change(np.exp(self.residuals)[rows], np.exp(fresh))) > TOLERANCE:
            warnings.warn(
                f"The law '{self.law}' or the simulator has changed since this fit was made: its strengths now differ "
                f"by up to {change:.1%}. Calibrate again.",
                stacklevel=3,
            )

    def strengths(self) -> Strengths:
        """The tests with their paths."""
        return Strengths(np.array(self.stress), self.loading, tuple(self.kinds))

    def shown_kinds(self) -> np.ndarray:
        """(n,) Each test's kind: as stated, or else as its stresses suggest."""
        return np.array(Points(np.array(self.stress), kinds=self.kinds).shown_kinds())

    def misfits_by_kind(self) -> list[KindMisfit]:
        """For each kind of test, in the order of the data."""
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

    def simulator(self, law: ContactLaw | str | None = None) -> Simulator:
        """The fit's law, tangent, meaning of strength and solver."""
        return Simulator(self.contact_law(law), self.tangent, self.strength, self.solver)


@lru_cache(maxsize=64)
def _residuals(
    simulator: Simulator, xi: tuple[float, ...], tests: tuple[Any, ...], loading: str, kinds: tuple[str, ...]
) -> np.ndarray:
    strengths = Strengths(np.array(tests), loading, kinds)
    return strengths.residuals(strengths.failure(simulator, np.array([xi])))[0]


@lru_cache(maxsize=64)
def _index_surface(simulator: Simulator, xi: tuple[float, ...]) -> IndexSurface:
    return fit_index_surface(simulator, np.array(xi))


def doubt_about_modulus(fit: Fit, modulus: float | None) -> str | None:
    """A warning if the modulus and the strengths seem to be in different units."""
    strain = np.abs(fit.stress).max() / (modulus or np.nan)
    # A modulus of 1 asks for strains in units of the strength over the real one.
    if modulus in (None, 1) or fit.unit == "S" or _USUAL_STRAINS[0] <= strain <= _USUAL_STRAINS[1]:
        return None
    return (
        f"Young's modulus of {modulus:g} gives an elastic strain of {100 * strain:.3g}% at the greatest stress tested. "
        f"Check its unit, which must be that of the strengths{f' ({fit.unit})' if fit.unit else ''}."
    )


def save_fit(fit: Fit, path: PathLike) -> None:
    """Write a fit as JSON.

    Args:
        fit: From ``calibrate``.
        path: The file. It takes this name only once it is whole.
    """
    write_json(path, fit.model_dump(mode="json"))


def load_fit(path: PathLike) -> Fit:
    """Read a fit of any format version.

    Args:
        path: The JSON file that ``save_fit`` or ``gma calibrate`` wrote.
    """
    fit = read_stored(path, Fit, "fit", FORMAT_VERSION, "Give the fit.json that 'gma calibrate' wrote.")
    if mismatch := first_mismatch(fit):
        raise InputError(f"{path} contradicts itself: {mismatch}. Restore the file, or calibrate again.")
    return fit
