"""A layered rock's fit, against a made-up rock whose strengths are worked out here by bisection."""

import json

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax import plots

ANGLES, PRESSURES = (axis.ravel() for axis in np.meshgrid([0.0, 30, 45, 60, 75, 90], [0.0, 10, 30]))


def normals(angles_deg):
    angles = np.radians(angles_deg)
    return np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=-1)


def confined(pressures):
    return -np.reshape(pressures, (-1, 1, 1)) * np.ones((1, 3))


def slate(angles, pressures, depth=0.5):
    """Hoek and Brown's strength, with a dip at 60 degrees that owes nothing to the fitted surface."""
    share = 1 - depth * np.exp(-(((angles - 58) / 22) ** 2))
    return -np.column_stack([pressures + share * 110 * np.sqrt(1 + 0.1 * pressures), pressures, pressures])


def tensors(count, seed):
    stress = np.random.default_rng(seed).normal(size=(count, 3, 3))
    return 15 * (stress + stress.swapaxes(1, 2)) - 20 * np.eye(3)


@pytest.fixture(scope="module")
def fit():
    return gma.calibrate(slate(ANGLES, PRESSURES), material="layered-rock", bedding_angle_deg=ANGLES)


def test_it_follows_the_angle_and_beats_an_isotropic_criterion(fit):
    between = np.array([15.0, 52, 68, 82])
    found = fit.failure_stress([-1, 0, 0], confined([20.0] * 4), bedding_normal=normals(between)).stress
    np.testing.assert_allclose(found, slate(between, np.full(4, 20.0)), rtol=0.1)
    rivals = {rival.name: rival.misfit for rival in fit.criteria}
    assert set(rivals) == {"Hoek-Brown", "Jaeger", "Tien-Kuo", "McLamore-Gray"}
    assert fit.misfit < 0.05 < 0.15 < rivals["Hoek-Brown"]
    np.testing.assert_allclose(fit.residuals_on(fit.stress, bedding_angle_deg=ANGLES), fit.residuals, atol=1e-4)


def test_its_stated_strengths_are_those_of_the_weakest_angle(fit):
    every = normals(np.arange(91.0))
    strengths = -fit.failure_stress([-1, 0, 0], bedding_normal=every).stress[:, 0]
    assert fit.implied["uniaxial"].value == pytest.approx(strengths.min(), rel=3e-3)
    assert 50 < strengths.argmin() < 68
    assert fit.implied["tensile"].value == pytest.approx(
        fit.failure_stress([0, 0, 1], None, bedding_normal=every).radius.min(), rel=3e-3
    )
    profile = fit.layering.profiles[0]
    np.testing.assert_allclose(profile.strength[::2], strengths[::5], rtol=1e-3)
    assert np.all(np.less(profile.lower, profile.strength) & np.less(profile.strength, profile.upper))


def test_the_index_is_one_where_it_fails_on_any_path_and_in_any_frame(fit):
    random = np.random.default_rng(0)
    normal, via = random.normal(size=(200, 3)), -np.sort(random.uniform(0, 40, (200, 2, 3)), axis=1)
    found = fit.failure_stress(random.normal(size=(200, 3)), via, bedding_normal=normal)
    fails, turns = found.status == gma.Status.FAILED, Rotation.random(200, rng=1).as_matrix()
    assert fails.mean() > 0.8
    stress = turns @ (np.nan_to_num(found.stress)[:, None] * np.eye(3)) @ turns.swapaxes(1, 2)
    np.testing.assert_allclose(fit.failure_index(stress, np.matvec(turns, normal)).value[fails], 1, rtol=1e-5)


def test_the_surface_is_convex(fit):
    first, second, normal = tensors(2000, 1), tensors(2000, 2), np.random.default_rng(3).normal(size=(2000, 3))
    one, other, between = fit.failure_index(np.stack([first, second, (first + second) / 2]), normal).value
    assert np.all(between <= (one + other) / 2 + 1e-6)
    assert fit.failure_index(np.zeros((3, 3)), [0, 0, 1]).value == 0


def test_gradients_and_jit(fit):
    stress, change = tensors(2, 4)

    def index(tensor):
        return fit.failure_index(tensor, dip_deg=40, dip_direction_deg=120).value

    slope = (index(stress + 1e-4 * change) - index(stress - 1e-4 * change)) / 2e-4
    assert np.sum(jax.jit(jax.grad(index))(stress) * change) == pytest.approx(slope, rel=1e-4)


def test_its_material_has_its_surface_and_says_what_governs(fit):
    material, stress = fit.material(youngs_modulus=30000), tensors(50, 5)
    np.testing.assert_allclose(
        material.failure_index(stress, [1, 2, 3]).value, fit.failure_index(stress, [1, 2, 3]).value, rtol=1e-4
    )
    loads = np.array([np.diag([-50.0, 0, 0]), np.diag([-50.0, 0, 0]), np.diag([3.0, 0, 0])])
    field = gma.StressField(loads + 1e-3 * np.ones((3, 3)), None, None, "made up")
    assert gma.assess(fit, field, bedding_normal=normals([0, 60, 0])).governs.tolist() == [
        "matrix",
        "sliding",
        "opening",
    ]


def test_intervals_and_suggestions_take_angles(fit):
    found = fit.strength_interval([-1, 0, 0], [[-10, -10, -10]], bedding_normal=normals([0, 60]))
    assert np.all((found.upper[:, 0] < found.stress[:, 0]) & (found.stress[:, 0] < found.lower[:, 0]))
    assert found.lower[0, 0] < found.upper[1, 0]
    plan = gma.suggest_tests(fit, 2, kinds=["triaxial", "direct-tension"])
    assert (plan.tests[0].kind, plan.tests[0].bedding_angle_deg <= 45) == ("direct tension", True)
    assert len(plan.tests[0]) == 7


def test_it_refuses_what_would_ignore_the_bedding(fit, tmp_path):
    for call in (fit.failure_stress, fit.strength_interval):
        with pytest.raises(gma.InputError, match="no orientation"):
            call([-1, 0, 0])
    with pytest.raises(gma.InputError, match="no orientation"):
        fit.failure_index(np.eye(3))
    with pytest.raises(gma.InputError, match="contact model has no bedding"):
        gma.export_umat(fit, tmp_path / "rock.f", youngs_modulus=30000)
    with pytest.warns(UserWarning, match="weakest angle"):
        assert gma.rock_mass(fit, gsi=60).sigma_ci == fit.equivalents.sigma_ci


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "angle"),
        ({"bedding_angle_deg": [0, 60]}, "shape"),
        ({"bedding_angle_deg": ANGLES + 5}, "from 0 to 90"),
        ({"bedding_angle_deg": ANGLES, "method": "simulator"}, "shipped neural operator"),
        ({"bedding_angle_deg": ANGLES, "material": "rock"}, "is for material"),
    ],
)
def test_bad_calls_name_their_cause(options, words):
    with pytest.raises(gma.InputError, match=words):
        gma.calibrate(slate(ANGLES, PRESSURES), **{"material": "layered-rock"} | options)


def test_a_rock_without_a_weak_plane_comes_out_isotropic():
    stress = slate(ANGLES, PRESSURES, depth=0)
    stress[:, 0] *= np.random.default_rng(0).lognormal(0, 0.04, len(stress))
    fit = gma.calibrate(stress, material="layered-rock", bedding_angle_deg=ANGLES, effort=0.25)
    assert not fit.layering.has_weak_plane
    assert any("no weak plane" in warning for warning in fit.warnings)
    indices = fit.failure_index(tensors(1, 6), np.random.default_rng(1).normal(size=(20, 3))).value
    assert np.ptp(indices) < 1e-6 * indices.mean()


def test_three_unconfined_tests_give_a_sensible_rock():
    stress, angles = -np.outer([110, 50, 100], [1, 0, 0]), [0, 60, 90]
    fit = gma.calibrate(stress, material="layered-rock", bedding_angle_deg=angles, effort=0.25)
    assert np.abs(fit.residuals).max() < 0.06
    strength = -fit.failure_stress([-1, 0, 0], [[-10, -10, -10]], bedding_normal=normals([0, 30, 60, 90])).stress[:, 0]
    assert 70 < strength[2] < strength[1] < strength[0] < 260
    assert 1 < fit.implied["tensile"].value < 12


def test_a_stored_fit_opens_whole_and_is_drawn(fit, fixtures, tmp_path):
    gma.save_fit(fit, tmp_path / "fit.json")
    assert gma.load_fit(tmp_path / "fit.json") == fit
    stored = gma.load_fit(fixtures / "formats" / "3" / "layered_fit.json")
    again = stored.residuals_on(stored.stress, bedding_angle_deg=stored.layering.test_angles_deg)
    np.testing.assert_allclose(again, stored.residuals, atol=1e-4)
    lines = {line.get_label(): line for line in plots.plot_strength_by_angle(fit).axes[0].lines}
    np.testing.assert_allclose(
        lines["30"].get_ydata()[[0, 24]], -slate(np.array([0, 60]), np.full(2, 30.0))[:, 0], rtol=0.06
    )


@pytest.mark.long
def test_the_commands(gma_cli, tmp_path):
    rows = [
        f"{90 - angle},{-s3},{-s1:.1f}" for angle, (s1, _, s3) in zip(ANGLES, slate(ANGLES, PRESSURES), strict=True)
    ]
    (tmp_path / "slate.csv").write_text(
        "\n".join(["Bedding angle,Confining pressure (MPa),Peak axial stress (MPa)", *rows])
    )
    quick = ("--effort", 0.25, "--no-report")
    assert "--angle-from" in gma_cli("calibrate", "slate.csv", "--material", "layered-rock").stderr
    assert "pools" in gma_cli("calibrate", "slate.csv", "--material", "rock", *quick).stderr
    result = gma_cli("calibrate", "slate.csv", "--material", "layered-rock", "--angle-from", "plane", "--effort", 0.25)
    assert "At the weakest angle" in result.stdout
    assert (
        json.loads((tmp_path / "slate_fit" / "fit.json").read_text())["layering"]["test_angles_deg"] == ANGLES.tolist()
    )
    assert 'id="angles"' in (tmp_path / "slate_fit" / "report.html").read_text(encoding="utf-8")
    assert "Angle to the bedding's normal" in gma_cli("suggest", "--fit", "slate_fit/fit.json").stdout
    for command in ("envelope", "path"):
        assert "contact model has no bedding" in gma_cli(command, "--fit", "slate_fit/fit.json").stderr
