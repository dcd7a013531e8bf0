"""What every export of a structural material checks first."""

import re

from gma_jax.errors import InputError
from gma_jax.export.model_units import ModelUnits
from gma_jax.micromechanics import rounded_down
from gma_jax.structural import Material, as_number

# In mm. Anything shorter is more likely a length in metres.
_DOUBTFUL_LENGTHS = {"An element": 1.0, "A crushing length": 10.0}


def check_name(name: str) -> None:
    """The limit on a name's length leaves room for the prefix that CalculiX needs."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]{0,69}", name, re.ASCII):
        raise InputError(
            f"{name!r:.40} cannot name a material on a card. Give up to 70 letters, digits, hyphens and underscores, "
            "with a letter first."
        )


def checked_length(material: Material, element_length: float, units: ModelUnits) -> float:
    """An element's length in the model's unit. The messages give lengths in that unit too."""
    length, largest = as_number(element_length, "element_length"), float(material.largest_element) * units.length
    given = f"{length:g} {units.length_name}"
    if length <= 0:
        raise InputError(f"The element's length is {given}. Give a positive length.")
    # The limit itself is allowed, however its conversion was rounded.
    if length > largest * (1 + 1e-12):
        raise InputError(
            f"An element of {given} is too large for this material: its softening would snap back. Use elements of "
            f"at most {rounded_down(largest):g} {units.length_name}."
        )
    return float(length)


def checked_zone(material: Material, crushing_length: float | None, units: ModelUnits) -> float:
    """The length of the crushed zone in the model's unit, or 0 if none is given."""
    if crushing_length is None:
        return 0.0
    length, longest = as_number(crushing_length, "crushing_length"), float(material.longest_crushed_zone) * units.length
    if not 0 < length <= longest:
        raise InputError(
            f"The crushing length is {length:g} {units.length_name}. Give a positive length of at most "
            f"{rounded_down(longest):g} {units.length_name}, since the softening of a longer zone would snap back. "
            "A member with a longer zone is more brittle than any length can make it, so do not rely on its load "
            "past the peak."
        )
    return float(length)


def doubts_about_lengths(element_length: float, crushing_length: float, units: ModelUnits) -> list[str]:
    """Both are in the model's unit, and 0 if they were not given."""
    return [
        f"{name} of {length:g} {units.length_name} is very small for concrete or rock. Check the unit of length."
        for (name, least), length in zip(_DOUBTFUL_LENGTHS.items(), (element_length, crushing_length), strict=True)
        if 0 < length / units.length < least
    ]
