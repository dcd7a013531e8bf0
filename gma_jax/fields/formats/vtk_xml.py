"""VTK's unstructured grids (.vtu), and the files that gather them: .pvtu, .vtm and .pvd.

meshio keeps only the last piece of a grid, drops the names of components and unpacks data of any size.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Block, Location, Piece, Results, Source, Step, check_count
from gma_jax.fields.formats.vtk_arrays import VtkFile, holds_numbers, width_of
from gma_jax.fields.meshes import block_of, in_space, split_cells
from gma_jax.tables import Unit, written_unit

_SHAPES = {
    number: shape
    for shape, numbers in {
        "vertex": (1,),
        "line": (3, 21, 35),
        "triangle": (5, 22, 34),
        "quad": (9, 23, 28, 30),
        "tetra": (10, 24),
        "hexahedron": (12, 25, 29, 33),
        "wedge": (13, 26, 31, 32),
        "pyramid": (14, 27),
    }.items()
    for number in numbers
}
_LAGRANGE = dict(enumerate(("CURVE", "TRIANGLE", "QUADRILATERAL", "TETRAHEDRON", "HEXAHEDRON", "WEDGE", "PYRAMID"), 68))
# Pixels and voxels number their corners row by row, and meshio turns a wedge over.
_REORDERED = {
    8: ("quad", [0, 1, 3, 2]),
    11: ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
    13: ("wedge", [0, 2, 1, 3, 5, 4]),
}
_POLYHEDRON = 42
# A file may refer only to the kinds after its own, so none can refer to itself.
_KINDS = ("Collection", "vtkMultiBlockDataSet", "PUnstructuredGrid", "UnstructuredGrid")


def read_vtk_xml(source: Source) -> Results:
    if source.path.suffix.lower() != ".pvd":
        return Results([Step("", partial(_pieces, source.path, "", source, _KINDS[1:]))])
    by_time: dict[float, list[Element]] = {}
    for entry in VtkFile(source.path, source).root.iter("DataSet"):
        by_time.setdefault(float(entry.get("timestep") or 0), []).append(entry)

    def load(entries: list[Element]) -> list[Piece]:
        return [
            piece
            for entry in entries
            for piece in _pieces(_beside(source.path, entry.attrib["file"]), entry.get("name", ""), source, _KINDS[1:])
        ]

    return Results([Step.at(time, partial(load, entries)) for time, entries in sorted(by_time.items())])


def _beside(path: Path, name: str) -> Path:
    return path.parent / name.replace("\\", "/")


def _pieces(path: Path, name: str, source: Source, kinds: tuple[str, ...]) -> list[Piece]:
    file = VtkFile(path, source)
    if (kind := file.root.get("type")) not in kinds:
        raise InputError(
            f"{path.name} holds a {kind}, but only unstructured grids can be read. Save it from ParaView as .vtu."
        )
    if kind != "UnstructuredGrid":
        return [
            piece._replace(groups=names + piece.groups)
            for names, reference in _references(file.root, (name,))
            for piece in _pieces(_beside(path, reference), names[-1], source, kinds[kinds.index(kind) + 1 :])
        ]
    elements = file.root.findall("UnstructuredGrid/Piece")
    for count in ("NumberOfPoints", "NumberOfCells"):
        check_count(sum(int(element.attrib[count]) for element in elements))
    pieces = [_piece(file, element, name, source) for element in elements if int(element.attrib["NumberOfPoints"])]
    for element in filter(holds_numbers, file.root.findall("UnstructuredGrid/FieldData/*")):
        if array := len(pieces) == 1 and _at_integration_points(file, element, pieces[0]):
            pieces[0].arrays.append(array)
        else:
            source.leave_out(f"field {element.get('Name')!r}", "it is on neither points nor cells", expected=True)
    return pieces


def _references(element: Element, names: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The file of each piece or block, with the names of the blocks around it and then its own, if it has one."""
    for child in element:
        own = (*names, child.attrib["name"]) if child.get("name") else names
        if reference := child.get("Source") or child.get("file"):
            yield own, reference
        yield from _references(child, own)


def _piece(file: VtkFile, element: Element, name: str, source: Source) -> Piece:
    points = in_space(file.values(element.findall("Points/DataArray")[0]))
    cells = {
        array.attrib["Name"]: file.values(array).ravel().astype(int) for array in element.findall("Cells/DataArray")
    }
    blocks, position = _blocks(cells, source) if int(element.attrib["NumberOfCells"]) else ([], None)
    arrays, ghosts = [], {}
    for location, tag in ((Location.POINTS, "PointData"), (Location.CELLS, "CellData")):
        for array in filter(holds_numbers, element.findall(f"{tag}/*")):
            own, values = array.get("Name", ""), file.values(array)
            at = position if location is Location.CELLS else None
            names = tuple(array.get(f"ComponentName{index}", "") for index in range(min(width_of(array), 100)))
            if own == "vtkGhostType":
                ghosts[location] = (values[:, 0] if at is None else values[at.argsort(), 0]).astype(int) & 1 > 0
            elif len(values):
                arrays.append(Array(own, location, values, at, names * any(names), _unit(array)))
            else:
                source.leave_out(f"field {own!r}", "it is empty", expected=True)
    labels = {} if position is None else {Location.CELLS: {"element": position.argsort()}}
    return Piece(name, arrays, points, blocks, labels, ghosts)


def _unit(array: Element) -> Unit | None:
    """VTK keeps it under a key of its own, and other writers in an attribute."""
    stated = (text for name, text in array.items() if name.lower() in ("unit", "units"))
    return written_unit(next(stated, array.findtext("InformationKey[@name='UNITS_LABEL']") or "").strip())


def _blocks(cells: dict[str, np.ndarray], source: Source) -> tuple[list[Block], np.ndarray | None]:
    sizes = np.diff(cells["offsets"], prepend=0)
    runs, position = split_cells(cells["types"], cells["offsets"] - sizes, sizes, cells["connectivity"])
    if "faceoffsets" in cells and (cells["types"] == _POLYHEDRON).all() and position is None:
        faces = iter(np.split(cells["faces"], cells["faceoffsets"][:-1]))
        return [Block(f"polyhedron{nodes.shape[1]}", [_faces(next(faces)) for _ in nodes]) for _, nodes in runs], None
    blocks = []
    for number, nodes in runs:
        if number in _LAGRANGE:
            blocks.append(Block(f"VTK_LAGRANGE_{_LAGRANGE[number]}", nodes))
        elif number in _REORDERED:
            blocks.append(Block(_REORDERED[number][0], nodes[:, _REORDERED[number][1]]))
        else:
            blocks.append(block_of(_SHAPES.get(number), nodes))
            if number not in (*_SHAPES, 7):
                source.assume(f"cells of VTK's type {number} are assessed, but are drawn as polygons.")
    return blocks, position


def _faces(stream: np.ndarray) -> list[np.ndarray]:
    """A polyhedron is the number of its faces, and for each the number of its nodes and those nodes."""
    faces, start = [], 1
    for _ in range(stream[0]):
        faces.append(stream[start + 1 : start + 1 + stream[start]])
        start += 1 + len(faces[-1])
    return faces


def _at_integration_points(file: VtkFile, element: Element, piece: Piece) -> Array | None:
    """OpenGeoSys lists these cell by cell. They can be told apart only if all cells are of one kind."""
    if not element.get("Name", "").endswith("_ip") or len(piece.blocks) != 1:
        return None
    values, count = file.values(element), len(piece.blocks[0].nodes)
    if not len(values) or len(values) % count:
        return None
    at = np.arange(count).repeat(len(values) // count)
    return Array(element.attrib["Name"], Location.CELLS, values, at, unit=_unit(element), is_auxiliary=True)
