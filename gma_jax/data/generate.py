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
from gma_jax.data.recipe import DatasetConfig, Labels, Simulation
from gma_jax.data.storage import write_dataset
from gma_jax.errors import InputError
from gma_jax.files import PathLike, Progress, exclusive, no_progress
from gma_jax.micromechanics import (
    ContactLaw,
    Origin,
    as_angles,
    as_law,
    greatest_change,
    law_signature,
    origin_of,
    require_reproducible,
    rows_to_recheck,
)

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
    """Simulate a data set into an HDF5 file. Stresses are in units of S.

    Args:
        config: The materials, and how to simulate them.
        path: The file. Finished chunks wait in the folder ``path + ".partial"``, from which a second call resumes.
        law: A contact law to use in place of the one that the config names.
        scheduler: The address of a Dask scheduler.
        overwrite: Replace the results of another config.
        progress: Called with ``(done, total)``.

    Returns:
        False if the data set was there already.
    """
    path, law = Path(path), as_law(law or config.law)
    space, xi = config.materials(law)
    settings = config.model_dump(mode="json", exclude={"chunk_size", "table"}) | {"law": law.name}
    if config.priors:
        settings["priors"] = [region.name for region in space.regions]
    job: dict[str, Any] = {
        "config": settings,
        "fingerprint": fingerprint(settings, xi, law_signature(law)),
        "origin": origin_of(law),
    }
    folder = path.with_name(path.name + ".partial")
    size = min(config.chunk_size, _CHUNK_PATHS // config.angles)
    chunks = {folder / f"{start}+{size}.h5": xi[start : start + size] for start in range(0, len(xi), size)}

    with exclusive(path):
        if path.exists() and not overwrite:
            with opening(path, "data set") as (stored, description):
                require_same_job(path, description["provenance"], job, _INPUTS)
                origin = description["provenance"].get("origin", {})
                require_reproducible(path, origin, law, partial(_recheck, config, law, xi, stored["radius"]))
            return False
        finished = _finished_chunks(folder, job, config, law, xi, overwrite)
        missing = {file: rows for file, rows in chunks.items() if file not in finished}
        done = len(xi) - sum(map(len, missing.values()))
        progress(done, len(xi))
        with closing(
            _simulate(partial(_simulate_chunk, config, law, job["origin"] if scheduler else None), missing, scheduler)
        ) as results:
            for file, (angles, radius, status) in results:
                with creating(file, "data chunk", job) as stored:
                    stored["angles"], stored["radius"], stored["status"] = angles, radius, status
                progress(done := done + len(radius), len(xi))

        provenance = job | ({"table": Path(config.table).name} if config.table else {}) | environment()
        write_dataset(path, space, xi, _read_chunks(list(chunks), config.angles), provenance)
        shutil.rmtree(folder)
    return True


def _finished_chunks(
    folder: Path, job: dict[str, Any], config: Simulation, law: ContactLaw, xi: np.ndarray, overwrite: bool
) -> set[Path]:
    """The chunks that this job, law and code would make. One of each origin is simulated again, if in doubt."""
    changes: dict[str, float] = {}

    def check(file: Path, stored: Any, description: dict[str, Any]) -> None:
        origin = description.get("origin", {})

        def recheck() -> float:
            if repr(origin) not in changes:
                changes[repr(origin)] = _recheck(config, law, xi[int(file.stem.split("+")[0]) :], stored["radius"])
            return changes[repr(origin)]

        require_reproducible(file, origin, law, recheck)

    files = sorted(folder.glob("[0-9]*+*.h5"))
    return {file for file in files if can_resume(file, "data chunk", job, _INPUTS, overwrite, partial(check, file))}


def _recheck(config: Simulation, law: ContactLaw, xi: np.ndarray, radius: Any) -> float:
    rows = rows_to_recheck(len(radius))
    return greatest_change(radius[rows], config.labels(law, xi[rows]).radius)


def _simulate_chunk(config: Simulation, law: ContactLaw, client: Origin | None, xi: np.ndarray) -> Labels:
    # A cluster's worker starts in float32.
    with jax.enable_x64(True):
        if client is not None and (origin_of(law) != client or client["code_digest"] is None):
            raise InputError(
                f"A worker has another version of gma_jax, or of the law '{law.name}'. Install the same everywhere, "
                "and restart the workers and this command. Finished chunks are kept."
            )
        labels = config.labels(law, xi)
        return labels._replace(status=labels.status.astype(np.int8))


def _simulate(task: Any, chunks: dict[Path, np.ndarray], scheduler: str | None) -> Any:
    if scheduler is not None:
        return map_on_cluster(task, chunks, scheduler)
    return ((file, task(xi)) for file, xi in chunks.items())


def _read_chunks(files: list[Path], paths: int) -> Iterator[Labels]:
    unresolved = 0
    for file in files:
        with opening(file, "data chunk") as (stored, _):
            # Version 1 left the angles out.
            angles = stored["angles"][...] if "angles" in stored else as_angles(paths)
            radius, status = stored["radius"][...], stored["status"][...]
        unresolved += int(np.count_nonzero(status))
        yield Labels(angles, radius, status)
    if unresolved:
        warnings.warn(
            f"{unresolved:,} paths found no failure. Their radius is NaN, and the data set's 'status' array says why.",
            stacklevel=1,
        )
