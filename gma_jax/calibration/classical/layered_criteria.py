"""Classical criteria for layered rock in triaxial compression, and their comparison on one table.

Each gives the deviator ``s1 - s3`` at failure, from the confinement and from the angle between the load and the
bedding's normal. Compression is positive, and angles are in radians.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gma_jax.calibration.classical.comparison import compare_criterion, cross_validate
from gma_jax.calibration.classical.criteria import CRITERIA
from gma_jax.calibration.descent import Objective, descend
from gma_jax.calibration.problem.scatter import Cost, ScatterGroup
from gma_jax.calibration.problem.strengths import Strengths, misfit
from gma_jax.calibration.records import Comparison, finite_or_none
from gma_jax.errors import InputError

# Two angles cannot show a trough between two shoulders.
LEAST_ANGLES = 3
_CANDIDATES, _STARTS, _ITERATIONS, _PROBE = 512, 24, 40, 1e-6
# With more tests than this, the starts descend on a sample of them, and only the best goes on with all.
_SAMPLE_TESTS = 200
# A parameter that the tests leave open settles at its usual value. The pull, in its logarithm, hardly moves others.
_LOOSENESS = 3.0
# Exact data would otherwise make the cost infinite.
_LEAST_SCATTER = 1e-3


class Parameter(NamedTuple):
    """A positive number's bounds, its usual value, and the spread of its logarithm among the starts."""

    least: float
    usual: float
    most: float
    spread: float = 0.6
    is_stress: bool = False
    """Then those are in units of a typical uniaxial strength."""


class LayeredCriterion(NamedTuple):
    """``deviator(confinement, angle, *parameters)`` broadcasts its arguments."""

    deviator: Callable[..., np.ndarray]
    parameters: dict[str, Parameter]


def _hoek_brown(confinement: np.ndarray, sigma_c: np.ndarray, m: np.ndarray) -> np.ndarray:
    return np.sqrt(sigma_c * (sigma_c + m * confinement))


def _sliding(confinement: np.ndarray, angle: np.ndarray, cohesion: np.ndarray, friction_deg: np.ndarray) -> np.ndarray:
    """On a Coulomb plane. It is immense at the angles at which friction locks the plane."""
    friction = np.tan(np.radians(friction_deg))
    lever = np.cos(angle) * (np.sin(angle) - friction * np.cos(angle))
    return (cohesion + friction * confinement) / np.maximum(lever, 1e-30)


def _jaeger(confinement: np.ndarray, angle: np.ndarray, *values: np.ndarray) -> np.ndarray:
    sigma_c, m, *plane = values
    return np.minimum(_hoek_brown(confinement, sigma_c, m), _sliding(confinement, angle, *plane))


def _tien_kuo(confinement: np.ndarray, angle: np.ndarray, *values: np.ndarray) -> np.ndarray:
    """Unless it slides, the rock fails at a limit of axial strain, so its strength turns as a modulus does."""
    across, along = _hoek_brown(confinement, *values[:2]), _hoek_brown(confinement, *values[2:4])
    n, *plane = values[4:]
    cos2, sin2 = np.cos(angle) ** 2, np.sin(angle) ** 2
    intact = 1 / (cos2**2 / across + (sin2**2 + 2 * n * sin2 * cos2) / along)
    return np.minimum(intact, _sliding(confinement, angle, *plane))


def _mclamore_gray(confinement: np.ndarray, angle: np.ndarray, *values: np.ndarray) -> np.ndarray:
    """Both constants are ``A - B cos 2 (angle - weakest)``, with an A and a B for each side of the weakest angle."""
    weakest = np.radians(values[6])
    is_before = angle < weakest
    rise = (np.sin(angle - weakest) / np.where(is_before, np.sin(weakest), np.cos(weakest))) ** 2
    sigma_c, m = (
        least + (np.where(is_before, across, along) - least) * rise
        for across, along, least in (values[0:6:2], values[1:6:2])
    )
    return _hoek_brown(confinement, sigma_c, m)


_STRENGTH, _M = Parameter(0.01, 1.3, 30, is_stress=True), Parameter(0.01, 10, 300, 0.8)
_SHOULDERS = {"sigma_c_0": _STRENGTH, "m_0": _M, "sigma_c_90": _STRENGTH, "m_90": _M}
_PLANE = {"cohesion": Parameter(1e-3, 0.2, 30, is_stress=True), "friction_angle_deg": Parameter(0.5, 28, 75, 0.4)}
_TROUGH = {
    "sigma_c_weakest": _STRENGTH._replace(least=1e-3, usual=0.6),
    "m_weakest": _M,
    "weakest_angle_deg": Parameter(20, 57, 80, 0.2),
}
LAYERED_CRITERIA = {
    "Jaeger": LayeredCriterion(_jaeger, {"sigma_c": _STRENGTH, "m": _M} | _PLANE),
    "Tien-Kuo": LayeredCriterion(_tien_kuo, _SHOULDERS | {"n": Parameter(0.05, 1.5, 30)} | _PLANE),
    "McLamore-Gray": LayeredCriterion(_mclamore_gray, _SHOULDERS | _TROUGH),
}


def compare_layered(strengths: Strengths, angles_deg: np.ndarray, fold_of: np.ndarray | None) -> list[Comparison]:
    """Isotropic Hoek-Brown, and each layered criterion that can be judged on all of these tests, on the same folds.

    ``left_out_of_comparison`` says why any is missing. The list is empty unless all tests are in triaxial compression.
    """
    angles = _checked_angles(strengths, angles_deg)
    if _beyond_the_formulas(strengths):
        return []
    isotropic = compare_criterion("Hoek-Brown", CRITERIA["Hoek-Brown"], strengths, fold_of)
    names = [name for name in LAYERED_CRITERIA if not _too_few(name, strengths, angles)]
    return [isotropic, *(_compare(name, strengths, angles, fold_of) for name in names)]


def left_out_of_comparison(strengths: Strengths, angles_deg: np.ndarray) -> str | None:
    """The sentences for the user, if ``compare_layered`` lacks a criterion."""
    angles = _checked_angles(strengths, angles_deg)
    reasons = dict.fromkeys(_too_few(name, strengths, angles) for name in LAYERED_CRITERIA)
    return _beyond_the_formulas(strengths) or " ".join(filter(None, reasons)) or None


def _checked_angles(strengths: Strengths, angles_deg: np.ndarray) -> np.ndarray:
    angles = np.asarray(angles_deg, float)
    if angles.shape != (len(strengths),) or not np.all((angles >= 0) & (angles <= 90)):
        raise InputError(f"Give each of the {len(strengths)} tests one bedding angle, from 0 to 90 degrees.")
    return np.radians(angles)


def _beyond_the_formulas(strengths: Strengths) -> str | None:
    """A misfit on some of the tests could not be set beside a fit's on all of them."""
    start = "There is no comparison with the classical criteria for layered rock, which are formulas for"
    if strengths.loading != "laboratory":
        return f"{start} a constant confinement. To compare them, use --loading laboratory."
    if count := np.count_nonzero(~strengths.states.is_axial_compression | strengths.hydrostatic | strengths.extended):
        return (
            f"{start} uniaxial and triaxial compression: {count:,} of the {len(strengths):,} tests "
            f"{'is' if count == 1 else 'are'} of another kind. To compare them, leave such tests out with --where."
        )
    return None


def _too_few(name: str, strengths: Strengths, angles: np.ndarray) -> str | None:
    """A criterion with a parameter for each test would pass through them all, which shows nothing."""
    degrees, count = np.degrees(angles).round(), len(LAYERED_CRITERIA[name].parameters)
    if len(np.unique(degrees)) < LEAST_ANGLES:
        return f"The classical criteria for layered rock are left out, since they need tests at {LEAST_ANGLES} angles."
    if len(strengths) <= count:
        return f"{name} is left out of the comparison, since its {count} parameters need more than {count} tests."
    return None


def _compare(name: str, strengths: Strengths, angles: np.ndarray, fold_of: np.ndarray | None) -> Comparison:
    criterion = LAYERED_CRITERIA[name]

    def held_out_residuals(held: np.ndarray) -> np.ndarray:
        values = _fit(criterion, strengths.take(~held), angles[~held])
        return _residuals(criterion, strengths.take(held), angles[held], values)

    fitted = _fit(criterion, strengths, angles)
    return Comparison(
        name=name,
        n_parameters=len(fitted),
        parameters=dict(zip(criterion.parameters, fitted.tolist(), strict=True)),
        misfit=finite_or_none(misfit(_residuals(criterion, strengths, angles, fitted))),
        cross_validated_misfit=cross_validate(held_out_residuals, fold_of),
    )


def _residuals(criterion: LayeredCriterion, strengths: Strengths, angles: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(..., n) for parameters (..., p)."""
    _, middle, least = np.sort(strengths.stress, axis=1).T
    deviator = criterion.deviator(np.maximum(-least, 0), angles, *np.moveaxis(values, -1, 0)[..., None])
    return strengths.residuals(np.stack(np.broadcast_arrays(least - deviator, middle, least), axis=-1))


def _fit(criterion: LayeredCriterion, strengths: Strengths, angles: np.ndarray) -> np.ndarray:
    """The parameters of least misfit. The search is in their logarithms, with the bounds as the unit cube."""
    *limits, spread, is_stress = np.array(list(criterion.parameters.values()), float).T
    confinement = -strengths.stress.max(axis=1)
    typical = np.median(np.ptp(strengths.stress[confinement <= np.quantile(confinement, 0.25)], axis=1))
    least, usual, most = np.log(limits) + is_stress * np.log(typical)
    widths = most - least

    def objective(rows: np.ndarray) -> Objective:
        own, count = strengths.take(rows), len(rows)

        def terms(points: np.ndarray) -> np.ndarray:
            logs = least + widths * points
            residuals = _residuals(criterion, own, angles[rows], np.exp(logs))
            return np.concatenate([residuals, (logs - usual) / (_LOOSENESS * spread)], axis=-1)

        def slopes(points: np.ndarray, values: np.ndarray, _: object) -> np.ndarray:
            return (terms(points[:, None] + np.diag(_PROBE / widths)) - values[:, None]).swapaxes(1, 2) / _PROBE

        scatter = ScatterGroup(np.ones(count), count, 1, _LEAST_SCATTER)
        return Objective(terms, Cost.of([scatter], count + len(widths)), widths, slopes)

    random = np.random.default_rng(0)
    points = np.clip((usual - least + spread * random.normal(size=(_CANDIDATES, len(widths)))) / widths, 0, 1)
    sampled = objective(np.sort(random.permutation(len(strengths))[:_SAMPLE_TESTS]))
    points = descend(sampled, descend(sampled, points, 0).points[:_STARTS], _ITERATIONS).points
    if len(strengths) > _SAMPLE_TESTS:
        points = descend(objective(np.arange(len(strengths))), points[:1], _ITERATIONS).points
    return np.exp(least + widths * points[0])
