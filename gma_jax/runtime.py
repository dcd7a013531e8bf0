"""Process-wide JAX settings for programs. Importing the package never applies them."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import jax
import platformdirs

from gma_jax.errors import InputError
from gma_jax.files import replacing

# XLA leaves AVX-512 unused unless asked, and only an outermost jit can ask. Other backends ignore the option.
WIDE_VECTORS = {"xla_cpu_prefer_vector_width": 512}


def configure(cache: bool = True) -> None:
    """Switch float64 on, make each core a CPU device, and keep compiled code between runs.

    Call it before any JAX computation. Choices already made through JAX's environment variables are kept.
    """
    jax.config.update("jax_enable_x64", True)
    devices_chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not devices_chosen and jax.config.values["jax_num_cpu_devices"] < 0:
        # Once JAX has computed anything, its devices are settled.
        with suppress(RuntimeError):
            jax.config.update("jax_num_cpu_devices", available_cores())
    if not cache:
        jax.config.update("jax_enable_compilation_cache", False)
    elif not jax.config.values["jax_compilation_cache_dir"]:
        _use_private_cache()
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def available_cores() -> int:
    """The cores that this process may use, which under a batch system are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def remembered(key: object, build: Callable[[], bytes]) -> bytes:
    """The result of ``build``, kept beside JAX's compiled code if that is kept. ``repr(key)`` must decide it."""
    folder = jax.config.values["jax_compilation_cache_dir"]
    if not folder or "://" in folder or not jax.config.values["jax_enable_compilation_cache"]:
        return build()
    path = Path(folder) / f"traced-{hashlib.sha256(repr(key).encode()).hexdigest()}"
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    content = build()
    with suppress(InputError), replacing(path) as temporary:
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
    return content


def _use_private_cache() -> None:
    folder = platformdirs.user_cache_path("gma_jax") / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)  # The cache holds code that will be run.
    except OSError:
        return  # A read-only home costs only compilation time.
    jax.config.update("jax_compilation_cache_dir", str(folder))
