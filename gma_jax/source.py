"""Which version of the simulator's code this process runs."""

import hashlib
from functools import cache
from pathlib import Path


def _read_digest() -> str:
    files = sorted((Path(__file__).parent / "micromechanics").rglob("*.py"), key=Path.as_posix)
    # A checkout on Windows may have other line ends.
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r", b"") for file in files)).hexdigest()[:16]


_AT_IMPORT = _read_digest()


@cache
def code_digest() -> str | None:
    """A digest of the simulator's source. Modules load on first use, so it is None if that changed in the meantime."""
    return _AT_IMPORT if _read_digest() == _AT_IMPORT else None
