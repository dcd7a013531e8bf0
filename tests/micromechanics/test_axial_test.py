"""The batched stress-strain test, against the driver on full tensors."""

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.micromechanics.programmes.axial_test import CONFINING_STEPS, run_axial_tests

ROCK = np.array([0.2, -1, 0.19, 6.5, 2.2, 12.7, 2.9, 0.5, 0.4, 3.8, 0.45])
ORDER, FINE = 47, 131


@pytest.mark.parametrize(("pressure", "reach"), [(0, -60), (0.3, -100), (1, -150), (0, 8), (2, 25)])
@pytest.mark.long
def test_curves_are_those_of_the_driver(pressure, reach):
    strain, stress, lateral = (
        rows[0] for rows in run_axial_tests(gma.BONDED_LAW, 255, ROCK[None], pressure, 0, reach, 8)
    )
    confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -pressure), steps=1)
    load = gma.Stage(strain={"11": strain[-1]}, steps=60)
    curve = gma.run_programme(ROCK, [confine, load], law="bonded", order=FINE, strength="peak")
    reached = np.asarray(curve.reached[1:])
    assert reached.mean() > 0.5
    for ours, theirs in ((stress, curve.stress[1:, 0, 0]), (lateral, curve.strain[1:, 2, 2])):
        errors = np.abs(ours[CONFINING_STEPS::4] - theirs)[reached] / np.abs(ours).max()
        # A snap-back takes the batched test a step or two.
        assert np.quantile(errors, 0.97) < 5e-3


@pytest.mark.parametrize("ratio", [0.5, 1, -0.05])
def test_a_biaxial_curve_peaks_at_the_strength(ratio):
    stress = run_axial_tests(gma.BONDED_LAW, ORDER, ROCK[None], 0, ratio, -40, 8).stress
    settings = {"law": "bonded", "strength": "peak", "via": np.zeros((2, 3)), "solver": gma.Solver(order=ORDER)}
    assert stress.min() == pytest.approx(
        float(gma.failure_stress(ROCK, [-1, -ratio, 0], "consistent", **settings).stress[0]), rel=0.02
    )
