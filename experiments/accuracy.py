"""The simulator against the reference table and finer settings, its derivatives, and the shipped surrogates."""

from itertools import pairwise
from typing import Any

import jax
import numpy as np
from parts.harness import Experiment, reference_table, relmse, spread
from parts.strengths.drawn_materials import drawn_surfaces

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("accuracy", __doc__)
config, TANGENTS = experiment.config, ("paper", "consistent")
random, table = np.random.default_rng(config["seed"]), reference_table()
paper_box, real_materials = experiment.grid.space, gma.Space.for_law(gma.PAPER_LAW)
extreme = gma.Space.for_law(
    gma.PAPER_LAW, {"P1": (1 / 300, 300), "P2": (-1, -1), "P3": (0.02, 3), "P4": (1 / 300, 300)}, ("P1", "P3", "P4")
)


def draw(space: gma.Space, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Materials and unit directions, four fifths of them biaxial."""
    directions = random.normal(size=(count, 3))
    directions[count // 5 :, 2] = 0
    return space.from_unit(random.random((count, 4))), directions / np.linalg.norm(directions, axis=1, keepdims=True)


def radii(xi: np.ndarray, directions: np.ndarray, tangent: str = "paper", **solver: Any) -> np.ndarray:
    return np.asarray(gma.failure_stress(xi, directions, tangent, solver=gma.Solver(**solver)).radius)


def derivative_errors(tangent: str) -> dict[str, Any]:
    """The largest error among the derivatives of ln r by ln xi, and among those by the direction."""
    xi, directions = draw(paper_box, config["derivative_paths"])
    gradient = jax.grad(lambda x, d: jax.numpy.log(gma.failure_stress(x, d, tangent).radius).sum(), (0, 1))
    by_xi, by_direction = jax.jit(gradient)(xi, directions)
    steps, finer = config["relative_step"] * np.eye(7), config["converged"]["refinement"]
    ahead, behind = (
        radii(xi * (1 + s[:, None, :4]), directions + s[:, None, 4:], tangent, refinement=finer)
        for s in (steps, -steps)
    )
    errors = np.abs(np.hstack([by_xi * xi, by_direction]) - np.log(ahead / behind).T / (2 * config["relative_step"]))
    return {"xi": spread(errors[:, :4].max(axis=1)), "direction": spread(errors[:, 4:].max(axis=1))}


def normal_distances(prior: str, pool: int) -> np.ndarray:
    """Of converged points from the operator's surface, for the materials in its domain: NaN where there is no peak."""
    data = drawn_surfaces(experiment, prior, **config["operator"], pool=pool, seed=config["seed"])
    stress = np.nan_to_num(data.radius, nan=1)[..., None] * data.directions
    operator = gma.load_surrogate(law="bonded")
    inside = np.asarray(operator.encoding.covers(data.xi))
    distances = gma.predict_surface(operator, data.xi[inside, None]).distance(stress[inside])
    return np.where(data.observed[inside], np.abs(distances), np.nan)


numbers: dict[str, Any] = {"reference": {}, "sweep": {}, "against_converged": {}, "derivatives": {}, "shipped": {}}
for column, tangent in enumerate(TANGENTS, start=7):
    numbers["reference"][tangent] = spread(np.abs(radii(table[:, :4], table[:, 4:7], tangent) / table[:, column] - 1))
    sweep = gma.failure_stress(*draw(extreme, config["sweep_paths"]), tangent)
    numbers["sweep"][tangent] = {
        "unresolved": np.count_nonzero(sweep.status),
        "nan": np.isnan(sweep.radius).sum(),
        "steps": spread(sweep.steps),
    }
    if config["derivative_paths"]:
        numbers["derivatives"][tangent] = derivative_errors(tangent)
for name, space in (("paper_box", paper_box), ("real_materials", real_materials), ("extreme", extreme)):
    paths = draw(space, config["compared_paths"])
    errors = np.abs(radii(*paths) / radii(*paths, **config["converged"]) - 1)
    numbers["against_converged"][name] = spread(errors) | {"over_5_percent": np.mean(errors > 0.05)}

numbers["float32"] = {
    tangent: spread(np.abs(radii(table[:, :4], table[:, 4:7], tangent, precision="float32") / table[:, column] - 1))
    for column, tangent in enumerate(TANGENTS, start=7)
}
numbers["operator"] = {}
for name, pool in config["pools"].items():
    found = {prior: normal_distances(prior, pool) for prior in ("concrete", "rock")}
    numbers["operator"][name] = {
        prior: spread(distances[~np.isnan(distances)])
        | {"without_peak": np.isnan(distances).mean(), "materials_in_domain": len(distances)}
        for prior, distances in (found | {"both": np.vstack(list(found.values()))}).items()
    }

surrogate = gma.load_surrogate()
for name, space in (("paper_box", paper_box), ("real_materials", real_materials)):
    xi = draw(space, config["surrogate_samples"])[0]
    truth, predicted = np.asarray(gma.simulate_envelopes(xi).radius), np.asarray(gma.predict(surrogate, xi).radius)
    excess = predicted / truth - 1
    numbers["shipped"][name] = spread(relmse(predicted, truth)) | {"overstatement": spread(excess.max(axis=1))}

ratio, worst = xi[:, 0] / -xi[:, 1], excess.max(axis=1)
numbers["overstatement_by_ratio"] = {
    f"{low} to {high}": spread(worst[inside]) | {"over_5_percent": np.mean(worst[inside] > 0.05)}
    for low, high in pairwise([0.005, 0.03, 0.1, 0.3, 3, 10, 20])
    if (inside := (ratio >= low) & (ratio < high)).any()
}
figure = plots.new_figure(13, 4.2)
axes = plots.add_axes(figure, 131, "$P_1 / |P_2|$", "$P_4 / |P_2|$")
dots = axes.scatter(ratio, xi[:, 3] / -xi[:, 1], c=100 * worst, s=5, vmin=0, vmax=30)
axes.set(xscale="log", yscale="log")
figure.colorbar(dots, label="Greatest overstatement [%]", extend="max")
axes = plots.add_axes(
    figure, 132, r"Angle from the $\sigma_{11}$ axis [degrees]", "Materials overstated by over 5% [%]"
)
for label, inside in (("$P_1 < |P_2|$", ratio < 1), ("$P_1 > |P_2|$", ratio >= 1)):
    axes.plot(np.arange(144) * 2.5, 100 * np.sum(excess[inside] > 0.05, axis=0) / max(inside.sum(), 1), label=label)
axes.legend()
example = xi[np.argsort(worst)[int(0.95 * len(worst))]]
axes = plots.add_stress_plane(figure, 133)
plots.draw_closed(axes, np.asarray(gma.simulate_envelopes(example, 720).points), label="Simulator")
plots.draw_closed(axes, np.asarray(gma.predict(surrogate, example, 720).points), label="Surrogate", linestyle="--")
axes.set_title("The material at the 95th percentile")
axes.legend()
experiment.save(figure, "overstatement")
experiment.report(numbers)
