"""``gma learn``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.console import examples, figure_format_option, print_table, progress_bar, writing
from gma_jax.cli.startup import start_jax


@click.command(epilog=examples("gma learn configs/learn.toml --out learned"))
@click.argument("config", type=Path, required=False)
@click.option("--out", type=Path, default="learned", metavar="DIR", help="The folder for the results.")
@click.option("--overwrite", is_flag=True, help="Replace the results of another config.")
@figure_format_option
def learn(config: Path | None, out: Path, overwrite: bool, figure_format: str) -> None:
    """Train a surrogate by active learning with the simulator.

    In each round, it simulates the materials from which the surrogate should learn most, and trains again. CONFIG is
    a TOML file of settings. If the command is interrupted, run it again to resume.
    """
    from gma_jax.active import SimulatedLearningConfig, learn_from_simulator
    from gma_jax.errors import InputError
    from gma_jax.files import exclusive, write_csv

    start_jax()
    settings = SimulatedLearningConfig() if config is None else gma.read_config(config, SimulatedLearningConfig)
    checkpoint = out / "checkpoint.h5"
    files = [out / name for name in ("data.h5", "surrogate.h5", "curve.csv", f"curve.{figure_format}")]
    with exclusive(checkpoint), writing(*files):
        if not overwrite and not checkpoint.exists() and (taken := [file for file in files if file.exists()]):
            raise InputError(f"{taken[0]} is from other work. Choose another --out, or pass --overwrite.")
        with progress_bar("Learning", " samples") as progress:
            result = learn_from_simulator(settings, checkpoint, overwrite, progress)
        gma.save_dataset(result.dataset, files[0])
        gma.save_surrogate(result.surrogate, files[1])
        write_csv(files[2], {key: [row[key] for row in result.curve] for key in result.curve[0]})
        plots.save_figure(plots.plot_learning_curve(result.curve), files[3])
        last = result.curve[-1] | {"failed_calls": len(result.failures)}
        print_table((key, f"{value:.6g}") for key, value in last.items())
