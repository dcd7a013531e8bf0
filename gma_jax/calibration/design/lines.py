"""Mohr-Coulomb's and Hoek-Brown's parameters through axial strengths (..., n) under pressures (n,), all positive."""

from typing import Any

import numpy as np

# The logarithm of m_i, more or less, is sought within this of zero, and halved until rounding decides.
_WIDEST, _HALVINGS = 10.0, 45


def mohr_coulomb(pressure: np.ndarray, axial: np.ndarray) -> dict[str, Any]:
    """The least-squares line of each row, and its greatest relative error. A falling line gives NaN."""
    centred = pressure - pressure.mean()
    slope = axial @ centred / (centred @ centred)
    intercept = axial.mean(axis=-1) - slope * pressure.mean()
    slope = np.where(slope > 0, slope, np.nan)
    line = np.expand_dims(intercept, -1) + np.multiply.outer(slope, pressure)
    return {
        "cohesion": cohesion_of(intercept, slope),
        "friction_angle_deg": friction_angle_of(slope),
        "mohr_coulomb_error": np.abs(line / axial - 1).max(axis=-1),
    }


def cohesion_of(intercept: Any, slope: Any) -> Any:
    """For the line ``sigma1 = intercept + slope sigma3``."""
    return intercept / (2 * np.sqrt(slope))


def friction_angle_of(slope: Any) -> Any:
    """In degrees."""
    return np.degrees(np.arcsin((slope - 1) / (slope + 1)))


def hoek_brown(pressure: np.ndarray, axial: np.ndarray) -> dict[str, Any]:
    """Least squares of each row's relative error, and the greatest such error.

    For a given ``m_i / sigma_ci`` the best ``sigma_ci`` is a linear problem, so one bisection serves all rows at once.
    """
    scale, wanted = axial[..., :1], 1 - pressure / axial
    logarithm = np.zeros_like(scale)
    for step in _WIDEST / 2.0 ** np.arange(1, _HALVINGS):
        ratio = np.exp(logarithm) / scale
        shape = np.sqrt(1 + ratio * pressure) / axial
        sigma_ci = np.sum(shape * wanted, axis=-1, keepdims=True) / np.sum(shape**2, axis=-1, keepdims=True)
        errors = sigma_ci * shape - wanted
        logarithm -= step * np.sign(np.sum(errors * pressure / (shape * axial**2), axis=-1, keepdims=True))
    return {
        "sigma_ci": sigma_ci[..., 0],
        "m_i": (ratio * sigma_ci)[..., 0],
        "hoek_brown_error": np.abs(errors).max(axis=-1),
    }
