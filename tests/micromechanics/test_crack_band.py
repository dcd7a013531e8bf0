"""Softening that follows an element's length."""

import re

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax.data.prior import material_of
from gma_jax.micromechanics.point.softening import measure_softening

SETTINGS = {"law": "bonded", "order": 35}


def usual(name):
    return material_of(gma.BONDED_LAW, gma.load_prior(name).centre[None])[0]


def pulled(xi, band, reach):
    stages = [gma.Stage(strain={"11": end}, steps=200) for end in np.geomspace(1, reach, 3)]
    curve = gma.run_programme(xi, stages, band=band, strength="peak", **SETTINGS)
    return np.asarray(curve.strain)[:, 0, 0], np.asarray(curve.stress)[:, 0, 0]


@pytest.mark.parametrize("name", ["concrete", "rock"])
@pytest.mark.long
def test_an_element_dissipates_the_fracture_energy_at_the_same_peak(name):
    xi = usual(name)
    energy = measure_softening(gma.BONDED_LAW, xi, 35, 1.0).area
    peak = pulled(xi, None, 100)[1].max()
    for length in (0.9, 0.2, 0.02):
        strain, stress = pulled(xi, gma.crack_band(xi, energy, length, **SETTINGS), 100 / length)
        assert np.trapezoid(stress, strain) * length == pytest.approx(energy, rel=0.03)
        assert stress.max() == pytest.approx(peak, rel=0.01)


@pytest.mark.long
def test_too_large_an_element_is_refused_with_a_size_that_works():
    xi = usual("concrete")
    with pytest.raises(gma.InputError, match="largest that would do") as refusal:
        gma.crack_band(xi, 100, 1e4, **SETTINGS)
    largest = float(re.search(r"would do is (\S+)\. ", str(refusal.value))[1])
    strain, stress = pulled(xi, gma.crack_band(xi, 100, largest, **SETTINGS), 300)
    assert np.trapezoid(stress, strain) * largest == pytest.approx(100, rel=0.05)
    with pytest.raises(gma.InputError, match="too large"):
        gma.crack_band(xi, 100, 1.02 * largest, **SETTINGS)


def test_compression_and_a_closed_crack_do_not_feel_the_band():
    xi, squeezed = usual("concrete"), np.diag([-40.0, 10, 10])
    plain, banded = (gma.intact_state(band=band, **SETTINGS) for band in (None, gma.CrackBand(2.0, 10.0, 1e15)))
    np.testing.assert_allclose(*(gma.update_point(xi, state, squeezed)[0] for state in (plain, banded)), atol=1e-12)
    plain = gma.update_point(xi, plain, np.diag([5.0, 0, 0]))[2]
    banded = gma.update_point(xi, banded, np.diag([32.0, 0, 0]))[2]
    np.testing.assert_allclose(*(gma.update_point(xi, state, squeezed)[0] for state in (plain, banded)), atol=1e-12)


@given(seed=st.integers(0, 2**32 - 1))
def test_the_tangent_is_that_of_differences_also_at_equal_strains(seed):
    random, xi = np.random.default_rng(seed), usual("concrete")
    turn, change = Rotation.random(rng=random).as_matrix(), random.normal(size=(3, 3))
    strain = turn @ np.diag([30, *random.choice([-2.0, 3.0], 2)]) @ turn.T
    state = gma.intact_state(band=gma.CrackBand(2.0, random.uniform(0.5, 20), 20.0), **SETTINGS)
    state = gma.update_point(xi, state, strain * random.choice([0.5, 1.5]))[2]
    ahead, behind = (jax.device_get(gma.update_point(xi, state, strain + side * change)[0]) for side in (1e-7, -1e-7))
    np.testing.assert_allclose(
        np.tensordot(gma.update_point(xi, state, strain)[1], change), (ahead - behind) / 2e-7, atol=1e-7
    )


def test_the_command_takes_a_band_whole_or_not_at_all(gma_cli):
    assert "Give all three" in gma_cli("path", "--fracture-energy", 1).stderr
    assert "too large" in gma_cli("path", "--fracture-energy", 1e-6, "--element-length", 1).stderr
