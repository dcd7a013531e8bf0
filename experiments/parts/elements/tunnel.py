"""A circular tunnel in rock under an even in-situ stress, against an integration along one radius."""

from typing import Any

import jax
import numpy as np
from scipy.optimize import brentq

import gma_jax as gma
from parts.elements.meshes import Model, graded, grid
from parts.elements.oofem_runs import Runs
from parts.harness import Experiment


def rock(experiment: Experiment) -> gma.Material:
    """Calibrated to the made-up triaxial tests of the config."""
    tunnel = experiment.config["tunnel"]
    confinement, axial = np.transpose(tunnel["triaxial_tests"])
    points = gma.Points(-np.c_[axial, confinement, confinement], "MPa")
    path = experiment.stage_path("rock", [tunnel["triaxial_tests"], tunnel["modulus"], tunnel["effort"]], ".json")
    if not path.exists():
        fit = gma.calibrate(points, material="rock", effort=tunnel["effort"])
        gma.save_material(fit.material(youngs_modulus=tunnel["modulus"]), path)
    return gma.load_material(path)


def quarter_ring(tunnel: dict[str, Any]) -> Model:
    """One layer of bricks in plane strain. The rising forces take the in-situ stress off the wall."""
    radius, size = tunnel["radius"], tunnel["element_length"]
    radii = np.r_[radius, graded(radius, tunnel["outer_radii"] * radius, size, tunnel["growth"])]
    polar, cells, number = grid(radii, np.linspace(0, np.pi / 2, tunnel["sectors"] + 1), [0, size])
    points = np.c_[polar[:, 0] * np.cos(polar[:, 1]), polar[:, 0] * np.sin(polar[:, 1]), polar[:, 2]]
    held = [(number[:, -1].ravel(), 0), (number[:, 0].ravel(), 1), (number.ravel(), 2)]
    held += [(number[-1, :-1].ravel(), 0), (number[-1, 1:].ravel(), 1)]
    # Each side of the polygon passes a quarter of its force to each of its nodes.
    sides = np.diff(points[number[0, :, 0], :2], axis=0) @ [[0, 1], [-1, 0]] * tunnel["stress"] * size / 4
    nodal = np.pad(sides, ((1, 0), (0, 0))) + np.pad(sides, ((0, 1), (0, 0)))
    forces = [
        (nodes, axis, float(force[axis])) for nodes, force in zip(number[0], nodal, strict=True) for axis in (0, 1)
    ]
    return Model(points, cells, np.zeros(len(cells), int), held, None, rising_forces=forces, watched=number[0, :, 0])


def released_shares(tunnel: dict[str, Any]) -> np.ndarray:
    """Of the in-situ stress. The first step releases nothing, and is the geostatic one."""
    return np.asarray(
        (1 - tunnel["least_support"] / tunnel["stress"]) * (1 - np.linspace(1, 0, tunnel["steps"] + 1) ** 2)
    )


def integrated_curve(tunnel: dict[str, Any], material: gma.Material) -> tuple[np.ndarray, np.ndarray]:
    """The support pressure and the wall's inward displacement, in unbounded rock, with no finite elements or Fortran.

    Every radius goes through the same history, so one point is carried inwards by equilibrium and compatibility.
    """
    step, update = tunnel["logarithmic_step"], jax.jit(material.update)
    state = material.intact_state(tunnel["element_length"], -tunnel["stress"] * np.eye(3))
    # Far away the change is small, and radial stretching equals the shortening of the hoop.
    strain = 1e-2 * tunnel["stress"] / material.youngs_modulus * np.array([1.0, -1])
    stress, _, state = update(state, np.diag([*strain, 0]))
    rows = [(tunnel["stress"], 0.0)]
    while rows[-1][0] > tunnel["least_support"]:

        def inwards(radial: float, strain: np.ndarray = strain) -> np.ndarray:
            return np.diag([radial, (strain[1] - step / 2 * (strain[0] - strain[1] + radial)) / (1 - step / 2), 0])

        def imbalance(radial: float, state: Any = state, before: Any = stress) -> float:
            before, after = np.asarray(before), np.asarray(update(state, inwards(radial))[0])
            differences = before[1, 1] - before[0, 0] + after[1, 1] - after[0, 0]
            return float(after[0, 0] - before[0, 0] + step * differences / 2)

        tensor = inwards(brentq(imbalance, strain[0], 3 * strain[0], rtol=1e-10))
        (stress, _, state), strain = update(state, tensor), np.diag(tensor)[:2]
        rows.append((-float(stress[0, 0]), -strain[1] * tunnel["radius"]))
    pressure, displacement = np.transpose(rows)
    return pressure, displacement


def compared(
    tunnel: dict[str, Any], material: gma.Material, moves: np.ndarray, axes: Any, label: str
) -> dict[str, Any]:
    """``moves`` (steps, nodes, axes) are those of the wall."""
    inward, (pressure, expected) = np.linalg.norm(moves, axis=-1), integrated_curve(tunnel, material)
    support = tunnel["stress"] * (1 - released_shares(tunnel))[: len(moves)]
    errors = inward[1:] / np.interp(-support[1:], -pressure, expected)[:, None] - 1
    elastic = (tunnel["stress"] - pressure) * tunnel["radius"] * (1 + material.poissons_ratio) / material.youngs_modulus
    axes.plot(expected, pressure, "k", linewidth=1, label="Integration along a radius")
    axes.plot(elastic, pressure, "k:", linewidth=1, label="Elastic")
    axes.plot(inward.mean(axis=1), support, "o", markersize=4, label=label)
    axes.set(title="Tunnel", xlabel="Inward displacement [mm]", ylabel="Support pressure [MPa]", ylim=(0, None))
    axes.legend()
    return {
        "geostatic_displacement": inward[0].max(),
        "last_support": support[-1],
        "last_displacement": inward[-1].mean(),
        "last_over_elastic": inward[-1].mean() / np.interp(-support[-1], -pressure, elastic),
        "greatest_error": np.abs(errors).max(),
    }


def check_tunnel(experiment: Experiment, runs: Runs, axes: Any) -> dict[str, Any]:
    tunnel, material = experiment.config["tunnel"], rock(experiment)
    record = runs.card(material, tunnel["element_length"]) + " initialstress 6" + f" {-tunnel['stress']}" * 3 + " 0" * 3
    found = runs.solve("tunnel", quarter_ring(tunnel), [record], released_shares(tunnel), tolerance=1e-5)
    numbers = compared(tunnel, material, found.displacements, axes, "OOFEM")
    return numbers | {"fc": material.fc, "iterations": found.iterations.sum(), "seconds": found.seconds.sum()}
