"""Stress-strain curves, however they were logged."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def made_up(rows=40, peak=60.0):
    """Compressive strain, deviator and lateral strain: straight up to 60% of the peak, which is at about 0.003."""
    strain = np.linspace(0, 0.006, rows)
    beyond = np.maximum(strain - 0.0012, 0)
    return (
        strain,
        peak * (np.minimum(strain / 0.002, 0.6) + 0.4 * beyond / 0.0018 * np.exp(1 - beyond / 0.0018)),
        -0.2 * strain - 50 * beyond**2,
    )


def table(header, *columns):
    return header + "\n".join(",".join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True))


@given(
    unit=st.sampled_from([("", 1), (" (%)", 100), (" [‰]", 1000), (" (mm/m)", 1000), (" (µε)", 1e6)]),
    signs=st.tuples(*[st.sampled_from([1, -1])] * 3),
    offset=st.sampled_from([0, 0.0015, -0.0004]),
    is_deviator=st.booleans(),
    rows=st.sampled_from([30, 3000]),
)
def test_any_convention_gives_the_same_curve(tmp_path_factory, unit, signs, offset, is_deviator, rows):
    (mark, factor), (of_strain, of_stress, order), (strain, deviator, lateral) = unit, signs, made_up(rows)
    header = f"Axial strain{mark},Radial strain{mark},Pc (MPa),{'Deviator' if is_deviator else 'Axial stress'} (MPa)\n"
    strains = of_strain * factor * (strain + offset), of_strain * factor * (lateral + offset)
    columns = [column[::order] for column in (*strains, 5 + 0 * strain, of_stress * (deviator + 5 * (not is_deviator)))]
    path = tmp_path_factory.getbasetemp() / "log.csv"
    path.write_text(table(header, *columns), encoding="utf-8")
    (curve,) = gma.read_curves(path)
    np.testing.assert_allclose([curve.axial_strain, curve.lateral_strain], [-strain, -lateral], atol=1e-12)
    np.testing.assert_allclose(curve.axial_stress, -5 - deviator)
    assert (curve.confinement, curve.offset) == (5, pytest.approx(-offset))
    with pytest.raises(gma.InputError, match="one strength for each test was expected"):
        gma.read_points(path)


def test_seating_is_taken_off_unless_it_is_to_be_kept(file_of, noted):
    strain, stress, _ = made_up(200)
    path = file_of(
        table("strain,stress\n", np.r_[0, 0.0003, 0.0006, strain[5:] + 0.0007], np.r_[0, 0.5, 2, stress[5:]])
    )
    curves, notes = noted(gma.read_curves, path)
    assert curves[0].offset == pytest.approx(-0.0007)
    assert all(words in notes for words in ("--keep-seating", "taken as unconfined", "taken as compression"))
    assert gma.read_curves(path, keep_seating=True)[0].axial_strain[1] == -0.0003


@pytest.mark.parametrize("labels", ["every row", "once", "none"])
def test_a_long_table_is_parted_into_tests(file_of, labels):
    parts = []
    for name, pressure, peak in (("A", 0, 60), ("B", 0, 66), ("C", 10, 100)):
        strain, deviator, _ = made_up(peak=peak)
        names = {"every row": [name] * 40, "once": [name] + [""] * 39, "none": [""] * 40}[labels]
        parts.append(table("", names, pressure, strain, deviator + pressure))
    header = f"{'' if labels == 'none' else 'test'},confinement_MPa,axial_strain,axial_stress_MPa\n"
    curves = gma.read_curves(file_of(header + "\n".join(parts)))
    assert [curve.confinement for curve in curves] == [0, 0, 10]
    np.testing.assert_allclose(curves.peaks().stress, [[-60, 0, 0], [-66, 0, 0], [-110, -10, -10]], rtol=1e-3)
    assert labels == "none" or curves.peaks().labels == ("A", "B", "C")


def test_one_file_a_test_in_two_units(file_of):
    strain, stress, _ = made_up()
    files = [
        file_of(table(f"strain,deviator ({unit})\n", strain, factor * stress), unit)
        for unit, factor in (("MPa", 1), ("kPa", 1e3))
    ]
    curves = gma.read_curves(files, confinement=[5, 10], unit="MPa")
    np.testing.assert_allclose(curves.peaks().stress[:, :2], [[-65, -5], [-70, -10]], rtol=1e-3)


def test_tension_and_biaxial_curves(file_of):
    strain, stress, _ = made_up()
    (pulled,) = gma.read_curves(file_of(table("strain,stress\n", strain, stress)), kind="direct-tension")
    np.testing.assert_allclose([pulled.axial_strain, pulled.axial_stress], [strain, stress])
    biaxial = gma.read_curves(file_of(table("e11,s11,s22\n", -strain, -stress, -stress / 2))).peaks()
    np.testing.assert_allclose(biaxial.stress, [[-60, -30, 0]], rtol=1e-3)


def test_a_bare_file_is_asked_only_what_it_leaves_open(file_of, advice):
    strain, stress, _ = made_up()
    path = file_of(table("", -strain[::-1], -stress[::-1]), "granite_pc5MPa.csv")
    with pytest.raises(gma.InputError, match="--confinement"):
        gma.read_curves(path)
    answers = advice("columns", gma.read_curves, path, confinement=5)
    peaks = [gma.read_curves(path, confinement=5, columns=answer).peaks().stress[0, 0] for answer in answers]
    assert peaks == pytest.approx([-60, -65], rel=1e-3)


@pytest.mark.parametrize(
    ("header", "factor", "options", "message"),
    [
        ("strain,stress\n", 100, {}, "--strain-unit"),
        ("", 1000, {}, "--columns"),
        ("strain,deviator\n", 1, {}, "--confinement"),
        ("strain,stress\n", 1, {"confinement": -1}, "zero or more"),
        ("strain,stress\n", 1, {"confinement": [1, 2]}, "one for each"),
        ("strain,stress\n", 1, {"strain_unit": "feet"}, "percent"),
        ("strain,stress\n", 1, {"where": "line=2..3"}, "needs 3"),
    ],
)
def test_a_refusal_names_the_option(file_of, header, factor, options, message):
    strain, stress, _ = made_up()
    with pytest.raises(gma.InputError, match=message):
        gma.read_curves(file_of(table(header, factor * strain, stress)), **options)


@pytest.mark.parametrize("factor", [1, 100, 1000])
@pytest.mark.parametrize("start", [0, 1, 2])
@pytest.mark.parametrize("width", [2, 3])
@pytest.mark.parametrize("order", [1, -1])
def test_a_bare_curve_is_never_failure_points(file_of, factor, start, width, order):
    strain, stress, lateral = made_up(15)
    columns = [-column[start:][::order] for column in (stress, factor * strain, factor * lateral)]
    with pytest.raises(gma.InputError, match="looks like a stress-strain curve"):
        gma.read_points(file_of(table("", *columns[:width])))


def test_sorted_strengths_are_no_curve(file_of):
    confinement = np.array([0, 2, 5, 10, 20, 30, 40, 60.0])
    axial, angles = 60 + 20 * confinement**0.7, np.linspace(0, 2 * np.pi, 50)
    for columns in (
        (axial, confinement, confinement),
        (axial, 2 * confinement, confinement),
        (20 * np.cos(angles) + 15, 20 * np.sin(angles) + 15),
    ):
        assert len(gma.read_points(file_of(table("", *columns)), "compression-positive").stress) == len(columns[0])
    assert len(gma.read_points(file_of(table("UCS\n", np.linspace(20, 90, 30)))).stress) == 30
