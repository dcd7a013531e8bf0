"""``gma envelope``"""

import io
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax import plots
from gma_jax.cli.console import examples, figure_format_option, print_table, warn, writing
from gma_jax.cli.model_options import (
    ContactModel,
    choose_material,
    column,
    conventions,
    material_options,
    order_option,
    parse_xi,
    strength_option,
    tangent_option,
)
from gma_jax.cli.startup import spare_the_collector, start_jax
from gma_jax.errors import InputError

_LANDMARKS = {"Uniaxial tension": 0, "Biaxial tension": 45, "Uniaxial compression": 180, "Biaxial compression": 225}


@click.command(epilog=examples("gma envelope --xi 0.05 -0.25 0.5 0.1", "gma envelope --fit rock_fit/fit.json"))
@material_options
@click.option("--angles", type=click.IntRange(3, 100_000), default=144, help="The number of equally spaced rays.")
@tangent_option("paper, or the fit's")
@strength_option("instability, or the fit's")
@order_option("41, or the fit's")
@click.option(
    "--euler", type=float, metavar="STEP", help="Integrate by forward Euler, as the paper does, with this stress step."
)
@click.option(
    "--surrogate",
    is_flag=False,
    flag_value="shipped",
    metavar="[FILE]",
    help="Predict with a trained neural network in place of the simulator. Without FILE, use the shipped one.",
)
@click.option("--out", type=Path, default="envelope.csv", help="The CSV file to write. The figure goes beside it.")
@figure_format_option
def envelope(
    angles: int,
    tangent: str | None,
    strength: str | None,
    order: int | str | None,
    euler: float | None,
    surrogate: str | None,
    out: Path,
    figure_format: str,
    **options: Any,
) -> None:
    """Compute a material's failure envelope in plane stress.

    It writes the envelope as a CSV file and a figure, and prints the uniaxial and biaxial strengths, with tension
    positive. Without --fit or --youngs-modulus, stresses are in the contact model's own unit, S.
    """
    # Loading matplotlib takes longer than the simulation, so another process does it while this one loads JAX.
    painter = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    click.get_current_context().with_resource(painter).submit(_load_plotting)

    import numpy as np

    from gma_jax.files import write_csv
    from gma_jax.micromechanics import as_angles

    start_jax()
    radians = np.concatenate([as_angles(angles), np.radians(list(_LANDMARKS.values()))])
    table = out if out.suffix.lower() == ".csv" else out / "envelope.csv"
    figure = table.with_suffix(f".{figure_format}")
    with writing(table, figure):
        if surrogate is None:
            material = choose_material(**options).measured_by(tangent, strength, order)
            radius, status = _simulate(material, radians, euler)
            title, unit = material.describe(), material.unit
        elif tangent or strength or order or euler:
            raise InputError(
                "--tangent, --strength, --order and --euler set the simulator, which --surrogate does not use. "
                "Leave out either these options or --surrogate."
            )
        else:
            radius, title, unit = _predict(surrogate, radians, options)
            status = np.zeros(len(radians), int)
        points = radius[:, None] * np.stack([np.cos(radians), np.sin(radians)], axis=-1)
        points[np.abs(points) < 1e-15 * radius[:, None]] = 0
        columns = {"angle_deg": np.arange(angles) * 360 / angles}
        columns |= {column("sigma11", unit): points[:angles, 0], column("sigma22", unit): points[:angles, 1]}
        columns |= {column("radius", unit): radius[:angles], "status": status[:angles]}
        write_csv(table, columns, [title, *conventions(unit)])
        painter.submit(_draw, points[:angles], title, unit, figure.absolute()).result()
        print_table(
            (name, f"{value:.5g} {unit or ''}") for name, value in zip(_LANDMARKS, points[angles:, 0], strict=True)
        )
    if surrogate is not None:
        warn(
            "A surrogate smooths over dents and jumps in the envelope, and can overstate strength there. "
            "To check it with the simulator, run the command without --surrogate."
        )
    if status[:angles].any():
        names = ", ".join(gma.Status(code).name for code in set(status[status != 0].tolist()))
        warn(
            f"{np.count_nonzero(status[:angles])} paths found no failure ({names}), and have NaN stresses. "
            "The manual's page 'Simulating' explains each status."
        )


def _simulate(material: ContactModel, radians: Any, euler: float | None) -> Any:
    import numpy as np

    from gma_jax.micromechanics import Simulator, fold_mirror, plane_directions

    solver = material.solver
    if euler is not None:
        solver = gma.Solver(order=solver.order, integrator="euler", stress_step=euler / material.stress_unit)
    simulator = Simulator(material.law, material.tangent, material.strength, solver)
    distinct, source = fold_mirror(radians)
    found = simulator.failure(material.xi, plane_directions(distinct))
    return np.asarray(found.radius)[source] * material.stress_unit, np.asarray(found.status)[source]


def _predict(source: str, radians: Any, options: dict[str, Any]) -> tuple[Any, str, str | None]:
    import numpy as np

    surrogate = gma.load_surrogate(None if source == "shipped" else source)
    names, origin = surrogate.encoding.space.names, surrogate.origin
    if options["fit"] or options["youngs_modulus"]:
        material = choose_material(
            **options | {"law": options["law"] or (None if options["fit"] else origin.get("law"))}
        )
        _check_surrogate(surrogate, material)
        xi, factor, title, unit = material.xi, material.stress_unit, material.describe(), material.unit
    elif options["law"]:
        raise InputError("A surrogate has its law built in. Leave --law out.")
    else:
        xi, factor, unit = parse_xi(options["xi"], names), 1.0, "S" if "law" in origin else None
        title = " ".join(f"{name}={value:.6g}" for name, value in zip(names, xi, strict=True))
    return np.asarray(gma.predict(surrogate, xi, radians).radius) * factor, f"Surrogate for {title}", unit


def _check_surrogate(surrogate: "gma.Surrogate", material: ContactModel) -> None:
    from gma_jax.micromechanics import other_law

    names, origin = surrogate.encoding.space.names, surrogate.origin
    if material.law.names != names:
        raise InputError(
            f"The surrogate has the parameters {', '.join(names)}, unlike the material. Leave out --surrogate."
        )
    if difference := other_law(origin, material.law):
        raise InputError(
            f"The surrogate was trained on {difference}. Leave out --surrogate, or train one for this law."
        )
    for key, value in (("tangent", material.tangent), ("strength", material.strength)):
        if material.is_fit and origin.get(key, value) != value:
            warn(
                f"The surrogate was trained with --{key} {origin[key]}, and the fit has {value}. Strengths may differ."
            )


def _load_plotting() -> None:
    spare_the_collector()
    plots.plot_envelope([[0, 0]]).savefig(io.BytesIO(), dpi=10)


def _draw(points: Any, title: str, unit: str | None, path: Path) -> None:
    plots.save_figure(plots.plot_envelope(points, title, unit), path, dpi=150)
