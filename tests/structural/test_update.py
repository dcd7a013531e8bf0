"""One strain increment: elasticity, the surface, the second law, the tangent, and JAX's transformations."""

import pickle
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax.structural.mapping.surface import strength_along

POINTS = 300
update_all = jax.jit(jax.vmap(gma.Material.update, (None, 0, 0)))


def capped(material):
    """With one more plane in place of the last, which closes the surface at a pressure of about 2 fc."""
    planes = np.r_[material.planes[:-1], [[-0.2, -0.15, -0.15]]]
    return replace(material, planes=planes * strength_along(planes, (-1, 0, 0)))


MATERIALS = {
    "C30/37": lambda: gma.concrete("C30/37"),
    "brittle": lambda: gma.concrete("C90/105", poissons_ratio=0),
    "nearly incompressible": lambda: gma.concrete(fc=25, ft=4, poissons_ratio=0.45),
    "capped": lambda: capped(gma.concrete("C30/37")),
}


def random_strains(random, size):
    """Of these norms. A third are diagonal, and half of those have two equal values."""
    tensors, kind = random.normal(size=(POINTS, 3, 3)), random.integers(6, size=POINTS)
    tensors[kind < 2] *= np.eye(3)
    tensors[kind == 0, 2, 2] = tensors[kind == 0, 1, 1]
    tensors += tensors.swapaxes(1, 2)
    return tensors * (size / np.linalg.norm(tensors, axis=(1, 2)))[:, None, None]


def intact_states(material):
    return jax.vmap(material.intact_state)(np.linspace(5, material.largest_element, POINTS))


def random_history(material, steps=12, seed=0):
    """The state before each increment, the increment, and the strain after it."""
    random, state, strain = np.random.default_rng(seed), intact_states(material), np.zeros((POINTS, 3, 3))
    largest = 0.1 * 10 ** random.uniform(-3, 0, POINTS)
    for _ in range(steps):
        change = random_strains(random, largest * 10 ** -random.exponential(0.5, POINTS))
        strain = strain + change
        yield state, change, strain
        state = update_all(material, state, strain)[2]


def follow(material, strains, **options):
    state, stresses = material.intact_state(**options), []
    for strain in strains:
        stress, _, state = material.update(state, strain)
        stresses.append(stress)
    return np.array(stresses), state


@pytest.mark.parametrize("ratio", [0, 0.2, 0.45])
@pytest.mark.parametrize("size", [0, 1e-6])
def test_small_strains_obey_hookes_law(ratio, size):
    material, unit = gma.concrete("C30/37", poissons_ratio=ratio), np.eye(3)
    shear = material.youngs_modulus / (1 + ratio)
    pairs = np.einsum("ik,jl->ijkl", unit, unit)
    hooke = shear * (
        ratio / (1 - 2 * ratio) * np.einsum("ij,kl->ijkl", unit, unit) + (pairs + pairs.swapaxes(2, 3)) / 2
    )
    strain = size * np.array([[1, 2, 3], [2, -4, 5], [3, 5, -6]])
    stress, tangent, _ = material.update(material.intact_state(), strain)
    np.testing.assert_allclose(tangent, hooke, atol=1e-6)
    np.testing.assert_allclose(stress, np.tensordot(hooke, strain, 2), atol=1e-11)


@pytest.mark.parametrize("name", MATERIALS)
def test_any_increment_ends_within_the_surface_and_creates_no_energy(name):
    material = MATERIALS[name]()
    for state, change, strain in random_history(material):
        stress, tangent, after = update_all(material, state, strain)
        assert all(np.isfinite(values).all() for values in (stress, tangent, *after))
        assert material.failure_index(stress).value.max() < 1 + 1e-4
        elastic = strain - np.asarray(after.plastic_strain)[:, [[0, 5, 4], [5, 1, 3], [4, 3, 2]]]
        stored = np.sum(stress * elastic, axis=(1, 2)) / 2
        dissipated = np.sum(stress * change, axis=(1, 2)) - stored + state.stored_energy
        assert dissipated.min() > -1e-8
        np.testing.assert_allclose(after.dissipated_energy - state.dissipated_energy, dissipated, atol=1e-8)
    assert np.mean(after.crushing > 1) > 0.2
    assert np.mean(after.crack_strain > 0) > 0.2


@pytest.mark.parametrize("name", MATERIALS)
def test_the_tangent_is_the_derivative_away_from_kinks(name):
    material, random = MATERIALS[name](), np.random.default_rng(1)
    for state, _, strain in random_history(material, steps=5):
        nudge = random_strains(random, np.full(POINTS, 1e-9))
        (stress, tangent, _), ahead, behind = (update_all(material, state, strain + k * nudge) for k in (0, 1, -1))
        scale = 1e-9 * material.youngs_modulus
        smooth = np.abs(ahead[0] + behind[0] - 2 * stress).max(axis=(1, 2)) < 1e-4 * scale
        assert smooth.mean() > 0.85
        predicted = np.einsum("nijkl,nkl->nij", tangent, nudge)
        np.testing.assert_allclose(predicted[smooth], (ahead[0] - behind[0])[smooth] / 2, atol=1e-3 * scale)


def test_turning_the_whole_history_turns_the_stress(c30):
    random, turn = np.random.default_rng(2), Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
    strains = np.cumsum(random.normal(size=(8, 3, 3)) * 1e-3, axis=0)
    plain, turned = follow(c30, strains)[0], follow(c30, turn @ strains @ turn.T)[0]
    np.testing.assert_allclose(turned, turn @ plain @ turn.T, atol=1e-7)


def test_turning_an_open_crack_and_closing_it_gains_no_work(c30):
    """Sound material lies across the crack, so without care this cycle would be a machine of perpetual motion."""
    opened = 0.8 * c30.ft / c30.youngs_modulus * np.diag([1.0, -0.2, -0.2])
    turns = Rotation.from_rotvec(np.outer(np.linspace(0, np.pi / 2, 60), [0, 0, 1])).as_matrix()
    ramp = np.linspace(0, 1, 20)[:, None, None]
    turned = turns @ opened @ turns.swapaxes(1, 2)
    cycle = np.concatenate([ramp * opened, turned, ramp[::-1] * turned[-1]])
    stresses = follow(c30, [30 * np.maximum(opened, 0), *cycle], element_length=50)[0][1:]
    assert not stresses[[0, -1]].any()
    assert np.sum(stresses[1:] * np.diff(cycle, axis=0)) > 0


def test_an_initial_stress_stands_without_strain(c30):
    turn = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
    for principal in ([-3, -2, -1], [-60, -20, -8], [-35, 0, 0], [-10, 0, 1.5], [-200, -200, -200]):
        initial = turn @ np.diag(principal) @ turn.T
        state = c30.intact_state(initial_stress=initial)
        stress, _, after = c30.update(state, np.zeros((3, 3)))
        np.testing.assert_allclose(stress, initial, atol=1e-7)
        assert abs(after.dissipated_energy) < 1e-10


def test_an_initial_stress_is_the_same_as_loading_to_it(c30):
    state, initial = c30.intact_state(), np.diag([-50.0, -5, -5])
    stages = [gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -5)), gma.Stage(stress={"11": -50})]
    loaded, more = c30.run_programme(stages), np.diag([-3e-3, 2e-3, 1e-3])
    state = c30.intact_state(initial_stress=initial)
    np.testing.assert_allclose(
        c30.update(state, more)[0], c30.update(loaded.state, loaded.strain[-1] + more)[0], atol=1e-6
    )


def test_the_state_is_small_and_names_the_crack_width(c30):
    state = follow(c30, [np.diag([0.01, 0, 0])], element_length=50)[1]
    assert sum(np.size(values) for values in jax.tree.leaves(state)) <= 40
    assert state.crack_width == pytest.approx(0.5, rel=1e-3)


def test_a_crushing_length_regularises_crushing_alone(c30):
    crushed, cracked = (
        np.linspace(0, 1, 41)[:, None, None] * np.diag(end) for end in ([-9e-3, 9e-3, 9e-3], [2e-3, 0, 0])
    )
    crushed[:, 1, 1] = crushed[:, 2, 2] = np.interp(
        -crushed[:, 0, 0], -c30.compression_curve().strain, 0.9 * c30.compression_curve().lateral_strain
    )
    for strains, same, other in ((crushed, 200, 20), (cracked, 20, 200)):
        found = follow(c30, strains, element_length=20, crushing_length=200)[0][:, 0, 0]
        alike, unlike = (follow(c30, strains, element_length=length)[0][:, 0, 0] for length in (same, other))
        np.testing.assert_allclose(found, alike, atol=1e-9)
        assert np.abs(found - unlike).max() > 1
    assert c30.intact_state(50, crushing_length=20).crushing_length == 50


def test_a_point_at_its_peak_is_still_stiff_against_its_sides(c30):
    """Otherwise Newton's method cycles between that softness and elastic unloading."""
    curve = c30.compression_curve()
    rows = np.array(
        [np.diag([axial, side, side]) for axial, side in zip(curve.strain, curve.lateral_strain, strict=True)]
    )
    peak = curve.stress.argmin()
    state = follow(c30, rows[: peak + 1])[1]
    tangent = c30.update(state, rows[peak] + np.diag([-1e-6, 0, 0]))[1]
    assert tangent[1, 1, 1, 1] + tangent[1, 1, 2, 2] > c30.youngs_modulus / 20


def test_closing_the_voids_of_earlier_dilation_makes_no_jump(c30):
    """These paths yield at a low confinement and again at a high one. Unchecked, the stress drops by over 0.5 fc."""
    for seed, size in ((10, 3), (24, 10)):
        turns = np.random.default_rng(seed).normal(size=(2, 3, 3))
        turns += turns.swapaxes(1, 2)
        turns *= size * c30.fc / c30.youngs_modulus / np.linalg.norm(turns, axis=(1, 2), keepdims=True)
        strains = np.r_[np.linspace(0 * turns[0], turns[0], 100), np.linspace(*turns, 100 * size)]
        assert np.abs(np.diff(follow(c30, strains, element_length=50)[0][100:], axis=0)).max() < 0.15 * c30.fc


def test_voids_close_freely_while_the_confinement_rises(c30):
    """An oedometer test. The limit on closing would make it 12% stiffer if it left out the increment's contraction."""
    strains = np.linspace(0, -10 * c30.fc / c30.youngs_modulus, 200)[:, None, None] * np.diag([1, 0, 0])
    np.testing.assert_allclose(np.diag(follow(c30, strains)[0][-1]) / c30.fc, [-3.464, -0.862, -0.862], rtol=0.01)


def test_a_gradient_can_be_taken_around_a_batch(c30):
    def total(strains):
        return jax.vmap(c30.update, (None, 0))(c30.intact_state(10), strains)[0].sum()

    assert jax.eval_shape(jax.grad(total), np.zeros((5, 3, 3))).shape == (5, 3, 3)


@pytest.mark.long
def test_a_batch_of_materials_and_lengths_is_each_alone():
    materials, lengths = [gma.concrete("C20/25"), gma.concrete(fc=70, ft=4)], np.array([20.0, 80.0])
    strain = np.array([[2e-3, 1e-3, 0], [1e-3, -3e-3, 0], [0, 0, 1e-3]])

    def stress(material, length):
        return material.update(material.intact_state(length), strain)[0]

    batch = jax.tree.map(lambda *values: jnp.stack(values), *materials)
    np.testing.assert_allclose(
        jax.jit(jax.vmap(stress))(batch, lengths), list(map(stress, materials, lengths)), atol=1e-9
    )
    with pytest.raises(gma.InputError, match="batch of materials"):
        batch.intact_state()


@pytest.mark.long
def test_reverse_gradients_through_a_history_match_differences():
    """The first two strains have equal principal values, where an eigensolver's derivative would be infinite."""
    general = np.array([[-4, 1.5, 0.5], [1.5, 3, 0], [0.5, 0, 1]])
    strains = 1e-3 * np.array([np.zeros((3, 3)), np.diag([-1.5, 0.2, 0.2]), general / 2, np.abs(general)])
    weights = np.arange(36.0).reshape(4, 3, 3) / 36 - 0.3

    def loss(values):
        fc, ft, energy, length, stretch = values
        material = gma.concrete(fc=fc, ft=ft, fracture_energy=energy)

        def step(state, strain):
            stress, _, state = material.update(state, strain)
            return state, stress

        return jnp.sum(weights * jax.lax.scan(step, material.intact_state(length), stretch * strains)[1])

    values, both = np.array([38, 2.9, 0.14, 40, 1]), jax.jit(jax.value_and_grad(loss))
    steps = 1e-6 * np.diag(values)
    differences = [(both(values + step)[0] - both(values - step)[0]) / (2 * step.sum()) for step in steps]
    assert np.abs(differences).min() > 1e-4
    np.testing.assert_allclose(both(values)[1], differences, rtol=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"element_length": 600}, "too large.*crack would snap back.*at most 549 mm"),
        ({"crushing_length": 1e4}, "longer zone would snap back"),
        ({"element_length": 0}, "positive length"),
        ({"element_length": [10, 20]}, "one number"),
        ({"element_length": np.nan}, "NaN"),
        ({"initial_stress": np.diag([-40, 0, 0])}, "cannot bear.*index is 1.05"),
        ({"initial_stress": [1, 2, 3]}, "shape"),
        ({"initial_stress": np.triu(np.ones((3, 3)))}, "not symmetric"),
    ],
)
def test_bad_states_are_refused(c30, options, message):
    with pytest.raises(gma.InputError, match=message):
        c30.intact_state(**options)


def test_the_length_that_a_refusal_names_will_do(c30):
    assert c30.intact_state(549).element_length == 549
    with pytest.raises(gma.InputError, match="crushed band"):
        gma.concrete("C30/37", fracture_energy=0.6).intact_state(2000)


def test_a_traced_element_that_is_too_large_gives_nan_and_a_status(c30):
    state = jax.jit(c30.intact_state)(600.0)
    assert np.isnan(c30.update(state, 1e-5 * np.eye(3))[0]).all()
    run = jax.jit(lambda length: c30.run_programme([gma.Stage(strain={"11": 1e-3})], length).status)
    assert run(600.0) == gma.Status.INVALID_INPUT


def test_bad_updates_are_refused(c30):
    with pytest.raises(gma.InputError, match="intact_state"):
        c30.update(gma.intact_state(), np.zeros((3, 3)))
    with pytest.raises(gma.InputError, match="vmap"):
        c30.update(c30.intact_state(), np.zeros((2, 3, 3)))
    with pytest.raises(gma.InputError, match="NaN"):
        c30.update(c30.intact_state(), np.full((3, 3), np.nan))


def test_a_material_and_its_state_can_be_pickled(c30):
    material, state = pickle.loads(pickle.dumps((c30, c30.intact_state(30))))
    assert material.basis == c30.basis
    np.testing.assert_array_equal(material.update(state, np.eye(3))[0], c30.update(c30.intact_state(30), np.eye(3))[0])
