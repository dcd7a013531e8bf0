"""The parts of a fit's report."""

from typing import NamedTuple

import numpy as np
from pydantic import Field

from gma_jax.calibration.problem.scatter import nearest_kind
from gma_jax.config import Settings
from gma_jax.micromechanics import Solver

_GOOD_R_HAT, _GOOD_EFFECTIVE_SIZE = 1.1, 50
STRENGTH_NAMES = {
    "uniaxial": "uniaxial strength",
    "biaxial": "equal biaxial strength",
    "tensile": "tensile strength",
    "confined": "confined strength",
    "hydrostatic": "hydrostatic strength",
}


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


class ImpliedStrength(Settings):
    """A named strength as a positive number, with its 95% interval. None if the material does not fail."""

    value: float | None
    lower: float | None
    upper: float | None
    confinement: float
    tested: bool
    """Whether some tests were near it, along the same path, and it agrees with them."""
    characteristic: float | None = None
    """What 95% of specimens exceed. Only a fit with a posterior sample has it."""
    rows: list[int] = Field(default_factory=list, repr=False)
    """The tests that were near it, counted from 0. Without any, it is extrapolated."""
    measured: float | None = None
    """The median of what those tests give."""
    path_differs: bool = False
    """Whether those tests reached its stress state along another path."""


class Outliers(Settings):
    """Tests that the others contradict, and the result of a fit without them."""

    rows: list[int]
    """Counted from 0."""
    residuals: list[float | None]
    """The outliers' residuals under the fit without them. None where that fit predicts no failure."""
    misfit: float
    """The misfit of the other tests under that fit."""
    strengths: dict[str, float | None]
    """The ``uniaxial``, ``biaxial`` and ``tensile`` strengths of that fit."""


class KindMisfit(NamedTuple):
    """How closely a fit matches the tests of one kind."""

    kind: str
    tests: int
    misfit: float
    deviator_misfit: float | None
    scatter: float | None
    """The posterior's mean scatter of such specimens."""


class TabulatedTest(Settings):
    """What a table of strengths gives for one test beside its peak. Stresses are positive numbers in the fit's unit."""

    confinement: float
    """The least compressive principal stress as a pressure, or 0 if it is tensile."""
    peak: float
    """The size of the most compressive stress at failure, or 0 if none is compressive."""
    youngs_modulus: float | None = None
    poissons_ratio: float | None = None
    residual_strength: float | None = None
    """The axial stress, confinement included. Only compression tests with equal lateral stresses have it."""


class SolverError(Settings):
    """The relative error of strengths by a fit's solver, on laboratory paths and rays, against a finer one."""

    median: float | None
    worst: float | None
    """Both are None for the finest rule, whose error is unknown."""
    reference: Solver


class PosteriorSample(Settings):
    """Materials that are as probable as the tests and the prior make them, and how far to trust the sampler."""

    scaled_xi: list[list[float]] = Field(repr=False)
    scatter: list[float] = Field(repr=False)
    """For each draw, the standard deviation of ``ln r`` among specimens of the first kind in ``scatter_by_kind``."""
    scatter_by_kind: dict[str, list[float]] = Field(default_factory=dict, repr=False)
    """The same for each kind of test. It is empty if one scatter serves all."""
    r_hat: float
    """The greatest split R-hat of a parameter. Chains that agree give 1."""
    effective_size: float
    """The least effective number of draws."""
    divergences: int
    operator_error: float
    """The neural operator's RMS error against the simulator, in the change of ``ln r`` from the best fit to a draw."""

    def is_adequate(self) -> bool:
        """Whether the chains agree, and have given enough effective draws for the intervals."""
        return self.r_hat <= _GOOD_R_HAT and self.effective_size >= _GOOD_EFFECTIVE_SIZE

    def scatter_of(self, kind: str) -> list[float]:
        """Each draw's scatter for this kind of test, or for the most similar kind that was tested."""
        scatters = self.scatter_by_kind
        return scatters[nearest_kind(kind, scatters)] if scatters else self.scatter


class Meridian(Settings):
    """The axial strength under each confining pressure, with its 95% interval. All are positive numbers."""

    confinement: list[float]
    strength: list[float | None]
    lower: list[float | None]
    upper: list[float | None]


class AngleProfile(Settings):
    """The axial strength under one confinement at each angle to the bedding's normal, with its 95% interval."""

    confinement: float
    strength: list[float | None]
    lower: list[float | None]
    upper: list[float | None]


class Layering(Settings):
    """What a layered rock's fit has beside the parameters of its bedding, which end its ``scaled_xi``."""

    has_weak_plane: bool
    """False if the tests show none. The material is then isotropic."""
    test_angles_deg: list[float] = Field(repr=False)
    planes: list[tuple[float, float, float]] = Field(repr=False)
    """The convex surface of the matrix, as the neural operator gave it."""
    simulator_error: float | None
    """The RMS by which the simulator's triaxial strengths of the matrix differ from that surface's."""
    angles_deg: list[float] = Field(repr=False)
    profiles: list[AngleProfile] = Field(repr=False)
    """At those angles, under the confinements that were tested most."""


class Trace(Settings):
    """A stress-strain curve, with tension positive."""

    strain: list[float]
    stress: list[float]
    lateral_strain: list[float | None]


class CurveFit(Settings):
    """A measured curve, thinned, beside the material's. Errors are logarithms of the model's value over the test's."""

    label: str
    confinement: float
    stress_ratio: float
    rows: int
    fitted_rows: int
    misfit: float
    lateral_misfit: float | None
    peak_error: float | None
    modulus_error: float | None
    measured: Trace
    model: Trace


class Equivalents(Settings):
    """The parameters of Mohr-Coulomb, Hoek-Brown and concrete damaged plasticity that match a fit.

    Each error is the greatest relative error of strength over the range of confinement. A value is None if the
    material does not fail under the loads that define it.
    """

    confinement_range: tuple[float, float]
    cohesion: float | None = None
    friction_angle_deg: float | None = None
    mohr_coulomb_error: float | None = None
    sigma_ci: float | None = None
    m_i: float | None = None
    hoek_brown_error: float | None = None
    fb_over_fc: float | None = None
    kc: float | None = None
    dilation_angle_deg: float | None = None
    dilation_tested: bool | None = None
    """Whether lateral strains gave the structural material's angle. None if it came from the contact model."""


def finite_or_none(value: float | np.ndarray) -> float | None:
    """JSON has no infinity."""
    return float(value) if np.isfinite(value) else None
