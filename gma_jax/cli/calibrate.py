"""``gma calibrate``"""

import json
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.console import examples, figure_format_option, note, progress_bar, warn
from gma_jax.cli.fit_summary import print_fit
from gma_jax.cli.group_fits import SUMMARY, fit_groups, group_folders, has_summary, print_summary
from gma_jax.cli.mass_options import MassOptions, check_jointing, mass_of, mass_options, print_mass
from gma_jax.cli.material import print_material
from gma_jax.cli.model_options import LAW_HELP, column, conventions, order_option, strength_option, tangent_option
from gma_jax.cli.range_option import range_option
from gma_jax.cli.reading import FILE_PREFIX_HELP, Files, note_omissions, reading_options
from gma_jax.cli.report import heading_options
from gma_jax.cli.result_folder import result_folder
from gma_jax.cli.startup import start_jax
from gma_jax.digits import number
from gma_jax.errors import InputError

EXAMPLE = Path(__file__).parent.parent / "examples" / "standard_concrete.csv"
_FILES = ("fit.json", "envelope.csv", "fit.png", "fit.pdf", "fit.svg", "material.json", "report.html")


@click.command(
    epilog=examples("gma calibrate triaxial.csv --material rock", "gma calibrate --example --material concrete")
    + FILE_PREFIX_HELP
)
@click.argument("points", type=Path, nargs=-1)
@click.option(
    "--example",
    is_flag=True,
    help="In place of a file, fit the shipped example: 14 biaxial strengths from an empirical formula for concrete.",
)
@click.option(
    "--material",
    type=click.Choice(["concrete", "rock", "layered-rock"]),
    help="The kind of material. Always give it for real tests. It chooses a suitable contact law, and a prior that "
    "supplies what the tests leave open.",
)
@click.option(
    "--curves",
    type=Path,
    multiple=True,
    metavar="FILE...",
    help="Files of stress-strain curves to fit, with or without tables of strengths.",
)
@click.option("--up-to-peak", is_flag=True, help="Fit each curve only up to its peak.")
@range_option
@click.option("--report/--no-report", default=None, help="Write report.html.  [default: with --material]")
@heading_options
@mass_options
@reading_options(curves=True)
@click.option("--prior", type=Path, metavar="FILE", help="A prior of your own, in place of --material.")
@click.option("--law", metavar="NAME", help=LAW_HELP + "  [default: paper; bonded with --material]")
@click.option(
    "--loading",
    type=click.Choice(["ray", "laboratory"]),
    help="The load path on which each test is simulated. 'ray' raises all stresses in proportion. 'laboratory' applies "
    "the confinement first.  [default: ray; laboratory with --material]",
)
@strength_option("instability; peak with --material")
@order_option("41; auto with --material")
@click.option(
    "--youngs-modulus",
    type=float,
    metavar="VALUE",
    help="Young's modulus, in the unit of the strengths: 30000 for 30 GPa if they are in MPa. Strains and "
    "material.json need a modulus, from here or from the tests.",
)
@click.option(
    "--poissons-ratio",
    type=float,
    metavar="VALUE",
    help="Fix the contact model's Poisson's ratio, and with it the parameter P3. The built-in laws need a ratio under "
    "0.25.",
)
@click.option(
    "--fix", multiple=True, metavar="NAME=VALUE", help="Fix a parameter, as in P3=0.2. Repeat it for each parameter."
)
@click.option(
    "--bound",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help="Replace a parameter's bounds, as in P3=0.1:0.5. Repeat it for each parameter.",
)
@click.option(
    "--folds",
    type=int,
    default=0,
    help="Cross-validate: split the tests into this many groups, and predict each group from a fit to the others.",
)
@tangent_option("paper; consistent with --material")
@click.option(
    "--method",
    type=click.Choice(["default", "paper", "simulator"]),
    default="default",
    help="How the parameters are sought. 'default' starts from a surrogate and checks with the simulator. 'paper' runs "
    "only the paper's gradient descent, but through our convex surrogate and with a fitted scale. 'simulator' uses no "
    "surrogate, is slower, and gives no posterior draws.",
)
@click.option(
    "--surrogate", type=Path, metavar="FILE", help="A surrogate from 'gma train', in place of the shipped one."
)
@click.option(
    "--effort",
    type=float,
    default=1.0,
    help="A factor on the size of the search, from 0.05 to 100. A larger search takes longer, and is less likely to "
    "miss the best fit.",
)
@click.option(
    "--seed",
    type=int,
    default=0,
    help="The seed of the random numbers for the search, the intervals and the folds. Try another to see whether the "
    "result depends on chance.",
)
@click.option(
    "--out", type=Path, metavar="DIR", help="The folder for the results.  [default: NAME_fit, for the file NAME.csv]"
)
@click.option("--json", "as_json", is_flag=True, help="Print the fit as JSON, in place of the tables.")
@figure_format_option
def calibrate(
    points: tuple[Path, ...],
    curves: tuple[Path, ...],
    report: bool | None,
    heading: dict[str, Any],
    jointing: MassOptions,
    example: bool,
    material: str | None,
    prior: Path | None,
    fix: tuple[str, ...],
    bound: tuple[str, ...],
    surrogate: Path | None,
    out: Path | None,
    as_json: bool,
    figure_format: str,
    **options: Any,
) -> None:
    """Fit a failure surface to the measured strengths in the files POINTS, to stress-strain curves, or to both.

    POINTS are tables, workbooks or AGS4 files. 'gma info FILE' shows how a file is understood.
    """
    if (example and points) or not (example or points or curves):
        raise InputError("Give either a file of failure stresses, --curves, or --example.")
    if material and prior:
        raise InputError("Both --material and --prior are given. Keep one.")
    report = bool(material or prior or heading or jointing) if report is None else report
    if heading and not report:
        raise InputError(f"--{next(iter(heading))} is for the report. Leave it out, or leave out --no-report.")
    points = (EXAMPLE,) if example else points
    files = Files(options, points, curves)
    if curves and files.are_grouped:
        raise InputError("--group-by does not work with --curves. Choose one material's curves with --where.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        measured = files.points(points) if points else None
        options["curves"] = files.curves(curves) if curves else None
    doubts = [str(doubt.message) for doubt in caught]
    note("Read " + "; and ".join(part.describe() for part in (measured, options["curves"]) if part is not None))
    note_omissions(measured, options["curves"])
    options["fixed"] = {name: value for name, (value,) in _assignments(fix, "--fix", "P3=0.2")}
    options["bounds"] = dict(_assignments(bound, "--bound", "P3=0.1:0.5"))

    out, inputs = out or Path(f"{(*points, *curves)[0].stem}_fit"), (*points, *curves, surrogate, prior)
    unit = (options["curves"] if measured is None else measured).unit
    is_grouped = files.are_grouped and measured is not None

    def fit_into(
        tests: "gma.Points | None", folder: Path, show: Callable[["gma.Fit"], None] | None = None
    ) -> "gma.Fit":
        with progress_bar("Calibrating", " steps") as progress, warnings.catch_warnings(record=True) as caught:
            fit = gma.calibrate(
                tests, progress=progress, on_strengths=show and partial(_note_strengths, unit), **options
            )
        messages = [*doubts, *(str(doubt.message) for doubt in caught if doubt.category is UserWarning), *fit.warnings]
        command = click.get_current_context().meta["command"]
        fit = fit.model_copy(update={"warnings": list(dict.fromkeys(messages)), "command": command})
        gma.save_fit(fit, folder / "fit.json")
        _write_envelope(fit, folder / "envelope.csv")
        if show is not None:
            show(fit)
        plots.save_figure(plots.plot_fit(fit, options["law"]), figure := folder / f"fit.{figure_format}")
        structural = _write_material(fit, options["law"], folder / "material.json", show is print_fit)
        if structural is None and fit.prior is not None and show is print_fit:
            note(f"For a structural material, run: gma material {out / 'fit.json'} --youngs-modulus VALUE")
        if (mass := mass_of(fit, jointing, law=options["law"])) is not None and show is print_fit:
            click.echo()
            print_mass(mass)
            note(f"The files are of the intact rock. For the mass, run: gma material {out / 'fit.json'} --gsi ...")
        if report:
            shown: dict[str, Any] = {"material": structural, "figure": figure, "rock_mass": mass} | heading
            gma.write_report(fit, folder / "report.html", law=options["law"], **shown)
        return fit

    with result_folder(out, [SUMMARY] if is_grouped else _FILES, _earlier_result, inputs) as draft:
        start_jax()
        check_jointing(jointing, material, unit)
        options["surrogate"] = None if surrogate is None else gma.load_surrogate(surrogate)
        options["material"] = gma.load_prior(prior) if prior else material
        if is_grouped and measured is not None:
            for doubt in doubts:
                warn(doubt)
            rows = fit_groups(measured, draft, fit_into)
            click.echo(json.dumps(rows)) if as_json else print_summary(rows, measured.unit)
        else:
            fit_into(measured, draft, _print_json if as_json else print_fit)
    if options["material"] is None:
        note("For real concrete or rock, add --material concrete or --material rock.")


def _earlier_result(out: Path) -> list[Path]:
    """The files of an earlier result. Beside no fit or summary, a file with one of their names is the user's own."""
    folders = [folder for folder in (out, *group_folders(out)) if (folder / _FILES[0]).is_file()]
    files = [folder / name for folder in folders for name in _FILES] + [out / SUMMARY] * has_summary(out)
    return [file for file in files if file.is_file()]


def _write_material(fit: "gma.Fit", law: str | None, path: Path, show: bool) -> "gma.Material | None":
    from gma_jax.calibration import own_material

    if (material := own_material(fit, law)) is not None:
        gma.save_material(material, path)
        if show:
            click.echo()
            print_material(material)
    return material


def _note_strengths(unit: str | None, strengths: dict[str, float | None]) -> None:
    suffix = f" {unit}" if unit else ""
    found = ", ".join(f"{name} {number(value)}{suffix}" for name, value in strengths.items() if value is not None)
    note(f"The best material has these strengths: {found or 'none'}. Its intervals follow.")
    # This imports matplotlib while the sampler leaves Python idle.
    _ = plots.plot_fit


def _print_json(fit: "gma.Fit") -> None:
    click.echo(json.dumps(fit.model_dump(mode="json")))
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
    weakest = ", with the bedding at its weakest angle for each load" * (fit.layering is not None)
    write_csv(path, columns, [f"The fitted plane-stress envelope and its 95% band{weakest}", *conventions(fit.unit)])
