"""The laboratories' triaxial tests on layered rocks, with their angles and folds."""

import csv
from typing import NamedTuple

import numpy as np

import gma_jax as gma
from parts.rocks import measured_folder


class LayeredRock(NamedTuple):
    """Failure stresses (n, 3) with tension positive, each test's angle to the bedding's normal, and its fold."""

    stress: np.ndarray
    angles_deg: np.ndarray
    folds: np.ndarray


def read_layered_rocks() -> dict[str, LayeredRock]:
    """Every rock of ``layered/rocks.csv``, by name and in the file's order."""
    if not (file := measured_folder() / "layered" / "rocks.csv").exists():
        raise SystemExit(f"{measured_folder()} lacks layered/rocks.csv. Name the folder with MEASURED=...")
    lines = enumerate(file.read_text(encoding="utf-8").splitlines(), start=1)
    kept = {number: line for number, line in lines if line and not line.startswith("#")}
    # By line, so that a row which the reader leaves out cannot shift the folds.
    fold_at = dict(zip(list(kept)[1:], (int(row["fold"]) for row in csv.DictReader(kept.values())), strict=True))
    return {
        name: LayeredRock(points.stress, points.angles_to_normal(), np.array([fold_at[line] for line in points.lines]))
        for name, points in gma.read_points(file, group_by="rock", angle_from="normal").by_group().items()
    }
