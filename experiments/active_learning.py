"""Error against the number of samples, for adaptive and Latin hypercube data."""

from typing import Any

import numpy as np
from parts.harness import Experiment, spread

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("active_learning", __doc__)
config = experiment.config
sizes, trials = config["sizes"], range(config["trials"])
reference = experiment.dataset(gma.DatasetConfig(latin_hypercube=config["references"], seed=config["reference_seed"]))
oracle, space = gma.simulator_oracle()


def datasets(model: str, sampler: str, trial: int) -> list[gma.Dataset]:
    if sampler == "lhs":
        return [experiment.dataset(gma.DatasetConfig(latin_hypercube=size, seed=trial)) for size in sizes]
    loop = gma.LearningConfig(**config["loop"][model], budget=max(sizes), seed=trial)
    learned = gma.learn(oracle, space, loop, checkpoint=experiment.stage_path("loop", loop, ".h5")).dataset
    return [learned.take(np.arange(size)) for size in sizes]


def assess(model: str, dataset: gma.Dataset) -> dict[str, Any]:
    surrogate = experiment.surrogate(dataset, gma.TrainingConfig(**config["protocol"][model]))
    return spread(gma.prediction_errors(surrogate, reference)) | {"history": surrogate.provenance["history"]}


runs = {
    (model, sampler): [[assess(model, dataset) for dataset in datasets(model, sampler, trial)] for trial in trials]
    for model in ("paper", "convex")
    for sampler in ("lhs", "adaptive")
}
NAMES = {"lhs": "Latin hypercube", "adaptive": "adaptive"}
figure = plots.new_figure(13, 4.2)
numbers: dict[str, Any] = {f"{model}_{sampler}": {} for model, sampler in runs}
for position, measure, label in ((131, "mean", "Mean"), (132, "p99", "99th percentile of")):
    axes = plots.add_axes(figure, position, "Samples", f"{label} relMSE")
    for (model, sampler), results in runs.items():
        errors = np.array([[run[measure] for run in trial] for trial in results])
        mean = errors.mean(axis=0)
        bars = np.abs([errors.min(axis=0) - mean, errors.max(axis=0) - mean])
        axes.errorbar(sizes, mean, bars, marker="o", capsize=3, label=f"{model.capitalize()} model, {NAMES[sampler]}")
        numbers[f"{model}_{sampler}"] |= {measure: dict(zip(sizes, mean, strict=True)), f"{measure}_trials": errors}
    axes.set(xscale="log", yscale="log")
    axes.set_xticks(sizes, list(map(str, sizes)))
    axes.set_xticks([], minor=True)
figure.legend(*axes.get_legend_handles_labels(), loc="outside lower left", ncols=4, frameon=False)

axes = plots.add_axes(figure, 133, "Epoch", "Training relMSE, paper model")
for sampler, line in (("lhs", "--"), ("adaptive", "-")):
    steps = np.array([[run["history"][-1]["step"] for run in trial] for trial in runs["paper", sampler]])
    numbers[f"paper_{sampler}"]["epochs"] = dict(zip(sizes, steps.mean(axis=0), strict=True))
    numbers[f"paper_{sampler}"]["most_epochs"] = steps.max()
    for index, colour in zip(sorted({0, len(sizes) // 2, len(sizes) - 1}), plots.COLOURS[3:], strict=False):
        for trial in trials:
            history = runs["paper", sampler][trial][index]["history"]
            curve = np.array([(entry["step"], entry["train_relmse"]) for entry in history[1:]])
            label = f"{sizes[index]} samples, {NAMES[sampler]}" if trial == 0 else ""
            axes.loglog(*curve.T, line, color=colour, linewidth=1, label=label)
axes.legend(fontsize="small")
experiment.save(figure, "active_learning")
experiment.report(numbers)
