"""Whole failure surfaces in principal stresses, as points on paths that suit each material.

Rays would miss most of a surface that is open along the hydrostatic axis, so compression is reached by confining first.
"""

import zlib
from typing import NamedTuple

import numpy as np

from gma_jax.micromechanics.strength.simulator import LABORATORY_CORNERS, Simulator, confining

# The greatest confinement, over the material's uniaxial strength.
REACH = 5.0
_WITH_TENSION, _UNCONFINED = 0.25, 0.1
# Of the paths, these shares lie on the meridians of compression and of extension, where most tests are.
_IN_COMPRESSION, _IN_EXTENSION = 0.25, 0.1
_GOLDEN = (5**0.5 - 1) / 2


class SurfaceSample(NamedTuple):
    """``stress`` is NaN wherever ``status`` is not 0."""

    stress: np.ndarray
    """(m, n, 3) Sorted, the most compressive first."""
    status: np.ndarray


def sample_surfaces(simulator: Simulator, xi: np.ndarray, paths: int) -> SurfaceSample:
    """Points on the surface of each material (m, p). The paths differ between materials, and depend on ``xi`` alone."""
    shifts = (
        np.array([divmod(zlib.crc32(row.astype(np.float32).tobytes()), 2**16) for row in xi]).reshape(-1, 2) / 2**16
    )
    along, around = (np.arange(paths) + shifts[:, :1]) / paths, (np.arange(paths) * _GOLDEN + shifts[:, 1:]) % 1
    middle = np.clip((around - _IN_COMPRESSION) / (1 - _IN_COMPRESSION - _IN_EXTENSION), 0, 1) ** 1.5

    # From equal tension to none. The surface turns fastest where little tension is left.
    turn = 3 * np.pi / 4 * np.maximum(1 - along / _WITH_TENSION, 0) ** 2.5
    most, least = -np.cos(turn), np.sin(turn)
    direction = np.stack([most, least + middle * (most - least), least], axis=-1)

    uniaxial = np.nan_to_num(simulator.failure(xi, [-1, 0, 0], np.zeros((LABORATORY_CORNERS, 3))).radius)
    confined = np.maximum(along - _WITH_TENSION - _UNCONFINED, 0) / (1 - _WITH_TENSION - _UNCONFINED)
    corners = confining(REACH * uniaxial[:, None] * confined**3)
    found = simulator.failure(xi[:, None], direction, corners)
    return SurfaceSample(np.sort(found.stress, axis=-1), np.asarray(found.status))
