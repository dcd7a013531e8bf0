"""What a user should know before trusting a fit."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import scipy

from gma_jax.calibration.advice.agreement import POOR_MISFIT, about_agreement
from gma_jax.calibration.classical.comparison import repeat_groups
from gma_jax.calibration.classical.layered_criteria import left_out_of_comparison
from gma_jax.calibration.fit.coverage import CONFINED_STATES, REPORTED_CONFINEMENT
from gma_jax.calibration.fit.fit import Fit
from gma_jax.calibration.fit.record import doubt_about_modulus
from gma_jax.calibration.problem.unknowns import Unknowns
from gma_jax.calibration.records import Band
from gma_jax.calibration.search.layered import SLIDING_ANGLES
from gma_jax.calibration.uncertainty.profile import ASSUMED_SCATTER
from gma_jax.data import shape_of
from gma_jax.digits import number
from gma_jax.micromechanics import WORST_TOLERANCE, at_worst, confining

# An envelope is open where plausible materials differ by more than this factor.
OPEN_FACTOR = 1.5
# The band is always wide for a degree or two where the envelope jumps.
_NARROWEST_OPEN_DEGREES = 4
_AT_BOUND = 0.005
_NOTICEABLE_MISFIT = 0.003
# Under the reported confinement, concrete and rock bear this many times their uniaxial strength.
_CONFINED_GAINS = (2.0, 5.0)
# A material whose compressive strength is under this many times its tensile one is neither.
_LEAST_BRITTLENESS = 4
_UNUSUAL_CHANCE = 1e-3
_LARGE_OPERATOR_ERROR = 0.03
_LEAST_LEAP = 0.05
# A rival's lead must show in the printed digits.
_LEAST_LEAD = 1e-3
# Besides its peak, a curve gives a stiffness and a ductility.
_TESTS_A_CURVE = 2
_ADVISED_FOLDS = 5


def active_bounds(unknowns: Unknowns, point: np.ndarray) -> list[str]:
    """The unknowns that ended at a bound."""
    return [name for name, share in zip(unknowns.names, point, strict=True) if min(share, 1 - share) < _AT_BOUND]


def open_ranges(band: Band) -> list[tuple[float, float]]:
    """Ranges of the angle over which the band is wide. One that passes through 0 starts at a negative angle."""
    lower, upper = np.array([band.lower, band.upper], float)
    runs = groupby(zip(band.angle_deg, ~(upper <= OPEN_FACTOR * lower), strict=True), key=lambda pair: pair[1])
    spans = [[angle for angle, _ in run] for is_open, run in runs if is_open]
    ranges = [(span[0], span[-1]) for span in spans]
    if len(ranges) > 1 and ranges[0][0] == band.angle_deg[0] and ranges[-1][1] == band.angle_deg[-1]:
        ranges = [(ranges[-1][0] - 360, ranges[0][1]), *ranges[1:-1]]
    return [(start, end) for start, end in ranges if end - start >= _NARROWEST_OPEN_DEGREES]


def caveats(fit: Fit) -> list[str]:
    """The warnings of a fit."""
    return [
        *about_agreement(fit),
        *_about_data(fit),
        *_about_bedding(fit),
        *_about_confinement(fit),
        *_about_fit(fit),
        *_about_curves(fit),
        *_about_prior(fit),
        *about_jumps(fit),
        *_about_posterior(fit),
        *_about_rivals(fit),
    ]


def advised_folds(fit: Fit) -> int:
    """A number of folds that the fit's tests allow, or 0 if they are all repeats of one."""
    distinct = _distinct_tests(fit)
    return min(distinct, _ADVISED_FOLDS) if distinct > 1 else 0


def _distinct_tests(fit: Fit) -> int:
    return int(repeat_groups(fit.strengths()).max()) + 1


def _about_data(fit: Fit) -> Iterator[str]:
    if doubt := doubt_about_modulus(fit, fit.youngs_modulus):
        yield doubt
    strengths = fit.strengths()
    directions = _distinct_tests(fit) + _TESTS_A_CURVE * len(fit.curves)
    if fit.prior is not None and directions <= fit.n_parameters:
        yield (
            f"There are few distinct tests ({directions} for {fit.n_parameters} free parameters), so much of this "
            f"material comes from the prior for {fit.prior.name}."
        )
    elif directions <= fit.n_parameters:
        yield (
            f"Too few distinct tests: {directions} for {fit.n_parameters} free parameters, so a close fit proves "
            "little. Add tests at other stress ratios, or fix parameters."
        )
    if fit.prior is None and fit.n_points <= fit.n_parameters:
        yield f"There are too few points to estimate their scatter. The intervals assume {ASSUMED_SCATTER:.0%}."
    source = "the model alone" if fit.prior is None else f"the prior for {fit.prior.name}"
    for side, axes in (("tension", strengths.states.pulled), ("compression", strengths.states.pressed)):
        if not axes.any():
            yield f"No test has {side}, so the strength in {side} comes from {source}. Add a test in {side}."


def _about_bedding(fit: Fit) -> Iterator[str]:
    if fit.layering is None:
        return
    angles, (low, high) = np.array(fit.layering.test_angles_deg), SLIDING_ANGLES
    if not fit.layering.has_weak_plane:
        yield "The tests show no weak plane, so this material is isotropic. Its bedding may still be weak in tension."
    spans = {
        f"between {low} and {high}": ((angles >= low) & (angles <= high), "at the weakest angle"),
        f"under {low}": (angles < low, "across the bedding"),
        f"over {high}": (angles > high, "along the bedding"),
    }
    for span, (is_within, where) in spans.items():
        if not is_within.any():
            yield (
                f"No test has its load {span} degrees to the bedding's normal, so the strength {where} comes from "
                f"the prior for {fit.prior.name if fit.prior else 'rock'}. Add such a test."
            )
    if reason := left_out_of_comparison(fit.strengths(), angles):
        yield reason


def _about_confinement(fit: Fit) -> Iterator[str]:
    confined, (uniaxial, tensile) = fit.implied.get("confined"), (fit.implied[n].value for n in ("uniaxial", "tensile"))
    reach = max(
        (state.confinement[1] for state in fit.tested if state.name in CONFINED_STATES and state.confinement), default=0
    )
    if confined is None or uniaxial is None or reach >= confined.confinement / 2:
        return
    if fit.implied["tensile"].rows and tensile and uniaxial < _LEAST_BRITTLENESS * tensile:
        return
    gain = (confined.value or np.inf) / uniaxial
    if not _CONFINED_GAINS[0] <= gain <= _CONFINED_GAINS[1]:
        outcome = f"fails at {gain:.2f}" if confined.value else "does not fail at any number of"
        remedy = "Add confined tests" + (", or use --material concrete or rock." if fit.prior is None else ".")
        yield (
            f"Do not use this fit under confinement, which was {'barely' if reach else 'not'} tested. Confined by "
            f"{REPORTED_CONFINEMENT:g} of its uniaxial strength, it {outcome} times that strength, where concrete "
            f"bears about 2.7 and most rock {_CONFINED_GAINS[0]:g} to {_CONFINED_GAINS[1]:g}. {remedy}"
        )


def _about_curves(fit: Fit) -> Iterator[str]:
    if fit.curve_misfit is not None and fit.curve_misfit > POOR_MISFIT:
        remedy = "" if fit.up_to_peak else " If the fault lies past the peaks, try --up-to-peak."
        yield (
            f"The curves are matched poorly: the error in stress is {fit.curve_misfit:.1%} of the peak. Check their "
            f"confinements and units.{remedy}"
        )
    if fit.lateral_misfit is not None and fit.lateral_misfit > 3 * POOR_MISFIT:
        yield (
            f"Lateral strains are off by {fit.lateral_misfit:.0%} of the axial strain at the peak. Do not rely on the "
            "contact model's dilation."
        )


def _about_prior(fit: Fit) -> Iterator[str]:
    if fit.prior is None:
        return
    offset = shape_of(fit.prior.unknowns_of(fit.contact_law()), np.array([fit.scaled_xi]))[0] - fit.prior.centre
    if offset @ np.linalg.solve(fit.prior.covariance, offset) > scipy.special.chdtri(len(offset), _UNUSUAL_CHANCE):
        yield (
            f"This material is far from usual {fit.prior.name}, so its extrapolated strengths deserve little trust. "
            "Check the sign, the columns and the kind of material."
        )


def about_jumps(fit: Fit) -> Iterator[str]:
    """Where a first peak becomes too shallow to count, the greatest load leaps to a second one, far later."""
    if fit.prior is None or fit.layering is not None or (uniaxial := fit.implied["uniaxial"].value) is None:
        return
    pressure = np.linspace(0, max(-1.2 * np.max(fit.stress, axis=1).min(), uniaxial / 2), 41)
    via, kinds = confining(pressure), {"compression": (-1, 0, 0), "extension": (-1, -1, 0)}
    for kind, direction in kinds.items():
        gains = np.diff(np.log(-np.asarray(fit.failure_stress(direction, via).stress)[:, 0]))
        leaps = np.flatnonzero(gains[1:-1] > _LEAST_LEAP + 2 * np.maximum(gains[:-2], gains[2:])) + 1
        if leaps.size:
            yield (
                f"In triaxial {kind}, the strength leaps by {np.expm1(gains[leaps[0]]):.0%} at a confinement of about "
                f"{number(pressure[leaps[0]], 2)}, where the material hardens again far past a first peak. Do not "
                "rely on strengths at higher confinements unless they were tested."
            )


def _about_posterior(fit: Fit) -> Iterator[str]:
    if (sample := fit.posterior) is None:
        return
    if not sample.is_adequate():
        yield (
            f"The sampler's chains agree poorly (R-hat {sample.r_hat:.2f}, {sample.effective_size:.0f} effective "
            "draws), so the intervals are rough. Compare them with those of another --seed."
        )
    if sample.operator_error > _LARGE_OPERATOR_ERROR:
        yield (
            f"The neural operator follows the simulator only to {sample.operator_error:.0%} near this material, so the "
            "intervals are rough. The best estimates of strength are not affected."
        )


def _about_rivals(fit: Fit) -> Iterator[str]:
    held_out = fit.cross_validated_misfit is not None
    ours = fit.cross_validated_misfit if held_out else fit.misfit
    scores = {rival.name: rival.cross_validated_misfit if held_out else rival.misfit for rival in fit.criteria}
    if better := {
        name: score for name, score in scores.items() if score is not None and ours and score < ours - _LEAST_LEAD
    }:
        best = min(better, key=better.__getitem__)
        others = f" In all, {len(better)} classical criteria do." if len(better) > 1 else ""
        subject = "strengths" if fit.curves else "tests"
        deed = f"predicts held-out {subject} better" if held_out else f"fits these {subject} more closely"
        folds = advised_folds(fit)
        advice = "" if held_out or not folds else f" Add --folds {folds} to compare their predictions."
        misfits = f"a misfit of {better[best]:.1%}, against {ours:.1%} for this model"
        yield f"The {best} criterion {deed} ({misfits}).{others}{advice}"


def _about_fit(fit: Fit) -> Iterator[str]:
    if fit.method == "paper":
        yield (
            "This is the paper's projected Adam optimiser, but not the paper's whole set-up: the shipped surrogate is "
            "the convex one, its parameter ranges are wider and logarithmic, and the size of the envelope is fitted. "
            "To use the paper's own surrogate, call gma_jax.identify."
        )
    error = fit.solver_error
    if error is not None and error.worst is None:
        yield f"Order {fit.solver.order} has no finer quadrature rule to be compared with, so its error is unknown."
    elif fit.fine_misfit is None or fit.fine_misfit > fit.misfit + _NOTICEABLE_MISFIT:
        fine = "finds no failure on some path" if fit.fine_misfit is None else f"has a misfit of {fit.fine_misfit:.1%}"
        yield (
            f"The fit lies beside a jump in the model's strength: a finer simulation {fine}. A small change of the "
            "parameters or the load path may change a strength greatly."
        )
    if error is not None and error.worst is not None and error.worst > WORST_TOLERANCE:
        yield (
            f"At order {fit.solver.order}, some strengths differ from a finer quadrature rule's. "
            f"{at_worst(error.worst)}. Check the strengths that matter with a higher --order."
        )
    if fit.active_bounds:
        yield (
            f"At a bound: {', '.join(fit.active_bounds)}. There the bound, not the data, sets the value. To widen a "
            "parameter's range, give --bound NAME=LOW:HIGH."
        )
    if fit.alternatives:
        yield (
            f"Distinct solutions fit equally well within the scatter: {len(fit.alternatives)} besides this one. The "
            "tests therefore do not determine the parameters."
        )
    if fit.open_angles_deg and fit.prior is None:
        ranges = ", ".join(f"{start:.0f} to {end:.0f}" for start, end in fit.open_angles_deg[:6])
        yield (
            f"The tests leave the envelope uncertain by over a factor of {OPEN_FACTOR:g} at {ranges} degrees from the "
            "sigma11 axis (45 is biaxial tension, 225 biaxial compression). Add tests at those stress ratios."
        )
    if fit.folds and fit.cross_validated_misfit is None:
        yield "Cross-validation has no result: one of its fits predicts no failure in a test that was held out."
