"""A structural material as rows of text, the first of which is the header. The terminal shows them too."""

import math
from typing import TYPE_CHECKING

from gma_jax.digits import number
from gma_jax.report.tables import Rows, percent

if TYPE_CHECKING:
    from gma_jax.structural import Material

_STANDINGS = {"given": "given", "tested": "tested", "code": "design code", "assumed": "assumed"}
# What holds for the whole of a layered rock, and not for its matrix alone.
_SHARED = ("youngs_modulus", "poissons_ratio", "specimen_length")

# Compression tests say nothing of the cut-off, so it has a source of its own.
_BEDDING_SOURCES = {"tension": "bedding_tension"}


def material_rows(material: "Material") -> Rows:
    """Each part, a figure by which an engineer can judge it, and where it came from."""
    from gma_jax.micromechanics import rounded_down

    unit = material.unit or ""
    energy_unit = "N/mm" if unit == "MPa" else f"{unit or 'stress'} × mm"
    values = {
        "fc": ("Compressive strength", f"{number(material.fc)} {unit}"),
        "ft": ("Tensile strength", f"{number(material.ft, 3)} {unit}"),
        "youngs_modulus": ("Young's modulus", f"{number(material.youngs_modulus)} {unit}"),
        "poissons_ratio": ("Poisson's ratio", number(material.poissons_ratio, 3)),
        "fracture_energy": ("Fracture energy", f"{number(material.fracture_energy, 3)} {energy_unit}"),
        "specimen_length": ("Specimen's length", f"{number(material.specimen_length)} mm"),
    } | _behaviour(material.matrix)
    if material.bedding is not None:
        values = {
            name: (label if name in _SHARED else f"{label} (matrix)", value) for name, (label, value) in values.items()
        }
    rows = [["Part", "Value", "Basis", "Source"]]
    for name, label, value in [*((name, *pair) for name, pair in values.items()), *_bedding(material)]:
        source = material.basis.sources.get(name)
        rows.append([label, value.strip(), *((_STANDINGS[source.standing], source.note) if source else ("", ""))])
    if material.bedding is not None:
        rows += _joint_rows(material)
    return [*rows, ["Largest element", f"{rounded_down(float(material.largest_element)):g} mm", "", ""]]


def normal_text(material: "Material") -> str:
    """The unit normal of an oriented bedding."""
    from gma_jax.structural import as_bedding_normal

    return "(" + ", ".join(f"{part:g}" for part in as_bedding_normal(material.bedding_normal).round(3) + 0.0) + ")"


def misfit_line(material: "Material") -> str | None:
    """How closely it follows the curves that it was fitted to."""
    basis = material.basis
    if basis.curve_misfit is None:
        return None
    lateral = "" if basis.lateral_misfit is None else f", and its lateral misfit {percent(basis.lateral_misfit)}"
    count = f"{len(basis.curves)} curve{'s' * (len(basis.curves) != 1)}"
    return f"On {count}, the structural material's curve misfit is {percent(basis.curve_misfit)}{lateral}."


def misfit_rows(material: "Material") -> Rows:
    rows = [["Curve", "Misfit", "Lateral misfit", "Unloading misfit"]]
    for curve in material.basis.curves:
        rows.append([curve.label, *map(percent, (curve.misfit, curve.lateral_misfit, curve.unloading_misfit))])
    return rows


def _bedding(material: "Material") -> list[tuple[str, str, str]]:
    """For each of its numbers, the name of its source, its label and its value."""
    if material.bedding is None:
        return []
    values = {name: number(value, 3) for name, value in material.bedding._asdict().items()}
    cohesion, unit = material.bedding.cohesion * material.fc, material.unit or ""
    values["friction"] = _friction(material.bedding.friction)
    values["cohesion"] = f"{number(cohesion, 3)} {unit}"
    values["tension"] = f"{number(material.bedding.tension * cohesion, 3)} {unit}"
    return [
        (_BEDDING_SOURCES.get(name, "bedding"), f"Bedding's {name.replace('_', ' ')}", value)
        for name, value in values.items()
    ]


def _friction(coefficient: float) -> str:
    return f"{number(coefficient, 3)}, or {math.degrees(math.atan(coefficient)):.0f}°"


def _joint_rows(material: "Material") -> Rows:
    from gma_jax.structural import residual_friction_of

    friction = ["assumed", "Smooth rock"] if material.residual_friction is None else ["given", ""]
    normal = ["not oriented", ""] if material.bedding_normal is None else [normal_text(material), "given"]
    return [
        ["Bedding's residual friction", _friction(residual_friction_of(material)), *friction],
        ["Bedding's normal", *normal, ""],
    ]


def _behaviour(material: "Material") -> dict[str, tuple[str, str]]:
    import numpy as np

    from gma_jax.structural import dilation_angle, stress_difference

    laws, curve, confinement = material.deformation, material.compression_curve(), 0.1
    peak = curve.stress.argmin()
    half = np.interp(-material.fc / 2, curve.stress[peak:], curve.strain[peak:])
    found = {
        "surface": ("Equal biaxial strength", f"{stress_difference(material, 0, 1):.3g} fc"),
        "hardening": ("Strain at the peak", f"{-curve.strain[peak]:.3%}"),
        "softening": ("Strain when softened to 0.5 fc", f"{-half:.3%}"),
        "unloading": (
            "Unloading modulus at the peak",
            f"{curve.unloading_modulus[peak] / material.youngs_modulus:.0%} of E",
        ),
        "dilation": ("Dilation angle to the peak", f"{dilation_angle(laws):.0f}°"),
    }
    if stress_difference(material, confinement * material.fc):
        confined = material.compression_curve(confinement * material.fc)
        left = confinement + stress_difference(material, confinement * material.fc) * laws.share(np.inf, confinement)
        found["confinement"] = "Peak strain, confined by 0.1 fc", f"{-confined.strain[confined.stress.argmin()]:.3%}"
        found["residual_strength"] = (
            "Residual strength, confined by 0.1 fc",
            f"{number(left * material.fc, 3)} {material.unit or ''}",
        )
    strut = laws.strut_share(0.004 * material.youngs_modulus / material.fc)
    return found | {"struts": ("Strength along cracks opened by 0.4%", f"{strut:.0%} of fc")}
