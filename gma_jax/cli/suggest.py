"""``gma suggest``"""

from pathlib import Path

import click

import gma_jax as gma
from gma_jax.cli.console import note, print_table, progress_bar, writing
from gma_jax.errors import InputError


@click.command()
@click.argument("bounds", type=Path)
@click.argument("results", type=Path, nargs=-1)
@click.option("--count", type=click.IntRange(1, 10_000), help="Samples to suggest.  [default: the config's batch, 10]")
@click.option("--out", type=Path, default="suggestions.csv", metavar="FILE", help="The CSV file of new samples.")
@click.option("--save-data", type=Path, metavar="FILE", help="Also write the results as a data set for 'gma train'.")
@click.option("--save-surrogate", type=Path, metavar="FILE", help="Also write the ensemble trained on the results.")
@click.option("--mirror", is_flag=True, help="Declare that envelopes are symmetric about sigma11 = sigma22.")
@click.option(
    "--length",
    "lengths",
    multiple=True,
    metavar="NAME",
    help="Declare a parameter as one of those that together scale the envelope.",
)
@click.option("--config", type=Path, metavar="FILE", help="Active learning settings (TOML).")
@click.option("--overwrite", is_flag=True, help="Replace existing files.")
def suggest(
    bounds: Path,
    results: tuple[Path, ...],
    count: int | None,
    out: Path,
    save_data: Path | None,
    save_surrogate: Path | None,
    mirror: bool,
    lengths: tuple[str, ...],
    config: Path | None,
    overwrite: bool,
) -> None:
    """The next samples to run in a laboratory or another code.

    BOUNDS is a table with the columns name, lower and upper. RESULTS are tables with a column for each parameter, and
    sigma11 and sigma22: one failure point a row, or blank stresses for a sample that failed or is still running.
    """
    from gma_jax.data.result_tables import STRESS_COLUMNS
    from gma_jax.files import write_csv

    gma.configure()
    space = gma.read_space(bounds, lengths, mirror)
    dataset, unmeasured = gma.read_results(results, space)
    settings = gma.LearningConfig() if config is None else gma.read_config(config, gma.LearningConfig)
    if count is not None:
        settings = settings.changed(batch=count, candidates=max(settings.candidates, 10 * count))
    if not len(dataset) and (save_data or save_surrogate):
        raise InputError("There are no results to save or train on yet. Leave out --save-data and --save-surrogate.")
    files = [file for file in (out, save_data, save_surrogate) if file]
    with writing(*files, inputs=(bounds, config, *results)):
        if not overwrite and (taken := [file for file in files if file.exists()]):
            raise InputError(f"{taken[0]} exists, and may hold your results. Choose another name, or pass --overwrite.")
        note(f"{len(dataset)} samples have results, and {len(unmeasured)} failed or are still running.")
        with progress_bar("Training", " steps") as progress:
            xi, surrogate = gma.suggest(dataset, settings, avoid=unmeasured, progress=progress)
        write_csv(out, dict(zip(space.names, xi.T, strict=True)) | {name: [""] * len(xi) for name in STRESS_COLUMNS})
        if save_data:
            gma.save_dataset(dataset, save_data)
        if save_surrogate and surrogate:
            gma.save_surrogate(surrogate, save_surrogate)
        print_table([space.names, *([f"{value:.6g}" for value in row] for row in xi)])
