"""``gma path``"""

from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.bedding_options import Orientation, bedding_options, oriented, refuse_orientation
from gma_jax.cli.console import examples, figure_format_option, note, print_table, warn
from gma_jax.cli.material import holds_material
from gma_jax.cli.model_options import (
    ContactModel,
    band_options,
    choose_material,
    column,
    conventions,
    material_options,
    order_option,
    strength_option,
)
from gma_jax.cli.result_folder import result_folder
from gma_jax.cli.startup import start_jax
from gma_jax.errors import CONTACT_MODEL_LIMITS, InputError
from gma_jax.report import material_tables

_FILES = [f"{name}.{ending}" for name in ("curve", "damage") for ending in ("csv", "png", "pdf", "svg")]
_FAILURES = {"instability": "the tangent lost positive definiteness", "peak": "the load passed its peak"}
_DEFAULT_PROGRAMME = "No programme was given, so this is uniaxial compression to 2.5 times the strain at failure."
_DEFAULT_FOR_LAYERS = (
    "No programme was given, so this is uniaxial compression along x, to 2.5 times the matrix's strain at failure."
)
_OUTCOMES = {
    "FAILED": "the material reached its strength, where {}",
    "INTACT": "the programme ended before the material reached its strength",
    "NOT_CONVERGED": "not converged: the solver broke down, which says nothing about the material",
}


@click.command(
    epilog=examples(
        "gma path --material c30.json --element-length 50",
        "gma path configs/confined_cycle.toml --xi 0.05 -0.25 0.5 0.1",
        "gma path --fit rock_fit/fit.json --youngs-modulus 30000",
    )
)
@click.argument("programme", type=Path, required=False)
@click.option("--material", type=Path, metavar="FILE", help="A structural material, from 'gma material'.")
@material_options
@strength_option("instability, or the fit's")
@order_option("41, or the fit's")
@band_options
@bedding_options
@click.option("--out", type=Path, default="path", metavar="DIR", help="The folder for tables and figures.")
@figure_format_option
def path(
    programme: Path | None,
    material: Path | None,
    orientation: Orientation,
    out: Path,
    figure_format: str,
    **options: Any,
) -> None:
    """Load one material point, and write its stress-strain curves.

    PROGRAMME is a TOML file that lists stages of stress or strain. Without it, the load is uniaxial compression past
    the peak. --material loads a structural material, and --xi or --fit loads the contact model. --fit also accepts
    the file of a structural material.
    """
    start_jax()
    if material is None and options["fit"] is not None and holds_material(options["fit"]):
        material = options.pop("fit")
    with result_folder(out, _FILES, _earlier_result, (programme, material, options.get("fit"))) as draft:
        if material is None:
            refuse_orientation(orientation)
            _load_contact_model(programme, draft, figure_format, **options)
        else:
            _load_structural_material(programme, material, orientation, draft, figure_format, **options)


def _earlier_result(out: Path) -> list[Path]:
    return [out / name for name in _FILES if (out / _FILES[0]).is_file() and (out / name).is_file()]


def _load_structural_material(
    programme: Path | None,
    file: Path,
    orientation: Orientation,
    out: Path,
    figure_format: str,
    element_length: float | None,
    **options: Any,
) -> None:
    from gma_jax.structural import check_oriented

    if extra := [name for name, value in options.items() if value is not None]:
        raise InputError(
            f"--{extra[0].replace('_', '-')} does not go with a structural material, whose file holds all its "
            "properties. Leave the option out. To change a property, make the material again with 'gma material'."
        )
    material = oriented(gma.load_material(file), orientation)
    check_oriented(material)
    for message in material.basis.warnings:
        warn(message)
    if programme is None:
        note(_DEFAULT_PROGRAMME if material.bedding is None else _DEFAULT_FOR_LAYERS)
        specimen = material.matrix.compression_curve()
        stages = [gma.Stage(strain={"11": 2.5 * specimen.strain[specimen.stress.argmin()]}, steps=200)]
    else:
        stages = list(gma.read_config(programme, gma.Programme).stage)
    size = "a laboratory specimen" if element_length is None else f"an element of {element_length:g} mm"
    files = [out / "curve.csv", out / f"curve.{figure_format}"]
    curve = material.run_programme(stages, element_length)
    subject = f"{material.basis.name or 'A structural material'}, as {size}"
    if material.bedding is not None:
        subject += f", with the bedding's normal {material_tables.normal_text(material)}"
    _write_curve(curve, files, subject, material.unit)


def _load_contact_model(
    programme: Path | None,
    out: Path,
    figure_format: str,
    strength: str | None,
    order: int | str | None,
    fracture_energy: float | None,
    element_length: float | None,
    **options: Any,
) -> None:
    import numpy as np

    from gma_jax.calibration import TANGENT_WARNING
    from gma_jax.files import write_csv

    material = choose_material(**options)
    if material.is_fit and material.tangent != "consistent":
        warn(TANGENT_WARNING)
    material = material._replace(tangent="consistent").measured_by(None, strength, order)
    band = _crack_band(material, fracture_energy, element_length)
    stages = _uniaxial_compression(material) if programme is None else _read_programme(programme, material)
    if not material.strains_known:
        warn(
            "A fit to strengths alone has no stiffness, so the strains are shown multiplied by the unknown stress "
            "unit S. Give --youngs-modulus to get real strains."
        )

    files = [out / name for name in ("curve.csv", "damage.csv", f"curve.{figure_format}", f"damage.{figure_format}")]
    curve = _run(material, stages, band)
    directions = dict(zip(("n1", "n2", "n3"), curve.state.normals.T, strict=True))
    damage = {name: np.asarray(values) for name, values in curve.state.damage(material.xi).items()}
    write_csv(files[1], directions | damage, [material.describe()])
    plots.save_figure(plots.plot_damage(curve.state, material.xi), files[3])
    _write_curve(curve, files[::2], material.describe(), material.unit, material.strength, material.strains_known)
    warn(CONTACT_MODEL_LIMITS)


def _write_curve(
    curve: "gma.Curve",
    files: list[Path],
    subject: str,
    unit: str | None,
    strength: str = "peak",
    strains_known: bool = True,
) -> None:
    """Write its table and its figure, and print how it ended."""
    import numpy as np

    from gma_jax.files import write_csv
    from gma_jax.micromechanics import COMPONENTS, components

    strain_name, strain_unit = ("strain", None) if strains_known else ("S*strain", unit)
    reached = np.asarray(curve.reached)
    columns = {"step": np.flatnonzero(reached), "stage": np.asarray(curve.stage)[reached]}
    for name, own_unit, tensors in ((strain_name, strain_unit, curve.strain), ("sigma", unit, curve.stress)):
        values = components(tensors)[reached].T
        columns |= {column(name + part, own_unit): rows for part, rows in zip(COMPONENTS, values, strict=True)}
    outcome = _OUTCOMES[gma.Status(int(curve.status)).name].format(_FAILURES[strength])
    write_csv(files[0], columns, [subject, outcome, *conventions(unit)])
    plots.save_figure(plots.plot_curve(curve, unit, "Strain" if strains_known else "S × strain"), files[1])

    click.echo(f"Status: {outcome}\nSteps reached: {reached.sum() - 1} of {len(reached) - 1}")
    if np.isfinite(curve.failure_stress).all():
        title, stress, strain = "At failure", curve.failure_stress, curve.failure_strain
    else:
        title, stress, strain = "At the end", curve.stress[reached][-1], curve.strain[reached][-1]
    rows = [[title, *COMPONENTS]]
    for label, values in ((column("sigma", unit), components(stress)), (strain_name, components(strain))):
        rows.append([label, *(f"{v:.5g}" for v in np.where(abs(values) < 1e-7 * abs(values).max(), 0, values))])
    print_table(rows)
    if not reached.all() and curve.status == gma.Status.FAILED:
        warn(
            "The curve ends early, because the material cannot carry the next load. To follow the curve past its "
            "peak, prescribe strains in place of stresses in that stage."
        )


def _crack_band(material: ContactModel, energy: float | None, length: float | None) -> "gma.CrackBand | None":
    if energy is None and length is None:
        return None
    if energy is None or length is None or not material.strains_known:
        raise InputError(
            "A crack band needs --fracture-energy, --element-length and Young's modulus. Give all three. The "
            "modulus comes from the fit, or from --youngs-modulus."
        )
    settings: dict[str, Any] = {"law": material.law, "order": material.solver.order}
    return gma.crack_band(material.xi, energy, length, stress_unit=material.stress_unit, **settings)


def _run(material: ContactModel, stages: list["gma.Stage"], band: "gma.CrackBand | None" = None) -> "gma.Curve":
    settings: dict[str, Any] = {"law": material.law, "order": material.solver.order, "strength": material.strength}
    return gma.run_programme(material.xi, stages, stress_unit=material.stress_unit, band=band, **settings)


def _read_programme(file: Path, material: ContactModel) -> list["gma.Stage"]:
    stages = gma.read_config(file, gma.Programme).stage
    if not material.strains_known and any(value for stage in stages for value in stage.strain.values()):
        raise InputError(
            "The programme prescribes strains, but a fit to strengths alone has no stiffness. Give --youngs-modulus."
        )
    return list(stages)


def _uniaxial_compression(material: ContactModel) -> list["gma.Stage"]:
    note(_DEFAULT_PROGRAMME)
    beyond = -10 * max(abs(value) for value, length in zip(material.xi, material.law.lengths, strict=True) if length)
    trial = _run(material._replace(stress_unit=1.0), [gma.Stage(stress={"11": beyond}, steps=200)])
    if trial.status != gma.Status.FAILED:
        raise InputError("This material shows no failure in uniaxial compression. Give a programme.")
    return [gma.Stage(strain={"11": 2.5 * float(trial.failure_strain[0, 0])}, steps=200)]
