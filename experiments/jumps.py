"""Which jumps of a plane-stress envelope are real, and which come from too few contact directions."""

from typing import Any

import numpy as np
from parts.harness import Experiment

import gma_jax as gma

experiment = Experiment("jumps", __doc__)
config = experiment.config
random, STEP = np.random.default_rng(config["seed"]), 2 * np.pi / 144


def log_radii(xi: np.ndarray, angles: np.ndarray, **settings: Any) -> np.ndarray:
    directions = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)
    return np.log(np.asarray(gma.failure_stress(xi, directions, **settings).radius))


def persists(xi: np.ndarray, low: np.ndarray, high: np.ndarray, **settings: Any) -> np.ndarray:
    """Whether a gap remains between ever closer angles. A steep but continuous stretch leaves none."""
    at_low, at_high = log_radii(xi, low, **settings), log_radii(xi, high, **settings)
    for _ in range(config["halvings"]):
        middle = (low + high) / 2
        at_middle = log_radii(xi, middle, **settings)
        below = np.abs(at_middle - at_low) > np.abs(at_high - at_middle)
        low, at_low = np.where(below, (low, at_low), (middle, at_middle))
        high, at_high = np.where(below, (middle, at_middle), (high, at_high))
    return np.abs(at_high - at_low) > np.log(config["least_factor"])


def count_jumps(xi: np.ndarray, **settings: Any) -> dict[str, int]:
    """On the half of each envelope that its mirror image does not repeat."""
    angles = np.pi / 4 + STEP * np.arange(73)
    material, index = np.nonzero(np.abs(np.diff(log_radii(xi[:, None], angles, **settings))) > np.log(config["factor"]))
    sudden = persists(xi[material], angles[index], angles[index + 1], **settings)
    material, low = material[sudden], angles[index[sudden]]
    # A finer rule may move a real jump into the next interval.
    intervals = low[:, None] + STEP * np.array([-1, 0, 1])
    real = persists(
        xi[material, None], intervals, intervals + STEP, solver=gma.Solver(**config["converged"]), **settings
    )
    return {
        "steep_neighbours": len(sudden),
        "jumps_at_default_order": len(material),
        "real_jumps": int(real.any(axis=1).sum()),
        "envelopes_with_a_jump": len(set(material)),
        "envelopes_with_a_real_jump": len(set(material[real.any(axis=1)])),
    }


def from_prior(name: str) -> np.ndarray:
    prior = gma.load_prior(name)
    shapes = np.exp(random.multivariate_normal(prior.centre, prior.covariance, config["materials"]))
    return np.insert(shapes, gma.BONDED_LAW.reference, -1, axis=1)


def from_bounds(law: gma.ContactLaw) -> np.ndarray:
    return gma.Space.for_law(law).latin_hypercube(config["materials"], config["seed"])


experiment.report(
    {
        "paper_grid": count_jumps(random.permutation(experiment.grid.xi)[: config["materials"]]),
        "paper_bounds": count_jumps(from_bounds(gma.PAPER_LAW)),
        "frictional_bounds": count_jumps(from_bounds(gma.FRICTIONAL_LAW), law="frictional"),
    }
    | {
        f"{name}_prior": count_jumps(from_prior(name), tangent="consistent", law="bonded", strength="peak")
        for name in ("concrete", "rock")
    }
)
