"""The strengths that a prior expects, and how far a material is from them."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.data.prior import Prior
from gma_jax.micromechanics import LABORATORY_CORNERS, Simulator, array_module
from gma_jax.tables import conversion_factor

# A path that never fails counts as this many deviations. It is unlikely, but many tests may still ask for it.
_LOCKED = 6.0
_TRIAXIAL = np.array([(-1.0, 0, 0), (-1.0, -1, 0)])


class Expectations(NamedTuple):
    """A prior's ``ratios`` and ``confined`` as arrays, for the simulator and an operator alike."""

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

    def deviations(self, on_rays: Any, fail: Callable[[Any, Any], Any]) -> Any:
        """(m, r + 2 c) in spreads, from the failure stresses (m, 1 + r, 3) on ``rays``.

        ``fail`` gives the stresses (m, u, 3) for corners (m, u, 2, 3) and directions (u, 3). Without those confined
        strengths, a few tests can be matched by a material that locks up, and never fails, just beyond them.
        """
        xp = array_module(on_rays)
        radii = xp.log(xp.linalg.norm(on_rays, axis=-1))
        logarithms = [radii[:, 1:] - radii[:, :1]]
        if count := len(self.confinements):
            pressure = xp.nan_to_num(xp.exp(radii[:, :1])) * xp.tile(self.confinements, 2)[None]
            corners = -pressure[..., None, None] * np.ones((1, 1, LABORATORY_CORNERS, 3))
            compression, extension = xp.split(xp.log(-fail(corners, _TRIAXIAL.repeat(count, 0))[..., 0]), 2, axis=1)
            logarithms += [compression - radii[:, :1], extension - compression]
        offsets = xp.concatenate(logarithms, axis=1) - self.centres[None] - self.exponents[None] * radii[:, :1]
        return xp.where(xp.isnan(offsets), _LOCKED, offsets / self.spreads[None])

    def simulated(self, simulator: Simulator, xi: np.ndarray, on_rays: np.ndarray | None = None) -> np.ndarray:
        """``deviations`` of materials (m, p) by the simulator."""
        if on_rays is None:
            on_rays = simulator.stress(xi, np.zeros((LABORATORY_CORNERS, 3)), self.rays)
        return self.deviations(on_rays, lambda corners, direction: simulator.stress(xi, corners, direction))
