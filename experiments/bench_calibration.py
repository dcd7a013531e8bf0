"""A first calibration, a second one and the simulator's throughput, in turns with the last release."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from parts.harness import Experiment
from parts.strengths.processes import measured, triaxial_table

experiment = Experiment("bench_calibration", __doc__)
config, folder, root = experiment.config, experiment.folder, Path(__file__).parent.parent
random, scratch = np.random.default_rng(config["seed"]), tempfile.TemporaryDirectory()
checkouts = {"release": Path(scratch.name) / "release", "now": root}
archive = subprocess.run(["git", "archive", config["release"], "gma_jax"], cwd=root, capture_output=True)
if archive.returncode:
    raise SystemExit(f"This needs a git clone that has the commit {config['release']}.")
with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
    files.extractall(checkouts["release"], filter="data")
# An installed package has its byte code, which is not what is timed here.
subprocess.run(
    [sys.executable, "-m", "compileall", "-q", *(path / "gma_jax" for path in checkouts.values())], check=True
)


def run(name: str, cache: str | None, *arguments: Any) -> dict[str, float]:
    """Python with one checkout's package, and with a compilation cache of this name."""
    environment = os.environ | {"PYTHONPATH": str(checkouts[name])}
    if cache is not None:
        environment["JAX_COMPILATION_CACHE_DIR"] = str(Path(scratch.name) / f"{name}-{cache}")
    return measured([sys.executable, "-P", *arguments], folder / "log.txt", environment)


def calibrate(name: str, cache: str | None, table: Path) -> dict[str, float]:
    command = ("calibrate", table, "--material", "rock", *config["options"], "--out", folder / name)
    found = run(name, cache, "-c", "from gma_jax.cli.main import run; run()", *command)
    return found | {
        "effective draws": json.loads((folder / name / "fit.json").read_text())["posterior"]["effective_size"]
    }


def throughput(name: str, cache: str | None) -> dict[str, float]:
    run(name, cache, root / "experiments" / "parts" / "strengths" / "simulator_timing.py", config["paths"])
    return json.loads((folder / "log.txt").read_text().splitlines()[-1])


def compared(turns: list[dict[str, dict[str, float]]]) -> dict[str, Any]:
    """Each one's medians, and the median, least and greatest ratio within a turn."""
    columns = {
        name: {key: np.array([turn[name][key] for turn in turns]) for key in turns[0][name]} for name in checkouts
    }
    ratios = {key: np.quantile(now / columns["release"][key], [0.5, 0, 1]) for key, now in columns["now"].items()}
    medians = {name: {key: np.median(values) for key, values in own.items()} for name, own in columns.items()}
    return medians | {"now_over_release": ratios}


tables = [
    triaxial_table(folder / f"table_{n}.csv", config["points"], config["scatter"], random)
    for n in range(config["tables"])
]
cold = [{name: calibrate(name, str(n), tables[n]) for name in checkouts} for n in range(config["cold_starts"])]
cache = "0" if cold else None
warm = [{name: calibrate(name, cache, table) for name in checkouts} for table in tables]
numbers = {"cold_cache": compared(cold)} if cold else {}
numbers["second_run"] = compared(warm)
numbers["simulator"] = compared(
    [{name: throughput(name, cache) for name in checkouts} for _ in range(config["rounds"])]
)
scratch.cleanup()
experiment.report(numbers)
