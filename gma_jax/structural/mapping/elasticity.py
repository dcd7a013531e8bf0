"""Isotropic elasticity along principal axes, with a limit on the tension in each."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector
from gma_jax.structural.mapping.axes import each, greatest, least, smaller, total

NO_TENSION = Vector(0.0, 0.0, 0.0)


class Moduli(NamedTuple):
    """The bulk modulus and twice the shear modulus, over Young's modulus."""

    bulk: Any
    shear: Any

    @classmethod
    def of(cls, poissons_ratio: Any) -> "Moduli":
        return cls(1 / (3 - 6 * poissons_ratio), 1 / (1 + poissons_ratio))

    @property
    def lame(self) -> Any:
        return self.bulk - self.shear / 3

    def strain(self, stress: Vector) -> Vector:
        return deviator(stress) * (1 / self.shear) + uniform(total(stress) / (9 * self.bulk))

    def shut_stress(self, strain: Vector, limits: Vector = NO_TENSION) -> Vector:
        """The stress that each axis would carry with its own crack shut, while the others open at their limits.

        The true stress is the lesser of this and the limit. The part that all axes share solves a concave, piecewise
        linear equation, so it is the least of the solutions with none, one, two and three axes shut.
        """
        own = strain * self.shear
        excess, lame = own - limits, self.lame
        sums: tuple[Any, ...] = (0, least(excess), total(excess) - greatest(excess), total(excess))
        shared: Array = jnp.asarray(jnp.inf)
        for shut, part in enumerate(sums):
            shared = smaller(shared, lame * (total(limits) + part) / (self.shear + (3 - shut) * lame))
        return own + uniform(shared)

    def limited_stress(self, strain: Vector, limits: Vector = NO_TENSION) -> Vector:
        return each(smaller, self.shut_stress(strain, limits), limits)


def uniform(value: Any) -> Vector:
    return Vector(value, value, value)


def deviator(vector: Vector) -> Vector:
    return vector - uniform(total(vector) / 3)
