"""``gma material``, and what other commands need of a structural material's file."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.bedding_options import Orientation, bedding_options, oriented
from gma_jax.cli.console import examples, figure_format_option, print_table, warn, writing
from gma_jax.cli.lengths import Length
from gma_jax.cli.mass_options import MassOptions, mass_of, mass_options, print_mass
from gma_jax.cli.range_option import range_option
from gma_jax.cli.startup import start_jax
from gma_jax.errors import InputError
from gma_jax.report import material_tables


@click.command(
    epilog=examples(
        "gma material C30/37 --out c30.json",
        "gma material --fc 42 --ft 3.1 --youngs-modulus 31000",
        "gma material rock_fit/fit.json --youngs-modulus 30000",
        "gma material rock_fit/fit.json --gsi 55 --intact-modulus 30000",
    )
)
@click.argument("source", metavar="GRADE|FIT", required=False)
@click.option("--fc", type=float, help="The compressive strength, in MPa or the fit's unit. It can replace GRADE.")
@click.option("--ft", type=float, help="The tensile strength, in MPa or the fit's unit.")
@click.option("--youngs-modulus", type=float, help="Young's modulus, in MPa or the fit's unit.")
@click.option("--poissons-ratio", type=float, help="Poisson's ratio, from 0 to 0.45.")
@click.option("--fracture-energy", type=float, help="The fracture energy of a crack, in N/mm or the fit's unit × mm.")
@click.option("--characteristic", is_flag=True, help="Without a FIT: use characteristic strengths in place of means.")
@click.option(
    "--specimen-length",
    type=Length("mm"),
    help="For a FIT: the length of the tested specimens, in mm or with a unit, as in 4in.  "
    "[default: 200 for concrete, 100 for rock, 10000 for a rock mass]",
)
@mass_options
@range_option
@bedding_options
@click.option(
    "--residual-friction",
    type=float,
    help="For layered rock: the friction coefficient of the bedding after it has lost its cohesion.  [default: 0.6]",
)
@click.option("--law", metavar="NAME", help="For a FIT of your own contact law: that law, as FILE.py:NAME.")
@click.option(
    "--out",
    type=Path,
    default="material.json",
    metavar="FILE",
    help="The JSON file to write. A figure of the material's curves is written beside it.",
)
@figure_format_option
def material(
    source: str | None,
    characteristic: bool,
    specimen_length: float | None,
    jointing: MassOptions,
    confinement_range: tuple[float, float] | None,
    orientation: Orientation,
    residual_friction: float | None,
    law: str | None,
    out: Path,
    figure_format: str,
    **values: Any,
) -> None:
    """Make a structural material, for finite elements, from a concrete GRADE or a FIT.

    GRADE is a name such as C30/37, and FIT is a fit.json from 'gma calibrate'. The material cracks, crushes, dilates
    and unloads. 'gma export' takes it into a finite element code.
    """
    if source is None and values["fc"] is None:
        raise InputError("Give a concrete grade such as C30/37, a fit.json, or a concrete's strength as --fc.")
    if out.suffix.lower() != ".json":
        raise InputError(f"--out is {out}. A material is a JSON file, so give a name that ends in .json.")
    fit_file = None if source is None or is_grade(source) else Path(source)
    if characteristic and fit_file:
        raise InputError(
            "--characteristic is for concrete grades. For a fit, give the lower strengths as --fc and --ft."
        )
    if not fit_file and (specimen_length is not None or law is not None):
        raise InputError("--specimen-length and --law are for a fit. Leave them out for a concrete grade.")
    if jointing and not fit_file:
        raise InputError("--gsi turns a rock's fit into a rock mass. Leave it out for a concrete grade.")
    if jointing and values["youngs_modulus"] is not None:
        if "intact_modulus" in jointing:
            raise InputError("--youngs-modulus and --intact-modulus both set the rock mass's modulus. Keep one.")
        warn(
            "--youngs-modulus is taken as the rock mass's own modulus. If it is the intact rock's, give it "
            "as --intact-modulus, and it will be reduced."
        )

    start_jax()
    figure = out.with_suffix(f".{figure_format}")
    with writing(out, figure, inputs=(fit_file,)):
        fit = gma.load_fit(fit_file) if fit_file else None
        if (mass := mass_of(fit, jointing, confinement_range=confinement_range, law=law)) is not None:
            made = mass.material(**values, specimen_length=specimen_length)
            print_mass(mass)
            click.echo()
        elif fit is not None:
            made = fit.material(**values, specimen_length=specimen_length, law=law)
        else:
            made = gma.concrete(source, **values, characteristic=characteristic)
        if residual_friction is not None:
            if made.bedding is None:
                raise InputError("--residual-friction is for a layered rock's bedding. Leave it out.")
            made = replace(made, residual_friction=residual_friction)
        made = oriented(made, orientation)
        gma.save_material(made, out)
        plots.save_figure(plots.plot_material(made), figure)
        print_material(made)


def is_grade(source: str) -> bool:
    """Whether it looks like a grade. A mistyped grade then gets the list of grades, and no error about a file."""
    return not Path(source).is_file() and re.fullmatch(r"[A-Za-z]{0,2} ?\d[\d /,.-]*", source.strip()) is not None


def print_material(material: "gma.Material") -> None:
    """Print the material's properties, and where each came from."""
    print_table([[material.basis.name or "A structural material"]])
    print_table(material_tables.material_rows(material))
    if line := material_tables.misfit_line(material):
        click.echo(line)


def holds_material(file: Path) -> bool:
    """Whether a file holds a structural material, for commands that also accept a fit."""
    from gma_jax.config import stored_kind

    return stored_kind(file) == "material"


def load_fit_or_material(file: Path) -> "gma.Fit | gma.Material":
    """A material repeats the warnings with which it was made."""
    if not holds_material(file):
        return gma.load_fit(file)
    loaded = gma.load_material(file)
    for message in loaded.basis.warnings:
        warn(message)
    return loaded
