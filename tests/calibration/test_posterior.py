"""A material's search on the operator, its posterior, its failure index and the tests that it suggests."""

import jax
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import kstest, t

import gma_jax as gma
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.source import code_digest

TRIAXIAL = -np.array([[78, 0, 0], [120, 5, 5], [150, 10, 10], [196, 20, 20], [235, 30, 30]])


def confined(levels):
    return -np.reshape(levels, (-1, 1, 1)) * np.ones((2, 3))


@pytest.fixture(scope="module")
def rock():
    return gma.calibrate(TRIAXIAL, material="rock")


@pytest.fixture(scope="module")
def noisy(rock):
    """Three hundred tests of a known material, whose strengths scatter by 6%."""
    random = np.random.default_rng(0)
    stress = np.array(rock.failure_stress([-1, 0, 0], confined(40 * random.random(300) ** 2)).stress)
    stress[:, 0] *= random.lognormal(0, 0.06, 300)
    return gma.calibrate(stress, material="rock")


@pytest.mark.long
def test_the_operators_search_ends_where_the_simulators_does(rock):
    slow = gma.calibrate(TRIAXIAL, material="rock", method="simulator", effort=0.5)
    assert rock.misfit == pytest.approx(slow.misfit, abs=0.002)
    assert rock.implied["uniaxial"].value == pytest.approx(slow.implied["uniaxial"].value, rel=0.01)
    assert slow.posterior is None
    with pytest.raises(gma.InputError, match="no posterior sample"):
        slow.strength_interval([-1, 0, 0])


def test_the_sampler_matches_a_posterior_in_closed_form():
    """With only the size free and no prior on it, its logarithm follows Student's distribution."""
    law, prior = gma.BONDED_LAW, gma.load_prior("rock")
    fixed = {
        f"{name}/|P2|" if name in np.array(law.names)[law.lengths] else name: v for name, v in prior.median.items()
    }
    logarithms = np.log([70, 75, 80, 83, 90, 96])
    fit = gma.calibrate(-np.exp(logarithms)[:, None] * [1, 0, 0], material="rock", fixed=fixed)
    scale = np.sqrt((6 * logarithms.var() + 4 * 0.045**2) / 9 / 6)
    exact, sizes = t(9, logarithms.mean(), scale), np.array(fit.posterior.scaled_xi)[:, 1] / fit.scaled_xi[1]
    assert kstest(np.log(fit.implied["uniaxial"].value * sizes), exact.cdf).pvalue > 0.01
    assert fit.posterior.r_hat < 1.05


@pytest.mark.long
def test_many_tests_give_their_scatter_and_the_true_strength(rock, noisy):
    via = confined([0, 5, 30])
    truth, mean = (
        rock.failure_stress([-1, 0, 0], via).stress[:, 0],
        noisy.strength_interval([-1, 0, 0], via, 0.99, of_specimens=False),
    )
    assert np.mean(noisy.posterior.scatter) == pytest.approx(0.06, rel=0.12)
    assert np.all((mean.upper[:, 0] < truth) & (truth < mean.lower[:, 0]))
    assert np.all(mean.upper[:, 0] / mean.lower[:, 0] < 1.15)
    characteristic = noisy.characteristic_strength([-1, 0, 0], via)
    np.testing.assert_allclose(characteristic[:, 0] / truth, np.exp(-1.645 * 0.06), rtol=0.025)
    np.testing.assert_allclose(characteristic[:, 1:], via[:, 0, 1:])
    assert noisy.implied["uniaxial"].characteristic == pytest.approx(-characteristic[0, 0])


@pytest.mark.long
def test_an_interval_in_extension_is_of_the_deviator(noisy):
    found = noisy.strength_interval([0, 0, 1], confined([200]))
    assert -200 < found.lower[0, 2] < found.stress[0, 2] < found.upper[0, 2] < 50
    np.testing.assert_allclose(found.lower[0, :2], -200)


def test_close_tests_share_a_leader():
    levels = np.repeat(np.arange(1.0, 201), 2)
    leaders, owners = Strengths(-np.column_stack([50 + 4 * levels, levels, levels]), "laboratory").clusters(64)
    assert len(set(leaders)) == 64
    np.testing.assert_array_equal(owners[leaders], np.arange(64))
    np.testing.assert_allclose(levels[leaders[owners]], levels, atol=4)


@pytest.mark.filterwarnings("error")
def test_the_index_is_one_where_the_simulator_fails_in_any_frame(rock):
    stress = rock.failure_stress([[-1, 0, 0], [-1, -0.5, 0], [-1, -1, -0.05], [-1, -0.1, -0.1], [0, 0, 1]]).stress
    turns = Rotation.random(5, rng=0).as_matrix()
    tensors = turns @ (np.asarray(stress)[:, None] * np.eye(3)) @ turns.swapaxes(1, 2)
    index = rock.failure_index(np.stack([tensors, tensors / 4, 0 * tensors]))
    np.testing.assert_allclose(index.value[0], 1, rtol=0.03)
    np.testing.assert_allclose(index.value[1:], np.outer([0.25, 0], index.value[0]), atol=1e-12)


@pytest.mark.parametrize("principal", [(-60, 0, 0), (-90, -5, -5), (-60, -60, -2), (-70, -20, -3)])
def test_the_index_has_the_gradient_of_differences_at_ties_too(rock, principal):
    stress, random = np.diag(principal).astype(float), np.random.default_rng(0)
    change = random.normal(size=(3, 3))
    change = 1e-3 * (change + change.T)
    gradient = jax.jit(jax.grad(lambda tensor: rock.failure_index(tensor).value))(stress)
    ahead, behind = rock.failure_index([stress + change, stress - change]).value
    assert np.sum(gradient * change) == pytest.approx((ahead - behind) / 2, rel=0.02)


def test_the_index_has_a_subgradient_at_its_apex(rock):
    """A cone's tip has no gradient. A subgradient's plane touches the index there, and is below it elsewhere."""
    stress, changes = 2 * np.eye(3), 1e-3 * np.random.default_rng(0).normal(size=(50, 3, 3))
    changes = changes + changes.swapaxes(1, 2)
    value, gradient = jax.jit(jax.value_and_grad(lambda tensor: rock.failure_index(tensor).value))(stress)
    assert np.sum(gradient * stress) == pytest.approx(float(value), rel=1e-6)
    assert np.all(value + np.tensordot(changes, gradient) <= rock.failure_index(stress + changes).value + 1e-9)
    assert np.isfinite(jax.grad(lambda tensor: rock.failure_index(tensor).value)(np.zeros((3, 3)))).all()


def test_the_index_warns_wherever_it_overstates(fixtures):
    """A weak bond with a long slip dents the envelope deeply."""
    fit = gma.load_fit(fixtures / "formats" / "1" / "fit.json").changed(scaled_xi=[0.01, -1, 0.5, 2])
    fit = fit.model_copy(update={"code_digest": code_digest()})
    stress = np.asarray(fit.failure_stress(np.random.default_rng(0).normal(size=(2000, 3))).stress)
    with pytest.warns(UserWarning, match="overstates the simulator's strength"):
        index = fit.failure_index(stress[:, None] * np.eye(3))
    is_unsafe = index.value < 1 / 1.03
    assert 0.01 < is_unsafe.mean() <= index.overstated.mean() < 0.8
    assert np.mean(index.overstated[is_unsafe]) > 0.98


def test_bad_stresses_raise_or_get_a_status(rock):
    with pytest.raises(gma.InputError, match=r"shape \(\.\.\., 3, 3\)"):
        rock.failure_index(np.ones((4, 6)))
    traced = jax.jit(rock.failure_index)(np.array([np.eye(3), np.full((3, 3), np.nan)]))
    assert (traced.status.tolist(), np.isnan(traced.value).tolist()) == ([0, 2], [False, True])


@pytest.mark.long
def test_suggested_tests_keep_to_the_rig_and_go_where_nothing_is_known(rock):
    plan = gma.suggest_tests(rock, 4, max_confinement=100, max_stress=450)
    assert np.all(np.diff([plan.width, *(test.width for test in plan.tests)]) < 0)
    assert all(-test.upper[0] <= 450 and -test.via.min() <= 100 for test in plan.tests)
    assert -plan.tests[0].via.min() > 30
    anything = gma.suggest_tests(rock, 3, kinds=["triaxial", "Brazilian", "direct-tension"])
    assert {test.kind for test in anything.tests} & {"Brazilian", "direct tension"}
    with pytest.raises(gma.InputError, match="more stress than the rig has"):
        gma.suggest_tests(rock, max_stress=10)


def test_the_command_suggests_tests(gma_cli, tmp_path, rock):
    gma.save_fit(rock, "fit.json")
    result = gma_cli("suggest", "--fit", "fit.json", "--max-confinement", 60, "--count", 2, "--out", "next.csv")
    assert "triaxial compression  -60, -60" in result.stdout
    assert len((tmp_path / "next.csv").read_text().splitlines()) == 6
    assert "unknown" in gma_cli("suggest", "--fit", "fit.json", "--kind", "torsion").stderr
    assert gma_cli("suggest").exit_code == 2


def test_an_operator_must_suit_the_fit():
    with pytest.raises(gma.InputError, match="unlike the law 'bonded'"):
        gma.calibrate(TRIAXIAL, material="rock", surrogate=gma.load_surrogate())
    with pytest.raises(gma.InputError, match="trained with strength = 'peak'"):
        gma.calibrate(TRIAXIAL, material="rock", surrogate=gma.load_surrogate(law="bonded"), strength="instability")
