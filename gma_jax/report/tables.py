"""A fit's results as sentences and as rows of text, the first of which is the header. The terminal shows them too."""

import math
from typing import TYPE_CHECKING, Any

from gma_jax import micromechanics
from gma_jax.digits import number

if TYPE_CHECKING:
    from gma_jax.calibration import Fit, ImpliedStrength, Layering, SolverError
    from gma_jax.structural import Material

Rows = list[list[str]]
_STRENGTHS = {
    "uniaxial": "Uniaxial compression",
    "biaxial": "Equal biaxial compression",
    "tensile": "Uniaxial tension",
    "confined": "Compression, confined by {} {}",
    "hydrostatic": "Hydrostatic compression",
}


def percent(value: float | None, missing: str = "", sign: str = "") -> str:
    return missing if value is None else f"{value:{sign}.1%}"


def in_unit(label: str, fit: "Fit | Material") -> str:
    return f"{label} [{fit.unit}]" if fit.unit else label


def summary_lines(fit: "Fit") -> list[str]:
    """How closely it fits, under what prior, and how well it is converged."""
    paths = "rays from the origin" if fit.loading == "ray" else "laboratory paths (confine, then load)"
    lines = [f"Misfit (RMS error of strength): {fit.misfit:.2%} on {fit.n_points} tests, along {paths}"]
    if fit.deviator_misfit is not None:
        lines.append(f"Misfit of the deviator, σ1 − σ3: {fit.deviator_misfit:.2%}")
    if fit.curves:
        parts = {"peaks": fit.peak_misfit, "lateral strain": fit.lateral_misfit, "secant modulus": fit.modulus_misfit}
        others = ", ".join(f"{name} {value:.1%}" for name, value in parts.items() if value is not None)
        reach = ", up to their peaks" * fit.up_to_peak
        lines.append(
            f"Curve misfit {percent(fit.curve_misfit)} on {len(fit.curves)} curves{reach}"
            + f". Other misfits: {others}" * bool(others)
        )
    if fit.prior is not None:
        lines.append(f"Prior, which supplies what the tests leave open: {fit.prior.name}. {fit.prior.source}".strip())
    if (sample := fit.posterior) is not None:
        lines.append(
            f"Sampling for the intervals: {'adequate' if sample.is_adequate() else 'poor'} (R-hat {sample.r_hat:.2f}, "
            f"{sample.effective_size:.0f} effective draws, {sample.divergences} divergences)"
            + f". The neural operator's error is {sample.operator_error:.1%}"
            * (fit.layering is None)
        )
    if fit.layering is not None and (error := fit.layering.simulator_error) is not None:
        lines.append(f"The matrix's strengths come from the neural operator. The simulator differs by {error:.1%}")
    if fit.solver_error is not None:
        order = fit.solver.order
        lines.append(f"Numerical accuracy: quadrature order {order}. {_solver_error(fit.solver_error, order)}")
    return lines


def _solver_error(error: "SolverError", order: int) -> str:
    # Earlier releases compared the finest rule with itself, and stored zeros.
    if error.worst is None or error.reference.order <= order:
        return "There is no finer quadrature rule, so its error is unknown"
    difference = f"strengths differ by {error.median:.2%} in the median"
    return f"Against order {error.reference.order}, {difference}. {micromechanics.at_worst(error.worst)}"


def strength_rows(fit: "Fit") -> Rows:
    meaning = "Peak strength in" if fit.strength == "peak" else "First instability in"
    meaning = meaning if fit.layering is None else "At the weakest angle"
    rows = [[meaning, in_unit("Strength", fit), "95% interval", "5% characteristic", "Basis"]]
    for name, found in fit.implied.items():
        is_open = found.value is None or found.upper is None
        interval = "" if is_open else f"{number(found.lower, 3)} to {number(found.upper, 3)}"
        value = number(found.value) or "no failure found"
        rows.append(
            [
                _STRENGTHS[name].format(number(found.confinement, 3), fit.unit or "").strip(),
                value,
                interval,
                number(found.characteristic, 3),
                _basis(found),
            ]
        )
    return [row if fit.posterior else [*row[:3], row[4]] for row in rows]


def _basis(found: "ImpliedStrength") -> str:
    if found.tested or not found.rows:
        return "tested" if found.tested else "extrapolated"
    return f"{'another path gives' if found.path_differs else 'differs from the measured'} {number(found.measured, 3)}"


def angle_rows(fit: "Fit", layering: "Layering") -> Rows:
    """A layered rock's compressive strength at every 15 degrees, with its 95% interval."""
    rows = [["Angle to the normal", *(in_unit(f"σ3 = {number(one.confinement, 3)}", fit) for one in layering.profiles)]]
    for index, angle in enumerate(layering.angles_deg):
        if angle % 15 == 0:
            ends = (
                [number(own[index], 3) for own in (one.strength, one.lower, one.upper)] for one in layering.profiles
            )
            rows.append([f"{angle:g}°", *("{} ({} to {})".format(*own) if all(own) else own[0] for own in ends)])
    return rows


def kind_rows(fit: "Fit") -> Rows:
    """The misfits and the scatter of each kind of test, without the columns that this fit lacks."""
    rows = [["Kind of test", "Tests", "Misfit", "Misfit of σ1 − σ3", "Scatter of specimens"]]
    for kind, tests, *shares in fit.misfits_by_kind():
        rows.append([kind[0].upper() + kind[1:], str(tests), *map(percent, shares)])
    return without_empty_columns(rows)


def without_empty_columns(rows: Rows) -> Rows:
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def coverage(fit: "Fit") -> tuple[str, str]:
    """The stress states that were tested, and those that were not."""
    tested, untested = [], [state.name for state in fit.tested if not state.tests]
    unit = f" {fit.unit}" if fit.unit else ""
    for state in fit.tested:
        if state.tests:
            ends = " to ".join(dict.fromkeys(map(number, state.confinement or ())))
            count = f"{state.tests} test{'s' * (state.tests != 1)}"
            tested.append(f"{state.name} ({count}{f', confined by {ends}{unit}' if ends else ''})")
    if reach := [state.confinement[1] for state in fit.tested if state.confinement]:
        untested.append(f"any confinement over {number(max(reach))}{unit}")
    return ", ".join(tested), ", ".join(untested)


def parameter_notes(fit: "Fit") -> list[str]:
    """What the table of parameters shows, for a reader who does not know the model."""
    name = "the paper's contact law" if fit.law == "paper" else f"the {fit.law} contact law"
    return [
        f"These are the parameters of {name}, which gives the forces between two grains.",
        "S is the model's unit of stress, and a name such as S*P1 means S times the parameter P1.",
    ]


def parameter_rows(fit: "Fit") -> Rows:
    rows = [["Parameter", "Value", "95% interval", "Unit"]]
    for name, value in fit.parameters.items():
        low, high = fit.intervals[name]
        is_stress = name.partition("*")[0] in ("S", "youngs_modulus")
        interval = "fixed" if low == high else f"{number(low, 3)} to {number(high, 3)}"
        rows.append([name, number(value, 5), interval, (fit.unit or "") * is_stress])
    return rows


def comparison_rows(fit: "Fit") -> Rows:
    models: list[tuple[str, Any]] = [
        ("GMA with a bedding plane" if fit.layering else f"GMA, {fit.law} law", fit),
        *((one.name, one) for one in fit.criteria),
    ]
    rows = [["Model", "Parameters", "Misfit", f"Cross-validated ({fit.folds} folds)"]]
    for name, model in models:
        misfits = (percent(value, "does not fail") for value in (model.misfit, model.cross_validated_misfit))
        rows.append([name, str(model.n_parameters), *misfits])
    return [row if fit.folds else row[:3] for row in rows]


def curve_rows(fit: "Fit") -> Rows:
    rows = [["Curve", in_unit("Confinement", fit), "Rows fitted", "Misfit", "Peak error", "Modulus error"]]
    rows[0].append("Lateral misfit")
    for curve in fit.curves:
        load = f"ratio {curve.stress_ratio:.3g}" if curve.stress_ratio else number(curve.confinement)
        errors = percent(curve.peak_error, "not reached", "+"), percent(curve.modulus_error, sign="+")
        counts = f"{curve.fitted_rows} of {curve.rows}"
        rows.append([curve.label, load, counts, percent(curve.misfit), *errors, percent(curve.lateral_misfit)])
    return [row[:-1] if fit.lateral_misfit is None else row for row in rows]


def measured_rows(fit: "Fit", limit: int) -> Rows:
    """The first tests, in the sign that they came in."""
    factor = -1 if fit.data_sign == "compression-positive" else 1
    outliers = fit.outliers.rows if fit.outliers else []
    rows = [["Test", "Kind", *(in_unit(f"σ{axis}", fit) for axis in "123"), "Model's error", "Error of σ1 − σ3"]]
    for row, kind in enumerate(fit.shown_kinds()[:limit]):
        label = (fit.labels and fit.labels[row]) or (fit.places and fit.places[row]) or str(row + 1)
        ordered = [number(factor * value, 5) for value in sorted(fit.stress[row])]
        residuals = fit.residuals[row], fit.deviator_residuals[row] if fit.deviator_residuals else None
        # Residuals are logarithms, but a checker will divide one strength by the other.
        errors = (None if residual is None else math.expm1(residual) for residual in residuals)
        shown = f"{kind}, an outlier" if row in outliers else str(kind)
        rows.append([label, shown, *ordered, *(percent(error, sign="+") for error in errors)])
    if fit.layering is not None:
        for cells, angle in zip(
            rows, ["Angle to the normal", *(f"{angle:.3g}°" for angle in fit.layering.test_angles_deg)], strict=False
        ):
            cells.insert(2, angle)
    return without_empty_columns(rows)
