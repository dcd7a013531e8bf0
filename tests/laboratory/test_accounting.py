"""Ordinary files that invite a misreading. Each is read right at once, or after the remedies that it is offered."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import gma_jax as gma
from gma_jax.laboratory.measured_curves import MAX_CURVE_ROWS

TABLES = Path(__file__).parent.parent / "fixtures" / "tables"
PSI = 4.4482216152605 / 25.4**2
MPA = {"MPa": 1, "kPa": 1e-3, "kbar": 100, "psi": PSI, "ksi": 1e3 * PSI, "tsf": 2000 * PSI / 144}
CORE = np.pi * 54**2 / 4
PRESSED, PERCENT = {"sign": "compression-positive"}, {"strain_unit": "percent"}
GRANITE = [(78, 0), (120, 5), (150, 10)]
HEADER = "Specimen,Confining pressure (MPa),Peak axial stress (MPa)"
ROWS = "A,0,78\nB,5,120\nC,10,150\n"


def triaxial(pairs, factor=1):
    return factor * np.array([[-axial, -cell, -cell] for axial, cell in pairs])


def discs(*strengths):
    return np.outer(strengths, [1, 0, -3])


def unconfined(*strengths):
    return np.outer(strengths, [-1, 0, 0])


STRENGTHS = {
    "psig.csv": ([], triaxial([(78, 0), (115 + 725 * PSI, 725 * PSI), (140 + 1450 * PSI, 1450 * PSI)])),
    "tsf.csv": ([], triaxial([(c + q * 2000 / 144, c) for c, q in ((10, 2.1), (20, 3.4), (40, 5.9))], PSI)),
    "psi_x1000.csv": ([], triaxial([(11000, 0), (17725, 725), (22450, 1450)], PSI)),
    "pore_volume.csv": ([], triaxial([(85, 5), (110, 10), (150, 20)])),
    "summary_row.csv": ([], [*unconfined(78, 82, 74), *discs(6.1, 5.4, 6.6)]),
    "missing_code.csv": ([], [*unconfined(78, 74), *discs(6.1, 5.8)]),
    "stacked_units.csv": ([], [*triaxial([*GRANITE, (196, 20)]), *triaxial([(31e3, 3e3), (34e3, 4e3)], PSI)]),
    "stacked_deviator.csv": ([], triaxial([*GRANITE, (196, 20), (240, 30), (280, 40)])),
    "transposed.csv": ([], triaxial(GRANITE)),
    "extension.ags": ([], [[-0.4, -0.4, -0.12], [-0.8, -0.8, -0.26]]),
    "merged_unit.xlsx": ([], triaxial(GRANITE[:2])),
    "rising_ucs.csv": ([], unconfined(4.5, 12, 27, 41, 66)),
    "rising_with_depth.ags": ([], unconfined(4.5, 12, 27, 41, 66)),
    "load_and_diameter.csv": ([], triaxial([(178e3 / CORE, 0), (275e3 / CORE, 5), (343e3 / CORE, 10)])),
    "mixed_sheet.csv": (
        [],
        [
            *triaxial(
                zip(
                    [29.7, 24.9, 39.4, 35.2, 52.9, 48.8, 71.5, 68, 98.4, 95.9],
                    np.repeat([0, 2.5, 5, 10, 20], 2),
                    strict=True,
                )
            ),
            *discs(2.1, 2.9, 1.8, 2.5, 2.4),
        ],
    ),
    "drained.ags": ([], triaxial([(210, 50), (390, 100)], 1e-3)),
    "merged_cells.xlsx": ([], triaxial([(78, 0), (80, 0), (120, 5), (124, 5)])),
    "two_row_header.csv": ([{"where": "line!=5"}], unconfined(54, 51)),
}
# Other files of the same kinds.
TEXTS = {
    "Pc (foo),Deviator (MPa)\n0,78\n5000,115\n": ([{"column_unit": "1=kPa"}], triaxial(GRANITE[:2])),
    "UCS (xyz)\n78\n": ([{"column_unit": "1=MPa"}], unconfined(78)),
    "Pc (kg/cm2),q (x1000 psi)\n10,2\n": ([], triaxial([(0.980665 + 2000 * PSI, 0.980665)])),
    f"{HEADER},Back pressure (MPa)\nA,7,122,2\n": ([{"columns": "confining=2,axial=3,pore=4"}], triaxial([(120, 5)])),
    f"{HEADER},Pf (MPa)\nA,7,122,2\n": ([{"columns": "confining=2,axial=3,pore=4"}], triaxial([(120, 5)])),
    f"{HEADER},p (MPa)\nA,5,120,43.33\n": ([], triaxial([(120, 5)])),
    f"{HEADER},Vacuum (kPa)\nA,5,120,20\n": ([{"columns": "confining=2,axial=3"}], triaxial([(120, 5)])),
    f"{HEADER},BTS (MPa)\nA,5,120,6\nB,10,150,7\n": (
        [{"columns": "confining=2,axial=3,brazilian=4"}],
        [*triaxial(GRANITE[1:]), *discs(6, 7)],
    ),
    "s1 (MPa),s2 (MPa),s3 (MPa),u (MPa)\n-90,-30,-10,4\n": (
        [{"columns": "sigma1=1,sigma2=2,sigma3=3,pore=4"}],
        [[-86, -26, -6]],
    ),
    f"{HEADER}\n{ROWS}Moyenne,5,116\n": ([], triaxial(GRANITE)),
    f"{HEADER}\n{ROWS}Keskiarvo,5,116\n": ([], triaxial(GRANITE)),
    f"{HEADER}\n{ROWS},5,116\n": ([], triaxial(GRANITE)),
    f"{HEADER}\n{ROWS}Min,0,78\nCoV,100,31\nn,3,3\n": ([], triaxial(GRANITE)),
    f"{HEADER}\n{ROWS}D,5,116\nSD-1,5,119\n": ([], triaxial([*GRANITE, (116, 5), (119, 5)])),
    f"{HEADER}\n{ROWS}D,-999,160\nE,20,9999\n": ([], triaxial(GRANITE)),
    "UCS (kPa)\n850\n999\n1100\n": ([], unconfined(0.85, 0.999, 1.1)),
    "UCS (MPa)\n78\n-1\n74\n": ([{"where": "line!=3"}], unconfined(78, 74)),
    f"{HEADER}\nA,0,78\n,kPa,kPa\nB,5000,120000\n": ([], triaxial(GRANITE[:2])),
    f"{HEADER}\nA,0,78\n\nDisc,BTS (kPa)\nB1,6000\n": ([], [*triaxial(GRANITE[:1]), *discs(6)]),
    f"{HEADER}\nA,0,78\n\nProbe,Druck (MPa),Bruch (MPa)\nB,5,120\n": ([{"where": "block!=2"}], triaxial(GRANITE[:1])),
    f"Core,Mass (g),Length (mm)\nA,600,108\n\n{HEADER}\n{ROWS}": ([], triaxial(GRANITE)),
    "Specimen,Unit,A,B\nPc,kPa,0,5000\nDeviator,MPa,78,115\n": ([], triaxial(GRANITE[:2])),
    "Specimen,Cell,Peak\nno.,pressure,deviator\n,MPa,MPa\nB,5,115\n": ([], triaxial([(120, 5)])),
    ",Peak (MPa),,Residual (MPa),\nid,σ3,σ1,σ3,σ1\nB,5,120,5,40\n": ([], triaxial([(120, 5)])),
    f"{HEADER}\nA,5,120\nB,,124\n": ([{"blank": "above"}], triaxial([(120, 5), (124, 5)])),
    f"{HEADER}\nA,,78\nB,5,120\n": ([{"blank": "zero"}], triaxial(GRANITE[:2])),
    "Disc,D (mm),t (mm),Load (kN)\nB1,54,27,14\n": ([{"kind": "brazilian"}], discs(2 * 14e3 / (np.pi * 54 * 27))),
    "Cube,Failure load (kN)\n1,900\n": ([{"kind": "uniaxial-compression"}, {"area": 22500}], unconfined(40)),
    "Diameter:,2 in\nPc (psi),Deviator load (lbf)\n100,5000\n": ([], triaxial([(100 + 5000 / np.pi, 100)], PSI)),
    f"{HEADER}\nMean,5,116\n{ROWS}": ([], triaxial(GRANITE)),
    f"{HEADER}\n1,2,3\n{ROWS}Mean + 1 SD,10,152\n": ([], triaxial(GRANITE)),
    f"{HEADER}\n{ROWS}Design value,0,60\n": ([{"where": "line!=5"}], triaxial(GRANITE)),
    "id,UCS (MPa)\nSC,78\nSD,82\nSE,74\n": ([], unconfined(78, 82, 74)),
    "id,UCS (MPa)\nI,78\nII,82\nIII,74\nControl,60\n": ([], unconfined(78, 82, 74, 60)),
    "Korn,UCS (MPa)\nfein,78\nmittel,82\ngrob,74\n": ([], unconfined(78, 82, 74)),
    f"{HEADER},Overburden stress (MPa),Stiffness (GPa)\nA,5,120,12,30\n": ([], triaxial([(120, 5)])),
    f"{HEADER}\n{ROWS}Second try,0,80\n": ([{"keep": "5"}], triaxial([*GRANITE, (80, 0)])),
    "Set,Cube,UCS (MPa)\n1,a,78\n1,b,82\n1,Mean,80\n": ([], unconfined(78, 82)),
    "Case,UCS (MPa)\nDry,78\nWet,60\nMax,95\n": ([{"keep": "4"}], unconfined(78, 60, 95)),
    "Set,Of,UCS (MPa)\n1,Max,82\n1,Min,78\n2,Max,64\n": ([], unconfined(82, 78, 64)),
    "id,UCS\nA,78000\nAll strengths are in kPa\n": ([], unconfined(78)),
    "UCS (MPa),Specimen\n78,A\n82,B\n74,C\n4,SD\n": ([], unconfined(78, 82, 74)),
    "No,Basis,UCS (MPa)\n1,Peak,78\n2,Max,82\n3,Total,74\n": ([], unconfined(78, 82, 74)),
    "Specimen,UCS (MPa)\n#1,78\n#2,82\n": ([], unconfined(78, 82)),
    "Project 12 borehole 3\nAt 20 C on 3 May\nSpecimen,UCS (MPa)\nA,78,,Mean,80\nB,82\n": ([], unconfined(78, 82)),
    "Specimen,UCS (MPa)\nA,78\n\nSpecimen,Density (kg/m3)\nA,2650\n": ([], unconfined(78)),
    "Granite (MPa)\nid,UCS\nA,78\n\nClay (kPa)\nid,UCS\nB,200\n": ([], unconfined(78, 0.2)),
    "CellPressureKPa,DeviatorMPa\n5000,115\n": ([], triaxial([(120, 5)])),
    ",Confining,Peak\nSpecimen,pressure (MPa),deviator (MPa)\nA,5,115\n": ([], triaxial([(120, 5)])),
    "Effective cell pressure (MPa),Pore pressure at failure (MPa),Deviator (MPa)\n9,4,115\n": (
        [{"columns": "confining=1,deviator=3,pore=2"}],
        triaxial([(120, 5)]),
    ),
    "Cell (MPa),Back pressure (MPa),Excess pore pressure (MPa),q (MPa)\n9,3,1,115\n": (
        [{"columns": "confining=1,deviator=4,pore=2,back=3"}],
        triaxial([(120, 5)]),
    ),
    "Back pressure: 300 kPa\nCell (MPa),q (MPa)\n5.3,115\n": (
        [{"columns": "confining=1,deviator=2,pore=300kPa"}],
        triaxial([(120, 5)]),
    ),
    "Tests at 10 MPa confinement\nid,Compressive strength (MPa)\nA,150\n": (
        [{"columns": "strength=2,confining=10MPa"}, {"columns": "confining=10MPa,axial=2"}],
        triaxial([(150, 10)]),
    ),
    "Triaxial extension\nCell (MPa),q (MPa)\n60,55\n": ([{"kind": "triaxial-extension@3"}], [[-60, -60, -5]]),
    "id,UCS (MPa)\nA,78\nB,80\nBrazilian tests,\nC,6\n": (
        [{"kind": "brazilian@5"}, {"kind": "uniaxial-compression@2..3"}],
        [*unconfined(78, 80), *discs(6)],
    ),
    "Cube,Aggregate diameter (mm),UCS load (kN)\nA,20,900\n": ([{"area": 22500}], unconfined(40)),
    "Diameter: 54 mm\nid,UCS load (kN)\nA,200\nDiameter: 108 mm\nid,UCS load (kN)\nB,400\n": (
        [],
        unconfined(200e3 / CORE, 100e3 / CORE),
    ),
    "id,Pc psia,q MPa\nA,725,115\n": ([{"column_unit": "2=psi"}], triaxial([(115 + 725 * PSI, 725 * PSI)])),
    'id,"Pc, tons/ft2","q, psi"\nA,0.72,90\n': ([{"column_unit": "2=tsf"}], triaxial([(100, 10)], PSI)),
    "id,confining_kb,deviator_MPa\nA,0.05,115\n": ([{"column_unit": "2=kbar"}], triaxial([(120, 5)])),
    "id,confining_pressure,deviator_MPa\nA,5,115\n": ([], triaxial([(120, 5)])),
    "Pc (at),q (MPa)\n10,80\n": ([{"column_unit": "1=kgf/cm2"}], triaxial([(80.980665, 0.980665)])),
    "Pc (kPa),u (m H2O),q (kPa)\n198.0665,10,400\n": ([], triaxial([(0.5, 0.1)])),
    "Pc (kPa),u (torr),q (kPa)\n201.325,760,400\n": ([], triaxial([(0.5, 0.1)])),
    "Pc (kPa),Pore pressure head (m),q (kPa)\n198.0665,10,400\n": (
        [{"column_unit": "2=m H2O"}],
        triaxial([(0.5, 0.1)]),
    ),
    "Cell (MPa),Change in pore pressure (MPa),Back pressure (MPa),q (MPa)\n9,1,3,115\n": (
        [{"columns": "confining=1,deviator=4,pore=2,back=3"}],
        triaxial([(120, 5)]),
    ),
    f"{HEADER},Pore pressure at failure (MPa)\nA,7,122,2\n": ([], triaxial([(120, 5)])),
    **{
        f"{HEADER},{name}\nA,7,122,2\n": ([{"columns": "confining=2,axial=3,pore=4"}], triaxial([(120, 5)]))
        for name in ("Pore pressure before shear (MPa)", "Pw")
    },
    **{
        f"{HEADER},{name}\nA,5,120,0.9\n": ([{"columns": "confining=2,axial=3"}], triaxial([(120, 5)]))
        for name in ("Pore pressure coefficient B", "Pore entry pressure (MPa)")
    },
    **{
        text: ([{"columns": "confining=2,axial=3,pore=2MPa"}], triaxial([(120, 5)]))
        for text in (
            f"# pore pressure = 2 MPa\n{HEADER}\nA,7,122\n",
            f"Pore pressure (MPa),2\n\n{HEADER}\nA,7,122\n",
            f"{HEADER}\nA,7,122\nNote: a pore pressure of 2 MPa was applied\n",
            f"Rig at 40 MPa; pore pressure 2 MPa\n{HEADER}\nA,7,122\n",
        )
    },
    "Back pressure: 0,3 MPa\nCell (MPa);q (MPa)\n5,3;115\n10,3;140\n": (
        [{"columns": "confining=1,deviator=2,pore=0.3MPa"}],
        triaxial(GRANITE[1:]),
    ),
    f"{HEADER}\nPore pressure 2 MPa\nA1,7,122\nPore pressure 4 MPa\nA2,14,154\n": (
        [{"columns": "confining=2,axial=3,pore=2MPa", "where": "block=Pore pressure 2 MPa"}],
        triaxial([(120, 5)]),
    ),
    f"# Background: pore size 20 um, UCS about 70 MPa\n{HEADER}\n{ROWS}": ([], triaxial(GRANITE)),
    "σ3 = 10 MPa\nid,Compressive strength (MPa)\nA,150\n": (
        [{"columns": "strength=2,confining=10MPa"}, {"columns": "confining=10MPa,axial=2"}],
        triaxial([(150, 10)]),
    ),
    "Diameter (mm): 54,5\nid;UCS load (kN)\nA;200,5\nB;210,5\n": (
        [],
        unconfined(*np.array([200.5e3, 210.5e3]) / (np.pi * 54.5**2 / 4)),
    ),
    "id,UCS (MPa)\nT1,78\nT2,82\nT3,74\nSEM,2.3\n": ([], unconfined(78, 82, 74)),
    "id,UCS (MPa)\nT1,78\nT2,82\nT3,74\nVar,16\nIQR,4\n": ([], unconfined(78, 82, 74)),
    "id,UCS (MPa)\nT1,78\nT2,82\nCI,9\n": ([{"where": "line!=4"}], unconfined(78, 82)),
    "id,UCS (MPa)\nT1,78\nT2,82\nMean,80\n95% CI,9.9\n": ([{"where": "line!=5"}], unconfined(78, 82)),
    "id,UCS (MPa)\nCore A,78\nCore B,82\nMean,80\nNumber,2\n": ([{"where": "line!=5"}], unconfined(78, 82)),
    "id,UCS (MPa)\nG1,78\nG2,82\nMean,80\nS1,12\nS2,14\n": ([], unconfined(78, 82, 12, 14)),
    "UCS (MPa)\n78,5\n80,25\n": ([{"decimal": "comma"}], unconfined(78.5, 80.25)),
    "Pc (MPa),q (MPa),Strain (%)\n5,4,0.1\n5,20,0.2\n5,41,0.3\n": (
        [{"strengths": True}],
        triaxial([(9, 5), (25, 5), (46, 5)]),
    ),
}
CURVES = {
    "machine_log.csv": ([{"diameter": 54}], [(130e3 / CORE, 0.003, 0)]),
    "machine_log_with_stress.csv": ([], [(65, 0.003, 0)]),
    "pore_air.csv": ([], [(71, 0.003, 6)]),
    "strain_in_mm.csv": ([{"length": 20}], [(60, 0.003, 0)]),
    "strain_x100.csv": ([], [(60, 0.003, 0)]),
    "percent_cells.xlsx": ([], [(60, 0.003, 0)]),
    "missing_code_curve.csv": ([], [(60, 0.003, 0)]),
    "snap_back.txt": ([PERCENT], [(155, 0.0032, 0)]),
    "force_log.csv": ([{"diameter": "5.4 cm"}, {"length": 100}], [(130e3 / CORE, 0.003, 0)]),
    "digitised.txt": (
        [PERCENT, {"confinement": "0,10"}, {"columns": "axial=2"}],
        [(100, 0.002, 0), (150, 0.003, 10)],
    ),
}


def assert_stresses(points, expected):
    found = MPA[points.unit] * points.stress
    np.testing.assert_allclose(sorted(found.tolist()), sorted(np.asarray(expected).tolist()), atol=1e-9)


def assert_peaks(curves, expected):
    found = [(-test.axial_stress[test.peak], -test.axial_strain[test.peak], test.confinement) for test in curves]
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("name", STRENGTHS)
def test_a_file_of_strengths(remedied, name):
    answers, expected = STRENGTHS[name]
    assert_stresses(remedied(gma.read_points, TABLES / name, *answers), expected)


@pytest.mark.parametrize("text", TEXTS)
def test_another_table_of_the_same_kinds(remedied, file_of, text):
    answers, expected = TEXTS[text]
    assert_stresses(remedied(gma.read_points, file_of(text), *answers), expected)


@pytest.mark.parametrize("name", CURVES)
def test_a_file_of_curves(remedied, name):
    answers, expected = CURVES[name]
    assert_peaks(remedied(gma.read_curves, TABLES / name, *answers), expected)
    with pytest.raises(gma.InputError, match="one strength for each test was expected"):
        gma.read_points(TABLES / name)


def test_a_title_between_rows_starts_a_block(remedied, noted):
    path = TABLES / "titled_blocks.csv"
    groups = remedied(gma.read_points, path, PRESSED, group_by="block").by_group()
    assert {name: points.stress[:, 0].tolist() for name, points in groups.items()} == {
        "1": [-80, -120],
        "Shale": [-30, -52],
    }
    assert "2 values of 'block' are pooled" in noted(gma.read_points, path, **PRESSED)[1]


def test_a_header_that_starts_with_line_does_not_hide_the_lines(remedied):
    assert_peaks(remedied(gma.read_curves, TABLES / "digitised.txt", PERCENT, where="line=2..5"), [(100, 0.002, 0)])


def test_a_column_that_is_named_line_is_still_one(file_of):
    assert gma.read_points(file_of("Line,UCS\n3,78\n3,80\n2,60\n"), where="line=3").lines == (2, 3)


def test_series_side_by_side(file_of):
    path = file_of("Granite,,Marble,\nPc (MPa),q (MPa),Pc (MPa),q (MPa)\n0,78,10,140\n5,115,,\n")
    with pytest.raises(gma.InputError, match="give --columns once for each"):
        gma.read_points(path)
    points = gma.read_points(path, columns=["confining=1,deviator=2", "confining=3,deviator=4"])
    assert (points.stress.tolist(), points.left_out) == (triaxial(GRANITE).tolist(), ())


def test_a_workbook_with_merged_results_units_in_formats_and_several_sheets(tmp_path, remedied):
    book = openpyxl.Workbook()
    for row in (["Specimen", "Reading", "UCS (MPa)"], ["A", 54.1, 78], [None, 53.9, None]):
        book.active.append(row)
    for cells in ("A2:A3", "C2:C3"):
        book.active.merge_cells(cells)
    cell = book.create_sheet("Cell")
    for row in (["Pc", "q (MPa)"], [50, 115]):
        cell.append(row)
    cell["A2"].number_format = '0" bar"'
    book.save(tmp_path / "site.xlsx")
    assert_stresses(remedied(gma.read_points, tmp_path / "site.xlsx", {"sheet": "Sheet,Cell"}), triaxial(GRANITE[:2]))


def test_an_undrained_curve_in_total_stress(remedied, file_of):
    path = file_of("e1 (%),q,cell,u\n0,0,9,0\n0.1,30,9,2\n0.3,60,9,5\n0.4,40,9,6\n")
    assert_peaks(remedied(gma.read_curves, path, {"columns": "pore=-"}), [(69, 0.003, 9)])


def test_a_pressure_in_a_title_is_no_unit(file_of, remedied):
    path = file_of("10 MPa\nstrain (%),deviator\n0,0\n0.1,30\n0.3,60\n0.35,32767\n0.4,40\n")
    assert_peaks(remedied(gma.read_curves, path, {"confinement": 10}, unit="MPa"), [(70, 0.003, 10)])


def test_a_given_pressure_that_a_title_contradicts_is_warned_of(file_of, noted):
    path = file_of("Confining pressure 10 MPa\nid,Strength (MPa)\nA,150\n")
    assert "left out the pressure" in noted(gma.read_points, path, columns="axial=2,confining=5MPa")[1]
    assert not noted(gma.read_points, path, columns="axial=2,confining=10MPa")[1]


def test_an_unknown_unit_in_a_remark_can_be_overruled(file_of, remedied):
    path = file_of("# units: kN, mm\nid,UCS\nA,78\n")
    assert_stresses(remedied(gma.read_points, path, {"column_unit": "2=MPa"}, unit="MPa"), unconfined(78))


def test_a_radial_displacement_is_said_to_be_that_of_the_diameter(file_of, noted):
    path = file_of("strain (%),stress,radial displacement (mm)\n0,0,0\n0.3,60,-0.05\n0.4,40,-0.2\n")
    curves, notes = noted(gma.read_curves, path, diameter=50)
    assert curves[0].lateral_strain[1] == pytest.approx(0.001)
    assert "change of the diameter" in notes


def test_a_numbered_column_must_be_the_same_in_every_table(remedied):
    points = remedied(
        gma.read_points, TABLES / "stacked_deviator.csv", {"where": "block=1"}, columns="confining=2,axial=3"
    )
    assert points.lines == (2, 3, 4, 5)


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("strain (%),stress (MPa)\n0,0\n0.001,30\n0.003,60\n0.004,40\n", [{"strain_unit": "units"}], [(60, 0.003, 0)]),
        ("strain,stress (MPa)\n0%,0\n0.1%,30\n0.3%,60\n0.4%,40\n", [], [(60, 0.003, 0)]),
        ("note,strain (%),stress\n,0,0\n,0.1,30\nmax,0.3,60\n,0.4,40\n", [], [(60, 0.003, 0)]),
        ("strain (%),stress,radial displacement (mm)\n0,0,0\n0.3,60,0.1\n0.4,40,0.2\n", [], [(60, 0.003, 0)]),
        (
            "Back pressure: 2 MPa\ne1 (%),q (MPa),cell (MPa)\n0,0,7\n0.1,30,7\n0.3,60,7\n0.4,40,7\n",
            [{"columns": "deviator=2,axial_strain=1,confining=3,pore=2MPa"}],
            [(65, 0.003, 5)],
        ),
        (
            "σ3 (MPa),5\ne1 (%),axial stress (MPa)\n0,5\n0.3,65\n0.4,45\n",
            [{"confinement": 5}],
            [(65, 0.003, 5)],
        ),
        ("strain (ppt),stress\n0,0\n1,30\n3,60\n4,40\n", [{"column_unit": "1=‰"}], [(60, 0.003, 0)]),
        (
            "e1 (%),q,cell,back pressure\n0,0,9,4\n0.1,30,9,4\n0.3,60,9,4\n0.4,40,9,4\n",
            [{"columns": "deviator=2,axial_strain=1,confining=3,pore=4"}],
            [(65, 0.003, 5)],
        ),
        (
            "strain (%),axial stress (MPa)\n0,0\n0.3,60\n0.4,40\n\nstrain (‰),axial stress (kPa)\n0,0\n2,7e4\n4,4e4\n",
            [],
            [(60, 0.003, 0), (70, 0.002, 0)],
        ),
    ],
)
def test_another_curve_of_the_same_kinds(remedied, file_of, text, answers, expected):
    assert_peaks(remedied(gma.read_curves, file_of(text), *answers), expected)


@pytest.mark.parametrize(("role", "unit"), [("axial", "mm"), ("axial", "cm3"), ("confining", "kN"), ("pore", "%")])
def test_a_role_takes_only_its_own_dimension_even_when_it_is_given(file_of, role, unit):
    units = {"confining": "MPa", "axial": "MPa", "pore": "MPa"} | {role: unit}
    path = file_of(",".join(f"x{at} ({own})" for at, own in enumerate(units.values())) + "\n5,120,1\n")
    with pytest.raises(gma.InputError, match=f"is in {unit}, so it holds .* and not a stress"):
        gma.read_points(path, columns="confining,axial,pore")


@pytest.mark.parametrize("columns", ["diameter=2", "confining=2", "area", "length,test", ["axial=2", {"axial": 2}]])
def test_roles_that_leave_no_curve_are_refused(file_of, columns):
    with pytest.raises(gma.InputError, match="columns"):
        gma.read_curves(file_of("strain (%),axial stress\n0,0\n0.3,60\n0.4,40\n"), columns=columns)


def test_a_given_unit_makes_other_words_in_brackets_remarks(file_of):
    with pytest.warns(UserWarning, match="'this study' is not a known unit"):
        assert gma.read_points(file_of("UCS (this study)\n78\n"), unit="MPa").stress[0, 0] == -78
    with pytest.raises(gma.InputError, match="'psia', which is not a known unit"):
        gma.read_points(file_of("UCS (psia)\n78\n"), unit="MPa")


def test_what_the_user_states_overrules_a_guess(file_of, noted):
    path = file_of("id,UCS (MPa)\nA,78\nB,82\nMean,80\nC,9999\n#5,75\n")
    guessed, notes = noted(gma.read_points, path)
    assert guessed.lines == (2, 3)
    assert all(f"--keep {line}" in notes for line in (4, 5, 6))
    assert gma.read_points(path, keep="4..6").lines == (2, 3, 4, 5, 6)
    rising = file_of("Value\n4.5\n12\n27\n41\n66\n")
    assert len(gma.read_points(rising, columns="strength=1", kind="uniaxial-compression").stress) == 5


def test_all_that_is_not_used_is_named(tmp_path, noted):
    book = openpyxl.Workbook()
    for row in (["Job", 4711], [], ["Rock", "Depth (m)", "UCS (MPa)", "Cracks"], ["a", 5, 78, 0], ["b", 6, 40, 0]):
        book.active.append(row)
    for name, state in (("Mix", "visible"), ("Old", "hidden")):
        book.create_sheet(name).append([300, 150])
        book[name].sheet_state = state
    book.save(tmp_path / "site.xlsx")
    points, notes = noted(gma.read_points, tmp_path / "site.xlsx", where="Rock=a")
    parts = {"line 1", "line 5", "column 'Depth (m)'", "column 'Cracks'", "sheet 'Mix'", "sheet 'Old'"}
    assert {omission.part for omission in points.left_out} == parts
    assert "sheet 'Mix'" in notes


def test_a_librarys_warning_reaches_the_user(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["UCS (MPa)", "Tested"])
    book.active.append([78, 1e9])
    book.active["B2"].number_format = "yyyy-mm-dd"
    book.save(tmp_path / "site.xlsx")
    with pytest.warns(UserWarning, match="reports: Cell B2 is marked as a date"):
        gma.read_points(tmp_path / "site.xlsx")


def test_an_undrained_test_needs_its_pore_pressure(file_of):
    parent = '"GROUP","TREG"\n"HEADING","LOCA_ID","TREG_TYPE"\n"UNIT","",""\n"DATA","A","CU"\n'
    with pytest.raises(gma.InputError, match=r"no test has a result.*TRET_PWPF is empty"):
        gma.read_points(file_of(parent + (TABLES / "drained.ags").read_text()))


def test_a_refusal_keeps_its_remedies_in_another_process(file_of):
    with pytest.raises(gma.InputError) as refusal:
        gma.read_points(file_of("s1,s2\n30,2\n"))
    copy = pickle.loads(pickle.dumps(refusal.value))
    assert (str(copy), copy.remedies[0].options) == (str(refusal.value), {"sign": "tension-positive"})


@pytest.mark.long
def test_info_reads_a_curve_that_is_too_long_for_strengths(gma_cli):
    strain = np.linspace(0, 0.004, MAX_CURVE_ROWS)
    np.savetxt("log.csv", np.c_[strain, 6e4 * strain - 1e7 * strain**2], delimiter=",", header="strain,stress")
    with warnings.catch_warnings(action="ignore"):
        assert "1 curve of 200,000 rows" in gma_cli("info", "log.csv").stdout
