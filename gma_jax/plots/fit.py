"""Figures of a calibration."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gma_jax.calibration import SEXTANTS, Fit, Strengths, failure_sections, spread_out
from gma_jax.digits import number
from gma_jax.micromechanics import ContactLaw, confining
from gma_jax.plots.convention import MEASURED, compression_sign, point_to_compression
from gma_jax.plots.fitted_curves import draw_curves
from gma_jax.plots.layered import draw_by_angle, draw_by_confinement
from gma_jax.plots.style import (
    BLUE,
    VERMILION,
    add_axes,
    add_stress_plane,
    draw_closed,
    fixed_figure,
    literal,
    new_figure,
    plain_text,
    with_unit,
)
from gma_jax.plots.triaxial import draw_mohr_circles, draw_strengths

_MOST_LEVELS = 12


@plain_text
def plot_fit(fit: Fit, law: ContactLaw | str | None = None) -> Figure:
    """Plot the tests and the fit, in the panels that suit the data. This is the figure of ``gma calibrate``.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    plane = fit.strengths().in_plane()
    if fit.layering is not None:
        figure = new_figure(7.5, 8.5)
        draw_by_angle(figure, 211, fit, fit.layering)
        draw_by_confinement(figure, 212, fit, fit.layering)
    elif fit.curves:
        figure = _plot_with_curves(fit, law, plane)
    elif fit.is_conventional():
        figure = fixed_figure(7.5, 8.5, left=0.11, right=0.98, bottom=0.06, top=0.95, hspace=0.26)
        draw_strengths(figure, 211, fit, law)
        draw_mohr_circles(figure, 212, fit, law)
    else:
        figure = _plot_triaxial(fit, law) if plane is None else _plot_biaxial(fit, plane, law)
    paths = "along rays" if fit.loading == "ray" else "along laboratory paths"
    subject = f"Law '{fit.law}'" if fit.prior is None else f"Calibrated {fit.prior.name}"
    curves = f"; {fit.curve_misfit:.1%} on {len(fit.curves)} curves" if fit.curves else ""
    title = f"{subject}: misfit {fit.misfit:.1%} on {fit.n_points} tests, {paths}{curves}"
    figure.suptitle(literal(title), fontsize="medium")
    return figure


@plain_text
def plot_biaxial(fit: Fit) -> Figure:
    """The plane-stress envelope with its band, and the tests that lie in a plane with their mirror images.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
    """
    stress, figure = np.array(fit.stress), new_figure(6, 6)
    plane = Strengths(stress[(stress == 0).any(axis=1)], fit.loading).in_plane()
    _draw_plane(figure, 111, fit, np.zeros((0, 2)) if plane is None else plane, -compression_sign(fit))
    return figure


@plain_text
def plot_intermediate_stress(fit: Fit, law: ContactLaw | str | None = None) -> Figure:
    """The greatest compressive stress against the intermediate one, for each confinement.

    Args:
        fit: From ``calibrate`` or ``load_fit``.
        law: Your own contact law, if the fit uses one. A stored fit does not hold the law's code.
    """
    figure, sign = new_figure(6.8, 5.2), compression_sign(fit)
    point_to_compression(_draw_confinements(figure, 111, fit, failure_sections(fit, law), sign), fit)
    return figure


def _plot_with_curves(fit: Fit, law: ContactLaw | str | None, plane: np.ndarray | None) -> Figure:
    figure = new_figure(13, 5)
    grid = figure.add_gridspec(1, 2, width_ratios=(1.3, 1))
    draw_curves(figure, grid[0], fit)
    if plane is None:
        draw_strengths(figure, grid[1], fit, law)
    else:
        _draw_plane(figure, grid[1], fit, plane, -compression_sign(fit))
    return figure


def _plot_biaxial(fit: Fit, plane: np.ndarray, law: ContactLaw | str | None) -> Figure:
    # Only a prior makes the strength under confinement worth showing.
    panels = 3 if fit.prior is not None and "confined" in fit.implied else 2
    figure = new_figure(1.6 + 4.2 * panels, 5.2)
    _draw_plane(figure, (1, panels, 1), fit, plane, 1)
    direction = np.degrees(np.arctan2(plane[:, 1], plane[:, 0])) % 360
    _plot_residuals(figure, (1, panels, 2), fit, direction, r"Angle from the $\sigma_{11}$ axis [degrees]")
    if panels == 3:
        _plot_confined(figure, 133, fit, law)
    return figure


def _draw_plane(figure: Figure, position: Any, fit: Fit, plane: np.ndarray, factor: int) -> None:
    """``factor`` is -1 for compression to be positive."""
    axes, band = add_stress_plane(figure, position, fit.unit), fit.envelope
    angles = np.radians(band.angle_deg)

    def points(radius: Any) -> np.ndarray:
        return factor * np.array(radius, float)[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)

    draw_closed(axes, points(band.radius), color=BLUE, label="Fit" + " (rays)" * (fit.loading != "ray"))
    if band.surrogate is not None:
        draw_closed(axes, points(band.surrogate), color=VERMILION, linestyle="--", linewidth=1, label="Surrogate")
    mirrored: dict[str, Any] = MEASURED | {"color": "0.55", "label": "Mirrored", "rasterized": len(plane) > 2000}
    axes.plot(*factor * plane[:, ::-1].T, **mirrored)
    axes.plot(*factor * plane.T, **MEASURED, label="Tests", rasterized=len(plane) > 2000)
    # The band is drawn without moving the view, which an open side would stretch far beyond the data.
    view = axes.dataLim.frozen()
    rim = np.concatenate([points(band.upper), points(band.upper)[:1], points(band.lower)[:1], points(band.lower)[::-1]])
    axes.fill(*rim[np.isfinite(rim).all(axis=1)].T, color=BLUE, alpha=0.15, linewidth=0, label="95% band", zorder=1)
    axes.dataLim.set(view.expanded(1.15, 1.15))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)


def _plot_confined(figure: Figure, position: int, fit: Fit, law: ContactLaw | str | None) -> None:
    labels = with_unit("Confining pressure", fit.unit), with_unit("Compressive strength", fit.unit)
    axes, reported = add_axes(figure, position, *labels), fit.implied["confined"]
    pressure = 2.5 * reported.confinement * np.linspace(0, 1, 60) ** 2
    stress = fit.model(law).failure([-1, 0, 0], confining(pressure)).stress
    axes.plot(pressure, -np.asarray(stress)[:, 0], color=BLUE)
    axes.plot([reported.confinement] * 2, np.array([reported.lower, reported.upper], float), color=BLUE, marker="_")
    axes.set(title="Extrapolated, with a 95% interval", ylim=(0, None))


def _plot_triaxial(fit: Fit, law: ContactLaw | str | None) -> Figure:
    sections, measured = failure_sections(fit, law), -np.sort(fit.stress, axis=1)
    figure = new_figure(11, 9.5)
    mean, shear = _invariants(measured)

    _draw_confinements(figure, 221, fit, sections, 1).set_title("Each confinement (compression positive)")

    axes = add_axes(figure, 222, with_unit("Mean stress", fit.unit), with_unit(r"$\sqrt{3 J_2}$", fit.unit))
    reach = np.abs(mean).max()
    meridians = sections.meridians(1.3 * reach)
    for row, label in ((0, r"Compression, $\sigma_2 = \sigma_3$"), (-1, r"Extension, $\sigma_2 = \sigma_1$")):
        along, across = _invariants(meridians[row])
        # Far past a cap, a meridian can turn back into the frame.
        shown = np.cumsum(np.maximum.accumulate(along > 1.3 * reach)) <= 1
        axes.plot(along[shown], across[shown], label=label)
    axes.plot(mean, shear, **MEASURED, label="Tests, any $\\sigma_2$")
    axes.set(
        title="Meridians", xlim=(min(mean.min(), 0) - 0.15 * reach, 1.3 * reach), ylim=(0, 1.4 * shear.max() or None)
    )
    axes.legend(loc="lower right")

    axes = add_axes(
        figure,
        223,
        with_unit(r"$(\sigma_b - \sigma_c) / \sqrt{2}$", fit.unit),
        with_unit(r"$(2 \sigma_a - \sigma_b - \sigma_c) / \sqrt{6}$", fit.unit),
    )
    level = float(np.median(mean))
    _draw_sextants(axes, sections.at_mean_stress(level), "Fit", color=BLUE)
    _draw_sextants(axes, measured[np.abs(mean - level) <= 0.1 * abs(level)], "Tests near it (±10%)", **MEASURED)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_title(f"Deviatoric section at a mean stress of {number(level, 3)} {literal(fit.unit or '')}")
    axes.legend(loc="center", fontsize="small")

    _plot_residuals(figure, 224, fit, mean, with_unit("Mean stress", fit.unit))
    return figure


def _draw_confinements(figure: Figure, position: int, fit: Fit, sections: Any, sign: int) -> Axes:
    measured = -np.sort(fit.stress, axis=1)
    axes = add_axes(figure, position, with_unit(r"$\sigma_2$", fit.unit), with_unit(r"$\sigma_1$", fit.unit))
    # A test with tension has no confinement to share a curve with.
    confined = measured[measured[:, 2] >= 0] if (measured[:, 2] >= 0).any() else measured
    levels = _confinements(confined[:, 2])
    nearest = np.abs(confined[:, 2, None] - levels).argmin(axis=1)
    for index, (level, colour) in enumerate(
        zip(levels, colormaps["viridis"](np.linspace(0, 0.9, len(levels))), strict=True)
    ):
        axes.plot(*sign * sections.at_confinement(level)[:, 1::-1].T, color=colour, label=number(sign * level, 3))
        axes.plot(*sign * confined[nearest == index, 1::-1].T, **MEASURED | {"markerfacecolor": colour})
    axes.legend(title=with_unit(r"$\sigma_3$", fit.unit), fontsize="small", ncols=2, loc="lower right")
    axes.set_ylim(*sorted((0, sign * 1.3 * np.abs(measured).max())))
    return axes


def _plot_residuals(figure: Figure, position: Any, fit: Fit, against: np.ndarray, label: str) -> None:
    axes = add_axes(figure, position, label, r"Model's error [%], $100\,\ln(r_\mathrm{model} / r_\mathrm{test})$")
    axes.axhline(0, color=BLUE)
    axes.plot(against, 100 * np.array(fit.residuals), **MEASURED, rasterized=len(against) > 2000)


def _invariants(stress: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return stress.mean(axis=-1), np.sqrt(4.5 * stress.var(axis=-1))


def _confinements(least: np.ndarray) -> np.ndarray:
    """The confining stresses that were used most, without the near copies that digitising makes."""
    values, counts = np.unique(least + 0.0, return_counts=True)
    spacing = np.ptp(values) * (0.03 if len(values) <= 2 * _MOST_LEVELS else 1 / _MOST_LEVELS)
    commonest = values[np.argsort(-counts, kind="stable")]
    return np.sort(commonest[spread_out(commonest[:, None], _MOST_LEVELS, spacing)])


def _draw_sextants(axes: Axes, stress: np.ndarray, label: str, **style: Any) -> None:
    for order in SEXTANTS:
        a, b, c = stress[:, order].T
        axes.plot((b - c) / 2**0.5, (2 * a - b - c) / 6**0.5, label=label if order == (0, 1, 2) else "", **style)
