"""The lines that call a user material from the input file of Abaqus, CalculiX or OOFEM."""

import re
import shlex
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from gma_jax.errors import InputError, Placeholder, Remedy
from gma_jax.export.checks import check_name

CODES = {"abaqus": "Abaqus", "calculix": "CalculiX", "oofem": "OOFEM"}
# Abaqus's own defaults for an elastic material, over its shear modulus.
_HOURGLASS, _BENDING_HOURGLASS, _TRANSVERSE_SHEAR = 0.005, 0.00375, 5 / 6
_COMMENT_WIDTH = 100
CRUSHING_REMARK = (
    "This card assumes that a crushed zone is one element long. If crushing spreads over several elements, as in a "
    "column, the structure will be too ductile past its peak load. In that case, export again with --crushing-length."
)
_CALCULIX_CONTROLS = (
    "If CalculiX reports too slow a convergence, allow it more iterations. Put this in the first step:",
    "*CONTROLS, PARAMETERS=TIME INCREMENTATION",
    "100, 100, 100, 200, 100, 4, , 5",
)


class UserMaterial(NamedTuple):
    """The contents of a card, before they are laid out for a particular code."""

    name: str
    source: Path
    constants: Sequence[float]
    state_variables: int
    state_names: Mapping[str, str]
    """The names of the first state variables, each with its meaning or an empty text."""
    is_symmetric: bool


def check_target(code: str | None, name: str) -> None:
    if code is not None and code not in CODES:
        raise InputError(f"There is no card for the finite element code {code!r:.40}. Give one of {', '.join(CODES)}.")
    check_name(name)


def needs_symmetry(code: str | None) -> bool:
    """CalculiX and OOFEM take a user material's stiffness to be symmetric."""
    return code in ("calculix", "oofem")


def require_length(code: str | None, element_length: float | None) -> None:
    """Only Abaqus tells a user material how long the element is."""
    if code is not None and code != "abaqus" and element_length is None:
        remedy = Remedy("For the size of the elements that will crack", element_length=Placeholder("LENGTH"))
        raise InputError(f"{CODES[code]} does not pass the element's length to a user material.", remedy)


def comments(code: str | None, sentences: Iterable[str]) -> list[str]:
    """Only printable ASCII is kept, so that no text of a user's can end its line and start a keyword."""
    mark, lines = "# " if code == "oofem" else "** ", []
    for sentence in sentences:
        letters = unicodedata.normalize("NFKD", sentence).replace("μ", "u")
        plain = re.sub(r"[^ -~]", "?", " ".join(re.sub("[\u0300-\u036f]", "", letters).split()))
        lines += textwrap.wrap(plain, _COMMENT_WIDTH, initial_indent=mark, subsequent_indent=mark)
    return lines


def card_lines(code: str | None, material: UserMaterial) -> list[str]:
    """The lines that define the material. Without a code, they are in Abaqus's format."""
    # Abaqus and CalculiX read 8 numbers a line, of up to 20 characters each.
    numbers = [f"{value:.13g}" for value in material.constants]
    if code == "oofem":
        return _oofem_lines(material, numbers)
    keyword = f"*USER MATERIAL, CONSTANTS={len(numbers)}"
    if code == "calculix":
        # CalculiX knows the interface by the start of the name, and reads a temperature after the constants.
        name = material.name if re.match("ABAQUS(?!NL)", material.name.upper()) else f"ABAQUS_{material.name}"
        states, numbers = [], [*numbers, "0"]
    else:
        name, keyword = material.name, keyword + ", UNSYMM" * (not material.is_symmetric)
        states = [
            f"{index}, {key}" + f', "{meaning}"' * bool(meaning)
            for index, (key, meaning) in enumerate(material.state_names.items(), 1)
        ]
    rows = [", ".join(numbers[start : start + 8]) for start in range(0, len(numbers), 8)]
    rows += comments(code, _CALCULIX_CONTROLS) * (code == "calculix")
    return [f"*MATERIAL, NAME={name}", "*DEPVAR", str(material.state_variables), *states, keyword, *rows]


def section_comments(
    shear_modulus: float, shell_thickness: float | None, is_explicit: bool = False, has_shells: bool = True
) -> list[str]:
    """Abaqus cannot work these stiffnesses out for a user material. They belong to a section, which we do not know."""
    transverse = f"{_TRANSVERSE_SHEAR * shear_modulus * (shell_thickness or 1):.6g}"
    thickness = (
        f"The values are for a thickness of {shell_thickness:g}."
        if shell_thickness
        else "Multiply the values by the shell's thickness."
    )
    hourglass = [
        "For elements with reduced integration, such as C3D8R, CPS4R and S4R, copy the next two lines under "
        "the section's definition, without the comment marks:",
        "*HOURGLASS STIFFNESS",
        f"{_HOURGLASS * shear_modulus:.6g}, , {_BENDING_HOURGLASS * shear_modulus:.6g}",
    ]
    shells = [
        f"For shells, copy the next two lines under the section's definition, without the comment marks. {thickness}",
        "*TRANSVERSE SHEAR STIFFNESS",
        f"{transverse}, {transverse}, 0",
    ]
    return comments("abaqus", hourglass * (not is_explicit) + shells * has_shells)


def _oofem_lines(material: UserMaterial, numbers: list[str]) -> list[str]:
    library = material.source.absolute().with_suffix(".so")
    if re.search(r'["\x00-\x1f]', str(library)):
        raise InputError(f"OOFEM cannot read the path {str(library)!r}. Choose one without quotes or line breaks.")
    command = shlex.join(["gfortran", "-O2", "-shared", "-fPIC", "-o", str(library), str(material.source.absolute())])
    record = f"abaqususermaterial 1 d 0 numstate {material.state_variables} properties {len(numbers)}"
    return [f"# Compile it first: {command}", " ".join([record, *numbers, f'umat "{library}"'])]
