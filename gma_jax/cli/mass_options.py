"""The options that reduce an intact rock to a rock mass."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import note, print_table
from gma_jax.cli.lengths import Length
from gma_jax.errors import InputError
from gma_jax.report import design_tables

# The keywords of ``rock_mass`` that were given.
MassOptions = dict[str, float]
_HELP = {
    "gsi": (
        "0..100",
        "The Geological Strength Index. It reduces the intact rock to a jointed rock mass, by Hoek and Brown's "
        "empirical formulas. The other options of this group need it.",
    ),
    "disturbance": ("0..1", "The disturbance factor D, for blast damage and stress relief.  [default: 0]"),
    "intact_modulus": (
        "VALUE",
        "The intact rock's Young's modulus, in the fit's unit. It is reduced to the modulus of the mass.  "
        "[default: the fit's]",
    ),
    "tunnel_depth": (
        "METRES",
        "Find the mass's cohesion and friction angle for a tunnel at this depth. It may have a unit, as in 640ft.",
    ),
    "slope_height": ("METRES", "Find the mass's cohesion and friction angle for a slope of this height."),
    "in_situ_stress": (
        "VALUE",
        "In place of --tunnel-depth: the greater of the vertical and the horizontal stress, in the fit's unit.",
    ),
    "unit_weight": ("VALUE", "The rock's unit weight in kN/m3, for --tunnel-depth or --slope-height.  [default: 27]"),
}


def mass_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the argument ``jointing``, which is empty if none of the options was given."""

    @wraps(command)
    def with_jointing(**options: Any) -> Any:
        given = {name: value for name in _HELP if (value := options.pop(name)) is not None}
        if given and "gsi" not in given:
            raise InputError(f"{_flag(next(iter(given)))} is for a rock mass. Give --gsi too.")
        return command(**options, jointing=given)

    decorated: Callable[..., Any] = with_jointing
    for name, (metavar, text) in reversed(_HELP.items()):
        decorated = click.option(
            _flag(name), type=Length("m") if metavar == "METRES" else float, metavar=metavar, help=text
        )(decorated)
    return decorated


def mass_of(source: Any, jointing: MassOptions, **others: Any) -> "gma.RockMass | None":
    """The rock mass that the options describe, or None if none of them was given."""
    if others.get("confinement_range") and not jointing:
        raise InputError("Here --confinement-range is for a rock mass. Give --gsi too, or leave the range out.")
    keywords: dict[str, Any] = jointing | others
    return gma.rock_mass(source, **keywords) if jointing else None


def reduced(
    source: "gma.Fit | gma.Material", jointing: MassOptions, **others: Any
) -> "gma.Fit | gma.Material | gma.RockMass":
    """The rock mass if the options ask for one, and otherwise ``source`` itself."""
    from gma_jax.calibration import EMPIRICAL

    if (mass := mass_of(source, jointing, **others)) is None:
        return source
    note(f"The rock mass has mb = {mass.mb:.3g}, s = {mass.s:.3g} and a = {mass.a:.3g}. {EMPIRICAL}")
    return mass


def check_jointing(jointing: MassOptions, material: str | None, unit: str | None) -> None:
    """Refuse before a calibration what would be refused after it."""
    from gma_jax.calibration import NOT_FOR_CONCRETE

    if jointing and material == "concrete":
        raise InputError(NOT_FOR_CONCRETE)
    mass_of(None, jointing, sigma_ci=1, m_i=10, unit=unit or "no unit")


def print_mass(mass: "gma.RockMass") -> None:
    """Print the values of a rock mass, and the caution that they are empirical."""
    from gma_jax.calibration import EMPIRICAL

    print_table(design_tables.mass_rows(mass))
    click.echo(EMPIRICAL)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
