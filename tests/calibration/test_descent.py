"""The one descent, the one cost and the sampler's chart, against closed forms."""

import jax
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.descent import Objective, descend, slopes_by_differences
from gma_jax.calibration.problem.scatter import Cost, ScatterGroup
from gma_jax.calibration.uncertainty.chart import Chart
from gma_jax.laboratory import StressStates


def objective(terms, count, width):
    def slopes(points, values, _):
        probes = np.tile(1e-5 * np.eye(points.shape[1]), (len(points), 1, 1))
        return slopes_by_differences(terms, points, values, probes, width, np.inf)

    return Objective(terms, Cost.of([], count), width, slopes)


def test_it_follows_a_curved_valley_from_every_start():
    def rosenbrock(points):
        x, y = (4 * points - 2).T
        return 100 * np.column_stack([10 * (y - x**2), 1 - x])

    ends = descend(objective(rosenbrock, 2, 4.0), np.random.default_rng(0).random((5, 2)), 60)
    np.testing.assert_allclose(4 * ends.points - 2, 1, atol=2e-3)


def test_it_stops_at_a_bound_and_keeps_a_start_that_does_not_fail_last():
    def terms(points):
        return np.where(points[:, :1] < 0.1, np.nan, 50 * (points - [0.4, 1.3]))

    ends = descend(objective(terms, 2, 1.0), np.array([[0.05, 0.5], [0.9, 0.2]]), 20)
    np.testing.assert_allclose(ends.points[0], [0.4, 1], atol=1e-4)
    np.testing.assert_allclose(ends.costs, [15**2, np.inf], rtol=1e-4)


@pytest.mark.parametrize("array", [np.asarray, jax.numpy.asarray])
def test_the_cost_integrates_the_scatter_out(array):
    cost, terms = Cost.of([ScatterGroup(np.ones(3), 3, 4, 0.05)], 5), np.random.default_rng(0).normal(0, 0.1, (2, 5))
    scatter = np.geomspace(1e-3, 100, 20001)[:, None]
    squares = 4 * 0.05**2 + np.sum(terms[:, :3] ** 2, axis=1)
    exact = -2 * np.log(np.sum(scatter**-7 * np.exp(-squares / 2 / scatter**2), axis=0)) + np.sum(
        terms[:, 3:] ** 2, axis=1
    )
    assert np.diff(cost(array(terms))) == pytest.approx(np.diff(exact))


def test_the_charts_bend_keeps_volumes():
    random, bend = np.random.default_rng(0), np.zeros((4, 4, 4))
    bend[3:, :3, :3] = random.normal(size=(1, 3, 3))
    chart = Chart(random.normal(size=(4, 4)), bend, None, None, None)
    stretch = jax.jacfwd(chart.bent)(random.normal(size=4))
    assert np.linalg.det(stretch) == pytest.approx(np.linalg.det(chart.root))


def test_kinds_scatter_and_coverage_agree_on_what_is_negligible():
    stress = np.array([[-100, -0.5, 0.5], [-100, -2, -2], [-100, 0, 2.0]])
    assert StressStates.of_tests(stress).loaded.tolist() == [1, 3, 2]
    assert gma.Points(stress).shown_kinds() == ["uniaxial compression", "triaxial compression", "biaxial"]


@pytest.mark.long
def test_a_table_of_another_size_compiles_nothing(caplog):
    def calibrate(count):
        pressure = np.linspace(0, 40, count)
        stress = -np.column_stack([pressure + 100 * np.sqrt(1 + 0.15 * pressure), pressure, pressure])
        strengths = []
        fit = gma.calibrate(stress, material="rock", effort=0.25, youngs_modulus=4e4, on_strengths=strengths.append)
        assert strengths[0]["uniaxial"] == pytest.approx(fit.implied["uniaxial"].value)

    calibrate(6)
    jax.config.update("jax_log_compiles", True)
    try:
        calibrate(70)
        assert "Compiling" not in caplog.text
        jax.jit(lambda x: x + 1)(0)
        assert "Compiling" in caplog.text
    finally:
        jax.config.update("jax_log_compiles", False)
