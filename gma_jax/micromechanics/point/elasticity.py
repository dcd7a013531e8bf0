"""The elastic constants of the intact packing. ``S = A l^2 rho_c`` is the unit of stress."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, intact_history, linearise, slip_magnitude
from gma_jax.runtime import QUICK_COMPILE, in_blocks

_BLOCK = 64


def elastic_constants(law: ContactLaw, xi: Any) -> tuple[np.ndarray, np.ndarray]:
    """Young's modulus in units of S, and Poisson's ratio, for ``xi`` (..., p)."""
    bulk, rigidity = _moduli(law, xi)
    return 9 * bulk * rigidity / (3 * bulk + rigidity), (3 * bulk - 2 * rigidity) / (6 * bulk + 2 * rigidity)


def stiffness_ratio(law: ContactLaw, xi: np.ndarray, poissons_ratio: float) -> np.ndarray:
    """The P3 (m,) that gives materials (m, p) this Poisson's ratio. It may be negative.

    That is ``(1 - 4 nu) / (1 + nu)`` if P3 is the ratio of shear to normal stiffness, and the mean strain adds none.
    The shear stiffness is taken to be linear in P3.
    """
    trials = np.where(np.equal(law.names, "P3"), np.array([0.5, 1])[:, None, None], xi)
    bulk, rigidity = _moduli(law, trials)
    at_half, at_one = 3 * bulk * (1 - 2 * poissons_ratio) - 2 * rigidity * (1 + poissons_ratio)
    return 1 - 0.5 * at_one / np.where(at_one == at_half, np.nan, at_one - at_half)


def intact_moduli(law: ContactLaw, xi: Array) -> tuple[Array, Array]:
    """The bulk and the shear modulus of one material (p,). Intact contacts are all alike, so one stands for all."""
    zero = jnp.zeros(1)
    contacts, _ = linearise(law, xi, intact_history(law, (1,)), zero, slip_magnitude(zero), jnp.zeros(()))
    normal, shear, by_mean = contacts.normal_by_normal[0], contacts.shear_secant[0], contacts.normal_by_mean[0]
    return (normal + by_mean) / 9, (2 * normal + 3 * shear) / 30


def _moduli(law: ContactLaw, xi: Any) -> np.ndarray:
    """(2, ...) The same for concrete materials (..., p)."""
    rows = np.reshape(xi, (-1, np.shape(xi)[-1])).astype(float)
    # The caller may be tracing something else.
    with jax.core.eval_context():
        moduli = in_blocks(partial(_moduli_of_block, law), rows, _BLOCK)
    return np.reshape(moduli, (2, *np.shape(xi)[:-1]))


@jax.jit(static_argnums=0, compiler_options=QUICK_COMPILE)
def _moduli_of_block(law: ContactLaw, xi: Array) -> tuple[Array, Array]:
    return jax.vmap(partial(intact_moduli, law))(xi)
