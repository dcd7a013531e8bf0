"""Timing commands as processes, and the tables that they are timed on."""

import os
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np


def measured(command: Sequence[Any], log_path: Path, environment: Mapping[str, str]) -> dict[str, float]:
    """A command's seconds on the clock and of CPU, and its peak gigabytes."""
    words, began = list(map(str, command)), time.perf_counter()
    with log_path.open("w") as log, subprocess.Popen(words, env=environment, stdout=log, stderr=log) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise SystemExit(f"A command failed. See {log_path}.")
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return {"seconds": time.perf_counter() - began, "CPU seconds": usage.ru_utime + usage.ru_stime, "GB": gigabytes}


def triaxial_table(path: Path, count: int, scatter: float, random: np.random.Generator) -> Path:
    """Hoek and Brown's criterion with scatter, so that the data owe nothing to our law."""
    confinement = 50 * random.random(count) ** 2
    strength = (confinement + 100 * np.sqrt(1 + 0.15 * confinement)) * random.lognormal(0, scatter, count)
    header = "Confining pressure (MPa),Peak axial stress (MPa)"
    np.savetxt(path, np.column_stack([confinement, strength]), "%.4g", ",", header=header, comments="")
    return path
