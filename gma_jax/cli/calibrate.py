"""``gma calibrate``"""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.console import figure_format_option, note, print_table, progress_bar, warn, writing
from gma_jax.cli.material import LAW_HELP, column, conventions
from gma_jax.errors import InputError

EXAMPLE = Path(__file__).parent.parent / "examples" / "standard_concrete.csv"


@click.command()
@click.argument("points", type=Path, required=False)
@click.option("--example", is_flag=True, help="Use the shipped points of standard concrete, an empirical formula.")
@click.option("--sign", type=click.Choice(["tension-positive", "compression-positive"]), help="The file's sign.")
@click.option("--law", default="paper", metavar="NAME", help=LAW_HELP)
@click.option(
    "--loading", type=click.Choice(["ray", "laboratory"]), default="ray", help="Laboratory: confine, then load."
)
@click.option("--youngs-modulus", type=float, help="In the unit of the points. It separates S from the lengths.")
@click.option("--poissons-ratio", type=float, help="It fixes P3.")
@click.option("--fix", multiple=True, metavar="NAME=VALUE", help="Fix a parameter, such as P3=0.2. May be repeated.")
@click.option("--bound", multiple=True, metavar="NAME=LOW:HIGH", help="Replace a parameter's bounds. May be repeated.")
@click.option("--folds", type=int, default=0, help="Also cross-validate, with this many folds.")
@click.option("--tangent", type=click.Choice(["paper", "consistent"]), default="paper")
@click.option(
    "--method", type=click.Choice(["default", "paper"]), default="default", help="Paper: Adam on the surrogate alone."
)
@click.option("--surrogate", type=Path, metavar="FILE", help="Start from this surrogate, not the shipped one.")
@click.option("--effort", type=float, default=1.0, help="Multiplies the size of the search.")
@click.option("--seed", type=int, default=0)
@click.option("--out", type=Path, metavar="DIR", help="The folder for the results.  [default: NAME_fit]")
@click.option("--json", "as_json", is_flag=True, help="Print the JSON, not the table.")
@figure_format_option
def calibrate(
    points: Path | None,
    example: bool,
    sign: str | None,
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    surrogate: Path | None,
    out: Path | None,
    as_json: bool,
    figure_format: str,
    **options: Any,
) -> None:
    """Parameters from the measured strengths in POINTS, checked by the simulator."""
    if example == (points is not None):
        raise InputError("Give either a file of failure stresses, or --example.")
    points = points or EXAMPLE
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        measured = gma.read_points(points, sign)
    fixed = {name: value for name, (value,) in _assignments(fix, "--fix", "P3=0.2")}
    bounds = dict(_assignments(bound, "--bound", "P3=0.1:0.5"))

    gma.configure()
    out = out or Path(f"{points.stem}_fit")
    files = [out / "fit.json", out / "envelope.csv", out / f"fit.{figure_format}"]
    with writing(*files, inputs=(points, surrogate)):
        model = None if surrogate is None else gma.load_surrogate(surrogate)
        with progress_bar("Calibrating", " stages") as progress:
            fit = gma.calibrate(measured, fixed=fixed, bounds=bounds, surrogate=model, progress=progress, **options)
        fit = fit.model_copy(update={"warnings": [str(doubt.message) for doubt in doubts] + fit.warnings})
        gma.save_fit(fit, files[0])
        _write_envelope(fit, files[1])
        plots.save_figure(plots.plot_fit(fit, options["law"]), files[2])
        if as_json:
            click.echo(json.dumps(fit.model_dump(mode="json")))
            for message in fit.warnings:
                warn(message)
        else:
            print_fit(fit)


def print_fit(fit: "gma.Fit") -> None:
    """The short table, and the warnings."""
    paths = "rays from the origin" if fit.loading == "ray" else "laboratory paths (confine, then load)"
    click.echo(f"Simulator misfit {fit.misfit:.2%} on {fit.n_points} points, along {paths}\n")
    rows = [["Parameter", "Value", "95% interval", "Unit"]]
    for name, value in fit.parameters.items():
        low, high = fit.intervals[name]
        interval = "fixed" if low == high else f"{low:.3g} to {high:.3g}"
        rows.append([name, f"{value:.5g}", interval, (fit.unit or "") if name.partition("*")[0] == "S" else ""])
    print_table(rows)
    if fit.youngs_modulus is None:
        click.echo(
            "Strengths fix the lengths only as products with the stress unit S. --youngs-modulus separates them."
        )

    def percent(misfit: float | None) -> str:
        return "does not fail" if misfit is None else f"{misfit:.1%}"

    models: list[tuple[str, Any]] = [(f"GMA, {fit.law} law", fit), *((c.name, c) for c in fit.criteria)]
    rows = [["Model", "Parameters", "Misfit", f"Cross-validated ({fit.folds} folds)"]]
    rows += [[name, str(m.n_parameters), percent(m.misfit), percent(m.cross_validated_misfit)] for name, m in models]
    click.echo()
    print_table(row if fit.folds else row[:3] for row in rows)
    if fit.warnings:
        note("")
    for message in fit.warnings:
        warn(message)


def _assignments(texts: Iterable[str], option: str, example: str) -> list[tuple[str, Any]]:
    found: dict[str, tuple[float, ...]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        try:
            numbers = tuple(map(float, values.split(":")))
        except ValueError:
            numbers = ()
        if len(numbers) != example.count(":") + 1 or name.strip() in found:
            raise InputError(f"{option} is '{text}'. Write it like {example}, once for each parameter.")
        found[name.strip()] = numbers
    return list(found.items())


def _write_envelope(fit: "gma.Fit", path: Path) -> None:
    import numpy as np

    from gma_jax.files import write_csv

    band = fit.envelope
    radius, lower, upper = np.array([band.radius, band.lower, band.upper], float)
    angles = np.radians(band.angle_deg)
    stresses = {"sigma11": radius * np.cos(angles).round(15), "sigma22": radius * np.sin(angles).round(15)}
    stresses |= {"radius": radius, "radius_lower": lower, "radius_upper": upper}
    columns = {"angle_deg": band.angle_deg} | {column(name, fit.unit): values for name, values in stresses.items()}
    write_csv(path, columns, ["The fitted plane-stress envelope and its 95% band", *conventions(fit.unit)])
