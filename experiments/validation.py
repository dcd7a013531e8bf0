"""Calibration with a material on concrete and rock: predictions, rivals, convergence and repeatability."""

import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from parts.harness import Experiment
from parts.rocks import Tested, fold_fits, read_materials, scored, stored_fit, unseen_priors
from parts.strengths.held_out import compare_searches
from parts.strengths.standard_concrete import check_concrete, predict_peak_strains
from scipy.spatial.transform import Rotation

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("validation", __doc__)
config, materials = experiment.config, read_materials()
COMPONENTS = {"11": (0, 0), "22": (1, 1), "33": (2, 2), "23": (1, 2), "13": (0, 2), "12": (0, 1)}


def random_paths(fit: gma.Fit, count: int, random: np.random.Generator) -> np.ndarray:
    """Corners (count, 2, 3) of laboratory tests: up to the greatest confinement tested, or the uniaxial strength."""
    reach = max(-np.max(fit.stress, axis=1).min(), fit.implied["uniaxial"].value or 0)
    confined = -reach * random.random((count, 1, 1)) ** 2 * np.ones((2, 3))
    extension = np.asarray(fit.failure_stress([-1, -1, 0], confined).stress)
    # A quarter are conventional triaxial tests, and a few fail in extension.
    share = np.maximum(random.uniform(-0.35, 1.05, (count, 1)), 0)
    return np.stack([confined[:, 0], confined[:, 0] + share * np.nan_to_num(extension - confined[:, 0])], axis=1)


def rotated_strength(fit: gma.Fit, corners: np.ndarray, rotation: np.ndarray) -> float:
    """By the driver on full tensors, under stress control."""
    tensors = [rotation @ np.diag(stress) @ rotation.T for stress in corners]
    stages = [gma.Stage(stress={name: tensor[at] for name, at in COMPONENTS.items()}, steps=1) for tensor in tensors]
    return float(np.linalg.norm(fit.run_programme(stages, youngs_modulus=1e5).failure_stress))


def check_convergence(fit: gma.Fit, seed: list[int], turns: int) -> dict[str, float]:
    random = np.random.default_rng(seed)
    via = random_paths(fit, config["random_paths"], random)
    found = fit.failure_stress([-1, 0, 0], via)
    errors = np.abs(found.radius / fit.failure_stress([-1, 0, 0], via, gma.Solver(**config["converged"])).radius - 1)
    # A path on which either rule finds no failure counts as wholly wrong.
    errors = np.nan_to_num(errors, nan=1)
    corners = np.vstack([via[0], np.minimum(found.stress[0], via[0, 1]) * np.array([1.1, 1, 1])])
    with ThreadPoolExecutor() as threads:
        rotations = Rotation.random(turns, rng=random).as_matrix() if turns else []  # SciPy 1.15 cannot draw none.
        strengths = list(threads.map(lambda rotation: rotated_strength(fit, corners, rotation), rotations))
    median, p99 = np.quantile(errors, [0.5, 0.99])
    rotation = np.nan_to_num(np.max(strengths) / np.min(strengths) - 1, nan=1) if turns else 0
    return {"median": median, "p99": p99, "rotation": rotation, "without_failure": int(np.count_nonzero(found.status))}


def study(number: int, name: str, tested: Tested, prior: gma.Prior) -> dict[str, Any]:
    """One material: its fit under each seed, and a fit without each fold."""
    print(time.strftime("%H:%M:%S"), name, file=sys.stderr, flush=True)
    whole = [stored_fit(experiment, tested.stress, material=prior)]
    whole += [stored_fit(experiment, tested.stress, material=prior, seed=seed) for seed in config["other_seeds"]]
    fits = [whole[0], *(fit for fit, _ in fold_fits(experiment, tested, prior))]

    def rivals() -> dict[str, float | None]:
        return {
            c.name: c.cross_validated_misfit for c in gma.compare_criteria(tested.stress, folds=tested.folds.tolist())
        }

    def convergence() -> list[dict[str, float]]:
        return [
            check_convergence(fit, [number, index], config["rotations"] * (not index)) for index, fit in enumerate(fits)
        ]

    experiment.save(plots.plot_fit(whole[0].model_copy(update={"unit": "MPa"})), name)
    checks = experiment.stage("convergence", [[fit.scaled_xi for fit in fits], number, config], convergence, quiet=True)
    return {
        "points": len(tested.stress),
        "misfit": whole[0].misfit,
        "seed_range": np.ptp([fit.misfit for fit in whole]),
        "cross_validated": {"bonded": searches["materials"][name]["held_out"]}
        | experiment.stage("rivals", [array.tolist() for array in tested], rivals, quiet=True),
        "orders": [fit.solver.order for fit in fits],
        "worst": {key: max(check[key] for check in checks) for key in checks[0]},
    }


def summarise(studies: list[dict[str, Any]]) -> dict[str, Any]:
    scores = {
        model: np.array([s["cross_validated"][model] for s in studies], float)
        for model in studies[0]["cross_validated"]
    }
    return {
        "mean_cross_validated": {model: np.nanmean(values) for model, values in scores.items()},
        "no_result": {model: np.isnan(values).sum() for model, values in scores.items() if np.isnan(values).any()},
        "bonded_wins": {
            model: np.sum(scores["bonded"] < values) for model, values in scores.items() if model != "bonded"
        },
        "worst_cross_validated": scores["bonded"].max(),
        "worst_of_any_fit": {key: max(s["worst"][key] for s in studies) for key in studies[0]["worst"]},
        "orders": Counter(order for s in studies for order in s["orders"]),
        "seeds_within_0.2_points": sum(s["seed_range"] <= 0.002 for s in studies),
        "worst_seed_range": max(s["seed_range"] for s in studies),
    }


numbers: dict[str, Any] = {
    "standard_concrete": check_concrete(experiment, materials[config["confined_concrete"]].stress),
    "strain_at_peak": predict_peak_strains(experiment),
}
priors, materials = unseen_priors(experiment, materials), scored(experiment, materials)
# The predictions come first, since they say soonest whether a change is worth the rest.
numbers["searches"] = searches = compare_searches(experiment, materials, priors)
studies = {name: study(number, name, tested, priors[name]) for number, (name, tested) in enumerate(materials.items())}
experiment.report({"materials": studies} | numbers | {"summary": summarise(list(studies.values()))})
