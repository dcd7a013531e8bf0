"""The strengths that a prior expects, and how far a material is from them."""

from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.data.prior import Prior
from gma_jax.micromechanics import LABORATORY_CORNERS, Simulator, array_module
from gma_jax.tables import conversion_factor

# A path that never fails counts as this many deviations. It is unlikely, but many tests may still ask for it.
_LOCKED = 6.0
_TRIAXIAL = np.array([(-1.0, 0, 0), (-1.0, -1, 0)])


class Expectations(NamedTuple):
    """A prior's ``ratios`` and ``confined`` as arrays, for the simulator and a neural operator alike."""

    rays: Any
    """(1 + r, 3) Uniaxial compression comes first."""
    confinements: Any
    """(c,)"""
    centres: Any
    """(r + 2 c,) The logarithms of the medians, for a uniaxial strength of 1."""
    spreads: Any
    exponents: Any
    """The slopes of the centres by the logarithm of that strength."""

    @classmethod
    def of(cls, prior: Prior, unit: str | None = None) -> Self:
        """For materials whose stresses are in ``unit``."""
        rows = [(ratio.median, ratio.spread, ratio.exponent) for ratio in prior.ratios]
        rows += [(*one.compression, 0) for one in prior.confined]
        rows += [(*one.extension, 0) for one in prior.confined]
        medians, spreads, exponents = np.reshape(rows, (-1, 3)).T
        if prior.strength_mpa is not None and (from_mpa := conversion_factor("MPa", unit or "")):
            medians = medians / (prior.strength_mpa * from_mpa) ** exponents
        else:
            exponents = np.zeros_like(exponents)
        rays = np.array([(-1, 0, 0), *(ratio.direction for ratio in prior.ratios)], float)
        return cls(rays, np.array([one.confinement for one in prior.confined]), np.log(medians), spreads, exponents)

    def confined_paths(self, on_rays: Any) -> tuple[Any, np.ndarray]:
        """Corners (m, 2 c, 2, 3) and directions (2 c, 3), from the failure stresses (m, 1 + r, 3) on ``rays``.

        Without these strengths, a few tests can be matched by a material that locks up just beyond them.
        """
        xp = array_module(on_rays)
        pressure = xp.nan_to_num(-on_rays[:, :1, 0]) * xp.tile(self.confinements, 2)[None]
        corners = -pressure[..., None, None] * np.ones((1, 1, LABORATORY_CORNERS, 3))
        return corners, _TRIAXIAL.repeat(len(self.confinements), 0)

    def deviations(self, on_rays: Any, confined: Any) -> Any:
        """(m, r + 2 c) in spreads, from the failure stresses on ``rays`` and on the ``confined_paths``."""
        xp = array_module(on_rays)
        radii = xp.log(xp.linalg.norm(on_rays, axis=-1))
        # A path that ends in tension counts as one that does not fail.
        pressed = xp.where(confined[..., 0] < 0, -confined[..., 0], np.nan)
        compression, extension = xp.split(xp.log(pressed), 2, axis=1)
        logarithms = [radii[:, 1:] - radii[:, :1], compression - radii[:, :1], extension - compression]
        offsets = xp.concatenate(logarithms, axis=1) - self.centres[None] - self.exponents[None] * radii[:, :1]
        return xp.where(xp.isnan(offsets), _LOCKED, offsets / self.spreads[None])

    def simulated(self, simulator: Simulator, xi: np.ndarray) -> np.ndarray:
        """``deviations`` of materials (m, p)."""
        on_rays = simulator.stress(xi, np.zeros((LABORATORY_CORNERS, 3)), self.rays)
        confined = simulator.stress(xi, *self.confined_paths(on_rays)) if len(self.confinements) else on_rays[:, :0]
        return self.deviations(on_rays, confined)
