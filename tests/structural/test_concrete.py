"""Concrete from a grade or a strength, and the file of a material."""

import json
from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma
from gma_jax.structural.grades import GRADES

# EN 1992-1-1:2004, Table 3.1, as printed: fcm, fctm, fctk, Ecm in GPa, and the strain at the peak in thousandths.
TABLE = {
    "C12/15": (20, 1.6, 1.1, 27, 1.8),
    "C30/37": (38, 2.9, 2.0, 33, 2.2),
    "C50/60": (58, 4.1, 2.9, 37, 2.45),
    "C60/75": (68, 4.4, 3.1, 39, 2.6),
    "C90/105": (98, 5.0, 3.5, 44, 2.8),
}


@pytest.mark.parametrize("grade", TABLE)
def test_grades_follow_the_codes_table(grade):
    (fcm, fctm, fctk, modulus, strain), mean = TABLE[grade], gma.concrete(grade)
    lower, curve = gma.concrete(grade, characteristic=True), mean.compression_curve()
    assert (mean.fc, lower.fc, round(mean.youngs_modulus / 1000)) == (fcm, fcm - 8, modulus)
    peak = -1000 * curve.strain[curve.stress.argmin()]
    assert (mean.ft, lower.ft, peak) == pytest.approx((fctm, fctk, strain), abs=0.06)


@pytest.mark.filterwarnings("ignore:The codes cover")
@pytest.mark.parametrize("cylinder", GRADES)
def test_every_grade_takes_elements_of_its_specimens_length(cylinder):
    assert gma.concrete(f" c{cylinder} ").largest_element > 200


@given(st.floats(20, 98), st.floats(0.05, 0.15), st.floats(0.5, 1.5), st.floats(0, 0.45), st.floats(0.06, 0.3))
def test_given_values_are_held_exactly(fc, share, stiffness, ratio, energy):
    values = {"fc": fc, "ft": share * fc, "youngs_modulus": 3e4 * stiffness, "poissons_ratio": ratio}
    material = gma.concrete(**values, fracture_energy=energy)
    assert {name: getattr(material, name) for name in values} == values
    assert {material.basis.sources[name].standing for name in (*values, "fracture_energy")} == {"given"}
    tests = np.array([np.diag([0, -fc, 0]), np.diag([share * fc, 0, 0])])
    np.testing.assert_allclose(material.failure_index(tests).value, 1, rtol=1e-4)


def test_other_values_name_their_code(c30):
    sources = gma.concrete(fc=38, ft=3).basis.sources
    assert "EN 1992" in sources["youngs_modulus"].note
    assert "Model Code 2010" in sources["fracture_energy"].note
    assert c30.fracture_energy == pytest.approx(0.1405, abs=1e-4)


def test_the_surface_is_near_the_usual_formulas(c30):
    assert c30.compression_curve(0, 1).stress.min() == pytest.approx(-1.16 * c30.fc, rel=0.05)
    for share in (0.05, 0.2, 0.9):
        assert c30.compression_curve(share * c30.fc).stress.min() == pytest.approx(
            -c30.fc * (1 + 3.7 * share**0.86), rel=0.05
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either a grade"),
        ({"grade": "C30/37", "fc": 38}, "either a grade"),
        ({"grade": "C30/35"}, "not a concrete grade.*C30/37"),
        ({"grade": 38}, "Give the strength as fc"),
        ({"fc": 38e6}, "in MPa"),
        ({"fc": -38}, "in MPa"),
        ({"fc": "38"}, "not an array of real numbers"),
        ({"fc": np.nan}, "NaN"),
        ({"fc": 38, "ft": 29}, "ft is 29.*half of fc"),
        ({"fc": 38, "youngs_modulus": 33}, "youngs_modulus is 33.*unit"),
        ({"fc": 38, "youngs_modulus": 0}, "youngs_modulus is 0"),
        ({"fc": 38, "poissons_ratio": 0.5}, "0 to 0.45"),
        ({"fc": 38, "fracture_energy": -1}, "positive"),
    ],
)
def test_bad_concretes_are_refused(arguments, message):
    with pytest.raises(gma.InputError, match=message):
        gma.concrete(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"), [({"fc": 38, "fracture_energy": 140}, "N/mm"), ({"fc": 120}, "extrapolated")]
)
def test_doubtful_concretes_keep_their_warning(arguments, message):
    with pytest.warns(UserWarning, match=message):
        assert message in gma.concrete(**arguments).basis.warnings[0]


def test_a_changed_material_is_checked_when_it_is_used(c30):
    with pytest.raises(gma.InputError, match="ft is -1"):
        replace(c30, ft=-1.0).intact_state()


def test_a_file_gives_the_material_back(c30, tmp_path):
    gma.save_material(c30, tmp_path / "c30.json")
    loaded = gma.load_material(tmp_path / "c30.json")
    assert (loaded.basis, loaded.unit) == (c30.basis, "MPa")
    for ours, theirs in zip(jax.tree.leaves(loaded), jax.tree.leaves(c30), strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 3}, "version"),
        ({"kind": "fit"}, "not a material, but a fit"),
        ({"ft": 0}, "c30.json: ft is 0"),
        ({"fc": "strong"}, "'fc'"),
        ({"deformation": {}}, "missing"),
        ({"planes": [[-2, 0, 1]]}, "not a failure surface through fc"),
        ({"colour": "grey"}, "Unknown key"),
    ],
)
def test_damaged_files_are_refused(c30, tmp_path, changes, message):
    gma.save_material(c30, path := tmp_path / "c30.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    with pytest.raises(gma.InputError, match=message):
        gma.load_material(path)
