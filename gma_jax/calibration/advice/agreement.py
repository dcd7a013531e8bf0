"""Warnings on how closely a fit agrees with its own tests."""

from collections.abc import Iterable, Iterator

import numpy as np

from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.problem.strengths import misfit
from gma_jax.calibration.records import STRENGTH_NAMES
from gma_jax.digits import number

POOR_MISFIT = 0.10
_MOST_NAMED = 5


def about_agreement(fit: Fit) -> Iterator[str]:
    """Outliers come first, since they may explain all the rest."""
    for find in (_about_outliers, _about_misfit, _about_deviators, _about_tested_strengths):
        yield from find(fit)


def _about_outliers(fit: Fit) -> Iterator[str]:
    if (outliers := fit.outliers) is None:
        return
    sizes = [
        "failed where the other tests suggest no failure"
        if residual is None
        else f"is {np.exp(-residual):.3g} times as strong as the other tests suggest"
        for residual in outliers.residuals
    ]
    found = "; ".join(f"{fit.place_of(row)} {size}" for row, size in zip(outliers.rows, sizes, strict=True))
    subject, them = ("Outlier", "it") if len(sizes) == 1 else ("Outliers", "them")
    changes = [f"the misfit is {outliers.misfit:.1%} instead of {fit.misfit:.1%}"] + [
        f"the {STRENGTH_NAMES[name]} {_amount(outliers.strengths[name])} instead of {_amount(fit.implied[name].value)}"
        for name in ("uniaxial", "tensile")
    ]
    yield (
        f"{subject}: {found}. Without {them}, {changes[0]}, {changes[1]}, and {changes[2]}. This fit includes {them}. "
        f"Check for a typing error, and correct or remove {them}. --where leaves tests out without editing their file."
    )


def _about_misfit(fit: Fit) -> Iterator[str]:
    """A kind of test that merely scatters about the fit is no fault of the fit."""
    strengths, residuals = fit.strengths(), np.array(fit.residuals)
    is_explained = np.zeros(len(residuals), bool)
    for kind in np.unique(strengths.scatter_kinds) if fit.prior is not None and fit.outliers is None else ():
        own = strengths.scatter_kinds == kind
        are_repeats = np.ptp(strengths.paths[2][own]) == 0 and not own.all()
        if are_repeats and abs(residuals[own].mean()) < POOR_MISFIT < residuals[own].std():
            is_explained |= own
            yield (
                f"The {own.sum()} {fit.shown_kinds()[own][0]} tests scatter by {residuals[own].std():.0%} among "
                "themselves. Their scatter is estimated separately, so it does not widen the intervals of other tests."
            )
    if fit.misfit > POOR_MISFIT and misfit(np.where(is_explained, 0, residuals)) > POOR_MISFIT:
        other_law = " For concrete or rock, try --material." if fit.prior is None else ""
        cause = (
            ", or be anisotropic, which this model is not" if fit.layering is None else ", as layered rock often does"
        )
        yield (
            f"Poor fit: the misfit is {fit.misfit:.1%}, and it is worst at "
            f"{fit.place_of(int(np.abs(residuals).argmax()))}. Check the sign and the columns. The data may also "
            f"scatter widely{cause}.{other_law}"
        )


def _about_deviators(fit: Fit) -> Iterator[str]:
    """Under high confinement, a large error of the deviator hardly changes the length of the stress."""
    if fit.deviator_misfit is None or fit.outliers is not None:
        return
    errors = np.nan_to_num(np.array(fit.deviator_residuals, float))
    hidden = np.abs(errors) - np.abs(fit.residuals)
    if hidden.max() > POOR_MISFIT or fit.deviator_misfit > max(POOR_MISFIT, 2 * fit.misfit):
        row = int(np.abs(errors).argmax())
        measured = np.ptp(fit.stress[row])
        yield (
            f"The deviators are off by {fit.deviator_misfit:.1%} RMS, which the misfit of {fit.misfit:.1%} hides, "
            f"since that includes the confinement. At {fit.place_of(row)}, the model's deviator is "
            f"{_amount(measured * np.exp(errors[row]))} and the test's {_amount(measured)} "
            f"({np.expm1(errors[row]):+.0%}). If the tests were undrained, give effective stresses."
        )


def _about_tested_strengths(fit: Fit) -> Iterator[str]:
    for name, found in fit.implied.items():
        if found.tested or not found.rows:
            continue
        opening = f"The {STRENGTH_NAMES[name]} is {_amount(found.value)} in the fit"
        tests = f"{_amount(found.measured)} in the tests ({_places(fit, found.rows)})"
        if found.path_differs:
            yield (
                f"{opening}, and {tests}, but the path differs: a test in extension is confined first and then "
                "released, which can leave it stronger. This strength does not count as tested."
            )
        elif fit.outliers is None:
            yield f"{opening}, but {tests}. The two disagree, so it does not count as tested."


def _places(fit: Fit, rows: Iterable[int]) -> str:
    places = [fit.place_of(row) for row in rows]
    return ", ".join(places[:_MOST_NAMED]) + f" and {len(places) - _MOST_NAMED} more" * (len(places) > _MOST_NAMED)


def _amount(value: float | None) -> str:
    return number(value, 3) or "unbounded"
