"""A fit on the terminal."""

import click

import gma_jax as gma
from gma_jax.cli.console import note, print_table, warn
from gma_jax.report import design_tables, tables


def print_fit(fit: "gma.Fit") -> None:
    """The report, and the warnings."""
    click.echo("\n".join(tables.summary_lines(fit)) + "\n")
    _print_strengths(fit)
    if fit.layering is not None:
        _print_section(tables.angle_rows(fit, fit.layering))
    _print_section(tables.kind_rows(fit))
    if fit.curves:
        _print_section(tables.curve_rows(fit))
    if fit.equivalents is not None:
        print_design(fit, fit.equivalents)
    notes = tables.parameter_notes(fit)
    if fit.youngs_modulus is None:
        notes.append("Strengths fix only such products, so S itself stays unknown.")
    _print_section(tables.parameter_rows(fit), *notes)
    _print_section(tables.comparison_rows(fit), "This model and the classical criteria, each fitted to the same tests:")
    if fit.warnings:
        note("")
    for message in fit.warnings:
        warn(message)


def _print_strengths(fit: "gma.Fit") -> None:
    if not fit.implied:
        return click.echo("This fit is from an earlier release, which stored no table of strengths. Calibrate again.")
    print_table(tables.strength_rows(fit))
    click.echo("Tested: {}\nExtrapolated: {}".format(*tables.coverage(fit)))


def print_design(fit: "gma.Fit", best: "gma.Equivalents") -> None:
    """The design values, and where they hold."""
    from gma_jax.calibration import design_values_of

    # An earlier release stored only the best estimates, and showing a file runs no simulator.
    design = fit.design or design_values_of(fit, best)
    _print_section(design_tables.design_rows(fit, design))
    click.echo("\n".join(design_tables.design_notes(fit, best, design)))
    if design_tables.suits_plasticity(fit):
        _print_section(design_tables.plasticity_rows(best))


def _print_section(rows: tables.Rows, *introduction: str) -> None:
    click.echo("\n".join(["", *introduction]))
    print_table(rows)
