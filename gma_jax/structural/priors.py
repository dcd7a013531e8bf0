"""What is assumed of a concrete or a rock until its own tests say otherwise."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from gma_jax.structural.basis import Source
from gma_jax.structural.grades import PLAUSIBLE_STRENGTHS, SPECIMEN_LENGTH, code_values, standard_deformation
from gma_jax.structural.mapping.deformation import Deformation

# A hard rock in round numbers: it leaves its straight line at half the peak, reaches that at 1.15 times the elastic
# strain, and falls steeply. It dilates at about its friction angle, and its residual friction is about 43 degrees.
_ROCK = Deformation(
    elastic_limit=0.5,
    elastic_limit_decay=0.5,
    peak_shear=0.2,
    peak_shear_gain=4.0,
    softening_shear=2.5,
    softening_gain=3.0,
    residual_confinement=0.4,
    stiffness_loss=0.15,
    compaction=1.0,
    dilatancy=2.0,
    dilatancy_confinement=0.2,
    strut_strain=1.15,
)
_C30 = 38.0


class StructuralPrior(NamedTuple):
    """The middle of a prior."""

    name: str
    values: dict[str, tuple[float, Source]]
    deformation: Callable[[float], Deformation]
    """For the material's fc/E."""
    characteristic_length: float
    """In mm. It gives the fracture energy, where ``values`` has none."""


def rock_prior() -> StructuralPrior:
    name = "Typical rock"
    values = {"poissons_ratio": (0.25, Source(standing="assumed", note=name)), "specimen_length": _specimen(100.0)}
    return StructuralPrior(name, values, lambda _: _ROCK, 150.0)


def concrete_prior(fc: float, pascals: float | None) -> StructuralPrior:
    """Design codes need the strength in MPa. Without a unit that gives a plausible one, it is shaped like C30/37."""
    unit = (pascals or 0) / 1e6
    has_code = PLAUSIBLE_STRENGTHS[0] <= fc * unit <= PLAUSIBLE_STRENGTHS[1]
    mean = fc * unit if has_code else _C30
    from_code = code_values(mean)
    factors = {"poissons_ratio": 1.0} | (dict.fromkeys(("youngs_modulus", "fracture_energy"), unit) if has_code else {})
    values = {
        name: (float(from_code[name][0] / factor), Source(standing="code", note=from_code[name][1]))
        for name, factor in factors.items()
    }
    values["specimen_length"] = _specimen(SPECIMEN_LENGTH)
    return StructuralPrior("Standard concrete", values, partial(standard_deformation, mean), 500.0)


def _specimen(length: float) -> tuple[float, Source]:
    return length, Source(standing="assumed", note="The usual length of a test cylinder")
