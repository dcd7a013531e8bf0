"""Rock masses, against a published example, the criterion's closed form, and numerical least squares."""

import json
import runpy
from pathlib import Path

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma

ROCK = {"sigma_ci": 50, "m_i": 10}


def axial_strength(mass, confinement):
    return confinement + mass.sigma_ci * np.abs(mass.mb * confinement / mass.sigma_ci + mass.s) ** mass.a


def test_the_published_example(root):
    rows = runpy.run_path(root / "experiments/parts/strengths/rock_mass_example.py")["rock_mass_example"]()
    assert [round(row["computed"], 2) for row in rows] == [0.58, 47.16, 0.35, 27.61]
    assert all(row["agrees"] for row in rows)


def test_unjointed_rock_is_intact_and_the_moduli_are_at_their_midpoints():
    whole = gma.rock_mass(**ROCK, gsi=100)
    assert (whole.mb, whole.s, whole.a, whole.uniaxial_strength, whole.youngs_modulus) == (10, 1, 0.5, 50, None)
    assert gma.rock_mass(**ROCK, gsi=60, intact_modulus=1000).youngs_modulus == pytest.approx(520)
    assert gma.rock_mass(**ROCK, gsi=75, disturbance=1, intact_modulus=1000).youngs_modulus == pytest.approx(270)
    assert gma.rock_mass(**ROCK, gsi=100, disturbance=1, unit="GPa").simplified_modulus == pytest.approx(25)


@pytest.mark.parametrize("works", [{}, {"tunnel_depth": 800}, {"slope_height": 20}, {"in_situ_stress": 12}])
def test_c_and_phi_are_the_least_squares_line(works):
    mass = gma.rock_mass(**ROCK, gsi=30, disturbance=0.5, **works)
    pressure = np.linspace(-mass.tensile_strength, mass.greatest_confinement, 200_001)
    slope, intercept = np.polyfit(pressure, axial_strength(mass, pressure), 1)
    phi = np.radians(mass.friction_angle_deg)
    assert np.tan(np.pi / 4 + phi / 2) ** 2 == pytest.approx(slope, rel=1e-4)
    assert 2 * mass.cohesion * np.cos(phi) / (1 - np.sin(phi)) == pytest.approx(intercept, rel=1e-4)
    assert works or mass.global_strength == pytest.approx(intercept, rel=1e-4)


def test_a_depth_minds_the_unit():
    in_mpa = gma.rock_mass(**ROCK, gsi=45, tunnel_depth=100)
    in_psi = gma.rock_mass(sigma_ci=50 * 145.0377, m_i=10, gsi=45, tunnel_depth=100, unit="psi")
    assert in_psi.cohesion == pytest.approx(145.0377 * in_mpa.cohesion, rel=1e-5)
    assert gma.rock_mass(**ROCK, gsi=45, in_situ_stress=2.7).cohesion == pytest.approx(in_mpa.cohesion)


@pytest.mark.parametrize("gsi", [0, 10, 20, 50, 80, 100])
def test_the_index_follows_the_closed_form(gsi):
    shares, turns = np.random.default_rng(0).random(500), Rotation.random(500, 0).as_matrix()
    for disturbance, m_i in [(0, 2), (0, 10), (0.5, 50), (1, 2), (1, 25)]:
        mass = gma.rock_mass(sigma_ci=50, m_i=m_i, gsi=gsi, disturbance=disturbance)
        least = np.geomspace(1e-6 * mass.tensile_strength, 499, 500) - mass.tensile_strength
        greatest = axial_strength(mass, least)
        principal = -np.stack([greatest, least + shares * (greatest - least), least], axis=1)
        index = mass.failure_index(np.einsum("nij,nj,nkj->nik", turns, principal / 2, turns))
        np.testing.assert_allclose(2 * index.value, 1, atol=0.008 if gsi >= 20 else 0.025)
        assert not index.overstated[least < 450].any()


def test_the_index_can_be_traced_and_owns_up():
    mass, stress = gma.rock_mass(**ROCK, gsi=20), np.diag([-3.0, -1, -0.5])
    slope = jax.jit(jax.grad(lambda stress: mass.failure_index(stress).value))(stress)
    assert np.sum(slope * stress) == pytest.approx(float(mass.failure_index(stress).value))
    with pytest.warns(UserWarning, match="beyond the criterion's range"):
        assert mass.failure_index(np.diag([-601.0, -600, -600])).overstated


def test_the_material_peaks_on_the_criterion_and_survives_its_file(tmp_path):
    mass = gma.rock_mass(**ROCK, gsi=20, intact_modulus=20000)
    gma.save_material(mass.material(), tmp_path / "mass.json")
    material = gma.load_material(tmp_path / "mass.json")
    assert (material.fc, material.youngs_modulus) == (mass.uniaxial_strength, mass.youngs_modulus)
    assert material.ft == pytest.approx(mass.tensile_strength, rel=0.005)
    assert material.largest_element == pytest.approx(15000)
    assert {source.standing for source in material.basis.sources.values()} == {"assumed"}
    for pressure in (0, 0.5, 5, 25):
        curve = material.compression_curve(pressure)
        assert -curve.stress.min() == pytest.approx(axial_strength(mass, pressure), rel=0.005)
    assert mass.material(fc=2 * material.fc).ft == pytest.approx(2 * material.ft)
    with pytest.raises(gma.InputError, match="simplified formula gives 669"):
        gma.rock_mass(**ROCK, gsi=20).material()


@pytest.mark.long
def test_a_poor_mass_is_loaded_from_the_stress_in_the_ground():
    mass = gma.rock_mass(**ROCK, gsi=20, intact_modulus=20000)
    stages = [gma.Stage(strain={"11": -0.06}, steps=120)]
    curve = mass.material().run_programme(stages, element_length=1000, initial_stress=-5 * np.eye(3))
    np.testing.assert_allclose(-curve.stress[60:, 0, 0], axial_strength(mass, 5), rtol=0.01)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"gsi": None}, "needs gsi"),
        ({"gsi": 101}, "from 0 to 100"),
        ({"gsi": np.nan}, "gsi"),
        ({"disturbance": -0.1}, "undisturbed"),
        ({"m_i": None}, "both sigma_ci and m_i"),
        ({"sigma_ci": -50}, "positive"),
        ({"tunnel_depth": 0}, "positive"),
        ({"tunnel_depth": 10, "slope_height": 10}, "Keep one"),
        ({"tunnel_depth": 10, "unit_weight": 0.027}, "kN/m³"),
        ({"unit_weight": 25}, "leave it out"),
        ({"tunnel_depth": 10, "unit": "fc"}, "no known unit"),
    ],
)
def test_mistakes_are_refused(given, words):
    with pytest.raises(gma.InputError, match=words):
        gma.rock_mass(**ROCK | {"gsi": 50} | given)


def test_a_fit_gives_the_intact_rock(fit):
    mass, intact = gma.rock_mass(fit, gsi=60), gma.design_values(fit)
    assert (mass.sigma_ci, mass.m_i, mass.unit) == (intact.sigma_ci.value, intact.m_i.value, "MPa")
    assert mass.youngs_modulus == pytest.approx(0.52 * fit.youngs_modulus)
    assert gma.rock_mass(fit, gsi=60, sigma_ci=7).sigma_ci == 7
    with pytest.warns(UserWarning, match="No test was confined"):
        gma.rock_mass(fit.changed(tested=[state.changed(tests=0) for state in fit.tested]), gsi=60)
    with pytest.raises(gma.InputError, match="concrete"):
        gma.rock_mass(fit.changed(prior=gma.load_prior("concrete")), gsi=60)


def test_the_commands_take_a_rock_mass(gma_cli, fit):
    gma.save_fit(fit, "fit.json")
    mass = gma.rock_mass(fit, gsi=40, disturbance=0.5)
    axial = axial_strength(mass, 1.0)
    Path("field.csv").write_text(f"S11,S22,S33,S12,S13,S23\n{-axial},-1,-1,0,0,0\n")
    jointing, field = ("--gsi", 40, "--disturbance", 0.5), ("field.csv", "--sign", "tension-positive", "--out", "o.csv")
    assert "empirical" in gma_cli("material", "fit.json", *jointing).stdout
    for source in (("fit.json", *field, *jointing), ("material.json", *field)):
        result = gma_cli("assess", *source, "--json")
        summary = json.loads(result.stdout)
        assert (summary["greatest_index"], summary["share_untested"]) == (pytest.approx(1, abs=0.005), 1)
        assert "empirical" in result.stderr
    refused = {
        "Give --gsi too": ("report", "fit.json", "--disturbance", 1),
        "concrete grade": ("material", "C30/37", "--gsi", 50),
        "intact rock's fit": ("assess", "material.json", *field, "--gsi", 50),
        "is concrete": ("calibrate", "--example", "--material", "concrete", "--gsi", 50),
        "no known unit": ("calibrate", "--example", "--material", "rock", "--gsi", 50, "--tunnel-depth", 9),
    }
    for words, command in refused.items():
        result = gma_cli(*command)
        assert (result.exit_code, words in result.stderr, "Calibrating" in result.stderr) == (2, True, False)
