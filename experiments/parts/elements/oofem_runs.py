"""What the structural checks share: one compiled source that serves every material, and analyses that are kept."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

import gma_jax as gma
from parts.elements.meshes import Model, Solution
from parts.elements.oofem_models import compiled, solve
from parts.harness import Experiment


class Runs:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._source = experiment, experiment.folder / "material.f"
        compiled(self.card(gma.concrete("C30/37"), 10))
        self._digest = hashlib.sha256(self._source.read_bytes()).hexdigest()

    def card(self, material: gma.Material, length: float, **options: Any) -> str:
        options |= {"code": "oofem", "element_length": float(length), "all_constants": True}
        return gma.export_material(material, self._source, **options).card

    def solve(self, name: str, model: Model, materials: Sequence[str], amounts: Any, **options: Any) -> Solution:
        source = self._digest * any("abaqususermaterial" in record for record in materials)
        inputs = [source, repr(_plain(model)), materials, np.asarray(amounts).tolist(), options]
        folder = self._experiment.folder / name
        found = self._experiment.stage(name, inputs, lambda: solve(folder, model, materials, amounts, **options))
        return Solution(*map(np.array, found))


def elastic(material: gma.Material) -> str:
    return f"IsoLE 1 d 0 E {material.youngs_modulus} n {material.poissons_ratio} tAlpha 0"


def _plain(value: Any) -> Any:
    return list(map(_plain, value)) if isinstance(value, tuple | list) else np.asarray(value).tolist()
