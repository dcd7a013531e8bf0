"""Directions as angles: in the plane of sigma11 and sigma22, or about the hydrostatic axis."""

import warnings
from typing import Any

import numpy as np

from gma_jax.arrays import is_whole_number
from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import array_module, as_floats, is_traced

MAX_ANGLES = 1_000_000
# For sorted stresses: hydrostatic tension, the meridian of triaxial compression, and the way from there to extension.
_AXES = np.array([[1, 1, 1], [-2, 1, 1], [0, -1, 1]]) / np.sqrt([[3], [6], [2]])


def as_angles(angles: Any) -> Any:
    """(n,) radians, from a count of equally spaced angles or from the radians themselves."""
    if is_whole_number(angles):
        if not 1 <= angles <= MAX_ANGLES:
            raise InputError(f"The number of angles is {angles}. Give one from 1 to {MAX_ANGLES:,}.")
        return 2 * np.pi * np.arange(angles) / angles
    angles = as_floats(angles, "angles")
    if angles.ndim != 1 or angles.size == 0:
        raise InputError(
            f"angles has shape {angles.shape}. Give a whole number (static under jit), or a 1-D array of radians."
        )
    if not is_traced(angles):
        warn_of_degrees(angles)
    return angles


def warn_of_degrees(angles: np.ndarray) -> None:
    """Radians seldom pass two turns, and past one they are seldom whole numbers."""
    largest = np.abs(angles).max(initial=0)
    if largest > 4.001 * np.pi or (largest > 2 * np.pi and np.all(angles % 1 == 0)):
        warnings.warn(
            f"The angles reach {largest:g} and are taken as radians. If they are degrees, pass np.radians(angles).",
            stacklevel=4,
        )


def plane_directions(angles: Any) -> Any:
    """(..., 3) unit vectors of plane stress."""
    xp = array_module(angles)
    return xp.stack([xp.cos(angles), xp.sin(angles), xp.zeros_like(angles)], axis=-1)


def fold_mirror(angles: Any) -> tuple[Any, np.ndarray]:
    """One of each pair of mirror images about sigma11 = sigma22, and for every angle the index of its stand-in."""
    if is_traced(angles):
        return angles, np.arange(len(angles))
    from_diagonal = np.abs((angles - np.pi / 4 + np.pi) % (2 * np.pi) - np.pi)
    _, first, source = np.unique(from_diagonal.round(12), return_index=True, return_inverse=True)
    return angles[first], source


def spatial_angles(stress: np.ndarray) -> np.ndarray:
    """(..., 3) -> (..., 2): the angle from hydrostatic tension, and the Lode angle from triaxial compression."""
    along, first, second = np.moveaxis(np.sort(stress, axis=-1) @ _AXES.T, -1, 0)
    return np.stack([np.arctan2(np.hypot(first, second), along), np.arctan2(second, first)], axis=-1)


def spatial_directions(angles: np.ndarray) -> np.ndarray:
    """(..., 2) -> (..., 3): the inverse of ``spatial_angles``, as sorted unit vectors."""
    polar, lode = np.moveaxis(angles, -1, 0)
    parts = np.stack([np.cos(polar), np.sin(polar) * np.cos(lode), np.sin(polar) * np.sin(lode)], axis=-1)
    return np.sort(parts @ _AXES, axis=-1)
