"""How measurements scatter about a material. Each kind has a scatter of its own, which is estimated with the fit."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

# The scatter of ln r is estimated as though there had been this many more tests with this scatter.
PRIOR_TESTS, PRIOR_SCATTER = 4, 0.045
SCATTER_KINDS = COMPRESSION, EXTENSION, TENSION, SPLITTING = ("compression", "extension", "tension", "splitting")
# The kinds whose scatter stands in for one that was not tested, the most similar first.
_STAND_INS = {
    COMPRESSION: (EXTENSION, SPLITTING, TENSION),
    EXTENSION: (COMPRESSION, SPLITTING, TENSION),
    TENSION: (SPLITTING, COMPRESSION, EXTENSION),
    SPLITTING: (TENSION, COMPRESSION, EXTENSION),
}


class ScatterGroup(NamedTuple):
    """Terms whose scatter is unknown, the number of tests that they count as, and what is assumed beforehand."""

    terms: np.ndarray
    """Their indices."""
    tests: float
    prior_tests: float = PRIOR_TESTS
    prior_scatter: float = PRIOR_SCATTER

    @property
    def prior_squares(self) -> float:
        return self.prior_tests * self.prior_scatter**2

    def variance(self, terms: np.ndarray) -> np.ndarray:
        squares = np.sum(terms[..., self.terms] ** 2, axis=-1)
        return (squares + self.prior_squares) / (self.tests + self.prior_tests)


def scatter_groups(kinds: np.ndarray, prior_scatter: float = PRIOR_SCATTER) -> dict[str, ScatterGroup]:
    """A group for each of the ``SCATTER_KINDS`` that some of these tests have, in that order."""
    rows = {kind: np.flatnonzero(kinds == kind) for kind in SCATTER_KINDS}
    return {kind: ScatterGroup(own, len(own), PRIOR_TESTS, prior_scatter) for kind, own in rows.items() if own.size}


def scatter_cost(groups: Sequence[ScatterGroup], terms: np.ndarray) -> np.ndarray:
    """Minus twice the log likelihood, with each group's scatter integrated out."""
    return np.sum([(group.tests + group.prior_tests) * np.log(group.variance(terms)) for group in groups], axis=0)


def nearest_kind(kind: str, tested: Collection[str]) -> str:
    """The kind itself if it was tested, or else the most similar one that was."""
    return next(other for other in (kind, *_STAND_INS[kind]) if other in tested)
