"""Parameters with their failure envelopes as point clouds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from gma_jax.arrays import PLANE_STRESSES, PRINCIPAL_STRESSES, as_array, refuse_where
from gma_jax.data.space import Space
from gma_jax.errors import InputError
from gma_jax.micromechanics import as_rows, plane_directions, spatial_angles, spatial_directions, warn_of_degrees


@dataclass(frozen=True, eq=False)
class Dataset:
    """The parameters of m materials, with their envelopes or surfaces as radii at n angles.

    Envelopes may have different numbers of points. A radius that is NaN or masked marks a missing point.
    """

    space: Space
    xi: np.ndarray
    """(m, p)"""
    angles: np.ndarray
    """(m, n) radians in any order, or (n,) if all envelopes share them.

    Surfaces in three principal stresses have the shape (m, n, 2). The first angle is measured from hydrostatic tension,
    and the second is the Lode angle, measured from triaxial compression.
    """
    radius: np.ndarray
    """(m, n)"""
    status: np.ndarray | None = None
    """(m, n) The simulator's ``Status`` codes, if it made the data."""
    provenance: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "xi", as_array(self.xi, "xi", self.space.names))
        object.__setattr__(self, "angles", as_array(self.angles, "angles"))
        object.__setattr__(self, "radius", as_array(self.radius, "radius", masked_as_nan=True))
        shapes = (self.radius.shape, self.radius.shape[1:], (*self.radius.shape, 2))
        fits = self.radius.ndim == 2 and self.angles.shape in shapes
        if not fits or self.xi.shape != (len(self.radius), len(self.space.names)):
            raise InputError(
                f"xi {self.xi.shape}, angles {self.angles.shape} and radius {self.radius.shape} do not match. "
                f"Give the shapes (m, {len(self.space.names)}), (m, n) or (n,) or (m, n, 2), and (m, n)."
            )
        refuse_where(~np.isfinite(self.xi), "xi", "is NaN or infinite. Give finite numbers.")
        refuse_where(~np.isfinite(self.angles), "angles", "is NaN or infinite. Give finite numbers.")
        refuse_where((self.radius <= 0) | np.isinf(self.radius), "radius", "is not positive and finite. Correct it.")
        warn_of_degrees(self.angles)

    @classmethod
    def from_clouds(cls, space: Space, xi: Any, clouds: Sequence[Any], spatial: bool = False) -> Self:
        """Make a data set from one array of failure points for each row of ``xi``.

        Each point is (sigma11, sigma22), or with ``spatial=True`` three principal stresses.
        """
        clouds = [as_cloud(cloud, f"clouds[{index}]", spatial) for index, cloud in enumerate(clouds)]
        shape = (len(clouds), max(map(len, clouds), default=0))
        angles, radius = np.zeros(shape), np.full(shape, np.nan)
        if spatial:
            angles = np.zeros((*shape, 2))
            for row, cloud in enumerate(clouds):
                angles[row, : len(cloud)], radius[row, : len(cloud)] = (
                    spatial_angles(cloud),
                    np.linalg.norm(cloud, axis=1),
                )
            return cls(space, as_rows(xi, "xi", space.names), angles, radius)
        for row, (x, y) in enumerate(cloud.T for cloud in clouds):
            angles[row, : len(x)], radius[row, : len(x)] = np.arctan2(y, x) % (2 * np.pi), np.hypot(x, y)
        # A shared grid lets a network evaluate its trunk once for the whole batch.
        shared = len(clouds) > 0 and np.allclose(angles, angles[0], rtol=0, atol=1e-13)
        return cls(space, as_rows(xi, "xi", space.names), angles[0] if shared else angles, radius)

    def __len__(self) -> int:
        return len(self.xi)

    @property
    def observed(self) -> np.ndarray:
        """(m, n) True where an envelope has a point."""
        return ~np.isnan(self.radius)

    @property
    def is_spatial(self) -> bool:
        """Whether these are surfaces in three principal stresses."""
        return self.angles.ndim == 3

    @property
    def directions(self) -> np.ndarray:
        """Unit vectors for ``angles``, with two stresses or three sorted ones on the last axis."""
        return spatial_directions(self.angles) if self.is_spatial else plane_directions(self.angles)[..., :2]

    def cloud(self, index: int) -> np.ndarray:
        """The (k, 2) points of one envelope, or the (k, 3) of one surface."""
        one = self.take([index])
        return (one.radius[..., None] * one.directions)[one.observed]

    def take(self, rows: Any) -> Self:
        """The envelopes at these rows."""
        angles = self.angles if self.angles.ndim == 1 else self.angles[rows]
        status = None if self.status is None else self.status[rows]
        return replace(self, xi=self.xi[rows], angles=angles, radius=self.radius[rows], status=status)

    def ordered_as(self, space: Space) -> Self:
        """The data set with its parameters in the order of ``space``, if ``space`` has the same parameters."""
        if space.names == self.space.names or set(space.names) != set(self.space.names):
            return self
        return replace(self, space=space, xi=self.xi[:, [self.space.names.index(name) for name in space.names]])

    def padded(self, rows: int) -> Self:
        """Repeat the last envelope up to ``rows``, and add empty slots, so that shapes recur and are compiled once."""
        padded = self.take(np.minimum(np.arange(rows), len(self) - 1))
        if self.angles.ndim == 1:
            return padded
        slots = ((0, 0), (0, padded_size(self.angles.shape[1]) - self.angles.shape[1]))
        radius = np.pad(padded.radius, slots, constant_values=np.nan)
        angles = np.pad(padded.angles, slots + ((0, 0),) * self.is_spatial)
        return replace(padded, angles=angles, radius=radius, status=None)

    def masked(self, shares: tuple[float, float] = (0.2, 0.5), seed: int = 0) -> Self:
        """Hide a share of each envelope's points, drawn evenly between ``shares``. At least one point stays."""
        if not 0 <= shares[0] <= shares[1] < 1:
            raise InputError(f"The masked shares are {shares}. Give two numbers from 0 to below 1, the lower first.")
        random, counts = np.random.default_rng([seed, 1]), self.observed.sum(axis=1)
        hidden = np.minimum(np.round(random.uniform(*shares, len(self)) * counts), counts - 1)
        ranks = np.where(self.observed, random.random(self.radius.shape), np.inf).argsort(axis=1).argsort(axis=1)
        return replace(self, radius=np.where(ranks < hidden[:, None], np.nan, self.radius))

    def split(self, test_share: float = 0.2, seed: int = 0) -> tuple[Self, Self]:
        """Shuffled training and test sets. The training set keeps at least one envelope."""
        if not 0 <= test_share < 1:
            raise InputError(f"The test share is {test_share}. Give one from 0 to below 1.")
        order = np.random.default_rng([seed, 2]).permutation(len(self))
        tests = min(round(test_share * len(self)), len(self) - 1)
        return self.take(order[tests:]), self.take(order[:tests])


def padded_size(count: int) -> int:
    """The next of 10, 14, 20, 28, 40, ..., which wastes under a third."""
    return next(size << doubling for doubling in range(60) for size in (10, 14) if size << doubling >= count)


def as_cloud(cloud: Any, name: str, spatial: bool = False) -> np.ndarray:
    """A checked (k, 2) array of failure points, or if ``spatial`` a (k, 3) one."""
    cloud = as_rows(cloud, name, PRINCIPAL_STRESSES if spatial else PLANE_STRESSES)
    if cloud.ndim != 2 or len(cloud) == 0:
        raise InputError(f"{name} has shape {cloud.shape}. Give one or more points, of shape (k, {2 + spatial}).")
    refuse_where(~cloud.any(axis=1), name, "is at the origin, which has no direction. Remove it.")
    return cloud
