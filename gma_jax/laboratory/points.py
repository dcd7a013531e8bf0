"""Measured failure points, and joining those of several files."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory.kinds import kinds_of_stress
from gma_jax.laboratory.signs import TENSION_POSITIVE
from gma_jax.laboratory.stress_units import conversion

MAX_POINTS = 100_000
_BY_TEST = ("kinds", "labels", "sources", "groups")


class _Stresses(NamedTuple):
    stress: np.ndarray
    unit: str | None = None
    lines: tuple[int, ...] = ()


class Points(_Stresses):
    """Failure stresses of shape (n, 3), tension positive, in the file's order and unit, with their file lines.

    The tuple has these three items. ``kinds``, ``labels``, ``sources`` and ``groups`` have an entry for each test,
    which is empty where nothing states it. ``reading`` says in words how the columns were taken, and ``sign`` is
    the convention that the file had.
    """

    kinds: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    reading: str = ""
    sign: str = TENSION_POSITIVE

    def __new__(cls, stress: Any, unit: str | None = None, lines: Iterable[int] = (), **details: Any) -> Self:
        if unknown := set(details) - {*_BY_TEST, "reading", "sign"}:
            raise TypeError(f"Points has no field {min(unknown)!r}")
        points = super().__new__(cls, stress, unit, tuple(lines))
        vars(points).update({name: tuple(value) if name in _BY_TEST else value for name, value in details.items()})
        return points

    def _replace(self, **changes: Any) -> Self:
        same_tests = len(changes.get("stress", self.stress)) == len(self.stress)
        return type(self)(**self._asdict() | (vars(self) if same_tests else {}) | changes)

    def take(self, rows: Any) -> Self:
        """The tests at these rows."""
        index = np.arange(len(self.stress))[rows]
        by_test = {
            name: [values[row] for row in index] for name in ("lines", *_BY_TEST) if (values := getattr(self, name))
        }
        return type(self)(self.stress[index], self.unit, reading=self.reading, sign=self.sign, **by_test)

    def by_group(self) -> dict[str, Self]:
        """The tests of each value of ``read_points``' ``group_by``, in the order of the file."""
        rows: dict[str, list[int]] = {}
        for row, group in enumerate(self.groups or [""] * len(self.stress)):
            rows.setdefault(group, []).append(row)
        return {group: self.take(chosen) for group, chosen in rows.items()}

    def shown_kinds(self) -> list[str]:
        """Each test's kind: as stated, or else as its stresses suggest."""
        suggested = kinds_of_stress(self.stress).tolist()
        return [kind or other for kind, other in zip(self.kinds or suggested, suggested, strict=True)]

    def describe(self) -> str:
        """One line on what was read."""
        counts = ", ".join(f"{count} {kind}" for kind, count in Counter(self.shown_kinds()).items())
        tests = f"{len(self.stress):,} test{'s' * (len(self.stress) != 1)}"
        return f"{tests} in {self.unit or 'no stated unit'}: {counts}" + (f" ({self.reading})" if self.reading else "")


def combine_points(parts: Sequence[Points]) -> Points:
    """Join the tests of several files.

    Args:
        parts: From ``read_points``. They are converted to the unit of the first, with a warning that says so.
    """
    if len(parts) == 1:
        return parts[0]
    names = [next(iter(part.sources), "A set of points") for part in parts]
    unit = common_unit([(name, part.unit) for name, part in zip(names, parts, strict=True)])
    if (count := sum(len(part.stress) for part in parts)) > MAX_POINTS:
        raise InputError(f"The files hold {count:,} tests, over the limit of {MAX_POINTS:,}. Thin them.")
    factors = [conversion(name, part.unit or "", unit or "") for name, part in zip(names, parts, strict=True)]
    stress = [part.stress * factor for part, factor in zip(parts, factors, strict=True)]
    by_test = {
        name: [
            value
            for part in parts
            for value in getattr(part, name) or [0 if name == "lines" else ""] * len(part.stress)
        ]
        for name in ("lines", *_BY_TEST)
    }
    reading = "; ".join(dict.fromkeys(part.reading for part in parts if part.reading))
    return Points(np.concatenate(stress), unit, reading=reading, sign=parts[0].sign, **by_test)


def common_unit(units: Sequence[tuple[str, str | None]]) -> str | None:
    """The first of the sources' units. Either all state one, or none does."""
    if not units:
        raise InputError("No file is given. Give one or more.")
    silent = [source for source, unit in units if unit is None]
    if silent and len(silent) < len(units):
        raise InputError(f"{silent[0]} states no unit, and the other files do. Give it one, as in --unit FILE:MPa.")
    return units[0][1]
