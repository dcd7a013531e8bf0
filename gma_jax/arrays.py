"""The one gate for users' arrays: labels are read by name, and a masked value never counts as a number."""

import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gma_jax.errors import InputError

PRINCIPAL_STRESSES = ("sigma1", "sigma2", "sigma3")
PLANE_STRESSES = ("sigma11", "sigma22")
_STRESS_LABEL = re.compile(r"(?:sigma|sig|stress|s|σ|tau|τ)[ _]?([123]{1,2}|[xyz]{1,2})(?:[ _(\[].*)?")


def as_array(value: Any, name: str, columns: Sequence[str] = (), masked_as_nan: bool = False) -> np.ndarray:
    """A plain array of real numbers. From a labelled table or record, its ``columns`` in this order."""
    if columns and (table := labelled_columns(value)) is not None:
        chosen = [as_array(column, name, (), masked_as_nan) for column in _pick(table, name, columns)]
        if len({column.shape for column in chosen}) > 1:
            raise InputError(f"The columns of {name} differ in length. Give each the same.")
        return np.stack(chosen, axis=-1)
    if isinstance(value, list | tuple) and _holds_more_than_numbers(value):
        value = [as_array(item, f"{name}[{index}]", columns, masked_as_nan) for index, item in enumerate(value)]
    try:
        array = np.asarray(value)
        if array.dtype == object and hasattr(value, "to_numpy") and not any(isinstance(x, str) for x in array.flat):
            array = value.to_numpy(dtype=float, na_value=np.nan)  # pandas keeps nullable numbers as objects.
    except (TypeError, ValueError):
        array = None
    if array is None or array.dtype.kind not in "iuf":
        raise InputError(f"{name} is not an array of real numbers. Give an array, or nested lists of equal length.")
    if np.ma.is_masked(value):
        if masked_as_nan:
            return np.where(np.ma.getmaskarray(value), np.nan, array)
        refuse_where(np.ma.getmaskarray(value), name, "is masked. Leave such rows out, as np.ma.compress_rows does.")
    return array


def labelled_columns(value: Any) -> list[tuple[str, Any]] | None:
    """The names and values in a data frame, series, mapping or structured array. None if it names nothing."""
    if isinstance(value, Mapping):
        labels = list(value)
    elif getattr(getattr(value, "dtype", None), "names", None):
        labels = list(value.dtype.names)
    elif hasattr(value, "column_names") or hasattr(value, "columns"):
        labels = list(getattr(value, "column_names", None) or value.columns)
    elif hasattr(value, "iloc"):
        labels = list(value.index)
    else:
        return None
    if not any(isinstance(label, str) for label in labels):
        return None
    # Indexing by a label that pandas holds twice would give both columns.
    pairs = value.items() if hasattr(value, "iloc") else ((label, value[label]) for label in labels)
    return [(str(label), column) for label, column in pairs]


def is_whole_number(value: Any) -> bool:
    """Whether ``value`` is an integer of Python or NumPy."""
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def refuse_where(faulty: Any, name: str, complaint: str) -> None:
    """Raise for the first true entry of ``faulty``, and name its index."""
    if np.any(faulty):
        index = np.argwhere(faulty)[0].tolist() if np.ndim(faulty) else ""
        raise InputError(f"{name}{index} {complaint}")


def _holds_more_than_numbers(items: Sequence[Any]) -> bool:
    """Whether a nested list has a mask or labels in it, which NumPy would drop."""
    return any(
        _holds_more_than_numbers(item)
        if isinstance(item, list | tuple)
        else not isinstance(item, float | int) and (np.ma.isMaskedArray(item) or labelled_columns(item) is not None)
        for item in items
    )


def _pick(table: list[tuple[str, Any]], name: str, columns: Sequence[str]) -> list[Any]:
    matches = [
        [values for label, values in table if label == column]
        or [values for label, values in table if _key(label) == _key(column)]
        for column in columns
    ]
    if all(len(found) == 1 for found in matches):
        return [found[0] for found in matches]
    labels, wanted = ", ".join(label for label, _ in table[:20]), ", ".join(columns)
    if any(matches) or len(table) != len(columns):
        raise InputError(f"{name} has the labels {labels}. Give it each of {wanted} once, or pass a plain array.")
    warnings.warn(f"{name} has the labels {labels}, which were taken as {wanted} in that order.", stacklevel=2)
    return [values for _, values in table]


def _key(label: str) -> str:
    """One spelling for sigma_x, S11 and σ1."""
    label = unicodedata.normalize("NFKC", label).strip().casefold()
    stress = _STRESS_LABEL.fullmatch(label)
    return "σ" + "".join(sorted(set(stress[1].translate(str.maketrans("xyz", "123"))))) if stress else label
