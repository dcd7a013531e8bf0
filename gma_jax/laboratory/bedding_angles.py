"""What a table says of each test's bedding angle, kept until a material asks for the angles.

An isotropic material needs none, so a reader only notes its doubts. They become a refusal here.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gma_jax.arrays import refuse_where
from gma_jax.errors import InputError, Remedy
from gma_jax.laboratory.stress_states import StressStates
from gma_jax.tables import numbered

ANGLES = "bedding_angles_deg"
REFERENCES = NORMAL, PLANE = ("normal", "plane")
_SHOWN_DOUBTS = 3
# A bedding slides most easily at 45 degrees plus half its friction angle from the normal.
_WEAKEST = {NORMAL: (50, 75), PLANE: (15, 40)}


class Doubt(NamedTuple):
    """Why a test has no angle to the normal."""

    problem: str
    remedies: tuple[Remedy, ...] = ()
    is_of_a_cell: bool = False
    """Otherwise it concerns the whole table."""
    is_of_the_reference: bool = False


class TabledAngle(NamedTuple):
    """One test's angle as its table gives it."""

    place: str = ""
    """Such as ``column 'beta'``."""
    written: float | str | None = None
    """Degrees from whatever the table measures from, or else the cell's text, such as "parallel"."""
    doubt: Doubt | None = None


_NOT_GIVEN = Doubt("no bedding angle is given.", is_of_a_cell=True)


def needs_angle(stress: np.ndarray) -> np.ndarray:
    """Which of these principal stresses are not hydrostatic."""
    return (np.ptp(stress, axis=1) > 0) | (stress.shape[1] < 3)


def require_angles(
    angles: np.ndarray, stress: np.ndarray, tabled: Sequence[TabledAngle], sources: Sequence[str], lines: Sequence[int]
) -> np.ndarray:
    """The angles if every test that needs one has one. Otherwise the first doubts are raised."""
    refuse_where((angles < 0) | (angles > 90), ANGLES, "is outside 0 to 90 degrees. Correct it.")
    if not (lacking := np.flatnonzero(np.isnan(angles) & needs_angle(stress)).tolist()):
        return np.nan_to_num(angles)
    source_of = [source or "points" for source in sources or [""] * len(angles)]
    rows_of: dict[Doubt, list[int]] = defaultdict(list)
    for row in (row for row in lacking if source_of[row] == source_of[lacking[0]]):
        rows_of[tabled[row].doubt or _NOT_GIVEN].append(row)
    source = source_of[lacking[0]]
    for doubt, rows in rows_of.items():
        if not doubt.is_of_a_cell:
            hint = _hint(stress[rows], [tabled[row].written for row in rows]) if doubt.is_of_the_reference else ""
            raise InputError(f"{source}: {doubt.problem}{hint}", *doubt.remedies)

    def where(rows: list[int]) -> str:
        if lines and lines[rows[0]]:
            return numbered("line", [lines[row] for row in rows])
        return numbered("test", [row + 1 for row in rows])

    doubts = list(rows_of)
    problems = [f"{where(rows_of[doubt])}: {doubt.problem}" for doubt in doubts[:_SHOWN_DOUBTS]]
    if others := [row for doubt in doubts[_SHOWN_DOUBTS:] for row in rows_of[doubt]]:
        problems.append(f"{where(others)}: there is no usable angle either.")
    text = " ".join([problems[0], *(problem[0].upper() + problem[1:] for problem in problems[1:])])
    raise InputError(f"{source}, {text} Every test but a hydrostatic one needs an angle.", *doubts[0].remedies)


def pooling_warning(angles: np.ndarray, stress: np.ndarray, tabled: Sequence[TabledAngle]) -> str | None:
    """The warning for an isotropic fit, if the tests have several angles."""
    rows = np.flatnonzero(needs_angle(stress)).tolist()
    found = {row: tabled[row].written if np.isnan(angles[row]) else float(angles[row]) for row in rows}
    distinct = {round(angle, 1) if isinstance(angle, float) else angle for angle in found.values()} - {None}
    if len(distinct) < 2:
        return None
    places = ", ".join(dict.fromkeys(filter(None, (tabled[row].place for row in rows))))
    return (
        f"The table has tests at {len(distinct):,} bedding angles{f' ({places})' * bool(places)}, and an isotropic "
        "material pools them, as if the angle had no effect. For a rock with bedding, use --material layered-rock."
    )


def _hint(stress: np.ndarray, written: Sequence[float | str | None]) -> str:
    """Which convention the weakest angle suggests. Tests are only compared at the same confinement."""
    series: dict[float, list[tuple[float, float]]] = defaultdict(list)
    for principal, angle, is_compressed in zip(
        stress, written, StressStates.of_tests(stress).is_axial_compression, strict=True
    ):
        if is_compressed and isinstance(angle, float):
            series[principal.max()].append((angle, np.ptp(principal)))
    shares: dict[float, list[float]] = defaultdict(list)
    for tests in (tests for tests in series.values() if len(dict(tests)) > 2):
        mean = np.mean([strength for _, strength in tests])
        for angle, strength in tests:
            shares[angle].append(strength / mean)
    means = {angle: float(np.mean(own)) for angle, own in shares.items()}
    weakest = min(means, key=means.__getitem__, default=0)
    for reference, (low, high) in _WEAKEST.items():
        # Scatter alone makes some angle the weakest, and so does the end of a short range.
        if low <= weakest <= high and means[weakest] < 0.9 and min(means) < weakest < max(means):
            return f" These tests are weakest at {weakest:g} degrees, which suggests the {reference}."
    return ""
