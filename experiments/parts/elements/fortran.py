"""Compiling an exported material with gfortran, and calling it as a finite element code would."""

import ctypes
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

# The rows and columns of a user material's components, in the implicit and the explicit interface.
PAIRS, EXPLICIT_PAIRS = ((0, 1, 2, 0, 0, 1), (0, 1, 2, 1, 2, 2)), ((0, 1, 2, 0, 1, 2), (0, 1, 2, 1, 2, 0))
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])
_ENTRIES = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_NAME = np.full(80, 32, np.uint8)
# Python would take longer to make a call than the material does to answer it.
_REPEATING = """
subroutine repeat(umat, count, changes, states, state)
  external umat
  integer count, states, k
  double precision changes(6, count), state(states), stress(6), strain(6), tangent(6, 6), other(9), same(3, 3)
  character(len=80) name
  same = reshape((/1, 0, 0, 0, 1, 0, 0, 0, 1/), (/3, 3/))
  stress = 0
  strain = 0
  other = 0
  do k = 1, count
    call umat(stress, state, tangent, other(1), other(2), other, other, other, other, other, strain, changes(:, k), &
      other, other, other, other, other, other, name, 3, 3, 6, states, other, 0, other, same, other(3), 0d0, same, &
      same, 1, 1, 1, 1, 1, 1)
    strain = strain + changes(:, k)
  end do
end subroutine
"""


def compile_library(source: Path, *flags: str, precision: type | None = None) -> Path:
    """A shared library beside the source. A VUMAT needs the ``precision`` that Abaqus's own include file would set."""
    library = source.with_name(f"{source.name}{np.dtype(precision).itemsize if precision else ''}.so").absolute()
    if precision:
        (source.parent / "vaba_param.inc").write_text(
            f"      implicit real({np.dtype(precision).itemsize}) (a-h, o-z)\n"
        )
    subprocess.run(["gfortran", "-shared", "-fPIC", *(flags or ["-O2"]), "-o", library, source], check=True)
    return library


def seconds_a_call(library: Path, states: int, paths: np.ndarray) -> float:
    """The mean over paths (n, steps, 6) of increments with engineering shears, each from an intact point."""
    source = library.with_name("repeat.f90")
    if not source.exists():
        source.write_text(_REPEATING)
        compile_library(source)
    repeat, umat = ctypes.CDLL(f"{source}.so").repeat_, ctypes.CDLL(str(library)).umat_
    calls = [_pointers(*_counts(len(path)), path, *_counts(states), np.zeros(states)) for path in paths]
    began = time.perf_counter()
    for arguments in calls:
        repeat(umat, *arguments)
    return (time.perf_counter() - began) / paths[..., 0].size


class IntegrationPoint:
    """One point's stress, strain and state. ``shape`` is the number of direct and of shear components."""

    def __init__(
        self,
        library: Path,
        states: int,
        constants: Sequence[float] = (),
        length: float = 0,
        shape: tuple[int, int] = (3, 3),
        stress: Any = 0,
    ) -> None:
        self._umat, self._shape, self._length = ctypes.CDLL(str(library)).umat_, shape, length
        self._constants, self._turned = np.array(constants, float), np.eye(3)
        self.stress, self.strain, self.state = stress + np.zeros(sum(shape)), np.zeros(sum(shape)), np.zeros(states)
        self.energies = np.zeros(2)
        """Stored and dissipated."""

    def load(self, strain: np.ndarray, keep: bool = True, turn: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """The stress and the tangent at this total strain, with engineering shears, after a solid's rigid ``turn``."""
        size, stress, state, energies = len(strain), self.stress.copy(), self.state.copy(), self.energies.copy()
        tangent, unused, time_share = np.zeros((size, size), order="F"), np.zeros(9), np.ones(1)
        before, turned = self.strain, self._turned
        if turn is not None:
            stress, turned = (turn @ stress[_ENTRIES] @ turn.T)[PAIRS], turn @ turned
            before = (turn @ (before / ENGINEERING)[_ENTRIES] @ turn.T)[PAIRS] * ENGINEERING
        matrices = [np.asfortranarray(one) for one in (np.eye(3) if turn is None else turn, self._turned, turned)]
        arguments = [stress, state, tangent, energies, energies[1:], *[unused] * 5, before, strain - before]
        arguments += [*[unused] * 6, _NAME, *_counts(*self._shape, size, len(state))]
        arguments += [self._constants, *_counts(len(self._constants)), unused, matrices[0], time_share]
        arguments += [np.array([self._length], float), *matrices[1:], *_counts(*[1] * 6)]
        self._umat(*_pointers(*arguments), ctypes.c_size_t(len(_NAME)))
        if time_share[0] < 1:
            raise ArithmeticError("The material asks for a shorter increment.")
        if keep:
            self.stress, self.strain, self.state, self.energies = stress, np.array(strain), state, energies
            self._turned = turned
        return stress, tangent


class ExplicitBlock:
    """Points of these lengths in Abaqus/Explicit, with a density of 1. ``shears`` is 1 for plane elements."""

    def __init__(
        self,
        library: Path,
        states: int,
        lengths: Any,
        precision: type,
        constants: Sequence[float] = (),
        shears: int = 3,
    ) -> None:
        self._vumat, self._constants = ctypes.CDLL(str(library)).vumat_, np.array(constants).astype(np.dtype(precision))
        self._lengths = np.array(lengths).astype(kind := self._constants.dtype)
        self.stress: np.ndarray = np.zeros((len(lengths), 3 + shears), kind, order="F")
        self.state: np.ndarray = np.zeros((len(lengths), states), kind, order="F")
        self.energies: np.ndarray = np.zeros((len(lengths), 2), kind, order="F")
        """The internal and the inelastic one."""

    def load(self, change: np.ndarray, is_first_call: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The stresses, and the increments as the material left them. Shears are tensorial."""
        kind, (count, size) = self.stress.dtype, self.stress.shape
        change, now, unused = (
            np.array(change, kind, order="F"),
            np.array([not is_first_call], kind),
            np.zeros(9 * count),
        )
        stress, state, energies = (np.full_like(one, np.nan) for one in (self.stress, self.state, self.energies))
        arguments = [*_counts(count, 3, size - 3, state.shape[1], 0, len(self._constants), 0), now, now, now, _NAME]
        arguments += [unused, self._lengths, self._constants, np.ones(count, kind), change, *[unused] * 5]
        arguments += [self.stress, self.state, *self.energies.T, *[unused] * 4, stress, state, *energies.T]
        self._vumat(*_pointers(*arguments), ctypes.c_size_t(len(_NAME)))
        if not is_first_call:
            self.stress, self.state, self.energies = stress, state, energies
        return stress, change


def _counts(*counts: int) -> list[np.ndarray]:
    return [np.array([count], np.int32) for count in counts]


def _pointers(*arrays: np.ndarray) -> list[Any]:
    return [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
