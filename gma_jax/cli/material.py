"""The options by which a command is told its material."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import click

from gma_jax.cli.console import note
from gma_jax.errors import InputError
from gma_jax.micromechanics import elasticity

EXAMPLE_XI = (0.05, -0.25, 0.5, 0.1)


class Material(NamedTuple):
    """Parameters, and the factor S that turns the simulator's stresses into ``unit``."""

    xi: tuple[float, ...]
    stress_scale: float
    unit: str | None


def material_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--xi``, ``--fit`` and ``--youngs-modulus``."""
    options = (
        click.option("--xi", nargs=4, type=float, metavar="P1 P2 P3 P4", help="Contact parameters; P2 is negative."),
        click.option("--fit", type=Path, metavar="FILE", help="A fit.json from 'gma calibrate', in place of --xi."),
        click.option("--youngs-modulus", type=float, help="Puts stresses in its unit; with --fit, use the fit's unit."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def choose_material(
    xi: tuple[float, ...] | None, fit: Path | None, youngs_modulus: float | None, needs_strains: bool
) -> Material:
    """The material that the options describe. Strengths alone leave a fit's strains open."""
    from gma_jax.micromechanics.checks import as_parameters

    if xi is None:
        xi = EXAMPLE_XI
        note(f"No --xi or --fit was given, so this is the example material --xi {' '.join(map(str, xi))}")
    as_parameters(xi)
    if youngs_modulus is None:
        return Material(xi, 1.0, "S")
    if not 0 < youngs_modulus < math.inf:
        raise InputError(f"--youngs-modulus is {youngs_modulus:g}. Give a positive, finite number.")
    return Material(xi, youngs_modulus / elasticity.youngs_modulus(xi[2]), None)
