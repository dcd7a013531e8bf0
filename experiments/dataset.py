"""The paper's grid: a gallery of shapes, and a non-convex envelope with its curvature."""

import numpy as np
from parts.harness import Experiment, describe
from parts.paper.convexity import convex_fit_errors, nonconvex_example

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("dataset", __doc__)
config, grid = experiment.config, experiment.grid
curvature = np.asarray(gma.envelope_curvature(grid.radius))

figure = plots.new_figure(12, 9)
rows = np.random.default_rng(config["seed"]).choice(len(grid), config["gallery"], replace=False)
for position, row in enumerate(rows, start=1):
    axes = plots.add_stress_plane(figure, (-(-len(rows) // 4), 4, position))
    plots.draw_closed(axes, grid.cloud(row))
    axes.set_title(describe(grid.xi[row]), fontsize="medium")
    axes.locator_params(nbins=3)
experiment.save(figure, "gallery")

row = nonconvex_example(convex_fit_errors(grid.radius))
negative, figure = curvature[row] < 0, plots.new_figure(9, 4.2)
axes = plots.add_stress_plane(figure, 121)
plots.draw_closed(axes, grid.cloud(row), marker=".", markersize=3)
axes.plot(*grid.cloud(row)[negative].T, "o", markersize=4, label="Negative curvature")
axes.set_title(describe(grid.xi[row]))
axes.legend()
axes = plots.add_axes(figure, 122, "Angle [degrees]", "Signed curvature [1/S]")
axes.plot(np.degrees(grid.angles), curvature[row], marker=".", markersize=3)
axes.plot(np.degrees(grid.angles)[negative], curvature[row, negative], "o", markersize=4)
experiment.save(figure, "nonconvex_envelope")

jumps = np.abs(np.log(grid.radius / np.roll(grid.radius, 1, axis=1))).max(axis=1) > np.log(1.15)
experiment.report(
    {
        "envelopes": len(grid),
        "unresolved_paths": np.count_nonzero(~grid.observed),
        "negative_points": np.mean(curvature < 0),
        "envelopes_with_negative_points": np.mean((curvature < 0).any(axis=1)),
        "envelopes_with_neighbours_15_percent_apart": jumps.mean(),
    }
)
