"""The commands, as a user runs them."""

import csv
import json
import re
import shlex

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.cli.console import progress_bar
from gma_jax.cli.main import main
from gma_jax.cli.model_options import join_xi

XI = (0.05, -0.25, 0.5, 0.1)
QUICK = ("--effort", 0.1)
SMALL = "[training]\nmax_steps = 20\nreport_every = 20\n"


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(line for line in file if not line.startswith("#")))


def test_an_envelope_reads_back_as_the_simulators(gma_cli, tmp_path):
    result = gma_cli("envelope", "--xi", *XI, "--angles", 36)
    assert result.exit_code == 0
    np.testing.assert_allclose(
        gma.read_points("envelope.csv").stress[:, :2], gma.simulate_envelopes(XI, 36).points, atol=1e-12
    )
    assert f"{-float(gma.failure_stress(XI, [-1, 0, 0]).radius):.5g}" in result.stdout
    assert (tmp_path / "envelope.png").read_bytes().startswith(b"\x89PNG")
    assert "Replaced envelope.csv" in gma_cli("envelope").stderr


def test_an_envelope_from_the_surrogate_in_physical_units(gma_cli):
    assert (
        gma_cli("envelope", "--xi=0.05,-0.25,0.5,0.1", "--surrogate", "--youngs-modulus", 3.5 / 13.5 * 1000).exit_code
        == 0
    )
    np.testing.assert_allclose(
        gma.read_points("envelope.csv").stress[:, :2], 1000 * gma.predict(gma.load_surrogate(), XI).points, atol=1e-9
    )


@pytest.mark.long
def test_a_fit_feeds_envelope_path_and_info(gma_cli, tmp_path):
    result = gma_cli("calibrate", "--example", "--json", "--out", "out", *QUICK)
    fit = json.loads(result.stdout)
    assert fit == json.loads((tmp_path / "out" / "fit.json").read_text())
    assert {"misfit", "n_points", "parameters", "warnings"} <= set(fit)
    assert "Mohr-Coulomb" in gma_cli("info", "out/fit.json").stdout

    assert gma_cli("envelope", "--fit", "out/fit.json", "--angles", 360).exit_code == 0
    again, saved = gma.read_points("envelope.csv"), gma.read_points("out/envelope.csv")
    assert again.unit == saved.unit == "fc"
    np.testing.assert_allclose(again.stress, saved.stress, atol=1e-6)

    warned = gma_cli("path", "--fit", "out/fit.json").stderr
    assert "unknown stress unit S" in warned
    assert "Do not use it for reinforced concrete" in warned
    assert "S*strain11_fc" in read_csv("path/curve.csv")[0]
    (tmp_path / "small.toml").write_text("[[stage]]\nstrain = { 11 = -1e-9 }\nsteps = 1")
    assert "Give --youngs-modulus" in gma_cli("path", "small.toml", "--fit", "out/fit.json").stderr
    gma_cli("path", "small.toml", "--fit", "out/fit.json", "--youngs-modulus", 1000)
    assert float(read_csv("path/curve.csv")[1]["sigma11_fc"]) == pytest.approx(-1e-6, rel=1e-4)


@pytest.mark.long
def test_triaxial_points_with_a_strange_unit_are_plotted(gma_cli, tmp_path):
    (tmp_path / "rock.csv").write_text("# unit: $x_{$\ns1,s2,s3\n100,0,0\n180,10,10\n210,50,10\n240,20,20\n260,90,20\n")
    result = gma_cli("calibrate", "rock.csv", "--sign", "compression-positive", "--format", "pdf", *QUICK)
    assert "along rays from the origin" in result.stdout
    assert (tmp_path / "rock_fit" / "fit.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.long
def test_generate_train_and_info(gma_cli, tmp_path):
    (tmp_path / "data.toml").write_text("latin_hypercube = 20")
    (tmp_path / "model.toml").write_text("max_steps = 20\nbatch_size = 32")
    gma_cli("generate", "data.toml", "--out", "data.h5")
    assert "2,880" in gma_cli("info", "data.h5").stdout
    train = ("train", "model.toml", "--data", "data.h5", "--out", "model.h5")
    assert "step cap at step 20" in gma_cli(*train).stdout
    assert "already holds" in gma_cli(*train).stderr
    assert "convex, ensemble of 1" in gma_cli("info", "model.h5").stdout

    (tmp_path / "model.toml").write_text("max_steps = 20\nbatch_size = 32\nlearning_rate = 1e6")
    assert "learning_rate was 0.01" in gma_cli(*train).stderr
    assert "model.last_good.h5" in gma_cli(*train, "--overwrite").stderr
    assert gma.load_surrogate("model.h5").config.learning_rate == 0.01
    assert gma.load_surrogate("model.last_good.h5").provenance["outcome"] == "diverged"


@pytest.mark.long
def test_a_killed_learning_run_ends_with_the_same_data(gma_cli, kill_when, tmp_path):
    (tmp_path / "learn.toml").write_text("budget = 100\nreferences = 10\n" + SMALL)
    checkpoint = tmp_path / "killed" / "checkpoint.h5"
    kill_when(
        lambda: checkpoint.exists() and checkpoint.stat().st_size > 230_000, "learn", "learn.toml", "--out", "killed"
    )
    assert not (tmp_path / "killed" / "data.h5").exists()
    for folder in ("killed", "unbroken"):
        assert gma_cli("learn", "learn.toml", "--out", folder).exit_code == 0
    np.testing.assert_array_equal(gma.load_dataset("killed/data.h5").xi, gma.load_dataset("unbroken/data.h5").xi)
    assert [int(row["samples"]) for row in read_csv("killed/curve.csv")] == list(range(10, 101, 10))


@pytest.mark.long
def test_suggestions_can_be_filled_in_and_fed_back(gma_cli, tmp_path):
    (tmp_path / "bounds.csv").write_text("name;lower;upper;scale\n=cement;0,02;0,1;\nporosity;0,1;0,4;log\n")
    (tmp_path / "small.toml").write_text(SMALL)
    gma_cli("suggest", "bounds.csv", "--count", 4)
    rows = read_csv("suggestions.csv")
    assert list(rows[0]) == ["'=cement", "porosity", "sigma11", "sigma22"]
    assert "may hold your results" in gma_cli("suggest", "bounds.csv").stderr

    lines = [",".join([*list(row.values())[:2], point]) for row in rows[:3] for point in ("1,0", "-5,-1")]
    (tmp_path / "results.csv").write_text("\n".join([",".join(rows[0]), *lines]))
    result = gma_cli(
        "suggest",
        "bounds.csv",
        "results.csv",
        "suggestions.csv",
        "--out",
        "next.csv",
        "--config",
        "small.toml",
        "--save-data",
        "data.h5",
    )
    assert "3 samples have results, and 1 failed" in result.stderr
    assert len({row["porosity"] for row in rows + read_csv("next.csv")}) == 14
    np.testing.assert_allclose(gma.load_dataset("data.h5").cloud(2), [[1, 0], [-5, -1]], atol=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [("9,1,1", "line 3: the sample is outside"), ("1,1,", "line 3: one stress"), ("1,0,0", "line 3: the point is at")],
)
def test_bad_results_are_named_with_their_line(gma_cli, tmp_path, row, message):
    (tmp_path / "bounds.csv").write_text("name,lower,upper\na,0,2\n")
    (tmp_path / "results.csv").write_text(f"a,sigma11,sigma22\n1,1,0\n{row}\n")
    assert message in gma_cli("suggest", "bounds.csv", "results.csv").stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("envelope --xi 0.05 0.25 0.5 0.1", "Make P2 negative"),
        ("envelope --xi 0.05 -0.25 nan 0.1", "NaN"),
        ("envelope --xi 0.05 -0.25", "Give it 4 numbers"),
        ("envelope --law frictional", "Give it 7 numbers"),
        ("envelope --order 13", "negative weights"),
        ("envelope --surrogate --xi 1 -1 9 1", "outside the surrogate's domain"),
        ("envelope --fit points.csv", "is not a fit"),
        ("envelope --out points.csv/envelope.csv", "Cannot write"),
        ("calibrate", "--example"),
        ("calibrate absent.csv", "does not exist"),
        ("calibrate points.csv", "--sign"),
        ("calibrate --example --fix P3", "Write it like P3=0.2"),
        ("path points.csv", "not valid TOML"),
        ("train --data points.csv --out model.h5", "not HDF5"),
        ("info .", "is a folder"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(gma_cli, tmp_path, arguments, message):
    (tmp_path / "points.csv").write_text("30,0\n35,35\n")
    result = gma_cli(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr
    assert result.stderr.count("Error:") == 1
    assert not result.stdout


def test_calibration_does_not_overwrite_its_input(gma_cli):
    gma_cli("envelope", "--angles", 8)
    assert "is an input" in gma_cli("calibrate", "envelope.csv", "--out", ".").stderr


@pytest.mark.parametrize("name", main.commands)
def test_help_has_a_whole_summary_and_examples_that_parse(gma_cli, name):
    command = main.commands[name]
    assert " ".join(command.help.split()).partition(". ")[0] in " ".join(gma_cli("--help").stdout.split())
    examples = re.findall(rf"^ +gma {name} (.*)", gma_cli(name, "--help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        command.make_context(name, join_xi(shlex.split(example)))


def test_progress_in_a_log_is_a_few_lines(capsys):
    with progress_bar("Training", " steps") as report:
        for done in range(1001):
            report(done, 1000)
    assert re.findall(r"Training: (\S+) of", capsys.readouterr().err) == ["0", "250", "500", "750", "1,000"]
