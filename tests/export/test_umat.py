"""The contact model's Fortran against the Python material point, called directly and inside OOFEM."""

import json
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax.export.fortran_source import state_count, umat_source
from gma_jax.micromechanics.point.quadrature import hemisphere_rule
from gma_jax.micromechanics.point.softening import measure_softening

ORDER, UNIT = 17, 7.0
STRICT = ("-O0", "-std=f2008", "-fcheck=bounds", "-Werror=line-truncation", "-ffpe-trap=invalid")


def _own_update(xi, history, normal, slip, mean):
    opening, ratio = jnp.maximum(normal, 0) / xi[0], jnp.prod(xi[2:4]) / xi[3]
    largest = gma.running_maximum(history[0], 1 + jnp.hypot(opening, slip / xi[3]) + jnp.tanh(mean / xi[1]) ** 2)
    stiffness = jax.nn.sigmoid(1 - largest) * jnp.exp2(-jnp.log1p(jnp.clip(largest, 1, 9) - 1))
    stiffness *= jnp.log2(2 + jnp.arcsinh(largest - 1) / 9)
    return normal * jnp.where(normal > 0, stiffness, 0.5), ratio * slip * stiffness, (largest,)


MATERIALS = {
    "paper": (gma.PAPER_LAW, [0.05, -0.25, 0.5, 0.1]),
    "frictional": (gma.FRICTIONAL_LAW, [0.05, -0.25, 0.5, 0.1, 2, 0.3, 4]),
    "bonded": (gma.BONDED_LAW, [0.03, -0.1, 0.2, 0.6, 0.2, 0.7, 0.4, 0.7, 0.65, 2.2, 0.35]),
    "own": (gma.ContactLaw("own", gma.PAPER_LAW.parameters, (1,), _own_update), [0.05, -0.25, 0.5, 0.1]),
}


@pytest.fixture(scope="module")
def built(fortran, tmp_path_factory):
    """Each law's library, in fixed and in free form by turns."""
    folder, libraries = tmp_path_factory.mktemp("umat"), {}
    for number, (name, (law, xi)) in enumerate(MATERIALS.items()):
        source = folder / (name + [".f", ".f90"][number % 2])
        source.write_text(umat_source(law, ORDER, [*xi, UNIT, *[0] * 7], ["A\nB\\"], number % 2))
        libraries[name] = fortran.compile_library(source, *STRICT)
    return libraries


def cycle():
    """Loading past the peak, unloading, and reloading in turned axes."""
    pulled, turn = np.diag([0.4, -0.15, 0.02]), Rotation.from_rotvec([0.4, -0.7, 0.5]).as_matrix()
    corners = [
        0 * pulled,
        pulled,
        0.2 * pulled,
        turn @ np.diag([0.6, -0.3, -0.9]) @ turn.T,
        turn @ (2 * pulled) @ turn.T,
    ]
    return np.concatenate(np.linspace(corners[:-1], corners[1:], 12, endpoint=False, axis=1))


@pytest.mark.parametrize(("name", "length"), [*((name, None) for name in MATERIALS), ("paper", 0.2), ("bonded", 1.2)])
def test_it_is_the_material_point(fortran, built, name, length):
    (law, xi), band, constants = MATERIALS[name], None, []
    if length:
        softening = measure_softening(law, xi, ORDER, UNIT)
        band, constants = softening.band(3 * softening.area, length), [*xi, UNIT, 3 * softening.area, 0, *softening]
    point = fortran.IntegrationPoint(built[name], state_count(law, ORDER), constants, length or 0)
    state, rows, columns = gma.intact_state(law, ORDER, band), *fortran.PAIRS
    found, expected = [], []
    for strain in cycle():
        stress, tangent, state = jax.device_get(gma.update_point(xi, state, strain))
        expected.append((UNIT * stress[rows, columns], UNIT * tangent[rows, columns][:, rows, columns]))
        found.append(point.load(strain[rows, columns] * fortran.ENGINEERING))
    for ours, theirs in zip(zip(*found, strict=True), zip(*expected, strict=True), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10 * np.abs(theirs).max())
    if law.damage:
        weights = hemisphere_rule(ORDER).weights
        damage = [weights @ values for values in state.damage(xi).values()]
        np.testing.assert_allclose(point.state[: len(damage)], damage, atol=1e-10)
    assert 0.1 < point.state[0] <= 1
    assert length or point.energies[1] > 0


def test_a_card_of_the_release_0_2_means_what_it_did_under_that_source(fortran, built, fixtures, tmp_path):
    stored = shutil.copytree(fixtures / "formats" / "release_0_2", tmp_path / "stored")
    head, rows = (stored / "granite.inp").read_text().split(", UNSYMM\n")
    states, constants = int(head.splitlines()[2]), [float(number) for number in rows.replace(",", " ").split()]
    libraries = (fortran.compile_library(stored / "granite.f", *STRICT), built["bonded"])
    then, now = (fortran.IntegrationPoint(library, states, constants, 20) for library in libraries)
    for strain in 0.004 * cycle()[:, *fortran.PAIRS] * fortran.ENGINEERING:
        np.testing.assert_allclose(now.load(strain)[0], then.load(strain)[0], rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(now.state, then.state, rtol=1e-9, atol=1e-12)
    assert 0.1 < then.state[0] <= 1


@pytest.mark.parametrize(("shape", "used"), [((3, 3), range(6)), ((3, 1), range(4)), ((2, 1), [0, 1, 3])])
def test_the_tangent_is_exact_for_every_kind_of_element(fortran, built, shape, used):
    law, xi = MATERIALS["bonded"]
    softening = measure_softening(law, xi, ORDER, UNIT)
    constants = [*xi, UNIT, 5 * softening.area, 1, *softening]
    point = fortran.IntegrationPoint(built["bonded"], state_count(law, ORDER), constants, shape=shape)
    strain = np.array([0.3, 0.04, -0.05, 0.1, 0.05, -0.08])[list(used)]
    for share in np.linspace(0.1, 0.9, 9):
        point.load(share * strain)
    for trial in (strain, 0.5 * strain):
        changes = [[point.load(trial + side * step, False)[0] for side in (1e-7, -1e-7)] for step in np.eye(len(trial))]
        np.testing.assert_allclose(point.load(trial, False)[1], -np.diff(changes, axis=1)[:, 0].T / 2e-7, atol=1e-6)


def test_the_secant_is_symmetric_and_gives_the_stress(fortran, tmp_path):
    law, xi = MATERIALS["frictional"]
    (source := tmp_path / "secant.f").write_text(umat_source(law, ORDER, [*xi, UNIT, *[0] * 7], [], False, secant=True))
    point = fortran.IntegrationPoint(fortran.compile_library(source, *STRICT), state_count(law, ORDER))
    for strain in cycle()[:, *fortran.PAIRS] * fortran.ENGINEERING:
        stress, stiffness = point.load(strain)
        np.testing.assert_allclose(stiffness.T @ strain, stress, atol=1e-14)
        assert np.linalg.eigvalsh(stiffness)[0] > 0


def _coupled_update(xi, history, normal, slip, mean):
    """Slip and the mean strain leave a normal force at zero displacement, and a broken contact has no force at all."""
    largest = gma.running_maximum(history[0], jnp.hypot(normal, slip) / xi[0])
    left = jnp.maximum(1 - largest / 10, 0)
    return left * (normal + 4 * mean - 0.3 * slip), left * slip, (largest,)


def test_the_secant_is_safe_for_a_law_whose_force_does_not_follow_its_displacement(fortran, tmp_path):
    law, xi = gma.ContactLaw("coupled", gma.PAPER_LAW.parameters, (0,), _coupled_update), MATERIALS["paper"][1]
    (source := tmp_path / "secant.f").write_text(umat_source(law, ORDER, [*xi, UNIT, *[0] * 7], [], False, secant=True))
    point = fortran.IntegrationPoint(fortran.compile_library(source, *STRICT), state_count(law, ORDER))
    swelling = np.array([1e-6, 1e-6, 1e-6, 0, 0, 0])
    stress, stiffness = point.load(swelling)
    np.testing.assert_allclose(stiffness @ swelling, stress, rtol=1e-9, atol=1e-15)
    intact = np.linalg.eigvalsh(stiffness)[-1]
    for strain in [[1e-3, -1e-3 + 1e-9, 0, 0, 0, 0], *cycle()[:, *fortran.PAIRS], np.full(6, 9.0), 9e6 * swelling]:
        stiffness = point.load(np.array(strain))[1]
        np.testing.assert_allclose(stiffness, stiffness.T, atol=1e-14)
        assert 0 < np.linalg.eigvalsh(stiffness)[0] <= np.linalg.eigvalsh(stiffness)[-1] <= intact * (1 + 1e-6)


def test_plane_stress_is_the_driver_with_a_free_face(fortran, built):
    law, xi = MATERIALS["paper"]
    curve = gma.run_programme(xi, [gma.Stage(strain={"11": -0.3, "22": 0.05, "12": 0.1}, steps=60)], order=ORDER)
    point = fortran.IntegrationPoint(built["paper"], state_count(law, ORDER), shape=(2, 1))
    found = [point.load(share * np.array([-0.3, 0.05, 0.2]))[0] / UNIT for share in np.linspace(0, 1, 61)]
    np.testing.assert_allclose(found, np.asarray(curve.stress)[:, [0, 1, 0], [0, 1, 1]], atol=2e-6)


def test_constants_replace_the_fitted_material(fortran, built):
    other, strain = [0.08, -0.2, 0.3, 0.15], np.diag([0.1, -0.2, 0])
    point = fortran.IntegrationPoint(built["paper"], state_count(gma.PAPER_LAW, ORDER), [*other, 3.0])
    expected = 3 * gma.update_point(other, gma.intact_state(order=ORDER), strain)[0]
    np.testing.assert_allclose(point.load(np.array([0.1, -0.2, 0, 0, 0, 0]))[0][:3], np.diag(expected))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5", "Too few state variables"),
        ("999, [1, 2]", "Give 0, 1, 5 or 12 constants"),
        ("999, [1, 1, 1, 1, 1]", "Make constant 2 negative"),
        ("999, shape=(1, 0)", "Use solid, plane"),
        ("999, [1, -1, 1, 1, 1, 6, 0, 1, 1, 2, 1, 1]", "CELENT is 0"),
        ("999, [1, -1, 1, 1, 1, 6, 0, 1, 1, 2, 1, 1], 6.9e-310", "the smallest plausible length is"),
        ("999, [1, -1, 1, 1, 1, 6, 0, 1, 1, 2, 1, 1], np.nan", "the smallest plausible length is"),
        ("999, stress=[-1, -1, -1, 0, 0, 0]", "has an initial stress"),
        ("999, stress=[0, 0, 0, 0, 0, 1]", "has an initial stress"),
        ("999, [1, -1, 1, 1, 1, 6, 0, 1, 1, 2, 1, 1], 4", "the largest allowed length is   3.0000"),
    ],
)
def test_it_stops_with_a_reason(last_words, built, arguments, message):
    assert message in last_words(f"p = IntegrationPoint({str(built['paper'])!r}, {arguments}); p.load(p.strain)")


def test_it_stops_on_a_rigid_turn_that_builds_up(last_words, built):
    turn = Rotation.from_rotvec([0, 0, 0.7], degrees=True).as_matrix().tolist()
    code = f"p = IntegrationPoint({str(built['paper'])!r}, 999); p.load(np.full(6, 0.05))"
    code += f"; [print('turned', flush=True) for _ in range(9) if p.load(p.strain, turn=np.array({turn}))]"
    words = last_words(code)
    assert (words.count("turned"), "rotates by over 2 degrees" in words) == (2, True)


@pytest.fixture(scope="module")
def exported(fit, fortran, tmp_path_factory):
    source = tmp_path_factory.mktemp("concrete") / "concrete.for"
    return gma.export_umat(fit, source, fracture_energy=0.12), fortran.compile_library(source)


@pytest.mark.parametrize(("sign", "pressure", "strain"), [(1, 0, 4e-4), (-1, 0, 5e-3), (-1, 6, 1.5e-2)])
@pytest.mark.long
def test_one_element_in_oofem_has_the_fits_peak(fit, helper, oofem, exported, tmp_path, sign, pressure, strain):
    (umat, library), model = exported, helper("meshes").brick_bar([10], 10)
    sides = [(np.flatnonzero(model.points[:, axis] == 10), axis, -25 * pressure) for axis in (1, 2)]
    start = -pressure / 30000 * 0.67
    moves = 10 * (start + sign * strain * np.linspace(0, 1, 81)[not pressure :])
    forces = oofem.solve(
        tmp_path, model._replace(forces=sides), [oofem.user_material(library, umat.state_variables, [10])], moves
    ).force
    strength = float(fit.failure_stress([sign, 0, 0], [[-pressure] * 3]).stress[0])
    assert np.abs(forces).max() / 100 == pytest.approx(abs(strength), rel=0.01)
    assert np.abs(forces).argmax() < 75
    assert max(umat.orientation_errors.values()) < 0.02


@pytest.mark.long
def test_a_bar_in_oofem_dissipates_its_fracture_energy_on_any_mesh(fortran, helper, oofem, exported, tmp_path):
    umat, source = exported[0], tmp_path / "secant.f"
    source.write_text(umat_source(gma.BONDED_LAW, umat.order, umat.constants, [], False, secant=True))
    library = fortran.compile_library(source)
    moves, energies = np.concatenate([np.linspace(0, 0.012, 40)[1:], np.geomspace(0.0125, 0.25, 50)]), []
    for count in (2, 4, 8):
        model = helper("meshes").brick_bar([40 / count] * count, 40 / count)
        constants = [np.array(umat.constants), np.array(umat.constants)]
        for weakness, values in zip((1, 0.95), constants, strict=True):
            values[[11, 16, 17]] *= weakness
            values[13] = 40 / count
        records = [oofem.user_material(library, umat.state_variables, values) for values in constants]
        forces = oofem.solve(
            tmp_path / str(count), model._replace(materials=np.arange(count) == 0), records, moves
        ).force
        energies.append(np.trapezoid([0, *forces], [0, *moves]) / (40 / count) ** 2)
    np.testing.assert_allclose(energies, 0.12, rtol=0.06)


@pytest.mark.long
def test_the_command_prints_a_card_and_trades_directions_for_error(gma_cli, tmp_path, fit):
    gma.save_fit(fit, "fit.json")
    result = gma_cli("export", "fit.json", "--umat", "a.f")
    assert "Do not use it for reinforced concrete" in result.stderr
    lines = result.stdout.splitlines()
    assert lines[0] == "** The quadrature rule of order 65 has 727 contact directions, and needs 2,912 state variables."
    assert lines[5:7] == ["2912", "1, DAMAGE_BOND"]
    np.testing.assert_allclose(
        list(map(float, ",".join(lines[-2:]).split(","))), np.append(*fit.physical()), rtol=1e-12
    )
    assert max(map(len, (tmp_path / "a.f").read_text().splitlines())) <= 72
    cheap = json.loads(gma_cli("export", "fit.json", "--umat", "b.f90", "--tolerance", 0.1, "--json").stdout)
    assert cheap["order"] == 23
    assert 0.003 < max(cheap["orientation_errors"].values()) <= 0.1
    refusal = gma_cli("export", "fit.json", "--umat", "c.f", "--fracture-energy", 0.01, "--element-length", 500)
    assert "The largest that would do is" in refusal.stderr
    assert not (tmp_path / "c.f").exists()


@pytest.mark.long
def test_the_card_for_oofem_runs_in_plane_strain(gma_cli, fit, helper, oofem, tmp_path):
    """There OOFEM passes whatever is in its memory as shear stresses, which are no initial stress."""
    gma.save_fit(fit, "fit.json")
    card = oofem.compiled(gma_cli("export", "fit.json", "--umat", "a.f", "--code", "oofem", "--order", 23).stdout)
    points, cells, number = helper("meshes").grid(np.arange(9), np.arange(9))
    model = helper("meshes").Model(points, cells, np.zeros(64), [(number[0], 0), (number[:, 0], 1)], (number[-1], 0))
    (force,) = oofem.solve(tmp_path, model, [card.strip()], [1e-7]).force
    assert force == pytest.approx(1e-7 * fit.youngs_modulus / (1 - fit.poissons_ratio**2), rel=0.01)


def test_what_cannot_be_exported_is_named(gma_cli, fixtures):
    result = gma_cli("export", fixtures / "formats" / "2" / "fit.json", "--umat", "a.f")
    assert (result.exit_code, "Give --youngs-modulus" in result.stderr) == (2, True)

    def update(xi, history, normal, slip):
        return gma.PAPER_LAW.update(xi, history, jax.lax.fori_loop(0, 2, lambda _, value: value + 0, normal), slip)

    with pytest.raises(gma.InputError, match=r"cannot be written in Fortran: it uses '(scan|while)'"):
        umat_source(gma.ContactLaw("loop", gma.PAPER_LAW.parameters, (0, 0, 0), update), ORDER, [1] * 12, [], True)
