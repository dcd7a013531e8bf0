"""A calibrated layered rock: the convex surface of a matrix and a bedding plane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.calibration.fit.record import FitRecord
from gma_jax.calibration.posterior.layered_crossing import gauges_of, layered_crossing
from gma_jax.calibration.posterior.model_choice import shipped_operator
from gma_jax.calibration.posterior.operator_model import OperatorModel
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.calibration.records import PosteriorSample
from gma_jax.calibration.uncertainty.strength_intervals import PathDraws
from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    BONDED_LAW,
    ContactLaw,
    Failure,
    Simulator,
    Solver,
    Status,
    Vector,
    array_module,
    as_law,
    as_paths,
    with_laboratory_corners,
)
from gma_jax.structural import Bedding, Gauges, Tensor
from gma_jax.surrogate import StressIndex, as_tensors, map_over_rows

NO_CONTACT_MODEL = (
    "This fit is of a layered rock, and the contact model has no bedding. Use its structural material, from "
    "'gma material FIT' or fit.material()."
)
_NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """It stands in for a ``CalibratedModel``, but gives no curves. Normals are unit vectors."""

    simulator: Simulator
    """That of the matrix."""
    xi: tuple[float, ...]
    planes: np.ndarray
    """Those of the matrix."""
    bedding: Bedding

    @classmethod
    def of(cls, fit: FitRecord, law: ContactLaw | str | None) -> Self:
        """A fit's own. It holds its whole surface, so no later change of the simulator concerns it."""
        assert fit.layering is not None
        assert fit.bedding is not None
        if as_law(law or BONDED_LAW) is not BONDED_LAW:
            raise InputError("A layered rock's matrix has the law 'bonded'. Leave the law out.")
        simulator = Simulator(BONDED_LAW, fit.tangent, fit.strength, fit.solver)
        return cls(simulator, tuple(fit.scaled_xi), np.array(fit.layering.planes), fit.bedding)

    def failure(self, direction: Any, via: Any = None, solver: Solver | None = None, normal: Any = None) -> Failure:
        """Without a normal, the bedding lies as is weakest on each path, which must then be concrete."""
        if solver is not None:
            raise InputError("A layered rock's strength is computed with no solver. Leave out the argument 'solver'.")
        direction, corners = as_paths(direction, via)
        stress: Any
        if normal is None:
            stress, valid = self._at_weakest(direction, with_laboratory_corners(corners)), True
        else:
            rows = (with_laboratory_corners(corners), 2), (direction, 1), (normal, 1), (np.array(self.bedding), 1)
            stress, valid = map_over_rows(_crossing, self.planes, *rows)
        xp = array_module(stress)
        status = xp.where(xp.isnan(stress[..., 0]), Status.INTACT.value, Status.FAILED.value)
        status = xp.where(valid, status, Status.INVALID_INPUT.value).astype(np.int32)
        return Failure(xp.linalg.norm(stress, axis=-1), stress, status, xp.zeros_like(status))

    def strengths_at(self, corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """(a, u) The axial strengths of triaxial tests (u, 2, 3) for each of the normals (a, 3), for figures."""
        direction = np.hstack([np.tile([-1.0, 0, 0], (len(normals), 1)), normals]).repeat(len(corners), axis=0)
        stress = self._operator.stress(np.array([self.xi]), np.tile(corners, (len(normals), 1, 1)), direction)
        return -stress[0, :, 0].reshape(len(normals), -1)

    def residuals(self, strengths: Strengths) -> np.ndarray:
        """``ln(r_model / r_measured)`` (n,), of tests with angles."""
        corners, direction, source = strengths.paths
        stress = self.failure(direction[:, :3], corners, normal=direction[:, 3:]).stress
        return strengths.residuals(np.asarray(stress)[source])

    def draws(
        self, sample: PosteriorSample, corners: np.ndarray, direction: np.ndarray, solver: Solver | None = None
    ) -> PathDraws:
        """Where the materials of a posterior fail, on directions with their normals or else at the weakest angle."""
        return PathDraws.of(self._operator, self.xi, sample, corners, direction)

    def failure_index(self, stress: Any, normal: Any) -> StressIndex:
        """Of tensors (..., 3, 3)."""
        value, finite, *_ = self._indices(stress, normal)
        xp = array_module(value)
        status = xp.where(finite, Status.FAILED.value, Status.INVALID_INPUT.value).astype(np.int32)
        return StressIndex(value, status, xp.zeros_like(finite))

    def gauges(self, stress: Any, normal: Any) -> Gauges:
        """Of tensors (..., 3, 3)."""
        return Gauges(*self._indices(stress, normal)[2:])

    def _indices(self, stress: Any, normal: Any) -> list[Any]:
        return map_over_rows(_index, self.planes, (as_tensors(stress), 2), (normal, 1), (np.array(self.bedding), 1))

    def _at_weakest(self, direction: np.ndarray, corners: np.ndarray) -> np.ndarray:
        batch = np.broadcast_shapes(direction.shape[:-1], corners.shape[:-2])
        corners = np.broadcast_to(corners, (*batch, *corners.shape[-2:])).reshape(-1, *corners.shape[-2:])
        direction = np.broadcast_to(direction, (*batch, 3)).reshape(-1, 3)
        return self._operator.stress(np.array([self.xi]), corners, direction).reshape(*batch, 3)

    @cached_property
    def _operator(self) -> OperatorModel:
        operator = shipped_operator(*self.simulator[:3])
        assert operator is not None
        return operator


def _crossing(planes: Array, corners: Array, direction: Array, normal: Array, bedding: Array) -> tuple[Array, Array]:
    oriented = jnp.concatenate([direction, normal])
    valid = jnp.isfinite(corners).all() & jnp.isfinite(oriented).all() & direction.any()
    path = jnp.where(valid, corners, 0)[None], jnp.where(valid, oriented, 1)[None]
    stress, crosses = layered_crossing(planes, Bedding(*bedding), *path, _NEWTON_STEPS)
    return jnp.where(valid & crosses[0], stress[0], jnp.nan), valid


def _index(planes: Array, stress: Array, normal: Array, numbers: Array) -> tuple[Array, ...]:
    finite, bedding = jnp.isfinite(stress).all() & jnp.isfinite(normal).all(), Bedding(*numbers)
    tensor = Tensor(
        *(Vector(*(axis[None] for axis in part)) for part in Tensor.of_matrix(jnp.where(finite, stress, 0)))
    )
    gauges = gauges_of(planes, bedding, tensor, Vector(*jnp.where(finite, normal, 1)[:, None]))
    # The guards that keep derivatives finite leave a trace at rest.
    value, *parts = (
        jnp.where(finite, part[0] * stress.any(), jnp.nan) for part in (gauges.joined(bedding.sharpness), *gauges)
    )
    return value, finite, *parts
