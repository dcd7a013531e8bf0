"""A fit in words and tables."""

from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import note, print_table, warn

_STRENGTHS = {
    "uniaxial": "Uniaxial compression",
    "biaxial": "Equal biaxial compression",
    "tensile": "Uniaxial tension",
    "confined": "Compression, confined by {:.3g}",
    "hydrostatic": "Hydrostatic compression",
}


def print_fit(fit: "gma.Fit") -> None:
    """The report, and the warnings."""
    _print_summary(fit)
    for section in (_print_strengths, _print_parameters, _print_comparison):
        click.echo()
        section(fit)
    if fit.warnings:
        note("")
    for message in fit.warnings:
        warn(message)


def _print_summary(fit: "gma.Fit") -> None:
    paths = "rays from the origin" if fit.loading == "ray" else "laboratory paths (confine, then load)"
    click.echo(f"Simulator misfit {fit.misfit:.2%} on {fit.n_points} points, along {paths}")
    if fit.prior is not None:
        click.echo(f"Prior: {fit.prior.name}. {fit.prior.source}".strip())
    if (error := fit.solver_error) is not None:
        click.echo(
            f"Contact directions: order {fit.solver.order}. Against order {error.reference.order}, strengths differ by "
            f"{error.median:.2%} in the median and {error.worst:.2%} at worst"
        )


def _print_strengths(fit: "gma.Fit") -> None:
    if not fit.implied:
        return click.echo("This fit is from an earlier release. Calibrate again for the strengths that it implies.")
    meaning = "Greatest load" if fit.strength == "peak" else "First instability"
    rows = [[meaning, f"Strength [{fit.unit}]" if fit.unit else "Strength", "95% interval", "Basis"]]
    for name, found in fit.implied.items():
        value = "no failure found" if found.value is None else f"{found.value:.4g}"
        interval = "" if found.value is None or found.upper is None else f"{found.lower:.3g} to {found.upper:.3g}"
        basis = "tested" if found.tested else "extrapolated"
        rows.append([_STRENGTHS[name].format(found.confinement), value, interval, basis])
    print_table(rows)

    tested, untested = [], [state.name for state in fit.tested if not state.tests]
    for state in fit.tested:
        if state.tests:
            ends = " to ".join(dict.fromkeys(f"{end:.4g}" for end in state.confinement or ()))
            tested.append(f"{state.name} ({state.tests}{f', confined by {ends}' if ends else ''})")
    if reach := [state.confinement[1] for state in fit.tested if state.confinement]:
        untested.append(f"any confinement over {max(reach):.4g}")
    click.echo(f"Tested: {', '.join(tested)}\nExtrapolated: {', '.join(untested)}")


def _print_parameters(fit: "gma.Fit") -> None:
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


def _print_comparison(fit: "gma.Fit") -> None:
    def percent(misfit: float | None) -> str:
        return "does not fail" if misfit is None else f"{misfit:.1%}"

    models: list[tuple[str, Any]] = [(f"GMA, {fit.law} law", fit), *((c.name, c) for c in fit.criteria)]
    rows = [["Model", "Parameters", "Misfit", f"Cross-validated ({fit.folds} folds)"]]
    rows += [[name, str(m.n_parameters), percent(m.misfit), percent(m.cross_validated_misfit)] for name, m in models]
    print_table(row if fit.folds else row[:3] for row in rows)
