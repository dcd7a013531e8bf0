"""The paper's inverse identification: the share of starts that succeed, and a figure of two targets."""

from typing import Any

import numpy as np
from parts.harness import Experiment, relmse
from parts.paper.convexity import convex_fit_errors, nonconvex_example

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("inverse", __doc__)
config, surrogate = experiment.config, experiment.grid_surrogate("penalised")
test = gma.training_split(experiment.grid, surrogate.config)[1]
floor = convex_fit_errors(experiment.grid.split(surrogate.config.test_share, surrogate.config.seed)[1].radius)


def identify(targets: gma.Dataset) -> tuple[gma.Identification, gma.Envelopes, np.ndarray, np.ndarray]:
    """Also the simulator's envelopes and relMSE, and the distance from the true P1 and P2 over their ranges."""
    options = {key: config[key] for key in ("starts", "max_iterations", "seed")}
    found = gma.identify(surrogate, targets, **options)
    simulated = gma.simulate_envelopes(found.xi)
    offsets = (np.asarray(found.xi) - targets.xi[:, None]) / np.subtract(targets.space.upper, targets.space.lower)
    return found, simulated, relmse(simulated.radius, targets.radius[:, None]), np.abs(offsets[..., :2]).max(axis=-1)


def shares(rows: np.ndarray) -> dict[str, Any]:
    """Over targets drawn from these rows."""
    drawn = np.random.default_rng(config["seed"]).permutation(rows)[: config["targets"]]
    found, _, errors, distances = identify(test.take(drawn))
    succeeded, chosen = errors <= config["success_relmse"], np.argmin(np.asarray(found.loss), axis=1)
    return {
        "targets": len(drawn),
        "truth": test.xi[drawn],
        "found": found.xi,
        "starts_that_succeed": succeeded.mean(),
        "starts_near_the_truth": np.mean(distances <= config["near_share"]),
        "starts_that_converge": np.mean(np.asarray(found.converged)),
        "targets_whose_least_loss_succeeds": succeeded[np.arange(len(drawn)), chosen].mean(),
        "median_simulator_relmse": np.median(errors),
    }


# Bounds would help a target that lies on them.
is_inside = (np.abs(test.space.to_unit(test.xi) - 0.5) < 0.49).all(axis=1)
targets = test.take([int(np.lexsort((floor, ~is_inside))[0]), nonconvex_example(floor)])
found, simulated, errors, distances = identify(targets)

figure = plots.new_figure(15, 7.5)
numbers: dict[str, Any] = {}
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
    example = {
        "truth": targets.xi[row],
        "found": found.xi[row],
        "surrogate_relmse": found.loss[row],
        "simulator_relmse": errors[row],
        "distance_in_p1_p2": distances[row],
    }
    numbers[name] = {"figure": example} | shares(np.flatnonzero((floor > 0) == bool(row)))
experiment.save(figure, "inverse")
experiment.report(numbers)
