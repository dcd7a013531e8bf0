"""How much of a material's strength a stress field uses, and how far tests support that."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from gma_jax.calibration import Fit, RockMass, Strengths, tested_states, untested
from gma_jax.errors import InputError
from gma_jax.fields.bedding import governing_modes, mode_numbers, normals_over
from gma_jax.fields.field import StressField
from gma_jax.fields.writing import write_field
from gma_jax.files import PathLike
from gma_jax.micromechanics import ContactLaw
from gma_jax.structural import Gauges, Material
from gma_jax.tables import conversion

# A field whose greatest index is beyond this, either way, is probably in another unit.
_PLAUSIBLE_FACTOR = 300


class _Items(NamedTuple):
    field: StressField
    """With only the worst stress of each place, where steps or integration points gave it several."""
    failure_index: np.ndarray
    untested: np.ndarray
    """Where the stress, scaled up to failure, has a kind of stress state or a confinement that no test was near."""
    overstated: np.ndarray
    """Where the index may put the strength over 3% above the simulator's."""
    principal: np.ndarray
    """(n, 3) In the fit's unit, with tension positive and the most compressive first."""


class Assessment(_Items):
    """The result of ``assess``, with an entry for each place of a field. The index is NaN where the stress is NaN.

    It unpacks into ``field, failure_index, untested, overstated, principal``. ``governs`` and ``gauges`` are further
    attributes, which are None unless the rock is layered.
    """

    governs: np.ndarray | None = None
    """``"matrix"``, the bedding's ``"sliding"`` or ``"opening"``, or ``"none"`` where there is no stress."""
    gauges: Gauges | None = None
    """The share of its own strength that each of those three uses."""

    def _replace(self, **changes: Any) -> Self:
        own = {name: changes.pop(name) for name in Assessment.__annotations__ if name in changes}
        items = super()._replace(**changes)
        vars(items).update(vars(self) | own)
        return items

    def worst(self, count: int = 10) -> np.ndarray:
        """The rows of the greatest indices, the greatest first."""
        return np.argsort(-self.failure_index, kind="stable")[
            : min(count, np.count_nonzero(~np.isnan(self.failure_index)))
        ]

    def write(self, path: PathLike) -> None:
        """Write the result as ``.vtu`` or ``.vtk`` for ParaView, or as ``.csv``."""
        flags = {"untested": self.untested.astype(np.int32), "overstated": self.overstated.astype(np.int32)}
        values: dict[str, Any] = {"failure_index": self.failure_index} | flags
        if self.governs is not None and self.gauges is not None:
            values["governs"] = self.governs if Path(path).suffix.lower() == ".csv" else mode_numbers(self.governs)
            values |= {f"{name}_gauge": gauge for name, gauge in self.gauges._asdict().items()}
        write_field(path, self.field, values)


def assess(
    fit: Fit | Material | RockMass,
    field: StressField,
    *,
    law: ContactLaw | str | None = None,
    bedding_normal: Any = None,
    dip_deg: Any = None,
    dip_direction_deg: Any = None,
) -> Assessment:
    """Compute the failure index at each place of a stress field, and mark the places that no test supports.

    A place with several stresses, from steps or integration points, gets the greatest of their indices.

    Args:
        fit: A fit, a structural material or a rock mass. For a material from a concrete grade and for a rock mass,
            no stress state counts as tested.
        field: From ``read_stress_field``. If it states no unit, it is taken to be in the fit's unit.
        law: Your own contact law, if the fit used one and was loaded from a file.
        bedding_normal: (3,) or (n, 3) For a layered rock: a vector across its bedding in the field's axes, or one for
            each of the field's stresses. By default, a structural material's own.
        dip_deg: A number or (n,), instead of ``bedding_normal``: the bedding's angle below the horizontal, 0 to 90.
        dip_direction_deg: The direction of the dip, clockwise from north. Then x is east, y north and z up, which
            does not suit a plane model whose y is up.
    """
    factor, known = _unit_factor(field.unit, fit.unit), np.isfinite(field.stress).all(axis=(1, 2))
    if not known.any():
        raise InputError("The field has no finite stress. Check that the analysis wrote this step.")
    stress = np.where(known[:, None, None], field.stress, 0.0)
    stress *= factor
    normals = normals_over(field, fit, bedding_normal, dip_deg, dip_direction_deg)
    oriented: dict[str, Any] = {} if normals is None else {"bedding_normal": normals}
    if isinstance(fit, Material):
        index, tested = fit.failure_index(stress, **oriented), fit.basis.tested
    elif isinstance(fit, RockMass):
        index, tested = fit.failure_index(stress), []
    else:
        index = fit.failure_index(stress, law=law, **oriented)
        tested = fit.tested or tested_states(Strengths(np.array(fit.stress), fit.loading))
    value, overstated = np.where(known, index.value, np.nan), np.asarray(index.overstated)
    if field.place_numbers is not None:
        rows = _worst_of_each_place(field.place_numbers, value)
        field, stress, value, overstated = field.take(rows), stress[rows], value[rows], overstated[rows]
        normals = None if normals is None else normals[rows]
    if count := np.count_nonzero(np.isnan(value)):
        warnings.warn(f"{count:,} places have no finite stress, and so no index.", stacklevel=2)
    principal = np.linalg.eigvalsh(stress)
    if not 1 / _PLAUSIBLE_FACTOR < (greatest := np.nanmax(value)) < _PLAUSIBLE_FACTOR:
        warnings.warn(
            f"The greatest index is {greatest:.3g}, which is implausible. Check the field's unit and sign.",
            stacklevel=2,
        )

    outside = untested(tested, principal / np.fmax(value, 1e-30)[:, None]) & principal.any(axis=1)
    found = Assessment(field, value, outside, overstated, principal)
    return found if normals is None else _with_modes(found, fit, stress, normals)


def _with_modes(found: Assessment, layered: Any, stress: np.ndarray, normals: np.ndarray) -> Assessment:
    gauges = layered.gauges(stress, normals)
    known = gauges._make(np.where(np.isnan(found.failure_index), np.nan, gauge) for gauge in gauges)
    modes = governing_modes(gauges, layered.bedding.sharpness, stress.any(axis=(1, 2)))
    return found._replace(governs=modes, gauges=known)


def _unit_factor(unit: str | None, target: str | None) -> float:
    if unit and not target:
        warnings.warn(f"The fit states no unit, so it is taken to be the field's, {unit}.", stacklevel=3)
    return conversion("The field", unit, target) if unit and target else 1.0


def _worst_of_each_place(places: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The rows, in the order of their places. NaN sorts last, so it stands only for a place that has nothing else."""
    order = np.lexsort((-index, places))
    return order[np.diff(places[order], prepend=-1) > 0]
