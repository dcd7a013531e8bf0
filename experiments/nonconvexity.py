"""The share of negative curvature against Euler step and quadrature order, and training on rough data."""

from functools import partial
from typing import Any

import numpy as np
from parts.harness import Experiment, negative_share, spread

import gma_jax as gma
from gma_jax import plots

PAPERS_SHARE = 0.15
experiment = Experiment("nonconvexity", __doc__)
config, grid = experiment.config, experiment.grid
shuffled = np.random.default_rng(config["seed"]).permutation(grid.xi)


def simulate(materials: int, solver: gma.Solver) -> gma.Dataset:
    path = experiment.stage_path("data", [shuffled[:materials].tolist(), solver], ".h5")
    if not path.exists():
        envelopes = gma.simulate_envelopes(shuffled[:materials], solver=solver)
        arrays = (shuffled[:materials], np.asarray(envelopes.angles), np.asarray(envelopes.radius))
        gma.save_dataset(gma.Dataset(grid.space, *arrays), path)
    return gma.load_dataset(path)


def negative(data: gma.Dataset) -> float:
    return float(np.mean(np.asarray(gma.envelope_curvature(data.radius)) < 0))


euler, subset = partial(gma.Solver, integrator="euler"), partial(simulate, config["materials"])
converged = subset(gma.Solver(**config["converged"]))
steps_a_path = converged.radius.mean() / np.array(config["stress_steps"])
numbers: dict[str, Any] = {
    "steps_a_path": steps_a_path,
    "converged": negative(converged),
    "euler": {},
    "arc_length": {},
}
figure = plots.new_figure(13, 4.2)
axes = plots.add_axes(figure, 131, "Mean Euler steps a path", "Points with negative curvature [%]")
for order in config["orders"]:
    shares = [negative(subset(euler(order=order, stress_step=step))) for step in config["stress_steps"]]
    numbers["euler"][order], numbers["arc_length"][order] = shares, negative(subset(gma.Solver(order=order)))
    (line,) = axes.semilogx(steps_a_path, 100 * np.array(shares), marker="o", label=f"Euler, order {order}")
    axes.axhline(100 * numbers["arc_length"][order], color=line.get_color(), linestyle=":", linewidth=1)
axes.plot([], [], ":", color="0.4", label="Arc length, same order")
axes.axhline(100 * numbers["converged"], color="k", linewidth=1, label="Converged")
axes.axhline(100 * PAPERS_SHARE, color="k", linestyle="--", linewidth=1, label="The paper's data")
axes.set_xticks(steps_a_path, [f"{steps:,.0f}" for steps in steps_a_path])
axes.set_xticks([], minor=True)
axes.legend(fontsize="small")

rough = simulate(config["rough_materials"], euler(stress_step=config["rough_stress_step"]))
numbers["rough_data"] = negative(rough)
for position, name, title, weight in ((132, "unpenalised", "No penalty", 0), (133, "penalised", "λ = 10", 10)):
    model = experiment.surrogate(rough, gma.TrainingConfig(**config["training"], curvature_weight=weight))
    errors = gma.prediction_errors(model, gma.training_split(rough, model.config)[1])
    numbers[name] = {
        "negative": negative_share(model, rough.xi),
        "test": spread(errors),
        "outcome": model.provenance["outcome"],
    }
    values = np.ravel(gma.predict_curvature(model, rough.xi))
    axes = plots.add_axes(figure, position, "Signed curvature [1/S]", "Density")
    axes.hist(values, 100, range=tuple(np.quantile(values, [0.005, 0.995])), density=True, log=True)
    axes.axvline(0, color="k", linewidth=0.8)
    axes.set_title(f"{title}, on Euler data ({numbers[name]['negative']:.1%} negative)")
experiment.save(figure, "nonconvexity")
experiment.report(numbers)
