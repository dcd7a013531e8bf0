"""The simulator against the reference table, closed forms and symmetries."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma

XI = np.array([0.05, -0.25, 0.5, 0.1])
TANGENTS = ("paper", "consistent")


def log_uniform(lower, upper):
    return st.floats(np.log(lower), np.log(upper)).map(np.exp)


materials = st.tuples(log_uniform(0.01, 0.2), log_uniform(0.01, 0.4), st.floats(0.2, 0.9), log_uniform(0.01, 0.15)).map(
    lambda values: np.array(values) * [1, -1, 1, 1]
)


def radii(xi, tangent="paper", angles=24):
    return np.asarray(gma.simulate_envelopes(xi, angles, tangent).radius)


@pytest.mark.parametrize(("tangent", "column"), [("paper", 7), ("consistent", 8)])
def test_reference_table(fixtures, tangent, column):
    table = np.loadtxt(fixtures / "failure_radii.csv", delimiter=",", skiprows=1)
    failure = gma.failure_stress(table[:, :4], table[:, 4:7], tangent)
    errors = np.abs(np.asarray(failure.radius) / table[:, column] - 1)
    assert not np.any(failure.status)
    assert np.median(errors) <= 2e-4
    assert np.quantile(errors, 0.99) <= 2e-3
    np.testing.assert_allclose(failure.stress, np.asarray(failure.radius)[:, None] * table[:, 4:7], atol=1e-12)


@pytest.mark.parametrize("tangent", TANGENTS)
@given(xi=materials)
def test_hydrostatic_strengths(tangent, xi):
    stress = gma.failure_stress(xi, [[1, 1, 1], [-1, -1, -1]], tangent).stress
    np.testing.assert_allclose(stress, np.outer(xi[:2], np.ones(3)) / (3 * np.e), rtol=2e-4)


@pytest.mark.parametrize("tangent", TANGENTS)
@given(xi=materials, factor=log_uniform(1e-100, 1e100))
def test_scaling(tangent, xi, factor):
    np.testing.assert_allclose(radii(xi * [factor, factor, 1, factor], tangent), factor * radii(xi, tangent), rtol=1e-6)


@pytest.mark.parametrize("tangent", TANGENTS)
@given(xi=materials)
def test_duality(tangent, xi):
    swapped = [-xi[1], -xi[0], xi[2], xi[3]]
    np.testing.assert_allclose(radii(swapped, tangent), np.roll(radii(xi, tangent), 12), rtol=1e-6)


@given(xi=materials, angle=st.floats(0, 2 * np.pi))
def test_mirror_and_other_exchanges_of_axes(xi, angle):
    c, s = np.cos(angle), np.sin(angle)
    radius = gma.failure_stress(xi, [[c, s, 0], [s, c, 0], [0, s, c], [c, 0, s]]).radius
    np.testing.assert_allclose(radius, radius[0], rtol=1e-6)


@pytest.mark.parametrize("angles", [144, 7, np.array([5.0, -0.3, np.pi / 2 + 0.3, 20.0, 5.0])])
def test_envelopes_equal_their_paths_solved_one_by_one(angles):
    envelope = gma.simulate_envelopes(XI, angles)
    t = np.asarray(envelope.angles)
    failure = gma.failure_stress(XI, np.stack([np.cos(t), np.sin(t), 0 * t], axis=-1))
    np.testing.assert_allclose(envelope.points, failure.stress[:, :2], atol=1e-10)


def test_a_shallow_first_peak_is_not_passed_over():
    """Near a jump the first peak is far below the second. Tiny Euler steps cannot miss it."""
    xi, angles = [0.046, -1, 0.0885, 0.68], np.radians(np.arange(160, 181, 1.0))
    euler = gma.simulate_envelopes(xi, angles, solver=gma.Solver(integrator="euler", stress_step=2e-6)).radius
    assert np.max(euler[1:] / euler[:-1]) > 1.3
    np.testing.assert_allclose(radii(xi, angles=angles), euler, rtol=5e-3)


@pytest.mark.long
def test_euler_converges_to_the_default_at_first_order(paper_space):
    xi = paper_space.latin_hypercube(60, 1)
    directions = np.random.default_rng(1).normal(size=(60, 3))
    xi = np.where(gma.PAPER_LAW.lengths, xi / np.asarray(gma.failure_stress(xi, directions).radius)[:, None], xi)
    errors = [
        np.median(
            np.abs(
                gma.failure_stress(xi, directions, solver=gma.Solver(integrator="euler", stress_step=step)).radius - 1
            )
        )
        for step in (1e-2, 1e-4)
    ]
    assert errors[1] < 6e-4
    assert 50 < errors[0] / errors[1] < 120


@pytest.mark.parametrize("tangent", TANGENTS)
def test_extreme_materials_all_fail_honestly(tangent):
    random, count = np.random.default_rng(7), 100_000
    ratios = np.exp(random.uniform(-np.log(300), np.log(300), (2, count)))
    xi = np.stack([ratios[0], -np.ones(count), np.exp(random.uniform(np.log(0.02), np.log(3), count)), ratios[1]], -1)
    directions = random.normal(size=(count, 3))
    directions[::2, 2], directions[::10, 1] = 0, 0
    failure = gma.failure_stress(xi, directions, tangent)
    assert not np.any(failure.status)
    # No contact force exceeds its peak, which bounds the mean normal stress.
    pressure = np.asarray(failure.stress).mean(axis=1) * 3 * np.e
    assert np.all((pressure < 1.001 * xi[:, 0]) & (pressure > -1.001) & (failure.radius > 0))


def test_a_path_beside_a_bifurcation_ends():
    failure = gma.failure_stress([0.008596276004337414, -1.0, 0.18287947016308026, 6.136945379142331], [-1, 1, 0])
    assert failure.status == 0
    assert failure.steps < 100
