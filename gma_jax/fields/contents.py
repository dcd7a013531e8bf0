"""What every format is read into: steps, made of pieces, which hold arrays. Nothing here knows what a stress is."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from enum import StrEnum
from io import StringIO
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from gma_jax.errors import TooLargeError
from gma_jax.files import require_file
from gma_jax.tables import Account, Unit

MAX_ROWS, MAX_STRESSES, MAX_BYTES = 2_000_000, 20_000_000, 4_000_000_000


class Location(StrEnum):
    POINTS = "points"
    CELLS = "cells"
    ROWS = "rows"


class Array(NamedTuple):
    """A field of a mesh, or a column of a table."""

    name: str
    location: Location
    values: np.ndarray
    """(n, components)"""
    at: np.ndarray | None = None
    """(n,) The point or cell of each value, unless each has one. A cell repeats for its integration points."""
    components: tuple[str, ...] = ()
    """Their names, if the file has them."""
    unit: Unit | None = None
    """One that the file states apart from the name."""
    is_auxiliary: bool = False
    """It is kept for restarts, beside what was written as the result."""
    number: int | None = None
    """Of a table's column, from 1."""

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @property
    def where(self) -> np.ndarray:
        return np.arange(len(self.values)) if self.at is None else self.at


class Block(NamedTuple):
    """Cells of one of meshio's types."""

    kind: str
    nodes: Any
    """(cells, nodes), or for polyhedra a list of each cell's faces."""
    name: str = ""


class Piece(NamedTuple):
    """A mesh, or a table, with its arrays at one step."""

    name: str
    arrays: list[Array]
    points: np.ndarray | None = None
    """(n, 3) For a table, the coordinates of its rows."""
    blocks: Sequence[Block] = ()
    labels: Mapping[Location, Mapping[str, np.ndarray]] = MappingProxyType({})
    """The file's own names for each point, cell or row, such as its ``node`` or its ``line``."""
    ghosts: Mapping[Location, np.ndarray] = MappingProxyType({})
    """True for the points or cells that are copies of another piece's."""
    groups: tuple[str, ...] = ()
    """The names of the blocks that it lies within."""


class Step(NamedTuple):
    """Only a step that is wanted is loaded."""

    title: str
    load: Callable[[], list[Piece]]
    time: float | None = None

    @classmethod
    def at(cls, time: float | None, load: Callable[[], list[Piece]]) -> "Step":
        return cls("" if time is None else f"time {time:.10g}", load, time)


class Results(NamedTuple):
    steps: list[Step]
    sign: str | None = None
    """That which the file states, or which the only program that writes its format always has."""


class Source:
    """A result file while it is read: its account, the files that it refers to, and how much they may still unpack."""

    def __init__(self, path: Path, account: Account, closing: ExitStack) -> None:
        self.path, self.account, self.closing = path, account, closing
        self.files: dict[Path, None] = {}
        self.unpacked = 0

    def file(self, path: Path) -> Path:
        """Admit a file, which the results may have named."""
        self.files[require_file(path)] = None
        check_bytes(path.stat().st_size)
        return path

    def claim(self, size: int) -> None:
        """Count the bytes that data says it has, before it is unpacked."""
        self.unpacked += max(size, 0)
        check_bytes(self.unpacked)

    def array(self, stored: Any, index: Any = ...) -> np.ndarray:
        """Read from an HDF5 or netCDF array, whose shape may be any that the file claims."""
        self.claim(8 * np.broadcast_to(False, stored.shape)[index].size)
        values = np.asarray(stored[index])
        return values.astype(values.dtype.newbyteorder("="))

    def assume(self, message: str, *remedies: Any) -> None:
        self.account.assume(str(self.path), message, *remedies)

    def leave_out(self, part: str, reason: str, *remedies: Any, expected: bool = False) -> None:
        self.account.leave_out(str(self.path), part, reason, *remedies, expected=expected)


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise TooLargeError(f"The data is over the limit of {MAX_BYTES / 1e9:g} GB. Write a part of the model.")


def check_count(count: int) -> None:
    if count > MAX_STRESSES:
        raise TooLargeError(f"The mesh is over the limit of {MAX_STRESSES:,} places. Write a part of the model.")


def columns(values: Any) -> np.ndarray:
    """(n, components) from any shape."""
    values = np.asarray(values)
    return values.reshape(len(values), int(np.prod(values.shape[1:])))


def lines_of(text: str) -> Iterator[str]:
    """With any ending turned into a line feed. A ``StringIO`` of the whole would take four bytes a character."""
    for chunk in re.finditer(r"(?s)(?=.).{0,1000000}[^\r\n]*(?:\r\n?|\n)?", text):
        yield from StringIO(chunk[0], newline=None)
