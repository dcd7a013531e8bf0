"""The structural material's own start and step, on the flat arrays of a finite element code, as Fortran statements.

Tensors have the components 11, 22, 33, 12, 13, 23, with tensorial shears.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.export.fortran import Body, body_of, translate
from gma_jax.export.model_units import ModelUnits
from gma_jax.structural import (
    Bedding,
    Deformation,
    JointState,
    LayeredState,
    Material,
    MaterialState,
    Scaled,
    Surface,
    evened_tangent,
    has_valid_numbers,
    layered_secant,
    residual_friction_of,
    secant_stiffness,
    start_point,
    step_in_parts,
    take_step,
)

COMPONENTS = ("11", "22", "33", "12", "13", "23")
# To the material's order of components, and back.
_SWAPPED = np.array([0, 1, 2, 5, 4, 3])
_SCALARS = {
    "CRACK_WIDTH": "Present width of the widest open crack",
    "CRUSHING": "0 while elastic; 1 at the compressive peak; 2 when half the cohesion is lost",
    "PLASTIC_SHEAR": "Plastic shear strain along the most compressed axis",
    "PLASTIC_VOLUME": "Plastic volumetric strain",
    "COMPLIANCE": "Elastic compliance divided by the intact compliance",
    "STORED_ENERGY": "Stored energy per unit volume",
    "DISSIPATED_ENERGY": "Dissipated energy per unit volume",
    "ELEMENT_LENGTH": "Length used to scale the softening in tension",
    "CRUSHING_LENGTH": "Length used to scale the softening in compression",
}
_TENSORS = {
    "PLASTIC_STRAIN": "Plastic strain",
    "RECOVERABLE_STRAIN": "Elastic and crack strain",
    "CRACK_DAMAGE": "Crack damage",
    "WIDEST_CRACK_STRAIN": "Greatest crack strain so far",
}
STATE_VARIABLES = _SCALARS | {
    f"{name}_{component}": f"{meaning} {component}" for name, meaning in _TENSORS.items() for component in COMPONENTS
}
_JOINT_SCALARS = {
    "JOINT_OPENING": "Opening of the bedding divided by the element length",
    "JOINT_TRAVEL": "Accumulated slip in all directions divided by the element length",
    "JOINT_COHESION": "Fraction of the cohesion of the bedding that remains",
    "JOINT_WIDEST_OPENING": "Greatest opening so far divided by the element length",
    "JOINT_DAMAGE": "Damage in tension across the bedding",
    "JOINT_STORED_ENERGY": "Energy that the joint stores per unit volume",
    "JOINT_DISSIPATED_ENERGY": "Energy that the joint has dissipated per unit volume",
    "JOINT_IMBALANCE": "0 unless an increment was too long to be solved",
}
_JOINT_VECTORS = {
    "JOINT_SLIP": "Slip divided by the element length",
    "JOINT_TRACTION": "Traction on the bedding",
    "BEDDING_NORMAL": "Normal of the bedding",
}
# The scalars are in the order of JointState's fields.
_OF_THE_JOINT = _JOINT_SCALARS | {
    f"{name}_{axis}": f"{meaning} {axis}" for name, meaning in _JOINT_VECTORS.items() for axis in "123"
}
_VALUES = ("fc", "ft", "youngs_modulus", "poissons_ratio", "fracture_energy", "specimen_length")
NUMBERS = (*_VALUES, *Deformation._fields, "ft/fc of the unscaled failure surface", "the hydrostatic strength over fc")
_OF_THE_BEDDING = (*(f"the bedding's {name}" for name in Bedding._fields), "the bedding's residual friction")
# The loop over the planes takes this many at once, which lets a compiler use vector instructions.
PLANES_AT_ONCE = 8


def state_variables(is_layered: bool) -> dict[str, str]:
    """Their names and meanings."""
    return STATE_VARIABLES | _OF_THE_JOINT if is_layered else STATE_VARIABLES


def number_names(is_layered: bool) -> tuple[str, ...]:
    """The names of the material's constants. On a card, the planes of the failure surface follow them."""
    return NUMBERS + _OF_THE_BEDDING * is_layered


def numbers_of(material: Material, units: ModelUnits) -> list[float]:
    """All that the kernel knows of a material, in the model's units."""
    factors = (units.stress, units.stress, units.stress, 1, units.stress * units.length, units.length)
    values = [getattr(material, name) * factor for name, factor in zip(_VALUES, factors, strict=True)]
    surface = Surface.of(jnp.asarray(material.planes), 1.0)
    planes = np.pad(material.planes, ((0, -len(material.planes) % PLANES_AT_ONCE), (0, 0)))
    bedding = () if material.bedding is None else (*material.bedding, residual_friction_of(material))
    shape = (surface.tension_factor, surface.greatest_pressure, *bedding, *planes.T.flat)
    return list(map(float, (*values, *material.deformation, *shape)))


@cache
def start_body(is_layered: bool) -> Body:
    """Sets ``state``, and what the wrapper checks it by, from ``numbers``, two lengths and ``stress``.

    A layered material finds its normal in the last three state variables.
    """
    state = _array("state", len(state_variables(is_layered)))
    results = _translate(_start, is_layered, "length", "zone", _array("stress", 6), *[state[-3:]] * is_layered)
    return body_of(list(zip([*state, "valid", "largest", "longest_zone", "index"], results, strict=True)))


@cache
def step_body(is_layered: bool, with_stiffness: bool) -> Body:
    """Sets ``stress`` and ``after`` from ``numbers``, ``state`` and ``change``, and the ``wanted`` stiffness."""
    states = len(state_variables(is_layered))
    names = (_array(name, size) for name, size in (("state", states), ("change", 6), ("wanted", 3)))
    results = _translate(_layered_step if is_layered else _step, is_layered, *names)
    targets = [*_array("stress", 6), *_array("after", states)]
    for matrix in ("tangent", "secant") * with_stiffness:
        targets += [f"{matrix}({row}, {column})" for row in range(1, 7) for column in range(1, 7)]
    return body_of(list(zip(targets, results, strict=False)))


def _start(numbers: Array, length: Array, zone: Array, stress: Array, normal: Array | None = None) -> tuple[Array, ...]:
    material, scaled = _material(numbers, length, zone, normal)
    state = start_point(scaled, stress[_SWAPPED], length, zone)
    index = scaled.failure_index(stress[np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])])
    limits = material.largest_element, material.longest_crushed_zone
    flat = _flat_layered(state, jnp.zeros(6), normal) if isinstance(state, LayeredState) else _flat(state, jnp.zeros(6))
    return flat, has_valid_numbers(material), *limits, index


def _step(numbers: Array, flat: Array, change: Array, wanted: Array) -> tuple[Array, ...]:
    plastic, state = _unpacked(flat)
    scaled = _material(numbers, state.element_length, state.crushing_length)[1]
    stress, tangent, state = take_step(scaled, state, state.strain + change[_SWAPPED], can_branch=True)
    with_tangent, with_secant, is_evened = wanted > 0
    tangent = jnp.where(is_evened, evened_tangent(state, stress, tangent), tangent)
    stiffness = _wanted((with_tangent, tangent), (with_secant, secant_stiffness(scaled, state, stress)))
    return stress[_SWAPPED], _flat(state, plastic + state.plastic_strain), *stiffness


def _layered_step(numbers: Array, flat: Array, change: Array, wanted: Array) -> tuple[Array, ...]:
    (plastic, matrix), own = _unpacked(flat[: len(STATE_VARIABLES)]), flat[len(STATE_VARIABLES) :]
    *vectors, normal = own[len(_JOINT_SCALARS) :].reshape(-1, 3)
    joint = JointState._make([*own[: len(_JOINT_SCALARS)], *vectors])
    scaled = _material(numbers, matrix.element_length, matrix.crushing_length, normal)[1]
    strain = matrix.strain + joint.opening * normal[np.array([0, 1, 2, 1, 0, 0])] * normal[np.array([0, 1, 2, 2, 2, 1])]
    state = LayeredState(strain, matrix, joint)
    stress, tangent, state, with_joint = step_in_parts(scaled, state, strain + change[_SWAPPED], can_branch=True)
    with_tangent, with_secant, is_evened = wanted > 0
    tangent = with_joint(jnp.where(is_evened, evened_tangent(state.matrix, stress, tangent), tangent))
    stiffness = _wanted((with_tangent, tangent), (with_secant, layered_secant(scaled, state, stress)))
    return stress[_SWAPPED], _flat_layered(state, plastic + state.matrix.plastic_strain, normal), *stiffness


def _wanted(*matrices: tuple[Array, Array]) -> Iterator[Array]:
    """Codes differentiate by engineering shears."""
    halving = np.repeat([[1, 0.5]], 3, axis=1)
    return (jnp.where(is_wanted, matrix[_SWAPPED][:, _SWAPPED] * halving, 0) for is_wanted, matrix in matrices)


def _unpacked(flat: Array) -> tuple[Array, MaterialState]:
    """Only the strain less its plastic part matters, so that part is set aside, and each step counts it afresh."""
    width, crushing, shear, volume, compliance, *others = flat[: len(_SCALARS)]
    plastic, recoverable, damage, widest = flat[len(_SCALARS) :].reshape(-1, 6)[:, _SWAPPED]
    return plastic, MaterialState(
        recoverable, jnp.zeros(6), damage, widest, width, crushing, compliance, shear, volume, *others
    )


def _flat(state: MaterialState, plastic_strain: Array) -> Array:
    tensors = (plastic_strain, state.strain - state.plastic_strain, state.crack_damage, state.widest_crack_strain)
    scalars = [state.crack_width, state.crushing, state.plastic_shear, state.plastic_volume, state.compliance]
    scalars += [state.stored_energy, state.dissipated_energy, state.element_length, state.crushing_length]
    return jnp.concatenate([jnp.stack(scalars), *(tensor[_SWAPPED] for tensor in tensors)])


def _flat_layered(state: LayeredState, plastic_strain: Array, normal: Any) -> Array:
    return jnp.concatenate([_flat(state.matrix, plastic_strain), *map(jnp.atleast_1d, state.joint), normal])


def _material(numbers: Array, length: Array, zone: Array, normal: Array | None = None) -> tuple[Material, Scaled]:
    """One plane stands for all, since only the template's own loop reads them."""
    *deformation, own_tensile_strength, greatest_pressure = numbers[len(_VALUES) : len(NUMBERS)]
    values: dict[str, Any] = dict(zip(_VALUES, numbers, strict=False))
    if normal is not None:
        *bedding, friction = numbers[len(NUMBERS) :]
        values |= {"bedding": Bedding(*bedding), "bedding_normal": normal, "residual_friction": friction}
    material = Material(**values, deformation=Deformation(*deformation), planes=jnp.zeros((1, 3)))
    surface = Surface(material.planes, own_tensile_strength * material.fc / material.ft, greatest_pressure)
    return material, material.scaled(length, zone, surface)


def _translate(function: Callable[..., Any], is_layered: bool, *arguments: Any) -> list[Any]:
    """Of a function whose first argument is the material's numbers."""
    count = len(number_names(is_layered))

    def gauge(graph: Any, planes: Any, *stress: Any) -> list[Any]:
        statement = f"call gma_gauge(numbers({count + 1}), planes, last, {', '.join(['{}'] * 7)})"
        return [*graph.call(statement, [one.item() for one in stress], 4), [0.0]]

    return translate(function, _array("numbers", count), *arguments, subroutines={"gauge_and_normal": gauge})


def _array(name: str, size: int) -> list[str]:
    return [f"{name}({index + 1})" for index in range(size)]
