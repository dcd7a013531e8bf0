"""A structural material as a user material for Abaqus's implicit or explicit interface, with its card."""

import warnings
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from gma_jax.errors import InputError
from gma_jax.export import cards, kernel
from gma_jax.export.checks import checked_length, checked_zone, doubts_about_lengths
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
    "Do not use this card for shells or plane stress elements. It would treat them as plane strain, which makes them "
    "far too strong. For those elements, export another card with --plane-stress."
)
_LAYERED = (
    "The material is a layered rock, whose elasticity is isotropic. Use it only in solid, plane strain and "
    "axisymmetric elements."
)
_OPTIONS = (
    "the element length, or 0 to use the length that the finite element code passes",
    "the stiffness matrix: 0 for the exact tangent, 1 for a symmetric one, 2 for the secant",
    "1 for plane stress or shell elements in Abaqus/Explicit and OOFEM, and otherwise 0",
    "the length of the zone that crushes, or 0 to use the element length",
)
_OF_A_BEDDING = "5 to 7: the normal of the bedding, in the model's axes"


class ExportedMaterial(NamedTuple):
    """The result of ``export_material``: the card, and the numbers that describe it."""

    card: str
    """The lines for the finite element code's input file, under comments that describe them."""
    constants: list[float]
    """The constants on the card."""
    state_variables: int
    """The number of state variables that each integration point needs."""
    state_names: list[str]
    """The names of the state variables. Abaqus/Explicit has as many again, which hold their rounding errors."""
    largest_element: float
    """The longest element whose softening does not snap back, in the model's unit of length."""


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
    """Write a structural material as a Fortran user material in one file, and return the card that calls it.

    The Fortran file holds the material's properties, so the card needs only a few options. The routine has been run
    in OOFEM and CalculiX, but not in Abaqus.

    Args:
        material: A material from ``concrete``, ``Fit.material`` or ``load_material``. A layered material must have
            been given an orientation.
        path: The Fortran file to write. It is in free form if the name ends in ``.f90``, and in fixed form for ``.f``.
        interface: ``"umat"`` for an implicit analysis, or ``"vumat"`` for Abaqus/Explicit.
        code: ``"abaqus"``, ``"calculix"`` or ``"oofem"``. It decides the card's format and the stiffness matrix.
        element_length: The size of the elements that will crack or crush, in ``length_unit``. CalculiX and OOFEM need
            it. Without it, Abaqus passes each element's own length.
        crushing_length: The length of the zone that crushes, in ``length_unit``, if that zone spans several elements.
            Without it, such a member is too ductile past its compressive peak.
        secant: Give the solver the unloading stiffness in place of the tangent. Iterations are slower but more robust.
        plane_stress: The card is for plane stress or shell elements. Abaqus/Explicit and OOFEM need this, because they
            do not tell the routine the type of element.
        shell_thickness: The thickness of shell elements in ``length_unit``, for their transverse shear stiffness. It
            implies ``plane_stress``.
        density: The density for Abaqus/Explicit, always in kg/m3. The default is 2400.
        all_constants: Put all of the material's properties on the card, so that one Fortran file can serve several
            materials.
        name: The material's name on the card.
        stress_unit: The finite element model's unit of stress, such as ``"Pa"``. The default is the material's unit.
        length_unit: The finite element model's unit of length, such as ``"m"``.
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
        "The card's first constants are these options, and the material's properties follow them:"
        if all_constants
        else "The material's properties are in the Fortran file. The card's constants are these options:",
        *(f"{meaning}." for meaning in meanings),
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
    for doubt in doubts_about_lengths(length, zone, units):
        warnings.warn(doubt, stacklevel=2)
    return ExportedMaterial("\n".join(lines), on_card, states, list(variables), largest)


def _checked_normal(material: Material, is_thin: bool) -> list[float]:
    """The normal of the bedding, or an empty list if the material has no bedding."""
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
        raise InputError(f"There is no interface {interface!r:.40}. Give umat or vumat.")
    if interface == "vumat" and code != "abaqus":
        raise InputError("Only Abaqus can call a VUMAT. For CalculiX or OOFEM, export a UMAT.")
    if interface == "vumat" and secant:
        raise InputError("A VUMAT returns no stiffness matrix, so it cannot return the secant. Leave that option out.")
    if interface == "umat" and density is not None:
        raise InputError("Only a VUMAT's card has a density. Leave it out, and add *DENSITY to the card yourself.")
    return interface == "vumat"


def _density_lines(density: float | None, from_pascals: float | None, from_metres: float) -> list[str]:
    if from_pascals is None:
        if density is not None:
            raise InputError("The material has no unit, so a density cannot be converted. Put it on the card yourself.")
        return [
            "** Abaqus/Explicit needs a *DENSITY here. Add it yourself, since the material's stresses have no unit."
        ]
    origin = f"{density:g} kg/m3" if density else f"an assumed {USUAL_DENSITY:g} kg/m3"
    value = (density or USUAL_DENSITY) * from_pascals / from_metres**2
    return [f"** The density is {origin}, in the model's units with time in seconds.", "*DENSITY", f"{value:.6g}"]


def _source(
    interface: str, is_layered: bool, constants: list[float], description: list[str], states: int, is_free: bool
) -> str:
    names, numbers = list(kernel.state_variables(is_layered)), kernel.number_names(is_layered)
    options = len(_OPTIONS) + 3 * is_layered
    header = [
        *description,
        "An option that the card leaves out keeps the value that it had when this file was exported.",
        "After the options, a card from 'gma export --all-constants' lists the properties of a material, which replace "
        f"those in this file: {', '.join(numbers)}, and the planes of the failure surface.",
        f"The routine needs {states} state variables:",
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
