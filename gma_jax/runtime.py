"""How JAX is set up and called. Importing the package never changes a process-wide setting."""

import math
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import jax
import numpy as np

from gma_jax.compile_cache import remove_damaged_entries, use_private_cache

Result = TypeVar("Result")
# XLA leaves AVX-512 unused unless asked, and only an outermost jit can ask. Other backends ignore the option.
COMPILER_OPTIONS = {"xla_cpu_prefer_vector_width": 512}
# For programs of many small operations, which the older code generator compiles in half the time.
SMALL_PROGRAM = COMPILER_OPTIONS | {"xla_cpu_use_fusion_emitters": False}
# For programs that run for less time than optimising them would take.
QUICK_COMPILE = SMALL_PROGRAM | {"xla_backend_optimization_level": 0}
_LEAST_COMPILE_TIME, _JAX_DEFAULT_SECONDS = "jax_persistent_cache_min_compile_time_secs", 1.0


def configure(cache: bool = True) -> None:
    """Switch float64 on, make each core a CPU device, and keep compiled code between runs.

    Call it before any JAX computation. Choices already made through JAX's settings or environment variables are kept.

    Args:
        cache: If False, compiled code is neither kept nor read.
    """
    jax.config.update("jax_enable_x64", True)
    _use_every_core()
    if not cache:
        jax.config.update("jax_enable_compilation_cache", False)
    elif not jax.config.values["jax_compilation_cache_dir"]:
        use_private_cache()
    remove_damaged_entries()
    if _LEAST_COMPILE_TIME.upper() not in os.environ and jax.config.values[_LEAST_COMPILE_TIME] == _JAX_DEFAULT_SECONDS:
        jax.config.update(_LEAST_COMPILE_TIME, 0.0)


def device_name() -> str:
    """What JAX computes on, in words."""
    devices = jax.local_devices()
    if devices[0].platform == "cpu":
        return f"the CPU ({len(devices)} core{'s' * (len(devices) > 1)})"
    return f"{len(devices)} × {devices[0].device_kind} ({devices[0].platform.upper()})"


def in_blocks(function: Callable[[np.ndarray], Sequence[Any]], rows: np.ndarray, size: int) -> list[np.ndarray]:
    """A compiled function of any number of rows. It sees blocks of one size, so that it is compiled once."""
    blocks = np.pad(rows, ((0, -len(rows) % size), (0, 0)), mode="edge").reshape(-1, size, rows.shape[1])
    # All blocks are queued before any is awaited, so that the device does not idle between them.
    results = jax.device_get([function(block) for block in blocks])
    return [np.concatenate(parts)[: len(rows)] for parts in zip(*results, strict=True)]


def in_background(call: Callable[[], Result]) -> Future[Result]:
    """Start a call in a thread of its own."""

    def run() -> Result:
        # The caller's precision may be a setting of its own thread alone.
        with jax.enable_x64(True):
            return call()

    thread = ThreadPoolExecutor(1)
    started = thread.submit(run)
    thread.shutdown(wait=False)
    return started


def available_cores(root: Path = Path("/")) -> int:
    """The cores that this process may use. A batch system or a container may allow fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *map(math.ceil, _cpu_quotas(root))])


def _use_every_core() -> None:
    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if chosen or jax.config.values["jax_num_cpu_devices"] >= 0:
        return
    try:
        jax.config.update("jax_num_cpu_devices", cores := available_cores())
    except RuntimeError:
        if jax.default_backend() == "cpu" and jax.local_device_count() < cores:
            warnings.warn(
                f"JAX has already started, so simulations use {jax.local_device_count()} of {cores} cores. "
                "Call configure() before any JAX computation.",
                stacklevel=3,
            )


def _cpu_quotas(root: Path) -> Iterator[float]:
    """In cores, of this process's Linux control groups and their parents, in either version of the interface."""
    groups = {Path("/")}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            group = Path(line.split(":", 2)[-1])
            groups |= {group, *group.parents}
    for group in groups:
        for top, names in (("", ["cpu.max"]), ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])):
            folder = root / "sys/fs/cgroup" / top / group.as_posix().lstrip("/")
            # No limit is written as "max" or -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                if quota > 0:
                    yield quota / period
