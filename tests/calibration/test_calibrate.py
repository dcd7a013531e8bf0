"""Calibration, from known materials and from standard concrete."""

import jax.numpy as jnp
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.search.landscape import Landscape
from gma_jax.calibration.uncertainty.profile import misfit_threshold, plausible_points
from gma_jax.report.tables import summary_lines

XI = np.array([0.05, -0.25, 0.5, 0.1])
S = 40_000.0
SCALED = XI * [S, S, 1, S]
MODULUS = S * (2 + 3 * 0.5) / (3 * (4 + 0.5))


def measured(count=12, noise=0.0, span=(0, 360), seed=0):
    random = np.random.default_rng(seed)
    points = np.asarray(
        gma.simulate_envelopes(SCALED, np.radians(np.linspace(*span, count, endpoint=False) + 2)).points
    )
    return points * np.exp(noise * random.normal(size=(count, 1)))


def quick(points, *law, **options):
    return gma.calibrate(points, *law, effort=0.2, **options)


@pytest.fixture(scope="module")
def concrete_fit(concrete):
    return gma.calibrate(concrete)


def test_standard_concrete_is_the_published_formula(concrete):
    s1, s2, _ = concrete.stress.T
    ratio = s2[:7] / s1[:7]
    np.testing.assert_allclose(ratio, [0, 0.1, 0.2, 0.35, 0.5, 0.75, 1], atol=1e-9)
    np.testing.assert_allclose(-s1[:7], (1 + 3.65 * ratio) / (1 + ratio) ** 2)
    np.testing.assert_allclose(s2[7:12], 0.1 * (1 + 0.8 * s1[7:12]))


def test_the_misfit_on_standard_concrete_is_the_simulators(concrete, concrete_fit):
    residuals = np.log(
        gma.failure_stress(concrete_fit.scaled_xi, concrete.stress).radius / np.linalg.norm(concrete.stress, axis=1)
    )
    assert concrete_fit.misfit == pytest.approx(float(np.sqrt(np.mean(residuals**2))), rel=1e-6)
    assert max(concrete_fit.misfit, concrete_fit.fine_misfit) <= 0.07
    assert list(concrete_fit.parameters) == ["S*P1", "S*P2", "P3", "S*P4"]


@pytest.mark.long
def test_the_frictional_law_fits_standard_concrete_but_is_warned_of(concrete):
    fit = gma.calibrate(concrete, "frictional")
    assert max(fit.misfit, fit.fine_misfit) <= 0.03
    assert any("Do not use this fit under confinement" in warning for warning in fit.warnings)
    assert [name for name, found in fit.implied.items() if not found.tested] == ["confined", "hydrostatic"]
    with pytest.warns(UserWarning, match="--tangent consistent"):
        fit.run_programme([gma.Stage(strain={"11": -1e-3})], youngs_modulus=1000)


def test_implied_strengths_are_those_of_the_material():
    implied = quick(measured(), fixed=dict(zip(("S*P1", "S*P2", "P3", "S*P4"), SCALED, strict=True))).implied
    expected = np.abs(gma.failure_stress(SCALED, [[-1, 0, 0], [-1, -1, 0], [1, 0, 0]]).stress).max(axis=1)
    np.testing.assert_allclose(
        [implied[name].value for name in ("uniaxial", "biaxial", "tensile")], expected, rtol=1e-6
    )
    assert implied["hydrostatic"].value == pytest.approx(0.25 * S / (3 * np.e), rel=1e-3)


@pytest.mark.long
def test_any_law_can_have_a_rule_of_its_own():
    fit = quick(measured(), order=65)
    assert fit.solver.order == 65
    assert fit.solver_error.median < 1e-3
    np.testing.assert_allclose(fit.scaled_xi, SCALED, rtol=0.02)
    np.testing.assert_array_equal(fit.residuals_on(fit.stress), fit.residuals)


@pytest.mark.long
def test_the_error_of_the_finest_rule_is_said_to_be_unknown():
    fixed = dict(zip(("S*P1", "S*P2", "P3", "S*P4"), SCALED, strict=True))
    fit = quick(measured(4), fixed=fixed, order=255)
    assert (fit.solver_error.median, fit.solver_error.worst, fit.fine_misfit) == (None, None, None)
    assert [warning for warning in fit.warnings if "finer" in warning] == [
        "Order 255 has no finer quadrature rule to be compared with, so its error is unknown."
    ]
    as_released = fit.changed(solver_error=fit.solver_error.changed(median=0, worst=0))
    assert all(summary_lines(one)[-1].endswith("its error is unknown") for one in (fit, as_released))


@pytest.mark.long
@pytest.mark.parametrize(("bounds", "ratio", "free"), [((1, 1), 0.3, 3), ((0.5, 2), 0.2, 4)])
def test_poissons_ratio_is_met_by_a_law_that_is_elastic_in_the_mean_strain(bounds, ratio, free):
    def update(xi, history, normal, slip, mean):
        normal_force, shear_force, history = gma.PAPER_LAW.update(xi[:4], history, normal, slip)
        return normal_force + xi[4] * mean * jnp.exp(-((mean / xi[0]) ** 2)), shear_force, history

    parameters = (*gma.PAPER_LAW.parameters, gma.Parameter("bulk", 0.5, 2))
    law = gma.ContactLaw("mine", parameters, gma.PAPER_LAW.initial_history, update, coupled=False)
    fit = gma.calibrate(measured(6), law, poissons_ratio=ratio, bounds={"bulk": bounds}, effort=0.05)
    _, tangent, _ = gma.update_point(fit.scaled_xi, gma.intact_state(law, 11), 1e-9 * np.eye(3))
    compliance = np.linalg.inv(np.einsum("iijj->ij", tangent))
    assert -compliance[0, 1] / compliance[0, 0] == pytest.approx(ratio, abs=1e-6)
    assert (fit.poissons_ratio, fit.n_parameters) == (pytest.approx(ratio), free)


def test_units_do_not_change_the_material(concrete, concrete_fit):
    in_pascals = gma.calibrate(concrete.stress * 3.2e7)
    np.testing.assert_allclose(
        np.divide(in_pascals.scaled_xi, [3.2e7, 3.2e7, 1, 3.2e7]), concrete_fit.scaled_xi, rtol=1e-6
    )


def test_a_fit_survives_its_file(concrete_fit, tmp_path):
    gma.save_fit(concrete_fit, tmp_path / "fit.json")
    assert gma.load_fit(tmp_path / "fit.json") == concrete_fit


@pytest.mark.long
def test_a_known_material_is_recovered_from_many_points():
    fit = quick(measured(100), youngs_modulus=MODULUS)
    assert fit.misfit < 3e-4
    np.testing.assert_allclose([fit.parameters[name] for name in ("P1", "P2", "P3", "P4", "S")], [*XI, S], rtol=0.01)
    assert fit.warnings == []


@pytest.mark.parametrize(
    ("options", "name", "value"),
    [
        ({"poissons_ratio": 0.2}, "P3", 1 / 6),
        ({"fixed": {"S*P1": 1500}}, "S*P1", 1500),
        ({"fixed": {"P4": 0.2}, "youngs_modulus": MODULUS}, "P4", 0.2),
        ({"bounds": {"P3": (0.7, 2)}}, "P3", 0.7),
        ({"fixed": {"P1/|P2|": 0.25, "S*P2": -8000, "P3": 0.5, "S*P4": 1}}, "S*P1", 2000),
    ],
)
def test_constraints_hold(options, name, value):
    fit = quick(measured(), **options)
    assert fit.parameters[name] == pytest.approx(value)
    assert fit.misfit > 1e-3
    assert (name in fit.active_bounds) == ("bounds" in options)


def test_intervals_of_a_linear_model_are_students():
    random = np.random.default_rng(0)
    design, noise = random.normal(size=(30, 4)) @ (np.eye(4) + 0.7), 0.03 * random.normal(size=30)
    best, (squares,), *_ = np.linalg.lstsq(design, noise)
    half_width = 2.0555 * np.sqrt(squares / 26 * np.diag(np.linalg.inv(design.T @ design)))
    landscape = Landscape(lambda points: (points - 0.5) @ design.T - noise)
    points = plausible_points(
        landscape, best + 0.5, misfit_threshold(np.sqrt(squares / 30), 30, 4), lambda x: x, random
    )
    reach = np.stack([points.max(axis=0) - best - 0.5, best + 0.5 - points.min(axis=0)]) / half_width
    assert np.all((reach > 0.98) & (reach < 1.001))


def test_compression_tests_leave_tension_open():
    fit = quick(measured(10, 0.03, (180, 265)))
    assert any("No test has tension" in warning for warning in fit.warnings)
    assert any(start <= 45 <= end for start, end in fit.open_angles_deg)
    assert not any(start <= 225 <= end for start, end in fit.open_angles_deg)
    assert all(low <= value <= high for value, (low, high) in zip(SCALED, fit.intervals.values(), strict=True))


def test_one_direction_is_too_few_and_has_many_solutions():
    fit = quick([[-30, 0], [0, -32], [-31, 0]])
    assert fit.misfit == pytest.approx(np.std(np.log([30, 32, 31])), rel=1e-3)
    assert any("Too few distinct tests: 1" in warning for warning in fit.warnings)
    assert fit.alternatives


def test_anisotropic_data_are_a_poor_fit():
    assert any("Poor fit" in warning for warning in quick(measured() * [1, 2]).warnings)


@pytest.mark.long
def test_laboratory_paths_and_cross_validation():
    confinements = np.array([(0, 0), (50, 50), (150, 50), (100, 100), (300, 100), (200, 0), (200, 200), (400, 200)])
    via = -np.array([[[s3, s3, s3], [s2, s2, s3]] for s2, s3 in confinements])
    stress = np.asarray(gma.failure_stress(SCALED, [-1, 0, 0], via=via).stress)
    exact = quick(stress, loading="laboratory")
    assert exact.loading == "laboratory"
    assert exact.misfit < 1e-3
    stress = stress * np.pad(
        np.exp(0.03 * np.random.default_rng(0).normal(size=(8, 1))), ((0, 0), (0, 2)), constant_values=1
    )
    noisy = quick(stress, loading="laboratory", folds=2)
    assert all(model.cross_validated_misfit > model.misfit for model in (noisy, *noisy.criteria[:4]))


def test_the_papers_method_is_an_option():
    fit = gma.calibrate(measured(), method="paper")
    assert fit.method == "paper"
    assert fit.misfit < 0.01


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 0]], {}, "origin"),
        ([[np.nan, 1]], {}, "NaN"),
        ([1, 2], {}, "shape"),
        ([[-1, 0]], {"poissons_ratio": 0.3}, r"between -1 and 0\.25"),
        ([[-1, 0]], {"poissons_ratio": 0.2, "fixed": {"P3": 0.3}}, "Keep one"),
        ([[-1, 0]], {"fixed": {"P1": 0.3}}, "Give Young's modulus"),
        ([[-1, 0]], {"fixed": {"P9": 0.3}}, "Choose from"),
        ([[-1, 0]], {"fixed": {"S*P2": 3}}, "Make P2 negative"),
        ([[-1, 0]], {"bounds": {"P3": (0.5, 0.1)}}, "lower first"),
        ([[-1, 0]], {"youngs_modulus": -1}, "youngs_modulus"),
        ([[-1, 0]], {"folds": 3}, "1 different tests"),
        ([[-3, -2, -1]], {"method": "paper"}, "plane stresses"),
    ],
)
def test_bad_requests_are_named(points, options, message):
    with pytest.raises(gma.InputError, match=message):
        gma.calibrate(points, **options)
