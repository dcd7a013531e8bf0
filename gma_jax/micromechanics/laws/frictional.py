"""A pressure-sensitive contact law: the paper's three damage mechanisms, coupled."""

import jax.numpy as jnp
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, History, Parameter, running_maximum


def _update(xi: Array, history: History, normal: Array, slip: Array) -> tuple[Array, Array, History]:
    """Each stiffness falls as ``exp(-kappa)``, with ``kappa`` the largest value so far of:

    - tension: ``opening / P1``
    - shear: ``slip / (P4 + mu * closure) + gamma * kappa_tension``. Pressure delays slip damage (friction), and a
      bond that is cracked open carries less shear.
    - compression: ``closure / |P2| + beta * kappa_shear``. Sliding crushes the contact.

    Each force is a stiffness that never grows, times its displacement. So dissipation is never negative.
    """
    p1, p2, p3, p4, mu, beta, gamma = xi
    closure = jnp.where(normal < 0, -normal, 0.0)
    tension = running_maximum(history[0], normal * (1 / p1))
    shear = running_maximum(history[2], slip / (p4 + mu * closure) + gamma * tension)
    compression = running_maximum(history[1], closure * (-1 / p2) + beta * shear)
    normal_force = jnp.exp(-jnp.where(normal >= 0, tension, compression)) * normal
    return normal_force, p3 * jnp.exp(-shear) * slip, (tension, compression, shear)


def _damage(xi: Array, history: History) -> dict[str, Array]:
    return {name: -jnp.expm1(-kappa) for name, kappa in zip(("tension", "compression", "shear"), history, strict=True)}


FRICTIONAL_LAW = ContactLaw(
    name="frictional",
    parameters=(
        Parameter("P1", 0.002, 2.0, length=True),
        Parameter("P2", -1.0, -1.0, length=True),
        Parameter("P3", 0.05, 1.0),
        Parameter("P4", 0.01, 15.0, length=True),
        Parameter("mu", 0.0, 20.0),
        Parameter("beta", 0.0, 5.0),
        Parameter("gamma", 0.0, 20.0),
    ),
    initial_history=(0.0, 0.0, 0.0),
    update=_update,
    damage=_damage,
)
