"""Calibrating a rock, its failure index, its user material and assessing a field: wall times and memory."""

import json
import os
import shutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from parts.elements.fortran import compile_library, seconds_a_call
from parts.harness import Experiment
from parts.strengths import processes

import gma_jax as gma

experiment = Experiment("bench_materials", __doc__)
config, folder = experiment.config, experiment.folder
random = np.random.default_rng(config["seed"])
GMA, log_path = Path(sys.executable).with_name("gma"), folder / "log.txt"
# The first command finds nothing compiled, and each later one what those before it left, as for a new user.
cache = tempfile.TemporaryDirectory()
environment = os.environ | ({"JAX_COMPILATION_CACHE_DIR": cache.name} if config["cold_start"] else {})


def measured(*command: Any) -> dict[str, float]:
    return processes.measured(command, log_path, environment)


def umat_call(fit: gma.Fit, order: int) -> dict[str, float]:
    """While damage grows."""
    with warnings.catch_warnings(action="ignore"):
        umat = gma.export_umat(fit, folder / f"rock_{order}.f", youngs_modulus=40000, order=order)
    path = np.tile([-8e-3, 2e-3, 1e-3, 1e-3, 5e-4, 2e-3], (1, config["umat_calls"], 1)) / config["umat_calls"]
    library = compile_library(folder / f"rock_{order}.f")
    seconds = min(seconds_a_call(library, umat.state_variables, path) for _ in range(config["umat_rounds"]))
    return {"directions": umat.directions, "microseconds": 1e6 * seconds} | umat.orientation_errors


tables = [
    processes.triaxial_table(folder / f"triaxial_{count}.csv", count, config["scatter"], random)
    for count in config["points"]
]
runs: dict[str, Any] = {"second_run": (tables[0],)} | {
    f"{n}_points": (t,) for n, t in zip(config["points"][1:], tables[1:], strict=True)
}
runs = ({"first_run": (tables[0],)} if config["cold_start"] else {}) | runs
runs |= {"with_folds": (tables[0], "--folds", config["folds"])} if config["folds"] else {}
calibrate = partial(measured, GMA, "calibrate", "--material", "rock", *config["options"])
numbers: dict[str, Any] = {"calibrate": {name: calibrate(*run, "--out", folder / name) for name, run in runs.items()}}

fit_path = folder / "second_run" / "fit.json"
fit, stress = gma.load_fit(fit_path), 10 * random.normal(size=(config["stresses"], 3, 3)) - 20 * np.eye(3)
stress += stress.swapaxes(1, 2)
np.save(folder / "stress.npy", stress)
memory = measured(
    sys.executable, Path(__file__).parent / "parts" / "strengths" / "index_timing.py", fit_path, folder / "stress.npy"
)["GB"]
numbers["failure_indices"] = json.loads(log_path.read_text().splitlines()[-1]) | {"GB": memory}

places, columns = random.random((len(stress), 3)), stress.reshape(-1, 9)[:, [0, 4, 8, 1, 2, 5]]
cells = [("vertex", np.arange(len(stress))[:, None])]
meshio.write(folder / "field.vtu", meshio.Mesh(places, cells, {"stress": stress.reshape(-1, 9)}))
np.savetxt(
    folder / "field.csv", np.hstack([places, columns]), "%.6g", ",", header="x,y,z,S11,S22,S33,S12,S13,S23", comments=""
)
meshio.write(folder / "field.xdmf", meshio.Mesh(places, cells, {"stress": stress.reshape(-1, 9)}))
numbered = np.column_stack([np.arange(len(stress)) + 1, np.ones(len(stress)), columns])
title = " stresses (elem, integ.pnt.,sxx,syy,szz,sxy,sxz,syz) for set EALL and time  0.1000000E+01"
np.savetxt(folder / "field.dat", numbered, "%10d%4d" + "%14.6E" * 6, header=title, comments="")
assess = partial(measured, GMA, "assess", "--sign", "tension-positive", fit_path)
# CalculiX's listing has no coordinates, so its result is a table.
outputs = {"vtu": "index.vtu", "xdmf": "index.vtu", "csv": "index.vtu", "dat": "index.csv"}
numbers["assess"] = {kind: assess(folder / f"field.{kind}", "--out", folder / out) for kind, out in outputs.items()}
if shutil.which("gfortran"):
    numbers["umat"] = {order: umat_call(fit, order) for order in config["umat_orders"]}
cache.cleanup()
experiment.report(numbers)
