"""What all stored HDF5 files share: a kind, a format version, and a JSON description."""

import hashlib
import json
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from gma_jax.errors import InputError
from gma_jax.files import PathLike, check_format_version, replacing, require_file

FORMAT_VERSIONS = {"data set": 2, "data chunk": 2, "surrogate": 2, "training state": 1, "learning state": 2}


@contextmanager
def creating(path: PathLike, kind: str, description: dict[str, Any]) -> Iterator[h5py.File]:
    """Open a new file, which takes its name only once it is whole. So it needs no lock, which clusters may lack."""
    with replacing(path) as temporary, h5py.File(temporary, "x", locking=False) as file:
        file.attrs.update(kind=kind, format_version=FORMAT_VERSIONS[kind], description=json.dumps(description))
        yield file


@contextmanager
def opening(path: PathLike, *kinds: str) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    """Open a file of one of these kinds, and give it with its description."""
    wanted = " or ".join(kinds)
    try:
        with h5py.File(require_file(path), "r", locking=False) as file:
            kind = file.attrs.get("kind")
            if not isinstance(kind, str) or kind not in kinds:
                found = f"a {kind}" if isinstance(kind, str) and kind in FORMAT_VERSIONS else "not written by gma_jax"
                raise InputError(f"{path} is {found}. Give a {wanted}.")
            check_format_version(path, int(file.attrs["format_version"]), FORMAT_VERSIONS[kind])
            yield file, json.loads(file.attrs["description"])
    except (OSError, KeyError, json.JSONDecodeError) as error:
        raise InputError(f"{path} is damaged or is not HDF5 ({error}). Give an intact {wanted}.") from None


def environment() -> dict[str, Any]:
    """When a file is made, and with what."""
    versions = {name: version(name) for name in ("gma_jax", "jax", "flax", "optax", "numpy", "scipy")}
    created = datetime.now(UTC).isoformat(timespec="seconds")
    return {"created": created, "versions": versions | {"python": platform.python_version()}}


def fingerprint(settings: Any, *arrays: np.ndarray) -> str:
    """A digest of everything that decides a result."""
    digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _differences(old: dict[str, Any], new: dict[str, Any], prefix: str = "") -> list[str]:
    """The keys in which two sets of settings differ, in words."""
    found = []
    for key in {**old, **new}:
        before, after = json.loads(json.dumps([old.get(key), new.get(key)]))
        if isinstance(before, dict) and isinstance(after, dict):
            found += _differences(before, after, f"{prefix}{key}.")
        elif before != after:
            found.append(f"{prefix}{key} was {before} and is now {after}")
    return found


def require_same_job(path: PathLike, stored: dict[str, Any], current: dict[str, Any], inputs: str) -> None:
    """Refuse to mix results of two jobs, each given by its ``config`` and ``fingerprint``."""
    if stored.get("fingerprint") != current["fingerprint"]:
        changes = _differences(stored.get("config", {}), current["config"])
        cause = "; ".join(changes[:5]) or f"{inputs} changed"
        raise InputError(f"{path} holds other results ({cause}). Choose another output, or pass --overwrite.")
    if "start" in stored and stored["start"] != current.get("start"):
        raise InputError(f"{path} began from other weights. Choose another output, or pass --overwrite.")


def can_resume(
    path: PathLike | None,
    kind: str,
    job: dict[str, Any],
    inputs: str,
    overwrite: bool,
    check: Callable[[h5py.File, dict[str, Any]], None] | None = None,
) -> bool:
    """Whether ``path`` holds progress on this job. Anything else there is refused, or with ``overwrite`` removed.

    ``check`` gets the file and its description, and may refuse it too.
    """
    if path is None or not Path(path).exists():
        return False
    try:
        with opening(path, kind) as (file, stored):
            require_same_job(path, stored, job, inputs)
            if check is not None:
                check(file, stored)
    except InputError:
        if not overwrite:
            raise
        Path(path).unlink()
        return False
    return True
