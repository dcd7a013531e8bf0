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
    """The result of ``export_umat``: the card, and the numbers that describe the exported contact model."""

    card: str
    """The lines for the finite element code's input file."""
    constants: list[float]
    """The constants on the card."""
    order: int
    """The order of the quadrature rule."""
    directions: int
    """The number of contact directions in that rule."""
    state_variables: int
    """The number of state variables that each integration point needs."""
    orientation_errors: dict[str, float]
    """For each of three loads, the greatest relative error of strength against the fit, over eight orientations."""
    largest_element: float | None
    """The longest element whose softening does not snap back, or None if no fracture energy was given."""

    def summary(self) -> list[str]:
        """Sentences that give the size of the model, its errors, and the limit on the element length."""
        errors = ", ".join(f"{error:.1%} in {load}" for load, error in self.orientation_errors.items())
        band = "No fracture energy was given, so results past the peak depend on the mesh."
        if self.largest_element is not None:
            largest = rounded_down(self.largest_element)
            band = f"With this fracture energy, elements may be up to {largest:g} long, in the model's unit of length."
        return [
            f"The quadrature rule of order {self.order} has {self.directions:,} contact directions, and needs "
            f"{self.state_variables:,} state variables.",
            f"Over {ORIENTATIONS} orientations of the load, strengths differ from the fit's by up to {errors}.",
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
    """Write a fit's contact model as a Fortran user material in one file. Stresses keep the fit's unit.

    Do not use this model for reinforced concrete, cyclic loads or passive confinement. For those, give a structural
    material to ``export_material``. The routine has been run in OOFEM, but not in Abaqus.

    Args:
        fit: The result of a calibration.
        path: The Fortran file to write. It is in free form if the name ends in ``.f90``, and in fixed form for ``.f``.
        youngs_modulus: Young's modulus, in the fit's unit of stress. It is needed unless the fit has a modulus.
        order: The order of the quadrature rule. A lower order is faster and less accurate. The default is the fit's.
        tolerance: In place of ``order``, choose a low order whose strengths are within this fraction of the fit's.
        fracture_energy: The energy that a crack dissipates per unit area, in the fit's unit of stress times the
            model's unit of length. It adds a crack band, which makes that energy independent of the mesh.
        element_length: The width of the crack band. The default is the element length that Abaqus passes.
        secant: Give the solver the unloading stiffness in place of the exact tangent. A symmetric solver needs this.
        law: Your own contact law, if the fit was made with one and has since been loaded in another process.
        code: ``"abaqus"``, ``"calculix"`` or ``"oofem"``. The card is then complete for that code. CalculiX and OOFEM
            always get the secant stiffness.
        name: The material's name on the card.
        progress: A function that is called with ``(done, total)`` as orders are tried.

    Returns:
        The card, the number of contact directions, and the errors of strength that they cause.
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
    law_statements(law, secant)  # Refuse a law that cannot be translated before the slow search for an order.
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
        raise InputError("An element length is used only with a fracture energy. Give both, or leave the length out.")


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
        remedy = "Even this order does not meet the tolerance." if tolerance else "A higher order may be more accurate."
        warnings.warn(
            f"With a quadrature rule of order {tried}, the exported strengths differ from the fit's by up to "
            f"{max(errors.values()):.1%}. {remedy}",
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
        f"It is the contact model with the law '{law.name}', and stresses are in {fit.unit or 'the unit of the fit'}. "
        "It is for small strains. It stops the analysis on an initial stress, or on a rotation of over 2 degrees.",
        *umat.summary(),
        CONTACT_MODEL_LIMITS,
        "It returns the secant stiffness." if secant else "It returns the exact tangent, which may be unsymmetric.",
        "",
        "A card with no constants gives the fitted material. A card with one constant gives the fitted material with "
        "that element length. A longer card defines its own material by these constants:",
        f"1 to {size + 1}: {', '.join(law.names)} and the unit of stress S.",
        f"{size + 2} to {size + 8}, only for a crack band: the fracture energy, the element length or 0 for CELENT, "
        "and five numbers that describe the softening. Copy them from the card that 'gma export' prints.",
        "",
        f"The first state variables are the mean damage ({', '.join(damage_names(law))}). The shortest card is:",
        "*MATERIAL, NAME=GMA",
        "*DEPVAR",
        str(umat.state_variables),
        "*USER MATERIAL, CONSTANTS=0, UNSYMM",
    ]
