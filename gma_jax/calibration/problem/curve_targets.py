"""Measured curves as a fit sees them: one value for each short stretch of strain on first loading."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from gma_jax.errors import InputError
from gma_jax.laboratory import MeasuredCurve
from gma_jax.micromechanics import (
    CONFINING_STEPS,
    LOADING_STEPS,
    AxialCurves,
    Simulator,
    elastic_constants,
    run_axial_tests,
)

MAX_CURVES = 100
# Rows within one of this many equal stretches of strain count as one, however densely they were logged.
STRETCHES = 60
# The modulus is a secant to this share of the peak load.
_SECANT_SHARE = 0.4
# A curve whose load still grows by this share over the last tenth of its strain has not reached its peak.
_STILL_RISING = 0.02
# A fall of the load is a failure if it gives back less than this share of the strain that elastic unloading would.
_RECOVERED_SHARE = 0.25
# A long tail must leave this many steps for the way up.
_STEPS_TO_PEAK, _MOST_SUBSTEPS = 20, 8


@dataclass(frozen=True, eq=False)
class CurveTarget:
    """One curve. Its rows are those that reach a new strain, so unloading and snap-backs are not among them."""

    curve: MeasuredCurve
    rows: np.ndarray
    stretch: np.ndarray
    """Of each of those rows, counted from 0 without gaps."""

    @classmethod
    def of(cls, curve: MeasuredCurve, up_to_peak: bool) -> Self:
        onward = np.sign(curve.axial_stress[curve.peak] + curve.confinement) * curve.axial_strain
        is_new = onward >= np.maximum.accumulate(np.maximum(onward, 0))
        rows = np.flatnonzero(is_new[: curve.peak + 1] if up_to_peak else is_new)
        if len(np.unique(onward[rows])) < 2:
            raise InputError(
                f"The curve {curve.label!r} has fewer than two different strains on first loading. Leave it out."
            )
        stretch = np.minimum(onward[rows] / onward[rows[-1]] * STRETCHES, STRETCHES - 1).astype(int)
        return cls(curve, rows, np.unique(stretch, return_inverse=True)[1])

    @property
    def peak(self) -> float:
        """The size of the greatest stress, by which errors are measured."""
        return float(max(abs(self.curve.axial_stress[self.curve.peak]), self.curve.confinement))

    @property
    def reach(self) -> float:
        return float(self.curve.axial_strain[self.rows[-1]])

    @property
    def starts_unloaded(self) -> bool:
        """Whether its strains include those of confining, as they do if its stress starts from zero."""
        return bool(abs(self.curve.axial_stress[0]) < self.curve.confinement / 2)

    @property
    def has_peak(self) -> bool:
        """Whether the whole curve, fitted or not, has failed or levelled off. One that was merely unloaded has not."""
        curve, peak = self.curve, self.curve.peak
        strain = np.sign(self.reach) * curve.axial_strain
        lost, recovered = np.abs(curve.axial_stress[peak] - curve.axial_stress[peak + 1 :]), strain[peak] - strain
        if np.any(recovered[peak + 1 :] * self.modulus <= _RECOVERED_SHARE * lost):
            return True
        before = np.interp(0.9 * abs(self.reach), strain[self.rows], curve.axial_stress[self.rows])
        return bool(abs(curve.axial_stress[peak] - before) < _STILL_RISING * self.peak)

    def means(self, values: np.ndarray) -> np.ndarray:
        """For each stretch, of values at ``rows``. NaN is left out."""
        known = ~np.isnan(values)
        counts = np.bincount(self.stretch, known)
        return np.bincount(self.stretch, np.where(known, values, 0)) / np.where(counts, counts, np.nan)

    def misfit(self, strain: np.ndarray, stress: np.ndarray) -> float:
        """The RMS of a model's error in stress, over the peak. Each stretch counts equally."""
        errors = at_strains(strain[None], stress[None], self.curve.axial_strain[self.rows])[0]
        return float(np.sqrt(self.means((errors - self.curve.axial_stress[self.rows]) ** 2).mean()) / self.peak)

    def secant_modulus(self, strain: np.ndarray, stress: np.ndarray) -> float:
        """Of a curve from this test's start, at the load where the measured one has its secant."""
        start = 0 if self.starts_unloaded else -self.curve.confinement
        load = _SECANT_SHARE * abs(self.curve.axial_stress[self.curve.peak] - start)
        return float(load / np.interp(load, np.maximum.accumulate(np.abs(stress - start)), np.abs(strain)))

    @property
    def modulus(self) -> float:
        start = 0 if self.starts_unloaded else -self.curve.confinement
        strain, stress = self.curve.axial_strain[self.rows], self.curve.axial_stress[self.rows]
        return self.secant_modulus(np.r_[0, strain], np.r_[start, stress])


class Sampled(NamedTuple):
    """A curve's means over its stretches."""

    strain: np.ndarray
    stress: np.ndarray
    lateral_strain: np.ndarray
    """NaN where it is unknown, and past the peak, where it is that of a crack and not of the material."""


@dataclass(frozen=True, eq=False)
class CurveTargets:
    """The curves of a calibration."""

    targets: tuple[CurveTarget, ...]
    samples: tuple[Sampled, ...]
    peak_rows: tuple[int | None, ...]
    """Where each one's peak is among the strengths."""

    @classmethod
    def of(cls, targets: list[CurveTarget], peak_rows: list[int | None]) -> Self:
        samples = []
        for target in targets:
            curve, rows = target.curve, target.rows
            lateral = np.where(rows <= curve.peak, curve.lateral_strain[rows], np.nan)
            samples.append(Sampled(*map(target.means, (curve.axial_strain[rows], curve.axial_stress[rows], lateral))))
        return cls(tuple(targets), tuple(samples), tuple(peak_rows))

    def __len__(self) -> int:
        return len(self.targets)

    def take(self, kept: np.ndarray) -> Self | None:
        """Without the curves whose peaks are not among the ``kept`` strengths, which is a mask."""
        chosen = [index for index, row in enumerate(self.peak_rows) if row is None or kept[row]]
        rows = [None if (row := self.peak_rows[index]) is None else int(kept[:row].sum()) for index in chosen]
        return type(self).of([self.targets[index] for index in chosen], rows) if chosen else None

    @property
    def with_lateral(self) -> list[int]:
        """The curves that have lateral strains."""
        return [index for index, sample in enumerate(self.samples) if np.any(np.nan_to_num(sample.lateral_strain))]

    @property
    def error_counts(self) -> tuple[int, int]:
        """How many axial and lateral ``errors`` there are in all."""
        lateral = (np.count_nonzero(~np.isnan(self.samples[index].lateral_strain)) for index in self.with_lateral)
        return sum(len(sample.strain) for sample in self.samples), int(sum(lateral))

    def simulate(
        self, simulator: Simulator, xi: np.ndarray, moduli: np.ndarray, substeps: int = 1
    ) -> list[AxialCurves]:
        """For each test, the curves (m, steps) of materials (m, p), in real strains from that test's own zero."""
        unit = (moduli / elastic_constants(simulator.law, xi)[0])[:, None]
        pressure, ratio, reach = np.array(
            [(t.curve.confinement, t.curve.stress_ratio, t.reach) for t in self.targets]
        ).T
        tail = max(abs(t.reach / (t.curve.axial_strain[t.curve.peak] or t.reach)) for t in self.targets)
        substeps *= min(math.ceil(_STEPS_TO_PEAK * tail / LOADING_STEPS), _MOST_SUBSTEPS)
        found = run_axial_tests(
            simulator.law, simulator.solver.order, xi[:, None], pressure, ratio, unit * reach, substeps
        )
        curves = []
        for index, target in enumerate(self.targets):
            start = 0 if target.starts_unloaded else CONFINING_STEPS
            strain, stress, lateral = (values[:, index, start:] for values in found)
            curves.append(AxialCurves((strain - strain[:, :1]) / unit, stress, (lateral - lateral[:, :1]) / unit))
        return curves

    def errors(self, curves: list[AxialCurves]) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """For each curve, (m, stretches): of stress over the peak, and of lateral strain over the axial one there."""
        axial, lateral = [], []
        for index, (target, sample, curve) in enumerate(zip(self.targets, self.samples, curves, strict=True)):
            axial.append((at_strains(curve.strain, curve.stress, sample.strain) - sample.stress) / target.peak)
            if index in self.with_lateral:
                known = ~np.isnan(sample.lateral_strain)
                model = at_strains(curve.strain, curve.lateral_strain, sample.strain[known])
                lateral.append(
                    (model - sample.lateral_strain[known]) / abs(target.curve.axial_strain[target.curve.peak])
                )
        return axial, lateral


def at_strains(strain: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(m, k): each of the (m, steps) curves' values at the ``wanted`` strains."""
    sign = np.sign(wanted[-1]) or 1
    return np.array([np.interp(sign * wanted, sign * own, row) for own, row in zip(strain, values, strict=True)])
