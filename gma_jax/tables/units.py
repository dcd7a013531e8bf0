"""Units of stress as they are written in headers."""

import re
import unicodedata
from collections.abc import Sequence

# Keys are lower case with only letters and digits, as R and MATLAB mangle the rest. Equal units share a name.
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "Pa": "pa nm2 па pascal",
        "kPa": "kpa knm2 кпа",
        "MPa": "mpa nmm2 mnm2 мпа megapascal megapascals",
        "GPa": "gpa knmm2 гпа",
        "psi": "psi lbfin2 lbin2",
        "ksi": "ksi",
        "psf": "psf",
        "bar": "bar bars",
        "kbar": "kbar",
        "kN/cm²": "kncm2",
        "N/cm²": "ncm2",
        "kgf/cm²": "kgfcm2 kgcm2 kpcm2",
    }.items()
    for spelling in spellings.split()
}
_POUND_PER_SQUARE_INCH = 0.45359237 * 9.80665 / 0.0254**2
PASCALS = {"Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9, "bar": 1e5, "kbar": 1e8, "kN/cm²": 1e7, "N/cm²": 1e4}
PASCALS |= {"psi": _POUND_PER_SQUARE_INCH, "ksi": 1e3 * _POUND_PER_SQUARE_INCH, "psf": _POUND_PER_SQUARE_INCH / 144}
PASCALS |= {"kgf/cm²": 9.80665e4}
_OTHER_UNIT = re.compile(
    r"-+|%|‰|°|°c|s|deg|degrees?|rad|[µμmck]?m|mm/mm|[km]?n|k?g|min|h|days?|units?:?", re.IGNORECASE
)


def stress_unit(text: str) -> str | None:
    """The usual name of a known unit of stress."""
    return _UNITS.get(re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:40]).lower()))


def is_other_unit(text: str) -> bool:
    """Whether the text is a common unit of something other than stress."""
    return bool(_OTHER_UNIT.fullmatch(text))


def unit_name(text: str) -> str | None:
    """What a cell or comment that holds only a unit says. Unknown units stay as written."""
    text = text.strip("()[]{}. ").removeprefix("in ")
    return stress_unit(text) or (text if text.strip("-–") else None)


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether the cells hold units, or are a rule under the header."""
    filled = [cell for cell in cells if cell]
    if not filled or any(re.match(r"[(\[]?[-−+.]?\d[\d.,eE+-]*[)\]]?$", cell) for cell in filled):
        return False
    if any(stress_unit(cell.removeprefix("in ")) for cell in filled):
        return True
    return all(
        is_other_unit(cell) or re.fullmatch(r"[-=_:+]{3,}", cell) or cell[0] + cell[-1] in ("()", "[]")
        for cell in filled
    )
