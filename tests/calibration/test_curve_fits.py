"""Calibration to whole curves, the numbers for other programs, and the report."""

import dataclasses
import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest

import gma_jax as gma
from gma_jax import plots
from gma_jax.calibration.problem.curve_targets import CurveTarget

pytestmark = pytest.mark.long
SHAPE = np.array([0.25, -1, 0.22, 5.5, 2.1, 6.5, 3.1, 0.68, 0.68, 2.2, 0.1])
MODULUS, LABELS = 30_000, ("<script>alert(1)</script>", "$x_1$", "$\\frac{")


@pytest.fixture(scope="module")
def truth():
    """Curves of a known material, from the driver on full tensors."""
    stress_unit = MODULUS * 3 * (4 + SHAPE[2]) / (2 + 3 * SHAPE[2])
    xi, tests = SHAPE * np.where(gma.BONDED_LAW.lengths, 15 / stress_unit, 1), []
    for label, pressure in zip(LABELS, (0, 5, 15), strict=True):
        confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -pressure), steps=1)
        stages = [confine, gma.Stage(strain={"11": -0.006 - 0.0006 * pressure}, steps=50)]
        run = gma.run_programme(xi, stages, law="bonded", order=65, stress_unit=stress_unit, strength="peak")
        strain, stress = np.asarray(run.strain[1:] - run.strain[1][None]), np.asarray(run.stress[1:, 0, 0])
        tests.append(gma.MeasuredCurve(label, strain[:, 0, 0], stress, strain[:, 2, 2], pressure))
    return gma.Curves(tuple(tests), "MPa", sign="compression-positive")


@pytest.fixture(scope="module")
def fitted(truth):
    reports = []
    return gma.calibrate(
        curves=truth, material="rock", effort=0.5, progress=lambda *pair: reports.append(pair)
    ), reports


@pytest.fixture(scope="module")
def fit(fitted):
    return fitted[0]


def test_curves_recover_their_material(fitted, truth):
    fit, reports = fitted
    assert max(fit.curve_misfit, fit.peak_misfit, fit.modulus_misfit) < 0.03
    assert fit.lateral_misfit < 0.1
    assert fit.youngs_modulus == fit.parameters["youngs_modulus"] == pytest.approx(MODULUS, rel=0.1)
    assert fit.intervals["youngs_modulus"][0] < MODULUS < fit.intervals["youngs_modulus"][1]
    done, totals = np.transpose(reports)
    assert (len(done) > 10, np.all(np.diff(done) > 0), done[-1]) == (True, True, totals[-1])


def test_the_curve_misfit_is_what_the_driver_gives(fit, truth):
    ours, drivers, smooth = [], [], []
    for test, fitted in zip(truth, fit.curves, strict=True):
        confine = gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -test.confinement), steps=1)
        start = float(fit.run_programme([confine]).strain[-1, 0, 0])
        run = fit.run_programme([confine, gma.Stage(strain={"11": start + test.axial_strain[-1]}, steps=50)])
        stress, peak = np.asarray(run.stress[1:, 0, 0]), -test.axial_stress.min()
        model = np.interp(-test.axial_strain, np.negative(fitted.model.strain), fitted.model.stress)
        ours.append((model - test.axial_stress) / peak)
        drivers.append((stress - test.axial_stress) / peak)
        # A row that lies on a snap-back may be caught before it by one and after it by the other.
        smooth.append(np.diff(stress, prepend=stress[0]) < 0.25 * peak)
    assert fit.curve_misfit == pytest.approx(np.sqrt(np.mean(np.square(ours))), abs=5e-4)
    assert np.all(np.count_nonzero(~np.array(smooth), axis=1) <= 1)
    own, theirs = (np.sqrt(np.mean(np.square(errors), where=np.array(smooth))) for errors in (ours, drivers))
    assert own == pytest.approx(theirs, abs=3e-3)


def test_loops_snap_backs_and_dense_logging_do_not_count():
    strain = np.linspace(0, 1, 61)
    stress = 50 * np.sin(2 * strain)
    rows = np.r_[0:20, 19:5:-1, 6:19, np.repeat(np.arange(20, 24), 500), 24:55, 53:50:-1, 55:61]
    unloaded = np.arange(61)[rows] < np.maximum.accumulate(rows)
    plain, logged = (
        CurveTarget.of(
            gma.MeasuredCurve("", -strain[at], -(stress[at] * np.where(off, 0.3, 1)), np.nan * strain[at]), False
        )
        for at, off in ((np.arange(61), False), (rows, unloaded))
    )
    np.testing.assert_allclose(*(target.means(target.curve.axial_stress[target.rows]) for target in (plain, logged)))
    assert CurveTarget.of(plain.curve, up_to_peak=True).reach == pytest.approx(-np.pi / 4, abs=0.01)


def test_the_command_fits_curves_with_strengths_up_to_the_peak(gma_cli, truth):
    for name, test in zip("ab", truth.tests[::2], strict=True):
        # What follows the peak is spoilt.
        stress = np.where(np.arange(51) > test.peak, 0.1 * test.axial_stress - test.confinement, test.axial_stress)
        rows = [
            f"{1e3 * test.confinement},{-100 * e},{-1e3 * s}" for e, s in zip(test.axial_strain, stress, strict=True)
        ]
        Path(f"{name}.csv").write_text("\n".join(["Cell (kPa),Axial strain (%),Axial stress (kPa)", *rows]))
    Path("discs.csv").write_text("BTS (MPa)\n6\n")
    options = (
        "--material",
        "rock",
        "--effort",
        0.05,
        "--youngs-modulus",
        MODULUS,
        "--confinement-range",
        "2:12",
        "--json",
    )
    result = gma_cli("calibrate", "discs.csv", "--curves", "a.csv", "b.csv", "--up-to-peak", *options)
    fit = json.loads(result.stdout)
    assert (fit["n_points"], fit["unit"], fit["youngs_modulus"]) == (3, "MPa", MODULUS)
    assert fit["curve_misfit"] < 0.04
    material = gma.load_material("discs_fit/material.json")
    standings = [material.basis.sources[part].standing for part in ("youngs_modulus", "hardening", "softening")]
    assert (material.youngs_modulus, standings) == (MODULUS, ["given", "tested", "assumed"])
    assert fit["equivalents"]["confinement_range"] == [2, 12]
    assert "--curves a.csv b.csv --up-to-peak" in Path("discs_fit/report.html").read_text(encoding="utf-8")
    assert gma_cli("report", "discs_fit/fit.json", "--confinement-range", "0:7").exit_code == 0
    assert "from 0 to 7 MPa" in Path("discs_fit/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("up_to_peak", [False, True])
@pytest.mark.parametrize(
    ("strain", "stress", "has_peak"),
    [
        ([1.02, 1.1], [20, 15], True),
        ([1, 1], [40, 10], True),
        ([0.97, 0.95], [40, 10], True),
        ([0.6, 0.2], [60, 20], False),
        ([], [], False),
    ],
    ids=["drops", "drops at one strain", "snaps back", "is unloaded", "ends"],
)
def test_a_straight_curve_has_a_strength_if_it_then_fails(strain, stress, has_peak, up_to_peak):
    from gma_jax.calibration.problem.measurements import gather

    rise = np.linspace(0, 1, 21)
    strain, stress = -3e-3 * np.r_[rise, strain], -np.r_[100 * rise, stress]
    curves = gma.Curves((gma.MeasuredCurve("brittle", strain, stress, np.nan * strain),))
    with warnings.catch_warnings(action="ignore"):
        measured = gather([[0, 0, 5]], curves, "tension-positive", up_to_peak)
    assert measured.points.stress[1:].tolist() == [[-100, 0, 0]] * has_peak
    assert any("still rising" in doubt for doubt in measured.doubts) != has_peak


def test_curve_fits_with_a_fixed_parameter_are_not_pooled(fit, truth):
    """Their modulus is free, so they have as many free parameters as the law has."""
    fixed = gma.calibrate(curves=truth, material="rock", poissons_ratio=0.15, effort=0.05, order=47)
    assert fixed.n_parameters == len(gma.BONDED_LAW.names)
    with pytest.raises(gma.InputError, match="fixed parameters cannot be pooled"):
        gma.pool_prior([fit, fit, fixed], "site")
    assert gma.pool_prior([fit] * 3, "site").source == "Pooled from 3 materials"


def test_a_curve_leaves_a_fold_with_its_peak(truth):
    from gma_jax.calibration.problem.measurements import gather

    rising = dataclasses.replace(
        truth[2], **{name: getattr(truth[2], name)[:8] for name in ("axial_strain", "axial_stress", "lateral_strain")}
    )
    with pytest.warns(UserWarning, match="still rising"):
        measured = gather(
            [[0, 0, 5]], dataclasses.replace(truth, tests=(rising, *truth.tests[:2])), "tension-positive", False
        )
    assert measured.curves.peak_rows == (None, 1, 2)
    kept = measured.curves.take(np.array([True, False, True]))
    assert ([target.curve.confinement for target in kept.targets], kept.peak_rows) == ([15, 5], (None, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Curves need --material"),
        ({"material": "rock", "strength": "instability"}, "Curves need --material"),
        ({"material": "rock", "confinement_range": (5, 1)}, "two rising pressures"),
        ({"material": "rock", "curves": np.ones((3, 2))}, "not what read_curves gives"),
        ({"material": "rock", "curves": None}, "Give points, curves or both"),
    ],
)
def test_bad_requests_are_named(truth, options, message):
    with pytest.raises(gma.InputError, match=message):
        gma.calibrate(**{"curves": truth} | options)


def test_equivalents_match_the_fits_own_strengths(fit):
    found, pressure = gma.equivalent_parameters(fit, (2, 12)), np.array([2.0, 7, 12])
    strength = -np.asarray(fit.failure_stress([-1, 0, 0], -pressure[:, None, None] * np.ones((2, 3))).stress)[:, 0]
    phi = np.radians(found.friction_angle_deg)
    mohr_coulomb = (2 * found.cohesion * np.cos(phi) + pressure * (1 + np.sin(phi))) / (1 - np.sin(phi))
    hoek_brown = pressure + found.sigma_ci * np.sqrt(found.m_i * pressure / found.sigma_ci + 1)
    for theirs, error in ((mohr_coulomb, found.mohr_coulomb_error), (hoek_brown, found.hoek_brown_error)):
        assert np.abs(theirs / strength - 1).max() <= error + 1e-9 < 0.04

    biaxial = fit.implied["biaxial"].value
    assert found.fb_over_fc == pytest.approx(biaxial / fit.implied["uniaxial"].value)
    # The compression meridian at the same mean stress, reached by another path.
    at_mean = fit.failure_stress([-2, 1, 1], np.full((2, 3), -2 * biaxial / 3)).stress
    assert found.kc == pytest.approx(biaxial / float(np.ptp(at_mean)), rel=0.05)

    material = fit.material()
    peak = material.run_programme([gma.Stage(strain={"11": -0.006})]).failure_strain[0, 0]
    unloaded = material.run_programme([gma.Stage(strain={"11": peak}), gma.Stage(stress={"11": 0})])
    axial, lateral, _ = np.diagonal(unloaded.strain[-1])
    assert found.dilation_tested
    assert found.dilation_angle_deg == pytest.approx(
        np.degrees(np.arctan((axial + 2 * lateral) / (lateral - axial) * 1.5)), abs=1
    )


def test_the_structural_material_has_the_fits_surface_and_follows_its_curves(fit, truth):
    material, stress = fit.material(), 50 * np.random.default_rng(0).normal(size=(50, 3, 1)) * np.eye(3)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(material.failure_index(stress).value, fit.failure_index(stress).value, rtol=1e-6)
    squares = []
    for test in truth.tests:
        stages = [gma.Stage(strain={"11": test.axial_strain[-1]}, steps=50)]
        run = material.run_programme(stages, initial_stress=-test.confinement * np.eye(3))
        squares.append(np.mean((run.stress[:, 0, 0] - test.axial_stress) ** 2) / test.axial_stress.min() ** 2)
    assert material.basis.curve_misfit == pytest.approx(np.sqrt(np.mean(squares)), rel=0.05)
    assert material.basis.curve_misfit < 0.05


def test_figures_are_in_the_users_sign(fit):
    for shown, sign in ((fit, 1), (fit.changed(data_sign="tension-positive"), -1)):
        lines = {line.get_label(): line.get_xydata() for line in plots.plot_strengths(shown).axes[0].lines}
        np.testing.assert_allclose(lines["Triaxial compression"], -sign * np.array(fit.stress)[1:, ::-2])
        assert np.all(sign * plots.plot_fitted_curves(shown).axes[0].lines[1].get_xydata() >= 0)


def test_the_mohr_envelope_touches_the_fits_circles(fit):
    envelope = next(
        line for line in plots.plot_mohr_circles(fit).axes[0].lines if line.get_label() == "Fit"
    ).get_xydata()
    least, greatest = np.array([fit.meridian.confinement, fit.meridian.strength])[:, 5:-1, None]
    nearest = np.hypot(envelope[:, 0] - (greatest + least) / 2, envelope[:, 1]).min(axis=1, keepdims=True)
    np.testing.assert_allclose(nearest, (greatest - least) / 2, rtol=2e-3)


@pytest.fixture(scope="module")
def browser(require):
    from playwright.sync_api import sync_playwright

    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(chromium, "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.mark.parametrize(
    ("name", "figures", "tables"),
    [
        (
            "curves",
            {"material-curves", "material", "curves", "strengths", "mohr", "surface"},
            {"strengths", "curves", "material", "material-curves"},
        ),
        ("first release", {"biaxial", "surface"}, {"plasticity"}),
    ],
)
def test_the_report_opens_offline(browser, fit, fixtures, tmp_path, name, figures, tables):
    shown = fit if name == "curves" else gma.load_fit(fixtures / "formats" / "1" / "fit.json")
    gma.write_report(shown.changed(warnings=["<b>Mind</b> this"]), tmp_path / "report.html")
    page, events = browser.new_context(offline=True).new_page(), []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda happening: events.append(happening))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or events.append(request))
    page.goto((tmp_path / "report.html").as_uri())

    drawn = page.eval_on_selector_all(
        "figure", "all => all.filter(f => f.firstChild.naturalWidth > 200).map(f => f.id)"
    )
    assert set(drawn) == {f"figure-{figure}" for figure in figures}
    found = page.eval_on_selector_all("table", "all => all.filter(t => t.rows.length > 3).map(t => t.id)")
    assert set(found) - {"kinds"} == tables | {"equivalents", "tests", "criteria", "parameters"}
    assert page.locator("#kinds tbody tr").count() == len(set(shown.shown_kinds()))
    assert page.inner_text("#warnings") == "<b>Mind</b> this"
    assert page.locator("script, b").count() == 0
    if name == "curves":
        assert page.locator("#tests td:first-child").all_inner_texts() == list(LABELS)
    assert page.pdf().startswith(b"%PDF")
    assert events == []
