"""Finding a pore pressure beside the stresses, asking about it, and taking it off."""

from collections.abc import Sequence

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import Array, Source
from gma_jax.fields.options import NO_PORE_PRESSURE
from gma_jax.fields.stress.arrays import ROUNDING, Stresses, greatest, unit_of, values_at
from gma_jax.fields.stress.choice import Choice
from gma_jax.fields.stress.columns import Column, NoStressError, column_name, find_array
from gma_jax.fields.stress.names import is_head, may_be_pore_pressure, meaning_of
from gma_jax.tables import conversion_factor

ALREADY_EFFECTIVE = Remedy(
    "If the stresses are effective, or it is not a pore pressure", pore_pressure=NO_PORE_PRESSURE
)
_TOTAL_HEAD = "A head may include the elevation, so write the pore pressure or the pressure head."
_WATER_KPA_PER_METRE = 9.81


def pore_pressures(arrays: Sequence[Array]) -> list[Column]:
    """The columns that may hold one."""
    labelled = (
        (Column(index, component), label, array)
        for index, array in enumerate(arrays)
        for component, label in enumerate([array.name] if array.width == 1 else array.components)
    )
    # U is a displacement, and so is u beside v.
    displacements = ("U", "u") if any(array.name == "v" for array in arrays) else ("U",)
    return [
        column
        for column, label, array in labelled
        if may_be_pore_pressure(meaning_of(label, array.unit)) and label not in displacements
    ]


def ask_about_pore_pressure(stresses: Stresses, choice: Choice, source: Source) -> None:
    """Some codes write total stresses beside a pore pressure and others effective ones, and neither says so."""
    arrays, remedies, names = stresses.piece.arrays, [], []
    for column in pore_pressures(arrays):
        array, name = arrays[column.array], column_name(arrays, column)
        if choice.is_effective:
            source.leave_out(repr(name), "the stresses are named as effective ones", expected=True)
        elif column not in choice.columns.values() and greatest(array.values[:, column.component]):
            if array.location is stresses.location and _is_mean_stress(stresses, column):
                continue
            names.append(repr(name))
            if _is_total_head(array):
                continue
            remedies.append(Remedy(f"To take {name!r} off total stresses", pore_pressure=name))
            if (array.values[:, column.component] < 0).any():
                remedies.append(Remedy("If it is negative in compression", pore_pressure=f"-{name}"))
    if names:
        problem = f"{' and '.join(names)} may be a pore pressure, and strength depends on the effective stress."
        problem += "" if remedies else f" {_TOTAL_HEAD}"
        raise InputError(problem, *remedies, ALREADY_EFFECTIVE)


def _is_mean_stress(stresses: Stresses, column: Column) -> bool:
    array = stresses.piece.arrays[column.array]
    if meaning_of(array.name).words not in ("p", "pressure"):
        return False
    values = values_at(stresses.piece, column, stresses.location, stresses.at)
    mean = np.trace(stresses.tensors, axis1=1, axis2=2) / 3
    return min(greatest(values - mean), greatest(values + mean)) <= ROUNDING * greatest(stresses.tensors)


def less_pore_pressure(stresses: Stresses, choice: Choice, wanted: str, source: Source) -> tuple[Stresses, set[Column]]:
    arrays, name = stresses.piece.arrays, wanted.removeprefix("-")
    try:
        column = find_array(arrays, name)
    except NoStressError as error:
        # The piece is not dry if it has a pressure under another name.
        try:
            ask_about_pore_pressure(stresses, choice, source)
        except InputError as question:
            raise InputError(*error.args, *question.args) from None
        source.assume(f"a piece without {name!r} was taken to be dry.")
        return stresses._replace(lacks_pressure=True), set()
    factor = _pressure_factor(arrays[column.array], stresses.unit, source)
    pressure = values_at(stresses.piece, column, stresses.location, stresses.at)
    if (is_dry := np.isnan(pressure)).any():
        count = len(np.unique(stresses.at[is_dry]))
        source.assume(f"{name!r} is not defined at {count:,} {stresses.location}, which were taken to be dry.")
        pressure = np.where(is_dry, 0, pressure)
    for axis in range(3):
        stresses.tensors[:, axis, axis] += (-factor if wanted.startswith("-") else factor) * pressure
    return stresses._replace(reading=f"{stresses.reading}, less the pore pressure {wanted!r}"), {column}


def _pressure_factor(array: Array, target: str | None, source: Source) -> float:
    """From a pore pressure, or a pressure head, to the unit of the stresses."""
    name, meaning, scale = array.name, meaning_of(array.name, array.unit), 1.0
    if _is_total_head(array):
        raise InputError(f"{name!r} is not a pressure. {_TOTAL_HEAD}")
    if is_head(meaning):
        length = meaning.unit.name if meaning.unit else "m"
        source.assume(
            f"{name!r} was taken as a height in {length} of water, which weighs {_WATER_KPA_PER_METRE} kN/m³."
        )
        scale = _WATER_KPA_PER_METRE * ((meaning.unit and meaning.unit.size) or 1)
        if not target:
            remedy = Remedy("To state it", unit=Placeholder("UNIT"))
            raise InputError(f"{name!r} is a height, so the unit of the stresses is needed.", remedy)
    unit = "kPa" if is_head(meaning) else unit_of(array, None)
    if unit and not target:
        remedy = Remedy("If the stresses are in the same unit", unit=unit)
        raise InputError(f"{name!r} is in {unit}, but the unit of the stresses is not stated.", remedy)
    if target and not unit:
        source.assume(f"{name!r} states no unit, and was taken to be in that of the stresses, {target}.")
    if not (factor := conversion_factor(unit, target) if unit and target else 1.0):
        raise InputError(f"{name!r} is in {unit}, which cannot be converted to {target}. Give both in one unit.")
    return scale * factor


def _is_total_head(array: Array) -> bool:
    meaning = meaning_of(array.name, array.unit)
    return is_head(meaning) and "press" not in meaning.words
