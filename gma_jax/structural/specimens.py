"""A material's laboratory tests in closed form. They are what the return mapping gives, at NumPy's speed."""

import math
from typing import NamedTuple

import numpy as np

from gma_jax.structural.mapping.cracking import softening_of
from gma_jax.structural.mapping.deformation import DILATION_WORK, Deformation
from gma_jax.structural.mapping.elasticity import Moduli
from gma_jax.structural.mapping.surface import strength_along
from gma_jax.structural.properties import Properties

# Hardening is steepest at its start, and softening has a long tail.
_PROGRESS = np.concatenate([np.linspace(0, 1, 61) ** 2, 1 + np.sinh(np.linspace(0, 9, 241)[1:]) / 10])


class SpecimenCurve(NamedTuple):
    """A specimen's axial curve, with tension positive. Row 0 has no load, and row 1 has only the confinement."""

    strain: np.ndarray
    stress: np.ndarray
    lateral_strain: np.ndarray
    """Along the third axis, which is the free one in a biaxial test."""
    unloading_modulus: np.ndarray


def stress_difference(material: Properties, confinement: float, stress_ratio: float = 0.0) -> float:
    """The axial stress less the confinement at the peak of a compression test, divided by fc."""
    return strength_along(np.asarray(material.planes), (-1, -stress_ratio, 0), confinement / float(material.fc))


def compression_test(material: Properties, confinement: float, stress_ratio: float, difference: float) -> SpecimenCurve:
    """A triaxial or biaxial test with that ``stress_difference``, which a fit of the deformation needs only once."""
    laws, pressure, ratio = material.deformation, confinement / material.fc, material.poissons_ratio
    shear = np.minimum(_PROGRESS, 1) * laws.shear_to_peak(pressure)
    shear = np.r_[0, shear + np.maximum(_PROGRESS - 1, 0) * laws.shear_to_soften(pressure)]
    direction = np.array([-1, -stress_ratio, 0])
    stress = np.outer(np.r_[0, difference * laws.share(_PROGRESS, pressure)], direction) - pressure
    flow = (direction - direction.mean()) / (1 + direction.mean())

    midway = (stress[1:] + stress[:-1]) / 2
    affordable = DILATION_WORK * np.diff(shear) * (midway @ flow) / -midway.mean(axis=1)
    volume = np.r_[0, np.cumsum(np.minimum(np.diff(laws.volume(shear, pressure)), affordable))]
    compliance = 1 + laws.added_compliance(shear, pressure)
    elastic = (1 + ratio) * stress - ratio * stress.sum(axis=1, keepdims=True)
    strain = compliance[:, None] * elastic + np.outer(shear, flow) + volume[:, None] / 3
    strain *= material.fc / material.youngs_modulus
    modulus = material.youngs_modulus / (np.r_[1, compliance] * (1 - ratio * stress_ratio))
    # A machine that drives the strain lets the stress drop where the curve would snap back.
    axial = np.minimum.accumulate(np.r_[0, strain[:, 0]])
    return SpecimenCurve(axial, material.fc * np.r_[0, stress[:, 0]], np.r_[0, strain[:, 2]], modulus)


def tension_test(material: Properties) -> tuple[np.ndarray, np.ndarray]:
    """The strain and the stress of a specimen in direct tension."""
    moduli, modulus, ft = Moduli.of(material.poissons_ratio), material.youngs_modulus, material.ft
    energy = material.fracture_energy / min(material.specimen_length, material.characteristic_length)
    past = np.linspace(0, 5, 101)
    stress, shut = ft * np.exp(-past), ft + past * softening_of(moduli, ft, energy * modulus)
    return np.r_[0, stress + (shut - stress) / moduli.shear] / modulus, np.r_[0, stress]


def dilation_angle(laws: Deformation) -> float:
    """The constant dilation angle that gives the same plastic volume at the peak, in degrees in the p-q plane."""
    return math.degrees(math.atan(laws.volume(laws.peak_shear, 0.0) / laws.peak_shear))
