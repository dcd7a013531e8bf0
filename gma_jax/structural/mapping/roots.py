"""Roots of scalar equations: a search that always ends in its bracket, and the derivative of what it found."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import with_derivatives_of

# Bisection alone reaches the rounding error in fewer steps than this.
_ITERATIONS, _PATIENCE = 100, 6
TOLERANCE = 1e-13


class Root(NamedTuple):
    """Where a search ended. It carries no derivatives."""

    value: Array
    slope: Array
    extra: Any
    """What the equation handed on there."""

    def following(self, residual: Array, active: Any = True) -> Array:
        """The value, with the derivatives that keep ``residual`` at zero, by the implicit function theorem."""
        return with_derivatives_of(self.value, jnp.where(active, -residual / jnp.where(active, self.slope, 1), 0))


class _Search(NamedTuple):
    root: Root
    residual: Array
    lower: Array
    upper: Array
    longest_step: Array
    iterations: Array

    def next_trial(self) -> Array:
        x = self.root.value
        is_sloped = self.root.slope != 0
        newton = x - self.residual / jnp.where(is_sloped, self.root.slope, 1)
        trusted = (
            is_sloped & (newton >= self.lower) & (newton <= self.upper) & (jnp.abs(newton - x) <= self.longest_step)
        )
        return jnp.where(trusted, newton, (self.lower + self.upper) / 2)

    def is_unfinished(self) -> Array:
        """The comparisons are false for NaN, which so ends the search."""
        moves = jnp.abs(self.next_trial() - self.root.value) > 4e-16 * jnp.abs(self.root.value)
        return (self.iterations == 0) | ((jnp.abs(self.residual) > TOLERANCE) & moves & (self.iterations < _ITERATIONS))


def find_root(equation: Callable[..., Any], given: Any, start: Any, lower: Any, upper: Any, extra: Any = None) -> Root:
    """Newton's method on ``equation(given, x)``, with bisection wherever that leaves the bracket or stalls.

    The residual must not be positive at ``lower``, and is of order one. If it is negative at ``upper`` too, that is the
    result. With ``extra``, the equation has a third argument and a second result, by which it hands something on from
    one iteration to the next.
    """
    given, start, lower, upper, extra = jax.lax.stop_gradient((given, start, lower, upper, extra))
    start, lower, upper = (jnp.asarray(value, float) for value in (start, lower, upper))

    def evaluate(x: Array, handed_on: Any) -> tuple[Array, Any]:
        return (equation(given, x), None) if extra is None else equation(given, x, handed_on)

    def iterate(last: _Search) -> _Search:
        x = last.next_trial()
        residual, slope, found = jax.jvp(lambda x: evaluate(x, last.root.extra), (x,), (jnp.ones(()),), has_aux=True)
        lower, upper = jnp.where(residual > 0, last.lower, x), jnp.where(residual > 0, x, last.upper)
        # Steps may grow on the way out of a stiff range. They must shrink after a leap over the root, and now and then.
        must_shrink = (residual * last.residual < 0) | (last.iterations % _PATIENCE == _PATIENCE - 1)
        longest = jnp.where(must_shrink, 0.5 * jnp.abs(x - last.root.value), jnp.inf)
        return _Search(Root(x, slope, found), residual, lower, upper, longest, last.iterations + 1)

    first = _Search(Root(start, jnp.ones(()), extra), jnp.zeros(()), lower, upper, start + jnp.inf, jnp.int32(0))
    return jax.lax.while_loop(_Search.is_unfinished, iterate, first).root
