"""A structural material as a user material for Abaqus's implicit or explicit interface, with its card."""

import warnings
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from gma_jax.errors import InputError
from gma_jax.export import cards, kernel
from gma_jax.export.checks import checked_length, checked_zone, doubts_about_length
from gma_jax.export.fortran import is_free_form, real, render
from gma_jax.export.model_units import model_units
from gma_jax.files import PathLike, replacing
from gma_jax.micromechanics import check_positive, rounded_down
from gma_jax.structural import Material, as_bedding_normal, check_oriented, check_writable
from gma_jax.tables import conversion_factor

FORMAT_VERSION = 1
# In kg/m3, of plain concrete.
USUAL_DENSITY = 2400.0
_NOT_FOR_SHELLS = (
    "This card is not for shells or plane stress elements, which it would take to be in plane strain. Export another "
    "with --plane-stress for those."
)
_LAYERED = "It is a layered rock, for solid, plane strain and axisymmetric elements. Its elasticity is isotropic."
_OPTIONS = (
    "the element length, or 0 for the one that the code passes",
    "0 for the exact tangent, 1 for a symmetric one, or 2 for the secant",
    "1 for plane stress and shells, in Abaqus/Explicit and OOFEM",
    "the length of the crushed zone, or 0 for the element's",
)
_OF_A_BEDDING = "5 to 7: the normal of the bedding, in the model's axes"


class ExportedMaterial(NamedTuple):
    """What was exported."""

    card: str
    """The lines for the code's input file, under comments that describe them."""
    constants: list[float]
    """Those of the card."""
    state_variables: int
    state_names: list[str]
    """Of the first state variables. In the explicit interface, the rest hold their rounding errors."""
    largest_element: float
    """In the model's unit of length."""


def export_material(
    material: Material,
    path: PathLike,
    *,
    interface: str = "umat",
    code: str = "abaqus",
    element_length: float | None = None,
    crushing_length: float | None = None,
    secant: bool = False,
    plane_stress: bool = False,
    shell_thickness: float | None = None,
    density: float | None = None,
    all_constants: bool = False,
    name: str = "GMA",
    stress_unit: str | None = None,
    length_unit: str = "mm",
) -> ExportedMaterial:
    """Write a structural material as one Fortran source. With no constants on its card, the source is that material.

    Args:
        material: From ``concrete``, ``Fit.material`` or ``load_material``. A layered one must be oriented.
        path: The source. It is in free form if this ends in ``.f90``, and otherwise in fixed form.
        interface: ``"umat"`` for an implicit analysis, or ``"vumat"`` for Abaqus/Explicit.
        code: ``"abaqus"``, ``"calculix"`` or ``"oofem"``, which decides the card and the stiffness.
        element_length: In the model's unit. By default the length that Abaqus passes; the other codes need one.
        crushing_length: In the model's unit: that of the crushed zone, where it is known to span several elements.
        secant: Return the unloading stiffness, with which iterations are slow but sure.
        plane_stress: Abaqus/Explicit and OOFEM do not say that an element is in plane stress, so their card must.
        shell_thickness: In the model's unit, for the transverse shear stiffness. It implies ``plane_stress``.
        density: In kg/m3, for the explicit interface's card. By default 2400.
        all_constants: Put the whole material on the card, so that one source serves several materials.
        name: The material's name on the card.
        stress_unit: That of the model, such as ``"Pa"``. By default the material's own.
        length_unit: That of the model, such as ``"m"``.
    """
    check_writable(material)
    normal = _checked_normal(material, plane_stress or shell_thickness is not None)
    is_layered = bool(normal)
    is_explicit = _is_explicit(interface, code, secant, density)
    cards.check_target(code, name)
    cards.require_length(code, element_length)
    sizes = {"shell_thickness": shell_thickness, "density": density}
    check_positive(**{key: value for key, value in sizes.items() if value is not None})
    units, stiffness = model_units(material, stress_unit, length_unit), 2 if secant else cards.needs_symmetry(code)
    zone = checked_zone(material, crushing_length, units)
    length = 0.0 if element_length is None else checked_length(material, element_length, units)
    is_thin = (is_explicit or code == "oofem") and (plane_stress or shell_thickness is not None)
    options = [length, float(stiffness), float(is_thin), zone, *normal]
    constants = [*options, *kernel.numbers_of(material, units)]
    largest = float(material.largest_element) * units.length

    meanings = [f"{index}: {text}" for index, text in enumerate(_OPTIONS, 1)] + [_OF_A_BEDDING] * is_layered
    description = [
        f"{material.basis.name or 'A structural material'}, for {cards.CODES[code]}'s {interface.upper()}. "
        f"It was written by gma_jax {version('gma_jax')}, in format version {FORMAT_VERSION}.",
        f"Stresses are in {units.stress_name}, and lengths in {units.length_name}. "
        f"Elements may be up to {rounded_down(largest):g} {units.length_name} long.",
        "The constants are " + "; ".join(meanings) + ".",
        *[_LAYERED] * is_layered,
    ]
    variables = kernel.state_variables(is_layered)
    states = len(variables) * (1 + is_explicit)
    on_card = constants if all_constants else options
    described = cards.UserMaterial(name, Path(path), on_card, states, variables, is_explicit or stiffness > 0)
    remarks = [f"Warning: {warning}" for warning in material.basis.warnings] + [cards.CRUSHING_REMARK] * (not zone)
    lines = [*cards.comments(code, description + remarks), *cards.card_lines(code, described)]
    if is_explicit:
        lines += _density_lines(density, conversion_factor("Pa", units.stress_name), 1e3 * units.length)
    if code == "abaqus":
        shear_modulus = float(units.stress * material.youngs_modulus / (2 + 2 * material.poissons_ratio))
        if is_explicit and not is_thin:
            lines += cards.comments(code, [_NOT_FOR_SHELLS] * (not is_layered))
        else:
            lines += cards.section_comments(shear_modulus, shell_thickness, is_explicit, has_shells=not is_layered)

    source = _source(interface, is_layered, constants, description, states, is_free_form(path))
    with replacing(path) as temporary:
        temporary.write_text(source, encoding="ascii")
    for doubt in doubts_about_length(length, units):
        warnings.warn(doubt, stacklevel=2)
    return ExportedMaterial("\n".join(lines), on_card, states, list(variables), largest)


def _checked_normal(material: Material, is_thin: bool) -> list[float]:
    """Of the bedding, or nothing if there is none."""
    if material.bedding is None:
        return []
    check_oriented(material)
    if is_thin:
        raise InputError(
            "A layered material is not for plane stress or shells, since its bedding slides out of their plane. Use "
            "solid, plane strain or axisymmetric elements."
        )
    # The sine and cosine of a right angle leave a trace that would clutter the card.
    return (as_bedding_normal(material.bedding_normal).round(15) + 0.0).tolist()


def _is_explicit(interface: str, code: str, secant: bool, density: float | None) -> bool:
    if interface not in ("umat", "vumat"):
        raise InputError(f"The interface is {interface!r:.40}. Give umat or vumat.")
    if interface == "vumat" and code != "abaqus":
        raise InputError("Only Abaqus has the explicit interface. Export a UMAT for another code.")
    if interface == "vumat" and secant:
        raise InputError("The explicit interface returns no stiffness, so it has no secant.")
    if interface == "umat" and density is not None:
        raise InputError("A density is for the explicit interface's card. Add your own to a UMAT's, if it needs one.")
    return interface == "vumat"


def _density_lines(density: float | None, from_pascals: float | None, from_metres: float) -> list[str]:
    if from_pascals is None:
        if density is not None:
            raise InputError("The material has no unit, so a density cannot be converted. Put it on the card yourself.")
        return ["** Abaqus/Explicit needs a *DENSITY here. The material has no unit, so none could be worked out."]
    origin = f"{density:g} kg/m3" if density else f"an assumed {USUAL_DENSITY:g} kg/m3"
    value = (density or USUAL_DENSITY) * from_pascals / from_metres**2
    return [f"** This is {origin}, with times in seconds.", "*DENSITY", f"{value:.6g}"]


def _source(
    interface: str, is_layered: bool, constants: list[float], description: list[str], states: int, is_free: bool
) -> str:
    names, numbers = list(kernel.state_variables(is_layered)), kernel.number_names(is_layered)
    options = len(_OPTIONS) + 3 * is_layered
    header = [
        *description,
        "Constants that the card leaves out are those of the export. A card may also go on with a whole material: "
        + ", ".join(numbers)
        + ", and the planes of its surface.",
        f"It needs {states} state variables:",
        *(f"{index} {name}" for index, name in enumerate(names, 1)),
    ]
    return render(
        f"{interface}.f90.jinja",
        header,
        is_free,
        constants=[real(value).strip("()") for value in constants],
        is_layered=is_layered,
        options=options,
        numbers=len(numbers),
        planes=(len(constants) - options - len(numbers)) // 3,
        lanes=kernel.PLANES_AT_ONCE,
        states=len(names),
        at={name: index for index, name in enumerate(names, 1)},
        stored_energies=[index for index, name in enumerate(names, 1) if name.endswith("STORED_ENERGY")],
        start=kernel.start_body(is_layered),
        step=kernel.step_body(is_layered, with_stiffness=interface == "umat"),
    )
