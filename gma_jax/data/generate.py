"""Simulating a data set in chunks that survive a crash."""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from gma_jax.data.cluster import map_on_cluster
from gma_jax.data.hdf5 import can_resume, creating, environment, fingerprint, opening, require_same_job
from gma_jax.data.recipe import DatasetConfig, Simulation
from gma_jax.data.storage import write_dataset
from gma_jax.files import PathLike, Progress, exclusive, no_progress
from gma_jax.micromechanics.angles import as_angles
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import as_law, law_signature

# A chunk of many angles is cut down to this many paths, to bound memory.
_CHUNK_PATHS = 1_000_000
_INPUTS = "the table or the law"


def generate_dataset(
    config: DatasetConfig,
    path: PathLike,
    *,
    law: ContactLaw | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> bool:
    """Write the data set of ``config`` to ``path``, and return False if it was there already.

    Finished chunks wait in the folder ``path + ".partial"``, from which a second call resumes. ``law`` stands in for
    the config's, and ``scheduler`` is the address of a Dask scheduler.
    """
    path, law = Path(path), as_law(law or config.law)
    space, xi = config.materials(law)
    settings = config.model_dump(mode="json", exclude={"chunk_size", "table"}) | {"law": law.name}
    job = {"config": settings, "fingerprint": fingerprint(settings, xi, law_signature(law))}
    folder = path.with_name(path.name + ".partial")
    size = min(config.chunk_size, _CHUNK_PATHS // config.angles)
    chunks = {folder / f"{start}+{size}.h5": xi[start : start + size] for start in range(0, len(xi), size)}

    with exclusive(path):
        if path.exists() and not overwrite:
            with opening(path, "data set") as (_, description):
                require_same_job(path, description["provenance"], job, _INPUTS)
            return False
        finished = {
            file for file in list(folder.glob("*.h5")) if can_resume(file, "data chunk", job, _INPUTS, overwrite)
        }
        missing = {file: rows for file, rows in chunks.items() if file not in finished}
        done = len(xi) - sum(map(len, missing.values()))
        progress(done, len(xi))
        with closing(_simulate(partial(_simulate_chunk, config, law), missing, scheduler)) as results:
            for file, (radius, status) in results:
                with creating(file, "data chunk", job) as stored:
                    stored["radius"], stored["status"] = radius, status
                progress(done := done + len(radius), len(xi))

        provenance = job | ({"table": Path(config.table).name} if config.table else {}) | environment()
        write_dataset(path, space, xi, as_angles(config.angles), _read_chunks(list(chunks)), provenance)
        shutil.rmtree(folder)
    return True


def _simulate_chunk(config: Simulation, law: ContactLaw, xi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # A cluster's worker starts in float32.
    with jax.enable_x64(True):
        envelopes = config.envelopes(law, xi)
        return np.asarray(envelopes.radius), np.asarray(envelopes.status).astype(np.int8)


def _simulate(task: Any, chunks: dict[Path, np.ndarray], scheduler: str | None) -> Any:
    if scheduler is not None:
        return map_on_cluster(task, chunks, scheduler)
    return ((file, task(xi)) for file, xi in chunks.items())


def _read_chunks(files: list[Path]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    unresolved = 0
    for file in files:
        with opening(file, "data chunk") as (stored, _):
            radius, status = stored["radius"][...], stored["status"][...]
        unresolved += int(np.count_nonzero(status))
        yield radius, status
    if unresolved:
        warnings.warn(
            f"{unresolved:,} paths found no failure. Their radius is NaN, and 'status' says why.", stacklevel=1
        )
