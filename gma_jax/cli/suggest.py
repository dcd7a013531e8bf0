"""``gma suggest``"""

from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import examples, note, print_table, progress_bar, writing
from gma_jax.cli.next_tests import suggest_for_fit
from gma_jax.cli.startup import start_jax
from gma_jax.errors import InputError


@click.command(
    epilog=examples(
        "gma suggest --fit rock_fit/fit.json --max-confinement 70", "gma suggest bounds.csv results.csv --count 5"
    )
)
@click.argument("bounds", type=Path, required=False)
@click.argument("results", type=Path, nargs=-1)
@click.option("--fit", type=Path, metavar="FILE", help="Suggest laboratory tests for this fit.json.")
@click.option(
    "--max-confinement",
    type=float,
    help="With --fit: the greatest pressure of the triaxial cell.  [default: the greatest tested]",
)
@click.option("--max-stress", type=float, help="With --fit: the greatest compressive stress that the rig can apply.")
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    metavar="KIND",
    help="With --fit: a kind of test that the rig can do. May be repeated.  [default: uniaxial and triaxial]",
)
@click.option("--law", metavar="NAME", help="With --fit: your own contact law, if the fit uses one, as FILE.py:NAME.")
@click.option(
    "--count",
    type=click.IntRange(1, 10_000),
    help="How many to suggest.  [default: 3 with --fit; otherwise 10, or the batch in --config]",
)
@click.option(
    "--out",
    type=Path,
    metavar="FILE",
    help="Write the suggestions to this CSV file.  [default: suggestions.csv; none with --fit]",
)
@click.option("--save-data", type=Path, metavar="FILE", help="Also write the results as a data set for 'gma train'.")
@click.option("--save-surrogate", type=Path, metavar="FILE", help="Also write the surrogate trained on the results.")
@click.option("--mirror", is_flag=True, help="Declare that envelopes are symmetric about sigma11 = sigma22.")
@click.option(
    "--length",
    "lengths",
    multiple=True,
    metavar="NAME",
    help="Declare that NAME is a length: multiplying all lengths by one factor multiplies the envelope by that "
    "factor. May be repeated.",
)
@click.option("--config", type=Path, metavar="FILE", help="Active learning settings (TOML).")
@click.option("--overwrite", is_flag=True, help="Replace existing files.")
def suggest(
    bounds: Path | None,
    results: tuple[Path, ...],
    count: int | None,
    out: Path | None,
    fit: Path | None,
    save_data: Path | None,
    save_surrogate: Path | None,
    mirror: bool,
    lengths: tuple[str, ...],
    config: Path | None,
    overwrite: bool,
    **rig: Any,
) -> None:
    """Suggest the next laboratory tests, or samples to simulate.

    With --fit, it suggests the laboratory tests that would most reduce the uncertainty of a calibrated material.

    With BOUNDS, it suggests the parameter sets (samples) to run next in your own code, for training a surrogate. BOUNDS
    is a table of the parameters, with the columns name, lower and upper. RESULTS are tables of the runs so far, with a
    column for each parameter and the columns sigma11 and sigma22. Each row is one failure point. Leave the stresses
    blank for a sample whose run failed or has not finished.
    """
    from gma_jax.data import STRESS_COLUMNS
    from gma_jax.files import write_csv

    rig = {name: value for name, value in rig.items() if value not in (None, ())}
    if fit is not None:
        if bounds or save_data or save_surrogate or mirror or lengths or config:
            raise InputError(
                "--fit suggests tests of one material. Leave out BOUNDS, --save-data, --save-surrogate, --mirror, "
                "--length and --config."
            )
        return suggest_for_fit(fit, count or 3, rig, out, overwrite)
    if bounds is None or rig:
        raise InputError(
            "Give --fit FILE for the next tests of a material, or BOUNDS for the next samples. --max-confinement, "
            "--max-stress, --kind and --law need --fit."
        )
    start_jax()
    out = out or Path("suggestions.csv")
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
