"""The ``gma`` command."""

import shlex
import warnings
from typing import Any

import click

from gma_jax.cli.assess import assess
from gma_jax.cli.calibrate import calibrate
from gma_jax.cli.console import examples, spell_what_cannot_be_encoded, warn
from gma_jax.cli.envelope import envelope
from gma_jax.cli.export import export
from gma_jax.cli.generate import generate
from gma_jax.cli.info import info
from gma_jax.cli.learn import learn
from gma_jax.cli.material import material
from gma_jax.cli.model_options import join_xi
from gma_jax.cli.option_groups import with_groups
from gma_jax.cli.path import path
from gma_jax.cli.reading import repeat_curves
from gma_jax.cli.report import report
from gma_jax.cli.startup import name_the_device, spare_the_collector
from gma_jax.cli.suggest import suggest
from gma_jax.cli.train import train
from gma_jax.errors import InputError

_COMMANDS = (calibrate, material, report, export, assess, envelope, path, generate, train, learn, suggest, info)


class _Commands(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spell_what_cannot_be_encoded()
        ctx.meta["command"] = shlex.join(["gma", *args])
        return super().parse_args(ctx, repeat_curves(join_xi(args)))

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List the commands in the order of a user's work, with whole summaries, which click would cut short."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, command.get_short_help_str(1000)) for name, command in self.commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            try:
                result = super().invoke(ctx)
            except InputError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)
        name_the_device(ctx)
        return result


@click.group(
    cls=_Commands,
    commands=[with_groups(command) for command in _COMMANDS],
    epilog=examples("gma calibrate triaxial.csv --material rock", "gma material C30/37", "gma calibrate --help"),
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="gma_jax")
def main() -> None:
    """Predict the strength of concrete and rock from granular micromechanics, and make finite element materials.

    Tension is positive, but a laboratory's file may have either sign.
    """


def run() -> None:
    """The installed command."""
    spare_the_collector()
    main()
