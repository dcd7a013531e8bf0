"""A fit's stress-strain curves over the measured ones."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from gma_jax.calibration import Fit, Trace
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.plots.convention import compression_sign, point_to_compression
from gma_jax.plots.style import add_axes, literal, new_figure, plain_text, with_unit

_MOST_LABELS = 12


@plain_text
def plot_fitted_curves(fit: Fit) -> Figure:
    """Axial stress against axial strain, and against lateral strain where that was measured.

    Args:
        fit: A fit that was calibrated to curves.
    """
    if not fit.curves:
        raise InputError("This fit has no curves. Calibrate with curves=.")
    figure = new_figure(8.5, 5)
    draw_curves(figure, 111, fit)
    return figure


def draw_curves(figure: Figure, position: Any, fit: Fit) -> None:
    has_lateral = any(curve.lateral_misfit is not None for curve in fit.curves)
    strain_label = "Lateral and axial strain [%]" if has_lateral else "Axial strain [%]"
    axes, factor = add_axes(figure, position, strain_label, with_unit("Axial stress", fit.unit)), -compression_sign(fit)
    ordered = sorted(fit.curves, key=lambda curve: (curve.confinement, curve.stress_ratio))
    lines, labels = [], []

    def draw(trace: Trace, with_lateral: bool, **style: Any) -> Any:
        stress = factor * np.array(trace.stress)
        if with_lateral:
            axes.plot(100 * factor * np.array(trace.lateral_strain, float), stress, **style)
        return axes.plot(100 * factor * np.array(trace.strain), stress, **style)[0]

    for curve, colour in zip(ordered, colormaps["viridis"](np.linspace(0, 0.88, len(ordered))), strict=True):
        with_lateral, size = curve.lateral_misfit is not None, 3.5 if len(curve.measured.strain) < 100 else 1.5
        draw(curve.measured, with_lateral, color=colour, linestyle="", marker="o", markersize=size, alpha=0.7)
        lines.append(draw(curve.model, with_lateral, color=colour))
        load = f"ratio {curve.stress_ratio:.3g}" if curve.stress_ratio else number(curve.confinement)
        labels.append(literal(f"{load}: {curve.label[:24]}"))
    axes.axvline(0, color="0.6", linewidth=0.6)
    point_to_compression(axes, fit)
    if len(lines) <= _MOST_LABELS:
        title = with_unit("Confinement", fit.unit)
        axes.legend(lines[::-1], labels[::-1], title=title, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    axes.set_title("Measured (points) and fitted (lines)" + ", up to the peak" * fit.up_to_peak, fontsize="medium")
