"""The part that a column plays in a test: by its name, or as the user says."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from gma_jax.errors import InputError
from gma_jax.laboratory.columns.column_names import SHEAR, Quantity, interpret
from gma_jax.tables import LEVELS, Dimension, is_remark, parse_heading

Columns = str | Mapping[str, str | int] | Iterable[str] | None
Roles = dict[str, int]
# As in pore=-, which says that no column has that role, whatever the names suggest.
NO_COLUMN = "-"
PRINCIPAL = ("sigma1", "sigma2", "sigma3")
UNCONFINED_ROLES = ("ucs", "tensile", "brazilian")
STRESS_ROLES = (
    *PRINCIPAL,
    "confining",
    "axial",
    "deviator",
    "p",
    "pore",
    "back",
    *UNCONFINED_ROLES,
    "tension",
    "strength",
)
STRAIN_ROLES = ("axial_strain", "lateral_strain")
SIZE_ROLES = ("diameter", "length", "area")
ANGLE = "bedding_angle"
# The roles that describe a test or its specimen, beside its stresses.
MARK_ROLES = (*SIZE_ROLES, ANGLE, "kind", "test")
ROLES = (*STRESS_ROLES, *STRAIN_ROLES, "ratio", *MARK_ROLES)
# The roles that a load may play in place of a stress.
RESULT_ROLES = (*UNCONFINED_ROLES, "axial", "sigma1", "deviator", "peak", "strength", "tension", "sigma_c")
_ALIASES = {"s1": "sigma1", "s2": "sigma2", "s3": "sigma3", "q": "deviator", "cell": "confining"}
_ALIASES |= {"confinement": "confining", "strain": "axial_strain", "stress": "strength", "specimen": "test"}
_ALIASES |= {"load": "strength", "displacement": "axial_strain", "thickness": "length", "height": "length"}
_ALIASES |= {"angle": ANGLE, "bedding": ANGLE}

_SIGMA = r"(sigma|sig|s|\?)"
_AT_FAILURE = r"( (f|max|peak|failure|at failure|at peak|eff|effective))*"
_NO_STRENGTH = re.compile(
    r"\b(residual|yield|initiation|damage|onset|modulus|young|ratio|std|stdev|sd|err|error|rate|angle|cohesion|crack|"
    rf"strain|cd|cov|point load|is 50|index|{SHEAR}|tau|predicted|calculated|fitted|model|normali[sz]ed|number|no|id|"
    r"type)\b"
)
# The first that matches wins. "peak" is taken as axial with a note; the last four leave a question open.
_NAMES = {
    "back": r"\b(back\w*|excess|initial pore|air|gas|suction)\b|^(δ ?u|delta u|du|u ?[0b]|p ?w)$",
    "pore": rf"\bpore|\b(fluid|water) pressure|^(u|u w|uw|uf|pp|p p|pwp|pwpf){_AT_FAILURE}$",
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
    "peak": rf"^(peak|max|maximum|ultimate) stress$|^stress (peak|max|maximum)$|^peak( strength)?$|^{_SIGMA} (p|peak)$",
    "tension": rf"\btensi(le|on)|zugfestigkeit|^({_SIGMA} t|ft|f t|t 0)$",
    "sigma_c": rf"^{_SIGMA} ?c$",
    "strength": rf"strength|stress|festigkeit|spannung|^(failure|sigma|sig|{_SIGMA} f)$",
}
# Any other word may make it a change of the pressure, an earlier one or a property of the pores, so it is asked about.
_OF_A_PORE_PRESSURE = re.compile(r"pore\w*|water|fluid|pres\w*|applied|constant|final|base|head|at|the|u[wf]|pp|pwpf?")
_LATERAL_STRAIN = re.compile(r"later|radial|circum|hoop|transv|diamet|quer|\b(e|eps\w*|strain) ?([23]{1,2}|y|yy|r|l)\b")
_TEST = re.compile(
    r"^(test|specimen|sample|curve|core|probe|versuch|essai|id|name|label)( (id|no|nr|number|name|ref))?$"
)
_DISPLACEMENT = re.compile(r"displ|\bdisp\b|extens|deform|shorten|stroke|lvdt|position|weg|change|strain|^axial$|^δ")
# Any other word makes it the size of something else, such as a borehole, a platen or the aggregate.
_OF_THE_SPECIMEN = re.compile(
    r"\b(specimen|sample|core|dis[ck]|cylinder|test|initial|original|nominal|measured|mean|average|avg|gauge|gage|"
    r"cross|section(al)?|loaded|corrected|of|the|\d)\b"
)
_SIZES = {
    "diameter": r"(diam(eter)?|dia|\w*durchmesser|d|ø|φ|phi)( d)?",
    "length": r"(length|height|thickness|\w*(höhe|länge)|l|h|t)( [lht])?",
    "area": r"(area|a|querschnitt\w*|fläche)?( a)?",
}


@lru_cache(maxsize=1024)
def role_of(name: str) -> str:
    """One of ``ROLES``, one of the doubtful roles of ``_NAMES``, or nothing. A role takes only its own dimension.

    A load has the role of the stress that it gives, and a displacement that of its strain.
    """
    (text, words, _, dimension), is_strain = parse_heading(name), interpret(name).kind is Quantity.STRAIN
    if _TEST.match(words):
        return "test"
    if re.fullmatch(r"(stress )?ratio( 22 11| 2 1)?", words):
        return "ratio"
    if is_strain or (dimension is Dimension.LENGTH and _DISPLACEMENT.search(words)):
        is_other = re.search(r"vol|shear|gamma|plastic|\b(e|eps\w*) v\b", words)
        return "" if is_other else STRAIN_ROLES[bool(_LATERAL_STRAIN.search(words))]
    if dimension in (Dimension.LENGTH, Dimension.AREA):
        noun = " ".join(_OF_THE_SPECIMEN.sub("", words).split())
        sizes = SIZE_ROLES[2:] if dimension is Dimension.AREA else SIZE_ROLES[:2]
        return next((role for role in sizes if re.fullmatch(_SIZES[role], noun)), "")
    if dimension is Dimension.FORCE and not re.search("point load|seat|pre ?load", words):
        role = _role_of_stress(re.sub(r"(?i)load cell|load|force|kraft|last|^[PF](?=$|[ _]?max)", "stress ", text))
        return role if role in RESULT_ROLES else ""
    if dimension not in (None, Dimension.STRESS):
        return ""
    role = _role_of_stress(text)
    # Under a heading such as "Stress at failure", the column's own name says which stress it is.
    is_vague = role in ("", "strength", "peak") and LEVELS in text and not names_no_strength(text)
    return (is_vague and _role_of_stress(text.rpartition(LEVELS)[2])) or role


def roles_of(names: Sequence[str]) -> list[str]:
    """The role of each column. A load or a displacement has none beside a stress or a strain that stands for it."""
    roles = list(map(role_of, names))
    direct = {role for name, role in zip(names, roles, strict=True) if not is_indirect(name)}
    if direct.intersection(RESULT_ROLES):
        direct |= set(RESULT_ROLES) - set(UNCONFINED_ROLES)
    return ["" if is_indirect(name) and role in direct else role for name, role in zip(names, roles, strict=True)]


def is_indirect(name: str) -> bool:
    """Whether the column needs the specimen's size to play its role."""
    return parse_heading(name).dimension in (Dimension.FORCE, Dimension.LENGTH) and role_of(name) not in SIZE_ROLES


def names_no_strength(name: str) -> bool:
    """Whether a stress is said to be another thing than one at failure, such as a modulus or a standard deviation."""
    return bool(_NO_STRENGTH.search(parse_heading(name).words) or re.search(r"/ ?2\b", name))


def _role_of_stress(name: str) -> str:
    words, meaning = parse_heading(name).words, interpret(name)
    if names_no_strength(name):
        return ""
    indices = re.findall(rf"(?<!\S)(?:{_SIGMA}|stress) ?([123])\b", words)
    if len(indices) > 1:
        pair = "".join(sorted(index for _, index in indices))
        is_difference = (
            pair == "13" and re.search(r"1\W{0,3}[-−–]\D*3", name) and not re.search(r"[+*]|3\W*/\W*[sσ]", name)
        )
        return "deviator" if is_difference else "confining" if pair == "23" and "=" in name else ""
    by_name = next((role for role, pattern in _NAMES.items() if re.search(pattern, words)), "")
    if by_name == "pore" and not all(_OF_A_PORE_PRESSURE.fullmatch(word) or is_remark(word) for word in words.split()):
        return "back"
    if meaning.slot is not None and (meaning.kind is Quantity.COMPONENT or "principal" in words):
        is_principal = not re.search(r"33|[xyz]\b", words.removesuffix("max"))
        return (
            by_name
            if by_name in ("deviator", "axial", "confining") and meaning.slot != 1
            else PRINCIPAL[meaning.slot] * is_principal
        )
    return by_name


def is_effective(name: str) -> bool:
    """Whether a name says that its stress is already less the pore pressure."""
    return bool(re.search(r"['′’]|(?<![a-z])eff", name.casefold()))


def has_logged_strain(names: Iterable[str]) -> bool:
    """Whether a table has a strain or a time that is not said to be the one at failure."""
    logged = [name for name in names if role_of(name) in STRAIN_ROLES or re.match(r"\W*time", name, re.IGNORECASE)]
    return not all(map(says_at_failure, logged))


def says_at_failure(name: str) -> bool:
    """Whether a column holds each test's result, which no log of one test does."""
    return role_of(name) in UNCONFINED_ROLES or bool(re.search("fail|peak|break|ultim|max|strength", name, re.I))


def is_fixed_angle(column: str) -> bool:
    """Whether --columns gives all rows one angle, such as 45deg, in place of a column."""
    return bool(re.fullmatch(r"-?\d+(\.\d+)? ?(°|deg(rees?)?|rad)", column))


def in_the_table(columns: Mapping[str, str]) -> dict[str, str]:
    """The roles to which --columns gives a column of the table, or a pressure that is added to it as one."""
    return {
        role: column
        for role, column in columns.items()
        if column != NO_COLUMN and not (role == ANGLE and is_fixed_angle(column))
    }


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
                f"--columns has {given!r}, which cannot be used. Write ROLE=COLUMN for each column, as in "
                f"confining=2,axial=3, and use each role once. The roles are: {', '.join(ROLES)}."
            )
        roles[role] = column.strip()
    return roles or None
