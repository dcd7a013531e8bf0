"""From text to rows of cells: finding the separator and applying it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from gma_jax.errors import InputError
from gma_jax.tables.cell_rows import COMMENT_MARKS, Grid, Row, collect
from gma_jax.tables.cells import count_numbers, is_number

WIDE_GAPS = "  "
MAX_LINE_LENGTH = 100_000
_SAMPLE_LINES = 300
_SEARCHED_LINES = 200_000
_FILLER = " \t\n,;"
_MAX_LINES_IN_CELL = 50
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\u3000]+)')
_BESIDE_DECIMAL_COMMA = re.compile(r"^[^,]*[;\t] *[-−]?\d+,\d|^[-−]?\d+,\d+ *[;\t]")
_DECIMAL_COMMA_PAIR = re.compile(r"\d,\d+, +[-−]?\d+,\d")


def split_text(text: str, source: str, max_rows: int, decimal: str | None = None) -> Grid:
    """The rows of a delimited or aligned table. ``decimal`` is the decimal mark, if the user gives it."""
    declared = re.match(r'"?sep=([,;|\t])"?[,;\t]*[\r\n]', text, re.IGNORECASE)
    separator = declared[1] if declared else _find_separator(text, decimal)
    return collect(source, _rows(text, separator, source), separator, max_rows)


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if separator == "\t" and "\t" not in line:
        separator = " " if 2 * count_numbers(line.split()) >= min(len(line.split()), 4) else separator
    if separator == " ":
        words = re.split(r"(?<=\d)\s+#(?=\s)", line, maxsplit=1)[0] if "#" in line else line
        return [plain or inner.replace('""', '"') for inner, plain in _WORD.findall(words)]
    if separator == WIDE_GAPS:
        cells = [cell.strip('"') for cell in re.split(r"\s{2,}|\t", line.strip())]
    elif '"' in line and len(separator) == 1:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    if separator in ("\t", WIDE_GAPS) and " " in line:
        # Typed tables mix tabs and spaces.
        return [part for cell in cells for part in (cell.split(" ") if _is_run(cell) else [cell]) if part or not cell]
    return cells


def _is_run(cell: str) -> bool:
    """Whether the cell is several numbers with spaces between them."""
    return " " in cell and all(map(is_number, cell.split()))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    return enumerate(io.StringIO(text, newline=None), 1)


def _find_separator(text: str, decimal: str | None) -> str:
    """The separator that uncovers numbers in the most lines. Of equals, the one that gives the most even rows."""
    lines = (line[:2000].rstrip("\n") for _, line in islice(_lines(text), _SEARCHED_LINES) if line.strip(_FILLER))
    # A label such as #3 may open a row of data.
    remark = re.compile(r'\s*"?(#(?!\d)|%|//)')
    sample = list(islice((line for line in lines if not remark.match(line)), _SAMPLE_LINES))
    whole = "\n".join(sample)
    candidates = [mark for mark in ";\t|" if mark in whole]
    if _DECIMAL_COMMA_PAIR.search(whole) and "." not in whole:
        candidates.append(", ")
    candidates += [",", WIDE_GAPS, " "] if re.search(r"\S(\t| {2})", whole) else [",", " "]
    sample = [re.sub(r"(?<=\d) ?([kMG]?Pa|[pk]si)\b", "", line) for line in sample]
    # Titles and names may hold anything, so they only vote in a file with nothing else.
    data = [line for line in sample if _looks_like_data(line)] or sample
    # Commas are decimal marks where the user says so, or where other separators stand between such numbers.
    is_decimal = "." not in "".join(data) and sum(bool(_BESIDE_DECIMAL_COMMA.search(line)) for line in data) > 1
    if (decimal == "," or is_decimal) and '"' not in "".join(data):
        candidates = [*(mark for mark in candidates if mark not in (",", " ", WIDE_GAPS)), ";", WIDE_GAPS, " "]
    scores = {separator: _score(data, separator) for separator in candidates}
    best = max(candidates, key=lambda separator: scores[separator])
    if "\t" in scores and scores["\t"][0] == scores[best][0] and _keeps_its_tabs(sample):
        return "\t"
    if scores[best][0] == 0:
        return candidates[0]
    # A comma in every row outweighs the spaces in labels such as "mix 1 at 28 days".
    if best.startswith(" ") and "," in scores and scores[","][0] >= 2 * len(data) * 0.8:
        return ","
    return best


def _keeps_its_tabs(lines: list[str]) -> bool:
    """Whether each line of numbers has as many tabs as the words above it, so that two tabs enclose an empty cell."""
    tabs = 0
    for line in lines:
        if not any(map(is_number, line.split("\t"))):
            tabs = line.count("\t")
        elif not tabs or line.count("\t") != tabs:
            return False
    return bool(tabs) or any("\t" in line for line in lines)


def _looks_like_data(line: str) -> bool:
    """Whether the line has two numbers side by side, a number after a separator, or no letters."""
    is_delimited = re.search(r"[,;\t|][-−]?\d[\d.]*$", line)
    return bool(is_delimited or re.search(r'\d"?[\s,;|]+"?[-−–+.]?\d', line)) or not re.search(r"[^\W\d]", line)


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    numbers_found = 0
    widths: Counter[int] = Counter()
    for line in lines:
        cells = split_line(line, separator)
        # The comma of "1,5 2,5" would leave the run "5 2".
        if len(cells) < 2 or (separator == "," and '"' not in line and any(map(_is_run, cells))):
            continue
        count = min(sum(map(is_number, cells)), 2)
        numbers_found += count
        widths[len(cells)] += count > 0
    # Empty cells keep their place between real separators, so those need not give even rows.
    return numbers_found, len(lines) if separator in (";", "|", ", ", ",") else max(widths.values(), default=0)


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    lines = _lines(text)
    for number, line in lines:
        if not line.strip(_FILLER):
            continue
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(
                f"{source}, line {number}: the line has over {MAX_LINE_LENGTH:,} characters. Put each row on a line."
            )
        line = line.rstrip("\n")
        if '"' in line and separator in ",;|\t" and not line.lstrip().startswith(COMMENT_MARKS):
            cells = _quoted_cells(line, lines, separator, f"{source}, line {number}")
        else:
            cells = split_line(line, separator)
        yield Row(number, cells, line)


def _quoted_cells(line: str, rest: Iterator[tuple[int, str]], separator: str, place: str) -> list[str]:
    """The cells of a row whose quoted cells may run on over further lines."""
    unclosed = InputError(f'{place}: a quotation mark (") opens a cell and is not closed. Close or remove it.')

    def continuation() -> Iterator[str]:
        for _, following in islice(rest, _MAX_LINES_IN_CELL):
            # A stray mark must not swallow rows of data.
            inside = following.partition('"')[0]
            if sum(is_number(cell.strip()) for cell in inside.split(separator)) > 1:
                break
            yield following
        raise unclosed

    try:
        cells = next(csv.reader(chain([line + "\n"], continuation()), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise unclosed from None
    return [cell.strip() for cell in cells]
