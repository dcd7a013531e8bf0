"""One strain increment of a structural material: crushing and then cracking, in the principal axes."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics import Vector, dot, norm, pickled_in_float64, with_derivatives_of, zero_vector
from gma_jax.structural.mapping.axes import (
    Tensor,
    each,
    greatest,
    larger,
    packed,
    principal_axes,
    principal_gaps,
    rotations,
    total,
)
from gma_jax.structural.mapping.cracking import Cracking, crack, softening_of
from gma_jax.structural.mapping.crushing import (
    YIELD_SLACK,
    Crushed,
    Crushing,
    confinement_of,
    crush,
    crush_unless_elastic,
    yield_index,
)
from gma_jax.structural.mapping.deformation import Deformation, cohesion
from gma_jax.structural.mapping.elasticity import Moduli
from gma_jax.structural.mapping.layered_surface import AnySurface
from gma_jax.structural.mapping.roots import find_root

# Where two principal strains are tied, the quotient of two differences becomes a sum of derivatives. For each principal
# value, this gives its six derivatives and its terms of the three sums. XLA works a product's operand out just once.
_APART = np.roll(np.eye(3), 1, axis=1) - np.roll(np.eye(3), 2, axis=1)
_WITH_TIES = np.array([np.c_[np.eye(6), np.pad(_APART.T * own / 2, ((0, 3), (0, 0)))] for own in _APART.T])


@pickled_in_float64
class MaterialState(NamedTuple):
    """The history of one point. Tensors have the components 11, 22, 33, 23, 13, 12, with tensorial shears."""

    strain: Array
    """(6,) The total strain at the end of the last step."""
    plastic_strain: Array
    """(6,) The strain at which the stress would be zero. Under an initial stress, it does not start from zero."""
    crack_damage: Array
    """(6,) Along a direction, tension keeps the share exp(-damage) of its stiffness."""
    widest_crack_strain: Array
    """(6,) Along a direction, the greatest crack strain so far."""
    crack_strain: Array
    """The crack strain across the crack that is now widest."""
    crushing: Array
    """0 while the material is elastic, 1 at its compressive peak, and more as it softens."""
    compliance: Array
    """The elastic compliance, divided by the compliance of the intact material."""
    plastic_shear: Array
    plastic_volume: Array
    stored_energy: Array
    """The energy for a unit of volume that unloading would give back."""
    dissipated_energy: Array
    """The energy dissipated in a unit of volume. Each step's work is counted with the stress at its end."""
    element_length: Array
    crushing_length: Array
    """The length in mm over which crushing is taken to spread."""

    @property
    def crack_width(self) -> Array:
        """The width in mm of the crack that is now widest, if the element holds one crack."""
        return self.crack_strain * self.element_length


class Scaled(NamedTuple):
    """A material in one element, with stresses in units of fc and strains in units of fc/E."""

    stress_unit: Array
    strain_unit: Array
    surface: AnySurface
    moduli: Moduli
    laws: Deformation
    tensile_strength: Array
    crack_energy: Array
    """What a crack dissipates in a unit of the element's volume."""

    def failure_index(self, stress: Array) -> Array:
        """Of a tensor (3, 3) in the material's own unit."""
        return self.surface.index_of_tensor(stress / self.stress_unit)


class _Principal(NamedTuple):
    """What a step gives along the principal axes. The last three are added to the history."""

    stress: Any
    plastic_strain: Any
    crack_damage: Any
    widest_crack_strain: Any


@jax.jit(static_argnames="can_branch")
def take_step(
    material: Scaled, state: MaterialState, strain: Array, can_branch: bool = False
) -> tuple[Array, Array, MaterialState]:
    """The stress (6,), its derivatives (6, 6) by the strain's six components, and the new state."""
    unit = material.strain_unit
    trial, last = (strain - state.plastic_strain) / unit, (state.strain - state.plastic_strain) / unit
    into, back = rotations(axes := principal_axes(Tensor.of(trial)))
    trial, *history = jnp.stack([trial, state.crack_damage, state.widest_crack_strain / unit, last]) @ into.T
    gaps, tied = principal_gaps(Tensor.of(trial).diagonal)

    def respond(trial: Array) -> tuple[_Principal, tuple[_Principal, MaterialState]]:
        diagonal, shear = Tensor.of(trial)
        spin = each(lambda shear, gap, tied: jnp.where(tied, 0, shear / gap), shear, gaps, tied)
        turned = material._replace(surface=material.surface.along(axes, trial))
        values, after = _along_axes(
            turned, state, can_branch, diagonal, *(Tensor.of(one).turned(spin) for one in history)
        )
        return values, (values, after)

    rates, (values, after) = jax.jacfwd(respond, has_aux=True)(trial)
    rates = _Principal(*(each(jnp.dot, rate, _WITH_TIES) for rate in jax.lax.stop_gradient(rates)))
    turning = _Principal(*(_turning(*pair, gaps, tied) for pair in zip(values, rates, strict=True)))
    # The shears are zero in these axes, but their derivatives are not.
    shears = [each(with_derivatives_of, zero_vector(), ratio * Tensor.of(trial).shear) for ratio in turning]
    stress, flow, damage, widening = (back @ Tensor(*pair).components() for pair in zip(values, shears, strict=True))
    after = after._replace(
        strain=strain,
        plastic_strain=state.plastic_strain + flow * unit,
        crack_damage=state.crack_damage + damage,
        widest_crack_strain=state.widest_crack_strain + widening * unit,
    )
    normal, across = packed(rate[:6] for rate in rates.stress), packed(turning.stress)
    tangent = back[:, :3] @ (normal @ into) + back[:, 3:] @ (across[:, None] * into[3:])
    tangent = jax.lax.stop_gradient(tangent * material.stress_unit / unit)
    return stress * material.stress_unit, tangent, after


def start_from(material: Scaled, stress: Array, element_length: Array, crushing_length: Array) -> MaterialState:
    """The state that a test at this confinement has when it reaches the stress (6,), which is within the surface."""
    laws, moduli, tensor = material.laws, material.moduli, Tensor.of(stress / material.stress_unit)
    elastic = Tensor(moduli.strain(tensor.diagonal), tensor.shear * (1 / moduli.shear))
    principal = rotations(axes := principal_axes(elastic))[0] @ elastic.components()
    material = material._replace(surface=material.surface.along(axes, principal))
    compression = moduli.limited_stress(Tensor.of(principal).diagonal)
    confinement = confinement_of(compression)

    def excess(given: tuple[Scaled, Vector, Array], left: Array) -> Array:
        material, compression, confinement = given
        share = material.laws.share(1 - left, confinement)
        return yield_index(material.surface, compression, confinement, share) - 1 + YIELD_SLACK

    given = (material, compression, confinement)
    found = find_root(excess, given, 1.0, 0.0, 1.0)
    progress = 1 - found.following(excess(given, found.value), active=(found.value < 1) & (found.slope > 0))
    shear = progress * laws.shear_to_peak(confinement)
    compliance = 1 + laws.added_compliance(shear, confinement)
    energy = compliance * (dot(tensor.diagonal, elastic.diagonal) / 2 + dot(tensor.shear, elastic.shear))
    unit, zero = material.strain_unit, 0 * element_length
    return MaterialState(
        *(jnp.zeros(6), zero - compliance * unit * elastic.components(), jnp.zeros(6), jnp.zeros(6)),
        *(zero, progress, compliance, shear * unit, laws.volume(shear, confinement) * unit),
        *(energy * unit * material.stress_unit, zero, element_length, crushing_length),
    )


def _along_axes(
    material: Scaled,
    state: MaterialState,
    can_branch: bool,
    strain: Vector,
    damage: Tensor,
    widest: Tensor,
    last_strain: Tensor,
) -> tuple[_Principal, MaterialState]:
    """The step itself, and the state with its new scalars. Both strains are less the plastic strain so far."""
    surface, moduli, unit = material.surface, material.moduli, material.strain_unit
    energy_unit = unit * material.stress_unit
    before = Crushed(state.crushing, state.compliance, state.plastic_shear / unit, state.plastic_volume / unit)
    contraction = larger(total(last_strain.diagonal - strain), 0)
    crushing = Crushing(surface, moduli, material.laws, before, strain, _across(widest), contraction)
    flow, crushed = (crush_unless_elastic if can_branch else crush)(crushing)

    recoverable, stored = strain - flow, state.stored_energy / energy_unit
    lever = strain - last_strain.diagonal - recoverable * 0.5
    softening = softening_of(moduli, material.tensile_strength, material.crack_energy)
    surface = surface.weakened(cohesion(crushed.progress))
    undamaged = recoverable * (1 / crushed.compliance)
    cracked = crack(Cracking(surface, moduli, softening, undamaged, damage.diagonal, stored, lever))

    opening = cracked.opening * crushed.compliance
    widening = each(lambda now, so_far: jnp.where(now > so_far, now - so_far, 0), opening, widest.diagonal)
    after = state._replace(
        crack_strain=greatest(opening) * unit,
        crushing=crushed.progress,
        compliance=crushed.compliance,
        plastic_shear=crushed.shear * unit,
        plastic_volume=crushed.volume * unit,
        stored_energy=dot(cracked.stress, recoverable) / 2 * energy_unit,
        dissipated_energy=state.dissipated_energy + (dot(cracked.stress, lever) + stored) * energy_unit,
    )
    return _Principal(cracked.stress, flow, cracked.damage - damage.diagonal, widening), after


def _across(tensor: Tensor) -> Array:
    """The greatest normal component in the plane across the first axis."""
    (_, yy, zz), yz = tensor.diagonal, tensor.shear.x
    return (yy + zz) / 2 + norm(Vector((yy - zz) / 2, yz, 0))


def _turning(values: Vector, rates: Vector, gaps: Vector, tied: Vector) -> Vector:
    """The shear that a tensor gains for a unit of shear strain, since it turns with the principal axes."""
    values = jax.lax.stop_gradient(values)
    quotients = each(jnp.divide, values.next - values.previous, gaps)
    return each(jnp.where, tied, total(rates)[6:], quotients)
