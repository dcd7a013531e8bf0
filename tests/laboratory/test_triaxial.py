"""Triaxial and unconfined tests, in the forms that laboratories give them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma

TESTS = [[-78, 0, 0], [-120, -5, -5], [-150, -10, -10]]
TOTAL, DEVIATOR = "0,78\n5,120\n10,150\n", "0,78\n5,115\n10,140\n"
FORMS = {
    "Confining pressure (MPa),Peak axial stress (MPa)": (TOTAL, ""),
    "sig_r (MPa),sig_a (MPa)": (TOTAL, ""),
    "Radial stress,Axial stress at failure": (TOTAL, ""),
    "σ2=σ3,σ1": (TOTAL, ""),
    "Pc,sigma_1": (TOTAL, ""),
    "sigma3,sigma1": (TOTAL, "compression tests"),
    "Minor principal stress,Major principal stress": (TOTAL, "compression tests"),
    "σ3' [MPa],σ1' [MPa]": (TOTAL, "compression tests"),
    "sigma3 (MPa),peak strength (MPa)": (TOTAL, "total axial stress"),
    "Confinement,Peak stress": (TOTAL, "total axial stress"),
    "Cell pressure,Deviator stress": (DEVIATOR, ""),
    "s3,s1-s3": (DEVIATOR, ""),
    "σ3 (MPa),(σ1 − σ3)max (MPa)": (DEVIATOR, ""),
    "Conf. pressure,Peak differential stress": (DEVIATOR, ""),
    "cell,q_f": (DEVIATOR, ""),
    "Pc,Δσ": (DEVIATOR, ""),
    "s1,q": ("78,78\n120,115\n150,140\n", ""),
    "p,q": ("26,78\n43.3333333333,115\n56.6666666667,140\n", "mean of the three"),
    "confining,axial": ("0,-78\n-5,-120\n-10,-150\n", ""),
    "s1,s3": ("0,-78\n-5,-120\n-10,-150\n", "compression tests"),
    "s3,s1": ("0,-78\n-5,-120\n-10,-150\n", "compression tests"),
    "# sign: tension positive\nconfining,axial": ("0,-78\n5,-120\n10,-150\n", ""),
    "cell (kPa),deviator (MPa)": ("0,78\n5000,115\n10000,140\n", "kPa were converted to MPa"),
    "cell,pore pressure,axial": ("2,2,80\n8,3,123\n10,0,150\n", "effective"),
    "cell,u,deviator": ("2,2,78\n8,3,115\n10,0,140\n", "effective"),
    "cell,u,σ3',deviator": ("2,2,0,78\n8,3,5,115\n10,0,10,140\n", ""),
    "cell,axial,q,Residual axial stress,E (GPa)": ("0,78,78,1,30\n5,120,115,40,31\n10,150,140,60,32\n", ""),
    "cell,Strength,q": ("0,78,78\n5,120,115\n10,150,140\n", ""),
    "cell,axial,Axial strain at peak (%),Failure type": ("0,78,.3,splitting\n5,120,.4,shear\n10,150,.5,shear\n", ""),
    "cell,axial,UCS": ("0,78,78\n5,120,78\n10,150,78\n", "left out column 'UCS'"),
}


@pytest.mark.parametrize("header", FORMS)
def test_a_form_of_triaxial_table(file_of, noted, header):
    rows, note = FORMS[header]
    points, notes = noted(gma.read_points, file_of(f"{header}\n{rows}"))
    np.testing.assert_allclose(points.stress, TESTS, atol=1e-9)
    assert points.kinds == ("uniaxial compression", "triaxial compression", "triaxial compression")
    assert note in notes if note else not notes


@pytest.mark.parametrize("name", ["Strength (MPa)", "Triaxial compressive strength", "Stress at failure", "UCS"])
def test_total_or_deviator_is_asked_and_either_answer_is_heeded(file_of, advice, name):
    path = file_of(f"id,Confining pressure,{name}\nA,5,120\n")
    total, deviator = (
        gma.read_points(path, columns=text).stress[0, 0] for text in advice("columns", gma.read_points, path)
    )
    assert (total, deviator) == (-120, -125)


@pytest.mark.parametrize(
    ("text", "stress", "kind"),
    [
        ("Specimen,UCS (MPa)\nA,78\n", [-78, 0, 0], "uniaxial compression"),
        ("Unconfined compressive strength\n78\n", [-78, 0, 0], "uniaxial compression"),
        ("No,Diameter (mm),Compressive strength (MPa),E50 (GPa)\n1,54,78,30\n", [-78, 0, 0], "uniaxial compression"),
        ("id,Direct tensile strength\nA,-6\n", [6, 0, 0], "direct tension"),
        ("id,Load (kN),BTS (MPa)\nA,14,6\n", [6, 0, -18], "Brazilian"),
        ("Method,Tensile strength\nBrazilian disc,6\n", [6, 0, -18], "Brazilian"),
        ("Test type,confining,Peak stress\nBTS,,6\n", [6, 0, -18], "Brazilian"),
        ("Test type,s1,s3\nBrazilian,18,-6\n", [6, 0, -18], "Brazilian"),
        ("Test type,s1,s3\nDirect tension,0,-6\n", [6, 0, 0], "direct tension"),
        ("Test type,s1,s3\nCTE,60,-4\n", [-60, -60, 4], "triaxial extension"),
        ("Test type,cell,axial\nextension,60,2\n", [-60, -60, -2], "triaxial extension"),
        ("Test type,cell,q\nextension,60,58\n", [-60, -60, -2], "triaxial extension"),
        ("Test type,cell,q\ntriaxial,60,-58\n", [-60, -60, -2], "triaxial extension"),
        ("Test type,s1,s3\nbiaxial,40,20\n", [-40, -20, 0], "biaxial"),
        ("Test type,s1,s2,s3\ntrue triaxial,-90,-30,-10\n", [-90, -30, -10], "true triaxial"),
    ],
)
def test_a_kind_of_test(file_of, noted, text, stress, kind):
    points, notes = noted(gma.read_points, file_of(text))
    assert (points.stress.tolist(), points.kinds) == ([stress], (kind,))
    assert ("a tension of t, and a compression of 3t" in notes) == (kind == "Brazilian")


def test_several_strengths_a_row(file_of, noted):
    points, notes = noted(gma.read_points, file_of("id,UCS,BTS\nA,78,\nB,,\nC,80,6\n"))
    assert (points.stress[:, 0].tolist(), points.labels, points.lines) == ([-78, -80, 6], ("A", "C", "C"), (2, 4, 4))
    assert "left out line 3, because no strength" in notes


def test_kinds_by_line(file_of, noted):
    path = file_of("Made-up sandstone\nMPa\nsigma3,sigma1\n-5,20\n2,110\n10,120\n")
    points, _ = noted(gma.read_points, path, kind="triaxial-extension@4-5")
    assert (points.stress.tolist(), points.unit) == ([[-20, -20, 5], [-110, -110, -2], [-120, -10, -10]], "MPa")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("s3,s1\n-5,20\n10,120\n", {}, "line 2.*least stress is tensile.*--kind"),
        ("s3,s1\n-5,20\n", {"kind": "triaxial-compression"}, "cell cannot apply"),
        ("cell,axial\n50,20\n", {}, "below the confinement.*--columns"),
        ("cell,axial\n5,120\n", {"kind": "triaxial-extension"}, "not below its confinement"),
        ("cell,axial\n5,120\n", {"kind": "brazilian"}, "has no confinement"),
        ("cell,axial\n5,-120\n", {}, "--sign"),
        ("cell,axial,q\n5,120,120\n", {}, "not the difference.*--columns"),
        ("cell,back pressure,q\n500,300,120\n", {}, "If 'back pressure' is the pore pressure"),
        ("σc,σ1\n5,120\n", {}, "cell pressure or a strength"),
        ("cell,axial 1,axial 2\n5,120,130\n", {}, "same stress.*--columns"),
        ("cell,axial\n5,\n", {}, "is empty.*--where 'line!=2'"),
        ("id,cell,axial\nUCS-1,0,78\nBTS-1,0,6\n", {}, "line 3.*not a compression test.*--kind"),
        ("Test type,cell,axial\nUCS,0,78\nPoint load,0,3\n", {}, "line 3.*not understood.*--where"),
        ("id,Tensile strength\nA,6\n", {}, "--kind direct-tension.*--kind brazilian"),
        ("id,Strength\nA,6\n", {}, "not stated.*--kind"),
        ("id,UCS\nA,6\n", {"kind": "brazilian"}, "does not suit"),
        ("s1,s2,s3\n-90,-30,-10\n", {"kind": "triaxial-extension"}, "cannot end at these stresses"),
        ("a,b\n5,120\n", {"columns": "confining=a,axial=c"}, "no single column 'c'"),
        ("a,b\n5,120\n", {"columns": "confining=a,p=b"}, "make no test"),
        ("a,b\n5,120\n", {"columns": "confining=1,axial=1"}, "two roles"),
        ("a,b\n5,120\n", {"columns": "pressure=1"}, "The roles are"),
        ("cell,axial\n5,120\n", {"where": "cell=6"}, "no row is left.*holds '5'"),
        ("cell,axial\n5,120\n", {"where": "rock"}, "NAME=VALUE"),
        ("cell,axial\n5,120\n", {"sheet": "Tests"}, "no sheets"),
        ("cell,axial\n5,120\n", {"kind": "shear"}, "Give one of"),
        ("cell (fc),axial (fc)\n0.1,1.5\n", {"unit": "MPa"}, "cannot be converted"),
    ],
)
def test_a_refusal_names_the_cause_and_the_option(file_of, text, options, message):
    with pytest.raises(gma.InputError, match=message):
        gma.read_points(file_of(text), **options)


@pytest.mark.parametrize("header", ["axial (MPa),lateral (MPa)\n", "links,rechts\n", ""])
def test_two_uncertain_columns_are_not_biaxial_without_a_word(file_of, header):
    with pytest.warns(UserWarning, match="biaxial.*--columns"):
        gma.read_points(file_of(header + "78,0\n120,5\n150,10\n"), "compression-positive")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("1 0 78 9\n2 5 120 9\n3 10 150 9\n", {"columns": "-,confining,axial"}),
        ("Diameter,50\nA,B\n" + DEVIATOR, {"columns": {"cell": 1, "q": 2}}),
        ('Druck,"Bruch, gesamt"\n' + TOTAL, {"columns": "confining=druck,axial=Bruch, gesamt"}),
        ("cell,axial\n" + TOTAL + "20,n/a\n", {"where": "line!=5"}),
        ("rock,cell,axial\nA,0,78\nA,5,120\nB,7,7\nC,10,150\n", {"where": {"rock": ["a", "C"]}, "group_by": "rock"}),
        ("depth (m),cell,axial\n1,0,78\n2.5,5,120\n3,10,150\n9,1,1\n", {"where": ["depth=..3"]}),
        ("cell;axial\n0;78.000\n5.000;120\n10;150\n", {"decimal": "point"}),
    ],
)
def test_options_get_past_any_table(file_of, text, options):
    assert gma.read_points(file_of(text), **options).stress.tolist() == TESTS


def test_following_the_advice_on_a_cell(file_of, advice):
    path = file_of("id,s1,s2\nA,-30,0\nB,-30,cracked\n")
    assert gma.read_points(path, where=advice("where", gma.read_points, path)).lines == (2,)


def test_files_in_several_units(file_of, noted):
    files = [
        file_of("UCS (MPa)\n78\n", "a.csv"),
        file_of("BTS (psi)\n1000\n", "b.csv"),
        file_of("cell,q\nkPa,kPa\n5000,115000\n"),
    ]
    points, notes = noted(gma.read_points, files)
    np.testing.assert_allclose(points.stress[:, 0], [-78, 6.894757, -120], rtol=1e-6)
    assert (points.unit, "psi were converted to MPa" in notes) == ("MPa", True)
    with pytest.raises(gma.InputError, match=r"bare\.csv states no unit.*--unit"):
        gma.read_points([files[0], file_of("UCS\n78\n", "bare.csv")])


def test_points_are_still_three_items_and_keep_their_details(file_of):
    points = gma.read_points(file_of("id,cell,axial\nA,0,78\nB,5,120\n"))
    stress, unit, lines = points
    assert (unit, lines, gma.Points(stress).kinds) == (None, (2, 3), ())
    assert points._replace(unit="MPa").take([1]).labels == ("B",)


@given(
    tests=st.lists(st.tuples(st.integers(1, 99), st.integers(1, 500), st.booleans()), min_size=1, max_size=4),
    form=st.sampled_from(["cell,axial", "cell,q", "s1,s3", "p,q"]),
    flip=st.sampled_from([1, -1]),
)
@pytest.mark.filterwarnings("ignore")
def test_every_form_gives_the_same_stresses(tmp_path_factory, tests, form, flip):
    lines, expected = [f"kind,{form}"], []
    for cell, size, extended in tests:
        axial = cell + size * (-1 if extended else 1)
        values = {"cell": cell, "axial": axial, "q": axial - cell, "p": (axial + 2 * cell) / 3}
        values |= {"s1": max(cell, axial), "s3": min(cell, axial)}
        lines.append(",".join(["TE" if extended else "TC", *(repr(flip * values[name]) for name in form.split(","))]))
        expected.append(sorted([-axial, -cell, -cell]))
    path = tmp_path_factory.getbasetemp() / "forms.csv"
    path.write_text("\n".join(lines))
    points = gma.read_points(path, "compression-positive" if flip > 0 else "tension-positive")
    np.testing.assert_allclose(points.stress, expected, atol=1e-9)
