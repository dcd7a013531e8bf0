"""The worst stress of a file is read, whichever field, piece or step it is in and whatever lies beside it."""

import json

import meshio
import numpy as np
import pytest
from scipy.io import netcdf_file

import gma_jax as gma

WORST, MILD, PLANE = (-150, -20, -7, 11, 5, 3), (-15, -2, -1, 1, 0.5, 0.3), (-150, -20, -7, 11)
AXES = ("xx", "yy", "zz", "xy", "yz", "xz")
ORDER, NAMES = ",".join(AXES), "S11,S22,S33,S12,S23,S13"


@pytest.fixture
def mesh(saved, grid):
    return lambda *pieces, name="a.vtu": saved(grid(*pieces), name)


@pytest.fixture
def table(saved):
    return lambda header, *rows: saved("".join(f"{line}\n" for line in [header, *(str(row)[1:-1] for row in rows)]))


@pytest.fixture
def check(tensor):
    return lambda field, *rows: np.testing.assert_allclose(field.stress, [tensor(*row) for row in rows], atol=1e-9)


@pytest.fixture
def exodus(tmp_path):
    def exodus(names, *blocks):
        """A triangle for each block, and two equal steps. A block lacks the variables for which it has None."""
        with netcdf_file(tmp_path / "a.e", "w") as file:
            for name, size in {"time": None, "one": 1, "three": 3, "names": len(names), "text": 33}.items():
                file.createDimension(name, size)
            file.createVariable("time_whole", "d", ("time",))[:] = [0, 1]
            file.createVariable("coord", "d", ("three", "three"))[:] = np.eye(3)
            letters = np.array([list(name.ljust(33)) for name in names], "S1")
            file.createVariable("name_elem_var", "c", ("names", "text"))[:] = letters
            for block, values in enumerate(blocks, 1):
                cells = file.createVariable(f"connect{block}", "i", ("one", "three"))
                cells[:], cells.elem_type = [[1, 2, 3]], "TRI3"
                for index, value in enumerate(values, 1):
                    if value is not None:
                        file.createVariable(f"vals_elem_var{index}eb{block}", "d", ("time", "one"))[:] = [[value]] * 2
        return tmp_path / "a.e"

    return exodus


@pytest.mark.parametrize(
    ("true", "other"), [("cauchy", "initial_stress"), ("f_23", "back_stress"), ("result", "stress_increment")]
)
def test_a_share_of_the_stress_is_not_taken_for_it(mesh, tensor, read, remedies, check, true, other):
    path = mesh({other: tensor(*MILD), true: tensor(*WORST)})
    check(read(path, **remedies(path)[0]), WORST)
    path = mesh({other: tensor(*MILD)})
    check(read(path, **remedies(path)[0]), MILD)


def test_only_a_tensor_of_unknown_meaning_is_asked_about(mesh, tensor, read, remedies, check):
    check(read(mesh({"cauchy": tensor(*WORST), "LE": np.eye(3), "deformation_gradient": np.eye(3)})), WORST)
    path = mesh({"stress": tensor(*MILD), "f_23": tensor(*WORST)})
    check(read(path, **remedies(path)[1]), WORST)
    read(path, field="all")
    assert "left out the tensor 'f_23'" in read.warnings


def test_effective_principal_stresses_are_asked_about(table, read, remedies, check):
    path = table("σxx,σyy,σzz,τxy,σ'1,σ'2,σ'3", (-160, -30, -17, 0, *WORST[:3]))
    effective, total = remedies(path)
    check(read(path, **effective), WORST[:3])
    check(read(path, **total), (-160, -30, -17))
    assert "σ'1" in read.warnings


@pytest.mark.parametrize(("unit", "pressure"), [("m", 9.81), ("ft", 9.81 * 0.3048)])
def test_a_pressure_head_is_a_height_of_water(table, read, remedies, check, unit, pressure):
    path = table(f"{NAMES},Pressure head ({unit})", (*WORST, 1))
    check(read(path, unit="kPa", **remedies(path)[0]), np.add(WORST, [pressure] * 3 + [0] * 3))


def test_a_total_head_is_never_taken_off(table, read, remedies):
    path = table(f"{NAMES},Hydraulic head (m)", (*WORST, 1))
    assert remedies(path) == [{"pore_pressure": "none"}]
    with pytest.raises(gma.InputError, match="elevation"):
        read(path, unit="kPa", pore_pressure="Hydraulic head")


def test_places_without_the_shears_out_of_the_plane(mesh, exodus, read, check):
    check(read(mesh({"stress": MILD}, {"stress": (*PLANE, np.nan, np.nan)}), components=ORDER), MILD, PLANE)
    assert "taken to be zero" in read.warnings
    check(read(exodus([f"stress_{axes}" for axes in AXES], MILD, PLANE), step="all"), MILD, PLANE, MILD, PLANE)


def test_places_without_zz_are_asked_about(mesh, read, remedies, check):
    path = mesh({"stress": MILD}, {"stress": (-150, -20, np.nan, 11, np.nan, np.nan)})
    check(read(path, components=ORDER, **remedies(path, components=ORDER)[0]), MILD, (-150, -20, 0, 11))


def test_a_place_without_a_whole_stress_is_named_and_counted_once(exodus, read, fit):
    field = read(exodus([f"stress_{axes}" for axes in AXES], MILD, [-150]), step="all", unit="MPa")
    assert [one.part for one in field.left_out if not one.expected] == ["a stress at cell 1"]
    with pytest.warns(UserWarning, match="^1 places have no finite stress"):
        gma.assess(fit, field)


@pytest.mark.parametrize("dry", [{}, {"pore_pressure": np.nan}])
def test_a_piece_without_a_pressure_is_dry(mesh, tensor, read, remedies, check, dry):
    path = mesh({"stress": tensor(*MILD), "pore_pressure": 1}, {"stress": tensor(*WORST)} | dry)
    check(read(path, **remedies(path)[0]), (-14, -1, 0, *MILD[3:]), WORST)
    assert "dry" in read.warnings


@pytest.mark.parametrize("other", [{}, {"pwp": 1}])
def test_a_misspelt_pressure_is_not_taken_for_dry(mesh, tensor, read, other):
    with pytest.raises(gma.InputError, match="is named 'pw'"):
        read(mesh({"stress": tensor(*WORST)} | other), pore_pressure="pw")


def test_a_pressure_on_the_cells_is_averaged_at_each_point(tmp_path, read, remedies, check):
    arrays = {"stress": np.zeros((4, 9))}, {"pore_pressure": [[10.0, 30]]}
    meshio.write(path := tmp_path / "a.vtu", meshio.Mesh(np.eye(4, 3), [("triangle", [[0, 1, 2], [1, 2, 3]])], *arrays))
    check(read(path, **remedies(path)[0]), *([pressure] * 3 for pressure in (10, 20, 20, 30)))


@pytest.mark.parametrize("style", [("S{}", "S{}_bottom"), ("solid.s{} (MPa) @ t=1", "solid.s{} (MPa) @ t=2")])
def test_all_stresses_of_a_table(table, read, remedies, check, style):
    path = table(",".join(own.format(axes) for own in style for axes in AXES), MILD + WORST)
    first, _, every = remedies(path)
    check(read(path, **every), MILD, WORST)
    assert not read.warnings
    check(read(path, **first), MILD)
    assert "--field all" in read.warnings


def test_blocks_with_a_stress_each(exodus, read, check):
    names = [f"{base}stress_{axes}" for base in ("", "concrete_") for axes in AXES]
    field = read(exodus(names, MILD, (None,) * 6 + WORST), step=1, field="all")
    check(field, MILD, WORST)
    assert field.place_numbers is None
    assert not read.warnings


@pytest.mark.parametrize("flags", ["--field all", "--field stress_gp1 --field stress_gp2"])
def test_a_place_gets_the_worst_of_its_fields(mesh, tensor, gma_cli, fit, flags):
    path = mesh({"stress_gp1": tensor(-15), "stress_gp2": tensor(-150)})
    gma.save_fit(fit, "fit.json")
    options = ("--sign", "tension-positive", "--out", "index.vtu", "--json", *flags.split())
    summary = json.loads(gma_cli("assess", "fit.json", path, *options).stdout)
    assert summary["places"] == 1
    assert summary["greatest_index"] == pytest.approx(fit.failure_index(tensor(-150)).value)


def test_each_field_must_be_in_some_piece(mesh, tensor, read, check):
    path = mesh({"stress": tensor(*MILD)}, {"sigma": tensor(*WORST)})
    check(read(path, field=["stress", "sigma"]), MILD, WORST)
    with pytest.raises(gma.InputError, match="is named 'sigmo'"):
        read(path, field=["stress", "sigmo"])


def test_the_total_stress_stands_in_for_an_unwritten_effective_one(mesh, table, tensor, read, remedies, check):
    wet = {"stress": tensor(-16, -3, -2), "effective_stress": tensor(-15, -2, -1), "pwp": 1}
    path = mesh(wet, {"stress": tensor(*WORST), "effective_stress": tensor(), "pwp": 2})
    check(read(path, **remedies(path)[0]), MILD[:3], (), (-148, -18, -5, *WORST[3:]))
    check(read(table("sxx,syy,szz,sxy,esxx,esyy,eszz,esxy", (*PLANE, 0, 0, 0, 0))), (), PLANE)
    assert "the total one is taken" in read.warnings


def test_a_padded_tensor_takes_the_component_beside_it(mesh, tensor, read, check):
    check(read(mesh({"stress": tensor(-150, -20, 0, 11), "stress_zz": -7})), PLANE)
    check(read(mesh({"stress": tensor(*PLANE), "stress_zz": -1})), PLANE)


def test_the_last_step_is_the_latest(mesh, saved, tensor, read, check):
    mesh({"stress": tensor(*WORST)}, name="10.vtu")
    mesh({"stress": tensor(*MILD)}, name="2.vtu")
    entries = "".join(f'<DataSet timestep="{time}" file="{time}.vtu"/>' for time in (10, 2))
    check(read(saved(f'<VTKFile type="Collection">{entries}</VTKFile>', "a.pvd"), step="last"), WORST)


def test_a_unit_in_an_attribute(saved, grid, tensor, read):
    text = grid({"stress": tensor(*WORST)}).replace('Name="stress"', 'Name="stress" units="kPa"')
    assert read(saved(text, "a.vtu")).unit == "kPa"


def test_rows_of_a_tensor_as_vectors(mesh, tensor, read, check):
    check(read(mesh(dict(zip(("stress_x", "stress_y", "stress_z"), tensor(*WORST), strict=True)))), WORST)


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("SigxxE,SigyyE,SigzzE,Sigxy,SigxxT,SigyyT,SigzzT", (-160, -30, -17)),
        ("σ'_xx,σ'_yy,σ'_zz,σ_xy,Stress point", (1,)),
        ("S_rr,S_zz,S_hoop,S_rz", ()),
        ("solid.sr,solid.sz,solid.sphi,solid.srz", ()),
        ("solid.sGpxx,solid.sGpyy,solid.sGpzz,solid.sGpxy", ()),
        (f"{NAMES},hoop_stress", (0, 0, 9)),
    ],
)
def test_names_that_need_no_option(table, read, check, header, others):
    check(read(table(header, PLANE + others)), PLANE)


@pytest.mark.parametrize(
    "text",
    [
        "POST1 NODAL STRESS LISTING\n NODE SX SY SZ SXY SYZ SXZ\n 2 -150.0 -20.0 -7.0 11.0 0.12345-100 0.0000\n",
        "Field Output Report\n Element S.S11 S.S22 S.S33 S.S12 S.S23 S.S13\n 2 -150 -20 -7 11 No Value No Value\n",
    ],
)
def test_spellings_of_nothing_in_listings(saved, read, check, text):
    check(read(saved(text, "a.txt")), PLANE)


def test_pieces_of_different_widths_have_an_order_each(mesh, read, remedies, check):
    path = mesh({"stress": MILD}, {"stress": PLANE})
    check(read(path, **remedies(path, **remedies(path)[0])[0]), MILD, PLANE)


def test_columns_of_one_name_are_chosen_by_number(table, read, remedies, check):
    path = table(f"{NAMES},{NAMES}", MILD + WORST)
    first, last, _ = remedies(path)
    check(read(path, **first), MILD)
    assert "another stress was chosen" in read.warnings
    check(read(path, **last), WORST)
    check(read(path, components="xx=7,yy=8,zz=9,xy=10"), PLANE)


def test_an_outer_block_is_a_part(mesh, saved, tensor, read, check):
    mesh({"stress": tensor(*MILD)}, name="A.vtu")
    mesh({"stress": tensor(*WORST)}, name="B.vtu")
    blocks = "".join(f'<Block name="{name}"><DataSet name="x" file="{name}.vtu"/></Block>' for name in "AB")
    check(read(saved(f'<VTKFile type="vtkMultiBlockDataSet">{blocks}</VTKFile>', "a.vtm"), part="B"), WORST)
