"""The range of confinement over which simple criteria are matched to a fit."""

import click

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
