"""One fit for each material of a table, and their summary."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import gma_jax as gma
from gma_jax.cli.console import note, print_table, warn
from gma_jax.cli.model_options import column
from gma_jax.digits import number
from gma_jax.errors import InputError
from gma_jax.files import write_csv

MAX_GROUPS = 1000
SUMMARY, _SUMMARY_MARK = "summary.csv", "One fit a row"
_STRENGTHS = ("uniaxial", "biaxial", "tensile")


def fit_groups(points: "gma.Points", out: Path, fit: Callable[["gma.Points", Path], "gma.Fit"]) -> list[dict[str, Any]]:
    """Fit each group into a folder of its own, and write the summary. A group that fails does not stop the rest."""
    groups, rows = points.by_group(), []
    if len(groups) > MAX_GROUPS:
        raise InputError(f"There are {len(groups):,} groups, over the limit of {MAX_GROUPS:,}. Check --group-by.")
    for place, (name, tests) in enumerate(groups.items(), 1):
        # The number keeps apart names that differ only in case or in what a file system forbids.
        folder = f"{place:0{len(str(len(groups)))}}_" + re.sub(r"\W+", "_", name)[:40].strip("_")
        note(f"{name} ({place} of {len(groups)})")
        row = {"group": name, "tests": len(tests.stress)}
        try:
            rows.append(row | _results(fit(tests, out / folder)) | {"folder": folder})
        except InputError as error:
            shutil.rmtree(out / folder, ignore_errors=True)
            warn(f"{name} has no fit. {error}")
            rows.append(row | {"error": str(error)})
    if all("error" in row for row in rows):
        raise InputError(f"No group has a fit. {rows[0]['error']}")
    keys = list(dict.fromkeys(key for row in sorted(rows, key=len, reverse=True) for key in row))
    cells = {key: ["" if row.get(key) is None else row[key] for row in rows] for key in keys}
    write_csv(out / SUMMARY, cells, [f"{_SUMMARY_MARK}. Strengths are positive and misfits are fractions"])
    return rows


def has_summary(out: Path) -> bool:
    """Whether the folder holds the summary of earlier fits, and not just a file of that name."""
    if not (out / SUMMARY).is_file():
        return False
    with (out / SUMMARY).open("rb") as file:
        return _SUMMARY_MARK.encode() in file.read(200)


def group_folders(out: Path) -> list[Path]:
    """The folders of the groups that the summary lists."""
    if not has_summary(out):
        return []
    listed = set(re.findall(r"\w+", (out / SUMMARY).read_text(encoding="utf-8", errors="replace")))
    return [folder for folder in out.glob("[0-9]*_*") if folder.name in listed and not folder.is_symlink()]


def print_summary(rows: list[dict[str, Any]], unit: str | None) -> None:
    """The main columns of the summary."""
    keys = [column(name, unit) for name in _STRENGTHS]
    table = [["Group", "Tests", "Misfit", *keys, "Warnings"]]
    for row in rows:
        numbers = [number(row.get(key)) for key in keys]
        misfit = f"{row['misfit']:.1%}" if "misfit" in row else "no fit"
        table.append([row["group"], str(row["tests"]), misfit, *numbers, str(row.get("warning_count", ""))])
    print_table(table)
    click.echo("The table gives each group's strengths. Its folder holds the whole fit, with the text of its warnings.")


def _results(fit: "gma.Fit") -> dict[str, Any]:
    rival = min((one for one in fit.criteria if one.misfit is not None), key=lambda one: one.misfit or 0, default=None)
    return (
        {"misfit": fit.misfit, "cross_validated_misfit": fit.cross_validated_misfit}
        | {column(name, fit.unit): fit.implied[name].value for name in _STRENGTHS}
        | {"best_criterion": rival and rival.name, "its_misfit": rival and rival.misfit}
        | fit.parameters
        | {"warning_count": len(fit.warnings), "warnings": " ".join(fit.warnings)}
    )
