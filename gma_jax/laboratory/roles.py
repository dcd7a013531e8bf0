"""The part that a column plays in a test: by its name, or as the user says."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from gma_jax.errors import InputError
from gma_jax.laboratory.column_names import Quantity, interpret, unit_and_words
from gma_jax.tables.units import is_other_unit

Columns = str | Mapping[str, str | int] | Iterable[str] | None
PRINCIPAL = ("sigma1", "sigma2", "sigma3")
UNCONFINED_ROLES = ("ucs", "tensile", "brazilian")
STRESS_ROLES = (*PRINCIPAL, "confining", "axial", "deviator", "p", "pore", *UNCONFINED_ROLES, "strength")
STRAIN_ROLES = ("axial_strain", "lateral_strain")
ROLES = (*STRESS_ROLES, *STRAIN_ROLES, "ratio", "kind", "test")
_ALIASES = {"s1": "sigma1", "s2": "sigma2", "s3": "sigma3", "q": "deviator", "cell": "confining"}
_ALIASES |= {"confinement": "confining", "strain": "axial_strain", "stress": "strength", "specimen": "test"}

_SIGMA = r"(sigma|sig|s|\?)"
_AT_FAILURE = r"( (f|max|peak|failure|at failure|at peak|eff|effective))*"
_NO_STRENGTH = re.compile(
    r"\b(residual|yield|initiation|damage|onset|modulus|young|ratio|std|stdev|sd|err|error|rate|angle|force|cohesion|"
    r"point load|is 50|index|shear|tau|predicted|calculated|fitted|model|normali[sz]ed|number|no|id|type)\b"
)
# The first that matches wins. "peak" is taken as axial with a note; the last four leave a question open.
_NAMES = {
    "back": r"\b(back|excess|initial pore)\b",
    "pore": rf"\bpore\b|porenwasser|^(u|u w|uw|uf|pp|p p|pwp|pwpf){_AT_FAILURE}$",
    "deviator": r"deviator|\b(differential|difference|dev|diff|devf|sigd|sd|δ sigma|delta sigma)\b|differenzspannung"
    rf"|^((peak|max|maximum) )?(q|qf|qmax|qpeak|{_SIGMA} d){_AT_FAILURE}$",
    "p": rf"^((peak|effective) )?(p|pf|{_SIGMA} m){_AT_FAILURE}$|\bmean( effective| total| normal)* (stress|pressure)",
    "brazilian": r"brazil|\b(bts|its)\b|split|indirect tens|spaltzug",
    "tensile": r"(direct|uniaxial) tens|\b(dts|uts)\b",
    "ucs": r"\bucs\b|(unconfined|uniaxial)( compress\w+)? (strength|stress)|^unconfined|einaxial"
    r"|^(q u|qu|fc|f c|fcm|sigma ci)$",
    "confining": r"\b(confin\w*|conf|cell|chamber|radial|lateral pressure|manteldruck|seitendruck|zelldruck)\b"
    rf"|^(pc|p c|cp|pconf|{_SIGMA} ?r){_AT_FAILURE}$",
    "axial": rf"\baxial\w*\b|^{_SIGMA} ?(a|ax){_AT_FAILURE}$",
    "peak": rf"^(peak|max|maximum|ultimate) stress$|^peak( strength)?$|^{_SIGMA} (p|peak)$",
    "tension": rf"tensile|tension|zugfestigkeit|^({_SIGMA} t|ft|f t|t 0)$",
    "sigma_c": rf"^{_SIGMA} ?c$",
    "strength": rf"strength|stress|festigkeit|spannung|^(failure|sigma|sig|{_SIGMA} f)$",
}
_LATERAL_STRAIN = re.compile(r"later|radial|circum|hoop|transv|diamet|quer|\b(e|eps\w*|strain) ?([23]{1,2}|y|yy|r|l)\b")
_TEST = re.compile(
    r"^(test|specimen|sample|curve|core|probe|versuch|essai|id|name|label)( (id|no|nr|number|name|ref))?$"
)


@lru_cache(maxsize=1024)
def role_of(name: str) -> str:
    """One of ``ROLES``, one of the doubtful roles of ``_NAMES``, or nothing."""
    (unit, words), meaning = unit_and_words(name), interpret(name)
    if meaning.kind is Quantity.STRAIN:
        is_other = re.search(r"vol|rate|shear|gamma|plastic|\b(e|eps\w*) v\b", words)
        return "" if is_other else STRAIN_ROLES[bool(_LATERAL_STRAIN.search(words))]
    if _TEST.match(words):
        return "test"
    if re.fullmatch(r"(stress )?ratio( 22 11| 2 1)?", words):
        return "ratio"
    if _NO_STRENGTH.search(words) or (unit and unit != "S" and is_other_unit(unit)) or re.search(r"/ ?2\b", name):
        return ""
    indices = re.findall(rf"(?<!\S)(?:{_SIGMA}|stress) ?([123])\b", words)
    if len(indices) > 1:
        pair = "".join(sorted(index for _, index in indices))
        is_difference = (
            pair == "13" and re.search(r"1\W{0,3}[-−–]\D*3", name) and not re.search(r"[+*]|3\W*/\W*[sσ]", name)
        )
        return "deviator" if is_difference else "confining" if pair == "23" and "=" in name else ""
    by_name = next((role for role, pattern in _NAMES.items() if re.search(pattern, words)), "")
    if meaning.slot is not None and (meaning.kind is Quantity.COMPONENT or "principal" in words):
        is_principal = not re.search(r"33|[xyz]\b", words.removesuffix("max"))
        return (
            by_name
            if by_name in ("deviator", "axial", "confining") and meaning.slot != 1
            else PRINCIPAL[meaning.slot] * is_principal
        )
    return "" if by_name in ("axial", "confining") and re.search(r"load|displ|deform|height|length", words) else by_name


def is_effective(name: str) -> bool:
    """Whether a name says that its stress is already less the pore pressure."""
    return bool(re.search(r"['′’]|(?<![a-z])eff", name.casefold()))


def has_logged_strain(names: Iterable[str]) -> bool:
    """Whether a table has a strain or a time that is not said to be the one at failure."""
    logged = [name for name in names if role_of(name) in STRAIN_ROLES or re.match(r"\W*time", name, re.IGNORECASE)]
    return any(not re.search("fail|peak|break|ultim|max", name, re.IGNORECASE) for name in logged)


def parse_columns(columns: Columns) -> dict[str, str] | None:
    """Each role's column, by name or number. Bare roles stand for the columns in order, and ``-`` skips one."""
    if isinstance(columns, Mapping):
        pairs = [(str(role), str(column)) for role, column in columns.items()]
    else:
        texts = [columns] if isinstance(columns, str) else list(columns or ())
        # A comma inside a column's name is followed by no role.
        parts = [part for text in texts for part in re.split(r",(?=\s*\w+\s*=)" if "=" in text else ",", text)]
        pairs = [
            (part.partition("=")[0], part.partition("=")[2]) if "=" in part else (part, f"#{number}")
            for number, part in enumerate(parts, 1)
            if part.strip() not in ("", "-", "_")
        ]
    roles = {}
    for given, column in pairs:
        role = given.strip().casefold().replace("-", "_").replace(" ", "_")
        role = _ALIASES.get(role, role)
        if role not in ROLES or role in roles:
            raise InputError(
                f"--columns has {given!r}. Write ROLE=COLUMN once for each, with roles from: {', '.join(ROLES)}."
            )
        roles[role] = column.strip()
    return roles or None
