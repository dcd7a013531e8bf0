"""The materials that fit about as well as the best one, and what follows from them.

They form the likelihood-ratio region for independent normal errors in ``ln r``. Its extent along any quantity is that
quantity's profile interval, which unlike a linearised one follows curved valleys, jumps and bounds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from gma_jax.calibration.descent import spread_out
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.strengths import misfit
from gma_jax.calibration.records import Alternative
from gma_jax.calibration.search.landscape import Landscape
from gma_jax.calibration.uncertainty.protocol import CONFIDENCE, Radii, Uncertainty

# The scatter taken when there are no more points than unknowns.
ASSUMED_SCATTER = 0.05
# Scatter below the simulator's own error says nothing.
_LEAST_SCATTER = 1e-3
# With more points than this the region is small enough for one linearised round, and each round is costly.
_MANY_POINTS = 1000
_ROUNDS, _PROPOSALS_A_SIDE = 9, 8
_BAND_MATERIALS = 40
# Solutions are distinct if some parameter differs by this share of its range.
_DISTINCT_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class ProfileRegion(Uncertainty):
    """Materials that the data do not reject, as points of the unit cube with the best one first."""

    problem: Problem
    points: np.ndarray
    """The extremes of every quantity, and others spread among them."""
    alternatives: list[Alternative]

    @classmethod
    def explore(cls, problem: Problem, best: np.ndarray, minima: np.ndarray, landscape: Landscape) -> "ProfileRegion":
        """The region about a search's result."""
        unknowns, minima = problem.unknowns, np.concatenate([best[None], minima])
        misfits = misfit(problem.residuals(minima))
        threshold = misfit_threshold(float(misfits[0]), len(problem.strengths), len(unknowns.names))

        def quantities(points: np.ndarray) -> np.ndarray:
            return np.stack(list(unknowns.quantities(points).values()), axis=-1)

        random = np.random.default_rng([problem.seed, 1])
        plausible = np.concatenate([best[None], plausible_points(landscape, best, threshold, quantities, random)])
        shown = np.unique([0, *extreme_rows(quantities(plausible)), *spread_out(plausible, _BAND_MATERIALS, 0.03)])
        order = [0, *(row for row in np.argsort(misfits) if misfits[row] <= threshold)]
        others = [order[row] for row in spread_out(minima[order], 5, _DISTINCT_SHARE)[1:]]
        alternatives = [Alternative(misfit=misfits[row], parameters=unknowns.named(minima[row])) for row in others]
        return cls(problem, plausible[shown], alternatives)

    def intervals(self) -> dict[str, tuple[float, float]]:
        named = self.problem.unknowns.quantities(self.points)
        return {name: (values.min(), values.max()) for name, values in named.items()}

    def ranges(self, radii: Radii) -> np.ndarray:
        values = radii(self.problem.simulator, self.problem.unknowns.decode(self.points))
        return np.stack([values[0], np.fmin.reduce(values), np.fmax.reduce(values)])

    def fit_fields(self) -> dict[str, Any]:
        return {"alternatives": self.alternatives}


def misfit_threshold(best: float, points: int, unknowns: int) -> float:
    """The misfit up to which one quantity's values are not rejected."""
    freedom, tail = points - unknowns, (1 + CONFIDENCE) / 2
    if freedom > 0:
        margin = scipy.special.stdtrit(freedom, tail) * max(best * np.sqrt(points / freedom), _LEAST_SCATTER)
    else:
        margin = scipy.special.ndtri(tail) * max(ASSUMED_SCATTER, best)
    return float(np.sqrt(best**2 + margin**2 / points))


def plausible_points(
    landscape: Landscape,
    best: np.ndarray,
    threshold: float,
    quantities: Callable[[np.ndarray], np.ndarray],
    random: np.random.Generator,
) -> np.ndarray:
    """Points under ``threshold``, pushed outwards along each of the ``quantities`` (m, d) -> (m, q)."""
    size = len(best)
    if size == 0:
        return best[None]
    residuals = landscape.residuals(best[None])

    def inside() -> np.ndarray:
        points, misfits = landscape.ranked()
        return points[misfits <= threshold]

    if residuals.size > _MANY_POINTS:
        landscape.misfits(_linearised_extremes(landscape, best[None], threshold, quantities))
        return inside()
    jacobian = landscape.jacobians(best[None], residuals)[0]
    # The linearised region, kept within the cube along axes that the data leave open.
    slack = len(jacobian) * threshold**2 - np.sum(residuals**2)
    covariance = np.linalg.inv(jacobian.T @ jacobian / slack + 4 * np.eye(size))
    directions = random.normal(size=(24 * size, size))
    rim = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ np.linalg.cholesky(covariance).T
    landscape.misfits(np.clip(best + rim * random.uniform(0.3, 1.2, (len(rim), 1)), 0, 1))
    for round_number in range(_ROUNDS):
        points = inside()
        if round_number % 3:
            landscape.misfits(_push_outwards(points, quantities(points), rim, random))
        else:
            landscape.misfits(_linearised_extremes(landscape, points, threshold, quantities))
    return inside()


def extreme_rows(values: np.ndarray) -> np.ndarray:
    """The rows that hold each column's least and greatest value."""
    return np.concatenate([values.argmin(axis=0), values.argmax(axis=0)])


def _push_outwards(points: np.ndarray, values: np.ndarray, rim: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Proposals beyond each extreme: onwards from a point just behind it, with some sideways motion."""
    ranks = np.argsort(np.hstack([values, -values]), axis=0, kind="stable")
    sides = np.repeat(np.arange(ranks.shape[1]), _PROPOSALS_A_SIDE)
    count = len(sides)

    def near_front(most: int) -> np.ndarray:
        depth = np.exp(random.uniform(0, np.log(min(most, len(points)) + 1), count)).astype(int) - 1
        return points[ranks[depth, sides]]

    front = near_front(3)
    onwards = (front - near_front(len(points))) * random.uniform(0, 1, (count, 1)) ** 2
    sideways = rim[random.integers(len(rim), size=count)] * random.uniform(0, 0.7, (count, 1)) ** 2
    return np.clip(front + onwards + sideways, 0, 1)


def _linearised_extremes(
    landscape: Landscape, points: np.ndarray, threshold: float, quantities: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """From each extreme so far, the farthest points of the region as linearised there, for several dampings."""
    values, size = quantities(points), points.shape[1]
    rows, front_of = np.unique(extreme_rows(values), return_inverse=True)
    residuals = landscape.residuals(points[rows])
    jacobians, proposals = landscape.jacobians(points[rows], residuals), []
    for side, index in enumerate(front_of):
        front, errors, jacobian = points[rows[index]], residuals[index], jacobians[index]
        is_upper, column = divmod(side, values.shape[1])
        nudged = quantities(np.vstack([front, front + 1e-6 * np.eye(size)]))[:, column]
        outwards = (nudged[1:] - nudged[0]) * (1 if is_upper else -1)
        if not outwards.any():
            continue
        slack = len(errors) * threshold**2
        for damping in (1e-2, 1, 30):
            inverse = np.linalg.inv(jacobian.T @ jacobian + damping * slack * np.eye(size))
            downhill, onwards = -inverse @ jacobian.T @ errors, inverse @ outwards
            room = max(slack - np.sum((errors + jacobian @ downhill) ** 2), 0)
            reach = onwards * np.sqrt(room / (outwards @ onwards))
            proposals += [front + downhill + share * reach for share in (0.8, 0.995)]
    return np.clip(proposals, 0, 1)
