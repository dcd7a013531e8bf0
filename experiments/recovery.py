"""Does calibration find a known material, do its intervals cover it, and are the tests that it suggests good ones?

With laboratory data in MEASURED, it also compares the searches and counts the held-out tests that are covered.
"""

from functools import partial
from typing import Any

import numpy as np
from parts.harness import Experiment, relmse, spread
from parts.rocks import measured_folder, read_materials, scored, unseen_priors
from parts.strengths.held_out import compare_searches
from parts.strengths.suggestions import compare_designs

import gma_jax as gma

experiment = Experiment("recovery", __doc__)
config, box = experiment.config, experiment.grid.space
numbers = {"suggestions": compare_designs(experiment, experiment.config_of("suggestions"))}
if (measured_folder() / "strengths").is_dir():
    materials = read_materials()
    numbers["measured"] = compare_searches(
        experiment, scored(experiment, materials), unseen_priors(experiment, materials)
    )

xi = box.from_unit(np.random.default_rng([config["seed"], 0]).random((config["targets"], 4)))
envelopes = gma.simulate_envelopes(xi)
targets = gma.Dataset(box, xi, np.asarray(envelopes.angles), np.asarray(envelopes.radius)).masked(seed=config["seed"])


def noise_free(row: int) -> float:
    fit = gma.calibrate(targets.cloud(row), effort=config["effort"])
    return float(relmse(gma.simulate_envelopes(fit.scaled_xi).radius, targets.radius[row]))


def noisy(trial: int) -> dict[str, Any]:
    random, count = np.random.default_rng([config["seed"], 1, trial]), config["noisy_points"]
    truth = box.from_unit(random.random(4))
    points = np.asarray(gma.simulate_envelopes(truth, random.uniform(0, 2 * np.pi, count)).points)
    fit = gma.calibrate(points * (1 + config["noise"] * random.normal(size=(count, 1))), effort=config["effort"])
    return {
        name: bool(low <= value <= high)
        for value, (name, (low, high)) in zip(truth, fit.intervals.items(), strict=True)
    }


def summary(errors: Any) -> dict[str, Any]:
    return spread(errors) | {"within_1e-4": np.count_nonzero(np.asarray(errors) <= 1e-4)}


ours = [experiment.stage("noise_free", [config, row], partial(noise_free, row)) for row in range(len(targets))]
covered = [experiment.stage("noisy", [config, trial], partial(noisy, trial)) for trial in range(config["noisy_trials"])]
found = gma.identify(experiment.grid_surrogate("penalised"), targets, max_iterations=config["paper_iterations"])
# The simulator picks the best of the paper's ten starts, which is generous to it.
papers = relmse(gma.simulate_envelopes(found.xi).radius, targets.radius[:, None]).min(axis=1)
experiment.report(
    numbers
    | {
        "default": summary(ours),
        "paper": summary(papers) | {"starts_converged": np.mean(found.converged)},
        "covered": {name: sum(trial[name] for trial in covered) for name in covered[0]},
        "all_covered_at_once": sum(all(trial.values()) for trial in covered),
    }
)
