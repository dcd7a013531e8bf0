"""``gma export``"""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.bedding_options import Orientation, bedding_options, oriented, refuse_orientation
from gma_jax.cli.console import examples, note, progress_bar, warn, writing
from gma_jax.cli.material import holds_material, is_grade, load_fit_or_material
from gma_jax.cli.startup import start_jax
from gma_jax.errors import CONTACT_MODEL_LIMITS, InputError

_OF_A_MATERIAL = ("element_length", "crushing_length", "name", "stress_unit", "length_unit")
_OF_A_ROUTINE = (*_OF_A_MATERIAL, "code", "plane_stress", "shell_thickness", "all_constants")
# The options that each output takes.
_MATERIAL_OUTPUTS = {
    "umat": (*_OF_A_ROUTINE, "secant"),
    "vumat": (*_OF_A_ROUTINE, "density"),
    "cdp": _OF_A_MATERIAL,
}
_OF_A_FIT = (
    "youngs_modulus",
    "order",
    "tolerance",
    "fracture_energy",
    "element_length",
    "secant",
    "law",
    "code",
    "name",
)


@click.command(
    epilog=examples(
        "gma export c30.json --umat c30.f",
        "gma export c30.json --umat c30.f --code calculix --element-length 25",
        "gma export C30/37 --cdp c30.inp --element-length 50",
    )
)
@click.argument("source", metavar="MATERIAL|GRADE|FIT")
@click.option(
    "--umat",
    type=Path,
    metavar="FILE",
    help="Write a Fortran user material for Abaqus/Standard, CalculiX or OOFEM. A name that ends in .f90 gives free "
    "form, and .f or .for gives fixed form.",
)
@click.option("--vumat", type=Path, metavar="FILE", help="Write a Fortran user material for Abaqus/Explicit.")
@click.option(
    "--cdp",
    type=Path,
    metavar="FILE",
    help="Write a card for Abaqus's built-in concrete damaged plasticity, which needs no Fortran compiler.",
)
@click.option(
    "--code",
    type=click.Choice(["abaqus", "calculix", "oofem"], case_sensitive=False),
    help="The finite element code that will read the card.  [default: abaqus]",
)
@click.option(
    "--element-length",
    type=float,
    help="The size of the elements that will crack or crush, in your model's unit of length. CalculiX, OOFEM and "
    "--cdp need it.  [default: Abaqus passes each element's own length]",
)
@click.option(
    "--crushing-length",
    type=float,
    help="The length of the zone that crushes, if it spans several elements. For a column, take about twice its "
    "least width.  [default: the element length]",
)
@click.option(
    "--stress-unit", metavar="UNIT", help="Your model's unit of stress, such as Pa.  [default: the material's unit]"
)
@click.option("--length-unit", metavar="UNIT", help="Your model's unit of length, such as m.  [default: mm]")
@click.option("--name", help="The material's name on the card.  [default: GMA]")
@click.option(
    "--all-constants",
    is_flag=True,
    help="Put all of the material's properties on the card, so that one Fortran file can serve several materials.",
)
@click.option(
    "--secant",
    is_flag=True,
    help="Give the solver the unloading stiffness in place of the tangent. Iterations are slower but more robust.",
)
@click.option(
    "--shell-thickness",
    type=float,
    help="The thickness of your shell elements, for their transverse shear stiffness. It implies --plane-stress.",
)
@click.option(
    "--plane-stress",
    is_flag=True,
    help="The card is for plane stress or shell elements. --vumat and OOFEM need to be told so.",
)
@click.option("--density", type=float, help="For --vumat: the density, always in kg/m3.  [default: 2400]")
@bedding_options
@click.option(
    "--youngs-modulus",
    type=float,
    help="For a FIT: Young's modulus, in the fit's unit of stress.  [default: the fit's modulus]",
)
@click.option(
    "--order",
    type=int,
    help="For a FIT: the order of the quadrature rule. A lower order has fewer contact directions, so it is faster "
    "and less accurate.  [default: the fit's order]",
)
@click.option(
    "--tolerance",
    type=float,
    help="For a FIT: choose a low order whose strengths are within this fraction of the fit's, such as 0.02 for 2%.",
)
@click.option(
    "--fracture-energy",
    type=float,
    help="For a FIT: scale the softening in tension so that a crack dissipates this energy on any mesh. Its unit is "
    "stress times length, which is N/mm for MPa and mm.",
)
@click.option(
    "--law", metavar="NAME", help="For a FIT that was made with your own contact law: that law's FILE.py:NAME."
)
@click.option("--json", "as_json", is_flag=True, help="Print the card and the numbers that describe it as JSON.")
def export(source: str, as_json: bool, orientation: Orientation, **options: Any) -> None:
    """Write a structural MATERIAL or a concrete GRADE for a finite element code, and print its card.

    The card is the lines that define the material in your input file. No export has been run in Abaqus, so check one
    element there first.

    Given a FIT, the command writes the contact model instead. Do not use that model for reinforced concrete, cyclic
    loads or passive confinement. For those, make a structural material from the fit with 'gma material'.
    """
    options = {name: value for name, value in options.items() if value is not None and value is not False}
    outputs = {kind: options.pop(kind) for kind in _MATERIAL_OUTPUTS if kind in options}
    if not outputs:
        raise InputError(
            "Say what to write: --umat FILE for an implicit analysis, --vumat FILE for Abaqus/Explicit, or --cdp FILE "
            "for Abaqus's concrete damaged plasticity."
        )
    if len({path.resolve() for path in outputs.values()}) < len(outputs):
        raise InputError("Two outputs have the same name. Give each its own file.")
    start_jax()
    if is_grade(source) or holds_material(Path(source)):
        _export_material(source, outputs, options, orientation, as_json)
    else:
        refuse_orientation(orientation)
        _export_contact_model(Path(source), outputs, options, as_json)


def _export_material(
    source: str, outputs: dict[str, Path], options: dict[str, Any], orientation: Orientation, as_json: bool
) -> None:
    if outputs.keys() != {"umat"} and options.get("code", "abaqus") != "abaqus":
        raise InputError("Only Abaqus takes --vumat and --cdp. For another code, give --umat alone.")
    if outputs.keys() == {"cdp"}:
        options.pop("code", None)
    for option in options:
        if not any(option in _MATERIAL_OUTPUTS[kind] for kind in outputs):
            takers = " or ".join(f"--{kind}" for kind, taken in _MATERIAL_OUTPUTS.items() if option in taken)
            remedy = (
                "Leave it out." if takers else "Leave it out. To change a material's properties, use 'gma material'."
            )
            raise InputError(f"{_flag(option)} is for {takers or 'the contact model of a fit'}. {remedy}")
    if "cdp" in outputs and "element_length" not in options:
        raise InputError("The softening tables of --cdp are right for only one size of element. Give --element-length.")

    material: Any = gma.concrete(source) if is_grade(source) else load_fit_or_material(Path(source))
    material = oriented(material, orientation)
    if "cdp" in outputs:
        from gma_jax.export import check_isotropic

        check_isotropic(material)  # Before any other output is written.
    with writing(*outputs.values(), inputs=(Path(source),)):
        exported: dict[str, Any] = {}
        for kind, path in outputs.items():
            own = {name: value for name, value in options.items() if name in _MATERIAL_OUTPUTS[kind]}
            write: Any = gma.export_cdp if kind == "cdp" else partial(gma.export_material, interface=kind)
            exported[kind] = write(material, path, **own)
        if as_json:
            results = {kind: one._asdict() for kind, one in exported.items()}
            click.echo(json.dumps(results if len(results) > 1 else results.popitem()[1]))
            return
        for kind, one in exported.items():
            click.echo("\n".join(one.summary()) if kind == "cdp" else one.card)


def _export_contact_model(file: Path, outputs: dict[str, Path], options: dict[str, Any], as_json: bool) -> None:
    fit = gma.load_fit(file)
    if foreign := [name for name in (*outputs, *options) if name not in ("umat", *_OF_A_FIT)]:
        raise InputError(
            f"{_flag(foreign[0])} is for a structural material, and {file} is a fit. Make a structural material "
            f"with 'gma material {file}', and export the file that it writes."
        )
    if fit.youngs_modulus is None and "youngs_modulus" not in options:
        raise InputError(f"{file} was fitted to strengths alone, so it has no stiffness. Give --youngs-modulus.")
    with writing(outputs["umat"], inputs=(file,)):
        with progress_bar("Measuring the error", " orders") as progress:
            exported = gma.export_umat(fit, outputs["umat"], progress=progress, **options)
        # The summary is printed as comments, so that the whole output can be pasted into an input file.
        mark = "#" if options.get("code") == "oofem" else "**"
        lines = [*(f"{mark} {line}" for line in exported.summary()), exported.card]
        click.echo(json.dumps(exported._asdict()) if as_json else "\n".join(lines))
        if not options.keys() & {"order", "tolerance"}:
            note("For a faster routine with fewer contact directions, give --order or --tolerance.")
    warn(CONTACT_MODEL_LIMITS)


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")
