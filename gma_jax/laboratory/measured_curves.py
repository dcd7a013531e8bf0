"""Measured stress-strain curves."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gma_jax.laboratory.kinds import BIAXIAL, TRIAXIAL, agreeing_kinds
from gma_jax.laboratory.points import Points
from gma_jax.laboratory.signs import TENSION_POSITIVE
from gma_jax.tables import Omission

MAX_CURVE_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class MeasuredCurve:
    """One test, in the order of loading. Tension is positive, strains are plain ratios, and each array is (n,)."""

    label: str
    axial_strain: np.ndarray
    axial_stress: np.ndarray
    """The total axial stress, which includes the confinement."""
    lateral_strain: np.ndarray
    """NaN where it was not measured."""
    confinement: float = 0.0
    """The confining pressure, as a positive number."""
    stress_ratio: float = 0.0
    """In a biaxial test, the second stress over the axial one."""
    offset: float = 0.0
    """The seating strain that was taken off."""
    source: str = ""
    lines: tuple[int, ...] = ()

    @property
    def peak(self) -> int:
        """The index of the greatest load."""
        load = self.axial_stress + self.confinement
        # A confined curve may start from zero stress, which is no load.
        return int(np.argmax(load * np.sign(np.median(load))))

    def scaled(self, factor: float) -> Self:
        """In another unit of stress."""
        return replace(self, axial_stress=factor * self.axial_stress, confinement=factor * self.confinement)


@dataclass(frozen=True, eq=False)
class Curves:
    """The curves of one material, with stresses in ``unit``. It has a length, and can be indexed."""

    tests: tuple[MeasuredCurve, ...]
    unit: str | None = None
    reading: str = ""
    """In words, how the columns were taken."""
    sign: str = TENSION_POSITIVE
    """The convention that the file had."""
    left_out: tuple[Omission, ...] = ()
    """Each part of the file that was not used, with the reason."""

    def __len__(self) -> int:
        return len(self.tests)

    def __getitem__(self, index: int) -> MeasuredCurve:
        return self.tests[index]

    def peaks(self) -> Points:
        """The greatest load of each test, as failure points."""
        axial, held, ratio = np.array([(t.axial_stress[t.peak], -t.confinement, t.stress_ratio) for t in self.tests]).T
        stress = np.stack([axial, held + ratio * axial, held], axis=1) + 0.0
        return Points(
            stress,
            self.unit,
            [test.lines[test.peak] if test.lines else 0 for test in self.tests],
            kinds=agreeing_kinds(stress, [BIAXIAL if test.stress_ratio else TRIAXIAL for test in self.tests]),
            labels=[test.label for test in self.tests],
            sources=[test.source for test in self.tests],
            reading=self.reading,
            sign=self.sign,
            left_out=self.left_out,
        )

    def describe(self) -> str:
        """One line on what was read."""
        rows = sum(len(test.axial_strain) for test in self.tests)
        curves = f"{len(self)} curve{'s' * (len(self) != 1)} of {rows:,} rows in {self.unit or 'no stated unit'}"
        return curves + (f" ({self.reading})" if self.reading else "")
