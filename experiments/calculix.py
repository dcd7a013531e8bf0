"""The printed card in CalculiX, built from Debian's source: single elements, and a tunnel under in-situ stress."""

import subprocess
from pathlib import Path
from typing import Any

from parts.elements import tunnel
from parts.elements.calculix_models import linked, solve
from parts.elements.meshes import Model, Solution
from parts.elements.single_elements import LOADS, check_elements
from parts.harness import Experiment

import gma_jax as gma
from gma_jax import plots

experiment = Experiment("calculix", __doc__, "structures")
folder, settings = experiment.folder, experiment.config["elements"]
subprocess.run([Path(__file__).with_name("build_calculix.sh"), folder], check=True)

concrete, source = gma.concrete(settings["grade"]), folder / "concrete.f"
card = gma.export_material(concrete, source, code="calculix", element_length=settings["length"]).card
program, figure = linked(folder, source), plots.new_figure(14, 8)


def one_element(name: str, model: Model, amounts: Any) -> Solution:
    return solve(folder / name, program, model, card, amounts)


numbers = check_elements(concrete, settings["length"], settings["steps"], one_element)
for position, name in enumerate(LOADS, 1):
    strain, stress, expected = numbers[name].pop("curves")
    axes = plots.add_axes(figure, (2, 3, position), "Strain [%]", "Stress [MPa]")
    axes.plot(100 * strain, expected, "k", linewidth=1, label="Python")
    axes.plot(100 * strain, stress, "o", markersize=3, label="CalculiX")
    axes.set_title(f"One element: {name}")
    axes.legend()

# The rock comes to the concrete's program through its card. At first the support bears the whole in-situ stress.
ground, rock = experiment.config["tunnel"], tunnel.rock(experiment)
options: dict[str, Any] = {"code": "calculix", "element_length": ground["element_length"], "all_constants": True}
card, model = gma.export_material(rock, folder / "rock.f", **options).card, tunnel.quarter_ring(ground)
model = model._replace(forces=[(nodes, axis, -force) for nodes, axis, force in model.rising_forces])
found = solve(
    folder / "tunnel", program, model, card, tunnel.released_shares(ground), [-ground["stress"]] * 3 + [0] * 3
)
numbers["tunnel"] = tunnel.compared(
    ground, rock, found.displacements, plots.add_axes(figure, (2, 3, 5), "", ""), "CalculiX"
)
experiment.save(figure, "calculix")
experiment.report(numbers)
