"""``gma info``"""

import json
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import print_table
from gma_jax.cli.fit_report import print_fit

Rows = list[tuple[str, str]]


@click.command()
@click.argument("file", type=Path, required=False)
def info(file: Path | None) -> None:
    """What a data set, surrogate or fit holds, and how it was made; by default, the shipped surrogate."""
    from gma_jax.data.hdf5 import opening

    if file is None:
        return print_table(_surrogate_rows(gma.load_surrogate()))
    if file.suffix.lower() == ".json":
        return print_fit(gma.load_fit(file))
    with opening(file, "data set", "surrogate") as (stored, _):
        kind, version = stored.attrs["kind"], stored.attrs["format_version"]
    rows = _dataset_rows(gma.load_dataset(file)) if kind == "data set" else _surrogate_rows(gma.load_surrogate(file))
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


def _dataset_rows(dataset: "gma.Dataset") -> Rows:
    counts = dataset.observed.sum(axis=1)
    rows = [("Envelopes", f"{len(dataset):,}"), ("Points", f"{counts.sum():,}"), ("Space", dataset.space.describe())]
    if dataset.status is not None:
        rows.append(("Unresolved paths", f"{(dataset.status != 0).sum():,}"))
    return rows + _provenance_rows(dataset.provenance)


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
    keys = [key for key in ("config", "table", "created", "versions") if key in record]
    return [
        (key.capitalize(), record[key] if isinstance(record[key], str) else json.dumps(record[key])) for key in keys
    ]
