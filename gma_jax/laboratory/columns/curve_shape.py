"""Telling a stress-strain curve from a list of failure points, by the shape of its numbers."""

from itertools import permutations

import numpy as np

from gma_jax.errors import InputError, Remedy

_LEAST_ROWS = 5
# Strains in units are below this share of stresses in any usual unit.
STRAIN_SHARE = 0.01


class CurveFoundError(InputError):
    """A table holds stress-strain curves where failure points were asked for."""


def curve_found(evidence: str) -> CurveFoundError:
    return CurveFoundError(
        f"{evidence} A table with one strength for each test was expected. To read curves, use --curves. "
        "In Python, use read_curves, whose peaks() gives the strengths.",
        Remedy("If each row is a test of its own after all", strengths=True),
    )


def is_unnamed_curve(values: np.ndarray) -> bool:
    """Whether columns (n, 2 or more) whose names say nothing are a stress and its strains."""
    # No test fails at the origin, but every curve starts there.
    if (
        not values[0].any()
        and len(values) > 2
        and np.all(np.abs(values[2]) >= np.abs(values[1]))
        and values[1, :2].all()
    ):
        return True
    values = values[values.any(axis=1)]
    if len(values) < _LEAST_ROWS:
        return False
    columns = [column for column in values.T if np.ptp(column) > 0]
    return any(_is_strain_of(*pair, columns) for pair in permutations(columns, 2))


def is_loading_path(load: np.ndarray, held: np.ndarray, has_strain: bool) -> bool:
    """Whether some run of rows with one ``held`` stress raises its ``load`` smoothly, by more than tests scatter."""
    steps = np.abs(np.diff(held)) > 0.05 * np.maximum(np.abs(held[1:]), np.abs(held[:-1])) + 0.002 * np.abs(load).max()
    for run in np.split(np.abs(load), np.flatnonzero(steps) + 1):
        # Repeated tests may be sorted by strength, but they do not start near zero.
        lowest = 0.5 if has_strain and len(run) >= _LEAST_ROWS else 0.1
        is_smooth = len(run) > 1 and np.median(np.abs(np.diff(run))) < 0.15 * np.ptp(run)
        turns = np.abs(np.diff(run[:: max(len(run) // 50, 1)])).sum() / (np.ptp(run) or 1)
        is_long = len(run) >= (3 if has_strain else _LEAST_ROWS)
        if is_long and run.min() < lowest * run.max() and ((is_smooth and len(run) > 20) or turns < 2):
            return True
    return False


def starts_as_ramp(stress: np.ndarray) -> bool:
    """Whether the first points (n, 3) grow along one direction, and by more than repeated tests scatter."""
    start = stress[stress.any(axis=1)][:4]
    size = np.abs(start).max(axis=1, keepdims=True)
    if len(start) < 4 or np.any(size[1:] <= size[:-1]) or size[-1, 0] / 2 < size[0, 0]:
        return False
    return bool(np.ptp(start / size, axis=0).max() < 0.01)


def trend(values: np.ndarray) -> float:
    """The rank correlation with the row number: 1 for values that only rise, and -1 for those that only fall."""
    ranks = np.unique(values, return_inverse=True)[1]
    return float(np.corrcoef(ranks, np.arange(len(values)))[0, 1]) if ranks.any() else 0.0


def _is_strain_of(strain: np.ndarray, stress: np.ndarray, columns: list[np.ndarray]) -> bool:
    # Past its peak, a brittle specimen's strain may fall again.
    rising = np.abs(strain[: max(np.abs(stress).argmax() + 1, _LEAST_ROWS)])
    is_small = np.abs(strain).max() < STRAIN_SHARE * np.abs(stress).max()
    order = max(trend(np.abs(strain)), trend(rising) * is_small * rising.all(), key=abs)
    if abs(order) < 0.9 or not (_has_one_sign(strain) and _has_one_sign(stress)):
        return False
    size, load = np.abs(strain)[:: int(np.sign(order))], np.abs(stress)[:: int(np.sign(order))]
    if size.max() < STRAIN_SHARE * load.max() and load[0] < 0.9 * load.max():
        return True
    if size[0] > 0.35 * size.max() or load[0] > 0.6 * load.max():
        return False
    if len(columns) == 2:
        return bool(size.max() < 0.6 * load.max() or len(load) > 20)
    # Three stresses also grow together from one confinement to the next, but no tension grows with them.
    others = [column for column in columns if column is not strain and column is not stress]
    has_opposite = any(column.sum() * strain.sum() < 0 and trend(np.abs(column)) * order > 0.8 for column in others)
    # Nor do two of them grow at every single step, while the greatest falls.
    all_grow = all(np.all(np.diff(np.abs(column)) * order > 0) for column in (strain, *others))
    softens = len(load) >= 8 and load[-1] < 0.97 * load.max() and all_grow
    return has_opposite or (softens and not any(np.array_equal(column, strain) for column in others))


def _has_one_sign(values: np.ndarray) -> bool:
    return bool(min(values.max(), -values.min()) <= 0.02 * np.abs(values).max())
