"""How a material softens in uniaxial tension, and the crack band that gives an element its fracture energy."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import as_parameters, is_traced
from gma_jax.micromechanics.laws.contact import ContactLaw, History, intact_history, shortest_length
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.point.band_strain import CrackBand
from gma_jax.micromechanics.point.principal import node_count, respond
from gma_jax.micromechanics.point.quadrature import DEFAULT_ORDER, check_order
from gma_jax.micromechanics.status import BREAK_SHARE
from gma_jax.micromechanics.vectors import Vector

# Volumetric strains, over the shortest length. Unlike the axial strain, they go on growing through a snap-back.
_VOLUMES = np.geomspace(1e-2, 1e6, 2400)
_ITERATIONS = 4
# A crack is through once its load is under this share of the peak.
_SPENT_SHARE = 0.001
# The tail starts at this share.
_TAIL_SHARE = 0.3
# Keeps the steepest branch short of the vertical.
_STRETCH_MARGIN = 0.05


class Softening(NamedTuple):
    """The curve in uniaxial tension, in a band with a stretch of 1. Areas are energies per volume."""

    onset: float
    tail: float
    area: float
    """Under the whole curve."""
    opening_area: float
    """Past the peak, of the stress over the volumetric strain. A crack band multiplies this part."""
    least_stretch: float
    """With less, the curve would snap back."""

    def largest_element(self, fracture_energy: float) -> float:
        """The length up to which an element can dissipate so little."""
        return fracture_energy / (self.area + (self.least_stretch - 1) * self.opening_area)

    def band(self, fracture_energy: float, element_length: float) -> CrackBand:
        """The band whose area, times the element's length, is the fracture energy."""
        check_positive(fracture_energy=fracture_energy, element_length=element_length)
        if element_length > (largest := self.largest_element(fracture_energy)):
            raise InputError(
                f"An element of length {element_length:g} is too large for a fracture energy of {fracture_energy:g}: "
                f"it would snap back. The largest that would do is {rounded_down(largest):g}. Refine the mesh, and "
                "check that the energy is in units of stress times length, such as N/mm for MPa and mm."
            )
        return CrackBand(self.onset, 1 + (fracture_energy / element_length - self.area) / self.opening_area, self.tail)


def crack_band(
    xi: Any,
    fracture_energy: Any,
    element_length: Any,
    *,
    law: ContactLaw | str = "paper",
    order: int = DEFAULT_ORDER,
    stress_unit: float = 1.0,
) -> CrackBand:
    """The crack band with which an element dissipates a given fracture energy in tension. Give it to ``intact_state``.

    Args:
        xi: (p,) One material. Its lengths must be true strains, such as ``Fit.physical`` gives.
        fracture_energy: The energy for each unit of the crack's area, in units of stress times length, such as N/mm.
        element_length: The element's size. If it is too large, the error names the largest size that would do.
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        order: The order of the quadrature rule for contact directions.
        stress_unit: The value of S in the unit of stress that ``fracture_energy`` uses.
    """
    return measure_softening(as_law(law), xi, order, stress_unit).band(fracture_energy, element_length)


def measure_softening(law: ContactLaw, xi: Any, order: int, stress_unit: float) -> Softening:
    """Pull one material along an axis of its rule until it is spent."""
    xi = as_parameters(xi, law)
    if is_traced(xi) or xi.ndim != 1:
        raise InputError("A crack band is found for one material, outside jit and vmap. It can then be passed in.")
    check_positive(stress_unit=stress_unit)
    with jax.core.eval_context():
        volume, lateral, stress = map(np.asarray, _pull(law, check_order(order), xi))
    greatest = np.maximum.accumulate(stress)
    broken, spent = (np.flatnonzero(stress < share * greatest) for share in (1 - BREAK_SHARE, _SPENT_SHARE))
    if not len(spent):
        raise InputError(
            f"With the law '{law.name}', this material's tensile stress never falls to zero, so it has no fracture "
            "energy. Leave out the crack band, or use a law that softens fully."
        )
    peak, end = int(stress[: broken[0]].argmax()), spent[0] + 1
    volume, lateral, stress = volume[:end], lateral[:end], stress[:end]
    felt = np.maximum(volume - volume[peak], 0)
    tail = felt[peak + np.argmax(stress[peak:] < _TAIL_SHARE * stress[peak])]
    opening = tail * np.log1p(felt / tail)
    axial = volume - 2 * lateral - felt + opening
    area, opening_area = stress[0] * axial[0] / 2 + np.trapezoid(stress, axial), np.trapezoid(stress, opening)
    recovery = 2 * np.diff(lateral[peak:]) / np.diff(opening[peak:])
    least = recovery[stress[peak + 1 :] > 10 * _SPENT_SHARE * stress[peak]].max(initial=0) + _STRETCH_MARGIN
    return Softening(*map(float, (volume[peak], tail, stress_unit * area, stress_unit * opening_area, least)))


def check_positive(**values: Any) -> None:
    """Refuse what is not a positive, finite number, by its name."""
    for name, value in values.items():
        if value is None or not 0 < value < math.inf:
            raise InputError(f"The {name.replace('_', ' ')} is {value}. Give a positive, finite number.")


def rounded_down(value: float) -> float:
    """To three digits, so that the printed limit is itself allowed."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / unit) * unit


@jax.jit(static_argnums=(0, 1))
def _pull(law: ContactLaw, order: int, xi: Array) -> tuple[Array, Array, Array]:
    """The volumetric strains, and at each the lateral strain and the axial stress."""

    def step(carried: tuple[Array, History], volume: Array) -> Any:
        def iterate(_: int, state: Any) -> Any:
            lateral = state[0]
            response = respond(law, xi, history, Vector(volume - 2 * lateral, lateral, lateral), "consistent", order)
            side = response.block.y
            change = -response.stress.y / jnp.maximum(side.y + side.z - 2 * side.x, 1e-9)
            return lateral + jnp.clip(change, -0.2 * volume, 0.2 * volume), response.stress.x, response.history

        lateral, history = carried
        lateral, stress, history = jax.lax.fori_loop(0, _ITERATIONS, iterate, (lateral, jnp.zeros(()), history))
        return (lateral, history), (volume, lateral, stress)

    start = (jnp.zeros(()), intact_history(law, (node_count(order),)))
    return jax.lax.scan(step, start, shortest_length(law, xi) * _VOLUMES)[1]
