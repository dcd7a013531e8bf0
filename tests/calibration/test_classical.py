"""Classical criteria against their textbook strengths, laboratory paths, and folds."""

import numpy as np
import pytest
from scipy.optimize import brentq

from gma_jax.calibration.classical import CRITERIA, criterion_residuals, fit_criterion
from gma_jax.calibration.comparison import assign_folds, compare_criteria, repeat_groups
from gma_jax.calibration.loading import Strengths


def octahedral(s1, s2, s3):
    return np.sqrt((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s1 - s3) ** 2) / 3


TEXTBOOK = {
    "Mohr-Coulomb": ((20, 30), lambda s1, s2, s3: s1 - 3 * s3 - 40 * 3**0.5),
    "Drucker-Prager": ((30, 0.2), lambda *s: np.sqrt(1.5 * np.var(s)) - 30 - 0.2 * sum(s)),
    "Hoek-Brown": ((100, 12), lambda s1, s2, s3: s1 - s3 - 100 * np.sqrt(12 * s3 / 100 + 1)),
    "Mogi-Coulomb": ((15, 0.5), lambda s1, s2, s3: octahedral(s1, s2, s3) - 15 - 0.5 * (s1 + s3) / 2),
}


@pytest.mark.parametrize("loading", ["ray", "laboratory"])
@pytest.mark.parametrize("name", CRITERIA)
def test_a_criterion_recovers_its_own_parameters(name, loading):
    truth, excess = TEXTBOOK[name]
    confinements = [(0, 0), (10, 10), (30, 10), (50, 0), (40, 40), (70, 20)]
    stress = -np.array([(brentq(excess, pair[0], 1e4, pair), *pair) for pair in confinements])
    np.testing.assert_allclose(fit_criterion(CRITERIA[name], Strengths(stress, loading)), truth, rtol=1e-4)


def test_a_laboratory_residual_holds_the_confinement():
    strengths = Strengths(-np.array([[50.0, 20, 10], [500, 400, 10], [10, 10, 10]]), "laboratory")
    failure = 30 + 40 * 3**0.5
    # The second fails before its last leg, and pressure alone never fails.
    expected = np.log(
        [np.linalg.norm([failure, 20, 10]), np.linalg.norm([failure, failure, 10]), np.inf] / strengths.radius
    )
    np.testing.assert_allclose(criterion_residuals(CRITERIA["Mohr-Coulomb"], strengths, 20, 30), expected, rtol=1e-7)


def test_laboratory_paths():
    strengths = Strengths(np.array([[-2.0, -9, -1], [-5, -5, -1], [1, -4, 0]]), "laboratory")
    corners, directions, source = strengths.paths
    assert corners[source].tolist() == [[[-1] * 3, [-2, -2, -1]], [[-1] * 3] * 2, [[0] * 3] * 2]
    np.testing.assert_allclose(
        directions[source], [[-1, 0, 0], [-(0.5**0.5), -(0.5**0.5), 0], np.array([-4, 0, 1]) / 17**0.5]
    )


def test_repeats_share_a_fold():
    stress = -np.array(
        [[100, 0, 0], [0, 115, 0], [200, 10, 10], [180, 10.2, 10], [60, 60, 0], [70, 70, 0], [250, 50, 10], [-9, 0, 0]]
    )
    strengths = Strengths(stress, "ray")
    assert repeat_groups(strengths).tolist() == [0, 0, 1, 1, 2, 2, 3, 4]
    for seed in range(5):
        folds = assign_folds(strengths, 3, seed)
        assert folds[:6:2].tolist() == folds[1:6:2].tolist()
        assert set(folds) == {0, 1, 2}


def test_the_best_criterion_on_standard_concrete(concrete):
    best = min(compare_criteria(Strengths(concrete.stress, "ray"), None), key=lambda comparison: comparison.misfit)
    assert (best.name, round(best.misfit, 3)) == ("Mohr-Coulomb", 0.054)
