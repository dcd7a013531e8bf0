"""Which version of the code this process runs."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def _read_digest(folder: Path) -> str:
    files = sorted(folder.rglob("*.py"), key=Path.as_posix)
    # A checkout on Windows may have other line ends.
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r", b"") for file in files)).hexdigest()[:16]


_AT_IMPORT = {folder: _read_digest(_PACKAGE / folder) for folder in ("micromechanics", "")}


@cache
def code_digest(folder: str = "micromechanics") -> str | None:
    """A digest of the simulator's source, or with ``""`` of the whole package's.

    Modules load on first use, so it is None if the source changed in the meantime.
    """
    return _AT_IMPORT[folder] if _read_digest(_PACKAGE / folder) == _AT_IMPORT[folder] else None
