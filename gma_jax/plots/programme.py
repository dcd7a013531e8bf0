"""Figures of a loading programme: stress against strain, and damage over contact directions."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gma_jax.micromechanics import COMPONENTS, Curve, PointState, components
from gma_jax.plots.style import COLOURS, add_axes, literal, new_figure, plain_text, with_unit

_LINES = ("-", "--", ":", "-", "--", ":")


@plain_text
def plot_curve(curve: Curve, unit: str | None = "S", strain_label: str = "Strain") -> Figure:
    """Stress against strain for each component that is loaded, and every stress and strain by step.

    Args:
        curve: From ``run_programme``.
        unit: The unit of its stresses, for the labels.
        strain_label: The label of the strain axes.
    """
    strain, stress, failure_strain, failure_stress = map(
        components, (curve.strain, curve.stress, curve.failure_strain, curve.failure_stress)
    )
    figure = new_figure(12, 4)
    stress_label = with_unit("Stress", unit)
    against = add_axes(figure, 131, strain_label, stress_label)
    stresses, strains = add_axes(figure, 132, "Step", stress_label), add_axes(figure, 133, "Step", strain_label)
    stressed, strained = (np.nanmax(np.abs(v), axis=0) > 1e-7 * np.nanmax(np.abs(v)) for v in (stress, strain))
    for index in np.flatnonzero(stressed | strained):
        style: dict[str, Any] = {"color": COLOURS[index], "linestyle": _LINES[index], "label": COMPONENTS[index]}
        stresses.plot(stress[:, index], **style)
        strains.plot(strain[:, index], **style)
        if stressed[index]:
            against.plot(strain[:, index], stress[:, index], **style)
    if np.isfinite(failure_stress).all():
        against.plot(failure_strain[stressed], failure_stress[stressed], "kx", markersize=8, label="Failure")
    for boundary in np.flatnonzero(np.diff(curve.stage))[1:]:
        for axes in (stresses, strains):
            axes.axvline(boundary, color="0.7", linewidth=0.8)
    for axes in (against, strains):
        if axes.get_legend_handles_labels()[0]:
            axes.legend(title="Component")
    against.set_title("Tension is positive", fontsize="medium")
    against.locator_params(axis="x", nbins=5)
    return figure


@plain_text
def plot_damage(state: PointState, xi: Any) -> Figure:
    """Damage over the upper half of the sphere of contact normals, in an equal-area projection along axis 3.

    Args:
        state: The state of one material point.
        xi: (p,) The parameters of its contact law.
    """
    normals, damage = state.normals, state.damage(xi)
    # A contact on the equator is drawn at both of its ends.
    rim = np.flatnonzero(normals[:, 2] == 0)
    rows = np.concatenate([np.arange(len(normals)), rim])
    x, y, z = np.concatenate([normals, -normals[rim]]).T
    figure = new_figure(4.2 * max(len(damage), 1), 3.9)
    for position, (name, values) in enumerate(damage.items(), start=1):
        axes = add_axes(figure, (1, len(damage), position), "Towards axis 1", "Towards axis 2")
        limits: dict[str, Any] = {} if state.law.damage is None else {"vmin": 0, "vmax": 1}
        colours = np.asarray(values)[rows]
        shading = axes.tripcolor(x / np.sqrt(1 + z), y / np.sqrt(1 + z), colours, shading="gouraud", **limits)
        axes.set(aspect="equal", title=literal(name.capitalize()), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        figure.colorbar(shading, label="Damage" if limits else "Value", shrink=0.8)
    return figure
