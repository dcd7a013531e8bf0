"""The parameters of other programs' models that match a fitted material. Here compression is positive."""

import math
from typing import Any

import numpy as np

from gma_jax.calibration.design.lines import hoek_brown, mohr_coulomb
from gma_jax.calibration.fit.fit import Fit, own_material
from gma_jax.calibration.fit.structural_material import prior_of
from gma_jax.calibration.records import Equivalents, finite_or_none
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw, confining
from gma_jax.structural import dilation_angle

_POINTS = 25
# Without confined tests, the range ends at this share of the uniaxial strength.
_DEFAULT_REACH = 0.25


def equivalent_parameters(
    fit: Fit, confinement_range: tuple[float, float] | None = None, *, law: ContactLaw | str | None = None
) -> Equivalents:
    """Mohr-Coulomb's and Hoek-Brown's parameters, and those of concrete damaged plasticity, that match a fit.

    Args:
        fit: The calibrated material. A layered rock is taken at its weakest angle.
        confinement_range: The confining pressures (low, high), in the fit's unit. By default from zero to the greatest
            tested, and at least to a quarter of the uniaxial strength.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.

    Returns:
        Strengths in the fit's unit, and angles in degrees.
    """
    model = fit.model(law)

    def strength(pressure: Any, direction: tuple[int, ...] = (-1, 0, 0)) -> np.ndarray:
        return -np.asarray(model.failure(direction, confining(pressure)).stress)[..., 0]

    uniaxial, biaxial = strength(0), strength(0, (-1, -1, 0))
    default = (0, max(-np.max(fit.stress, axis=1).min(), _DEFAULT_REACH * np.nan_to_num(uniaxial)))
    low, high = default if confinement_range is None else check_range(confinement_range)
    pressure = np.linspace(low, high, _POINTS)
    axial = strength(pressure)
    holds = bool(np.all(axial > pressure))
    values = (mohr_coulomb(pressure, axial) | hoek_brown(pressure, axial)) if holds else {}

    # The two meridians are compared at the mean stress of the biaxial strength.
    pressure = np.linspace(0, np.nan_to_num(2 * biaxial / 3), 4 * _POINTS)
    axial = strength(pressure)
    in_compression = np.interp(2 * biaxial / 3, (axial + 2 * pressure) / 3, axial - pressure, np.nan, np.nan)
    values |= {"fb_over_fc": biaxial / uniaxial, "kc": biaxial / in_compression}
    values = {name: finite_or_none(value) for name, value in values.items()}
    return Equivalents(confinement_range=(low, high), **values, **_dilation(fit, model.simulator.law, float(uniaxial)))


def equivalents_over(
    fit: Fit, confinement_range: tuple[float, float] | None, law: ContactLaw | str | None
) -> Equivalents:
    """The fit's own, unless another range is asked for or it has none."""
    if (own := fit.equivalents) is not None:
        confinement_range = own.confinement_range if confinement_range is None else check_range(confinement_range)
        # An earlier release's fit has the contact model's dilation angle.
        if confinement_range == own.confinement_range and own.dilation_tested is not None:
            return own
    return equivalent_parameters(fit, confinement_range, law=law)


def range_steps(found: Equivalents) -> np.ndarray:
    """The confinements at which they were matched."""
    return np.linspace(*found.confinement_range, _POINTS)


def check_range(confinement_range: Any) -> tuple[float, float]:
    """Two rising pressures."""
    if np.shape(confinement_range) != (2,) or not 0 <= confinement_range[0] < confinement_range[1] < math.inf:
        raise InputError(
            f"The range of confinement is {confinement_range}. Give two rising pressures, such as 0 and 20."
        )
    return float(confinement_range[0]), float(confinement_range[1])


def _dilation(fit: Fit, law: ContactLaw, uniaxial: float) -> dict[str, Any]:
    """That of the structural material. Without lateral strains it is the prior's, which needs no modulus."""
    if fit.tangent != "consistent" or math.isnan(uniaxial):
        return {}
    laws, tested = prior_of(fit, uniaxial).deformation(1.0), False
    if fit.lateral_misfit is not None and (material := own_material(fit, law)) is not None:
        laws, tested = material.deformation, material.basis.sources["dilation"].standing == "tested"
    return {"dilation_angle_deg": dilation_angle(laws), "dilation_tested": tested}
