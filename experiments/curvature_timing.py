"""Finite differences against automatic differentiation: the time of one curvature evaluation."""

from functools import partial
from typing import Any

import jax
import numpy as np
from parts.harness import Experiment, seconds_of

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("curvature_timing", __doc__)
config, METHODS = experiment.config, ("fd", "ad")


def measure(points: int, batch: int) -> dict[str, Any]:
    """Quartiles in milliseconds. The methods take turns, so that a drifting machine favours neither."""
    data = experiment.dataset(gma.DatasetConfig(grid=2))
    surrogate = jax.device_put(experiment.surrogate(data, gma.TrainingConfig(architecture="paper", max_steps=1)))
    centre = jax.device_put(np.tile(data.xi.mean(axis=0), (batch, 1)))
    calls = [
        partial(jax.jit(partial(gma.predict_curvature, angles=points, method=m)), surrogate, centre) for m in METHODS
    ]
    times = [[seconds_of(call) for call in calls] for _ in range(config["warm_ups"] + config["trials"])]
    return dict(zip(METHODS, 1e3 * np.quantile(times[config["warm_ups"] :], [0.25, 0.5, 0.75], axis=0).T, strict=True))


figure = plots.new_figure(4.5 * len(config["points"]), 3.8)
numbers: dict[str, Any] = {"quartiles_ms": {}, "ad_over_fd": {}}
for position, points in enumerate(config["points"], start=1):
    axes = plots.add_axes(figure, (1, len(config["points"]), position), "Batch size", "Time [ms]")
    rows = [experiment.stage("timing", [config, points, n], partial(measure, points, n)) for n in config["batch_sizes"]]
    for method in METHODS:
        low, median, high = np.array([row[method] for row in rows]).T
        axes.errorbar(
            config["batch_sizes"], median, [median - low, high - median], marker="o", capsize=3, label=method.upper()
        )
    axes.set(xscale="log", yscale="log", title=f"{points:,} points")
    axes.legend()
    numbers["quartiles_ms"][points] = dict(zip(config["batch_sizes"], rows, strict=True))
    numbers["ad_over_fd"][points] = [row["ad"][1] / row["fd"][1] for row in rows]
experiment.save(figure, "curvature_timing")
experiment.report(numbers)
