"""Finite differences against automatic differentiation: error and non-convexity against training time."""

from functools import partial
from typing import Any

import numpy as np
from parts.harness import Experiment, history_of, negative_share

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("curvature_training", __doc__)
config, grid = experiment.config, experiment.grid


def non_convexity(xi: np.ndarray, surrogate: gma.Surrogate) -> dict[str, float]:
    return {"negative": negative_share(surrogate, xi)}


columns = len(config["batch_sizes"])
figure = plots.new_figure(4.5 * columns, 6)
numbers: dict[str, Any] = {}
for column, size in enumerate(config["batch_sizes"], start=1):
    data = grid.take(np.random.default_rng(config["seed"]).choice(len(grid), size, replace=False))
    errors = plots.add_axes(figure, (2, columns, column), "Training time [s]", "relMSE")
    shares = plots.add_axes(figure, (2, columns, columns + column), "Training time [s]", "Negative curvature [%]")
    for method in ("fd", "ad"):
        training = gma.TrainingConfig(**config["training"], curvature_method=method)
        history = history_of(experiment.surrogate(data, training, monitor=partial(non_convexity, data.xi)))
        errors.semilogy(history["seconds"], history["train_relmse"], label=method.upper())
        shares.plot(history["seconds"], 100 * history["negative"])
        numbers[f"{method}_{size}"] = {key: history[key][-1] for key in ("seconds", "train_relmse", "negative")}
    errors.set_title(f"Batch of {size:,}")
    errors.legend()
experiment.save(figure, "curvature_training")
experiment.report(numbers)
