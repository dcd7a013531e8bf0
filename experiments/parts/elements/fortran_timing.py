"""The cost of one call of the structural material's UMAT, beside the contact model's and CDPM2's."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import gma_jax as gma
from parts.elements.fortran import compile_library, seconds_a_call
from parts.elements.measured_beams import cdpm2
from parts.elements.meshes import Model, grid
from parts.elements.oofem_models import compiled, solve
from parts.elements.oofem_runs import elastic

_LENGTH = 50.0


def seconds_in_oofem(folder: Path, record: str, end: np.ndarray, steps: int, count: int) -> float:
    """At one integration point in one step. Every node is driven, so the strain is even and nothing iterates."""
    points, cells, _ = grid(*[np.arange(count + 1)] * 3)
    tensor = (end / [1, 1, 1, 2, 2, 2])[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    model = Model(points, cells, np.zeros(len(cells)), [], None)
    found = solve(folder, model, [record], np.linspace(0, 1, steps + 1)[1:], motion=points @ tensor)
    return float(found.seconds.sum() / steps / cells.size)


def time_calls(config: dict[str, Any], folder: Path, fit: gma.Fit, material: gma.Material) -> dict[str, Any]:
    """In microseconds. CDPM2 can be called only inside OOFEM, so ours is timed there too, less an elastic material."""
    with warnings.catch_warnings(action="ignore"):
        options = {"youngs_modulus": material.youngs_modulus, "order": config["order"]}
        contact = gma.export_umat(fit, folder / "contact.f", **options)
    ours = gma.export_material(material, folder / "structural.f", element_length=_LENGTH)
    models = {"structural": ours.state_variables, "contact": contact.state_variables}
    libraries = {name: compile_library(folder / f"{name}.f") for name in models}
    card = compiled(gma.export_material(material, folder / "oofem.f", code="oofem", element_length=_LENGTH).card)
    records = {"elastic": elastic(material), "structural": card, "cdpm2": cdpm2(material, _LENGTH)}

    numbers = {}
    for path, end in config["paths"].items():
        changes = np.tile(end, (config["repeats"], config["steps"], 1)) / config["steps"]
        # In turns, so that a slow spell of the machine falls on both.
        rounds = [
            [seconds_a_call(libraries[n], states, changes) for n, states in models.items()]
            for _ in range(config["rounds"])
        ]
        structural, contacts = 1e6 * np.min(rounds, axis=0)
        inside = partial(
            seconds_in_oofem, folder / "oofem", end=np.array(end), steps=config["steps"], count=config["bricks"]
        )
        rounds = [list(map(inside, records.values())) for _ in range(config["oofem_rounds"])]
        base, *others = 1e6 * np.min(rounds, axis=0)
        numbers[path] = {"structural": structural, "contact": contacts, "ratio": contacts / structural}
        numbers[path]["a_step_in_oofem"] = dict(zip(list(records)[1:], np.subtract(others, base), strict=True))
    return numbers
