"""The bonded law, and laws that see the mean strain."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

import gma_jax as gma
from gma_jax.micromechanics.laws.registry import law_digest
from gma_jax.micromechanics.point.elasticity import elastic_constants

ROCK = np.array([0.3, -1, 0.2, 6, 2, 7, 4, 0.7, 0.65, 2.2, 0.35])
PEAK = {"law": "bonded", "strength": "peak", "solver": gma.Solver(order=65, refinement=2), "via": np.zeros((2, 3))}


def support_at(mean, n_crush):
    compaction = np.logaddexp(0, -mean)
    return (compaction / (1 + (compaction / (1 + 7 * compaction**n_crush)) ** 2)) ** 0.7


def greatest(force, upper):
    return -minimize_scalar(lambda x: -force(x), bounds=(0, upper), options={"xatol": 1e-10}).fun


def test_hydrostatic_strengths_are_those_of_one_contact():
    def opening_force(strain):
        support = 2 * support_at(strain, 0.3)
        stretch, slide = ((1 + (strain / length) ** 4) ** 0.25 for length in (0.3 + support, support))
        intact = np.exp(2.2 * (1 - stretch))
        return strain * (intact / stretch + (1 - intact) * 0.35 / slide)

    def closing_force(strain):
        return strain / (1 + (strain / (1 + 7 * np.logaddexp(0, strain) ** 0.3)) ** 2)

    capped = np.where(np.arange(11) == 8, 0.3, ROCK)
    stress = gma.failure_stress(capped, [[1, 1, 1], [-1, -1, -1]], "consistent", **PEAK).stress
    expected = np.outer([greatest(opening_force, 3), -greatest(closing_force, 200)], np.ones(3)) / 3
    np.testing.assert_allclose(stress, expected, rtol=2e-3)


def test_a_broken_bond_keeps_friction_under_pressure_and_nothing_in_a_crack():
    def forces(normal, slip, mean):
        return gma.BONDED_LAW.update(ROCK, (0.0,) * 4, normal, slip, mean)[:2]

    assert forces(-1.0, 1e4, -5.0)[1] == pytest.approx(0.2 * 0.35 * 4 * support_at(-5, 0.65))
    assert forces(90.0, 1.0, 30.0)[0] < 1e-8


@given(seed=st.integers(0, 2**32 - 1))
def test_the_written_slopes_are_those_of_the_forces(seed):
    random = np.random.default_rng(seed)

    def forces(inputs):
        return jnp.stack(gma.BONDED_LAW.update(inputs[:11], (0.0,) * 4, *inputs[11:])[:2])

    inputs = np.r_[ROCK * random.lognormal(0, 0.3, 11), random.normal(), 10 * random.random(), random.normal(-1)]
    differences = [(forces(inputs + step) - forces(inputs - step)) / 2e-6 for step in 1e-6 * np.eye(14)]
    np.testing.assert_allclose(jax.jacfwd(forces)(inputs).T, differences, atol=1e-7)


def test_pressure_alone_never_crushes_grains_that_harden_fast():
    failure = gma.failure_stress(ROCK, [-1, -1, -1], "consistent", **PEAK)
    assert failure.status == gma.Status.INTACT
    assert np.isnan(failure.radius)


@jax.jit
def dissipation(xi, strains):
    def step(state, strain):
        stress, _, state = gma.update_point(xi, state, strain)
        return state, stress

    stresses = jax.lax.scan(step, gma.intact_state("bonded", 11), strains)[1]
    work = jnp.cumsum(jnp.sum((stresses[1:] + stresses[:-1]) / 2 * jnp.diff(strains, axis=0), axis=(1, 2)))
    stored = jnp.sum(stresses * strains, axis=(1, 2))[1:] / 2
    return (work - stored) / stored.max()


@given(seed=st.integers(0, 2**32 - 1))
def test_dissipation_never_falls(seed):
    random = np.random.default_rng(seed)
    xi = gma.Space.for_law(gma.BONDED_LAW).from_unit(random.random(11))
    # Compaction, shear and their release in every order: a strength that follows the mean strain could gain work.
    corners = 10 ** random.uniform(0, 1) * (random.normal(size=(5, 3, 3)) - 3 * random.random((5, 1, 1)) * np.eye(3))
    corners = np.concatenate([np.zeros((1, 3, 3)), corners + corners.swapaxes(1, 2), np.zeros((1, 3, 3))])
    lost = np.asarray(dissipation(xi, np.concatenate(np.linspace(corners[:-1], corners[1:], 1500, axis=1))))
    assert np.diff(lost).min() > -1e-5
    assert lost[-1] > 1e-4


def paper_law_with(update):
    return gma.ContactLaw("mine", gma.PAPER_LAW.parameters, (0, 0, 0), update, coupled=False)


def test_a_fifth_argument_with_a_default_is_not_the_mean_strain():
    def update(xi, history, normal, slip, factor=2.0):
        normal_force, shear_force, history = gma.PAPER_LAW.update(xi, history, normal, slip)
        return factor * normal_force, factor * shear_force, history

    xi, strain = [0.05, -0.25, 0.5, 0.1], np.diag([-0.05, 0.01, 0.02])
    stress = gma.update_point(xi, gma.intact_state(paper_law_with(update), 11), strain)[0]
    np.testing.assert_allclose(stress, 2 * gma.update_point(xi, gma.intact_state("paper", 11), strain)[0], atol=1e-15)


def test_wrappers_keep_a_laws_number_of_arguments():
    five = gma.BONDED_LAW.update
    supplied = functools.wraps(five)(lambda xi, history, normal, slip: five(xi, history, normal, slip, 0.0))
    updates = [five, jax.jit(five), supplied, jax.jit(gma.PAPER_LAW.update), functools.partial(five, mean=0.0)]
    assert [paper_law_with(update).sees_mean for update in updates] == [True, True, False, False, False]


def test_a_users_law_can_feel_the_mean_strain_elastically():
    def update(xi, history, normal, slip, mean):
        normal_force, shear_force, history = gma.PAPER_LAW.update(xi, history, normal, slip)
        return normal_force + 3 * mean, shear_force, history

    law, xi = paper_law_with(update), [0.05, -0.25, 0.5, 0.1]
    stress, tangent, _ = gma.update_point(xi, gma.intact_state(law, 11), 1e-9 * np.eye(3))
    np.testing.assert_allclose(stress, 4e-9 / 3 * np.eye(3), atol=1e-16)
    compliance = np.linalg.inv(np.einsum("iijj->ij", tangent))
    expected = [1 / compliance[0, 0], -compliance[0, 1] / compliance[0, 0]]
    np.testing.assert_allclose(elastic_constants(law, xi), expected, rtol=1e-6)


@pytest.mark.parametrize(("reworded", "same"), [(lambda p4, n: n * p4, True), (lambda p4, n: p4 / n, False)])
def test_a_digest_follows_what_a_law_does(reworded, same):
    def law(slip_length):
        def update(xi, history, normal, slip):
            return gma.PAPER_LAW.update((*xi[:3], slip_length(xi[3], xi[4])), history, normal, slip)

        return gma.ContactLaw("mine", (*gma.PAPER_LAW.parameters, ("n", 0.5, 2)), (0, 0, 0), update)

    assert (law_digest(law(lambda p4, n: p4 * n)) == law_digest(law(reworded))) is same
