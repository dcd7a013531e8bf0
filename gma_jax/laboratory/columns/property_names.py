"""Which columns give a test's modulus, Poisson's ratio or residual strength, by their names."""

import re
from functools import lru_cache
from typing import NamedTuple

from gma_jax.laboratory.columns.column_names import Quantity, interpret
from gma_jax.laboratory.columns.roles import role_of
from gma_jax.laboratory.points import MODULI, RATIOS, RESIDUALS
from gma_jax.tables import Dimension, parse_heading

_AGS_GROUP = re.compile(r"^(rucs|rten|trit|tret|esct) ")
_MODULUS = r"e|e[tsciu]|ecm|etan|esec|eavg?|emod|estat|ym"
_RATIO = r"(nu|ν|v|mu|μ)(s|t|av)?|pr"
_METHOD = r"static|stat|statischer|tangent|tangential|tan|t|average|avg|av|mean|secant|sec|s|initial|50"
_RESIDUAL = r"residual|resid|res"
_MENTIONS = {
    MODULI: rf"modul|young|^(({_METHOD}|dynamic|dyn) )*({_MODULUS}|ed|edyn|eur|eoed)\b",
    RATIOS: rf"poisson|querdehn(ungs)?zahl|^({_RATIO})( ({_METHOD}|dynamic|dyn|d))*$",
    RESIDUALS: rf"\b(q|s|sig|sigma)?({_RESIDUAL})\b|restfestigkeit|^(q|(sigma|sig|s) 1) ?r$",
}
# Any other word may make it another quantity, as "shear", "dynamic" or "angle" does.
_KNOWN_WORDS = {
    MODULI: rf"{_MODULUS}|{_METHOD}|youngs?|modul(us|i|e)?|mod|elastic(ity)?|elastizit\w+modul|emodul|youngs?modulus"
    r"|of|d|axial|intact|compressive|c|cm|i|u|(un)?drained|\?",
    RATIOS: rf"{_RATIO}|{_METHOD}|poissons?(ratio|zahl)?|ratio|coefficient|de|querdehn\w+|\?",
    RESIDUALS: rf"(q|s|sig|sigma)?({_RESIDUAL})|restfestigkeit|q?r|strength|stress|compressive|axial|total|eff(ective)?"
    r"|major|principal|sigma|sig|s|\?|1|3|a|ax|q|d|sigd|dev|deviator(ic)?|diff|differential|difference|δ|delta|ucs|at",
}
# After a plain name comes the tangent, which the bedding of a specimen at low load affects less than the secant.
_RANKS = (
    (r"\binitial\b", 4),
    (r"\b(tangent\w*|e?tan|t|et|(nu|ν|mu)t)\b", 1),
    (r"\b(average|e?avg?|mean|(nu|ν|mu)av)\b", 2),
    (r"\b(secant|e?sec|es|(nu|ν|mu)s|50)\b|^\w{1,2} s$", 3),
)


class Property(NamedTuple):
    """What a column's name says."""

    field: str
    """The field of ``Points`` that the name mentions."""
    strange_word: str = ""
    """A word by which it may be another quantity."""
    rank: int = 0
    """Of several columns, the lowest is taken."""
    role: str = ""
    """Of a residual stress: ``"axial"``, ``"deviator"``, ``"confining"``, ``"p"``, ``"pore"`` or nothing."""
    is_bare: bool = False
    """Whether other quantities go by the same name, as a void ratio does by ``e``."""


@lru_cache(maxsize=1024)
def property_of(name: str) -> Property | None:
    """None if the name mentions none of the three."""
    _, words, unit, _ = parse_heading(name)
    words, in_ags = _AGS_GROUP.subn("", words)
    words = re.sub(r"(at )?50( of)?( ucs| peak| strength| stress)*", "50", words)
    if words in ("g", "k") and unit and unit.dimension is Dimension.STRESS:
        return Property(MODULI, words.upper())
    field = next((field for field, pattern in _MENTIONS.items() if re.search(pattern, words)), None)
    if field is None or (interpret(name).kind is Quantity.STRAIN and field != RATIOS):
        return None
    strange = next((word for word in words.split() if not re.fullmatch(_KNOWN_WORDS[field], word)), "")
    if field == RESIDUALS:
        role = _residual_role(name)
        # Of all that two stresses can be combined into, only their difference is a strength.
        strange = strange or "sigma3" * ("3" in words.split() and role not in ("deviator", "confining"))
        is_bare = bool(re.fullmatch(_RESIDUAL, words))
        return Property(field, strange, {"axial": 0, "deviator": 1}.get(role, 2), role, is_bare)
    # "d" is the French article in "module d'Young", and otherwise stands for dynamic.
    strange = strange or "d" * bool(re.search(r"\bd\b(?! young)", words))
    if field == MODULI:
        is_bare = not re.search("modul|young", words) and not re.search(r"E|YM", name)
    else:
        is_bare = not in_ags and not re.search("poisson|quer|nu|ν", words)
    return Property(field, strange, _rank(words), is_bare=is_bare)


def without_properties(names: list[str]) -> list[str]:
    """The names, with those of properties changed to one that cannot pass for a stress at failure."""
    return ["modulus" if property_of(name) else name for name in names]


def _rank(words: str) -> int:
    return next((rank for pattern, rank in _RANKS if re.search(pattern, words)), 0)


def _residual_role(name: str) -> str:
    """The role that the column would have at the peak."""
    plain, is_spelled_out = re.subn(rf"(?i)({_RESIDUAL})(?![a-z])\.?", " ", name)
    role = role_of(plain if is_spelled_out else re.sub(r"(?i)(?<![a-pr-z])r(?![a-z])", " ", name))
    roles = {"sigma1": "axial", "ucs": "axial", "sigma2": "confining", "sigma3": "confining"}
    role = roles.get(role, role)
    return role if role in ("axial", "deviator", "confining", "p", "pore") else ""
