"""A strain-driven material point on full tensors, for use in a finite element code.

Strain and stress are symmetric 3x3 tensors, with tension positive and tensorial (not engineering) shear strain. The
tangent has the shape (3, 3, 3, 3), with ``d stress[i, j] = tangent[i, j, k, l] d strain[k, l]``.
Stress is in units of S.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.errors import InputError
from gma_jax.micromechanics.checks import as_floats, as_parameters, check_tangent, require_x64, valid_parameters
from gma_jax.micromechanics.laws.contact import ContactLaw, History, intact_history, linearise, slip_magnitude
from gma_jax.micromechanics.laws.registry import as_law
from gma_jax.micromechanics.pickling import pickled_in_float64
from gma_jax.micromechanics.point.band_strain import CrackBand, felt_strain
from gma_jax.micromechanics.point.quadrature import DEFAULT_ORDER, hemisphere_rule

COMPONENTS = ("11", "22", "33", "23", "13", "12")
_AXES = np.eye(3)[np.array([[int(axis) - 1 for axis in component] for component in COMPONENTS])]
_DYADS = np.einsum("ai,aj->aij", _AXES[:, 0], _AXES[:, 1])
MANDEL_FACTORS = np.array([1, 1, 1, 2**0.5, 2**0.5, 2**0.5])
MANDEL_BASIS = (_DYADS + _DYADS.swapaxes(1, 2)) / 2 * MANDEL_FACTORS[:, None, None]
_TO_MEAN = np.array([1, 1, 1, 0, 0, 0]) / 3


@pickled_in_float64
@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class PointState:
    """The history of one contact in each direction. It is a pytree, to carry through ``scan`` and ``vmap``."""

    history: History
    law: ContactLaw = field(metadata={"static": True})
    order: int = field(metadata={"static": True})
    band: CrackBand | None = None
    widest: Array | None = None
    """With a crack band: the greatest volumetric strain so far."""

    @property
    def symmetric(self) -> bool:
        """Whether the tangent is sure to be symmetric."""
        return self.law.symmetric and self.band is None

    @property
    def normals(self) -> np.ndarray:
        """(contacts, 3) One of each pair of opposite directions."""
        return hemisphere_rule(self.order).normals

    def damage(self, xi: Any) -> dict[str, Array]:
        """Each contact's damage by mechanism, or its raw history if the law names none."""
        if self.law.damage is None:
            return {f"history {index + 1}": values for index, values in enumerate(self.history)}
        return self.law.damage(as_parameters(xi, self.law), self.history)


def intact_state(
    law: ContactLaw | str = "paper", order: int = DEFAULT_ORDER, band: CrackBand | None = None
) -> PointState:
    """The state of a material point that was never loaded.

    Args:
        law: ``"paper"``, ``"frictional"``, ``"bonded"``, ``"FILE.py:NAME"`` or a ``ContactLaw``.
        order: The order of the quadrature rule for contact directions.
        band: The result of ``crack_band``, which adapts the tensile softening to an element's size.
    """
    require_x64()
    law = as_law(law)
    state = PointState(intact_history(law, hemisphere_rule(order).weights.shape), law, order)
    if band is None:
        return state
    if not isinstance(band, CrackBand):
        raise InputError(f"band is {band!r}. Give what crack_band returns.")
    return replace(state, band=CrackBand(*map(jnp.float64, band)), widest=jnp.zeros(()))


def update_point(
    xi: Any, state: PointState, strain: Any, tangent: str = "consistent"
) -> tuple[Array, Array, PointState]:
    """Bring a material point to a total strain: ``stress = sym <f n>``, the mean of its contacts' forces.

    It is pure: pass the last converged state during Newton iterations, and keep the new one once they converge.

    Args:
        xi: (p,) One material. Traced parameters that are not valid give NaN.
        state: From ``intact_state`` or an earlier call.
        strain: (3, 3) With tension positive and tensorial shears. Only its symmetric part counts.
        tangent: ``"consistent"``, the derivative of the stress, or ``"paper"``.

    Returns:
        The stress (3, 3) and the tangent (3, 3, 3, 3) in units of S, and the new state.

    >>> stress, _, state = update_point([0.03, -0.2, 0.5, 0.1], intact_state(), 1e-9 * np.eye(3))
    >>> round(float(stress[0, 0]) / 3e-9 * 9, 6)  # The bulk modulus is 1/9.
    1.0
    """
    check_tangent(tangent)
    xi, strain = as_parameters(xi, state.law), as_floats(strain, "strain", (3, 3))
    if xi.ndim != 1 or strain.ndim != 2 or any(values.ndim != 1 for values in state.history):
        raise InputError("update_point takes one material, state and strain. Use jax.vmap for many.")
    return _update(xi, state, strain, tangent)


def components(tensors: Any) -> np.ndarray:
    """(..., 3, 3) -> (..., 6), in the order of ``COMPONENTS``."""
    return np.tensordot(tensors, MANDEL_BASIS, ([-2, -1], [1, 2])) / MANDEL_FACTORS


def respond_in_mandel(xi: Array, state: PointState, strain: Array, tangent: str) -> tuple[Array, Array, PointState]:
    """``update_point`` on Mandel vectors (6,), with a (6, 6) tangent."""
    if state.band is None:
        return _homogenise(xi, state, strain, tangent)

    def felt(strain: Array, band: Any = state.band, widest: Any = state.widest) -> tuple[Array, tuple[Array, Array]]:
        tensor, widest = felt_strain(band, widest, jnp.tensordot(strain, MANDEL_BASIS, 1))
        return (vector := jnp.tensordot(MANDEL_BASIS, tensor, 2)), (vector, widest)

    rates, (strain, widest) = jax.jacfwd(felt, has_aux=True)(strain)
    stress, stiffness, state = _homogenise(xi, state, strain, tangent)
    return stress, stiffness @ rates, replace(state, widest=widest)


def _homogenise(xi: Array, state: PointState, strain: Array, tangent: str) -> tuple[Array, Array, PointState]:
    normals, weights = hemisphere_rule(state.order)
    # From strain to each contact's normal displacement (n, 6), and to its slip vector (n, 3, 6).
    to_normal = np.einsum("ni,aij,nj->na", normals, MANDEL_BASIS, normals)
    to_slip = np.einsum("aij,nj->nia", MANDEL_BASIS, normals) - normals[:, :, None] * to_normal[:, None, :]

    slip_vector = to_slip @ strain
    slip = slip_magnitude(jnp.sum(slip_vector**2, axis=1))
    contacts, history = linearise(state.law, xi, state.history, to_normal @ strain, slip, _TO_MEAN @ strain)
    slip_rate = jnp.sum(slip_vector[:, :, None] * to_slip, axis=1) / slip[:, None]

    def mean_dyad(values: Array, left: Any, right: Any) -> Array:
        return ((weights * values)[:, None] * left).T @ right

    stress = (weights * contacts.normal_force) @ to_normal + (weights * contacts.shear_secant * slip) @ slip_rate
    across = contacts.shear_by_slip if tangent == "paper" else contacts.shear_secant
    stiffness = (
        mean_dyad(contacts.normal_by_normal, to_normal, to_normal)
        + jnp.tensordot(weights * across, np.einsum("nia,nib->nab", to_slip, to_slip), 1)
        + mean_dyad(contacts.shear_by_slip - across, slip_rate, slip_rate)
    )
    if state.law.coupled:
        stiffness += mean_dyad(contacts.normal_by_slip, to_normal, slip_rate)
        stiffness += mean_dyad(contacts.shear_by_normal, slip_rate, to_normal)
    if state.law.sees_mean:
        by_mean = (weights * contacts.normal_by_mean) @ to_normal + (weights * contacts.shear_by_mean) @ slip_rate
        stiffness += jnp.outer(by_mean, _TO_MEAN)
    return stress, stiffness, replace(state, history=history)


@jax.jit(static_argnums=3)
def _update(xi: Array, state: PointState, strain: Array, tangent: str) -> tuple[Array, Array, PointState]:
    xi = jnp.where(valid_parameters(state.law, xi), xi, jnp.nan)
    stress, stiffness, state = respond_in_mandel(xi, state, jnp.tensordot(MANDEL_BASIS, strain, 2), tangent)
    return (
        jnp.tensordot(stress, MANDEL_BASIS, 1),
        jnp.einsum("ab,aij,bkl->ijkl", stiffness, MANDEL_BASIS, MANDEL_BASIS),
        state,
    )
