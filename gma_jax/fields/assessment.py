"""How much of a material's strength a stress field uses, and how far tests support that."""

import warnings
from typing import NamedTuple

import numpy as np

from gma_jax.calibration import Fit, RockMass, Strengths, tested_states, untested
from gma_jax.errors import InputError
from gma_jax.fields.field import StressField
from gma_jax.fields.writing import write_field
from gma_jax.files import PathLike
from gma_jax.micromechanics import ContactLaw
from gma_jax.structural import Material
from gma_jax.tables import conversion

# A field whose greatest index is beyond this, either way, is probably in another unit.
_PLAUSIBLE_FACTOR = 300


class Assessment(NamedTuple):
    """Values (n,) for each place of a field. The index is NaN where the stress is."""

    field: StressField
    """With only the worst stress of each place, where steps or integration points gave it several."""
    failure_index: np.ndarray
    untested: np.ndarray
    """Where the stress, raised to failure, is of a kind or a confinement that no test was near."""
    overstated: np.ndarray
    """Where the index may put the strength over 3% above the simulator's."""
    principal: np.ndarray
    """(n, 3) In the fit's unit, with tension positive and the most compressive first."""

    def worst(self, count: int = 10) -> np.ndarray:
        """The rows of the greatest indices, the greatest first."""
        return np.argsort(-self.failure_index, kind="stable")[
            : min(count, np.count_nonzero(~np.isnan(self.failure_index)))
        ]

    def write(self, path: PathLike) -> None:
        """As ``.vtu`` or ``.vtk`` for ParaView, or as ``.csv``."""
        flags = {"untested": self.untested.astype(np.int32), "overstated": self.overstated.astype(np.int32)}
        write_field(path, self.field, {"failure_index": self.failure_index} | flags)


def assess(fit: Fit | Material | RockMass, field: StressField, *, law: ContactLaw | str | None = None) -> Assessment:
    """A fit's failure index over a stress field, and where tests do not support it.

    A place with several stresses, from steps or integration points, gets the greatest of their indices.

    Args:
        fit: A fit, a structural material or a rock mass. No stress state counts as tested for a grade or a mass.
        field: From ``read_stress_field``. One that states no unit is in the fit's.
        law: A user's own law, which another process must give again.
    """
    factor, known = _unit_factor(field.unit, fit.unit), np.isfinite(field.stress).all(axis=(1, 2))
    if not known.any():
        raise InputError("The field has no finite stress. Check that the analysis wrote this step.")
    stress = np.where(known[:, None, None], field.stress, 0.0)
    stress *= factor
    if isinstance(fit, Material):
        index, tested = fit.failure_index(stress), fit.basis.tested
    elif isinstance(fit, RockMass):
        index, tested = fit.failure_index(stress), []
    else:
        index = fit.failure_index(stress, law=law)
        tested = fit.tested or tested_states(Strengths(np.array(fit.stress), fit.loading))
    value, overstated = np.where(known, index.value, np.nan), np.asarray(index.overstated)
    if field.place_numbers is not None:
        rows = _worst_of_each_place(field.place_numbers, value)
        field, stress, value, overstated = field.take(rows), stress[rows], value[rows], overstated[rows]
    if count := np.count_nonzero(np.isnan(value)):
        warnings.warn(f"{count:,} places have no finite stress, and so no index.", stacklevel=2)
    principal = np.linalg.eigvalsh(stress)
    if not 1 / _PLAUSIBLE_FACTOR < (greatest := np.nanmax(value)) < _PLAUSIBLE_FACTOR:
        warnings.warn(f"The greatest index is {greatest:.3g}. Check the field's unit and sign.", stacklevel=2)

    outside = untested(tested, principal / np.fmax(value, 1e-30)[:, None]) & principal.any(axis=1)
    return Assessment(field, value, outside, overstated, principal)


def _unit_factor(unit: str | None, target: str | None) -> float:
    if unit and not target:
        warnings.warn(f"The fit states no unit, so it is taken to be the field's, {unit}.", stacklevel=3)
    return conversion("The field", unit, target) if unit and target else 1.0


def _worst_of_each_place(places: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The rows, in the order of their places. NaN sorts last, so it stands only for a place that has nothing else."""
    order = np.lexsort((-index, places))
    return order[np.diff(places[order], prepend=-1) > 0]
