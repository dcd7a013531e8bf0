"""A layered rock over a stress field: its orientation, what governs, and the zones of slip around a tunnel."""

import json
import pickle
import runpy
import warnings
from types import SimpleNamespace

import meshio
import numpy as np
import pytest

import gma_jax as gma

LEVEL = {"dip_deg": 0, "dip_direction_deg": 0}
TABLE = "# sign: tension positive\nx,y,z,S11,S22,S33,S12,S13,S23\n"
# On a level bedding: pressed across it, pressed at 60 degrees, pulled across it, and at rest.
ROWS = "0,0,0,0,0,-40,0,0,0\n1,0,0,-52,0,-18,0,30,0\n2,0,0,0,0,5,0,0,0\n3,0,0,0,0,0,0,0,0\n"
MODES = ["matrix", "sliding", "opening", "none"]


def field_of(*stress):
    return gma.StressField(np.array(stress, float), None, None, "")


@pytest.fixture(scope="module")
def kirsch(root):
    return SimpleNamespace(**runpy.run_path(str(root / "experiments" / "parts" / "strengths" / "kirsch.py")))


def test_it_says_what_governs(layered_rock, saved):
    field = gma.read_stress_field(saved(TABLE + ROWS))
    field = field._replace(stress=np.vstack([field.stress, np.full((1, 3, 3), np.nan)]))
    with pytest.warns(UserWarning, match="no finite stress"):
        found = gma.assess(layered_rock, field, **LEVEL)
    assert found.governs.tolist() == [*MODES, "none"]
    np.testing.assert_allclose(np.linalg.norm(found.gauges, 3, axis=0), found.failure_index)
    assert len(found) == 5
    for copy in (found._replace(untested=None), pickle.loads(pickle.dumps(found))):
        assert copy.governs.tolist() == found.governs.tolist()


def test_sliding_and_opening_count_together(layered_rock):
    stress = np.random.default_rng(0).normal(size=(2000, 3, 3))
    found = gma.assess(layered_rock, field_of(*(stress + stress.mT)), **LEVEL)
    matrix, sliding, opening = found.gauges
    on_plane = np.cbrt(sliding**3 + opening**3) > matrix
    assert (on_plane & (matrix > np.maximum(sliding, opening))).any()
    np.testing.assert_array_equal(found.governs != "matrix", on_plane)


def test_each_stress_may_have_its_own_plane_and_the_worst_step_keeps_it(layered_rock, tensor):
    stress, dips = tensor(zz=-50, xz=1), np.array([0, 60, 55, 90])
    field = field_of(*[stress] * 4)._replace(place_numbers=np.array([0, 1, 0, 1]))
    found = gma.assess(layered_rock, field, dip_deg=dips, dip_direction_deg=90)
    alone = [layered_rock.oriented(dip_deg=dip, dip_direction_deg=90) for dip in (55, 60)]
    np.testing.assert_allclose(found.failure_index, [one.failure_index(stress).value for one in alone])
    np.testing.assert_allclose(found.gauges.sliding, [one.gauges(stress).sliding for one in alone])
    with pytest.raises(gma.InputError, match=r"4 stresses.*place_numbers"):
        gma.assess(layered_rock, field, dip_deg=dips[:2], dip_direction_deg=90)


def test_a_given_orientation_overrides_the_materials_own(layered_rock, tensor):
    field, level = field_of(tensor(zz=5, xz=0.1)), layered_rock.oriented(**LEVEL)
    assert gma.assess(level, field).governs.tolist() == ["opening"]
    assert gma.assess(level, field, bedding_normal=[0, 2, 0]).governs.tolist() == ["matrix"]


def test_axes_that_may_mislead_get_a_warning(layered_rock, tensor):
    plane = field_of(tensor(xx=-10, yy=-30, zz=-8, xy=3, xz=1e-14))
    for material, field, given, message in [
        (layered_rock, plane, LEVEL, "a dip takes z as up"),
        (layered_rock.oriented(**LEVEL), plane, {}, "a dip takes z as up"),
        (layered_rock, field_of(tensor(xx=-30, yy=-10)), {"bedding_normal": [0, 1, 0]}, "principal stresses"),
    ]:
        with pytest.warns(UserWarning, match=message):
            gma.assess(material, field, **given)
    with warnings.catch_warnings(action="error"):
        gma.assess(layered_rock, plane, bedding_normal=[0, 1, 1])
        gma.assess(layered_rock.oriented([1, 1, 0]), plane)


def test_an_orientation_goes_with_a_bedding(gma_cli, layered_rock, fit, tensor):
    for model, given, message in [
        (layered_rock, {}, "no orientation yet"),
        (layered_rock, {"dip_deg": 30}, "both its dip and its dip direction"),
        (layered_rock.matrix, LEVEL, "no bedding to orient"),
        (fit, {"bedding_normal": [0, 0, 1]}, "no bedding to orient"),
    ]:
        with pytest.raises(gma.InputError, match=message):
            gma.assess(model, field_of(tensor(xz=1)), **given)
    gma.save_material(layered_rock, "slate.json")
    result = gma_cli("assess", "slate.json", "not_yet_read.csv", "--out", "b.csv")
    assert (result.exit_code, "--dip-direction" in result.stderr) == (2, True)


def test_the_summary_and_the_files_say_what_governs(gma_cli, layered_rock, saved, tmp_path):
    gma.save_material(layered_rock, "slate.json")
    arguments = ("assess", "slate.json", saved(TABLE + ROWS), "--bedding-normal", 0, 0, 1, "--out")
    summary = json.loads(gma_cli(*arguments, "b.vtu", "--json").stdout)
    assert summary["share_governed"] == dict.fromkeys(MODES[:3], 0.25)
    assert summary["share_governed_where_failed"] == {"matrix": 0, "sliding": 0.5, "opening": 0.5}
    assert {one["line"]: one["governs"] for one in summary["worst"]} == dict(enumerate(MODES, start=3))
    assert meshio.read("b.vtu").point_data["governs"].tolist() == [1, 2, 3, 0]
    assert "those over 1: matrix 0.0%, sliding 50.0%, opening 50.0%" in gma_cli(*arguments, "b.csv").stdout
    header, *rows = (line.split(",") for line in (tmp_path / "b.csv").read_text().splitlines()[1:])
    assert header[7:] == ["governs", "matrix_gauge", "sliding_gauge", "opening_gauge"]
    assert [row[7] for row in rows] == MODES

    gma.save_material(layered_rock.matrix, "matrix.json")
    printed = gma_cli("assess", "matrix.json", "a.csv", "--out", "b.csv", "--json").stdout
    assert "govern" not in printed + (tmp_path / "b.csv").read_text()


def test_kirschs_stresses_are_in_equilibrium_with_a_free_wall(kirsch, layered_rock):
    def stress(x, z):
        return kirsch.kirsch_field(layered_rock, np.hypot([x], [z]), np.arctan2([z], [x])).stress[0]

    change = (stress(1.2001, 0.7) - stress(1.1999, 0.7))[0] + (stress(1.2, 0.7001) - stress(1.2, 0.6999))[2]
    np.testing.assert_allclose([change, stress(0.6, 0.8) @ [0.6, 0, 0.8]], 0, atol=1e-9)
    np.testing.assert_allclose(stress(3e4, 4e4), -0.36 * layered_rock.fc * np.diag([0.5, 0.5, 1]), atol=1e-6)


def test_the_zones_of_slip_around_a_tunnel_are_jaegers(kirsch, layered_rock):
    share, degrees = kirsch.compare_slip_zones(layered_rock)
    assert (share, degrees < 1e-4) == (0, True)


def test_the_command_finds_those_zones_too(gma_cli, kirsch, layered_rock):
    gma.save_material(material := kirsch.with_coulomb_plane(layered_rock), "slate.json")
    field = kirsch.kirsch_field(material, *kirsch.GRID)
    cells = [("vertex", np.arange(len(field.stress))[:, None])]
    meshio.write("a.vtu", meshio.Mesh(field.places, cells, {"stress": field.stress.reshape(-1, 9)}))
    options = ("--sign", "tension-positive", "--dip", 70, "--dip-direction", 90)
    assert gma_cli("assess", "slate.json", "a.vtu", "--out", "b.vtu", *options).exit_code == 0
    written, slips = meshio.read("b.vtu").point_data, kirsch.jaeger_slip(material, 70, *kirsch.GRID)
    np.testing.assert_array_equal(written["failure_index"] > 1, slips)
    assert (slips.mean() > 0.05, set(written["governs"][slips])) == (True, {2})
    # The comparison can tell a bedding that dips the other way.
    assert np.mean(slips != kirsch.jaeger_slip(material, -70, *kirsch.GRID)) > 0.05
