"""What the name of a column or a field says that it holds."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gma_jax.tables import DASH, Dimension, Unit, parse_heading

_SYMBOL = r"stress(?:es)?|sigma|sigm?|tau|s"
_INDICES = r"[xyz]{2}|[0-3]{2}|rr|tt|θθ|r[zθt]|z[rθt]|[θt]z|θr"
# Programs write the symbol and the indices as one word.
# SI is Code_Aster's, sGp COMSOL's, ES is effective, and T is tau.
_COMPONENT = re.compile(
    rf"(?P<symbol>{_SYMBOL}|si|sgp|es|t(?=[xyz]{{2}}))?(?P<indices>{_INDICES})|(?P<short>{_SYMBOL})?(?P<axis>[xyzrθ])"
)
_STRESS_WORD = re.compile(rf"\w*(stress(es)?|sigma)\w*|{_SYMBOL}|cauchy|sief|\w*spannung\w*|contraintes?")
# These words do not tell one stress from another.
_FILLERS = {"t", "cauchy", "normal", "shear", "tensor", "component", "total", "effective", "eff"}
_HOOP = r"theta|phi|φ|hoop"
_PRIME = re.compile(r"^[^'].*?['′’´ʹ]")
_OTHER_QUANTITY = re.compile(
    r"strain|\beps|\brate\b|veloc|displ|permeab|conduct|modul|stiff|\bratio\b|error|\bdirection|"
    # Abaqus's strains are E, LE, PE and so on.
    r"gradient|deformation|\bgreen\b|^(([cilnpe]|th)?e\b ?)+(\d\d|[xyz]{2})?$"
)
_PARTIAL = re.compile(r"\b(init|incr|delta|prev)|\b(back|pre|d) ?(stress|sig)|\b(ini|old|trial|residual)\b")
_DERIVED = re.compile(
    r"mises|\bvm|tresca|prin|equiv|\bs?eqv?\b|\bs?int\b|intensity|\binv|magnitude|\bmean\b|hydro|deviator|\bdev\b|"
    r"^s pressure$|^(s|sig|sigma) [123]$|yield|strength|cohesion|^([egkc]|f ?[cty][km]?|ucs|sigma (c|ci|t))$"
)
_PORE = re.compile(
    r"\bpore|\b(pw?p|por|pw|u ?w|p w|pre 1|zpp)\b|\b(water|fluid|liquid|interstitial)\b.*\bpress|"
    r"^p ?(water|active|excess|steady|fluid|liq(uid)?|[fl])$"
)
_PRESSURE = r"[pu]|(p ?)?pres(s|sure|sion)?( interpolated| \d)?"
# Programs have many names for the pressure of a fluid, and few for any other.
_ANY_PRESSURE = re.compile(r"\b(pressure|pression|suction)\b")
_OF_THE_SOLID = re.compile(r"contact|applied|load|surface|confin|consolid|\beff|\b(s|stress|solid)\b")
_NOT_A_PRESSURE = re.compile(r"vol|poros|size|veloc|flux|flow|grad|coeff|densit|satur|content|ratio\b|rate\b")


class Meaning(NamedTuple):
    words: str
    unit: Unit | None
    indices: str
    """Of a component, as they are written, such as ``xy``, ``12``, ``rz`` or ``x``. Otherwise empty."""
    is_stress: bool
    """By its name or its unit."""
    is_other: bool
    """It is named as a strain, say, or as an invariant, which adds nothing to the components."""
    is_effective: bool
    family: str
    """The words that it shares with the other components of its tensor, and with no other tensor."""


@lru_cache(maxsize=4096)
def meaning_of(name: str, unit: Unit | None = None) -> Meaning:
    """``unit`` is one that the file states apart from the name."""
    _, text, own, _ = parse_heading(name)
    if own is None and (slashed := re.fullmatch(r".*[\dxyz] ?/ ?([^\W\d][^/]*)", name, re.IGNORECASE)):
        text, own = parse_heading(name[: slashed.start(1)]).words, Unit(slashed[1])
    unit = unit or (None if own is DASH else own)
    # Indices may stand apart, as in "sigma theta theta" and "S[1,2]".
    words = re.sub(r"\b([xyzrθ]) ([xyzrθ])\b|\b(\d) (\d)\b", r"\1\2\3\4", re.sub(_HOOP, "θ", text)).split()
    # PLAXIS ends an effective component with E, as it ends a total one with T.
    if re.fullmatch(r"sig[xyz]{2} e", text):
        words[-1] = "eff"
    found = [(word, match) for word in words if (match := _COMPONENT.fullmatch(word))]
    word, match = max(found, key=lambda pair: bool(pair[1]["indices"]), default=("", None))
    indices = (match["indices"] or match["axis"]) if match else ""
    rest = [other for other in words if other != word]
    is_stress = bool(match and (match["symbol"] or match["short"])) or any(map(_STRESS_WORD.fullmatch, rest))
    is_stress |= rest[:1] == ["t"] and len(set(indices)) == 2
    is_stress |= bool(unit and unit.dimension is Dimension.STRESS)
    is_effective = bool(_PRIME.match(unicodedata.normalize("NFC", name)) or re.search(r"\beff", " ".join(words)))
    is_effective |= bool(match and match["symbol"] == "es")
    family = " ".join(other for other in rest if other not in _FILLERS and not re.fullmatch(_SYMBOL, other))
    is_other = bool(_OTHER_QUANTITY.search(re.sub(r"plane? strain", "", text)) or _DERIVED.search(text))
    return Meaning(text, unit, indices, is_stress, is_other, is_effective, family)


def components_of(indices: list[str]) -> list[str]:
    """The components, such as ``xy``, for the indices of one tensor.

    A zero shows that they count from 0. The radius, the axis and the hoop of a cylinder stand for x, y and z.
    """
    every = "".join(indices)
    axes = str.maketrans("012" if "0" in every else "123", "xyz")
    if set(every) & set("rθt") and not set(every) & set("xy"):
        axes = str.maketrans("rzθt", "xyzz")
    return [(own * 2)[:2].translate(axes) for own in indices]


def names_stress(name: str) -> bool:
    """Whether a column's name marks it as a stress, or as one component of one."""
    meaning = meaning_of(name)
    return meaning.is_stress and bool(meaning.indices or re.search(r"\d|prin", meaning.words))


def may_be_pore_pressure(meaning: Meaning) -> bool:
    """A pressure of no stated kind may be one too. A volume is none, whatever its name."""
    if meaning.indices or _NOT_A_PRESSURE.search(meaning.words):
        return False
    if is_head(meaning):
        return True
    if meaning.unit and meaning.unit.dimension not in (None, Dimension.STRESS):
        return False
    if _ANY_PRESSURE.search(meaning.words) and not (meaning.is_other or _OF_THE_SOLID.search(meaning.words)):
        return True
    return bool(_PORE.search(meaning.words) or re.fullmatch(_PRESSURE, meaning.words))


def is_head(meaning: Meaning) -> bool:
    """Whether it is a height of water."""
    is_length = meaning.unit is None or meaning.unit.dimension is Dimension.LENGTH
    last = meaning.words.split()[-1:]
    return is_length and (last == ["head"] or (last == ["pressure"] and meaning.unit is not None))


def is_partial(meaning: Meaning) -> bool:
    """Whether it is named as an earlier stress, or as only a share of the stress."""
    return bool(_PARTIAL.search(meaning.words))


def is_principal(meaning: Meaning) -> bool:
    words = " ".join(word for word in meaning.words.split() if word not in _FILLERS)
    return bool(re.search(r"prin|^(s|sig|sigma) [123]$", words)) and not _OTHER_QUANTITY.search(meaning.words)


def axis_of(name: str) -> int | None:
    """The axis of a column of coordinates."""
    _, words, unit, _ = parse_heading(name)
    words = re.sub(r"\b(coord\w*|coor|location|position|pos|centroid|cent(er|re)|global|node)\b", "", words).strip()
    if unit and unit.dimension not in (None, Dimension.LENGTH):
        return None
    numbered = {f"{n + 1}": n for n in range(3) if "coor" in name.lower()} | {f"points {n}": n for n in range(3)}
    return ({axis: n for n, axis in enumerate("xyz")} | numbered).get(words)
