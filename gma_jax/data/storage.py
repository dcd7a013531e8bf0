"""Data sets in HDF5."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from gma_jax.data.dataset import Dataset
from gma_jax.data.hdf5 import creating, opening
from gma_jax.data.space import Space
from gma_jax.files import PathLike


def save_dataset(dataset: Dataset, path: PathLike) -> None:
    """Write a data set as HDF5.

    Args:
        dataset: Envelopes or surfaces.
        path: The file to write. It appears under this name only once it is complete.
    """
    blocks = [(dataset.angles, dataset.radius, dataset.status)]
    write_dataset(path, dataset.space, dataset.xi, blocks, dataset.provenance)


def write_dataset(
    path: PathLike,
    space: Space,
    xi: np.ndarray,
    blocks: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray | None]],
    provenance: dict[str, Any],
) -> None:
    """Write a data set from consecutive blocks of angles, radius and status, holding one in memory at a time."""
    with creating(path, "data set", {"space": space.as_dict(), "provenance": provenance}) as file:
        file["xi"], start, points, unresolved = xi, 0, 0, 0
        for angles, radius, status in blocks:
            rows, shape = slice(start, start := start + len(radius)), (len(xi), radius.shape[1])
            if angles.ndim > 1:
                file.require_dataset("angles", (len(xi), *angles.shape[1:]), "f8")[rows] = angles
            elif "angles" not in file:
                file["angles"] = angles
            file.require_dataset("radius", shape, "f8")[rows] = radius
            file.attrs["points"] = points = points + int(np.count_nonzero(~np.isnan(radius)))
            if status is not None:
                file.require_dataset("status", shape, "i1")[rows] = status
                file.attrs["unresolved"] = unresolved = unresolved + int(np.count_nonzero(status))


def load_dataset(path: PathLike) -> Dataset:
    """Read a data set of any format version.

    Args:
        path: The file that ``save_dataset`` or ``generate_dataset`` wrote.
    """
    with opening(path, "data set") as (file, description):
        arrays = {name: file[name][...] for name in ("xi", "angles", "radius", *{"status"} & set(file))}
        return Dataset(Space(**description["space"]), provenance=description["provenance"], **arrays)
