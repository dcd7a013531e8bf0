"""The options by which a command is told its material."""

import math
import re
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import gma_jax as gma
from gma_jax.cli.console import note
from gma_jax.errors import InputError

if TYPE_CHECKING:
    from gma_jax.micromechanics.contact import ContactLaw

EXAMPLE_XI = (0.05, -0.25, 0.5, 0.1)
LAW_HELP = "The contact law: paper, frictional or FILE.py:NAME."


class Material(NamedTuple):
    """Parameters, and the factor that turns the simulator's stresses into ``unit``."""

    law: "ContactLaw"
    xi: list[float]
    stress_unit: float
    unit: str | None
    tangent: str = "paper"
    strains_known: bool = True
    """False for a fit to strengths alone, whose strains come out multiplied by the unknown S."""

    def describe(self) -> str:
        names = [f"S*{name}" if length and not self.strains_known else name for name, *_, length in self.law.parameters]
        return " ".join(f"{name}={value:.6g}" for name, value in zip(names, self.xi, strict=True))


def material_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--xi``, ``--fit``, ``--law`` and ``--youngs-modulus``."""
    options = (
        click.option("--xi", metavar="P1 P2 P3 P4 ...", help="The law's parameters, in order. P2 is negative."),
        click.option("--fit", type=Path, metavar="FILE", help="A fit.json from 'gma calibrate', in place of --xi."),
        click.option("--law", metavar="NAME", help=LAW_HELP + "  [default: paper, or the fit's]"),
        click.option("--youngs-modulus", type=float, help="Stresses take its unit. With --fit, give it in the fit's."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def join_xi(arguments: list[str]) -> list[str]:
    """Make the numbers after ``--xi`` one argument: their count depends on the law, and click needs it fixed."""
    if "--xi" not in arguments:
        return arguments
    start = arguments.index("--xi") + 1
    numbers = list(
        takewhile(lambda word: re.match(r"[-+−]?(\.?\d|nan\b|inf\b)", word, re.IGNORECASE), arguments[start:])
    )
    return [*arguments[:start], " ".join(numbers), *arguments[start + len(numbers) :]] if numbers else arguments


def parse_xi(text: str | None, names: tuple[str, ...]) -> list[float]:
    """The numbers of ``--xi``, or the example material if there are none and it suits."""
    if text is None and names == gma.PAPER_LAW.names:
        note(f"No --xi or --fit was given, so this is the example material --xi {' '.join(map(str, EXAMPLE_XI))}")
        return list(EXAMPLE_XI)
    try:
        xi = [float(word) for word in (text or "").replace("−", "-").replace(",", " ").split()]
    except ValueError:
        xi = []
    if len(xi) != len(names):
        raise InputError(
            f"--xi is '{text or ''}'. Give it {len(names)} numbers, with decimal points: {' '.join(names)}."
        )
    return xi


def choose_material(xi: str | None, fit: Path | None, law: str | None, youngs_modulus: float | None) -> Material:
    """The material that the options describe."""
    from gma_jax.micromechanics.checks import as_parameters
    from gma_jax.micromechanics.elasticity import elastic_constants
    from gma_jax.micromechanics.laws.registry import as_law

    if youngs_modulus is not None and not 0 < youngs_modulus < math.inf:
        raise InputError(f"--youngs-modulus is {youngs_modulus:g}. Give a positive, finite number.")
    if fit is None:
        chosen = as_law(law or "paper")
        material = Material(chosen, parse_xi(xi, chosen.names), 1.0, "S")
    elif xi is not None:
        raise InputError("Both --xi and --fit are given. Keep one.")
    else:
        fitted = gma.load_fit(fit)
        youngs_modulus = youngs_modulus or fitted.youngs_modulus
        material = Material(fitted.contact_law(law), fitted.scaled_xi, 1.0, fitted.unit, fitted.tangent, False)
    values = as_parameters(material.xi, material.law)
    if youngs_modulus is None:
        return material
    stress_unit = youngs_modulus / float(elastic_constants(material.law, values)[0])
    if fit is None:
        return material._replace(stress_unit=stress_unit, unit=None)
    values[material.law.lengths] /= stress_unit
    return material._replace(xi=values.tolist(), stress_unit=stress_unit, strains_known=True)


def conventions(unit: str | None) -> list[str]:
    """The comments by which a CSV file states its sign and unit."""
    return ["sign: tension positive", *([f"unit: {unit}"] if unit else [])]


def column(name: str, unit: str | None) -> str:
    """A CSV heading."""
    return f"{name}_{unit}" if unit else name
