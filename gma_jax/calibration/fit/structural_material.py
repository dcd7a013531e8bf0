"""A fit as a structural material: its surface, what its tests say of the deformation, and a prior for the rest."""

from dataclasses import replace
from typing import Any

import numpy as np

from gma_jax.calibration.fit.deformation_fit import Evidence, as_measured, fit_deformation, is_usable, rms
from gma_jax.calibration.fit.record import FitRecord
from gma_jax.errors import InputError
from gma_jax.structural import (
    FARTHEST,
    Basis,
    Material,
    Source,
    StructuralPrior,
    as_number,
    check_numbers,
    check_values,
    concrete_prior,
    rock_prior,
    strength_along,
)
from gma_jax.tables import conversion_factor

# The parameters that each part of the deformation frees, once it is tested.
PARTS = {
    "hardening": ["elastic_limit", "peak_shear"],
    "softening": ["softening_shear"],
    "confinement": ["elastic_limit_decay", "peak_shear_gain", "softening_gain"],
    "residual_strength": ["residual_confinement"],
    "dilation": ["compaction", "dilatancy", "dilatancy_confinement"],
    "unloading": ["stiffness_loss"],
    "struts": [],
}
# A curve shows softening once its load has fallen by this share.
_SOFTENED = 0.05

Sourced = dict[str, tuple[float, Source]]


def structural_material(fit: FitRecord, planes: np.ndarray, overrides: dict[str, Any]) -> Material:
    """``planes`` are the fit's convex surface, and ``overrides`` that are None were not given."""
    given = {name: as_number(value, name) for name, value in overrides.items() if value is not None}
    fc, ft = (strength_along(planes, direction) for direction in ((-1, 0, 0), (0, 0, 1)))
    if max(fc, ft) * np.abs(planes[:, 0]).max() > FARTHEST / 2:
        raise InputError("This fit does not fail in uniaxial compression and tension. Calibrate with --material.")
    prior = prior_of(fit, fc)
    known = {"fc": (fc, _source_of(fit, "uniaxial")), "ft": (ft, _source_of(fit, "tensile"))}
    known |= prior.values | measured_elasticity(fit)
    known |= {name: (value, Source(standing="given")) for name, value in given.items() if name != "fc"}
    if "youngs_modulus" not in known:
        raise InputError(
            "Strengths alone do not fix strains. Give Young's modulus, or calibrate with curves or moduli."
        )

    values: dict[str, Any] = {name: value for name, (value, _) in known.items()}
    values.setdefault("fracture_energy", 1.0)
    check_values(values)
    deformation = prior.deformation(fc / values["youngs_modulus"])
    centre = Material(**values, deformation=deformation, planes=planes * fc, unit=fit.unit)
    evidence = Evidence.of(centre, fit.curves, fit.tabulated, fit.up_to_peak)
    tested = _tested_parts(evidence) | _tested_elasticity(evidence, known)
    material = fit_deformation(centre, evidence, [name for part in tested for name in PARTS.get(part, [part])])

    sources = {name: source for name, (_, source) in known.items()}
    if "fc" in given:
        scaled_ft = given.get("ft", material.ft * given["fc"] / fc)
        material, sources["fc"] = replace(material, fc=given["fc"], ft=scaled_ft), Source(standing="given")
    if "fracture_energy" not in known:
        energy = prior.characteristic_length * material.ft**2 / material.youngs_modulus
        note = f"Hillerborg's characteristic length is taken as {prior.characteristic_length:g} mm"
        material, sources["fracture_energy"] = (
            replace(material, fracture_energy=energy),
            Source(standing="assumed", note=note),
        )
    check_numbers(material)
    sources["surface"] = _source_of(fit, "biaxial")
    sources |= dict.fromkeys(PARTS, Source(standing="assumed", note=prior.name))
    sources |= {part: Source(standing="tested", note=note) for part, note in tested.items()}
    return replace(material, basis=_basis(fit, material, sources))


def with_bedding(matrix: Material, fit: FitRecord) -> Material:
    """A layered rock's material, which has no orientation yet. If the tests showed no weak plane, it does nothing."""
    assert fit.layering is not None
    angles = len(set(fit.layering.test_angles_deg))
    sources = dict(matrix.basis.sources, bedding=Source(standing="tested", note=f"Fitted to tests at {angles} angles"))
    strengths = fit.strengths()
    is_across = (strengths.states.pulled > 0) & (np.abs(strengths.paths[1][strengths.paths[2], 5]) > 0.8)
    sources["bedding_tension"] = (
        sources["bedding"] if is_across.any() else Source(standing="assumed", note="Typical rock")
    )
    return replace(matrix, bedding=fit.bedding, basis=matrix.basis.changed(sources=sources))


def prior_of(fit: FitRecord, fc: float) -> StructuralPrior:
    """Any material that was not calibrated as concrete is taken for a rock."""
    return concrete_prior(fc, conversion_factor(fit.unit or "", "Pa")) if fit.is_concrete() else rock_prior()


def knows_modulus(fit: FitRecord) -> bool:
    """Whether Young's modulus was given to the calibration or measured."""
    return "youngs_modulus" in measured_elasticity(fit)


def _source_of(fit: FitRecord, strength: str) -> Source:
    found = fit.implied.get(strength)
    if found is not None and found.tested:
        return Source(standing="tested", note="The fitted failure surface")
    reason = "which differs from the tests" if found is not None and found.rows else "extrapolated"
    return Source(standing="assumed", note=f"The fitted failure surface, {reason}")


def measured_elasticity(fit: FitRecord) -> Sourced:
    """What was given to the calibration, or else the table's mean, or else the modulus of the curves."""
    found: Sourced = {}
    if fit.youngs_modulus is not None:
        found["youngs_modulus"] = fit.youngs_modulus, Source(standing="tested", note="The fit's curves")
    for name in ("youngs_modulus", "poissons_ratio"):
        if values := [value for test in fit.tabulated if (value := getattr(test, name)) is not None]:
            found[name] = (
                float(np.mean(values)),
                Source(standing="tested", note=f"The mean of {len(values)} in the table"),
            )
    held = {name for name, (low, high) in fit.intervals.items() if low == high}
    if fit.youngs_modulus is not None and ("youngs_modulus" not in fit.parameters or "youngs_modulus" in held):
        found["youngs_modulus"] = fit.youngs_modulus, Source(standing="given")
    if "P3" in held:
        found["poissons_ratio"] = fit.poissons_ratio, Source(standing="given")
    return found


def _tested_parts(evidence: Evidence) -> dict[str, str]:
    """Each part that some test shows, and those tests."""
    curves = [target.curve for target in evidence.curves.targets]
    softened = [
        curve
        for curve, target in zip(curves, evidence.curves.targets, strict=True)
        if (load := -curve.axial_stress - curve.confinement)[target.rows[-1]] < (1 - _SOFTENED) * load[curve.peak]
    ]
    counts = {
        "hardening": len(curves),
        "softening": len(softened),
        "confinement": sum(curve.confinement > 0 for curve in curves),
        "residual_strength": sum(curve.confinement > 0 for curve in softened) + len(evidence.residuals),
        "dilation": len(evidence.curves.with_lateral),
        "unloading": sum(len(unloading.turn) > 0 for unloading in evidence.unloadings),
    }
    return {part: _fitted_to(count) for part, count in counts.items() if count}


def _tested_elasticity(evidence: Evidence, known: Sourced) -> dict[str, str]:
    counts = {"youngs_modulus": len(evidence.curves), "poissons_ratio": len(evidence.curves.with_lateral)}
    return {name: _fitted_to(count) for name, count in counts.items() if count and known[name][1].standing != "given"}


def _fitted_to(count: int) -> str:
    return f"Fitted to {count} test{'s' * (count != 1)}"


def _basis(fit: FitRecord, material: Material, sources: dict[str, Source]) -> Basis:
    curves = Evidence.of(material, fit.curves, [], fit.up_to_peak).misfits(material)
    unused = [curve.label for curve in fit.curves if not is_usable(material, as_measured(curve))]
    doubt = "The deformation is fitted to triaxial and biaxial compression alone, so these curves were not used: "
    return Basis(
        name=f"Calibrated {fit.prior.name if fit.prior else 'material'}",
        sources=sources,
        curves=curves,
        curve_misfit=rms([curve.misfit for curve in curves]),
        lateral_misfit=rms([curve.lateral_misfit for curve in curves if curve.lateral_misfit is not None]),
        tested=fit.tested,
        warnings=[doubt + ", ".join(unused) + "."] if unused else [],
    )
