"""How measurements scatter about a material. Each kind has a scatter of its own, which is estimated with the fit."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.laboratory import StressStates
from gma_jax.micromechanics import array_module

# The scatter of ln r is estimated as though there had been this many more tests with this scatter.
PRIOR_TESTS, PRIOR_SCATTER = 4, 0.045
SCATTER_KINDS = ("compression", "extension", "tension", "splitting", "unconfined")
COMPRESSION, EXTENSION, TENSION, SPLITTING, UNCONFINED = SCATTER_KINDS
# The kinds whose scatter stands in for one that was not tested, the most similar first.
_STAND_INS = {
    COMPRESSION: (UNCONFINED, EXTENSION, SPLITTING, TENSION),
    EXTENSION: (COMPRESSION, UNCONFINED, SPLITTING, TENSION),
    TENSION: (SPLITTING, UNCONFINED, COMPRESSION, EXTENSION),
    SPLITTING: (TENSION, UNCONFINED, COMPRESSION, EXTENSION),
    UNCONFINED: (COMPRESSION, EXTENSION, SPLITTING, TENSION),
}


class ScatterGroup(NamedTuple):
    """Terms whose scatter is unknown, the number of tests that they count as, and what is assumed beforehand."""

    members: np.ndarray
    """(t,) Which terms belong to it."""
    tests: float
    prior_tests: float = PRIOR_TESTS
    prior_scatter: float = PRIOR_SCATTER


class Cost(NamedTuple):
    """Minus twice the log probability of terms (..., t), with each group's scatter integrated out.

    It takes NumPy's arrays in a search and JAX's in the sampler.
    """

    members: Any
    """(g, t) The weight of each term in each group's sum of squares."""
    squares: Any
    """(g,) What each sum holds besides."""
    tests: Any
    """(g,) The number of tests that each sum counts as."""
    known: Any
    """(t,) Which terms belong to no group, since they are standard deviations already."""

    @classmethod
    def of(cls, groups: Sequence[ScatterGroup], terms: int) -> Self:
        """A group has the first terms, if its members are fewer. One without any adds only a constant."""
        members = np.zeros((len(groups), terms))
        for row, group in zip(members, groups, strict=True):
            row[: len(group.members)] = group.members
        squares = np.array([group.prior_tests * group.prior_scatter**2 for group in groups])
        tests = np.array([group.tests + group.prior_tests for group in groups], float)
        return cls(members, squares, tests, 1.0 - members.any(axis=0))

    def __call__(self, terms: Any) -> Any:
        """Infinite if a term is NaN, as on a path that does not fail."""
        xp = array_module(terms)
        cost = xp.log(self.variances(terms)) @ self.tests + terms**2 @ self.known
        return xp.where(xp.isnan(cost), np.inf, cost)

    def variances(self, terms: Any) -> Any:
        """(..., g) The square of each group's scatter."""
        shape = (1,) * (terms.ndim - 1) + self.tests.shape
        return (self.squares.reshape(shape) + terms**2 @ self.members.T) / self.tests.reshape(shape)

    def weights(self, terms: np.ndarray) -> np.ndarray:
        """The factors (..., t) that make every term a standard deviation."""
        return np.sqrt(1 / self.variances(terms) @ self.members + self.known)


def scatter_kinds(states: StressStates, extended: np.ndarray, unconfined_apart: bool) -> np.ndarray:
    """Splitting is any tension beside compression, as in a Brazilian disc.

    Unconfined specimens of a layered rock scatter far more than confined ones, and so are kept apart.
    """
    kinds = {EXTENSION: extended, SPLITTING: (states.pulled > 0) & (states.pressed > 0), TENSION: states.pulled > 0}
    kinds[UNCONFINED] = (states.pressed == 1) & unconfined_apart
    return np.select(list(kinds.values()), list(kinds), COMPRESSION)


def scatter_groups(kinds: np.ndarray, prior_scatter: float = PRIOR_SCATTER) -> list[ScatterGroup]:
    """A group for each of the ``SCATTER_KINDS``, in that order."""
    return [ScatterGroup(own := kinds == kind, own.sum(), PRIOR_TESTS, prior_scatter) for kind in SCATTER_KINDS]


def nearest_kind(kind: str, tested: Collection[str]) -> str:
    """The kind itself if it was tested, or else the most similar one that was."""
    return next(other for other in (kind, *_STAND_INS[kind]) if other in tested)
