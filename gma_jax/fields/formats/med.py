"""MED 3 and 4, as Code_Aster writes it: values at nodes, at each element's nodes and at integration points.

meshio fails on a field that some cells lack, such as the faces that carry a load.
"""

from functools import partial
from typing import Any

import h5py
import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Block, Location, Piece, Results, Source, Step
from gma_jax.fields.meshes import block_of, in_space
from gma_jax.tables import written_unit

_SHAPES = {"PO1": "vertex", "SE": "line", "TR": "triangle", "QU": "quad", "TE4": "tetra", "T10": "tetra"}
_SHAPES |= {"PY5": "pyramid", "P13": "pyramid", "PE6": "wedge", "P15": "wedge", "P18": "wedge"}
_SHAPES |= {"HE8": "hexahedron", "H20": "hexahedron", "H27": "hexahedron"}
_NAME_LENGTH = 16
_NO_PROFILE = "MED_NO_PROFILE_INTERNAL"


def read_med(source: Source) -> Results:
    file = source.closing.enter_context(h5py.File(source.path, "r"))
    # Each field numbers its own steps, and two results in one file may give a number different times.
    steps: dict[tuple[float, int, int], list[Any]] = {}
    for field in file.get("CHA", {}).values():
        for step in field.values():
            steps.setdefault((float(step.attrs["PDT"]), int(step.attrs["NDT"]), int(step.attrs["NOR"])), []).append(
                step
            )
    timeless = [step for key in list(steps) if key[1] < 0 and len(steps) > 1 for step in steps.pop(key)]

    def load(groups: list[Any]) -> list[Piece]:
        meshes = file["ENS_MAA"]
        owners = [_text(group.parent.attrs.get("MAI", next(iter(meshes)))) for group in groups]
        return [
            _piece(meshes[name], name, [one for one, own in zip(groups, owners, strict=True) if own == name], source)
            for name in dict.fromkeys(owners)
        ]

    return Results([Step.at(key[0], partial(load, steps[key] + timeless)) for key in sorted(steps)])


def _piece(mesh: Any, name: str, steps: list[Any], source: Source) -> Piece:
    axes, is_meshios = int(mesh.attrs["ESP"]), "meshio" in _text(mesh.attrs.get("DES"))
    if "NOE" not in mesh:
        if len(mesh) > 1:
            raise InputError("The mesh changes from step to step, which is not supported. Write one step.")
        (mesh,) = mesh.values()
    blocks, starts, labels = list[Block](), dict[str, int](), {}
    for kind, group in mesh.get("MAI", {}).items():
        if (shape := _SHAPES.get(kind) or _SHAPES.get(kind[:2])) is None:
            raise InputError(f"Cells of the type {kind} are not supported. Save the results from ParaVis as .vtu.")
        starts[kind] = sum(len(block.nodes) for block in blocks)
        nodes = source.array(group["NOD"]).reshape(-1, group["NOD"].attrs["NBR"]).T - 1
        # Beyond the edges of a brick, the order is not VTK's.
        blocks.append(block_of(shape, nodes[:, :20]))
    if "NUM" in mesh["NOE"]:
        labels[Location.POINTS] = {"node": source.array(mesh["NOE/NUM"])}
    if blocks and all("NUM" in group for group in mesh["MAI"].values()):
        labels[Location.CELLS] = {"element": np.concatenate([source.array(own["NUM"]) for own in mesh["MAI"].values()])}
    arrays = [array for step in steps for array in _arrays(step, starts, is_meshios, source)]
    return Piece(name, arrays, in_space(source.array(mesh["NOE/COO"]).reshape(axes, -1).T), blocks, labels)


def _arrays(step: Any, starts: dict[str, int], is_meshios: bool, source: Source) -> list[Array]:
    """Values are stored component by component, and within that cell by cell, but by meshio point by point."""
    field, found = step.parent, dict[Location, list[tuple[np.ndarray, np.ndarray]]]()
    width = int(field.attrs["NCO"])
    for support, group in step.items():
        location = Location.POINTS if support == "NOE" else Location.CELLS
        for profile, own in group.items():
            values, each = source.array(own["CO"]).reshape(width, -1).T, int(own.attrs.get("NGA", 1))
            if is_meshios:
                values = values.reshape(each, -1, width).swapaxes(0, 1).reshape(-1, width)
            if profile == _NO_PROFILE:
                at = np.arange(len(values) // each)
            else:
                at = source.array(step.file["PROFILS"][profile]["PFL"]).astype(int) - 1
            start = 0 if location is Location.POINTS else starts[support.partition(".")[2]]
            source.claim(8 * len(at) * each)
            found.setdefault(location, []).append((values, start + at.repeat(each)))
    names, units = (_names(field.attrs.get(key, b""), width) for key in ("NOM", "UNI"))
    if len(stated := set(units) - {"", "INCONNU"}) > 1:
        stated = {" or ".join(sorted(stated))}
    name, unit = field.name.rpartition("/")[2], written_unit(stated.pop()) if stated else None
    joined = {location: [*map(np.concatenate, zip(*parts, strict=True))] for location, parts in found.items()}
    return [Array(name, location, values, at, names * any(names), unit) for location, (values, at) in joined.items()]


def _names(packed: Any, count: int) -> tuple[str, ...]:
    text = _text(packed)
    return tuple(text[index * _NAME_LENGTH :][:_NAME_LENGTH].strip() for index in range(count))


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else value if isinstance(value, str) else ""
