"""Learning a prior from fits to other materials of the same kind."""

from collections.abc import Sequence

import numpy as np

from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.problem.unknowns import MODULUS
from gma_jax.data import Prior, shape_of
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw

# A few dozen materials cannot fix a covariance alone, so the fits' own prior counts as this many more.
_START_WEIGHT = 10
_ITERATIONS = 200


def pool_prior(fits: Sequence[Fit], name: str, law: ContactLaw | str | None = None) -> Prior:
    """Make a prior from the fits of several similar materials, such as the rocks of one site.

    The result is the distribution from which those materials most likely came. Each fit's tests enter through their
    linearised likelihood, so a parameter that they leave open counts for nothing. The strength ratios and confined
    strengths are copied from the prior under which the fits were made.

    Args:
        fits: Three or more fits, made under the same prior and with every parameter free.
        name: The name of the new prior, which reports show.
        law: Your own contact law, if the fits use one. A stored fit does not hold the law's code.
    """
    start = fits[0].prior if len(fits) >= 3 else None
    if start is None or any(fit.prior != start for fit in fits):
        raise InputError("A prior is pooled from three or more fits that were made under one and the same prior.")
    law = start.unknowns_of(fits[0].contact_law(law))
    if any(fit.n_parameters - (MODULUS in fit.bounds) < len(law.names) for fit in fits):
        raise InputError("A fit with fixed parameters cannot be pooled. Calibrate it again with all of them free.")
    start_precision = np.linalg.inv(start.covariance)
    precisions = np.linalg.inv(np.array([fit.shape_covariance for fit in fits]))
    shapes = shape_of(law, np.array([fit.scaled_xi for fit in fits]))
    information = precisions - start_precision
    evidence = np.matvec(precisions, shapes) - start_precision @ start.centre

    # Expectation maximisation.
    start_scatter = np.array(start.covariance)
    centre, covariance = start.centre, start_scatter
    for _ in range(_ITERATIONS):
        precision = np.linalg.inv(covariance)
        doubts = np.linalg.inv(information + precision)
        shapes = np.matvec(doubts, evidence + precision @ centre)
        centre = np.linalg.solve(
            len(fits) * precision + start_precision, precision @ shapes.sum(axis=0) + start_precision @ start.centre
        )
        scatter = (shapes - centre).T @ (shapes - centre) + doubts.sum(axis=0) + _START_WEIGHT * start_scatter
        covariance = (scatter + scatter.T) / 2 / (len(fits) + _START_WEIGHT)

    return Prior(
        name=name,
        law=start.law,
        source=f"Pooled from {len(fits)} materials",
        median=dict(zip(start.median, np.exp(centre).tolist(), strict=True)),
        covariance=covariance.tolist(),
        ratios=start.ratios,
        confined=start.confined,
    )
