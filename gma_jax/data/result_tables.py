"""Tables of bounds and results from a laboratory or another code."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from gma_jax.data.dataset import Dataset
from gma_jax.data.space import Space
from gma_jax.errors import InputError
from gma_jax.files import PathLike
from gma_jax.tables import missing_codes, read_columns

STRESS_COLUMNS = ("sigma11", "sigma22")


def read_space(path: PathLike, lengths: Iterable[str] = (), mirror: bool = False) -> Space:
    """Read a box of parameters from a table.

    Args:
        path: A table with the columns ``name``, ``lower``, ``upper`` and optionally ``scale``, which is linear or log.
        lengths: Parameters that scale the envelope: multiplying them all by one factor multiplies its stresses by it.
        mirror: Whether envelopes are symmetric about sigma11 = sigma22.
    """
    table = read_columns(path, ("lower", "upper"), text=("name", "scale"))
    if "name" not in table.columns:
        raise InputError(f"{path} has no column 'name'. Give it the columns name, lower and upper.")
    names = table.columns["name"].tolist()
    scales = [scale.lower() for scale in table.columns.get("scale", [""] * len(names))]
    for index, (name, scale, line) in enumerate(zip(names, scales, table.lines, strict=True)):
        if not name or name in names[:index] or name.lower() in STRESS_COLUMNS or name.startswith(("#", "%", "//")):
            raise InputError(f"{path}, line {line}: the name '{name}' is empty, repeated or reserved. Choose another.")
        if not name.isprintable() or "\ufffd" in name or not _is_unicode_in(name, path):
            raise InputError(f"{path}, line {line}: the name {name!r} may be garbled. Save the file as UTF-8 or .xlsx.")
        if scale not in ("", "linear", "log"):
            raise InputError(f"{path}, line {line}: the scale is '{scale}'. Write linear or log.")
    log = tuple(name for name, scale in zip(names, scales, strict=True) if scale == "log")
    try:
        bounds = zip(table.columns["lower"], table.columns["upper"], strict=True)
        return Space.from_bounds(dict(zip(names, bounds, strict=True)), log, lengths, mirror)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_results(paths: Iterable[PathLike], space: Space) -> tuple[Dataset, np.ndarray]:
    """Read envelopes from tables with one failure point a row. Rows with equal parameters are one envelope.

    Args:
        paths: Tables with a column for each parameter, ``sigma11`` and ``sigma22``, in any one unit and sign.
        space: The parameters and their bounds. Every sample must lie within the bounds.

    Returns:
        The envelopes, and the (k, p) samples whose stresses are blank.
    """
    clouds: dict[tuple[float, ...], list[np.ndarray]] = {}
    for path in paths:
        table = read_columns(path, (*space.names, *STRESS_COLUMNS), allow_blank=STRESS_COLUMNS)
        xi, points = (np.stack([table.columns[name] for name in names], -1) for names in (space.names, STRESS_COLUMNS))
        blank = np.isnan(points)
        for faulty, complaint in (
            (~space.contains(xi), f"the sample is outside the bounds ({space.describe()}). Widen them."),
            (blank[:, 0] != blank[:, 1], "one stress is missing. Give both, or neither for a sample without result."),
            (missing_codes(points).any(axis=1), "a stress is a code for a missing value. Leave both stresses blank."),
            (~points.any(axis=1), "the point is at the origin, which has no direction. Remove it."),
        ):
            if faulty.any():
                raise InputError(f"{path}, line {table.lines[np.argmax(faulty)]}: {complaint}")
        for sample, point, is_blank in zip(map(tuple, xi), points, blank[:, 0], strict=True):
            clouds.setdefault(sample, []).extend([] if is_blank else [point])
    measured = {sample: cloud for sample, cloud in clouds.items() if cloud}
    unmeasured = [sample for sample in clouds if sample not in measured]
    xi, waiting = (np.reshape(list(samples), (-1, len(space.names))) for samples in (measured, unmeasured))
    return Dataset.from_clouds(space, xi, list(measured.values())), waiting


def _is_unicode_in(name: str, path: PathLike) -> bool:
    """Whether a name was read without guessing a code page. A wrong guess would go into every file that we write."""
    if name.isascii() or zipfile.is_zipfile(path):
        return True
    content = Path(path).read_bytes()
    return any(name.encode(encoding) in content for encoding in ("utf-8", "utf-16-le", "utf-16-be"))
