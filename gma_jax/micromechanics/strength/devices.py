"""Solving concrete paths on every local device, with one compiled kernel for them all."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from gma_jax.compile_cache import once, traced_once
from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import BUILT_IN_LAWS
from gma_jax.micromechanics.point.quadrature import DEFAULT_ORDER
from gma_jax.micromechanics.strength.kernel import follow_queue, queue_paths
from gma_jax.micromechanics.strength.legs import KernelSettings
from gma_jax.runtime import COMPILER_OPTIONS, SMALL_PROGRAM
from gma_jax.source import code_digest

# The rows that one device takes in a call. Each size is compiled apart, so a CPU, which skips padding, has just one.
_CPU_CAPACITIES, _ACCELERATOR_CAPACITIES = (2048,), (2**9, 2**12, 2**15, 2**18)


def solve_on_devices(model: KernelSettings, rows: list[np.ndarray]) -> list[np.ndarray]:
    """The fields of ``Failure``, for rows of xi, direction and corners."""
    devices, count = len(jax.local_devices()), len(rows[0])
    capacities = _CPU_CAPACITIES if jax.default_backend() == "cpu" else _ACCELERATOR_CAPACITIES
    capacity = next((size for size in capacities if size * devices >= count), capacities[-1])

    def solve_chunk(chunk: np.ndarray) -> list[np.ndarray]:
        # Rows are dealt out like cards, so that devices get paths of like cost.
        places = np.arange(len(chunk)) % devices * capacity + np.arange(len(chunk)) // devices
        padded = np.full(devices * capacity, chunk[0])
        padded[places] = chunk
        counts = np.bincount(places // capacity, minlength=devices)
        # The caller's precision may be a setting of its own thread alone.
        with jax.enable_x64(True):
            kernel = _kernel(model, tuple((capacity, *array.shape[1:]) for array in rows))
            return [np.asarray(field)[places] for field in kernel(*(array[padded] for array in rows), counts)]

    chunks = np.array_split(np.arange(count), math.ceil(count / (capacity * devices)))
    # Threads are outside any trace that the caller is in. A second one keeps the devices busy between chunks.
    with ThreadPoolExecutor(2) as threads:
        parts = list(threads.map(solve_chunk, chunks))
    return [np.concatenate(fields) for fields in zip(*parts, strict=True)]


def map_on_devices(
    function: Callable[..., Any], law: ContactLaw, settings: tuple[Any, ...], rows: list[np.ndarray], capacity: int
) -> list[np.ndarray]:
    """``function(law, *settings, *rows)`` of rows that all cost the same, ``capacity`` at a time on a CPU device."""
    capacity = capacity if jax.default_backend() == "cpu" else _ACCELERATOR_CAPACITIES[0]
    size, count = len(jax.local_devices()) * capacity, len(rows[0])

    def solve_chunk(start: int) -> list[np.ndarray]:
        chunk = np.minimum(np.arange(start, start + size), count - 1)
        with jax.enable_x64(True):
            kernel = _mapped(function, law, settings, tuple((capacity, *array.shape[1:]) for array in rows))
            return list(map(np.asarray, kernel(*(array[chunk] for array in rows))))

    with ThreadPoolExecutor(2) as threads:
        parts = list(threads.map(solve_chunk, range(0, count, size)))
    return [np.concatenate(fields)[:count] for fields in zip(*parts, strict=True)]


@once
def _mapped(
    function: Callable[..., Any], law: ContactLaw, settings: tuple[Any, ...], shapes: tuple[tuple[int, ...], ...]
) -> Callable[..., Any]:
    bound = partial(function, law, *settings)
    return _on_every_device(law, (function.__name__, *settings), bound, _floats(shapes))


@once
def _kernel(model: KernelSettings, shapes: tuple[tuple[int, ...], ...]) -> Callable[..., Any]:
    """It runs on every device, each with its own rows of these shapes and its own count."""
    # Half of the compiling is for the queue, which every quadrature rule can share.
    any_rule = model._replace(solver=model.solver.changed(order=DEFAULT_ORDER))
    prepare = _queuing(any_rule, shapes)
    leaves = [jax.ShapeDtypeStruct((shapes[0][0], *one.shape[1:]), one.dtype) for one in prepare.out_info]

    def follow(count: Any, *leaves: Any) -> tuple[Any, ...]:
        structure = jax.tree.structure(jax.eval_shape(partial(queue_paths, any_rule), *_floats(shapes)))
        return tuple(follow_queue(model, jax.tree.unflatten(structure, leaves), count[0]))

    solve = _on_every_device(model.law, model[1:], follow, [np.zeros(1, np.int64), *leaves])
    return lambda *rows: solve(rows[-1], *prepare(*rows[:-1]))


@once
def _queuing(model: KernelSettings, shapes: tuple[tuple[int, ...], ...]) -> Any:
    def prepare(*rows: Any) -> tuple[Any, ...]:
        return tuple(jax.tree.leaves(queue_paths(model, *rows)))

    return _on_every_device(model.law, ("queue", *model[1:]), prepare, _floats(shapes), SMALL_PROGRAM)


def _on_every_device(
    law: ContactLaw,
    key: tuple[Any, ...],
    function: Callable[..., Any],
    example: list[Any],
    options: dict[str, Any] = COMPILER_OPTIONS,
) -> Any:
    """Compiled, for arguments like ``example`` on each device."""
    # Tracing takes a second, so a built-in law's trace is kept.
    if law in BUILT_IN_LAWS.values() and code_digest() is not None:
        function = traced_once((code_digest(), law.name, *key), function, *example)
    mesh, by_device = Mesh(jax.local_devices(), "devices"), PartitionSpec("devices")
    spread = jax.shard_map(function, mesh=mesh, in_specs=by_device, out_specs=by_device, check_vma=False)
    whole = [jax.ShapeDtypeStruct((mesh.size * one.shape[0], *one.shape[1:]), one.dtype) for one in example]
    return jax.jit(spread, in_shardings=NamedSharding(mesh, by_device)).lower(*whole).compile(options)


def _floats(shapes: tuple[tuple[int, ...], ...]) -> list[Any]:
    return [jax.ShapeDtypeStruct(shape, np.float64) for shape in shapes]
