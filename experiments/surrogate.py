"""The paper's model with and without its curvature penalty, and the convex model beside them."""

from typing import Any

import numpy as np
from parts.harness import Experiment, history_of, negative_share, spread
from parts.paper.convexity import convex_fit_errors

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("surrogate", __doc__)
config, grid = experiment.config, experiment.grid
TITLES = {"unpenalised": "Paper, no penalty", "penalised": "Paper, λ = 10", "convex": "Convex by construction"}
models = {name: experiment.grid_surrogate(name) for name in TITLES}
training, test = gma.training_split(grid, models["penalised"].config)
whole_test = grid.split(models["penalised"].config.test_share, models["penalised"].config.seed)[1]
floor = convex_fit_errors(whole_test.radius)
numbers: dict[str, Any] = {"best_convex_fit": spread(floor)}


def draw_cases(position: Any, figure: Any, model: gma.Surrogate, rows: np.ndarray, title: str) -> None:
    axes = plots.add_stress_plane(figure, position)
    for row in rows:
        plots.draw_closed(axes, np.asarray(gma.predict(model, test.xi[row], 360).points), linewidth=1)
        axes.plot(*test.cloud(row).T, "k.", markersize=1.5)
    axes.set_title(title)


losses, cases = plots.new_figure(13, 7), plots.new_figure(13, 8.5)
random_rows = np.random.default_rng(config["seed"]).choice(len(test), config["examples"], replace=False)
for column, (name, model) in enumerate(models.items(), start=1):
    history = history_of(model)
    errors = {"train": gma.prediction_errors(model, training), "test": gma.prediction_errors(model, test)}
    curves = plots.add_axes(losses, (2, 3, column), "Step", "Loss")
    counts = plots.add_axes(losses, (2, 3, 3 + column), "relMSE", "Share of envelopes")
    for part, values in errors.items():
        curves.semilogy(history["step"], history[f"{part}_relmse"], label=f"relMSE, {part}")
        weights, edges = (
            np.full(len(values), 1 / len(values)),
            np.geomspace(min(values.min(), 1e-8), max(values.max(), 1), 60),
        )
        counts.hist(values, edges.tolist(), weights=weights, histtype="step", label=part.capitalize())
    if model.config.curvature_weight:
        curves.semilogy(
            history["step"],
            np.where(history["train_penalty"] > 0, history["train_penalty"], np.nan),
            label="Penalty, train",
        )
    curves.set_title(TITLES[name])
    counts.set_xscale("log")
    curves.legend(), counts.legend()
    draw_cases((2, 3, column), cases, model, random_rows, f"{TITLES[name]}: random")
    draw_cases(
        (2, 3, 3 + column), cases, model, np.argsort(errors["test"])[-config["examples"] :], f"{TITLES[name]}: worst"
    )
    numbers[name] = {part: spread(values) for part, values in errors.items()} | {
        "outcome": model.provenance["outcome"],
        "steps": history["step"][-1],
        "seconds": history["seconds"][-1],
        "negative": negative_share(model, grid.xi),
        "first_penalty": history["train_penalty"][0],
    }
experiment.save(losses, "losses")
experiment.save(cases, "cases")

history = history_of(models["convex"])
as_good = history["test_relmse"] <= min(numbers[name]["test"]["mean"] for name in ("penalised", "unpenalised"))
numbers["convex"]["seconds_to_match_paper"] = history["seconds"][as_good.argmax()] if as_good.any() else None

figure = plots.new_figure(13, 4.6)
ranked = np.argsort(floor)[np.count_nonzero(floor == 0) :]
for column, share in enumerate((0.7, 0.9, 0.98), start=1):
    row, axes = ranked[int(share * len(ranked))], plots.add_stress_plane(figure, (1, 3, column))
    axes.plot(*test.cloud(row).T, "ko", markersize=3, markerfacecolor="white", label="Data")
    for name, model in models.items():
        plots.draw_closed(
            axes, np.asarray(gma.predict(model, test.xi[row], 360).points), linewidth=1.2, label=TITLES[name]
        )
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
experiment.save(figure, "nonconvex_cases")

figure = plots.new_figure(13, 3.4)
curvatures = {"Data": gma.envelope_curvature(grid.radius)}
curvatures |= {TITLES[name]: gma.predict_curvature(model, grid.xi) for name, model in models.items()}
for column, (title, curvature) in enumerate(curvatures.items(), start=1):
    values, axes = np.ravel(curvature), plots.add_axes(figure, (1, 4, column), "Signed curvature [1/S]", "Density")
    axes.hist(values, 100, range=tuple(np.quantile(values, [0.005, 0.995])), density=True, log=True)
    axes.axvline(0, color="k", linewidth=0.8)
    axes.set_title(f"{title} ({np.mean(values < 0):.1%})")
experiment.save(figure, "curvature_histograms")
experiment.report(numbers)
