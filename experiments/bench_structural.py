"""The structural material's speed: its update in JAX and in Fortran, and what it adds to a calibration."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from parts.elements.fortran_timing import time_calls
from parts.harness import Experiment, seconds_of
from parts.strengths.standard_concrete import standard_points

import gma_jax as gma

experiment = Experiment("bench_structural", __doc__)
config = experiment.config
random = np.random.default_rng(config["seed"])


def microseconds(update: Callable[..., Any], state: Any, count: int) -> Callable[[], float]:
    """A timing of one increment at each of a batch of points, which random strains have cracked and crushed."""
    strain = config["history"] * random.normal(size=(count, 3, 3))
    batch, later = jax.jit(jax.vmap(update)), strain + config["increment"] * random.normal(size=strain.shape)
    states = batch(jax.tree.map(lambda leaf: np.broadcast_to(leaf, (count, *leaf.shape)), state), strain)[2]
    batch(states, later)
    return lambda: 1e6 * seconds_of(partial(batch, states, later)) / count


def measured_curve(material: gma.Material, pressure: float) -> gma.MeasuredCurve:
    curve = material.compression_curve(pressure)
    strain = np.linspace(0, 2.5 * curve.strain[curve.stress.argmin()], config["rows"])
    stress, lateral = (np.interp(-strain, -curve.strain, values) for values in curve[1:3])
    return gma.MeasuredCurve(f"{pressure:g}", strain, stress * random.normal(1, 0.005, len(strain)), lateral, pressure)


concrete = gma.concrete("C30/37")
fit = gma.calibrate(concrete.fc * standard_points(), material="concrete", **config["fit"])
xi = fit.physical(concrete.youngs_modulus)[0]
contact_state, material = (
    gma.intact_state(fit.law, fit.solver.order),
    fit.material(youngs_modulus=concrete.youngs_modulus),
)
timings = {
    "structural": {
        count: microseconds(material.update, material.intact_state(50), count) for count in config["batches"]
    },
    "contact": {
        count: microseconds(partial(gma.update_point, xi), contact_state, count) for count in config["contact_batches"]
    },
}
# In turns, so that a slow spell of the machine falls on both.
rounds = [
    {model: {count: timing() for count, timing in own.items()} for model, own in timings.items()}
    for _ in range(config["rounds"])
]
times = {model: {count: min(one[model][count] for one in rounds) for count in own} for model, own in timings.items()}

curves = gma.Curves(tuple(measured_curve(concrete, pressure) for pressure in config["confinements"]), "MPa")
gma.save_fit(gma.calibrate(curves=curves, material="concrete", **config["fit"]), path := experiment.folder / "fit.json")
# A process of its own has the compiled code on disk, but has yet to simulate the surface.
code = "import sys, time, gma_jax as gma; gma.configure(); fit = gma.load_fit(sys.argv[1]); began = time.perf_counter()"
code += "; fit.material(); print(time.perf_counter() - began)"
seconds = float(subprocess.run([sys.executable, "-c", code, os.fspath(path)], capture_output=True, check=True).stdout)

experiment.report(
    {
        "order": fit.solver.order,
        "microseconds_an_update": times,
        "ratio_at_equal_batches": {
            count: times["contact"][count] / time
            for count, time in times["structural"].items()
            if count in times["contact"]
        },
        "ratio_at_each_best_batch": min(times["contact"].values()) / min(times["structural"].values()),
        "seconds_for_the_material": seconds,
        "fortran": time_calls(config["fortran"], experiment.folder, fit, material),
    }
)
