"""The root of three equations with kinks, by Newton's method with a line search. It carries no derivatives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, cross, dot, norm, select
from gma_jax.structural.mapping.axes import packed, smaller

_PLAIN_ITERATIONS, _ITERATIONS = 5, 60
# Of the size of the unknowns. The searches within an equation leave it a little noise, so the tolerance grows with each
# iteration, to 2e-9 at the last.
_TOLERANCE, _LOOSENING = 5e-13, 1.15


class _Line(NamedTuple):
    """Along which the next trial lies."""

    start: Array
    direction: Array
    probe: Array
    """Its product with the residual is -1 at the start, and 0 where the line has done what it can."""
    share: Array
    stride: Array
    """The multiple of the residual that the next step takes, if Newton's would lead to an unstable root."""


class _Search(NamedTuple):
    best: tuple[Array, Array, Any]
    """The unknowns, the length of their residual, and what the equations handed on."""
    line: _Line
    tolerance: Array
    iterations: Array

    def is_unfinished(self) -> Array:
        """The comparison is false for NaN, which so ends the search."""
        return (self.iterations == 0) | ((self.best[1] > self.tolerance) & (self.iterations < _ITERATIONS))


def find_vector_root(
    equations: Callable[[Array], tuple[Array, Array, Any]], start: Array, size: Array, blank: Any
) -> tuple[Array, Array, Any]:
    """The best unknowns (3,), the length of their residual or 0 if that is negligible, and what was handed on there.

    Args:
        equations: They give the residual (3,), its derivatives (3, 3), and something to hand on. Subtracting the
            residual from the unknowns must lead towards a root, however slowly.
        start: (3,)
        size: Of the unknowns, at most.
        blank: Anything with the structure of what is handed on.
    """

    def iterate(last: _Search) -> _Search:
        line = last.line
        here = line.start + line.share * line.direction
        residual, slopes, extra = equations(here)
        error, passed = norm(Vector(*residual)), line.probe @ residual
        best = select((last.iterations == 0) | (error < last.best[1]), (here, error, extra), last.best)
        # Full steps can leap back and forth over a kink.
        has_leapt = (last.iterations >= _PLAIN_ITERATIONS) & (passed > 0.5) & (error > last.best[1] / 2)
        shorter = line._replace(share=line.share * jnp.maximum(1 / (1 + jnp.abs(passed)), 0.2))
        onward = _line_from(here, residual, slopes, size, line.stride)
        line = select(has_leapt & (line.share > 1e-4), shorter, onward)
        return _Search(best, line, last.tolerance * _LOOSENING, last.iterations + 1)

    one, still = jnp.ones(()), jnp.zeros(3)
    first = _Search((start, one, blank), _Line(start, still, still, one, one), _TOLERANCE * size + 1e-30, jnp.int32(0))
    (root, error, extra), _, tolerance, _ = jax.lax.while_loop(_Search.is_unfinished, iterate, first)
    return root, jnp.where(error <= tolerance, 0, error), extra


def solved(matrix: Array, right: Array) -> Array:
    """The solution of three linear equations, for one right side (3,) or several (3, n)."""
    adjugate, determinant = _adjugate(matrix)
    return adjugate @ right / jnp.where(jnp.abs(determinant) > 1e-100, determinant, 1e-100)


def _line_from(here: Array, residual: Array, slopes: Array, size: Array, stride: Array) -> _Line:
    is_stable = _adjugate(slopes)[1] > 1e-30
    inverse = jnp.where(is_stable, solved(slopes, jnp.eye(3)), stride * jnp.eye(3))
    direction = -inverse @ residual
    length = norm(Vector(*direction)) + 1e-100
    share = smaller(size / length, 1)
    return _Line(here, direction, (direction / length) @ inverse / length, share, jnp.where(is_stable, 1, 2 * stride))


def _adjugate(matrix: Array) -> tuple[Array, Array]:
    """With the determinant."""
    rows = Vector(*(Vector(*row) for row in matrix))
    cofactors = Vector(*map(cross, rows.next, rows.previous))
    return packed(map(packed, cofactors)).T, dot(rows.x, cofactors.x)
