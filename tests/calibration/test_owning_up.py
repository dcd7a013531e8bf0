"""A fit says where it disagrees with its tests. All the strengths here are made up."""

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.classical.comparison import assign_folds, repeat_groups
from gma_jax.calibration.fit.coverage import implied_strengths
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.data.expectations import Expectations
from gma_jax.report import tables

GRANITE = [(0, 78), (5, 120), (10, 150), (20, 196), (30, 235)]
WEAK_ROCK = [(0, 29.7), (0, 24.9), (2.5, 39.4), (2.5, 35.2), (5, 52.9), (5, 48.8), (10, 71.5), (10, 68)]
WEAK_ROCK += [(20, 98.4), (20, 95.9)]
DISCS = np.array([2.1, 2.9, 1.8, 2.5, 2.4])


def triaxial(pairs, source="tests.csv"):
    """As read from a file with one line of header."""
    stress = -np.array([(axial, cell, cell) for cell, axial in pairs], float)
    return gma.Points(stress, "MPa", range(2, len(pairs) + 2), sources=[source] * len(pairs))


def discs(strengths):
    count = len(strengths)
    details = {"kinds": ["Brazilian"] * count, "sources": ["discs.csv"] * count}
    return gma.Points(np.outer(strengths, [1, 0, -3]), "MPa", range(2, count + 2), **details)


def rock(points, **options):
    return gma.calibrate(points, material="rock", **{"effort": 0.25, "order": 65} | options)


def warning_with(words, fit):
    (warning,) = (warning for warning in fit.warnings if words in warning)
    return warning


@pytest.fixture(scope="module")
def weak_rock():
    return rock(triaxial(WEAK_ROCK), effort=1)


@pytest.fixture(scope="module")
def with_discs():
    return rock([triaxial(WEAK_ROCK), discs(DISCS)], effort=1)


@pytest.mark.long
@pytest.mark.parametrize(
    ("fc", "tension", "squeeze"), [(38, 2.9, 0), (88, 4.8, 0), (20, 1.6, 0), (28, 2.4, 3), (100, 5.5, 3)]
)
def test_concrete_of_any_grade_keeps_its_two_strengths(fc, tension, squeeze):
    points = gma.Points(np.array([[-fc, 0, 0], [tension, 0, -squeeze * tension]], float), "MPa")
    fit = gma.calibrate(points, material="concrete", effort=0.25, order=131)
    found = fit.failure_stress(points.stress).stress
    np.testing.assert_allclose(found[:, 0], [-fc, tension], rtol=0.03)
    assert (fit.implied["uniaxial"].tested, fit.implied["tensile"].tested) == (True, not squeeze)


@pytest.mark.long
def test_stronger_concrete_is_taken_to_be_more_brittle():
    points = (gma.Points(np.array([[-fc, 0.0, 0]]), unit) for fc, unit in ((25, "MPa"), (14_500, "psi")))
    fits = [gma.calibrate(one, material="concrete", effort=0.25, order=131) for one in points]
    usual, strong = (fit.implied["tensile"].value / fit.implied["uniaxial"].value for fit in fits)
    assert strong < 0.8 * usual


def test_a_priors_trend_is_the_same_in_any_unit_and_absent_without_one():
    def expected_ratio(fc, unit):
        expected = Expectations.of(gma.load_prior("concrete"), unit)
        row = expected.rays[1:].tolist().index([0, 0, 1])
        return np.exp(expected.centres[row]) * fc ** expected.exponents[row]

    found = [expected_ratio(*case) for case in ((38, "MPa"), (88, "MPa"), (88_000, "kPa"), (88, None), (1, "fc"))]
    np.testing.assert_allclose(found, [2.9 / 38, 4.8 / 88, 4.8 / 88, 0.1, 0.1], rtol=0.02)


@pytest.mark.long
def test_the_error_of_the_deviator_is_reported_and_warned_of(weak_rock):
    cells, deviators = np.array([100, 200, 400, 800, 1600]), np.array([150, 156, 149, 160, 155])
    fit = rock(triaxial(list(zip(cells, cells + deviators, strict=True))))
    model = -fit.failure_stress([-1, 0, 0], -cells[:, None, None] * np.ones((2, 3))).stress[:, 0] - cells
    errors = np.log(model / deviators)
    np.testing.assert_allclose(fit.deviator_residuals, errors, atol=1e-6)
    assert fit.misfit < 0.05 < 0.15 < fit.deviator_misfit == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert f"At line {np.abs(errors).argmax() + 2}," in warning_with("The deviators are off", fit)
    assert f"{fit.deviator_misfit:.2%}" in tables.summary_lines(fit)[1]
    assert not fit.implied["hydrostatic"].tested
    assert not any("deviators" in warning for warning in weak_rock.warnings)


@pytest.mark.long
def test_scattered_discs_do_not_lower_the_characteristic_compressive_strength(weak_rock, with_discs):
    alone, beside = (fit.implied["uniaxial"].characteristic for fit in (weak_rock, with_discs))
    assert beside == pytest.approx(alone, rel=0.04)
    uniaxial, confined, brazilian = with_discs.misfits_by_kind()
    assert [(one.kind, one.tests) for one in (uniaxial, confined, brazilian)] == [
        ("uniaxial compression", 2),
        ("triaxial compression", 8),
        ("Brazilian", 5),
    ]
    assert confined.misfit == pytest.approx(weak_rock.misfits_by_kind()[1].misfit, abs=0.005)
    assert confined.scatter == pytest.approx(np.mean(weak_rock.posterior.scatter), rel=0.1)
    assert brazilian.scatter == pytest.approx(np.log(DISCS).std(ddof=1), rel=0.25)
    assert "scatter by 16%" in warning_with("Brazilian", with_discs)
    assert with_discs.outliers is None
    assert not any("Poor fit" in warning for warning in with_discs.warnings)


@pytest.mark.long
def test_each_path_gets_the_scatter_of_its_kind(with_discs, tmp_path):
    gma.save_fit(with_discs, tmp_path / "fit.json")
    _, lower, upper = gma.load_fit(tmp_path / "fit.json").strength_interval([[-1, 0, 0], [1, 0, -3]])
    compression, splitting = np.log(upper[:, 0] / lower[:, 0])
    assert splitting > 1.7 * compression
    assert lower[1, 0] < 2.0 < 2.8 < upper[1, 0]


@pytest.mark.long
def test_the_path_of_a_brittle_fit_goes_on_past_its_peak(weak_rock, gma_cli):
    gma.save_fit(weak_rock, "fit.json")
    assert "Steps reached: 200 of 200" in gma_cli("path", "--fit", "fit.json").stdout


@pytest.mark.long
@pytest.mark.parametrize(("row", "factor"), [(2, 10), (0, 0.1), (4, 10)])
def test_a_slipped_decimal_point_is_named_with_the_result_without_it(row, factor):
    fit = rock(triaxial([(cell, axial * factor ** (at == row)) for at, (cell, axial) in enumerate(GRANITE)]))
    assert fit.outliers.rows == [row]
    assert fit.outliers.misfit < 0.02
    assert (without := fit.outliers.strengths["uniaxial"]) == pytest.approx(78, rel=0.03 if row else 0.12)
    assert fit.warnings[0].startswith(f"Outlier: line {row + 2} is ")
    assert f"the uniaxial strength {without:.3g} instead of" in fit.warnings[0]
    assert (fit.implied["uniaxial"].tested, fit.implied["uniaxial"].rows) == (False, [0])


@pytest.mark.long
def test_outliers_of_two_files_are_named_by_file_and_line():
    slipped = [*WEAK_ROCK[:6], (10, 715), *WEAK_ROCK[7:]]
    fit = rock([triaxial(slipped), discs(DISCS * [1, 1, 1, 0.1, 1])])
    assert fit.outliers.rows == [6, 13]
    assert "line 8 of tests.csv is " in fit.warnings[0]
    assert "line 5 of discs.csv is " in fit.warnings[0]
    assert fit.outliers.strengths["uniaxial"] == pytest.approx(27, rel=0.05)


@pytest.mark.long
def test_a_strength_that_was_reached_along_another_path_says_so():
    stress = -np.array([(-8, 10, 10), (-8, 40, 40), (-9, 70, 70), (-5, 100, 100), (0, 130, 130), (4, 150, 150)], float)
    fit = rock(gma.Points(stress, "MPa", range(3, 9), kinds=["triaxial extension"] * 6))
    biaxial = fit.implied["biaxial"]
    assert (biaxial.tested, biaxial.path_differs, biaxial.measured) == (False, True, 130)
    assert "130 in the tests (line 7), but the path differs" in warning_with("biaxial", fit)
    assert tables.strength_rows(fit)[2][-1] == "another path gives 130"


@pytest.mark.parametrize(
    ("measured", "tested"),
    [([100], True), ([104], True), ([108], False), ([92], False), ([96, 118], True), ([78, 780], False)],
)
def test_a_strength_is_tested_only_if_it_agrees_with_its_tests(measured, tested):
    strengths = Strengths(-np.outer(measured, [1.0, 0, 0]), "laboratory")
    found = implied_strengths(strengths, np.log(100 / np.array(measured)), lambda *_: np.full(3, 100.0))["uniaxial"]
    assert (found.tested, found.measured) == (tested, pytest.approx(np.median(measured)))


@pytest.mark.parametrize(("error", "tested"), [(0.0, True), (0.2, False)])
def test_the_confined_strength_is_judged_by_the_tests_on_either_side(error, tested):
    strengths = Strengths(triaxial([(0, 100), (10, 150), (25, 200), (60, 300), (200, 600)]).stress, "laboratory")
    found = implied_strengths(strengths, np.array([0, 0.5, error, error, 0.5]), lambda *_: np.full(3, 100.0))
    assert (found["confined"].confinement, found["confined"].rows, found["confined"].tested) == (40, [2, 3], tested)


SAND = [(50, 186), (100, 366), (200, 741), (400, 1470)]


@pytest.mark.parametrize(("loading", "distinct"), [("laboratory", 4), ("ray", 1)])
def test_confinements_on_one_ray_are_distinct_tests_in_a_laboratory(loading, distinct):
    stress = triaxial([(cell, 3.7 * cell) for cell in (50, 100, 200, 400, 400)]).stress
    assert repeat_groups(Strengths(stress, loading)).max() + 1 == distinct


@pytest.mark.long
def test_the_advised_folds_are_accepted():
    fit = rock(triaxial(SAND))
    assert "(4 for 11 free parameters)" in warning_with("few distinct tests", fit)
    assert "--folds 4 " in warning_with("--folds", fit)
    assert sorted(assign_folds(fit.strengths(), 4, seed=0)) == [0, 1, 2, 3]


@pytest.mark.long
def test_the_fit_and_its_report_name_what_was_left_out_of_the_file(tmp_path):
    rows = [f"{cell},{axial},{2.6 + cell / 1000}" for cell, axial in GRANITE]
    (tmp_path / "tests.csv").write_text("\n".join(["sigma3 (MPa),sigma1 (MPa),<i>Density", *rows]))
    gma.save_fit(rock(gma.read_points(tmp_path / "tests.csv", sign="compression-positive")), tmp_path / "fit.json")
    fit = gma.load_fit(tmp_path / "fit.json")
    (sentence,) = fit.left_out
    assert "tests.csv: left out" in sentence
    assert "<i>Density" in sentence
    gma.write_report(fit, tmp_path / "report.html")
    assert "&lt;i&gt;Density" in (tmp_path / "report.html").read_text().split('id="left-out"')[1].split("</p>")[0]


@pytest.mark.filterwarnings("error")
def test_a_confined_path_that_ends_in_tension_counts_as_one_that_does_not_fail():
    expected = Expectations.of(gma.load_prior("rock"))
    on_rays, confined = expected.rays[None], np.ones((1, 2 * len(expected.confinements), 3))
    found = expected.deviations(on_rays, confined)
    assert np.isfinite(found).all()
    np.testing.assert_array_equal(found, expected.deviations(on_rays, np.nan * confined))
