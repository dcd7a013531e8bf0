"""The deformation of a structural material from a fit's tests. The shipped surface spares a simulation."""

from dataclasses import replace

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.fit.deformation_fit import Unloading
from gma_jax.calibration.fit.fit import own_material
from gma_jax.calibration.fit.structural_material import structural_material
from gma_jax.calibration.records import CurveFit, TabulatedTest, Trace
from gma_jax.structural.priors import rock_prior

ROCK = rock_prior().deformation(1.0)
CHANGES = {
    "peak_shear": 0.4,
    "softening_shear": 4.0,
    "residual_confinement": 0.25,
    "stiffness_loss": 0.4,
    "dilatancy": 1.5,
}
TRUTH = replace(gma.concrete(fc=80, youngs_modulus=25000), poissons_ratio=0.15, deformation=ROCK._replace(**CHANGES))
PLANES = TRUTH.planes / 80


@pytest.fixture(scope="module")
def rock(fixtures):
    """A fit to strengths alone, in MPa."""
    fit = gma.load_fit(fixtures / "formats" / "2" / "fit.json")
    return fit.model_copy(update={"prior": gma.load_prior("rock"), "unit": "MPa", "youngs_modulus": None})


def logged(confinement, loop_at=None):
    """A test on the true material, perhaps with one loop to half its load."""
    curve = TRUTH.compression_curve(confinement)
    strain = np.linspace(0, 3 * curve.strain[curve.stress.argmin()], 90)
    stress, lateral, modulus = (np.interp(-strain, -curve.strain, values) for values in curve[1:])
    if loop_at:
        relief = -(stress[loop_at] + confinement) * np.array([0.2, 0.35, 0.5, 0.3, 0.1])
        rows = strain[loop_at] + relief / modulus[loop_at], stress[loop_at] + relief, np.nan * relief
        strain, stress, lateral = (
            np.insert(*pair) for pair in zip((strain, stress, lateral), [loop_at + 1] * 3, rows, strict=True)
        )
    return gma.MeasuredCurve(f"{confinement} MPa", strain, stress, lateral, confinement)


def with_curves(fit, *curves):
    def stored(curve):
        lateral = [None if np.isnan(value) else value for value in curve.lateral_strain]
        trace = Trace(strain=curve.axial_strain, stress=curve.axial_stress, lateral_strain=lateral)
        unknown = dict.fromkeys(("lateral_misfit", "peak_error", "modulus_error")) | {
            "rows": 0,
            "fitted_rows": 0,
            "misfit": 0,
        }
        return CurveFit(
            label=curve.label, confinement=curve.confinement, stress_ratio=0, measured=trace, model=trace, **unknown
        )

    modulus = {"youngs_modulus": 30000.0, "parameters": fit.parameters | {"youngs_modulus": 30000.0}}
    return fit.model_copy(update={"curves": list(map(stored, curves))} | modulus)


def standings(material, standing):
    return {name for name, source in material.basis.sources.items() if source.standing == standing}


def test_curves_with_loops_recover_their_material(rock):
    material = structural_material(with_curves(rock, logged(0, 36), logged(5, 45), logged(20, 45)), PLANES, {})
    assert material.youngs_modulus == pytest.approx(25000, rel=0.03)
    # The prior's is 0.25, and lateral strains are mostly plastic.
    assert material.poissons_ratio == pytest.approx(0.15, abs=0.04)
    assert {name: getattr(material.deformation, name) for name in CHANGES} == pytest.approx(CHANGES, rel=0.2)
    assert max(material.basis.curve_misfit, material.basis.curves[0].unloading_misfit) < 0.005
    assert standings(material, "assumed") >= {"struts", "fracture_energy"}
    assert standings(material, "tested") >= {"softening", "residual_strength", "dilation", "unloading"}


def test_what_no_test_shows_stays_at_the_prior(rock):
    axial_only = replace(logged(0), lateral_strain=np.full(90, np.nan))
    material = structural_material(with_curves(rock, axial_only), PLANES, {})
    held = ("dilatancy", "stiffness_loss", "peak_shear_gain", "residual_confinement")
    assert [getattr(material.deformation, name) for name in held] == [getattr(ROCK, name) for name in held]
    assert standings(material, "assumed") >= {
        "dilation",
        "unloading",
        "confinement",
        "residual_strength",
        "poissons_ratio",
    }


def test_a_snap_back_is_no_unloading_and_leaves_a_usable_material(rock):
    strain, stress = -1e-3 * np.array([0, 1, 2, 3, 3.2, 3, 2.8, 3.3, 4]), -np.array([0.0, 25, 50, 75, 80, 50, 10, 5, 4])
    brittle = gma.MeasuredCurve("brittle", strain, stress, np.nan * strain)
    assert len(Unloading.of(brittle, up_to_peak=False).turn) == 0
    assert structural_material(with_curves(rock, brittle), PLANES, {}).largest_element >= 100


def test_a_tables_moduli_and_residual_strengths_are_used(rock):
    def test(confinement, modulus):
        stress = TRUTH.compression_curve(confinement).stress
        return TabulatedTest(
            confinement=confinement, peak=-stress.min(), youngs_modulus=modulus, residual_strength=-stress[-1]
        )

    fit = rock.model_copy(update={"tabulated": [test(5, 20000), test(10, None), test(20, 24000)]})
    material = structural_material(fit, PLANES, {})
    assert material.youngs_modulus == 22000
    assert material.deformation.residual_confinement == pytest.approx(0.25, rel=0.05)
    assert standings(material, "tested") >= {"youngs_modulus", "residual_strength"}


def test_overrides_are_held_exactly(rock):
    given = {
        "fc": 70,
        "ft": 4,
        "youngs_modulus": 28000,
        "poissons_ratio": 0,
        "fracture_energy": 0.05,
        "specimen_length": 76,
    }
    material = structural_material(with_curves(rock, logged(5)), PLANES, given)
    assert {name: getattr(material, name) for name in given} == given
    assert standings(material, "given") == set(given)


def test_a_rock_needs_a_modulus_and_a_concrete_takes_the_codes_in_its_own_unit(rock):
    with pytest.raises(gma.InputError, match="Give Young's modulus"):
        structural_material(rock, PLANES, {})
    assert own_material(rock, None) is None
    concrete, expected = (
        rock.model_copy(update={"prior": gma.load_prior("concrete"), "unit": "kPa"}),
        gma.concrete(fc=80),
    )
    material = structural_material(concrete, PLANES / 1000, {})
    assert (material.youngs_modulus, material.fracture_energy) == pytest.approx(
        (1000 * expected.youngs_modulus, 1000 * expected.fracture_energy)
    )


def test_a_curve_in_tension_is_named_as_unused(rock):
    pulled = gma.MeasuredCurve("pulled", 1e-4 * np.arange(4), np.array([0, 2.5, 5, 3]), np.full(4, np.nan))
    basis = structural_material(with_curves(rock, pulled, logged(0)), PLANES, {}).basis
    assert [curve.label for curve in basis.curves] == ["0 MPa"]
    assert basis.warnings[0].endswith("not used: pulled.")
