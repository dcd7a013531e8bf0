"""Layered rock and rock masses: predictions against the rivals, intervals, the exported element, and closed forms."""

import shutil
import sys
import time
from functools import partial
from typing import Any

import numpy as np
from parts.elements.layered_element import element_peaks, normal_at
from parts.harness import Experiment, seconds_of
from parts.strengths.held_out import LEVELS, covered
from parts.strengths.kirsch import compare_slip_zones
from parts.strengths.layered_rocks import LayeredRock, broad_layered_fits, layered_fit, read_layered_rocks
from parts.strengths.rock_mass_example import rock_mass_example

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("layered", __doc__)
config, rocks = experiment.config, read_layered_rocks()
broad = broad_layered_fits(experiment, rocks)


def rms(residuals: Any) -> float:
    """A path that does not fail counts as wholly wrong."""
    return float(np.sqrt(np.mean(np.nan_to_num(np.array(residuals, float), nan=1) ** 2)))


def normals(angles_deg: np.ndarray) -> np.ndarray:
    return np.array([normal_at(angle) for angle in angles_deg])


def study(name: str, rock: LayeredRock) -> dict[str, Any]:
    """Under a prior from the other rocks: by the file's folds, and with each angle left out."""
    prior = gma.pool_prior([fit for other, fit in broad.items() if other != name], "layered rock")
    residuals, counts = np.zeros(len(rock.stress)), np.zeros(len(LEVELS), int)
    for held in (rock.folds == fold for fold in np.unique(rock.folds)):
        fit, stress, angles = layered_fit(experiment, rock, prior, ~held), rock.stress[held], rock.angles_deg[held]
        residuals[held] = fit.residuals_on(stress, bedding_angle_deg=angles)
        counts += list(covered(fit, stress, bedding_normal=normals(angles)).values())
    rivals = gma.compare_criteria(rock.stress, bedding_angle_deg=rock.angles_deg, folds=rock.folds.tolist())
    whole = layered_fit(experiment, rock, prior, folds=np.unique(rock.angles_deg, return_inverse=True)[1].tolist())
    is_inclined = (rock.angles_deg > 0) & (rock.angles_deg < 90)
    experiment.save(plots.plot_fit(whole.model_copy(update={"unit": "MPa"})), name)
    print(time.strftime("%H:%M:%S"), name, f"{rms(residuals):.1%}", file=sys.stderr, flush=True)
    return {
        "tests": len(residuals),
        "misfit": whole.misfit,
        "held_out": {"gma": rms(residuals)} | {rival.name: rival.cross_validated_misfit for rival in rivals},
        "inclined_angle_left_out": rms(np.array(whole.cross_validated_residuals)[is_inclined]),
        "covered": counts,
        "effective_draws": whole.posterior_sample().effective_size,
        "simulator_error": whole.layering and whole.layering.simulator_error,
    }


def check_element(fit: gma.Fit, material: gma.Material) -> dict[str, Any]:
    """The exported element's peak over the fit's strength, less 1, at each angle."""
    angles, errors = config["element_angles"], {}
    for pressure in config["element_confinements"]:
        strength = -fit.failure_stress([-1, 0, 0], [[-pressure] * 3], bedding_normal=normals(angles)).stress[:, 0]
        errors[f"{pressure:g} MPa"] = (
            np.abs(element_peaks(material, angles, pressure, experiment.folder)) / strength - 1
        )
    return errors


def compare_times(fit: gma.Fit) -> dict[str, Any]:
    """In turns, on made-up tests: of this rock, and of it at one angle. The first turn compiles."""
    random, ratios = np.random.default_rng(config["seed"]), []
    pressure, angles = (axis.ravel() for axis in np.meshgrid(config["timed_confinements"], config["timed_angles"]))
    options: dict[str, Any] = {"effort": experiment.config_of("validation")["fit"].get("effort", 1.0)}

    def tests(pressure: np.ndarray, angles: np.ndarray) -> np.ndarray:
        via = -pressure[:, None, None] * np.ones((1, 3))
        stress = np.array(fit.failure_stress([-1, 0, 0], via, bedding_normal=normals(angles)).stress)
        return stress * np.column_stack(
            [random.lognormal(0, config["scatter"], len(stress)), np.ones((len(stress), 2))]
        )

    for _ in range(config["timed_turns"] + 1):
        layered, isotropic = tests(pressure, angles), tests(pressure, 0 * angles)
        calls = [
            partial(gma.calibrate, layered, material="layered-rock", bedding_angle_deg=angles, **options),
            partial(gma.calibrate, isotropic, material="rock", **options),
        ]
        ratios.append(list(map(seconds_of, calls)))
    seconds = np.array(ratios[1:])
    return {"tests": len(angles), "median_seconds": np.median(seconds, axis=0), "ratios": seconds[:, 0] / seconds[:, 1]}


scored = dict(list(rocks.items())[: experiment.config_of("validation")["most_materials"]])
rows = {name: study(name, rock) for name, rock in scored.items()}
column = {key: [row[key] for row in rows.values()] for key in next(iter(rows.values()))}
held_out = {model: np.array([one.get(model) for one in column["held_out"]], float) for model in column["held_out"][0]}
example = broad.get(config["example"]) or next(iter(broad.values()))
material = example.material(youngs_modulus=config["modulus_ratio"] * np.abs(example.stress).max())
numbers = {
    "rocks": rows,
    "mean_held_out": {model: np.nanmean(values) for model, values in held_out.items()},
    "wins": {model: np.sum(held_out["gma"] < values) for model, values in held_out.items() if model != "gma"},
    "mean_inclined_angle_left_out": np.mean(column["inclined_angle_left_out"]),
    "coverage": dict(zip(map(str, LEVELS), np.sum(column["covered"], axis=0) / sum(column["tests"]), strict=True)),
    "kirsch": compare_slip_zones(material)._asdict(),
    "rock_mass": rock_mass_example(),
    "element": check_element(example, material) if shutil.which("gfortran") else None,
    "layered_over_isotropic": compare_times(example) if config["timed_turns"] else None,
}
experiment.report(numbers)
