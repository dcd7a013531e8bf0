"""``gma report``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax.cli.console import examples, writing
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
    help="For c, phi and Hoek-Brown's parameters.  [default: from 0 to the greatest tested]",
)


@click.command(epilog=examples("gma report rock_fit/fit.json --confinement-range 0:20"))
@click.argument("fit", type=Path)
@range_option
@click.option("--law", metavar="NAME", help=LAW_HELP + "  [default: the fit's]")
@click.option("--out", type=Path, metavar="FILE", help="[default: report.html beside FIT]")
def report(fit: Path, confinement_range: tuple[float, float] | None, law: str | None, out: Path | None) -> None:
    """Write the HTML report of a FIT."""
    start_jax()
    out = out or fit.with_name("report.html")
    with writing(out, inputs=(fit,)):
        gma.write_report(gma.load_fit(fit), out, confinement_range=confinement_range, law=law)
