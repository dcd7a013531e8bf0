"""``gma suggest --fit``"""

from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import print_table, writing
from gma_jax.cli.model_options import column
from gma_jax.cli.startup import start_jax
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.report import in_unit


def suggest_for_fit(path: Path, count: int, rig: dict[str, Any], out: Path | None, overwrite: bool) -> None:
    """Print the tests in the sign of the fit's data, and write them to ``out``."""
    from gma_jax.files import write_csv

    if out is not None and out.exists() and not overwrite:
        raise InputError(f"{out} exists, and may hold your results. Choose another name, or pass --overwrite.")
    start_jax()
    fit = gma.load_fit(path)
    plan, sign = gma.suggest_tests(fit, count, **rig), -1 if fit.data_sign == "compression-positive" else 1
    convention = fit.data_sign.replace("-", " ")

    rows = [["Test", "Stresses held", in_unit("Expected σ1, σ2, σ3", fit), "90% interval", "Uncertainty after it"]]
    for test in plan.tests:
        driven, held = int(abs(test.direction).argmax()), test.via[-1][test.direction == 0]
        ends = " to ".join(number(sign * end[driven], 3) for end in (test.lower, test.upper))
        stresses = (", ".join(number(sign * value, 3) for value in values) for values in (held, test.stress))
        rows.append([test.kind, *stresses, f"σ{driven + 1} from {ends}", f"{test.width:.1%}"])
    angles = [test.bedding_angle_deg for test in plan.tests] if fit.layering else []
    for row, cell in zip(rows, ["Angle to the bedding's normal", *(f"{angle:g}°" for angle in angles)], strict=False):
        row[1:1] = [cell] * bool(angles)
    print_table(rows)
    reach = f"{plan.reach:.3g} {fit.unit or ''}".strip()
    click.echo(
        f"{convention.capitalize()}. Before these tests, the failure surface is uncertain by {plan.width:.1%}.\n"
        "The uncertainty is the standard deviation of strength, as an RMS over loads from tension to a confinement of "
        f"{reach}."
    )
    if out is not None:
        with writing(out, inputs=(path,)):
            expected = {
                column(f"expected_sigma{axis + 1}", fit.unit): [sign * test.stress[axis] + 0.0 for test in plan.tests]
                for axis in range(3)
            }
            columns = {"kind": [test.kind for test in plan.tests]} | expected
            columns |= {"angle_to_bedding_normal_deg": angles} if angles else {}
            write_csv(out, columns, ["Suggested tests, with predictions and not results", f"sign: {convention}"])
