"""The exported Fortran against Python, on random paths from an initial stress."""

from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy.spatial.transform import Rotation

import gma_jax as gma
from parts.elements.fortran import ENGINEERING, EXPLICIT_PAIRS, PAIRS, ExplicitBlock, IntegrationPoint, compile_library


def random_paths(random: np.random.Generator, material: gma.Material, count: int, legs: int, steps: int) -> np.ndarray:
    """(count, legs * steps, 3, 3) Straight legs between random strains, from cracking to far past the peak."""
    size = material.fc / material.youngs_modulus * 10 ** random.uniform(-1, 0.8, (count, 1, 1, 1))
    corners = random.normal(size=(count, legs + 1, 3, 3)) - random.random((count, 1, 1, 1)) * np.eye(3)
    corners = size * (corners + corners.swapaxes(2, 3)) / 2 * (np.arange(legs + 1) > 0)[:, None, None]
    between = np.linspace(corners[:, :-1], corners[:, 1:], steps + 1, axis=2)[:, :, 1:]
    return between.reshape(count, -1, 3, 3)


def random_starts(random: np.random.Generator, material: gma.Material, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Element lengths, and initial stresses that are zero at every other point."""
    stress = 0.05 * random.normal(size=(count, 3, 3)) - 0.3 * np.eye(3)
    stress = material.fc * (stress + stress.swapaxes(1, 2)) / 2 * (np.arange(count) % 2)[:, None, None]
    return random.uniform(5, material.largest_element, count), stress


@jax.jit
def in_python(material: gma.Material, lengths: Any, stresses: Any, paths: Any) -> Any:
    """The stress, the tangent and the state at each step of each path."""

    def step(state: gma.MaterialState, strain: Any) -> tuple[gma.MaterialState, Any]:
        found = material.update(state, strain)
        return found[2], found

    return jax.vmap(lambda length, stress, path: jax.lax.scan(step, material.intact_state(length, stress), path)[1])(
        lengths, stresses, paths
    )


def implicit_errors(
    random: np.random.Generator, material: gma.Material, library: Path, exported: Any, paths: np.ndarray
) -> dict[str, float]:
    """The greatest, of the stress over its path's peak and of the tangent over E. Fortran's axes turn at every step."""
    lengths, starts = random_starts(random, material, len(paths))
    stresses, tangents, _ = jax.device_get(in_python(material, lengths, starts, paths))
    errors = []
    for length, start, *steps in zip(lengths, starts, paths, stresses, tangents, strict=True):
        point = IntegrationPoint(library, exported.state_variables, exported.constants, length, stress=start[PAIRS])
        axes, peak = np.eye(3), np.abs(steps[1]).max()
        for strain, stress, tangent in zip(*steps, strict=True):
            axes = (turn := Rotation.from_rotvec(0.3 * random.normal(size=3)).as_matrix()) @ axes
            found = point.load((axes @ strain @ axes.T)[PAIRS] * ENGINEERING, turn=turn)
            rows = np.einsum("ai,aj->aij", axes[list(PAIRS[0])], axes[list(PAIRS[1])]).reshape(6, 9)
            misses = found[0] - rows @ stress.ravel(), found[1] - rows @ tangent.reshape(9, 9) @ rows.T
            errors.append([np.abs(misses[0]).max() / peak, np.abs(misses[1]).max() / material.youngs_modulus])
    return dict(zip(("stress", "tangent"), np.max(errors, axis=0).tolist(), strict=True))


def explicit_error(
    random: np.random.Generator,
    material: gma.Material,
    library: Path,
    exported: Any,
    paths: np.ndarray,
    precision: type,
) -> float:
    """The greatest, of the stress over its path's peak."""
    lengths, starts = random_starts(random, material, len(paths))
    expected = np.asarray(in_python(material, lengths, starts, paths)[0])[..., *EXPLICIT_PAIRS]
    block = ExplicitBlock(library, exported.state_variables, lengths, precision, exported.constants)
    block.stress[:] = starts[:, *EXPLICIT_PAIRS]
    changes = np.diff(paths, axis=1, prepend=0)[..., *EXPLICIT_PAIRS]
    found = np.stack([block.load(change)[0] for change in changes.swapaxes(0, 1)], axis=1)
    return float(np.max(np.abs(found - expected).max(axis=(1, 2)) / np.abs(expected).max(axis=(1, 2))))


def check_agreement(config: dict[str, Any], folder: Path, materials: dict[str, gma.Material]) -> dict[str, Any]:
    """One source of each interface serves all the materials, through their cards."""
    random, numbers = np.random.default_rng(config["seed"]), {}
    libraries: dict[type | None, Path] = {}
    for name, material in materials.items():
        implicit, explicit = (
            gma.export_material(material, folder / f"{kind}.f", interface=kind, all_constants=True)
            for kind in ("umat", "vumat")
        )
        libraries = libraries or {
            precision: compile_library(folder / ("vumat.f" if precision else "umat.f"), precision=precision)
            for precision in (None, np.float64, np.float32)
        }
        paths = random_paths(random, material, config["paths"], config["legs"], config["steps"])
        fine = random_paths(random, material, config["explicit_paths"], config["legs"], config["explicit_steps"])
        numbers[name] = {
            "umat": implicit_errors(random, material, libraries[None], implicit, paths),
            "vumat": explicit_error(random, material, libraries[np.float64], explicit, paths, np.float64),
            "vumat_in_single_precision": max(
                explicit_error(random, material, libraries[np.float32], explicit, one, np.float32)
                for one in (paths, fine)
            ),
        }
    return numbers
