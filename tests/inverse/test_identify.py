"""Projected Adam."""

import pickle

import jax.numpy as jnp
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.inverse.adam import projected_adam


def test_it_stops_at_a_minimum_on_the_boundary():
    points, losses, converged = projected_adam(
        lambda x: jnp.sum((x - jnp.array([3, 0.25])) ** 2), jnp.zeros(2), 0.1, 1e-8, 1000
    )
    np.testing.assert_allclose(points[1], [0.1, 0.1], atol=1e-7)
    np.testing.assert_allclose(points[-1], [1, 0.25], atol=1e-8)
    assert np.abs(points).max() <= 1
    assert losses[-1] == pytest.approx(4)
    assert np.all(points[int(np.argmax(converged)) :] == points[-1:])


@pytest.fixture(scope="module")
def targets():
    surrogate = gma.load_surrogate()
    xi = np.array([[0.3, -1, 0.5, 0.4], [2.0, -1, 0.3, 1.0]])
    prediction = gma.predict(surrogate, xi, 36)
    return surrogate, gma.Dataset(
        surrogate.encoding.space, xi, np.asarray(prediction.angles), np.asarray(prediction.radius)
    ).masked()


def test_it_recovers_the_surrogates_own_envelopes(targets):
    surrogate, data = targets
    found = gma.identify(surrogate, data)
    best = np.argmin(found.loss, axis=1)
    np.testing.assert_allclose(found.xi[np.arange(2), best], data.xi, rtol=1e-3)
    assert found.trajectory.shape == (2, 10, 2001, 4)
    assert found.converged.any(axis=1).all()
    assert np.array_equal(found.converged, found.iterations < 2000)
    pool = np.array(surrogate.provenance["training_sample"])
    assert all(np.isclose(pool, start).all(axis=1).any() for start in np.asarray(found.trajectory[0, :, 0]))


@pytest.mark.parametrize("loss", ["relmse", "log"])
def test_the_scale_is_fitted_and_the_cap_is_reported(targets, loss):
    surrogate, data = targets
    larger = gma.Dataset(data.space, data.xi, data.angles, 7e6 * data.radius)
    found = gma.identify(surrogate, larger, data.xi[:1], loss=loss, fit_scale=True, max_iterations=3)
    assert found.scale[0, 0] == pytest.approx(7e6)
    assert found.converged[:, 0].tolist() == [True, False]


def test_a_target_outside_the_box_is_held_by_its_bounds(targets):
    surrogate, data = targets
    beyond = gma.Dataset(data.space, data.xi, data.angles, data.radius * np.array([[1], [1000]]))
    with pytest.warns(UserWarning, match="For 1 of 2 targets.*held by the bounds"):
        found = gma.identify(surrogate, beyond)
    assert found.held_by_bounds[np.arange(2), np.argmin(found.loss, axis=1)].any(axis=1).tolist() == [False, True]
    assert len(found) == 7
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).held_by_bounds, found.held_by_bounds)


def test_simulated_envelopes_are_targets_as_they_are():
    surrogate, xi = gma.load_surrogate(), [0.06, -0.3, 0.4, 0.12]
    envelope = gma.simulate_envelopes(xi)
    found = gma.identify(surrogate, envelope, fit_scale=True)
    # The shipped surrogate holds P2 at -1, so the lengths come back divided by 0.3.
    np.testing.assert_allclose(found.xi[0, np.argmin(found.loss[0])], [0.2, -1, 0.4, 0.4], rtol=0.1)
    with pytest.raises(gma.InputError, match="from_clouds"):
        gma.identify(surrogate, envelope.points)
