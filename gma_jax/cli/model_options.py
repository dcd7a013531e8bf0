"""The options by which a command is told its contact model."""

import math
import re
from collections.abc import Callable
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

import gma_jax as gma
from gma_jax import micromechanics
from gma_jax.cli.console import note, warn
from gma_jax.errors import InputError

if TYPE_CHECKING:
    from gma_jax.micromechanics import ContactLaw, Solver

EXAMPLE_XI = (0.05, -0.25, 0.5, 0.1)
LAW_HELP = "The contact law: paper, frictional, bonded, or your own as FILE.py:NAME."


class ContactModel(NamedTuple):
    """Parameters, and the factor that turns the simulator's stresses into ``unit``."""

    law: "ContactLaw"
    xi: list[float]
    stress_unit: float
    unit: str | None
    solver: "Solver"
    tangent: str = "paper"
    strains_known: bool = True
    """False for a fit to strengths alone, whose strains come out multiplied by the unknown S."""
    strength: str = "instability"
    is_fit: bool = False

    def measured_by(self, tangent: str | None, strength: str | None, order: int | str | None) -> "ContactModel":
        """The material under the options that were given, with a warning if they depart from a fit's."""
        changed = self._replace(tangent=tangent or self.tangent, strength=strength or self.strength)
        if self.is_fit and changed != self:
            made_with = f"--tangent {self.tangent} --strength {self.strength}"
            warn(f"Strengths may differ from the fit's, which was made with {made_with}.")
        solver = self.solver
        if order == "auto":
            found = gma.choose_solver(self.xi, changed.tangent, law=self.law, strength=changed.strength)
            note(
                f"Chose order {found.solver.order} against a finer rule. {micromechanics.at_worst(found.worst_error)}."
            )
            solver = found.solver
        elif order is not None:
            solver = solver.changed(order=order)
        return changed._replace(solver=solver)

    def describe(self) -> str:
        names = [f"S*{name}" if length and not self.strains_known else name for name, *_, length in self.law.parameters]
        return " ".join(f"{name}={value:.6g}" for name, value in zip(names, self.xi, strict=True))


def material_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--xi``, ``--fit``, ``--law`` and ``--youngs-modulus``."""
    options = (
        click.option(
            "--xi",
            metavar="P1 P2 P3 P4 ...",
            help="The contact law's parameters in their order, as in 0.05 -0.25 0.5 0.1. P2 is negative.",
        ),
        click.option("--fit", type=Path, metavar="FILE", help="A fit.json from 'gma calibrate', in place of --xi."),
        click.option("--law", metavar="NAME", help=LAW_HELP + "  [default: paper, or the fit's]"),
        click.option(
            "--youngs-modulus",
            type=float,
            help="Young's modulus. With --xi, stresses come out in its unit. With --fit, give it in the fit's unit.",
        ),
    )
    for option in reversed(options):
        command = option(command)
    return command


def order_option(default: str) -> Callable[..., Any]:
    """Add ``--order``, a whole number or ``auto``."""

    def parse(_context: click.Context, _option: click.Parameter, text: str | None) -> int | str | None:
        if text is None or text == "auto":
            return text
        try:
            return int(text)
        except ValueError:
            raise InputError(f"--order is '{text}'. Give a whole number, or auto.") from None

    summary = (
        "The order of the quadrature rule. A higher order has more contact directions, and is slower and more "
        "accurate. 'auto' chooses the order by comparison with a finer rule."
    )
    return click.option("--order", metavar="N|auto", callback=parse, help=f"{summary}  [default: {default}]")


def strength_option(default: str) -> Callable[..., Any]:
    """Add ``--strength``."""
    summary = (
        "What counts as failure. 'instability' is the paper's criterion, where the tangent stiffness first stops being "
        "positive definite. 'peak' is the greatest load, as a laboratory measures it."
    )
    choices = click.Choice(["instability", "peak"])
    return click.option("--strength", type=choices, help=f"{summary}  [default: {default}]")


def tangent_option(default: str) -> Callable[..., Any]:
    """Add ``--tangent``."""
    summary = (
        "The tangent stiffness of the simulator. 'paper' is the paper's approximation. 'consistent' is the exact "
        "derivative of the stress, with which strengths agree with stress-strain curves."
    )
    choices = click.Choice(["paper", "consistent"])
    return click.option("--tangent", type=choices, help=f"{summary}  [default: {default}]")


def band_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--fracture-energy`` and ``--element-length``."""
    energy = "The fracture energy in tension, in the unit of stress times that of length: N/mm for MPa and mm."
    width = "The length of a finite element. The material point then softens as an element of that size would."
    length = click.option("--element-length", type=float, help=width)
    return click.option("--fracture-energy", type=float, help=energy)(length(command))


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


def choose_material(xi: str | None, fit: Path | None, law: str | None, youngs_modulus: float | None) -> ContactModel:
    """The material that the options describe."""
    from gma_jax.micromechanics import as_law, as_parameters, elastic_constants

    if youngs_modulus is not None and not 0 < youngs_modulus < math.inf:
        raise InputError(f"--youngs-modulus is {youngs_modulus:g}. Give a positive, finite number.")
    if fit is not None:
        if xi is not None:
            raise InputError("Both --xi and --fit are given. Keep one.")
        return _fitted_material(gma.load_fit(fit), law, youngs_modulus)
    chosen = as_law(law or "paper")
    values = as_parameters(parse_xi(xi, chosen.names), chosen).tolist()
    if youngs_modulus is None:
        return ContactModel(chosen, values, 1.0, "S", gma.Solver())
    return ContactModel(
        chosen, values, youngs_modulus / float(elastic_constants(chosen, values)[0]), None, gma.Solver()
    )


def _fitted_material(fit: "gma.Fit", law: str | None, youngs_modulus: float | None) -> ContactModel:
    from gma_jax.calibration import NO_CONTACT_MODEL

    if fit.layering is not None:
        raise InputError(NO_CONTACT_MODEL)
    strains_known = (youngs_modulus or fit.youngs_modulus) is not None
    xi, stress_unit = fit.physical(youngs_modulus, law=law) if strains_known else (fit.scaled_xi, 1.0)
    settings = (fit.solver, fit.tangent, strains_known, fit.strength)
    return ContactModel(fit.contact_law(law), list(map(float, xi)), stress_unit, fit.unit, *settings, is_fit=True)


def conventions(unit: str | None) -> list[str]:
    """The comments by which a CSV file states its sign and unit."""
    return ["sign: tension positive", *([f"unit: {unit}"] if unit else [])]


def column(name: str, unit: str | None) -> str:
    """A CSV heading."""
    return f"{name}_{unit}" if unit else name
