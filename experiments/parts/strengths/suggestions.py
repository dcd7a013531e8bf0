"""On simulated rocks: do suggested tests narrow the surface more than evenly spaced confinements?"""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

import gma_jax as gma
from parts.harness import Experiment
from parts.strengths.drawn_materials import drawn_surfaces

AXIAL = np.array([-1.0, 0, 0])


def confined(levels: Any) -> np.ndarray:
    return -np.reshape(levels, (-1, 1, 1)) * np.ones((2, 3))


def trial(config: dict[str, Any], xi: np.ndarray, number: int) -> dict[str, Any]:
    """One rock, first tested under slight confinement. Every design meets the same scatter."""
    solver = gma.Solver(order=65, refinement=2)
    truth = partial(gma.failure_stress, xi, tangent="consistent", law="bonded", solver=solver, strength="peak")
    uniaxial = float(truth(AXIAL, via=confined(0)[0]).radius)
    limit, count, first = config["max_confinement"] * uniaxial, config["tests"], config["first_confinements"]
    scatter = np.random.default_rng([config["seed"], number]).lognormal(0, config["scatter"], len(first) + count)

    def fitted(direction: np.ndarray, via: np.ndarray) -> gma.Fit:
        stress = np.asarray(truth(direction, via=via).stress)
        stress = np.where(direction == 0, via[:, -1], stress * scatter[: len(stress), None])
        return gma.calibrate(
            stress[np.isfinite(stress).all(axis=1)], material="rock", order=solver.order, effort=config["effort"]
        )

    paths = list(product(limit * np.linspace(0, 1, 6) ** 2, [(-1, 0, 0), (-1, -0.3, 0), (-1, -1, 0)]))
    levels, ways = zip(*paths, (0, (0, 0, 1)), (0, (-3, 0, 1)), (0, (-1, 0, 0.05)), strict=True)
    true = np.asarray(truth(ways, via=confined(levels)).radius)

    def scored(fit: gma.Fit) -> dict[str, float]:
        ends = fit.strength_interval(ways, confined(levels), of_specimens=False)
        best, lower, upper = (np.linalg.norm(end, axis=1) for end in ends)
        return {
            "error": float(np.sqrt(np.nanmean(np.log(best / true) ** 2))),
            "width": float(np.sqrt(np.nanmean(np.log(upper / lower) ** 2))),
            "covered": float(np.mean((lower <= true) & ~(upper < true))),
        }

    start = np.tile(AXIAL, (len(first), 1)), confined(uniaxial * np.array(first))
    fit = fitted(*start)
    designs = {"evenly_spaced": (np.tile(AXIAL, (count, 1)), confined(np.linspace(0, limit, count + 1)[1:]))}
    for name, kinds in config["rigs"].items():
        tests = gma.suggest_tests(fit, count, max_confinement=limit, kinds=kinds).tests
        designs[name] = np.array([test.direction for test in tests]), np.array([test.via for test in tests])
    later = {name: fitted(*map(np.concatenate, zip(start, design, strict=True))) for name, design in designs.items()}
    return {name: scored(one) for name, one in ({"before": fit} | later).items()}


def compare_designs(experiment: Experiment, config: dict[str, Any]) -> dict[str, Any]:
    """Means over the rocks, and each design's paired difference from even spacing with its standard error."""
    draws = {"latin_hypercube": config["rocks"], "pool": config["pool"], "seed": config["seed"]}
    rocks = drawn_surfaces(experiment, "rock", **draws, angles=1, solver={"order": 65, "refinement": 2}).xi
    trials = [experiment.stage("design", [config, n], partial(trial, config, xi, n)) for n, xi in enumerate(rocks)]

    def summary(name: str, key: str) -> dict[str, Any]:
        own, even = (np.array([one[design][key] for one in trials]) for design in (name, "evenly_spaced"))
        return {
            "mean": own.mean(),
            "less_even": (own - even).mean(),
            "standard_error": (own - even).std() / len(own) ** 0.5,
        }

    return {name: {key: summary(name, key) for key in scores} for name, scores in trials[0].items()}
