"""Our reading of the paper's appendix: the baseline for speed, and an independent check on the simulator.

It uses the whole sphere, the 6x6 tangent and equal stress steps. The paper states neither a rule nor a step. It is not
slowed on purpose: it is vmapped, has the simulator's rule and compiler options, and sums by matrix products.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.integrate import lebedev_rule

import gma_jax as gma

ORDER = gma.Solver().order
_PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


def _projections(order: int) -> tuple[np.ndarray, np.ndarray]:
    """The maps (3, nodes, 6) from Mandel strain to each contact's n, s and t displacements, and the weights."""
    normals, weights = lebedev_rule(order)
    normals = normals.T
    s = np.cross(normals, [0.36, 0.48, 0.8])
    s /= np.linalg.norm(s, axis=1, keepdims=True)
    basis = np.zeros((6, 3, 3))
    for index, (i, j) in enumerate(_PAIRS):
        basis[index, i, j] = basis[index, j, i] = 1 if i == j else 0.5**0.5
    frames = np.stack([normals, s, np.cross(normals, s)])
    return np.einsum("fni,aij,nj->fna", frames, basis, normals), weights / weights.sum()


@partial(jax.jit, static_argnames=("steps", "order"), compiler_options=gma.COMPILER_OPTIONS)
def literal_radii(xi: Array, increments: Array, steps: int, order: int = ORDER) -> Array:
    """Failure radii of one material, for principal stress increments (paths, 3). NaN if ``steps`` are too few."""
    projections, weights = _projections(order)
    outer = np.einsum("n,fna,fnb->fnab", weights, projections, projections).reshape(3, -1, 36)

    def soften(displacement: Array, largest: Array, length: Array) -> Array:
        return jnp.exp(-largest / length) * jnp.where(displacement >= largest * (1 - 1e-12), 1 - largest / length, 1)

    def follow(increment: Array) -> Array:
        def step(state: tuple[Array, ...], done: Array) -> tuple[tuple[Array, ...], None]:
            strain, tension, compression, sliding, radius = state
            normal, along_s, along_t = (projection @ strain for projection in projections)
            slip = jnp.sqrt(along_s**2 + along_t**2)
            tension, compression = jnp.maximum(tension, normal), jnp.maximum(compression, -normal)
            sliding = jnp.maximum(sliding, slip)
            opening = normal >= 0
            k_n = soften(jnp.abs(normal), jnp.where(opening, tension, compression), jnp.where(opening, xi[0], -xi[1]))
            k_w = xi[2] * soften(slip, sliding, xi[3])
            # Cholesky's factor solves the step, and is NaN once the tangent is no longer positive definite.
            factor = jnp.linalg.cholesky((k_n @ outer[0] + k_w @ (outer[1] + outer[2])).reshape(6, 6))
            stable = jnp.all(jnp.isfinite(factor))
            radius = jnp.where(~stable & jnp.isnan(radius), done * jnp.linalg.norm(increment), radius)
            change = jax.scipy.linalg.cho_solve((factor, True), jnp.pad(increment, (0, 3)))
            return (strain + jnp.where(stable, change, 0), tension, compression, sliding, radius), None

        intact = jnp.zeros(len(weights))
        state: tuple[Array, ...] = (jnp.zeros(6), intact, intact, intact, jnp.array(jnp.nan))
        return jax.lax.scan(step, state, jnp.arange(steps))[0][-1]

    return jax.vmap(follow)(increments)
