"""The frictional law, and the checks on users' laws."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gma_jax as gma
from gma_jax.micromechanics.laws.registry import as_law, check_law

SPACE = gma.Space.for_law(gma.FRICTIONAL_LAW)


@pytest.mark.parametrize("law", [gma.PAPER_LAW, gma.FRICTIONAL_LAW, gma.BONDED_LAW])
def test_built_in_laws_pass_the_checks_on_users_laws(law):
    assert check_law(law) is None


def test_without_couplings_the_frictional_law_is_the_papers(paper_space):
    xi = paper_space.latin_hypercube(20)
    frictional = gma.simulate_envelopes(np.pad(xi, ((0, 0), (0, 3))), 36, law="frictional")
    np.testing.assert_allclose(frictional.radius, gma.simulate_envelopes(xi, 36).radius, rtol=1e-6)


def test_friction_strengthens_and_the_other_couplings_weaken():
    xi = np.hstack([np.tile([0.05, -1, 0.3, 0.2], (4, 1)), np.eye(4, 3, -1)])
    plain, mu, beta, gamma = gma.failure_stress(xi, [-1, 0, 0], law="frictional").radius
    assert mu > 1.02 * plain
    assert max(beta, gamma) < 0.98 * plain


def test_frictional_materials_all_fail():
    failure = gma.failure_stress(
        SPACE.latin_hypercube(20_000), np.random.default_rng(0).normal(size=(20_000, 3)), law="frictional"
    )
    assert not np.any(failure.status)


@jax.jit
def work_and_stored_energy(xi, strains):
    def step(state, strain):
        stress, _, state = gma.update_point(xi, state, strain)
        return state, stress

    stresses = jax.lax.scan(step, gma.intact_state("frictional", 11), strains)[1]
    work = jnp.cumsum(jnp.sum((stresses[1:] + stresses[:-1]) / 2 * jnp.diff(strains, axis=0), axis=(1, 2)))
    return work, jnp.sum(stresses * strains, axis=(1, 2))[1:] / 2


@given(seed=st.integers(0, 2**32 - 1))
def test_no_cycle_gives_back_more_work_than_it_took(seed):
    random = np.random.default_rng(seed)
    xi = SPACE.from_unit(random.random(7) ** [1, 1, 1, 1, 3, 3, 3])
    size = min(xi[0], xi[3]) * 10 ** random.uniform(-1, 1)
    # Pressure, shear and their release in every order: friction would gain work on some of these if it could.
    corners = size * (random.normal(size=(4, 3, 3)) - 3 * random.random((4, 1, 1)) * np.eye(3))
    corners = np.concatenate([np.zeros((1, 3, 3)), corners + corners.swapaxes(1, 2)])
    cycle = np.concatenate(
        [np.linspace(a, b, 200, endpoint=False) for a, b in zip(corners, np.roll(corners, -1, 0), strict=True)]
    )
    work, stored = map(np.asarray, work_and_stored_energy(xi, np.concatenate([cycle, cycle, cycle[:1]])))
    slack = 1e-4 * stored.max()
    assert work[len(cycle) - 1] > 0
    assert work[-1] - work[len(cycle) - 1] > -slack
    assert np.diff(work - stored).min() > -slack


def changed(update, **changes):
    return dataclasses.replace(gma.PAPER_LAW, **{"name": "mine", "update": update} | changes)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (changed(lambda xi, h, n, s: (n * jnp.exp(-n * n / 0.1), s, h)), "does not scale with its lengths"),
        (changed(lambda xi, h, n, s: (n * jnp.exp(-s / xi[3]), s, h)), "coupled=True"),
        (changed(lambda xi, h, n, s: (jnp.sqrt(n), s, h)), "NaN"),
        (changed(lambda xi, h, n, s: (n, s + xi[3], h)), "not elastic"),
        (changed(lambda xi, h, n, s: (n if n > 0 else -n, s, h)), "jax.numpy alone"),
        (changed(lambda xi, h, n, s: (n, s, h[:1])), "as long as initial_history"),
        (changed(lambda xi, h, n, s: (n, s, h), name="paper"), "name of a built-in"),
    ],
)
def test_a_law_that_breaks_an_assumption_is_refused(law, message):
    with pytest.raises(gma.InputError, match=message):
        as_law(law)


def test_a_law_needs_a_reference_length():
    with pytest.raises(gma.InputError, match="no reference length"):
        gma.ContactLaw("mine", [gma.Parameter("a", 1, 2, length=True)], (), lambda *_: None)


@pytest.mark.parametrize(
    ("code", "ending", "message"),
    [("LAW = 1", ":LAW", "no ContactLaw named"), ("1 / 0", ":LAW", "ZeroDivisionError"), ("", "", "FILE.py:NAME")],
)
def test_a_bad_law_file_is_named(tmp_path, code, ending, message):
    (tmp_path / "law.py").write_text(code)
    with pytest.raises(gma.InputError, match=message):
        as_law(f"{tmp_path / 'law.py'}{ending}")
