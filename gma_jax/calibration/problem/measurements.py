"""All that a calibration is given: strengths, and curves whose peaks count among them."""

import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gma_jax.arrays import as_array, refuse_where
from gma_jax.calibration.problem.curve_targets import MAX_CURVES, CurveTarget, CurveTargets
from gma_jax.errors import InputError
from gma_jax.laboratory import Curves, Points, as_points, combine_curves, combine_points
from gma_jax.tables import conversion


class Measurements(NamedTuple):
    """In one unit. The peaks of the curves follow the other points."""

    points: Points
    curves: CurveTargets | None
    doubts: list[str]


def gather(points: Any, curves: Any, sign: str | None, up_to_peak: bool, angles_deg: Any = None) -> Measurements:
    """Check and join what ``calibrate`` takes, and warn of what is doubtful."""
    if isinstance(points, Curves):
        raise InputError("These are curves. Give them as curves=, or give their peaks() as the points.")
    if curves is None and (points is None or up_to_peak):
        raise InputError(
            "up_to_peak is for curves. Give curves, or leave it out." if up_to_peak else "Give points, curves or both."
        )
    parts, doubts = ([], []) if points is None else ([(found := as_points(points, sign))[0]], found[1])
    if angles_deg is not None and parts:
        parts = [_at_angles(parts[0], angles_deg)]
    targets = None
    if curves is not None:
        curves = _in_unit_of(_as_curves(curves), parts)
        each = [CurveTarget.of(curve, up_to_peak) for curve in curves.tests]
        peaked = [index for index, target in enumerate(each) if target.has_peak]
        if rising := ", ".join(repr(target.curve.label) for target in each if not target.has_peak):
            use = "is not used as a strength" if parts or peaked else "was taken as the strength all the same"
            doubts.append(f"The load of {rising} is still rising at the end of the curve. Its last value {use}.")
        peaked, first = peaked if parts or peaked else list(range(len(each))), sum(len(part.stress) for part in parts)
        targets = CurveTargets.of(each, [first + peaked.index(i) if i in peaked else None for i in range(len(each))])
        parts = [part._replace(unit=part.unit if part.sources else curves.unit) for part in parts]
        parts.append(curves.peaks().take(peaked))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=3)
    return Measurements(combine_points(parts), targets, doubts)


def _at_angles(points: Points, angles_deg: Any) -> Points:
    angles = as_array(angles_deg, "bedding_angle_deg").astype(float)
    if angles.shape not in ((), (len(points.stress),)):
        raise InputError(
            f"bedding_angle_deg has the shape {angles.shape} for {len(points.stress)} tests. Give one each."
        )
    refuse_where(~((angles >= 0) & (angles <= 90)), "bedding_angle_deg", "is not from 0 to 90. Give it in degrees.")
    return points._replace(bedding_angles_deg=np.broadcast_to(angles, len(points.stress)))


def _as_curves(curves: Any) -> Curves:
    parts = curves if isinstance(curves, list | tuple) else [curves]
    if not parts or not all(isinstance(part, Curves) and len(part) for part in parts):
        raise InputError("curves is not what read_curves gives. Give that, or a list of those.")
    curves = combine_curves(parts)
    if len(curves) > MAX_CURVES:
        raise InputError(f"There are {len(curves):,} curves, over the limit of {MAX_CURVES}. Choose some with --where.")
    return curves


def _in_unit_of(curves: Curves, parts: list[Points]) -> Curves:
    if not (parts and parts[0].unit and curves.unit):
        return curves
    factor = conversion(curves[0].source, curves.unit, parts[0].unit)
    return replace(curves, tests=tuple(test.scaled(factor) for test in curves.tests), unit=parts[0].unit)
