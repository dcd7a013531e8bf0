"""Many cores, accelerators' settings, cluster file systems, damaged caches and users' own settings."""

import errno
import os
import subprocess
import sys
import zlib

import h5py
import jax
import matplotlib
import numpy as np
import pytest

import gma_jax as gma
from gma_jax import compile_cache, runtime
from gma_jax.micromechanics.strength import devices

XI = [0.05, -0.25, 0.5, 0.1]
TINY = {"width": 4, "depth": 1, "basis": 4, "max_steps": 10}


def run_python(code, **variables):
    command = [sys.executable, "-c", f"import jax, gma_jax as gma\n{code}"]
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True)


@pytest.fixture
def cache(tmp_path):
    before = jax.config.values["jax_compilation_cache_dir"]
    jax.config.update("jax_compilation_cache_dir", str(tmp_path))
    yield tmp_path
    jax.config.update("jax_compilation_cache_dir", before)


@pytest.mark.long
def test_one_compilation_serves_six_devices():
    code = f"gma.configure(); print(gma.simulate_envelopes([{XI}] * 100, solver=gma.Solver(order=11)).radius.item(0))"
    done = run_python(code, JAX_NUM_CPU_DEVICES="6", JAX_LOG_COMPILES="1")
    # One program prepares the queue of paths, and one solves them. Neither is compiled again for another device.
    assert done.stderr.count("Finished XLA compilation") == 2
    assert float(done.stdout) == pytest.approx(float(gma.failure_stress(XI, [1, 0, 0]).radius), rel=0.02)


@pytest.mark.parametrize(("paths", "rows"), [(73, 512), (5000, 4096), (300_000, 262_144)])
def test_an_accelerators_batch_follows_the_work(monkeypatch, paths, rows):
    shapes = set()

    def kernel(model, asked):
        shapes.add(asked[0][0])
        return lambda xi, *_: [xi]

    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    monkeypatch.setattr(devices, "_kernel", kernel)
    (result,) = devices.solve_on_devices(None, [np.arange(paths)])
    assert shapes == {rows}
    np.testing.assert_array_equal(result, np.arange(paths))


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 128),
        ({"cpu.max": "max 100000"}, 128),
        ({"cpu.max": "250000 100000"}, 3),
        ({"jobs/cpu.max": "400000 100000", "jobs/mine/cpu.max": "max 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 128),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(128), raising=False)
    for name, text in (
        {f"sys/fs/cgroup/{n}": t for n, t in files.items()} | {"proc/self/cgroup": "0::/jobs/mine"}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert runtime.available_cores(tmp_path) == cores


@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
def test_a_file_system_without_locks(tmp_path, monkeypatch, number):
    def refuse(*_):
        raise OSError(number, "No locks available")

    def open_unlocked(*arguments, locking=True, real=h5py.File):
        return refuse() if locking else real(*arguments, locking=False)

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(h5py, "File", open_unlocked)
    with pytest.warns(UserWarning, match="no locking"):
        gma.generate_dataset(gma.DatasetConfig(latin_hypercube=2, angles=8), tmp_path / "data.h5")
    assert len(gma.load_dataset(tmp_path / "data.h5")) == 2
    assert gma.load_surrogate().config.architecture == "convex"


def test_a_truncated_cache_entry_mends_itself(tmp_path):
    def compile_something():
        return run_python(
            "gma.configure(); jax.jit(jax.numpy.cos)(1.0)", JAX_COMPILATION_CACHE_DIR=str(tmp_path)
        ).stderr

    compile_something()
    (entry,) = tmp_path.glob("*cos*-cache")
    size = entry.stat().st_size
    entry.write_bytes(entry.read_bytes()[: size // 2])
    assert "Error reading" not in compile_something()
    assert entry.stat().st_size > 0.9 * size


def test_only_damaged_entries_are_removed(cache):
    whole = zlib.compress(bytes(range(256)))
    for _ in range(2):
        for name, content in {"whole-cache": whole, "cut-cache": whole[:-9], "empty-cache": b"", "notes": b""}.items():
            (cache / name).write_bytes(content)
        compile_cache.remove_damaged_entries()
        assert sorted(file.name for file in cache.iterdir()) == ["checked", "notes", "whole-cache"]


def test_a_damaged_trace_is_built_again(cache):
    assert [compile_cache.remembered("key", lambda text=text: text) for text in (b"first", b"second")] == [b"first"] * 2
    (stored,) = cache.iterdir()
    stored.write_bytes(stored.read_bytes()[:-1])
    assert compile_cache.remembered("key", lambda: b"third") == b"third"


def test_a_late_configure_says_so_and_keeps_the_users_setting():
    code = "import gma_jax.runtime as r; r.available_cores = lambda: 8; jax.devices(); gma.configure()\n"
    code += "print(jax.config.jax_persistent_cache_min_compile_time_secs)"
    done = run_python(code, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="5")
    assert "use 1 of 8 cores" in done.stderr
    assert float(done.stdout) == 5


def test_figures_need_no_latex(gma_cli, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with matplotlib.rc_context({"text.usetex": True}):
        result = gma_cli("calibrate", "--example", "--effort", 0.05, "--out", "out")
        assert gma_cli("path").exit_code == 0
        assert matplotlib.rcParams["text.usetex"]
    assert "Mohr-Coulomb" in result.stdout
    assert (tmp_path / "out" / "fit.png").stat().st_size > 10_000


@pytest.mark.long
def test_sizes_beyond_the_work_are_clamped(simulated):
    data = simulated(20)
    huge, whole = (
        gma.train(data, gma.TrainingConfig(**TINY, batch_size=size, report_every=10**12)) for size in (10**7, 0)
    )
    assert [entry["step"] for entry in huge.provenance["history"]] == [0, 10]
    np.testing.assert_allclose(gma.prediction_errors(huge, data), gma.prediction_errors(whole, data), rtol=1e-6)


def test_info_reads_only_the_description(gma_cli, simulated, monkeypatch):
    gma.save_dataset(simulated(4).masked((0.5, 0.5)), "data.h5")
    for method in ("__getitem__", "__array__"):
        monkeypatch.setattr(h5py.Dataset, method, lambda *_, **__: pytest.fail("An array was loaded"))
    assert "Points     288" in gma_cli("info", "data.h5").stdout
