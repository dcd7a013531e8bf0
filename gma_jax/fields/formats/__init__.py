"""A reader for each format. Each gives steps, pieces and arrays, and leaves it to its caller to find the stress."""

import re
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from lzma import LZMAError
from xml.etree.ElementTree import ParseError

from gma_jax.errors import InputError
from gma_jax.fields.contents import Array, Piece, Results, Source, Step
from gma_jax.fields.formats.exodus import read_exodus
from gma_jax.fields.formats.frd import read_frd
from gma_jax.fields.formats.listings import read_listing
from gma_jax.fields.formats.med import read_med
from gma_jax.fields.formats.other_meshes import is_other_mesh, read_other_mesh
from gma_jax.fields.formats.tables import read_table
from gma_jax.fields.formats.vtk_xml import read_vtk_xml
from gma_jax.fields.formats.xdmf import read_xdmf
from gma_jax.fields.meshes import check_piece
from gma_jax.fields.options import FieldOptions
from gma_jax.files import read_bytes
from gma_jax.tables import TableOptions, decode, is_workbook

_BY_ENDING: dict[str, tuple[str, Callable[[Source], Results]]] = {
    r"p?vtu|pvd|vtm": ("VTK's XML format", read_vtk_xml),
    r"xdmf|xmf": ("XDMF", read_xdmf),
    r"(e|exo|ex2|exii)(-s\d+)?(\.\d+\.\d+)?": ("Exodus", read_exodus),
    r"r?med": ("MED", read_med),
    r"frd": ("a result file of CalculiX", read_frd),
}
_MAX_TEXT_BYTES = 400_000_000
_CLOSED = {
    ".odb": "In Abaqus/CAE, write S with Report > Field Output.",
    ".rst": "In Ansys, list the stresses with PRNSOL,S,COMP.",
    ".bp": "In FEniCSx, write the stress with XDMFFile or VTKFile.",
    ".h5": "Give the .xdmf file that describes it.",
}
# How a damaged file shows, here or in a library.
_DAMAGE = (ValueError, LookupError, TypeError, OSError, OverflowError, ParseError, zlib.error, LZMAError, struct.error)


def open_results(source: Source, options: FieldOptions) -> Results:
    """A mesh is known by the ending of its name, and a listing by its content. Anything else is a table."""
    if advice := _CLOSED.get(source.path.suffix.lower()):
        raise InputError(f"This kind of file cannot be read. {advice}")
    name = source.file(source.path).name.lower()
    formats = [found for ending, found in _BY_ENDING.items() if re.search(rf"\.(?:{ending})$", name)]
    formats += [("a mesh", read_other_mesh)] * is_other_mesh(source.path)
    if formats:
        kind, read = formats[0]
        with _refusing_damage(kind):
            steps, sign = read(source)
        results = Results([step._replace(load=partial(_load, step, kind)) for step in steps], sign)
    elif (text := _text_of(source)) and (listing := read_listing(source, options, text)):
        results = listing
    else:
        return read_table(source, options, text)
    if options.table != TableOptions(options.table.offered):
        raise InputError("--sheet, --where, --decimal, --column-unit and --keep are for plain tables. Leave them out.")
    return results


def _text_of(source: Source) -> str | None:
    content = read_bytes(source.path, _MAX_TEXT_BYTES)
    return None if is_workbook(content) else decode(content, source.path)


def _load(step: Step, kind: str) -> list[Piece]:
    with _refusing_damage(kind):
        pieces = step.load()
        for piece in pieces:
            check_piece(piece)
        return [piece._replace(arrays=_told_apart(piece.arrays)) for piece in pieces]


def _told_apart(arrays: list[Array]) -> list[Array]:
    """A repeated name gets a number, so that an option can choose each."""
    counts, renamed = Counter[tuple[str, str]](), []
    for array in arrays:
        counts[key := (array.name, array.location)] += 1
        renamed.append(array._replace(name=array.name + f" #{counts[key]}" * (counts[key] > 1)))
    return renamed


@contextmanager
def _refusing_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"The file cannot be read as {kind} ({detail[:200]}). Check that it was written and copied to its end."
        ) from None
