"""A layered rock in a stress field: how its bedding lies, and whether that or the matrix governs."""

import warnings
from typing import Any

import numpy as np

from gma_jax.errors import InputError
from gma_jax.fields.field import StressField
from gma_jax.structural import Gauges, orientation_of

# A mesh holds their positions, and has 0 at a place without a stress.
MODES = NONE, MATRIX, SLIDING, OPENING = ("none", "matrix", "sliding", "opening")
# Programs leave rounding errors in components that are zero.
_NEGLIGIBLE = 1e-9


def normals_over(
    field: StressField, model: Any, bedding_normal: Any, dip_deg: Any, dip_direction_deg: Any
) -> np.ndarray | None:
    """(n, 3) The same for each stress of a field, with a warning where its axes may not be the orientation's."""
    if (normal := orientation_of(model, bedding_normal, dip_deg, dip_direction_deg)) is None:
        return None
    if normal.shape[:-1] not in ((), (1,), (count := len(field.stress),)):
        shared = " For one at each place, index them with field.place_numbers." * (field.place_numbers is not None)
        raise InputError(
            f"The orientations have the shape {normal.shape[:-1]}, and the field has {count:,} stresses. Give one "
            f"orientation, or one for each stress.{shared}"
        )
    # A material's own normal may have come from a dip too.
    takes_z_as_up = dip_deg is not None or (bedding_normal is None and abs(normal[2]) > _NEGLIGIBLE)
    _warn_of_axes(field.stress, takes_z_as_up)
    return np.broadcast_to(normal, (count, 3))


def governing_modes(gauges: Gauges, sharpness: Any, is_loaded: Any) -> np.ndarray:
    """(n,) Which of the ``MODES`` governs. The plane does where its joined gauge exceeds the matrix's."""
    matrix, sliding, opening = map(np.asarray, gauges)
    plane = np.asarray(gauges._replace(matrix=0 * gauges.matrix).joined(sharpness))
    return np.select([~is_loaded, plane <= matrix, opening > sliding], [NONE, MATRIX, OPENING], SLIDING)


def mode_numbers(modes: np.ndarray) -> np.ndarray:
    """Their positions in ``MODES``."""
    return np.select([modes == mode for mode in MODES], range(len(MODES))).astype(np.int32)


def _warn_of_axes(stress: np.ndarray, takes_z_as_up: bool) -> None:
    sizes = np.abs(stress).max(axis=0, where=np.isfinite(stress), initial=0)
    has = sizes > _NEGLIGIBLE * sizes.max()
    if has[0, 2] or has[1, 2]:
        return
    if not has[0, 1]:
        warnings.warn(
            "The field has no shear stress. If it holds principal stresses, their directions to the bedding are lost: "
            "give whole tensors in the model's axes.",
            stacklevel=4,
        )
    elif takes_z_as_up:
        warnings.warn(
            "The field seems to be a plane model in x and y, but a dip takes z as up. If y is up, give the bedding's "
            "normal in the model's axes, as in --bedding-normal 0.5 0.866 0 for a dip of 30 degrees towards +x.",
            stacklevel=4,
        )
