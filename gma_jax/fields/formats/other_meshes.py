"""Any other format that meshio knows, such as legacy VTK, Gmsh and Tecplot."""

import mmap
import re
from collections import Counter
from pathlib import Path

import h5py
import meshio
import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Block, Location, Piece, Results, Source, Step, columns
from gma_jax.fields.meshes import in_space
from gma_jax.fields.stress.names import may_be_pore_pressure, meaning_of

# meshio knows these endings too, but tables have them more often.
_TABLES = (".dat", ".txt")
# Each gives the start of a section, the name of an array, or both.
_ARRAYS = {
    ".msh": rb'^\$(\w+Data)\s+\d+\s+"?([^"\r\n]*)',
    ".tec": rb"(?i)^[ \t]*()(ZONE)\b",
    ".vtk": rb"^(POINT_DATA|CELL_DATA) |^(?:TENSORS6?|SCALARS|VECTORS) (\S+)",
}


def is_other_mesh(path: Path) -> bool:
    return path.suffix.lower() in meshio.extension_to_filetypes and path.suffix.lower() not in _TABLES


def read_other_mesh(source: Source) -> Results:
    if h5py.is_hdf5(source.path):
        with h5py.File(source.path, "r") as file:
            file.visititems(lambda _, item: source.claim(getattr(item, "nbytes", 0)))
    try:
        with source.account.hearing(str(source.path), "meshio"):
            mesh = meshio.read(source.path)
    except (Exception, SystemExit) as error:  # Each of meshio's readers fails in its own way, and some exit.
        detail = f" ({error})" * (isinstance(error, Exception) and bool(str(error)))
        raise InputError(f"meshio cannot read the file{detail}. Save the results from ParaView as .vtu.") from None
    arrays = [Array(name, Location.POINTS, columns(values)) for name, values in mesh.point_data.items()]
    for name, blocks in mesh.cell_data.items():
        arrays.append(Array(name, Location.CELLS, np.concatenate(list(map(columns, blocks)))))
    _check_nothing_is_lost(source)
    piece = Piece("", arrays, in_space(mesh.points), [Block(block.type, block.data) for block in mesh.cells])
    return Results([Step("", lambda: [piece])])


def _check_nothing_is_lost(source: Source) -> None:
    """Without a word, meshio keeps one of Gmsh's steps, one of Tecplot's zones and one of two arrays of a name."""
    if (suffix := source.path.suffix.lower()) not in _ARRAYS:
        return
    with source.path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        found = re.findall(_ARRAYS[suffix], content, re.MULTILINE)
    section, counts = b"", Counter[tuple[bytes, str]]()
    for own, name in found:
        section = own or section
        counts[section, name.decode(errors="replace")] += bool(name)
    for (section, name), count in counts.items():
        if count > (section != b"ElementNodeData"):
            if suffix == ".tec" or meaning_of(name).is_stress or may_be_pore_pressure(meaning_of(name)):
                raise InputError(
                    f"{name!r} has several steps, zones or values in a cell, and meshio would lose some. Save one step "
                    "with a value for each point or cell, or save the results from ParaView as .vtu."
                )
            source.leave_out(f"some values of {name!r}", "meshio does not read them", expected=True)
