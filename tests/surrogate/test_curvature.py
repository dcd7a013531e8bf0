"""Curvature against closed forms, and the laws that the convex model obeys for any weights."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma
from gma_jax.surrogate.activations import inverse_sixteenth_root, softplus
from gma_jax.surrogate.curvature import Jet, chain, radius_jet, turning_of_jet
from gma_jax.surrogate.networks import Operator
from gma_jax.surrogate.training import untrained

XI = np.array([[0.05, -0.25, 0.5, 0.1], [0.01, -0.37, 0.2, 0.145], [0.19, -0.01, 0.875, 0.01]])


class Ellipse(Operator):
    """``1 / r^2 = cos^2 / a^2 + sin^2 / b^2``, with the features as semi-axes."""

    def branch(self, features):
        return features**-2.0

    def trunk(self, directions):
        return directions**2

    def head(self, product):
        return product**-0.5


def ellipse(a, b, count):
    t = 2 * np.pi * np.arange(count) / count
    radius = a * b / np.hypot(b * np.cos(t), a * np.sin(t))
    return t, radius, 1 / (a * b) ** 2 / np.hypot(radius * np.cos(t) / a**2, radius * np.sin(t) / b**2) ** 3


@pytest.mark.parametrize("axes", [(2.0, 2.0), (3.0, 1.0)])
def test_ad_is_exact_and_differences_are_of_second_order(axes):
    t, _, exact = ellipse(*axes, 144)
    jet = radius_jet(Ellipse(1, 1, 2), {}, jnp.array([axes]), jnp.asarray(t))
    np.testing.assert_allclose(turning_of_jet(jet).curvature[0], exact, rtol=1e-10)
    coarse, fine = (
        np.abs(gma.envelope_curvature(r) / k - 1).max() for _, r, k in (ellipse(*axes, n) for n in (288, 576))
    )
    assert fine < 3e-3
    assert coarse / fine == pytest.approx(4, rel=0.05)


def test_a_dent_has_negative_curvature():
    radius = np.ones(72)
    radius[10] = 0.9
    assert np.flatnonzero(gma.envelope_curvature(radius) < 0).tolist() == [10]


@pytest.mark.parametrize("architecture", ["paper", "convex"])
def test_differences_and_ad_agree_on_an_ensemble(simulated, architecture):
    surrogate = untrained(simulated(10), gma.TrainingConfig(architecture=architecture, ensemble=2))
    exact, approximate = (gma.predict_curvature(surrogate, XI, 4000, method) for method in ("ad", "fd"))
    np.testing.assert_allclose(approximate, exact, atol=1e-3 * np.abs(exact).max())


def test_output_functions_match_numpy():
    x = np.concatenate([np.linspace(-40, 40, 801), [-700, 700]])
    jet = chain(softplus, Jet(x, np.ones_like(x), np.zeros_like(x)))
    sigmoid = np.exp(-np.logaddexp(0, -x))
    np.testing.assert_allclose(jet.value, np.logaddexp(0, x), rtol=1e-14)
    np.testing.assert_allclose(jet[1:], [sigmoid, sigmoid * (1 - sigmoid)], atol=1e-14)
    np.testing.assert_allclose(inverse_sixteenth_root(np.exp(x)), np.exp(-x / 16), rtol=1e-14)


@pytest.fixture(scope="module", params=[True, False], ids=["mirrored", "free"])
def with_random_weights(request, simulated):
    data = simulated(10)
    data = dataclasses.replace(data, space=dataclasses.replace(data.space, mirror=request.param))
    surrogate = untrained(data, gma.TrainingConfig(ensemble=3))

    def make(seed, size):
        random = np.random.default_rng(seed)
        weights = jax.tree.map(lambda leaf: size * random.normal(size=leaf.shape), surrogate.weights)
        return dataclasses.replace(surrogate, weights=weights)

    return make


@given(seed=st.integers(0, 2**32 - 1), size=st.sampled_from([0.01, 0.1, 0.3, 1.0, 1000.0]))
def test_the_convex_model_is_convex_for_any_weights(with_random_weights, seed, size):
    surrogate = with_random_weights(seed, size)
    gauge = 1 / np.asarray(gma.predict(surrogate, XI, 720).radius)
    assert np.all(np.isfinite(gauge) & (gauge > 0))
    # A polygon is convex just where this is not negative.
    turning = np.roll(gauge, 1, axis=1) + np.roll(gauge, -1, axis=1) - 2 * np.cos(2 * np.pi / 720) * gauge
    assert np.all(turning >= -1e-12 * gauge.max(axis=1, keepdims=True))
    if size <= 0.1:
        assert np.min(gma.predict_curvature(surrogate, XI)) > -1e-9


@given(seed=st.integers(0, 2**32 - 1), exponent=st.floats(-12, 12))
def test_the_convex_model_scales_and_mirrors_exactly(with_random_weights, seed, exponent):
    surrogate, factor = with_random_weights(seed, 0.1), 10**exponent
    radius = np.asarray(gma.predict(surrogate, XI, 720).radius)
    scaled = gma.predict(surrogate, XI * [factor, factor, 1, factor], 720).radius
    np.testing.assert_allclose(scaled, factor * radius, rtol=1e-12)
    assert (
        np.allclose(radius[:, (180 - np.arange(720)) % 720], radius, rtol=1e-12, atol=0)
        == surrogate.encoding.space.mirror
    )
