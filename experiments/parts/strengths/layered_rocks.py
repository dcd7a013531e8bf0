"""The laboratories' triaxial tests on layered rocks, with their angles and folds."""

import csv
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

import gma_jax as gma
from parts.harness import Experiment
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


def layered_fit(
    experiment: Experiment, rock: LayeredRock, prior: gma.Prior, rows: Any = slice(None), **options: Any
) -> gma.Fit:
    """A fit to these rows of a rock's tests."""
    options |= {"effort": experiment.config_of("validation")["fit"].get("effort", 1.0), "material": prior}
    stress, angles = rock.stress[rows], rock.angles_deg[rows]

    def calibrate() -> dict[str, Any]:
        return gma.calibrate(stress, bedding_angle_deg=angles, **options).model_dump()

    return gma.Fit(
        **experiment.stage("layered-fit", [stress.tolist(), angles.tolist(), options], calibrate, quiet=True)
    )


def broad_layered_fits(experiment: Experiment, rocks: dict[str, LayeredRock]) -> dict[str, gma.Fit]:
    """Each rock that shows a weak plane, under a prior that has seen no layered rock."""
    config, rock = experiment.config_of("priors")["bedding"], gma.load_prior("rock")
    start = rock.changed(
        name="layered rock",
        median=rock.median | {f"bedding_{name}": value for name, value in config["median"].items()},
        covariance=block_diag(rock.covariance, np.diag(np.square(list(config["spread"].values())))),
    )
    fits = {name: layered_fit(experiment, one, start) for name, one in rocks.items()}
    return {name: fit for name, fit in fits.items() if fit.prior == start}
