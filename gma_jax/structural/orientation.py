"""The orientation of a bedding, from a normal or as a geologist gives it."""

from typing import Any

import numpy as np

from gma_jax.arrays import as_array, refuse_where
from gma_jax.errors import InputError
from gma_jax.micromechanics import array_module, as_floats, is_traced


def as_bedding_normal(bedding_normal: Any = None, dip_deg: Any = None, dip_direction_deg: Any = None) -> Any:
    """Unit normals (..., 3), in NumPy unless the input is traced. Traced input that is not valid gives NaN.

    >>> as_bedding_normal(dip_deg=30, dip_direction_deg=90).round(3).tolist()
    [0.5, 0.0, 0.866]

    Args:
        bedding_normal: (..., 3) Vectors normal to the bedding, of any length but zero.
        dip_deg: (...) In place of the normal, the plane's angle below the horizontal, from 0 to 90.
        dip_direction_deg: (...) The dip direction, clockwise from north. Then x is east, y north and z up.
    """
    has_angles = dip_deg is not None or dip_direction_deg is not None
    if bedding_normal is not None and has_angles:
        raise InputError("The bedding has both a normal and angles. Give its normal, or its dip and dip direction.")
    if bedding_normal is not None:
        return _of_unit_length(_as_numbers(bedding_normal, "bedding_normal"))
    if dip_deg is None or dip_direction_deg is None:
        raise InputError("Give the bedding's normal, or both its dip and its dip direction.")
    return _from_angles(_as_numbers(dip_deg, "dip_deg"), _as_numbers(dip_direction_deg, "dip_direction_deg"))


def orientation_of(
    model: Any, bedding_normal: Any = None, dip_deg: Any = None, dip_direction_deg: Any = None
) -> np.ndarray | None:
    """The unit normals (..., 3) for a fit or a material: those given, or else its own. None if it is isotropic."""
    is_given = any(value is not None for value in (bedding_normal, dip_deg, dip_direction_deg))
    if getattr(model, "bedding", None) is None:
        if is_given:
            raise InputError(
                "This material is isotropic, and has no bedding to orient. Leave the orientation out, or calibrate "
                "with --material layered-rock."
            )
        return None
    if not is_given and (bedding_normal := getattr(model, "bedding_normal", None)) is None:
        raise InputError(
            "This material is layered, and its bedding has no orientation yet. Give --dip and --dip-direction, or "
            "--bedding-normal; in Python, dip_deg and dip_direction_deg, or bedding_normal."
        )
    return as_bedding_normal(bedding_normal, dip_deg, dip_direction_deg)


def _as_numbers(value: Any, name: str) -> Any:
    """Unlike ``as_floats`` it needs no JAX setting for concrete input, so that a material's file opens without one."""
    if is_traced(value):
        return as_floats(value, name)
    array = as_array(value, name, ()).astype(float)
    refuse_where(~np.isfinite(array), name, "is NaN or infinite. Give finite numbers.")
    return array


def _of_unit_length(normal: Any) -> Any:
    if normal.shape[-1:] != (3,):
        raise InputError(f"bedding_normal has the shape {normal.shape}. Give it three components, in its last axis.")
    xp = array_module(normal)
    longest = xp.abs(normal).max(axis=-1, keepdims=True)
    if not is_traced(normal) and not longest.all():
        raise InputError("bedding_normal is zero. Give a vector across the bedding, such as 0 0 1.")
    normal = normal / longest
    return normal / xp.sqrt((normal**2).sum(axis=-1, keepdims=True))


def _from_angles(dip: Any, direction: Any) -> Any:
    xp = array_module((dip, direction))
    for name, angles, most in (("dip", dip, 90), ("dip direction", direction, 360)):
        if not is_traced(angles) and (outside := (angles < 0) | (angles > most)).any():
            raise InputError(f"The {name} is {angles[outside].flat[0]:g}. Give it in degrees, from 0 to {most}.")
    try:
        dip, direction = xp.broadcast_arrays(dip, direction)
    except ValueError:
        raise InputError(
            f"The dips have the shape {dip.shape}, and their directions {direction.shape}. Give one of each "
            "for every plane."
        ) from None
    is_valid = (dip >= 0) & (dip <= 90) & (direction >= 0) & (direction <= 360)
    dip, direction = xp.radians(dip), xp.radians(direction)
    normal = xp.stack([xp.sin(dip) * xp.sin(direction), xp.sin(dip) * xp.cos(direction), xp.cos(dip)], axis=-1)
    return xp.where(is_valid[..., None], normal, np.nan)
