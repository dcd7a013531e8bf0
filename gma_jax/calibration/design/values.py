"""Design values: the parameters of simple models, with intervals and characteristic values."""

import math
from statistics import NormalDist

import numpy as np

from gma_jax.calibration.design.equivalents import equivalents_over, range_steps
from gma_jax.calibration.design.lines import hoek_brown, mohr_coulomb
from gma_jax.calibration.design.records import DesignValue, DesignValues
from gma_jax.calibration.design.residual import residual_values
from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.posterior.model_choice import shipped_operator
from gma_jax.calibration.problem.scatter import COMPRESSION, UNCONFINED
from gma_jax.calibration.records import Equivalents, ImpliedStrength, finite_or_none
from gma_jax.calibration.uncertainty.protocol import CONFIDENCE
from gma_jax.calibration.uncertainty.strength_intervals import CHARACTERISTIC_SHARE, PathDraws
from gma_jax.micromechanics import ContactLaw, confining

_NAMES = ("cohesion", "friction_angle_deg", "sigma_ci", "m_i")
_TAIL = (1 - CONFIDENCE) / 2
_AXIAL = np.array([[-1.0, 0, 0]])


def design_values(
    fit: Fit, confinement_range: tuple[float, float] | None = None, *, law: ContactLaw | str | None = None
) -> DesignValues:
    """The design values c, phi, tension cut-off, sigma_ci, m_i and any residual c and phi, with their uncertainty.

    A characteristic pair, such as c and phi, is fitted to one lower envelope, so its two values belong together.
    Without a posterior sample, the peak strength's parameters have only their best estimates.

    Args:
        fit: The calibrated material. A layered rock is taken at its weakest angle.
        confinement_range: As for ``equivalent_parameters``. By default the fit's own.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.

    Returns:
        Strengths in the fit's unit, and angles in degrees.
    """
    best = equivalents_over(fit, confinement_range, law)
    if fit.design is not None and fit.design.confinement_range == best.confinement_range:
        return fit.design
    has_draws = fit.posterior is not None and best.sigma_ci is not None
    return design_values_of(fit, best, _meridian_draws(fit, range_steps(best), law) if has_draws else None)


def design_values_of(fit: Fit, best: Equivalents, draws: PathDraws | None = None) -> DesignValues:
    """From any model's draws in triaxial compression, at the ``range_steps`` of its best estimates."""
    doubts = {} if draws is None else _doubts(range_steps(best), draws)
    found = {
        name: _about(value, **doubts.get(name, {})) for name in _NAMES if (value := getattr(best, name)) is not None
    }
    cutoff = _tension_cutoff(fit.implied.get("tensile"), found.get("cohesion"), found.get("friction_angle_deg"))
    residual = residual_values(fit.tabulated)
    return DesignValues(confinement_range=best.confinement_range, **found, tension_cutoff=cutoff, residual=residual)


def _meridian_draws(fit: Fit, pressure: np.ndarray, law: ContactLaw | str | None) -> PathDraws:
    """The neural operator gives the draws' changes from the best material far sooner than the simulator."""
    model, sample, corners = fit.model(law), fit.posterior_sample(), confining(pressure)
    direction, materials = np.repeat(_AXIAL, len(pressure), axis=0), np.array([fit.scaled_xi, *sample.scaled_xi])
    operator = shipped_operator(model.simulator.law, fit.tangent, fit.strength)
    if operator is not None and operator.covers(materials):
        best = np.asarray(model.failure(direction, corners).stress)
        predicted = -operator.stress(materials, corners, direction)[..., 0] - pressure
        distance = (-best[:, 0] - pressure) * predicted[1:] / predicted[0]
        if np.isfinite(distance).all():
            scatter = np.transpose([sample.scatter_of(COMPRESSION if level else UNCONFINED) for level in pressure])
            return PathDraws(best, corners[:, -1], direction, distance, scatter)
    return model.draws(sample, corners, direction)


def _doubts(pressure: np.ndarray, draws: PathDraws) -> dict[str, dict[str, float | None]]:
    """For each parameter, the fields of its ``DesignValue`` but the best estimate."""
    envelopes = [-draws.quantiles([CHARACTERISTIC_SHARE], of_specimens)[0, :, 0] for of_specimens in (False, True)]
    axial = np.vstack([*envelopes, pressure + draws.distance])
    axial[~np.all(np.isfinite(axial) & (axial > pressure), axis=1)] = np.nan
    lines, doubts = mohr_coulomb(pressure, axial) | hoek_brown(pressure, axial), {}
    for name in _NAMES:
        cautious, fractile, drawn = lines[name][0], lines[name][1], lines[name][2:]
        # A draw that has no such line may lie in either tail.
        lower = np.quantile(np.where(np.isnan(drawn), -np.inf, drawn), _TAIL, method="inverted_cdf")
        upper = np.quantile(np.where(np.isnan(drawn), np.inf, drawn), 1 - _TAIL, method="inverted_cdf")
        fields = {"lower": lower, "upper": upper, "cautious_mean": cautious, "fractile": fractile}
        doubts[name] = {field: finite_or_none(value) for field, value in fields.items()}
    return doubts


def _about(value: float, lower: float | None = None, upper: float | None = None, **others: float | None) -> DesignValue:
    """Like every interval of a fit, this one holds the best material's own value."""
    if lower is None or upper is None:
        return DesignValue(value=value, **others)
    return DesignValue(value=value, lower=min(lower, value), upper=max(upper, value), **others)


def _tension_cutoff(
    tensile: ImpliedStrength | None, cohesion: DesignValue | None, friction: DesignValue | None
) -> DesignValue | None:
    """The fit's tensile strength, so that a report gives one set of numbers for it."""
    if tensile is None or tensile.value is None or cohesion is None or friction is None:
        return None

    def apex(field: str) -> float:
        c, phi = getattr(cohesion, field), getattr(friction, field)
        return math.inf if c is None or phi is None or phi <= 0 else max(c, 0) / math.tan(math.radians(phi))

    value = min(tensile.value, apex("value"))
    if cohesion.fractile is None or not (tensile.lower and tensile.upper and tensile.characteristic):
        return DesignValue(value=value)
    # A fit keeps only the interval of the mean, whose lower half is taken as log-normal.
    power = NormalDist().inv_cdf(CHARACTERISTIC_SHARE) / NormalDist().inv_cdf(_TAIL)
    cautious = max(tensile.value * (tensile.lower / tensile.value) ** power, tensile.characteristic)
    return _about(
        value,
        min(tensile.lower, apex("value")),
        min(tensile.upper, apex("value")),
        cautious_mean=min(cautious, apex("cautious_mean")),
        fractile=min(tensile.characteristic, apex("fractile")),
    )
