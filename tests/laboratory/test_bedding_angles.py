"""Columns of bedding angles. All tables are made up."""

import pickle

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.laboratory import as_points, combine_points

TO_NORMAL, TO_PLANE = "Angle to bedding normal", "Angle to bedding plane"
STRENGTHS = (100, 80, 40, 90)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def table(name, cells="0|30|60|90"):
    rows = (f"5,{strength},{cell}\n" for strength, cell in zip(STRENGTHS, cells.split("|"), strict=True))
    return f"Confinement (MPa),Axial stress (MPa),{name}\n" + "".join(rows)


@pytest.fixture
def read(file_of):
    return lambda text, **options: gma.read_points(file_of(text), **options)


def refusal(points):
    with pytest.raises(gma.InputError) as caught:
        points.angles_to_normal()
    return caught.value


def options_of(error):
    return [remedy.options for remedy in error.remedies]


@pytest.mark.parametrize(
    "name",
    [
        TO_NORMAL,
        "angle_to_normal_deg",
        "AngleToBeddingNormal",
        "β (° from foliation normal)",
        "Angle between σ1 and the normal to the schistosity",
        "Angle between bedding and the plane normal to the load",
        "Dip",
        "Foliation dip [°]",
        "Dip of the bedding plane (degrees)",
        "Bedding inclination to horizontal",
    ],
)
def test_names_that_say_normal(read, name):
    points = read(table(name))
    assert points.angles_to_normal().tolist() == points.bedding_angles_deg.tolist() == [0, 30, 60, 90]
    assert "as bedding angle (from the load to the bedding's normal)" in points.describe()
    assert points.left_out == ()


@pytest.mark.parametrize(
    "name",
    [
        TO_PLANE,
        "Angle between load and bedding plane",
        "Angle between axial stress and cleavage (deg)",
        "Foliation angle to core axis",
        "Bedding dip from vertical",
        "Loading angle w.r.t. lamination",
        "beta (to plane)",
    ],
)
def test_names_that_say_plane(read, name):
    assert read(table(name)).angles_to_normal().tolist() == [90, 60, 30, 0]


@pytest.mark.parametrize(
    "name",
    [
        *("Bedding", "Bedding angle", "bedding_angle_deg", "Bedding plane angle", "Anisotropy angle (º)", "Angle"),
        *("beta", "β (°)", "θ", "theta_deg", "ψ", "psi (deg)", "Orientation", "Inclination", "Schichtungswinkel"),
        *("Angle (90 = normal to bedding)", "Angle between loading plane and bedding", "Core angle to horizontal"),
    ],
)
def test_names_that_do_not_say(read, name):
    points = read(table(name))
    assert points.bedding_angles_deg is None
    assert points.stress[:, 0].tolist() == [-strength for strength in STRENGTHS]
    assert "tests at 4 bedding angles (column '" in points.pooled_angles()
    assert options_of(refusal(points)) == [{"angle_from": "normal"}, {"angle_from": "plane"}]
    assert read(table(name), angle_from="plane").angles_to_normal().tolist() == [90, 60, 30, 0]


@pytest.mark.parametrize(
    "name",
    [
        *("Friction angle", "φ (°)", "Bedding friction angle (deg)", "Dilation angle ψ", "Lode angle θ", "deg", "psi"),
        *("Failure plane angle", "Fracture angle to bedding", "Angle of shear plane", "Temperature (deg)", "T (°C)"),
        *("Dip direction", "Bedding dip direction", "Foliation strike (°)", "Borehole inclination", "Layer"),
        *("Bedding spacing", "Bedding (mm)", "Anisotropy", "Degree of anisotropy"),
    ],
)
def test_other_angles_are_not_taken(read, name):
    points = read(table(name), angle_from="normal", columns="confining=1,axial=2")
    assert (points.bedding_angles_deg, points.pooled_angles()) == (None, None)
    assert "no column is known to hold bedding angles" in str(refusal(points))
    assert len(points.left_out) == 1


@pytest.mark.parametrize(
    "text",
    [
        "theta,s1,s2,s3\n0,-90,-5,-5\n60,-99,-99,-5\n",
        "angle_deg,s1,s2\n180,-30,0\n225,-35,-35\n",
        "cell,axial,phi (deg),psi (deg)\n0,80,40,0\n5,99,38,45\n",
        table("θ (°)", "58|61|63|66"),
        table("alpha", "0.7|0.8|0.75|0.9"),
    ],
)
def test_the_table_shows_that_a_symbol_is_something_else(read, text):
    assert read(text).pooled_angles() is None


@pytest.mark.parametrize(
    ("cells", "hint"),
    [("0|30|60|90", "weakest at 60 degrees, which suggests the normal"), ("90|60|30|0", "suggests the plane")],
)
def test_the_question_hints_at_what_the_strengths_suggest(read, cells, hint):
    assert hint in str(refusal(read(table("beta", cells))))
    assert "suggests" not in str(refusal(read(table("beta", "0|15|45|90"))))


def test_an_option_must_agree_with_the_name(read):
    assert read(table(TO_PLANE), angle_from="plane").bedding_angles_deg[0] == 90
    with pytest.raises(gma.InputError, match=r"--angle-from is normal, but by its name.*--angle-from plane"):
        read(table(TO_PLANE), angle_from="normal")
    with pytest.raises(gma.InputError, match="Give normal or plane"):
        read(table("beta"), angle_from="axis")


def test_any_column_can_be_named_and_any_can_be_set_aside(read):
    assert options_of(refusal(read(table("w"))))[0] == {"columns": "bedding_angle=COLUMN"}
    for columns in ("bedding_angle=w", {"angle": 3}, "confining,axial,bedding"):
        assert read(table("w"), columns=columns, angle_from="normal").angles_to_normal()[1] == 30
    assert read(table("beta"), columns="bedding_angle=-").pooled_angles() is None
    assert read(table("w"), columns="bedding_angle=20deg", angle_from="plane").angles_to_normal().tolist() == [70] * 4
    assert "not in degrees" in str(refusal(read(table("w (mm)"), columns="angle=3", angle_from="plane")))


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        (TO_NORMAL, "0°|22.5 °|60º|90 deg", [0, 22.5, 60, 90]),
        (f"{TO_NORMAL} (rad)", "0|0.5236|1.0472|1.571", [0, 30, 60, 90]),
        (TO_NORMAL, "0|0.5236 rad|60|90", [0, 30, 60, 90]),
        (TO_PLANE, "Parallel|30|60|perpendicular", [90, 60, 30, 0]),
        (TO_NORMAL, "normal to bedding|30|60|parallel to the foliation", [0, 30, 60, 90]),
        ("Loading direction", "∥|parallel|⊥|perp.", [90, 90, 0, 0]),
    ],
)
def test_forms_of_cells(read, name, cells, expected):
    np.testing.assert_allclose(read(table(name, cells)).angles_to_normal(), expected, atol=1e-3)


def test_angles_on_the_other_side_of_the_load_are_folded(file_of, noted):
    points, notes = noted(gma.read_points, file_of(table(TO_NORMAL, "180|-30|120|90")))
    assert points.angles_to_normal().tolist() == [0, 30, 60, 90]
    assert "lines 2 to 4 are folded" in notes
    assert "folded" in points.describe()


@pytest.mark.parametrize(
    ("cells", "message", "lines"),
    [
        ("0||60|n/a", "lines 3, 5: column 'Dip' gives no angle", "3,5"),
        ("0|30-35|60|90", "line 3: '30-35' in column 'Dip' is not an angle", "3"),
        ("0|30 mm|60|90", "'30 mm' in column 'Dip' is not an angle", "3"),
        ("0|-999|99|90", "'-999' in column 'Dip' is outside 0 to 90 degrees. Line 4: '99'", "3..4"),
        ("0|120|270|90", "'120' in column 'Dip' is outside", "3..4"),
        ("0|vertical|parallel|90", "'vertical' in column 'Dip' does not settle", "3..4"),
    ],
)
def test_a_bad_cell_stops_only_those_who_need_it(file_of, noted, read, cells, message, lines):
    points, notes = noted(gma.read_points, file_of(table("Dip", cells)))
    assert (len(points.stress), notes) == (4, "")
    error = refusal(points)
    assert message in str(error)
    assert options_of(error) == [{"where": f"line!={lines}"}]
    rest = read(table("Dip", cells), **error.remedies[0].options).angles_to_normal()
    assert rest.tolist() == points.take(np.isfinite(points.bedding_angles_deg)).angles_to_normal().tolist()


def test_small_numbers_without_a_unit_may_be_radians(read):
    text = table(TO_NORMAL, "0|0.52|1.05|1.57")
    assert "4 bedding angles" in read(text).pooled_angles()
    radians = refusal(read(text)).remedies[1].options
    np.testing.assert_allclose(read(text, **radians).angles_to_normal(), [0, 30, 60, 90], atol=0.3)


def test_a_hydrostatic_test_needs_no_angle(read):
    points = read("cell,axial,Dip\n5,100,30\n400,400,\n")
    assert np.isnan(points.bedding_angles_deg[1])
    assert (points.angles_to_normal().tolist(), points.pooled_angles()) == ([30, 0], None)


def test_two_columns(read):
    text = table("beta,theta", "0,90|30,50|60,10|90,20")
    assert "4 bedding angles" in read(text).pooled_angles()
    error = refusal(read(text, angle_from="normal", columns="confining=1,axial=2"))
    assert error.remedies[1].options == {"columns": "confining=1,axial=2,bedding_angle=4"}
    assert read(text, angle_from="normal", **error.remedies[1].options).angles_to_normal()[1] == 50
    preferred = read(text.replace("beta", TO_NORMAL))
    assert preferred.angles_to_normal()[1] == 30
    assert [omission.part for omission in preferred.left_out] == ["column 'theta'"]
    both = table(f"{TO_NORMAL},{TO_PLANE}", "0,90|30,60|60,30|90,0")
    assert read(both, angle_from="plane").angles_to_normal()[1] == read(both).angles_to_normal()[1] == 30
    assert "may each hold" in str(refusal(read(both.replace("30,60", "30,50"))))


def test_an_angle_that_is_given_once_a_block(read):
    text = "Dip,cell,axial\n0,0,80\n,10,131\n45,0,40\n,10,72\n"
    assert read(text).angles_to_normal().tolist() == [0, 0, 45, 45]
    assert read(text, where="cell=10").angles_to_normal().tolist() == [0, 45]
    assert "line 4" in str(refusal(read("id,Dip,UCS\nA,0,80\nB,15,70\nC,,63\nD,45,42\nE,90,72\n")))
    titled = "cell,axial\nbeta = 0°\n0,80\n10,131\n\nbeta = 45°\n0,40\n10,72\n"
    assert read(titled, angle_from="plane").angles_to_normal().tolist() == [90, 90, 45, 45]


def test_every_test_of_a_row_has_its_angle(read):
    assert read("Dip,UCS,BTS\n0,80,8\n45,40,\n").angles_to_normal().tolist() == [0, 0, 45]


def test_choosing_and_grouping_by_the_angle(read):
    text = table("beta", "0|0|60|60")
    assert read(text, where="beta=60", angle_from="plane").angles_to_normal().tolist() == [30, 30]
    assert read(text, where="beta=60").pooled_angles() is None
    groups = read(text, group_by="beta", angle_from="normal").by_group()
    assert {name: group.angles_to_normal().tolist() for name, group in groups.items()} == {"0": [0, 0], "60": [60, 60]}
    assert [group.pooled_angles() for group in read(text, group_by="beta").by_group().values()] == [None, None]


def test_angles_and_doubts_follow_their_tests(file_of):
    known = gma.read_points(file_of(table(TO_PLANE)), unit="kPa")
    unknown = gma.read_points(file_of(table("beta"), "other.csv"))
    joined = pickle.loads(pickle.dumps(combine_points([unknown, known])._replace(unit="MPa")))
    assert "other.csv: nothing says from what" in str(refusal(joined))
    assert joined.take([7, 4]).angles_to_normal().tolist() == [0, 90]
    assert unknown._replace(bedding_angles_deg=[1, 2, 3, 4]).angles_to_normal().tolist() == [1, 2, 3, 4]
    bare = gma.Points(known.stress[:2], "kPa")
    assert "points, tests 5 to 6: no bedding angle is given" in str(refusal(combine_points([known, bare])))
    assert "2 bedding angles, and" in bare._replace(bedding_angles_deg=[0, 45]).pooled_angles()
    assert "outside 0 to 90" in str(refusal(bare._replace(bedding_angles_deg=[0, 120])))


def test_a_table_in_memory():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"confinement": [0, 5], "axial": [80, 60], "angle_to_plane": [0, 22.5]})
    assert as_points(frame)[0].angles_to_normal().tolist() == [90, 67.5]
    error = refusal(as_points(frame.rename(columns={"angle_to_plane": "beta"}))[0])
    assert "'angle to bedding normal'" in str(error)
    assert error.remedies == ()


@pytest.mark.parametrize(
    "header",
    [
        "s3 (MPa),0°,90°",
        "Confinement,0,90",
        "s3,s1 at β=0,s1 at β=90",
        "Cell,Peak stress 0 deg,Peak stress 90 deg",
        "Angle,0 MPa,10 MPa",
        "beta,0,10",
        "Bedding,s3=0,s3=10",
    ],
)
def test_a_wide_table_is_refused(read, header):
    with pytest.raises(gma.InputError, match="a column of strengths for each"):
        read(f"{header}\n0,100,70\n10,150,110\n20,190,150\n", sign="compression-positive")


def test_a_wide_table_is_read_as_series(read):
    series = ["confining=1,axial=2,bedding_angle=0deg", "confining=1,axial=3,bedding_angle=60deg"]
    points = read("s3 (MPa),0°,60°\n0,100,70\n10,150,110\n", columns=series, angle_from="plane")
    assert points.stress[:, 0].tolist() == [-100, -150, -70, -110]
    assert points.angles_to_normal().tolist() == [90, 90, 30, 30]
    assert len(read("UCS,Vp 0°,Vp 90°\n80,4100,5200\n90,4300,5100\n").stress) == 2


def test_a_row_of_data_does_not_pass_for_a_wide_header(read):
    assert len(read("cell,axial,mode\n0,80,bedding\n5,120,2\n10,150,1\n").stress) == 3


def test_the_command_line(gma_cli, file_of):
    file_of(table("beta"), "a.csv")
    file_of(table("beta"), "b.csv")
    asked = gma_cli("info", "a.csv", "b.csv", "--angle-from", "a.csv:plane")
    assert asked.exit_code == 0
    assert "--angle-from b.csv:normal" in " ".join(asked.stderr.split())
    told = gma_cli("info", "a.csv", "--angle-from", "plane")
    assert "Angle to normal" in told.stdout
    assert "from the load to the bedding's plane" in told.stdout
    assert told.stderr == ""
