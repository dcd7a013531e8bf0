"""What a fit keeps of a layered rock: the surface of its matrix, and its strength against the bedding's angle."""

import numpy as np

from gma_jax.calibration.descent import spread_out
from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.strengths import known_misfit, normals_at
from gma_jax.calibration.records import AngleProfile, Layering, finite_or_none
from gma_jax.calibration.uncertainty.protocol import Uncertainty
from gma_jax.data import BEDDING_NAMES, NO_WEAK_PLANE
from gma_jax.micromechanics import SOLVERS, StrengthModel, confining

_ANGLES, _MOST_LEVELS = np.linspace(0, 90, 37), 6


def layering_of(problem: Problem, xi: np.ndarray, uncertainty: Uncertainty) -> Layering:
    """``xi`` is the best material's."""
    operator, angles = problem.layered, problem.strengths.angles
    assert isinstance(operator, OperatorModel)
    assert angles is not None
    levels, (matrix, bedding) = _levels(problem), np.split(xi, [-len(BEDDING_NAMES)])
    corners = confining(np.repeat(levels, len(_ANGLES)))
    direction = np.tile(
        np.column_stack([np.outer(np.ones_like(_ANGLES), [-1, 0, 0]), normals_at(_ANGLES)]), (len(levels), 1)
    )

    def strengths(model: StrengthModel, materials: np.ndarray) -> np.ndarray:
        return -model.stress(materials, corners, direction)[..., 0]

    ranges = uncertainty.ranges(strengths).reshape(3, len(levels), -1).swapaxes(0, 1)
    columns = [
        dict(zip(("strength", "lower", "upper"), (list(map(finite_or_none, row)) for row in own), strict=True))
        for own in ranges
    ]
    alone = operator.stress(xi[None], confining(levels), np.array([[-1.0, 0, 0, 0, 0, 0]]))
    simulated = problem.simulator.using(SOLVERS[0]).stress(matrix[None], confining(levels), np.array([[-1.0, 0, 0]]))
    return Layering(
        has_weak_plane=not np.allclose(bedding, list(NO_WEAK_PLANE.values())),
        test_angles_deg=angles,
        planes=operator.planes(xi),
        simulator_error=known_misfit(np.log(simulated[0, :, 0] / alone[0, :, 0])),
        angles_deg=_ANGLES,
        profiles=[AngleProfile(confinement=level, **own) for level, own in zip(levels, columns, strict=True)],
    )


def _levels(problem: Problem) -> np.ndarray:
    """No confinement, and those that were tested most."""
    values, counts = np.unique(np.maximum(-problem.strengths.stress.max(axis=1), 0) + 0.0, return_counts=True)
    commonest = np.append(0, values[np.argsort(-counts, kind="stable")])
    return np.sort(commonest[spread_out(commonest[:, None], _MOST_LEVELS, 0.01 * values.max())])
