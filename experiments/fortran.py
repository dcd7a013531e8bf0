"""Compiling an exported material with gfortran, and calling it as a finite element code would."""

import ctypes
import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

# The rows and columns of a user material's components.
PAIRS = ((0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2))
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])


def compile_library(source: Path, *flags: str) -> Path:
    """A shared library beside the source."""
    library = source.with_name(source.name + ".so").absolute()
    subprocess.run(["gfortran", "-shared", "-fPIC", *(flags or ["-O2"]), "-o", library, source], check=True)
    return library


class IntegrationPoint:
    """One point's stress, strain and state. ``shape`` is the number of direct and of shear components."""

    def __init__(
        self,
        library: Path,
        states: int,
        constants: Sequence[float] = (),
        length: float = 0,
        shape: tuple[int, int] = (3, 3),
    ) -> None:
        self._umat, self._shape, self._length = ctypes.CDLL(str(library)).umat_, shape, length
        self._constants = np.array(constants, float)
        self.stress, self.strain, self.state = np.zeros(sum(shape)), np.zeros(sum(shape)), np.zeros(states)
        self.energies = np.zeros(2)
        """Stored and dissipated."""

    def load(self, strain: np.ndarray, keep: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """The stress and the tangent at this total strain, with engineering shears."""
        size, stress, state, energies = len(strain), self.stress.copy(), self.state.copy(), self.energies.copy()
        tangent, unused, time_share = np.zeros((size, size), order="F"), np.zeros(9), np.ones(1)
        counts = [np.array([count], np.int32) for count in (*self._shape, size, len(state), len(self._constants), 1)]
        arguments: list[Any] = [
            stress,
            state,
            tangent,
            energies,
            energies[1:],
            *[unused] * 5,
            self.strain,
            strain - self.strain,
        ]
        arguments += [
            *[unused] * 6,
            np.full(80, 32, np.uint8),
            *counts[:4],
            self._constants,
            counts[4],
            unused,
            np.eye(3),
        ]
        arguments += [time_share, np.array([self._length], float), np.eye(3), np.eye(3), *[counts[5]] * 6]
        self._umat(*(ctypes.c_void_p(array.ctypes.data) for array in arguments), ctypes.c_size_t(80))
        if time_share[0] < 1:
            raise ArithmeticError("The material asks for a shorter increment.")
        if keep:
            self.stress, self.strain, self.state, self.energies = stress, np.array(strain), state, energies
        return stress, tangent
