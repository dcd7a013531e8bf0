"""Whatever is stored, cached or sent to a worker knows the law and the code that made it."""

import dataclasses
import json
import os
import pickle
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import gma_jax as gma
from gma_jax.active.simulated import SimulatedLearningConfig

XI = [0.05, -0.25, 0.5, 0.1]
POINTS = [[-30, 0], [-36, -9], [-38, -19], [-35, -35], [-18, 1.8], [0, 3], [3, 3]]
pytestmark = pytest.mark.long
LAW = """
import jax.numpy as jnp
import gma_jax as gma

def update(xi, history, normal, slip):
    p1, p2, p3, p4, n = xi
    return gma.PAPER_LAW.update(jnp.stack([p1, p2, p3, p4 * n]), history, normal, slip)

LAW = gma.ContactLaw("mine", [*gma.PAPER_LAW.parameters, ("n", 0.5, 2)], gma.PAPER_LAW.initial_history, update, False)
"""
SOLVER = gma.Solver(order=11)
FIXED = {"P3": 0.3, "P1/|P2|": 0.1, "P4/|P2|": 0.3, "n": 2}
DATA = gma.DatasetConfig(latin_hypercube=4, angles=8, chunk_size=2, solver=SOLVER)
TINY = {"width": 4, "depth": 1, "basis": 4, "max_steps": 10}
BUILT_IN_EDIT = ("micromechanics/laws/paper.py", "= xi\n", "= xi * jnp.array([2, 1, 1, 1])\n")


@pytest.fixture(scope="module")
def laws(tmp_path_factory):
    """A law's file, and an edit that leaves the middle of its bounds as it was."""
    folder = tmp_path_factory.mktemp("laws")
    (folder / "first.py").write_text(LAW)
    (folder / "edited.py").write_text(LAW.replace("p4 * n", "p4 / n"))
    return f"{folder}/first.py:LAW", f"{folder}/edited.py:LAW"


@pytest.fixture
def package(root, tmp_path):
    """A copy of the package, and a function that runs a program on it with a cache of its own."""
    shutil.copytree(root / "gma_jax", tmp_path / "copy" / "gma_jax", ignore=shutil.ignore_patterns("__pycache__"))
    variables = {"PYTHONPATH": str(tmp_path / "copy"), "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}

    def run(code):
        command = [sys.executable, "-B", "-c", f"import gma_jax as gma; gma.configure()\n{code}"]
        done = subprocess.run(command, env=os.environ | variables, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    return tmp_path / "copy" / "gma_jax", run


def edit(folder, name, old, new):
    text = (folder / name).read_text(encoding="utf-8")
    assert old in text
    (folder / name).write_text(text.replace(old, new), encoding="utf-8")


def as_first_release(path):
    with h5py.File(path, "r+") as file:
        description = json.loads(file.attrs["description"])
        description.get("provenance", description).pop("origin")
        file.attrs["description"] = json.dumps(description)


def stop_after_a_chunk(done, total):
    if done:
        raise KeyboardInterrupt


def test_a_law_is_its_file_as_it_is_now(tmp_path, monkeypatch):
    def shear(folder, text):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        Path("law.py").write_text(text)
        return float(gma.intact_state("law.py:LAW").law.update(np.array([1, -1, 1, 1, 2.0]), (0, 0, 0), 0.0, 1.0)[1])

    edited = LAW.replace("p4 * n", "p4 / n")
    found = [shear("a", LAW), shear("b", edited), shear("b", LAW)]
    assert found == pytest.approx(np.exp([-0.5, -2, -0.5]))
    assert gma.intact_state("law.py:LAW").law is gma.intact_state("law.py:LAW").law


@pytest.mark.parametrize("first_release", [False, True])
def test_a_data_set_and_its_chunks_notice_an_edited_law(laws, tmp_path, first_release):
    path, (config, edited) = tmp_path / "data.h5", (DATA.changed(law=law) for law in laws)
    with pytest.raises(KeyboardInterrupt):
        gma.generate_dataset(config, path, progress=stop_after_a_chunk)
    for stored, written in ((tmp_path / "data.h5.partial" / "0+2.h5", True), (path, False)):
        if first_release:
            as_first_release(stored)
        with pytest.raises(gma.InputError, match=r"(another version of the law|the law or the simulator).*--overwrite"):
            gma.generate_dataset(edited, path)
        reports = []
        assert gma.generate_dataset(config, path, progress=lambda done, _, seen=reports: seen.append(done)) == written
        assert reports == ([2, 4] if written else [])


def test_learning_notices_another_law_or_tangent(laws, tmp_path):
    def learn(**settings):
        oracle, space = gma.simulator_oracle(gma.Simulation(angles=8, solver=SOLVER, **settings))
        config = gma.LearningConfig(initial=3, budget=3, training=TINY)
        return gma.learn(oracle, space, config, checkpoint=tmp_path / "state.h5")

    assert learn(law=laws[0]).surrogate.origin["law"] == "mine"
    for settings in ({"law": laws[1]}, {"law": laws[0], "tangent": "consistent"}):
        with pytest.raises(gma.InputError, match="--overwrite"):
            learn(**settings)


def test_a_fit_notices_an_edited_law(laws, gma_cli):
    fit = gma.calibrate(POINTS, laws[0], fixed=FIXED, effort=0.05)
    gma.save_fit(fit, "fit.json")
    assert "another version of the law" in gma_cli("envelope", "--fit", "fit.json", "--law", laws[1]).stderr
    older = fit.changed(law_digest=None, code_digest=None)
    with pytest.warns(UserWarning, match="has changed since this fit"):
        older.contact_law(laws[1])
    gma.save_fit(older, "older.json")
    assert "Warning" not in gma_cli("envelope", "--fit", "older.json", "--law", laws[0]).stderr


def test_a_curve_says_why_it_differs_from_its_fit(gma_cli, fixtures):
    assert "rate form" in gma_cli("path", "--fit", fixtures / "formats" / "1" / "fit.json").stderr


def test_a_surrogate_is_for_its_own_law(gma_cli, tmp_path):
    (tmp_path / "law.py").write_text(
        "import dataclasses, gma_jax\nLAW = dataclasses.replace(gma_jax.PAPER_LAW, name='mine')"
    )
    result = gma_cli("envelope", "--surrogate", "--law", "law.py:LAW", "--youngs-modulus", 1000)
    assert (result.exit_code, "trained on the law 'paper', not 'mine'" in result.stderr) == (2, True)
    with pytest.raises(gma.InputError, match="trained on the law 'paper'"):
        gma.calibrate(POINTS, "law.py:LAW", surrogate=gma.load_surrogate(), method="paper")


def test_a_training_does_not_resume_from_other_first_weights(simulated, tmp_path):
    data, config = simulated(4), gma.TrainingConfig(**TINY)
    start = gma.train(data, config, checkpoint=tmp_path / "state.h5")
    with pytest.raises(gma.InputError, match="other weights"):
        gma.train(data, config, start=start, checkpoint=tmp_path / "state.h5")


def test_source_that_changes_under_a_running_program_leaves_no_stale_trace(package):
    folder, run = package
    strength = f"print(round(float(gma.failure_stress({XI}, [1, 1, 1], solver=gma.Solver(order=11)).stress[0]), 4))"
    name, old, new = BUILT_IN_EDIT
    pull = f"import pathlib; file = pathlib.Path({str(folder / name)!r})\n"
    pull += f"file.write_text(file.read_text().replace({old!r}, {new!r}))"
    assert float(run(f"gma.failure_stress\n{pull}\n{strength}")) == round(0.05 / 3 / np.e, 4)
    assert float(run(strength)) == round(0.1 / 3 / np.e, 4)


def test_an_upgrade_resumes_only_if_it_gives_the_same_results(package, tmp_path):
    folder, run = package
    with pytest.raises(KeyboardInterrupt):
        gma.generate_dataset(DATA, tmp_path / "data.h5", progress=stop_after_a_chunk)
    resume = f"gma.generate_dataset(gma.DatasetConfig(**{DATA.model_dump()}), 'data.h5', progress=print)"
    edit(
        folder, "micromechanics/strength/kernel.py", "* queue.paths.unit[:, None]", "* queue.paths.unit[:, None] * 1.01"
    )
    assert "differ by up to 1.0%" in run(resume)
    edit(folder, "micromechanics/strength/kernel.py", "* 1.01", "* 1")
    assert run(resume) == "2 4\n4 4\n"


@pytest.fixture
def cluster(tmp_path):
    import dask
    from distributed import LocalCluster

    with dask.config.set({"distributed.worker.multiprocessing-method": "spawn"}):
        options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=1, local_directory=tmp_path, **options) as local:
            yield local


def test_a_worker_with_another_built_in_law_is_refused(cluster, tmp_path):
    def change_law():
        from gma_jax.micromechanics.laws.registry import BUILT_IN_LAWS

        law = BUILT_IN_LAWS["paper"]
        BUILT_IN_LAWS["paper"] = dataclasses.replace(law, update=lambda xi, *rest: law.update(2 * xi, *rest))

    with cluster.get_client() as client:
        client.run(change_law)
    with pytest.raises(gma.InputError, match="A worker has another version"):
        gma.generate_dataset(DATA, tmp_path / "data.h5", scheduler=cluster.scheduler_address)


def test_the_loss_of_the_last_worker_is_announced(cluster):
    import time

    from gma_jax.data.cluster import map_on_cluster

    def lose_and_replace_the_worker(seen):
        results = map_on_cluster(abs, {"only": -1}, cluster.scheduler_address)
        assert next(results) == ("only", 1)
        cluster.scale(0)
        deadline = time.monotonic() + 60
        while not seen.list and time.monotonic() < deadline:
            time.sleep(0.05)
        results.close()

    with pytest.warns(UserWarning, match="lost its last worker") as seen:
        lose_and_replace_the_worker(seen)


def test_a_scheduler_that_does_not_answer_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("gma_jax.data.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(gma.InputError, match="No Dask scheduler answers"):
            gma.generate_dataset(DATA, tmp_path / "data.h5", scheduler=f"127.0.0.1:{unused.getsockname()[1]}")


@pytest.mark.parametrize(
    ("kind", "first", "changes"),
    [
        (gma.TrainingConfig, {}, {"architecture": "paper"}),
        (gma.TrainingConfig, {"width": 48}, {"architecture": "paper"}),
        (gma.TrainingConfig, {"architecture": "paper", "seed": 2}, {"architecture": "convex"}),
        (gma.LearningConfig, {}, {"strategy": "paper"}),
        (gma.LearningConfig, {"training": {"max_steps": 1000}}, {"strategy": "paper"}),
        (SimulatedLearningConfig, {"strategy": "paper", "simulation": {"angles": 8}}, {"strategy": "diverse"}),
    ],
)
def test_changed_settings_are_those_built_directly(kind, first, changes):
    copy = pickle.loads(pickle.dumps(kind(**first).changed()))
    assert copy == kind(**first)
    assert copy.changed(**changes) == kind(**first | changes)


def test_a_nested_config_may_be_an_object():
    config = gma.LearningConfig(training=gma.TrainingConfig(architecture="paper"))
    assert config == gma.LearningConfig(training={"architecture": "paper"})
    assert gma.LearningConfig(training=config.training) == config
    assert config.training.changed(seed=1).max_steps == 10_000


def test_pickling_changes_nothing():
    assert pickle.loads(pickle.dumps(gma.PAPER_LAW)) is gma.PAPER_LAW
    assert gma.simulator_oracle(law=dataclasses.replace(gma.PAPER_LAW))[1] == gma.simulator_oracle()[1]
    error = pickle.loads(pickle.dumps(gma.DivergedError("Too fast", gma.load_surrogate())))
    assert (str(error), error.surrogate.config) == ("Too fast", gma.load_surrogate().config)

    state = gma.update_point(XI, gma.intact_state(), 0.01 * np.eye(3))[2]
    results = [state, gma.failure_stress(XI, [1, 0, 0]), gma.predict(gma.load_surrogate(), XI)]
    relay = "import pickle, sys; sys.stdout.buffer.write(pickle.dumps(pickle.load(sys.stdin.buffer)))"
    variables = os.environ | {"JAX_ENABLE_X64": "0"}
    sent = subprocess.run(
        [sys.executable, "-c", relay], input=pickle.dumps(results), env=variables, capture_output=True
    )
    back = pickle.loads(sent.stdout)
    np.testing.assert_array_equal(back[0].history, state.history)
    for result, original in zip(back[1:], results[1:], strict=True):
        np.testing.assert_array_equal(result.radius, original.radius)
