"""Starting and ending a command."""

import atexit
import gc

import click

import gma_jax as gma
from gma_jax.cli.console import note


def spare_the_collector() -> None:
    """Imports and tracing make many lasting objects. Scan them seldom, and not again on the way out."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def start_jax() -> None:
    """For a command that computes."""
    gma.configure()
    click.get_current_context().meta["computes"] = True


def name_the_device(context: click.Context) -> None:
    """After a command has succeeded. A user who expects a GPU must see if there is none."""
    if context.meta.get("computes"):
        from gma_jax.runtime import device_name

        note(f"Computed on {device_name()}")
