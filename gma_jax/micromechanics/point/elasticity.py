"""The elastic constants of the intact packing. ``S = A l^2 rho_c`` is the unit of stress."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.laws.contact import ContactLaw, intact_history, linearise, slip_magnitude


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


def _moduli(law: ContactLaw, xi: Any) -> tuple[np.ndarray, np.ndarray]:
    """The bulk and the shear modulus."""
    # The caller may be tracing something else.
    with jax.core.eval_context():
        normal, shear, by_mean = map(np.asarray, _intact_stiffness(law, np.moveaxis(np.asarray(xi, float), -1, 0)))
    return (normal + by_mean) / 9, (2 * normal + 3 * shear) / 30


@jax.jit(static_argnums=0)
def _intact_stiffness(law: ContactLaw, xi: Array) -> tuple[Array, Array, Array]:
    zero = jnp.zeros(xi.shape[1:])
    contacts, _ = linearise(law, xi, intact_history(law, zero.shape), zero, slip_magnitude(zero), zero)
    return contacts.normal_by_normal, contacts.shear_secant, contacts.normal_by_mean
