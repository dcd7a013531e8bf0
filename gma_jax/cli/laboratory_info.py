"""How laboratory files were understood, test by test."""

from collections.abc import Sequence
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gma_jax.cli.console import note, print_table
from gma_jax.cli.reading import Files, note_omissions
from gma_jax.errors import InputError, TooLargeError

if TYPE_CHECKING:
    from gma_jax.laboratory import Curves, Points


def print_laboratory_files(files: Files, paths: Sequence[Path], are_curves: bool) -> None:
    """As failure points, unless they are curves."""
    from gma_jax.laboratory import CurveFoundError

    points, curves = [], list(paths) if are_curves else []
    for path in () if are_curves else paths:
        try:
            points.append(files.points([path], may_pool=True))
        except CurveFoundError:
            click.echo(f"{path} holds stress-strain curves, not failure points.")
            curves.append(path)
        except TooLargeError as error:
            # A curve may have more rows than a table of strengths.
            note(f"{error.cause} The file is tried as a stress-strain curve, which may have more rows.")
            curves.append(path)
    if points:
        from gma_jax.laboratory import combine_points

        _print_points(combine_points(points))
    if curves:
        _print_curves(files.curves(curves))


def _print_points(points: "Points") -> None:
    click.echo(f"{points.describe()}\nStresses at failure, with tension positive:")
    columns = {
        "File": points.sources if len(set(points.sources)) > 1 else (),
        "Line": list(map(str, points.lines)),
        "Group": points.groups,
        "Test": points.labels,
        "Kind": points.shown_kinds(),
        "Angle to normal": [f"{angle:.4g}" * (not isnan(angle)) for angle in points.values_of("bedding_angles_deg")],
    }
    columns |= {f"Stress {axis + 1}": [f"{value:.6g}" for value in points.stress[:, axis]] for axis in range(3)}
    print_table(zip(*([name, *cells] for name, cells in columns.items() if any(cells)), strict=True))
    note_omissions(points)
    if any(angle.place for angle in points.tabled_angles):
        try:
            points.angles_to_normal()
        except InputError as doubt:
            note(f"A layered rock cannot be fitted to these tests yet. {doubt}")


def _print_curves(curves: "Curves") -> None:
    import numpy as np

    click.echo(f"{curves.describe()}\nTension is positive, and strains are plain ratios, not percentages:")
    rows = [
        ["Test", "Kind", "Rows", "Confinement", "Peak stress", "Strain at peak", "Last strain", "Lateral", "Offset"]
    ]
    for test, kind in zip(curves.tests, curves.peaks().shown_kinds(), strict=True):
        numbers = test.confinement, test.axial_stress[test.peak], test.axial_strain[test.peak], test.axial_strain[-1]
        lateral = "no" if np.isnan(test.lateral_strain).all() else "yes"
        kind += f", ratio {test.stress_ratio:.3g}" if test.stress_ratio else ""
        rows.append(
            [test.label, kind, str(len(test.lines)), *(f"{n:.5g}" for n in numbers), lateral, f"{test.offset:.3g}"]
        )
    print_table(rows)
    note_omissions(curves)
