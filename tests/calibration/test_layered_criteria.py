"""The classical criteria for layered rock, on tests that are made up from their published forms."""

import re

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration import Strengths
from gma_jax.calibration.classical.layered_criteria import compare_layered, left_out_of_comparison

ANGLES = (0, 15, 30, 45, 55, 65, 75, 90)
NAMES = ["Hoek-Brown", "Jaeger", "Tien-Kuo", "McLamore-Gray"]


def hoek_brown(s3, sigma_c, m):
    return sigma_c * np.sqrt(m * s3 / sigma_c + 1)


def sliding(s3, beta, cohesion, friction_angle_deg):
    mu = np.tan(np.radians(friction_angle_deg))
    if not friction_angle_deg < beta < 90:
        return np.inf
    return 2 * (cohesion + mu * s3) / ((1 - mu / np.tan(np.radians(beta))) * np.sin(np.radians(2 * beta)))


def jaeger(s3, beta, sigma_c, m, **plane):
    return min(hoek_brown(s3, sigma_c, m), sliding(s3, beta, **plane))


def tien_kuo(s3, beta, sigma_c_0, m_0, sigma_c_90, m_90, n, **plane):
    first, cos, sin = hoek_brown(s3, sigma_c_0, m_0), np.cos(np.radians(beta)), np.sin(np.radians(beta))
    k = hoek_brown(s3, sigma_c_90, m_90) / first
    return min(first * k / (sin**4 + k * cos**4 + 2 * n * sin**2 * cos**2), sliding(s3, beta, **plane))


def mclamore_gray(s3, beta, weakest_angle_deg, **values):
    end = 0 if beta < weakest_angle_deg else 90

    def constant(name):
        at_end, here = np.cos(2 * np.radians(np.array([end, beta]) - weakest_angle_deg))
        a, b = np.linalg.solve([[1, -1], [1, -at_end]], [values[f"{name}_weakest"], values[f"{name}_{end}"]])
        return a - b * here

    return hoek_brown(s3, constant("sigma_c"), constant("m"))


PLANE = {"cohesion": 12, "friction_angle_deg": 26}
SHOULDERS = {"sigma_c_0": 120, "m_0": 12, "sigma_c_90": 95, "m_90": 16}
TROUGH = {"sigma_c_weakest": 40, "m_weakest": 7, "weakest_angle_deg": 52}
TRUTHS = {
    "Jaeger": (jaeger, {"sigma_c": 110, "m": 14} | PLANE),
    "Tien-Kuo": (tien_kuo, SHOULDERS | {"n": 1.6} | PLANE),
    "McLamore-Gray": (mclamore_gray, SHOULDERS | TROUGH),
}


def made_up(name, angles=ANGLES, confinements=(0, 5, 10, 20, 40), scatter=0.0):
    formula, truth = TRUTHS[name]
    s3, beta = (axis.ravel() for axis in np.meshgrid(np.array(confinements, float), angles))
    deviator = np.array([formula(*test, **truth) for test in zip(s3, beta, strict=True)])
    deviator *= np.exp(scatter * np.random.default_rng(0).normal(size=len(s3)))
    return Strengths(-np.column_stack([s3, s3 + deviator, s3]), "laboratory"), beta


def by_name(*arguments):
    return {row.name: row for row in compare_layered(*arguments)}


@pytest.mark.parametrize("name", TRUTHS)
def test_each_recovers_its_own_parameters_and_predicts_held_out_tests(name):
    rows = by_name(*made_up(name), np.arange(40) % 3)
    assert [(name, row.n_parameters) for name, row in rows.items()] == list(zip(NAMES, (2, 4, 7, 7), strict=True))
    assert rows[name].parameters == pytest.approx(TRUTHS[name][1], rel=1e-3)
    assert max(rows[name].misfit, rows[name].cross_validated_misfit) < 1e-4 < 0.2 < rows["Hoek-Brown"].misfit


def test_the_misfit_is_that_of_the_stresss_length_and_no_unit_changes_it():
    strengths, angles = made_up("Jaeger", scatter=0.08)
    row, s3 = by_name(strengths, angles, None)["Jaeger"], -strengths.stress[:, 0]
    s1 = s3 + [jaeger(*test, **row.parameters) for test in zip(s3, angles, strict=True)]
    assert row.misfit == pytest.approx(np.sqrt(np.mean(np.log(np.sqrt(s1**2 + 2 * s3**2) / strengths.radius) ** 2)))
    in_pascals = by_name(Strengths(1e6 * strengths.stress, "laboratory"), angles, None)["Jaeger"]
    assert (in_pascals.misfit, in_pascals.cross_validated_misfit) == (pytest.approx(row.misfit, rel=1e-4), None)


def test_many_tests_give_the_parameters_behind_their_scatter():
    row = by_name(*made_up("McLamore-Gray", confinements=np.linspace(0, 40, 100), scatter=0.02), None)["McLamore-Gray"]
    assert row.parameters == pytest.approx(TRUTHS["McLamore-Gray"][1], rel=0.04)


@pytest.mark.parametrize("confinements", [(0, 10, 30), (0, 0, 0)])
def test_what_three_angles_leave_open_stays_usual(confinements):
    strengths, angles = made_up("Tien-Kuo", (0, 60, 90), confinements)
    rows = by_name(strengths, angles, angles // 45)
    assert (list(rows), left_out_of_comparison(strengths, angles)) == (NAMES, None)
    assert rows["Tien-Kuo"].misfit < 1e-3
    assert rows["Tien-Kuo"].parameters["n"] == pytest.approx(1.5, rel=0.3)
    assert all(row.cross_validated_misfit < 2 for row in rows.values())


@pytest.mark.parametrize(
    ("angles", "kept", "reason"), [((0, 90), 1, "at 3 angles"), ((0, 60, 90), 2, "Tien-Kuo is left out.*Gray is")]
)
def test_a_criterion_that_too_few_tests_cannot_judge_is_left_out(angles, kept, reason):
    tests = made_up("Jaeger", angles, (0, 10))
    assert list(by_name(*tests, None)) == NAMES[:kept]
    assert re.search(reason, left_out_of_comparison(*tests))


@pytest.mark.parametrize("other", [(0, 0, 6), (-18, 0, 6), (-200, -60, -10), (-90, -90, -5), (-300, -300, -300)])
def test_another_kind_of_test_leaves_no_comparison(other):
    strengths, angles = made_up("Jaeger")
    tests = Strengths(np.vstack([strengths.stress, other]), "laboratory"), np.append(angles, 0)
    assert compare_layered(*tests, None) == []
    assert "1 of the 41 tests is of another kind" in left_out_of_comparison(*tests)


def test_rays_leave_no_comparison_and_bad_angles_are_refused():
    strengths, angles = made_up("Jaeger")
    assert compare_layered(rays := Strengths(strengths.stress, "ray"), angles, None) == []
    assert "--loading laboratory" in left_out_of_comparison(rays, angles)
    for bad in (angles[1:], angles + 10, angles * np.nan):
        with pytest.raises(gma.InputError, match="from 0 to 90"):
            compare_layered(strengths, bad, None)
