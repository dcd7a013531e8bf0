"""Values over a stress field, as a mesh for ParaView or as a table."""

import contextlib
import io
import re
from collections.abc import Mapping
from pathlib import Path

import meshio
import numpy as np

from gma_jax.errors import InputError, Remedy
from gma_jax.fields.contents import columns
from gma_jax.fields.field import StressField
from gma_jax.fields.meshes import in_space
from gma_jax.files import PathLike, replacing, write_csv

# VTK cannot read the integers of meshio's newer .vtk.
_MESH_FORMATS = {".vtu": "vtu", ".vtk": "vtk42"}
OUTPUTS = (*_MESH_FORMATS, ".csv")


def check_output(path: PathLike, field: StressField | None = None) -> None:
    """Refuse a file that cannot be written, or that is one of those the field was read from."""
    if (suffix := Path(path).suffix.lower()) not in OUTPUTS:
        raise InputError(f"{path} has an ending that cannot be written. End its name with one of {', '.join(OUTPUTS)}.")
    if field is not None and field.places is None and suffix != ".csv":
        remedy = Remedy("For a table", out=str(Path(path).with_suffix(".csv")))
        raise InputError("The table has no columns x and y, so there is no mesh to write.", remedy)
    if field and field.mesh and suffix == ".vtk" and any(isinstance(block.data, list) for block in field.mesh.cells):
        remedy = Remedy("To keep them", out=str(Path(path).with_suffix(".vtu")))
        raise InputError("The mesh has polyhedra, which cannot be written as .vtk.", remedy)
    if field is not None and Path(path).resolve() in map(Path.resolve, field.files[1:]):
        raise InputError(f"{path} is a part of the results and would be overwritten. Choose another --out.")


def write_field(path: PathLike, field: StressField, values: Mapping[str, np.ndarray]) -> None:
    """Write values (n,), one for each place, on the field's mesh beside what that held, or as a table."""
    check_output(path, field)
    numbers = np.arange(len(field.stress)) if field.place_numbers is None else field.place_numbers
    if (suffix := Path(path).suffix.lower()) == ".csv":
        first = {"number": numbers} if field.lines is None else {"line": field.lines}
        places = {} if field.places is None else dict(zip("xyz", field.places.T, strict=True))
        table = first | places | dict(values) | dict(field.labels)
        return write_csv(path, {name: column.tolist() for name, column in table.items()})
    values = dict(values) | {name: label for name, label in field.labels.items() if label.dtype.kind == "i"}
    source = field.mesh or meshio.Mesh(field.places, [("vertex", np.arange(len(field.stress))[:, None])])
    # meshio escapes nothing in a name.
    on_points = {_plain(name): _flat(array) for name, array in source.point_data.items()}
    on_cells = {_plain(name): list(map(_flat, blocks)) for name, blocks in source.cell_data.items()}
    ends = np.cumsum([len(block) for block in source.cells])
    if field.mesh:
        count = ends[-1] if field.on_cells else len(source.points)
        values = {name: _everywhere(array, numbers, count) for name, array in values.items()}
    if field.on_cells:
        on_cells |= {name: np.split(array, ends[:-1]) for name, array in values.items()}
    else:
        on_points |= values
    # meshio says that it has replaced the spaces in names, and the like.
    with replacing(path) as temporary, contextlib.redirect_stderr(io.StringIO()):
        cells = source.cells or [("vertex", np.arange(len(source.points))[:, None])]
        meshio.write(
            temporary,
            meshio.Mesh(in_space(source.points), cells, on_points, on_cells),
            file_format=_MESH_FORMATS[suffix],
        )


def _everywhere(values: np.ndarray, numbers: np.ndarray, count: int) -> np.ndarray:
    """A place without a stress has NaN for its index, and 0 for its flags."""
    full = np.full(count, np.nan if values.dtype.kind == "f" else 0, values.dtype)
    full[numbers] = values
    return full


def _flat(array: np.ndarray) -> np.ndarray:
    return columns(array) if np.ndim(array) > 2 else array


def _plain(name: str) -> str:
    return re.sub(r"[^\w.:-]", "_", name)
