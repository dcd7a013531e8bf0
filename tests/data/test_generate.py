"""Generation: provenance, resuming, protection of results, and clusters."""

import os
import signal

import numpy as np
import pytest

import gma_jax as gma
from gma_jax.files import exclusive

CONFIG = gma.DatasetConfig(latin_hypercube=12, angles=16, chunk_size=4, seed=3)


def interrupt_after_a_chunk(done, total):
    if done:
        raise KeyboardInterrupt


def test_a_data_set_holds_the_simulators_envelopes_and_its_provenance(tmp_path):
    assert gma.generate_dataset(CONFIG, tmp_path / "data.h5")
    data = gma.load_dataset(tmp_path / "data.h5")
    np.testing.assert_array_equal(data.radius, gma.simulate_envelopes(data.xi, 16).radius)
    assert data.provenance["config"]["seed"] == 3
    assert data.provenance["versions"]["numpy"] == np.__version__
    assert [file.name for file in tmp_path.iterdir()] == ["data.h5"]


@pytest.mark.long
def test_a_killed_run_resumes_to_the_same_data(gma_cli, kill_when, tmp_path):
    (tmp_path / "big.toml").write_text("latin_hypercube = 1500\nchunk_size = 10")
    kill_when(lambda: len(list(tmp_path.glob("data.h5.partial/*.h5"))) >= 3, "generate", "big.toml", "--out", "data.h5")
    assert not (tmp_path / "data.h5").exists()
    config, reports = gma.read_config("big.toml", gma.DatasetConfig), []
    gma.generate_dataset(config, "data.h5", progress=lambda done, _: reports.append(done))
    gma.generate_dataset(config.changed(chunk_size=1000), "unbroken.h5")
    assert reports[0] >= 30
    np.testing.assert_array_equal(gma.load_dataset("data.h5").radius, gma.load_dataset("unbroken.h5").radius)


def test_results_of_another_config_are_kept(tmp_path):
    path, other = tmp_path / "data.h5", CONFIG.changed(seed=4)
    with pytest.raises(KeyboardInterrupt):
        gma.generate_dataset(CONFIG, path, progress=interrupt_after_a_chunk)
    for _ in ("half-finished", "finished"):
        with pytest.raises(gma.InputError, match=r"seed was 3 and is now 4.*--overwrite"):
            gma.generate_dataset(other, path)
        gma.generate_dataset(CONFIG, path)
    content = path.read_bytes()
    assert not gma.generate_dataset(CONFIG, path)
    with pytest.raises(KeyboardInterrupt):
        gma.generate_dataset(other, path, overwrite=True, progress=interrupt_after_a_chunk)
    assert path.read_bytes() == content
    reports = []
    gma.generate_dataset(other, path, overwrite=True, progress=lambda done, _: reports.append(done))
    assert reports == [4, 8, 12]
    assert gma.load_dataset(path).provenance["config"]["seed"] == 4


def test_two_writers_are_refused(tmp_path):
    with exclusive(tmp_path / "data.h5"), pytest.raises(gma.InputError, match="Another process"):
        gma.generate_dataset(CONFIG, tmp_path / "data.h5")


def test_a_table_is_found_beside_its_config_and_watched_for_changes(tmp_path):
    table, path = tmp_path / "materials.csv", tmp_path / "data.h5"
    (tmp_path / "config.toml").write_text('table = "materials.csv"\nangles = 8')
    config = gma.read_config(tmp_path / "config.toml", gma.DatasetConfig)
    table.write_text("name,P4,P3,P2,P1\nfirst,0.1,0.5,-0.25,0.05\nsecond,2,0.1,-1,0.02\n")
    gma.generate_dataset(config, path)
    assert gma.load_dataset(path).xi.tolist() == [[0.05, -0.25, 0.5, 0.1], [0.02, -1, 0.1, 2]]
    table.write_text("P1,P2,P3,P4\n0.05,-0.25,0.5,0.1\n")
    with pytest.raises(gma.InputError, match="the table or the law changed"):
        gma.generate_dataset(config, path)
    table.write_text("P1,P2,P3,P4\n0.05,-0.25,0.5,0.1\n0.05,0.25,0.5,0.1\n")
    with pytest.raises(gma.InputError, match=r"line 3.*Make P2 negative"):
        gma.generate_dataset(config, path)


def test_unresolved_paths_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="192 paths found no failure"):
        gma.generate_dataset(CONFIG.changed(solver={"max_steps": 2}), tmp_path / "data.h5")
    assert (gma.load_dataset(tmp_path / "data.h5").status == gma.Status.OUT_OF_STEPS).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid = 3\nangels = 4", "Unknown key 'angels'. Did you mean 'angles'"),
        ("grid = 3\n[solver]\nordr = 4", "Unknown key 'solver.ordr'. Did you mean 'order'"),
        ("grid = 3\nlatin_hypercube = 3", "exactly one"),
        ("grid = true", "true or false"),
        ("grid = 1000", "over the limit"),
        ("grid = 3\n[bounds]\nP1 = [0.1, 0.2]", "exactly P1, P2, P3, P4"),
        ("grid = 3\n[bounds]\nP1 = [1, 2]\nP2 = [1, 2]\nP3 = [1, 2]\nP4 = [1, 2]", "Make P2 negative"),
        ("grid = 3\n[solver]\nintegrator = 'euler'", "stress_step"),
        ("grid = ", "not valid TOML"),
        ("", "is empty"),
    ],
)
def test_bad_configs_are_named(gma_cli, tmp_path, text, message):
    (tmp_path / "config.toml").write_text(text)
    result = gma_cli("generate", "config.toml", "--out", "data.h5")
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_configs_from_windows_are_read(tmp_path, encoding):
    (tmp_path / "config.toml").write_bytes("# Größe\r\ngrid = 3\r\n".encode(encoding))
    assert gma.read_config(tmp_path / "config.toml", gma.DatasetConfig).grid == 3


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_local_data(tmp_path, monkeypatch):
    import dask
    from distributed import Client, LocalCluster

    config, killed = gma.DatasetConfig(latin_hypercube=1200, chunk_size=20), []
    monkeypatch.delenv("JAX_ENABLE_X64", raising=False)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "spawn"}),
        LocalCluster(**options, local_directory=tmp_path) as cluster,
        Client(cluster) as client,
    ):
        processes = list(client.run(os.getpid).values())

        def kill_a_worker(done, total):
            if done and not killed:
                os.kill(processes[0], signal.SIGKILL)
                killed.append(done)

        gma.generate_dataset(
            config, tmp_path / "cluster.h5", scheduler=cluster.scheduler_address, progress=kill_a_worker
        )
    gma.generate_dataset(config, tmp_path / "local.h5")
    remote, local = (gma.load_dataset(tmp_path / name).radius for name in ("cluster.h5", "local.h5"))
    assert killed[0] < 1200
    assert remote.dtype == np.float64
    np.testing.assert_array_equal(remote, local)
