"""The full-tensor material point, and loading programmes on it."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax import Stage
from gma_jax.micromechanics.point.material_point import COMPONENTS, MANDEL_BASIS, components
from gma_jax.micromechanics.point.principal import node_count, respond
from gma_jax.micromechanics.vectors import Vector

XI = np.array([0.05, -0.25, 0.5, 0.1])
MATERIALS = {
    "paper": XI,
    "frictional": np.array([*XI, 2.0, 0.5, 0.3]),
    "bonded": np.array([0.003, -0.01, 0.2, 0.06, 0.02, 0.07, 0.04, 0.7, 0.65, 0.5, 0.35]),
}
EYE = np.eye(3)
seeds = st.integers(0, 2**32 - 1)


def random_strains(seed, count, size=0.05):
    strains = np.random.default_rng(seed).normal(size=(count, 3, 3)) * size
    return (strains + strains.swapaxes(1, 2)) / 2


def mandel(tangent):
    return np.einsum("aij,ijkl,bkl->ab", MANDEL_BASIS, tangent, MANDEL_BASIS)


def stress_stage(tensor, steps=20):
    return Stage(stress=dict(zip(COMPONENTS, components(tensor), strict=True)), steps=steps)


@pytest.mark.parametrize("tangent", ["paper", "consistent"])
@pytest.mark.parametrize("hydrostatic", [0.0, 1e-13, -1e-13])
@given(p3=st.floats(0.02, 3))
def test_elastic_constants_at_zero_slip(tangent, hydrostatic, p3):
    stiffness = gma.update_point([0.05, -0.25, p3, 0.1], gma.intact_state(), hydrostatic * EYE, tangent)[1]
    compliance = np.linalg.inv(mandel(stiffness))
    youngs, poisson = (2 + 3 * p3) / (3 * (4 + p3)), (1 - p3) / (4 + p3)
    assert 1 / compliance[:3, :3].sum() == pytest.approx(1 / 9)
    assert 1 / compliance[0, 0] == pytest.approx(youngs)
    assert -compliance[0, 1] / compliance[0, 0] == pytest.approx(poisson, abs=1e-9)
    assert 1 / compliance[5, 5] == pytest.approx(youngs / (1 + poisson))


def test_hydrostatic_strain_leaves_the_shear_contacts_intact():
    stress, stiffness, _ = gma.update_point(XI, gma.intact_state(), 0.02 * EYE)
    slope = np.exp(-0.4) * (1 - 0.4)
    np.testing.assert_allclose(stress, 0.02 * np.exp(-0.4) / 3 * EYE, atol=1e-15)
    assert mandel(stiffness)[5, 5] == pytest.approx((2 * slope + 3 * XI[2]) / 15)


@pytest.mark.parametrize("law", MATERIALS)
@given(seed=seeds)
def test_the_tangent_is_the_derivative_of_the_stress(law, seed):
    first, strain, change = random_strains(seed, 3)
    state = gma.update_point(MATERIALS[law], gma.intact_state(law), first)[2]
    ahead, behind = (gma.update_point(MATERIALS[law], state, strain + step * change)[0] for step in (1e-8, -1e-8))
    tangent = gma.update_point(MATERIALS[law], state, strain)[1]
    np.testing.assert_allclose(np.tensordot(tangent, change), (ahead - behind) / 2e-8, atol=1e-8)


@pytest.mark.parametrize("law", MATERIALS)
@pytest.mark.parametrize("tangent", ["paper", "consistent"])
def test_one_octant_gives_the_whole_spheres_tangent(law, tangent):
    state, xi = gma.intact_state(law), MATERIALS[law]
    history = tuple(np.zeros(node_count(state.order)) for _ in state.law.initial_history)
    for principal in np.random.default_rng(0).normal(size=(3, 3)) * 0.05:
        stress, stiffness, state = gma.update_point(xi, state, np.diag(principal), tangent)
        response = respond(state.law, xi, history, Vector(*principal), tangent, state.order)
        history, expected = response.history, np.diag([0, 0, 0, *response.shear])
        expected[:3, :3] = [list(row) for row in response.block]
        np.testing.assert_allclose(mandel(stiffness), expected, atol=1e-13)
        np.testing.assert_allclose(stress, np.diag(list(response.stress)), atol=1e-15)


@given(seed=seeds)
def test_damage_never_heals_and_unloading_is_secant(seed):
    state = gma.intact_state()
    for strain in random_strains(seed, 4):
        stress, _, reached = gma.update_point(XI, state, strain)
        assert np.all(np.array(reached.history) >= np.array(state.history))
        state = reached
    np.testing.assert_allclose(gma.update_point(XI, state, 0.3 * strain)[0], 0.3 * stress, atol=1e-15)


def test_points_run_under_vmap():
    strains = random_strains(0, 3)
    stress = jax.jit(jax.vmap(gma.update_point, (None, None, 0)))(XI, gma.intact_state(), strains)[0]
    np.testing.assert_allclose(stress[2], gma.update_point(XI, gma.intact_state(), strains[2])[0], atol=1e-15)


@pytest.mark.parametrize("seed", range(3))
def test_a_rotated_load_fails_at_the_same_radius(seed):
    principal = gma.failure_stress(XI, np.random.default_rng(seed).normal(size=3), "consistent")
    rotation = Rotation.random(rng=seed).as_matrix()
    curve = gma.run_programme(XI, [stress_stage(1.5 * rotation @ np.diag(principal.stress) @ rotation.T)])
    assert curve.status == gma.Status.FAILED
    assert np.linalg.norm(curve.failure_stress) == pytest.approx(float(principal.radius), rel=2e-3)
    assert curve.reached.tolist() == [True] * 14 + [False] * 7
    assert np.isnan(curve.stress[14:]).all()


@pytest.mark.parametrize("law", MATERIALS)
@pytest.mark.long
def test_both_drivers_agree_on_a_confined_test(law):
    corners = [[-0.004] * 3, [-0.008, -0.008, -0.004]]
    fast = gma.failure_stress(MATERIALS[law], [-1, 0, 0], "consistent", law=law, via=corners)
    stages = [stress_stage(np.diag(corner), 5) for corner in corners] + [Stage(stress={"11": -0.2}, steps=10)]
    curve = gma.run_programme(MATERIALS[law], stages, law=law)
    np.testing.assert_allclose(curve.failure_stress, np.diag(fast.stress), rtol=2e-3, atol=1e-10)


def test_failure_depends_on_the_path():
    plain = gma.failure_stress(XI, [-1, 0, 0], "consistent").radius
    tension = gma.failure_stress(XI, [0, 1, 1], "consistent").stress
    cracked = gma.failure_stress(XI, [-1, 0, 0], "consistent", via=[0.99 * tension, [0, 0, 0]]).radius
    assert cracked < 0.995 * plain


def test_failure_before_a_corner_is_reported_there():
    failure = gma.failure_stress(XI, [-1, 0, 0], "consistent", via=[[-1] * 3, [-1] * 3])
    np.testing.assert_allclose(failure.stress, XI[1] / (3 * np.e), rtol=2e-4)


def test_hydrostatic_softening_follows_the_closed_form():
    curve = gma.run_programme(
        XI, [Stage(strain={"11": 0.2, "22": 0.2, "33": 0.2, "12": 0, "13": 0, "23": 0}, steps=20)]
    )
    strain = np.linspace(0, 0.2, 21)
    np.testing.assert_allclose(curve.stress[:, 0, 0], strain * np.exp(-strain / XI[0]) / 3, atol=1e-12)
    assert curve.failure_strain[0, 0] == pytest.approx(XI[0], rel=1e-4)
    np.testing.assert_allclose(curve.state.damage(XI)["tension"], 1 - np.exp(-4))


def test_unloading_from_past_the_peak_returns_along_the_secant():
    stages = [
        Stage(strain={"11": 0.25}, steps=10),
        Stage(stress={"11": 0}, steps=5),
        Stage(strain={"11": 0.25}, steps=5),
    ]
    curve = gma.run_programme(XI, stages, stress_unit=1000.0)
    stress, strain = np.asarray(curve.stress[:, 0, 0]), np.asarray(curve.strain[:, 0, 0])
    assert curve.reached.all()
    assert stress[10] < 0.95 * curve.failure_stress[0, 0]
    assert curve.failure_stress[0, 0] == pytest.approx(
        1000 * float(gma.failure_stress(XI, [1, 0, 0], "consistent").radius), rel=1e-3
    )
    np.testing.assert_allclose(stress[10:], strain[10:] * stress[10] / 0.25, atol=1e-7)


def test_a_light_load_leaves_the_point_intact():
    curve = gma.run_programme(XI, [Stage(stress={"12": 1e-8}, steps=20)])
    assert curve.status == gma.Status.INTACT
    assert np.isnan(curve.failure_stress).all()
    assert curve.strain[-1, 0, 1] == pytest.approx(1e-8 * 15 / (2 + 3 * XI[2]), rel=1e-4)


def test_a_broken_law_is_not_converged_rather_than_failed():
    def update(xi, history, normal, slip):
        return jax.numpy.where(normal > 20 * xi[0], np.nan, normal), slip, history

    law = gma.ContactLaw("broken", [gma.Parameter("a", 1, 1, length=True)], (), update, coupled=False)
    curve = gma.run_programme([1.0], [Stage(strain={"11": 40}, steps=4)], law=law)
    assert curve.status == gma.Status.NOT_CONVERGED
    assert np.isnan(curve.failure_stress).all()
    assert gma.failure_stress([1.0], [1, 0, 0], law=law).status == gma.Status.NOT_CONVERGED


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"stress": {"21": 1}}, "'21' is not a component"),
        ({"stress": {"11": 1}, "strain": {"11": 1}}, "both a stress and a strain"),
        ({}, "loads nothing"),
        ({"stress": {"11": float("nan")}}, "finite"),
        ({"stress": {"11": 1}, "steps": 10**6}, "over the limit"),
    ],
)
def test_bad_stages_are_named(stage, message):
    with pytest.raises(gma.InputError, match=message):
        gma.run_programme(XI, [stage])
