"""Which stress states were tested, and the strengths that a fit implies whether they were or not."""

from collections.abc import Callable

import numpy as np

from gma_jax.calibration.problem.strengths import Strengths
from gma_jax.calibration.records import ImpliedStrength, finite_or_none
from gma_jax.laboratory import StressStates
from gma_jax.micromechanics import LABORATORY_CORNERS
from gma_jax.structural import TestedState

# The confined strength is given under this share of the uniaxial one.
REPORTED_CONFINEMENT = 0.4
CONFINED_STATES = ("triaxial compression", "true triaxial", "triaxial extension")
STATES = (
    "tension",
    "tension with compression",
    "uniaxial compression",
    "biaxial compression",
    *CONFINED_STATES,
    "hydrostatic compression",
)
# Tests reach a confinement that is within this factor of their own.
_REACH = 1.25
# A strength agrees with the median of its tests within this share. Repeats that scatter allow up to twice that.
_AGREEMENT = 0.05


def tested_states(strengths: Strengths) -> list[TestedState]:
    """Every kind of stress state, with the number of its tests and the range of their least compression."""
    states, least = _tested_names(strengths), -strengths.stress.max(axis=1) + 0.0
    return [
        TestedState(
            name=name,
            tests=np.count_nonzero(chosen := states == name),
            confinement=(least[chosen].min(), least[chosen].max())
            if chosen.any() and name in CONFINED_STATES
            else None,
        )
        for name in STATES
    ]


def implied_strengths(
    strengths: Strengths, residuals: np.ndarray, greatest_stress: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> dict[str, ImpliedStrength]:
    """The strengths by which engineers know a material, each beside the tests that are near it.

    ``greatest_stress(corners, direction)`` gives the fit's on one path, its interval, and any characteristic value.
    """
    states, (s1, s2, s3) = _tested_names(strengths), -np.sort(strengths.stress, axis=1).T

    def implied(direction: list[int], is_near: np.ndarray, confinement: float = 0) -> ImpliedStrength:
        corners = np.full((1, LABORATORY_CORNERS if confinement else 0, 3), -confinement, float)
        found = map(finite_or_none, greatest_stress(corners, np.array([direction])))
        values = dict(zip(("value", "lower", "upper", "characteristic"), found, strict=False))
        strength = ImpliedStrength(**values, confinement=confinement, tested=False)
        return _beside_tests(strength, strengths, residuals, is_near)

    found = {
        "uniaxial": implied([-1, 0, 0], states == "uniaxial compression"),
        "biaxial": implied([-1, -1, 0], (states == "biaxial compression") & (s2 >= 0.8 * s1)),
        "tensile": implied([0, 0, 1], (states == "tension") & (s2 >= 0.2 * s3)),
    }
    if uniaxial := found["uniaxial"].value:
        pressure = REPORTED_CONFINEMENT * uniaxial
        is_axial = np.isin(states, ["uniaxial compression", "triaxial compression"])
        found["confined"] = implied([-1, 0, 0], _bracketing(np.where(is_axial, s3, np.nan), pressure), pressure)
    return found | {"hydrostatic": implied([-1, -1, -1], states == "hydrostatic compression")}


def _bracketing(confinements: np.ndarray, pressure: float) -> np.ndarray:
    """Which tests have the nearest confinement on either side of a pressure. None do unless the tests reach it."""
    if not (np.any(_REACH * confinements >= pressure) and np.any(confinements <= _REACH * pressure)):
        return np.zeros(len(confinements), bool)
    below = confinements.max(where=confinements <= pressure, initial=-np.inf)
    above = confinements.min(where=confinements >= pressure, initial=np.inf)
    return (_REACH * confinements >= min(below, pressure)) & (confinements <= _REACH * above)


def _beside_tests(
    strength: ImpliedStrength, strengths: Strengths, residuals: np.ndarray, is_near: np.ndarray
) -> ImpliedStrength:
    """Tests in extension count only where there are no others, since they come along another path."""
    if not is_near.any():
        return strength
    path_differs = bool(strengths.extended[is_near].all())
    rows = np.flatnonzero(is_near & (strengths.extended == path_differs))
    if path_differs or strength.value is None:
        measured, agrees = np.abs(strengths.stress[rows]).max(axis=1), False
    else:
        # A residual carries a test that is only near over to the strength's own path.
        measured = strength.value * np.exp(-residuals[rows])
        lower, median, upper = np.quantile(residuals[rows], [0.25, 0.5, 0.75])
        agrees = bool(abs(median) <= _AGREEMENT + min((upper - lower) / 2, _AGREEMENT))
    return strength.changed(tested=agrees, rows=rows.tolist(), measured=np.median(measured), path_differs=path_differs)


def untested(tested: list[TestedState], stress: np.ndarray) -> np.ndarray:
    """Which failure stresses (n, 3) are of a kind that had no test, or under a confinement that none was near."""
    states, least = _names(StressStates.of(stress), _near_hydrostatic(stress)), -stress.max(axis=1)
    counts, outside = {state.name: state.tests for state in tested}, np.ones(len(stress), bool)
    for name, tests, confinement in ((state.name, state.tests, state.confinement) for state in tested):
        low, high = confinement or (-np.inf, np.inf)
        unconfined = "uniaxial compression" if name == "triaxial compression" else "biaxial compression"
        is_near = ((_REACH * least >= low) | bool(counts[unconfined])) & (least <= _REACH * high)
        outside &= ~((states == name) & is_near & bool(tests))
    return outside


def _tested_names(strengths: Strengths) -> np.ndarray:
    """A confined specimen that is then loaded is sheared, however small its deviator is at failure."""
    is_ray = strengths.loading == "ray"
    return _names(strengths.states, _near_hydrostatic(strengths.stress) if is_ray else strengths.hydrostatic)


def _near_hydrostatic(stress: np.ndarray) -> np.ndarray:
    return stress.max(axis=1) <= 0.9 * stress.min(axis=1)


def _names(states: StressStates, is_hydrostatic: np.ndarray) -> np.ndarray:
    """Which of the ``STATES`` each one is."""
    conditions = {
        "tension": states.pressed == 0,
        "tension with compression": states.pulled > 0,
        "uniaxial compression": states.pressed == 1,
        "hydrostatic compression": is_hydrostatic,
        "triaxial compression": states.on_compression_meridian,
        "biaxial compression": states.pressed == 2,
        "triaxial extension": states.on_extension_meridian,
    }
    return np.select(list(conditions.values()), list(conditions), "true triaxial")
