"""The simulator against our reading of the paper's scheme, the surrogate against the simulator, and a training step."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import numpy as np
from parts.harness import Experiment, history_of, reference_table, seconds_of, spread
from parts.paper.literal_scheme import ORDER, literal_radii

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("bench", __doc__)
config, devices = experiment.config, jax.local_devices()
xi = np.random.default_rng(config["seed"]).permutation(np.resize(experiment.grid.xi, (config["predictions"], 4)))
PRECISIONS = ("float64", "float32")
table = reference_table()[: config["reference_rows"]]


def at_unit_radius(materials: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """Scaled copies that fail at a radius of 1, so that one Euler step size gives every path the same step count."""
    return np.where(gma.PAPER_LAW.lengths, materials / radius[..., None], materials)


def literal_rung() -> Callable[[], Any]:
    """One envelope on each device. Each path gets the step that takes it to failure just within the count."""
    points = np.pad(gma.simulate_envelopes(xi[: len(devices)]).points, ((0, 0), (0, 0), (0, 1)))
    inputs = [jax.device_put((xi[n], points[n] / (0.98 * config["literal_steps"])), d) for n, d in enumerate(devices)]

    def run(arrays: Any) -> Any:
        return jax.block_until_ready(literal_radii(arrays[0], arrays[1], config["literal_steps"], ORDER))

    return lambda: list(ThreadPoolExecutor(len(devices)).map(run, inputs))


def euler_rung() -> Callable[[], Any]:
    """The same steps on one octant, a 3x3 block and the 73 paths that are not mirror images."""
    materials, angles = xi[: config["euler_envelopes"]], np.radians(np.linspace(45, 225, 73))
    scaled = at_unit_radius(materials[:, None], np.asarray(gma.simulate_envelopes(materials, angles).radius))
    solver = gma.Solver(integrator="euler", order=ORDER, stress_step=1 / config["literal_steps"])
    return partial(
        gma.failure_stress, scaled, np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1), solver=solver
    )


def untuned_rung() -> Callable[[], Any]:
    """Arc length as a plain vmap: each envelope waits for its slowest path."""
    angles = np.radians(np.linspace(45, 225, 73))
    directions = np.stack([np.cos(angles), np.sin(angles), 0 * angles], -1)
    path = partial(gma.failure_stress, solver=gma.Solver(order=ORDER))

    @jax.jit(compiler_options=gma.COMPILER_OPTIONS)
    def run(rows: Any) -> Any:
        return jax.lax.map(lambda row: jax.vmap(path, (None, 0))(row, directions).radius, rows)

    parts = [jax.device_put(part, d) for part, d in zip(np.array_split(many, len(devices)), devices, strict=True)]
    return lambda: list(ThreadPoolExecutor(len(devices)).map(lambda part: run(part).block_until_ready(), parts))


def time_rungs(
    rungs: dict[Any, tuple[Callable[[], Any], float]], count: int = config["rounds"]
) -> dict[Any, np.ndarray]:
    """Seconds an envelope in each round, after a round that compiles."""
    rounds = [[seconds_of(run) / size for run, size in rungs.values()] for _ in range(count + 1)]
    return dict(zip(rungs, np.transpose(rounds[1:]), strict=True))


many, surrogate = xi[: config["envelopes"]], gma.load_surrogate()
times = time_rungs(
    {
        "literal": (literal_rung(), len(devices)),
        "symmetry": (euler_rung(), config["euler_envelopes"]),
        "arc_length": (untuned_rung(), len(many)),
        "tuned": (partial(gma.simulate_envelopes, many), len(many)),
        "float32": (partial(gma.simulate_envelopes, many, solver=gma.Solver(precision="float32")), len(many)),
        "order_35": (partial(gma.simulate_envelopes, many, solver=gma.Solver(order=35)), len(many)),
        "surrogate": (lambda: [gma.predict(surrogate, xi).radius.block_until_ready() for _ in range(10)], 10 * len(xi)),
    }
)
numbers: dict[str, Any] = {
    "order": ORDER,
    "compiler_options": gma.COMPILER_OPTIONS,
    "ms_an_envelope": {name: 1e3 * np.median(seconds) for name, seconds in times.items()},
    "times_the_literal_scheme": {name: np.median(times["literal"] / seconds) for name, seconds in times.items()},
    "tuned_least_and_most": np.quantile(times["literal"] / times["tuned"], [0, 1]),
    "surrogate_times_the_simulator": np.median(times["tuned"] / times["surrogate"]),
}

rocks = (
    gma.Simulation(law="bonded", priors=["rock"], widening=0.5).space(gma.BONDED_LAW).latin_hypercube(config["rocks"])
)
peaks = partial(
    gma.failure_stress, rocks, [-1, 0, 0], "consistent", law="bonded", via=-np.ones((2, 3)), strength="peak"
)
pairs: dict[str, list[Callable[[], Any]]] = {
    "paper": [partial(gma.simulate_envelopes, many, solver=gma.Solver(precision=kind)) for kind in PRECISIONS],
    "bonded": [partial(peaks, solver=gma.Solver(**config["rock_solver"], precision=kind)) for kind in PRECISIONS],
    "surrogate": [partial(gma.predict, surrogate.astype(kind), xi) for kind in PRECISIONS],
}
numbers["float32"] = {
    name: np.median(np.divide(*time_rungs({n: (run, 1) for n, run in enumerate(pair)}, 4 * config["rounds"]).values()))
    for name, pair in pairs.items()
}

materials, directions, truth = at_unit_radius(table[:, :4], table[:, 7]), table[:, 4:7], 1.0
solvers = {f"{n} steps": gma.Solver(integrator="euler", order=ORDER, stress_step=1 / n) for n in config["euler_steps"]}
solvers |= {f"order {order}": gma.Solver(order=order, refinement=finer) for order, finer in config["arc_length"]}
runs: dict[str, tuple[Callable[[], Any], float]] = {}
for name, solver in solvers.items():
    copies = 1 if solver.integrator == "euler" else 16
    run = partial(gma.failure_stress, np.tile(materials, (copies, 1)), np.tile(directions, (copies, 1)), solver=solver)
    runs[name] = (run, copies * len(table) / 73)
numbers["error_against_time"] = points = {
    name: spread(np.abs(np.asarray(runs[name][0]().radius) - truth)) | {"ms": 1e3 * np.median(seconds)}
    for name, seconds in time_rungs(runs).items()
}

figure = plots.new_figure(7.5, 4.8)
axes = plots.add_axes(figure, 111, "Time an envelope [ms]", "Relative error of the radius")
euler, arc = ([point for name, point in points.items() if ("steps" in name) == wanted] for wanted in (True, False))
literal_ms = numbers["ms_an_envelope"]["literal"] * np.array(config["euler_steps"]) / config["literal_steps"]
for label, rows, milliseconds, colour in (
    ("Arc length", arc, [row["ms"] for row in arc], plots.COLOURS[0]),
    ("Euler with symmetry", euler, [row["ms"] for row in euler], plots.COLOURS[2]),
    ("Literal Euler (time scaled by steps)", euler, literal_ms, plots.COLOURS[1]),
):
    axes.loglog(milliseconds, [row["median"] for row in rows], "o-", color=colour, label=label)
    axes.loglog(milliseconds, [row["p99"] for row in rows], "o:", color=colour, markerfacecolor="white")
axes.set_title("Median (solid) and 99th percentile (dotted)")
axes.legend(loc="lower right")
experiment.save(figure, "error_against_time")

numbers["ms_a_training_step"] = {}
for architecture in ("paper", "convex"):
    steps = config["training_steps"]
    training = gma.TrainingConfig(
        architecture=architecture, masking=(0.2, 0.5), max_steps=8 * steps, report_every=steps
    )
    seconds = history_of(gma.train(experiment.grid, training))["seconds"]
    numbers["ms_a_training_step"][architecture] = 1e3 * np.median(np.diff(seconds)) / steps
experiment.report(numbers)
