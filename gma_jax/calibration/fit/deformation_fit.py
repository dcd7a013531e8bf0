"""The deformation of a structural material, fitted to curves and residual strengths under a prior."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from gma_jax.calibration.descent import Objective, descend, slopes_by_differences
from gma_jax.calibration.problem.curve_targets import CurveTarget, CurveTargets
from gma_jax.calibration.problem.scatter import Cost
from gma_jax.calibration.records import CurveFit, TabulatedTest
from gma_jax.laboratory import MeasuredCurve
from gma_jax.micromechanics import AxialCurves
from gma_jax.structural import (
    DILATION_WORK,
    GREATEST_POISSONS_RATIO,
    CurveMisfit,
    Deformation,
    Material,
    SpecimenCurve,
    compression_test,
    stress_difference,
)

# The prior is normal in the logarithm of each parameter, or in its logit if it has a ceiling, with these deviations.
_DEVIATIONS = {"youngs_modulus": 0.3, "poissons_ratio": 0.5, "compaction": 0.5, "elastic_limit_decay": 2.0}
_USUAL_DEVIATION, _SEARCHED_DEVIATIONS = 1.0, 5
_CEILINGS = {"poissons_ratio": GREATEST_POISSONS_RATIO, "elastic_limit": 1.0, "dilatancy": 3 * DILATION_WORK}
# A misfit of this size in one test costs as much as one deviation from the prior.
_SCATTER = {"stress": 0.01, "lateral": 0.025, "unloading": 0.01, "residual": 0.03}
# An unloading counts once the load has fallen by this share of the peak's.
_UNLOADED = 0.03
# The probe for slopes is in deviations of the prior.
_ITERATIONS, _PROBE = 30, 0.02


class Unloading(NamedTuple):
    """Each row on a loop: the strain at which the loop began, and the stress and strain that it has recovered."""

    turn: np.ndarray
    stress: np.ndarray
    strain: np.ndarray

    @classmethod
    def of(cls, curve: MeasuredCurve, up_to_peak: bool) -> Self:
        """A stress that falls past the peak and never returns is a snap-back, and no unloading."""
        strain, load = -curve.axial_strain, -curve.axial_stress - curve.confinement
        is_new = strain >= np.maximum.accumulate(strain)
        turn = np.maximum.accumulate(np.where(is_new, np.arange(len(strain)), 0))
        later = np.maximum.accumulate(load[::-1])[::-1]
        drop = _UNLOADED * load[curve.peak]
        rows = np.flatnonzero(~is_new & (load[turn] - load > drop))
        regained = np.isin(turn[rows], turn[rows][later[rows] - load[rows] > drop])
        rows = rows[regained & ((turn[rows] < curve.peak) | (not up_to_peak))]
        return cls(strain[turn[rows]], load[turn[rows]] - load[rows], strain[turn[rows]] - strain[rows])


@dataclass(frozen=True, eq=False)
class Evidence:
    """The compression tests that a deformation is fitted to, with the surface's stress difference in each."""

    curves: CurveTargets
    differences: list[float]
    unloadings: list[Unloading]
    residuals: np.ndarray
    """(tests, 4) The confinement, that stress difference, and the measured peak and residual strengths, over fc."""

    @classmethod
    def of(cls, material: Material, curves: list[CurveFit], table: list[TabulatedTest], up_to_peak: bool) -> Self:
        measured = [curve for curve in map(as_measured, curves) if is_usable(material, curve)]
        fc, targets = material.fc, [CurveTarget.of(curve, up_to_peak) for curve in measured]
        residuals = [
            (test.confinement / fc, stress_difference(material, test.confinement), test.peak / fc, strength / fc)
            for test in table
            if (strength := test.residual_strength) is not None and test.confinement > 0
        ]
        return cls(
            CurveTargets.of(targets, [None] * len(targets)),
            [stress_difference(material, curve.confinement, curve.stress_ratio) for curve in measured],
            [Unloading.of(curve, up_to_peak) for curve in measured],
            np.reshape(residuals, (-1, 4)),
        )

    def simulate(self, material: Material) -> list[SpecimenCurve]:
        """With strains from each test's own zero."""
        curves = []
        for target, difference in zip(self.curves.targets, self.differences, strict=True):
            whole = compression_test(material, target.curve.confinement, target.curve.stress_ratio, difference)
            strain, stress, lateral, modulus = (values[0 if target.starts_unloaded else 1 :] for values in whole)
            curves.append(SpecimenCurve(strain - strain[0], stress, lateral - lateral[0], modulus))
        return curves

    def errors(self, material: Material) -> dict[str, list[np.ndarray]]:
        """Of each kind, one array for each test."""
        curves = self.simulate(material)
        stress, lateral = self.curves.errors([AxialCurves(*(rows[None] for rows in curve[:3])) for curve in curves])
        confinement, difference, peak, residual = self.residuals.T
        left = confinement + difference * material.deformation.share(np.inf, confinement)
        return {
            "stress": [rows[0] for rows in stress],
            "lateral": [rows[0] for rows in lateral],
            "unloading": [self._unloading_errors(index, curve) for index, curve in enumerate(curves)],
            "residual": list(((left - residual) / peak)[:, None]),
        }

    def misfits(self, material: Material) -> list[CurveMisfit]:
        """As a fit measures its own."""
        errors, found = self.errors(material), []
        lateral = dict(zip(self.curves.with_lateral, errors["lateral"], strict=True))
        for index, (target, curve) in enumerate(zip(self.curves.targets, self.simulate(material), strict=True)):
            found.append(
                CurveMisfit(
                    label=target.curve.label,
                    misfit=target.misfit(curve.strain, curve.stress),
                    lateral_misfit=rms(lateral.get(index, ())),
                    unloading_misfit=rms(errors["unloading"][index]),
                )
            )
        return found

    def _unloading_errors(self, index: int, model: SpecimenCurve) -> np.ndarray:
        (turn, stress, strain), curve = self.unloadings[index], self.curves.targets[index].curve
        recovered = stress / np.interp(turn, -model.strain, model.unloading_modulus)
        return (recovered - strain) / abs(curve.axial_strain[curve.peak])


def fit_deformation(centre: Material, evidence: Evidence, free: list[str]) -> Material:
    """The most probable values of the ``free`` parameters, under a prior about those of ``centre``."""
    if not free:
        return centre

    def terms_at(point: np.ndarray) -> np.ndarray:
        deviations = _SEARCHED_DEVIATIONS * (2 * point - 1)
        errors = evidence.errors(_moved(centre, free, deviations))
        parts = [rows / (_SCATTER[kind] * np.sqrt(rows.size)) for kind in errors for rows in errors[kind] if rows.size]
        return np.concatenate([deviations, *parts])

    def terms(points: np.ndarray) -> np.ndarray:
        return np.array([terms_at(point) for point in points])

    def slopes(points: np.ndarray, values: np.ndarray, _: object) -> np.ndarray:
        return slopes_by_differences(terms, points, values, _PROBE * np.eye(len(free))[None], width, 1)

    start, width = np.full((1, len(free)), 0.5), 2 * _SEARCHED_DEVIATIONS
    best = descend(Objective(terms, Cost.of([], terms(start).size), width, slopes), start, _ITERATIONS).points[0]
    return _moved(centre, free, _SEARCHED_DEVIATIONS * (2 * best - 1))


def as_measured(curve: CurveFit) -> MeasuredCurve:
    """The rows that a fit has kept of a curve."""
    rows = (curve.measured.strain, curve.measured.stress, curve.measured.lateral_strain)
    strain, stress, lateral = (np.array(values, float) for values in rows)
    return MeasuredCurve(curve.label, strain, stress, lateral, curve.confinement, curve.stress_ratio)


def is_usable(material: Material, curve: MeasuredCurve) -> bool:
    """Whether it is a triaxial or biaxial test in compression, which has a closed form."""
    is_compressed = curve.axial_stress[curve.peak] < -curve.confinement
    has_closed_form = 0 <= curve.stress_ratio <= 1 and not curve.stress_ratio * curve.confinement
    return bool(is_compressed and has_closed_form and stress_difference(material, curve.confinement) > 0)


def rms(values: "np.ndarray | list[float] | tuple[()]") -> float | None:
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else None


def _moved(centre: Material, names: list[str], deviations: np.ndarray) -> Material:
    """Softening counts from the steepest that has no snap-back, so that no material has one."""
    laws = centre.deformation
    values = laws._asdict() | {"youngs_modulus": centre.youngs_modulus, "poissons_ratio": centre.poissons_ratio}
    values["softening_shear"] -= laws.least_softening_shear
    for name, deviation in zip(names, deviations, strict=True):
        shift = deviation * _DEVIATIONS.get(name, _USUAL_DEVIATION)
        ceiling = _CEILINGS.get(name)
        values[name] = (
            ceiling * scipy.special.expit(scipy.special.logit(values[name] / ceiling) + shift)
            if ceiling
            else values[name] * np.exp(shift)
        )
    modulus, ratio = float(values.pop("youngs_modulus")), float(values.pop("poissons_ratio"))
    values["strut_strain"] *= modulus / centre.youngs_modulus
    laws = Deformation(*map(float, values.values()))
    laws = laws._replace(softening_shear=float(laws.softening_shear + laws.least_softening_shear))
    return replace(centre, youngs_modulus=modulus, poissons_ratio=ratio, deformation=laws)
