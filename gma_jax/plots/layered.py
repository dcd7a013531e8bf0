"""A layered rock's strength against the angle of its bedding, and against confinement."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from gma_jax.calibration import Fit, Layering, normals_at, spread_out
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.micromechanics import confining
from gma_jax.plots.convention import MEASURED
from gma_jax.plots.style import add_axes, new_figure, plain_text, with_unit

_ANGLE = "Angle between the load and the bedding's normal [°]"
_MOST_ANGLES = 7
_LEGEND: dict[str, Any] = {"fontsize": "small", "loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


@plain_text
def plot_strength_by_angle(fit: Fit) -> Figure:
    """The axial strength against the bedding's angle for each confinement, with its 95% band.

    Args:
        fit: The fit of a layered rock.
    """
    if fit.layering is None:
        raise InputError("This fit is isotropic. Calibrate with --material layered-rock.")
    figure = new_figure(7.5, 5)
    draw_by_angle(figure, 111, fit, fit.layering)
    return figure


def draw_by_angle(figure: Figure, position: Any, fit: Fit, layering: Layering) -> None:
    axes = add_axes(figure, position, _ANGLE, with_unit("Compressive strength", fit.unit))
    confinement, strength, angle = _triaxial_tests(fit, layering)
    shown = np.zeros(len(angle), bool)
    for profile, colour in zip(layering.profiles[::-1], _colours(len(layering.profiles))[::-1], strict=True):
        value, lower, upper = np.array([profile.strength, profile.lower, profile.upper], float)
        axes.fill_between(layering.angles_deg, lower, upper, color=colour, alpha=0.18, linewidth=0)
        axes.plot(layering.angles_deg, value, color=colour, label=number(profile.confinement, 3))
        own = np.isclose(confinement, profile.confinement, rtol=0.05, atol=0.005 * confinement.max(initial=0))
        axes.plot(angle[own], strength[own], **MEASURED | {"markerfacecolor": colour})
        shown |= own
    tests = "the tests" if shown.sum() == fit.n_points else f"{shown.sum()} of the {fit.n_points} tests"
    axes.set_title(f"The fit with its 95% band, and {tests}", fontsize="medium")
    axes.set(xticks=range(0, 91, 15), ylim=(0, None))
    axes.legend(title=with_unit("Confinement", fit.unit), **_LEGEND)


def draw_by_confinement(figure: Figure, position: Any, fit: Fit, layering: Layering) -> None:
    axes = add_axes(figure, position, *(with_unit(name, fit.unit) for name in ("Confinement", "Compressive strength")))
    confinement, strength, angle = _triaxial_tests(fit, layering)
    values, counts = np.unique(layering.test_angles_deg, return_counts=True)
    commonest = values[np.argsort(-counts, kind="stable")]
    angles = np.sort(commonest[spread_out(commonest[:, None], _MOST_ANGLES, 2)])
    pressure = (1.05 * confinement.max(initial=0) or np.abs(fit.stress).max() / 4) * np.linspace(0, 1, 30) ** 2
    lines = fit.model().strengths_at(confining(pressure), normals_at(angles))
    for value, line, colour in zip(angles, lines, colormaps["plasma"](np.linspace(0, 0.85, len(angles))), strict=True):
        axes.plot(pressure, line, color=colour, label=f"{value:.3g}°")
        axes.plot(
            confinement[own := np.abs(angle - value) <= 2], strength[own], **MEASURED | {"markerfacecolor": colour}
        )
    axes.set_ylim(0, None)
    axes.legend(title="Angle", **_LEGEND)


def _triaxial_tests(fit: Fit, layering: Layering) -> np.ndarray:
    """(3, n) The confinement, the strength and the angle of each test in uniaxial or triaxial compression."""
    most, _, least = -np.sort(fit.stress, axis=1).T
    return np.array([least, most, layering.test_angles_deg])[:, fit.strengths().states.is_axial_compression]


def _colours(count: int) -> np.ndarray:
    return colormaps["viridis"](np.linspace(0, 0.85, count))
