"""Measured failure stresses as load paths, and a material's residuals along them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gma_jax.calibration.problem import scatter
from gma_jax.errors import InputError
from gma_jax.laboratory import BIAXIAL, EXTENSION, KINDS, NEGLIGIBLE_SHARE, Points, StressStates
from gma_jax.micromechanics import StrengthModel, array_module, require_x64

# The wide stages of a search, and the sampler, evaluate this many tests at most.
SEARCH_TESTS = 64
# In choosing leaders, a turn of the bedding by one radian counts as this many factors of e in a stress.
_ANGLE_WEIGHT = 4
# Stresses within this share of each other count as equal when a path is laid out.
_EQUAL_SHARE = 1e-6


@dataclass(frozen=True, eq=False)
class Strengths:
    """Failure stresses (n, 3), tension positive, and how they were reached: ``"ray"`` or ``"laboratory"``."""

    stress: np.ndarray
    loading: str
    kinds: tuple[str, ...] = ()
    """The kind of each test, where it is stated."""
    angles: np.ndarray | None = None
    """(n,) For a layered rock: the degrees between the specimen's axis and the bedding's normal."""

    def __len__(self) -> int:
        return len(self.stress)

    @cached_property
    def radius(self) -> np.ndarray:
        return np.linalg.norm(self.stress, axis=1)

    @cached_property
    def log_sizes(self) -> np.ndarray:
        """``ln(r_measured)``"""
        return np.log(failure_sizes(np.sort(self.stress, axis=1), self.extended))

    @cached_property
    def extended(self) -> np.ndarray:
        """Which tests hold their two greater stresses, and lower the third."""
        return self._are(EXTENSION) & (self.loading == "laboratory")

    @cached_property
    def hydrostatic(self) -> np.ndarray:
        """Which tests have three equal stresses."""
        return np.ptp(self.stress, axis=1) <= _EQUAL_SHARE * self.radius

    @cached_property
    def states(self) -> StressStates:
        return StressStates.of_tests(self.stress)

    @cached_property
    def scatter_kinds(self) -> np.ndarray:
        """(n,) Which of the ``SCATTER_KINDS`` each test has."""
        return scatter.scatter_kinds(self.states, self.extended, self.angles is not None)

    @cached_property
    def paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The distinct paths, as corners (u, k, 3) and unit directions (u, 3), and for each test the index of its own.

        The stresses are sorted, the most compressive first. A laboratory confines to the
        least compression, raises the other two to the middle one, and loads the last. Tests with tension are rays,
        as are those stated to be biaxial. One stated to be in extension is confined to its greater stresses.

        For a layered rock, each direction (u, 6) is followed by the bedding's normal.
        """
        direction = np.sort(self.stress, axis=1)
        corners = np.zeros((len(self), 0, 3))
        if self.loading == "laboratory":
            most, middle, least = direction.T
            compressed = (least <= 0) & ~self._are(BIAXIAL)
            equal_pair = middle - most <= _EQUAL_SHARE * self.radius
            confined = np.where(compressed & ~self.hydrostatic, least, 0)
            raised = np.where(compressed & ~equal_pair, middle, confined)
            corners = np.stack([np.stack([confined] * 3, axis=1), np.stack([raised, raised, confined], axis=1)], axis=1)
            last_leg = -np.stack([np.ones(len(self)), equal_pair, self.hydrostatic], axis=1)
            direction = np.where(compressed[:, None], last_leg, direction)
            held = np.stack([np.stack([middle] * 3, axis=1), np.stack([most, middle, middle], axis=1)], axis=1)
            corners[self.extended], direction[self.extended] = held[self.extended], (0, 0, 1)
        direction = direction / np.linalg.norm(direction, axis=1, keepdims=True)
        if self.angles is not None:
            is_pulled = self.extended | (self.states.pressed == 0)
            direction = np.hstack([direction, normals_at(np.where(is_pulled, 90 - self.angles, self.angles))])
        keys = np.hstack([corners.reshape(len(self), -1) / self.radius.max(), direction]).round(6) + 0.0
        _, first, source = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return corners[first], direction[first], source

    def take(self, rows: Any) -> "Strengths":
        kinds = tuple(np.array(self.kinds)[rows].tolist()) if self.kinds else ()
        return Strengths(self.stress[rows], self.loading, kinds, None if self.angles is None else self.angles[rows])

    def sample(self, count: int) -> "Strengths":
        """Tests at equal steps through the order of their paths."""
        order = np.argsort(self.paths[2], kind="stable")
        return self.take(order[np.linspace(0, len(order) - 1, count).round().astype(int)])

    def clusters(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of up to ``count`` tests that are far apart, and for each test the index of the nearest."""
        _, first, source = np.unique(self.paths[2], return_index=True, return_inverse=True)
        stress = np.arcsinh(10 * np.sort(self.stress[first], axis=1) / np.median(self.radius))
        # Kinds lie far apart, so that no test follows one of another kind.
        places = np.column_stack([stress, 100 * (self.scatter_kinds[first, None] == scatter.SCATTER_KINDS)])
        places = np.hstack([places, _ANGLE_WEIGHT * self.paths[1][:, 3:]])
        leaders, owner = [], np.zeros(len(first), int)
        gaps = np.full(len(first), np.inf)
        for index in range(min(count, len(first))):
            leaders.append(int(gaps.argmax()))
            distance = np.linalg.norm(places - places[leaders[-1]], axis=1)
            distance[leaders[-1]] = -1
            owner[distance < gaps], gaps = index, np.minimum(gaps, distance)
        return first[leaders], owner[source]

    def failure(self, model: StrengthModel, xi: np.ndarray) -> np.ndarray:
        """The sorted stresses (m, n, 3) at which materials (m, p) fail on the tests' paths. NaN where they do not."""
        corners, direction, source = self.paths
        return model.stress(xi, corners, direction)[:, source]

    def residuals(self, failure: np.ndarray) -> np.ndarray:
        """``ln(r_model / r_measured)`` (..., n), for a model's failure stresses (..., n, 3)."""
        return np.log(failure_sizes(failure, self.extended)) - self.log_sizes

    def deviator_residuals(self, failure: np.ndarray) -> np.ndarray:
        """The same for the greatest difference of the stresses. NaN for a hydrostatic test, which has none."""
        measured = np.where(self.hydrostatic, np.nan, np.ptp(self.stress, axis=1))
        # A material that is crushed by the confinement alone still has a finite residual.
        return np.log(np.maximum(np.ptp(failure, axis=-1), NEGLIGIBLE_SHARE * measured) / measured)

    def in_plane(self) -> np.ndarray | None:
        """The tests as (n, 2) plane stresses, or None if some have three non-zero stresses."""
        is_zero = self.stress == 0
        if not is_zero.any(axis=1).all():
            return None
        dropped = 2 - np.argmax(is_zero[:, ::-1], axis=1)
        return self.stress[np.arange(3) != dropped[:, None]].reshape(-1, 2)

    def _are(self, kind: str) -> np.ndarray:
        return np.equal(self.kinds, kind) if self.kinds else np.zeros(len(self), bool)


def normals_at(angles_deg: Any) -> np.ndarray:
    """The normals (..., 3) of a bedding at these angles to the first axis. It strikes along the second."""
    angles = np.radians(angles_deg)
    return np.stack([np.cos(angles), 0 * angles, np.sin(angles)], axis=-1)


def joined_directions(first: Any, second: Any) -> Any:
    """The rows of both. If the first have a bedding's normals, the second get zeros, for the matrix alone."""
    xp = array_module((first, second))
    return xp.concatenate([first, xp.pad(second, ((0, 0), (0, first.shape[1] - second.shape[1])))])


def failure_sizes(stress: Any, extended: Any) -> Any:
    """``r`` (..., n): the length of sorted stresses. In extension that hardly changes, so it is the deviator."""
    xp = array_module(stress)
    length = xp.linalg.norm(stress, axis=-1)
    # A material that is crushed by the confinement alone still has a finite residual.
    return xp.where(extended, xp.maximum(stress[..., 2] - stress[..., 0], NEGLIGIBLE_SHARE * length), length)


def as_strengths(points: Points, loading: str, is_layered: bool = False) -> Strengths:
    """Checked points with their paths."""
    require_x64()
    if unknown := set(points.kinds) - {"", *KINDS}:
        raise InputError(f"The kind of test {min(map(str, unknown))!r} is unknown. Use: {', '.join(KINDS)}.")
    if points.kinds and len(points.kinds) != len(points.stress):
        raise InputError(f"There are {len(points.kinds)} kinds for {len(points.stress)} points. Give one for each.")
    angles = points.angles_to_normal() if is_layered else None
    return Strengths(points.stress, loading, points.kinds if any(points.kinds) else (), angles)


def misfit(residuals: np.ndarray) -> np.ndarray:
    """The root mean square over the last axis; infinite if a path did not fail."""
    return np.nan_to_num(np.sqrt(np.mean(residuals**2, axis=-1)), nan=np.inf, posinf=np.inf)


def known_misfit(residuals: Any) -> float | None:
    """The root mean square of those that are not None or NaN, if there are any."""
    known = (values := np.array(residuals, float))[~np.isnan(values)]
    return float(misfit(known)) if known.size else None
