"""Every experiment runs in its quick profile, and writes its numbers and figures."""

import json
import re
import runpy
import sys

import numpy as np
import pytest

FIGURES = {
    "contact_law": 1,
    "dataset": 2,
    "curvature_timing": 1,
    "curvature_training": 1,
    "surrogate": 4,
    "inverse": 1,
    "active_learning": 1,
    "nonconvexity": 1,
    "bench": 1,
    "accuracy": 1,
    "recovery": 0,
    "jumps": 0,
    "priors": 0,
    "validation": 6,
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def run(root, results):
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
    finished = {}

    def run_script(name):
        if name not in finished:
            with pytest.MonkeyPatch.context() as patch:
                patch.syspath_prepend(root / "experiments")
                patch.setenv("MEASURED", str(results))
                patch.setattr(sys, "argv", [name, "--quick", "--results", str(results)])
                runpy.run_path(str(root / "experiments" / f"{name}.py"))
            finished[name] = json.loads((results / name / "numbers.json").read_text())
        return finished[name]

    return run_script


@pytest.mark.parametrize("name", FIGURES)
def test_the_quick_profile(run, results, name):
    assert len(run(name)) > 2
    assert len(list((results / name).glob("*.png"))) == FIGURES[name]


def test_contact_forces_peak_at_their_lengths(run):
    for mechanism in ("tension", "compression", "slip"):
        assert list(run("contact_law")[mechanism].values()) == pytest.approx([1, 1], abs=0.02)


def test_every_claim_gets_a_verdict(run, results):
    for name in FIGURES:
        run(name)
    claims = run("claims")["claims"]
    assert {claim["verdict"].split(":")[0] for claim in claims} == {"holds", "differs", "cannot be checked"}
    assert (results / "claims" / "paper.md").read_text(encoding="utf-8").count(claims[0]["claim"]) == 1


def test_the_literal_scheme_agrees_with_the_simulator(root):
    import gma_jax as gma

    literal_radii = runpy.run_path(str(root / "experiments" / "literal_scheme.py"))["literal_radii"]
    xi, directions = np.array([0.05, -0.25, 0.5, 0.1]), np.random.default_rng(0).normal(size=(4, 3))
    failure = gma.failure_stress(xi, directions)
    np.testing.assert_allclose(literal_radii(xi, failure.stress / 2000, 2100), failure.radius, rtol=3e-3)


def test_the_best_convex_fit_of_a_dent(root):
    convex_fit_errors = runpy.run_path(str(root / "experiments" / "convexity.py"))["convex_fit_errors"]
    radii = np.ones((2, 36))
    radii[1, 5] = 0.9
    filled_in = (np.cos(np.pi / 18) - 0.9) ** 2 / np.sum(radii[1] ** 2)
    circle, dented = convex_fit_errors(radii)
    assert circle == 0
    assert 0.4 * filled_in < dented < filled_in
