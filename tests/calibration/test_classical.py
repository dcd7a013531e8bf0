"""Classical criteria against their textbook strengths, laboratory paths, and folds."""

import numpy as np
import pytest
from scipy.optimize import brentq

from gma_jax.calibration.classical.comparison import assign_folds, compare_on_folds, repeat_groups
from gma_jax.calibration.classical.criteria import CRITERIA
from gma_jax.calibration.classical.criterion_fits import criterion_residuals, fit_criterion
from gma_jax.calibration.problem.strengths import Strengths


def octahedral(s1, s2, s3):
    return np.sqrt((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s1 - s3) ** 2) / 3


def invariants(*stress):
    """I1, J2 and cos 3t, of stresses over a uniaxial strength of 100."""
    deviator = (np.array(stress) - np.mean(stress)) / 100
    j2 = np.sum(deviator**2) / 2 + 1e-30
    return sum(stress) / 100, j2, np.clip(-1.5 * 3**0.5 * np.prod(deviator) / j2**1.5, -1, 1)


def ottosen(*stress):
    """His constants for ft = 0.1 fc."""
    i1, j2, cosine = invariants(*stress)
    return 1.2759 * j2 + 11.7365 * np.cos(np.arccos(0.9801 * cosine) / 3) * j2**0.5 - 3.1962 * i1 - 1


def menetrey_willam(*stress, e=0.55):
    i1, j2, cosine = invariants(*stress)
    c = np.cos(np.arccos(cosine) / 3)
    root = np.sqrt(4 * (1 - e * e) * c * c + 5 * e * e - 4 * e)
    r = (4 * (1 - e * e) * c * c + (2 * e - 1) ** 2) / (2 * (1 - e * e) * c + (2 * e - 1) * root)
    return 3 * j2 + 10 * (r * np.sqrt(j2 / 3) - i1 / 3) - 1


def modified_lade(*stress):
    shifted = np.array(stress) + 20 * 3**0.5
    return shifted.sum() ** 3 / shifted.prod() - 27 - 4 / 3 * (9 - 3.5) / 0.5


def zhang_zhu(s1, s2, s3):
    shear = octahedral(s1, s2, s3) / 100
    return 4.5 * shear**2 + 12 * (3 * shear / 8**0.5 - (s1 + s3) / 200) - 1


TEXTBOOK = {
    "Modified Lade": ((20, 30), modified_lade),
    "Zhang-Zhu": ((100, 12), zhang_zhu),
    "Menetrey-Willam": ((100, 10, 0.55), menetrey_willam),
    "Ottosen": ((100, 1.2759, 3.1962, 11.7365, 0.9801), ottosen),
    "Mohr-Coulomb": ((20, 30), lambda s1, s2, s3: s1 - 3 * s3 - 40 * 3**0.5),
    "Drucker-Prager": ((30, 0.2), lambda *s: np.sqrt(1.5 * np.var(s)) - 30 - 0.2 * sum(s)),
    "Hoek-Brown": ((100, 12), lambda s1, s2, s3: s1 - s3 - 100 * np.sqrt(12 * s3 / 100 + 1)),
    "Mogi-Coulomb": ((15, 0.5), lambda s1, s2, s3: octahedral(s1, s2, s3) - 15 - 0.5 * (s1 + s3) / 2),
}


@pytest.mark.parametrize("loading", ["ray", "laboratory"])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_criterion_recovers_its_own_parameters(name, loading):
    truth, excess = TEXTBOOK[name]
    confinements = [(0, 0), (10, 10), (30, 10), (50, 0), (40, 40), (70, 20)]
    stress = -np.array([(brentq(excess, pair[0], 1e4, pair), *pair) for pair in confinements])
    named = CRITERIA[name].named(*fit_criterion(CRITERIA[name], Strengths(stress, loading)))
    np.testing.assert_allclose(list(named.values()), truth, rtol=2e-3 if name == "Ottosen" else 1e-4)


def test_lubliners_surface_passes_through_its_defining_strengths():
    defining = np.array([[-30.0, 0, 0], [3, 0, 0], [-34.8, -34.8, 0]])
    shape = (0.1, 1.16, 0.7)
    residuals = criterion_residuals(CRITERIA["Lubliner"], Strengths(defining, "ray"), 30, *shape)
    np.testing.assert_allclose(residuals, 0, atol=1e-12)

    def deviator(direction):
        return brentq(
            lambda q: CRITERIA["Lubliner"].equivalent(*(90 + q * np.array(direction) / 3), *shape) - 30, 0, 500
        )

    assert deviator([1, 1, -2]) / deviator([2, -1, -1]) == pytest.approx(0.7)
    stress = np.vstack([defining, -90 - deviator([2, -1, -1]) * np.array([2, -1, -1]) / 3])
    np.testing.assert_allclose(
        fit_criterion(CRITERIA["Lubliner"], Strengths(stress, "laboratory")), (30, *shape), rtol=1e-4
    )


def test_many_tests_all_count():
    s3 = np.linspace(0, 50, 2000)
    strengths = Strengths(-np.stack([(3 * s3 + 100) * np.exp(0.1 * np.sin(1e3 * s3)), s3, s3], axis=1), "ray")
    best = np.array(fit_criterion(CRITERIA["Mohr-Coulomb"], strengths))
    nearby = best * (1 + 1e-4 * np.vstack([np.zeros(2), np.eye(2), -np.eye(2)]))
    squares = [np.sum(criterion_residuals(CRITERIA["Mohr-Coulomb"], strengths, *values) ** 2) for values in nearby]
    assert np.argmin(squares) == 0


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


def test_the_best_simple_criterion_on_standard_concrete(concrete):
    best = min(compare_on_folds(Strengths(concrete.stress, "ray"), None)[:4], key=lambda comparison: comparison.misfit)
    assert (best.name, round(best.misfit, 3)) == ("Mohr-Coulomb", 0.054)
