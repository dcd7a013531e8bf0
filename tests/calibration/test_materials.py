"""Calibration with a material: priors, what the fit predicts, and the fit as one object."""

import jax
import numpy as np
import pytest

import gma_jax as gma
from gma_jax import Stage, plots
from gma_jax.calibration.advice.caveats import about_jumps, caveats
from gma_jax.calibration.descent import change_beside_jumps
from gma_jax.data.prior import material_of, shape_of
from gma_jax.micromechanics.strength.convergence import measure_convergence

pytestmark = pytest.mark.long
TRIAXIAL = -np.array([[78, 0, 0], [120, 5, 5], [150, 10, 10], [196, 20, 20], [235, 30, 30]])


def laboratory(pairs):
    return -np.array([[[s3, s3, s3], [s2, s2, s3]] for s2, s3 in pairs], float)


@pytest.fixture(scope="module")
def standard(concrete):
    return gma.calibrate(concrete, material="concrete", youngs_modulus=1)


@pytest.fixture(scope="module")
def rock():
    return gma.calibrate(TRIAXIAL, material="rock")


def test_biaxial_tests_of_concrete_predict_its_confined_strength(standard):
    assert standard.misfit < 0.03
    pressures = np.array([0.05, 0.1, 0.2, 0.4, 0.6, 1])
    fc = standard.implied["uniaxial"].value
    stress = standard.failure_stress(
        [-1, 0, 0], fc * np.array(laboratory(zip(pressures, pressures, strict=True)))
    ).stress
    assert fc == pytest.approx(1, rel=0.05)
    np.testing.assert_allclose(-stress[:, 0] / fc, 1 + 3.7 * pressures**0.86, rtol=0.07)
    assert standard.failure_stress([-1, -1, -1]).status == gma.Status.INTACT
    assert not any("confinement" in warning for warning in standard.warnings)


def test_the_stored_error_is_that_of_the_final_material(standard):
    solvers = (standard.solver, standard.solver_error.reference)
    measured = measure_convergence(standard.scaled_xi, "consistent", gma.BONDED_LAW, "peak", standard.solver.order)
    assert (measured.solver, measured.reference) == solvers
    assert standard.solver_error.worst == pytest.approx(measured.worst_error, rel=1e-6)


def test_a_jump_on_one_side_does_not_widen_an_interval():
    ahead, behind = np.array([[0.05, 2.0, 0.04], [-0.03, -0.03, 1.5]])
    np.testing.assert_allclose(change_beside_jumps(ahead, behind, 0.2), [0.04, 0.03, 0.04])


def test_concrete_has_the_curves_of_concrete(standard):
    fc, ft = standard.implied["uniaxial"].value, standard.implied["tensile"].value
    compression = standard.run_programme([Stage(strain={"11": -12}, steps=400)])
    peak_strain = -compression.failure_strain[0, 0]
    assert -compression.failure_stress[0, 0] == pytest.approx(fc, rel=3e-3)
    assert 1.5 < peak_strain / fc < 2.8
    assert 0.2 < np.interp(4 * peak_strain, -compression.strain[:, 0, 0], -compression.stress[:, 0, 0]) / fc < 0.7
    tension = standard.run_programme([Stage(strain={"11": 50 * ft}, steps=400)])
    pulled = np.asarray(tension.stress[:, 0, 0])
    assert tension.failure_strain[0, 0] < 2 * ft
    assert np.all(np.diff(pulled[pulled.argmax() :]) < 0)


def test_a_fit_agrees_with_itself(rock, tmp_path):
    gma.save_fit(rock, tmp_path / "fit.json")
    fit = gma.load_fit(tmp_path / "fit.json")
    assert fit == rock
    assert (fit.law, fit.tangent, fit.loading, fit.strength) == ("bonded", "consistent", "laboratory", "peak")
    found = fit.failure_stress([-1, 0, 0], TRIAXIAL[:, None, 2:] * np.ones(3))
    np.testing.assert_allclose(np.log(found.radius / np.linalg.norm(TRIAXIAL, axis=1)), fit.residuals, atol=1e-3)
    np.testing.assert_allclose(fit.residuals_on(TRIAXIAL), fit.residuals, atol=1e-12)
    confine = Stage(stress=dict.fromkeys(("11", "22", "33"), -10), steps=1)
    curve = fit.run_programme([confine, Stage(strain={"11": -0.05}, steps=100)], youngs_modulus=30000)
    assert curve.failure_stress[0, 0] == pytest.approx(float(found.stress[2, 0]), rel=5e-3)
    with pytest.raises(gma.InputError, match="Give youngs_modulus"):
        fit.run_programme([confine])
    with pytest.warns(UserWarning, match="kPa were converted to MPa"):
        residuals = fit.changed(unit="MPa").residuals_on(gma.Points(1000 * TRIAXIAL, "kPa"))
    np.testing.assert_allclose(residuals, fit.residuals, atol=1e-9)


def test_a_fit_works_under_vmap(rock):
    directions, solver = np.array([[-1.0, 0, 0], [0, 1, 0]]), gma.Solver(order=11)
    mapped = jax.vmap(lambda direction: rock.failure_stress(direction, solver=solver).radius)(directions)
    np.testing.assert_allclose(mapped, [rock.implied[name].value for name in ("uniaxial", "tensile")], rtol=0.2)


def test_five_points_give_a_sensible_rock_and_say_what_they_leave_open(rock):
    uniaxial, biaxial, tensile = (rock.implied[name] for name in ("uniaxial", "biaxial", "tensile"))
    assert rock.misfit < 0.03
    assert 6 < uniaxial.value / tensile.value < 25
    assert 0.9 < biaxial.value / uniaxial.value < 1.6
    assert [name for name, found in rock.implied.items() if found.tested] == ["uniaxial", "confined"]
    assert tensile.upper / tensile.lower > 1.5 * uniaxial.upper / uniaxial.lower
    assert {state.name: (state.tests, state.confinement) for state in rock.tested if state.tests} == {
        "uniaxial compression": (1, None),
        "triaxial compression": (4, (5, 30)),
    }
    assert any("tension comes from the prior for rock" in warning for warning in rock.warnings)


@pytest.mark.long
def test_a_fitted_rock_still_fails_well_beyond_its_tests():
    """So steep a rise is matched most closely by a material that locks up."""
    pairs = np.array([(0, 0, 50), (8, 0, 75), (3, 3, 95), (12, 3, 120), (6, 6, 140), (20, 6, 175)])
    fit = gma.calibrate(-pairs[:, ::-1], material="rock", effort=0.25)
    via = laboratory([(level, level) for level in (6, 50, 120)])
    compression, extension = (fit.failure_stress(way, via).stress[:, 0] for way in ([-1, 0, 0], [-1, -1, 0]))
    np.testing.assert_allclose(extension / compression, 1.2, atol=0.5)


def test_a_leap_to_a_second_peak_is_named(rock):
    frictional = rock.changed(scaled_xi=[4.1, -23.7, 0.27, 204, 43, 238, 52, 0.7, 0.48, 4.8, 0.4])
    assert [warning[:24] for warning in about_jumps(frictional)] == [
        "In triaxial compression,",
        "In triaxial extension, t",
    ]
    assert not list(about_jumps(rock))


@pytest.mark.parametrize(
    ("worst", "words"), [(0.012, "difference is 1.20%"), (1.0, "only one of the two finds failure")]
)
def test_a_path_that_fails_under_one_rule_alone_is_not_given_as_a_percentage(rock, worst, words):
    warnings = caveats(rock.changed(solver_error=rock.solver_error.changed(worst=worst)))
    (warning,) = (warning for warning in warnings if "finer quadrature rule" in warning)
    assert words in warning


def test_fifty_points_overrule_the_prior(rock):
    """A rock far weaker in tension, and far less helped by confinement, than the prior expects."""
    truth = rock.changed(scaled_xi=(np.array(rock.scaled_xi) * [0.3, 1, 1, 3, 3, 1, 0.4, 0.8, 1, 1, 1]).tolist())
    uniaxial, random = float(truth.failure_stress([-1, 0, 0]).radius), np.random.default_rng(0)

    def tests(count):
        least = uniaxial * 0.4 * random.random(count) ** 2
        via = laboratory(zip(least + uniaxial * random.random(count) ** 2, least, strict=True))
        return np.vstack([truth.failure_stress([-1, 0, 0], via).stress, truth.failure_stress([[0, 0, 1]] * 3).stress])

    fit, unseen = gma.calibrate(tests(47), material="rock"), tests(30)
    assert np.abs(rock.residuals_on(unseen)).max() > 0.3
    assert np.abs(fit.residuals_on(unseen)).max() < 0.03


@pytest.mark.long
def test_units_and_seeds_do_not_change_the_material(rock):
    other = gma.calibrate(1000 * TRIAXIAL, material="rock", seed=1)
    assert other.misfit == pytest.approx(rock.misfit, abs=2e-3)
    for name in ("uniaxial", "biaxial", "tensile"):
        found = rock.implied[name]
        assert other.implied[name].value / 1000 == pytest.approx(found.value, abs=(found.upper - found.lower) / 8)


def test_constraints_hold_under_a_prior():
    fit = gma.calibrate(TRIAXIAL, material="rock", poissons_ratio=0.22, bounds={"n_bond": (0.85, 0.95)}, effort=0.1)
    assert fit.poissons_ratio == pytest.approx(0.22)
    assert fit.intervals["P3"][0] == fit.intervals["P3"][1]
    assert 0.85 <= fit.intervals["n_bond"][0] <= fit.parameters["n_bond"] <= fit.intervals["n_bond"][1] <= 0.95


def test_a_better_classical_criterion_is_named():
    """These tests lie exactly on a Mohr-Coulomb line, with no help from the intermediate stress."""
    pairs = np.array([(0, 0), (20, 0), (45, 0), (10, 10), (50, 10), (25, 25), (80, 25), (40, 40)])
    fit = gma.calibrate(-np.column_stack([50 + 4 * pairs[:, 1], pairs]), material="rock", folds=[0, 1] * 4, effort=0.1)
    assert fit.folds == 2
    assert any(
        warning.startswith("The Mohr-Coulomb criterion predicts held-out tests better (a misfit of 0.0%")
        for warning in fit.warnings
    )


def test_pooling_recovers_a_population(rock):
    """Made-up fits, each of which measured only half of the parameters."""
    random, start = np.random.default_rng(0), rock.prior.changed(covariance=np.eye(10).tolist())
    centre, fits = start.centre + 0.5, []
    for shape in centre + 0.6 * random.normal(size=(400, 10)):
        information = 100 * (random.random(10) < 0.5)
        fitted = (information * (shape + 0.1 * random.normal(size=10)) + start.centre) / (information + 1)
        posterior = {
            "scaled_xi": material_of(gma.BONDED_LAW, fitted[None])[0],
            "shape_covariance": np.diag(1 / (information + 1)),
        }
        fits.append(rock.model_copy(update=posterior | {"prior": start}))
    pooled = gma.pool_prior(fits, "made up")
    np.testing.assert_allclose(pooled.centre, centre, atol=0.15)
    np.testing.assert_allclose(np.sqrt(np.diag(pooled.covariance)), 0.6, atol=0.15)
    with pytest.raises(gma.InputError, match="one and the same prior"):
        gma.pool_prior([*fits, rock], "mixed")


def test_a_shape_does_not_depend_on_size(rock):
    xi = np.array([rock.scaled_xi]) * np.where(gma.BONDED_LAW.lengths, [[1], [7]], 1)
    np.testing.assert_allclose(*shape_of(gma.BONDED_LAW, xi))


def test_sections_lie_on_the_fits_surface(rock, standard):
    confined, meridians, *_ = plots.plot_fit(rock.changed(kinds=["true triaxial"] * 5)).axes
    s2, s1 = next(line for line in confined.lines if line.get_label() == "10").get_xydata()[:-1].T
    assert s2[0] == pytest.approx(10)
    stress = rock.failure_stress([-1, 0, 0], laboratory([(middle, 10) for middle in s2])).stress
    np.testing.assert_allclose(-stress[:, 0], s1, rtol=1e-3)
    for line in meridians.lines[:2]:
        assert np.all(np.diff(line.get_xdata()) > 0)
    pressure, strength = plots.plot_fit(standard).axes[2].lines[0].get_xydata().T
    reported = standard.implied["confined"]
    assert np.interp(reported.confinement, pressure, strength) == pytest.approx(reported.value, rel=2e-3)


def test_the_commands_use_a_materials_own_settings(gma_cli, tmp_path, rock):
    gma.save_fit(rock, "fit.json")
    report = gma_cli("info", "fit.json").stdout
    assert "triaxial compression (4 tests, confined by 5 to 30)" in report
    assert "any confinement over 30" in report
    uniaxial = rock.implied["uniaxial"].value
    assert f"{-uniaxial:.5g}" in gma_cli("envelope", "--fit", "fit.json", "--angles", 4).stdout
    for order in ((), ("--order", "auto")):
        result = gma_cli("path", "--fit", "fit.json", "--youngs-modulus", 30000, *order)
        assert ("Chose order" in result.stderr) == bool(order)
        assert "Steps reached: 200 of 200" in result.stdout
        assert float(result.stdout.splitlines()[3].split()[1]) == pytest.approx(-uniaxial, rel=5e-3)


def test_a_prior_of_ones_own(gma_cli, tmp_path):
    gma.save_prior(gma.load_prior("rock").changed(name="$my_{ rock"), "mine.json")
    (tmp_path / "one.csv").write_text("s1,s2\n-80,0\n")
    result = gma_cli("calibrate", "one.csv", "--prior", "mine.json", "--effort", 0.1)
    assert "leave open: $my_{ rock" in result.stdout
    assert gma.load_fit("one_fit/fit.json").implied["uniaxial"].value == pytest.approx(80, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"material": "steel"}, "Unknown material"),
        ({"material": "rock", "law": "frictional"}, "belongs to the law 'bonded'"),
        ({"material": "rock", "method": "paper"}, "cannot use a material's prior"),
        ({"material": "rock", "order": 13}, "negative weights"),
        ({"material": "rock", "folds": [0, 1]}, "2 labels for 5 tests"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(gma.InputError, match=message):
        gma.calibrate(TRIAXIAL, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"covariance": [[1]]}, "10 rows"),
        ({"covariance": np.ones((10, 10)).tolist()}, "positive definite"),
        ({"ratios": [{"direction": (0, 0, 1), "median": 0.1, "spread": 0.2, "exponent": -0.5}]}, "needs strength_mpa"),
    ],
)
def test_a_bad_prior_is_named(changes, message):
    with pytest.raises(gma.InputError, match=message):
        gma.load_prior("rock").changed(**changes)
