"""What a column's name says that it holds."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from gma_jax.tables import Dimension, parse_heading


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
    slot: int | None = None


_SLOTS = {
    index: slot
    for slot, indices in enumerate(
        ("1 11 x xx i max major", "2 22 y yy ii int intermediate", "3 33 z zz iii min minor")
    )
    for index in indices.split()
}
_STEM = r"(?:sigma|sigm|sig|stress|strength|spannung|contrainte|s|\?)"
_COMPONENT = re.compile(rf"(?<!\S)(?:{_STEM}|f) ?(\d+|[xyz]{{1,2}}|i{{1,3}})\b")
_INDEX_FIRST = re.compile(r"\b([123]|11|22|33|[xyz]{1,2}) (?:direction )?(?:normal )?stress\b")
_RANKED = re.compile(
    rf"^(?:{_STEM} ?(max|int|min)|(max|major|int|intermediate|min|minor)(?:imum)?(?: principal)?(?: stress)?)$"
)
# A test's stage, as in "before shear", makes no shear stress of a pressure.
SHEAR = r"(?<!before )(?<!during )(?<!after )(?<!of )shear"
_SHEAR = re.compile(rf"\b(tau\w*|{SHEAR}|schub\w*|t ?(12|21|13|23|xy|yx|xz|yz))\b")
_STRAIN = re.compile(r"strain|dehnung|\b(eps\w*|gamma\w*|e ?([123]{1,2}|[xyz]{1,2}))\b")
_DEFORMING = re.compile(r"\b(axial|lateral|radial|circum\w+|hoop|extension|deformation|shortening)\b")
_CONFINING = re.compile(r"(?<!un)confin|\b(cell pressure|radial stress|pc|p c|sigma r|out of plane)\b")
_STATISTIC = re.compile(r"\b(ratio|std|stdev|sd|dev|err|error|uncertainty|residual|rate|angle|lower|upper|low|high)\b")
_OTHER = re.compile(
    r"\b(no|nr|id|index|idx|number|unnamed|row|status|radius|theta|phi|alpha|date|year|age|modulus|young|poisson|nu|"
    r"porosity|mean|deviator\w*|differential|octahedral|mises|step|source|notes?|comments?|units?)\b"
    r"|^(n|e|p|q|fc|f c|ft|ucs|i 1|j 2|test|specimen|sample|point|series|batch|probe|versuch|essai)$"
)
_STRESS = re.compile(r"sigma|stress|strength|spannung|contrainte|pressure|\bsig\b")
_PLACEHOLDER = re.compile(r"((v|var|x|col|column|data|curve|field) ?\d+|[abc]|\d)?")


@lru_cache(maxsize=1024)
def interpret(name: str) -> Meaning:
    """The kind and the tensor slot that a column's name gives. Its dimension comes before its words."""
    (_, words, _, dimension), text = parse_heading(name), name[:200]
    is_strain = _STRAIN.search(words) or (dimension is Dimension.RATIO and _DEFORMING.search(words))
    if is_strain and dimension in (None, Dimension.RATIO, Dimension.LENGTH):
        return Meaning(Quantity.STRAIN)
    # "Compressive strength 2" is a second specimen, and no second stress.
    indices = [] if re.search(r"(compressive|tensile|cube|cylinder) strength \d$", words) else stress_indices(words)
    is_combination = len(indices) > 1 and "=" not in text
    if is_strain or is_combination or _STATISTIC.search(words) or dimension not in (None, Dimension.STRESS):
        return Meaning(Quantity.OTHER)
    is_off_diagonal = any(re.fullmatch(r"[123]{2}|[xyz]{2}", index) and index not in _SLOTS for index in indices)
    if is_off_diagonal or _SHEAR.search(words):
        return Meaning(Quantity.OTHER if re.search(r"oct|max|modulus", words) else Quantity.SHEAR)
    if len(indices) > 1:
        return Meaning(Quantity.CONFINING)  # "s2 = s3"
    if indices and indices[0] in _SLOTS:
        return Meaning(Quantity.COMPONENT, _SLOTS[indices[0]])
    if ranked := _RANKED.match(words):
        return Meaning(Quantity.STRESS, _SLOTS[ranked[1] or ranked[2]])
    if words in ("x", "y", "z", "xx", "yy", "zz", "11", "22", "33"):
        return Meaning(Quantity.AXIS, _SLOTS[words])
    if _CONFINING.search(words):
        return Meaning(Quantity.CONFINING)
    if _OTHER.search(words) or name == "#":
        return Meaning(Quantity.OTHER)
    if words and (_STRESS.search(words) or dimension is Dimension.STRESS):
        return Meaning(Quantity.STRESS)
    return Meaning(Quantity.PLACEHOLDER if _PLACEHOLDER.fullmatch(words) else Quantity.UNKNOWN)


def stress_indices(words: str) -> list[str]:
    """Those of each stress component that the words mention."""
    return _COMPONENT.findall(words) or _INDEX_FIRST.findall(words)
