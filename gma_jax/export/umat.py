"""A fit's contact model as a user material for Abaqus's interface, with its card."""

import re
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gma_jax.calibration import TANGENT_WARNING, Fit
from gma_jax.errors import CONTACT_MODEL_LIMITS, InputError
from gma_jax.export import cards
from gma_jax.export.fortran import is_free_form
from gma_jax.export.fortran_source import POINT_STATES, damage_names, law_statements, state_count, umat_source
from gma_jax.export.orientation import ORIENTATIONS, orientation_errors
from gma_jax.files import PathLike, Progress, no_progress, replacing
from gma_jax.micromechanics import (
    ContactLaw,
    check_order,
    check_positive,
    hemisphere_rule,
    measure_softening,
    rounded_down,
)
from gma_jax.structural import Material

FORMAT_VERSION = 1
_LADDER = (23, 35, 47, 65, 89, 131, 191)
_WARNED_ERROR = 0.03


class Umat(NamedTuple):
    """What was exported."""

    card: str
    """The lines for the code's input file."""
    constants: list[float]
    """Those of the card."""
    order: int
    directions: int
    state_variables: int
    orientation_errors: dict[str, float]
    """For three loads, the greatest share by which it misses the fit's strength, however the load is turned."""
    largest_element: float | None
    """None without a fracture energy."""

    def summary(self) -> list[str]:
        """In sentences."""
        errors = ", ".join(f"{error:.1%} in {load}" for load, error in self.orientation_errors.items())
        band = "No fracture energy was given, so results past the peak depend on the mesh."
        if self.largest_element is not None:
            band = f"With this fracture energy, elements may be up to {rounded_down(self.largest_element):g} long."
        return [
            f"Order {self.order}: {self.directions:,} directions, and {self.state_variables:,} state variables.",
            f"Over {ORIENTATIONS} orientations, strengths differ from the fit's by up to {errors}.",
            band,
        ]


def export_umat(
    fit: Fit,
    path: PathLike,
    *,
    youngs_modulus: float | None = None,
    order: int | None = None,
    tolerance: float | None = None,
    fracture_energy: float | None = None,
    element_length: float | None = None,
    secant: bool = False,
    law: ContactLaw | str | None = None,
    code: str | None = None,
    name: str = "GMA",
    progress: Progress = no_progress,
) -> Umat:
    """Write a fit's contact model as a user material in one Fortran source. Stresses keep the fit's unit.

    Args:
        fit: The material.
        path: The source. It is in free form if this ends in ``.f90``, and otherwise in fixed form.
        youngs_modulus: In the fit's unit. It is needed unless the fit has one.
        order: Of the rule for contact directions. By default the fit's own.
        tolerance: In place of an order: take the cheapest whose errors over orientations are within this fraction.
        fracture_energy: In the fit's unit times that of length. It adds a crack band.
        element_length: The band's width. By default the length that the finite element code passes.
        secant: Return the unloading stiffness in place of the exact tangent, for codes that take it to be symmetric.
        law: A user's own law, which another process must give again.
        code: ``"abaqus"``, ``"calculix"`` or ``"oofem"``: the card is then complete for that code, and the last two
            get the secant.
        name: The material's name on the card.
        progress: Called with ``(done, total)``.

    Returns:
        The material card, the number of directions, and their errors.
    """
    if isinstance(fit, Material):
        raise InputError(
            "export_umat writes the contact model of a fit. Give a structural material to export_material."
        )
    law, (xi, stress_unit) = fit.contact_law(law), fit.physical(youngs_modulus, law=law)
    cards.check_target(code, name)
    secant = secant or cards.needs_symmetry(code)
    if fracture_energy is not None:
        cards.require_length(code, element_length)
    law_statements(law, secant)  # It may be refused, and should be before the long part.
    _check_options(order, tolerance, fracture_energy, element_length)
    if fit.tangent != "consistent":
        warnings.warn(TANGENT_WARNING, stacklevel=2)
    order, errors = _choose_order(fit, law, order, tolerance, progress)

    constants, largest = [*xi.tolist(), stress_unit], None
    if fracture_energy is not None:
        softening = measure_softening(law, xi, order, stress_unit)
        if element_length is not None:
            softening.band(fracture_energy, element_length)
        constants += [fracture_energy, element_length or 0.0, *softening]
        largest = softening.largest_element(fracture_energy)
    is_symmetric = secant or (law.symmetric and fracture_energy is None)
    states, directions = state_count(law, order), len(hemisphere_rule(order).weights)
    lines = cards.card_lines(code, cards.UserMaterial(name, Path(path), constants, states, _names(law), is_symmetric))
    if code == "abaqus":
        modulus = youngs_modulus or fit.youngs_modulus or 0
        lines += cards.section_comments(modulus / (2 + 2 * fit.poissons_ratio), None)
    umat = Umat("\n".join(lines), constants, order, directions, states, errors, largest)
    defaults = constants + [0.0] * (len(xi) + 8 - len(constants))
    header = _header(fit, law, umat, secant)
    source = umat_source(law, order, defaults, header, is_free_form(path), secant)
    with replacing(path) as temporary:
        temporary.write_text(source, encoding="ascii")
    return umat


def _check_options(order: int | None, tolerance: float | None, energy: float | None, length: float | None) -> None:
    given = {"tolerance": tolerance, "fracture_energy": energy, "element_length": length}
    check_positive(**{name: value for name, value in given.items() if value is not None})
    if order is not None and tolerance is not None:
        raise InputError("Both an order and a tolerance are given. Keep one.")
    if tolerance is not None and tolerance >= 1:
        raise InputError(f"The tolerance is {tolerance:g}. Give a fraction, such as 0.02 for 2%.")
    if length is not None and energy is None:
        raise InputError("An element length is for the crack band. Give a fracture energy too.")


def _choose_order(
    fit: Fit, law: ContactLaw, order: int | None, tolerance: float | None, progress: Progress
) -> tuple[int, dict[str, float]]:
    orders = _LADDER if tolerance else (fit.solver.order if order is None else check_order(order),)
    for done, tried in enumerate(orders):
        progress(done, len(orders))
        errors = orientation_errors(fit.simulator(law), np.array(fit.scaled_xi), tried)
        if max(errors.values()) <= (tolerance or _WARNED_ERROR):
            break
    else:
        remedy = "No order meets the tolerance." if tolerance else "A higher order may lower that."
        warnings.warn(
            f"At order {tried}, the exported strengths differ from the fit's by up to {max(errors.values()):.1%}. "
            + remedy,
            stacklevel=3,
        )
    progress(len(orders), len(orders))
    return tried, errors


def _names(law: ContactLaw) -> dict[str, str]:
    names = [f"damage {name}" for name in damage_names(law)] + list(POINT_STATES)
    return {re.sub("[^A-Z0-9]", "_", name.upper())[:40]: "" for name in names}


def _header(fit: Fit, law: ContactLaw, umat: Umat, secant: bool) -> list[str]:
    size = len(law.names)
    return [
        f"A user material written by gma_jax {version('gma_jax')}, format version {FORMAT_VERSION}.",
        f"It has the law '{law.name}', with stresses in {fit.unit or 'the unit of the fit'}. It is for small "
        "strains and rotations, from an unloaded state, and stops on anything else.",
        *umat.summary(),
        CONTACT_MODEL_LIMITS,
        "It returns the secant stiffness." if secant else "It returns the exact tangent, which may be unsymmetric.",
        "",
        "With no constants it is the fitted material, and one constant is the element's length. Otherwise they are:",
        f"1 to {size + 1}: {', '.join(law.names)} and S.",
        f"{size + 2} to {size + 8}, for a crack band: the fracture energy, the element's length or 0 for CELENT, and "
        "five numbers of the material's softening, which its export gives.",
        "",
        f"The state variables start with the mean damage ({', '.join(damage_names(law))}). The least card is:",
        "*MATERIAL, NAME=GMA",
        "*DEPVAR",
        str(umat.state_variables),
        "*USER MATERIAL, CONSTANTS=0, UNSYMM",
    ]
