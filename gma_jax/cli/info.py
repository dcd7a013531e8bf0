"""``gma info``"""

import json
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import print_table
from gma_jax.cli.fit_report import print_fit

Rows = list[tuple[str, str]]
_MOST_COUNTED = 2_000_000


@click.command()
@click.argument("file", type=Path, required=False)
def info(file: Path | None) -> None:
    """What a data set, surrogate or fit holds, and how it was made; by default, the shipped surrogate."""
    from gma_jax.data.hdf5 import opening

    if file is None:
        return print_table(_surrogate_rows(gma.load_surrogate()))
    if file.suffix.lower() == ".json":
        return print_fit(gma.load_fit(file))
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
