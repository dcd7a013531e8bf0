"""``gma generate``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax.cli.console import examples, progress_bar
from gma_jax.cli.startup import start_jax


@click.command(epilog=examples("gma generate configs/paper_grid.toml --out grid.h5"))
@click.argument("config", type=Path)
@click.option("--out", type=Path, required=True, metavar="FILE", help="The HDF5 file to write.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is at this address.")
@click.option("--overwrite", is_flag=True, help="Replace an existing file, once the new one is complete.")
def generate(config: Path, out: Path, scheduler: str | None, overwrite: bool) -> None:
    """Simulate a data set of failure envelopes.

    CONFIG is a TOML file that says which materials to simulate. The data set serves to train a surrogate with
    'gma train'. If the command is interrupted, run it again to resume.
    """
    start_jax()
    settings = gma.read_config(config, gma.DatasetConfig)
    with progress_bar("Simulating", " envelopes") as progress:
        written = gma.generate_dataset(settings, out, scheduler=scheduler, overwrite=overwrite, progress=progress)
    click.echo(f"Wrote {out}" if written else f"{out} already holds this data set.")
