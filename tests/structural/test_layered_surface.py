"""Properties of a layered material's failure index, for seeded beddings, normals and stresses."""

from dataclasses import replace

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma

COUNT = 2000
LEAST = gma.Bedding(0.02, 0.1, 0.0, 0.1, 1.0, 0.8, 0.8)
MOST = gma.Bedding(0.5, 1.5, 1.0, 1.0, 12.0, 1.5, 1.25)


def tensors(random):
    """From tension to high confinement. Half have a principal stress near zero, where the surface bends most."""
    principal = random.normal(size=(COUNT, 3)) - 2 * random.random((COUNT, 1))
    principal[::2, 0] *= 0.02
    turn = Rotation.random(COUNT, rng=random).as_matrix()
    return 30 * (turn * principal[:, None]) @ turn.mT


@pytest.fixture(params=range(6))
def drawn(request, layered_rock):
    random = np.random.default_rng(request.param)
    material = replace(layered_rock, bedding=gma.Bedding(*random.uniform(LEAST, MOST)))
    return random, material, tensors(random), random.normal(size=(COUNT, 3))


@pytest.mark.parametrize("reach", [1, 0.03])
def test_it_is_convex_in_the_whole_tensor(drawn, reach):
    random, material, stress, normal = drawn
    step = reach * (tensors(random) - stress)
    before, middle, after = material.failure_index([stress - step, stress, stress + step], normal).value
    assert (middle <= (before + after) / 2 * (1 + 1e-9)).all()


def test_it_grows_in_proportion_to_the_stress(drawn):
    _, material, stress, normal = drawn
    once, thrice = material.failure_index([stress, 3 * stress], normal).value
    np.testing.assert_allclose(thrice, 3 * once, rtol=1e-9)


def test_turning_stress_and_bedding_together_changes_nothing(drawn):
    random, material, stress, normal = drawn
    turn = Rotation.random(COUNT, rng=random).as_matrix()
    turned = material.gauges(turn @ stress @ turn.mT, -np.einsum("nij,nj->ni", turn, normal))
    np.testing.assert_allclose(turned, material.gauges(stress, normal), rtol=1e-8, atol=1e-10)


def test_a_strong_plane_leaves_the_isotropic_surface(drawn):
    _, material, stress, normal = drawn
    strong = replace(material, bedding=material.bedding._replace(cohesion=1e12, shear_stretch=1, normal_stretch=1))
    index = strong.failure_index(stress, normal).value
    exact = np.linalg.norm(np.maximum(np.linalg.eigvalsh(stress) @ material.planes.T / material.fc, 0), 16, axis=1)
    np.testing.assert_allclose(index, exact, rtol=1e-9, atol=1e-9)
    # The isotropic index itself has only half of its digits where two principal stresses nearly meet.
    np.testing.assert_allclose(index, material.matrix.failure_index(stress).value, atol=1e-7)


def test_normals_broadcast_and_may_be_traced(layered_rock):
    stress, normals = np.diag([0, -5, -50.0]), np.array([[0, 0, 2.0], [3, 0, 2]])
    alone = [layered_rock.oriented(normal).failure_index(stress).value for normal in normals]
    np.testing.assert_allclose(layered_rock.oriented([0, 1, 0]).failure_index(stress, normals).value, alone)
    traced = jax.jit(lambda normals: layered_rock.failure_index(stress, normals))(np.vstack([normals, np.zeros(3)]))
    np.testing.assert_allclose(traced.value, [*alone, np.nan])
    assert traced.status[2] == gma.Status.INVALID_INPUT
    with pytest.raises(gma.InputError, match="one for each stress"):
        layered_rock.gauges([stress] * 3, normals)
    with pytest.raises(gma.InputError, match="no bedding to orient"):
        layered_rock.matrix.failure_index(stress, normals)
