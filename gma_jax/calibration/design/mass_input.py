"""A rock mass from a fit or from an intact rock's numbers, and the checks of what a user gives for it."""

import warnings
from collections.abc import Iterator
from typing import Any

from gma_jax.calibration.design.equivalents import equivalents_over
from gma_jax.calibration.design.mass import RockMass
from gma_jax.calibration.fit.coverage import CONFINED_STATES
from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.fit.record import doubt_about_modulus
from gma_jax.calibration.fit.structural_material import measured_elasticity
from gma_jax.calibration.records import Equivalents
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw, is_traced
from gma_jax.structural import as_number
from gma_jax.tables import conversion_factor

NOT_FOR_CONCRETE = "GSI describes jointed rock, and this material is concrete. Leave it out, or calibrate as rock."
_USUAL_UNIT_WEIGHT = 27.0
# Any other number must be positive.
_RANGES = {
    "gsi": (0, 100, "Give a Geological Strength Index from 0 to 100."),
    "disturbance": (0, 1, "Give a factor from 0, for undisturbed rock, to 1."),
    "unit_weight": (5, 60, "Give it in kN/m³, whatever the unit of the stresses. Most rock has 20 to 30."),
}
_POOR_MATCH = 0.1


def rock_mass(
    fit: Fit | None = None,
    gsi: float | None = None,
    disturbance: float = 0.0,
    *,
    sigma_ci: float | None = None,
    m_i: float | None = None,
    intact_modulus: float | None = None,
    tunnel_depth: float | None = None,
    slope_height: float | None = None,
    unit_weight: float | None = None,
    in_situ_stress: float | None = None,
    unit: str | None = None,
    confinement_range: tuple[float, float] | None = None,
    law: ContactLaw | str | None = None,
) -> RockMass:
    """A jointed rock mass, by Hoek and Brown's empirical reductions. They are no prediction of the micromechanics.

    >>> mass = rock_mass(sigma_ci=50, m_i=10, gsi=45, tunnel_depth=100)
    >>> round(mass.cohesion, 2), round(mass.friction_angle_deg, 1)
    (0.58, 47.2)

    Args:
        fit: The intact rock. Without it, give ``sigma_ci`` and ``m_i``.
        gsi: The Geological Strength Index, from 0 to 100. It is always needed.
        disturbance: By blasting and stress relief, from 0 to 1.
        sigma_ci: The intact strength, in place of the fit's best estimate.
        m_i: The intact rock's constant, likewise.
        intact_modulus: The intact rock's Young's modulus. By default the fit's, if that was given or measured.
        tunnel_depth: In m. The equivalent c and phi are then those for this tunnel.
        slope_height: In m, for a slope in place of a tunnel.
        unit_weight: In kN/m³, with a depth or a height. By default 27.
        in_situ_stress: For a tunnel, in place of its depth: the greater of the vertical and the horizontal stress.
        unit: Of all stresses and moduli. By default the fit's, or MPa without a fit.
        confinement_range: Over which the fit gives ``sigma_ci`` and ``m_i``. By default the fit's own.
        law: A user's own law, which another process must give again.
    """
    if gsi is None:
        raise InputError(f"A rock mass needs gsi. {_RANGES['gsi'][2]}")
    given = {"gsi": gsi, "disturbance": disturbance, "sigma_ci": sigma_ci, "m_i": m_i, "intact_modulus": intact_modulus}
    given |= {"tunnel_depth": tunnel_depth, "slope_height": slope_height}
    given |= {"unit_weight": unit_weight, "in_situ_stress": in_situ_stress}
    values: dict[str, Any] = {name: _checked(name, value) for name, value in given.items()}
    values["disturbance"] = values["disturbance"] or 0.0
    doubts: list[str] = []
    if fit is None:
        if sigma_ci is None or m_i is None:
            raise InputError("A rock mass needs its intact rock. Give a fit, or both sigma_ci and m_i.")
        if confinement_range is not None:
            raise InputError("confinement_range is for a fit. Leave it out, or give one.")
        unit = unit or "MPa"
    else:
        _check_fit(fit, unit)
        unit = fit.unit or unit
        if sigma_ci is None or m_i is None:
            intact = _intact(fit, confinement_range, law)
            values |= {name: getattr(intact, name) for name in ("sigma_ci", "m_i") if values[name] is None}
            values["confinement_range"] = intact.confinement_range
            doubts += _doubts(fit, intact) if m_i is None else []
        if intact_modulus is None and (known := measured_elasticity(fit).get("youngs_modulus")):
            values["intact_modulus"] = known[0]
        doubts += filter(None, [doubt_about_modulus(fit, values["intact_modulus"])])
    mass = RockMass(**values | _ground(values, unit), unit=unit, warnings=tuple(doubts))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return mass


def _checked(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if is_traced(number := as_number(value, name)):
        raise InputError(f"A rock mass is not made under jit, vmap or grad. Give {name} as a plain number.")
    least, most, remedy = _RANGES.get(name, (1e-30, 1e30, "Give a positive number."))
    if not least <= number <= most:
        raise InputError(f"{name} is {number:g}. {remedy}")
    return number


def _check_fit(fit: Fit, unit: str | None) -> None:
    if not isinstance(fit, Fit):
        raise InputError(f"A rock mass is reduced from a fit, not a {type(fit).__name__}. Give the intact rock's fit.")
    if fit.is_concrete():
        raise InputError(NOT_FOR_CONCRETE)
    if unit and fit.unit and conversion_factor(unit, fit.unit) != 1:
        raise InputError(f"The fit is in {fit.unit}, and so is its rock mass. Leave the unit {unit} out.")


def _intact(fit: Fit, confinement_range: tuple[float, float] | None, law: ContactLaw | str | None) -> Equivalents:
    intact = equivalents_over(fit, confinement_range, law)
    if intact.sigma_ci is None:
        raise InputError(
            f"The fit does not fail at every confinement up to {intact.confinement_range[1]:.3g}, so it has no "
            "sigma_ci and m_i. Give a narrower range of confinement, or calibrate with --material rock."
        )
    return intact


def _doubts(fit: Fit, intact: Equivalents) -> Iterator[str]:
    if fit.layering is not None and fit.layering.has_weak_plane:
        yield (
            "The intact rock is layered, and a rock mass is isotropic. It starts from the strength at the weakest "
            "angle, so the Geological Strength Index should not count the bedding again."
        )
    if fit.tested and not any(state.tests for state in fit.tested if state.name in CONFINED_STATES):
        yield "No test was confined, so the intact rock's mi is assumed, and with it the friction of the rock mass."
    if (error := intact.hoek_brown_error or 0) > _POOR_MATCH:
        yield f"Hoek and Brown's curve misses the intact rock by up to {error:.0%}, so it may suit the mass poorly too."


def _ground(values: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """The unit weight and the stress in the ground, where a depth or a height gives them."""
    if len(named := [name for name in ("tunnel_depth", "slope_height", "in_situ_stress") if values[name]]) > 1:
        raise InputError(f"Both {named[0]} and {named[1]} are given, and each sets the range of c and phi. Keep one.")
    if (depth := values["tunnel_depth"] or values["slope_height"]) is None:
        if values["unit_weight"] is not None:
            raise InputError("unit_weight is for a tunnel's depth or a slope's height. Give one, or leave it out.")
        return {}
    if (factor := conversion_factor("kPa", unit or "")) is None:
        raise InputError(
            "The strengths are in no known unit, so a depth gives no stress. Calibrate with --unit, or in Python give "
            "unit. For a tunnel, the in-situ stress can take the place of the depth."
        )
    weight = values["unit_weight"] or _USUAL_UNIT_WEIGHT
    return {"unit_weight": weight, "in_situ_stress": weight * depth * factor}
