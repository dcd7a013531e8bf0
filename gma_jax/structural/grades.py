"""A structural material from a concrete grade, or from the few values that an engineer knows. Units are MPa and mm."""

import json
import re
import warnings
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import jax
import numpy as np

from gma_jax.errors import InputError
from gma_jax.micromechanics import array_module, is_traced
from gma_jax.structural.basis import Basis, Source
from gma_jax.structural.mapping.deformation import Deformation
from gma_jax.structural.material import Material
from gma_jax.structural.properties import as_number, check_values

# EN 206: the characteristic strengths of cylinders and of cubes.
GRADES = {8: 10, 12: 15, 16: 20, 20: 25, 25: 30, 30: 37, 35: 45, 40: 50, 45: 55, 50: 60}
GRADES |= {55: 67, 60: 75, 70: 85, 80: 95, 90: 105, 100: 115}
# The mean strength lies this far above the characteristic one.
MARGIN = 8.0
SPECIMEN_LENGTH = 200.0
_COVERED_BY_THE_CODES, PLAUSIBLE_STRENGTHS = (20.0, 98.0), (10.0, 200.0)
# A given value that is this many times the code's, or that far below it, is probably in another unit.
_DOUBTFUL_FACTOR = 5
_EN_1992 = "EN 1992-1-1:2004, Table 3.1"


def concrete(
    grade: str | None = None,
    *,
    fc: Any = None,
    ft: Any = None,
    youngs_modulus: Any = None,
    poissons_ratio: Any = None,
    fracture_energy: Any = None,
    characteristic: bool = False,
) -> Material:
    """A structural material for normal-weight concrete, from a grade or a strength. It needs no calibration.

    Design codes supply the values that you leave out, and the result's ``basis`` says where each value came from.

    Args:
        grade: A grade of EN 206, such as ``"C30/37"``. Give either this or ``fc``.
        fc: The compressive strength of cylinders, in MPa.
        ft: The direct tensile strength, in MPa.
        youngs_modulus: Young's modulus, in MPa.
        poissons_ratio: Poisson's ratio, from 0 to 0.45.
        fracture_energy: The fracture energy of a crack, in N/mm, which is MPa times mm.
        characteristic: If True, both strengths are 5% fractiles and not means, and a given ``fc`` is taken as fck.

    >>> material = concrete("C30/37")
    >>> float(material.fc), round(float(material.ft), 2), material.basis.sources["ft"].standing
    (38.0, 2.9, 'code')
    """
    if (grade is None) == (fc is None):
        raise InputError("Give either a grade, such as C30/37, or a strength fc, but not both.")
    given = {"fc": fc, "ft": ft, "youngs_modulus": youngs_modulus, "poissons_ratio": poissons_ratio}
    given |= {"fracture_energy": fracture_energy}
    given = {name: as_number(value, name) for name, value in given.items() if value is not None}
    mean = given["fc"] + MARGIN * characteristic if grade is None else _characteristic_strength(grade) + MARGIN
    doubts = _doubts_about_strength(mean)
    from_codes = code_values(mean, characteristic)
    values = {name: value for name, (value, _) in from_codes.items()} | given
    check_values(values)
    deformation = standard_deformation(mean, values["fc"] / values["youngs_modulus"])
    planes = np.array(_shipped()["planes"])
    material = Material(**values, specimen_length=SPECIMEN_LENGTH, deformation=deformation, planes=planes, unit="MPa")
    material = jax.tree.map(lambda value: value if is_traced(value) or np.ndim(value) else float(value), material)

    sources = {name: Source(standing="code", note=note) for name, (_, note) in from_codes.items()}
    sources |= dict.fromkeys(given, Source(standing="given")) | _STANDARD_PARTS
    doubts += [doubt for name, value in given.items() if (doubt := _doubt(name, value, from_codes[name][0]))]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    name = f"Concrete {(grade or '').strip().upper()}".strip() + (", characteristic values" if characteristic else "")
    return replace(material, basis=Basis(name=name, sources=sources, warnings=doubts))


def code_values(mean: Any, characteristic: bool = False) -> dict[str, tuple[Any, str]]:
    """For a mean strength in MPa: each value, and where it comes from."""
    xp, fck = array_module(mean), mean - MARGIN
    tensile = xp.where(fck <= 50, 0.3 * fck ** (2 / 3), 2.12 * xp.log(1 + mean / 10))[()]
    return {
        "fc": (fck, f"fck: {_EN_1992}") if characteristic else (mean, f"fcm = fck + 8: {_EN_1992}"),
        "ft": (0.7 * tensile, f"fctk,0.05: {_EN_1992}") if characteristic else (tensile, f"fctm: {_EN_1992}"),
        "youngs_modulus": (22000 * (mean / 10) ** 0.3, f"Ecm: {_EN_1992}"),
        "poissons_ratio": (0.2, "Uncracked concrete: EN 1992-1-1:2004, 3.1.3"),
        "fracture_energy": (0.073 * mean**0.18, "GF = 0.073 fcm^0.18: fib Model Code 2010, 5.1.5.2"),
    }


def standard_deformation(mean: Any, strain_unit: Any, constants: dict[str, float] | None = None) -> Deformation:
    """The deformation of a concrete with this mean strength in MPa, whose fc/E is ``strain_unit``.

    The shipped constants are those of C30/37. They were fitted to empirical formulas, and to no measured curve.
    """
    xp, values = array_module((mean, strain_unit)), dict(constants or _shipped()["deformation"])
    # Stronger concrete is more brittle.
    for name in ("peak_shear_gain", "softening_shear"):
        values[name] *= (38 / mean) ** values.pop(f"{name}_power")
    # The code's modulus is a secant to 40% of the strength.
    laws = Deformation(elastic_limit=0.4, peak_shear=1.0, strut_strain=0.002 / strain_unit, **values)
    # The inelastic strain at the peak is EN 1992's, and is in proportion to the plastic shear there.
    code_unit = mean / code_values(mean)["youngs_modulus"][0]
    inelastic = xp.maximum(xp.minimum(0.7e-3 * mean**0.31, 2.8e-3) / code_unit - 1, 0.1)
    peak_shear = inelastic / (1 + laws.stiffness_loss - laws.volume(1.0, 0.0) / 3)
    # A modulus that differs from the code's changes only the elastic strain.
    factor = code_unit / strain_unit
    laws = laws._replace(peak_shear=factor * peak_shear, peak_shear_gain=factor * laws.peak_shear_gain)
    softening = xp.maximum(factor * laws.softening_shear, 1.2 * laws.least_softening_shear)
    return laws._replace(softening_shear=softening)


_STANDARD_PARTS = {
    "specimen_length": Source(standing="assumed", note="The usual length of a test cylinder"),
    "surface": Source(standing="assumed", note="The contact model of standard concrete, scaled to fc and ft"),
    "hardening": Source(standing="code", note=f"εc1, for the code's modulus: {_EN_1992}"),
    "softening": Source(standing="assumed", note="Standard concrete, after Popovics"),
    "confinement": Source(standing="assumed", note="Standard concrete, after Attard and Setunge, and Lam and Teng"),
    "residual_strength": Source(standing="assumed", note="Friction at about 43 degrees"),
    "dilation": Source(standing="assumed", note="Standard concrete, after Teng and others"),
    "unloading": Source(standing="assumed", note="Standard concrete, after Karsan and Jirsa"),
    "struts": Source(standing="assumed", note="After Vecchio and Collins"),
}


def _characteristic_strength(grade: Any) -> float:
    found = re.fullmatch(r"C ?(\d{1,3})(?: ?/ ?(\d{1,3}))?", grade.strip().upper()) if isinstance(grade, str) else None
    if found is None or int(found[1]) not in GRADES or int(found[2] or GRADES[int(found[1])]) != GRADES[int(found[1])]:
        known = ", ".join(f"C{cylinder}/{cube}" for cylinder, cube in GRADES.items())
        raise InputError(f"{grade!r:.40} is not a concrete grade. Give the strength as fc, or one of: {known}.")
    return float(found[1])


def _doubts_about_strength(mean: Any) -> list[str]:
    if is_traced(mean) or _COVERED_BY_THE_CODES[0] <= mean <= _COVERED_BY_THE_CODES[1]:
        return []
    if not PLAUSIBLE_STRENGTHS[0] <= mean <= PLAUSIBLE_STRENGTHS[1]:
        raise InputError(f"A mean strength of {mean:g} is not that of a concrete. Give fc in MPa, from 10 to 200.")
    return [f"The codes cover mean strengths of 20 to 98 MPa, so their values for {mean:g} MPa are extrapolated."]


def _doubt(name: str, value: Any, usual: Any) -> str | None:
    if name == "poissons_ratio" or is_traced((value, usual)) or 1 / _DOUBTFUL_FACTOR < value / usual < _DOUBTFUL_FACTOR:
        return None
    unit = "N/mm" if name == "fracture_energy" else "MPa"
    return f"{name} is {value:g}, but the code gives {usual:.3g} {unit} for this strength. Check that it is in {unit}."


@cache
def _shipped() -> dict[str, Any]:
    return dict(json.loads(files("gma_jax").joinpath("data/materials/concrete.json").read_text(encoding="utf-8")))
