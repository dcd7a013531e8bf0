"""``gma report``"""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import examples, writing
from gma_jax.cli.fit_summary import print_design
from gma_jax.cli.mass_options import MassOptions, mass_of, mass_options, print_mass
from gma_jax.cli.model_options import LAW_HELP
from gma_jax.cli.range_option import range_option
from gma_jax.cli.startup import start_jax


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
    from gma_jax.calibration import equivalents_over

    out, command = out or fit.with_name("report.html"), click.get_current_context().meta["command"]
    with writing(out, inputs=(fit,)):
        loaded = gma.load_fit(fit)
        best = equivalents_over(loaded, confinement_range, law)
        loaded = loaded.model_copy(update={"equivalents": best})
        loaded = loaded.model_copy(update={"design": gma.design_values(loaded, law=law)})
        mass = mass_of(loaded, jointing, law=law)
        gma.write_report(loaded, out, law=law, rock_mass=mass, command=command, **heading)
        print_design(loaded, best)
        if mass is not None:
            click.echo()
            print_mass(mass)
