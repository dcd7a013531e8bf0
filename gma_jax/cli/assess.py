"""``gma assess``"""

import json
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.bedding_options import Orientation, bedding_options
from gma_jax.cli.console import examples, note, print_table, writing
from gma_jax.cli.mass_options import MassOptions, mass_options, reduced
from gma_jax.cli.material import load_fit_or_material
from gma_jax.cli.range_option import range_option
from gma_jax.cli.startup import start_jax
from gma_jax.digits import number
from gma_jax.report import in_unit

# Places with a lesser index matter little.
_LOADED = 0.5


@click.command(
    epilog=examples(
        "gma assess rock_fit/fit.json results.vtu --sign tension-positive"
        " --components xx,yy,zz,xy,yz,xz --out index.vtu",
        "gma assess rock_fit/fit.json results.frd --step all --out index.vtu",
        "gma assess slate_fit/fit.json results.frd --dip 60 --dip-direction 90 --out index.vtu",
    )
)
@click.argument("fit", type=Path)
@click.argument("results", type=Path)
@click.option(
    "--out", type=Path, required=True, metavar="FILE", help="The file to write: .vtu or .vtk for ParaView, or .csv."
)
@click.option(
    "--sign",
    type=click.Choice(["tension-positive", "compression-positive"]),
    help="The sign convention of the stresses. It is needed unless the file or its format states it.",
)
@click.option(
    "--components",
    metavar="LIST",
    help="The order of the stress components, as in xx,yy,zz,xy,yz,xz, or their columns, as in xx=A,yy=B,...",
)
@click.option(
    "--field",
    metavar="NAME|all",
    multiple=True,
    help="The field that holds the stress. With several fields, each place gets its greatest index. "
    " [default: the only field that is named as a stress]",
)
@click.option("--plane-stress", is_flag=True, help="Take a missing zz component as zero.")
@click.option("--unit", help="The unit of the stresses, such as Pa.  [default: the file's unit, or else the fit's]")
@click.option(
    "--step",
    metavar="N|N..M|last|all",
    help="The steps to assess, counted from 1. With several steps, each place gets its greatest index.",
)
@click.option("--part", metavar="NAME", multiple=True, help="Read only this part, set or block. It may be repeated.")
@click.option(
    "--pore-pressure",
    metavar="NAME|none",
    help="The column or field of pore pressures to subtract from the normal stresses. "
    "Write -NAME if it is negative in compression.",
)
@click.option("--sheet", metavar="NAME", help="The sheet to read in a workbook.")
@click.option("--where", metavar="NAME=VALUE", multiple=True, help="Keep these rows of a table. Also NAME!=VALUE.")
@click.option("--decimal", metavar="comma|point", help="The decimal mark, where a table leaves it open.")
@click.option("--column-unit", metavar="COLUMN=UNIT", multiple=True, help="A column's unit in place of the header's.")
@click.option("--keep", metavar="LINES", multiple=True, help="Lines of a table that are data, whatever they look like.")
@bedding_options
@click.option("--worst", type=click.IntRange(0, 1000), default=10, help="How many of the worst places to list.")
@mass_options
@range_option
@click.option("--law", metavar="NAME", help="Your own contact law, as FILE.py:NAME, if the fit was made with one.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not the table.")
def assess(
    fit: Path,
    results: Path,
    out: Path,
    worst: int,
    law: str | None,
    as_json: bool,
    orientation: Orientation,
    jointing: MassOptions,
    confinement_range: tuple[float, float] | None,
    **options: Any,
) -> None:
    """Compare the stresses of a finite element analysis with a material's strength.

    FIT is a fit.json or a structural material's file. RESULTS is a mesh with stresses, a program's listing or a table.
    Each point or cell gets a failure index, which is 0 without load and 1 at failure.
    """
    from gma_jax.fields import check_output
    from gma_jax.structural import orientation_of
    from gma_jax.tables import summarise

    check_output(out)
    start_jax()
    material = load_fit_or_material(fit)
    assessed = reduced(material, jointing, confinement_range=confinement_range, law=law)
    orientation_of(assessed, **orientation)  # Refuse a mistake before a long file is read.
    with writing(out, inputs=(fit, results)):
        field = gma.read_stress_field(results, **options)
        check_output(out, field)
        unit = f"in {field.unit}" if field.unit else "taken to be in " + (material.unit or "the fit's unit")
        note(f"Read {field.reading}, {unit}")
        for sentence in summarise(field.left_out):
            note(sentence)
        found = gma.assess(assessed, field, law=law, **orientation)
        found.write(out)
        summary = _summary(found, worst)
        click.echo(json.dumps(summary)) if as_json else _print(summary, material, list(field.labels))


def _summary(found: "gma.Assessment", count: int) -> dict[str, Any]:
    field, known, loaded = found.field, found.failure_index >= 0, found.failure_index >= _LOADED
    label = "line" if field.lines is not None else "cell" if field.on_cells else "point"
    numbers = field.place_numbers if field.lines is None else field.lines
    return {
        "places": int(known.sum()),
        "greatest_index": float(found.failure_index[known].max()),
        "share_failed": float((found.failure_index[known] > 1).mean()),
        "share_untested": float(found.untested[known].mean()),
        "share_untested_where_loaded": float(found.untested[loaded].mean()) if loaded.any() else None,
        **_mode_shares(found),
        "worst": [
            {
                label: int(row if numbers is None else numbers[row]),
                "place": None if field.places is None else field.places[row].tolist(),
                "index": float(found.failure_index[row]),
                "principal_stresses": found.principal[row].tolist(),
                "untested": bool(found.untested[row]),
            }
            | ({} if found.governs is None else {"governs": str(found.governs[row])})
            | {name: own[row : row + 1].item() for name, own in field.labels.items()}
            for row in found.worst(count)
        ],
    }


def _mode_shares(found: "gma.Assessment") -> dict[str, Any]:
    """For a layered rock, what governs among all places and among those over 1."""
    from gma_jax.fields import MODES

    if found.governs is None:
        return {}
    among = {"share_governed": found.failure_index >= 0, "share_governed_where_failed": found.failure_index > 1}
    return {
        name: {mode: float((found.governs[rows] == mode).mean()) for mode in MODES[1:]} if rows.any() else None
        for name, rows in among.items()
    }


def _print(summary: dict[str, Any], fit: "gma.Fit | gma.Material", labels: list[str]) -> None:
    loaded = summary["share_untested_where_loaded"]
    click.echo(
        f"The greatest index is {summary['greatest_index']:.3g}, and {summary['share_failed']:.1%} of "
        f"{summary['places']:,} places are over 1.\nOutside the tested stress states: {summary['share_untested']:.1%} "
        "of the places" + ("." if loaded is None else f", and {loaded:.1%} of those with an index over {_LOADED:g}.")
    )
    for key, places in (("share_governed", "all places"), ("share_governed_where_failed", "those over 1")):
        if shares := summary.get(key):
            click.echo(f"What governs at {places}: {', '.join(f'{mode} {part:.1%}' for mode, part in shares.items())}.")
    if worst := summary["worst"]:
        labels = [next(iter(worst[0])), *labels, *worst[0].keys() & {"governs"}]
        headings = [label.capitalize().replace("_", " ") for label in labels]
        rows = [[*headings, "Index", "Place", in_unit("Principal stresses, tension positive", fit), "Basis"]]
        for one in worst:
            lists = (", ".join(map(number, one[key] or ())) for key in ("place", "principal_stresses"))
            basis = "extrapolated" if one["untested"] else "tested"
            rows.append([*(str(one[label]) for label in labels), number(one["index"], 3), *lists, basis])
        click.echo()
        print_table(rows)
