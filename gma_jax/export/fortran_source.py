"""The text of the contact model's user material: a law's generated statements inside the template."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from gma_jax.errors import InputError
from gma_jax.export.fortran import UntranslatableError, declarations, real, render, spelled, straight_line, translate
from gma_jax.micromechanics import LARGEST_EXPONENT, ContactLaw, Contacts, hemisphere_rule, linearise, slip_magnitude

# After the damage: the greatest volumetric strain, and the thickness strain of plane stress.
POINT_STATES = ("widest", "thickness strain")
# Under this share of the other strains, a chord would be lost in rounding.
_CLOSED = 1e-9


def damage_names(law: ContactLaw) -> list[str]:
    """The law's damage mechanisms, whose means are the first state variables."""
    if law.damage is None:
        return ["shear"]
    with np.errstate(all="ignore"):
        return list(law.damage(np.ones(len(law.names)), tuple(map(np.array, law.initial_history))))  # type: ignore[arg-type]


def state_count(law: ContactLaw, order: int) -> int:
    """The state variables of one integration point."""
    return len(damage_names(law)) + len(POINT_STATES) + len(law.initial_history) * len(hemisphere_rule(order).weights)


def law_statements(law: ContactLaw, secant: bool = False) -> dict[str, Any]:
    """What the template needs of a law. Statements that all contacts share stand apart."""
    size, count = len(law.names), len(law.initial_history)
    xi, history = ([f"{name}({i + 1})" for i in range(length)] for name, length in (("xi", size), ("history", count)))
    try:
        results = translate(partial(_contact, law, secant), xi, history, "normal", "slip", "mean")
        statements, names = straight_line(results), list(map(spelled, results))
    except (UntranslatableError, TypeError, IndexError, ValueError) as error:
        cause = (
            f"it uses {error}"
            if isinstance(error, UntranslatableError)
            else "it cannot be evaluated for a single contact"
        )
        raise InputError(
            f"The law '{law.name}' cannot be written in Fortran: {cause}. Write it with arithmetic, jnp.where and "
            "elementary functions, and without loops or tables."
        ) from None
    fields = len(Contacts._fields)
    return {
        "size": size,
        "contact": Contacts(*names[:fields]),  # type: ignore[arg-type]
        "chord": names[fields],
        "bulk": names[fields + 1],
        "histories": list(zip(map(real, law.initial_history), names[fields + 2 :], strict=False)),
        "damage": names[fields + 2 + count :],
        "shared": [line for node, line in statements if node.inputs <= {*xi, "mean"}],
        "own": [line for node, line in statements if not node.inputs <= {*xi, "mean"}],
        "declarations": declarations({node.name: node.is_logical for node, _ in statements}),
    }


def umat_source(
    law: ContactLaw, order: int, constants: Sequence[float], header: Sequence[str], is_free: bool, secant: bool = False
) -> str:
    """In free or fixed form. ``constants`` are those that hold when the card gives none."""
    signs = [(index, *_sign_test(lower, upper)) for index, (_, lower, upper, _) in enumerate(law.parameters, 1)]
    normals, weights = hemisphere_rule(order)
    return render(
        "contact.f90.jinja",
        header,
        is_free,
        **law_statements(law, secant),
        constants=list(map(real, constants)),
        signs=[sign for sign in (*signs, (len(law.names) + 1, ">", "positive")) if sign[1]],
        states=state_count(law, order),
        secant=secant,
        largest_exponent=real(LARGEST_EXPONENT),
        directions=len(weights),
        rule=[", ".join(real(value).strip("()") for value in row) for row in np.column_stack([normals, weights])],
    )


def _contact(law: ContactLaw, secant: bool, xi: Any, history: Any, normal: Any, slip: Any, mean: Any) -> list[Any]:
    contacts, reached = linearise(law, xi, tuple(history), normal, slip, mean)
    zero = 0 * xi[0]
    unloading = _unloading(law, xi, reached, contacts, normal, slip, mean) if secant else (zero, zero)
    if law.damage is not None:
        return [*contacts, *unloading, *reached, *law.damage(xi, reached).values()]
    start = tuple(zero + value for value in law.initial_history)
    intact = linearise(law, xi, start, zero, slip_magnitude(zero), zero)[0]
    return [*contacts, *unloading, *reached, 1 - contacts.shear_secant / intact.shear_secant]


def _unloading(
    law: ContactLaw, xi: Any, reached: Any, contacts: Contacts, normal: Any, slip: Any, mean: Any
) -> tuple[Any, Any]:
    """The normal force's chord, and its stiffness in the mean strain.

    Slip or the mean strain may leave a force at zero displacement, so the force over the displacement has no bound.
    """
    closed = linearise(law, xi, reached, jnp.zeros_like(normal), slip, mean)[0]
    is_apart = jnp.abs(normal) > _CLOSED * (slip + jnp.abs(mean))
    chord = (contacts.normal_force - closed.normal_force) / jnp.where(is_apart, normal, 1)
    return jnp.where(is_apart, chord, contacts.normal_by_normal), closed.normal_by_mean


def _sign_test(lower: float, upper: float) -> tuple[str, str]:
    if lower >= 0:
        return (">", "positive") if lower else (">=", "zero or positive")
    return ("<", "negative") if upper < 0 else ("", "")
