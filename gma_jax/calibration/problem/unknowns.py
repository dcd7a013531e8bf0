"""What a calibration solves for.

Strengths fix a law's lengths only as products with the stress unit S. A material is therefore carried as its scaled
``xi``, whose lengths are those products: with it, the simulator gives stresses in the unit of the data.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gma_jax.data import Space
from gma_jax.errors import InputError
from gma_jax.micromechanics import ContactLaw, as_parameters, elastic_constants, stiffness_ratio

# The reference length's product with S is sought within this factor of the data's typical stress.
_SCALE_RANGE = 1e5
MODULUS = "youngs_modulus"
# A material that would need a P3 under this for its Poisson's ratio gets this one, and is refused if it is the fit.
_LEAST_P3 = 1e-6


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A box with one axis for each of the law's parameters. The search works in the unit cube of those that vary.

    A length's axis is its ``"ratio"`` to the reference length, its ``"product"`` with S, or ``"absolute"``, which
    needs Young's modulus. Other parameters are ``"plain"``.
    """

    law: ContactLaw
    box: Space
    kinds: tuple[str, ...]
    youngs_modulus: float | None
    free_scale: bool
    """Whether no bound ties the size of the envelope."""
    modulus_bounds: tuple[float, float] | None = None
    """If Young's modulus is fitted. It is then one more axis of the cube, the last."""
    poissons_ratio: float | None = None
    """If P3 follows the other parameters so as to keep this ratio. It then has no bounds."""

    @classmethod
    def build(
        cls, law: ContactLaw, bounds: Mapping[str, tuple[float, float]], youngs_modulus: float | None, stress: float
    ) -> Self:
        """The law's own bounds, replaced by the user's. ``stress`` is typical of the data."""
        reference = law.parameters[law.reference]
        axes, kinds, accepted = {}, [], list[str]()
        for index, (name, lower, upper, length) in enumerate(law.parameters):
            spellings = {name: "absolute", f"S*{name}": "product"} if length else {name: "plain"}
            if index == law.reference:
                default = (f"S*{name}", sorted(math.copysign(stress, lower) * _SCALE_RANGE**side for side in (-1, 1)))
            elif length:
                default = (f"{name}/|{reference.name}|", [bound / abs(reference.lower) for bound in (lower, upper)])
                spellings[default[0]] = "ratio"
            else:
                default = (name, [lower, upper])
            accepted += spellings
            given = [spelling for spelling in spellings if spelling in bounds]
            if len(given) > 1:
                raise InputError(f"Both {' and '.join(given)} are fixed or bounded. Keep one.")
            label, limits = (given[0], bounds[given[0]]) if given else default
            if spellings[label] == "absolute" and youngs_modulus is None:
                raise InputError(f"Strengths do not fix {name} itself. Give Young's modulus, or constrain S*{name}.")
            axes[label] = limits
            kinds.append(spellings[label])
        if unknown := [name for name in bounds if name not in accepted]:
            raise InputError(f"'{unknown[0]}' cannot be fixed or bounded. Choose from: {', '.join(accepted)}.")
        box = Space.from_bounds(axes, log=[label for label, (lower, upper) in axes.items() if lower * upper > 0])
        try:
            as_parameters(box.lower, law), as_parameters(box.upper, law)
        except InputError as error:
            raise InputError(f"With these bounds, {error}") from None
        tied = any(kind in ("absolute", "product") and label in bounds for label, kind in zip(axes, kinds, strict=True))
        return cls(law, box, tuple(kinds), youngs_modulus, free_scale=not tied)

    def with_poissons_ratio(self, ratio: float) -> Self:
        """P3 is fixed if one value gives every material this ratio. Otherwise it follows the other parameters."""
        materials = self.decode(np.random.default_rng(0).random((16, len(self.names))))
        needed = stiffness_ratio(self.law, materials, ratio)
        if not np.any(needed > 0):
            most = elastic_constants(self.law, self._with_p3(materials, _LEAST_P3))[1].max()
            raise InputError(
                f"Poisson's ratio is {ratio:g}, but this model's lies between -1 and {most:.2g}. "
                "Give one in that range, or leave it out."
            )
        value = float(f"{np.nanmax(needed):.14g}")
        return replace(
            self.holding({"P3": value}), poissons_ratio=None if np.allclose(needed, value, rtol=1e-9) else ratio
        )

    def holding(self, values: Mapping[str, float]) -> Self:
        """With these positive parameters fixed."""
        axes = dict(zip(self.box.names, zip(self.box.lower, self.box.upper, strict=True), strict=True))
        held = {name: (value, value) for name, value in values.items()}
        return replace(self, box=Space.from_bounds(axes | held, log={*self.box.log, *values}))

    @property
    def names(self) -> list[str]:
        """The axes that vary."""
        return [name for name, (lower, upper) in self.bounds.items() if lower < upper]

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """The ends of every axis."""
        bounds = dict(zip(self.box.names, zip(self.box.lower, self.box.upper, strict=True), strict=True))
        if self.poissons_ratio is not None:
            del bounds["P3"]
        return bounds | ({MODULUS: self.modulus_bounds} if self.modulus_bounds else {})

    @property
    def log_widths(self) -> np.ndarray:
        """The range of the logarithm of each axis that varies. None of them may include zero."""
        return np.abs(np.log([upper / lower for lower, upper in self.bounds.values() if lower < upper]))

    def decode(self, points: np.ndarray) -> np.ndarray:
        """Scaled ``xi`` (m, p), from points of the unit cube."""
        unit = np.zeros((len(points), len(self.kinds)))
        unit[:, self.box.varying] = points[:, : self.box.varying.sum()]
        xi = self.box.from_unit(unit ** self._powers())
        if self.poissons_ratio is not None:
            xi = self._with_p3(xi, np.fmax(stiffness_ratio(self.law, xi, self.poissons_ratio), _LEAST_P3)[:, None])
        if "absolute" in self.kinds:
            xi[:, self._of("absolute")] *= self.stress_unit(xi)[:, None]
        xi[:, self._of("ratio")] *= np.abs(xi[:, [self.law.reference]])
        return xi

    def encode(self, xi: np.ndarray) -> np.ndarray:
        """The points of the unit cube that are nearest to scaled ``xi`` (m, p)."""
        values = np.where(self._of("ratio"), xi / np.abs(xi[:, [self.law.reference]]), xi)
        if "absolute" in self.kinds:
            values[:, self._of("absolute")] /= self.stress_unit(xi)[:, None]
        points = (np.clip(self.box.to_unit(values), 0, 1) ** (1 / self._powers()))[:, self.box.varying]
        return np.pad(points, ((0, 0), (0, int(self.modulus_bounds is not None))), constant_values=0.5)

    def rates(self, point: np.ndarray) -> np.ndarray:
        """(p, d) The derivatives of ``ln |xi|`` by the unknowns' logarithms."""
        step = 1e-6
        logarithms = np.log(np.abs(self.decode(np.vstack([point, point + np.diag(step / self.log_widths)]))))
        return (logarithms[1:] - logarithms[0]).T / step

    def moduli(self, points: np.ndarray) -> np.ndarray | None:
        """Young's modulus (m,) at points of the unit cube, if it is given or fitted."""
        if self.modulus_bounds is None:
            return None if self.youngs_modulus is None else np.full(len(points), self.youngs_modulus)
        lower, upper = self.modulus_bounds
        return lower * (upper / lower) ** points[:, -1]

    def rescaled(self, points: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """The points whose envelopes are larger by ``factors`` (m,), as far as the bounds allow."""
        moved = self.encode(self.decode(points) * np.where(self.law.lengths, factors[:, None], 1))
        axes = self.box.varying.sum()
        return np.hstack([moved[:, :axes], points[:, axes:]])

    def stress_unit(self, xi: np.ndarray) -> np.ndarray:
        """S (m,), from Young's modulus. Lengths play no part in it."""
        return self.youngs_modulus / elastic_constants(self.law, xi)[0]

    def quantities(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """What the data identify, by name, at points (m, d) of the unit cube."""
        xi, moduli = self.decode(points), self.moduli(points)
        columns = list(zip(self.law.parameters, xi.T, strict=True))
        found = {(f"S*{name}" if length else name): values for (name, _, _, length), values in columns}
        if moduli is not None:
            unit = moduli / elastic_constants(self.law, xi)[0]
            found |= {"S": unit} | {name: values / unit for (name, _, _, length), values in columns if length}
            found |= {MODULUS: moduli} if self.modulus_bounds else {}
        return found

    def named(self, point: np.ndarray) -> dict[str, float]:
        """The ``quantities`` of one point of the unit cube."""
        return {name: float(value) for name, (value,) in self.quantities(point[None]).items()}

    def _powers(self) -> np.ndarray:
        """An axis from zero cannot be logarithmic, yet its small values matter. A cube spreads them out."""
        return np.where(np.equal(self.box.lower, 0), 3, 1)

    def _with_p3(self, xi: np.ndarray, p3: np.ndarray | float) -> np.ndarray:
        return np.where(np.equal(self.law.names, "P3"), p3, xi)

    def _of(self, kind: str) -> np.ndarray:
        return np.equal(self.kinds, kind)
