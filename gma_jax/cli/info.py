"""``gma info``"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import examples, print_table
from gma_jax.cli.fit_summary import print_fit
from gma_jax.cli.laboratory_info import print_laboratory_files
from gma_jax.cli.material import load_fit_or_material, print_material
from gma_jax.cli.reading import FILE_PREFIX_HELP, Files, reading_options

Rows = list[tuple[str, str]]
_MOST_COUNTED = 2_000_000


@click.command(epilog=examples("gma info triaxial.csv", "gma info rock_fit/fit.json") + FILE_PREFIX_HELP)
@click.argument("files", type=Path, nargs=-1)
@click.option("--curves", is_flag=True, help="Read the files as stress-strain curves, whatever they look like.")
@reading_options(curves=True)
def info(files: tuple[Path, ...], curves: bool, **options: Any) -> None:
    """Show how laboratory FILES are read, test by test.

    Use it to check a file before you calibrate. Given a fit, a material, a data set or a surrogate, it prints a
    summary of that file. Without FILES, it describes the surrogate that comes with the package.
    """
    if not files:
        return print_table(_surrogate_rows(gma.load_surrogate()))
    stored = [file for file in files if _is_stored(file)]
    for file in stored:
        if file.suffix.lower() != ".json":
            _print_hdf5(file)
        elif isinstance(loaded := load_fit_or_material(file), gma.Fit):
            print_fit(loaded)
        else:
            print_material(loaded)
    if measured := [file for file in files if file not in stored]:
        print_laboratory_files(Files(options, measured), measured, curves)


def _is_stored(file: Path) -> bool:
    """Whether the file is one of those that the package writes."""
    with suppress(OSError), file.open("rb") as content:
        if content.read(4) == b"\x89HDF":
            return True
    return file.suffix.lower() in (".json", ".h5", ".hdf5")


def _print_hdf5(file: Path) -> None:
    from gma_jax.data import opening

    with opening(file, "data set", "surrogate") as (stored, description):
        kind, version = stored.attrs["kind"], stored.attrs["format_version"]
        rows = _dataset_rows(stored, description) if kind == "data set" else _surrogate_rows(gma.load_surrogate(file))
    print_table([("Kind", f"{kind}, format version {version}"), *rows])


def training_rows(surrogate: "gma.Surrogate") -> Rows:
    """How a training ended."""
    record = surrogate.provenance
    last = record["history"][-1]
    rows = [("Training", f"{record['outcome']} at step {last['step']:,}")]
    for part, key in (("train", "training_envelopes"), ("test", "test_envelopes")):
        if count := record["data"][key]:
            rows.append((f"Mean relMSE, {part}", f"{last[part + '_relmse']:.3g} on {count:,} envelopes"))
    return rows


def _dataset_rows(stored: Any, description: dict[str, Any]) -> Rows:
    """From the description alone, unless a small file lacks its counts."""
    import numpy as np

    radius, counts = stored["radius"], dict(stored.attrs)
    if "points" not in counts and radius.size <= _MOST_COUNTED:
        counts["points"] = np.count_nonzero(~np.isnan(radius))
        counts |= {"unresolved": np.count_nonzero(stored["status"][...])} if "status" in stored else {}
    points = f"{counts['points']:,}" if "points" in counts else f"up to {radius.size:,}"
    rows = [
        ("Envelopes", f"{len(radius):,}"),
        ("Points", points),
        ("Space", gma.Space(**description["space"]).describe()),
    ]
    if "unresolved" in counts:
        rows.append(("Unresolved paths", f"{counts['unresolved']:,}"))
    return rows + _provenance_rows(description["provenance"])


def _surrogate_rows(surrogate: "gma.Surrogate") -> Rows:
    record = surrogate.provenance
    return [
        ("Architecture", f"{surrogate.config.architecture}, ensemble of {surrogate.config.ensemble}"),
        ("Domain", surrogate.encoding.describe()),
        *training_rows(surrogate),
        ("Data config", json.dumps(record["data"].get("config"))),
        *_provenance_rows(record),
    ]


def _provenance_rows(record: dict[str, Any]) -> Rows:
    keys = [key for key in ("config", "table", "origin", "created", "versions") if key in record]
    return [
        (key.capitalize(), record[key] if isinstance(record[key], str) else json.dumps(record[key])) for key in keys
    ]
