"""Which columns give the angle of a test's bedding, and from what they measure it, by their names."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gma_jax.laboratory.bedding_angles import NORMAL, PLANE
from gma_jax.tables import DASH, Dimension, parse_heading

DEGREES, RADIANS = r"°|deg(ree)?s?|grad", r"rad(ian)?s?"
# These need no word for an angle beside them, whereas a "layer" is a number and an "anisotropy" a ratio.
_BEDDING = r"bedding|foliation|schistosity|laminations?|cleavage|schichtungs?|schieferungs?"
FABRIC = rf"{_BEDDING}|beds?|laminae?|(an)?isotropy|layer(s|ing)?|banding|fabric|stratification|strata|weak(ness)?"
_SIGNS = {"β": "beta", "θ": "theta", "ϑ": "theta", "ψ": "psi angle", "α": "alpha", "σ": "sigma", "φ": "phi", "°": "°"}
SYMBOL = r"beta|theta|psi|alpha"
_NOUN = rf"angles?|ang|orientation|inclination|incl|dip|{SYMBOL}"
_AXIS = r"load(ing)?|axis|axial|vertical|sigma|stress|compression"
_LINK = r"between|to|from|and|with|vs|wrt"
# Without a word for the bedding, any other word may make it another angle, such as that of a borehole.
_PLAIN = (
    rf"{_NOUN}|{_AXIS}|{_LINK}|of|the|in|respect|relative|normal|plane|horizontal|specimen|sample|core|coring|plug|"
    r"test|direction|joints?|major|principal|s"
)
_OF_ANOTHER_THING = re.compile(
    r"\b(fri\w+|phi|dilat\w+|lode|fail\w*|fractur\w*|ruptur\w*|break\w*|crack\w*|fault|shear\w*|slid\w+|slip|"
    r"temp\w*|strike|azimuth|trend|bearing|dip dir\w*|north|(bore)?hole|strength|ucs|modulus|cohesion|ratio|index|"
    r"spacing|thickness|roughness|std|stdev|sd|err|error|tolerance|critical|predicted|degree of|anisotropy degree|"
    r"reibung\w*|bruch\w*)\b"
)
# An angle from another line than the load, or from a face of the specimen, is left for the user to explain.
_FROM_ELSEWHERE = re.compile(
    r"\d|parallel|minor|intermediate|lateral|radial|confin|diamet|apparent|plane of load|"
    r"\b(ends?|face|base|platens?|section|short|[xyz]|transverse(?! iso))\b|"
    r"\b(load|loading|principal|stress|sigma) (plane|surface)"
)


class AngleName(NamedTuple):
    """What a column's name says."""

    reference: str
    """``NORMAL``, ``PLANE`` or nothing."""
    names_bedding: bool
    """Whether it mentions the bedding, and not just an angle or a symbol."""
    is_certain: bool
    """Whether it can be nothing but the bedding's angle in the specimen. A dip may be that in the ground."""


def with_degree_signs(text: str) -> str:
    """Keyboards have other small rings, which Unicode's normal form would turn into letters."""
    return re.sub("[º˚∘]", "°", text)


def words_of(name: str) -> str:
    """All words of a name, with those in brackets, which may say from what an angle is measured."""
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", with_degree_signs(name[:200]))
    ).lower()
    text = re.sub("|".join(_SIGNS), lambda sign: f" {_SIGNS[sign[0]]} ", text.replace("w.r.t", "wrt"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+|°", text.replace("winkel", " angle ")))


def mentions(pattern: str, words: str) -> bool:
    return bool(re.search(rf"(?<!\S)({pattern})(?!\S)", words))


@lru_cache(maxsize=1024)
def angle_name(name: str) -> AngleName | None:
    """None if the name is not that of a bedding angle."""
    words, unit = _without_index(words_of(name)), parse_heading(name).unit
    has_unit, names_bedding = mentions(f"{DEGREES}|{RADIANS}", words), mentions(FABRIC, words)
    if _OF_ANOTHER_THING.search(words) or (unit not in (None, DASH) and unit.dimension not in (None, Dimension.OTHER)):
        return None
    own = [word for word in words.split() if not mentions(f"{DEGREES}|{RADIANS}", word)]
    # A stress is what the column holds, unless an angle comes first, as in "angle of sigma1 to the bedding".
    head = re.split(r"\b(?:stress|sigma|sig)\b", words)[0]
    has_noun = mentions(_NOUN, words if has_unit else head) and (own != ["psi"] or has_unit)
    is_direction = mentions("direction", head) and mentions(f"{FABRIC}|loading|coring|core", words)
    # A number belongs to a heading such as "45° to the bedding", unless it explains one, as "0 = parallel" does.
    if re.search(r"\d", words) and not re.search(r"\b9?0 (° )?(is )?(parallel|perpendicular|normal)", words):
        return None
    if names_bedding:
        is_angle = has_noun or has_unit or is_direction or bool(re.fullmatch(rf"({_BEDDING})( planes?)?", words))
    else:
        is_angle = (has_noun or is_direction) and all(mentions(_PLAIN, word) for word in own)
    is_certain = names_bedding and (has_noun or has_unit) and not mentions("dip", words)
    return AngleName(stated_reference(name), names_bedding, is_certain) if is_angle else None


def stated_reference(name: str) -> str:
    """From what a column of bedding angles is measured, if its name leaves no doubt. Specimens stand upright."""
    words = _without_index(words_of(name))
    names_bedding, has_axis = mentions(FABRIC, words), mentions(_AXIS, words)
    if _FROM_ELSEWHERE.search(words):
        return ""
    if mentions("horizontal", words):
        is_plain = (names_bedding or mentions("dip", words)) and not has_axis and not mentions("normal|pole", words)
        return NORMAL * is_plain
    if mentions("normal|pole|perpendicular", words):
        return NORMAL
    surface = rf"{FABRIC}|planes?"
    if mentions(rf"(to|from|with|wrt) (the )?({surface})", words):
        return PLANE
    if mentions(surface, words) and has_axis and mentions(_LINK, words):
        return PLANE
    return NORMAL * (mentions("dip", words) and not mentions(f"{_AXIS}|{_LINK}|core|coring|plug", words))


def _without_index(words: str) -> str:
    return re.sub(r"\b(sigma|sig|s) 1\b", "sigma", words)
