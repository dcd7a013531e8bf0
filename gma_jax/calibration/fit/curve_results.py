"""How well a fitted material follows its curves."""

from typing import Any

import numpy as np

from gma_jax.calibration.problem.curve_targets import CurveTarget, CurveTargets
from gma_jax.calibration.problem.problem import Problem
from gma_jax.calibration.problem.strengths import known_misfit, misfit
from gma_jax.calibration.records import CurveFit, Trace, finite_or_none
from gma_jax.errors import InputError
from gma_jax.micromechanics import AxialCurves

# Steps are this much shorter than in the search.
_SUBSTEPS = 8
_STORED_ROWS = 400


def curve_results(problem: Problem, curves: CurveTargets, best: np.ndarray, residuals: np.ndarray) -> dict[str, Any]:
    """The fields of a fit that describe its curves. ``residuals`` are those of its strengths."""
    xi, moduli = problem.unknowns.decode(best[None]), problem.unknowns.moduli(best[None])
    assert moduli is not None
    simulated = curves.simulate(problem.simulator, xi, moduli, _SUBSTEPS)
    if not all(np.isfinite(values).all() for curve in simulated for values in curve):
        raise InputError(
            "With these parameters the law cannot follow every curve. Free any fixed parameters, or widen their bounds."
        )
    lateral = dict(zip(curves.with_lateral, curves.errors(simulated)[1], strict=True))
    fits = [
        _curve_fit(target, curve, lateral.get(index), None if row is None else residuals[row])
        for index, (target, curve, row) in enumerate(zip(curves.targets, simulated, curves.peak_rows, strict=True))
    ]
    return {
        "youngs_modulus": moduli[0],
        "curves": fits,
        "curve_misfit": known_misfit([fit.misfit for fit in fits]),
        "lateral_misfit": known_misfit([fit.lateral_misfit for fit in fits]),
        "peak_misfit": known_misfit([fit.peak_error for fit in fits]),
        "modulus_misfit": known_misfit([fit.modulus_error for fit in fits]),
    }


def _curve_fit(
    target: CurveTarget, model: AxialCurves, lateral: np.ndarray | None, peak_error: float | None
) -> CurveFit:
    curve, rows = target.curve, target.rows
    shown = np.unique([curve.peak, *np.linspace(0, len(curve.axial_strain) - 1, _STORED_ROWS).round().astype(int)])
    return CurveFit(
        label=curve.label,
        confinement=curve.confinement,
        stress_ratio=curve.stress_ratio,
        rows=len(curve.axial_strain),
        fitted_rows=len(rows),
        misfit=target.misfit(model.strain[0], model.stress[0]),
        lateral_misfit=None if lateral is None else misfit(lateral)[0],
        peak_error=peak_error,
        modulus_error=finite_or_none(np.log(target.secant_modulus(model.strain[0], model.stress[0]) / target.modulus)),
        measured=_trace(curve.axial_strain[shown], curve.axial_stress[shown], curve.lateral_strain[shown]),
        model=_trace(*(values[0] for values in model)),
    )


def _trace(strain: np.ndarray, stress: np.ndarray, lateral: np.ndarray) -> Trace:
    return Trace(strain=strain.tolist(), stress=stress.tolist(), lateral_strain=list(map(finite_or_none, lateral)))
