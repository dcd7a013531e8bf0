"""Drawing materials from a whole prior: its log-normal part, and the strengths that narrow it."""

from dataclasses import replace
from typing import Any

import numpy as np

from gma_jax.data.expectations import Expectations
from gma_jax.data.prior import Prior
from gma_jax.data.regions import Region
from gma_jax.data.space import Space
from gma_jax.micromechanics import ContactLaw, Simulator, Solver

# Weights need no more than rough strengths.
_SCREENING_SOLVER = Solver(order=35, precision="float32")
_BLOCK = 20_000


def space_near(box: Space, law: ContactLaw, priors: list[Prior], widening: float) -> Space:
    """The parts of a box that lie near these priors, with their standard deviations times ``widening``."""
    regions = []
    for prior in priors:
        prior.check_law(law)
        regions.append(Region.of(prior.name, law.reference, prior.centre, widening**2 * np.array(prior.covariance)))
    return replace(box, regions=tuple(regions))


def draw_materials(
    space: Space, priors: list[Prior], simulator: Simulator, count: int, pool: int, widening: float, seed: Any
) -> np.ndarray:
    """(count, p) from ``space_near``'s result, the priors taking turns.

    Each is chosen from ``pool`` log-normal draws by the strengths that its prior expects. None is chosen twice, so a
    small pool gives a distribution that is broader than the prior.
    """
    xi, simulator = np.zeros((count, len(space.names))), simulator.using(_SCREENING_SOLVER)
    for index, (prior, region) in enumerate(zip(priors, space.regions, strict=True)):
        chosen, expected = xi[index :: len(priors)], Expectations.of(prior)
        drawn = replace(space, regions=(region,)).latin_hypercube(pool * len(chosen), [seed, index])
        scores = np.random.default_rng([seed, index, 1]).gumbel(size=len(drawn))
        for start in range(0, len(drawn) if pool > 1 and len(expected.centres) else 0, _BLOCK):
            deviations = expected.simulated(simulator, drawn[start : start + _BLOCK]) / widening
            scores[start : start + _BLOCK] -= np.sum(deviations**2, axis=1) / 2
        chosen[:] = drawn[np.sort(np.argsort(-scores)[: len(chosen)])]
    return xi
