"""The contact model with the parameters that a calibration found."""

import warnings
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.calibration.fit.record import FitRecord
from gma_jax.calibration.fit.stress_index import IndexSurface, StressIndex, fit_index_surface, stress_index
from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.calibration.records import PosteriorSample
from gma_jax.calibration.uncertainty.strength_intervals import PathDraws
from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    BUILT_IN_LAWS,
    KNOWN_LAWS,
    TOLERANCE,
    ContactLaw,
    Curve,
    Failure,
    Programme,
    Simulator,
    Solver,
    Stage,
    as_law,
    crack_band,
    elastic_constants,
    greatest_change,
    other_law,
    rows_to_recheck,
    run_programme,
)
from gma_jax.source import code_digest


class CalibratedModel(NamedTuple):
    """A simulator and one material. Its stresses are in the unit of the tests, with tension positive."""

    simulator: Simulator
    xi: tuple[float, ...]
    """With its lengths times S."""

    @classmethod
    def of(cls, fit: FitRecord, law: ContactLaw | str | None) -> Self:
        """A fit's own. It refuses another law, and warns if today's code gives other strengths."""
        law = law or BUILT_IN_LAWS.get(fit.law) or KNOWN_LAWS.get(fit.law_digest or "")
        if law is None:
            raise InputError(f"The fit is for your own law '{fit.law}'. Give it again, as with --law FILE.py:NAME.")
        chosen = as_law(law)
        if difference := other_law(fit.model_dump(include={"law", "law_digest", "code_digest"}), chosen):
            raise InputError(f"The fit is for {difference}. Give the law as it was, or calibrate again.")
        model = cls(Simulator(chosen, fit.tangent, fit.strength, fit.solver), tuple(fit.scaled_xi))
        if fit.code_digest is None or fit.code_digest != code_digest():
            _recheck(model, fit)
        return model

    def failure(self, direction: Any, via: Any = None, solver: Solver | None = None) -> Failure:
        """As ``failure_stress``."""
        return (self.simulator if solver is None else self.simulator.using(solver)).failure(self.xi, direction, via)

    def residuals(self, strengths: Strengths) -> np.ndarray:
        """``ln(r_model / r_measured)`` (n,)"""
        return strengths.residuals(strengths.failure(self.simulator, np.array([self.xi])))[0]

    def draws(
        self, sample: PosteriorSample, corners: np.ndarray, direction: np.ndarray, solver: Solver | None = None
    ) -> PathDraws:
        """Where the materials of a posterior fail. ``solver`` is for their changes from this one."""
        return PathDraws.of(self.simulator, self.xi, sample, corners, direction, solver)

    @property
    def planes(self) -> np.ndarray:
        """Those of its convex surface."""
        return _index_surface(self).planes

    def failure_index(self, stress: Any) -> StressIndex:
        """Of tensors (..., 3, 3), by the convex surface."""
        return stress_index(_index_surface(self), stress)

    def physical(self, youngs_modulus: float) -> tuple[np.ndarray, float]:
        """``xi`` with its lengths as real strains, and S."""
        law = self.simulator.law
        stress_unit = youngs_modulus / float(elastic_constants(law, self.xi)[0])
        return np.divide(self.xi, np.where(law.lengths, stress_unit, 1)), stress_unit

    def run_programme(
        self,
        stages: Programme | list[Stage],
        youngs_modulus: float,
        order: int | None,
        fracture_energy: float | None,
        element_length: float | None,
    ) -> Curve:
        """As a fit's."""
        (law, _, strength, solver), (xi, stress_unit) = self.simulator, self.physical(youngs_modulus)
        settings: dict[str, Any] = {
            "law": law,
            "order": solver.order if order is None else order,
            "stress_unit": stress_unit,
        }
        if fracture_energy is not None or element_length is not None:
            settings["band"] = crack_band(xi, fracture_energy, element_length, **settings)
        return run_programme(xi, stages, strength=strength, **settings)


@lru_cache(maxsize=64)
def _index_surface(model: CalibratedModel) -> IndexSurface:
    return fit_index_surface(model.simulator, np.array(model.xi))


def _recheck(model: CalibratedModel, fit: FitRecord) -> None:
    rows = rows_to_recheck(len(fit.stress))
    tests, kinds = tuple(fit.stress[row] for row in rows), tuple(fit.kinds[row] for row in rows if fit.kinds)
    fresh = _residuals(model, tests, fit.loading, kinds)
    if (change := greatest_change(np.exp(fit.residuals)[rows], np.exp(fresh))) > TOLERANCE:
        warnings.warn(
            f"The law '{fit.law}' or the simulator has changed since this fit was made: its strengths now differ "
            f"by up to {change:.1%}. Calibrate again.",
            stacklevel=5,
        )


@lru_cache(maxsize=64)
def _residuals(model: CalibratedModel, tests: tuple[Any, ...], loading: str, kinds: tuple[str, ...]) -> np.ndarray:
    return model.residuals(Strengths(np.array(tests), loading, kinds))
