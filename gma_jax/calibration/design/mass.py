"""A jointed rock mass by the generalised Hoek-Brown criterion. Strengths are positive numbers.

The strengths follow Hoek, Carranza-Torres and Corkum (2002), and the moduli Hoek and Diederichs (2006).
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gma_jax.calibration.design.lines import cohesion_of, friction_angle_of
from gma_jax.calibration.design.mass_material import mass_material
from gma_jax.calibration.design.mass_surface import REACH, hoek_brown_planes, index_and_confinement
from gma_jax.errors import InputError
from gma_jax.micromechanics import Status, array_module, is_traced
from gma_jax.structural import Basis, Material
from gma_jax.surrogate import StressIndex, as_tensors, map_over_rows
from gma_jax.tables import conversion_factor

EMPIRICAL = (
    "The values for the rock mass are empirical reductions of the intact rock's, by Hoek and Brown's rules. They are "
    "not predictions of the micromechanics, and no test of the mass supports them."
)
# The greatest confinement is ``factor * global_strength * (global_strength / stress) ** power``.
_TUNNEL, _SLOPE = (0.47, -0.94), (0.72, -0.91)


@dataclass(frozen=True)
class RockMass:
    """What ``rock_mass`` gives: empirical reductions of an intact rock. Stresses and moduli are in ``unit``."""

    sigma_ci: float
    m_i: float
    gsi: float
    disturbance: float
    unit: str | None
    intact_modulus: float | None
    tunnel_depth: float | None
    slope_height: float | None
    """Both are in m."""
    unit_weight: float | None
    """In kN/m³. None without a depth or a height."""
    in_situ_stress: float | None
    """As given, or else the weight of the rock over the tunnel or the slope's toe."""
    warnings: tuple[str, ...] = ()
    confinement_range: tuple[float, float] | None = None
    """The range over which a fit gave ``sigma_ci`` or ``m_i``. None if both were given."""

    @property
    def mb(self) -> float:
        return self.m_i * math.exp((self.gsi - 100) / (28 - 14 * self.disturbance))

    @property
    def s(self) -> float:
        return math.exp((self.gsi - 100) / (9 - 3 * self.disturbance))

    @property
    def a(self) -> float:
        return 1 / 2 + (math.exp(-self.gsi / 15) - math.exp(-20 / 3)) / 6

    @property
    def youngs_modulus(self) -> float | None:
        """The deformation modulus. None if the intact rock's modulus is unknown."""
        return None if self.intact_modulus is None else self.intact_modulus * (0.02 + self._stiffness(60, 15))

    @property
    def simplified_modulus(self) -> float | None:
        """Hoek and Diederichs' rougher estimate from GSI and disturbance alone. None if the unit has no known size."""
        factor = conversion_factor("MPa", self.unit or "")
        return None if factor is None else 1e5 * factor * self._stiffness(75, 25)

    @property
    def uniaxial_strength(self) -> float:
        """Where failure starts, as at the wall of an opening."""
        return self.sigma_ci * self.s**self.a

    @property
    def tensile_strength(self) -> float:
        """In equal tension. The uniaxial one is hardly less."""
        return self.s * self.sigma_ci / self.mb

    @property
    def global_strength(self) -> float:
        """That of a whole pillar: the uniaxial strength of the line that is fitted up to a quarter of ``sigma_ci``."""
        return self._line(self.sigma_ci / 4)[0]

    @property
    def greatest_confinement(self) -> float:
        """Up to which c and phi are fitted. Without a tunnel or a slope, it is a quarter of ``sigma_ci``."""
        if self.in_situ_stress is None:
            return self.sigma_ci / 4
        factor, power = _TUNNEL if self.slope_height is None else _SLOPE
        return factor * self.global_strength * (self.global_strength / self.in_situ_stress) ** power

    @property
    def cohesion(self) -> float:
        return float(cohesion_of(*self._line(self.greatest_confinement)))

    @property
    def friction_angle_deg(self) -> float:
        return float(friction_angle_of(self._line(self.greatest_confinement)[1]))

    @property
    def planes(self) -> np.ndarray:
        """(k, 3) The convex surface, for principal stresses over the uniaxial strength."""
        return hoek_brown_planes(self.mb, self.s, self.a)

    def failure_index(self, stress: Any) -> StressIndex:
        """The factor by which stresses exceed the strength along their rays: 1 on the surface, and 0 at rest.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
        """
        planes = self.planes / self.uniaxial_strength
        value, finite, confinement = map_over_rows(index_and_confinement, planes, (as_tensors(stress), 2))
        xp = array_module(value)
        # Under a lesser confinement, a ray that fails beyond the planes' reach has an index below 1 / REACH.
        overstated = confinement > self.sigma_ci * xp.maximum(REACH * value, 1)
        if not is_traced(value) and overstated.any():
            warnings.warn(
                f"{np.count_nonzero(overstated):,} of {overstated.size:,} stresses are confined by more than the "
                "intact rock's strength, and fail far beyond the criterion's range. They are marked as 'overstated'. "
                "Check their unit.",
                stacklevel=2,
            )
        status = xp.where(finite, Status.FAILED.value, Status.INVALID_INPUT.value).astype(np.int32)
        return StressIndex(xp.where(finite, value, np.nan), status, overstated)

    def material(
        self,
        *,
        fc: float | None = None,
        ft: float | None = None,
        youngs_modulus: float | None = None,
        poissons_ratio: float | None = None,
        fracture_energy: float | None = None,
        specimen_length: float | None = None,
    ) -> Material:
        """A structural material whose peak is this criterion. How it softens and dilates is assumed.

        Args:
            fc: The mass's uniaxial strength in ``unit``, to which the whole surface is scaled.
            ft: The mass's tensile strength in ``unit``, to which its tensile part is scaled.
            youngs_modulus: The mass's own, in ``unit``. It is not reduced, and is needed without an intact modulus.
            poissons_ratio: From 0 to 0.45.
            fracture_energy: In ``unit`` times mm, which is N/mm for MPa.
            specimen_length: In mm, of a body of the mass that softens as a core of rock does. By default 10 m.
        """
        if youngs_modulus is None and self.youngs_modulus is None:
            rough = self.simplified_modulus
            raise InputError(
                "The intact rock's modulus is unknown, and so is the mass's. Give the first as intact_modulus "
                "(--intact-modulus), or the second as youngs_modulus (--youngs-modulus)."
                + ("" if rough is None else f" Hoek and Diederichs' simplified formula gives {rough:.5g} for the mass.")
            )
        given = {"fc": fc, "ft": ft, "youngs_modulus": youngs_modulus, "poissons_ratio": poissons_ratio}
        given |= {"fracture_energy": fracture_energy, "specimen_length": specimen_length}
        name = f"Rock mass of GSI {self.gsi:g} and disturbance {self.disturbance:g}"
        basis = Basis(name=name, warnings=[EMPIRICAL, *self.warnings])
        return mass_material(self.planes, self.uniaxial_strength, self.youngs_modulus, self.unit, basis, given)

    def _stiffness(self, middle: float, shift: float) -> float:
        return (1 - self.disturbance / 2) / (1 + math.exp((middle + shift * self.disturbance - self.gsi) / 11))

    def _line(self, confinement: float) -> tuple[float, float]:
        """The intercept and the slope of the least-squares line, from the tensile strength to this confinement."""
        mb, s, a, share = self.mb, self.s, self.a, confinement / self.sigma_ci
        factor = (s + mb * share) ** (a - 1) / ((1 + a) * (2 + a))
        return 2 * self.sigma_ci * factor * ((1 + 2 * a) * s + (1 - a) * mb * share), 1 + 6 * a * mb * factor
