"""What is kept between runs to spare tracing and compiling, and mending it."""

import hashlib
import importlib
import os
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from importlib.metadata import version
from pathlib import Path
from threading import Lock
from typing import Any, ParamSpec, TypeVar

import jax
import platformdirs

from gma_jax.errors import InputError
from gma_jax.files import replacing

Key = ParamSpec("Key")
Built = TypeVar("Built")
_ZSTANDARD_MARK = b"\x28\xb5\x2f\xfd"


def use_private_cache() -> None:
    """Keep compiled code in a folder of this user's."""
    folder = platformdirs.user_cache_path("gma_jax") / "compiled"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        folder.chmod(0o700)  # The cache holds code that will be run.
    except OSError:
        return  # A read-only home costs only compilation time.
    jax.config.update("jax_compilation_cache_dir", str(folder))


def remove_damaged_entries() -> None:
    """JAX neither writes an entry at once nor replaces a broken one. Check those that changed since the last time."""
    if (folder := _folder()) is None:
        return
    last, this = folder / "checked", folder / f"checking-{uuid.uuid4().hex}"
    with suppress(OSError):
        since = last.stat().st_mtime_ns if last.exists() else 0
        # The file system's own clock must date the check.
        this.touch()
        for entry in os.scandir(folder):
            with suppress(OSError):
                if entry.name.endswith("-cache") and _changed_at(entry) >= since and _is_damaged(Path(entry)):
                    os.unlink(entry)
        this.replace(last)


def once(build: Callable[Key, Built]) -> Callable[Key, Built]:
    """``functools.cache``, but a thread waits for another that is building the same thing, and for no other."""
    locks, cached = dict[Any, Lock](), cache(build)

    @wraps(build)
    def get(*key: Key.args, **named: Key.kwargs) -> Built:
        with locks.setdefault(key, Lock()):
            return cached(*key, **named)  # type: ignore[arg-type]

    return get


def traced_once(key: object, function: Callable[..., Any], *example: Any) -> Callable[..., Any]:
    """``function`` for arguments shaped like ``example``. JAX's cache spares compiling but not tracing; this does.

    ``repr(key)`` must decide all that the function does. It returns arrays in plain tuples.
    """
    leaves, structure = jax.tree.flatten(example)
    shapes = [jax.ShapeDtypeStruct(leaf.shape, leaf.dtype) for leaf in leaves]

    def trace() -> bytes:
        flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(structure, leaves)))
        return bytes(jax.export.export(flat)(*shapes).serialize())

    libraries = [version(name) for name in ("jax", "jaxlib", "numpy", "scipy")]
    stored = remembered((key, libraries, jax.default_backend(), str(structure), shapes), trace)
    call = jax.export.deserialize(bytearray(stored)).call
    return lambda *arguments: call(*jax.tree.leaves(arguments))


def remembered(key: object, build: Callable[[], bytes]) -> bytes:
    """The result of ``build``, kept beside JAX's compiled code if that is kept. ``repr(key)`` must decide it."""
    if (folder := _folder()) is None:
        return build()
    path = folder / f"traced-{hashlib.sha256(repr(key).encode()).hexdigest()}"
    with suppress(OSError):
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() == stored[:32]:
            return stored[32:]
    content = build()
    with suppress(InputError), replacing(path) as temporary:
        temporary.write_bytes(hashlib.sha256(content).digest() + content)
    return content


def _folder() -> Path | None:
    folder = jax.config.values["jax_compilation_cache_dir"]
    return (
        Path(folder) if folder and "://" not in folder and jax.config.values["jax_enable_compilation_cache"] else None
    )


def _changed_at(entry: os.DirEntry[str]) -> int:
    return max(entry.stat().st_ctime_ns, entry.stat().st_mtime_ns)


def _is_damaged(path: Path) -> bool:
    """JAX compresses an entry with Zstandard if it can import that, and otherwise with zlib."""
    content = path.read_bytes()
    for name in ("compression.zstd", "zstandard") if content.startswith(_ZSTANDARD_MARK) else (zlib.__name__,):
        try:
            importlib.import_module(name).decompress(content)
        except ImportError:
            continue
        except Exception:  # Each library has an error of its own.
            return True
        break
    return False
