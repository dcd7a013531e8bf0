"""The paper's contact law: exponential softening with irreversible damage."""

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, History, Parameter, running_maximum


def _update(xi: Array, history: History, normal: Array, slip: Array) -> tuple[Array, Array, History]:
    """Each of tension, compression and slip has the force ``k exp(-kappa / B) delta``.

    ``kappa`` is the largest displacement so far, ``B`` is P1, |P2| or P4, and ``k`` is 1, 1 or P3.
    """
    p1, p2, p3, p4 = xi
    tension = running_maximum(history[0], normal)
    compression = running_maximum(history[1], -normal)
    sliding = running_maximum(history[2], slip)
    normal_force = jnp.exp(jnp.where(normal >= 0, tension * (-1 / p1), compression * (1 / p2))) * normal
    shear_force = p3 * jnp.exp(sliding * (-1 / p4)) * slip
    return normal_force, shear_force, (tension, compression, sliding)


def _damage(xi: Array, history: History) -> dict[str, Array]:
    lengths = {"tension": xi[0], "compression": -xi[1], "shear": xi[3]}
    return {name: -jnp.expm1(-largest / lengths[name]) for name, largest in zip(lengths, history, strict=True)}


PAPER_LAW = ContactLaw(
    name="paper",
    parameters=(
        Parameter("P1", 0.005, 20.0, length=True),
        Parameter("P2", -1.0, -1.0, length=True),
        Parameter("P3", 0.05, 1.0),
        Parameter("P4", 0.01, 15.0, length=True),
    ),
    initial_history=(0.0, 0.0, 0.0),
    update=_update,
    coupled=False,
    damage=_damage,
)
