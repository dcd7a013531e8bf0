"""The shipped surrogate against the simulator, and the failure index."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma

XI = np.array([0.05, -0.25, 0.5, 0.1])


@pytest.fixture(scope="module")
def shipped():
    return gma.load_surrogate()


def test_it_is_small_and_matches_its_configs(root, shipped):
    assert (root / "gma_jax" / "surrogate" / "pretrained.h5").stat().st_size < 1_000_000
    assert shipped.config == gma.read_config(root / "configs" / "pretrained.toml", gma.TrainingConfig)
    assert shipped.encoding.space == gma.Space.for_law(gma.PAPER_LAW)


@pytest.mark.parametrize(("domain", "limit"), [("paper's box", 2e-5), ("whole", 1e-4)])
def test_it_agrees_with_the_simulator(shipped, paper_space, domain, limit):
    space = shipped.encoding.space if domain == "whole" else paper_space
    xi = space.from_unit(np.random.default_rng(11).random((400, 4)))
    truth, predicted = np.asarray(gma.simulate_envelopes(xi).points), np.asarray(gma.predict(shipped, xi).points)
    assert np.median(np.sum((predicted - truth) ** 2, axis=(1, 2)) / np.sum(truth**2, axis=(1, 2))) <= limit


def test_it_covers_the_corners_of_the_papers_box(shipped, paper_space):
    assert not np.any(gma.predict(shipped, paper_space.grid(2)).status)


@pytest.mark.parametrize("xi", [[0.001, -1, 0.5, 1], [1, -1, 2, 1], [1, 1, 0.5, 1], [1, -1, 0.5, 20], [0, 0, 0.5, 0]])
def test_outside_its_domain_it_says_so(shipped, xi):
    with pytest.raises(gma.InputError, match="outside the surrogate's domain: P1 from"):
        gma.predict(shipped, xi)
    traced = jax.jit(gma.predict)(shipped, np.array([XI, xi, XI * np.nan]))
    assert traced.status.tolist() == [0, gma.Status.OUTSIDE_DOMAIN, gma.Status.INVALID_INPUT]
    assert np.isnan(traced.points[1:]).all()
    np.testing.assert_allclose(traced.radius[0], gma.predict(shipped, XI).radius)


@given(angle=st.floats(0, 2 * np.pi), turn=st.floats(0, np.pi), factor=st.floats(1e-6, 1e3))
def test_the_index_is_the_share_of_the_envelope_in_any_frame(shipped, angle, turn, factor):
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    tensor = factor * rotation @ np.diag(gma.predict(shipped, XI, [angle]).points[0]) @ rotation.T
    assert gma.failure_index(shipped, XI, tensor[[0, 1, 0], [0, 1, 1]]).value == pytest.approx(factor, rel=1e-9)


def test_the_index_is_convex_and_batches(shipped):
    a, b = np.random.default_rng(0).normal(size=(2, 500, 3)) * 0.01
    at_a, at_b, between = gma.failure_index(shipped, XI, np.stack([a, b, (a + b) / 2])).value
    assert np.all(between <= (at_a + at_b) / 2 + 1e-12)
    paired = gma.failure_index(shipped, [[XI], [XI * [2, 2, 1, 2]]], a).value
    np.testing.assert_allclose(paired, [at_a, at_a / 2])


@pytest.mark.parametrize("stress", [[0.01, -0.02, 0.005], [-0.01, -0.01, 0.0]])
def test_the_index_has_the_gradient_of_differences(shipped, stress):
    def index(values):
        return gma.failure_index(shipped, values[..., :4], values[..., 4:]).value

    values, steps = np.concatenate([XI, stress]), 1e-7 * np.eye(7)
    differences = (index(values + steps) - index(values - steps)) / 2e-7
    np.testing.assert_allclose(jax.grad(index)(values), differences, rtol=1e-5, atol=1e-6)
    assert np.isfinite(jax.grad(index)(np.concatenate([XI, [0, 0, 0]]))).all()


@pytest.mark.parametrize(
    "stress", [(-0.01, -0.01, 0), (-0.01, -0.01, 1e-20), (0.002, 0.002, 1e-9), (-0.01, 0.002, 0.001)]
)
def test_second_derivatives_of_the_index_where_principal_stresses_meet(stress):
    def index(stress):
        return gma.failure_index(gma.load_surrogate(), [0.05, -0.25, 0.5, 0.1], stress).value

    stress, steps = np.array(stress, float), 1e-6 * np.eye(3)
    differences = np.array(index(stress + steps) - 2 * index(stress) + index(stress - steps)) / 1e-12
    np.testing.assert_allclose(np.diag(jax.hessian(index)(stress)), differences, rtol=1e-3)
