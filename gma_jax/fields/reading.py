"""Reading a result file: its format, its steps, the stress in each piece, and all of them as one field."""

import re
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.fields.contents import Location, Source, Step
from gma_jax.fields.field import StressField
from gma_jax.fields.formats import open_results
from gma_jax.fields.meshes import cell_means, count_of, have_same_places, joined_mesh, stacked
from gma_jax.fields.options import FieldOptions
from gma_jax.fields.steps import read_steps
from gma_jax.fields.stress.arrays import Stresses
from gma_jax.fields.stress.columns import find_array
from gma_jax.fields.stress.tensors import in_one_unit
from gma_jax.files import PathLike
from gma_jax.laboratory import check_sign
from gma_jax.tables import (
    TABLE_OPTIONS,
    ColumnUnits,
    Dimension,
    Lines,
    TableOptions,
    Where,
    accounting,
    several,
    written_unit,
)


def read_stress_field(
    path: PathLike,
    *,
    sign: str | None = None,
    field: str | Iterable[str] | None = None,
    components: str | None = None,
    plane_stress: bool = False,
    unit: str | None = None,
    step: int | str | None = None,
    part: str | Iterable[str] | None = None,
    pore_pressure: str | None = None,
    sheet: str | int | None = None,
    where: Where = None,
    decimal: str | None = None,
    column_unit: ColumnUnits = None,
    keep: Lines = None,
) -> StressField:
    """Read the stresses of a finite element analysis. The order of components and the sign are never guessed.

    Args:
        path: A mesh with results, a listing of a finite element code, or a table with a row for each point.
        sign: ``"tension-positive"`` or ``"compression-positive"``, unless the file or its format settles it.
        field: The name of the field that holds the stress, or of one of its components. By default it is the only
            field that is named as a stress. With several names, or ``"all"``, all those stresses are read.
        components: The order of the field's components, such as ``"xx,yy,zz,xy,yz,xz"``, or a column for each, as in
            ``"xx=A,yy=B,..."``. It is not needed for nine components, or for names such as ``S11``.
        plane_stress: Take a missing zz component as zero.
        unit: The unit of the stresses, unless the file states it.
        step: A step's number from 1, a range such as ``"2..5"``, ``"last"`` or ``"all"``. It is needed if the file has
            several steps.
        part: The names of the parts, sets or blocks to read. By default all are read.
        pore_pressure: The column or field to take off the normal stresses, with a minus sign before its name if it is
            negative in compression. ``"none"`` takes the stresses as they are.
        sheet: A workbook's sheet, by its name or its number from 1.
        where: Conditions on the rows of a table, such as ``"material=rock"`` or ``"line!=7"``.
        decimal: ``"comma"`` or ``"point"``, for a table whose numbers could have either.
        column_unit: Units that overrule a table's own, as ``"COLUMN=UNIT"``.
        keep: Lines of a table that are data, though they look like a summary or a comment.

    Returns:
        Tensors (n, 3, 3) with tension positive, and their places. A place has a tensor for each step, each chosen
        field and each of its integration points.
    """
    check_sign(sign)
    table = TableOptions.parse(TABLE_OPTIONS, sheet, where, decimal, column_unit, keep)
    step, parts = None if step is None else str(step), tuple(map(str, several(part)))
    fields = tuple(dict.fromkeys(filter(None, several(field))))
    options = FieldOptions(sign, fields, components, plane_stress, _unit_name(unit), step, parts, pore_pressure, table)
    with accounting() as account, ExitStack() as closing:
        source = Source(Path(path), account, closing)
        try:
            steps, stated_sign = open_results(source, options)
            if stated_sign and sign and sign != stated_sign:
                source.assume(f"this format is {stated_sign}, but the file is read as {sign}, as asked.")
            options = _with_step_in_field(options, steps)._replace(sign=sign or stated_sign)
            found = read_steps(steps, options, source)
            _check_options_apply([one for own in found.values() for one in own], options)
            result = _joined(found, steps, options)
        except InputError as error:
            raise type(error)(*[f"{path}:"] * (not error.cause.startswith(str(path))), *error.args) from None
        return result._replace(left_out=account.omissions, files=tuple(source.files))


def _check_options_apply(every: list[Stresses], options: FieldOptions) -> None:
    """An option need not apply to each piece, but one that applies to none is a mistake."""
    if options.plane_stress and all(one.has_zz for one in every):
        raise InputError("The field has a component zz. Leave out --plane-stress.")
    met = {field for one in every for field in one.fields}
    if met and (unmet := [field for field in options.fields if field not in met]):
        raise InputError(f"No field of several components is named {unmet[0]!r}. Correct that --field or leave it out.")
    if options.pore_pressure and all(one.lacks_pressure for one in every):
        # Its refusal lists the names that there are.
        find_array(every[-1].piece.arrays, options.pore_pressure.removeprefix("-"))


def _unit_name(text: str | None) -> str | None:
    unit = written_unit(text) if text else None
    if unit and unit.dimension not in (None, Dimension.STRESS):
        raise InputError(f"--unit is {text!r}, which measures {unit.dimension}. Give a unit of stress, such as MPa.")
    return unit.name if unit else None


def _with_step_in_field(options: FieldOptions, steps: list[Step]) -> FieldOptions:
    """meshio names a step of a MED field as in "SIGM[1] - 0.5", and that name stays valid."""
    named = re.fullmatch(r"(.+)\[\d+\] - (\S+)", options.fields[0]) if len(options.fields) == 1 else None
    if named and options.step is None and len(steps) > 1:
        times = [f"{step.time:g}" if step.time is not None else "" for step in steps]
        if times.count(named[2]) == 1:
            return options._replace(fields=(named[1],), step=str(times.index(named[2]) + 1))
    return options


def _joined(found: dict[int, list[Stresses]], steps: list[Step], options: FieldOptions) -> StressField:
    """Steps share their places if they have the same mesh. Otherwise their meshes lie side by side."""
    every, last = [one for own in found.values() for one in own], found[max(found)]
    if len(locations := {one.location for one in every}) > 1:
        remedy = Remedy("To choose one", field=Placeholder("NAME"))
        raise InputError("The stress is on the points of some pieces, and on the cells of others.", remedy)
    location = locations.pop()
    is_shared = all(
        len(own) == len(last) and all(have_same_places(a.piece, b.piece) for a, b in zip(own, last, strict=True))
        for own in found.values()
        if own is not last
    )
    pieces = [one.piece for one in (last if is_shared else every)]
    starts = np.cumsum([0, *(count_of(piece, location) for piece in pieces)])
    numbers = stacked([one.at + starts[index % len(pieces)] for index, one in enumerate(every)])
    is_plain = np.array_equal(numbers, np.arange(starts[-1]))

    places = None
    if all(piece.points is not None for piece in pieces):
        points = [(piece, np.asarray(piece.points)) for piece in pieces]
        places = stacked([cell_means(*pair) if location is Location.CELLS else pair[1] for pair in points])
        places = places if is_plain else places[numbers]
    labels = _labels(every, location)
    if len(steps) > 1:
        labels["step"] = np.repeat(list(found), [sum(len(one.at) for one in own) for own in found.values()])
    tensors, unit = in_one_unit(every)
    count = int(np.count_nonzero(np.bincount(numbers)))
    reading = f"{count:,} {location}" + f" in {len(last):,} pieces" * (len(last) > 1)
    reading += f" with {len(numbers):,} stresses" * (len(numbers) > count)
    if len(steps) > 1:
        title = steps[max(found) - 1].title
        reading += f", {len(found):,} steps" if len(found) > 1 else f", step {max(found)}" + f" ({title})" * bool(title)
    reading += f": {' and '.join(dict.fromkeys(one.reading for one in every))}, {options.sign}"
    mesh = None if location is Location.ROWS else joined_mesh(pieces)
    result = StressField(tensors, places, unit, reading, mesh, location is Location.CELLS, labels.pop("line", None))
    return result._replace(labels=labels, place_numbers=None if is_plain else numbers)


def _labels(every: Sequence[Stresses], location: Location) -> dict[str, np.ndarray]:
    """A piece that lacks a label has 0 for it."""
    own = [one.piece.labels.get(location, {}) for one in every]
    labels = {
        name: stacked(
            [
                labels[name][one.at] if name in labels else np.zeros(len(one.at), int)
                for one, labels in zip(every, own, strict=True)
            ]
        )
        for name in dict.fromkeys(name for labels in own for name in labels)
    }
    # Each part numbers its own nodes and elements.
    if location is Location.ROWS and len({one.piece.name for one in every}) > 1:
        names = np.array([one.piece.name for one in every], object)
        labels["part"] = np.repeat(names, [len(one.at) for one in every])
    return labels
