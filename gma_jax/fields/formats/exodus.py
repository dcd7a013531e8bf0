"""Exodus II, as MOOSE writes it: in netCDF 3 or HDF5, with blocks and steps, perhaps in several files.

meshio reads only the first step, needs netCDF4, and mistakes arrays that some blocks lack.
"""

import glob
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.io import netcdf_file

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Block, Location, Piece, Results, Source, Step
from gma_jax.fields.meshes import CORNERS, UPRIGHT_EDGES_FIRST, block_of, in_space

_SHAPES = {"SPH": "vertex", "CIR": "vertex", "BAR": "line", "BEA": "line", "TRU": "line", "EDG": "line"}
_SHAPES |= {"TRI": "triangle", "QUA": "quad", "SHE": "quad", "TET": "tetra", "PYR": "pyramid", "WED": "wedge"}
_SHAPES |= {"HEX": "hexahedron"}
# A changed mesh goes on in out.e-s002, and each of four processes may write its own out.e.4.0.
_NAME = re.compile(r"(?P<stem>.+?)(?P<sequel>-s\d+)?(?:\.(?P<count>\d+)\.(?P<rank>\d+))?")


def read_exodus(source: Source) -> Results:
    """A first file brings its sequels with it, and one process's file those of the others."""
    name = _NAME.fullmatch(source.path.name)
    assert name
    beside = (_NAME.fullmatch(path.name) for path in source.path.parent.glob(glob.escape(name["stem"]) + "-s*"))
    sequels = {own["sequel"] for own in beside if own and own["stem"] == name["stem"] and own["count"] == name["count"]}
    steps = []
    for sequel in [name["sequel"]] if name["sequel"] else ["", *sorted(sequels, key=lambda own: int(own[2:]))]:
        ranks = range(int(name["count"] or 1))
        endings = (f".{name['count']}.{rank:0{len(name['rank'])}}" if name["count"] else "" for rank in ranks)
        paths = [source.file(source.path.with_name(name["stem"] + sequel + ending)) for ending in endings]
        with _Database(paths[0], source) as first:
            times = first.read("time_whole") if "time_whole" in first else np.empty(0)
        steps += [Step.at(time, partial(_load, paths, index, source)) for index, time in enumerate(times)]
    return Results(steps)


def _load(paths: list[Path], step: int, source: Source) -> list[Piece]:
    pieces = []
    for path in paths:
        with _Database(path, source) as database:
            pieces.append(_piece(database, step))
    return pieces


class _Database:
    """The variables of either kind of file, copied out so that it can be closed."""

    def __init__(self, path: Path, source: Source) -> None:
        with path.open("rb") as file:
            signature = file.read(4)
        if signature == b"CDF\x05":
            raise InputError(
                "The file is in netCDF's format CDF-5, which cannot be read. Convert it with 'nccopy -k netCDF-4'."
            )
        self._source, self._is_classic = source, signature.startswith(b"CDF")
        self._file = netcdf_file(path, mmap=True) if self._is_classic else h5py.File(path, "r")

    def __enter__(self) -> "_Database":
        return self

    def __exit__(self, *_: object) -> None:
        # SciPy warns if a traceback still refers to its arrays.
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            self._file.close()

    def __contains__(self, name: str) -> bool:
        return name in self.variables

    @property
    def variables(self) -> Any:
        return self._file.variables if self._is_classic else self._file

    def read(self, name: str, index: Any = ...) -> np.ndarray:
        return self._source.array(self.variables[name], index)

    def names(self, name: str) -> list[str]:
        rows = self.read(name) if name in self else np.empty(0)
        return [row.tobytes().partition(b"\0")[0].decode(errors="replace").strip() for row in rows]

    def element_type(self, name: str) -> str:
        kind = (vars(self.variables[name]) if self._is_classic else self.variables[name].attrs)["elem_type"]
        return (kind.decode() if isinstance(kind, bytes) else kind).upper()


def _piece(database: _Database, step: int) -> Piece:
    axes = [database.read(name) for name in ("coordx", "coordy", "coordz") if name in database]
    points = np.column_stack(axes) if axes else database.read("coord").T
    numbers = sorted(int(name[7:]) for name in database.variables if re.fullmatch(r"connect\d+", name))
    blocks = [_block(database, number) for number in numbers]
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    arrays = []
    for index, name in enumerate(database.names("name_nod_var")):
        own = (f"vals_nod_var{index + 1}", step) if "vals_nod_var" not in database else ("vals_nod_var", (step, index))
        arrays.append(Array(name, Location.POINTS, _written(database.read(*own))))
    for index, name in enumerate(database.names("name_elem_var"), 1):
        stored = {place: f"vals_elem_var{index}eb{number}" for place, number in enumerate(numbers)}
        if stored := {place: variable for place, variable in stored.items() if variable in database}:
            values = np.concatenate([database.read(variable, step) for variable in stored.values()])
            cells = (np.arange(starts[place], starts[place + 1]) for place in stored)
            at = np.concatenate(list(cells)) if len(stored) < len(blocks) else None
            arrays.append(Array(name, Location.CELLS, _written(values), at))
    maps = ((Location.POINTS, "node", "node_num_map"), (Location.CELLS, "element", "elem_num_map"))
    labels = {location: {label: database.read(name)} for location, label, name in maps if name in database}
    return Piece("", arrays, in_space(points), blocks, labels)


def _written(values: np.ndarray) -> np.ndarray:
    """(n, 1) netCDF fills what was never written with 9.97e36."""
    return np.where(np.isclose(values, 9.969209968386869e36), np.nan, values)[:, None]


def _block(database: _Database, number: int) -> Block:
    kind, nodes = database.element_type(f"connect{number}"), database.read(f"connect{number}").astype(int) - 1
    if nodes.ndim != 2:
        raise InputError(f"Elements of the type {kind} are not supported. Save the results from ParaView as .vtu.")
    shape = _SHAPES.get(kind[:3])
    if shape and nodes.shape[1] < CORNERS[shape]:
        shape = None
    if shape == "hexahedron" and nodes.shape[1] >= len(UPRIGHT_EDGES_FIRST):
        nodes = nodes[:, UPRIGHT_EDGES_FIRST]
    elif shape == "wedge":
        nodes = nodes[:, : CORNERS[shape]]
    names = database.names("eb_names")
    identifier = database.read("eb_prop1")[number - 1] if "eb_prop1" in database else number
    return block_of(shape, nodes, (names[number - 1] if names else "") or str(identifier))
