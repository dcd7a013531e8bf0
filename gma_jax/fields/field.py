"""A stress field, whatever file it came from."""

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.tables import Omission


class _Items(NamedTuple):
    stress: np.ndarray
    """(n, 3, 3) The stress tensors."""
    places: np.ndarray | None
    """(n, 3) The coordinates of the points, or of the cells' centres. None for a table without coordinates."""
    unit: str | None
    reading: str
    """How the file was understood."""
    mesh: Any = None
    on_cells: bool = False
    lines: np.ndarray | None = None
    """(n,) For a table, the file's line of each stress."""


class StressField(_Items):
    """Stresses with tension positive, and where they are.

    It unpacks into ``stress, places, unit, reading, mesh, on_cells, lines``. The other attributes are not unpacked.
    """

    left_out: tuple[Omission, ...] = ()
    """The parts of the file that were not used, each with the reason."""
    labels: Mapping[str, np.ndarray] = MappingProxyType({})
    """(n,) each. The ``step`` of each stress, and the file's own names for its place, such as its ``node``."""
    place_numbers: np.ndarray | None = None
    """(n,) The point or cell of each stress, from 0. It is None if each place has only one stress."""
    files: tuple[Path, ...] = ()
    """All the files that were read."""

    def _replace(self, **changes: Any) -> Self:
        items = super()._replace(**{name: changes.pop(name) for name in self._fields if name in changes})
        if unknown := set(changes) - set(StressField.__annotations__):
            raise ValueError(f"Got unexpected field names: {sorted(unknown)}")
        # Labels of other rows would be wrong ones.
        stale = () if len(items.stress) == len(self.stress) else ("labels", "place_numbers")
        vars(items).update({name: value for name, value in vars(self).items() if name not in stale} | changes)
        return items

    def take(self, rows: np.ndarray) -> Self:
        """The field of only these rows, on the same mesh."""
        arrays = {"stress": self.stress, "places": self.places, "lines": self.lines}
        return self._replace(
            **{name: array[rows] for name, array in arrays.items() if array is not None},
            labels={name: label[rows] for name, label in self.labels.items()},
            place_numbers=rows if self.place_numbers is None else self.place_numbers[rows],
        )
