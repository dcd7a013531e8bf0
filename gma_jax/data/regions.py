"""Parts of a box of parameters that a prior finds plausible."""

from typing import Any, NamedTuple, Self

import numpy as np
import scipy

from gma_jax.micromechanics import array_module

# A region leaves out this share of its distribution.
_TAIL = 1e-6


class Region(NamedTuple):
    """A normal distribution of shapes: the logarithms of the parameters, with lengths relative to one of them."""

    name: str
    reference: int
    """The index of that length, which has no axis."""
    centre: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]

    @classmethod
    def of(cls, name: str, reference: int, centre: Any, covariance: Any) -> Self:
        """With tuples for arrays, since a space is hashed."""
        return cls(name, reference, tuple(map(float, centre)), tuple(tuple(map(float, row)) for row in covariance))

    def contains(self, xi: Any, lengths: np.ndarray) -> Any:
        """(..., p) -> (...), for the mask of the lengths."""
        xp, rows = array_module(xi), xi.reshape(-1, xi.shape[-1])
        logarithms = xp.log(xp.maximum(xp.abs(rows), 1e-300))
        shape = xp.delete(logarithms - lengths[None] * logarithms[:, self.reference, None], self.reference, axis=1)
        whitened = (shape - np.array([self.centre])) @ np.linalg.inv(np.linalg.cholesky(self.covariance)).T
        return (xp.sum(whitened**2, axis=1) <= scipy.special.chdtri(len(self.centre), _TAIL)).reshape(xi.shape[:-1])

    def sizes(self, unit: np.ndarray) -> np.ndarray:
        """The sizes (m, p) of the parameters at these quantiles (m, p - 1), for a reference length of 1."""
        shape = self.centre + scipy.special.ndtri(unit) @ np.linalg.cholesky(self.covariance).T
        return np.exp(np.insert(shape, self.reference, 0, axis=1))
