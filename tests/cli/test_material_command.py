"""``gma material``, and the commands that take its file."""

import json
from pathlib import Path

import numpy as np
import pytest

import gma_jax as gma


@pytest.fixture
def c30(gma_cli):
    gma.save_material(gma.concrete("C30/37"), "c30.json")
    return "c30.json"


def test_a_grade_gives_a_file_a_figure_and_its_sources(gma_cli):
    result = gma_cli("material", "C30/37", "--ft", 3.1, "--characteristic", "--out", "c30.json")
    material = gma.load_material("c30.json")
    assert (material.fc, material.ft) == (30, 3.1)
    assert Path("c30.png").read_bytes().startswith(b"\x89PNG")
    assert "fib Model Code 2010" in result.stdout
    assert gma_cli("info", "c30.json").stdout == result.stdout


def test_a_stored_fit_of_the_last_release_gives_a_material(gma_cli, fixtures):
    path = fixtures / "formats" / "2" / "fit.json"
    fc = gma.load_fit(path).implied["uniaxial"].value
    assert gma_cli("material", path, "--youngs-modulus", 500 * fc).exit_code == 0
    assert gma.load_material("material.json").fc == pytest.approx(fc, rel=0.03)


@pytest.mark.parametrize("option", ["--material", "--fit"])
def test_path_loads_a_material(gma_cli, c30, option):
    result = gma_cli("path", option, c30)
    assert "-38" in result.stdout
    assert "contact model" not in result.stderr
    assert sorted(file.name for file in Path("path").iterdir()) == ["curve.csv", "curve.png"]


def test_path_reads_springs(gma_cli, c30, root):
    gma_cli("path", root / "configs" / "reinforced_panel.toml", "--material", c30, "--element-length", 50)
    rows = [line for line in Path("path/curve.csv").read_text().splitlines() if not line.startswith("#")]
    assert np.genfromtxt(rows, delimiter=",", names=True)["sigma12_MPa"].max() == pytest.approx(8.28, rel=0.01)


def test_assess_takes_a_material(gma_cli, c30):
    Path("field.csv").write_text("S11,S22,S33,S12,S13,S23\n-19,0,0,0,0,0\n0,0,1,0,0,0\n")
    result = gma_cli("assess", c30, "field.csv", "--sign", "tension-positive", "--out", "index.csv", "--json")
    assert [place["index"] for place in json.loads(result.stdout)["worst"]] == pytest.approx(
        [0.5, 1 / 2.8965], rel=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("material", "Give a concrete grade"),
        ("material C31/37", "not a concrete grade"),
        ("material C30/37 --fc 40", "not both"),
        ("material C30/37 --youngs-modulus 33", "unit"),
        ("material C30/37 --specimen-length 300", "for a fit"),
        ("material C30/37 --out c30.png", ".json"),
        ("material missing.json", "does not exist"),
        ("material c30.json", "not a fit, but a material"),
        ("material c30.json --out c30.json", "would be overwritten"),
        ("material fit.json --characteristic", "for concrete grades"),
        ("path --material c30.json --element-length 600", "at most 549 mm"),
        ("path --material c30.json --order 65", "--order does not go with"),
        ("export c30.json --umat c30.f --order 65", "the contact model of a fit"),
    ],
)
def test_mistakes_get_one_message_and_write_nothing(gma_cli, c30, arguments, message):
    result = gma_cli(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert [file.name for file in Path().iterdir()] == [c30]


@pytest.mark.parametrize("output", [("--umat", "c.f"), ("--cdp", "c.inp", "--element-length", 50)])
def test_a_crushing_length_in_metres_is_doubted(gma_cli, output):
    assert "A crushing length of 1.2 mm" in gma_cli("export", "C30/37", *output, "--crushing-length", 1.2).stderr


def test_a_programme_without_failure_gives_its_last_stress(gma_cli, c30, tmp_path):
    (tmp_path / "low.toml").write_text("[[stage]]\nstress = { 11 = -10 }\nsteps = 2")
    assert ["sigma_MPa", "-10"] in [
        line.split()[:2] for line in gma_cli("path", "low.toml", "--material", c30).stdout.splitlines()
    ]
