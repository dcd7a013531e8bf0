"""The structural material's Fortran against Python and closed forms, called directly and inside OOFEM."""

import contextlib
import ctypes
import ctypes.util
import platform
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax.export.kernel import STATE_VARIABLES

STRICT = ("-O0", "-std=f2008", "-fcheck=bounds", "-Werror=line-truncation", "-finit-real=inf")
C30, LENGTH = gma.concrete("C30/37"), 50
STATES = 33
# The flags of an invalid operation, a division by zero and an overflow.
TRAPPED = 1 | 4 | 8


def hooke(material):
    nu, normal = material.poissons_ratio, np.repeat([1, 0], 3)
    return (
        material.youngs_modulus / (1 + nu) * (np.diag(0.5 + normal / 2) + nu / (1 - 2 * nu) * np.outer(normal, normal))
    )


def other_material():
    """With another surface, which has a cap."""
    planes = np.vstack([C30.planes[1:], np.full(3, -1 / 9)])
    return replace(gma.concrete(fc=80, ft=3, poissons_ratio=0.45), planes=planes)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("material")


@pytest.fixture(scope="module")
def umat(fortran, folder):
    gma.export_material(C30, folder / "c30.f")
    return fortran.compile_library(folder / "c30.f", *STRICT)


@pytest.fixture(scope="module")
def vumat(fortran, folder):
    gma.export_material(C30, source := folder / "explicit.f90", interface="vumat")
    return {
        kind: fortran.compile_library(source, "-O0", "-fcheck=bounds", precision=kind)
        for kind in (np.float32, np.float64)
    }


@pytest.fixture
def point(fortran, umat):
    return lambda *constants, **options: fortran.IntegrationPoint(
        umat, STATES, constants, **{"length": LENGTH} | options
    )


@pytest.fixture(scope="module")
def paths(helper):
    return helper("exported_paths").random_paths(np.random.default_rng(0), C30, 24, 4, 8)


@pytest.mark.long
@pytest.mark.parametrize("is_own", [True, False])
def test_both_interfaces_are_the_material_on_random_turning_paths(helper, folder, umat, vumat, paths, is_own):
    checks, random, material = helper("exported_paths"), np.random.default_rng(1), C30 if is_own else other_material()
    implicit, explicit = (
        gma.export_material(material, folder / "unused.f", interface=kind, all_constants=True)
        for kind in ("umat", "vumat")
    )
    if is_own:
        implicit, explicit = implicit._replace(constants=[]), explicit._replace(constants=[])
    errors = checks.implicit_errors(random, material, umat, implicit, paths)
    assert (errors["stress"] < 1e-8, errors["tangent"] < 1e-6) == (True, True), errors
    assert checks.explicit_error(random, material, vumat[np.float64], explicit, paths, np.float64) < 1e-8
    assert checks.explicit_error(random, material, vumat[np.float32], explicit, paths, np.float32) < 1e-3


def test_single_precision_loses_nothing_over_many_small_increments(fortran, vumat):
    """Each increment is a few roundings of the strain that it is added to."""
    stresses = []
    for kind, library in vumat.items():
        block = fortran.ExplicitBlock(library, 2 * STATES, [LENGTH], kind)
        start = block.load([[-1.5e-3, 5e-4, 4e-4, 1e-4, 0, 0]])[0]
        stresses.append([block.load([[-2e-10, 1e-10, 1e-10, 0, 0, 0]])[0] - start for _ in range(5000)][-1])
    assert abs(stresses[1][0, 0]) > 1e-3
    np.testing.assert_allclose(*stresses, atol=1e-5)


def test_the_first_explicit_call_is_elastic_whatever_its_strain(fortran, vumat):
    block, change = fortran.ExplicitBlock(vumat[np.float64], 2 * STATES, [0], np.float64), np.arange(1, 7) / 100
    np.testing.assert_allclose(block.load([change], True)[0][0], hooke(C30) @ (change * fortran.ENGINEERING))


def test_state_variables_have_their_names_meanings(point):
    names, pulled = STATE_VARIABLES, point(shape=(2, 1))
    for strain in np.linspace(0, 0.01, 400):
        stress = pulled.load(np.array([strain, -0.2 * pulled.stress[0] / C30.youngs_modulus, 0]))[0]
    state = dict(zip(names, pulled.state, strict=True))
    assert state["CRACK_WIDTH"] == pytest.approx(LENGTH * (0.01 - stress[0] / C30.youngs_modulus), rel=1e-3)
    assert (state["CRUSHING"], state["ELEMENT_LENGTH"], state["PLASTIC_STRAIN_11"]) == (0, LENGTH, 0)
    assert pulled.energies.sum() * LENGTH == pytest.approx(C30.fracture_energy, rel=0.01)


def test_an_initial_stress_stands_and_leaves_no_plastic_strain(point):
    initial = np.array([-40, -10, -12, 3, -1, 2.0])
    ground = point(stress=initial)
    stress, tangent = ground.load(np.zeros(6))
    np.testing.assert_allclose(stress, initial, atol=1e-9)
    np.testing.assert_allclose(tangent, hooke(C30) / ground.state[4], atol=1e-4)
    assert (ground.state[1] > 0, np.abs(ground.state[9:15]).max() < 1e-15) == (True, True)


def test_plane_stress_is_the_solid_with_a_free_face_in_both_interfaces(fortran, helper, point, vumat):
    for path in helper("exported_paths").random_paths(np.random.default_rng(0), C30, 12, 4, 100):
        plane, solid = point(shape=(2, 1)), point()
        block = fortran.ExplicitBlock(vumat[np.float64], 2 * STATES, [LENGTH], np.float64, [0, 0, 1], shears=1)
        for strain in path[:, [0, 1, 0], [0, 1, 1]] * [1, 1, 2]:
            change = strain - plane.strain
            (explicit,), (changed,) = block.load([[*change[:2], 9, change[2] / 2]])
            whole = solid.load(np.array([*strain[:2], solid.strain[2] + changed[2], strain[2], 0, 0]))[0]
            np.testing.assert_allclose(whole[:4], explicit, atol=1e-8)
            np.testing.assert_allclose(plane.load(strain)[0], explicit[[0, 1, 3]], atol=1e-8)
        # The face is free, but no crack has opened across it.
        assert abs(plane.state[23]) < 1e-9


def test_plane_stress_follows_the_closed_form_of_an_equibiaxial_test(point):
    curve, plane, strains = C30.compression_curve(stress_ratio=1), point(200, shape=(2, 1)), np.linspace(0, 0.008, 401)
    found = [plane.load(np.array([-strain, -strain, 0]))[0][0] for strain in strains]
    np.testing.assert_allclose(found, np.interp(strains, -curve.strain, curve.stress), atol=0.01 * C30.fc)
    assert plane.state[1] > 2


def test_plane_stress_asks_for_a_shorter_increment_where_a_long_one_has_no_answer(point, paths):
    def follow(path, parts):
        plane = point(shape=(2, 1))
        for strain in path[:, [0, 1, 0], [0, 1, 1]] * [1, 1, 2]:
            for between in np.linspace(plane.strain, strain, parts + 1)[1:]:
                plane.load(between)

    with pytest.raises(ArithmeticError):
        [follow(path, 1) for path in paths]
    for path in paths:
        follow(path, 16)


@pytest.mark.parametrize(("shape", "used"), [((3, 3), range(6)), ((3, 1), range(4)), ((2, 1), [0, 1, 3])])
@pytest.mark.parametrize("end", [[-3, 0.9, 0.3, 0.5, 0.2, -0.4], [0.9, -0.3, 0.05, 0.4, 0.1, -0.1]])
def test_the_tangent_is_exact_for_every_kind_of_element(point, shape, used, end):
    here, strain = point(shape=shape), 1e-3 * np.array(end)[list(used)]
    for share in np.linspace(0.1, 0.9, 9):
        here.load(share * strain)
    strain[-1] *= 1.2
    changes = [[here.load(strain + side * step, False)[0] for side in (1e-9, -1e-9)] for step in np.eye(len(strain))]
    np.testing.assert_allclose(here.load(strain, False)[1], -np.diff(changes, axis=1)[:, 0].T / 2e-9, atol=0.2)


def test_the_other_stiffnesses_are_symmetric_and_positive_and_change_no_stress(fortran, point, paths):
    for path in paths:
        exact, symmetric, secant = (point(0, kind) for kind in range(3))
        for strain in path[:, *fortran.PAIRS] * fortran.ENGINEERING:
            stress = exact.load(strain)[0]
            for found, stiffness in (symmetric.load(strain), secant.load(strain)):
                np.testing.assert_array_equal(found, stress)
                np.testing.assert_allclose(stiffness, stiffness.T, atol=1e-7)
                assert np.linalg.eigvalsh(stiffness)[0] > 0
            np.testing.assert_allclose(stiffness @ (secant.state[15:21] * fortran.ENGINEERING), stress, atol=1e-6)


@pytest.mark.skipif(platform.machine() != "x86_64" or platform.system() != "Linux", reason="The flags are x86's")
def test_no_path_raises_a_floating_point_exception(fortran, umat, paths):
    """Abaqus would end the analysis."""
    library, flags = umat, ctypes.CDLL(ctypes.util.find_library("m"))
    along_axes = (
        np.linspace(0, 1, 32)[None, :, None, None]
        * np.array([np.diag(np.roll(end, 1)) for end in ([-9e-3, 4e-3, 4e-3], [0.05, 0, 0], [-0.01] * 3, [0.01] * 3)])[
            :, None
        ]
    )
    routine, raised = ctypes.CDLL(str(library)).umat_, set()

    def watched(*arguments):
        flags.feclearexcept(TRAPPED)
        routine(*arguments)
        raised.add(flags.fetestexcept(TRAPPED))

    for path in [*paths, *along_axes]:
        for shape, used in (((3, 3), slice(None)), ((2, 1), [0, 1, 3])):
            here = fortran.IntegrationPoint(library, STATES, [LENGTH, 1], shape=shape)
            here._umat = watched
            for strain in path[:, *fortran.PAIRS] * fortran.ENGINEERING:
                with contextlib.suppress(ArithmeticError):
                    here.load(strain[used])
    assert raised == {0}


@pytest.mark.parametrize("strain", [np.nan, np.inf, 0.2])
def test_it_asks_for_a_shorter_increment(point, strain):
    with pytest.raises(ArithmeticError):
        point().load(np.array([strain, 0, 0, 0, 0, 0]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5, [50]", "Too few state variables"),
        ("33, [50] * 9", "a whole exported card"),
        ("33, [50, 3]", "second constant"),
        ("33, [50, 0, 0, 1e5]", "the longest allowed crushing length"),
        ("33, [50], shape=(1, 0)", "Use solid, plane"),
        ("33", "CELENT is 0"),
        ("33, length=6.9e-310", "the smallest plausible length is"),
        ("33, length=0.025", "check the unit of length"),
        ("33, length=600", "the largest allowed length is   549."),
        ("33, [50], stress=[-39, 0, 0, 0, 0, 0]", "whose failure index is   1.026"),
        ("33, [50, 0, 0, 0, *[1] * 44]", "The constants are invalid"),
    ],
)
def test_it_stops_with_a_reason(last_words, umat, arguments, message):
    assert message in last_words(f"p = IntegrationPoint({str(umat)!r}, {arguments}); p.load(p.strain)")


def test_other_units_give_the_same_material(point, folder, paths, fortran):
    options = {"stress_unit": "Pa", "length_unit": "m", "all_constants": True}
    exported = gma.export_material(C30, folder / "si.f", element_length=0.05, crushing_length=0.2, **options)
    here, there = point(0, 0, 0, 200), point(*exported.constants)
    for strain in paths[0, :, *fortran.PAIRS].T * fortran.ENGINEERING:
        np.testing.assert_allclose(there.load(strain)[0], 1e6 * here.load(strain)[0], atol=1e-2)
    assert exported.largest_element == pytest.approx(C30.largest_element / 1000)


def test_any_number_of_planes_fits_on_a_card(point, folder):
    capped = replace(C30, planes=np.vstack([C30.planes, np.full(3, -1 / 9)]))
    constants = gma.export_material(capped, folder / "capped.f", all_constants=True).constants
    stress = point(*constants).load(np.array([-0.02, -0.02, -0.02, 0, 0, 0]))[0]
    np.testing.assert_allclose(stress[:3], -3 * C30.fc, rtol=1e-3)


def test_a_card_of_the_first_format_still_gives_its_material(point, fixtures):
    """It is C50/60 with ft = 4, in elements of 40 mm, under a source that is another concrete."""
    rows = (fixtures / "formats" / "1" / "material.inp").read_text().split("CONSTANTS=144\n")[1]
    constants = [float(number) for number in rows.replace("\n", ",").split(",")[:144]]
    material = gma.concrete("C50/60", ft=4)
    curve, crushed, pulled = material.compression_curve(), point(*constants), point(*constants)
    peak = curve.stress.argmin()
    for axial, side in zip(curve.strain[: peak + 1], curve.lateral_strain, strict=False):
        stress = crushed.load(np.array([axial, side, side, 0, 0, 0]))[0]
    np.testing.assert_allclose(stress[:3], [-58, 0, 0], atol=0.1)
    assert pulled.load(4 / material.youngs_modulus * np.array([1.001, -0.2, -0.2, 0, 0, 0]))[0][0] == pytest.approx(
        4, rel=1e-3
    )
    assert pulled.state[7] == 40


def test_without_an_increment_the_stiffness_is_positive(fortran, point, paths):
    for path in paths:
        here = point()
        for strain in path[:, *fortran.PAIRS] * fortran.ENGINEERING:
            here.load(strain)
            assert np.linalg.eigvalsh(here.load(strain)[1])[0] > 0


@pytest.mark.parametrize("step", [1e-5, 1.7e-5, 2e-5, 1e-4])
def test_newtons_method_follows_unconfined_compression_from_each_steps_own_stiffness(point, step):
    """As Abaqus does without extrapolation, and with no line search."""
    here, stresses, curve = point(200), [], C30.compression_curve()
    for axial in -np.arange(1, round(5e-3 / step)) * step:
        strain, tangent = here.strain.copy(), here.load(here.strain, False)[1]
        strain[:3] += -step * np.r_[1, -np.linalg.solve(tangent[1:3, 1:3], tangent[1:3, 0])]
        for _ in range(16):
            stress, tangent = here.load(strain, False)
            if np.abs(stress[1:3]).max() < 1e-4:
                break
            strain[1:3] -= np.linalg.solve(tangent[1:3, 1:3], stress[1:3])
        stresses.append(here.load(strain)[0][:3] - [np.interp(-axial, -curve.strain, curve.stress), 0, 0])
    assert np.abs(stresses).max() < 0.01 * C30.fc


def test_a_half_turn_about_an_axis_turns_the_history(point):
    here, strain = point(), 1e-3 * np.array([1, -1, 0, 0.5, 0.7, -0.3])
    stress, signs = here.load(strain)[0], np.array([1, 1, 1, 1, -1, -1])
    turn = Rotation.from_rotvec([0, 0, np.pi]).as_matrix().round()
    np.testing.assert_allclose(here.load(signs * strain, turn=turn)[0], signs * stress, atol=1e-9)


@pytest.fixture(scope="module")
def oofem_card(oofem, folder):
    return oofem.compiled(gma.export_material(C30, folder / "a b.f", code="oofem", element_length=100).card)


@pytest.mark.long
def test_one_element_runs_in_oofem_from_the_printed_card(helper, oofem, oofem_card, tmp_path):
    def solve(name, model, amounts):
        return oofem.solve(tmp_path / name, model, [oofem_card], amounts, 1e-5, force=C30.fc * 100**2)

    for name, found in helper("single_elements").check_elements(C30, 100, 40, solve).items():
        assert (found["steps_not_reached"], found["error_over_the_peak"] < 0.02) == (0, True), name
        assert found["iterations_a_step"] < 25, name


@pytest.mark.long
def test_a_bar_in_oofem_dissipates_its_fracture_energy_on_any_mesh(helper, oofem, oofem_card, folder, tmp_path):
    """The compiled source serves a weaker material, and other lengths, through their cards."""
    moves, weaker = np.r_[np.linspace(0, 0.006, 20), np.geomspace(0.0065, 0.4, 60)], replace(C30, ft=0.95 * C30.ft)
    for count in (2, 4, 8):
        options = {"code": "oofem", "element_length": 40 / count, "all_constants": True}
        cards = [gma.export_material(material, folder / "a b.f", **options).card for material in (C30, weaker)]
        model = helper("meshes").brick_bar([40 / count] * count, 40 / count)._replace(materials=np.arange(count) == 0)
        forces = oofem.solve(tmp_path / str(count), model, cards, moves[1:], force=(40 / count) ** 2).force
        assert np.trapezoid([0, *forces], moves) / (40 / count) ** 2 == pytest.approx(C30.fracture_energy, rel=0.03)
