"""A structural material: cracks in series with plasticity, whose peak is a convex failure surface."""

from dataclasses import dataclass, fields, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics import (
    Curve,
    Programme,
    Stage,
    Status,
    Vector,
    array_module,
    as_floats,
    as_loading,
    as_stages,
    is_traced,
    over_batch,
    pickled_in_float64,
    rounded_down,
)
from gma_jax.structural.mapping.axes import ENTRIES, Tensor, larger
from gma_jax.structural.mapping.bedding import Bedding, Gauges
from gma_jax.structural.mapping.elasticity import Moduli
from gma_jax.structural.mapping.layered_surface import AnySurface, LayeredSurface
from gma_jax.structural.mapping.series import AnyState, LayeredState, start_point, step_point
from gma_jax.structural.mapping.step import MaterialState, Scaled
from gma_jax.structural.mapping.surface import Surface
from gma_jax.structural.orientation import as_bedding_normal
from gma_jax.structural.programmes import run
from gma_jax.structural.properties import (
    Properties,
    as_number,
    check_numbers,
    check_oriented,
    has_valid_numbers,
    residual_friction_of,
)
from gma_jax.structural.specimens import SpecimenCurve, compression_test, stress_difference
from gma_jax.surrogate import StressIndex, as_tensors, map_over_rows

# From components to a tensor, and from a tensor to the components of its symmetric part.
_TO_TENSOR = np.eye(6)[ENTRIES]
_TO_COMPONENTS = _TO_TENSOR / _TO_TENSOR.sum(axis=(0, 1))


@pickled_in_float64
@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False)
class Material(Properties):
    """Stress from strain for concrete or rock, with tension positive. Stresses are in ``unit``, and lengths in mm.

    Get one from ``concrete``, ``Fit.material`` or ``load_material``, and use ``dataclasses.replace`` to change a
    property. A material is a JAX pytree, so ``jit``, ``vmap`` and ``grad`` accept it as an argument.
    """

    def oriented(self, bedding_normal: Any = None, *, dip_deg: Any = None, dip_direction_deg: Any = None) -> "Material":
        """Return a copy of this layered material, with its bedding in a given orientation.

        Args:
            bedding_normal: (3,) A vector normal to the bedding, in the model's axes. Its length does not matter.
            dip_deg: In place of the normal, the bedding's angle below the horizontal, from 0 to 90 degrees.
            dip_direction_deg: The dip direction, clockwise from north. The axes x, y and z are then east, north and up.
        """
        self._check_layered()
        normal = as_bedding_normal(bedding_normal, dip_deg, dip_direction_deg)
        if normal.ndim != 1:
            raise InputError(f"These are {normal.size // 3} orientations. Give one, or use jax.vmap.")
        return replace(self, bedding_normal=normal)

    @property
    def matrix(self) -> "Material":
        """The isotropic material that is left without the bedding."""
        return replace(self, bedding=None, bedding_normal=None, residual_friction=None)

    def intact_state(self, element_length: Any = None, initial_stress: Any = None, crushing_length: Any = None) -> Any:
        """The state of a point before its first increment. Under ``jit`` or ``vmap``, invalid input gives NaN.

        Args:
            element_length: In mm. Cracking and crushing then dissipate the same energy for a unit of area in any
                element. With None, the point softens as a laboratory specimen does.
            initial_stress: (3, 3) The stress at zero strain, such as that in the ground. It must be within the surface.
            crushing_length: In mm, the length of the crushed zone where that is known to span several elements, as
                in a solid column. It replaces the element length for crushing, in every element that is shorter.

        Returns:
            A ``MaterialState``, or for a layered material a ``LayeredState``.
        """
        self._check_loadable()
        length = self.specimen_length if element_length is None else self._checked_length(element_length)
        zone = 0.0 if crushing_length is None else self._checked_zone(crushing_length)
        return _start(*_typed((self, length, zone, self._checked_stress(initial_stress))), element_length is None)

    def update(self, state: AnyState, strain: Any) -> tuple[Array, Array, Any]:
        """Bring a point to a total strain, in one implicit step of any size.

        The state that you pass is not changed. During Newton iterations, pass the last converged state each time, and
        keep the new state only once they converge.

        Args:
            state: From ``intact_state`` or an earlier call.
            strain: (3, 3) The total strain since the initial state, with tensorial shears. It is symmetrised.

        Returns:
            The stress (3, 3), the consistent tangent (3, 3, 3, 3) and the new state. The tangent is not symmetric, and
            JAX treats it as a constant when it differentiates.
        """
        self._check_loadable()
        if not isinstance(state, MaterialState if self.bedding is None else LayeredState):
            raise InputError(f"The state is a {type(state).__name__}. Give one from this material's intact_state.")
        strain = as_floats(strain, "strain", (3, 3))
        if strain.ndim != 2 or np.ndim(state.crushing):
            raise InputError("update takes one state and one strain. Use jax.vmap for many.")
        return _update(_typed(self), state, strain)

    def run_programme(
        self, stages: Programme | list[Stage], element_length: Any = None, initial_stress: Any = None
    ) -> Curve:
        """Load one point under mixed control of stress and strain. Failure is at the greatest load.

        Every number of the result but ``failure_strain`` has first derivatives, in forward and reverse mode.

        Args:
            stages: The loading programme, with stresses in ``unit``. Arrays among its values give a batch of
                programmes, whose axes come first in the result.
            element_length: As for ``intact_state``.
            initial_stress: As for ``intact_state``. A component that no stage names stays at its initial stress.
        """
        state, stress = self.intact_state(element_length, initial_stress), self._checked_stress(initial_stress)
        loading = as_loading(as_stages(stages), list(_components(stress)))
        return over_batch(lambda loading: _run(_typed(self), state, stress, loading), loading)

    def failure_index(self, stress: Any, bedding_normal: Any = None) -> StressIndex:
        """Each stress divided by the intact strength along its own ray. This is 0 without load and 1 at failure.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
            bedding_normal: (..., 3) In place of a layered material's own. It broadcasts with the stresses.
        """
        value, finite, *_ = self._indices(stress, bedding_normal)
        xp = array_module(value)
        status = xp.where(finite, Status.FAILED.value, Status.INVALID_INPUT.value).astype(np.int32)
        return StressIndex(xp.where(finite, value, np.nan), status, xp.zeros_like(finite))

    def gauges(self, stress: Any, bedding_normal: Any = None) -> Gauges:
        """Separate failure indices (...) for the matrix, for sliding on the bedding and for opening of the bedding.

        ``failure_index`` is the norm of these three. Without a bedding, the last two are 0.

        Args:
            stress: (..., 3, 3) Symmetric tensors in ``unit``, with tension positive.
            bedding_normal: (..., 3) In place of a layered material's own. It broadcasts with the stresses.
        """
        value, finite, *parts = self._indices(stress, bedding_normal)
        xp = array_module(value)
        return Gauges(*(xp.where(finite, part, np.nan) for part in parts or (value, 0 * value, 0 * value)))

    def compression_curve(self, confinement: float = 0.0, stress_ratio: float = 0.0) -> SpecimenCurve:
        """A laboratory specimen's curve in closed form. It compiles nothing, and fails under ``jit`` or ``grad``.

        Args:
            confinement: The pressure of a triaxial test, as a positive number.
            stress_ratio: In a biaxial test, the second stress divided by the axial stress, from 0 to 1.
        """
        self._check_single()
        if self.bedding is not None:
            raise InputError(
                "A layered material's curve depends on the angle of its bedding, and has no closed form. Use "
                "run_programme, or material.matrix.compression_curve() for the matrix alone."
            )
        if not (0 <= confinement < np.inf and 0 <= stress_ratio <= 1) or confinement * stress_ratio:
            raise InputError("Give either a confinement of zero or more, or a stress_ratio from 0 to 1.")
        if not (difference := stress_difference(self, confinement, stress_ratio)):
            raise InputError(f"A confinement of {confinement:g} is beyond the material's hydrostatic strength.")
        return compression_test(self, confinement, stress_ratio, difference)

    def scaled(self, element_length: Any, crushing_length: Any, surface: Surface | None = None) -> Scaled:
        """What a step needs. A specimen that is longer than the characteristic length cracks within that."""
        strain_unit, laws = self.fc / self.youngs_modulus, self.deformation
        laws = laws._replace(softening_shear=laws.softening_shear * self.specimen_length / crushing_length)
        energy = self.fracture_energy / jnp.minimum(element_length, self.characteristic_length)
        surface, moduli = surface or Surface.of(self.planes, self.ft / self.fc), Moduli.of(self.poissons_ratio)
        whole = self._with_bedding(surface)
        return Scaled(self.fc, strain_unit, whole, moduli, laws, self.ft / self.fc, energy / (self.fc * strain_unit))

    def tree_flatten(self) -> tuple[tuple[Any, ...], str | None]:
        return tuple(getattr(self, name) for name in _NUMBERS), self.unit

    @classmethod
    def tree_unflatten(cls, unit: str | None, numbers: tuple[Any, ...]) -> "Material":
        return cls(**dict(zip(_NUMBERS, numbers, strict=True)), unit=unit)

    def _with_bedding(self, surface: Surface) -> AnySurface:
        if self.bedding is None:
            return surface
        normal = Vector(*as_bedding_normal(self.bedding_normal))
        return LayeredSurface(surface, self.bedding, normal, residual_friction_of(self))

    def _indices(self, stress: Any, bedding_normal: Any) -> list[Any]:
        """The failure index, whether the stress is finite, and with a bedding the gauges."""
        self._check_single()
        if bedding_normal is None:
            check_oriented(self)
        else:
            self._check_layered()
        stress, xp = as_tensors(stress), array_module((self, stress))
        if self.bedding is None:
            return map_over_rows(_index, self.planes, (stress, 2), (xp.stack([self.fc, self.ft]), 1))
        normal = as_bedding_normal(self.bedding_normal if bedding_normal is None else bedding_normal)
        try:
            np.broadcast_shapes(stress.shape[:-2], normal.shape[:-1])
        except ValueError:
            raise InputError(
                f"The stresses have the shape {stress.shape}, and the bedding's normals {normal.shape}. Give one "
                "normal, or one for each stress."
            ) from None
        numbers = xp.stack([self.fc, self.ft, *self.bedding])
        return map_over_rows(_layered_index, self.planes, (stress, 2), (normal, 1), (numbers, 1))

    def _check_layered(self) -> None:
        if self.bedding is None:
            raise InputError(
                "This material has no bedding to orient. Leave the orientation out, or fit a layered rock."
            )

    def _check_loadable(self) -> None:
        self._check_single()
        check_oriented(self)

    def _check_single(self) -> None:
        if np.ndim(self.fc):
            raise InputError(f"This is a batch of materials, of the shape {np.shape(self.fc)}. Use jax.vmap over it.")
        check_numbers(self)

    def _checked_length(self, element_length: Any) -> Any:
        length = as_number(element_length, "element_length")
        if not is_traced(length) and length <= 0:
            raise InputError(f"element_length is {length:g}. Give a positive length in mm.")
        if not is_traced((self, length)) and length > self.largest_element:
            cause = "crack" if self.largest_element == self.characteristic_length else "crushed band"
            raise InputError(
                f"An element of {length:g} mm is too large for this material: its {cause} would snap back. Use "
                f"elements of at most {rounded_down(float(self.largest_element)):g} mm."
            )
        return length

    def _checked_zone(self, crushing_length: Any) -> Any:
        length = as_number(crushing_length, "crushing_length")
        if not is_traced((self, length)) and not 0 < length <= self.longest_crushed_zone:
            raise InputError(
                f"crushing_length is {length:g}. Give a positive length of at most "
                f"{rounded_down(float(self.longest_crushed_zone)):g} mm, since a longer zone would snap back."
            )
        return length

    def _checked_stress(self, initial_stress: Any) -> Any:
        stress = as_tensors(np.zeros((3, 3)) if initial_stress is None else initial_stress)
        if stress.ndim != 2:
            raise InputError(f"initial_stress has the shape {stress.shape}. Give one tensor, or use jax.vmap.")
        if not is_traced((self, stress)) and stress.any() and (index := self.failure_index(stress).value) >= 1:
            raise InputError(
                f"The material cannot bear this initial stress: its failure index is {index:.3g}. Check its unit, and "
                "that compression is negative."
            )
        return stress


_NUMBERS = tuple(entry.name for entry in fields(Material) if entry.name not in ("unit", "basis"))


def check_writable(material: Material, request: str = "Give") -> None:
    """A file takes a single valid material, and no batch or traced one. ``request`` starts the message."""
    if not isinstance(material, Material) or is_traced(material) or np.ndim(material.fc):
        raise InputError(f"{request} one material, from gma.concrete or fit.material(), and then the path.")
    check_numbers(material)


def _typed(tree: Any) -> Any:
    """JAX compiles anew for Python's numbers, NumPy's and its own, unless they are all made arrays."""
    return jax.tree.map(lambda value: array_module(value).asarray(value, np.float64), tree)


def _components(tensor: Any) -> Any:
    return array_module(tensor).tensordot(tensor, _TO_COMPONENTS, 2)


@jax.jit
def _start(material: Material, length: Array, zone: Array, stress: Array, is_specimen: Any) -> AnyState:
    scaled = material.scaled(length, crushing_length := larger(zone, length))
    valid = has_valid_numbers(material) & (scaled.failure_index(stress) < 1)
    valid &= is_specimen | ((length > 0) & (length <= material.largest_element))
    valid &= (zone >= 0) & (zone <= material.longest_crushed_zone)
    state = start_point(scaled, _components(stress), length, crushing_length)
    return jax.tree.map(lambda value: jnp.where(valid, value, jnp.nan).astype(jnp.float64), state)


@jax.jit
def _update(material: Material, state: AnyState, strain: Array) -> tuple[Array, Array, AnyState]:
    stress, tangent, state = step_point(
        material.scaled(state.element_length, state.crushing_length), state, _components(strain)
    )
    return _TO_TENSOR @ stress, jnp.einsum("ija,ab,klb->ijkl", _TO_TENSOR, tangent, _TO_COMPONENTS), state


@jax.jit
def _run(material: Material, state: AnyState, stress: Array, loading: Any) -> Curve:
    return run(material.scaled(state.element_length, state.crushing_length), state, _components(stress), loading)


def _index(planes: Array, stress: Array, strengths: Array) -> tuple[Array, Array]:
    finite, (fc, ft) = jnp.isfinite(stress).all(), strengths
    return Surface.of(planes, ft / fc).index_of_tensor(jnp.where(finite, stress, 0) / fc), finite


def _layered_index(planes: Array, stress: Array, normal: Array, numbers: Array) -> tuple[Array, ...]:
    finite = jnp.isfinite(stress).all() & jnp.isfinite(normal).all() & jnp.isfinite(numbers).all()
    fc, ft, *bedding = numbers
    surface = LayeredSurface(Surface.of(planes, ft / fc), Bedding(*bedding), Vector(*normal), jnp.zeros(()))
    gauges = surface.gauges(Tensor.of_matrix(jnp.where(finite, stress, 0) / fc))
    # The floor under their square roots would leave 1e-140 at rest.
    gauges = Gauges(*(jnp.where(stress.any(), gauge, 0) for gauge in gauges))
    return gauges.joined(surface.bedding.sharpness), finite, *gauges
