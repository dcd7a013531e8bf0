"""Starting and ending a command."""

import atexit
import gc

import click

import gma_jax as gma
from gma_jax.cli.console import note


def spare_the_collector() -> None:
    """Run the garbage collector seldom, and not at exit, since imports and tracing make many lasting objects."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def start_jax() -> None:
    """Configure JAX, and record that this command computes, so that it ends by naming its device."""
    gma.configure()
    click.get_current_context().meta["computes"] = True


def name_the_device(context: click.Context) -> None:
    """Say on which device a command computed, since a user who expects a GPU must see if there is none."""
    if context.meta.get("computes"):
        from gma_jax.runtime import device_name

        note(f"Computed on {device_name()}")
