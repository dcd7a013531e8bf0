"""The tables that codes print among other text: Abaqus's .rpt and .dat, Ansys's lists, CalculiX's .dat, and .resu.

One scanner reads them all. A dialect says which lines name the step and the part, and how a header names its columns.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from io import StringIO
from typing import NamedTuple

import numpy as np

from gma_jax.errors import InputError, Placeholder, Remedy, TooLargeError
from gma_jax.fields.contents import Array, Location, Piece, Results, Source, Step, lines_of
from gma_jax.fields.meshes import in_space
from gma_jax.fields.options import FieldOptions
from gma_jax.fields.stress.names import axis_of, names_stress
from gma_jax.laboratory import TENSION_POSITIVE
from gma_jax.tables import numbered, quoted

_MOST_LINES, _LONGEST_LINE, _CHUNK = 10_000_000, 2000, 10_000
_LABELS = {"node": "node|noeud", "element": "elem(ent)?|maille", "integration_point": r"int|pt|integ\.pnt\.|point"}
# A row starts with the number of a node or an element, and is no sentence.
_ROW = re.compile(
    r"\s*N?\d+(?:\s*[-+]?[\d.*]\S*\s+[-+\d.*]|(?!.*(?:=|[A-Za-z]{4}.*[A-Za-z]{4}))\s*[-+\s]\S|\s+No ?Value)"
)
_NUMBER = re.compile(r"(?<![^\s\d.])[-+]?\.?\d[\d.]*(?:[Ee][-+]?\d+)?(?![^\s-])")
# Lines with as many numbers as a row has, which are none.
_FOOTER = re.compile(r"(?i)^\s*(m(in|ax)|at |total|int pt|node|value|elem|sec|la valeur)|=|[a-z]{4}.*[a-z]{4}")
_MENDS = {
    # Fortran drops the E from an exponent of three digits, and leaves no space before a minus sign.
    r"(\.\d{4,20})(?=[-+]\d{3}(?![\d.]))": r"\1E",
    r"-(?<=[\d.]-)": " -",
    "No ?Value": "nan",
}


class _Dialect(NamedTuple):
    signature: str
    """A pattern that is in the file if the program wrote it. The others are searched for in each line."""
    header: str
    names: Callable[[re.Match[str]], list[str]]
    step: tuple[str, ...]
    """Each gives one part of a step's title, in its first group."""
    part: str
    subheader: str = r"(?!)"
    continuation: str = r"(?!)"
    noise: str = ""
    """What rows may hold beside their numbers."""


def _words(header: re.Match[str]) -> list[str]:
    return header.string.split()


def _abaqus_names(header: re.Match[str]) -> list[str]:
    """Some names hold a space, as do "Element Label" and "S.Max. Prin"."""
    text = re.sub(r"(?i) +(?:Label|Pt)\b", "", header.string)
    return re.findall(r"(?i)\S+(?: (?:Prin|In-P|Out-|Inv|\()\S*)*", text)


def _aster_names(header: re.Match[str]) -> list[str]:
    """Values by element have a header for each, which starts with its number."""
    first, *names = _words(header)
    return [first if first == "NOEUD" else "POINT", *names]


_DIALECTS = (
    _Dialect(
        r"\(elem, integ\.pnt\.,|\) for set \S+ and time ",
        r"^\s*[a-z].* for set \S+ and time ",
        lambda header: _calculix_names(header.string),
        (
            r"^\s*(S T E P +\d+)",
            r"^\s*(INCREMENT +\d+)",
            r"(E I G E N V A L U E +N U M B E R +\d+)",
            r"and (time +\S+)",
        ),
        r" for set (\S+)",
        noise=r"(?m)[ \t]+(?!(?i:nan|inf))[A-Za-z_]\S*[ \t]*$",
    ),
    _Dialect(
        r"Field Output Report|@Loc \d",
        r"^\s*(?:Element|Node)\b(?!.*\s\d)",
        _abaqus_names,
        (r"^\s*ODB: (?:.*[/\\])?(.*)", r"^\s*Step: (.*)", r"^\s*Frame: (.*)"),
        r"reported at .* for (?:part|region): (.*)",
        subheader=r"@Loc",
    ),
    _Dialect(
        r"THE FOLLOWING TABLE IS PRINTED",
        r"^\s*(?:ELEMENT|NODE)\b.* FOOT-",
        lambda header: [name for name in _words(header) if name != "FOOT-"],
        (r"^\s*(S T E P +\d+)", r"^\s*(INCREMENT +\d+) SUMMARY", r"(E I G E N V A L U E +N U M B E R +\d+)"),
        r"\b(?:ELEMENT|NODE) SET (\S+)",
        noise=r" (?:OR|TR)(?= )",
    ),
    _Dialect(
        r"POST1 .{0,80}LISTING|PRINT +S +(?:NODAL|ELEMENT) SOLUTION|"
        # Without its banner, only a footer or numbers that run together tell it from a plain table.
        r"\A(?>(?:.*\n){0,50}? *NODE +SX +SY )[\s\S]*(?:[\d.]-\d{0,9}\.|M VALUES)",
        r"^\s*(?:NODE|ELEM)(?:\s+[A-Z][\w.]*)+\s*$",
        _words,
        (
            r"(LOAD STEP= *\d+ +SUBSTEP= *\d+)",
            r"\b((?:TIME|FREQ)= *[-+.\dE]+)(?= +LOAD CASE)",
            r"(LOAD CASE= *[1-9]\d*)",
        ),
        r"RESULTS ARE .*FOR (MATERIAL +\d+)",
    ),
    _Dialect(
        r"CHAMP .{0,80} DE NOM SYMBOLIQUE",
        r"^ (?:NOEUD|M?\d+) +[A-Z]\w*(?:\s|$)(?!.*\d\.\d)",
        _aster_names,
        (r"(NUMERO D'ORDRE: *\d+.*)",),
        r"DE NOM SYMBOLIQUE +(\S+)",
        continuation=r" {9,}(?:-?\d\.\d|[A-Z])",
    ),
)


def _calculix_names(line: str) -> list[str]:
    """Only values by element name their first columns, as in "stresses (elem, integ.pnt.,sxx,...)"."""
    title, _, rest = line.partition(" for set ")[0].partition("(")
    names = [name.strip() for name in rest.rstrip(") ").split(",")] if rest else [title.strip()]
    return names if names[0].startswith("elem") else ["node", *names]


@dataclass
class _Table:
    """The rows under one header, or under its repetitions from page to page."""

    part: str
    names: list[str]
    locations: list[str] = field(default_factory=list)
    """Abaqus's, for the last columns. A shell has several through its thickness."""
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def read_listing(source: Source, options: FieldOptions, text: str) -> Results | None:
    """None if the file is no listing."""
    # Every program that prints such tables has its banner at the top.
    dialect = next((dialect for dialect in _DIALECTS if re.search(dialect.signature, text[:1_000_000])), None)
    if dialect is None:
        return None
    if max(text.count("\n"), text.count("\r")) > _MOST_LINES:
        raise TooLargeError(f"The listing is over the limit of {_MOST_LINES:,} lines. Print fewer steps or places.")
    steps = _scan(text, dialect, source)
    if not any(sum(map(names_stress, table.names)) for tables in steps.values() for table in tables):
        return None
    for line, remark in re.findall(r"(?im)^(#+ *((?:stress )?units?|sign\w*) *[:=].*)", text[:100_000]):
        option = "sign" if remark.lower().startswith("sign") else "unit"
        if getattr(options, option) is None:
            remedy = Remedy("To state it", **{option: Placeholder(option.upper())})
            raise InputError(f"The comment {quoted(line.strip())} has no effect in a program's listing.", remedy)
    last_row = max((table.lines[-1], table.rows[-1]) for tables in steps.values() for table in tables)
    if not last_row[1].endswith("\n"):
        source.assume(f"the file ends within line {last_row[0]}, so its last number may be cut short.")
    loaders = [Step(title, partial(_pieces, tables, dialect, source)) for title, tables in steps.items()]
    return Results(loaders, TENSION_POSITIVE)


def _scan(text: str, dialect: _Dialect, source: Source) -> dict[str, list[_Table]]:
    """The tables of each step that has some, by the step's title."""
    steps: dict[str, list[_Table]] = {}
    title, part, table, notes = [""] * len(dialect.step), "", None, []
    names, locations = list[str](), list[str]()
    is_header, is_subheader = re.compile(dialect.header).search, re.compile(dialect.subheader).search
    marks, is_continuation = list(map(re.compile, dialect.step)), re.compile(dialect.continuation).match
    for number, line in enumerate(lines_of(text), 1):
        if len(line) > _LONGEST_LINE:
            raise TooLargeError(
                f"Line {number} is over the limit of {_LONGEST_LINE:,} characters. Print fewer columns."
            )
        if names and is_continuation(line):
            if table is None:
                names = names + line.split()
            else:
                table.rows[-1] = table.rows[-1][-_LONGEST_LINE:].rstrip() + " " + line
        elif names and _ROW.match(line) and not (line.rstrip()[-1].isalpha() and is_header(line)):
            if table is None:
                tables = steps.setdefault(", ".join(filter(None, title)), [])
                same = (one for one in tables[-1:] if (one.part, one.names, one.locations) == (part, names, locations))
                if (table := next(same, None)) is None:
                    tables.append(table := _Table(part, names, locations))
            table.rows.append(line)
            table.lines.append(number)
        elif line.strip():
            is_known = False
            for index, mark in enumerate(marks):
                if found := mark.search(line):
                    title[index], table, is_known = " ".join(found[1].split()), None, True
            if found := re.search(dialect.part, line):
                part, table, is_known = " ".join(found[1].split()), None, True
            if found := is_header(line):
                names, locations, table = dialect.names(found), [], None
            elif is_subheader(line):
                locations = re.findall(r"@Loc +(\d+)", line)
            elif not is_known and (count := len(_NUMBER.findall(line))):
                if count > 2 and count >= len(names) - 2 and any(map(names_stress, names)) and not _FOOTER.search(line):
                    raise _faulty_row(number, line, names)
                notes.append(number)
    if notes and steps:
        source.leave_out(numbered("line", notes), "such a line is a title or a summary", expected=True)
    return steps


def _pieces(tables: list[_Table], dialect: _Dialect, source: Source) -> list[Piece]:
    pieces = []
    for table in tables:
        try:
            values = _numbers(table, dialect)
        except InputError:
            if any(map(names_stress, table.names)):
                raise
            source.leave_out(f"the table at line {table.lines[0]}", "it holds no stress", expected=True)
        else:
            pieces += [_piece(table, values, own, section) for section, own in _sections(table)]
    return pieces


def _sections(table: _Table) -> Iterator[tuple[int, list[int]]]:
    """The columns of each of a shell's section points, or all columns."""
    every, first = list(range(len(table.names))), len(table.names) - len(table.locations)
    if len(set(table.names)) == len(every) or not table.locations:
        yield 0, every
        return
    shared = [column for column in every if table.names.count(table.names[column]) == 1]
    for location in dict.fromkeys(table.locations):
        if own := [at for at in every[first:] if table.locations[at - first] == location and at not in shared]:
            yield int(location), shared + own


def _piece(table: _Table, values: np.ndarray, columns: list[int], section: int) -> Piece:
    labels, axes, arrays = {"line": np.array(table.lines)}, {}, []
    for column in columns:
        name = table.names[column]
        if label := next((label for label, words in _LABELS.items() if re.fullmatch(words, name.lower())), None):
            labels[label] = np.nan_to_num(values[:, column]).astype(int)
        elif (axis := axis_of(name)) is not None:
            axes[axis] = column
        else:
            arrays.append(Array(name, Location.ROWS, values[:, column, None]))
    if section:
        labels["section_point"] = np.full(len(values), section)
    points = in_space(values[:, [axes[axis] for axis in sorted(axes)]]) if {0, 1} <= axes.keys() else None
    return Piece(table.part, arrays, points, labels={Location.ROWS: labels})


def _numbers(table: _Table, dialect: _Dialect) -> np.ndarray:
    def parsed(rows: list[str]) -> np.ndarray | None:
        text = re.sub(dialect.noise, "", "".join(rows)) if dialect.noise else "".join(rows)
        text = re.sub(r"(?m)^ *N(?=\d)", "", text) if rows[0].lstrip().startswith("N") else text
        for mends in ({}, _MENDS):
            for pattern, replacement in mends.items():
                text = re.sub(pattern, replacement, text)
            with suppress(ValueError):
                values = np.loadtxt(StringIO(text), ndmin=2, comments=None)
                return values if values.shape == (len(rows), len(table.names)) else None
        return None

    chunks = []
    for start in range(0, len(table.rows), _CHUNK):
        if (values := parsed(rows := table.rows[start : start + _CHUNK])) is None:
            index = next((index for index, row in enumerate(rows) if parsed([row]) is None), 0)
            raise _faulty_row(table.lines[start + index], rows[index], table.names)
        chunks.append(values)
    return np.concatenate(chunks)


def _faulty_row(line: int, text: str, names: list[str]) -> InputError:
    return InputError(
        f"Line {line} does not have a number for each of the {len(names)} columns {', '.join(names)}: "
        f"{quoted(text.strip())}. Print each row whole, on one line."
    )
