"""``gma report``"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import examples, writing
from gma_jax.cli.mass_options import MassOptions, mass_of, mass_options
from gma_jax.cli.model_options import LAW_HELP
from gma_jax.cli.startup import start_jax
from gma_jax.errors import InputError


def _parse_range(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--confinement-range is '{text}'. Write it like 0:20.") from None
    return low, high


range_option = click.option(
    "--confinement-range",
    metavar="LOW:HIGH",
    callback=_parse_range,
    help="The confining pressures over which c, phi and Hoek-Brown's parameters are fitted.  "
    "[default: from 0 to the greatest tested, or to a quarter of the uniaxial strength if that is more]",
)


def heading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command the argument ``heading``, which holds those keywords of ``write_report`` that were given."""

    @click.option("--project", metavar="TEXT", help="The project's name, for the head of the report.")
    @click.option("--author", metavar="TEXT", help="The report's author.")
    @click.option("--date", metavar="TEXT", help="The report's date.  [default: today]")
    @wraps(command)
    def with_heading(**options: Any) -> Any:
        given = {name: text for name in ("project", "author", "date") if (text := options.pop(name)) is not None}
        return command(**options, heading=given)

    return with_heading


@click.command(
    epilog=examples(
        "gma report rock_fit/fit.json --confinement-range 0:20",
        'gma report rock_fit/fit.json --gsi 55 --tunnel-depth 300 --project "North portal"',
    )
)
@click.argument("fit", type=Path)
@range_option
@heading_options
@mass_options
@click.option("--law", metavar="NAME", help=LAW_HELP + "  [default: the fit's]")
@click.option("--out", type=Path, metavar="FILE", help="The file to write.  [default: report.html beside FIT]")
def report(
    fit: Path,
    confinement_range: tuple[float, float] | None,
    heading: dict[str, Any],
    jointing: MassOptions,
    law: str | None,
    out: Path | None,
) -> None:
    """Write the HTML report of a calibration.

    FIT is the fit.json that 'gma calibrate' wrote. Nothing is fitted again.
    """
    start_jax()
    out = out or fit.with_name("report.html")
    with writing(out, inputs=(fit,)):
        loaded = gma.load_fit(fit)
        mass = mass_of(loaded, jointing, confinement_range=confinement_range, law=law)
        gma.write_report(loaded, out, confinement_range=confinement_range, law=law, rock_mass=mass, **heading)
