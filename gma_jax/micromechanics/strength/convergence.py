"""Choosing enough contact directions for a material, from their measured error."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import as_parameters
from gma_jax.micromechanics.laws.contact import ContactLaw
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.strength.failure import failure_stress
from gma_jax.micromechanics.strength.solver import Solver

# Each quadrature order, and the order that it is compared with. Each is compiled separately, so there are few.
_LADDER = ((65, 191), (131, 191), (191, 255))
_REFINEMENT = 2
SOLVERS = tuple(Solver(order=order, refinement=_REFINEMENT) for order in _LADDER[0])
"""The two solvers that every choice needs: the first that it tries, and the one that this is compared with."""
MEDIAN_TOLERANCE, WORST_TOLERANCE = 0.002, 0.008
# The error of a path on which only one of two rules finds failure.
WHOLLY_APART = 1.0


class Convergence(NamedTuple):
    """A solver, and the relative error of its strengths against a finer one on paths of every kind.

    The errors are NaN for the finest quadrature rule, since there is no finer one to compare it with.
    """

    solver: Solver
    median_error: float
    worst_error: float
    reference: Solver

    @property
    def converged(self) -> bool:
        """Whether both errors are within the tolerances."""
        return self.median_error <= MEDIAN_TOLERANCE and self.worst_error <= WORST_TOLERANCE


def choose_solver(
    xi: Any, tangent: str = "paper", *, law: ContactLaw | str = "paper", strength: str = "instability"
) -> Convergence:
    """The cheapest solver whose strengths are within 0.2% of a finer one's in the median, and 0.8% at worst.

    It tries the quadrature orders 65, 131 and 191. If none is close enough, as can happen beside a jump in the
    strength, it warns and returns the last.

    Args:
        xi: (p,) One material.
        tangent: ``"paper"`` for the paper's approximate tangent, or ``"consistent"`` for the exact one.
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        strength: ``"instability"``, the first loss of positive definiteness, or ``"peak"``, the greatest load.
    """
    found = measure_convergence(xi, tangent, as_law(law), strength)
    if not found.converged:
        warnings.warn(
            f"Even order {found.solver.order} gives strengths that differ from those of a finer quadrature rule. "
            f"{at_worst(found.worst_error)}. Check the strengths that matter at order {found.reference.order}.",
            stacklevel=2,
        )
    return found


def measure_convergence(
    xi: Any, tangent: str, law: ContactLaw, strength: str, order: int | None = None, least: int = 0
) -> Convergence:
    """``choose_solver`` without its warning and from the ``least`` order up, or the error of a given order."""
    xi = as_parameters(xi, law)
    if xi.ndim != 1:
        raise InputError(f"xi has shape {xi.shape}. Give one material.")
    if order is not None and order >= _LADDER[-1][1]:
        finest = Solver(order=order, refinement=_REFINEMENT)
        return Convergence(finest, np.nan, np.nan, finest)
    ladder = [rung for rung in _LADDER if rung[0] >= least] if order is None else [(order, 191 if order < 191 else 255)]

    def radii(solver: Solver, corners: np.ndarray, direction: Any) -> np.ndarray:
        found = failure_stress(xi, direction, tangent, law=law, via=corners, solver=solver, strength=strength)
        return np.asarray(found.radius)

    paths, references = None, {}
    for orders in ladder:
        solver, reference = (Solver(order=order, refinement=_REFINEMENT) for order in orders)
        paths = paths or _probing_paths(float(np.nan_to_num(radii(solver, np.zeros((2, 3)), [-1, 0, 0]))))
        if reference not in references:
            references[reference] = radii(reference, *paths)
        coarse, fine = radii(solver, *paths), references[reference]
        errors = np.nan_to_num(np.abs(coarse / fine - 1), nan=WHOLLY_APART)
        errors[np.isnan(coarse) & np.isnan(fine)] = 0
        found = Convergence(solver, float(np.median(errors)), float(errors.max()), reference)
        if found.converged:
            break
    return found


def at_worst(error: float) -> str:
    """A sentence, without its full stop, on the greatest difference between two rules."""
    if error == WHOLLY_APART:
        return "On some path, only one of the two finds failure"
    return f"The greatest difference is {error:.2%}"


def _probing_paths(uniaxial: float) -> tuple[np.ndarray, np.ndarray]:
    """Corners and directions: laboratory tests confined by up to twice the uniaxial strength, and rays with tension."""
    least, rise = (
        grid.ravel()
        for grid in np.meshgrid([0, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2], [0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 9])
    )
    middle = least + rise * np.sqrt(1 + 8 * least)
    corners = -uniaxial * np.array([[least, least, least], [middle, middle, least]]).transpose(2, 0, 1)
    rays = [[-1, -side, pull] for side in (0, 0.5, 1) for pull in (0.01, 0.03, 0.1, 0.3)] + [[0, 0, 1], [0, 1, 1]]
    return np.concatenate([corners, np.zeros((len(rays), 2, 3))]), np.array([[-1, 0, 0]] * len(corners) + rays)
