"""What a user should know before trusting a fit."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from gma_jax.calibration.fit import Band, Fit
from gma_jax.calibration.loading import Strengths
from gma_jax.calibration.uncertainty import ASSUMED_SCATTER
from gma_jax.calibration.unknowns import Unknowns

POOR_MISFIT = 0.10
# An envelope is open where plausible materials differ by more than this factor.
OPEN_FACTOR = 1.5
# The band is always wide for a degree or two where the envelope jumps.
_NARROWEST_OPEN_DEGREES = 4
_AT_BOUND = 0.005
_NOTICEABLE_MISFIT = 0.003
# A stress under this share of a test's largest says nothing about the side that it is on.
_NEGLIGIBLE_SHARE = 0.01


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
    return [*_about_data(fit), *_about_fit(fit)]


def _about_data(fit: Fit) -> Iterator[str]:
    strengths = Strengths(np.array(fit.stress), "ray")
    directions = len(np.unique(strengths.paths[1].round(2) + 0.0, axis=0))
    if directions <= fit.n_parameters:
        yield (
            f"Too few distinct directions: {directions} for {fit.n_parameters} free parameters, so a close fit proves "
            "little. Add tests at other stress ratios, or fix parameters."
        )
    if fit.n_points <= fit.n_parameters:
        yield f"There are too few points to estimate their scatter. The intervals assume {ASSUMED_SCATTER:.0%}."
    for side, sign in (("tension", 1), ("compression", -1)):
        if not np.any(sign * strengths.stress > _NEGLIGIBLE_SHARE * strengths.radius[:, None]):
            yield f"No test has {side}, so the strength in {side} comes from the model alone. Add a test in {side}."


def _about_fit(fit: Fit) -> Iterator[str]:
    if fit.misfit > POOR_MISFIT:
        other_law = " Try --law frictional." if fit.law == "paper" else ""
        yield (
            f"Poor fit: the misfit is {fit.misfit:.1%}. Check the sign and the columns. The data may also scatter "
            f"widely, or be anisotropic, which this model is not.{other_law}"
        )
    if fit.fine_misfit is None or fit.fine_misfit > fit.misfit + _NOTICEABLE_MISFIT:
        fine = "finds no failure on some path" if fit.fine_misfit is None else f"gives {fit.fine_misfit:.1%}"
        yield f"The fit lies beside a jump of the envelope: a finer simulation {fine}. Small changes will matter."
    if fit.active_bounds:
        yield f"At a bound: {', '.join(fit.active_bounds)}. There the bound, not the data, sets the value."
    if fit.alternatives:
        yield f"Distinct solutions fit equally well within the scatter: {len(fit.alternatives)} besides this one."
    if fit.open_angles_deg:
        ranges = ", ".join(f"{start:.0f} to {end:.0f}" for start, end in fit.open_angles_deg[:6])
        yield (
            f"The data leave the envelope open by over a factor of {OPEN_FACTOR:g} at {ranges} degrees from the "
            "sigma11 axis (45 is biaxial tension, 225 biaxial compression)."
        )
    if fit.folds and fit.cross_validated_misfit is None:
        yield "Cross-validation has no result: a fold's material did not fail on a held-out path."
