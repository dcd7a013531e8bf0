"""Strength as the greatest load, in both drivers, and the choice of contact directions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax import Stage
from gma_jax.data.prior import material_of
from gma_jax.micromechanics.point.material_point import COMPONENTS, components
from gma_jax.micromechanics.point.quadrature import octant_rule, sphere_rule
from gma_jax.micromechanics.programmes.equilibrium import Goal, Specimen, Springs, find_equilibrium
from gma_jax.micromechanics.programmes.stages import ContactPoint

ROCK = np.array([0.3, -1, 0.2, 6, 2, 7, 4, 0.7, 0.65, 2.2, 0.35])
CONCRETE = np.array([0.55, -1, 0.16, 0.85, 8, 14.3, 2.9, 0.455, 0.6, 0.026, 0.35])
SOLVER, RAY = gma.Solver(order=65, refinement=2), np.zeros((2, 3))


def peak(xi, direction, via=RAY, solver=SOLVER):
    return gma.failure_stress(xi, direction, "consistent", law="bonded", via=via, solver=solver, strength="peak")


def programme(xi, stages):
    return gma.run_programme(xi, stages, law="bonded", order=65, strength="peak")


def triaxial_peak(xi, pressure, reach):
    """By another route: one angle for the contacts, fixed steps of axial strain, and a bracketed lateral strain."""
    squares, history = ((np.arange(400) + 0.5) / 400) ** 2, (np.zeros(400),) * 4
    update = jax.jit(gma.BONDED_LAW.update)

    def respond(axial, lateral):
        lever = np.sqrt(squares * (1 - squares))
        normal, slip = axial * squares + lateral * (1 - squares), (lateral - axial) * lever
        force, shear, reached = jax.device_get(update(xi, history, normal, slip, (axial + 2 * lateral) / 3))
        return np.mean(force * squares - shear * lever), np.mean(force * (1 - squares) + shear * lever) / 2, reached

    axial = lateral = brentq(lambda strain: respond(strain, strain)[0] + pressure, -50, 1)
    loads = [0]
    while loads[-1] >= max(loads):
        axial -= reach / 300
        lateral = brentq(lambda strain, axial=axial: respond(axial, strain)[1] + pressure, axial, lateral + reach / 20)
        stress, _, history = respond(axial, lateral)
        loads.append(-stress)
    return max(loads)


@pytest.mark.parametrize(("pressure", "reach"), [(0.3, 200), (2, 700)])
def test_the_peak_is_that_of_an_independent_integration(pressure, reach):
    found = peak(CONCRETE, [-1, 0, 0], np.full((2, 3), -pressure), gma.Solver(order=191, refinement=2)).stress
    np.testing.assert_allclose(-found, [triaxial_peak(CONCRETE, pressure, reach), pressure, pressure], rtol=3e-3)


@pytest.mark.parametrize("xi", [ROCK, CONCRETE], ids=["rock", "concrete"])
@pytest.mark.parametrize("direction", [[-1, 0, 0], [0, -1, -1], [-0.1, -1, -0.1], [-1, -0.1, -1], [1, 1, 0], [1, 1, 1]])
def test_an_axisymmetric_path_is_the_limit_of_its_neighbours(xi, direction):
    nudges = np.concatenate([size * np.eye(3) for size in (0, 1e-7, -1e-5, 3e-5)])
    radius = peak(xi, direction + nudges).radius
    np.testing.assert_allclose(radius, radius[0], rtol=3e-3)


def test_the_load_leaves_a_symmetric_branch_that_is_unstable():
    """This law's pressure rises for ever under equal strains, but its shear stiffness is lost on the way."""

    def update(xi, history, normal, slip, mean):
        normal_force, shear_force, history = gma.PAPER_LAW.update(xi, history, normal, slip)
        return normal_force + 0.2 * mean, shear_force, history

    law = gma.ContactLaw("stiff in bulk", gma.PAPER_LAW.parameters, (0, 0, 0), update, coupled=False)
    directions = -1 + np.array([[0, 0, 0], [1e-6, 0, 0], [0, -1e-5, 0], [0, 1e-5, 2e-5]])
    found = gma.failure_stress(
        [1, -1, 0.02, 1], directions, "consistent", law=law, solver=gma.Solver(refinement=2), strength="peak"
    )
    strain = brentq(lambda strain: 2 * (1 - strain) * np.exp(-strain) + 3 * 0.02, 1, 2)
    excess = found.stress / (-strain * (np.exp(-strain) + 0.2) / 3) - 1
    # As in Shanley's column, contacts that unload let the load rise a little past the bifurcation.
    assert 0 < excess.min() < excess.max() < min(0.02, excess.min() + 1e-3)


def test_the_peak_is_never_below_the_first_instability():
    xi = gma.Space.for_law(gma.PAPER_LAW).latin_hypercube(2000)
    directions = np.random.default_rng(0).normal(size=(2000, 3))
    first, greatest = (gma.failure_stress(xi, directions, "consistent", strength=s) for s in ("instability", "peak"))
    assert not np.any(greatest.status)
    ratio = greatest.radius / first.radius
    assert ratio.min() > 0.99
    assert np.median(ratio) == pytest.approx(1, abs=1e-3)
    assert np.sum(ratio > 1.1) > 5


def test_a_path_fails_before_a_corner_that_is_out_of_reach():
    biaxial = peak(ROCK, [-1, -1, 0]).stress
    np.testing.assert_allclose(peak(ROCK, [-1, 0, 0], [[0, 0, 0], 2 * biaxial]).stress, biaxial, rtol=1e-3)


@pytest.mark.long
def test_the_peak_has_derivatives():
    xi, settings = np.array([0.05, -0.25, 0.5, 0.1]), {"tangent": "consistent", "strength": "peak"}
    gradient = jax.grad(lambda xi: gma.failure_stress(xi, [-1, -0.5, 0], **settings).radius)(xi) * xi
    ahead, behind = gma.failure_stress(
        xi + np.multiply.outer([0.02, -0.02], np.diag(xi)), [-1, -0.5, 0], **settings
    ).radius
    np.testing.assert_allclose(gradient, (ahead - behind) / 0.04, atol=0.02 * np.abs(gradient).max())


@pytest.mark.parametrize("pressure", [0, 1])
@pytest.mark.long
def test_a_brittle_specimen_jumps_and_is_followed_to_the_end(pressure):
    confine = Stage(stress=dict.fromkeys(("11", "22", "33"), -pressure), steps=1)
    brittle = np.append(ROCK[:-1], 0.02)
    curve = programme(brittle, [confine, Stage(strain={"11": -120}, steps=100)])
    expected = peak(brittle, [-1, 0, 0], np.full((2, 3), -pressure)).stress
    assert curve.status == gma.Status.FAILED
    assert curve.reached.all()
    np.testing.assert_allclose(curve.failure_stress, np.diag(expected), rtol=3e-3, atol=1e-8)
    np.testing.assert_allclose(curve.stress[1:, 1, 1], -pressure, atol=1e-8)
    assert curve.stress[-1, 0, 0] > 0.6 * expected[0]


@pytest.mark.long
def test_a_specimen_that_bursts_sideways_is_followed_unless_it_cannot_bear_its_load():
    weak_rock = np.array([0.24, -1, 0.178, 6.6, 2.24, 6.65, 2.05, 0.894, 0.649, 4, 0.037])
    curve = programme(weak_rock, [Stage(strain={"11": -50}, steps=100)])
    assert curve.reached.all()
    np.testing.assert_allclose(curve.stress[:, 1, 1], 0, atol=1e-8)
    assert 0 < curve.stress[-1, 0, 0] / curve.failure_stress[0, 0] < 0.05
    overloaded = programme(weak_rock, [Stage(strain={"11": -5}, stress={"22": -20}, steps=100)])
    assert (overloaded.status, bool(overloaded.reached[-1])) == (gma.Status.FAILED, False)


def test_newtons_method_does_not_cycle_about_a_kink():
    """Whole steps alternate between two points if a stiff stretch lies between two soft ones."""

    def update(xi, history, normal, slip):
        return normal + 20 * jnp.clip(normal - 0.009 * xi[0], 0, 0.002 * xi[0]), slip, history

    law = gma.ContactLaw("kinked", gma.PAPER_LAW.parameters, (0,), update)
    here = Specimen(np.zeros(6), np.zeros(6), gma.intact_state(law, 11), np.zeros(6))
    goal = Goal(np.zeros(6, bool), np.repeat([0.01, 0], 3), Springs(np.zeros(6), np.zeros(6)))
    found = find_equilibrium(ContactPoint(np.array([1, -1, 1, 1.0])), here, goal, 10.0)
    assert found.converged
    np.testing.assert_allclose(found.specimen.strain, np.repeat([0.01, 0], 3), atol=1e-9)


def test_unloading_is_no_failure():
    curve = programme(ROCK, [Stage(strain={"11": -10}, steps=51), Stage(strain={"11": -1}, steps=50)])
    assert curve.status == gma.Status.INTACT
    assert np.isnan(curve.failure_stress).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_rotated_load_has_the_same_peak(seed):
    principal, rotation = peak(ROCK, [-1, -0.3 * seed, 0]), Rotation.random(rng=seed).as_matrix()
    target = components(1.2 * rotation @ np.diag(principal.stress) @ rotation.T)
    curve = programme(ROCK, [Stage(stress=dict(zip(COMPONENTS, target, strict=True)), steps=101)])
    assert curve.status == gma.Status.FAILED
    assert np.linalg.norm(curve.failure_stress) == pytest.approx(float(principal.radius), rel=0.01)


@pytest.mark.parametrize("order", [191, 255])
def test_the_finest_rules_integrate_polynomials(order):
    for normals, weights in (sphere_rule(order), octant_rule(order)):
        x, y, z = normals.T
        np.testing.assert_allclose(weights @ np.stack([x**40, z**40, (x * y * z) ** 2], 1), [1 / 41, 1 / 41, 1 / 105])


@pytest.mark.long
def test_a_ductile_material_gets_more_directions_than_a_usual_rock():
    usual = material_of(gma.BONDED_LAW, np.array([gma.load_prior(name).centre for name in ("rock", "concrete")]))
    rock, concrete = (gma.choose_solver(xi, "consistent", law="bonded", strength="peak") for xi in usual)
    assert rock.solver.order < concrete.solver.order
    random = np.random.default_rng(0)
    via = -np.sort(random.random((50, 2, 1)), axis=1) * np.array([[0.5, 0.5, 0.5], [0.5, 4, 0.5]])
    for xi, chosen in zip(usual, (rock, concrete), strict=True):
        errors = peak(xi, [-1, 0, 0], via, chosen.solver).radius / peak(xi, [-1, 0, 0], via, chosen.reference).radius
        assert chosen.converged
        assert np.abs(errors - 1).max() < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strength": "greatest"}, "Unknown strength"),
        ({"strength": "peak", "solver": gma.Solver(integrator="euler", stress_step=1e-4)}, "cannot pass a peak"),
    ],
)
def test_bad_requests_are_named(options, message):
    with pytest.raises(gma.InputError, match=message):
        gma.failure_stress([0.05, -0.25, 0.5, 0.1], [-1, 0, 0], **options)
