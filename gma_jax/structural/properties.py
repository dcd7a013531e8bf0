"""The numbers that define a structural material, and which values they may have."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics import array_module, as_floats, is_traced
from gma_jax.structural.basis import Basis
from gma_jax.structural.mapping.bedding import Bedding
from gma_jax.structural.mapping.deformation import DILATION_WORK, Deformation
from gma_jax.structural.orientation import as_bedding_normal

GREATEST_POISSONS_RATIO = 0.45
# 31 degrees, a usual angle for smooth surfaces of rock.
USUAL_RESIDUAL_FRICTION = 0.6
# Any other number must be positive.
_RANGES = {
    "poissons_ratio": (0, GREATEST_POISSONS_RATIO, "Give a ratio from 0 to 0.45."),
    "residual_friction": (0, 3, "Give a coefficient from 0 to 3, which is the tangent of the angle."),
    "bedding.friction": (0, 1e300, "Give zero or more."),
    "bedding.straightness": (0, 1, "Give a number from 0 to 1."),
    "bedding.sharpness": (1, 1e6, "Give a power from 1 to a million."),
}


@dataclass(frozen=True, eq=False)
class Properties:
    """The fields of a ``Material``."""

    fc: Any
    """The uniaxial compressive strength, as a positive number."""
    ft: Any
    """The uniaxial tensile strength."""
    youngs_modulus: Any
    poissons_ratio: Any
    fracture_energy: Any
    """The energy that a crack dissipates for each unit of its area, in ``unit`` times mm."""
    specimen_length: Any
    """The length in mm of the specimen whose softening in compression ``deformation`` describes."""
    deformation: Deformation = field(repr=False)
    planes: Any = field(repr=False)
    """(k, 3) The planes that bound the convex failure surface, for principal stresses divided by fc."""
    unit: str | None = None
    basis: Basis = field(default_factory=Basis, repr=False)
    """Where each property came from. The pytree leaves it out, so that materials of any origin can share a batch."""
    bedding: Bedding | None = None
    """A layered rock's weak plane, which slides and opens. The numbers above are then those of its matrix."""
    bedding_normal: Any = None
    """(3,) The normal of the bedding, in the model's axes. ``oriented`` sets it, and loading needs it."""
    residual_friction: Any = None
    """The friction coefficient of a bedding plane that has lost its cohesion. None stands for 0.6."""

    @property
    def characteristic_length(self) -> Any:
        """Hillerborg's length, ``E GF / ft^2``, in mm."""
        return self.youngs_modulus * self.fracture_energy / self.ft**2

    @property
    def longest_crushed_zone(self) -> Any:
        """The longest crushed zone, in mm, that does not snap back as it softens."""
        return self.specimen_length * self.deformation.softening_shear / self.deformation.least_softening_shear

    @property
    def largest_element(self) -> Any:
        """The longest element, in mm, that neither cracking nor crushing would make snap back."""
        return array_module(self).minimum(self.characteristic_length, self.longest_crushed_zone)


def residual_friction_of(material: Properties) -> Any:
    """The material's own residual friction, or else the usual value."""
    return USUAL_RESIDUAL_FRICTION if material.residual_friction is None else material.residual_friction


def check_oriented(material: Properties) -> None:
    """Refuse a layered material that does not know how its bedding lies."""
    if material.bedding is not None and material.bedding_normal is None:
        raise InputError(
            "This material is layered, and its bedding has no orientation yet. Give --dip and --dip-direction, or "
            "--bedding-normal; in Python, use material.oriented(...)."
        )


def as_number(value: Any, name: str) -> Any:
    """One finite number, or a traced one."""
    number = as_floats(value, name)
    if number.ndim:
        raise InputError(f"{name} has the shape {number.shape}. Give one number, or use jax.vmap.")
    return number if is_traced(number) else float(number)


def check_numbers(material: Properties) -> None:
    """Refuse values that no material can have. Traced values cannot be checked."""
    if material.bedding is None and (material.bedding_normal is not None or material.residual_friction is not None):
        raise InputError("bedding_normal and residual_friction are for a layered material. Give it a bedding too.")
    if not isinstance(material.bedding, Bedding | None):
        raise InputError(f"The bedding is a {type(material.bedding).__name__}. Give a gma.Bedding.")
    if material.bedding_normal is not None and as_bedding_normal(material.bedding_normal).ndim != 1:
        raise InputError("bedding_normal holds several vectors. Give one, or use jax.vmap.")
    check_values(_values(material))


def check_values(values: dict[str, Any]) -> None:
    """Check some of a material's numbers by name, before the material is made."""
    for name, allowed, remedy in _limits(values):
        if not is_traced(allowed) and not allowed:
            raise InputError(f"{name} is {values[name]:g}. {remedy}")


def has_valid_numbers(material: Properties) -> Array:
    """Whether the numbers are valid, as an array, so that it also works under ``jit``."""
    return jnp.stack([allowed for _, allowed, _ in _limits(_values(material))]).all()


def _values(material: Properties) -> dict[str, Any]:
    names = ("fc", "ft", "youngs_modulus", "poissons_ratio", "fracture_energy", "specimen_length")
    values = {name: getattr(material, name) for name in names} | material.deformation._asdict()
    if material.bedding is not None:
        values |= {f"bedding.{name}": value for name, value in material.bedding._asdict().items()}
        values["residual_friction"] = residual_friction_of(material)
    return values


def _limits(values: dict[str, Any]) -> Iterator[tuple[str, Any, str]]:
    """A number's name, whether it is allowed, and what would be."""
    for name, value in values.items():
        if name in _RANGES:
            least, most, remedy = _RANGES[name]
            yield name, (value >= least) & (value <= most), remedy
        else:
            yield name, (value > 0) & (value < np.inf), "Give a positive number."
    yield "ft", values["ft"] <= values["fc"] / 2, "Give at most half of fc, in the same unit."
    is_stiff = values["youngs_modulus"] >= 5 * values["fc"]
    yield "youngs_modulus", is_stiff, "That is under five times fc. Give it in the unit of fc."
    yield "elastic_limit", values.get("elastic_limit", 0) < 1, "Give a fraction of the strength, below 1."
    is_stable = values.get("dilatancy", 0) <= 3 * DILATION_WORK
    yield "dilatancy", is_stable, "Give at most 2.7, or shear would release energy."
