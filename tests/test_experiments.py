"""Every experiment runs in its quick profile, and writes its numbers and figures."""

import importlib.util
import json
import re
import runpy
import shutil
import sys
import tomllib

import numpy as np
import pytest

import gma_jax as gma

# The figures that each writes, and its numbers.
OUTPUTS = {
    "contact_law": (1, "tension compression slip"),
    "dataset": (2, "envelopes unresolved_paths negative_points envelopes_with_negative_points"),
    "curvature_timing": (1, "quartiles_ms ad_over_fd"),
    "curvature_training": (1, "fd_10 ad_10"),
    "surrogate": (4, "best_convex_fit unpenalised penalised convex"),
    "inverse": (1, "convex nonconvex"),
    "active_learning": (1, "paper_lhs paper_adaptive convex_lhs convex_adaptive"),
    "nonconvexity": (1, "converged euler arc_length rough_data unpenalised penalised"),
    "bench_materials": (0, "failure_indices calibrate assess"),
    "bench_calibration": (0, "second_run simulator"),
    "bench": (1, "float32 ms_an_envelope times_the_literal_scheme error_against_time ms_a_training_step"),
    "accuracy": (1, "operator float32 reference sweep against_converged shipped overstatement_by_ratio"),
    "recovery": (0, "suggestions default paper covered all_covered_at_once"),
    "jumps": (0, "paper_grid paper_bounds frictional_bounds concrete_prior rock_prior"),
    "priors": (0, "concrete rock concrete_errors"),
    "curves": (2, "concrete_imran1996 rock_walton2017"),
    "materials": (5, "surfaces grades curves members increments step_size"),
    "concrete_grades": (0, "deformation rms_errors"),
    "bench_structural": (0, "microseconds_an_update ratio_at_equal_batches seconds_for_the_material fortran"),
    "structures": (3, "against_python beams prisms reinforced_beam tunnel"),
    "beam_gradients": (1, "start found fitted predicted descent gradient refined"),
    "layered": (2, "rocks mean_held_out coverage kirsch rock_mass element"),
    "validation": (3, "materials standard_concrete strain_at_peak searches summary"),
}
PAPERS = list(OUTPUTS)[:8]


def write_made_up_beams(folder):
    folder.mkdir(exist_ok=True)
    (folder / "concrete_hoover2013_cylinder.csv").write_text(
        "test,confinement_MPa,axial_strain,axial_stress_MPa\nmean,0,0,0\nmean,0,0.001,33\nmean,0,0.002,50\n"
    )
    shape = [(0, 0), (0.01, 0.6), (0.02, 0.9), (0.03, 1), (0.06, 0.7), (0.12, 0.3)]
    beams = {"D93_mean,93,202,27,40": (1, 3300), "D215_mean,215,469,65,40": (1.6, 6200)}
    rows = [f"{beam},{x * wider},{y * peak}" for beam, (wider, peak) in beams.items() for x, y in shape]
    header = "test,depth_mm,span_mm,notch_mm,thickness_mm,displacement_mm,load_N"
    (folder / "beam_hoover2013.csv").write_text("\n".join([header, *rows]))
    rows = [f"{test},{x},{900 * y},{1100 * y}" for test in ("half_notched", "unnotched") for x, y in shape]
    (folder / "beam_gregoire2013_D50.csv").write_text("\n".join(["test,cmod_mm,load_min_N,load_max_N", *rows]))


def write_made_up_layered_rocks(folder):
    folder.mkdir(exist_ok=True)
    tests = [(angle, share, s3) for angle, share in ((0, 1), (60, 0.5), (90, 0.95)) for s3 in (0, 10, 30)]
    rows = [
        f"r{rock},{angle},{s3},{s3 + share * (100 + (3 + rock) * s3)},{row % 2}"
        for rock in range(4)
        for row, (angle, share, s3) in enumerate(tests)
    ]
    header = "rock,bedding_angle_deg,confinement_MPa,axial_stress_MPa,fold"
    (folder / "rocks.csv").write_text("\n".join(["# sign: compression positive", header, *rows]))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def run(root, results, require):
    """Run a script once, with made-up strengths in place of the laboratories' files."""
    biaxial = "# sign: tension positive\ns1,s2\n-30,0\n-38,-20\n-35,-35\n"
    confinements = [(0, 0), (10, 10), (50, 10), (20, 20), (90, 20), (30, 30)]
    curves = "ratio,strain,stress\n0,0,0\n0,-0.0003,-9\n0,-0.002,-30\n"
    for name in re.findall(r"\w+\.csv", (root / "configs" / "validation.toml").read_text()):
        (results / name).write_text({"biaxial": biaxial, "curves": curves}[name.split("_")[0]])
    (results / "strengths").mkdir()
    for number, name in enumerate(["concrete_imran", "granite", "marble", "sandstone", "shale"]):
        rows = [f"{100 + (4 + number) * s3 + s2 / 5},{s2},{s3},{row % 2}" for row, (s2, s3) in enumerate(confinements)]
        (results / "strengths" / f"{name}.csv").write_text(
            "\n".join(["# sign: compression positive", "s1,s2,s3,fold", *rows])
        )
    (results / "curves").mkdir(exist_ok=True)
    for name in tomllib.loads((root / "configs" / "curves.toml").read_text())["families"]:
        rows = "0,0,0\n0,0.001,28\n0,0.002,45\n0,0.003,40\n"
        (results / "curves" / f"{name}.csv").write_text("confinement,axial strain,axial stress\n" + rows)
    write_made_up_layered_rocks(results / "layered")
    write_made_up_beams(results / "structures")
    finished = {}

    def run_script(name):
        if name == "materials":
            require(importlib.util.find_spec("oofem"), "OOFEM")
        if name in ("layered", "structures", "bench_structural"):
            require(shutil.which("gfortran") and importlib.util.find_spec("oofem"), "gfortran or OOFEM")
        if name == "bench_calibration":
            require(shutil.which("git") and (root / ".git").exists(), "git, or this project's history,")
        if name not in finished:
            with pytest.MonkeyPatch.context() as patch:
                patch.syspath_prepend(root / "experiments")
                patch.setenv("MEASURED", str(results))
                patch.setattr(sys, "argv", [name, "--quick", "--results", str(results)])
                runpy.run_path(str(root / "experiments" / f"{name}.py"))
            finished[name] = json.loads((results / name / "numbers.json").read_text())
        return finished[name]

    return run_script


@pytest.mark.long
@pytest.mark.parametrize("name", OUTPUTS)
def test_the_quick_profile(run, results, name):
    figures, keys = OUTPUTS[name]
    assert [key for key in keys.split() if run(name).get(key) in (None, {}, [])] == []
    assert len(list((results / name).glob("*.png"))) == figures


@pytest.mark.long
def test_the_baseline_has_the_simulators_rule_and_compiler_options(run):
    assert (run("bench")["order"], run("bench")["compiler_options"]) == (gma.Solver().order, gma.COMPILER_OPTIONS)


@pytest.mark.long
def test_identification_is_judged_as_a_share_within_the_documented_cap(run, root):
    config = tomllib.loads((root / "configs" / "inverse.toml").read_text())
    assert config["targets"] >= 20
    page = " ".join((root / "docs" / "paper.md").read_text(encoding="utf-8").split())
    assert f"after {config['max_iterations']:,} iterations" in page
    for kind in ("convex", "nonconvex"):
        found = run("inverse")[kind]
        truth, errors = gma.simulate_envelopes(np.array(found["truth"])).radius[:, None], []
        for xi, radius in zip(found["found"], np.asarray(truth), strict=True):
            errors.append(np.sum((gma.simulate_envelopes(xi).radius - radius) ** 2, axis=1) / np.sum(radius**2))
        assert np.shape(errors) == (config["quick"]["targets"], config["quick"]["starts"])
        # The experiment sees a random part of each envelope, and this sees the whole.
        assert found["median_simulator_relmse"] == pytest.approx(np.median(errors), rel=0.2)
        fewest, most = (np.mean(np.less(errors, config["quick"]["success_relmse"] * room)) for room in (0.8, 1.2))
        assert 0 < fewest <= found["starts_that_succeed"] <= most < 1


def test_contact_forces_peak_at_their_lengths(run):
    for mechanism in ("tension", "compression", "slip"):
        assert list(run("contact_law")[mechanism].values()) == pytest.approx([1, 1], abs=0.02)


@pytest.mark.long
def test_every_claim_gets_a_verdict(run, results):
    for name in PAPERS:
        run(name)
    claims = run("claims")["claims"]
    assert {claim["verdict"].split(". Our reading: ")[0] for claim in claims} == {
        "holds",
        "differs",
        "cannot be checked",
    }
    assert (results / "claims" / "paper.md").read_text(encoding="utf-8").count(claims[0]["claim"]) == 1


def test_a_claim_is_judged_in_the_papers_own_strength(root, tmp_path, monkeypatch):
    errors = {"mean": dict.fromkeys(["40", "80", "160", "320", "640"], 1.0), "epochs": {"640": 1}}
    sides = {
        name: errors | {"p99": {"160": p99, "640": 1.0}} for name, p99 in (("paper_adaptive", 1.2), ("paper_lhs", 9))
    }
    (folder := tmp_path / "active_learning").mkdir()
    (folder / "numbers.json").write_text(json.dumps(sides))
    monkeypatch.syspath_prepend(root / "experiments")
    monkeypatch.setattr(sys, "argv", ["claims", "--quick", "--results", str(tmp_path)])
    runpy.run_path(str(root / "experiments" / "claims.py"))
    page = (tmp_path / "claims" / "paper.md").read_text(encoding="utf-8")
    assert "at the 99th percentile | Adaptive 1.2e+00, Latin hypercube 1.0e+00 | differs |" in page
    assert page.partition("learning_claims")[0] in (root / "docs" / "paper.md").read_text(encoding="utf-8")


def test_the_literal_scheme_agrees_with_the_simulator(root):
    literal_radii = runpy.run_path(str(root / "experiments" / "parts" / "paper" / "literal_scheme.py"))["literal_radii"]
    xi, directions = np.array([0.05, -0.25, 0.5, 0.1]), np.random.default_rng(0).normal(size=(4, 3))
    failure = gma.failure_stress(xi, directions)
    np.testing.assert_allclose(literal_radii(xi, failure.stress / 2000, 2100), failure.radius, rtol=3e-3)


def test_the_best_convex_fit_of_a_dent(root):
    convex_fit_errors = runpy.run_path(str(root / "experiments" / "parts" / "paper" / "convexity.py"))[
        "convex_fit_errors"
    ]
    radii = np.ones((2, 36))
    radii[1, 5] = 0.9
    filled_in = (np.cos(np.pi / 18) - 0.9) ** 2 / np.sum(radii[1] ** 2)
    circle, dented = convex_fit_errors(radii)
    assert circle == 0
    assert 0.4 * filled_in < dented < filled_in
