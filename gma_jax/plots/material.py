"""A structural material's laboratory curves, alone and over the measured ones."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gma_jax.calibration import Evidence, Fit, Trace, as_measured, is_usable
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.plots.fitted_curves import draw_curves
from gma_jax.plots.style import BLUE, VERMILION, add_axes, literal, new_figure, plain_text, with_unit
from gma_jax.structural import Material, SpecimenCurve, stress_difference, tension_test

_CONFINEMENTS = (0, 0.05, 0.1, 0.2, 0.4)
# Curves are drawn to this many times the strain at their peak.
_REACH = 3.0


@plain_text
def plot_material(material: Material) -> Figure:
    """A specimen's curves: compression with unloading, triaxial tests, the change of volume, and tension.

    Args:
        material: A structural material. For a layered rock, the curves show the matrix alone.
    """
    part, material = _part_shown(material), material.matrix
    figure, stress_label = new_figure(11, 8), with_unit("Axial stress", material.unit)
    unloading = add_axes(figure, 221, "Axial strain [%]", stress_label)
    triaxial = add_axes(figure, 222, "Lateral strain (dashed) and axial strain [%]", stress_label)
    volume = add_axes(figure, 223, "Axial strain [%]", "Volumetric strain [%]")
    tension = add_axes(figure, 224, "Axial strain [%]", stress_label)
    _draw_unloading(unloading, _shortened(material.compression_curve()))
    rounded = (float(f"{share * material.fc:.2g}") for share in _CONFINEMENTS)
    pressures = [pressure for pressure in rounded if stress_difference(material, pressure)]
    for pressure, colour in zip(pressures, colormaps["viridis"](np.linspace(0, 0.88, len(pressures))), strict=True):
        strain, stress, lateral, _ = _shortened(material.compression_curve(pressure))
        triaxial.plot(100 * strain, stress, color=colour, label=number(pressure, 3))
        triaxial.plot(100 * lateral, stress, color=colour, linestyle="--")
        volume.plot(100 * strain, 100 * (strain + 2 * lateral), color=colour, label=number(pressure, 3))
    for axes in (triaxial, volume):
        axes.legend(title=with_unit("Confinement", material.unit), fontsize="small")
    strain, stress = tension_test(material)
    tension.plot(100 * strain, stress, color=BLUE, label="Loading")
    tension.plot([100 * strain[20], 0], [stress[20], 0], color=VERMILION, linewidth=1, label="Unloading")
    for axes in (unloading, tension):
        axes.legend(*tension.get_legend_handles_labels(), fontsize="small", loc="upper right")

    titles = ("Uniaxial compression", "Triaxial compression", "Dilation", "Uniaxial tension")
    for axes, title in zip(figure.axes, titles, strict=True):
        axes.set_title(title, fontsize="medium")
    for axes in (unloading, triaxial, volume):
        axes.invert_xaxis()
    for axes in (unloading, triaxial):
        axes.invert_yaxis()
    name = literal(material.basis.name[:80] or "A structural material")
    figure.suptitle(f"{name}{part}: a specimen of {material.specimen_length:g} mm, with tension positive")
    return figure


@plain_text
def plot_material_curves(material: Material, fit: Fit) -> Figure:
    """A structural material's curves over those that a fit has measured.

    Args:
        material: A structural material, such as ``fit.material()``, or a concrete grade to compare with the tests.
        fit: A fit that was calibrated to curves in compression.
    """
    if material.unit and fit.unit and material.unit != fit.unit:
        raise InputError(f"The material is in {material.unit}, and the fit in {fit.unit}. Give both in one unit.")
    part, material = _part_shown(material), material.matrix
    measured = [curve for curve in fit.curves if is_usable(material, as_measured(curve))]
    if not measured:
        raise InputError("This fit has no curves in compression. Calibrate with curves=.")
    curves = []
    for curve, model in zip(measured, Evidence.of(material, measured, [], False).simulate(material), strict=True):
        strain, stress, lateral, _ = _shortened(model, min(curve.measured.strain))
        trace = Trace(strain=strain.tolist(), stress=stress.tolist(), lateral_strain=lateral.tolist())
        curves.append(curve.model_copy(update={"model": trace}))
    figure = new_figure(8.5, 5)
    draw_curves(figure, 111, fit.model_copy(update={"curves": curves}))
    figure.axes[0].set_title(f"Measured (points), and the structural material{part} (lines)", fontsize="medium")
    return figure


def _part_shown(material: Material) -> str:
    return "" if material.bedding is None else ", as its matrix alone without the bedding"


def _shortened(curve: SpecimenCurve, end: float | None = None) -> SpecimenCurve:
    end = _REACH * curve.strain[curve.stress.argmin()] if end is None else end
    kept = curve.strain > end
    return SpecimenCurve(*(np.r_[values[kept], np.interp(-end, -curve.strain, values)] for values in curve))


def _draw_unloading(axes: Axes, curve: SpecimenCurve) -> None:
    axes.plot(100 * curve.strain, curve.stress, color=BLUE)
    for turn in curve.strain[-1] * np.array([1, 1.5, 2.25]) / _REACH:
        strain, stress, _, modulus = (values[-1] for values in _shortened(curve, turn))
        axes.plot([100 * strain, 100 * (strain - stress / modulus)], [stress, 0], color=VERMILION, linewidth=1)
