"""One exported element of a layered rock, loaded to its peak at some angles to the bedding.

The load is along the first axis. An angle is that from the load to the bedding's normal, in degrees.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from pathlib import Path

import numpy as np

import gma_jax as gma
from parts.elements.fortran import IntegrationPoint, compile_library
from parts.elements.meshes import Model, brick_bar

# Of fc/E, or in tension of ft/E.
_STEP, _REFINEMENTS, _MOST_STEPS = 0.05, 2, 5000
_ITERATIONS, _HALVINGS = 25, 10


def normal_at(angle_deg: float) -> np.ndarray:
    return np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg)), 0])


def element_peaks(
    material: gma.Material,
    angles_deg: Sequence[float],
    confinement: float | Sequence[float],
    folder: Path,
    *,
    tension: bool = False,
    library: Path | None = None,
) -> np.ndarray:
    """The axial stress at the peak as a positive number, with the shape (angles,) or (confinements, angles).

    The UMAT is exported to ``folder`` and compiled once, unless the ``library`` of any layered material is given.
    """
    peaks = np.zeros((np.size(confinement), len(angles_deg)))
    step = _STEP * (material.ft if tension else -material.fc) / material.youngs_modulus
    length = min(material.specimen_length, material.largest_element)
    for column, angle in enumerate(angles_deg):
        oriented, source = material.oriented(normal_at(angle)), folder / "layered.f"
        exported = gma.export_material(oriented, source, element_length=length, all_constants=True)
        library = library or compile_library(source, "-O0")
        for row, pressure in enumerate(np.ravel(confinement)):
            start = -pressure * np.repeat([1.0, 0], 3)
            point = IntegrationPoint(library, exported.state_variables, exported.constants, stress=start)
            peaks[row, column] = abs(_peak(point, step, 1e-8 * material.fc))
    return peaks.reshape(*np.shape(confinement), -1)


def axial_test(point: IntegrationPoint, step: float, tolerance: float) -> Iterator[IntegrationPoint]:
    """The point after each step of axial strain, while all its other stresses stay as they are."""
    held = point.stress[1:]
    for _ in range(_MOST_STEPS):
        yield (point := _advanced(point, step, held, tolerance, _HALVINGS))
    raise ArithmeticError(f"The test has not ended after {_MOST_STEPS} steps.")


def free_brick(length: float, pressure: float) -> Model:
    """One brick whose ends may move sideways, as a bedding that slides needs them to."""
    model = brick_bar([length], length)
    x, y, z = model.points.T
    held = [(np.flatnonzero(x == 0), 0), (np.flatnonzero((x == 0) & (y == 0)), 1), (np.flatnonzero(z == 0), 2)]
    force = pressure * length**2 / 4
    sides = [(y == 0, 1, force), (y == length, 1, -force), (z == length, 2, -force)]
    return model._replace(held=held, forces=[(np.flatnonzero(on), *load) for on, *load in sides if pressure])  # type: ignore[misc]


def _peak(point: IntegrationPoint, step: float, tolerance: float) -> float:
    """Once the load falls, go back two steps and take shorter ones."""
    for _ in range(_REFINEMENTS + 1):
        earlier = best = point
        for later in axial_test(point, step, tolerance):
            if (later.stress[0] - best.stress[0]) * step < 0:
                break
            earlier, best = best, later
        point, step = earlier, step / 8
    return float(best.stress[0])


def _advanced(
    point: IntegrationPoint, step: float, held: np.ndarray, tolerance: float, halvings: int
) -> IntegrationPoint:
    """By Newton's method from the unloading stiffness, and in two halves if that fails."""
    stiffness = point.load(point.strain, keep=False)[1]
    strain = point.strain + step * np.r_[1, -np.linalg.solve(stiffness[1:, 1:], stiffness[1:, 0])]
    for _ in range(_ITERATIONS):
        try:
            stress, tangent = (after := copy(point)).load(strain)
            if np.abs(stress[1:] - held).max() <= tolerance:
                return after
            strain[1:] -= np.linalg.solve(tangent[1:, 1:], stress[1:] - held)
        except (ArithmeticError, np.linalg.LinAlgError):
            break
    if not halvings:
        raise ArithmeticError(f"The element found no equilibrium past the axial stress {point.stress[0]:g}.")
    for _ in range(2):
        point = _advanced(point, step / 2, held, tolerance, halvings - 1)
    return point
