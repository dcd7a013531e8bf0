"""From a laboratory's own files to a report."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.problem.strengths import Strengths

TOTAL = "Specimen,Confining pressure (MPa),Peak axial stress (MPa)\nA,0,78\nB,5,120\nC,10,150\nD,20,196\n"
DEVIATOR = (
    "Specimen,Confining pressure (kPa),Peak deviator stress (kPa)\nA,0,78e3\nB,5e3,115e3\nC,1e4,14e4\nD,2e4,176e3\n"
)
QUICK = ("--effort", 0.05, "--fix", "P3=0.3", "--fix", "P1/|P2|=0.1", "--fix", "P4/|P2|=0.3")


@pytest.mark.long
def test_the_commonest_table_needs_only_the_material(gma_cli):
    strengths = []
    for text, factor in ((TOTAL, 1), (DEVIATOR, 1e3)):
        Path("rock.csv").write_text(text)
        result = gma_cli("calibrate", "rock.csv", "--material", "rock", "--json")
        assert "4 tests in" in result.stderr.splitlines()[0]
        fit = json.loads(result.stdout)
        assert fit["misfit"] < 0.04
        strengths.append(fit["implied"]["uniaxial"]["value"] / factor)
    assert strengths[0] == pytest.approx(strengths[1], rel=0.01)


def test_info_lists_every_test_without_jax(tmp_path):
    (tmp_path / "rock.csv").write_text(TOTAL)
    (tmp_path / "curve.csv").write_text("strain (%),stress\n0,0\n0.1,-20\n0.2,-30\n0.3,-25\n")
    code = "from gma_jax.cli.main import main; main(['info', 'rock.csv', 'curve.csv'], standalone_mode=False)"
    command = [sys.executable, "-c", code + "; import sys; print('jax' in sys.modules)"]
    lines = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout.splitlines()
    words = [" ".join(line.split()) for line in lines]
    assert "3 B triaxial compression -120 -5 -5" in words
    assert words[-2:] == ["curve uniaxial compression 4 0 -30 -0.002 -0.003 no 0", "False"]


def test_each_of_several_files_gets_its_own_options(gma_cli):
    Path("triaxial.csv").write_text(TOTAL)
    Path("discs.csv").write_text("id,Tensile strength\nA,6000\n")
    files = ("calibrate", "triaxial.csv", "discs.csv", "--json", *QUICK)
    assert "pass --kind discs.csv:brazilian." in gma_cli(*files).stderr
    assert "--unit FILE:" in gma_cli(*files, "--kind", "discs.csv:brazilian").stderr
    fit = json.loads(gma_cli(*files, "--kind", "discs.csv:brazilian", "--unit", "discs.csv:kPa").stdout)
    assert (fit["stress"][-1], fit["kinds"][-1], fit["unit"]) == ([6, 0, -18], "Brazilian", "MPa")
    assert any("converted" in message for message in fit["warnings"])


def test_each_group_gets_a_fit_and_a_row(gma_cli):
    Path("site.csv").write_text("rock,UCS (MPa),BTS (MPa)\n=a/b,80,8\n../B,40,4\n../B,40,\n")
    result = gma_cli("calibrate", "site.csv", "--group-by", "rock", *QUICK)
    assert "../B" in result.stdout
    lines = Path("site_fit/summary.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert [(row["group"], row["tests"], row["folder"]) for row in rows] == [
        ("'=a/b", "2", "1_a_b"),
        ("../B", "3", "2_B"),
    ]
    for row in rows:
        assert float(row["misfit"]) == gma.load_fit(f"site_fit/{row['folder']}/fit.json").misfit


def test_each_kind_has_its_own_path():
    stress = np.array([[-60.0, -60, -2], [-60, -60, -2], [-40, -20, 0], [6, 0, -18]])
    corners, direction, source = Strengths(
        stress, "laboratory", ("triaxial extension", "", "biaxial", "Brazilian")
    ).paths
    assert corners[source, 0, 0].tolist() == [-60, -2, 0, 0]
    np.testing.assert_allclose(direction[source][:2], [[0, 0, 1], [-(0.5**0.5), -(0.5**0.5), 0]])
    np.testing.assert_allclose(direction[source][2:] * np.linalg.norm(stress[2:], axis=1)[:, None], np.sort(stress[2:]))


def test_extension_tests_are_scored_by_their_deviator():
    # Mohr-Coulomb with sigma1 = 3 sigma3 + 60, which reaches tension at the lower confinements.
    cell = np.array([30.0, 45, 90, 150])
    points = gma.Points(-np.stack([cell, cell, (cell - 60) / 3], axis=1), kinds=["triaxial extension"] * 4)
    assert next(c for c in gma.compare_criteria(points) if c.name == "Mohr-Coulomb").misfit < 1e-6
    strengths = Strengths(points.stress, "laboratory", points.kinds)
    assert strengths.residuals(points.stress * np.array([[1, 1, -1]]))[0] == pytest.approx(np.log(20 / 40))
