"""What figures draw."""

import numpy as np
import pytest

import gma_jax as gma
from gma_jax import plots
from gma_jax.calibration.fit.sections import failure_sections
from gma_jax.plots.fit import _confinements


@pytest.fixture(scope="module")
def fit(fixtures):
    return gma.load_fit(fixtures / "formats" / "1" / "fit.json")


def test_a_fit_shows_its_points_and_envelope_at_equal_aspect(fit):
    plane, residuals = plots.plot_fit(fit).axes
    drawn = {line.get_label(): line.get_xydata() for line in plane.lines}
    np.testing.assert_array_equal(drawn["Tests"], np.array(fit.stress)[:, :2])
    np.testing.assert_allclose(np.hypot(*drawn["Fit"][:-1].T), fit.envelope.radius)
    np.testing.assert_allclose(residuals.lines[-1].get_ydata(), 100 * np.array(fit.residuals))
    assert plane.get_aspect() == 1


def test_a_section_lies_on_the_failure_surface(fit):
    section = failure_sections(fit).at_confinement(0.2)
    np.testing.assert_allclose(section[:, 2], 0.2)
    np.testing.assert_allclose(gma.failure_stress(fit.scaled_xi, -section).stress, -section, rtol=2e-3)


def test_near_copies_of_a_confinement_share_a_curve():
    assert _confinements(np.array([25, 23.5, 25, 65, 145, 65, 62.5])).tolist() == [25, 65, 145]
    assert _confinements(np.array([10.0, 10.0])).tolist() == [10]
