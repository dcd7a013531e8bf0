"""From measured strengths to a material, checked by the simulator."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gma_jax.calibration.caveats import active_bounds, caveats, open_ranges
from gma_jax.calibration.comparison import assign_folds, compare_criteria, cross_validate, finite_or_none
from gma_jax.calibration.fit import Alternative, Band, Fit
from gma_jax.calibration.loading import Strengths, misfit
from gma_jax.calibration.problem import FINE_SOLVER, Problem, Solution, solve, solve_as_paper
from gma_jax.calibration.search import spread_out
from gma_jax.calibration.settings import CalibrationOptions
from gma_jax.calibration.uncertainty import extreme_rows, misfit_threshold, plausible_points
from gma_jax.calibration.unknowns import Unknowns
from gma_jax.data.hdf5 import environment
from gma_jax.data.points import Points
from gma_jax.errors import InputError
from gma_jax.files import Progress, no_progress
from gma_jax.micromechanics.checks import as_floats, refuse_where
from gma_jax.micromechanics.contact import ContactLaw
from gma_jax.micromechanics.elasticity import elastic_constants
from gma_jax.micromechanics.laws.paper import PAPER_LAW
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.simulate import simulate_envelopes
from gma_jax.surrogate.model import Surrogate, predict
from gma_jax.surrogate.storage import load_surrogate

MAX_POINTS = 100_000
_BAND_ANGLES, _BAND_MATERIALS = 360, 40
# Solutions are distinct if some parameter differs by this share of its range.
_DISTINCT_SHARE = 0.15


def calibrate(
    points: Points | Any,
    law: ContactLaw | str = "paper",
    *,
    tangent: str = "paper",
    loading: str = "ray",
    youngs_modulus: float | None = None,
    poissons_ratio: float | None = None,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    folds: int = 0,
    method: str = "default",
    surrogate: Surrogate | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress = no_progress,
) -> Fit:
    """Fit a law to ``read_points``' result, or to principal stresses (n, 2) or (n, 3) with tension positive.

    ``loading`` is ``"ray"`` or ``"laboratory"`` (confine, then load). ``youngs_modulus`` is in the points' unit.
    ``fixed`` and ``bounds`` take names such as ``"P3"``, ``"S*P1"``, ``"P1/|P2|"`` and, with the modulus, ``"P1"``.
    ``folds`` asks for cross-validation. ``method="paper"`` replaces the search by the paper's identification.
    ``effort`` multiplies the size of the search.
    """
    law, (stress, unit) = as_law(law), _as_stress(points)
    options = CalibrationOptions(
        tangent=tangent,
        loading=loading,
        method=method,
        youngs_modulus=youngs_modulus,
        poissons_ratio=poissons_ratio,
        fixed=fixed or {},
        bounds=bounds or {},
        folds=folds,
        effort=effort,
        seed=seed,
    )
    strengths, constraints = Strengths(stress, loading), options.constraints(law)
    unknowns = Unknowns.build(law, constraints, options.youngs_modulus, float(np.median(strengths.radius)))
    surrogate = _choose_surrogate(surrogate, law, strengths)
    if method == "paper" and (surrogate is None or constraints or loading != "ray"):
        raise InputError(
            "The paper's method needs plane stresses along rays, a surrogate of the law, and no fixed or bounded "
            "parameters. Use the default method."
        )
    problem = Problem(strengths, unknowns, tangent, surrogate, options.effort, options.seed)
    fold_of = assign_folds(strengths, options.folds, options.seed)

    def solver(part: Problem) -> Solution:
        return solve_as_paper(part, fit_scale=unit != "S") if method == "paper" else solve(part)

    stages = 2 + options.folds
    progress(0, stages)
    solution = solver(problem)
    progress(1, stages)
    held_out = cross_validate(problem, solver, fold_of, lambda done, _: progress(1 + done, stages))
    fit = _report(problem, solution, options, unit, fold_of, held_out)
    progress(stages, stages)
    return fit


def _as_stress(points: Any) -> tuple[np.ndarray, str | None]:
    stress, unit = (points.stress, points.unit) if isinstance(points, Points) else (points, None)
    stress = as_floats(stress, "points")
    if stress.ndim != 2 or stress.shape[1] not in (2, 3) or not 1 <= len(stress) <= MAX_POINTS:
        raise InputError(
            f"points has shape {stress.shape}. Give 1 to {MAX_POINTS:,} rows of 2 or 3 principal stresses."
        )
    refuse_where(~stress.any(axis=1), "points", "is at the origin, which has no direction. Remove it.")
    return np.pad(stress, ((0, 0), (0, 3 - stress.shape[1]))), unit


def _choose_surrogate(surrogate: Surrogate | None, law: ContactLaw, strengths: Strengths) -> Surrogate | None:
    planar = strengths.in_plane() is not None
    if surrogate is None:
        return load_surrogate() if planar and law is PAPER_LAW else None
    if surrogate.encoding.space.names != law.names:
        names = ", ".join(surrogate.encoding.space.names)
        raise InputError(
            f"The surrogate has the parameters {names}, unlike the law '{law.name}'. Give a matching pair."
        )
    if not planar:
        raise InputError("A surrogate knows plane stress only, and these points are triaxial. Leave it out.")
    return surrogate


def _report(
    problem: Problem,
    solution: Solution,
    options: CalibrationOptions,
    unit: str | None,
    fold_of: np.ndarray | None,
    held_out: float | None,
) -> Fit:
    unknowns, strengths, best = problem.unknowns, problem.strengths, solution.best[None]
    xi = unknowns.decode(best)
    residuals = problem.residuals(best)[0]
    if not np.isfinite(residuals).all():
        raise InputError("With these parameters the law does not fail on every measured path. Free or widen them.")
    threshold = misfit_threshold(float(misfit(residuals)), len(strengths), len(unknowns.names))

    def quantities(points: np.ndarray) -> np.ndarray:
        return np.stack(list(unknowns.quantities(unknowns.decode(points)).values()), axis=-1)

    def named(point: np.ndarray) -> dict[str, float]:
        return dict(zip(unknowns.quantities(xi), quantities(point[None])[0].tolist(), strict=True))

    random = np.random.default_rng([problem.seed, 1])
    plausible = np.concatenate(
        [best, plausible_points(solution.landscape, solution.best, threshold, quantities, random)]
    )
    values = quantities(plausible)
    shown = np.unique([0, *extreme_rows(values), *spread_out(plausible, _BAND_MATERIALS, 0.03)])
    band = _band(problem, unknowns.decode(plausible[shown]))

    minima = np.concatenate([best, solution.minima])
    misfits = misfit(problem.residuals(minima))
    order = [0, *(row for row in np.argsort(misfits) if misfits[row] <= threshold)]
    others = [order[row] for row in spread_out(minima[order], 5, _DISTINCT_SHARE)[1:]]

    parameters = named(solution.best)
    fit = Fit(
        **options.model_dump(include={"tangent", "loading", "method", "youngs_modulus", "folds", "seed"}),
        misfit=misfit(residuals),
        n_points=len(strengths),
        parameters=parameters,
        intervals=dict(zip(parameters, zip(values.min(axis=0), values.max(axis=0), strict=True), strict=True)),
        warnings=[],
        unit=unit,
        law=unknowns.law.name,
        scaled_xi=xi[0].tolist(),
        poissons_ratio=elastic_constants(unknowns.law, xi)[1][0],
        n_parameters=len(unknowns.names),
        bounds=dict(zip(unknowns.box.names, zip(unknowns.box.lower, unknowns.box.upper, strict=True), strict=True)),
        active_bounds=active_bounds(unknowns, solution.best),
        alternatives=[Alternative(misfit=misfits[row], parameters=named(minima[row])) for row in others],
        open_angles_deg=open_ranges(band),
        fine_misfit=finite_or_none(misfit(problem.residuals(best, FINE_SOLVER))[0]),
        cross_validated_misfit=held_out,
        criteria=compare_criteria(strengths, fold_of),
        versions=environment()["versions"],
        stress=strengths.stress.tolist(),
        residuals=residuals.tolist(),
        envelope=band,
    )
    return fit.model_copy(update={"warnings": caveats(fit)})


def _band(problem: Problem, xi: np.ndarray) -> Band:
    """The envelope of the first of the materials ``xi``, and the range of them all."""
    law, surrogate = problem.unknowns.law, problem.surrogate
    radius = np.asarray(simulate_envelopes(xi, _BAND_ANGLES, problem.tangent, law=law).radius)
    curves = {"radius": radius[0], "lower": np.fmin.reduce(radius), "upper": np.fmax.reduce(radius)}
    predicted = None
    if surrogate is not None:
        # By the scaling law, any copy of the material that lies in the surrogate's box will do.
        space, lengths = surrogate.encoding.space, law.lengths
        factor = np.max(np.abs(xi[0, lengths]) / np.abs([space.lower, space.upper]).max(axis=0)[lengths])
        copy = np.where(lengths, xi[0] / factor, xi[0])
        if surrogate.encoding.covers(copy):
            predicted = (np.asarray(predict(surrogate, copy, _BAND_ANGLES).radius) * factor).tolist()
    listed = {
        name: [None if math.isnan(value) else value for value in curve.tolist()] for name, curve in curves.items()
    }
    return Band(angle_deg=(np.arange(_BAND_ANGLES) * 360 / _BAND_ANGLES).tolist(), surrogate=predicted, **listed)
