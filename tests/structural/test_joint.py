"""A layered material against its joined surface, closed forms and thermodynamics."""

import pickle
from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax import plots
from gma_jax.structural import as_bedding_normal
from gma_jax.structural.mapping.axes import ENTRIES

ANGLES = (0, 15, 30, 45, 60, 75, 90)
LENGTH = 50.0
UP = np.array([0.0, 0, 1])


def at(material, angle_deg):
    return material.oriented([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0])


def with_bedding(material, **changes):
    return replace(material, bedding=material.bedding._replace(**changes))


def coulomb(material):
    """A sharp, straight plane in a matrix that feels no stretch."""
    return with_bedding(material, friction=0.7, straightness=1.0, sharpness=1e4, shear_stretch=1.0, normal_stretch=1.0)


def axial_test(material, confinement, strain):
    confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -confinement), steps=1)
    return material.run_programme([confine, gma.Stage(strain={"11": strain}, steps=100)])


def follow(material, strains, initial_stress=None):
    state, rows = material.intact_state(LENGTH, initial_stress), []
    for strain in strains:
        rows.append(material.update(state, strain))
        state = rows[-1][2]
    return jax.tree.map(lambda *values: np.array(values), *rows)


def random_path(random, material, steps):
    """Four straight legs, from cracking to far past the peak."""
    corners = random.normal(size=(5, 3, 3)) - random.random() * np.eye(3)
    corners = (corners + corners.swapaxes(1, 2)) / 2 * (np.arange(5) > 0)[:, None, None]
    size = material.fc / material.youngs_modulus * 10 ** random.uniform(-1, 0.8)
    return size * np.linspace(corners[:-1], corners[1:], steps + 1, axis=1)[:, 1:].reshape(-1, 3, 3)


def moved(slip=0.0, opening=0.0):
    """The strains of jumps along x and z across a level bedding."""
    slip, opening = np.broadcast_arrays(slip, opening)
    return slip[:, None, None] * np.array([[0, 0, 0.5], [0, 0, 0], [0.5, 0, 0]]) + opening[:, None, None] * np.diag(UP)


def test_dips_give_upward_normals_that_lean_the_way_the_plane_falls():
    normals = as_bedding_normal(dip_deg=[0, 90, 90, 60], dip_direction_deg=[123, 0, 90, 180])
    assert isinstance(normals, np.ndarray)
    np.testing.assert_allclose(normals, [[0, 0, 1], [0, 1, 0], [1, 0, 0], [0, -(0.75**0.5), 0.5]], atol=1e-15)
    np.testing.assert_allclose(as_bedding_normal([[0, 3e200, 4e200]]), [[0, 0.6, 0.8]])
    traced = jax.jit(lambda dip: as_bedding_normal(dip_deg=dip, dip_direction_deg=180))(np.array([60.0, 120]))
    np.testing.assert_allclose(traced, [normals[3], [np.nan] * 3], atol=1e-15)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give the bedding's normal"),
        ({"dip_deg": 30}, "both its dip and its dip direction"),
        ({"bedding_normal": UP, "dip_deg": 30}, "both a normal and angles"),
        ({"bedding_normal": [0, 0, 0]}, "is zero"),
        ({"bedding_normal": [0, 1]}, "shape"),
        ({"bedding_normal": [0, 1, np.nan]}, "NaN"),
        ({"bedding_normal": [UP, UP]}, "2 orientations"),
        ({"dip_deg": 120, "dip_direction_deg": 30}, "from 0 to 90"),
        ({"dip_deg": 20, "dip_direction_deg": -30}, "from 0 to 360"),
        ({"dip_deg": [1, 2], "dip_direction_deg": [1, 2, 3]}, "one of each"),
    ],
)
def test_a_bad_orientation_is_refused(layered_rock, given, message):
    with pytest.raises(gma.InputError, match=message):
        layered_rock.oriented(**given)


def test_what_cannot_be_done_is_refused(layered_rock, c30):
    level = layered_rock.oriented(UP)
    for message, call in [
        ("no orientation yet", layered_rock.intact_state),
        ("no orientation yet", lambda: layered_rock.failure_index(np.eye(3))),
        ("no orientation yet", lambda: layered_rock.run_programme([gma.Stage(strain={"11": -0.01})])),
        ("no bedding to orient", lambda: c30.oriented(UP)),
        ("Give it a bedding", replace(c30, bedding_normal=UP).intact_state),
        ("depends on the angle", level.compression_curve),
        ("bedding.cohesion is -1", with_bedding(level, cohesion=-1).intact_state),
        ("bedding.sharpness is 0.5", with_bedding(level, sharpness=0.5).intact_state),
        ("tangent of the angle", replace(level, residual_friction=30).intact_state),
        ("this material's intact_state", lambda: level.update(c30.intact_state(), np.eye(3))),
        # The matrix would bear this shear.
        ("cannot bear", lambda: level.intact_state(initial_stress=moved([24.0])[0] - 0.1 * np.eye(3))),
    ]:
        with pytest.raises(gma.InputError, match=message):
            call()


def test_the_failure_index_is_the_joined_gauge(layered_rock, joined_strength):
    for angle in ANGLES:
        stress = [np.diag([-joined_strength(layered_rock, angle, 15), -15, -15])]
        stress += [np.diag([joined_strength(layered_rock, angle, sign=1), 0, 0]), np.zeros((3, 3))]
        index, gauges = at(layered_rock, angle).failure_index(stress), at(layered_rock, angle).gauges(stress)
        np.testing.assert_allclose([index.value, np.linalg.norm(gauges, 3, axis=0)], [[1, 1, 0]] * 2, atol=1e-7)
        assert (gauges.sliding[0] > gauges.matrix[0]) == (angle in (45, 60, 75))
    assert layered_rock.matrix.gauges(np.diag([-layered_rock.fc, 0, 0])) == pytest.approx((1, 0, 0), abs=1e-5)


def test_the_tensile_strength_leaves_compression_alone(layered_rock):
    """Although the stretch makes the matrix feel tension there."""
    indices = [at(replace(layered_rock, ft=ft), 30).failure_index(np.diag([-50, 0, 0])).value for ft in (2, 8)]
    assert indices[0] == pytest.approx(indices[1], rel=1e-12)


def test_the_index_has_the_gradient_of_its_differences(layered_rock):
    material, stress = at(replace(layered_rock, ft=3), 40), np.array([[-30, 4, 1], [4, 2, -2], [1, -2, -5.0]])
    change = np.array([[1, 2, -1], [2, 0.5, 3], [-1, 3, -2]])
    gradient = jax.jit(jax.grad(lambda stress: material.failure_index(stress).value))(stress)
    above, below = material.failure_index([stress + 1e-5 * change, stress - 1e-5 * change]).value
    assert np.sum(gradient * change) == pytest.approx((above - below) / 2e-5, rel=1e-6)


def test_files_keep_the_bedding_and_isotropic_ones_their_format(layered_rock, tmp_path):
    for material in (layered_rock, at(layered_rock, 30), layered_rock.matrix):
        gma.save_material(material, file := tmp_path / "material.json")
        for copy in (gma.load_material(file), pickle.loads(pickle.dumps(material))):
            jax.tree.map(np.testing.assert_array_equal, copy, material)
    assert ('"format_version": 1' in file.read_text(), "bedding" in file.read_text()) == (True, False)


def test_the_figure_says_that_it_shows_the_matrix(layered_rock):
    assert "matrix alone" in plots.plot_material(layered_rock).get_suptitle()


@pytest.mark.long
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"cohesion": 0.3, "sharpness": 2.0, "shear_stretch": 1.3, "normal_stretch": 0.85},
        {"cohesion": 0.12, "sharpness": 4.0, "shear_stretch": 1.0, "normal_stretch": 1.15},
    ],
)
@pytest.mark.parametrize(("confinement", "strain"), [(0.0, -0.008), (15.0, -0.015), (0.0, 4e-4)])
def test_it_peaks_on_the_joined_surface(layered_rock, joined_strength, changes, confinement, strain):
    material = with_bedding(layered_rock, **changes)
    curves = [axial_test(at(material, angle), confinement, strain) for angle in ANGLES]
    expected = [joined_strength(material, angle, confinement, np.sign(strain)) for angle in ANGLES]
    np.testing.assert_allclose([abs(curve.failure_stress[0, 0]) for curve in curves], expected, rtol=2e-3)
    assert all(curve.reached.all() for curve in curves)


@pytest.mark.long
@pytest.mark.parametrize("angle", [10, 55, 62.5, 70, 90])
def test_a_sharp_coulomb_plane_has_jaegers_strength_and_slides_along_itself(layered_rock, angle):
    material, beta, pressure = at(coulomb(layered_rock), angle), np.radians(angle), 10.0
    cohesion, intact = (
        material.bedding.cohesion * material.fc,
        -material.matrix.compression_curve(pressure).stress.min(),
    )

    def jaeger(cohesion, friction):
        lever = np.sin(2 * beta) - 2 * friction * np.cos(beta) ** 2
        return pressure + 2 * (cohesion + friction * pressure) / lever if lever > 1e-9 else np.inf

    curve = axial_test(material, pressure, -0.02)
    assert -curve.failure_stress[0, 0] == pytest.approx(min(jaeger(cohesion, 0.7), intact), rel=2e-3)
    joint = curve.state.joint
    assert (joint.travel > 0) == (jaeger(cohesion, 0.7) < intact)
    if joint.travel > 0:
        np.testing.assert_allclose(joint.slip, joint.travel * np.array([-np.sin(beta), np.cos(beta), 0]), atol=1e-9)
        left = float(joint.cohesion)
        assert -curve.stress[-1, 0, 0] == pytest.approx(
            jaeger(left * cohesion, 0.7 * left + 0.5 * (1 - left)), rel=1e-3
        )


@pytest.mark.long
def test_it_slides_to_its_residual_friction_and_back(layered_rock):
    material, slips = layered_rock.oriented(UP), np.r_[np.linspace(0, 2, 200), np.linspace(2, 1.9, 50)]
    stress, _, state = follow(with_bedding(material, cohesion=0.05), moved(slips), -10 * np.eye(3))
    np.testing.assert_allclose(stress[[199, -1], 0, 2], [5, -5], rtol=0.01)
    # All that is not elastic is slip.
    shear_modulus = material.youngs_modulus / (2 + 2 * material.poissons_ratio)
    np.testing.assert_allclose(state.joint.slip[:, 0], slips - stress[:, 0, 2] / shear_modulus, atol=1e-9)
    np.testing.assert_allclose(2 * (state.plastic_strain[:, 4]), state.joint.slip[:, 0], atol=1e-9)


@pytest.mark.long
def test_it_opens_with_its_fracture_energy_and_closes_to_bear_compression(layered_rock):
    material = replace(coulomb(layered_rock), poissons_ratio=0.0).oriented(UP)
    strains = np.r_[np.linspace(0, 2e-4, 200), np.linspace(2e-4, 8e-3, 400), 4e-3, 0, -5e-4]
    stress, _, state = follow(material, moved(opening=strains))
    strength = material.bedding.tension * material.bedding.cohesion * material.fc
    assert stress[:, 2, 2].max() == pytest.approx(strength, rel=2e-3)
    work = np.trapezoid(stress[:600, 2, 2], strains[:600])
    assert work * LENGTH == pytest.approx(material.fracture_energy * strength / material.ft, rel=2e-3)
    np.testing.assert_allclose(
        stress[-3:, 2, 2], [stress[599, 2, 2] / 2, 0, -5e-4 * material.youngs_modulus], atol=1e-7
    )
    np.testing.assert_allclose(state.joint.opening[-4:], [8e-3, 4e-3, 0, 0], atol=1e-8)
    assert not state.crack_damage.any()


@pytest.mark.long
def test_turning_strain_and_bedding_together_turns_the_stress(layered_rock):
    random = np.random.default_rng(0)
    for turn in Rotation.random(6, rng=random).as_matrix():
        path, normal = random_path(random, layered_rock, 8), random.normal(size=3)
        stress = follow(layered_rock.oriented(normal), path)[0]
        turned = follow(layered_rock.oriented(-turn @ normal), turn @ path @ turn.T)[0]
        np.testing.assert_allclose(turned, turn @ stress @ turn.T, atol=1e-6 * layered_rock.fc)


@pytest.mark.long
def test_a_strong_plane_leaves_the_isotropic_material(layered_rock):
    random = np.random.default_rng(1)
    material = at(with_bedding(replace(layered_rock, ft=4), cohesion=1e9, shear_stretch=1.0, normal_stretch=1.0), 50)
    for _ in range(6):
        path = random_path(random, material, 8)
        layered, isotropic = follow(material, path, -np.eye(3)), follow(material.matrix, path, -np.eye(3))
        np.testing.assert_allclose(layered[0], isotropic[0], atol=1e-7 * material.fc)
        np.testing.assert_allclose(layered[1], isotropic[1], atol=1e-5 * material.youngs_modulus)


@pytest.mark.long
@pytest.mark.parametrize("steps", [1, 4, 32])
def test_random_increments_stay_within_the_surface_and_create_no_energy(layered_rock, steps):
    random, unsolved, slid = np.random.default_rng(steps), [], []
    unit = layered_rock.fc**2 / layered_rock.youngs_modulus
    for _ in range(256 // steps):
        material, path = layered_rock.oriented(random.normal(size=3)), random_path(random, layered_rock, steps)
        stress, tangent, state = follow(material, path)
        assert all(np.isfinite(values).all() for values in jax.tree.leaves((stress, tangent, state)))
        solved = state.joint.imbalance == 0
        assert material.failure_index(stress).value[solved].max() < 1 + 1e-6
        work = np.einsum("nij,nij->n", stress, np.diff(path, axis=0, prepend=0))
        assert (work - np.diff(state.stored_energy, prepend=0))[solved].min() > -1e-8 * unit
        assert np.diff(state.dissipated_energy, prepend=0)[solved].min() > -1e-8 * unit
        # Above this, the exported routine asks for a shorter increment.
        unsolved += list(state.joint.imbalance > 1e-5)
        slid.append(state.joint.travel[-1] > 0)
    assert (np.mean(unsolved) < 0.003, np.mean(slid) > 0.3) == (True, True)


@pytest.mark.long
def test_the_tangent_is_that_of_finite_differences(layered_rock):
    random, kinds, in_parts = np.random.default_rng(2), set(), []
    sheared = moved(np.linspace(1e-4, 1.2e-3, 12)) - 1e-4 * np.diag([1, 0.8, 0.6])
    cases = [(cohesion, random.normal(size=3), random_path(random, layered_rock, 8)) for cohesion in (0.04, 0.15) * 12]
    for cohesion, normal, path in [*cases, (0.04, [0.1, 0.2, 1], sheared)]:
        material = with_bedding(replace(layered_rock, ft=5), cohesion=cohesion).oriented(normal)
        state = material.intact_state(LENGTH)
        for strain in path[:12]:
            change = 1e-7 * np.abs(strain).max() * random.normal(size=(3, 3))
            above, below = (material.update(state, strain + side * change)[0] for side in (1, -1))
            before, (stress, tangent, state) = state, material.update(state, strain)
            # A step over a collapse of the matrix is taken in parts, so its work is not counted with its last stress.
            work = np.sum(stress * (strain - np.asarray(before.strain)[ENTRIES]))
            counted = state.stored_energy + state.dissipated_energy - before.stored_energy - before.dissipated_energy
            in_parts.append(abs(work - counted) > 1e-9)
            if in_parts[-1]:
                continue
            error = np.einsum("ijkl,kl", tangent, change) - (above - below) / 2
            assert np.abs(error).max() < 1e-4 * material.youngs_modulus * np.abs(change).max()
            moves = (
                state.joint.travel > before.joint.travel,
                state.joint.opening > 1e-9,
                state.crushing > before.crushing,
            )
            kinds.add(tuple(map(bool, moves)))
    assert np.mean(in_parts) < 0.02
    assert kinds >= {(True, False, False), (True, True, False), (True, False, True), (False, False, True)}


@pytest.mark.long
def test_steps_are_differentiated_in_reverse_under_jit_and_vmap(layered_rock):
    path = np.linspace(0, 1, 9)[1:, None, None] * np.array([[-4e-3, -1e-3, 0], [-1e-3, 2.5e-3, 0], [0, 0, 1e-4]])

    def last_stress(numbers):
        material = with_bedding(layered_rock, cohesion=numbers[0]).oriented(dip_deg=85, dip_direction_deg=numbers[1])

        def step(state, strain):
            stress, _, state = material.update(state, strain)
            return state, stress[0, 0]

        state, stresses = jax.lax.scan(step, material.intact_state(LENGTH), numbers[2] * path)
        return stresses[-1], state.joint.travel

    here, steps = np.array([0.15, 30, 1]), np.diag([1e-6, 1e-4, 1e-6])
    mapped = jax.jit(jax.vmap(jax.value_and_grad(last_stress, has_aux=True)))
    (values, travel), gradients = mapped(here + np.vstack([steps, -steps, np.zeros(3)]))
    assert travel.min() > 0
    np.testing.assert_allclose(gradients[-1], (values[:3] - values[3:6]) / (2 * np.diag(steps)), rtol=1e-4)
