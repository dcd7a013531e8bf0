"""What the points mean: sign, unit, slots, and what is refused."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gma_jax import read_points
from gma_jax.errors import InputError
from gma_jax.files import write_csv
from gma_jax.laboratory.points import MAX_POINTS

pytestmark = pytest.mark.filterwarnings("error")
FIXTURES = Path(__file__).parent.parent / "fixtures" / "points"


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, sign=None):
        path = tmp_path / "points.csv"
        path.write_bytes(text.encode())
        return read_points(path, sign)

    return write_and_read


@pytest.mark.parametrize(
    ("name", "compression"),
    [
        ("comma_and_space.csv", [[0, 3.5, 0], [0.25, 6.75, 0], [5.5, 0.125, 0]]),
        ("mark_and_repeat.csv", [[0.5, 6.5, 0], [0.5, 6.5, 0], [4.25, -0.125, 0]]),
        ("aligned.txt", [[80.5, 0, 0], [150, 12, 12], [210.25, 45, 12]]),
        ("tabs_and_spaces.txt", [[160, 120, 11], [140, 105, 7.5], [99, 33, 3]]),
        ("unordered.txt", [[800, 300.5, 110], [350.5, 19.5, 20], [610, 150, 60]]),
    ],
)
def test_laboratory_files_read_once_the_sign_is_given(name, compression):
    with pytest.raises(InputError, match=r"# sign:.*--sign"):
        read_points(FIXTURES / name)
    stress = read_points(FIXTURES / name, "compression-positive").stress
    assert (-stress).tolist() == compression
    assert stress.dtype == np.float64
    assert not np.signbit(stress[stress == 0]).any()


def test_lines_are_those_of_the_file(read):
    assert read('Title\n\ns1,s2,note\n-1,-2,"two\nlines"\n# remark\n\n-3,-4,\n').lines == (4, 8)


@pytest.mark.parametrize(
    ("comment", "first"),
    [
        ("# sign: compression positive", -30),
        ("# sign: tension positive", 30),
        ("#Sign = Compression-Positive,,", -30),
        ('"# sign: compression positive, tension negative",', -30),
        ("% sign convention: compression negative", 30),
        ("Sign:,compression positive", -30),
        ("# compression positive", -30),
    ],
)
def test_comment_states_the_sign(read, comment, first):
    assert read(f"{comment}\ns1,s2\n30,2\n").stress[0, 0] == first


def test_argument_overrides_comment_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 1.*read as tension-positive"):
        assert read("# sign: compression positive\n30,2\n", "tension-positive").stress.tolist() == [[30, 2, 0]]


def test_largest_stress_is_by_magnitude_and_a_tie_is_positive(read):
    assert read("-30,3\n").stress.tolist() == [[-30, 3, 0]]
    with pytest.raises(InputError, match=r"line 2.*--sign"):
        read("-30,0\n0,30\n")


def test_unknown_sign_argument(read):
    with pytest.raises(InputError, match="compression-positive"):
        read("-1,-2\n", "compression")


@pytest.mark.parametrize(
    "header",
    [
        "s3,s1,s2",
        "SIG 3,Sig 1,sig 2",
        "sigma_z,sigma_x,sigma_y",
        "σ33,σ11,σ22",
        "σ₃,σ₁,σ₂",
        "σIII,σI,σII",
        "Szz,Sxx,Syy",
        "z,x,y",
        "?3,?1,?2",
        r"$\sigma_{33}$,$\sigma_{11}$,$\sigma_{22}$",
        "Confining stress σ3',Peak σ1',σ2' at failure",
        "minor,major,intermediate",
    ],
)
def test_names_give_the_slots(read, header):
    assert read(f"{header}\n-3,-1,-2\n").stress.tolist() == [[-1, -2, -3]]


@pytest.mark.parametrize("comment", ["# s1, s2 and s3 in MPa", "# sigma1 vs sigma2"])
def test_sentence_about_stresses_is_no_header(read, comment):
    assert read(f"{comment}\n-1 -2 -3\n").stress.tolist() == [[-1, -2, -3]]


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("x,y,p,q", "1,1"),
        ("V1,V2,UCS (MPa),note", "30,tension crack"),
        ("längs,quer,fc,mode", "30,splitting"),
        ("Major principal stress,Intermediate principal stress,Minor principal stress,q", "0,1"),
        ("UCS tests\ns1,s2,type,Test", "Brazilian,BT1"),
    ],
)
def test_normal_stresses_come_before_the_columns_of_other_forms(read, header, others):
    with warnings.catch_warnings(action="ignore"):
        assert read(f"{header}\n-1,-2,{others}\n").stress.tolist() == [[-1, -2, 0]]


def test_other_plane_keeps_its_slots(read):
    with pytest.warns(UserWarning, match="taken as 0"):
        assert read("sigma_x,sigma_z\n-1,-3\n").stress.tolist() == [[-1, 0, -3]]


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("s1,s2", None),
        ("sigma_x_MPa,sigma_y_mpa", "MPa"),
        ("σ11 [kPa],σ22 [kN/m2]", "kPa"),
        ("s1 (N/mm²),s2 (MPa)", "MPa"),
        ("s1/psi,s2 in psi", "psi"),
        ("s1..N.mm2.,s2_MPa_", "MPa"),
        ("sigma11_S,sigma22_S", "S"),
        ("s1/fc,s2/fc", "fc"),
        ("s1 [t/m2],s2 [t/m2]", "t/m2"),
        ("s1 (10^3 psi),s2 (10^3 psi)", "ksi"),
        ("s1 (horizontal),s2 (vertical)", None),
        ("s1,s2\n[GPa],[GPa]", "GPa"),
        ("s1,s2\n[-],[-]", None),
        ("s1,s2\n-,-", None),
        ("MPa,MPa", "MPa"),
        ("# unit: ksi", "ksi"),
        ("All stresses in kPa\ns1,s2", "kPa"),
    ],
)
def test_unit(read, heading, unit):
    points = read(f"{heading}\n-1,-2\n")
    assert (points.stress.tolist(), points.unit) == ([[-1, -2, 0]], unit)


@pytest.mark.parametrize(
    "name",
    ["ratio_22_11", "s2/s1", "s1-s2", "strain11", "ε1", "specimen", "status", "angle", "E (GPa)", "s1_std", "foo"],
)
def test_other_numbers_are_not_stresses(read, name):
    assert read(f"{name},s1,s2,tau\n7,-1,-2,0\n").stress.tolist() == [[-1, -2, 0]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("längs,quer\n-1,-2\n", "taken as the stresses"),
        ("s1,s2\n-1,-2\nEnd of data\n", "line 3.*taken as a note"),
        ("id,s1,s2\nA,-1,-2\n#2,-3,-4\n", "left out line 3.*--keep 3"),
        ("id,s1,s2\nA,-1,-2\nMean,-1,-2\n", "line 3.*summary"),
        ("s1 [MPa],s2 [kPa]\n-1,-2000\n", "kPa were converted to MPa"),
        ("# unit: kPa\ns1_MPa,s2_MPa\n-1,-2\n", "a remark gives kPa"),
    ],
)
def test_doubts_are_reported(read, text, warning):
    with pytest.warns(UserWarning, match=warning):
        assert read(text).stress.tolist() == [[-1, -2, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("s1,s2\n", "no points"),
        ("# only a remark\n", "no row with two numbers"),
        ("-1\n-2\n", "no row with two numbers"),
        ("s1,s2\n-1,-2\n-3,\n", "line 3.*'s2' is empty"),
        ("s1,s2\n-1,-2\n-3\n", "line 3.*'s2' is empty"),
        ("id,s1,s2\nA,-1,-2\nB,,\n", "line 3.*empty"),
        ("s1,s2,s3\n-1,-2,\n-3,-4,\n", "line 2.*'s3' is empty"),
        ("s1\ts2\ts3\n-1\t-2\t-3\n-1\t\t-3\n", "line 3"),
        ("id s1 s2 strain\n1 -1 -2 0.1\n2 -2 0.1\n", "line 3.*3 cells"),
        ("-1,\n-1,-2\n-3,-4\n", "line 1.*empty"),
        ("-1\n-1,-2\n-3,-4\n", "line 1.*empty"),
        ("abc,-5\n-1,-2\n-3,-4\n", "line 1.*'abc'"),
        ("NaN,NaN\n-1,-2\n", "line 1.*'NaN'"),
        ("-1,-2\n-3,-4\n-5,-6,-7\n", "line 3"),
        ("-1,-2,-3\n-3,-4\n-5,-6\n", "line 1"),
        ("s1,s2\n-1,-2\n-3,4O\n", "line 3.*'4O'"),
        ("s1,s2\n-1,-2\n#N/A,-3\n", "line 3.*'#N/A'"),
        ("s1 s2\n-1 -2\nn/a n/a\n", "line 3.*'n/a'"),
        ("s1,s2\n-1,-inf\n", "line 2.*'-inf'"),
        ("s1,s2\n-1,-1e999\n", "line 2.*finite"),
        ("s1,s2\n-1,-1_0\n", "line 2.*'-1_0'"),
        ("s1,s2\n-1,-2\n0,-0.0\n", "line 3.*origin"),
        ("s1,s2,lateral (MPa)\n-1,-2,-3\n", "line 2.*'lateral.*third stress"),
        ("s1,s2,σ3 (kN)\n-1,-2,-3\n", "line 2.*third stress"),
        ("s1,s2,confining\n-9,-2,-2\n-8,-1,-1\n", "line 2.*third stress"),
        ('s1,s2,note\n-1,-2,"\n-3,-4,ok\n-5,-6,"\n', "line 2.*quotation mark"),
        ("s1,s2\n-1,5,-2,5\n", "line 2.*decimal comma"),
        ("s1,s2\n-1,-2,-3\n", "line 2.*3 cells"),
        ("name s1 s2 note\nA -1 -2 ok\nTest 1 -1 -2 ok\n", "line 3"),
        ("-5,-6\ns1,s2\n-1,-2\n", "line 1.*above the header"),
        ("s1,s2,,note\n-1,-2,-3,a\n", "line 2.*third stress"),
        ("s1,s2,confining\n-1,-2,-3\n", "line 2.*third stress"),
        ("s1,s2,tau\n-1,-2,0\n-1,-2,0.5\n", "line 3.*'0.5'.*shear"),
        ("s11,s22,s12\n-1,-2,3\n", "shear"),
        ("sigma_x,sigma_y,sigma_xy\n-1,-2,3\n", "shear"),
        ("sigma_n,tau\n-1,2\n", "cannot tell"),
        ("depth,confining pressure\n-9,-2\n", "no axial stress"),
        ("s1,s2,sigma_x\n-1,-2,-3\n", "same stress"),
        ("A,,B,\nX,Y,X,Y\n-1,-2,-3,-4\n", "cannot tell"),
        ("x,Curve1,Curve2\n-1,-2,-3\n", "cannot tell"),
        ("-1,-2,-3,-4\n", "4 columns"),
        ("1,-5,-2\n2,-6,-2\n3,-7,-2\n4,-8,-2\n", "counts the rows"),
        ("0,1\n-5.0,-2.0\n", "line 1.*names or the stresses"),
        ("ratio,strain11,sigma11_MPa\n0,-0.001,-20\n", "stress-strain"),
        ("# strain stress\n-0.001 -20\n", "stress-strain"),
        ("e11,s11,s22\n-1,-4,-2\n-2,-8,-4\n-3,-11,-5.5\n-4,-12,-6\n", "stress-strain"),
        ("s1 [MPa],s2 [kPa],s3\n-1,-2,-3\n", "'s3' states no unit.*different units"),
        ("s1 [MPa],s2 [MPa]\nMPa,psi\n-1,-2\n", "'MPa or psi', which is not a known unit"),
        ('s1,s2\n"-1,234",-20\n', r"line 2.*could be -1\.234 or -1234.*# decimal"),
        ("s1;s2\n-1.050;-950\n", "line 2.*could be"),
        ("s1;s2\n-2,5;-1.050\n", "line 2.*'-1.050'.*could be"),
        ("# sign: rock mechanics\n-1,-2\n", "line 1.*not understood"),
        ("# sign: tension positive\n-1,-2\n# sign: compression positive\n1,2\n", "line 3.*contradicts"),
        ("# gma_jax table format version 2\ns1,s2\n-1,-2\n", "upgrade"),
    ],
)
def test_refusal_names_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_limits(read):
    assert len(read("s1,s2\n" + "-1,-2\n" * MAX_POINTS).stress) == MAX_POINTS
    with pytest.raises(InputError, match="100,000"):
        read("s1,s2\n" + "-1,-2\n" * (MAX_POINTS + 1))
    with pytest.raises(InputError, match="20 MB"):
        read(" " * 20_000_001)
    with pytest.raises(InputError, match=r"line 1.*characters"):
        read("-1," * 50_000)
    with pytest.raises(InputError, match=r"line 1.*2,000 cells"):
        read("-1," * 2001)


def test_written_envelope_reads_back(tmp_path):
    columns = {
        "angle_deg": [0.0, 90.0],
        "sigma11_S": [3.0, 0.0],
        "sigma22_S": [0.0, 2.125],
        "radius_S": [3.0, 2.125],
        "status": [0, 0],
    }
    write_csv(tmp_path / "envelope.csv", columns, ["sign: tension positive"])
    points = read_points(tmp_path / "envelope.csv")
    assert (points.stress.tolist(), points.unit) == ([[3, 0, 0], [0, 2.125, 0]], "S")


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(
    stress=st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 3).filter(any), min_size=1, max_size=6),
    order=st.permutations(range(3)),
    style=st.sampled_from([(",", "."), (", ", "."), ("\t", "."), ("   ", "."), (" ", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1253"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(tmp_path_factory, stress, order, style, encoding, newline):
    separator, decimal_mark = style
    lines = ["# sign: compression positive", separator.join(f"σ{slot + 1} [MPa]" for slot in order)]
    lines += [separator.join(repr(-row[slot]).replace(".", decimal_mark) for slot in order) for row in stress]
    path = tmp_path_factory.getbasetemp() / "round_trip.txt"
    path.write_bytes(newline.join(lines).encode(encoding))
    points = read_points(path, keep="3..9")
    np.testing.assert_array_equal(points.stress, stress)
    assert points.unit == "MPa"
