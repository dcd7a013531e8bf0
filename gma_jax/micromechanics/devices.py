"""Solving concrete paths on every local device, with one compiled kernel for any batch size."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from queue import SimpleQueue
from threading import Lock
from typing import Any

import jax
import numpy as np

from gma_jax.micromechanics.kernel import solve_paths
from gma_jax.micromechanics.laws.registry import BUILT_IN_LAWS
from gma_jax.micromechanics.path import Model
from gma_jax.runtime import WIDE_VECTORS, remembered

_CPU_CHUNK, _ACCELERATOR_CHUNK = 4096, 2**18
# Fewer paths than this do not repay a device of their own.
_LEAST_CHUNK = 256
_building = Lock()


def solve_on_devices(model: Model, rows: list[np.ndarray]) -> list[np.ndarray]:
    """The fields of ``Failure``, for rows of xi, direction and corners. Chunks are padded to one size."""
    devices, count = jax.local_devices(), len(rows[0])
    capacity = _CPU_CHUNK if devices[0].platform == "cpu" else _ACCELERATOR_CHUNK
    chunks = max(math.ceil(count / capacity), min(len(devices), count // _LEAST_CHUNK))
    chunks += -chunks % min(chunks, len(devices))
    edges = np.linspace(0, count, chunks + 1).astype(np.int64)
    idle: SimpleQueue[Any] = SimpleQueue()
    for device in devices[:chunks]:
        idle.put(device)

    def solve_chunk(start: np.int64, stop: np.int64) -> list[np.ndarray]:
        padded = [array[np.minimum(np.arange(start, start + capacity), stop - 1)] for array in rows]
        device = idle.get()
        try:
            # The caller's precision may be a setting of its own thread alone.
            with jax.enable_x64(True):
                with _building:
                    kernel = _kernel(model, tuple(array.shape for array in padded))
                return [
                    np.asarray(field)[: stop - start] for field in kernel(*jax.device_put(padded, device), stop - start)
                ]
        finally:
            idle.put(device)

    # Even one chunk gets a thread, which is outside any trace that the caller is in.
    with ThreadPoolExecutor(min(len(devices), chunks)) as threads:
        parts = list(threads.map(solve_chunk, edges[:-1], edges[1:]))
    return [np.concatenate(fields) for fields in zip(*parts, strict=True)]


@cache
def _kernel(model: Model, shapes: tuple[tuple[int, ...], ...]) -> Callable[..., Any]:
    """JAX's own cache spares compiling but not tracing, which takes a second. A built-in law's trace is kept too."""

    def solve(*arrays: Any) -> tuple[Any, ...]:
        return tuple(solve_paths(model, *arrays))

    def trace() -> bytes:
        arguments = [*(jax.ShapeDtypeStruct(shape, np.float64) for shape in shapes), np.int64(0)]
        return bytes(jax.export.export(jax.jit(solve))(*arguments).serialize())

    if model.law not in BUILT_IN_LAWS.values():
        return jax.jit(solve, compiler_options=WIDE_VECTORS)
    source = [file.read_bytes() for file in sorted(Path(__file__).parent.rglob("*.py"))]
    key = (source, jax.__version__, jax.default_backend(), model.law.name, model.tangent, model.solver, shapes)
    return jax.jit(jax.export.deserialize(bytearray(remembered(key, trace))).call, compiler_options=WIDE_VECTORS)
