"""A table's tests once their numbers are read, and the remedies that concern them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gma_jax.errors import Remedy
from gma_jax.laboratory import kinds as kind
from gma_jax.laboratory.columns.given_columns import giving_roles
from gma_jax.laboratory.columns.roles import Roles
from gma_jax.tables import Selection, listed


class Tests(NamedTuple):
    """Each array is (n,), and NaN where a cell is blank."""

    table: Selection
    roles: Roles
    """The columns of stresses."""
    marks: Roles
    """The other columns that the user has named, which a remedy must name again."""
    kinds: np.ndarray
    """Each row's, where it is stated."""
    values: dict[str, np.ndarray]
    factors: dict[str, np.ndarray]
    """What the cells were multiplied by."""

    def are(self, *kinds: str) -> np.ndarray:
        return np.isin(self.kinds, kinds)

    @property
    def are_principal(self) -> bool:
        """Whether the columns say which stress is the greater, and not which is axial."""
        return {"sigma1", "sigma3"} <= set(self.values)

    def name(self, role: str) -> str:
        return self.table.name(self.roles[role])

    def first(self, *roles: str) -> str:
        return next((role for role in roles if role in self.roles), "")

    def part(self, rows: np.ndarray, roles: Iterable[str]) -> "Tests":
        """The rows of a mask, with only these roles. The others are kept for remedies."""
        own = {role: self.roles[role] for role in roles}
        values, factors = ({role: arrays[role][rows] for role in own} for arrays in (self.values, self.factors))
        marks = {role: at for role, at in (self.marks | self.roles).items() if role not in own}
        return Tests(self.table.take(rows), own, marks, self.kinds[rows], values, factors)

    def with_roles(self, case: str, changes: Roles | None = None, without: Iterable[str] = ()) -> Remedy:
        """The remedy that gives these columns other roles, and leaves the rest as they are."""
        changes = changes or {}
        kept = {role: at for role, at in self.roles.items() if at not in changes.values() and role not in without}
        return giving_roles(case, self.table.grid, self.table.layout, kept | changes | self.marks)

    def as_kinds(self, kinds: Iterable[str], rows: Any = None) -> list[Remedy]:
        """A remedy for each kind that the rows of a mask may be. Without a mask, it is for the whole table."""
        lines = self.table.lines if rows is None else self.table.lines[np.asarray(rows, bool)]
        place = f"@{listed(lines.tolist())}" if rows is not None or self.table.grid.block else ""
        return [Remedy(f"For {name} tests", kind=kind.option_of(name) + place) for name in kinds]
