"""Measured failure points, and joining those of several files."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.arrays import as_array
from gma_jax.errors import InputError, Remedy, TooLargeError
from gma_jax.laboratory.bedding_angles import ANGLES, TabledAngle, pooling_warning, require_angles
from gma_jax.laboratory.kinds import kinds_of_stress
from gma_jax.laboratory.signs import TENSION_POSITIVE
from gma_jax.tables import Omission, conversion

MAX_POINTS = 100_000
_BY_TEST = ("kinds", "labels", "sources", "groups", "tabled_angles")
_BLANKS = {"lines": 0, "tabled_angles": TabledAngle()}
_OF_THE_FILE = ("reading", "sign", "left_out")
PROPERTIES = MODULI, RATIOS, RESIDUALS = ("youngs_moduli", "poissons_ratios", "residual_strengths")
_ARRAYS = (*PROPERTIES, ANGLES)


class _Stresses(NamedTuple):
    stress: np.ndarray
    unit: str | None = None
    lines: tuple[int, ...] = ()


class Points(_Stresses):
    """Failure stresses of shape (n, 3), tension positive, in the file's order and unit, with their file lines.

    The tuple has these three items. ``kinds``, ``labels``, ``sources`` and ``groups`` have an entry for each test,
    which is empty where nothing states it. ``reading`` says in words how the columns were taken, and ``sign`` is
    the convention that the file had. ``left_out`` names each part of the file that was not used, with the reason.

    ``youngs_moduli``, ``poissons_ratios`` and ``residual_strengths`` are arrays (n,) with NaN for a test that has no
    value, or None if the table gives none. Moduli and residual strengths are positive numbers in ``unit``. A residual
    strength is the axial stress, confinement included.

    ``bedding_angles_deg`` is such an array too: the degrees from 0 to 90 between the specimen's axis and the normal of
    its bedding. It is None while nothing says from what the table measures its angles. ``tabled_angles`` keeps each
    angle as it was written, with any doubt about it, for ``angles_to_normal`` and ``pooled_angles``.
    """

    kinds: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    sources: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    reading: str = ""
    sign: str = TENSION_POSITIVE
    left_out: tuple[Omission, ...] = ()
    youngs_moduli: np.ndarray | None = None
    poissons_ratios: np.ndarray | None = None
    residual_strengths: np.ndarray | None = None
    bedding_angles_deg: np.ndarray | None = None
    tabled_angles: tuple[TabledAngle, ...] = ()

    def __new__(cls, stress: Any, unit: str | None = None, lines: Iterable[int] = (), **details: Any) -> Self:
        if unknown := set(details) - {*_BY_TEST, *_OF_THE_FILE, *_ARRAYS}:
            raise TypeError(f"Points has no field {min(unknown)!r}")
        points = super().__new__(cls, stress, unit, tuple(lines))
        vars(points).update({name: tuple(value) if name in _BY_TEST else value for name, value in details.items()})
        for name in _ARRAYS:
            if details.get(name) is not None:
                vars(points)[name] = values = as_array(details[name], name, masked_as_nan=True).astype(float)
                if values.shape != (len(stress),):
                    raise InputError(
                        f"{name} has shape {values.shape} for {len(stress)} points. Give a number or NaN for each."
                    )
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
        by_test |= {name: values[index] for name in _ARRAYS if (values := getattr(self, name)) is not None}
        shared = {name: getattr(self, name) for name in _OF_THE_FILE}
        return type(self)(self.stress[index], self.unit, **shared, **by_test)

    def values_of(self, name: str) -> np.ndarray:
        """(n,) The moduli, ratios, residual strengths or angles by their field's name, and all NaN in place of None."""
        values = getattr(self, name)
        return np.full(len(self.stress), np.nan) if values is None else values

    def angles_to_normal(self) -> np.ndarray:
        """(n,) The degrees between each specimen's axis and its bedding's normal, for a material that needs them.

        A hydrostatic test needs no angle, and gets 0 if it has none.

        Raises:
            InputError: If any other test has no certain angle. Its ``remedies`` hold keywords of ``read_points``.
        """
        angles, stress = self.values_of(ANGLES), np.asarray(self.stress)
        return require_angles(angles, stress, self._by_test("tabled_angles"), self.sources, self.lines)

    def pooled_angles(self) -> str | None:
        """The warning for an isotropic material if the tests have several bedding angles, however they are measured."""
        return pooling_warning(self.values_of(ANGLES), np.asarray(self.stress), self._by_test("tabled_angles"))

    def with_remedies_changed(self, change: Callable[[Remedy], Remedy]) -> Self:
        """The same points, with each remedy that ``angles_to_normal`` may offer changed."""
        doubts = {angle.doubt for angle in self.tabled_angles}
        changed = {doubt: doubt and doubt._replace(remedies=tuple(map(change, doubt.remedies))) for doubt in doubts}
        return self._replace(tabled_angles=[angle._replace(doubt=changed[angle.doubt]) for angle in self.tabled_angles])

    def _by_test(self, name: str) -> Sequence[Any]:
        return getattr(self, name) or [_BLANKS.get(name, "")] * len(self.stress)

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
        raise TooLargeError(f"The files hold {count:,} tests, over the limit of {MAX_POINTS:,}. Give fewer tests.")
    factors = [conversion(name, part.unit or "", unit or "") for name, part in zip(names, parts, strict=True)]
    stress = [part.stress * factor for part, factor in zip(parts, factors, strict=True)]
    by_test: dict[str, Any] = {
        name: [value for part in parts for value in part._by_test(name)] for name in ("lines", *_BY_TEST)
    }
    for name in _ARRAYS:
        if any(getattr(part, name) is not None for part in parts):
            scaled = zip(parts, [1.0] * len(parts) if name in (RATIOS, ANGLES) else factors, strict=True)
            by_test[name] = np.concatenate([part.values_of(name) * factor for part, factor in scaled])
    reading = "; ".join(dict.fromkeys(part.reading for part in parts if part.reading))
    left_out = tuple(dict.fromkeys(omission for part in parts for omission in part.left_out))
    return Points(np.concatenate(stress), unit, reading=reading, sign=parts[0].sign, left_out=left_out, **by_test)


def common_unit(units: Sequence[tuple[str, str | None]]) -> str | None:
    """The first of the sources' units. Either all state one, or none does."""
    if not units:
        raise InputError("No file is given. Give one or more.")
    silent = [source for source, unit in units if unit is None]
    if silent and len(silent) < len(units):
        raise InputError(f"{silent[0]} states no unit, and the other files do. State its unit, as in --unit FILE:MPa.")
    return units[0][1]
