"""Small structures, described without regard to the finite element code that will solve them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Model(NamedTuple):
    """Bricks or quadrilaterals. Nodes and axes are counted from 0."""

    points: np.ndarray
    cells: np.ndarray
    materials: np.ndarray
    """For each cell, an index."""
    held: list[tuple[np.ndarray, int]]
    """Nodes, and the axis along which they cannot move."""
    driven: tuple[np.ndarray, int] | None
    """They move by the amount of each step."""
    forces: Sequence[tuple[np.ndarray, int, float]] = ()
    """On each of these nodes, from the first step on."""
    rising_forces: Sequence[tuple[np.ndarray, int, float]] = ()
    """They are multiplied by the amount of each step."""
    thickness: float | None = None
    """Of quadrilaterals in plane stress. Without one, they are in plane strain."""
    bars: Sequence[tuple[np.ndarray, float, int]] = ()
    """Pairs of nodes (n, 2), with their area and their material."""
    watched: Any = ()
    """The nodes whose displacements are wanted."""


class Solution(NamedTuple):
    """A row for each step, up to the first that does not converge."""

    force: np.ndarray
    """The total on the driven nodes."""
    displacements: np.ndarray
    """(steps, watched nodes, axes)"""
    iterations: np.ndarray
    seconds: np.ndarray
    """Of the processor."""


def grid(*lines: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, cells, and the points' numbers as an array with an axis for each of two or three lines."""
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).astype(float)
    number = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    corners = [number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]]
    if len(lines) == 3:
        corners = [corner[..., layer] for layer in (slice(None, -1), slice(1, None)) for corner in corners]
    return points.reshape(-1, len(lines)), np.stack(corners, axis=-1).reshape(-1, len(corners)), number


def graded(start: float, end: float, first: float, growth: float, largest: float = np.inf) -> np.ndarray:
    """Positions past ``start``, whose spacing grows from about ``first``."""
    sizes = [first]
    while sum(sizes) < end - start:
        sizes.append(min(sizes[-1] * growth, largest))
    return start + np.cumsum(sizes) * (end - start) / sum(sizes)


def brick_bar(lengths: Sequence[float], side: float) -> Model:
    """A row of bricks along the first axis, pulled at its far end and free to contract."""
    points, cells, number = grid(np.cumsum([0, *lengths]), [0, side], [0, side])
    held = [(number.take(0, axis).ravel(), axis) for axis in range(3)]
    return Model(points, cells, np.zeros(len(cells), int), held, (number[-1].ravel(), 0))
