"""Figures of one envelope, and of a learning curve."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gma_jax.plots.style import add_axes, add_stress_plane, draw_closed, literal, new_figure, plain_text


@plain_text
def plot_envelope(points: Any, title: str = "", unit: str | None = "S") -> Figure:
    """A plane-stress envelope.

    Args:
        points: (n, 2) The failure stresses, in the order of their polar angles.
        title: The figure's title, as plain text.
        unit: The unit of the stresses, for the labels.
    """
    # Fixed margins spare the layout engine's trial drawing, a good part of the command's time.
    figure = Figure(figsize=(5.5, 5.5))
    figure.subplots_adjust(0.16, 0.1, 0.97, 0.9)
    axes = add_stress_plane(figure, 111, unit)
    draw_closed(axes, points, marker=".", markersize=3)
    axes.set_title(literal(title), fontsize="medium", wrap=True)
    return figure


@plain_text
def plot_learning_curve(curve: list[dict[str, float]]) -> Figure:
    """Errors against the number of samples.

    Args:
        curve: The ``curve`` of the result of ``learn``.
    """
    figure = new_figure(6, 4.2)
    axes = add_axes(figure, 111, "Samples", "relMSE")
    labels = {"p99_relmse": "Reference, 99th percentile", "mean_relmse": "Reference, mean", "train_relmse": "Training"}
    for key, label in labels.items():
        if key in curve[0]:
            axes.loglog([row["samples"] for row in curve], [row[key] for row in curve], marker=".", label=label)
    counts = np.unique(np.geomspace(curve[0]["samples"], curve[-1]["samples"], 6).round().astype(int))
    axes.set_xticks(counts, list(map(str, counts)))
    axes.set_xticks([], minor=True)
    axes.legend()
    return figure
