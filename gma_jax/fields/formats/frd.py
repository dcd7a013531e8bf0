"""CalculiX's result file (.frd), as text in columns of fixed width or with binary blocks."""

import re
from functools import partial
from typing import NamedTuple

import numpy as np

from gma_jax.fields.contents import Array, Block, Location, Piece, Results, Source, Step, check_count
from gma_jax.fields.meshes import UPRIGHT_EDGES_FIRST, block_of, split_cells
from gma_jax.laboratory import TENSION_POSITIVE

_ELEMENTS = {1: ("hexahedron", 8), 2: ("wedge", 6), 3: ("tetra", 4), 4: ("hexahedron", 20), 5: ("wedge", 15)}
_ELEMENTS |= {6: ("tetra", 10), 7: ("triangle", 3), 8: ("triangle", 6), 9: ("quad", 4), 10: ("quad", 8)}
_ELEMENTS |= {11: ("line", 2), 12: ("line", 3)}
_NODES, _CELLS, _RESULTS, _END = b"2C", b"3C", b"100C", b"9999"
_SHORT, _LONG, _SINGLE, _DOUBLE = range(4)
_VALUE_WIDTH, _VALUES_ON_A_LINE = 12, 6


class _Section(NamedTuple):
    """The nodes, or one result at them."""

    data: memoryview
    form: int
    name: str = ""
    components: tuple[str, ...] = ("x", "y", "z")


def read_frd(source: Source) -> Results:
    content, start = source.path.read_bytes(), 0
    nodes, cells = list[_Section](), list[tuple[np.ndarray, ...]]()
    steps: dict[tuple[bytes, float], list[_Section]] = {}

    def next_line() -> bytes:
        nonlocal start
        if start >= len(content):
            raise ValueError("it ends within a block")
        end = content.find(b"\n", start) + 1 or len(content)
        line, start = content[start:end].rstrip(), end
        return line

    def body(form: int, size: int) -> memoryview:
        nonlocal start
        first, start = start, start + size if form >= _SINGLE else content.find(b"\n -3", start - 1) + 1
        if not first <= start <= len(content):
            raise ValueError("it ends within a block")
        return memoryview(content)[first:start]

    # An analysis that stopped leaves no closing line, but its finished steps are whole.
    while start < len(content) and (line := next_line()).strip() != _END:
        if (key := line[:6].strip()) not in (_NODES, _CELLS, _RESULTS):
            continue
        count, form = int(line[24:36]), int(line[73:75].strip() or _SHORT)
        check_count(count)
        if key == _NODES:
            nodes.append(_Section(body(form, count * _record(form, 3).itemsize), form))
        elif key == _CELLS:
            own, size = _binary_cells(content, start, count) if form >= _SINGLE else (None, 0)
            data = body(form, size)
            cells.append(own or _text_cells(bytes(data), form))
        else:
            title = next_line()
            entities = [next_line() for _ in range(int(title[13:18]))]
            # A component that is marked 1 is one for the viewer to compute.
            names = tuple(entity[5:13].decode().strip() for entity in entities if entity[33:38].strip() != b"1")
            data = body(form, count * _record(form, len(names)).itemsize)
            section = _Section(data, form, title[5:13].decode().strip(), names)
            steps.setdefault((line[58:63], float(line[12:24])), []).append(section)
    if start >= len(content) and not content.rstrip().endswith(_END):
        source.assume("the file has no closing line, so the analysis may have stopped before its last step.")

    def load(sections: list[_Section]) -> list[Piece]:
        numbers, points = map(np.concatenate, zip(*map(_values, nodes), strict=True))
        order = np.argsort(numbers)
        position = partial(_positions, numbers[order], order)
        blocks, elements = _blocks(cells, position)
        arrays = []
        for section in sections:
            own, values = _values(section)
            at = None if np.array_equal(own, numbers) else position(own)
            arrays.append(Array(section.name, Location.POINTS, values, at, section.components))
        labels = {Location.POINTS: {"node": numbers}, Location.CELLS: {"element": elements}}
        return [Piece("", arrays, points, blocks, labels)]

    return Results([Step.at(time, partial(load, own)) for (_, time), own in steps.items()], TENSION_POSITIVE)


def _record(form: int, width: int) -> np.dtype:
    return np.dtype([("node", "<i4"), ("values", "<f8" if form == _DOUBLE else "<f4", (width,))])


def _values(section: _Section) -> tuple[np.ndarray, np.ndarray]:
    """The nodes' numbers (n,) and their values (n, components)."""
    width = len(section.components)
    if section.form >= _SINGLE:
        records = np.frombuffer(section.data, _record(section.form, width))
        return records["node"].astype(int), records["values"].astype(float)
    text, start = bytes(section.data), 8 + 5 * section.form
    if re.search(rb"E[-+]\d{3}\s", text[:200]):
        # Older builds for Windows write three digits of exponent, which widens the numbers unevenly.
        text = re.sub(rb" ?(-?\d\.\d{4,5}E[-+]\d{3})", lambda number: b"%12.5E" % float(number[1]), text)
    lines = text.splitlines()
    each = -(-width // _VALUES_ON_A_LINE)
    fields = np.array(lines, f"S{start + _VALUE_WIDTH * _VALUES_ON_A_LINE}").view("S1")
    fields = fields.reshape(-1, each, start + _VALUE_WIDTH * _VALUES_ON_A_LINE)
    numbers = fields[:, 0, 3:start].copy().view(f"S{start - 3}")[:, 0].astype(int)
    values = fields[:, :, start:].copy().view(f"S{_VALUE_WIDTH}").reshape(len(numbers), each * _VALUES_ON_A_LINE)
    return numbers, values[:, :width].astype(float)


def _text_cells(text: bytes, form: int) -> tuple[np.ndarray, ...]:
    """Each element's number, its type, and the nodes of all."""
    width, numbers, types, nodes = 5 + 5 * form, [], [], []
    for line in text.splitlines():
        if line.startswith(b" -1"):
            numbers.append(int(line[3 : 3 + width]))
            types.append(int(line[3 + width : 8 + width]))
        else:
            nodes.append(line[3:].rstrip())
    return np.array(numbers, int), np.array(types, int), np.frombuffer(b"".join(nodes), f"S{width}").astype(int)


def _binary_cells(content: bytes, start: int, count: int) -> tuple[tuple[np.ndarray, ...], int]:
    """The same, and their size in bytes. Each element is its number, type, group and material, and then its nodes."""
    stream, heads, end = np.frombuffer(content, "<i4", (len(content) - start) // 4, start), [], 0
    for _ in range(count):
        heads.append(end)
        end += 4 + _ELEMENTS[int(stream[end + 1])][1]
    first = np.array(heads, int)
    return (stream[first], stream[first + 1], np.delete(stream[:end], first[:, None] + np.arange(4))), 4 * end


def _blocks(cells: list[tuple[np.ndarray, ...]], position: partial[np.ndarray]) -> tuple[list[Block], np.ndarray]:
    if not cells:
        return [], np.empty(0, int)
    numbers, types, nodes = map(np.concatenate, zip(*cells, strict=True))
    sizes = np.array([_ELEMENTS[kind][1] for kind in types.tolist()], int)
    runs, moved = split_cells(types, np.cumsum(sizes) - sizes, sizes, position(nodes))
    blocks = [block_of(_ELEMENTS[kind][0], own[:, UPRIGHT_EDGES_FIRST] if kind == 4 else own) for kind, own in runs]
    return blocks, numbers if moved is None else numbers[moved.argsort()]


def _positions(rising: np.ndarray, order: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Where the nodes of these numbers are in the list of nodes."""
    found = np.searchsorted(rising, numbers).clip(max=len(rising) - 1)
    if (unknown := rising[found] != numbers).any():
        raise ValueError(f"node {numbers[unknown][0]} has no coordinates")
    return order[found]
