"""Fits to concrete and rock beside the classical criteria, and a prediction of strains at peak."""

import os
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from harness import Experiment

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("validation", __doc__)
config, folder = experiment.config, Path(os.environ.get("MEASURED") or "measured")
if missing := [
    name for name in (*config["biaxial"], *config["triaxial"], config["curves"]) if not (folder / name).exists()
]:
    raise SystemExit(f"{folder} lacks {', '.join(missing)}. Name their folder with MEASURED=...")


def fitted(file: Any, law: str, **options: Any) -> gma.Fit:
    points = gma.read_points(file)
    inputs = [points.stress.tolist(), law, options, config["effort"]]
    stored = experiment.stage(
        "fit", inputs, lambda: gma.calibrate(points, law, effort=config["effort"], **options).model_dump()
    )
    return gma.Fit(**stored)


def summary(name: str, fit: gma.Fit) -> dict[str, Any]:
    experiment.save(plots.plot_fit(fit), f"{name}_{fit.law}_{fit.loading}")
    classical = {criterion.name: [criterion.misfit, criterion.cross_validated_misfit] for criterion in fit.criteria}
    return fit.model_dump(include={"misfit", "fine_misfit", "cross_validated_misfit", "parameters"}) | classical


numbers: dict[str, Any] = {}
concrete = resources.files("gma_jax") / "examples" / "standard_concrete.csv"
for law in config["laws"]:
    for file in (Path(str(concrete)), *(folder / name for name in config["biaxial"])):
        numbers[f"{file.stem}, {law}"] = summary(file.stem, fitted(file, law))
for loading in config["loadings"]:
    for law in config["laws"]:
        for file in (folder / name for name in config["triaxial"]):
            fit = fitted(file, law, loading=loading, folds=config["folds"])
            numbers[f"{file.stem}, {law}, {loading}"] = summary(file.stem, fit)

rows = [
    line for line in (folder / config["curves"]).read_text(encoding="utf-8").splitlines() if not line.startswith("#")
]
table = np.loadtxt(rows[1:], delimiter=",")
curves = {float(ratio): table[table[:, 0] == ratio, 1:] for ratio in np.unique(table[:, 0])}
modulus = float(curves[0][1, 1] / curves[0][1, 0])
peaks = {ratio: curve[np.abs(curve[:, 1]).argmax(), 0] for ratio, curve in curves.items()}
numbers["strain_at_peak"] = {"youngs_modulus": modulus, "measured": peaks}
figure = plots.new_figure(4.3 * len(curves), 4)
panels = [
    plots.add_axes(figure, (1, len(curves), n + 1), "Compressive strain [‰]", "Compressive stress [MPa]")
    for n in range(len(curves))
]
for law in config["laws"]:
    fit = fitted(folder / config["strengths"], law, youngs_modulus=modulus, tangent="consistent")
    xi = [fit.parameters[name] for name in fit.contact_law().names]
    numbers["strain_at_peak"][law] = predicted = {"misfit": fit.misfit}
    for axes, (ratio, curve) in zip(panels, curves.items(), strict=True):
        beyond = 2 * curve[:, 1].min()
        stage = gma.Stage(stress={"11": beyond, "22": ratio * beyond}, steps=400)
        run = gma.run_programme(xi, [stage], law=law, stress_unit=fit.parameters["S"])
        predicted[str(ratio)] = float(run.failure_strain[0, 0])
        strain, stress = (
            np.append(along[run.reached, 0, 0], end[0, 0])
            for along, end in ((run.strain, run.failure_strain), (run.stress, run.failure_stress))
        )
        axes.plot(-1e3 * strain, -stress, marker="x", markevery=[-1], label=f"{law.capitalize()} law")
for axes, (ratio, curve) in zip(panels, curves.items(), strict=True):
    axes.plot(-1e3 * curve[:, 0], -curve[:, 1], "ko", markersize=4, markerfacecolor="white", label="Measured")
    axes.set_title(rf"$\sigma_{{22}} / \sigma_{{11}} = {ratio:g}$")
panels[0].legend()
experiment.save(figure, "strain_at_peak")
experiment.report(numbers)
