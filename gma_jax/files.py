"""Reading and writing files without losing anything."""

import csv
import errno
import json
import os
import re
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from gma_jax.errors import InputError, TooLargeError

PathLike = str | os.PathLike[str]
Progress = Callable[[int, int], None]
CSV_FORMAT_VERSION = 1
# What cluster file systems answer when asked for a lock. The last is Linux's internal "not supported".
_NO_LOCKING = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def no_progress(done: int, total: int) -> None:
    """Report nothing."""


def check_format_version(path: PathLike, found: int, newest: int) -> None:
    """Refuse a file from a later release."""
    if found > newest:
        raise InputError(f"{path} has format version {found}, and this release reads up to {newest}. Upgrade gma_jax.")


def require_file(path: PathLike) -> Path:
    """The path, if a file is there."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the path of a file.")
    if not path.exists():
        raise InputError(f"The file {path} does not exist. Check the path and the working directory.")
    return path


def read_bytes(path: PathLike, limit: int) -> bytes:
    """A file's content, refused if it is over ``limit`` bytes."""
    try:
        with require_file(path).open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the file's permissions.") from None
    if len(content) > limit:
        raise TooLargeError(
            f"{path} is over the limit of {limit / 1e6:g} MB. Check that it is the right file, or make it smaller."
        )
    return content


def check_place(path: Path) -> None:
    """Refuse a place where no file can be written. Only trying tells that on every system."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        cause = "a file is in the place of its folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write {path}: {cause or error}. Choose another place.") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path that becomes ``path`` on success, so that no reader ever sees half a file."""
    path = Path(path)
    temporary = path.parent / f".{path.name}.{uuid.uuid4().hex[:8]}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None


@contextmanager
def exclusive(path: Path, lock_path: Path | None = None) -> Iterator[None]:
    """Hold the right to write ``path``. The system frees the lock if the process is killed."""
    import filelock

    lock_path = lock_path or path.parent / f".{path.name}.lock"
    lock = filelock.FileLock(lock_path, blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"Another process is writing {path}. Wait for it, or choose another output.") from None
    except OSError as error:
        if error.errno not in _NO_LOCKING:
            raise InputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.") from None
        warnings.warn(f"This file system has no locking. See that only one process writes {path}.", stacklevel=1)
    try:
        yield
    finally:
        with suppress(OSError):
            lock_path.unlink()
        lock.release()


def write_json(path: PathLike, content: Any) -> None:
    """Write strict JSON."""
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def write_csv(path: PathLike, columns: Mapping[str, Iterable[Any]], comments: Sequence[str] = ()) -> None:
    """Write named columns under ``#`` comments and the format version."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        for comment in (f"gma_jax table, format version {CSV_FORMAT_VERSION}", *comments):
            # A separator or line break in a comment would open a cell of its own in a spreadsheet.
            file.write("# " + re.sub(r'[,;"\s]+', " ", comment) + "\n")
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        # Spreadsheets would run such text as a formula.
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value.item() if hasattr(value, "item") else value
