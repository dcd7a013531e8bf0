"""The groups of an AGS4 file, each as a grid with a header and a row of units.

The format is quoted CSV, so the csv module reads it. python-ags4 would bring in pandas, and hold it below version 3.
"""

import csv
import io
import re

from gma_jax.errors import InputError
from gma_jax.tables.account import Account
from gma_jax.tables.cell_rows import MAX_COLUMNS, Grid, Row, too_many_rows

AGS_SEPARATOR = '","'


def is_ags(text: str) -> bool:
    """Whether the text starts as an AGS file of any version."""
    return bool(re.match(r'\s*("?GROUP"?\s*[,;\t]\s*"?\w{4}"?[\s,;]*[\r\n]\s*"?HEADING|"\*\*[A-Z]{4}")', text))


def split_groups(text: str, source: str, max_rows: int) -> list[Grid]:
    """One grid for each group. Its first row holds the headings, and its second the units."""
    text = text.lstrip(" ")
    if text.lstrip().startswith('"**'):
        raise InputError(f"{source} is in the older AGS3 format. Convert it to AGS4, or save its table as CSV.")
    # A spreadsheet may have saved it with another separator.
    separator = re.findall("[,;\t]", text[: len(text) - len(text.lstrip()) + 20])[0]
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    grids: list[Grid] = []
    try:
        for cells in reader:
            descriptor, *values = [cell.strip() for cell in cells] or [""]
            row = Row(reader.line_num, values, ",".join(values))
            if descriptor == "GROUP" and values:
                grids.append(Grid(f"{source}, group {values[0]}", [], [], AGS_SEPARATOR, Account(), values[0]))
            elif descriptor in ("HEADING", "UNIT", "DATA"):
                _add(grids[-1], descriptor, row, max_rows)
            elif descriptor != "TYPE" and (descriptor or any(values)):
                raise grids[-1].error(row.line, "the row is none of GROUP, HEADING, UNIT, TYPE and DATA. Correct it.")
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}. Check the quotation marks.") from None
    return grids


def _add(grid: Grid, descriptor: str, row: Row, max_rows: int) -> None:
    if descriptor == "DATA" and len(grid.rows) == 1:
        grid.rows.append(Row(grid.rows[0].line, [""] * len(grid.rows[0].cells), ""))
    if min(len(grid.rows), 2) != ("HEADING", "UNIT", "DATA").index(descriptor):
        raise grid.error(row.line, f"this {descriptor} row is out of place. A group has HEADING, UNIT and then DATA.")
    if len(row.cells) > MAX_COLUMNS:
        raise grid.error(row.line, f"the row has over {MAX_COLUMNS:,} cells. Check that it is the right file.")
    if grid.rows and len(row.cells) != len(grid.rows[0].cells):
        raise grid.error(row.line, f"the row has {len(row.cells)} cells for {len(grid.rows[0].cells)} headings.")
    if len(grid.rows) > max_rows + 1:
        raise too_many_rows(grid.source, max_rows)
    grid.rows.append(row)
