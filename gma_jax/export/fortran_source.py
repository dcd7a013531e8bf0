"""The text of a user material: a law's generated statements inside the template, laid out for a compiler."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import jinja2
import numpy as np

from gma_jax.errors import InputError
from gma_jax.export.translation import UntranslatableError, real, translate
from gma_jax.micromechanics.band_strain import LARGEST_EXPONENT
from gma_jax.micromechanics.contact import ContactLaw, Contacts, linearise, slip_magnitude
from gma_jax.micromechanics.quadrature import hemisphere_rule

# After the damage: the greatest volumetric strain, and the thickness strain of plane stress.
POINT_STATES = ("widest", "thickness strain")
_COLUMNS = 72


def damage_names(law: ContactLaw) -> list[str]:
    """Those of the first state variables."""
    if law.damage is None:
        return ["shear"]
    with np.errstate(all="ignore"):
        return list(law.damage(np.ones(len(law.names)), tuple(map(np.array, law.initial_history))))  # type: ignore[arg-type]


def state_count(law: ContactLaw, order: int) -> int:
    """The state variables of one integration point."""
    return len(damage_names(law)) + len(POINT_STATES) + len(law.initial_history) * len(hemisphere_rule(order).weights)


def law_statements(law: ContactLaw) -> dict[str, Any]:
    """What the template needs of a law. Statements that all contacts share stand apart."""
    size, count = len(law.names), len(law.initial_history)
    xi, history = ([f"{name}({i + 1})" for i in range(length)] for name, length in (("xi", size), ("history", count)))
    try:
        statements, results = translate(partial(_contact, law), xi, history, "normal", "slip", "mean")
    except (UntranslatableError, TypeError, IndexError, ValueError) as error:
        cause = (
            f"it uses {error}" if isinstance(error, UntranslatableError) else "it does not work on one contact alone"
        )
        raise InputError(
            f"The law '{law.name}' cannot be written in Fortran: {cause}. Write it with arithmetic, jnp.where and "
            "elementary functions, and without loops or tables."
        ) from None
    fields = len(Contacts._fields)
    return {
        "size": size,
        "contact": Contacts(*results[:fields]),  # type: ignore[arg-type]
        "histories": list(zip(map(real, law.initial_history), results[fields : fields + count], strict=True)),
        "damage": results[fields + count :],
        "shared": [one for one in statements if one.inputs <= {*xi, "mean"}],
        "own": [one for one in statements if not one.inputs <= {*xi, "mean"}],
        "declarations": [
            (kind, names)
            for kind, is_logical in (("double precision", False), ("logical", True))
            for line in textwrap.wrap(" ".join(one.name for one in statements if one.is_logical == is_logical), 36)
            for names in [line.replace(" ", ", ")]
        ],
    }


def umat_source(
    law: ContactLaw, order: int, constants: Sequence[float], header: Sequence[str], is_free: bool, secant: bool = False
) -> str:
    """In free or fixed form. ``constants`` are those that hold when the card gives none."""
    signs = [(index, *_sign_test(lower, upper)) for index, (_, lower, upper, _) in enumerate(law.parameters, 1)]
    normals, weights = hemisphere_rule(order)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gma_jax.export", "."),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = templates.get_template("umat.f90.jinja").render(
        law_statements(law),
        # A line break or an odd character in a user's text must not end its comment.
        header=[re.sub(r"[^ -\[\]-~]", "?", line) for line in header],
        constants=list(map(real, constants)),
        signs=[sign for sign in (*signs, (len(law.names) + 1, ">", "positive")) if sign[1]],
        states=state_count(law, order),
        secant=secant,
        largest_exponent=real(LARGEST_EXPONENT),
        directions=len(weights),
        rule=[", ".join(real(value).strip("()") for value in row) for row in np.column_stack([normals, weights])],
    )
    return "".join(f"{part}\n" for line in text.splitlines() for part in _laid_out(line, is_free))


def _contact(law: ContactLaw, xi: Any, history: Any, normal: Any, slip: Any, mean: Any) -> list[Any]:
    contacts, reached = linearise(law, xi, tuple(history), normal, slip, mean)
    if law.damage is not None:
        return [*contacts, *reached, *law.damage(xi, reached).values()]
    zero = 0 * xi[0]
    start = tuple(zero + value for value in law.initial_history)
    intact = linearise(law, xi, start, zero, slip_magnitude(zero), zero)[0]
    return [*contacts, *reached, 1 - contacts.shear_secant / intact.shear_secant]


def _sign_test(lower: float, upper: float) -> tuple[str, str]:
    if lower >= 0:
        return (">", "positive") if lower else (">=", "zero or positive")
    return ("<", "negative") if upper < 0 else ("", "")


def _laid_out(line: str, is_free: bool) -> Iterator[str]:
    """Within 72 columns, broken between words and never inside a string."""
    text, indent = line.strip(), " " * (len(line) - len(line.lstrip()) + 6 * (not is_free))
    if text.startswith("!"):
        prefix = (indent if is_free else "") + "! "
        yield from textwrap.wrap(text[2:], _COLUMNS, initial_indent=prefix, subsequent_indent=prefix) or ["!"]
        return
    current = indent
    for word in re.findall(r"(?:'[^']*'|[^ '])+", text):
        if current.strip() and len(current) + len(word) > _COLUMNS - 2 * is_free:
            yield current + "&" if is_free else current.rstrip()
            current = indent + "    " if is_free else "     & "
        current += word + " "
    yield current.rstrip()
