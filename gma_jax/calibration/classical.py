"""Four classical failure criteria of two parameters, fitted with the same misfit for context."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from gma_jax.calibration.loading import Strengths, misfit

_BISECTIONS = 45
# A path that has not failed at this many times the measured stress counts as never failing.
_NEVER = 1e3


class Criterion(NamedTuple):
    """Failure is where ``equivalent(s1, s2, s3, shape)`` reaches a strength, with s1 >= s2 >= s3 in compression."""

    equivalent: Callable[[np.ndarray, np.ndarray, np.ndarray, float], np.ndarray]
    strength_name: str
    shape_name: str
    shapes: np.ndarray
    """Values to start from; the first and last are the bounds."""


def _octahedral_shear(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray) -> np.ndarray:
    return np.sqrt((s1 - s2) ** 2 + (s2 - s3) ** 2 + (s3 - s1) ** 2) / 3


def _mohr_coulomb(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, friction_angle: float) -> np.ndarray:
    angle = np.radians(friction_angle)
    return (s1 - s3 - (s1 + s3) * np.sin(angle)) / (2 * np.cos(angle))


def _drucker_prager(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, alpha: float) -> np.ndarray:
    return np.sqrt(1.5) * _octahedral_shear(s1, s2, s3) - alpha * (s1 + s2 + s3)


def _hoek_brown(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, m: float) -> np.ndarray:
    """For intact rock, ``(s1 - s3)^2 = m sigma_c s3 + sigma_c^2``, solved for ``sigma_c``."""
    return (np.hypot(m * s3, 2 * (s1 - s3)) - m * s3) / 2


def _mogi_coulomb(s1: np.ndarray, s2: np.ndarray, s3: np.ndarray, b: float) -> np.ndarray:
    return _octahedral_shear(s1, s2, s3) - b * (s1 + s3) / 2


CRITERIA = {
    "Mohr-Coulomb": Criterion(_mohr_coulomb, "cohesion", "friction_angle_deg", np.linspace(0, 85, 18)),
    "Drucker-Prager": Criterion(_drucker_prager, "k", "alpha", np.linspace(0, 0.57, 20)),
    "Hoek-Brown": Criterion(_hoek_brown, "sigma_c", "m", np.geomspace(1e-3, 300, 20)),
    "Mogi-Coulomb": Criterion(_mogi_coulomb, "a", "b", np.linspace(0, 0.94, 20)),
}


def criterion_residuals(criterion: Criterion, strengths: Strengths, strength: float, shape: float) -> np.ndarray:
    """``ln(r_model / r_measured)`` (n,) along each test's path; infinite where the criterion never fails."""
    corners, direction, source = strengths.paths

    def load(stress: np.ndarray) -> np.ndarray:
        s3, s2, s1 = np.sort(-stress, axis=-1).T
        return criterion.equivalent(s1, s2, s3, shape) / strength

    farthest = _NEVER * strengths.radius.max()
    if corners.size:
        start = corners[:, -1]
        end = start + farthest * direction
        never = load(end) < 1
        # Every criterion is convex, so the first leg that ends outside is crossed once.
        for corner, before in ((corners[:, 1], corners[:, 0]), (corners[:, 0], 0 * start)):
            outside = load(corner) >= 1
            start, end = np.where(outside[:, None], before, start), np.where(outside[:, None], corner, end)
            never &= ~outside
        for _ in range(_BISECTIONS):
            middle = (start + end) / 2
            outside = (load(middle) >= 1)[:, None]
            start, end = np.where(outside, start, middle), np.where(outside, middle, end)
        radius = np.linalg.norm(end, axis=1)
    else:
        never = load(direction) * farthest < 1
        radius = 1 / np.where(never, 1, load(direction))
    return np.log(np.where(never, np.inf, radius)[source] / strengths.radius)


def fit_criterion(criterion: Criterion, strengths: Strengths) -> tuple[float, float]:
    """The strength and shape of least misfit."""
    s3, s2, s1 = np.sort(-strengths.stress, axis=-1).T
    typical = float(np.median(strengths.radius))

    def residuals(values: np.ndarray) -> np.ndarray:
        found = criterion_residuals(criterion, strengths, typical * np.exp(values[0]), values[1])
        return np.minimum(found, np.log(_NEVER))

    def start_at(shape: float) -> np.ndarray:
        equivalent = np.maximum(criterion.equivalent(s1, s2, s3, shape) / typical, 1 / _NEVER)
        return np.array([np.log(equivalent).mean(), shape])

    start = min(map(start_at, criterion.shapes), key=lambda values: float(misfit(residuals(values))))
    bounds = ([-30, criterion.shapes[0]], [30, criterion.shapes[-1]])
    log_strength, shape = least_squares(residuals, start, bounds=bounds, x_scale="jac", diff_step=1e-6).x
    return typical * float(np.exp(log_strength)), float(shape)
