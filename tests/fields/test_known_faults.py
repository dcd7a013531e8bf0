"""Small files that were once called safe though they had failed, or were refused with no way through."""

import json
import shlex

import numpy as np
import openpyxl
import pytest

import gma_jax as gma

TENSION = {"sign": "tension-positive"}
# Each file, the options that its refusals offer in turn, and its stresses as xx, yy, zz, xy, yz, xz.
VTK_ORDER = {"components": "xx,yy,zz,xy,yz,xz"}
CASES = {
    "two_pieces.vtu": ([VTK_ORDER, TENSION], [[-150], [-15]]),
    "two_steps.e": ([{"step": "all"}, TENSION], [[-15], [-150]]),
    "mixed_names.csv": ([TENSION], [[-20, 0, 0, 0, 30, 30]]),
    "pore_pressure.csv": ([{"pore_pressure": "pore pressure (MPa)"}], [[-50, -5, -20], [-20, -5, -15]]),
    "primed.csv": ([TENSION], [[-1]]),
    "footer.csv": ([TENSION], [[-20, -2, 0, 1], [1, 0, 0, 0, 0, 0.5]]),
    "ksf.csv": ([TENSION], [[-400]]),
    "ansys.txt": ([TENSION], [[-20, -2, 0, 1], [1, 0, 0, 0, 0, 0.5]]),
    "sigma_x.csv": ([TENSION], [[-20, -2, 0, 1]]),
    "abaqus.rpt": ([], [[-150], [-15]]),
    "ts.xdmf": ([TENSION], [[1] * 6] * 4),
    "version_2_2.vtu": ([VTK_ORDER, TENSION], [[-2]]),
    "empty_field.vtu": ([VTK_ORDER, TENSION], [[-150]]),
    "ten_components.vtu": ([{"components": "xx,yy,zz,xy,yz,xz,-,-,-,-"}, TENSION], [[-150]]),
    "four_components.vtu": ([{"components": "xx,yy,zz,xy"}, TENSION], [[-150]]),
}


@pytest.mark.parametrize("name", CASES)
def test_the_first_remedy_leads_to_the_right_stresses(samples, read, remedies, tensor, name):
    (answers, expected), options = CASES[name], {"sign": None}
    for answer in answers:
        assert remedies(samples / "made_up" / name, **options)[0] == answer
        options |= answer
    np.testing.assert_array_equal(
        read(samples / "made_up" / name, **options).stress, [tensor(*row) for row in expected]
    )


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("calculix.dat", [6.915776e-3, 5.732504e-3, 2.884638e-2, -5.916359e-4, 8.081897e-4, 3.363951e-2]),
        ("calculix.frd", [1.26615e-2, 1.26615e-2, 5.06462e-2, -1.71989e-8, 2.42454e-3, 4.16656e-2]),
    ],
)
def test_calculix_needs_no_option(samples, tensor, name, first):
    stress = gma.read_stress_field(samples / "made_up" / name).stress
    assert len(stress) == 8
    np.testing.assert_array_equal(stress[0], tensor(*first))


@pytest.mark.parametrize(
    ("name", "flags", "places", "megapascals"),
    [
        ("two_pieces.vtu", "--components xx,yy,zz,xy,yz,xz", 2, 150),
        ("ten_components.vtu", "--components xx,yy,zz,xy,yz,xz", 1, 150),
        ("two_steps.e", "--step all", 1, 150),
        ("two_steps.e", "--step last", 1, 150),
        ("two_steps.e", "--step 1", 1, 15),
        ("ksf.csv", "", 1, 400 * 0.04788026),
        ("primed.csv", "", 1, 0.001),
    ],
)
def test_the_index_is_the_load_over_the_strength(samples, gma_cli, fit, name, flags, places, megapascals):
    gma.save_fit(fit, "fit.json")
    options = ("--sign", "tension-positive", "--out", "a.vtu", "--json", *shlex.split(flags))
    summary = json.loads(gma_cli("assess", "fit.json", samples / "made_up" / name, *options).stdout)
    assert summary["places"] == places
    assert summary["greatest_index"] == pytest.approx(megapascals * fit.failure_index(np.diag([-1.0, 0, 0])).value)


@pytest.mark.parametrize(
    ("name", "pressure"),
    [("gas_pressure", 4), ("pression interstitielle", 4), ("reservoir pressure", 4), ("Pore pressure (m)", 39.24)],
)
def test_any_pressure_of_a_fluid_is_asked_about(saved, read, remedies, tensor, name, pressure):
    path = saved(f"# unit: kPa\nsxx,syy,szz,sxy,contact pressure,{name}\n-200,-50,-50,1,7,4\n")
    assert remedies(path) == [{"pore_pressure": name}, {"pore_pressure": "none"}]
    np.testing.assert_allclose(
        read(path, pore_pressure=name).stress, [tensor(-200, -50, -50, 1) + pressure * np.eye(3)]
    )


def test_a_pore_pressure_in_a_title_is_warned_of(saved, read):
    read(saved("Pore pressure: 5 MPa\nsxx,syy,szz,sxy\n-20,-6,-6,0\n"))
    assert "left out the pressure in 'Pore pressure: 5 MPa'" in read.warnings


@pytest.mark.parametrize(("system", "unit"), [("kN, m", "kPa"), ("N, mm, s", "MPa"), ("kip, in", "ksi")])
def test_a_system_of_units_gives_that_of_the_stresses(saved, read, system, unit):
    assert read(saved(f"Units: {system}\n\nsxx,syy,szz,sxy\n-20,-6,-6,0\n")).unit == unit


def test_an_unknown_unit_needs_no_brackets_to_be_refused(saved, read):
    with pytest.raises(gma.InputError, match="'psia', which is not a known unit"):
        read(saved("Sx_psia,Sy_psia,Sz_psia,Sxy_psia\n-2000,0,0,0\n"))


def test_a_step_in_a_title_is_not_passed_over(saved, read, remedies):
    path = saved("".join(f"Step {n}\nnode,sxx,syy,szz,sxy\n1,{xx},0,0,0\n\n" for n, xx in ((1, -15), (2, -150))))
    assert remedies(path, step=1)[0] == {"step": "all", "where": "block=TITLE"}
    assert read(path, step="all", where="block=Step 1").stress[:, 0, 0].tolist() == [-15]


def test_several_sheets_are_read_together(tmp_path, read, remedies):
    book = openpyxl.Workbook()
    for sheet, xx in ((book.active, -15), (book.create_sheet("Later"), -150)):
        sheet.append(["sxx", "syy", "szz", "sxy"])
        sheet.append([xx, 0, 0, 0])
    book.save(path := tmp_path / "a.xlsx")
    assert read(path, **remedies(path)[-1]).stress[:, 0, 0].tolist() == [-15, -150]
