"""Scoring candidates, and choosing a batch of them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.spatial import KDTree

from gma_jax.active.settings import LearningConfig
from gma_jax.data import Space
from gma_jax.errors import InputError
from gma_jax.micromechanics import as_angles
from gma_jax.surrogate import Encoding, Operator, Surrogate, member_radii, unit_vectors

_EPSILON = 1e-12
_NORM_ANGLES = 144
_SPATIAL_RAYS = np.array(
    [
        (-1, least - middle * (1 + least), least)
        for middle in (0, 0.3, 1)
        for least in (3, 0.3, 0.05, 0, -0.1, -0.2, -0.3)
    ]
)
# Networks are evaluated in blocks of one size, so that a growing data set is not compiled again.
_BLOCK = 1024


def choose_batch(
    space: Space,
    surrogate: Surrogate | None,
    candidates: np.ndarray,
    taken: np.ndarray,
    count: int,
    config: LearningConfig,
) -> np.ndarray:
    """``count`` distinct candidates, none of them among ``taken``. Without a surrogate, they fill the largest gaps."""
    seen = set(map(tuple, taken))
    candidates = np.array([row for row in dict.fromkeys(map(tuple, candidates)) if row not in seen])
    if len(candidates) < count:
        raise InputError(
            f"{count} new samples are wanted, but only {len(candidates)} distinct ones were found. Widen the bounds."
        )
    everything = np.concatenate([candidates, taken])
    if surrogate is None:
        uncertainty, positions = np.zeros(len(candidates)), space.to_unit(everything)
    else:
        uncertainty = _in_blocks(_uncertainty, surrogate, candidates)
        latent = config.novelty == "latent"
        positions = _in_blocks(_latent, surrogate, everything) if latent else surrogate.encoding.features(everything)
    open_positions, taken_positions = np.split(positions, [len(candidates)])
    novelty = KDTree(taken_positions).query(open_positions)[0] if len(taken) else np.full(len(candidates), np.inf)
    if config.strategy == "paper" and surrogate is not None:
        return candidates[top_scores(uncertainty, novelty, count, config.tau)]
    return candidates[diverse_scores(uncertainty, novelty, open_positions, count, config.tau)]


def top_scores(uncertainty: np.ndarray, novelty: np.ndarray, count: int, tau: float) -> np.ndarray:
    """The paper's rule: the largest of ``tau U / max U + (1 - tau) N / max N``."""
    return np.argsort(-(tau * _normalised(uncertainty) + (1 - tau) * _normalised(novelty)), kind="stable")[:count]


def diverse_scores(
    uncertainty: np.ndarray, novelty: np.ndarray, positions: np.ndarray, count: int, tau: float
) -> np.ndarray:
    """Pick the largest ``U^(tau / 2) N^(1 - tau)`` one at a time, counting each pick as labelled for the next.

    In a product, unlike a sum, no uncertainty can make up for lying beside an earlier pick.
    """
    weight = (_normalised(uncertainty) + _EPSILON) ** (tau / 2)
    chosen: list[int] = []
    for _ in range(count):
        score = weight * novelty ** (1 - tau)
        score[chosen] = -1
        chosen.append(int(np.argmax(score)))
        novelty = np.minimum(novelty, np.linalg.norm(positions - positions[chosen[-1]], axis=1))
    return np.array(chosen)


def normalised_variance(radii: Array) -> Array:
    """The paper's uncertainty (m,), from an ensemble's radii (members, m, n) at equally spaced angles."""
    return radii.var(axis=0, ddof=1).mean(axis=-1) / (jnp.mean(radii.mean(axis=0) ** 2, axis=-1) + _EPSILON)


def _normalised(scores: np.ndarray) -> np.ndarray:
    return scores / scores.max() if scores.max() > 0 else scores


def _in_blocks(function: Any, surrogate: Surrogate, xi: np.ndarray) -> np.ndarray:
    padded = np.pad(xi, ((0, -len(xi) % _BLOCK), (0, 0)), mode="edge").reshape(-1, _BLOCK, xi.shape[1])
    blocks = [function(surrogate.network, surrogate.encoding, surrogate.weights, block) for block in padded]
    return np.concatenate(blocks)[: len(xi)]


@jax.jit(static_argnums=(0, 1))
def _uncertainty(network: Operator, encoding: Encoding, weights: Any, xi: Array) -> Array:
    if encoding.spatial:
        # A surface may be open, so the members are compared by their gauges, on the rays that most often fail.
        gauges = 1 / member_radii(network, encoding, weights, xi, _SPATIAL_RAYS)
        mean = gauges.mean(axis=0)
        return jnp.mean(gauges.var(axis=0, ddof=1) / (mean + 0.1 * mean.mean(axis=-1, keepdims=True)) ** 2, axis=-1)
    radii = member_radii(network, encoding, weights, xi, unit_vectors(as_angles(_NORM_ANGLES)))
    return normalised_variance(radii / encoding.scale(xi)[None, :, None])


@jax.jit(static_argnums=(0, 1))
def _latent(network: Operator, encoding: Encoding, weights: Any, xi: Array) -> Array:
    """The branch outputs of all members, side by side."""

    def branch_output(member: Any) -> Any:
        return network.apply(member, encoding.features(xi), method=lambda module, values: module.branch_net(values))

    return jax.vmap(branch_output, out_axes=1)(weights).reshape(len(xi), -1)
