"""``gma generate``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax.cli.console import examples, progress_bar
from gma_jax.cli.startup import start_jax


@click.command(epilog=examples("gma generate configs/paper_grid.toml --out grid.h5"))
@click.argument("config", type=Path)
@click.option("--out", type=Path, required=True, metavar="FILE", help="The HDF5 file to write.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster.")
@click.option("--overwrite", is_flag=True, help="Replace other results, once the new file is whole.")
def generate(config: Path, out: Path, scheduler: str | None, overwrite: bool) -> None:
    """Simulate a data set of envelopes. If it is interrupted, the same command resumes."""
    start_jax()
    settings = gma.read_config(config, gma.DatasetConfig)
    with progress_bar("Simulating", " envelopes") as progress:
        written = gma.generate_dataset(settings, out, scheduler=scheduler, overwrite=overwrite, progress=progress)
    click.echo(f"Wrote {out}" if written else f"{out} already holds this data set.")
