"""Finding tests that the others contradict, such as one with a slipped decimal point."""

from collections.abc import Callable

import numpy as np
import scipy

from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.scatter import PRIOR_SCATTER, Cost, scatter_groups
from gma_jax.calibration.problem.strengths import misfit
from gma_jax.calibration.records import Outliers, finite_or_none
from gma_jax.calibration.search.solving import SolvedProblem

# Normal scatter alone makes an outlier in about this share of all sets of tests.
_CHANCE = 1e-3
_MOST_OUTLIERS = 20


def find_outliers(whole: SolvedProblem, solve: Callable[[Problem], SolvedProblem]) -> Outliers | None:
    """A likelihood-ratio test: the tests must be far more probable if each outlier may have an error of any size.

    It compares with a fit to the other tests, since an outlier pulls its own fit and inflates that fit's scatter.
    """
    problem, residuals = whole.problem, whole.problem.residuals(whole.best[None])[0]
    # Without a prior, the law itself may not suit the material, and that must not be blamed on a test.
    assumed = PRIOR_SCATTER * (1 if isinstance(whole.search, Posterior) else 2)
    cost_of = Cost.of(scatter_groups(problem.strengths.scatter_kinds, assumed), len(residuals))
    threshold, tests = scipy.special.chdtri(1, _CHANCE / len(residuals)), np.arange(len(residuals))
    # Fitting again can only add to the gain, so a suspect needs less of it.
    rows = _suspects(cost_of, residuals, threshold / 2)
    while rows.size:
        is_kept = ~np.isin(tests, rows)
        rest = solve(problem.take(is_kept))
        errors = rest.residuals_on(problem.strengths)
        cost = cost_of(np.where(is_kept, errors, 0))
        with_each = cost_of(np.where(is_kept | (tests == rows[:, None]), errors, 0))
        # A path on which the other tests' material does not fail costs infinitely much, and stays.
        if (is_innocent := with_each < cost + threshold).any():
            rows = rows[~is_innocent]
        elif cost_of(residuals) > cost + threshold * len(rows):
            return _record(np.sort(rows), errors, rest)
        else:
            rows = rows[:-1]
    return None


def _suspects(cost_of: Cost, residuals: np.ndarray, least_gain: float) -> np.ndarray:
    """The farthest tests, the worst first, as long as each lowers the cost this much. They are a minority."""
    order = np.argsort(-np.abs(residuals - np.median(residuals)), kind="stable")
    costs = [cost_of(residuals)]
    for count in range(1, min((len(residuals) - 1) // 2, _MOST_OUTLIERS) + 1):
        centred = np.zeros(len(residuals))
        for members in cost_of.members:
            if (kept := np.setdiff1d(np.flatnonzero(members), order[:count])).size:
                centred[kept] = residuals[kept] - residuals[kept].mean()
        costs.append(cost_of(centred) + count * least_gain)
    return order[: np.argmin(costs)]


def _record(rows: np.ndarray, errors: np.ndarray, rest: SolvedProblem) -> Outliers:
    return Outliers(
        rows=rows.tolist(),
        residuals=list(map(finite_or_none, errors[rows])),
        misfit=misfit(np.delete(errors, rows)),
        strengths=rest.plain_strengths(),
    )
