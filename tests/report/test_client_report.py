"""The report is for a reader who never runs the program."""

import ast
import datetime
import html
import math
import re
from pathlib import Path

import pytest

import gma_jax as gma
from gma_jax.calibration.records import TabulatedTest
from gma_jax.report import page, tables
from gma_jax.report.wording import plain

HINT = re.compile(r"(?<![\w-])--[a-z]|\bgma[ _.]|\w\(\)|fit\.json")
WORDED = {
    "Ottosen fits more closely (2.1% against 3.0%). --folds 5 compares their predictions.": (
        "Ottosen fits more closely (2.1% against 3.0%)."
    ),
    "a.csv: 'Max. Load' was taken as the stress. If it is not, pass --columns 'deviator=Max. Load'.": (
        "a.csv: 'Max. Load' was taken as the stress."
    ),
    "Do not use it under confinement. Add confined tests, or use --material concrete or rock.": (
        "Do not use it under confinement. We recommend confined tests."
    ),
    "a.csv: left out lines 2 to 4, because of --where rock=slate.": (
        "a.csv: left out lines 2 to 4, because the rows were chosen by rock=slate."
    ),
    "The sampler's chains agree poorly (R-hat 1.31, 20 effective draws), so the intervals are rough. Compare them "
    "with those of another --seed.": "The statistical sampling did not settle well, so the intervals are rough.",
    "At order 65, some strengths differ from a finer quadrature rule's. The greatest difference is 1.20%. Check the "
    "strengths that matter with a higher --order.": (
        "Some strengths change in a finer computation. The greatest difference is 1.20%."
    ),
    "a.csv: --new-flag was ignored. Run 'gma info' or fit.material().": ("a.csv: the setting “new flag” was ignored."),
}


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr(page, "suitable_images", lambda *_: [])


@pytest.fixture
def parts(tmp_path):
    """The text of a report before its last section, and within it."""

    def write(fit, **options):
        gma.write_report(fit, tmp_path / "report.html", **options)
        body = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
        return [html.unescape(re.sub("<.*?>", " ", part)) for part in body.rsplit("<h2>", 1)]

    return write


def messages_in_the_source(root):
    """Every text with a hint in the folders that can warn, whether it is a warning or an error."""
    for folder in ("tables", "laboratory", "calibration", "structural"):
        for file in sorted(root.glob(f"gma_jax/{folder}/**/*.py")):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                pieces = node.values if isinstance(node, ast.JoinedStr) else [node] * isinstance(node, ast.Constant)
                text = "".join(str(piece.value) if isinstance(piece, ast.Constant) else "7" for piece in pieces)
                if re.search(r"(?<![\w-])--[a-z]|\bgma(_jax\.| calibrate| material)", text) and "fit.json" not in text:
                    yield text


@pytest.mark.parametrize("message", WORDED)
def test_a_warning_keeps_its_finding(message):
    assert plain(message) == WORDED[message]


@pytest.mark.parametrize("name", ["neural operator", "operator"], ids=["this release", "an earlier release"])
def test_a_stored_warning_of_any_release_is_reworded(name):
    warning = f"The {name} follows the simulator only to 4% near this material."
    assert plain(warning) == "The approximation behind the intervals is good only to 4% near this material."


@pytest.mark.parametrize(
    "message", ["my--file_1.csv: 'q. max' is 3.5 MPa... Check it.", "gma.csv: left out line 2.", ""]
)
def test_a_plain_warning_is_unchanged(message):
    assert plain(message) == message


def test_hints_are_only_in_the_last_section(parts, fit, root):
    messages = [*WORDED, *messages_in_the_source(root)]
    assert len(messages) > 60
    changes = {"warnings": messages, "left_out": messages, "reading": "--columns angle=45deg as the bedding's angle"}
    before, last = parts(fit.changed(**changes, command="gma calibrate a.csv"), rock_mass=gma.rock_mass(fit, gsi=50))
    assert [line for line in before.splitlines() if HINT.search(line)] == []
    assert [message for message in [*messages, "gma calibrate a.csv"] if message not in last] == []


def test_each_material_gets_its_own_parameters(parts, fit, fixtures):
    tests = [TabulatedTest(confinement=p, peak=90, residual_strength=r) for p, r in ((2, 16), (5, 26), (10, 40))]
    rock = parts(fit.changed(tabulated=tests), rock_mass=gma.rock_mass(fit, gsi=50, slope_height=40))[0]
    concrete = parts(fit.changed(prior=gma.load_prior("concrete")))[0]
    for words in ("σci", "3 residual strengths", "a slope 40 m high", "not predictions of the micromechanics"):
        assert (words in rock, words in concrete) == (True, False)
    assert ("damaged plasticity" in rock, "damaged plasticity" in concrete) == (False, True)
    assert all(rock.index(words) > rock.index("Appendix") for words in ("S*P1", "R-hat"))
    oldest = parts(gma.load_fit(fixtures / "formats" / "1" / "fit.json"))[0]
    assert ("Best estimate" in oldest, "fractile" in oldest, HINT.findall(oldest)) == (True, False, [])


def test_the_heading_is_plain_text(gma_cli, parts, fit):
    assert datetime.date.today().isoformat() in parts(fit)[0]
    gma.save_fit(fit, "fit.json")
    heading = {"project": "<script>Shaft</script> {{ 3 }}", "author": "Example & Co", "date": "3 May 2027"}
    options = [word for name, text in heading.items() for word in (f"--{name}", text)]
    assert gma_cli("report", "fit.json", *options, "--gsi", 45, "--tunnel-depth", 120).exit_code == 0
    written = Path("report.html").read_text(encoding="utf-8")
    assert all(f"<dd>{html.escape(text)}</dd>" in written for text in heading.values())
    assert ("<script>" in written, "a tunnel 120 m deep" in written) == (False, True)
    assert gma_cli("calibrate", "--example", "--project", "Pier", "--no-report").exit_code == 2


def test_a_tests_error_is_the_ratio_that_a_checker_computes(fit):
    too_strong = fit.model_copy(update={"residuals": [math.log(80.29 / 52.3)] * fit.n_points})
    header, first = tables.measured_rows(too_strong, 1)
    assert first[header.index("Model's error")] == "+53.5%"


@pytest.mark.parametrize(("share", "is_noted"), [(0.8, True), (1.2, False)])
def test_a_cut_off_above_the_brazilian_strength_is_pointed_out(parts, fit, share, is_noted):
    disc = share * gma.design_values(fit).tension_cutoff.value
    with_disc = {"stress": [[disc, 0, -3 * disc], *fit.stress[1:]], "kinds": ["Brazilian", *fit.shown_kinds()[1:]]}
    assert ("exceeds the mean Brazilian strength" in parts(fit.model_copy(update=with_disc))[0]) == is_noted


def test_a_report_and_a_material_have_the_same_rock_mass(gma_cli, fit):
    gma.save_fit(fit, "fit.json")

    def mb(command, *options):
        printed = gma_cli(command, "fit.json", "--gsi", 50, "--intact-modulus", 30000, *options).stdout
        return float(re.search(r"Hoek-Brown mb +(\S+)", printed)[1])

    narrow = ("--confinement-range", "0:2")
    assert mb("material", *narrow) == mb("report", *narrow) != mb("material")
    assert "--gsi 50 --intact-modulus 30000 --confinement-range 0:2" in Path("report.html").read_text(encoding="utf-8")
    assert "Give --gsi too" in gma_cli("material", "fit.json", *narrow).stderr


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_a_line_that_overstates_the_uniaxial_strength_says_so(parts, fit, share):
    design = gma.design_values(fit)
    angle = math.radians(design.friction_angle_deg.value)
    line = 2 * design.cohesion.value * math.cos(angle) / (1 - math.sin(angle))
    implied = fit.implied | {"uniaxial": fit.implied["uniaxial"].model_copy(update={"value": share * line})}
    stated = re.findall(r"that line gives (\S+)", parts(fit.model_copy(update={"implied": implied}))[0])
    assert list(map(float, stated)) == pytest.approx([line] * (share < 1), rel=0.005)


def test_strengths_in_psi_have_no_exponent(fit):
    confined = fit.implied["confined"].model_copy(update={"confinement": 5583.0})
    rows = tables.strength_rows(fit.model_copy(update={"implied": {"confined": confined}, "unit": "psi"}))
    assert rows[1][0] == "Compression, confined by 5580 psi"


def test_a_depth_may_be_in_feet(gma_cli, fit):
    gma.save_fit(fit, "fit.json")
    assert "a tunnel 304.8 m deep" in gma_cli("report", "fit.json", "--gsi", 50, "--tunnel-depth", "1000ft").stdout
    assert "--tunnel-depth is '3psi'" in gma_cli("report", "fit.json", "--gsi", 50, "--tunnel-depth", "3psi").stderr
