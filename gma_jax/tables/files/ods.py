"""What calamine does not tell of an OpenDocument workbook: its size once expanded, merged cells and percentages."""

from itertools import product
from typing import NamedTuple
from xml.parsers import expat

from gma_jax.tables.cell_rows import check_extent


class Formatting(NamedTuple):
    """Of one sheet. Cells are a row and a column from 0."""

    merged: list[tuple[tuple[int, int], tuple[int, int]]]
    percentages: set[tuple[int, int]]


def scan_ods(xml: bytes, source: str, max_rows: int) -> dict[str, Formatting]:
    """By sheet. The format repeats a cell by a count, so a few bytes could fill the memory: those are refused."""
    at = dict.fromkeys(("top", "row", "column", "height", "width", "cells"), 0)
    sheets = list[tuple[str, Formatting]]()

    def enter(tag: str, attributes: dict[str, str]) -> None:
        tag, attributes = tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if tag == "table":
            at.update(row=0, height=0, width=0, cells=at["cells"] + at["height"] * at["width"])
            check_extent(source, 1, at["cells"], max_rows=max_rows)
            sheets.append((attributes.get("name", ""), Formatting([], set())))
        elif tag == "table-row":
            at.update(top=at["row"], row=at["row"] + int(attributes.get("number-rows-repeated", 1)), column=0)
        elif tag.endswith("table-cell"):
            top, left = at["top"], at["column"]
            at["column"] += int(attributes.get("number-columns-repeated", 1))
            if not any("value" in key or key == "formula" for key in attributes):
                return
            at.update(height=at["row"], width=max(at["width"], at["column"]))
            check_extent(source, at["height"], at["width"], max_rows=max_rows)
            rows, columns = (int(attributes.get(f"number-{axis}-spanned", 1)) for axis in ("rows", "columns"))
            if rows * columns > 1:
                sheets[-1][1].merged.append(((top, left), (top + rows - 1, left + columns - 1)))
            if attributes.get("value-type") == "percentage":
                sheets[-1][1].percentages.update(product(range(top, at["row"]), range(left, at["column"])))

    parser = expat.ParserCreate()
    parser.StartElementHandler = enter
    parser.Parse(xml, True)
    return dict(sheets)
