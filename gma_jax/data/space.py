"""Boxes of named parameters, and ways to sample them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from gma_jax.arrays import as_array
from gma_jax.data.regions import Region
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw, array_module, is_traced

PAPER_BOUNDS = {"P1": (0.01, 0.19), "P2": (-0.37, -0.01), "P3": (0.2, 0.875), "P4": (0.01, 0.145)}
_REDRAWS = 200


@dataclass(frozen=True)
class Space:
    """Named parameters with their bounds, and the symmetries that their envelopes are declared to have."""

    names: tuple[str, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    log: tuple[str, ...] = ()
    """Parameters that are sampled evenly in their logarithm."""
    lengths: tuple[str, ...] = ()
    """Parameters that scale the envelope: multiplying them all by one factor multiplies its stresses by it."""
    mirror: bool = False
    """Whether envelopes are symmetric about sigma11 = sigma22."""
    regions: tuple[Region, ...] = ()
    """If any are given, only their parts of the box count. They come from priors."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "regions", tuple(Region.of(*region) for region in self.regions))
        for field, kind in (("names", str), ("lower", float), ("upper", float), ("log", str), ("lengths", str)):
            object.__setattr__(self, field, tuple(map(kind, getattr(self, field))))
        if not 0 < len(set(self.names)) == len(self.names) == len(self.lower) == len(self.upper):
            raise InputError("A space needs at least one parameter, each with its own name and two bounds.")
        for name in (*self.log, *self.lengths):
            if name not in self.names:
                raise InputError(f"'{name}' is not a parameter. Choose from: {', '.join(self.names)}.")
        for name, lower, upper in zip(self.names, self.lower, self.upper, strict=True):
            if not (math.isfinite(lower) and math.isfinite(upper) and lower <= upper):
                raise InputError(f"{name} has the bounds {lower:g} and {upper:g}. Give finite ones, the lower first.")
            if name in (*self.log, *self.lengths) and lower * upper <= 0:
                raise InputError(f"{name} is logarithmic or a length. Keep both its bounds on one side of zero.")

    @classmethod
    def from_bounds(
        cls, bounds: Mapping[str, Any], log: Iterable[str] = (), lengths: Iterable[str] = (), mirror: bool = False
    ) -> Self:
        """A space from ``{name: (lower, upper)}``."""
        if any(np.shape(pair) != (2,) for pair in bounds.values()):
            raise InputError(f"The bounds are {dict(bounds)}. Give each parameter a pair (lower, upper).")
        lower, upper = (tuple(pair[side] for pair in bounds.values()) for side in (0, 1))
        return cls(tuple(bounds), lower, upper, tuple(log), tuple(lengths), mirror)

    @classmethod
    def for_law(cls, law: ContactLaw, bounds: Mapping[str, Any] | None = None, log: Iterable[str] = ()) -> Self:
        """A space with a law's symmetries. The default bounds are the law's, on a logarithmic scale if possible."""
        if bounds is None:
            bounds = {name: (lower, upper) for name, lower, upper, _ in law.parameters}
            log = [name for name, (lower, upper) in bounds.items() if lower * upper > 0 and lower < upper]
        if set(bounds) != set(law.names):
            raise InputError(f"Bounds are given for {', '.join(bounds)}. Give them for exactly {', '.join(law.names)}.")
        lengths = [parameter.name for parameter in law.parameters if parameter.length]
        return cls.from_bounds({name: bounds[name] for name in law.names}, log, lengths, mirror=True)

    def as_dict(self) -> dict[str, Any]:
        """Plain values. A plain box has no key for regions, so that work stored without it is still recognised."""
        return {key: value for key, value in asdict(self).items() if key != "regions" or value}

    def marks(self, names: Iterable[str]) -> np.ndarray:
        """Which parameters are among ``names``."""
        return np.isin(self.names, list(names))

    def from_unit(self, unit: Any) -> Any:
        """Parameters (..., p) from coordinates in the unit cube."""
        xp, unit = array_module(unit), self._by_name(unit, "unit")
        columns = []
        for index, (name, lower, upper) in enumerate(zip(self.names, self.lower, self.upper, strict=True)):
            share = unit[..., index]
            logarithmic = name in self.log
            value = lower * xp.exp(share * math.log(upper / lower)) if logarithmic else lower + share * (upper - lower)
            columns.append(value)
        return xp.stack(columns, axis=-1)

    def to_unit(self, xi: np.ndarray) -> np.ndarray:
        """The inverse of ``from_unit``. A parameter with equal bounds gets 0."""
        logarithmic = self.marks(self.log)
        lower, upper, xi = (
            np.where(logarithmic, np.log(np.abs(np.where(logarithmic, values, 1))), values)
            for values in (self.lower, self.upper, self._by_name(xi, "xi"))
        )
        return (xi - lower) / np.where(upper == lower, 1, upper - lower)

    def contains(self, xi: Any, any_scale: bool = False) -> Any:
        """(..., p) -> (...): whether ``xi`` lies in the box, or with ``any_scale`` whether a scaled copy does."""
        xp, xi = array_module(xi), self._by_name(xi, "xi")
        inside = xp.ones(xi.shape[:-1], bool)
        least, most = xp.zeros(xi.shape[:-1]), xp.full(xi.shape[:-1], np.inf)
        for index, (name, lower, upper) in enumerate(zip(self.names, self.lower, self.upper, strict=True)):
            value = xi[..., index]
            if any_scale and name in self.lengths:
                inside &= value * np.sign(lower) > 0
                near, far = sorted((abs(lower), abs(upper)))
                least, most = xp.maximum(least, abs(value) / far), xp.minimum(most, abs(value) / near)
            else:
                inside &= (value >= lower - 1e-9 * abs(lower)) & (value <= upper + 1e-9 * abs(upper))
        if self.regions:
            inside &= xp.stack([region.contains(xi, self.marks(self.lengths)) for region in self.regions]).any(axis=0)
        return inside & (least <= most * (1 + 1e-9))

    def describe(self) -> str:
        """The box in words."""
        box = ", ".join(
            f"{name} = {lower:g}" if lower == upper else f"{name} from {lower:g} to {upper:g}"
            for name, lower, upper in zip(self.names, self.lower, self.upper, strict=True)
        )
        near = " or ".join(dict.fromkeys(region.name for region in self.regions))
        return f"near the prior for {near}, and {box}" if near else box

    def grid(self, points_per_axis: int) -> np.ndarray:
        """Every combination of equally spaced values, the last parameter varying fastest."""
        axes = [np.linspace(0, 1, points_per_axis if varies else 1) for varies in self.varying]
        return self.from_unit(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)))

    def latin_hypercube(self, samples: int, seed: Any = 0) -> np.ndarray:
        """One sample in each of ``samples`` equal slices of every axis. Regions take turns, by their quantiles."""
        from scipy.stats import qmc  # Slow to import.

        unit = qmc.LatinHypercube(len(self.names), rng=np.random.default_rng(seed)).random(samples)
        if not self.regions:
            return self.from_unit(unit)
        xi, random = np.zeros(unit.shape), np.random.default_rng(seed)
        for index, region in enumerate(self.regions):
            rows = np.arange(index, samples, len(self.regions))
            size = np.where(self.marks(self.lengths), abs(self.lower[region.reference]), 1) * np.sign(self.lower)
            for _ in range(_REDRAWS):
                xi[rows] = size * region.sizes(unit[rows, 1:])
                if not len(rows := rows[~self.contains(xi[rows])]):
                    break
                unit[rows] = random.random(unit[rows].shape)
            else:
                raise InputError(f"The prior for {region.name} lies mostly outside the bounds. Widen them.")
        return xi

    @property
    def varying(self) -> np.ndarray:
        """Which parameters have unequal bounds."""
        return np.less(self.lower, self.upper)

    def _by_name(self, rows: Any, name: str) -> Any:
        return rows if is_traced(rows) else as_array(rows, name, self.names)
