"""Whether a structural material gives back the strengths and the energy that it was given."""

import warnings
from typing import Any

import numpy as np
from scipy.optimize import brentq

import gma_jax as gma
from gma_jax import plots
from parts.harness import Experiment, spread
from parts.rocks import measured_folder

AXES = ("11", "22", "33")
Indexed = tuple[gma.Material, gma.Fit | gma.Material]


def tested_materials(experiment: Experiment) -> dict[str, Indexed]:
    """Each material, with the owner of the convex surface that it is held to."""
    concrete, config = gma.concrete("C30/37"), experiment.config["surfaces"]
    found: dict[str, Indexed] = {"C30/37": (concrete, concrete)}
    for name in config["rocks"]:
        points = gma.read_points(measured_folder() / "strengths" / f"{name}.csv")
        fit = stored_fit(experiment, [name], points=points, material="rock")
        modulus = config["modulus_over_strength"] * fit.implied["uniaxial"].value
        found[name] = fit.material(youngs_modulus=modulus), fit
    return found


def stored_fit(experiment: Experiment, label: list[Any], **options: Any) -> gma.Fit:
    """A fit, from an earlier run if that had the same label."""
    effort = experiment.config["effort"]
    inputs = [*label, effort, gma.load_prior(options["material"])]
    return gma.Fit(**experiment.stage("fit", inputs, lambda: gma.calibrate(effort=effort, **options).model_dump()))


def laboratory_paths(random: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The confinement over fc, and the direction of the load that follows: six kinds of test in turn."""
    pressure, share = random.random(count) ** 2, random.random(count)
    one, zero = np.ones(count), np.zeros(count)
    kinds = [
        (pressure, [-one, zero, zero]),
        (pressure, [-one, -share, zero]),
        (pressure, [-one, -one, zero]),
        (zero, [-one, -share, zero]),
        (zero, [-share, zero, (1 - share) / 4]),
        (pressure * (share < 0.5), [zero, np.maximum(2 * share - 1, 0), one]),
    ]
    kind, rows = np.arange(count) % len(kinds), np.arange(count)
    return np.array([k[0] for k in kinds])[kind, rows], np.array([k[1] for k in kinds])[kind, :, rows]


def index_of(owner: gma.Fit | gma.Material, stress: np.ndarray) -> np.ndarray:
    """The convex surface is the truth here, also where it spans a dent of the simulator's."""
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(owner.failure_index(stress).value)


def surface_load(owner: gma.Fit | gma.Material, pressure: float, direction: np.ndarray, fc: float) -> float:
    """Where the failure index is 1."""

    def excess(load: float) -> float:
        return float(index_of(owner, np.diag(load * direction - pressure))) - 1

    return float(brentq(excess, 0, 100 * fc, rtol=1e-10))


def check_surfaces(experiment: Experiment, materials: dict[str, Indexed]) -> dict[str, Any]:
    """The greatest load that the driver finds, when it is asked for a third more than the surface allows."""
    random, numbers = np.random.default_rng(experiment.config["seed"]), {}
    for name, (material, owner) in materials.items():
        share, direction = laboratory_paths(random, experiment.config["surfaces"]["paths"])
        pressure = share * material.fc
        expected = np.array([surface_load(owner, *path, material.fc) for path in zip(pressure, direction, strict=True)])
        beyond = dict(zip(AXES, 4 / 3 * expected * direction.T - pressure, strict=True))
        stages = [gma.Stage(stress=dict.fromkeys(AXES, -pressure), steps=5), gma.Stage(stress=beyond, steps=21)]
        added = np.diagonal(material.run_programme(stages).failure_stress, axis1=1, axis2=2) + pressure[:, None]
        numbers[name] = spread(np.abs(np.linalg.norm(added, axis=1) / np.linalg.norm(direction, axis=1) / expected - 1))
    return numbers


def check_grades(experiment: Experiment) -> dict[str, Any]:
    """The greatest relative error of each value that comes back from a test on one element."""
    config, errors = experiment.config["grades"], []
    figure = plots.new_figure(11, 4.5)
    cracking = plots.add_axes(figure, 121, "Elongation of the element [mm]", "Tension [MPa]")
    crushing = plots.add_axes(figure, 122, "Shortening of the element past its peak [mm]", "Compression [MPa]")
    for row, name in enumerate(config["names"]):
        material = gma.concrete(name)
        for length in config["element_lengths"]:
            ft, modulus, energy = material.ft, material.youngs_modulus, material.fracture_energy
            reach = [(3 * ft / modulus, 60), (12 * energy / ft / length, 400)]
            pulled = material.run_programme(
                [gma.Stage(strain={"11": end}, steps=steps) for end, steps in reach], length
            )
            pushed = material.run_programme([gma.Stage(strain={"11": -0.003 - 2 / length}, steps=400)], length)
            strain, stress = np.asarray(pulled.strain)[:, 0, 0], np.asarray(pulled.stress)[:, 0, 0]
            found = [-pushed.failure_stress[0, 0], pulled.failure_stress[0, 0], stress[1] / strain[1]]
            found.append(length * np.trapezoid(stress, strain))
            errors.append(np.abs(np.divide(found, [material.fc, ft, modulus, energy]) - 1))
            style: dict[str, Any] = {
                "color": plots.COLOURS[row],
                "label": name if length == config["element_lengths"][0] else None,
            }
            cracking.plot(length * strain, stress, linewidth=1, **style)
            past = length * (pushed.failure_strain[0, 0] - pushed.strain[:, 0, 0])
            crushing.plot(past, -pushed.stress[:, 0, 0], linewidth=1, **style)
    cracking.set(xlim=(0, 0.25), title="One curve for each element length")
    crushing.set(xlim=(0, 2), title="One curve for each element length")
    cracking.legend()
    experiment.save(figure, "grades")
    try:
        refusal = str(gma.concrete("C30/37").intact_state(element_length=1000))
    except gma.InputError as error:
        refusal = str(error)
    worst = dict(zip(("fc", "ft", "youngs_modulus", "fracture_energy"), np.max(errors, axis=0), strict=True))
    largest = {name: gma.concrete(name).largest_element for name in config["names"]}
    return {"greatest_errors": worst, "largest_element": largest, "refusal": refusal}
