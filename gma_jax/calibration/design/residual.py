"""Residual cohesion and friction, by a regression of their own: the failure surface says nothing of them."""

from collections.abc import Sequence

import numpy as np
import scipy

from gma_jax.calibration.design.lines import cohesion_of, friction_angle_of
from gma_jax.calibration.design.records import DesignValue, ResidualValues
from gma_jax.calibration.records import TabulatedTest
from gma_jax.calibration.uncertainty.protocol import CONFIDENCE
from gma_jax.calibration.uncertainty.strength_intervals import CHARACTERISTIC_SHARE

_POINTS = 25
# Confinements that differ by less than this share of the greatest are one setting of the cell.
_SAME = 0.05


def residual_values(tests: Sequence[TabulatedTest]) -> ResidualValues | None:
    """Ordinary least squares of the axial stress, with Student's intervals."""
    pairs = [(test.confinement, test.residual_strength) for test in tests if test.residual_strength is not None]
    if not pairs:
        return None
    pressure, axial = np.transpose(pairs)
    found = ResidualValues(tests=len(pairs), confinement_range=(pressure.min(), pressure.max()))
    if np.ptp(pressure) <= _SAME * pressure.max():
        return found
    (intercept, slope), inverse, through_origin = _line(pressure, axial)
    if slope <= 1:
        return found
    cohesion, friction = {"value": cohesion_of(intercept, slope)}, {"value": friction_angle_of(slope)}
    # Two tests say nothing of the scatter, even where the intercept is then held.
    if len(pairs) > 2:
        freedom = len(pairs) - 2 + through_origin
        variance = np.sum((axial - intercept - slope * pressure) ** 2) / freedom
        covariance, reach = variance * inverse, scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
        slopes = slope + reach * np.sqrt(covariance[1, 1]) * np.array([-1, 1])
        friction["lower"], friction["upper"] = friction_angle_of(np.maximum(slopes, 1))
        if not through_origin:
            rates = np.array([1, -intercept / (2 * slope)]) / (2 * np.sqrt(slope))
            half = reach * np.sqrt(rates @ covariance @ rates)
            cohesion["lower"], cohesion["upper"] = max(cohesion["value"] - half, 0), cohesion["value"] + half

        steps = np.linspace(*found.confinement_range, _POINTS)
        of_mean = np.einsum("ni,ij,nj->n", _terms(steps), covariance, _terms(steps))
        for name, doubt in (("cautious_mean", of_mean), ("fractile", of_mean + variance)):
            margin = scipy.special.stdtrit(freedom, 1 - CHARACTERISTIC_SHARE) * np.sqrt(doubt)
            line = _line(steps, intercept + slope * steps - margin)[0]
            if line[1] > 1:
                cohesion[name], friction[name] = cohesion_of(*line), friction_angle_of(line[1])
    return found.changed(
        cohesion=DesignValue(**cohesion), friction_angle_deg=DesignValue(**friction), through_origin=through_origin
    )


def _line(pressure: np.ndarray, axial: np.ndarray) -> tuple[np.ndarray, np.ndarray, bool]:
    """The intercept and the slope, their covariance for a unit variance, and whether the intercept is held at zero."""
    solver = np.linalg.pinv(_terms(pressure))
    if through_origin := bool(solver[0] @ axial < 0):
        solver = np.stack([0 * pressure, pressure / (pressure @ pressure)])
    return solver @ axial, solver @ solver.T, through_origin


def _terms(pressure: np.ndarray) -> np.ndarray:
    return np.stack([np.ones_like(pressure), pressure], axis=1)
