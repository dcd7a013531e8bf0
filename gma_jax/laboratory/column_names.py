"""What a column's name says that it holds."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from gma_jax.tables.units import is_other_unit, stress_unit


class Quantity(Enum):
    COMPONENT = auto()  # A normal stress with an index: s1, sigma_yy.
    AXIS = auto()  # A bare x, y or z, as plot digitisers write.
    STRESS = auto()  # A stress with no index: "horizontal (MPa)".
    CONFINING = auto()
    SHEAR = auto()
    STRAIN = auto()
    OTHER = auto()  # Known not to be a stress component.
    PLACEHOLDER = auto()  # What a program calls a column with no name: V1, Var2.
    UNKNOWN = auto()


class Meaning(NamedTuple):
    kind: Quantity
    unit: str | None = None
    slot: int | None = None


_SLOTS = {
    index: slot
    for slot, indices in enumerate(
        ("1 11 x xx i max major", "2 22 y yy ii int intermediate", "3 33 z zz iii min minor")
    )
    for index in indices.split()
}
# A question mark is what Excel leaves of a sigma that the code page lacks.
_STEM = r"(?:sigma|sigm|sig|stress|strength|spannung|contrainte|s|\?)"
_COMPONENT = re.compile(rf"(?<!\S)(?:{_STEM}|f) ?(\d+|[xyz]{{1,2}}|i{{1,3}})\b")
_INDEX_FIRST = re.compile(r"\b([123]|11|22|33|[xyz]{1,2}) (?:direction )?(?:normal )?stress\b")
_RANKED = re.compile(
    rf"^(?:{_STEM} ?(max|int|min)|(max|major|int|intermediate|min|minor)(?:imum)?(?: principal)?(?: stress)?)$"
)
_SHEAR = re.compile(r"\b(tau\w*|shear|schub\w*|t ?(12|21|13|23|xy|yx|xz|yz))\b")
_STRAIN = re.compile(r"strain|dehnung|\b(eps\w*|gamma\w*|e ?([123]{1,2}|[xyz]{1,2}))\b")
_CONFINING = re.compile(r"(?<!un)confin|\b(cell pressure|radial stress|pc|p c|sigma r|out of plane)\b")
_STATISTIC = re.compile(r"\b(ratio|std|stdev|sd|dev|err|error|uncertainty|residual|rate|angle|lower|upper|low|high)\b")
_OTHER = re.compile(
    r"\b(no|nr|id|index|idx|number|unnamed|row|status|radius|theta|phi|alpha|time|date|year|age|temp|temperature|"
    r"weight|modulus|young|poisson|nu|density|porosity|depth|diameter|height|load|force|displacement|mean|"
    r"deviator\w*|differential|octahedral|mises|step|source|notes?|comments?|units?)\b"
    r"|^(n|e|p|q|fc|f c|ft|ucs|i 1|j 2|test|specimen|sample|point|series|batch|probe|versuch|essai)$"
)
_STRESS = re.compile(r"sigma|stress|strength|spannung|contrainte|pressure|\bsig\b")
_PLACEHOLDER = re.compile(r"((v|var|x|col|column|data|curve|field) ?\d+|[abc]|\d)?")
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_NORMALISED = re.compile(r"/ ?\|?(f ?_?'?(?:c|ck|cm|t|c0)'?|sigma ?_?(?:c|ci|0)|ucs|beta ?_?p)\b")
_GREEK = str.maketrans({"σ": " sigma ", "ς": " sigma ", "τ": " tau ", "ε": " eps ", "γ": " gamma ", "θ": " theta "})


@lru_cache(maxsize=1024)
def unit_and_words(name: str) -> tuple[str | None, str]:
    """A name's unit, and the rest as lower-case words and numbers with single spaces between them."""
    text, unit = _split_unit(unicodedata.normalize("NFKC", name[:200]))
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", text).lower().translate(_GREEK)
    if normalised := _NORMALISED.search(text):
        text, unit = text[: normalised.start()], re.sub(r"[ _']", "", normalised[1])
    return unit, " ".join(re.findall(r"[^\W\d_]+|\d+|\?", text))


@lru_cache(maxsize=1024)
def interpret(name: str) -> Meaning:
    """The kind, unit and tensor slot that a column name gives."""
    (unit, words), text = unit_and_words(name), name[:200]

    indices = _COMPONENT.findall(words) or _INDEX_FIRST.findall(words)
    if _STRAIN.search(words):
        return Meaning(Quantity.STRAIN)
    is_combination = len(indices) > 1 and "=" not in text
    if is_combination or _STATISTIC.search(words) or (unit and unit != "S" and is_other_unit(unit)):
        return Meaning(Quantity.OTHER)
    is_off_diagonal = any(re.fullmatch(r"[123]{2}|[xyz]{2}", index) and index not in _SLOTS for index in indices)
    if is_off_diagonal or _SHEAR.search(words):
        return Meaning(Quantity.OTHER if re.search(r"oct|max|modulus", words) else Quantity.SHEAR, unit)
    if len(indices) > 1:
        return Meaning(Quantity.CONFINING, unit)  # "s2 = s3"
    if indices and indices[0] in _SLOTS:
        return Meaning(Quantity.COMPONENT, unit, _SLOTS[indices[0]])
    if ranked := _RANKED.match(words):
        return Meaning(Quantity.STRESS, unit, _SLOTS[ranked[1] or ranked[2]])
    if words in ("x", "y", "z", "xx", "yy", "zz", "11", "22", "33"):
        return Meaning(Quantity.AXIS, unit, _SLOTS[words])
    if _CONFINING.search(words):
        return Meaning(Quantity.CONFINING, unit)
    if _OTHER.search(words) or name == "#":
        return Meaning(Quantity.OTHER)
    if _STRESS.search(words) or (unit and stress_unit(unit)):
        return Meaning(Quantity.STRESS, unit)
    return Meaning(Quantity.PLACEHOLDER if _PLACEHOLDER.fullmatch(words) else Quantity.UNKNOWN, unit)


def _split_unit(name: str) -> tuple[str, str | None]:
    """The name without its unit, and the unit."""
    for match in _BRACKETED.finditer(name):
        content = re.split("[,;]", match[1])[0].strip().removeprefix("in ")
        unit = stress_unit(content)
        # Other brackets hold a remark or an index: "(horizontal)", "(1)".
        is_unit_like = re.fullmatch(r"[^\W\d]{1,2}[Pp]a|S|fc|.*[^\W\d]/[^\W\d]+\^?2|.*10.*[^\W\d]{2}", content)
        if unit or is_unit_like or (is_other_unit(content) and content.strip("-")):
            return name[: match.start()] + " " + name[match.end() :], unit or content
    for boundary in re.finditer(r"[\s_./,-]+(?:in )?|(?<=\d)(?=[^\W\d])", name):
        rest = name[boundary.end() :]
        if unit := stress_unit(rest) or (rest if rest in ("S", "fc") else None):
            return name[: boundary.start()], unit
    return name, None
