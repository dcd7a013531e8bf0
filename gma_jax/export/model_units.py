"""From a material's units to those of a finite element model, which has no units of its own."""

from typing import NamedTuple

from gma_jax.errors import InputError
from gma_jax.structural import Material
from gma_jax.tables import Dimension, Unit, conversion_factor, parse_unit

_MILLIMETRE = 1e-3
_EXAMPLES = {Dimension.STRESS: "Pa, kPa, MPa or psi", Dimension.LENGTH: "mm, m or in"}


class ModelUnits(NamedTuple):
    """A material's number times its factor is the model's."""

    stress: float
    """From the material's unit."""
    length: float
    """From mm."""
    stress_name: str
    length_name: str


def model_units(material: Material, stress_unit: str | None = None, length_unit: str = "mm") -> ModelUnits:
    """The factors to a model's units. Without a ``stress_unit``, stresses keep the material's."""
    length, metres = _known_unit(length_unit, Dimension.LENGTH, "length")
    if stress_unit is None:
        return ModelUnits(1.0, _MILLIMETRE / metres, material.unit or "the material's unit", length.name)
    stress, _ = _known_unit(stress_unit, Dimension.STRESS, "stress")
    if (factor := conversion_factor(material.unit or "", stress.name)) is None:
        cause = f"are in {material.unit!r:.40}, which is not a known unit" if material.unit else "have no unit"
        raise InputError(
            f"The material's stresses {cause}, so they cannot be converted to {stress.name}. Export without a stress "
            "unit, or calibrate again from data that have a unit."
        )
    return ModelUnits(factor, _MILLIMETRE / metres, stress.name, length.name)


def _known_unit(text: str, dimension: Dimension, role: str) -> tuple[Unit, float]:
    """The unit, and its size in newtons and metres."""
    unit = parse_unit(" ".join(text.split())) if isinstance(text, str) else None
    if unit is not None and unit.size and unit.dimension is dimension:
        return unit, unit.size
    cause = f"measures {unit.dimension}" if unit is not None and unit.size else "is not a known unit"
    raise InputError(f"The {role} unit {text!r:.40} {cause}. Give one such as {_EXAMPLES[dimension]}.")
