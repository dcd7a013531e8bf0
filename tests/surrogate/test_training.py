"""Training, its stopping rules and its checkpoints."""

import dataclasses

import jax
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.surrogate.losses import relmse

PAPER = gma.TrainingConfig(architecture="paper", max_steps=1000, batch_size=32, learning_rate=1e-2, report_every=100)
CONVEX = gma.TrainingConfig(max_steps=1500, batch_size=32)


@pytest.fixture(scope="module")
def data(simulated):
    return simulated(300)


@pytest.fixture(scope="module")
def penalised(data):
    return gma.train(data, PAPER)


def test_the_papers_defaults(penalised):
    config = gma.TrainingConfig(architecture="paper")
    assert (config.learning_rate, config.batch_size, config.stop_below, config.curvature_weight) == (
        1e-3,
        512,
        5e-4,
        10,
    )
    branch, trunk = (inputs * 32 + 32 + 32 * 32 + 32 + 32 * 20 + 20 for inputs in (4, 2))
    leaves = jax.tree.leaves(penalised.weights)
    assert sum(leaf.size for leaf in leaves) == branch + trunk + 1
    assert {leaf.dtype for leaf in leaves} == {np.dtype("float64")}


def test_relmse_skips_absent_points():
    assert relmse(np.array([2.0, 9.0, 4.0]), np.array([3.0, 0.0, 4.0])) == pytest.approx(1 / 25)


def test_scalers_see_the_training_data_only(data, penalised):
    training = gma.training_split(data, PAPER)[0]
    features = penalised.encoding.features(training.xi)
    np.testing.assert_allclose([features.min(axis=0), features.max(axis=0)], [[-1] * 4, [1] * 4])
    assert penalised.encoding.stress == pytest.approx(max(np.abs(training.cloud(row)).max() for row in range(240)))


@pytest.mark.parametrize("method", ["fd", "ad"])
@pytest.mark.long
def test_the_penalty_straightens_a_dented_envelope(method):
    space, t = gma.Space.from_bounds({"size": (1, 2)}), 2 * np.pi * np.arange(144) / 144
    xi = space.latin_hypercube(10)
    dented = gma.Dataset(space, xi, t, xi * (1 + 0.3 * np.cos(2 * t)))
    config = PAPER.changed(curvature_method=method, stop_below=0, batch_size=0, test_share=0)
    plain, convexified = (gma.train(dented, config.changed(curvature_weight=weight)) for weight in (0, 10))
    assert np.mean(gma.predict_curvature(plain, xi) < 0) > 0.1
    assert np.mean(gma.predict_curvature(convexified, xi) < 0) < 0.02
    assert gma.prediction_errors(convexified, dented).mean() < 1e-2


@pytest.mark.long
def test_the_convex_model_learns_from_unsorted_clouds_on_no_grid(paper_space, simulated):
    random, xi = np.random.default_rng(0), paper_space.latin_hypercube(200, 5)
    clouds = [gma.simulate_envelopes(row, random.uniform(-9, 9, random.integers(3, 20))).points for row in xi]
    surrogate = gma.train(gma.Dataset.from_clouds(paper_space, xi, clouds), CONVEX.changed(test_share=0))
    assert np.median(gma.prediction_errors(surrogate, simulated(100, 6))) < 3e-4


@pytest.mark.long
def test_an_ensemble_gives_a_mean_in_gauge_and_a_spread(data):
    surrogate = gma.train(data, CONVEX.changed(ensemble=3, max_steps=250))
    one = dataclasses.replace(surrogate, weights=None)
    members = [
        dataclasses.replace(one, weights=jax.tree.map(lambda w, k=k: w[[k]], surrogate.weights)) for k in range(3)
    ]
    radii = np.array([gma.predict(member, data.xi[0]).radius for member in members])
    prediction = gma.predict(surrogate, data.xi[0])
    np.testing.assert_allclose(prediction.radius, 3 / (1 / radii).sum(axis=0))
    np.testing.assert_allclose(prediction.spread, radii.std(axis=0, ddof=1))
    assert np.all(prediction.spread > 0)


def test_training_stops_at_its_rule_or_its_cap(data):
    capped, stopped = (gma.train(data, PAPER.changed(**change)) for change in ({"max_steps": 123}, {"stop_below": 0.1}))
    assert (capped.provenance["outcome"], capped.provenance["history"][-1]["step"]) == ("reached the step cap", 123)
    assert stopped.provenance["outcome"] == "reached the stopping rule"
    assert stopped.provenance["history"][-1]["step"] < 1000
    assert stopped.provenance["history"][-1]["train_relmse"] < 0.15


def test_an_interrupted_training_resumes_to_the_same_weights(data, penalised, tmp_path):
    def interrupt(done, total):
        if done >= 300:
            raise KeyboardInterrupt

    checkpoint, reports = tmp_path / "state.h5", []
    with pytest.raises(KeyboardInterrupt):
        gma.train(data, PAPER, checkpoint=checkpoint, progress=interrupt)
    with pytest.raises(gma.InputError, match="seed was 0 and is now 1"):
        gma.train(data, PAPER.changed(seed=1), checkpoint=checkpoint)
    resumed = gma.train(data, PAPER, checkpoint=checkpoint, progress=lambda done, _: reports.append(done))
    assert reports[0] > 0
    jax.tree.map(np.testing.assert_array_equal, resumed.weights, penalised.weights)


@pytest.mark.long
def test_divergence_stops_and_keeps_the_last_good_state(data):
    with pytest.raises(gma.DivergedError, match="Lower learning_rate") as caught:
        gma.train(data, CONVEX.changed(learning_rate=1e4))
    assert np.isfinite(gma.predict(caught.value.surrogate, data.xi[0]).radius).all()
    assert caught.value.surrogate.provenance["outcome"] == "diverged"


def test_a_file_holds_all_that_prediction_needs(data, penalised, tmp_path):
    gma.save_surrogate(penalised, tmp_path / "model.h5")
    loaded = gma.load_surrogate(tmp_path / "model.h5")
    np.testing.assert_array_equal(gma.predict(loaded, data.xi).radius, gma.predict(penalised, data.xi).radius)
    assert (loaded.config, loaded.encoding, loaded.provenance) == (PAPER, penalised.encoding, penalised.provenance)


def test_unusable_data_are_named(data):
    with pytest.raises(gma.InputError, match="empty"):
        gma.train(data.take([]))
    with pytest.raises(gma.InputError, match=r"\[0\] has no points"):
        gma.train(dataclasses.replace(data, radius=data.radius * np.nan))
    with pytest.raises(gma.InputError, match="outside the data set's space"):
        gma.train(dataclasses.replace(data, xi=data.xi * 10))
