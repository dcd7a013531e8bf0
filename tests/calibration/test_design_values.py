"""Design values, against the simulator's own draws, SciPy's fits, and the coverage of made-up tests."""

import numpy as np
import pytest
from scipy import optimize, stats

import gma_jax as gma
from gma_jax.calibration.design import values
from gma_jax.calibration.design.lines import hoek_brown
from gma_jax.calibration.design.residual import residual_values
from gma_jax.calibration.records import TabulatedTest
from gma_jax.micromechanics import confining


@pytest.fixture(scope="module")
def rock(fixtures):
    return gma.load_fit(fixtures / "formats" / "2" / "fit.json")


def coulomb(cohesion, friction_angle_deg, pressure):
    root = np.tan(np.radians(45 + friction_angle_deg / 2))
    return 2 * cohesion * root + root**2 * pressure


def residuals(pressure, axial):
    pairs = zip(pressure, axial, strict=True)
    return residual_values([TabulatedTest(confinement=p, peak=500, residual_strength=r) for p, r in pairs])


def test_hoek_and_browns_parameters_are_the_least_squares():
    pressure = np.linspace(2, 40, 25)
    rows = np.array([80 + 4 * pressure, pressure + 60 * (25 * pressure / 60 + 1) ** 0.45])
    found = hoek_brown(pressure, rows)
    for row, axial in enumerate(rows):
        expected = optimize.curve_fit(
            lambda p, c, m: p + c * np.sqrt(m * p / c + 1), pressure, axial, (70, 10), sigma=axial
        )[0]
        np.testing.assert_allclose([found["sigma_ci"][row], found["m_i"][row]], expected, rtol=1e-5)


def test_characteristic_pairs_follow_the_simulators_lower_envelopes(rock, monkeypatch):
    design, pressure = gma.design_values(rock, (2, 10)), np.linspace(2, 10, 25)
    lines = []
    for column, of_specimens in (("cautious_mean", False), ("fractile", True)):
        lower = -rock.strength_interval([-1, 0, 0], confining(pressure), of_specimens=of_specimens).lower[:, 0]
        c, phi, sigma_ci, m_i = (
            getattr(getattr(design, name), column) for name in ("cohesion", "friction_angle_deg", "sigma_ci", "m_i")
        )
        lines.append(coulomb(c, phi, pressure))
        np.testing.assert_allclose(lines[-1], lower, rtol=0.02)
        np.testing.assert_allclose(pressure + sigma_ci * np.sqrt(m_i * pressure / sigma_ci + 1), lower, rtol=0.02)
    assert np.all(
        np.diff([coulomb(design.cohesion.value, design.friction_angle_deg.value, pressure), *lines], axis=0) < 0
    )

    draws = rock.model().draws(rock.posterior, confining(pressure), np.tile([-1.0, 0, 0], (25, 1)))
    slopes = np.polyfit(pressure, draws.distance.T, 1)[0] + 1
    ends = np.quantile(
        2 * np.degrees(np.arctan(np.sqrt(slopes))) - 90, [(1 - 0.95) / 2, (1 + 0.95) / 2], method="inverted_cdf"
    )
    # This fit's operator is 2% off, which moves the ends by 1.2 degrees.
    found = design.friction_angle_deg
    np.testing.assert_allclose([found.lower, found.upper], ends, atol=0.15 * np.ptp(ends))
    monkeypatch.setattr(values, "shipped_operator", lambda *_: None)
    found = gma.design_values(rock, (2, 10)).friction_angle_deg
    np.testing.assert_allclose([found.lower, found.upper], ends, rtol=1e-6)


def test_the_cutoff_is_the_tensile_strength_unless_the_apex_is_less(rock):
    assert gma.design_values(rock).tension_cutoff.value == rock.implied["tensile"].value
    strong = rock.implied["tensile"].changed(value=1e4, lower=9e3, upper=2e4, characteristic=8e3)
    design = gma.design_values(rock.changed(implied=rock.implied | {"tensile": strong}))
    for column in ("value", "cautious_mean", "fractile"):
        c, phi, cutoff = (
            getattr(one, column) for one in (design.cohesion, design.friction_angle_deg, design.tension_cutoff)
        )
        assert coulomb(c, phi, -cutoff) == pytest.approx(-cutoff)


def test_without_a_posterior_there_are_best_estimates(rock, fixtures):
    design = gma.design_values(rock.changed(posterior=None))
    assert design.cohesion == gma.DesignValue(value=gma.design_values(rock).cohesion.value)
    assert gma.design_values(gma.load_fit(fixtures / "formats" / "1" / "fit.json")).tension_cutoff is None
    with pytest.raises(gma.InputError, match="two rising pressures"):
        gma.design_values(rock, (5, 1))


def test_stored_values_serve_only_their_own_range(rock, tmp_path):
    gma.save_fit(rock.changed(design=(design := gma.design_values(rock))), tmp_path / "fit.json")
    loaded = gma.load_fit(tmp_path / "fit.json")
    assert gma.design_values(loaded) is loaded.design == design
    assert gma.design_values(loaded, (0, 3)).friction_angle_deg.value > design.friction_angle_deg.value


def test_residual_intervals_cover_the_truth():
    pressure, random = np.array([2.0, 5, 10, 15, 20, 30]), np.random.default_rng(0)
    truth, hits = coulomb(8, 35, pressure), []
    for _ in range(1000):
        found = residuals(pressure, axial := truth + random.normal(0, 3, 6))
        c, phi = found.cohesion, found.friction_angle_deg
        mean, specimen = coulomb(8, 35, 10), coulomb(8, 35, 10) + random.normal(0, 3)
        lower = coulomb(c.cautious_mean, phi.cautious_mean, 10), coulomb(c.fractile, phi.fractile, 10)
        hits.append([c.lower < 8 < c.upper, phi.lower < 35 < phi.upper, lower[0] < mean, lower[1] < specimen])
    np.testing.assert_allclose(np.mean(hits, axis=0), 0.95, atol=0.025)
    line = stats.linregress(pressure, axial)
    np.testing.assert_allclose(coulomb(c.value, phi.value, pressure), line.intercept + line.slope * pressure)


def test_too_few_residual_strengths_and_a_negative_cohesion():
    assert residual_values([TabulatedTest(confinement=1, peak=50)]) is None
    assert residuals([5, 5.1, 5], [30, 33, 31]).cohesion is None
    assert residuals([5, 10], [30, 31]).cohesion is None
    two = residuals([5, 10], [30, 45])
    assert (two.friction_angle_deg.value, two.friction_angle_deg.lower) == (pytest.approx(30), None)
    held = residuals([5, 10, 20], [12, 29, 62])
    assert (held.through_origin, held.cohesion.value, held.cohesion.fractile) == (True, 0, 0)
    assert held.friction_angle_deg.fractile < held.friction_angle_deg.value == pytest.approx(30, abs=0.5)
