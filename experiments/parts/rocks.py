"""The laboratories' strengths with their folds and their beams, and the rock prior that is learnt from the first."""

import csv
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import gma_jax as gma
from parts.harness import Experiment

EXPECTED_STRENGTHS = ("ratios", "confined", "strength_mpa")


class Tested(NamedTuple):
    """One material's failure stresses (n, 3), tension positive, and the fold of each."""

    stress: np.ndarray
    folds: np.ndarray


def measured_folder() -> Path:
    """Where the laboratories' files are."""
    return Path(os.environ.get("MEASURED") or "measured")


def read_structure(file: str, test: str | None = None) -> dict[str, np.ndarray]:
    """The numeric columns of a file in ``structures/``, for one of its tests or for all."""
    if not (path := measured_folder() / "structures" / file).exists():
        raise SystemExit(f"{measured_folder()} lacks structures/{file}. Name the folder with MEASURED=...")
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
    if not (rows := [row for row in csv.DictReader(lines) if row.pop("test", None) == test or test is None]):
        raise SystemExit(f"{file} has no test {test}.")
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def read_materials() -> dict[str, Tested]:
    """Every file of ``strengths/``, by name. One whose name starts with ``concrete`` is no rock."""
    files = sorted((measured_folder() / "strengths").glob("*.csv"))
    if len(files) < 4:
        raise SystemExit(f"{measured_folder()} lacks strengths/ with four or more files. Name it with MEASURED=...")
    materials = {}
    for file in files:
        lines = [line for line in file.read_text(encoding="utf-8").splitlines() if not line.startswith("#")]
        folds = [int(row["fold"]) for row in csv.DictReader(lines)]
        materials[file.stem] = Tested(gma.read_points(file).stress, np.array(folds))
    return materials


def scored(experiment: Experiment, materials: dict[str, Tested]) -> dict[str, Tested]:
    """The materials whose predictions are scored."""
    return dict(list(materials.items())[: experiment.config_of("validation")["most_materials"]])


def is_rock(name: str) -> bool:
    """Whether a material goes into the rock prior."""
    return not name.startswith("concrete")


def stored_fit(experiment: Experiment, stress: np.ndarray, **options: Any) -> gma.Fit:
    """A fit, from an earlier run if that had the same tests and options."""
    options = options | experiment.config_of("validation")["fit"]
    inputs = [stress.tolist(), options]
    return gma.Fit(**experiment.stage("fit", inputs, lambda: gma.calibrate(stress, **options).model_dump(), quiet=True))


def starting_prior(name: str, config: dict[str, Any]) -> gma.Prior:
    """The broad distribution in a table of ``priors.toml``."""
    covariance = np.diag(np.square(list(config["spread"].values()))).tolist()
    strengths = {key: config[key] for key in EXPECTED_STRENGTHS if key in config}
    return gma.Prior(name=name, median=config["median"], covariance=covariance, **strengths)


def broad_fits(experiment: Experiment, materials: dict[str, Tested]) -> dict[str, gma.Fit]:
    """Each rock under the broad distribution and without the operator, so that no fit has seen another rock."""
    start = starting_prior("rock", experiment.config_of("priors")["rock"])
    return {
        name: stored_fit(experiment, rock.stress, material=start, method="simulator")
        for name, rock in materials.items()
        if is_rock(name)
    }


def unseen_priors(experiment: Experiment, materials: dict[str, Tested]) -> dict[str, gma.Prior]:
    """For each material, a prior that has not seen it."""
    rocks = broad_fits(experiment, materials)
    return {
        name: gma.pool_prior([fit for other, fit in rocks.items() if other != name], "rock")
        if is_rock(name)
        else gma.load_prior("concrete")
        for name in materials
    }


def fold_fits(experiment: Experiment, tested: Tested, prior: gma.Prior) -> list[tuple[gma.Fit, np.ndarray]]:
    """A fit without each fold, and the tests that it did not see."""
    masks = [tested.folds == fold for fold in np.unique(tested.folds)]
    return [(stored_fit(experiment, tested.stress[~held], material=prior), tested.stress[held]) for held in masks]
