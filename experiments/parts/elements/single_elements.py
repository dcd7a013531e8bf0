"""One brick in tension, compression, confined compression and a cycle, against the material's own programme."""

from collections.abc import Callable
from typing import Any

import numpy as np

import gma_jax as gma
from parts.elements.meshes import Model, Solution, brick_bar

# The pressure on the sides, and the axial strains that are reached in turn, over fc and fc/E.
LOADS: dict[str, tuple[float, list[float]]] = {
    "tension": (0, [1.5]),
    "compression": (0, [-5]),
    "confined": (0.2, [-15]),
    "cycle": (0, [0.8, -2.5, -1, -4]),
}


def check_elements(
    material: gma.Material, length: float, steps: int, solve: Callable[[str, Model, Any], Solution]
) -> dict[str, Any]:
    """For each load, the strains, the code's stresses and Python's."""
    unit, found = material.fc / material.youngs_modulus, {}
    for name, (share, ends) in LOADS.items():
        pressure, model = share * material.fc, brick_bar([length], length)
        sides = [(np.flatnonzero(model.points[:, axis] == length), axis, -pressure * length**2 / 4) for axis in (1, 2)]
        stages = [gma.Stage(stress=dict.fromkeys(("11", "22", "33"), -pressure), steps=1)]
        stages += [gma.Stage(strain={"11": end * unit}, steps=steps) for end in ends]
        curve = material.run_programme(stages, element_length=length)
        strain, expected = (np.asarray(rows)[1:, 0, 0] for rows in (curve.strain, curve.stress))
        solution = solve(name, model._replace(forces=sides * bool(share)), length * strain)
        stress = solution.force / length**2
        found[name] = {
            "curves": (strain, stress, expected),
            "steps_not_reached": len(strain) - len(stress),
            "error_over_the_peak": np.abs(stress - expected[: len(stress)]).max() / np.abs(expected).max(),
            "iterations_a_step": solution.iterations.mean(),
        }
    return found
