"""Conventional triaxial tests against a fit: the greatest stress over the least, and Mohr's circles."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gma_jax.calibration import Fit
from gma_jax.digits import number
from gma_jax.laboratory import kinds
from gma_jax.micromechanics import ContactLaw, confining
from gma_jax.plots.convention import MEASURED, compression_sign, point_to_compression
from gma_jax.plots.style import BLUE, GREEN, VERMILION, add_axes, literal, new_figure, plain_text, with_unit

_MOST_CIRCLES = 40
_MARKERS = {kinds.COMPRESSION: "o", kinds.UNIAXIAL: "s", kinds.EXTENSION: "^", kinds.TENSION: "v", kinds.BRAZILIAN: "D"}


@plain_text
def plot_strengths(fit: Fit, law: ContactLaw | str | None = None) -> Figure:
    """The greatest compressive principal stress at failure against the least, with the fit's 95% band.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    figure = new_figure(6.4, 4.8)
    draw_strengths(figure, 111, fit, law)
    return figure


@plain_text
def plot_mohr_circles(fit: Fit, law: ContactLaw | str | None = None) -> Figure:
    """The tests' Mohr circles, the fit's envelope, and the equivalent Mohr-Coulomb line.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    figure = new_figure(7.5, 4.4)
    draw_mohr_circles(figure, 111, fit, law)
    return figure


def draw_strengths(figure: Figure, position: Any, fit: Fit, law: ContactLaw | str | None) -> None:
    labels = r"Least compressive stress $\sigma_3$", r"Greatest compressive stress $\sigma_1$"
    axes, sign = add_axes(figure, position, *(with_unit(label, fit.unit) for label in labels)), compression_sign(fit)
    stress, names = -np.sort(fit.stress, axis=1), fit.shown_kinds()
    pressure, strength, lower, upper = _meridian(fit, law)
    axes.plot(sign * pressure, sign * strength, color=BLUE, label=r"Fit, $\sigma_2 = \sigma_3$")
    if np.isfinite(upper).any():
        axes.fill_between(
            sign * pressure, sign * lower, sign * upper, color=BLUE, alpha=0.15, linewidth=0, label="95% band"
        )
    if np.any((stress[:, 2] < 0) & (names != kinds.EXTENSION)):
        _draw_tension(axes, fit, sign)
    if (extended := names == kinds.EXTENSION).any():
        _draw_extension(axes, fit, stress[extended], sign, law)
    for name, marker in _MARKERS.items():
        if (chosen := stress[names == name]).size:
            style: dict[str, Any] = MEASURED | {
                "marker": marker,
                "label": name.capitalize(),
                "rasterized": len(chosen) > 2000,
            }
            axes.plot(*sign * chosen[:, ::-2].T, **style)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    point_to_compression(axes, fit)
    axes.legend(loc="lower right", fontsize="small")


def draw_mohr_circles(figure: Figure, position: Any, fit: Fit, law: ContactLaw | str | None) -> None:
    axes = add_axes(figure, position, with_unit("Normal stress", fit.unit), with_unit("Shear stress", fit.unit))
    sign, turn = compression_sign(fit), np.linspace(0, np.pi, 91)
    tests = np.unique(-np.sort(fit.stress, axis=1)[np.isin(fit.shown_kinds(), list(_MARKERS))][:, ::-2], axis=0)
    shown = tests[np.unique(np.linspace(0, len(tests) - 1, _MOST_CIRCLES).round().astype(int))] if len(tests) else tests
    for index, (least, greatest) in enumerate(shown):
        centre, radius = (greatest + least) / 2, (greatest - least) / 2
        label = "" if index else "Tests" + f", {len(shown)} of {len(tests)}" * (len(shown) < len(tests))
        axes.plot(
            sign * (centre + radius * np.cos(turn)), radius * np.sin(turn), color="0.35", linewidth=0.8, label=label
        )

    # Balmer's equations give the point at which each of the fit's circles touches their envelope.
    pressure, strength = _meridian(fit, law)[:2]
    slope = np.gradient(strength, pressure)
    slope[~(slope > 0)] = np.nan
    normal = pressure + (strength - pressure) / (1 + slope)
    axes.plot(sign * normal, (strength - pressure) * np.sqrt(slope) / (1 + slope), color=BLUE, linewidth=2, label="Fit")
    if (line := fit.equivalents) is not None and line.cohesion is not None and line.friction_angle_deg is not None:
        # The line is bold where it holds: between the circles at the ends of its range of confinement.
        angle = np.radians(line.friction_angle_deg)
        held = np.array(line.confinement_range) * (1 + np.sin(angle)) + line.cohesion * np.cos(angle)
        cohesion = f"{number(line.cohesion, 3)} {literal(fit.unit or '')}".strip()
        label = f"Mohr-Coulomb: c = {cohesion}, φ = {line.friction_angle_deg:.1f}°"
        whole = np.array([0, np.nanmax(normal, initial=0)])
        axes.plot(sign * held, line.cohesion + held * np.tan(angle), "--", color=VERMILION, linewidth=1.8, label=label)
        axes.plot(sign * whole, line.cohesion + whole * np.tan(angle), ":", color=VERMILION, linewidth=0.8)
    axes.set(aspect="equal", ylim=(0, None))
    point_to_compression(axes, fit, vertical=False)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small", frameon=False)


def _meridian(fit: Fit, law: ContactLaw | str | None) -> np.ndarray:
    """(4, n): confinements, the strengths there, and the ends of their intervals, which only a prior's fit has."""
    if (band := fit.meridian) is not None:
        return np.array([band.confinement, band.strength, band.lower, band.upper], float)
    reach = -np.max(fit.stress, axis=1).min()
    pressure = (1.1 * reach if reach > 0 else np.abs(fit.stress).max()) * np.linspace(0, 1, 33) ** 2
    strength = -np.asarray(fit.model(law).failure([-1, 0, 0], confining(pressure)).stress)[:, 0]
    return np.stack([pressure, strength, *np.full((2, len(pressure)), np.nan)])


def _draw_tension(axes: Axes, fit: Fit, sign: int) -> None:
    """Direct tension, the Brazilian disc and uniaxial compression all lie on the plane-stress envelope."""
    angles = np.radians(fit.envelope.angle_deg)
    quadrant = (angles >= np.pi / 2) & (angles <= np.pi)
    radius = np.array(fit.envelope.radius, float)
    least, greatest = (-sign * radius * turn(angles) for turn in (np.sin, np.cos))
    axes.plot(least[quadrant], greatest[quadrant], color=BLUE, linestyle="--", label=r"Fit, $\sigma_2 = 0$")


def _draw_extension(axes: Axes, fit: Fit, tests: np.ndarray, sign: int, law: ContactLaw | str | None) -> None:
    held = np.linspace(0, 1.1 * tests[:, 0].max(), 40)
    stress = -np.asarray(fit.model(law).failure([0, 0, 1], confining(held)).stress)
    axes.plot(*sign * stress[:, ::-2].T, color=GREEN, label=r"Fit, $\sigma_2 = \sigma_1$")
