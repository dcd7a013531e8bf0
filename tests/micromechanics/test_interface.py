"""Shapes, statuses, transformations and messages of the simulator."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.micromechanics.vectors import Vector, lowest_eigenvalue

XI = np.array([0.05, -0.25, 0.5, 0.1])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([0.05, 0.25, 0.5, 0.1], [1, 0, 0]), {}, "P2 = 0.25. Make P2 negative"),
        (([XI, [0.05, -0.25, 0, 0.1]], [1, 0, 0]), {}, r"xi\[1\] has P3 = 0. Make P3 positive"),
        (([0.05, -0.25, np.nan, 0.1], [1, 0, 0]), {}, r"xi\[2\] is NaN"),
        ((XI, [0, 0, 0]), {}, "direction is zero. Give a non-zero"),
        ((XI, [1, 0]), {}, r"shape \(2,\). Give it the shape \(..., 3\)"),
        ((XI[:3], [1, 0, 0]), {}, r"shape \(3,\). Give it the shape \(..., 4\)"),
        (([XI] * 2, np.eye(3)), {}, "do not broadcast"),
        (("abc", [1, 0, 0]), {}, "not an array of real numbers"),
        (([[1, 2], [3]], [1, 0, 0]), {}, "not an array of real numbers"),
        ((XI, [1, 0, 0], "secant"), {}, "Unknown tangent"),
        ((XI, [1, 0, 0]), {"law": "hertz"}, "Unknown law"),
        ((XI, [1, 0, 0]), {"via": [1, 0, 0]}, "list of stresses"),
        ((np.tile(XI, (5000, 1, 1)), np.ones((5000, 3))), {}, "over the limit"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        gma.failure_stress(*arguments, **options)


@pytest.mark.parametrize("angles", [0, -3, 2.5, True, [], [[0.0]], [np.inf]])
def test_bad_angles_are_refused(angles):
    with pytest.raises(gma.InputError, match="angles"):
        gma.simulate_envelopes(XI, angles)


@pytest.mark.parametrize("order", [13, 25, 27])
def test_rules_with_negative_weights_are_refused(order):
    with pytest.raises(gma.InputError, match="negative weights"):
        gma.Solver(order=order)


def test_float32_is_refused_with_the_remedy():
    with jax.enable_x64(False), pytest.raises(gma.InputError, match="jax_enable_x64"):
        gma.simulate_envelopes(XI)


def test_shapes_broadcast():
    assert gma.failure_stress(np.tile(XI, (2, 1, 1)), np.eye(3)).stress.shape == (2, 3, 3)
    assert gma.failure_stress(XI.tolist(), [1e-200, 0, 0]).radius == gma.failure_stress(XI, [1, 0, 0]).radius
    assert gma.simulate_envelopes(np.zeros((0, 4)), 8).points.shape == (0, 8, 2)


def test_a_result_does_not_depend_on_its_batch(paper_space):
    xi = paper_space.latin_hypercube(200)
    whole = np.asarray(gma.simulate_envelopes(xi).radius)
    np.testing.assert_array_equal(gma.simulate_envelopes(xi[::-7]).radius, whole[::-7])


def test_new_batch_sizes_are_not_compiled_again(caplog):
    def compiled(count, solver):
        caplog.clear()
        gma.simulate_envelopes([XI] * count, count + 5, solver=solver)
        return sum(record.getMessage().startswith("Finished XLA compilation") for record in caplog.records)

    # The kernel runs in another thread, which JAX's context managers do not reach.
    jax.config.update("jax_log_compiles", True)
    try:
        counts = [compiled(count, gma.Solver(order=11, max_steps=999)) for count in (50, 1, 3, 150)]
    finally:
        jax.config.update("jax_log_compiles", False)
    # The walk along the paths is compiled for this solver, and so is their queue, unless an earlier test needed it.
    assert counts[0] in (1, 2)
    assert counts[1:] == [0, 0, 0]


def test_bad_traced_members_get_a_status_and_spoil_nothing():
    xi = np.array([XI, XI * [1, -1, 1, 1], XI * np.nan, XI, XI])
    directions = np.array([[1.0, 0, 0]] * 3 + [[0, 0, 0], [np.inf, 0, 0]])
    failure = jax.jit(jax.vmap(gma.failure_stress))(xi, directions)
    assert failure.status.tolist() == [0] + [gma.Status.INVALID_INPUT] * 4
    assert np.isnan(failure.radius[1:]).all()
    assert failure.radius[0] == pytest.approx(float(gma.failure_stress(XI, [1, 0, 0]).radius), rel=1e-9)


def test_concrete_input_works_inside_a_callers_jit():
    doubled = jax.jit(lambda factor: factor * gma.simulate_envelopes(XI, 8).radius)(2.0)
    np.testing.assert_allclose(doubled, 2 * gma.simulate_envelopes(XI, 8).radius)


def test_running_out_of_steps_is_not_failure():
    failure = gma.failure_stress(XI, [1, 0, 0], solver=gma.Solver(max_steps=2))
    assert failure.status == gma.Status.OUT_OF_STEPS
    assert np.isnan(failure.radius)


@pytest.mark.long
def test_gradients_match_differences_and_closed_forms(paper_space):
    count, step = 40, 0.005
    xi, directions = paper_space.latin_hypercube(count, 3), np.random.default_rng(3).normal(size=(count, 3))
    directions[0], directions[1] = 1, 0  # Zero slip, and an invalid member.

    def total(xi, directions):
        return jnp.nansum(gma.failure_stress(xi, directions).radius)

    by_xi, by_direction = map(np.asarray, jax.jit(jax.grad(total, (0, 1)))(xi, directions))
    np.testing.assert_allclose(by_xi[0], [3**0.5 / (3 * np.e), 0, 0, 0], atol=2e-4)
    assert np.isfinite(by_direction[0]).all()
    assert not by_xi[1].any()

    xi, directions, steps = xi[2:], directions[2:], step * np.eye(7)[:, None]
    ahead, behind = (
        gma.failure_stress(xi[None] * (1 + s[..., :4]), directions + s[..., 4:]).radius for s in (steps, -steps)
    )
    radius = np.asarray(gma.failure_stress(xi, directions).radius)[:, None]
    errors = np.abs(np.hstack([by_xi[2:] * xi, by_direction[2:]]) - np.asarray(ahead - behind).T / (2 * step)) / radius
    assert np.median(errors) < 1e-3
    assert np.quantile(errors, 0.95) < 2e-2
    np.testing.assert_allclose((by_xi[2:] * xi)[:, [0, 1, 3]].sum(axis=1), radius[:, 0], rtol=1e-9)


@pytest.mark.parametrize("is_symmetric", [True, False])
def test_lowest_eigenvalue_against_lapack(is_symmetric):
    matrices = np.random.default_rng(0).normal(size=(500, 3, 3))
    matrices[:3] = np.eye(3), np.ones((3, 3)), -np.ones((3, 3))
    if is_symmetric:
        matrices += matrices.swapaxes(1, 2)
    found = lowest_eigenvalue(Vector(*(Vector(*row) for row in matrices.transpose(1, 2, 0))), is_symmetric)
    np.testing.assert_allclose(found, np.linalg.eigvals(matrices).real.min(axis=1), atol=1e-6)


@pytest.mark.parametrize("strength", ["instability", "peak"])
@pytest.mark.parametrize("twice", [jax.hessian, lambda f: jax.jacfwd(jax.jacfwd(f)), lambda f: jax.jacrev(jax.grad(f))])
def test_second_derivatives_are_refused(twice, strength):
    def radius(xi):
        return gma.failure_stress(xi, [-1, -0.3, 0], strength=strength).radius

    with pytest.raises(gma.InputError, match="first derivatives only"):
        twice(radius)(np.array([0.05, -0.25, 0.5, 0.1]))
