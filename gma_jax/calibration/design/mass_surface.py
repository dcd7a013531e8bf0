"""The generalised Hoek-Brown criterion as convex planes, in stresses over the uniaxial strength.

The criterion ignores the middle stress, so its tangents are planes of the right form already. The gauge's power is
linear in their weights, which non-negative least squares then finds. The rays on which a contact model's planes are
fitted would not do: a poor rock mass is used at hundreds of times its uniaxial strength.
"""

from functools import lru_cache

import jax.numpy as jnp
import numpy as np
import scipy
from jax import Array

from gma_jax.structural import strength_along
from gma_jax.surrogate import POWER, gauge, principal_stresses

# The planes follow the criterion up to a confinement of this many times sigma_ci.
REACH = 10.0
_TANGENTS, _POINTS = 64, 400
# The points start where the stress difference is this share of the tensile strength.
_NEAR_THE_TIP = 0.1
# The material's uniaxial strength is that of its planes, so this point counts as many.
_UNIAXIAL_WEIGHT = 1e3


@lru_cache(maxsize=64)
def hoek_brown_planes(mb: float, s: float, a: float) -> np.ndarray:
    """(k, 3) For sorted principal stresses with tension positive."""
    # In these units the stress difference is x^a, where x = 1 + confinement / tensile.
    tensile = s ** (1 - a) / mb
    ends = (_NEAR_THE_TIP * min(tensile, 1)) ** (1 / a), 1 + REACH * mb / s

    def stresses(x: np.ndarray) -> np.ndarray:
        confinement = tensile * (x - 1)
        return -np.stack([confinement + x**a, confinement, confinement], axis=1)

    touching = np.geomspace(ends[0], 2 * ends[1], _TANGENTS)
    normals = np.stack([-np.ones(_TANGENTS), np.zeros(_TANGENTS), 1 + a * touching ** (a - 1) / tensile], axis=1)
    tangents = normals / np.sum(normals * stresses(touching), axis=1, keepdims=True)
    points, weights = stresses(np.r_[1, 0, np.geomspace(*ends, _POINTS)]), np.r_[_UNIAXIAL_WEIGHT, np.ones(_POINTS + 1)]
    powers = np.maximum(points @ tangents.T, 0) ** POWER
    shares = scipy.optimize.nnls(weights[:, None] * powers, weights, maxiter=100 * _TANGENTS)[0]
    planes = (tangents * shares[:, None] ** (1 / POWER))[shares > 0]
    planes *= strength_along(planes, (-1, 0, 0))
    planes.flags.writeable = False
    return planes


def index_and_confinement(planes: Array, tensor: Array) -> tuple[Array, Array, Array]:
    """Of one tensor: the gauge, whether the tensor is finite, and its least compression."""
    finite = jnp.isfinite(tensor).all()
    size, principal = principal_stresses(jnp.where(finite, tensor, 0))
    return size * gauge(planes, principal[None])[0], finite, -size * principal[2]
