"""Which kind of uncertainty a fit gets."""

from collections.abc import Callable

import numpy as np

from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.search.solving import SolvedProblem
from gma_jax.calibration.uncertainty.linearised import LinearisedPosterior
from gma_jax.calibration.uncertainty.profile import ProfileRegion
from gma_jax.calibration.uncertainty.protocol import Uncertainty
from gma_jax.calibration.uncertainty.sampled import SampledPosterior
from gma_jax.calibration.uncertainty.sampler import prepare_draws
from gma_jax.errors import InputError
from gma_jax.runtime import in_background


def start_uncertainty(solved: SolvedProblem, operator: OperatorModel | None) -> Callable[[], Uncertainty]:
    """Gives a function that waits for it. The sampler leaves Python idle, so it runs in the background until then."""
    problem, best, _, search = solved
    if not np.isfinite(problem.residuals(best[None])).all():
        raise InputError(
            "With these parameters the law does not fail on every measured path. Free any fixed parameters, or widen "
            "their bounds."
        )
    if not isinstance(search, Posterior):
        return lambda: ProfileRegion.explore(problem, best, search.minima, search.landscape)
    linearised = LinearisedPosterior(search, best)
    if operator is None or not best.size:
        return lambda: linearised
    guide = search.guide(operator).anchored(best, search.terms(best[None])[0])
    if not np.isfinite(guide.shifts).all():
        return lambda: linearised
    draws = in_background(prepare_draws(guide, best)).result
    return lambda: SampledPosterior(search, operator, best, draws()) if len(draws().points) else linearised
