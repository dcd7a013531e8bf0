"""Building the fit from a solved problem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gma_jax.calibration.advice.caveats import active_bounds, caveats, open_ranges
from gma_jax.calibration.design.equivalents import equivalent_parameters
from gma_jax.calibration.design.values import design_values
from gma_jax.calibration.fit.coverage import implied_strengths, tested_states
from gma_jax.calibration.fit.curve_results import curve_results
from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.layering import layering_of
from gma_jax.calibration.posterior.posterior import Posterior
from gma_jax.calibration.problem.measurements import Measurements
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.settings import CalibrationOptions
from gma_jax.calibration.problem.strengths import Strengths, known_misfit, misfit
from gma_jax.calibration.records import Band, Meridian, SolverError, TabulatedTest, finite_or_none
from gma_jax.calibration.search.solving import SolvedProblem
from gma_jax.calibration.search.without_prior import FINE_SOLVER
from gma_jax.calibration.uncertainty.protocol import Uncertainty
from gma_jax.data import environment
from gma_jax.laboratory import PROPERTIES, Points, StressStates
from gma_jax.micromechanics import (
    Convergence,
    StrengthModel,
    as_angles,
    confining,
    elastic_constants,
    origin_of,
    plane_radii,
)
from gma_jax.surrogate import predict
from gma_jax.tables import summarise

_BAND_ANGLES, _MERIDIAN_POINTS = 360, 33
_STORED_OPTIONS = {"tangent", "loading", "method", "strength", "youngs_modulus", "seed", "up_to_peak"}


def build_fit(
    solved: SolvedProblem,
    uncertainty: Callable[[], Uncertainty],
    options: CalibrationOptions,
    measured: Measurements,
    checks: dict[str, Any],
) -> Fit:
    """The material with its uncertainty, its context and its warnings. ``checks`` are further fields of the fit."""
    problem, best, convergence, _ = solved
    xi = problem.unknowns.decode(best[None])
    failure = problem.strengths.failure(problem.model, xi)[0]
    residuals = problem.strengths.residuals(failure)
    fields = (
        options.model_dump(include=_STORED_OPTIONS)
        | _about_data(measured.points, problem.strengths)
        | _about_material(problem, best, xi)
        | _about_misfit(problem, best, failure, convergence)
        | checks
        | ({} if problem.curves is None else curve_results(problem, problem.curves, best, residuals))
    )
    # This may wait for the sampler, so it comes last.
    found = uncertainty()
    fields |= _about_uncertainty(problem, xi, residuals, found) | _about_prior(solved, xi, found)
    if problem.layered is not None:
        fields["layering"] = layering_of(problem, xi[0], found)
    fit = Fit(**fields, warnings=[])
    # These are worked out from the fit itself.
    if fit.prior is not None or options.confinement_range is not None:
        fit = fit.model_copy(update={"equivalents": equivalent_parameters(fit, options.confinement_range)})
        fit = fit.model_copy(update={"design": design_values(fit)})
    return fit.model_copy(update={"warnings": measured.doubts + caveats(fit)})


def _about_data(points: Points, strengths: Strengths) -> dict[str, Any]:
    sources, labels = [source for source in dict.fromkeys(points.sources) if source], points.labels * any(points.labels)
    return {
        "unit": points.unit,
        "data_sign": points.sign,
        "sources": sources,
        "labels": labels,
        "places": _places(points, name_files=len(sources) > 1),
        "reading": points.reading,
        "left_out": summarise(points.left_out),
        "n_points": len(strengths),
        "stress": strengths.stress.tolist(),
        "kinds": list(strengths.kinds),
        "tested": tested_states(strengths),
        "tabulated": _tabulated(points),
    }


def _places(points: Points, name_files: bool) -> list[str]:
    sources = points.sources if name_files else [""] * len(points.lines)
    places = [
        f"line {line}{f' of {source}' if source else ''}" if line else ""
        for line, source in zip(points.lines, sources, strict=False)
    ]
    return places if any(places) else []


def _tabulated(points: Points) -> list[TabulatedTest]:
    moduli, ratios, residuals = map(points.values_of, PROPERTIES)
    residuals = np.where(StressStates.of_tests(points.stress).is_axial_compression, residuals, np.nan)
    pressures = np.maximum(-points.stress, 0) + 0.0  # Adding zero turns -0.0 into 0.0.
    return [
        TabulatedTest(
            confinement=pressures[row].min(),
            peak=pressures[row].max(),
            youngs_modulus=finite_or_none(moduli[row]),
            poissons_ratio=finite_or_none(ratios[row]),
            residual_strength=finite_or_none(residuals[row]),
        )
        for row in np.flatnonzero(np.isfinite([moduli, ratios, residuals]).any(axis=0))
    ]


def _about_material(problem: Problem, best: np.ndarray, xi: np.ndarray) -> dict[str, Any]:
    unknowns = problem.unknowns
    return origin_of(problem.simulator.law) | {
        "versions": environment()["versions"],
        "solver": problem.simulator.solver,
        "scaled_xi": xi[0].tolist(),
        "parameters": unknowns.named(best),
        "poissons_ratio": elastic_constants(unknowns.law, xi)[1][0],
        "n_parameters": len(unknowns.names),
        "bounds": unknowns.bounds,
        "active_bounds": active_bounds(unknowns, best),
    }


def _about_misfit(
    problem: Problem, best: np.ndarray, failure: np.ndarray, convergence: Convergence | None
) -> dict[str, Any]:
    residuals, deviators = problem.strengths.residuals(failure), problem.strengths.deviator_residuals(failure)
    finer, error = FINE_SOLVER, None
    if convergence is not None:
        _, median, worst, finer = convergence
        error = SolverError(median=finite_or_none(median), worst=finite_or_none(worst), reference=finer)
    is_finest = error is not None and error.worst is None
    return {
        "misfit": misfit(residuals),
        "residuals": residuals.tolist(),
        "deviator_misfit": known_misfit(deviators),
        "deviator_residuals": list(map(finite_or_none, deviators)),
        "fine_misfit": None if is_finest else finite_or_none(misfit(problem.using(finer).residuals(best[None]))[0]),
        "solver_error": error,
    }


def _about_uncertainty(
    problem: Problem, xi: np.ndarray, residuals: np.ndarray, uncertainty: Uncertainty
) -> dict[str, Any]:
    band = _band(problem, xi[0], uncertainty)
    return {
        "intervals": uncertainty.intervals(),
        "implied": implied_strengths(problem.strengths, residuals, uncertainty.greatest_stress),
        "envelope": band,
        "open_angles_deg": open_ranges(band),
        "alternatives": [],
    } | uncertainty.fit_fields()


def _about_prior(solved: SolvedProblem, xi: np.ndarray, uncertainty: Uncertainty) -> dict[str, Any]:
    if not isinstance(solved.search, Posterior):
        return {}
    return {"prior": solved.search.prior, "meridian": _meridian(solved.problem, xi, uncertainty)}


def _meridian(problem: Problem, xi: np.ndarray, uncertainty: Uncertainty) -> Meridian:
    """Just past the greatest confinement tested, or without any, up to the uniaxial strength."""

    def strengths(pressure: np.ndarray, model: StrengthModel, materials: np.ndarray) -> np.ndarray:
        return -model.stress(materials, confining(pressure), np.array([[-1, 0, 0]]))[..., 0]

    reach = -1.1 * problem.strengths.stress.max(axis=1).min()
    reach = reach if reach > 0 else np.nan_to_num(strengths(np.zeros(1), problem.model, xi).item(), nan=1)
    pressure = reach * np.linspace(0, 1, _MERIDIAN_POINTS) ** 2
    strength, lower, upper = (
        list(map(finite_or_none, row)) for row in uncertainty.ranges(partial(strengths, pressure))
    )
    return Meridian(confinement=pressure.tolist(), strength=strength, lower=lower, upper=upper)


def _band(problem: Problem, xi: np.ndarray, uncertainty: Uncertainty) -> Band:
    curves = uncertainty.ranges(lambda model, materials: plane_radii(model, materials, as_angles(_BAND_ANGLES)))
    radius, lower, upper = (list(map(finite_or_none, curve)) for curve in curves)
    degrees = (np.arange(_BAND_ANGLES) * 360 / _BAND_ANGLES).tolist()
    return Band(angle_deg=degrees, radius=radius, lower=lower, upper=upper, surrogate=_predicted(problem, xi))


def _predicted(problem: Problem, xi: np.ndarray) -> list[float] | None:
    """The surrogate's envelope. By the scaling law, any copy of the material that lies in its box will do."""
    if problem.surrogate is None:
        return None
    space, lengths = problem.surrogate.encoding.space, problem.unknowns.law.lengths
    factor = np.max(np.abs(xi[lengths]) / np.abs([space.lower, space.upper]).max(axis=0)[lengths])
    copy = np.where(lengths, xi / factor, xi)
    if not problem.surrogate.encoding.covers(copy):
        return None
    return (np.asarray(predict(problem.surrogate, copy, _BAND_ANGLES).radius) * factor).tolist()
