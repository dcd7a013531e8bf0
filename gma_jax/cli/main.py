"""The ``gma`` command."""

import warnings
from typing import Any

import click

from gma_jax.cli.console import warn
from gma_jax.errors import InputError


class _Commands(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            try:
                return super().invoke(ctx)
            except InputError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="gma_jax")
def main() -> None:
    """Failure envelopes of concrete and rock from granular micromechanics. Tension is positive."""
