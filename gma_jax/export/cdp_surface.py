"""The five numbers of concrete damaged plasticity that suit a material, and the strengths that they give.

Stresses are principal values over fc, with tension positive. The yield surface is Lubliner's, in Lee and Fenves's form:

    q + alpha I1 + beta max(s, 0) + gamma min(s, 0) = (1 - alpha) c

Here ``s`` is the greatest stress, and ``beta = (1 - alpha) c / t - 1 - alpha`` for the uniaxial strengths c and t.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from gma_jax.export.cdp_tables import Table
from gma_jax.structural import Material, dilation_angle, strength_along, stress_difference

# That model is meant for low confinement, so Kc is fitted up to this share of fc.
FITTED_CONFINEMENT = 0.25
_COMPARED_CONFINEMENTS = (0.05, 0.1, FITTED_CONFINEMENT, 0.5, 1.0)
# Just inside what Abaqus takes. At 56.3 degrees, equal biaxial compression would do no plastic work.
_DILATION_RANGE, _BIAXIAL_RANGE, _KC_RANGE = (1.0, 56.0), (1.001, math.inf), (0.501, 1.0)
_DIGITS = 4


class Plasticity(NamedTuple):
    """In the order of the card's line."""

    dilation_angle_deg: float
    eccentricity: float
    fb_over_fc: float
    kc: float
    viscosity: float

    @property
    def alpha(self) -> float:
        return (self.fb_over_fc - 1) / (2 * self.fb_over_fc - 1)

    @property
    def gamma(self) -> float:
        return 3 * (1 - self.kc) / (2 * self.kc - 1)


class Load(NamedTuple):
    """Stresses that grow from a hydrostatic pressure. The strength is the largest of them at failure, in magnitude."""

    direction: tuple[float, float, float]
    """Its largest entry is 1 or -1."""
    confinement: float = 0.0

    @property
    def is_mixed(self) -> bool:
        return min(self.direction) < 0 < max(self.direction)


def plasticity_of(material: Material) -> tuple[Plasticity, list[str]]:
    """The numbers as printed, and a sentence for each that had to be moved into Abaqus's range."""
    moved = []

    def within(name: str, value: float, limits: tuple[float, float]) -> float:
        taken = min(max(value, limits[0]), limits[1])
        if taken != value:
            side = "above" if value > taken else "below"
            moved.append(f"The material's {name} is {side} the range that Abaqus accepts, so the card has {taken:g}.")
        return float(f"{taken:.{_DIGITS}g}")

    angle = within("dilation angle", dilation_angle(material.deformation), _DILATION_RANGE)
    biaxial = within("fb/fc", stress_difference(material, 0.0, 1.0), _BIAXIAL_RANGE)
    # Eccentricity and viscosity have no counterpart in the material, and keep Abaqus's defaults.
    numbers = Plasticity(angle, 0.1, biaxial, 1.0, 0.0)
    gamma = (1 - numbers.alpha) * _triaxial_slope(material) - 1 - 2 * numbers.alpha
    kc = (3 + gamma) / (3 + 2 * gamma) if gamma >= 0 else math.inf
    return numbers._replace(kc=within("Kc", kc, _KC_RANGE)), moved


def compared_loads(material: Material) -> dict[str, Load]:
    return {
        "uniaxial compression": Load((-1, 0, 0)),
        "uniaxial tension": Load((0, 0, 1)),
        "equal biaxial compression": Load((-1, -1, 0)),
        "biaxial compression at 2:1": Load((-1, -0.5, 0)),
        "equal biaxial tension": Load((0, 1, 1)),
        "pure shear": Load((-1, 0, 1)),
        "compression with tension at fc:ft": Load((-1, 0, float(material.ft / material.fc))),
        **{f"triaxial compression under {share:g} fc": Load((-1, 0, 0), share) for share in _COMPARED_CONFINEMENTS},
        "triaxial extension under 0.1 fc": Load((-1, -1, 0), 0.1),
    }


def own_strength(material: Material, load: Load) -> float:
    """On the material's surface. If the pressure alone is beyond its cap, this is the hydrostatic strength."""
    planes, direction = np.asarray(material.planes), np.array(load.direction, float)
    tension_factor = strength_along(planes, (0, 0, 1)) * float(material.fc / material.ft)
    difference = strength_along(planes, np.where(direction > 0, tension_factor, 1) * direction, load.confinement)
    return load.confinement + difference if difference else strength_along(planes, (-1, -1, -1))


def surface_strength(numbers: Plasticity, load: Load, compressive: Any, tensile: Any) -> Any:
    """On Lubliner's surface through these uniaxial strengths. A confined load must leave one stress as it is."""
    alpha, direction = numbers.alpha, np.array(load.direction, float)
    beta = (1 - alpha) * compressive / tensile - 1 - alpha
    rate = _von_mises(direction) + alpha * direction.sum() + beta * direction.max()
    return load.confinement + ((1 - alpha) * compressive + (3 * alpha + numbers.gamma) * load.confinement) / rate


def reached_strength(numbers: Plasticity, load: Load, compression: Table, tension: Table) -> float:
    """The peak of an unconfined, proportional load in the tables' unit, with Abaqus's default stiffness recovery.

    Tension beside compression drives both tables at once, so their peaks do not meet and the surface is not reached.
    The eccentricity is left out, since it matters only at stresses far below ft.
    """
    direction = np.array(load.direction, float)
    weight = np.maximum(direction, 0).sum() / np.abs(direction).sum()
    flow = 1.5 * (direction - direction.mean()) / _von_mises(direction)
    flow += math.tan(math.radians(numbers.dilation_angle_deg)) / 3
    crushing, cracking = -(1 - weight) * flow.min(), weight * flow.max()
    rows = np.unique(np.r_[compression.plastic_strain / crushing, tension.plastic_strain / cracking])
    multiplier = np.linspace(rows[:-1], rows[1:], 9).ravel()
    compressive, crushed = compression.at(crushing * multiplier)
    tensile, cracked = tension.at(cracking * multiplier)
    effective = surface_strength(numbers, load, compressive / (1 - crushed), tensile / (1 - cracked))
    return float(np.max((1 - crushed) * (1 - weight * cracked) * effective))


def _triaxial_slope(material: Material) -> float:
    """The slope of Abaqus's straight meridian from fc, by least squares on the relative errors of triaxial strength."""
    pressure = np.linspace(0, FITTED_CONFINEMENT, 26)[1:]
    axial = np.array([own_strength(material, Load((-1, 0, 0), share)) for share in pressure])
    return float((pressure / axial) @ (1 - 1 / axial) / np.sum((pressure / axial) ** 2))


def _von_mises(stress: np.ndarray) -> float:
    return math.sqrt(1.5) * float(np.linalg.norm(stress - stress.mean()))
