"""What a contact law is, and how its stiffnesses follow from its forces.

Displacements are in units of the grain size, and forces in units of that size times the intact normal stiffness.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics.precision import by_precision, in_precision

History = tuple[Array, ...]


class Parameter(NamedTuple):
    """A named parameter and the bounds inside which calibration searches.

    The simulator takes any value of the bounds' sign. A ``length`` is a displacement, so that multiplying all lengths
    by one factor multiplies the envelope by it. Strengths alone cannot tell that factor from the unit of stress. So
    one length, the reference length, has equal bounds, and the bounds of the others are relative to it.
    """

    name: str
    lower: float
    upper: float
    length: bool = False


@dataclass(frozen=True)
class ContactLaw:
    """A grain-contact law.

    ``update(xi, history, normal, slip) -> (normal_force, shear_force, history)`` is pure and works element by element:
    ``xi`` holds the parameters in order, ``normal`` is positive in tension, and ``slip`` is a positive magnitude.
    An ``update`` that requires a fifth argument gets the mean strain, a third of the trace, as well.
    ``coupled=False`` promises that neither force depends on the other's displacement, which saves work.
    """

    name: str
    parameters: tuple[Parameter, ...]
    initial_history: tuple[float, ...]
    update: Callable[..., tuple[Array, Array, History]]
    coupled: bool = True
    damage: Callable[[Array, History], dict[str, Array]] | None = None
    """``damage(xi, history)`` gives the share of stiffness that each named mechanism has lost, for plots."""

    def __post_init__(self) -> None:
        # Tuples keep the law hashable, which jit needs.
        object.__setattr__(self, "parameters", tuple(Parameter(*parameter) for parameter in self.parameters))
        object.__setattr__(self, "initial_history", tuple(map(float, self.initial_history)))
        if len(set(self.names)) < len(self.names):
            raise InputError(f"The law '{self.name}' repeats a parameter name. Give each its own.")
        for name, lower, upper, length in self.parameters:
            if not (math.isfinite(lower) and math.isfinite(upper) and lower <= upper):
                raise InputError(f"{name} has the bounds {lower} and {upper}. Give finite ones, the lower first.")
            if length and lower * upper <= 0:
                raise InputError(f"The bounds of the length {name} include zero. Keep both on one side of it.")
        if not any(parameter.length and parameter.lower == parameter.upper for parameter in self.parameters):
            raise InputError(
                f"The law '{self.name}' has no reference length. Mark every parameter that is a displacement with "
                "length=True, and give one of them equal bounds."
            )

    @property
    def names(self) -> tuple[str, ...]:
        """The parameter names, in the order of ``xi``."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def reference(self) -> int:
        """The index of the length to which the others' bounds are relative."""
        return next(i for i, (_, lower, upper, length) in enumerate(self.parameters) if length and lower == upper)

    @property
    def lengths(self) -> np.ndarray:
        """Which entries of ``xi`` are displacements."""
        return np.array([parameter.length for parameter in self.parameters])

    @cached_property
    def sees_mean(self) -> bool:
        """Whether ``update`` takes the mean strain. A fifth argument that has a default value does not receive it."""

        def takes(count: int, follow_wrapped: bool = True) -> bool:
            try:
                inspect.signature(self.update, follow_wrapped=follow_wrapped).bind(*[None] * count)
            except TypeError:
                return False
            except ValueError:  # A compiled function has no signature of its own.
                pass
            return True

        # A decorator may supply the fifth argument itself.
        return not takes(4) and takes(5) and takes(5, follow_wrapped=False)

    @property
    def symmetric(self) -> bool:
        """Whether the material's tangent is sure to be symmetric."""
        return not (self.coupled or self.sees_mean)


class Contacts(NamedTuple):
    """Forces and stiffnesses. ``shear_by_normal`` is the derivative of the shear force by the normal displacement."""

    normal_force: Array
    shear_secant: Array
    normal_by_normal: Array
    shear_by_slip: Array
    normal_by_slip: Array
    shear_by_normal: Array
    normal_by_mean: Array
    shear_by_mean: Array


def linearise(
    law: ContactLaw, xi: Array, history: History, normal: Array, slip: Array, mean: Any
) -> tuple[Contacts, History]:
    """The state of contacts, and their new history, on reaching these displacements from ``history``."""

    def update(normal: Array = normal, slip: Array = slip, mean: Array = mean) -> tuple[Array, Array, History]:
        # A NumPy constant in a law would raise the precision of everything after it.
        return in_precision(law.update(xi, history, normal, slip, *([mean] if law.sees_mean else [])), normal.dtype)

    ones = jnp.ones_like(normal)
    (normal_force, shear_force, reached), by_normal = jax.jvp(update, (normal,), (ones,))
    _, by_slip = jax.jvp(lambda slip: update(slip=slip)[:2], (slip,), (ones,))
    by_mean = (jnp.zeros_like(normal),) * 2
    if law.sees_mean:
        _, by_mean = jax.jvp(lambda mean: update(mean=mean)[:2], (mean,), (jnp.ones_like(mean),))
    secant = shear_force * (1 / slip)
    return Contacts(normal_force, secant, by_normal[0], by_slip[1], by_slip[0], by_normal[1], *by_mean), tuple(reached)


def intact_history(law: ContactLaw, shape: tuple[int, ...]) -> History:
    """The history of contacts that were never loaded."""
    return tuple(jnp.full(shape, value, jnp.float64) for value in law.initial_history)


def shortest_length(law: ContactLaw, xi: Array) -> Array:
    """The strain over which the fastest of a law's mechanisms acts."""
    return jnp.min(jnp.abs(xi[np.flatnonzero(law.lengths)]))


def slip_magnitude(squared: Array) -> Array:
    """The square root, kept just above zero so that secants and derivatives are finite at zero slip."""
    return jnp.sqrt(squared + by_precision(squared, 1e-100, 1e-24))


@jax.custom_jvp
def running_maximum(largest: Array, value: Array) -> Array:
    """The maximum, for history variables. At a tie the contact is loading, so the derivative is that of ``value``.

    Args:
        largest: The history so far, which is not negative.
        value: The present value, of the same shape.
    """
    # XLA fuses this with its neighbours, which it does not do for jnp.maximum.
    return jnp.where(value < largest, largest, value)


@running_maximum.defjvp
def _running_maximum_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    largest, value = primals
    # The margin keeps rounding from deciding a tie.
    return running_maximum(largest, value), jnp.where(
        value < largest * (1 - by_precision(value, 1e-12, 1e-6)), *tangents
    )
