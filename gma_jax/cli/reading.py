"""The options by which a command is told how to read laboratory files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gma_jax.cli.console import note
from gma_jax.errors import InputError, Remedy

if TYPE_CHECKING:
    from gma_jax.laboratory import Curves, Points

_TABLE_OPTIONS = {
    "sign": ("SIGN", "The file's sign convention: tension-positive or compression-positive."),
    "columns": ("ROLE=COLUMN,...", "Say what each column holds, by name or number, as in confining=2,deviator=q."),
    "sheet": ("NAME", "The sheet of a workbook to read, or the group of an AGS4 file."),
    "where": (
        "NAME=VALUE",
        "Read only the rows with this value in the column NAME. NAME!=VALUE and NAME=LOW..HIGH work too.",
    ),
    "unit": ("UNIT", "The unit of stress for the results, such as MPa. A file that states no unit is read in it."),
    "kind": (
        "KIND[@LINES]",
        "The kind of test, for rows that do not state it, as in brazilian. For some lines only, write "
        "triaxial-extension@4-37.",
    ),
    "decimal": ("comma|point", "The decimal mark, where a number such as 1,234 could be read in two ways."),
    "group_by": ("COLUMN", "Treat the rows with each value of this column as a separate material."),
    "column_unit": ("COLUMN=UNIT", "Give a column this unit, whatever its header says, as in 2=psi."),
    "diameter": ("MM", "The specimens' diameter, which turns loads into stresses. It may have a unit, as in 2.125in."),
    "length": ("MM", "The specimens' length, which turns displacements into strains, or a Brazilian disc's thickness."),
    "area": ("MM2", "The loaded area, in place of a diameter."),
    "blank": ("zero|above", "Read an empty cell of confinement or pore pressure as zero, or as the value above it."),
    "keep": ("LINES", "Read these lines as data, though they look like a summary or a missing value, as in 5,8..12."),
    "angle_from": (
        "normal|plane",
        "Whether the file's bedding angles lie between the load and the bedding's normal, or its plane.",
    ),
}
_CURVE_OPTIONS = {
    "confinement": (
        "PRESSURE",
        "The confining pressure of curves that have no column for it, in the unit of the results. For several "
        "curves, write 0,5,10.",
    ),
    "strain_unit": (
        "UNIT",
        "The unit of the curves' strains: units (a plain ratio), percent, permille or microstrain.",
    ),
}
_REPEATABLE = ("columns", "where", "kind", "group_by", "column_unit", "keep")
FILE_PREFIX_HELP = (
    "To apply a reading option to just one of several files, put the file's name before the value, as in "
    "--unit ucs.csv:kPa."
)


def reading_options(curves: bool) -> Callable[..., Any]:
    """Add the options of tables, and perhaps those of curves."""

    def add(command: Callable[..., Any]) -> Callable[..., Any]:
        summary = "Read each row as a separate test, though the table looks like a stress-strain curve."
        command = click.option("--strengths", is_flag=True, help=summary)(command)
        if curves:
            summary = "Do not correct the curves' strains for their first reading or for the seating of the platens."
            command = click.option("--keep-seating", is_flag=True, help=summary)(command)
        for name, (metavar, summary) in reversed((_TABLE_OPTIONS | (_CURVE_OPTIONS if curves else {})).items()):
            command = click.option(f"--{name.replace('_', '-')}", multiple=True, metavar=metavar, help=summary)(command)
        return command

    return add


def note_omissions(*results: "Points | Curves | None") -> None:
    """Name every part of the files that was not used."""
    from gma_jax.tables import summarise

    for sentence in summarise(omission for result in results if result is not None for omission in result.left_out):
        note(sentence)


def repeat_curves(arguments: list[str]) -> list[str]:
    """Give every file after calibrate's ``--curves`` the option of its own that click needs."""
    repeated, is_listing = list[str](), False
    for word in arguments:
        is_file = not word.startswith("-")
        repeated += ["--curves", word] if is_listing and is_file and repeated[-1] != "--curves" else [word]
        is_listing = (is_listing and is_file) or (word == "--curves" and arguments[0] == "calibrate")
    return repeated


class Files:
    """Laboratory files, with the reading options taken out of a command's ``options``."""

    def __init__(self, options: dict[str, Any], *groups: Sequence[Path]) -> None:
        self._paths = [path for group in groups for path in group]
        self._given = {name: options.pop(name, ()) for name in (*_TABLE_OPTIONS, *_CURVE_OPTIONS)}
        self._keep_seating = options.pop("keep_seating", False)
        self._are_strengths = options.pop("strengths", False)
        self.are_grouped = bool(self._given["group_by"])

    def points(self, paths: Sequence[Path], may_pool: bool = False) -> "Points":
        from gma_jax.laboratory import combine_points, read_file

        parts = []
        for path in paths:
            with self._about(path):
                points = read_file(path, self._reading(path), may_pool)
            is_alone = len(self._paths) == 1
            parts.append(points if is_alone else points.with_remedies_changed(partial(_for_file, path)))
        return combine_points(parts)

    def curves(self, paths: Sequence[Path]) -> "Curves":
        from gma_jax.laboratory import CurveOptions, combine_curves, parse_confinements, read_curve_file

        parts = []
        for path in paths:
            pressures = parse_confinements(self._value("confinement", path))
            options = CurveOptions(pressures, self._value("strain_unit", path), self._keep_seating)
            with self._about(path):
                parts.append(read_curve_file(path, self._reading(path), options))
        return combine_curves(parts)

    def _reading(self, path: Path) -> Any:
        from gma_jax.laboratory import Reading

        return Reading.parse(
            **{name: self._value(name, path) for name in _TABLE_OPTIONS}, strengths=self._are_strengths
        )

    def _value(self, name: str, path: Path) -> Any:
        """An option's value for this file. One given for this file alone overrules one given for all files."""
        own, common = list[str](), list[str]()
        for text in self._given[name]:
            owners = {
                other: prefix
                for other in self._paths
                for prefix in (f"{other.name}:", f"{other}:")
                if text.startswith(prefix)
            }
            if path in owners or not owners:
                (own if owners else common).append(text.removeprefix(owners.get(path, "")))
        if name in _REPEATABLE:
            return own + common if name == "where" else own or common
        return next(reversed(own or common), None)

    @contextmanager
    def _about(self, path: Path) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if len(self._paths) == 1:
                raise
            raise error.with_remedies(*(_for_file(path, remedy) for remedy in error.remedies)) from None


def _for_file(path: Path, remedy: Remedy) -> Remedy:
    """Advice that suits one file must not be applied to all."""
    return remedy.with_values(lambda value: f"{path}:{value}")
