"""Moduli, Poisson's ratios and residual strengths beside the strengths of a table. All numbers are made up."""

import pickle
import re

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.calibration.problem.measurements import gather

NAN = np.nan
PEAKS = "Confining (MPa),Axial stress (MPa)"
STRESS = [[-80, 0, 0], [-120, -5, -5], [-150, -10, -10]]
TABLE = f"""Rock,{PEAKS},E (GPa),Poisson's ratio,Residual strength (MPa)
A,0,80,30,0.2,
B,5,120,,0.25,45
A,10,150,34,,70
"""


def omissions(points):
    return " ".join(map(str, points.left_out))


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def assert_table(points, rows=slice(None), factor=1):
    assert_close(points.youngs_moduli, factor * np.array([30e3, NAN, 34e3])[rows])
    assert_close(points.poissons_ratios, np.array([0.2, 0.25, NAN])[rows])
    assert_close(points.residual_strengths, factor * np.array([NAN, 45, 70])[rows])


@pytest.fixture
def beside(file_of):
    """Read three tests with further columns, and see that those leave the strengths alone."""

    def read(names, cells, header=PEAKS, peaks=("0,80", "5,120", "10,150")):
        rows = [f"{peak},{cell}" for peak, cell in zip(peaks, cells.split("|"), strict=True)]
        points = gma.read_points(file_of("\n".join([f"{header},{names}", *rows])))
        assert_close(points.stress, STRESS)
        return points

    return read


def test_the_columns_are_read_and_named(file_of):
    points = gma.read_points(file_of(TABLE), group_by="Rock")
    assert_table(points)
    assert len(points) == 3
    assert not points.left_out
    assert all(name in points.reading for name in ("'E (GPa)' as Young", "as Poisson", "(MPa)' as residual"))


def test_a_table_without_them_has_none(beside):
    points = beside("Depth (m),E (GPa)", "1,|2,|3,")
    assert points.youngs_moduli is points.poissons_ratios is points.residual_strengths is None
    assert "E (GPa)" not in points.reading


def test_they_follow_their_tests(file_of, noted):
    path = file_of(TABLE)
    points = gma.read_points(path, group_by="Rock")
    assert_table(points.take([2, 0]), [2, 0])
    assert_table(points.by_group()["A"], [0, 2])
    assert_table(gma.read_points(path, where="Rock=A"), [0, 2])
    assert_table(pickle.loads(pickle.dumps(points)))
    assert_table(noted(gma.read_points, path, unit="kPa")[0], factor=1000)
    joined, _ = noted(gma.combine_points, [gma.Points(np.array([[-9e4, 0, 0]]), "kPa"), points])
    assert_table(joined.take(slice(1, None)), factor=1000)
    assert np.isnan(joined.youngs_moduli[0])
    assert_table(gather([points.take([0]), points.take([1, 2])], None, None, up_to_peak=False).points)


def test_a_table_in_memory():
    table = {"confining_MPa": [0, 5], "axial_MPa": [80, 120], "E_GPa": [30, NAN]}
    assert_close(gather(table, None, "compression-positive", up_to_peak=False).points.youngs_moduli, [30e3, NAN])


@pytest.mark.parametrize(
    "name",
    ["Young's modulus [GPa]", "E50", "Et", "Et50 (GPa)", "Elastic modulus", "E-Modul in GPa", "e_gpa", "YoungsModulus"],
)
def test_names_of_moduli(beside, name):
    assert_close(beside(name, "30|32|34").youngs_moduli, [30e3, 32e3, 34e3])


@pytest.mark.parametrize(
    ("name", "cells"),
    [("modulus_MPa", "30000|32000|34000"), ("E", "30000|32000|34000"), ("E", "30 GPa|32000 MPa|34GPa")],
)
def test_units_of_moduli(beside, name, cells):
    assert_close(beside(name, cells).youngs_moduli, [30e3, 32e3, 34e3])


def test_a_unit_row_and_decimal_commas(file_of):
    points = gma.read_points(file_of("Confining;Axial;E;ν\nMPa;MPa;GPa;-\n0;80,5;30,125;0,2\n5;120;32,250;0,25\n"))
    assert_close(points.youngs_moduli, [30125, 32250])
    assert_close(points.poissons_ratios, [0.2, 0.25])


@pytest.mark.parametrize("name", ["Poisson's ratio (-)", "poisson", "nu", "ν", "v", "Querdehnzahl"])
def test_names_of_ratios(beside, name):
    assert_close(beside(f"E (GPa),{name}", "30,0.2|32,0.25|34,0.3").poissons_ratios, [0.2, 0.25, 0.3])


@pytest.mark.parametrize(
    ("name", "added"),
    [
        *((name, 0) for name in ("sigma1_res", "σ1r (MPa)", "Residual axial stress", "s1res", "Residual σ1")),
        *((name, 1) for name in ("q_res", "qr", "residual deviator", "dev_res", "(σ1-σ3)res", "Res. diff. stress")),
        *((name, None) for name in ("Residual strength (MPa)", "Residual (MPa)", "sigma_res")),
    ],
)
@pytest.mark.parametrize("peak", ["Axial stress", "sigma1", "Deviator"])
def test_residual_strengths_include_the_confinement(beside, name, added, peak):
    is_deviator = peak == "Deviator"
    peaks = ("0,80", "5,115", "10,140") if is_deviator else ("0,80", "5,120", "10,150")
    points = beside(name, "10|45|70", f"Confining (MPa),{peak} (MPa)", peaks)
    assert_close(points.residual_strengths, [10, 50, 80] if (is_deviator if added is None else added) else [10, 45, 70])


def test_a_residual_strength_without_a_unit_has_that_of_the_peak(file_of, noted):
    points, _ = noted(gma.read_points, file_of("Cell (kPa),q (MPa),q_res\n5000,115,45\n"), unit="kPa")
    assert_close(points.residual_strengths, [50e3])


def test_units_in_cells_outlast_a_name_like_that_of_the_peak(file_of):
    points = gma.read_points(file_of("Confining,q,sigma1_res\n5 MPa,115 MPa,45000 kPa\n10 MPa,140 MPa,lost\n"))
    assert points.unit == "MPa"
    assert_close(points.residual_strengths, [45, NAN])


def test_principal_stresses_with_tension_positive(file_of):
    points = gma.read_points(
        file_of("s1,s2,s3,s1_res,Et\n-120,-5,-5,-45,30000\n-150,-30,-10,-70,31000\n4,0,0,1,29000\n")
    )
    assert_close(points.residual_strengths, [45, 70, NAN])
    assert_close(points.youngs_moduli, [30e3, 31e3, 29e3])
    assert "line 4, because the test is not one of compression" in omissions(points)


@pytest.mark.parametrize(
    ("name", "expected"), [("Residual strength", 48), ("Residual effective strength", 50), ("q_res", 58)]
)
def test_residual_strengths_are_effective_like_the_peaks(file_of, noted, name, expected):
    points, _ = noted(gma.read_points, file_of(f"Confining,Axial stress,Pore pressure,{name}\n10,150,2,50\n"))
    assert_close(points.residual_strengths, [expected])
    assert "pore pressure of the peak" in points.reading


def test_a_row_of_several_tests_gives_its_modulus_to_the_uniaxial_one(file_of, noted):
    points, _ = noted(gma.read_points, file_of("Core,BTS (MPa),UCS (MPa),E (GPa)\nA,5,80,30\nB,,,31\nC,6,,32\n"))
    assert points.kinds == ("uniaxial compression", "Brazilian", "Brazilian")
    assert_close(points.youngs_moduli, [30e3, NAN, 32e3])


def test_the_tangent_is_preferred_to_the_secant(file_of):
    points = gma.read_points(file_of("UCS (MPa),Es (MPa),Et (MPa)\n80,25000,30000\n90,26000,31000\n"))
    assert_close(points.youngs_moduli, [30e3, 31e3])
    assert "'Es (MPa)', because 'Et (MPa)' is preferred" in omissions(points)


@pytest.mark.parametrize(
    ("names", "cells", "cause"),
    [
        ("Shear modulus (GPa)", "12|13|14", "'shear'"),
        ("Bulk modulus (GPa)", "12|13|14", "'bulk'"),
        ("G (GPa)", "12|13|14", "'G'"),
        ("E_dyn (GPa)", "42|43|44", "'dyn'"),
        ("E_d (GPa)", "42|43|44", "'d'"),
        ('"E (GPa, dynamic)"', "42|43|44", "'dynamic'"),
        ("Modulus ratio", "300|310|320", "'ratio'"),
        ("E", "900|1000|1100", "the unit cannot be told from its values"),
        ("e", "30|32|34", "other quantities"),
        ("E (furlongs)", "4|5|6", "cannot be converted"),
        ("E (MPa)", "30|32|34", "not between"),
        ("E (GPa)", "high|n/a|-", "not a number"),
        ("E (GPa)", "1e999|32|34", "not a finite number"),
        ("E (GPa)", "1e308|1e308|1e308", "not between"),
        ("E (MPa)", '"30,500"|"32,500"|"34,500"', "could be"),
        ("E (GPa),Young's modulus (GPa)", "30,31|32,33|34,35", "nothing says which"),
        ("Dynamic Poisson's ratio", "0.2|0.2|0.2", "'dynamic'"),
        ("mu", "0.4|0.4|0.4", "other quantities"),
        ("Residual friction angle", "30|31|32", "'friction'"),
        ("Residual shear strength (MPa)", "30|31|32", "'shear'"),
        ("residual", "0.1|6|11", "residual of a fit"),
        ("sigma_r_res", "1|6|11", "a lateral stress"),
        ("σ1/σ3 res", "1|9|11", "'sigma3'"),
        ("q_res,p_res", "10,3|45,20|70,33", "may differ"),
        ("Deviator (MPa),Residual strength", "80,|115,45|140,70", "the axial stress or the deviator"),
    ],
)
def test_a_column_that_is_not_understood_is_left_out_with_the_cause(beside, names, cells, cause):
    points = beside(names, cells)
    assert points.youngs_moduli is points.poissons_ratios is points.residual_strengths is None
    assert cause in omissions(points)


@pytest.mark.parametrize(
    ("names", "cells", "field", "cause"),
    [
        ("E (GPa)", "30|gauge lost|34", "youngs_moduli", "not a number"),
        ("E", "30|0|34", "youngs_moduli", "not positive"),
        ("nu", "0.2|0.62|0.3", "poissons_ratios", "outside 0 to 0.5"),
        ("sigma1_res", "10|121|150", "residual_strengths", "above the peak"),
        ("q_res", "10|0|70", "residual_strengths", "no strength above"),
        ("q_res,sigma3_res", "10,0|45,2|70,10", "residual_strengths", "not the confinement"),
    ],
)
def test_a_faulty_cell_is_left_out_with_the_cause(beside, names, cells, field, cause):
    points = beside(names, cells)
    assert np.isnan(getattr(points, field)).tolist() == [False, True, False]
    assert " on line 3," in omissions(points)
    assert cause in omissions(points)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("UCS,E (GPa)\n80,30\n90,31\n", "the strengths state no unit"),
        ("UCS (psi),E\n12000,5\n13000,6\n", "the unit cannot be told from its values"),
        ("Pc(MPa) Axial(MPa) E(GPa) q_res Mode\n0 80 - 10 split\n5 120 45 shear\n", "the row lacks a cell"),
    ],
)
def test_moduli_are_not_guessed(file_of, text, cause):
    points = gma.read_points(file_of(text))
    assert points.youngs_moduli is None
    assert cause in omissions(points)


def test_the_decimal_mark_settles_a_doubtful_modulus(file_of):
    path = file_of("UCS (MPa);E (MPa)\n78,5;31.200\n80,1;33.500\n")
    assert re.search("could be 31.2 or 31200.*--decimal settles", omissions(gma.read_points(path)))
    assert_close(gma.read_points(path, decimal="comma").youngs_moduli, [31200, 33500])


def test_the_residual_of_a_lesser_stress_is_left_out(file_of):
    points = gma.read_points(file_of("s1,s2,s1_res\n-120,-50,-30\n-50,-120,-20\n"))
    assert_close(points.residual_strengths, [30, NAN])
    assert "line 3, because sigma1 is not the axial stress" in omissions(points)


def test_residual_strengths_alone_are_still_the_strengths(file_of, noted):
    points, notes = noted(gma.read_points, file_of("Confining,sigma1_res\n5,45\n10,70\n"))
    assert_close(points.stress[:, 0], [-45, -70])
    assert points.residual_strengths is None
    assert "despite its name" in notes


def test_ags(file_of):
    rows = [
        "GROUP,RUCS",
        "HEADING,LOCA_ID,SAMP_TOP,RUCS_UCS,RUCS_E,RUCS_ESEC,RUCS_ETAN,RUCS_MUT,RUCS_ETYP",
        "UNIT,,m,MPa,GPa,GPa,GPa,1,",
        "TYPE,ID,2DP,3SF,3SF,3SF,3SF,2DP,PA",
        "DATA,BH1,10.00,42.0,,11,12,0.21,Tangent",
        "DATA,BH1,12.00,,,13,14,0.22,",
        "DATA,BH2,14.00,55.5,,15,16,BTS,",
        "GROUP,TRET",
        "HEADING,LOCA_ID,SAMP_TOP,TRET_CELL,TRET_DEVF,TRET_PWPF,TRET_E50",
        "UNIT,,m,kPa,kPa,kPa,MPa",
        "TYPE,ID,2DP,0DP,0DP,0DP,2DP",
        "DATA,BH1,2.00,400,250,300,18.50",
    ]
    path = file_of("\n".join(",".join(f'"{cell}"' for cell in row.split(",")) for row in rows), "site.ags")
    with pytest.warns(UserWarning, match="RUCS_UCS is empty"):
        rock = gma.read_points(path, where="material=rock")
    assert_close(rock.youngs_moduli, [12e3, 16e3])
    assert_close(rock.poissons_ratios, [0.21, NAN])
    with pytest.warns(UserWarning, match="effective"):
        assert_close(gma.read_points(path, where="material=soil").youngs_moduli, [18500])


@pytest.mark.parametrize(
    "given",
    [{"youngs_moduli": [1, 2]}, {"youngs_moduli": [np.inf]}, {"poissons_ratios": [0.7]}, {"poissons_ratios": "a"}],
)
def test_values_given_by_hand_are_checked(given):
    with pytest.raises(gma.InputError, match=next(iter(given))):
        gather(gma.Points(np.array([[-80.0, 0, 0]]), **given), None, None, up_to_peak=False)
