"""Rows that sum up the rows above them, and are no records of their own."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from functools import cache
from typing import NamedTuple

import numpy as np

from gma_jax.tables.cell_rows import Row
from gma_jax.tables.cells import is_number, missing_codes

# These words suggest a summary wherever they stand in a label. The short ones must be the whole label.
_STATISTIC = re.compile(
    r"\b(mean|average|avg|median|total|sum|std|st\.? ?dev\w*|deviation|varia(nce|tion)|(min|max)imum|count|cov|sd|"
    r"quartile|fractile|percentile|confidence|characteristic|required|specified|mittel(wert)?|moyenne|media|promedio|"
    r"standardabw\w+|[eé]cart.type)\b|^(min|max|cv|c\.?o\.?v|s\.d|range|ave)\W*$",
    re.IGNORECASE,
)
# Hardly a specimen or a remark is called so.
_UNMISTAKABLE = re.compile(
    r"(mean|average|avg|median|total|sum|st(andar)?d\.? ?dev\w*|mittelwert|moyenne)( value)?\W*", re.IGNORECASE
)
_SYMBOLS = ("n", "s", "σ", "μ", "µ", "x̄")
# Under numbered rows, a program says with these where the extremes are.
_PLACE = re.compile(r"\b(node|element|location)\b", re.IGNORECASE)
_AMONG_THE_VALUES = re.compile(r"(mean|average|median|(min|max)(imum)?)\W*", re.IGNORECASE)
_MOST_SUMMED, _FIRST_ROWS = 1000, 3
_SMALL_SHARE = 0.3
_STEM = re.compile(r"\W*\d*\W*[^\W\d]+")
_SPECIMEN = re.compile(r"\W*[^\W\d]+[-_ ./]?\d+\w?")
_BRACKETED = re.compile(r"\(.*\)|\[.*\]")


def shape_of(label: str) -> str:
    """Labels of one series have one shape: a number, a code such as T3, a letter or two, or words."""
    if not label or label.isdigit():
        return label and "number"
    if re.search(r"\d", _BRACKETED.sub("", label)):
        return "number" if is_number(label) else "code"
    return "letters" if len(label) < 3 or re.fullmatch("[IVX]+", label) else "words"


class Summaries(NamedTuple):
    """Indices of rows."""

    certain: list[int]
    doubtful: list[int]
    """Their labels suggest it, as "Design value" does among numbered specimens, but their numbers do not."""


def find_summaries(rows: list[Row], used: Sequence[int], can_ask: bool) -> Summaries:
    """The rows that are summaries, by their labels and their numbers together.

    A row is one if its label names a statistic or is unlike the others, and its numbers are a statistic of the rows
    above or it follows another summary. A label that names a statistic also does on its own, if it is unlike the
    others and nothing speaks against it. A reader that cannot ask, and so cannot be overruled, goes only by names.
    """
    column, found, shapes, series = _column_of_identifiers(rows, used), Summaries([], []), set[str](), list[Row]()
    labels = [_label(row, column, used) for row in rows]
    named = {label for label in set(labels) if label in _SYMBOLS or (not label.isdigit() and _is_named(label))}
    all_shapes = {shape_of(label) for label in set(labels) - named} if named else set()
    span = cache(lambda at: _span([row for row, label in zip(rows, labels, strict=True) if label not in named], at))

    def verdict(index: int, row: Row, label: str, shape: str) -> list[int] | None:
        follows_summary, is_new = found.certain[-1:] == [index - 1], bool(shapes) and shape not in shapes
        follows_gap = index > 0 and row.line > rows[index - 1].line + 1
        if label not in named:
            is_odd = can_ask and shape not in ("number", "code") and (is_new or (follows_gap and not label))
            if is_odd and (
                (label and (follows_summary or _PLACE.search(label))) or _is_statistic(row, series, used, label)
            ):
                return found.certain
            if can_ask and follows_summary and not follows_gap and _may_go_on(index, rows, labels, series, used):
                return found.doubtful
            is_foreign = is_odd and is_new and column is not None and len(series) > 1
            is_note = shape == "words" and (follows_gap or not re.fullmatch(r"[A-Z]\w+", label))
            is_apart = is_note or (column == 0 and shapes == {"number"})
            return found.doubtful if is_foreign and (is_apart or _is_small(row, series, used)) else None
        usual = shapes or all_shapes
        if not all_shapes or label in labels[max(index - 1, 0) : index] + labels[index + 1 : index + 2]:
            return None  # All the rows, or a whole series of them, go by such names.
        if follows_summary or _is_statistic(row, series, used, label):
            return found.certain
        is_unmistakable = bool(_UNMISTAKABLE.fullmatch(label))
        # Among labels like it, or among rows with none, such a word may be a specimen's name or a remark.
        is_at_home = shape in usual or "" in usual
        is_followed = any(other not in named and shape_of(other) in usual for other in labels[index + 1 : index + 2])
        if not is_unmistakable and (not can_ask or (is_at_home and (is_followed or label in _SYMBOLS))):
            return None
        if shape not in usual and not (_has_lead(row, label) or _lies_outside(row, label, used, span)):
            return found.certain
        return found.doubtful if can_ask else None

    for index, (row, label) in enumerate(zip(rows, labels, strict=True)):
        if (own := verdict(index, row, label, shape := shape_of(label))) is not None:
            own.append(index)
        else:
            shapes.add(shape)
            series = [] if found.certain[-1:] == [index - 1] else series
            series.append(row)
    return found


def _may_go_on(index: int, rows: list[Row], labels: list[str], series: list[Row], used: Sequence[int]) -> bool:
    """Whether a row right under a summary may be another, though its label has the shape of a specimen's.

    The first specimen of a new series has a label that begins as some other does.
    """
    stem = _STEM.match(labels[index])
    if not stem or shape_of(labels[index]) not in ("code", "words"):
        return False
    near = labels[max(index - _MOST_SUMMED, 0) : index] + labels[index + 1 : index + 2]
    if any(label.startswith(stem[0]) for label in near):
        return False
    return _is_small(rows[index], series, used) or _is_statistic(rows[index], series, used, labels[index])


def _is_small(row: Row, above: list[Row], used: Sequence[int]) -> bool:
    """Whether its numbers are far below all those above, as a measure of their scatter is."""
    shown = {column: value for column in used if (value := _decimal(row.cell(column))) is not None}
    return bool(shown) and all(
        0 < float(value) < _SMALL_SHARE * _span(above[-_MOST_SUMMED:], column)[0] for column, value in shown.items()
    )


def _has_lead(row: Row, label: str) -> bool:
    """Whether another cell, such as a set's or a node's number, stands before the label."""
    return bool(label) and any(row.cells[: row.cells.index(label)]) and row.cells[-1] != label


def _span(rows: list[Row], column: int) -> tuple[float, float]:
    values = [float(value) for row in rows if (value := _decimal(row.cell(column))) is not None]
    return min(values, default=-np.inf), max(values, default=np.inf)


def _lies_outside(row: Row, label: str, used: Sequence[int], span: Callable[[int], tuple[float, float]]) -> bool:
    """A mean, a least or a greatest value lies among those that it sums up."""
    for column in used if _AMONG_THE_VALUES.fullmatch(label) else ():
        (low, high), value = span(column), _decimal(row.cell(column))
        if value is not None and abs(float(value) - np.clip(float(value), low, high)) > 0.05 * abs(float(value)):
            return True
    return False


def _column_of_identifiers(rows: list[Row], used: Sequence[int]) -> int | None:
    """The first that gives each of the first rows a label of its own. Words to the right of the numbers are remarks."""
    for column in (column for column in range(len(rows[0].cells) if rows else 0) if column not in used):
        cells = [row.cell(column) for row in rows[:_FIRST_ROWS]]
        is_measured = any(is_number(cell := row.cell(column)) and not cell.isdigit() for row in rows[:_MOST_SUMMED])
        is_remark = column > min(used, default=0) and shape_of(cells[0]) == "words"
        if all(cells[:2]) and len(set(cells)) == len(cells) and not (is_measured or is_remark):
            return column
    return None


def _label(row: Row, column: int | None, used: Sequence[int]) -> str:
    """An identifier before the numbers settles it. Otherwise a word there may name a statistic: "Granite, Mean"."""
    first = min(used, default=0)
    identifier = "" if column is None else row.cell(column)
    if identifier and column is not None and column < first:
        return identifier
    words = [cell for cell in row.cells[: first + 1] if cell[:1].isalpha()]
    return next(filter(_is_named, words), identifier or (words[0] if words else ""))


def _is_named(label: str) -> bool:
    return bool(_STATISTIC.search(_BRACKETED.sub("", label[:100]).strip())) and not _SPECIMEN.fullmatch(label)


def _is_statistic(row: Row, above: list[Row], used: Sequence[int], label: str) -> bool:
    """Whether one statistic of the rows above gives all of the row's numbers, to the digits that it shows."""
    agreeing, varies = [], False
    for column in (column for column in used if row.cell(column)):
        shown, cells = _decimal(row.cell(column)), (_decimal(other.cell(column)) for other in above[-_MOST_SUMMED:])
        values = np.array([float(value) for value in cells if value is not None])
        values = values[~missing_codes(values[:, None])[:, 0]] if len(values) else values
        if shown is None or len(values) < (2 if label else 3):
            continue
        varies |= bool(np.ptp(values))
        deviations = np.array([values.std(), values.std(ddof=1)])
        statistics = [values.mean(), *deviations, values.sum(), len(values)]
        statistics += [*(np.outer([1, 100], deviations).ravel() / (abs(values.mean()) or np.nan))]
        # Without a label, a test that only repeats another's result must not pass for their least or greatest.
        statistics += [values.min(), values.max(), np.median(values)] * (label != "")
        statistics += [deviations[1] / np.sqrt(len(values)), deviations[1] ** 2] * (label != "")
        # The statistic is rounded, and may have been worked out before the rows were.
        rounding = 0.51 * 10.0 ** int(shown.as_tuple().exponent) + 1e-3 * abs(float(shown))
        agreeing.append(np.abs(np.array(statistics) - float(shown)) <= rounding)
    return bool(varies and np.all(agreeing, axis=0).any())


def _decimal(cell: str) -> Decimal | None:
    try:
        return (
            Decimal(cell.replace(",", ".")) if is_number(cell) and abs(float(cell.replace(",", "."))) < 1e99 else None
        )
    except (InvalidOperation, ValueError):
        return None
