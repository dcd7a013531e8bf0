"""``gma train``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax.cli.console import examples, note, print_table, progress_bar, writing
from gma_jax.cli.info import training_rows
from gma_jax.cli.startup import start_jax
from gma_jax.errors import InputError


@click.command(epilog=examples("gma train configs/convex_model.toml --data grid.h5 --out model.h5"))
@click.argument("config", type=Path, required=False)
@click.option("--data", type=Path, required=True, metavar="FILE", help="A data set, such as 'gma generate' writes.")
@click.option("--out", type=Path, required=True, metavar="FILE", help="The HDF5 file to write.")
@click.option("--overwrite", is_flag=True, help="Replace an existing file, once training ends.")
def train(config: Path | None, data: Path, out: Path, overwrite: bool) -> None:
    """Train a neural network to predict failure envelopes.

    CONFIG is a TOML file of training settings. Without one, the convex surrogate is trained with its defaults. If the
    command is interrupted, run it again to resume.
    """
    from gma_jax.data import require_same_job
    from gma_jax.files import exclusive
    from gma_jax.surrogate import training_job

    start_jax()
    settings = gma.TrainingConfig() if config is None else gma.read_config(config, gma.TrainingConfig)
    dataset = gma.load_dataset(data)
    checkpoint, last_good = out.with_name(out.name + ".checkpoint"), out.with_suffix(".last_good.h5")
    with exclusive(out):
        if out.exists() and not overwrite:
            surrogate = gma.load_surrogate(out)
            require_same_job(out, surrogate.provenance, training_job(dataset, settings), "the data")
            note(f"{out} already holds this surrogate.")
        else:
            with writing(out, inputs=(data, config)), progress_bar("Training", " steps") as progress:
                try:
                    surrogate = gma.train(
                        dataset, settings, checkpoint=checkpoint, overwrite=overwrite, progress=progress
                    )
                except gma.DivergedError as error:
                    gma.save_surrogate(error.surrogate, last_good)
                    checkpoint.unlink(missing_ok=True)
                    raise InputError(f"{error} The last good surrogate is in {last_good}.") from None
                gma.save_surrogate(surrogate, out)
            checkpoint.unlink(missing_ok=True)
    print_table(training_rows(surrogate))
