"""How a structural material hardens, softens, dilates and loses stiffness as it is sheared.

Stresses are in units of the compressive strength fc, and strains in units of fc/E. The confinement is the least
compressive principal stress, as a pressure. Plastic shear is the deviatoric plastic strain along the most compressed
axis, summed over the steps, so uniaxial and biaxial tests are equally ductile. Progress runs from 0 to 1 at the peak,
and on through the softening.

These laws are plain arithmetic, so the same code serves NumPy's closed forms and JAX's return mapping.
"""

from typing import Any, NamedTuple

import numpy as np

from gma_jax.micromechanics import array_module
from gma_jax.structural.mapping.axes import larger, smaller

# Dilation may take up this share of the work of shear, which keeps the plastic work positive.
DILATION_WORK = 0.9
# The hardening curve starts this much steeper than a parabola, so that first yield leaves no visible kink.
_BEND = 6.0
# Dilation sets in around this share of the plastic shear at the peak.
_ONSET = 0.35
# Where a softening curve is checked for a snap-back.
_PAST_THE_PEAK = np.linspace(0, 2, 81) ** 2
# Vecchio and Collins's struts keep at least this share of their strength.
_WEAKEST_STRUT = 0.4


class Deformation(NamedTuple):
    """The parameters of the plasticity. All are positive, with stresses in units of fc and strains in units of fc/E."""

    elastic_limit: Any
    """The share of the unconfined strength at which the material first yields."""
    elastic_limit_decay: Any
    """How fast confinement ``c`` lowers that share, which is ``elastic_limit / (1 + elastic_limit_decay c)``."""
    peak_shear: Any
    """The plastic shear at the unconfined peak."""
    peak_shear_gain: Any
    """The plastic shear that a unit of confinement adds to ``peak_shear``."""
    softening_shear: Any
    """The further plastic shear at which an unconfined specimen has half of its strength left."""
    softening_gain: Any
    """The fraction by which a unit of confinement increases ``softening_shear``."""
    residual_confinement: Any
    """The confinement at which the residual strength is three quarters of the peak's."""
    stiffness_loss: Any
    """The elastic compliance that a unit of unconfined plastic shear adds."""
    compaction: Any
    """The plastic loss of volume for a unit of shear, at first yield."""
    dilatancy: Any
    """The plastic gain of volume for a unit of shear, unconfined and past the peak."""
    dilatancy_confinement: Any
    """The confinement that halves the dilatancy."""
    strut_strain: Any
    """The strain that stands for 0.002 in Vecchio and Collins's formula."""

    def shear_to_peak(self, confinement: Any) -> Any:
        return self.peak_shear + self.peak_shear_gain * confinement

    def shear_to_soften(self, confinement: Any) -> Any:
        return self.softening_shear * (1 + self.softening_gain * confinement)

    def advanced(self, progress: Any, shear: Any, confinement: Any) -> Any:
        """The progress after more plastic shear. Softening is slower by confinement, and so is hardening."""
        hardened = progress + shear / self.shear_to_peak(confinement)
        xp = array_module((self, hardened))
        start = larger(progress, 1)
        softened = start + (hardened - start) * self.shear_to_peak(confinement) / self.shear_to_soften(confinement)
        return xp.where(hardened < 1, hardened, softened)

    def added_compliance(self, shear: Any, confinement: Any) -> Any:
        return self.stiffness_loss * shear * self.peak_shear / self.shear_to_peak(confinement)

    def share(self, progress: Any, confinement: Any, strut: Any = 1.0) -> Any:
        """The stress difference that the material bears, over that on the failure surface."""
        before = smaller(progress, 1)
        first_yield = self.elastic_limit / (1 + self.elastic_limit_decay * confinement)
        hardening = 1 - (1 - first_yield) * (1 - before) ** 2 / (1 + _BEND * before)
        # Friction does not soften, and takes over as the confinement rises.
        cohesive = 1 / (1 + confinement / self.residual_confinement) ** 2
        return hardening * (1 - cohesive + cohesive * cohesion(progress) * strut)

    def volume(self, shear: Any, confinement: Any) -> Any:
        """The plastic gain of volume in a test at this confinement. It falls as the confinement rises."""
        onset = _ONSET * self.shear_to_peak(confinement)
        dilatancy = self.dilatancy / (1 + confinement / self.dilatancy_confinement)
        dilating = array_module((shear, onset)).sqrt(shear**2 + onset**2) - onset
        return (self.compaction + dilatancy) * dilating - self.compaction * shear

    def added_volume(self, volume: Any, shear: Any, further_shear: Any, confinement: Any, room: Any) -> Any:
        """The gain of volume in a test at this confinement, less the voids from a lower one that shear now closes.

        Voids that closed at once would leave a crushed point almost no lateral stiffness. They close only until the
        net loss of volume is ``room``.
        """
        in_a_test, step = self.volume(shear, confinement), further_shear - shear
        closed = step / (step + _ONSET * self.peak_shear)
        gain = self.volume(further_shear, confinement) - in_a_test
        return gain - smaller(closed * larger(volume - in_a_test, 0), larger(gain + room, 0))

    def strut_share(self, crack_strain: Any) -> Any:
        """The strength beside cracks, within 6% of Vecchio and Collins's ``1 / (0.8 + 170 strain)`` up to 0.008.

        Unlike theirs it falls at once. A point at its compressive peak bears no lateral tension, and would
        otherwise have no lateral stiffness either, from which Newton's method cannot recover.
        """
        width = crack_strain / self.strut_strain
        return 1 / smaller(1 + 0.06 * width / (width + 0.05) + 0.05 * width + 0.06 * width**2, 1 / _WEAKEST_STRUT)

    @property
    def least_softening_shear(self) -> Any:
        """With less, the unconfined curve would snap back."""
        left = cohesion(1 + _PAST_THE_PEAK)
        fall = 1.5 * np.sqrt(_PAST_THE_PEAK) * left**2
        # The axial strain gains this for each unit of shear, and loses the elastic strain that the fall frees.
        gain = 1 - self.dilatancy / 3 + self.stiffness_loss * (left - _PAST_THE_PEAK * fall)
        xp = array_module(self)
        return xp.max((1 + self.stiffness_loss * self.peak_shear) * fall / larger(gain, 1e-9))


def cohesion(progress: Any) -> Any:
    """The share of the unconfined strength that is left. Its area is finite, and so is the energy of crushing."""
    past = larger(progress - 1, 0)
    return 1 / (1 + past * array_module(past).sqrt(past + 1e-100))
