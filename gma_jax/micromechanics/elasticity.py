"""The elastic constants of the intact packing. ``S = A l^2 rho_c`` is the unit of stress."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gma_jax.micromechanics.contact import ContactLaw, intact_history, linearise, slip_magnitude


def elastic_constants(law: ContactLaw, xi: Any) -> tuple[np.ndarray, np.ndarray]:
    """Young's modulus in units of S, and Poisson's ratio, for ``xi`` (..., p)."""
    # The caller may be tracing something else.
    with jax.core.eval_context():
        normal, shear, by_mean = map(np.asarray, _intact_stiffness(law, np.moveaxis(np.asarray(xi, float), -1, 0)))
    bulk, rigidity = (normal + by_mean) / 9, (2 * normal + 3 * shear) / 30
    return 9 * bulk * rigidity / (3 * bulk + rigidity), (3 * bulk - 2 * rigidity) / (6 * bulk + 2 * rigidity)


def stiffness_ratio(poissons_ratio: float) -> float:
    """The ratio of shear to normal contact stiffness, P3, that has this Poisson's ratio."""
    return (1 - 4 * poissons_ratio) / (1 + poissons_ratio)


@jax.jit(static_argnums=0)
def _intact_stiffness(law: ContactLaw, xi: Array) -> tuple[Array, Array, Array]:
    zero = jnp.zeros(xi.shape[1:])
    contacts, _ = linearise(law, xi, intact_history(law, zero.shape), zero, slip_magnitude(zero), zero)
    return contacts.normal_by_normal, contacts.shear_secant, contacts.normal_by_mean
