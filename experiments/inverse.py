"""The paper's inverse identification: a convex and a non-convex target, from ten starts each."""

import numpy as np
from convexity import convex_fit_errors, nonconvex_example
from harness import Experiment, relmse

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("inverse", __doc__)
config, surrogate = experiment.config, experiment.grid_surrogate("penalised")
test = gma.training_split(experiment.grid, surrogate.config)[1]
floor = convex_fit_errors(experiment.grid.split(surrogate.config.test_share, surrogate.config.seed)[1].radius)
targets = test.take([int(np.argmin(floor)), nonconvex_example(floor)])
found = gma.identify(surrogate, targets, config["starts"], max_iterations=config["max_iterations"], seed=config["seed"])
simulated = gma.simulate_envelopes(found.xi)

figure, numbers = plots.new_figure(15, 7.5), {}
for row, name in enumerate(("convex", "nonconvex")):
    plane = plots.add_axes(figure, (2, 4, 4 * row + 1), "$P_1$", "$P_2$")
    losses = plots.add_axes(figure, (2, 4, 4 * row + 2), "Iteration", "Surrogate relMSE")
    for path, history, iterations in zip(
        found.trajectory[row], found.loss_history[row], found.iterations[row], strict=True
    ):
        plane.plot(*np.asarray(path)[:, :2].T, linewidth=0.8)
        losses.loglog(np.arange(1, int(iterations) + 2), np.asarray(history)[: int(iterations) + 1], linewidth=0.8)
    plane.plot(*found.trajectory[row, :, 0, :2].T, "ks", markerfacecolor="none", label="Start")
    plane.plot(*found.xi[row, :, :2].T, "k^", label="End")
    plane.plot(*targets.xi[row, :2], "*", color=plots.COLOURS[1], markersize=14, label="Truth")
    plane.set_title("Non-convex target" if row else "Convex target")
    plane.legend(fontsize="small")
    envelopes = {"Surrogate": gma.predict(surrogate, found.xi[row]).points, "Simulator": simulated.points[row]}
    for column, (title, curves) in enumerate(envelopes.items(), start=3):
        axes = plots.add_stress_plane(figure, (2, 4, 4 * row + column))
        for points in np.asarray(curves):
            plots.draw_closed(axes, points, linewidth=0.8)
        axes.plot(*targets.cloud(row).T, "ko", markersize=3, markerfacecolor="white")
        axes.set_title(title)
    width = np.subtract(targets.space.upper, targets.space.lower)
    numbers[name] = {
        "truth": targets.xi[row],
        "found": found.xi[row],
        "converged": found.converged[row].sum(),
        "surrogate_relmse": found.loss[row],
        "simulator_relmse": relmse(simulated.radius[row], targets.radius[row]),
        "distance_in_p1_p2": np.abs((np.asarray(found.xi[row]) - targets.xi[row][None]) / width[None])[:, :2].max(
            axis=1
        ),
    }
experiment.save(figure, "inverse")
experiment.report(numbers)
