"""Acquisition and the loop."""

import dataclasses

import jax
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.active import acquisition
from gma_jax.active.acquisition import choose_batch, diverse_scores, normalised_variance, top_scores
from gma_jax.surrogate import descent
from gma_jax.surrogate.training import untrained

SPACE = gma.Space.from_bounds({"a": (1, 3), "b": (0.1, 10), "fixed": (5, 5)}, log=["b"])
SMALL = {"max_steps": 20, "report_every": 20, "width": 8, "depth": 1, "basis": 8}
CONFIG = gma.LearningConfig(initial=3, batch=3, budget=12, candidates=50, training=SMALL)


def ellipse(xi):
    t = np.arange(1, 6 + int(xi[0])) * xi[1]
    return np.stack([xi[0] * np.cos(t), xi[1] ** 0.2 * np.sin(t)], axis=-1)


def test_the_papers_settings():
    config = gma.LearningConfig(strategy="paper")
    assert (config.initial, config.batch, config.budget, config.candidates, config.tau) == (10, 10, 640, 1000, 0.5)
    training = config.training
    assert (training.architecture, training.ensemble, training.batch_size, training.stop_below) == ("paper", 3, 0, 5e-4)


def test_the_papers_scores():
    assert normalised_variance(np.array([1.0, 2, 3])[:, None, None] * np.ones((3, 1, 5))) == pytest.approx([1 / 4])
    uncertainty, novelty = np.array([10.0, 0, 6, 1]), np.array([0, 0.2, 0.12, 0.1])
    assert top_scores(uncertainty, novelty, 4, 0.5).tolist() == [2, 0, 1, 3]
    assert top_scores(uncertainty, novelty, 1, 1.0).tolist() == [0]


def test_a_diverse_batch_does_not_pick_neighbours():
    positions, uncertainty = np.array([[1.01], [1.0], [-0.9]]), np.array([1, 0.99, 0.3])
    assert sorted(top_scores(uncertainty, np.abs(positions[:, 0]), 2, 0.5)) == [0, 1]
    assert sorted(diverse_scores(uncertainty, np.abs(positions[:, 0]), positions, 2, 0.5)) == [0, 2]


@pytest.mark.parametrize("declared", [True, False])
def test_scaled_copies_are_avoided_only_if_the_law_is_declared(simulated, declared):
    data = simulated(5)
    space = dataclasses.replace(data.space, lengths=data.space.lengths if declared else ())
    surrogate = untrained(dataclasses.replace(data, space=space), gma.LearningConfig().training)
    taken, candidates = (
        np.array([[0.01, -0.02, 0.5, 0.01]]),
        np.array([[0.1, -0.2, 0.5, 0.1], [0.012, -0.02, 0.5, 0.01]]),
    )
    chosen = choose_batch(space, surrogate, candidates, taken, 1, gma.LearningConfig())
    assert chosen.tolist() == [candidates[int(declared)].tolist()]


@pytest.mark.parametrize("strategy", ["paper", "diverse"])
@pytest.mark.parametrize("novelty", ["parameters", "latent"])
@pytest.mark.long
def test_degenerate_rounds_still_give_distinct_samples(strategy, novelty):
    config, xi = gma.LearningConfig(strategy=strategy, novelty=novelty), SPACE.latin_hypercube(8)
    surrogate = untrained(gma.Dataset.from_clouds(SPACE, xi[:1], [ellipse(xi[0])]), config.training)
    clones = dataclasses.replace(surrogate, weights=jax.tree.map(lambda w: w[np.zeros(3, int)], surrogate.weights))
    with np.errstate(all="raise", under="ignore"):
        chosen = choose_batch(SPACE, clones, np.repeat(xi, 4, axis=0), xi[:1], 7, config)
    assert sorted(chosen.tolist()) == sorted(xi[1:].tolist())
    with pytest.raises(gma.InputError, match="only 7 distinct ones were found"):
        choose_batch(SPACE, clones, xi, xi[:1], 8, config)


@pytest.mark.long
def test_the_papers_loop_keeps_its_first_scalers():
    config = gma.LearningConfig(strategy="paper", initial=1, batch=2, budget=5, warm_start=False, training=SMALL)
    result = gma.learn(ellipse, SPACE, config)
    assert [row["samples"] for row in result.curve] == [1, 3, 5]
    assert result.surrogate.encoding.stress == pytest.approx(np.abs(result.dataset.cloud(0)).max())
    assert np.isfinite(gma.predict(result.surrogate, result.dataset.xi).radius).all()


def test_interruptions_lose_no_label_and_buy_none_twice(tmp_path):
    calls, bought = [], []

    def interrupted(xi):
        calls.append(xi)
        if len(calls) % 5 == 0:
            raise KeyboardInterrupt
        bought.append(xi)
        return ellipse(xi)

    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            gma.learn(interrupted, SPACE, CONFIG, checkpoint=tmp_path / "state.h5")
    resumed, unbroken = (
        gma.learn(interrupted, SPACE, CONFIG, checkpoint=tmp_path / "state.h5"),
        gma.learn(ellipse, SPACE, CONFIG),
    )
    np.testing.assert_array_equal(bought, unbroken.dataset.xi)
    np.testing.assert_array_equal(resumed.dataset.radius, unbroken.dataset.radius)
    jax.tree.map(np.testing.assert_array_equal, resumed.surrogate.weights, unbroken.surrogate.weights)
    with pytest.raises(gma.InputError, match=r"tau was 0\.5"):
        gma.learn(ellipse, SPACE, CONFIG.changed(tau=0.1), checkpoint=tmp_path / "state.h5")


def test_failed_calls_are_recorded_and_skipped():
    def unreliable(xi):
        if xi[0] > 2.5:
            raise RuntimeError("diverged")
        return ellipse(xi) * (np.nan if xi[0] < 1.2 else 1)

    with pytest.warns(UserWarning, match="skipped"):
        result = gma.learn(unreliable, SPACE, CONFIG)
    assert len(result.dataset) == 12
    assert np.all((result.dataset.xi[:, 0] >= 1.2) & (result.dataset.xi[:, 0] <= 2.5))
    assert {error.split(":")[0] for _, error in result.failures} == {"RuntimeError", "InputError"}
    with pytest.warns(UserWarning, match="skipped"), pytest.raises(gma.InputError, match="50 times in a row"):
        gma.learn(lambda xi: 1 / 0, SPACE, CONFIG)


@pytest.mark.long
def test_a_growing_data_set_is_traced_once(monkeypatch):
    traces = []
    for module, name in ((descent, "envelope_losses"), (acquisition, "member_radii")):
        original = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *values, f=original: traces.append(f) or f(*values))
    counts = {}
    config = CONFIG.changed(budget=45, training=SMALL | {"width": 9})
    gma.learn(ellipse, SPACE, config, progress=lambda done, _: counts.update({done: len(traces)}))
    assert 0 < counts[6] == counts[45]


@pytest.mark.long
def test_the_default_loop_beats_a_latin_hypercube(simulated):
    config, reference = gma.LearningConfig(budget=60, training={"max_steps": 500}), simulated(500, 99)
    learned = gma.learn(*gma.simulator_oracle(), config, reference=reference)
    plain = gma.train(simulated(60), config.training.changed(max_steps=3000))
    assert learned.curve[-1]["mean_relmse"] < min(gma.prediction_errors(plain, reference).mean(), 1e-3)


def test_a_code_for_a_missing_result_is_no_failure_point(tmp_path):
    (tmp_path / "results.csv").write_text("a,sigma11,sigma22\n1,-12,0\n1,-11,-11\n2,-999,-999\n")
    with pytest.raises(gma.InputError, match="line 4: a stress is a code"):
        gma.read_results([tmp_path / "results.csv"], gma.Space.from_bounds({"a": (0, 3)}))
