"""From logged rows to curves: parting tests, and finding the order of loading and the zero of strain."""

import numpy as np

from gma_jax.laboratory.columns.curve_shape import trend

# The modulus is measured between these shares of the peak load.
_LINEAR_RANGE = (0.2, 0.5)
# A row below this share of the peak load is the start of the test, and an offset below it is no seating.
SMALL_SHARE = 0.03


def part_tests(strain: np.ndarray, held: list[np.ndarray], size: float) -> list[np.ndarray]:
    """The rows of each test in a table without labels: a test ends where a held quantity or the strain jumps."""
    ends = np.zeros(len(strain) - 1, bool)
    for values, least in zip(held, (0.002 * size, 0), strict=True):
        ends |= np.abs(np.diff(values)) > 0.05 * np.maximum(np.abs(values[1:]), np.abs(values[:-1])) + least
    parts = []
    for rows in np.split(np.arange(len(strain)), np.flatnonzero(ends) + 1):
        steps = np.diff(np.abs(strain[rows]))
        # Unloading takes many rows, and a new specimen one.
        resets = steps * np.sign(np.median(steps) if len(steps) else 0) < -0.5 * np.ptp(np.abs(strain[rows]))
        parts += np.split(rows, np.flatnonzero(resets) + 1)
    return parts


def runs_backwards(strain: np.ndarray, load: np.ndarray) -> bool:
    """Whether the last row is the start of the test. ``load`` is the size of the deviator."""
    first, last = np.abs(strain[[0, -1]])
    if max(first, last) > 3 * min(first, last):
        return bool(first > last)
    return bool(load[0] > load[-1])


def strain_direction(strain: np.ndarray, load: np.ndarray) -> float:
    """1 if the strain rises on the way to the peak, and -1 if it falls."""
    return float(np.sign(strain[int(np.argmax(load))] - strain[0]) or np.sign(trend(strain)))


def seating_offset(strain: np.ndarray, load: np.ndarray) -> float:
    """The strain at which the straight part of a curve meets zero load. Both rise, and the load starts from zero.

    A curve that is steepest at its start has no seating, and its offset is its first reading.
    """
    peak = int(np.argmax(load))
    rising = load[: peak + 1] >= np.maximum.accumulate(load[: peak + 1])
    share = load[: peak + 1] / load[peak]
    straight = rising & (share >= _LINEAR_RANGE[0]) & (share <= _LINEAR_RANGE[1])
    first = float(strain[0]) if share[0] <= SMALL_SHARE else 0.0
    if len(np.unique(share[straight])) < 3:
        return first
    meeting = float(np.polyfit(share[straight], strain[: peak + 1][straight], 1)[1])
    is_seated = meeting - first > SMALL_SHARE * (strain[peak] - first)
    is_shifted = share[0] > SMALL_SHARE and abs(meeting) > 0.25 * (strain[peak] - meeting)
    return meeting if is_seated or is_shifted else first
