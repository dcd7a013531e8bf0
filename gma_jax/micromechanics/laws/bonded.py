"""A contact law for concrete and rock: bonds that break and grains that crush, both delayed by compaction."""

from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from gma_jax.micromechanics.laws.contact import ContactLaw, History, Parameter, running_maximum
from gma_jax.micromechanics.precision import by_precision


def _update(xi: Array, history: History, normal: Array, slip: Array, mean: Array) -> tuple[Array, Array, History]:
    """Each displacement is measured against a length that grows with the compaction of the contact's neighbourhood.

    The compaction is ``v = softplus(mean / P2)``. The support is ``s = (k v)^n_bond``, where ``k`` is the stiffness
    that crushing leaves at the mean strain: friction follows the pressure, and crushed grains cannot lock up.
    The history is the largest value so far of:

    - interlock: ``s``. Grains that were pressed together stay keyed, so dilation does not bring a collapse.
    - bond: ``opening / (P1 + H1 s) + slip / (P4 + H4 interlock)``. It weakens tension and shear.
    - slide: the same without P1 and P4. It limits the friction that is left when the cohesion has gone.
    - crush: ``closure / (|P2| + H2 v^n_crush)``. It weakens compression.

    Each force is a stiffness that never grows, times its displacement. So dissipation is never negative.
    """
    p1, p2, p3, p4, h1, h2, h4, n_bond, n_crush, softening, residual = xi
    # The floor keeps the powers' derivatives finite in a wide crack.
    compaction = jax.nn.softplus(mean / p2) + by_precision(normal, 1e-30, 1e-5)
    per_closure = 1 / (p2 - h2 * compaction**n_crush)
    support = (compaction * _crush_stiffness(compaction * p2 * per_closure)) ** n_bond
    opening = jnp.where(normal > 0, normal, 0.0)
    interlock = running_maximum(history[2], support)
    bond = running_maximum(history[0], opening * (1 / (p1 + h1 * support)) + slip / (p4 + h4 * interlock))
    slide = running_maximum(history[3], opening * (1 / (h1 * support)) + slip / (h4 * interlock))
    crush = running_maximum(history[1], normal * per_closure)
    bond_stiffness = _bond_stiffness(bond, slide, softening, residual)
    normal_force = jnp.where(normal >= 0, bond_stiffness, _crush_stiffness(crush)) * normal
    return normal_force, p3 * bond_stiffness * slip, (bond, crush, interlock, slide)


@jax.custom_jvp
def _bond_stiffness(bond: Array, slide: Array, softening: Array, residual: Array) -> Array:
    """A force that is elastic until ``bond`` nears 1, and then falls as ``exp(-softening * bond)`` to its friction."""
    stretch, sliding, intact = _stretches(bond, slide, softening)
    # XLA would repeat the sum in every user of the result, unless it ends in a division.
    return (intact * sliding + (1 - intact) * residual * stretch) / (stretch * sliding)


@partial(_bond_stiffness.defjvp, symbolic_zeros=True)
def _bond_stiffness_jvp(primals: tuple[Array, ...], changes: tuple[Any, ...]) -> tuple[Array, Array]:
    """Written out, so that the slopes by the normal, the slip and the mean strain share these partial derivatives."""
    bond, slide, softening, residual = primals
    stretch, sliding, intact = _stretches(bond, slide, softening)
    cohesion = intact * (sliding - residual * stretch)
    partials = (
        -(softening * cohesion * stretch + intact * sliding) * bond**3 / (stretch**5 * sliding),
        (intact - 1) * residual * slide**3 / sliding**5,
        cohesion * (1 - stretch) / (stretch * sliding),
        (1 - intact) / sliding,
    )
    terms = (
        slope * change for slope, change in zip(partials, changes, strict=True) if not isinstance(change, SymbolicZero)
    )
    return _bond_stiffness(*primals), reduce(jnp.add, terms)


def _stretches(bond: Array, slide: Array, softening: Array) -> tuple[Array, Array, Array]:
    """Smooth maxima of 1 and each history, and the share of the cohesion that is left."""
    stretch, sliding = (jnp.sqrt(jnp.sqrt(1 + history**4)) for history in (bond, slide))
    return stretch, sliding, jnp.exp(softening * (1 - stretch))


def _crush_stiffness(crush: Array) -> Array:
    """A force that peaks where ``crush`` is 1, and falls slowly."""
    return 1 / (1 + crush**2)


def _damage(xi: Array, history: History) -> dict[str, Array]:
    bond, crush, _, slide = history
    return {"bond": 1 - _bond_stiffness(bond, slide, xi[-2], xi[-1]), "crushing": 1 - _crush_stiffness(crush)}


BONDED_LAW = ContactLaw(
    name="bonded",
    parameters=(
        Parameter("P1", 0.02, 5.0, length=True),
        Parameter("P2", -1.0, -1.0, length=True),
        Parameter("P3", 0.05, 1.0),
        Parameter("P4", 0.2, 100.0, length=True),
        Parameter("H1", 0.2, 50.0, length=True),
        Parameter("H2", 1.0, 100.0, length=True),
        Parameter("H4", 0.2, 50.0, length=True),
        Parameter("n_bond", 0.2, 1.0),
        Parameter("n_crush", 0.2, 1.0),
        Parameter("softening", 0.005, 20.0),
        Parameter("residual", 0.002, 1.0),
    ),
    initial_history=(0.0, 0.0, 0.0, 0.0),
    update=_update,
    damage=_damage,
)
