"""The float32 mode, against the reference table and against float64."""

import jax
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.micromechanics.vectors import cosine_of_third

SINGLE = gma.Solver(precision="float32")


def test_the_reference_table(fixtures):
    table = np.loadtxt(fixtures / "failure_radii.csv", delimiter=",", skiprows=1)
    found = gma.failure_stress(table[:, :4], table[:, 4:7], solver=SINGLE)
    assert np.all(np.quantile(np.abs(found.radius / table[:, 7] - 1), [0.5, 0.99]) <= [2e-4, 3e-3])
    assert found.radius.dtype == np.float64


def test_the_steps_hold_no_float64():
    def loops(jaxpr):
        for equation in jaxpr.eqns:
            if equation.primitive.name == "while":
                yield equation.params["body_jaxpr"]
            for inner in equation.params.values():
                if hasattr(inner, "eqns"):
                    yield from loops(inner)

    traced = jax.make_jaxpr(lambda xi: gma.simulate_envelopes(xi, solver=SINGLE).radius)(
        np.array([0.05, -0.25, 0.5, 0.1])
    )
    (body,) = {str(loop) for loop in loops(traced)}
    # Python's own numbers are weak scalars.
    assert "f32[" in body
    assert not [part for part in body.split("f64[")[1:] if not part.startswith("]")]


@pytest.mark.parametrize(
    "function",
    [
        lambda xi: gma.simulate_envelopes(xi[:4], solver=SINGLE),
        lambda xi: gma.predict(gma.load_surrogate().astype("float32"), xi[:4]),
        lambda xi: gma.predict_surface(gma.load_surrogate(law="bonded").astype("float32"), xi).distance([1, 0, 0]),
    ],
)
def test_no_product_may_be_rounded_by_a_gpu(function):
    program = jax.jit(function).lower(np.ones(11)).as_text()
    products = [line for line in program.splitlines() if "dot_general" in line and "f32" in line]
    assert products
    assert all("[HIGHEST, HIGHEST]" in line for line in products)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_the_size_of_a_material_does_not_overflow(scale):
    xi = np.array([0.05, -0.25, 0.5, 0.1])
    scaled = gma.simulate_envelopes(xi * [scale, scale, 1, scale], solver=SINGLE).radius
    np.testing.assert_allclose(scaled / scale, gma.simulate_envelopes(xi).radius, rtol=2e-3)


def test_the_series_for_a_third_of_an_angle():
    cosine = np.linspace(-1, 1, 1001)
    np.testing.assert_allclose(cosine_of_third(cosine), np.cos(np.arccos(cosine) / 3), atol=1e-13)
