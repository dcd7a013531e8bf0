"""The jump of a joint: the root of three equations with kinks, by Newton's method with a line search."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics import Vector, cross, dot, norm, select
from gma_jax.structural.mapping.axes import packed, smaller

_PLAIN_ITERATIONS, _ITERATIONS, _SEARCHES = 5, 25, 10
# Of the size of the unknowns. The searches within an equation leave it a little noise, so the tolerance grows with each
# iteration, to 1e-9 at the last.
_TOLERANCE, _LOOSENING = 5e-13, 1.35

Equations = Callable[[Array, Any], tuple[Array, Array, Any, Any]]


class VectorRoot(NamedTuple):
    """Where a search ended."""

    value: Array
    residual: Array
    is_found: Array
    before: Any
    """The history that the equations were given."""
    after: Any
    extra: Any

    @property
    def error(self) -> Array:
        return norm(Vector(*self.residual))


class _Line(NamedTuple):
    """Along which the next trial lies."""

    start: Array
    direction: Array
    probe: Array
    """Its product with the residual is -1 at the start, and 0 where the line has done what it can."""
    share: Array
    stride: Array
    """The multiple of the residual that the next step takes, if Newton's would lead to an unstable root."""


def find_vector_root(
    equations: Equations, starts: tuple[Array, Array], normal: Array, size: Array, history: Any, blank: Any
) -> VectorRoot:
    """Search from one start, and if that fails from another.

    Where a material collapses, its equations leap over zero. They are then let go: the history on both sides of the
    leap is kept, as though the step had several parts, and the search goes on from there.

    Args:
        equations: From the unknowns (3,) and a history to the residual (3,), its derivatives (3, 3), the new history,
            and something to hand on. Subtracting the residual must lead towards a root, however slowly.
        starts: Each (3,).
        normal: (3,) A unit vector. The part of the unknowns across it is a slip, which friction may hold at zero.
        size: Of the unknowns, at most.
        history: At the start of the step.
        blank: Anything with the structure of what is handed on.
    """

    def search(loop: tuple[VectorRoot, Array]) -> tuple[VectorRoot, Array]:
        last, count = loop
        is_let_go = count >= 2
        crosses = is_let_go & (count % 2 == 0)
        onward = jnp.where(crosses, last.value - last.residual, last.value)
        start = jnp.where(is_let_go, onward, jnp.where(count == 0, *starts))
        first = last._replace(value=start, before=select(is_let_go, last.after, history))
        found = _search(equations, first, normal, size, jnp.where(crosses, 1.0, _ITERATIONS))
        return select((count == 1) & ~found.is_found & (last.error < found.error), last, found), count + 1

    def unfinished(loop: tuple[VectorRoot, Array]) -> Array:
        return ~loop[0].is_found & (loop[1] < _SEARCHES) & (loop[0].error < jnp.inf)

    nothing = VectorRoot(starts[0], jnp.zeros(3), jnp.bool(False), history, history, blank)
    return jax.lax.while_loop(unfinished, search, (nothing, jnp.int32(0)))[0]


def solved(matrix: Array, right: Array) -> Array:
    """The solution of three linear equations, for one right side (3,) or several (3, n)."""
    adjugate, determinant = _adjugate(matrix)
    return adjugate @ right / jnp.where(jnp.abs(determinant) > 1e-100, determinant, 1e-100)


def _search(equations: Equations, first: VectorRoot, normal: Array, size: Array, most: Array) -> VectorRoot:
    """The best of at most so many trials."""

    def iterate(loop: tuple[VectorRoot, _Line, Array, Array]) -> tuple[VectorRoot, _Line, Array, Array]:
        best, line, tolerance, count = loop
        here = line.start + line.share * line.direction
        residual, slopes, after, extra = equations(here, first.before)
        trial, passed = first._replace(value=here, residual=residual, after=after, extra=extra), line.probe @ residual
        # Full steps can leap back and forth over a kink.
        has_leapt = (count >= _PLAIN_ITERATIONS) & (passed > 0.5) & (trial.error > best.error / 2)
        shorter = line._replace(share=line.share * jnp.maximum(1 / (1 + jnp.abs(passed)), 0.2))
        line = select(has_leapt, shorter, _line_from(here, residual, slopes, normal, size, line.stride))
        best = select((count == 0) | (trial.error < best.error), trial, best)
        return best._replace(is_found=best.error <= tolerance), line, tolerance * _LOOSENING, count + 1

    def unfinished(loop: tuple[VectorRoot, _Line, Array, Array]) -> Array:
        """The comparison is false for NaN, which so ends the search."""
        best, *_, count = loop
        return ~best.is_found & (count < most) & (best.error < jnp.inf)

    one, still = jnp.ones(()), jnp.zeros(3)
    line = _Line(first.value, still, still, one, one)
    return jax.lax.while_loop(unfinished, iterate, (first, line, _TOLERANCE * size + 1e-30, jnp.zeros(())))[0]


def _line_from(here: Array, residual: Array, slopes: Array, normal: Array, size: Array, stride: Array) -> _Line:
    is_stable = _adjugate(slopes)[1] > 1e-30
    inverse = jnp.where(is_stable, solved(slopes, jnp.eye(3)), stride * jnp.eye(3))
    step = -inverse @ residual
    # A slip stops at zero before it reverses. No search would hit the narrow range in which a weak joint sticks.
    slip, onward = (vector - normal * (vector @ normal) for vector in (here, here + step))
    direction = jnp.where((slip @ onward < 0) & (slip @ slip > (_TOLERANCE * size) ** 2), step - onward, step)
    share = smaller(size / (norm(Vector(*direction)) + 1e-100), 1)
    return _Line(
        here, direction, direction @ inverse / (direction @ step + 1e-200), share, jnp.where(is_stable, 1, 4 * stride)
    )


def _adjugate(matrix: Array) -> tuple[Array, Array]:
    """With the determinant."""
    rows = Vector(*(Vector(*row) for row in matrix))
    cofactors = Vector(*map(cross, rows.next, rows.previous))
    return packed(map(packed, cofactors)).T, dot(rows.x, cofactors.x)
