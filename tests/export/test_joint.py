"""A layered material's Fortran against its joined surface and Python, called directly and inside OOFEM."""

import ctypes
import ctypes.util
import platform
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import gma_jax as gma

STRICT = ("-O0", "-std=f2008", "-fcheck=bounds", "-Werror=line-truncation", "-finit-real=inf")
ANGLES = (0, 30, 45, 60, 75, 90)
STATES = 50
NORMAL = (0.48, 0.6, 0.64)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("joint")


@pytest.fixture(scope="module")
def rock(layered_rock):
    return layered_rock.oriented(NORMAL)


@pytest.fixture(scope="module")
def umat(fortran, folder, rock):
    gma.export_material(rock, folder / "rock.f")
    return fortran.compile_library(folder / "rock.f", *STRICT)


@pytest.fixture(scope="module")
def paths(helper, rock):
    return helper("exported_paths").random_paths(np.random.default_rng(0), rock, 12, 4, 8)


@pytest.mark.parametrize(("confinement", "sign"), [(0, -1), (15, -1), (0, 1)])
@pytest.mark.parametrize("changes", [{}, {"cohesion": 0.12, "sharpness": 2, "normal_stretch": 1.15}])
def test_one_element_peaks_on_the_joined_surface(
    helper, folder, umat, rock, joined_strength, changes, confinement, sign
):
    material = replace(rock, bedding=rock.bedding._replace(**changes))
    found = helper("layered_element").element_peaks(
        material, ANGLES, confinement, folder, tension=sign > 0, library=umat
    )
    np.testing.assert_allclose(found, [joined_strength(material, one, confinement, sign) for one in ANGLES], rtol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize(("confinement", "stiffness"), [(15, 1), (0, 2)])
def test_one_brick_in_oofem_peaks_on_the_joined_surface(
    helper, oofem, umat, rock, joined_strength, tmp_path, confinement, stiffness
):
    """Unconfined, the symmetric stiffness can cycle at a residual of 3e-4 as the joint starts to slide."""
    element, moves = helper("layered_element"), -50 * np.linspace(0, 1.5, 76)[1:] / rock.youngs_modulus
    for angle in ANGLES:
        expected, constants = (
            joined_strength(rock, angle, confinement),
            [50, stiffness, 0, 0, *element.normal_at(angle)],
        )
        model, card = element.free_brick(50, confinement), oofem.user_material(umat, STATES, constants)
        amounts = moves * expected * (1.2 if confinement else 1)
        forces = -oofem.solve(tmp_path / str(angle), model, [card], amounts, 1e-5, 200, rock.fc * 50**2).force
        assert forces.max() / 50**2 == pytest.approx(expected, rel=5e-3), angle
        assert forces[-1] < forces.max(), angle


@pytest.mark.long
def test_both_interfaces_are_the_material_on_random_turning_paths(helper, fortran, folder, umat, rock, paths):
    checks, random = helper("exported_paths"), np.random.default_rng(1)
    errors = checks.implicit_errors(random, rock, umat, gma.export_material(rock, folder / "unused.f"), paths)
    assert (errors["stress"] < 1e-8, errors["tangent"] < 1e-6) == (True, True), errors
    explicit = gma.export_material(rock, folder / "explicit.f90", interface="vumat")
    library = fortran.compile_library(folder / "explicit.f90", "-O0", "-fcheck=bounds", precision=np.float64)
    assert checks.explicit_error(random, rock, library, explicit, paths, np.float64) < 1e-8


def test_state_variables_have_their_names_meanings(fortran, folder, umat, rock):
    """In plane strain, the bedding is sheared and pulled open."""
    weak = replace(rock, bedding=rock.bedding._replace(cohesion=0.05)).oriented([0, 2, 0])
    exported = gma.export_material(weak, folder / "unused.f", element_length=50, all_constants=True)
    point, work = fortran.IntegrationPoint(umat, STATES, exported.constants, shape=(3, 1)), 0
    for strain in np.linspace(0, [0, 2e-4, 0, 1e-4], 50):
        before, change = point.stress, strain - point.strain
        work += (before + point.load(strain)[0]) @ change / 2
    state, modulus = dict(zip(exported.state_names, point.state, strict=True)), rock.youngs_modulus
    assert state["JOINT_OPENING"] == pytest.approx(2e-4 - point.stress[1] / (1.2 * modulus))
    assert state["JOINT_SLIP_1"] == pytest.approx(1e-4 - point.stress[3] / (0.4 * modulus))
    assert (state["BEDDING_NORMAL_2"], state["JOINT_TRACTION_1"]) == pytest.approx((1, point.stress[3]))
    assert point.energies[0] == pytest.approx(point.stress @ (point.strain - [0, 0, 0, state["JOINT_SLIP_1"]]) / 2)
    assert (point.energies.sum(), 0 < state["JOINT_COHESION"] < 1) == (pytest.approx(work), True)


def test_the_other_stiffnesses_are_symmetric_and_positive_and_the_secant_unloads(fortran, umat, paths):
    across = np.outer(NORMAL, NORMAL)[fortran.PAIRS]
    for path in paths:
        symmetric, secant = (fortran.IntegrationPoint(umat, STATES, [50, kind]) for kind in (1, 2))
        for strain in path[:, *fortran.PAIRS] * fortran.ENGINEERING:
            for stress, stiffness in (symmetric.load(strain), secant.load(strain)):
                np.testing.assert_allclose(stiffness, stiffness.T, atol=1e-6)
                assert np.linalg.eigvalsh(stiffness)[0] > 0
                assert np.isfinite(stress).all()
            recoverable = (secant.state[15:21] + secant.state[33] * across) * fortran.ENGINEERING
            np.testing.assert_allclose(stiffness @ recoverable, stress, atol=1e-4)


@pytest.mark.skipif(platform.machine() != "x86_64" or platform.system() != "Linux", reason="The flags are x86's")
def test_no_path_raises_a_floating_point_exception(fortran, umat, paths):
    """Abaqus would end the analysis on an invalid operation, a division by zero or an overflow."""
    flags, routine, raised = ctypes.CDLL(ctypes.util.find_library("m")), ctypes.CDLL(str(umat)).umat_, set()

    def watched(*arguments):
        flags.feclearexcept(1 | 4 | 8)
        routine(*arguments)
        raised.add(flags.fetestexcept(1 | 4 | 8))

    ends = ([-9e-3, 4e-3, 4e-3], [0.05, 0, 0], [-0.01] * 3, [0.01] * 3)
    for path in [*paths, *(np.linspace(0, np.diag(end), 32) for end in ends)]:
        for normal in (NORMAL, (1, 0, 0)):
            here = fortran.IntegrationPoint(umat, STATES, [50, 1, 0, 0, *normal])
            here._umat = watched
            for strain in path[:, *fortran.PAIRS] * fortran.ENGINEERING:
                with suppress(ArithmeticError):
                    here.load(strain)
    assert raised == {0}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("33, [50]", "Too few state variables. Give 50"),
        ("50, [50], shape=(2, 1)", "not for plane stress"),
        ("50, [50, 0, 0, 0, 0, 0, 0]", "normal of the bedding"),
        ("50, [50, 0, 0, 0, 1]", "normal of the bedding"),
        ("50, [50, 0, 0, 0, *[1] * 44]", "a whole exported card"),
    ],
)
def test_it_stops_with_a_reason(last_words, umat, arguments, message):
    assert message in last_words(f"p = IntegrationPoint({str(umat)!r}, {arguments}); p.load(p.strain)")


def test_the_commands_take_an_orientation(gma_cli, layered_rock, tmp_path):
    gma.save_material(layered_rock, tmp_path / "rock.json")
    assert "not oriented" in gma_cli("info", "rock.json").stdout
    by_dip = gma_cli("export", "rock.json", "--umat", "a.f", "--dip", 90, "--dip-direction", 270).stdout
    assert "CONSTANTS=7, UNSYMM\n0, 0, 0, 0, -1, 0, 0\n" in by_dip
    assert gma_cli("export", "rock.json", "--umat", "a.f", "--bedding-normal", -2, 0, 0).stdout == by_dip

    level = ("--bedding-normal", 0, 0, 1)
    for message, *arguments in [
        ("no orientation yet", "export", "rock.json", "--umat", "b.f"),
        ("no orientation yet", "path", "--material", "rock.json"),
        ("both --dip and --dip-direction", "export", "rock.json", "--umat", "b.f", "--dip", 30),
        ("not for plane stress", "export", "rock.json", "--vumat", "b.f", "--plane-stress", *level),
        ("is isotropic", "export", "rock.json", "--umat", "b.f", "--cdp", "b.inp", "--element-length", 50, *level),
        ("no bedding to orient", "material", "C30/37", "--out", "b.json", *level),
        ("for a layered rock", "material", "C30/37", "--out", "b.json", "--residual-friction", 0.5),
        ("contact model has no bedding", "path", "--xi", 0.05, -0.25, 0.5, 0.1, *level),
    ]:
        result = gma_cli(*arguments)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not list(tmp_path.glob("b.*"))
