"""A material's uniaxial curves in one element, as the tables of concrete damaged plasticity.

Stresses and strains are magnitudes here. Abaqus turns each row into a plastic strain, and interpolates stress and
damage in that. So it must start at zero and rise.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError
from gma_jax.structural import Material, tension_test

# Abaqus's manual advises against damage over 0.99, and a crack there keeps a hundredth of its strength in any case.
_MOST_DAMAGE, _LEAST_STRESS = 0.989, 0.01001
# What dropping rows may change: the stress, as a share of the peak, and the unloading modulus, as a share of itself.
_STRESS_TOLERANCE, _MODULUS_TOLERANCE = 0.004, 0.015
_BETWEEN_ROWS = np.linspace(0, 1, 33)
# Much finer than a specimen's curve, since the fall in the largest element can be almost vertical.
_PROGRESS = np.r_[np.linspace(0, 1, 401) ** 2, 1 + np.sinh(np.linspace(0, 9, 9001)[1:]) / 10]
# In units of Young's modulus. A vertical fall would turn into a snap-back by rounding.
_STEEPEST_FALL = 2e4


class Table(NamedTuple):
    """The rows of a hardening or stiffening table and of its damage table, which share their strains."""

    stress: np.ndarray
    inelastic_strain: np.ndarray
    """The strain less the stress over the intact modulus. In tension, Abaqus calls it the cracking strain."""
    damage: np.ndarray
    modulus: float

    @property
    def strain(self) -> np.ndarray:
        return self.inelastic_strain + self.stress / self.modulus

    @property
    def plastic_strain(self) -> np.ndarray:
        return self.inelastic_strain - self.damage / (1 - self.damage) * self.stress / self.modulus

    @property
    def area(self) -> float:
        return float(np.diff(self.inelastic_strain) @ (self.stress[1:] + self.stress[:-1]) / 2)

    def at(self, plastic_strain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The stress and the damage, as Abaqus reads them."""
        known = self.plastic_strain
        return np.interp(plastic_strain, known, self.stress), np.interp(plastic_strain, known, self.damage)

    def rows(self, chosen: list[int] | slice) -> "Table":
        return Table(self.stress[chosen], self.inelastic_strain[chosen], self.damage[chosen], self.modulus)


def printed(value: float) -> str:
    """Far under Abaqus's 20 characters, yet exact enough for the difference that gives the plastic strain."""
    return f"{value:.8g}"


def compression_table(material: Material, element_length: float) -> Table:
    """From first yield. The damage gives the material's own unloading modulus, and so its own permanent strain."""
    laws, fc, modulus = material.deformation, float(material.fc), float(material.youngs_modulus)
    softening = laws.softening_shear * material.specimen_length / element_length
    shear = np.minimum(_PROGRESS, 1) * laws.peak_shear + np.maximum(_PROGRESS - 1, 0) * softening
    share, compliance = laws.share(_PROGRESS, 0.0), 1 + laws.added_compliance(shear, 0.0)
    strain = compliance * share + shear - laws.volume(shear, 0.0) / 3
    least_gain = (np.maximum.accumulate(share) - share) / _STEEPEST_FALL
    strain = np.maximum.accumulate(strain - least_gain) + least_gain
    damage = np.minimum(1 - 1 / compliance, _MOST_DAMAGE)
    return _thinned(_cut_off(_table(strain * fc / modulus, share * fc, damage, modulus)))


def tension_table(material: Material, element_length: float) -> Table:
    """From the peak, with the fracture energy over the element's length as its area.

    The damage is the share of the strength that is lost, which keeps the effective strength at ft. The material's own
    secant would raise that many times over. Abaqus applies only a part of the tensile damage beside compression, so a
    cracked point would then harden in shear.
    """
    strain, stress = (values[1:] for values in tension_test(replace(material, specimen_length=element_length)))
    damage = np.minimum(1 - stress / stress[0], _MOST_DAMAGE)
    table = _thinned(_cut_off(_table(strain, stress, damage, float(material.youngs_modulus))))
    # The chords add a little energy, and the missing tail takes a little.
    stretch = float(material.fracture_energy) / element_length / table.area
    return table._replace(inelastic_strain=stretch * table.inelastic_strain)


def as_printed(table: Table, stress_factor: float) -> Table:
    """In the model's unit and with the card's digits, which are what Abaqus applies its rules to."""
    rounded = np.vectorize(lambda value: float(printed(value)))
    columns = stress_factor * table.stress, table.inelastic_strain, table.damage
    stress, strain, damage = map(rounded, columns)
    table = Table(stress, strain, damage, float(printed(stress_factor * table.modulus)))
    if not (np.all(np.diff([table.plastic_strain, strain]) > 0) and np.all(np.diff(damage) >= 0)):
        raise InputError(
            "In an element of this length, the material's plastic or inelastic strain would not rise down the table, "
            "which concrete damaged plasticity requires. Check the element length and its unit. If they are right, "
            "export a user material with --umat or --vumat."
        )
    return table


def _table(strain: np.ndarray, stress: np.ndarray, damage: np.ndarray, modulus: float) -> Table:
    """The first row is elastic, and Abaqus wants exact zeros there."""
    return Table(stress, np.r_[0, (strain - stress / modulus)[1:]], np.r_[0, damage[1:]], modulus)


def _cut_off(curve: Table) -> Table:
    """Up to where it has softened to the least stress, which Abaqus then holds."""
    least = _LEAST_STRESS * curve.stress.max()
    last = np.flatnonzero(curve.stress > least)[-1]
    share = (curve.stress[last] - least) / (curve.stress[last] - curve.stress[last + 1])
    places, known = np.r_[: last + 1, last + share], np.arange(len(curve.stress))
    stress, strain, damage = (np.interp(places, known, column) for column in curve[:3])
    return Table(stress, strain, damage, curve.modulus)


def _thinned(curve: Table) -> Table:
    """Each row is as far from the one before as the tolerances allow, and the peak is a row."""
    kept = [0]
    for end in (int(curve.stress.argmax()), len(curve.stress) - 1):
        while (first := kept[-1]) < end:
            beyond = range(first + 2, end + 1)
            kept.append(first + 1 + bisect_left(beyond, True, key=partial(_is_too_far, curve, first)))
    return curve.rows(kept)


def _is_too_far(curve: Table, first: int, last: int) -> bool:
    """Whether two rows miss the curve between them, either as Abaqus reads them or as a straight line."""
    part, ends = curve.rows(slice(first, last + 1)), curve.rows([first, last])
    plastic = np.interp(_BETWEEN_ROWS, (0, 1), ends.plastic_strain)
    stress, damage = ends.at(plastic)
    strain = plastic + stress / ((1 - damage) * curve.modulus)
    as_read = stress - np.interp(strain, part.strain, part.stress)
    as_a_line = np.interp(part.strain, ends.strain, ends.stress) - part.stress
    stress_error = np.abs(np.r_[as_read, as_a_line]).max() / curve.stress.max()
    modulus_error = np.abs((1 - damage) / np.interp(strain, part.strain, 1 - part.damage) - 1).max()
    return bool(stress_error > _STRESS_TOLERANCE or modulus_error > _MODULUS_TOLERANCE)
